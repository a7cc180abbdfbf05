"""Returns compounded to a lower frequency."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ...aliases import Labelled
from ...errors import listing, warn
from ..dates.calendar import as_calendar, describe_kind
from ..dates.frequency import frequency_code, is_finer
from ..dates.steps import LONGEST_CLOSURE
from .numbers import as_numbers

_DAY = np.timedelta64(1, "D")


def compound(table: Labelled, freq: str, name: str) -> Labelled:
    """``prod(1 + r) - 1`` over each complete period; NaN where any of its returns is missing."""
    table = table.set_axis(as_calendar(table.index, name), axis=0).sort_index()
    code = frequency_code(table.index)
    if code == freq:
        return table
    if code is None or code == "W" or is_finer(freq, code):
        raise ValueError(
            f"{name!r} is {describe_kind(table.index)} and cannot be compounded to freq={freq!r}: "
            "its rows must be dated and fit inside the longer periods."
        )
    values = as_numbers(table, name).reshape(len(table), -1)
    names = table.columns if table.ndim == 2 else [name]
    _refuse_other_than_decimals(values, names)
    _warn_of_levels(values, names)
    periods = table.index.asfreq(freq)
    starts = np.flatnonzero(~periods.duplicated())
    growth = np.multiply.reduceat(1 + values, starts, axis=0) - 1
    complete = _complete(table.index, periods[starts], starts)
    growth, periods = growth[complete], periods[starts][complete]
    if table.ndim == 1:
        return pd.Series(growth[:, 0], periods, name=table.name)
    return pd.DataFrame(growth, periods, table.columns)


def _refuse_other_than_decimals(values: np.ndarray, names: Sequence[Hashable]) -> None:
    for column, name in zip(values.T, names):
        column = column[~np.isnan(column)]
        if len(column) and (column.min() < -1 or np.median(np.abs(column)) > 0.25):
            raise ValueError(
                f"{name!r} runs from {column.min():g} to {column.max():g}, so it does not hold "
                "returns in decimals and cannot be compounded. Divide percent by 100; bring "
                "levels and other series to the lower frequency yourself."
            )


def _warn_of_levels(values: np.ndarray, names: Sequence[Hashable]) -> None:
    """Yields and ratios are small like returns, but persistent; so is the riskless rate."""
    levels = [
        name
        for name, column in zip(names, values.T)
        if np.isfinite(np.diff(column)).sum() > 24
        and not re.fullmatch(
            r"r_?f(ree)?|risk_?free", str(name[0] if type(name) is tuple else name), re.I
        )
        and np.nanvar(np.diff(column)) < 0.2 * np.nanvar(column)
    ]
    if levels:
        warn(
            f"{listing(levels)} moves too slowly for a return, but was compounded like one. That "
            "is right only for a riskless rate per period; take a yield or a ratio at the end of "
            "each period instead."
        )


def _complete(dates: pd.PeriodIndex, periods: pd.PeriodIndex, starts: np.ndarray) -> np.ndarray:
    first, last = (periods.asfreq(dates.freq, how).asi8 for how in ("start", "end"))
    counts = np.diff([*starts, len(dates)])
    if frequency_code(dates) != "D":
        return np.asarray(counts == last - first + 1)
    # Holidays are not known. Where the data start, stop or break off for long, a period counts
    # only if it lacks no weekday at that end but New Year's Day.
    days = dates.asi8.astype("datetime64[D]")
    years = np.unique(days.astype("datetime64[Y]"))
    holidays = np.busday_offset(years.astype("datetime64[D]"), 0, roll="forward")
    complete = np.ones(len(periods), dtype=bool)
    breaks = np.flatnonzero(np.diff(dates.asi8) > LONGEST_CLOSURE)
    for rows, at_start in (([0, *(breaks + 1)], True), ([*breaks, len(days) - 1], False)):
        period = np.searchsorted(starts, rows, side="right") - 1
        edge = (first if at_start else last)[period].astype("datetime64[D]")
        begin, end = (edge, days[rows]) if at_start else (days[rows] + _DAY, edge + _DAY)
        complete[period[np.busday_count(begin, end, holidays=holidays) > 0]] = False
    return complete
