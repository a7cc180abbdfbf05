"""The statistics that compare two fits to the same assets (Kan, Robotti and Shanken 2009).

Each model's factors are rotated so that the first ``shared`` are common to both.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..estimators.pricing_fit import PricingFit
from ..linalg import Array, block_diagonal, join
from ..variance.influence import Variance
from .restriction import Restriction


def same_sdf(
    a: PricingFit,
    b: PricingFit,
    shared: int,
    variance: Variance,
    impose_null: bool,
    kind: str = "misspec",
) -> Restriction:
    """The hypothesis that the coefficients on all factors not shared are 0.

    Its weighted form is ``T (Q_b - Q_a)``; for nested models, T times the larger one's gain.
    """
    fits = [fit for fit in (a, b) if fit.data.nfactors > shared]
    blocks = [slice(fit.slopes.start + shared, fit.slopes.stop) for fit in fits]
    zeroed = slice(shared, None) if impose_null else None
    root = variance.root(*(fit.influence(kind, zeroed) for fit in fits))
    starts = 0, fits[0].params.shape[-1]
    rows = [root[..., n + block.start : n + block.stop, :] for n, block in zip(starts, blocks)]
    estimate = np.concatenate([fit.params[..., block] for fit, block in zip(fits, blocks)], axis=-1)
    metrics = [fit.curvature(block) for fit, block in zip(fits, blocks)]
    metric = metrics[0] if len(fits) == 1 else block_diagonal(metrics[0], -metrics[1])
    restriction = Restriction.of(estimate, join(rows, axis=-2), a.data.nobs, variance, metric)
    return replace(restriction, two_sided=len(fits) == 2)


def both_correct(
    a: PricingFit, b: PricingFit, variance: Variance, wald: bool = False
) -> Restriction:
    """The hypothesis that neither model has pricing errors; its weighted form is the same."""
    errors, series = zip(*(fit.moments(variance.kappa is not None, wald) for fit in (a, b)))
    return _second_less_first(errors, variance.root(*series), a.data.nobs, variance)


def both_correct_by_cosines(a: PricingFit, b: PricingFit, variance: Variance) -> Restriction:
    """Return ``both_correct`` in the form whose weighted test holds its level with cosines."""
    first, second = (fit.no_errors_by_cosines(variance) for fit in (a, b))
    root = np.vstack([first.root, second.root])
    return _second_less_first([first.estimate, second.estimate], root, a.data.nobs, variance)


def _second_less_first(
    errors: Sequence[Array], root: Array, nobs: int, variance: Variance
) -> Restriction:
    """Return the hypothesis that two vectors are 0, weighted as the gap in squared length."""
    signs = np.repeat([-1.0, 1.0], [vector.shape[-1] for vector in errors])
    restriction = Restriction.of(np.concatenate(errors, axis=-1), root, nobs, variance)
    return replace(restriction, two_sided=True, signs=signs)


def fit_gap(
    a: PricingFit, b: PricingFit, variance: Variance, impose_null: bool
) -> tuple[Array, Array]:
    """a's measure less b's, and the standard error of that when both models are wrong."""
    series = a.measure_influence(impose_null) - b.measure_influence(impose_null)
    return a.measure - b.measure, np.sqrt(
        np.maximum(variance.of(series)[..., 0, 0], 0) / a.data.nobs
    )
