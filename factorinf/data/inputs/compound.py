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
# A series that typically moves by more than 25% a period is in percent, or is no return.
_MAX_TYPICAL_RETURN = 0.25
# The variance of a series' changes over that of its levels is 2 (1 - autocorrelation), so this
# stands for an autocorrelation above 0.9. A short series cannot show that.
_LEVEL_VARIANCE_RATIO = 0.2
_MIN_CHANGES = 25
_RISKLESS_NAME = re.compile(r"r_?f(ree)?|risk_?free", re.IGNORECASE)


def compound(table: Labelled, freq: str, name: str) -> Labelled:
    """Return ``prod(1 + r) - 1`` over each complete period; NaN if any of its returns is."""
    calendar = as_calendar(table.index, name)
    code = frequency_code(calendar)
    if code == freq:
        return table  # with its own labels, which show whether its periods are fiscal ones
    table = table.set_axis(calendar, axis=0).sort_index()
    if code is None or code == "W" or is_finer(freq, code):
        raise ValueError(
            f"{name!r} is {describe_kind(table.index)} and cannot be compounded to freq={freq!r}: "
            "its rows must be dated and fit inside the longer periods."
        )
    values = as_numbers(table, name).reshape(len(table), -1)
    names = table.columns if table.ndim == 2 else [name]
    _refuse_other_than_decimals(values, names)
    _warn_of_levels(values, names)

    period_of_row = table.index.asfreq(freq)
    first_rows = np.flatnonzero(~period_of_row.duplicated())
    periods = period_of_row[first_rows]
    compounded = np.multiply.reduceat(1 + values, first_rows, axis=0) - 1
    is_complete = _complete_periods(table.index, periods, first_rows)
    if table.ndim == 1:
        return pd.Series(compounded[is_complete, 0], periods[is_complete], name=table.name)
    return pd.DataFrame(compounded[is_complete], periods[is_complete], table.columns)


def _refuse_other_than_decimals(values: np.ndarray, names: Sequence[Hashable]) -> None:
    for column, name in zip(values.T, names):
        column = column[~np.isnan(column)]
        if len(column) and (column.min() < -1 or np.median(np.abs(column)) > _MAX_TYPICAL_RETURN):
            raise ValueError(
                f"{name!r} runs from {column.min():g} to {column.max():g}, so it does not hold "
                "returns in decimals and cannot be compounded. Divide percent by 100; bring "
                "levels and other series to the lower frequency yourself."
            )


def _warn_of_levels(values: np.ndarray, names: Sequence[Hashable]) -> None:
    """Warn of yields and ratios, which are small like returns, but persistent."""
    levels = [name for name, column in zip(names, values.T) if _is_level(column, name)]
    if levels:
        warn(
            f"{listing(levels)} moves too slowly for a return, but was compounded like one. That "
            "is right only for a riskless rate per period; take a yield or a ratio at the end of "
            "each period instead."
        )


def _is_level(column: np.ndarray, label: Hashable) -> bool:
    name = label[0] if type(label) is tuple else label
    if _RISKLESS_NAME.fullmatch(str(name)):
        return False  # it is persistent too, but does compound
    changes = np.diff(column)
    if np.isfinite(changes).sum() < _MIN_CHANGES:
        return False
    return bool(np.nanvar(changes) < _LEVEL_VARIANCE_RATIO * np.nanvar(column))


def _complete_periods(
    dates: pd.PeriodIndex, periods: pd.PeriodIndex, first_rows: np.ndarray
) -> np.ndarray:
    """Return a mask of the periods that lack no date. ``first_rows`` are where each starts."""
    if frequency_code(dates) == "D":
        return _complete_in_trading_days(dates, periods, first_rows)
    first = periods.asfreq(dates.freq, "start").asi8
    last = periods.asfreq(dates.freq, "end").asi8
    rows_per_period = np.diff([*first_rows, len(dates)])
    return np.asarray(rows_per_period == last - first + 1)


def _complete_in_trading_days(
    dates: pd.PeriodIndex, periods: pd.PeriodIndex, first_rows: np.ndarray
) -> np.ndarray:
    """Return a mask of the periods that daily data cover from end to end.

    Holidays are not known, so only the ends of each unbroken run of data are checked. A period
    there counts if it lacks no weekday at that end but New Year's Day.
    """
    days = dates.asi8.astype("datetime64[D]")
    years = np.unique(days.astype("datetime64[Y]"))
    new_years_days = np.busday_offset(years.astype("datetime64[D]"), 0, roll="forward")
    period_starts = periods.asfreq(dates.freq, "start").asi8.astype("datetime64[D]")
    period_ends = periods.asfreq(dates.freq, "end").asi8.astype("datetime64[D]")
    rows_before_gaps = np.flatnonzero(np.diff(dates.asi8) > LONGEST_CLOSURE)
    is_complete = np.ones(len(periods), dtype=bool)

    run_starts = [0, *(rows_before_gaps + 1)]
    opening = np.searchsorted(first_rows, run_starts, side="right") - 1
    missed = np.busday_count(period_starts[opening], days[run_starts], holidays=new_years_days)
    is_complete[opening[missed > 0]] = False

    run_ends = [*rows_before_gaps, len(days) - 1]
    closing = np.searchsorted(first_rows, run_ends, side="right") - 1
    missed = np.busday_count(
        days[run_ends] + _DAY, period_ends[closing] + _DAY, holidays=new_years_days
    )
    is_complete[closing[missed > 0]] = False
    return is_complete
