"""Averages of the period-by-period coefficients, and their errors."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...aliases import Data, Names
from ...core.linalg import Array
from ...core.stocks.fama_macbeth import with_zeros_in_gaps
from ...core.variance.influence import Variance
from ...data.dates.calendar import describe_span
from ...data.samples.terms import Term, terms_of
from ...errors import FactorinfWarning, check_alpha, check_choice, checked_options
from ...inference import table_rows
from ...inference.interfaces import Figure
from ...inference.lags import LagOptions, describe_lags, resolve_lags
from ...inference.serial_dependence import SerialSource
from ...inference.table_rows import Statistic
from ...persist import State
from ...report.captions import axis_unit, check_scale, return_frequency
from ...report.numbers import format_number
from ...report.plots import plot_paths
from ...report.summary import Facts, Summary
from ..shared.model import Model
from ..shared.results import Results
from .periods import Periods

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# Gaps in the calendar are filled with zeros, but only as far as a kernel can reach across them.
# While the lags are being chosen, this is more than the automatic rule looks at for a practical T.
_PILOT_REACH = 24
# The quadratic spectral kernel never ends, but after this many bandwidths its weights are < 1e-6.
_SPECTRAL_REACH = 1000


class FamaMacBethResults(Results, kind="fama-macbeth results"):
    """Results of :meth:`FamaMacBeth.fit`.

    With ``d_t`` the deviation of period t's coefficients from their mean, the covariance is
    ``sum_st k(s - t) d_s d_t' / (T (T - 1))``, where ``k(j) = max(1 - |j| / (maxlags + 1), 0)`` and
    ``s - t`` is counted by the calendar. Inference uses t(T - 1), with or without lags.

    Attributes
    ----------
    params : Series
        The average of the periods' coefficients.
    nobs, nassets, nperiods : int
        The rows, distinct entities and periods (T) used.
    mean_nobs : float
        The average number of stocks in a period.
    rsquared, rsquared_adj : float
        The average of :attr:`period_rsquared`, and of the same adjusted for each period's
        number of stocks and coefficients.
    cov_type : str
        Always ``"fm"``.
    maxlags : int
    """

    cov_type = "fm"
    _use_t = True

    def __init__(self, model: Model, periods: Periods, lags: LagOptions) -> None:
        self._periods = periods
        self._panel = periods.panel
        self._ticks = periods.ticks
        self._coefficients: Array = periods.fits.params[periods.used]  # a row for each period
        names = model.data.param_names
        super().__init__(model, names, np.nanmean(self._coefficients, axis=0), {**lags})
        self.nassets = model.nassets
        self.nperiods = model.nperiods
        self.mean_nobs = self.nobs / self.nperiods
        self.rsquared = float(self.period_rsquared.mean())
        self.rsquared_adj = float(pd.Series(periods.rsquared_adj).mean())
        self.df_resid = self.nperiods - 1
        long_run = resolve_lags(lags, self.nperiods, lambda: self._deviations(_PILOT_REACH))
        # A rule sees the series with its gaps filled, so it may choose more lags than T allows.
        self._use_lags(replace(long_run, width=min(long_run.width, self.nperiods - 1)))

    def _deviations(self, reach: int) -> Array:
        """Return the coefficients less their means, with up to ``reach`` zeros in each gap.

        A coefficient that a period does not identify deviates by 0.
        """
        deviations = np.nan_to_num(self._coefficients - self._params).T
        return with_zeros_in_gaps(deviations, self._ticks, reach)

    @cached_property
    def _covariance(self) -> Array:
        return self._covariance_under(self._long_run)

    def _serial_source(self) -> SerialSource:
        def errors_under(variance: Variance) -> Array:
            return np.sqrt(self._covariance_under(variance).diagonal())

        return SerialSource(self._names, self._params, self.nperiods, errors_under)

    def _covariance_under(self, long_run: Variance) -> Array:
        """Return the covariance of the averages, each of which counts only its own periods."""
        counts = self._periods.term_counts
        if long_run.cosines:
            # The periods are taken in order, since empty ones would spoil the t distribution. The
            # cosines ignore the mean, so estimating it costs no degree of freedom.
            deviations = self._deviations(0)
            divisors = counts * counts
        else:
            reach = long_run.lags
            if long_run.kernel == "qs":
                reach *= _SPECTRAL_REACH
            deviations = self._deviations(reach)
            divisors = counts * (counts - 1)
        # The long-run variance divides by the length of the series; put these divisors instead.
        root = long_run.factor(deviations) * np.sqrt(deviations.shape[1] / divisors)[:, None]
        return root @ root.T

    @property
    def _degrees(self) -> Array:
        if self._long_run.cosines:
            return self._cosines_within(self._periods.term_counts, self.nperiods)
        return self._periods.term_counts - 1

    @property
    def _dates(self) -> pd.Index:
        return self._panel.labels[self._periods.used]

    @property
    def period_params(self) -> pd.DataFrame:
        """The coefficients of each period used; NaN for those that it does not identify."""
        return pd.DataFrame(self._coefficients, self._dates, self._index, copy=True)

    @property
    def period_rsquared(self) -> pd.Series:
        """Each period's R2: weighted if the fit is, and uncentred if it has no constant."""
        values = self._periods.fits.rsquared[self._periods.used]
        return pd.Series(values, self._dates, name="rsquared")

    @property
    def period_nobs(self) -> pd.Series:
        """The number of stocks in each period used."""
        return pd.Series(self._periods.counts[self._periods.used], self._dates, name="nobs")

    @property
    def dropped_periods(self) -> pd.Index:
        """The periods with too few stocks or collinear regressors."""
        return self._panel.labels[self._periods.dropped]

    def predict(self, exog: Data = None, transform: bool = True) -> pd.Series:
        """Return expected returns at the average coefficients; see :meth:`FamaMacBeth.predict`."""
        return self.model.predict(self._params, exog, transform)

    @property
    def _has_hotelling_tests(self) -> bool:
        return True

    @checked_options
    def plot_params(
        self,
        terms: Names = None,
        *,
        window: int | None = None,
        scale: float = 1.0,
        ax: Axes | None = None,
    ) -> Axes | Array:
        """Plot the coefficients over time, each with its mean.

        Parameters
        ----------
        terms : str or list of str, optional
            The coefficients to draw; by default all.
        window : int, optional
            Also draw the trailing average over this many of the periods used.
        scale : float
            Multiplies the coefficients.
        ax : Axes, optional
            Where to draw them all; by default, a new figure with a panel for each.

        Returns
        -------
        Axes or ndarray of Axes
        """
        path = self.period_params.set_axis(self._panel.dates[self._periods.used], axis=0)
        if terms is not None:
            terms = [terms] if isinstance(terms, str) else terms
            path = path[[check_choice("terms", term, self._names) for term in terms]]
        path = (path * check_scale(scale)).add_suffix(axis_unit(scale, False))
        return plot_paths(path, window=window, ax=ax)

    @checked_options
    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the sample, the average coefficients, and what the errors assume.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        facts = Facts(self._summary_facts())
        notes = self._summary_notes(scale)
        table = self._estimates_table(check_alpha(alpha), scale)
        return Summary("Fama-MacBeth regressions", [facts, table, *notes, *self._cautions()])

    def _summary_facts(self) -> list[tuple[str, str]]:
        panel = self._panel
        counts = self.period_nobs
        facts = [("Formula", panel.formula) if panel.formula else ("Response", panel.response)]
        facts += [
            ("Sample", describe_span(panel.dates[self._periods.used])),
            ("Periods (T)", str(self.nperiods)),
            ("Stocks", str(self.nassets)),
            ("Observations", str(self.nobs)),
            ("Per period", f"{self.mean_nobs:.1f} ({counts.min()} to {counts.max()})"),
            ("Average R2", format_number(self.rsquared, 3)),
            ("Average adjusted R2", format_number(self.rsquared_adj, 3)),
            ("Weights", panel.weights_name or "equal"),
            ("Covariance", "Fama-MacBeth"),
            ("Lags", describe_lags(self._long_run)),
            ("Inference", f"t({self.df_resid})"),
        ]
        rows_by_cause = {
            "missing values": panel.missing_rows,
            "no history for a lag": panel.unlagged_rows,
        }
        dropped = [f"{rows} ({cause})" for cause, rows in rows_by_cause.items() if rows]
        if dropped:
            facts.append(("Rows dropped", ", ".join(dropped)))
        return facts

    def _summary_notes(self, scale: float) -> list[str]:
        notes = [*self._periods.notes(), *self._periods.partial_term_notes()]
        skipped = self._ticks[-1] - self._ticks[0] + 1 - self.nperiods
        if skipped and self._long_run.lags and not self._long_run.cosines:
            notes.append(f"Lags follow the calendar, in which {skipped} periods have no estimate.")
        notes.append(
            "These errors take the regressors as known: they ignore estimation error in betas. "
            "For factor premia that allow for it, use fi.stock_premia, or TwoPass (fi.twopass) on "
            "portfolios."
        )
        return notes + self._serial_notes(scale)

    def _formula_terms(self) -> list[Term]:
        return terms_of(self._panel)

    @property
    def _frequency(self) -> str | None:
        return return_frequency(self._panel.dates[self._periods.used])

    def _choices(self) -> dict[str, str]:
        span = describe_span(self._panel.dates[self._periods.used])
        weight = self._panel.weights_name
        return {"Sample": span, "Method": "Fama-MacBeth", "Weight": weight or "ols"}

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {
            table_rows.RSQUARED: lambda: self.rsquared,
            table_rows.RSQUARED_ADJ: lambda: self.rsquared_adj,
            table_rows.NPERIODS: lambda: self.nperiods,
        }

    @classmethod
    def _refitted(cls, state: State) -> FamaMacBethResults:
        with warnings.catch_warnings():  # its warnings were given when it was first fitted
            warnings.simplefilter("ignore", FactorinfWarning)
            return super()._refitted(state)
