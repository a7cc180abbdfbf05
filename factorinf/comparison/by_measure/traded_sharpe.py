"""Two sets of traded factors, compared on their squared Sharpe ratios.

The tests are those of Barillas, Kan, Robotti and Shanken (2020).
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...aliases import Form
from ...core.estimators import sharpe_ratio
from ...core.hypotheses.nesting import Overlap, overlap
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
from .steps import ONE_MODEL_WORDING, Pair, Wording

_ALPHAS_WORDING = Wording("Test of alphas", "the factors that are not shared have zero alphas")
_WORDING = {
    "nested": _ALPHAS_WORDING,
    "same_sdf": _ALPHAS_WORDING,
    "equal_fit": Wording("Test of equal Sharpe ratios", "the squared Sharpe ratios are equal"),
}


class SharpePair(Pair):
    """Two sets of traded factors, held in one sample so that they share their dates.

    The sample's returns are A's factors, and its factors are B's. B may have none.
    """

    measure = SHARPE

    def __init__(
        self, sample: Sample, bias_adjust: bool, lags: LagOptions, small_sample: bool
    ) -> None:
        names_a = [str(name) for name in sample.assets]
        names_b = sample.factor_names
        _check_factors(replace(sample, factors=sample.returns, factor_names=names_a))
        if names_b:
            _check_factors(sample)
        check_twins({"A": (sample.returns, names_a), "B": (sample.factors, names_b)})

        spans = overlap(sample.returns.T, sample.factors.T)
        super().__init__(spans)
        self.sample = sample
        self.wording = _WORDING if names_b else {"nested": ONE_MODEL_WORDING}
        self._bias_adjust = bias_adjust
        self._small_sample = small_sample
        self._stack_factors(spans)

        (sharpe_a, influence_a), (sharpe_b, influence_b) = self._squared_sharpes(bias_adjust)
        self.measures = float(sharpe_a), float(sharpe_b)
        self.variance = resolve_lags(
            lags, sample.nobs, lambda: np.vstack([influence_a.values(), influence_b.values()])
        )
        self.facts = self._describe(names_a, names_b)

    def _stack_factors(self, spans: Overlap) -> None:
        """Store the rotated factors side by side: the shared ones, then A's own, then B's own."""
        rotated = np.vstack([spans.first, spans.second_only]).T
        size_a = len(spans.first)
        columns_a = list(range(size_a))
        columns_b = [*range(self.nshared), *range(size_a, rotated.shape[1])]
        self._columns = columns_a, columns_b
        # Only the returns are used. Moments needs a factor too, so the first column stands in.
        self.samples = [Moments(Returns(rotated), rotated.T[:1])]

    def _describe(self, names_a: list[str], names_b: list[str]) -> list[tuple[str, str]]:
        facts = [("Model A", " + ".join(names_a))]
        if names_b:
            facts.append(("Model B", " + ".join(names_b)))
        facts += [
            ("Sample", self.sample.span),
            ("Periods (T)", str(self.sample.nobs)),
            ("Lags", describe_lags(self.variance)),
            ("Bias-adjusted", str(self._bias_adjust)),
        ]
        if self._small_sample:
            facts.append(("Small-sample", "True"))
        if self.sample.dropped:
            facts.append(("Rows dropped", f"{self.sample.dropped} (missing values)"))
        return facts

    def _stacked(self, *resamples: Moments) -> Array:
        [data] = resamples if resamples else self.samples
        return data.returns.values

    def _factors_by_model(self, *resamples: Moments) -> list[Returns]:
        stacked = self._stacked(*resamples)
        return [Returns(stacked[..., columns]) for columns in self._columns]

    def _squared_sharpes(
        self, bias_adjust: bool, *resamples: Moments
    ) -> list[tuple[Array, Influence]]:
        """Return each model's squared Sharpe ratio, with its influence series."""
        return [
            sharpe_ratio.squared_sharpe(factors, bias_adjust, self._small_sample)
            for factors in self._factors_by_model(*resamples)
        ]

    def same_sdf(self, *resamples: Moments) -> Restriction:
        shared, extra = np.split(self._stacked(*resamples), [self.nshared], axis=-1)
        return sharpe_ratio.no_alphas(extra, shared, self.variance)

    def step(self, name: str, form: Form, plan: Plan | None) -> HypothesisTest:
        if self._small_sample and name != "equal_fit" and plan is None:
            return self._small_sample_test(self.wording[name])
        return super().step(name, form, plan)

    def _small_sample_test(self, wording: Wording) -> HypothesisTest:
        """Test the alphas as Robotti's programs do: without lags, and by F if there is a model B.

        With n alphas on k shared factors, ``F = Wald (T - n - k) / (T n)``.
        """
        shared, extra = np.split(self._stacked(), [self.nshared], axis=-1)
        wald = sharpe_ratio.no_alphas(extra, shared, Variance()).wald()
        nalphas = extra.shape[1]
        test = pvalues.chi2_test(wording.name, wording.null, wald, nalphas)
        if self.sample.nfactors:
            nobs = self.sample.nobs
            residual_df = nobs - nalphas - self.nshared
            statistic = wald * residual_df / (nobs * nalphas)
            test = pvalues.f_test(wording.name, wording.null, statistic, (nalphas, residual_df))
        note = "With small_sample=True, the test of the alphas or means takes no lags."
        return pvalues.with_note(test, note if self.variance.lags else None)

    def difference(self, *resamples: Moments) -> tuple[Array, Array]:
        sharpes = self._squared_sharpes(self._bias_adjust, *resamples)
        (sharpe_a, influence_a), (sharpe_b, influence_b) = sharpes
        variance = self.variance.of(influence_a - influence_b)[..., 0, 0]
        return sharpe_a - sharpe_b, np.sqrt(variance / self.sample.nobs)

    def bootstrap_centre(self) -> Array:
        # The sample is the bootstrap's population, so its unadjusted ratios are the true ones.
        (sharpe_a, _), (sharpe_b, _) = self._squared_sharpes(bias_adjust=False)
        return sharpe_a - sharpe_b

    def jackknife(self) -> Jackknife:
        factors_a, factors_b = self._factors_by_model()
        compute = partial(sharpe_ratio.sharpe_gap, factors_a, factors_b, self.variance)
        return Jackknife.of(compute, self.sample, self.variance, (-np.inf, np.inf))


def _check_factors(sample: Sample) -> None:
    """Refuse a model with no factors, too many for its periods, or collinear ones."""
    if not 0 < sample.nfactors < sample.nobs - 2:
        raise ValueError(
            f"A model needs at least one factor and T > K + 2 periods; got K = {sample.nfactors} "
            f"and T = {sample.nobs}."
        )
    with explained(sample):
        _ = sample.moments.factor_root  # raises if their covariance is singular
