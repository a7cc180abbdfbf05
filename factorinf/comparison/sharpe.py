"""Models compared on their squared Sharpe ratios."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

from ..aliases import ComparisonMethod, Kernel, Lags, Missing, Seed, Tabular
from ..data.samples.controls import factors_frame
from ..data.samples.from_wide import sample_from_tables
from ..errors import check_choice, check_flag, checked_options
from ..inference.advice import sharpe_advice
from ..inference.interfaces import Fit, column_of
from ..inference.lags import NO_LAGS, LagOptions, lag_options
from ..models.shared.model import Model, setup_of
from ..models.shared.results import AssetResults
from ..resampling.batches import Plan
from .by_measure.mimicking_sharpe import mimicking_pair
from .by_measure.steps import Pair
from .by_measure.traded_sharpe import SharpePair
from .result import Comparison
from .two_models import STEPS


class _AsFitted(int):
    """The default of ``maxlags``: 0 for tables of factors, and their own lags for fits."""


_AS_FITTED = _AsFitted(0)


@checked_options
def sharpe_test(
    factors_a: Tabular | Fit,
    factors_b: Tabular | Fit | None = None,
    *,
    assets: Tabular | None = None,
    small_sample: bool = False,
    method: ComparisonMethod = "sequential",
    alpha: float = 0.05,
    bias_adjust: bool = True,
    maxlags: Lags = _AS_FITTED,
    kernel: Kernel = "bartlett",
    prewhiten: bool = False,
    missing: Missing = "drop",
    bootstrap: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = 1,
) -> Comparison:
    """Compare two models on their factors' highest squared Sharpe ratios, or one model with 0.

    Traded factors need no test assets (Barillas, Kan, Robotti and Shanken 2020). Nested models get
    a Wald test that the extra factors' alphas are 0. Non-nested ones get that test on the factors
    that they do not share ("same_sdf"), and a normal test of the difference ("equal_fit").

    Parameters
    ----------
    factors_a, factors_b : DataFrame, Series, array or results
        Excess or zero-cost returns, T x K, or fits whose factors are such returns. pandas inputs
        are cut to their common dates. Without ``factors_b``, ``difference`` is the one model's
        squared Sharpe ratio.
    assets : DataFrame or array, optional
        Excess returns, for factors that are not traded. Each factor gives way to its mimicking
        portfolio of these, so put the traded factors among them too. The tests allow for the
        estimated portfolios, and are those of :func:`compare` for two SDFs.
    small_sample : bool
        As Robotti's programs: an F test of the alphas and a chi-square test of one model, both
        without lags, and the normal test's series scaled by ``(T - K - 2) / T``.
    method : {"sequential", "normal"}
        For non-nested models: every step, or the last alone.
    alpha : float
        The level of the printed conclusion.
    bias_adjust : bool
        Report and test ``s2 (T - K - 2) / T - K / T``, which does not favour the larger model. It
        does not hold for mimicking portfolios, which are never adjusted.
    maxlags, kernel, prewhiten
        As in :meth:`TwoPass.fit`. By default, those of the fits, if fits are given.
    missing : {"drop", "raise"}
    bootstrap, seed, n_jobs
        As in :func:`compare`.
    """
    check_choice("method", method, ComparisonMethod)
    adjust, plan = check_flag("bias_adjust", bias_adjust), Plan.of(bootstrap, seed, n_jobs)
    small = check_flag("small_sample", small_sample)
    missing = check_choice("missing", missing, Missing)
    given = [factors_a] if factors_b is None else [factors_a, factors_b]
    lags = lag_options(0 if maxlags is _AS_FITTED else maxlags, kernel, prewhiten)
    if maxlags is _AS_FITTED and lags == NO_LAGS:
        lags = _lags_of([own for own in given if isinstance(own, Fit)])
    tables = [_factors(own) for own in given]
    if assets is None:
        both = sample_from_tables(tables[0], tables[-1], missing, ("factors_a", "factors_b"))
        both = both if len(tables) == 2 else both.with_factors([])
        pair: Pair = SharpePair(both, adjust, lags, small)
        steps = ["same_sdf", "equal_fit"]
    else:
        pair, steps = mimicking_pair(assets, tables, lags, small, missing), list(STEPS)
    found = pair.run(steps if method == "sequential" else steps[-1:], "wald", plan, alpha)
    note = sharpe_advice(found.nobs) if found.relation == "nested" else None
    if note and found.distribution.startswith("chi2"):
        return replace(found, notes=(*found.notes, note))
    return found


def _factors(given: Tabular | Fit) -> Tabular:
    if isinstance(given, AssetResults):
        return factors_frame(setup_of(given.model).given)
    if isinstance(given, Fit | Model):
        raise ValueError(
            "sharpe_test takes tables of factors, or the results of a model of returns on factors; "
            f"got a {type(given).__name__}.{' Call .fit() first.' * isinstance(given, Model)}"
        )
    return given


def _lags_of(fits: list[Fit]) -> LagOptions:
    """The lags that the fits were given."""
    found = [
        lag_options(cast(Lags, own.rule or own.width), cast(Kernel, own.kernel), own.prewhiten)
        for own in (column_of(fit).long_run for fit in fits)
    ]
    if any(own != found[0] for own in found):
        raise ValueError(
            "The models were fitted with different lags. Pass maxlags= to say which to use."
        )
    return found[0] if found else NO_LAGS
