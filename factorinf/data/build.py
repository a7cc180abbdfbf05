"""From a formula and data, or from returns and factors, to a sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import check_choice
from . import formula as formulas
from .aligned import Aligned
from .assets import LeftSide, flat_labels
from .dates import earlier_rows, frequency_code, no_common_dates
from .design import Design, Scope, build_design
from .frames import with_dates
from .long import as_table, key_column, to_wide
from .missing import complete_rows, missing_by_column, refuse_infinite
from .sample import COPY_LIMIT, Sample
from .source import Source, as_numbers, caller_namespace
from .suspicious import check_counters, check_missing_codes, check_units

_RISKLESS = "rf="  # how the option is named among the variables, and so in messages


@dataclass
class _Columns:
    """Returns and factors on the union of the inputs' dates, before any row is dropped."""

    aligned: Aligned
    returns: np.ndarray
    assets: pd.Index
    design: Design
    riskless: np.ndarray | None

    def usable(self, subset: Any, missing: str, lags: int = 0) -> tuple[np.ndarray, int]:
        """Mask of the rows to keep, and how many were lost to missing values."""
        aligned = self.aligned
        if not aligned.common.any():
            raise no_common_dates(aligned.calendars)
        expected = aligned.common.copy()
        # Rows that only lack the history for a lag are not missing values.
        expected[: expected.argmax() + lags] = False
        absent = missing_by_column(self.returns, self.assets)
        if len(absent) == len(self.assets) and missing == "drop":
            # In one wide frame, a longer factor history shows as rows without any return.
            expected &= ~np.isnan(self.returns).all(axis=1)
        for name, rows in self.design.missing.items():
            absent[name] = absent.get(name, False) | rows
        if self.riskless is not None:
            absent[_RISKLESS] = np.isnan(self.riskless)
        return complete_rows(absent, aligned.dates, aligned.select(subset), expected, missing)

    def sample(self, rows: np.ndarray, dropped: int, named: bool = True, **origin: Any) -> Sample:
        aligned, names = self.aligned, self.design.names
        dates = aligned.dates if rows.all() else aligned.dates[rows]
        returns, factors = self.returns[rows], self.design.values[rows]
        refuse_infinite(returns, self.assets, dates)
        refuse_infinite(factors, names, dates)
        if self.riskless is not None:
            origin["riskless"] = self.riskless[rows]
            refuse_infinite(origin["riskless"][:, None], [_RISKLESS], dates)
        check_counters(returns, self.assets)
        check_counters(factors, names)
        index, assets = aligned.labels(dates), self.assets if named else None
        return Sample(returns, factors, names, assets, dates, index, dropped, **origin)


def _with_riskless(
    variables: dict[str, Any], rf: Any, index: pd.Index | None = None
) -> tuple[Aligned, np.ndarray | None]:
    """Align the variables, and the riskless rate with them if there is one."""
    if isinstance(rf, str):
        raise ValueError(f"rf={rf!r} is a name, which needs a formula's data. Pass the values.")
    if rf is None or np.isscalar(rf):
        aligned = Aligned(variables, index)
        return aligned, None if rf is None else np.full(len(aligned.dates), rf, dtype=float)
    rate = _as_table(rf, _RISKLESS, "rf")
    if rate.shape[1] != 1:
        raise ValueError(f"rf must be one series; got {rate.shape[1]} columns.")
    aligned = Aligned({**variables, _RISKLESS: rate}, index)
    return aligned, as_numbers(aligned.variables[_RISKLESS], _RISKLESS)[:, 0]


def from_formula(
    text: str,
    data: Any,
    subset: Any = None,
    missing: str = "drop",
    entity: Any = None,
    time: Any = None,
    rf: Any = None,
) -> tuple[Sample, bool]:
    """The sample that a formula describes, and whether the formula keeps its intercept."""
    check_choice("missing", missing, ("drop", "raise"))
    formula = formulas.parse(text)
    left = [name for name in formula.left_names if name != formulas.REST]
    rate = [rf] if isinstance(rf, str) else []
    if entity is None and isinstance(data, pd.DataFrame):
        # Series made from the frame stay with its rows, even if a column becomes its index.
        subset, rf = (
            own.to_numpy() if isinstance(own, pd.Series) and own.index.equals(data.index) else own
            for own in (subset, rf)
        )
    if entity is not None:
        table = as_table(data)
        data = to_wide(table, entity, time, left, formula.right_names + rate)
        subset = _subset_of_long(subset, table, time)
    elif time is not None:
        table = as_table(data)
        data = table.drop(columns=time, errors="ignore").set_axis(key_column(table, time, "time"))
    source = Source(data, caller_namespace())
    assets = source.variables(left, text)
    rest = source.rest(left + formula.right_names + rate) if left != formula.left_names else {}
    factors = source.variables(formula.right_names, text)
    if not assets and not rest:
        raise ValueError(f"The left side of {text!r} names no numeric data for the assets.")
    rf = source.find(rf, text) if rate else rf
    aligned, riskless = _with_riskless({**rest, **assets, **factors}, rf, source.index)
    scope = _scope(aligned, list(factors), source.namespace)
    returns, names = LeftSide(scope, aligned.dates, list(rest)).assets(formula.left)
    design = build_design(formula, scope, len(aligned.dates))
    columns = _Columns(aligned, returns, names, design, riskless)
    rows, dropped = columns.usable(subset, missing, scope.longest_lag)
    if scope.uses_rows:
        scope.rows = rows
        columns.design = build_design(formula, scope, len(aligned.dates))
    # Codes are looked for before arithmetic such as "returns - rf" can disguise them.
    for name, value in aligned.variables.items():
        values = value.to_numpy()
        if values.dtype.kind == "f":
            check_missing_codes(values[rows], value.columns if value.ndim == 2 else [name])
    history = {name: aligned.variables[name].copy() for name in factors}
    sample = columns.sample(rows, dropped, formula=text, history=history)
    check_units(sample.returns, sample.factors, sample.factor_names)
    return sample, formula.intercept


