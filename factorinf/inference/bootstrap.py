"""Bootstrap-t inference on a model's estimates and its measure of fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..aliases import IntervalMethod, Lags, R2IntervalMethod
from ..core.estimators.pricing_fit import PricingFit
from ..core.linalg import Array, diagonal
from ..core.moments import Moments
from ..core.variance.influence import Variance
from ..errors import UnavailableError, check_alpha, check_choice, checked_options
from ..persist import Saved
from ..report.captions import check_scale, scale_notes
from ..report.numbers import format_numbers, format_pvalue
from ..report.summary import ShownAsSummary, Summary
from ..report.table import Table
from ..resampling.batches import Draws, Plan
from ..resampling.schemes import resample_rows, row_bootstrap_name
from .estimate import PricingEstimate
from .fit_intervals import InvertedTest, Jackknife, check_r2_method, widened
from .measures import HJ, MEASURES, R2, Measure


def _estimates_and_errors(fit: PricingFit, variance: Variance, measure: Measure) -> Array:
    """The parameters and then the measure, over their standard errors: 2 x (p + 1)."""
    variances = diagonal(variance.of(fit.influence(), fit.measure_influence()))
    estimates = np.concatenate([fit.params, fit.measure[..., None]], axis=-1)
    errors = np.sqrt(variances / fit.data.nobs)
    if measure.is_squared:
        estimates[..., -1] = np.sqrt(estimates[..., -1])
        errors[..., -1] /= 2 * estimates[..., -1]
    return np.stack([estimates, errors], axis=-2)


def bootstrap(estimate: PricingEstimate, maxlags: Lags | None, plan: Plan) -> BootstrapResults:
    fit, estimator, measure = estimate.fit, estimate.estimator, estimate.measure
    # An exact fit has the same measure in every resample, which leaves nothing to studentise.
    count, variance = len(fit.params) + (fit.degrees_of_freedom > 0), estimate.variance(maxlags)

    def statistic(data: Moments) -> Array:
        return _estimates_and_errors(estimator.fit(data), variance, measure)[..., :count]

    with estimate.setup.explained():
        draws = resample_rows([fit.data], statistic, variance.lags, plan)
        with np.errstate(divide="ignore", invalid="ignore"):
            sample = statistic(fit.data)
    names, scheme = estimate.setup.names, row_bootstrap_name(variance.lags)
    jackknife = estimate.jackknife(maxlags) if fit.has_measure else None
    default = estimate.fit_interval(maxlags) if fit.has_measure else None
    inversion = default if isinstance(default, InvertedTest) else None
    return BootstrapResults(
        names, measure.key, sample, draws.values, draws.failed, scheme, jackknife, inversion
    )


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResults(
    ShownAsSummary,
    Saved,
    kind="bootstrap",
    renamed={
        "terms": "_names",
        "measure": "_measure_key",
        "sample": "_sample",
        "replications": "_replications",
        "scheme": "_scheme",
        "jackknife": "_jackknife",
        "inversion": "_inversion",
    },
):
    """Symmetric bootstrap-t intervals and p-values, from ``results.bootstrap()``.

    Attributes
    ----------
    failed_reps : int
        The replications that could not be fitted.
    """

    _names: list[str]
    _measure_key: str
    _sample: Array
    _replications: Array
    failed_reps: int
    _scheme: str
    _jackknife: Jackknife | None = None
    _inversion: InvertedTest | None = None

    @property
    def _measure(self) -> Measure:
        return MEASURES[self._measure_key]

    def _by_term(self, values: Array) -> pd.Series:
        return pd.Series(values[: len(self._names)], self._names, copy=True)

    @property
    def _ratios(self) -> Draws:
        estimates, errors = self._replications.swapaxes(0, 1)
        return Draws(np.abs(estimates - self._sample[0]) / errors, self.failed_reps)

    @property
    def _spread(self) -> Array:
        if len(self._replications) < 2:
            raise ValueError("A standard error needs at least 2 replications.")
        return self._replications[:, 0].std(axis=0, ddof=1)

    def _ends(self, alpha: float) -> Array:
        margin = self._ratios.cutoff(check_alpha(alpha)) * self._sample[1]
        return self._sample[0][:, None] + margin[:, None] * [-1, 1]

    @property
    def reps(self) -> int:
        """The replications that were drawn."""
        return len(self._replications) + self.failed_reps

    @property
    def params(self) -> pd.Series:
        """The sample's estimates."""
        return self._by_term(self._sample[0])

    @property
    def draws(self) -> pd.DataFrame:
        """The estimates in each replication."""
        estimates = self._replications[:, 0, : len(self._names)]
        return pd.DataFrame(estimates, columns=self._names, copy=True)

    @property
    def bse(self) -> pd.Series:
        """The standard deviation of the replications."""
        return self._by_term(self._spread)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for each parameter being 0."""
        return self._by_term(self._ratios.pvalue(np.abs(self._sample[0]) / self._sample[1]))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return intervals for the parameters, with the ends in columns 0 and 1."""
        return pd.DataFrame(self._ends(alpha)[: len(self._names)], self._names)

    def _check(self, measure: Measure) -> None:
        if measure != self._measure or self._sample.shape[1] == len(self._names):
            raise AttributeError(
                f"This bootstrap has no {measure.name}: the model has none to estimate."
            )

    def _measure_ends(
        self, measure: Measure, alpha: float, method: R2IntervalMethod | None
    ) -> tuple[float, float]:
        self._check(measure)
        low, high = map(float, np.clip(self._ends(alpha)[-1], 0, measure.most))
        if method == "normal":
            return low, high
        if method == "inversion" and self._inversion is None:
            raise UnavailableError(
                "This bootstrap has no interval by inversion: its fit has none, or it was saved "
                'by an earlier release. Use method="jackknife".'
            )
        if method == "jackknife" or self._inversion is None:
            return widened((low, high), self._jackknife, alpha)
        return widened((low, high), self._inversion, alpha)

    @property
    def rsquared_se(self) -> float:
        """The standard deviation of R2 across replications."""
        self._check(R2)
        return float(self._spread[-1])

    @property
    def hj_se(self) -> float:
        """The standard deviation of the Hansen-Jagannathan distance across replications."""
        self._check(HJ)
        return float(self._spread[-1])

    @checked_options
    def r2_conf_int(
        self, alpha: float = 0.05, *, method: R2IntervalMethod | None = None
    ) -> tuple[float, float]:
        """Return the bootstrap-t interval for R2, widened to hold the fit's own of that method.

        ``method="normal"`` leaves it as it is. It then keeps much of the bias, and often misses.
        """
        return self._measure_ends(R2, alpha, check_r2_method(method))

    @checked_options
    def hj_conf_int(
        self, alpha: float = 0.05, *, method: IntervalMethod = "jackknife"
    ) -> tuple[float, float]:
        """Return the interval for the Hansen-Jagannathan distance, as :meth:`r2_conf_int` does."""
        return self._measure_ends(HJ, alpha, check_choice("method", method, IntervalMethod))

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the estimates with their bootstrap errors, p-values and intervals.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        source = f"From the {self._ratios.describe(self._scheme)}."
        if check_alpha(alpha) * (len(self._replications) + 1) < 1:
            return Summary("Bootstrap-t", [source, "That is too few for intervals at this level."])
        lower, upper = self.conf_int(alpha).to_numpy().T * check_scale(scale)
        columns = [format_numbers(self.params * scale), format_numbers(self.bse * scale)]
        columns += [list(map(format_pvalue, self.pvalues)), *map(format_numbers, (lower, upper))]
        rows = [list(row) for row in zip(self._names, *columns)]
        if self._sample.shape[1] > len(self._names):
            method: R2IntervalMethod
            if self._inversion is not None:
                method = "inversion"
                source += " The last interval is widened to hold the one by inversion."
            elif self._jackknife is not None and self._jackknife.found is not None:
                method = "jackknife"
                source += " The last interval is widened to hold the jackknife's."
            else:
                method = "normal"
                source += " The last interval keeps its bias, and often misses."
            ends = self._measure_ends(self._measure, alpha, method)
            values = (self._sample[0, -1], self._spread[-1], *ends)
            cells = [f"{value:.3f}" for value in values]
            rows.append([self._measure.name.removeprefix("squared "), *cells[:2], "", *cells[2:]])
        header = ["", "coef", "std err", "p-value", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        table = Table([header], rows, rules=range(len(self._names), len(rows)))
        return Summary("Bootstrap-t", [table, source, *scale_notes(scale, "Coefficients", False)])
