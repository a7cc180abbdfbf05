"""Averages of the period-by-period coefficients, and their errors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from ...aliases import ByName, Data, Lags, Names
from ...core.distributions.critical_values import ratio_pvalue
from ...core.linalg import Array
from ...core.stocks.fama_macbeth import with_zeros_in_gaps
from ...core.variance.influence import Variance
from ...data.dates.calendar import describe_span
from ...data.samples.panel import BetaPanel
from ...data.samples.terms import Term, terms_of
from ...errors import check_alpha, check_choice, checked_options, holding_warnings, listing
from ...inference import table_rows
from ...inference.interfaces import Figure, Record
from ...inference.lags import LagOptions, resolve_lags
from ...inference.serial_dependence import SerialSource
from ...inference.table_rows import Statistic
from ...inference.traded_premia import PremiumGap, far_from_means
from ...persist import State
from ...report.captions import axis_unit, check_scale, return_frequency
from ...report.hypothesis import HypothesisTest
from ...report.plots import plot_paths
from ...report.plots.pricing import MAX_LABELLED_ASSETS, plot_pricing
from ...report.questions import NOT_SHOWN, answers_table, ask
from ...report.summary import Facts, Summary
from ...report.table import Table
from ..shared.model import Model
from ..shared.pricing_plot import warn_if_too_many_to_name
from ..shared.results import Results
from . import wording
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
        The average of the periods' coefficients. With a ``window``, each factor's premium.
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
        self._lags = lags
        self._use_lags(self._resolve_lags(None))

    def _resolve_lags(self, maxlags: Lags | None) -> Variance:
        """Return the estimator of the long-run variance: the fit's, or that with other lags."""
        pilot_series = partial(self._deviations, self._coefficients, _PILOT_REACH)
        long_run = resolve_lags(self._lags, self.nperiods, pilot_series, maxlags)
        # A rule sees the series with its gaps filled, so it may choose more lags than T allows.
        return replace(long_run, width=min(long_run.width, self.nperiods - 1))

    def _deviations(self, series: Array, reach: int) -> Array:
        """Return series (T x p) less their means, as rows with up to ``reach`` zeros in each gap.

        A NaN, such as a coefficient that a period does not identify, deviates by 0.
        """
        deviations = np.nan_to_num(series - np.nanmean(series, axis=0)).T
        return with_zeros_in_gaps(deviations, self._ticks, reach)

    @cached_property
    def _covariance(self) -> Array:
        return self._covariance_of_means(self._coefficients, self._long_run)

    @checked_options
    def robust_cov(self, kind: Literal["fm"] = "fm", maxlags: Lags | None = None) -> pd.DataFrame:
        """Return the estimates' covariance, whose one kind is "fm".

        ``maxlags`` defaults to the fit's.
        """
        if kind != self.cov_type:
            raise ValueError(
                f'Fama-MacBeth regressions have only the covariance kind "fm"; got {kind!r}. For '
                "errors that allow for estimated betas, use fi.twopass or fi.stock_premia."
            )
        long_run = self._resolve_lags(maxlags)
        return self._labelled(self._covariance_of_means(self._coefficients, long_run))

    def _serial_source(self) -> SerialSource:
        def errors_under(variance: Variance) -> Array:
            return np.sqrt(self._covariance_of_means(self._coefficients, variance).diagonal())

        return SerialSource(self._names, self._params, self.nperiods, errors_under)

    def _covariance_of_means(self, series: Array, long_run: Variance) -> Array:
        """Return the covariance of the means of series (T x p), each over its own periods."""
        counts = np.isfinite(series).sum(axis=0)
        if long_run.cosines:
            # The periods are taken in order, since empty ones would spoil the t distribution. The
            # cosines ignore the mean, so estimating it costs no degree of freedom.
            deviations = self._deviations(series, 0)
            divisors = counts * counts
        else:
            reach = long_run.lags
            if long_run.kernel == "qs":
                reach *= _SPECTRAL_REACH
            deviations = self._deviations(series, reach)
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
        alpha: float = 0.05,
        scale: float = 1.0,
        ax: Axes | None = None,
    ) -> Axes | Array:
        """Plot the coefficients over time, each with its mean and that mean's interval.

        Parameters
        ----------
        terms : str or list of str, optional
            The coefficients to draw; by default all.
        window : int, optional
            Also draw the trailing average over this many of the periods used.
        alpha : float
            The significance level: 0.05 draws the 95% intervals of :meth:`conf_int`.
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
        scale = check_scale(scale)
        intervals = self.conf_int(alpha).loc[path.columns].to_numpy() * scale
        path = (path * scale).add_suffix(axis_unit(scale))
        return plot_paths(path, window=window, intervals=intervals, alpha=alpha, ax=ax)

    @checked_options
    def plot_pricing(
        self,
        *,
        labels: bool = True,
        blocks: ByName | None = None,
        scale: float = 1.0,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot realised against fitted mean returns, and return the Axes.

        An asset's fitted mean is that of :meth:`predict`. Both means are over its own rows.

        Parameters
        ----------
        labels : bool
            Whether to name the assets. More than 60 are not named, with a warning.
        blocks : Series or dict, optional
            Each asset's block, by the asset's name. Each block gets its own colour.
        scale : float
            Multiplies the returns: 100 for percent.
        ax : Axes, optional
        """
        means = self._asset_means() * check_scale(scale)
        groups = None if blocks is None else _blocks_by_name(blocks, means.index)
        if labels:
            warn_if_too_many_to_name(self.nassets)
        return plot_pricing(
            means["realised"],
            means["fitted"],
            labels=labels,
            blocks=groups,
            unit=axis_unit(scale),
            ax=ax,
        )

    def _asset_means(self) -> pd.DataFrame:
        """Return each asset's realised and fitted mean return, over its rows that were used."""
        panel = self._panel
        codes = panel.entity_codes[self._periods.fits.solved[panel.date_codes]]
        rows = pd.DataFrame({"realised": self.model.endog, "fitted": self.predict().to_numpy()})
        means = rows.groupby(codes).mean()
        return means.set_axis(panel.entities[means.index], axis=0)

    @checked_options
    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the sample, the average coefficients, and what they mean in words.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        alpha = check_alpha(alpha)
        periods = self._periods
        facts = wording.facts(periods, self.nassets, self.rsquared, self.rsquared_adj)
        facts += wording.error_facts(self._long_run, self.df_resid)
        parts: list[Facts | Table | str] = [
            Facts(facts),
            self._estimates_table(alpha, scale),
            wording.method_note(periods),
        ]
        if self._panel.names:
            answer = ask(
                wording.slopes_question(self._panel),
                "wald_test of all slopes",
                self._slopes_test,
                if_rejected="yes",
                otherwise=NOT_SHOWN,
                level=alpha,
            )
            parts.append(answers_table([answer], alpha))
        notes = [
            wording.traded_note(far_from_means(self._premium_gaps(), alpha), scale),
            *wording.sample_notes(periods, self._long_run),
            *self._serial_notes(scale),
            *self._cautions(),
            wording.known_regressors_note(self._panel),
        ]
        return Summary("Fama-MacBeth regressions", [*parts, *notes])

    def _slopes_test(self) -> HypothesisTest:
        """Test that the average of every coefficient but the intercept is 0."""
        nslopes = len(self._panel.names)
        test = self.wald_test(np.eye(len(self._names))[-nslopes:], use_f=True)
        degrees = nslopes, float(test.df_denom)
        return HypothesisTest(
            "Hotelling test of the slopes",
            "every average slope is 0",
            test.statistic,
            test.pvalue,
            f"F({nslopes}, {test.df_denom:g})",
            degrees,
        )

    def _premium_gaps(self) -> list[PremiumGap]:
        """Return each traded factor's premium beside its mean, over the periods used."""
        if not isinstance(self._panel, BetaPanel):
            return []
        gaps = []
        for name, values in self._panel.traded_factors.items():
            factor = values[self._periods.used]
            if np.isnan(factor).any():
                continue  # its mean would be over other periods than the premium is
            position = self._names.index(name)
            series = np.column_stack([factor, self._coefficients[:, position] - factor])
            covariance = self._covariance_of_means(series, self._long_run)
            mean_error, gap_error = np.sqrt(covariance.diagonal())
            mean, gap = series.mean(axis=0)
            t_ratio = gap / gap_error if gap_error > 0 else 0.0
            pvalue = float(ratio_pvalue(t_ratio, int(self.df_resid)))
            gaps.append(PremiumGap(name, self._params[position], mean, mean_error, t_ratio, pvalue))
        return gaps

    def _cautions(self) -> list[str]:
        cautions = [wording.NOISY_BETAS] if isinstance(self._panel, BetaPanel) else []
        return cautions + super()._cautions()

    def _formula_terms(self) -> list[Term]:
        return terms_of(self._panel)

    @property
    def _frequency(self) -> str | None:
        return return_frequency(self._panel.dates[self._periods.used])

    def _choices(self) -> dict[str, str]:
        panel = self._panel
        choices = {
            "Sample": describe_span(panel.dates[self._periods.used]),
            "Method": "Fama-MacBeth",
            "Weight": panel.weights_name or "ols",
        }
        if isinstance(panel, BetaPanel):
            choices["Window of the betas"] = panel.window_text
        if not self.model.intercept:
            choices["Constant"] = "none"
        if self._periods.absent == "drop_term":
            choices["Absent categories"] = "term dropped"
        return choices

    def _record(self, alpha: float) -> Record:
        panel = self._panel
        dates = panel.dates[self._periods.used]
        facts = {
            "formula": panel.formula,
            "model": type(self.model).__name__,
            "start": str(dates[0]),
            "end": str(dates[-1]),
            "nobs": self.nobs,
            "nperiods": self.nperiods,
            "nassets": self.nassets,
            "dropped_rows": panel.missing_rows,
            "dropped_periods": [str(date) for date in panel.dates[self._periods.dropped]],
            "cov_type": self.cov_type,
            "intercept": self.model.intercept,
            "weights": panel.weights_name,
            "absent": self._periods.absent,
            **self._options,
            "maxlags": self.maxlags,
        }
        if isinstance(panel, BetaPanel):
            facts["window"] = panel.window
            facts["min_obs"] = panel.min_obs
            facts["rows_without_betas"] = panel.rows_without_betas
        can_name_assets = self.nassets <= MAX_LABELLED_ASSETS
        return Record(
            facts,
            partial(self.summary, alpha),
            figures={"rsquared": lambda: self.rsquared, "rsquared_adj": lambda: self.rsquared_adj},
            tests={"slopes_test": self._slopes_test} if panel.names else {},
            plot=lambda ax, scale: self.plot_pricing(labels=can_name_assets, scale=scale, ax=ax),
        )

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {
            table_rows.RSQUARED: lambda: self.rsquared,
            table_rows.RSQUARED_ADJ: lambda: self.rsquared_adj,
            table_rows.NPERIODS: lambda: self.nperiods,
        }

    @classmethod
    def _refitted(cls, state: State) -> FamaMacBethResults:
        with holding_warnings():  # they were given when it was first fitted
            return super()._refitted(state)


def _blocks_by_name(blocks: ByName, assets: pd.Index) -> list[str]:
    """Return each asset's block, from a Series or dict that names the assets."""
    by_name = pd.Series(blocks) if isinstance(blocks, dict) else blocks
    if not isinstance(by_name, pd.Series) or not by_name.index.is_unique:
        raise ValueError("blocks must be a Series or dict with one entry for each asset's name.")
    absent = assets.difference(by_name.index, sort=False)
    if len(absent):
        raise ValueError(f"blocks is matched to the assets by name, but lacks {listing(absent)}.")
    return [str(block) for block in by_name.loc[assets]]
