"""The dates that ``subset=`` names."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from .calendar import describe_kind, describe_span
from .column import one_period


def rows_between(calendar: pd.Index, start: object, stop: object) -> np.ndarray:
    """Mask of a sorted calendar from ``start`` to ``stop``, both included; None is open."""
    if not isinstance(calendar, pd.PeriodIndex):
        mask = np.zeros(len(calendar), dtype=bool)
        try:
            mask[calendar.slice_indexer(start, stop)] = True
        except (KeyError, TypeError) as error:
            raise ValueError(
                f"Cannot select {start!r} to {stop!r}: the rows are {describe_kind(calendar)} "
                f"({describe_span(calendar)})."
            ) from error
        return mask
    mask = np.ones(len(calendar), dtype=bool)
    if start is not None:
        mask &= calendar >= _period(start).asfreq(calendar.freq, "start")
    if stop is not None:
        mask &= calendar <= _period(stop).asfreq(calendar.freq, "end")
    return mask


def on_calendar(labels: pd.Index, calendar: pd.Index) -> pd.Index:
    """Dates of any kind as labels of a calendar. A whole year is not one of its months."""
    if not isinstance(calendar, pd.PeriodIndex):
        return labels
    periods = [_period(label) for label in labels]
    for period in periods:
        if period.asfreq(calendar.freq, "start") != period.asfreq(calendar.freq, "end"):
            raise ValueError(
                f"subset lists {period}, which is longer than one {describe_kind(calendar)} row. "
                'For a range, pass slice("1963", "2006").'
            )
    return pd.PeriodIndex([period.asfreq(calendar.freq) for period in periods], freq=calendar.freq)


def _period(date: object) -> pd.Period:
    if isinstance(date, pd.Period):
        return date
    text = str(date)
    period = one_period(text)
    if period is not None:
        return period
    # 01/07/1963 could be January or July, so the year must come first or the month be a word.
    if re.match(r"\d{4}|.*[A-Za-z]{3}.*\d{4}", text):
        with suppress(ValueError):
            return pd.Period(text)
    raise ValueError(f"{date!r} is not a date. Write one like 1963, 1963-07, 1963Q3 or 1963-07-31.")
