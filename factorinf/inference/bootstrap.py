"""Bootstrap-t inference on a model's estimates and its measure of fit."""

from __future__ import annotations

import math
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
from ..report.captions import term_scale_notes, term_scales
from ..report.numbers import format_numbers, format_pvalue
from ..report.summary import ShownAsSummary, Summary
from ..report.table import Table
from ..resampling.batches import Draws, Plan
from ..resampling.schemes import resample_rows, row_bootstrap_name
from .estimate import PricingEstimate
from .fit_intervals import InvertedTest, Jackknife, check_r2_method, widened
from .measures import HJ, MEASURES, R2, Measure


def _estimates_and_errors(fit: PricingFit, variance: Variance, measure: Measure) -> Array:
    """Return a row of estimates and a row of their standard errors, 2 x (p + 1).

    The last column is the measure of fit. A squared distance is given as its root, whose standard
    error is by the delta method.
    """
    variances = diagonal(variance.of(fit.influence(), fit.measure_influence()))
    estimates = np.concatenate([fit.params, fit.measure[..., None]], axis=-1)
    errors = np.sqrt(variances / fit.data.nobs)
    if measure.is_squared:
        estimates[..., -1] = np.sqrt(estimates[..., -1])
        errors[..., -1] /= 2 * estimates[..., -1]
    return np.stack([estimates, errors], axis=-2)


def bootstrap(
    estimate: PricingEstimate, maxlags: Lags | None, plan: Plan, return_terms: list[str]
) -> BootstrapResults:
    """Return the bootstrap of the estimates and the measure of fit, by resampling periods."""
    fit = estimate.fit
    estimator = estimate.estimator
    measure = estimate.measure
    variance = estimate.variance(maxlags)
    ncolumns = len(fit.params)
    # An exact fit has the same measure in every resample, which leaves nothing to studentise.
    if fit.degrees_of_freedom > 0:
        ncolumns += 1

    def statistic(data: Moments) -> Array:
        return _estimates_and_errors(estimator.fit(data), variance, measure)[..., :ncolumns]

    with estimate.setup.explained():
        draws = resample_rows([fit.data], statistic, variance.lags, plan)
        with np.errstate(divide="ignore", invalid="ignore"):
            in_sample = statistic(fit.data)
    jackknife = None
    inversion = None
    if fit.has_measure:
        jackknife = estimate.jackknife(maxlags)
        default_interval = estimate.fit_interval(maxlags)
        if isinstance(default_interval, InvertedTest):
            inversion = default_interval
    return BootstrapResults(
        _names=estimate.setup.names,
        _measure_key=measure.key,
        _sample=in_sample,
        _replications=draws.values,
        failed_reps=draws.failed,
        _scheme=row_bootstrap_name(variance.lags),
        _jackknife=jackknife,
        _inversion=inversion,
        _return_terms=return_terms,
    )


