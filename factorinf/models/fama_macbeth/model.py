"""Fama-MacBeth regressions on a long panel of stocks, or on rolling betas."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...aliases import Absent, ByName, Data, Kernel, Key, Lags, Missing, Subset, Tabular
from ...core.linalg import Array
from ...data.inputs.frames import from_polars_or_arrow
from ...data.samples.from_betas import panel_from_betas
from ...data.samples.from_long import panel_from_arrays, panel_from_formula
from ...data.samples.new_data import new_regressors
from ...data.samples.panel import BetaPanel, Panel
from ...data.samples.rolling_sample import is_long, parse_for, rolling_sample
from ...errors import check_choice, check_flag, checked_options, listing, warn
from ...inference.lags import dependence_asked, lag_options
from ...persist import State
from ..rolling_betas import BETA_PREFIX, trailing_betas
from ..shared.model import Model
from .periods import Periods, coefficient_names
from .results import FamaMacBethResults

# Lags draw a warning if a smaller share of the periods directly follow another by the calendar.
_MIN_ADJACENT_SHARE = 0.5


class FamaMacBeth(Model, kind="fama-macbeth"):
    """Regress returns on characteristics or betas in each period, and average the coefficients.

    Each cross-section uses the stocks that are there. A period with fewer stocks than
    coefficients, or with collinear regressors, is dropped whole, with a warning.
    ``fi.fama_macbeth(formula, data)`` is short for :meth:`from_formula`.

    Parameters
    ----------
    endog : Series or array
        Returns, with a row for each entity and date. Other pandas inputs are matched to these rows
        by label.
    exog : DataFrame, Series or array
        Regressors, without a constant column.
    entity, time : str, int or array, optional
        Levels of the index, or a value for each row. By default the index is (entity, time).
    weights : Series or array, optional
        Positive weights on the squared residuals within each period, such as market values.
    intercept : bool
        Whether the cross-sections have an intercept.
    missing : {"raise", "drop"}
        What to do with rows that lack a value.
    absent : {"drop_period", "drop_term"}
        What to do with a period in which a category has no stock. "drop_term" keeps it, and
        averages each coefficient over the periods that identify it.
    """

    @checked_options
    def __init__(
        self,
        endog: Tabular | Panel,
        exog: Tabular | None,
        *,
        entity: Key = None,
        time: Key = None,
        weights: Tabular | None = None,
        intercept: bool = True,
        missing: Missing = "raise",
        absent: Absent = "drop_period",
    ) -> None:
        intercept = check_flag("intercept", intercept)
        if not isinstance(endog, Panel):
            endog = panel_from_arrays(endog, exog, entity, time, weights, missing)
        self._prepare(endog, intercept, check_choice("absent", absent, Absent))
        for note in self._periods.notes():
            warn(note)

    @property
    def _names(self) -> list[str]:
        return coefficient_names(self._panel, self.intercept)

    def _prepare(self, panel: Panel, intercept: bool, absent: Absent) -> None:
        """Run the cross-sections, without warnings. Loading a saved model calls this too."""
        self._panel = panel
        self._absent = absent
        self._endog_name = panel.response
        self.intercept = intercept
        self.formula = panel.formula
        self._check_names()
        self._periods = Periods(panel, intercept, absent)
        self._keep_rows_used()

    def _check_names(self) -> None:
        if not self._names:
            raise ValueError('The model has no regressors. Name at least one: "ret ~ size".')
        repeated = pd.Index(self._names).duplicated()
        if repeated.any():
            raise ValueError(
                f"Two regressors are named {listing(np.array(self._names)[repeated])}. Drop or "
                "rename one; the model has its own intercept."
            )

    def _keep_rows_used(self) -> None:
        """Set the data and its counts from the rows of the periods that were estimated."""
        panel = self._panel
        # A slice spares a copy of the panel when no row is dropped.
        self._rows: Array | slice = slice(None)
        if self._periods.counts[self._periods.dropped].any():
            self._rows = self._periods.fits.solved[panel.date_codes]
        values = panel.values[self._rows]
        self.weights = None if panel.weights is None else panel.weights[self._rows]
        for array in (values, self.weights):
            if array is not None:
                array.flags.writeable = False
        self.endog = values[:, -1]
        self.exog = values[:, :-1]
        self.nobs = len(values)
        self.nperiods = len(self._periods.used)
        self.nassets = int(np.count_nonzero(np.bincount(panel.entity_codes[self._rows])))

    @classmethod
    @checked_options
    def from_formula(
        cls,
        formula: str,
        data: Data,
        subset: Subset = None,
        *,
        entity: Key = None,
        time: Key = None,
        weights: Tabular | None = None,
        missing: Missing = "drop",
        absent: Absent = "drop_period",
        window: int | str | None = None,
        min_obs: int | None = None,
    ) -> FamaMacBeth:
        """Build the model from a formula such as ``"ret - rf ~ lag(size) + C(industry)"``.

        With ``window``, the right side holds factors, as in ``"returns ~ mkt"``. Each period's
        returns are then regressed on their betas from the periods before it.

        Parameters
        ----------
        formula : str
            The return on the left and the regressors on the right; ``- 1`` removes the intercept.
            ``lag(x, n)`` is the same entity's value n periods earlier by the calendar. A formula
            is code, as in patsy: do not pass one from someone you do not trust.
        data : pandas or polars DataFrame, or mapping
            A row for each entity and date, in any order. With ``window`` the data may also be
            wide, as in :func:`twopass`, with NaN where an asset has no return.
        subset : boolean mask of rows, or slice or list of dates, optional
            The rows to use. Lags and betas are taken first, so they can draw on earlier rows.
        entity, time : str, int or array, optional
            Columns, levels of the index, or a value for each row. By default the index is
            (entity, time). ``time`` alone names the date column of a wide table.
        weights : str, Series or array, optional
            Positive weights within each period: a column, an expression such as ``"lag(me)"``,
            or the values. For wide data they are a DataFrame by date and asset.
        missing : {"drop", "raise"}
            What to do with rows that lack a value.
        absent : {"drop_period", "drop_term"}
            As in :class:`FamaMacBeth`.
        window : int or str, optional
            The betas for period t come from periods t - ``window`` to t - 1, as in
            :func:`rolling_betas`. Their regressions keep their constant, even with ``- 1``.
        min_obs : int, optional
            The fewest returns in a window that give a beta; by default the whole ``window``.

        Examples
        --------
        >>> returns = fi.datasets.load_french()["returns"].stack().rename_axis(["date", "id"])
        >>> long = returns.rename("ret").reset_index()
        >>> fit = fi.fama_macbeth("ret ~ lag(ret)", long, entity="id", time="date").fit(maxlags=6)
        >>> fit.nperiods
        818
        >>> fi.fama_macbeth("returns ~ mkt", fi.datasets.load_french(), window=60).fit().nperiods
        759
        """
        table = from_polars_or_arrow(data)
        if window is None:
            _check_needs_no_window(table, entity, min_obs)
            panel, intercept = panel_from_formula(
                formula, table, subset, entity, time, weights, missing
            )
            return cls(panel, None, intercept=intercept, absent=absent)

        parsed = parse_for(formula, table, entity)
        if not parsed.terms:
            raise ValueError('window= needs at least one factor for the betas: "returns ~ mkt".')
        sample = rolling_sample(parsed, table, entity, time)
        panel = panel_from_betas(
            parsed,
            table,
            sample,
            trailing_betas(sample, window, min_obs),
            subset=subset,
            time=time,
            weights=weights,
            missing=missing,
            window=window,
            min_obs=min_obs,
        )
        return cls(panel, None, intercept=parsed.intercept, absent=absent)

    @checked_options
    def fit(
        self,
        *,
        maxlags: Lags = 0,
        kernel: Kernel = "bartlett",
        prewhiten: bool = False,
        cov_kwds: Mapping[str, object] | None = None,
    ) -> FamaMacBethResults:
        """Average the periods' coefficients, and take the errors from their variation.

        Parameters
        ----------
        maxlags : int or "auto"
            Newey-West lags, counted by the calendar; "auto" is Newey and West's (1994) choice.
        kernel, prewhiten
            As in :meth:`TwoPass.fit`.
        cov_kwds : dict, optional
            ``maxlags``, ``kernel`` and ``prewhiten`` as a dict, as statsmodels takes them.
        """
        lags = lag_options(maxlags, kernel, prewhiten, cov_kwds)
        results = FamaMacBethResults(self, self._periods, lags)
        if dependence_asked(lags) and lags["kernel"] != "cosine":  # cosines ignore the calendar
            self._warn_of_spaced_periods()
        return results

    def _warn_of_spaced_periods(self) -> None:
        steps = np.diff(self._periods.ticks)
        if np.mean(steps == 1) < _MIN_ADJACENT_SHARE:
            warn(
                f"Lags are counted by the calendar, on which most of these periods are not "
                f"adjacent but about {np.median(steps):g} apart. To count the periods themselves, "
                "number them 1, 2, 3 and so on in the time column."
            )

    @cached_property
    def _design(self) -> Array:
        return np.column_stack([np.ones(self.nobs), self.exog]) if self.intercept else self.exog

    def _weighted(self, values: Array) -> Array:
        return values if self.weights is None else values * self.weights

    def loglike(self, params: ByName) -> float:
        """The pooled least-squares criterion, ``-sum(w (y - x'b)^2) / 2``.

        It is not a likelihood, and the estimate is not its maximum: pooling weights each period's
        coefficients by ``X'WX``, whereas Fama and MacBeth weight them equally.
        """
        residuals = self.endog - self._design @ self._vector(params)
        return -0.5 * (self._weighted(residuals) @ residuals)

    def score(self, params: ByName) -> Array:
        """The gradient of :meth:`loglike`."""
        residuals = self.endog - self._design @ self._vector(params)
        return self._weighted(residuals) @ self._design

    def hessian(self, params: ByName) -> Array:
        """The Hessian of :meth:`loglike`."""
        self._vector(params)  # only checks them: the Hessian is the same everywhere
        return -self._weighted(self._design.T) @ self._design

    def predict(self, params: ByName, exog: Data = None, transform: bool = True) -> pd.Series:
        """Expected returns at ``params``, for the rows used or for the new rows in ``exog``.

        New data go through the model's formula, unless ``transform`` is False. A new row that
        lacks a value, or the history for a lag, gives NaN.

        For a model with a ``window``, new rows hold betas: in columns such as ``beta_mkt``, as
        :func:`rolling_betas` returns them, or under the factors' names if ``transform`` is False.
        """
        vector = self._vector(params)
        if exog is None:
            values = self.exog
            index = self._panel.index[self._rows]
        elif isinstance(self._panel, BetaPanel) and transform:
            values, index = _new_betas(self._panel, exog)
        else:
            values, index = new_regressors(self._panel, exog, transform)
        level = vector[0] if self.intercept else 0.0
        slopes = vector[1:] if self.intercept else vector
        return pd.Series(level + values @ slopes, index)

    def _state(self) -> State:
        return {"panel": self._panel, "intercept": self.intercept, "absent": self._absent}

    @classmethod
    def _from_state(cls, state: State) -> FamaMacBeth:
        model = cls.__new__(cls)  # its warnings were given when it was first built
        model._prepare(**state)  # noqa: SLF001
        return model


def _check_needs_no_window(table: Data, entity: Key, min_obs: int | None) -> None:
    """Refuse the data and options that make sense only for rolling betas."""
    if not is_long(table, entity):
        raise ValueError(
            "These data name no entity for each row. If they are wide, with a column for each "
            "asset, pass window=60 to regress each period's returns on betas from the 60 periods "
            "before it. If they are a long table, name its keys with entity= and time=, or give it "
            "a two-level (entity, time) index."
        )
    if min_obs is not None:
        raise ValueError("min_obs= counts the returns behind a rolling beta, so it needs window=.")


def _new_betas(panel: BetaPanel, exog: Data) -> tuple[Array, pd.Index | None]:
    """Return new rows of betas, with their labels if they have any.

    A column under a factor's own name is not read, since it may hold that factor's returns.
    """
    names = [BETA_PREFIX + name for name in panel.names]
    try:
        return new_regressors(replace(panel, names=names), exog, transform=False)
    except ValueError as error:
        raise ValueError(
            f"{error} This model predicts from betas, which fi.rolling_betas gives for new data. "
            "For betas under the factors' own names, pass transform=False."
        ) from None
