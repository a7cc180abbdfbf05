"""A fitted pricing model with its covariance options: what tests and comparisons work on."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from ..aliases import CovType, Labelled, Lags
from ..core.estimators.pricing_fit import Estimator, PricingFit
from ..core.estimators.two_pass import TwoPassFit
from ..core.linalg import Array
from ..core.moments_with_gaps import needs_balance
from ..core.sets.fieller import CoefficientSets, measure_ratio
from ..core.sets.r2_inversion import R2Evidence, why_not_invertible
from ..core.variance.influence import Influence, Variance, kurtosis
from ..core.variance.long_run import INDEPENDENT, LongRun
from ..errors import UnavailableError, check_choice
from .fit_intervals import FitInterval, InvertedTest, Jackknife, deletions_explained
from .lags import NO_LAGS, LagOptions, dependence_asked, resolve_lags
from .measures import Measure
from .sets.hypothesis import Pricing
from .setup import Setup

#: The kinds of covariance (``cov_type``) that assume independent periods.
WITHOUT_LAGS = ("shanken", "elliptical")
#: Those kinds derive, from a distribution, the variance of another kind's influence series.
SERIES_OF_KIND: dict[CovType, CovType] = {"shanken": "jw", "elliptical": "misspec"}
#: The kinds that exist when some returns are missing.
KINDS_WITH_GAPS: tuple[CovType, ...] = ("fm", "jw", "misspec")
#: The kinds that take the model to be true. ``kappa=`` makes them elliptical.
TRUE_MODEL = ("shanken", "jw", "correct")


@dataclass(frozen=True, eq=False)
class PricingDefinition:
    """All that the rest of the package needs to know of a model that minimises pricing errors."""

    setup: Setup
    estimator: Estimator
    measure: Measure
    kinds: tuple[CovType, ...]
    restriction: Callable[[PricingFit], Pricing]  # a fit as a restriction on the first pass
    weight_is_estimated_inverse: bool  # whether W is the inverse of an estimated matrix
    # Two fits can be compared only if they agree in the next three.
    setting: tuple[str, str]  # an option's name and value, as they are printed
    by_asset: Mapping[str, Labelled | None] = field(default_factory=dict)  # options by asset
    shared: Mapping[str, object] = field(default_factory=dict)  # any other options
    incomparable: str = ""  # why no comparison is possible, as in "Model A ..."
    no_inversion: str = ""  # why R2 has no interval by inversion, where it is not shown to cover

    @cached_property
    def fit(self) -> PricingFit:
        with self.setup.explained():
            return self.estimator.fit(self.setup.moments)


class FitOptions(LagOptions):
    cov_type: CovType
    kappa: float | None
    small_sample: bool


def estimate_kappa(returns: Array, *factors: Array) -> float:
    """Return the kurtosis parameter of the returns (T x N) and factors (each K x T) together."""
    nobs, nassets = returns.shape
    if nassets < nobs:
        kappa, rank = kurtosis(np.vstack([*factors, returns.T]))
        # At rank T - 1 every period is equally far from the mean, whatever the distribution.
        if rank < nobs - 1:
            return float(kappa)
    raise UnavailableError(
        f"kappa cannot be estimated from T = {nobs} periods of N = {nassets} assets and their "
        "factors. Pass kappa= to fit (0 for normal data)."
    )


def check_kind(option: str, kind: CovType, kinds: Sequence[CovType], lags: LagOptions) -> None:
    """Refuse a kind of covariance that the model lacks, or that cannot have these lags."""
    if kind in WITHOUT_LAGS and kinds == KINDS_WITH_GAPS:
        raise needs_balance(f"{option}={kind!r}")
    check_choice(option, kind, kinds)
    if kind in WITHOUT_LAGS and dependence_asked(lags):
        asked = dependence_asked(lags)
        lag_option = asked.partition("=")[0]
        raise ValueError(
            f"{option}={kind!r} assumes independent periods and takes no lags, but "
            f'{asked}. Leave {lag_option} out, or use "misspec".'
        )


def only_lags(maxlags: Lags | None) -> LagOptions:
    """Return the lag options that set ``maxlags`` and nothing else."""
    return {**NO_LAGS, "maxlags": maxlags or 0}


class PricingEstimate:
    """Variances, the jackknife and Fieller sets of one fit, each computed when it is asked for."""

    def __init__(self, definition: PricingDefinition, options: FitOptions) -> None:
        self.definition = definition
        self.options = options
        self.cov_type = options["cov_type"]
        self.setup = definition.setup
        self.sample = definition.setup.sample
        self.measure = definition.measure
        self.estimator = definition.estimator
        if options["small_sample"]:
            self.estimator = replace(self.estimator, small_sample=True)
            with self.setup.explained():
                self.fit = self.estimator.fit(self.setup.moments)
        else:
            self.fit = definition.fit
        self.params = self.fit.params
        self.free_count = len(self.params)
        self.long_run = self._resolve_lags(None)
        self.lags = self.long_run.lags
        self._jackknives: dict[LongRun, Jackknife] = {}
        self._inversions: dict[LongRun, InvertedTest] = {}

    def _resolve_lags(self, maxlags: Lags | None) -> Variance:
        return resolve_lags(
            self.options, self.sample.nobs, lambda: self.fit.influence().values(), maxlags
        )

    @cached_property
    def kappa(self) -> float:
        """The kurtosis parameter: the one passed to ``fit``, or else an estimate."""
        self.setup.need_balance("kappa")
        kappa = self.options["kappa"]
        if kappa is not None:
            return float(kappa)
        return estimate_kappa(self.sample.returns, self.fit.data.raw_factors)

    @property
    def true_model_kappa(self) -> float | None:
        """The kappa that was given for a covariance which takes the model to be true."""
        applies = self.cov_type in TRUE_MODEL and not dependence_asked(self.options)
        return self.options["kappa"] if applies else None

    def variance(self, maxlags: Lags | None = None, kind: CovType | None = None) -> Variance:
        """Return how to estimate a variance: as the fit did, unless these options say otherwise."""
        self.sample.check_unchanged()
        if (kind or self.cov_type) == "elliptical":
            check_kind("cov_type", "elliptical", self.definition.kinds, only_lags(maxlags))
            return Variance(kappa=self.kappa)
        if kind == self.cov_type and self.true_model_kappa is not None and maxlags in (0, None):
            return Variance(kappa=self.kappa)
        if kind == "shanken":
            return Variance(kappa=0.0)
        return self.long_run if maxlags is None else self._resolve_lags(maxlags)

    def series(self, kind: CovType) -> Influence:
        """Return the estimates' influence series for that kind of covariance."""
        return self.fit.influence(SERIES_OF_KIND.get(kind, kind))

    def covariance_of(self, kind: CovType, maxlags: Lags | None = None) -> Array:
        return self.variance(maxlags, kind).of(self.series(kind)) / self.sample.nobs

    @cached_property
    def covariance(self) -> Array:
        return self.covariance_of(self.cov_type)

    @property
    def restriction(self) -> Pricing:
        return self.definition.restriction(self.fit)

    def check_measure(self) -> None:
        if not self.fit.has_measure:
            raise UnavailableError(
                f"{self.measure.name} is not defined, because the mean returns do not differ "
                "across the assets."
            )

    @property
    def reported(self) -> float:
        """R2, or the distance itself."""
        self.check_measure()
        value = max(float(self.fit.measure), 0.0)
        return math.sqrt(value) if self.measure.is_squared else value

    def measure_error(self, maxlags: Lags | None = None) -> float:
        """Return the asymptotic standard error of R2, or of the squared distance."""
        variance = self.variance(maxlags).of(self.fit.measure_influence())
        return float(np.sqrt(max(variance.item(), 0) / self.sample.nobs))

    def jackknife(self, maxlags: Lags | None = None) -> Jackknife:
        """Return the jackknife of the measure of fit."""
        self.check_measure()
        long_run = self.variance(maxlags)
        if long_run not in self._jackknives:
            compute = partial(measure_ratio, self.fit, long_run)
            bounds = 0.0, self.measure.maximum
            self._jackknives[long_run] = Jackknife.of(
                compute, self.sample, long_run, bounds, self.measure.is_squared
            )
        return self._jackknives[long_run]

    def jackknife_against(self, rival: PricingEstimate, long_run: LongRun) -> Jackknife:
        """Return the jackknife of this fit's measure less a rival's, on the same sample."""
        compute = partial(measure_ratio, self.fit, long_run, rival.fit)
        bounds = -self.measure.maximum, self.measure.maximum
        return Jackknife.of(compute, self.sample, long_run, bounds)

    def inversion(self, maxlags: Lags | None = None) -> InvertedTest:
        """Return the interval for R2 by inversion, or say why this fit has none."""
        self.check_measure()
        # The fit without small_sample=True, and never the elliptical variance: the interval has its
        # own allowance for short samples, and was not tried with either.
        fit = self.definition.fit
        long_run = replace(self.variance(maxlags), kappa=None)
        if long_run not in self._inversions:
            reason = self.definition.no_inversion or why_not_invertible(fit)
            if reason:
                raise UnavailableError(
                    f'There is no interval by inversion, since {reason}. Use method="jackknife".'
                )
            assert isinstance(fit, TwoPassFit)
            with self.setup.explained():
                self._inversions[long_run] = InvertedTest(R2Evidence.of(fit, long_run))
        return self._inversions[long_run]

    def fit_interval(self, maxlags: Lags | None = None, method: str | None = None) -> FitInterval:
        """Return the interval for R2 or the distance: by default, by inversion if there is one."""
        if method == "inversion":
            return self.inversion(maxlags)
        if method is None:
            with suppress(UnavailableError):
                return self.inversion(maxlags)
        return self.jackknife(maxlags)

    @cached_property
    def coefficient_sets(self) -> CoefficientSets:
        return self.fieller_sets(by_period=False)

    @cached_property
    def has_fieller_sets(self) -> bool:
        try:
            return self.coefficient_sets is not None
        except UnavailableError:
            return False

    def fieller_sets(self, by_period: bool) -> CoefficientSets:
        """Return the Fieller sets; ``by_period`` leaves out single periods even with lags."""
        try:
            with deletions_explained(self.sample, INDEPENDENT if by_period else self.long_run):
                return CoefficientSets(self.fit, self.long_run, by_period)
        except UnavailableError as error:
            raise UnavailableError(f"Fieller sets are not available. {error}") from None

    def weak_terms(self, alpha: float) -> list[str]:
        """Return the terms whose regressor may be a mix of the others: all, if nothing can tell."""
        try:
            return list(compress(self.setup.names, self.coefficient_sets.weak(alpha)))
        except UnavailableError:
            return list(self.setup.names)
