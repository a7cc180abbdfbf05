"""Frames as users hold them: from polars, or with their dates in a column."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..dates.calendar import are_years, as_periods
from ..dates.names import FRAME_DATE_NAMES


def from_polars(value: Any) -> Any:
    """A polars frame or series as pandas or NumPy, without needing pyarrow; else unchanged."""
    if type(value).__module__.partition(".")[0] != "polars":
        return value
    value = value.collect() if hasattr(value, "collect") else value
    if not hasattr(value, "columns"):
        return value.to_numpy()
    return pd.DataFrame({name: value[name].to_numpy() for name in value.columns})


def with_dates(value: Any) -> Any:
    """Move a frame's dates from its columns to its index, when the rows are only numbered."""
    frame = from_polars(value)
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
