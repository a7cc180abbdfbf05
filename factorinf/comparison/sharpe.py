"""Traded-factor models compared on their squared Sharpe ratios."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..core import traded
from ..core.influence import Variance
from ..core.linalg import Array
from ..core.moments import Moments, Returns
from ..core.nesting import overlap
from ..data import build
from ..data.sample import Sample
from ..errors import check_alpha, check_choice, check_flag, checked_options
from ..models import testing
from ..models.explain import explained
from ..models.intervals import Jackknife
from ..models.lags import describe_lags, resolve_lags
from ..report.hypothesis import HypothesisTest
from ..resampling.batches import Draws, Plan
from ..resampling.schemes import resample_rows, rows_name
from .result import Comparison, conclude


@checked_options
def sharpe_test(
    factors_a: Any,
    factors_b: Any,
    *,
    method: str = "sequential",
    alpha: float = 0.05,
    bias_adjust: bool = True,
    maxlags: int | str = 0,
    missing: str = "drop",
    bootstrap: int | None = None,
    seed: Any = None,
    n_jobs: int | None = 1,
) -> Comparison:
    """Compare two models of traded factors on their highest squared Sharpe ratios.

    No test assets are needed (Barillas, Kan, Robotti and Shanken 2020). Nested models get a Wald
    test that the extra factors' alphas are 0. Non-nested ones get that test on the factors that
    they do not share ("same_sdf"), and a normal test of the difference ("equal_fit").

    Parameters
    ----------
    factors_a, factors_b : DataFrame, Series or array
        Excess or zero-cost returns, T x K. pandas inputs are cut to their common dates.
    method : {"sequential", "normal"}
        For non-nested models: both steps, or the last alone.
    alpha : float
        The level of the printed conclusion.
    bias_adjust : bool
        Report and test ``s2 (T - K - 2) / T - K / T``, which does not favour the larger model.
    maxlags : int or "auto"
        Newey-West lags.
    missing : {"drop", "raise"}
    bootstrap, seed, n_jobs
        As in :func:`compare`.
    """
    check_choice("method", method, ("sequential", "normal"))
    adjust, plan = check_flag("bias_adjust", bias_adjust), Plan.of(bootstrap, seed, n_jobs)
    both = build.matched(factors_a, factors_b, missing, ("factors_a", "factors_b"))
    names = [list(map(str, both.assets)), both.factor_names]
    for own, values in zip(names, (both.returns, both.factors)):
        _check_factors(replace(both, factors=values, factor_names=own))
    spans = overlap(both.returns.T, both.factors.T)
    shared, size = len(spans.common), len(spans.first)
    rotated = np.vstack([spans.first, spans.second_only]).T
    columns = list(range(size)), [*range(shared), *range(size, rotated.shape[1])]

    def ratios(values: Array, adjust: bool) -> list[Any]:
        return [traded.squared_sharpe(Returns(values[..., own]), adjust) for own in columns]

    measures, series = zip(*ratios(rotated, adjust))
    variance = Variance(
        resolve_lags(maxlags, both.nobs, lambda: np.vstack([own.values() for own in series]))
    )

    def resampled(statistic: Any, plan: Plan) -> Draws:
        data = Moments(Returns(rotated), rotated.T[:1])
        return resample_rows([data], lambda d: statistic(d.returns.values), variance.lags, plan)

    def no_alphas(values: Array) -> Any:
        return traded.no_alphas(values[..., shared:], values[..., :shared], variance)

    def gap(values: Array, adjust: bool) -> tuple[Array, Array]:
        (first, ours), (second, theirs) = ratios(values, adjust)
        return first - second, np.sqrt(variance.of(ours - theirs)[..., 0, 0] / both.nobs)

    steps: dict[str, HypothesisTest] = {}
    extras: dict[str, Any] = {}
    scheme, nested = rows_name(variance.lags), spans.relation == "nested"
    with explained(both):
        if nested or (spans.relation == "nonnested" and method == "sequential"):
            sample, null = no_alphas(rotated), "the factors that are not shared have zero alphas"
            test = testing.restriction_test("Test of alphas", null, sample, "wald")
            if plan is not None:
                draws = resampled(lambda values: no_alphas(values).less(sample).wald(), plan)
                test = testing.with_draws(test, draws, scheme, test.statistic)
            steps["nested" if nested else "same_sdf"] = test
        if spans.relation == "nonnested":
            difference, error = gap(rotated, adjust)
            null, extras["_error"] = "the squared Sharpe ratios are equal", float(error)
            sides, lags = [Returns(rotated[:, own]) for own in columns], variance.lags
            extras["_jackknife"] = Jackknife.of(
                lambda: traded.sharpe_gap(sides[0], sides[1], lags), both, lags, (-np.inf, np.inf)
            )
            test = testing.normal_test("Test of equal Sharpe ratios", null, difference, error)
            if plan is not None:
                centre = gap(rotated, False)[0]

                def pivot(values: Array) -> Array:
                    drawn, spread = gap(values, adjust)
                    return np.abs(drawn - centre) / spread

                draws = resampled(pivot, plan)
                test = testing.with_draws(test, draws, scheme, abs(test.statistic))
                extras["_ratios"] = draws.values
            steps["equal_fit"] = test
    setting = [(f"Model {letter}", " + ".join(own)) for letter, own in zip("AB", names)]
    setting += [("Sample", both.span), ("Periods (T)", str(both.nobs))]
    setting += [("Lags", describe_lags(variance.lags, maxlags)), ("Bias-adjusted", str(adjust))]
    setting += [("Rows dropped", f"{both.dropped} (missing values)")] * bool(both.dropped)
    return conclude(
        steps,
        difference=float(measures[0] - measures[1]),
        relation=spans.relation,
        measures=(float(measures[0]), float(measures[1])),
        alpha=check_alpha(alpha),
        nobs=both.nobs,
        details={"larger": "AB"[size == shared]} if nested else {},
        _measure="squared Sharpe ratio",
        _setting=setting,
        **extras,
    )


def _check_factors(sample: Sample) -> None:
    if not 0 < sample.nfactors < sample.nobs - 2:
        raise ValueError(
            f"A model needs at least one factor and T > K + 2 periods; got K = {sample.nfactors} "
            f"and T = {sample.nobs}."
        )
    with explained(sample):
        _ = Moments(Returns(sample.returns), sample.factors.T).factor_root
