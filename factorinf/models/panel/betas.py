"""Betas from trailing windows, labelled to join into a long panel."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.rolling import rolling_slopes
from ...data import formula as formulas
from ...data.aligned import Aligned
from ...data.assets import LeftSide
from ...data.dates import earlier_rows, no_common_dates
from ...data.design import Design, Scope, build_design
from ...data.frames import from_polars
from ...data.long import as_table, calendar_ticks, key_column
from ...data.missing import refuse_infinite
from ...data.panel import Rows
from ...data.source import Source, as_numbers, caller_namespace
from ...data.suspicious import check_missing_codes, check_units
from ...errors import check_count, checked_options, listing, warn
from .formulas import LongScope, find_variables, parse


class _Inputs(NamedTuple):
    """Returns by date and asset, the factors' variables, and each cell's row in the result."""

    returns: np.ndarray
    assets: pd.Index
    dates: pd.Index
    variables: Mapping[str, Any]
    slots: np.ndarray
    labels: pd.MultiIndex


@checked_options
def rolling_betas(
    formula: str,
    data: Any,
    window: int,
    min_obs: int | None = None,
    *,
    entity: Any = None,
    time: Any = None,
    prefix: str = "beta_",
) -> Any:
    """Estimate each stock's betas for period t from periods t - ``window`` to t - 1.

    Each window is a least-squares regression on a constant and the factors, over those of its
    periods in which the stock has a return.

    Parameters
    ----------
    formula : str
        Returns on the left and factors on the right, such as ``"ret - rf ~ mkt + smb"``.
    data : DataFrame or mapping
        A long table (pandas or polars) with the factors among its columns, or wide data with the
        returns as columns or blocks.
    window : int
        The length of the window in periods of the calendar, whether or not a stock has them all.
    min_obs : int, optional
        The fewest returns that give a beta; by default the whole ``window``.
    entity, time : str, int or array, optional
        The keys of a long table, unless it has a two-level (entity, time) index. ``time`` alone
        names the date column of a wide one.
    prefix : str
        Put before each factor's name to name its column.

    Returns
    -------
    DataFrame
        A column for each factor, such as ``beta_mkt``, indexed by the data's own entity and time
        labels. It has a row for each row of a long table, or each asset and date of wide data.
        A beta is NaN without ``min_obs`` returns or, with a warning, where the factors are
        collinear. A long polars table gives a polars table, with the keys as columns.
    """
    window = check_count("window", window, 2)
    min_obs = window if min_obs is None else check_count("min_obs", min_obs)
    if not isinstance(prefix, str):
        raise ValueError(f'prefix must be text such as "beta_"; got {prefix!r}.')
    table = from_polars(data)
    long = entity is not None or getattr(getattr(table, "index", None), "nlevels", 1) > 1
    parsed = parse(formula) if long else formulas.parse(formula)
    if not parsed.terms or not parsed.intercept:
        raise ValueError(
            'Rolling betas need at least one factor, and always have an intercept: "ret ~ mkt".'
        )
    inputs = _long(parsed, as_table(table), entity, time) if long else _wide(parsed, table, time)
    design = _factors(parsed, inputs)
    if not len(design.names) < min_obs <= window:
        raise ValueError(
            f"min_obs must lie between the {len(design.names) + 1} coefficients of a regression "
            f"and window={window}; got {min_obs}."
        )
    ticks = calendar_ticks(inputs.dates)
    slopes, singular = rolling_slopes(
        inputs.returns, design.values, ticks, inputs.slots, window, min_obs
    )
    _report(slopes, singular, inputs, design.names, min_obs)
    names = [prefix + name for name in design.names]
    if table is not data and isinstance(entity, str) and isinstance(time, str):
        return _as_polars(data, inputs.labels.names, names, slopes)
    return pd.DataFrame(slopes, inputs.labels, names, copy=False)


def _long(formula: formulas.Formula, table: pd.DataFrame, entity: Any, time: Any) -> _Inputs:
    rows = Rows(table, entity, time)
    keys = rows.layout
    names = formula.left_names + formula.right_names
    variables = find_variables(table, names, formula.text, rows.match)
    scope = LongScope(variables, lambda: keys)
    returns = keys.widen(scope.column(formula.left, len(rows))[0])
    _check_codes({name: variables[name] for name in formula.left_names if name in variables})
    factors = {n: _by_date(variables[n], n, rows) for n in formula.right_names if n in variables}
    _check_codes(factors)
    slots = np.full(returns.shape, -1)
    slots[keys.date_codes, keys.entity_codes] = np.arange(len(rows))
    labels = table.index
    levels = [key is None or (np.ndim(key) == 0 and key not in table) for key in (entity, time)]
    if labels.nlevels != 2 or not all(levels):
        keyed = [rows.entity.name or "entity", rows.time.name or "time"]
        labels = pd.MultiIndex.from_arrays([rows.entity, rows.time], names=keyed)
    return _Inputs(returns, keys.entities, keys.dates, factors, slots, labels)


def _by_date(column: Any, name: str, rows: Rows) -> Any:
    """A factor's one value at each date."""
    if column.ndim > 1:
        return pd.DataFrame({key: _by_date(one, str(key), rows) for key, one in column.items()})
    values, codes = as_numbers(column, name), rows.layout.date_codes
    known = ~np.isnan(values)
    take = slice(None) if known.all() else known
    series = np.full(len(rows.layout.dates), np.nan)
    series[codes[take]] = values[take]
    differs = (series[codes] != values) & known
    if differs.any():
        raise ValueError(
            f"{name!r} differs across entities at {rows.time[differs.argmax()]}, so it is not a "
            "factor. A characteristic goes straight into fi.fama_macbeth."
        )
    return pd.Series(series, rows.layout.dates)


