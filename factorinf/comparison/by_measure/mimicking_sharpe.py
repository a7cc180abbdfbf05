"""Factors that are not traded, compared on the squared Sharpe ratios of their mimicking portfolios.

That ratio is the assets' own less the factors' squared modified HJ distance. So the tests are those
of two SDFs of excess returns, with the difference turned round.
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
from ...inference.fit_intervals import Jackknife
from ...inference.lags import LagOptions
from ...inference.measures import SHARPE
from ...models.sdf import LinearSDF
from ..footing import Footing, put_on_footing
from .r2_or_distance import PricingPair
from .steps import ALONE, Pair

_UNADJUSTED = (
    "These are the squared Sharpe ratios of estimated mimicking portfolios. They are biased "
    "upwards, by about the number of factors over T."
)


def mimicking_pair(
    assets: Tabular, tables: list[Tabular], lags: LagOptions, small_sample: bool, missing: Missing
) -> Pair:
    roles = dict(zip(("factors_a", "factors_b"), tables))
    samples = [
        sample_from_tables(assets, own, missing, ("assets", role)) for role, own in roles.items()
    ]
    common = reduce(lambda a, b: a.intersection(b), (own.dates for own in samples))
    if not len(common):
        raise no_common_dates({role: own.dates for role, own in zip(roles, samples)})
    models = (LinearSDF(own.rows(own.dates.isin(common)), None, payoff="excess") for own in samples)
    fits = {key: own.fit(small_sample=small_sample, **lags) for key, own in zip("AB", models)}
    footing = put_on_footing(fits, None)
    pair = MimickingPair(footing) if len(fits) == 2 else MimickingAlone(footing)
    dropped = max(own.dropped for own in samples)
    pair.facts += [("Rows dropped", f"{dropped} (missing values)")] * bool(dropped)
    return pair


def _squared_sharpe(footing: Footing) -> list[float]:
    return [float((own.fit.projection.scores**2).sum()) for own in footing.fits.values()]


class MimickingPair(PricingPair):
    notes = (_UNADJUSTED,)

    def __init__(self, footing: Footing) -> None:
        super().__init__(footing, footing.factors("A"), footing.factors("B"), False)
        first, second = _squared_sharpe(footing)
        self.measure = SHARPE
        self.measures = first, first if self.relation == "identical" else second

    def gap(self, *resamples: Moments) -> tuple[Array, Array]:
        gap, error = super().gap(*resamples)
        return -gap, error

    def jackknife(self) -> Jackknife:
        ours, theirs = self.footing.fits.values()
        return theirs.jackknife_against(ours, self.variance)


class MimickingAlone(Pair):
    """One model against none: the test that all its SDF coefficients are 0."""

    measure, notes = SHARPE, (_UNADJUSTED,)

    def __init__(self, footing: Footing) -> None:
        factors, own = footing.factors("A"), footing.first
        super().__init__(overlap(factors, factors[:0]))
        self.words, self.measures = {"nested": ALONE}, (_squared_sharpe(footing)[0], 0.0)
        self.sample, self.samples, self.variance = own.sample, [own.fit.data], footing.variance
        self.facts = [("Model A", " + ".join(own.setup.factors)), *footing.facts]
        self.facts += footing.covariance_facts
        self._estimator = own.estimator

    def same_sdf(self, *resamples: Moments) -> Restriction:
        [data] = resamples or self.samples
        fit = self._estimator.fit(data)
        return Restriction.of(
            fit.params, self.variance.root(fit.influence()), data.nobs, self.variance
        )
