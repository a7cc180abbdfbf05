"""The dates that ``subset=`` names."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from ...errors import warn
from .calendar import describe_kind, describe_span
from .frequency import frequency_code
from .labels import spelt_period

# 01/07/1963 could be January or July, so the year must come first or the month be a word.
_UNAMBIGUOUS_DATE = r"\d{4}|.*[A-Za-z]{3}.*\d{4}"
_QUARTER_NUMBER = r"(?P<year>\d{4})(?P<quarter>[1-4])(\.0)?"  # 19633
# As a month and as a quarter, 196302 falls in different quarters.
_MONTH_OR_QUARTER = r"\d{4}0[2-4]"


def rows_between(calendar: pd.Index, start: object, stop: object) -> np.ndarray:
    """Return a mask of a sorted calendar from ``start`` to ``stop``, both included.

    None leaves that end open.
    """
    if not isinstance(calendar, pd.PeriodIndex):
        return _labels_between(calendar, start, stop)
    mask = np.ones(len(calendar), dtype=bool)
    if start is not None:
        mask &= calendar >= _as_period(start, calendar).asfreq(calendar.freq, "start")
    if stop is not None:
        mask &= calendar <= _as_period(stop, calendar).asfreq(calendar.freq, "end")
    return mask


def _labels_between(labels: pd.Index, start: object, stop: object) -> np.ndarray:
    mask = np.zeros(len(labels), dtype=bool)
    try:
        mask[labels.slice_indexer(start, stop)] = True
    except (KeyError, TypeError) as error:
        raise ValueError(
            f"Cannot select {start!r} to {stop!r}: the rows are {describe_kind(labels)} "
            f"({describe_span(labels)})."
        ) from error
    return mask


def on_calendar(labels: pd.Index, calendar: pd.Index) -> pd.Index:
    """Convert dates of any kind to periods of a calendar; each must fit inside one period."""
    if not isinstance(calendar, pd.PeriodIndex):
        return labels
    periods = [_as_period(label, calendar) for label in labels]
    for period in periods:
        if period.asfreq(calendar.freq, "start") != period.asfreq(calendar.freq, "end"):
            raise ValueError(
                f"subset lists {period}, which is longer than one {describe_kind(calendar)} row. "
                'For a range, pass slice("1963", "2006").'
            )
    return pd.PeriodIndex([period.asfreq(calendar.freq) for period in periods], freq=calendar.freq)


def _as_period(date: object, calendar: pd.PeriodIndex) -> pd.Period:
    if isinstance(date, pd.Period):
        return date
    # The number 1963.10 is October, though it prints as 1963.1.
    has_fraction = isinstance(date, float | np.floating) and not float(date).is_integer()
    text = f"{date:.2f}" if has_fraction else str(date)
    if frequency_code(calendar) == "Q":
        if match := re.fullmatch(_QUARTER_NUMBER, text):
            return pd.Period(f"{match['year']}Q{match['quarter']}", freq=calendar.freq)
        if re.fullmatch(_MONTH_OR_QUARTER, text):
            warn(
                f"{text} in subset was read as a month, though the rows are quarterly. For the "
                f'quarter, write "{text[:4]}Q{text[-1]}".'
            )
    period = spelt_period(text)
    if period is not None:
        return period
    if re.match(_UNAMBIGUOUS_DATE, text):
        with suppress(ValueError):
            return pd.Period(text)
    raise ValueError(f"{date!r} is not a date. Write one like 1963, 1963-07, 1963Q3 or 1963-07-31.")
