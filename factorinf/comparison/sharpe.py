"""Traded-factor models compared on their squared Sharpe ratios."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..aliases import ComparisonMethod, Lags, Missing, Seed, Tabular
from ..core import traded
from ..core.influence import Influence, Variance
from ..core.linalg import Array
from ..core.moments import Moments, Returns
from ..core.nesting import overlap
from ..core.restriction import Restriction
from ..data.inputs.twins import check_twins
from ..data.samples.from_wide import sample_from_tables
from ..data.samples.sample import Sample
from ..errors import check_choice, check_flag, checked_options
from ..inference.explain import explained
from ..inference.intervals import Jackknife
from ..inference.lags import describe_lags, resolve_lags
from ..inference.measures import SHARPE
from ..resampling.batches import Plan
from .result import Comparison
from .steps import Pair


@checked_options
def sharpe_test(
    factors_a: Tabular,
    factors_b: Tabular,
    *,
    method: ComparisonMethod = "sequential",
    alpha: float = 0.05,
    bias_adjust: bool = True,
    maxlags: Lags = 0,
    missing: Missing = "drop",
    bootstrap: int | None = None,
    seed: Seed = None,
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
    check_choice("method", method, ComparisonMethod)
    adjust, plan = check_flag("bias_adjust", bias_adjust), Plan.of(bootstrap, seed, n_jobs)
    check_choice("missing", missing, Missing)
    both = sample_from_tables(factors_a, factors_b, missing, ("factors_a", "factors_b"))
    steps = ["same_sdf", "equal_fit"] if method == "sequential" else ["equal_fit"]
    return SharpePair(both, adjust, maxlags).run(steps, "wald", plan, alpha)


_ALPHAS = "Test of alphas", "the factors that are not shared have zero alphas"
_WORDS = {
    "nested": _ALPHAS,
    "same_sdf": _ALPHAS,
    "equal_fit": ("Test of equal Sharpe ratios", "the squared Sharpe ratios are equal"),
}


class SharpePair(Pair):
    """Two sets of traded factors, held as the returns and the factors of one sample."""

    measure, words = SHARPE, _WORDS

    def __init__(self, both: Sample, adjust: bool, maxlags: Lags) -> None:
        names = [list(map(str, both.assets)), both.factor_names]
        for own, values in zip(names, (both.returns, both.factors)):
            _check_factors(replace(both, factors=values, factor_names=own))
        check_twins({"A": (both.returns, names[0]), "B": (both.factors, names[1])})
        spans = overlap(both.returns.T, both.factors.T)
        super().__init__(spans)
        rotated, size = np.vstack([spans.first, spans.second_only]).T, len(spans.first)
        self._columns = list(range(size)), [*range(self.shared), *range(size, rotated.shape[1])]
        self.sample, self._adjust = both, adjust
        self.samples = [Moments(Returns(rotated), rotated.T[:1])]
        (first, ours), (second, theirs) = self._ratios(adjust)
        self.measures = float(first), float(second)
        lags = resolve_lags(maxlags, both.nobs, lambda: np.vstack([ours.values(), theirs.values()]))
        self.variance = Variance(lags)
        self.facts = [(f"Model {letter}", " + ".join(own)) for letter, own in zip("AB", names)]
        self.facts += [("Sample", both.span), ("Periods (T)", str(both.nobs))]
        self.facts += [("Lags", describe_lags(lags, maxlags)), ("Bias-adjusted", str(adjust))]
        self.facts += [("Rows dropped", f"{both.dropped} (missing values)")] * bool(both.dropped)

    def _sides(self, *resamples: Moments) -> list[Returns]:
        [data] = resamples or self.samples
        return [Returns(data.returns.values[..., own]) for own in self._columns]

    def _ratios(self, adjust: bool, *resamples: Moments) -> list[tuple[Array, Influence]]:
        return [traded.squared_sharpe(side, adjust) for side in self._sides(*resamples)]

    def same_sdf(self, *resamples: Moments) -> Restriction:
        [data] = resamples or self.samples
        common, extra = np.split(data.returns.values, [self.shared], axis=-1)
        return traded.no_alphas(extra, common, self.variance)

    def gap(self, *resamples: Moments) -> tuple[Array, Array]:
        (first, ours), (second, theirs) = self._ratios(self._adjust, *resamples)
        variance = self.variance.of(ours - theirs)[..., 0, 0]
        return first - second, np.sqrt(variance / self.sample.nobs)

    def gap_in_resamples(self) -> Array:
        (first, _), (second, _) = self._ratios(False)
        return first - second

    def jackknife(self) -> Jackknife:
        (first, second), lags = self._sides(), self.variance.lags
        compute = partial(traded.sharpe_gap, first, second, lags)
        return Jackknife.of(compute, self.sample, lags, (-np.inf, np.inf))


def _check_factors(sample: Sample) -> None:
    if not 0 < sample.nfactors < sample.nobs - 2:
        raise ValueError(
            f"A model needs at least one factor and T > K + 2 periods; got K = {sample.nfactors} "
            f"and T = {sample.nobs}."
        )
    with explained(sample):
        _ = sample.moments.factor_root
