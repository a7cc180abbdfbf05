"""Factors that are not traded, compared on the squared Sharpe ratios of their mimicking portfolios.

That ratio is the test assets' squared Sharpe ratio minus the model's squared modified HJ distance.
So we use the tests for two SDFs of excess returns, and reverse the sign of the difference.
"""

from __future__ import annotations

from functools import reduce

from ...aliases import Missing, Tabular
from ...core.hypotheses.nesting import overlap
from ...core.hypotheses.restriction import Restriction
from ...core.linalg import Array
from ...core.moments import Moments
from ...data.dates.calendar import no_common_dates
from ...data.samples.from_wide import sample_from_tables
from ...inference.estimate import PricingEstimate
from ...inference.fit_intervals import Jackknife
from ...inference.lags import LagOptions
from ...inference.measures import SHARPE
from ...models.sdf import LinearSDF
from ..footing import Footing, put_on_footing
from .r2_or_distance import PricingPair
from .steps import ONE_MODEL_WORDING, Pair

_BIAS_NOTE = (
    "Each factor is replaced by its mimicking portfolio: the mix of the assets that tracks it "
    "best. The squared Sharpe ratios are biased upwards, by about the number of factors over T."
)


def mimicking_pair(
    assets: Tabular, tables: list[Tabular], lags: LagOptions, small_sample: bool, missing: Missing
) -> Pair:
    """Fit an SDF of excess returns to each of one or two tables of factors, and pair the fits."""
    samples = {
        argument: sample_from_tables(assets, factors, missing, ("assets", argument))
        for argument, factors in zip(("factors_a", "factors_b"), tables)
    }
    calendars = {argument: sample.dates for argument, sample in samples.items()}
    common_dates = reduce(lambda a, b: a.intersection(b), calendars.values())
    if len(common_dates) == 0:
        raise no_common_dates(calendars)
    fits = {}
    for letter, sample in zip("AB", samples.values()):
        model = LinearSDF(sample.rows(sample.dates.isin(common_dates)), None, payoff="excess")
        fits[letter] = model.fit(small_sample=small_sample, **lags)
    footing = put_on_footing(fits, maxlags=None)
    pair = MimickingPair(footing) if len(fits) == 2 else MimickingAlone(footing)
    dropped = max(sample.dropped for sample in samples.values())
    if dropped:
        pair.facts.append(("Rows dropped", f"{dropped} (missing values)"))
    return pair


def _squared_sharpe(estimate: PricingEstimate) -> float:
    """Return the squared Sharpe ratio of the mimicking portfolios of an SDF's factors."""
    return float((estimate.fit.projection.scores**2).sum())


class MimickingPair(PricingPair):
    """Two SDFs of excess returns, reported by squared Sharpe ratios in place of distances."""

    notes = (_BIAS_NOTE,)

    def __init__(self, footing: Footing) -> None:
        super().__init__(footing, footing.factors("A"), footing.factors("B"), impose_null=False)
        sharpe_a, sharpe_b = map(_squared_sharpe, footing.fits.values())
        if self.relation == "identical":  # any difference is rounding
            sharpe_b = sharpe_a
        self.measure = SHARPE
        self.measures = sharpe_a, sharpe_b

    def difference(self, *resamples: Moments) -> tuple[Array, Array]:
        difference_in_distance, std_error = super().difference(*resamples)
        return -difference_in_distance, std_error

    def jackknife(self) -> Jackknife:
        # B's squared distance minus A's is A's squared Sharpe ratio minus B's.
        estimate_a, estimate_b = self.footing.fits.values()
        return estimate_b.jackknife_against(estimate_a, self.variance)


class MimickingAlone(Pair):
    """One model against a model with no factors: the test that all its SDF coefficients are 0."""

    measure = SHARPE
    notes = (_BIAS_NOTE,)

    def __init__(self, footing: Footing) -> None:
        factors = footing.factors("A")
        no_factors = factors[:0]
        super().__init__(overlap(factors, no_factors))
        estimate = footing.first
        self.wording = {"nested": ONE_MODEL_WORDING}
        self.measures = _squared_sharpe(estimate), 0.0
        self.sample = estimate.sample
        self.samples = [estimate.fit.data]
        self.variance = footing.variance
        self.facts = [
            ("Model A", " + ".join(estimate.setup.factors)),
            *footing.facts,
            *footing.covariance_facts,
        ]
        self._estimator = estimate.estimator

    def same_sdf(self, *resamples: Moments) -> Restriction:
        [data] = resamples if resamples else self.samples
        fit = self._estimator.fit(data)
        root = self.variance.root(fit.influence())
        return Restriction.of(fit.params, root, data.nobs, self.variance)
