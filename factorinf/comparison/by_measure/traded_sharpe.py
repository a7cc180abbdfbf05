"""Two sets of traded factors, compared on their squared Sharpe ratios."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...aliases import Form
from ...core.estimators import sharpe_ratio
from ...core.hypotheses.nesting import overlap
from ...core.hypotheses.restriction import Restriction
from ...core.linalg import Array
from ...core.moments import Moments, Returns
from ...core.variance.influence import Influence, Variance
from ...data.inputs.twins import check_twins
from ...data.samples.sample import Sample
from ...inference import pvalues
from ...inference.fit_intervals import Jackknife
from ...inference.lags import LagOptions, describe_lags, resolve_lags
from ...inference.measures import SHARPE
from ...inference.singular_errors import explained
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Plan
from .steps import ALONE, Pair

_ALPHAS = "Test of alphas", "the factors that are not shared have zero alphas"
_WORDS = {
    "nested": _ALPHAS,
    "same_sdf": _ALPHAS,
    "equal_fit": ("Test of equal Sharpe ratios", "the squared Sharpe ratios are equal"),
}


class SharpePair(Pair):
    """Two sets of traded factors, held as the returns and the factors of one sample.

    The second set may be empty.
    """

    measure, words = SHARPE, _WORDS

    def __init__(self, both: Sample, adjust: bool, lags: LagOptions, small_sample: bool) -> None:
        names = [list(map(str, both.assets)), both.factor_names]
        _check_factors(replace(both, factors=both.returns, factor_names=names[0]))
        if names[1]:
            _check_factors(both)
        else:
            self.words = {"nested": ALONE}
        check_twins({"A": (both.returns, names[0]), "B": (both.factors, names[1])})
        spans = overlap(both.returns.T, both.factors.T)
        super().__init__(spans)
        rotated, size = np.vstack([spans.first, spans.second_only]).T, len(spans.first)
        self._columns = list(range(size)), [*range(self.shared), *range(size, rotated.shape[1])]
        self.sample, self._adjust, self._small_sample = both, adjust, small_sample
        self.samples = [Moments(Returns(rotated), rotated.T[:1])]
        (first, ours), (second, theirs) = self._ratios(adjust)
        self.measures = float(first), float(second)
        self.variance = resolve_lags(
            lags, both.nobs, lambda: np.vstack([ours.values(), theirs.values()])
        )
        self.facts = [(f"Model {key}", " + ".join(own)) for key, own in zip("AB", names) if own]
        self.facts += [("Sample", both.span), ("Periods (T)", str(both.nobs))]
        self.facts += [("Lags", describe_lags(self.variance)), ("Bias-adjusted", str(adjust))]
        self.facts += [("Small-sample", "True")] * small_sample
        self.facts += [("Rows dropped", f"{both.dropped} (missing values)")] * bool(both.dropped)

    def _sides(self, *resamples: Moments) -> list[Returns]:
        [data] = resamples or self.samples
        return [Returns(data.returns.values[..., own]) for own in self._columns]

    def _ratios(self, adjust: bool, *resamples: Moments) -> list[tuple[Array, Influence]]:
        return [
            sharpe_ratio.squared_sharpe(side, adjust, self._small_sample)
            for side in self._sides(*resamples)
        ]

    def same_sdf(self, *resamples: Moments) -> Restriction:
        [data] = resamples or self.samples
        common, extra = np.split(data.returns.values, [self.shared], axis=-1)
        return sharpe_ratio.no_alphas(extra, common, self.variance)

    def step(self, name: str, form: Form, plan: Plan | None) -> HypothesisTest:
        if name == "equal_fit" or not self._small_sample or plan is not None:
            return super().step(name, form, plan)
        common, extra = np.split(self.samples[0].returns.values, [self.shared], axis=-1)
        wald, count = sharpe_ratio.no_alphas(extra, common, Variance()).wald(), extra.shape[1]
        test = pvalues.chi2_test(*self.words[name], wald, count)
        if self.sample.nfactors:
            nobs = self.sample.nobs
            df = count, nobs - count - self.shared
            test = pvalues.f_test(*self.words[name], wald * df[1] / (nobs * count), df)
        note = "With small_sample=True, the test of the alphas or means takes no lags."
        return pvalues.with_note(test, note if self.variance.lags else None)

    def gap(self, *resamples: Moments) -> tuple[Array, Array]:
        (first, ours), (second, theirs) = self._ratios(self._adjust, *resamples)
        variance = self.variance.of(ours - theirs)[..., 0, 0]
        return first - second, np.sqrt(variance / self.sample.nobs)

    def gap_in_resamples(self) -> Array:
        (first, _), (second, _) = self._ratios(False)
        return first - second

    def jackknife(self) -> Jackknife:
        first, second = self._sides()
        compute = partial(sharpe_ratio.sharpe_gap, first, second, self.variance)
        return Jackknife.of(compute, self.sample, self.variance, (-np.inf, np.inf))


def _check_factors(sample: Sample) -> None:
    if not 0 < sample.nfactors < sample.nobs - 2:
        raise ValueError(
            f"A model needs at least one factor and T > K + 2 periods; got K = {sample.nfactors} "
            f"and T = {sample.nobs}."
        )
    with explained(sample):
        _ = sample.moments.factor_root
