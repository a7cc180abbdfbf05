"""The statistics that compare two fits, a and b, to the same assets.

"KRS" is Kan, Robotti and Shanken (2009), who compare R2. "KR07" is Kan and Robotti (2007),
who compare Hansen-Jagannathan distances. Two models fit equally well if they have the `same_sdf`,
if they are `both_correct`, or if they are wrong by the same amount (`fit_gap`).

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
    """Return the hypothesis that the coefficients on all factors not shared are 0.

    The first ``shared`` factors are common to both. Two-pass fits must have covariance betas (see
    `Estimator.for_comparison`), since only the prices of covariance risk are the SDF's slopes. The
    weighted form's metric is the inverse of each fit's block of H for the other factors.

    For nested models, the Wald form is KRS eq. 52 and KR07 eq. 43. The weighted form is T times the
    larger model's gain in Q (KRS eq. 54; KR07 eq. 44-45).

    For non-nested models, the Wald form is KRS eq. 62. The weighted form is ``T (Q_b - Q_a)``
    (KRS eq. 64-65), and its test is two-sided.

    ``impose_null`` sets those coefficients to 0 in their variance (KRS, footnote 34).
    """
    fits = [fit for fit in (a, b) if fit.data.nfactors > shared]
    zeroed = slice(shared, None) if impose_null else None
    joint_root = variance.root(*(fit.influence(kind, zeroed) for fit in fits))

    estimates = []
    roots = []
    curvatures = []
    first_row = 0  # of this fit's parameters, in the joint root
    for fit in fits:
        extra = slice(fit.slopes.start + shared, fit.slopes.stop)
        estimates.append(fit.params[..., extra])
        roots.append(joint_root[..., first_row + extra.start : first_row + extra.stop, :])
        curvatures.append(fit.curvature(extra))
        first_row += fit.params.shape[-1]

    is_nested = len(fits) == 1
    metric = curvatures[0] if is_nested else block_diagonal(curvatures[0], -curvatures[1])
    estimate = np.concatenate(estimates, axis=-1)
    restriction = Restriction.of(estimate, join(roots, axis=-2), a.data.nobs, variance, metric)
    return replace(restriction, two_sided=not is_nested)


def both_correct(
    a: PricingFit, b: PricingFit, variance: Variance, wald: bool = False
) -> Restriction:
    """Return the hypothesis that neither model has pricing errors.

    The Wald form is KRS eq. 68, where the middle matrix is printed without its inverse. The
    weighted form is ``T (Q_b - Q_a)`` (KRS eq. 69-70; KR07 eq. 63-64).
    """
    # The elliptical variance is that under the null, which is that of the residuals' moments.
    residuals = variance.kappa is not None
    errors_a, series_a = a.moments(residuals, wald)
    errors_b, series_b = b.moments(residuals, wald)
    root = variance.root(series_a, series_b)
    return _second_less_first([errors_a, errors_b], root, a.data.nobs, variance)


def both_correct_by_cosines(a: PricingFit, b: PricingFit, variance: Variance) -> Restriction:
    """Return ``both_correct`` in our form, whose weighted test holds its level with cosines."""
    first, second = (fit.zero_pricing_errors_by_cosines(variance) for fit in (a, b))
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
    """Return a's measure less b's, and the standard error of that when both models are wrong.

    The gap is asymptotically normal (KRS eq. 71-73; KR07 eq. 74-75).
    """
    series = a.measure_influence(impose_null) - b.measure_influence(impose_null)
    gap = a.measure - b.measure
    asymptotic_variance = np.maximum(variance.of(series)[..., 0, 0], 0)
    return gap, np.sqrt(asymptotic_variance / a.data.nobs)
