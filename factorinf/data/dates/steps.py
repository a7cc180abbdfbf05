"""Counting periods along a calendar, as lags and windows do.

Weeks and longer periods count by the calendar, so a missing month is a gap. Days count by row,
since weekends and holidays are no gaps. Numbered rows count in their greatest common step.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import warn
from .frequency import MIN_DATES_FOR_PATTERN, SHORTEST_GAP, frequency_code

#: Daily rows that are more days apart than this have a gap between them, and not just holidays.
LONGEST_CLOSURE = 15
_TRADING_DAYS_PER_WEEK = 5
# Row numbers seldom start this high. Serial days since 1924 do, and so do dates run together.
_FIRST_DATE_LIKE_NUMBER = 9000
# Three weeks of numbers show whether two days of every seven are absent.
_MIN_DAYS_FOR_WEEKENDS = 15


def earlier_rows(calendar: pd.Index, steps: int) -> np.ndarray:
    """Return, for each date of a sorted calendar, the row ``steps`` periods before it, or -1."""
    code = frequency_code(calendar)
    if code in ("W", "M", "Q", "Y"):
        return np.asarray(calendar.get_indexer(calendar - steps))
    if calendar.dtype.kind in "iu" and len(calendar) > 1:
        warn_of_unread_numbers(calendar)
        numbers = calendar.to_numpy().astype(np.int64)
        unit = np.gcd.reduce(np.diff(numbers))
        return np.asarray(pd.Index(numbers).get_indexer(numbers - steps * unit))
    rows = np.arange(len(calendar)) - steps
    rows[(rows < 0) | (rows >= len(calendar))] = -1
    if code == "D":
        is_gap = np.diff(calendar.asi8) > LONGEST_CLOSURE
        gaps_so_far = np.concatenate([[0], np.cumsum(is_gap)])
        crosses_a_gap = gaps_so_far[rows] != gaps_so_far
        rows[crosses_a_gap] = -1
    return rows


def calendar_ticks(dates: pd.Index) -> np.ndarray:
    """Number the dates of a sorted calendar so that differences count periods, as lags do."""
    code = frequency_code(dates)
    steps = np.ones(len(dates) - 1, dtype=np.int64)
    if code == "D":
        days = np.diff(dates.asi8)
        trading_days = days * _TRADING_DAYS_PER_WEEK // 7
        steps = np.where(days > LONGEST_CLOSURE, trading_days, 1)
    elif code is not None:
        steps = np.diff(dates.asi8)
    elif dates.dtype.kind in "iu" and len(steps):
        steps = np.diff(dates.to_numpy().astype(np.int64))
        steps //= np.gcd.reduce(steps)
    return np.concatenate([[0], np.cumsum(steps)])


def warn_of_unread_numbers(calendar: pd.Index) -> None:
    """Warn if a sorted calendar's numbers look like dates, whose steps are not gaps.

    Serial days are the usual case. They are not read as dates, since their origin is not known.
    """
    if calendar.dtype.kind not in "iu" or len(calendar) < MIN_DATES_FOR_PATTERN:
        return
    numbers = calendar.to_numpy().astype(np.int64)
    steps = np.diff(numbers)
    unit = np.gcd.reduce(steps)
    if (steps == unit).all():
        return
    are_weeks_apart = np.median(steps) >= SHORTEST_GAP["W"] * unit
    weekdays = len(np.unique(numbers % 7))
    lack_weekends = len(numbers) >= _MIN_DAYS_FOR_WEEKENDS and weekdays == _TRADING_DAYS_PER_WEEK
    if numbers[0] >= _FIRST_DATE_LIKE_NUMBER or are_weeks_apart or lack_weekends:
        gap = int((steps > unit).argmax())
        warn(
            f"The dates are plain numbers, so lags and windows count {steps[gap] // unit} periods "
            f"from {numbers[gap]} to {numbers[gap + 1]}. If they stand for dates, convert them. "
            'For serial days, use pandas.to_datetime(..., unit="D", origin=...) with '
            '"1899-12-30" for a spreadsheet, or "1960-01-01" for Stata and SAS.'
        )
