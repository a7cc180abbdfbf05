"""Frames as users hold them: from polars, or with their dates in a column."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..dates.calendar import are_years, as_dates, as_periods
from ..dates.frequency import are_strays, frequency_code
from ..dates.names import FRAME_DATE_NAMES
from ..dates.stamps import day_numbers, local, refuse_unknown_dates


def from_polars(value: Any) -> Any:
    """A polars or Arrow table or column as pandas or NumPy; anything else unchanged.

    polars' own conversion, which narwhals uses too, would need pyarrow.
    """
    library = type(value).__module__.partition(".")[0]
    if library == "pyarrow":
        converted = value.to_pandas()
        return converted.array if converted.ndim == 1 else converted
    if library != "polars":
        return value
    value = value.collect() if hasattr(value, "collect") else value
    if not hasattr(value, "columns"):
        return _polars_column(value)
    return pd.DataFrame({name: _polars_column(value[name]) for name in value.columns})


def _polars_column(column: Any) -> Any:
    zone = getattr(column.dtype, "time_zone", None)
    values = column.to_numpy()  # in UTC, without the zone
    return pd.DatetimeIndex(values, tz="UTC").tz_convert(zone).array if zone else values


def with_dates(value: Any) -> Any:
    """A table with its dates as the index, and without empty rows that lie off its calendar."""
    return without_strays(_indexed(from_polars(value)))


def without_strays(table: Any) -> Any:
    """A few empty rows between months, as for dividends, would make the table look daily."""
    if not isinstance(table, pd.Series | pd.DataFrame) or not table.size:
        return table
    index = table.index
    if index.dtype.kind in "iuf" or index.nlevels > 1 or frequency_code(index) not in (None, "D"):
        return table
    empty = np.array(pd.isna(table if table.ndim == 1 else table.iloc[:, 0]))
    if not empty.any() or index.hasnans:
        return table
    if table.ndim == 2:
        empty[empty] = table[empty].isna().all(axis=1)
    dates = as_dates(index)
    dates = dates.to_timestamp() if frequency_code(dates) == "D" else dates
    if not isinstance(dates, pd.DatetimeIndex) or empty.sum() > len(empty) / 2:
        return table
    days = day_numbers(local(dates))
    return table[~empty] if are_strays(days, empty) else table


def _indexed(frame: Any) -> Any:
    """Move a frame's dates from its columns to its index, when the rows are only numbered."""
    if not isinstance(frame, pd.DataFrame) or frame.index.dtype.kind not in "iu" or frame.empty:
        return frame
    if _is_dated(frame.index) or not frame.columns.is_unique:
        return frame
    by_name = {_word(name): name for name in frame.columns}
    # Returns are floats, and are not worth the time of a closer look.
    others = [
        name
        for name, dtype in frame.dtypes.items()
        if dtype.kind != "f" or (_word(name) in FRAME_DATE_NAMES)
    ]
    dated = [name for name in others if _is_dated(pd.Index(frame[name]).dropna())]
    named = [name for name in dated if _word(name) in FRAME_DATE_NAMES]
    if len(dated) > 1 and not named:
        raise ValueError(f"The columns {dated} all hold dates. Make one the index, or pass time=.")
    if dated:
        return frame.set_index((named or dated)[0])
    for part, mark in (("month", "-"), ("quarter", "Q")):
        if "year" in by_name and part in by_name:
            keys = frame[[by_name["year"], by_name[part]]]
            text = pd.Index([f"{year:.0f}{mark}{own:.0f}" for year, own in keys.to_numpy(float)])
            return frame.drop(columns=keys.columns).set_axis(as_periods(text), axis=0)
    for name in (name for name in others if _word(name) in FRAME_DATE_NAMES):
        column = pd.Index(frame[name])
        refuse_unknown_dates(column, str(name))
        if are_years(as_periods(column)):
            return frame.set_index(name)
        if column.inferred_type == "string":
            raise ValueError(
                f"The dates in column {name!r}, such as {column[0]!r}, cannot be read without "
                "guessing. Convert them with pandas.to_datetime(..., format=...), or read the "
                "file with fi.read_table."
            )
    return frame


def _word(label: Hashable) -> str:
    """A column's name in lower case; among blocks, a single variable is labelled (name, "")."""
    return "".join(map(str, label if isinstance(label, tuple) else [label])).lower()


def _is_dated(labels: pd.Index) -> bool:
    return isinstance(as_periods(labels.unique()), pd.PeriodIndex | pd.DatetimeIndex)


def as_columns(value: Any, name: str, unnamed: str) -> pd.DataFrame | np.ndarray:
    """A table with a row for each period, from a frame, a series or an array."""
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