_RENAMED = {
    "terms": "_names",
    "measure": "_measure_key",
    "sample": "_sample",
    "replications": "_replications",
    "scheme": "_scheme",
    "jackknife": "_jackknife",
    "inversion": "_inversion",
    "return_terms": "_return_terms",
}


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResults(
    ShownAsSummary,
    Saved,
    kind="bootstrap",
    renamed=_RENAMED,
):
    """Symmetric bootstrap-t intervals and p-values, from ``results.bootstrap()``.

    Attributes
    ----------
    failed_reps : int
        The replications that could not be fitted.
    """

    _names: list[str]
    _measure_key: str
    _sample: Array  # as from ``_estimates_and_errors``
    _replications: Array  # the same for each replication, stacked
    failed_reps: int
    _scheme: str
    _return_terms: list[str]  # the terms that ``scale`` multiplies
    _jackknife: Jackknife | None = None
    _inversion: InvertedTest | None = None

    @property
    def _measure(self) -> Measure:
        return MEASURES[self._measure_key]

    @property
    def _estimates(self) -> Array:
        return self._sample[0]

    @property
    def _errors(self) -> Array:
        return self._sample[1]

    @property
    def _has_measure(self) -> bool:
        """Whether a column for the measure of fit follows the parameters' columns."""
        return self._sample.shape[1] > len(self._names)

    def _by_term(self, values: Array) -> pd.Series:
        return pd.Series(values[: len(self._names)], self._names, copy=True)

    @property
    def _t_ratios(self) -> Draws:
        """Each replication's absolute t-ratios, centred on the sample's estimates."""
        estimates, errors = self._replications.swapaxes(0, 1)
        return Draws(np.abs(estimates - self._estimates) / errors, self.failed_reps)

    @property
    def _standard_deviations(self) -> Array:
        if len(self._replications) < 2:
            raise ValueError("A standard error needs at least 2 replications.")
        return self._replications[:, 0].std(axis=0, ddof=1)

    def _ends(self, alpha: float) -> Array:
        """Return each column's lower and upper end, in a row."""
        margin = self._t_ratios.cutoff(check_alpha(alpha)) * self._errors
        return self._estimates[:, None] + margin[:, None] * [-1, 1]

    @property
    def reps(self) -> int:
        """The replications that were drawn."""
        return len(self._replications) + self.failed_reps

    @property
    def params(self) -> pd.Series:
        """The sample's estimates."""
        return self._by_term(self._estimates)

    @property
    def draws(self) -> pd.DataFrame:
        """The estimates in each replication."""
        estimates = self._replications[:, 0, : len(self._names)]
        return pd.DataFrame(estimates, columns=self._names, copy=True)

    @property
    def bse(self) -> pd.Series:
        """The standard deviation of the replications."""
        return self._by_term(self._standard_deviations)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for each parameter being 0."""
        return self._by_term(self._t_ratios.pvalue(np.abs(self._estimates) / self._errors))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return intervals for the parameters, with the ends in columns 0 and 1."""
        return pd.DataFrame(self._ends(alpha)[: len(self._names)], self._names)

    def _check_measure(self, measure: Measure) -> None:
        if measure != self._measure or not self._has_measure:
            raise AttributeError(
                f"This bootstrap has no {measure.name}: the model has none to estimate."
            )

    def _measure_ends(
        self, measure: Measure, alpha: float, method: R2IntervalMethod | None
    ) -> tuple[float, float]:
        """Return the interval for the measure of fit, widened as ``method`` asks."""
        self._check_measure(measure)
        low, high = map(float, np.clip(self._ends(alpha)[-1], 0, measure.maximum))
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
        self._check_measure(R2)
        return float(self._standard_deviations[-1])

    @property
    def hj_se(self) -> float:
        """The standard deviation of the Hansen-Jagannathan distance across replications."""
        self._check_measure(HJ)
        return float(self._standard_deviations[-1])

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

        ``scale`` multiplies the estimates that are returns: 100 shows percent.
        """
        title = "Bootstrap-t intervals"
        source = self._source_note()
        if check_alpha(alpha) * (len(self._replications) + 1) < 1:
            needed = math.ceil(1 / alpha) - 1
            advice = f"That is too few for intervals at this level. Use at least {needed}."
            return Summary(title, [source, advice])
        rows = self._parameter_rows(alpha, scale)
        notes = [source, self._columns_note()]
        if self._has_measure:
            method, remark = self._best_measure_interval()
            rows.append(self._measure_row(alpha, method))
            notes.append(remark)
        header = ["", "coef", "std err", "p-value", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        table = Table([header], rows, rules=range(len(self._names), len(rows)))
        return Summary(
            title, [table, *notes, *term_scale_notes(scale, self._names, self._return_terms)]
        )

    def _source_note(self) -> str:
        """Return the sentences that say how the replications were drawn, and how many."""
        drawn = "single periods, which takes the periods to be independent"
        if self._scheme != row_bootstrap_name(lags=0):
            drawn = "blocks of consecutive periods, which allows for dependence over time"
        note = f"The model was fitted again on {self.reps} random resamples of {drawn}."
        if self.failed_reps:
            note += f" Of those fits, {self.failed_reps} failed and are left out."
        return note

    def _columns_note(self) -> str:
        smallest_pvalue = 1 / (len(self._replications) + 1)
        return (
            '"std err" is the standard deviation of those fits\' estimates. The intervals and '
            "p-values come instead from their t-ratios, which allow for a wrong model but not for "
            "weak factors. Each p-value is for a coefficient of 0, and cannot be below "
            f"{smallest_pvalue:.2g}."
        )

    def _parameter_rows(self, alpha: float, scale: float) -> list[list[str]]:
        scales = term_scales(scale, self._names, self._return_terms)
        lower, upper = self.conf_int(alpha).to_numpy().T * scales
        columns = [
            self._names,
            format_numbers(self.params * scales),
            format_numbers(self.bse * scales),
            [format_pvalue(pvalue) for pvalue in self.pvalues],
            format_numbers(lower),
            format_numbers(upper),
        ]
        return [list(row) for row in zip(*columns)]

    def _best_measure_interval(self) -> tuple[R2IntervalMethod, str]:
        """Return the best method at hand for the measure's interval, and a sentence about it."""
        name = self._measure.name.removeprefix("squared ")
        biased = f"The sample's {name} is biased, and the bootstrap keeps much of that bias."
        widened_to_hold = f"{biased} So its interval is widened to hold"
        if self._inversion is not None:
            return "inversion", f"{widened_to_hold} the one by inversion, the fit's r2_conf_int()."
        if self._jackknife is not None and self._jackknife.ratio_or_none is not None:
            return "jackknife", f"{widened_to_hold} the jackknife's, which corrects for it."
        return "normal", f"{biased} So its interval often misses the true value."

    def _measure_row(self, alpha: float, method: R2IntervalMethod) -> list[str]:
        low, high = self._measure_ends(self._measure, alpha, method)
        name = self._measure.name.removeprefix("squared ")
        estimate = self._estimates[-1]
        error = self._standard_deviations[-1]
        return [name, f"{estimate:.3f}", f"{error:.3f}", "", f"{low:.3f}", f"{high:.3f}"]