def _subset_of_long(subset: Any, table: pd.DataFrame, time: Any) -> Any:
    """A mask on the rows of a long table, as a mask on its dates."""
    if np.ndim(subset) != 1 or len(subset) != len(table) or np.asarray(subset).dtype != bool:
        return subset
    flags = subset.reindex(table.index) if isinstance(subset, pd.Series) else subset
    by_date = pd.Series(np.asarray(flags), key_column(table, time, "time")).groupby(level=0)
    if (by_date.nunique() > 1).any():
        raise ValueError("subset must take or leave whole dates. To choose assets, filter data.")
    return by_date.first()


def _scope(aligned: Aligned, right: list[str], namespace: Mapping[str, Any]) -> Scope:
    def earlier(steps: int) -> np.ndarray:
        if frequency_code(aligned.dates) != "D" or not right:
            return earlier_rows(aligned.dates, steps)
        # Days are counted on the factors' own calendar, whatever other days the returns have.
        days = np.flatnonzero(np.any([aligned.has(name) for name in right], axis=0))
        before = earlier_rows(aligned.dates[days], steps)
        rows = np.full(len(aligned.dates), -1)
        rows[days] = np.where(before < 0, -1, days[before])
        return rows

    return Scope(aligned.variables, namespace, earlier)


def from_arrays(endog: Any, exog: Any, missing: str, rf: Any = None) -> Sample:
    """The sample of returns (T x N) and factors (T x K)."""
    sample = matched(endog, exog, missing, ("endog", "exog"), rf)
    check_units(sample.returns, sample.factors, sample.factor_names)
    return sample


def matched(endog: Any, exog: Any, missing: str, roles: tuple[str, str], rf: Any = None) -> Sample:
    """Two tables, matched by date if they have dates. ``roles`` are their names in messages."""
    check_choice("missing", missing, ("drop", "raise"))
    endog, exog = _as_table(endog, roles[0], "y1"), _as_table(exog, roles[1], "x1")
    if not endog.size:
        raise ValueError(f"{roles[0]} has no columns.")
    names = [str(name) for name in _labels(exog, "x")]
    named = isinstance(endog, pd.DataFrame)
    if not named and not isinstance(exog, pd.DataFrame) and rf is None and len(endog) == len(exog):
        sample = _from_clean_arrays(endog, exog, names)
        if sample is not None:
            return sample
    aligned, riskless = _with_riskless(dict(zip(roles, (endog, exog))), rf)
    returns, factors = (as_numbers(aligned.variables[role], role) for role in roles)
    design = Design(factors, names, missing_by_column(factors, names), None)
    columns = _Columns(aligned, returns, pd.Index(_labels(endog, "y")), design, riskless)
    rows, dropped = columns.usable(None, missing)
    check_missing_codes(returns[rows], columns.assets)
    check_missing_codes(factors[rows], names)
    return columns.sample(rows, dropped, named)


def _labels(table: pd.DataFrame | np.ndarray, letter: str) -> list[Any]:
    if isinstance(table, pd.DataFrame):
        return flat_labels(table.columns)
    return [f"{letter}{i + 1}" for i in range(table.shape[1])]


def _as_table(value: Any, name: str, unnamed: str) -> pd.DataFrame | np.ndarray:
    value = with_dates(value)
    if isinstance(value, pd.Series):
        return value.to_frame(unnamed if value.name is None else value.name)
    if not isinstance(value, pd.DataFrame):
        if np.ma.isMaskedArray(value):
            value = np.ma.filled(value.astype(float), np.nan)
        value = np.asarray(value)
        value = value[:, None] if value.ndim == 1 else value
    if value.ndim != 2 or not len(value):
        raise ValueError(
            f"{name} must be a table with a row for each period; got shape {value.shape}. "
            "A formula goes to from_formula."
        )
    return value


def _from_clean_arrays(endog: np.ndarray, exog: np.ndarray, names: list[str]) -> Sample | None:
    """The common case of finite arrays, without pandas and without copying large returns."""
    if endog.dtype.kind not in "fiu" or exog.dtype.kind not in "fiu":
        return None
    lowest = endog.min()
    if not (np.isfinite(lowest) and np.isfinite(endog.max()) and np.isfinite(exog).all()):
        return None
    returns = endog.astype(float, copy=endog.size <= COPY_LIMIT)
    rows = pd.RangeIndex(len(returns))
    sample = Sample(returns, exog.astype(float), names, None, rows, rows)
    check_missing_codes(returns, None, lowest)
    check_missing_codes(sample.factors, names)
    return sample