def _wide(formula: formulas.Formula, data: Any, time: Any) -> _Inputs:
    if time is not None:
        table = as_table(data)
        data = table.drop(columns=time, errors="ignore").set_axis(key_column(table, time, "time"))
    source = Source(data, caller_namespace())
    left = [name for name in formula.left_names if name != formulas.REST]
    rest = source.rest(left + formula.right_names) if left != formula.left_names else {}
    assets = {**rest, **source.variables(left, formula.text)}
    if not assets:
        raise ValueError(f"The left side of {formula.text!r} names no numeric data for the assets.")
    factors = source.variables(formula.right_names, formula.text)
    aligned = Aligned({**assets, **factors}, source.index)
    if not aligned.common.any():
        raise no_common_dates(aligned.calendars)
    dates = aligned.dates
    scope = Scope(aligned.variables, source.namespace, lambda steps: earlier_rows(dates, steps))
    returns, names = LeftSide(scope, dates, list(rest)).assets(formula.left)
    if len(names) == 1 and time is None and source.index is not None and dates.dtype.kind in "iu":
        raise ValueError(
            "The data have one column of returns and no dates, so they may be a long table. Name "
            "its keys with entity= and time=, or the dates of a single series with time=."
        )
    _check_codes(aligned.variables)
    first = next(iter(assets))
    own = np.any([aligned.has(n) for n, v in assets.items() if v.ndim == assets[first].ndim], 0)
    slots = np.full(returns.shape, -1)
    slots[own] = np.arange(own.sum() * len(names)).reshape(len(names), -1).T
    entity = getattr(getattr(assets[first], "columns", None), "name", None) or "entity"
    keyed = [entity, aligned.originals[first].name or "time"]
    labels = pd.MultiIndex.from_product([names, aligned.labels(dates[own])], names=keyed)
    variables = {name: aligned.variables[name] for name in factors}
    return _Inputs(returns, names, dates, variables, slots, labels)


def _check_codes(variables: Mapping[str, Any]) -> None:
    for name, value in variables.items():
        values = value.to_numpy()
        if values.dtype.kind == "f":
            check_missing_codes(values, value.columns if value.ndim == 2 else [name])


def _factors(formula: formulas.Formula, inputs: _Inputs) -> Design:
    """The right side at each date, checked against the returns."""
    dates, returns = inputs.dates, inputs.returns
    scope = Scope(inputs.variables, caller_namespace(), lambda steps: earlier_rows(dates, steps))
    design = build_design(formula, scope, len(dates))
    if scope.uses_rows:
        raise ValueError(
            "center() and standardize() use the whole sample, which a rolling beta must not see. "
            "Leave them out."
        )
    refuse_infinite(returns, inputs.assets, dates)
    refuse_infinite(design.values, design.names, dates)
    present, lacking = ~np.isnan(returns), np.isnan(design.values).any(axis=1)
    # No window holds the last date, and the first ones only feed the lags.
    lost = (lacking & present.any(axis=1))[scope.longest_lag : -1]
    if lost.any():
        warn(
            f"The returns of {lost.sum()} dates, first {dates[scope.longest_lag + lost.argmax()]}, "
            f"are in no window, for missing values in {listing(design.missing)}."
        )
    usable = np.flatnonzero(present.any(axis=1) & ~lacking)
    usable = usable[:: max(1, len(usable) // 100)]
    check_units(np.nanmean(returns[usable], axis=1)[:, None], design.values[usable], design.names)
    return design


def _report(
    slopes: np.ndarray, singular: np.ndarray, inputs: _Inputs, names: list[str], min_obs: int
) -> None:
    empty = np.isnan(slopes[:, 0]).all()
    if singular.any():
        entity, time = inputs.labels[singular.argmax()]
        text = (
            f"The factors ({listing(names)}) are constant or collinear in {singular.sum()} "
            f"windows, such as the one for ({entity}, {time})."
        )
        if empty:
            raise ValueError(f"{text} No beta can be estimated; drop the factor at fault.")
        warn(f"{text} Their betas are NaN; a longer window or a larger min_obs may help.")
    elif empty:
        raise ValueError(
            f"No stock has min_obs={min_obs} returns in any window, which is counted by the "
            f"calendar ({len(inputs.dates)} dates, {inputs.dates[0]} to {inputs.dates[-1]}). "
            "Lower min_obs or window."
        )


def _as_polars(data: Any, keys: list[str], names: list[str], slopes: np.ndarray) -> Any:
    import polars

    frame = data.lazy().select(polars.col(key) for key in keys).collect()
    columns = (polars.Series(n, values, nan_to_null=True) for n, values in zip(names, slopes.T))
    return frame.with_columns(*columns)
