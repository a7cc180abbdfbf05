"""Frames as users hold them: from polars or Arrow, or with their dates in a column."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..dates.calendar import are_years, as_periods
from ..dates.frequency import are_strays, frequency_code
from ..dates.labels import are_quarter_numbers, as_dates
from ..dates.names import FRAME_DATE_NAMES
from ..dates.stamps import day_numbers, refuse_unknown_dates
from ..dates.zones import local_stamps

# What stands between a year and each kind of part, as in 1963m7 and 1963Q3.
_SEPARATOR_BY_PART = {"month": "m", "quarter": "Q"}


def from_polars_or_arrow(value: Any) -> Any:
    """Convert a polars or Arrow table or column to pandas or NumPy; leave anything else alone.

    polars' own conversion, which narwhals uses too, would need pyarrow.
    """
    library = type(value).__module__.partition(".")[0]
    if library == "pyarrow":
        converted = value.to_pandas()
        return converted.array if converted.ndim == 1 else converted
    if library != "polars":
        return value
    if hasattr(value, "collect"):  # a lazy frame
        value = value.collect()
    if not hasattr(value, "columns"):
        return _polars_column(value)
    return pd.DataFrame({name: _polars_column(value[name]) for name in value.columns})


def _polars_column(column: Any) -> Any:
    values = column.to_numpy()  # timestamps come in UTC, without their zone
    zone = getattr(column.dtype, "time_zone", None)
    if zone:
        return pd.DatetimeIndex(values, tz="UTC").tz_convert(zone).array
    return values


def with_dates(value: Any) -> Any:
    """Return a table with its dates as the index, and without empty rows off its calendar.

    Anything that is not a table is returned as it is.
    """
    return _without_strays(_indexed_by_date(from_polars_or_arrow(value)))


def as_columns(value: Any, name: str, unnamed: str) -> pd.DataFrame | np.ndarray:
    """Return a frame, a series or an array as a table with a row for each period.

    ``name`` is the argument's name, for messages. A Series without a name is called ``unnamed``.
    """
    value = with_dates(value)
    if isinstance(value, pd.Series):
        return value.to_frame(unnamed if value.name is None else value.name)
    if not isinstance(value, pd.DataFrame):
        if np.ma.isMaskedArray(value):
            value = np.ma.filled(value.astype(float), np.nan)
        value = np.asarray(value)
        if value.ndim == 1:
            value = value[:, None]
    if value.ndim != 2 or not len(value):
        raise ValueError(
            f"{name} must be a table with a row for each period; got shape {value.shape}. "
            "A formula goes to from_formula."
        )
    return value


def _without_strays(table: Any) -> Any:
    """Drop a few empty rows between months, as for dividends, which make a table look daily."""
    if not isinstance(table, pd.Series | pd.DataFrame) or not table.size:
        return table
    index = table.index
    if index.dtype.kind in "iuf" or index.nlevels > 1 or frequency_code(index) not in (None, "D"):
        return table
    # The first column rules out most rows, without a pass over the whole table.
    first_column = table if table.ndim == 1 else table.iloc[:, 0]
    empty = np.array(pd.isna(first_column))
    if not empty.any() or index.hasnans:
        return table
    if table.ndim == 2:
        empty[empty] = table[empty].isna().all(axis=1)
    dates = as_dates(index)
    if frequency_code(dates) == "D":
        dates = dates.to_timestamp()
    is_mostly_empty = empty.sum() > len(empty) / 2
    if not isinstance(dates, pd.DatetimeIndex) or is_mostly_empty:
        return table
    days = day_numbers(local_stamps(dates))
    return table[~empty] if are_strays(days, empty) else table


def _indexed_by_date(frame: Any) -> Any:
    """Move a frame's dates from its columns to its index, when the rows are only numbered."""
    if not isinstance(frame, pd.DataFrame) or frame.index.dtype.kind not in "iu" or frame.empty:
        return frame
    if _are_dates(frame.index) or not frame.columns.is_unique:
        return frame
    date_columns = _date_columns(frame)
    if date_columns:
        return frame.set_index(date_columns[0])
    indexed = _indexed_by_year_and_part(frame)
    if indexed is not None:
        return indexed
    return _indexed_by_year(frame)


def _date_columns(frame: pd.DataFrame) -> list[Hashable]:
    """Return the columns that hold dates; only those that are named like dates, if any are."""
    # Returns are floats, and are not worth the time of a closer look.
    candidates = [
        label for label, dtype in frame.dtypes.items() if dtype.kind != "f" or _has_date_name(label)
    ]
    columns = {label: pd.Index(frame[label]).dropna() for label in candidates}
    # Numbers such as 19633 may stand beside finer dates, so they are left to the last resort.
    dated = [
        label
        for label, column in columns.items()
        if _are_dates(column) and not are_quarter_numbers(column)
    ]
    named = [label for label in dated if _has_date_name(label)]
    if named:
        return named
    if len(dated) > 1:
        raise ValueError(f"The columns {dated} all hold dates. Make one the index, or pass time=.")
    return dated


def _indexed_by_year_and_part(frame: pd.DataFrame) -> pd.DataFrame | None:
    """Index a frame by its columns ``year`` and ``month`` or ``quarter``; None if it has none."""
    label_by_name = {_plain_name(label): label for label in frame.columns}
    for part, separator in _SEPARATOR_BY_PART.items():
        if "year" in label_by_name and part in label_by_name:
            keys = frame[[label_by_name["year"], label_by_name[part]]]
            texts = [f"{year:.0f}{separator}{number:.0f}" for year, number in keys.to_numpy(float)]
            return frame.drop(columns=keys.columns).set_axis(as_periods(pd.Index(texts)), axis=0)
    return None


def _indexed_by_year(frame: pd.DataFrame) -> pd.DataFrame:
    """Index a frame by a column of years or of quarters such as 19633, if named like a date.

    This is the last resort, so a column with such a name whose dates cannot be read is refused.
    """
    for label in filter(_has_date_name, frame.columns):
        column = pd.Index(frame[label])
        refuse_unknown_dates(column, str(label))
        if are_years(as_periods(column)) or are_quarter_numbers(column):
            return frame.set_index(label)
        if column.inferred_type == "string":
            raise ValueError(
                f"The dates in column {label!r}, such as {column[0]!r}, cannot be read without "
                "guessing. Convert them with pandas.to_datetime(..., format=...), or read the "
                "file with fi.read_table."
            )
    return frame


def _plain_name(label: Hashable) -> str:
    """Return a column's name in lower case. Among blocks, a variable's label is (name, "")."""
    parts = label if isinstance(label, tuple) else [label]
    return "".join(map(str, parts)).lower()


def _has_date_name(label: Hashable) -> bool:
    return _plain_name(label) in FRAME_DATE_NAMES


def _are_dates(labels: pd.Index) -> bool:
    return isinstance(as_periods(labels.unique()), pd.PeriodIndex | pd.DatetimeIndex)
