"""The dates that ``subset=`` names."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from .calendar import describe_kind, describe_span
from .labels import spelt_period

# 01/07/1963 could be January or July, so the year must come first or the month be a word.
_UNAMBIGUOUS_DATE = r"\d{4}|.*[A-Za-z]{3}.*\d{4}"


def rows_between(calendar: pd.Index, start: object, stop: object) -> np.ndarray:
    """Return a mask of a sorted calendar from ``start`` to ``stop``, both included.

    None leaves that end open.
    """
    if not isinstance(calendar, pd.PeriodIndex):
        return _labels_between(calendar, start, stop)
    mask = np.ones(len(calendar), dtype=bool)
    if start is not None:
        mask &= calendar >= _as_period(start).asfreq(calendar.freq, "start")
    if stop is not None:
        mask &= calendar <= _as_period(stop).asfreq(calendar.freq, "end")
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
    periods = [_as_period(label) for label in labels]
    for period in periods:
        if period.asfreq(calendar.freq, "start") != period.asfreq(calendar.freq, "end"):
            raise ValueError(
                f"subset lists {period}, which is longer than one {describe_kind(calendar)} row. "
                'For a range, pass slice("1963", "2006").'
            )
    return pd.PeriodIndex([period.asfreq(calendar.freq) for period in periods], freq=calendar.freq)


def _as_period(date: object) -> pd.Period:
    if isinstance(date, pd.Period):
        return date
    text = str(date)
    period = spelt_period(text)
    if period is not None:
        return period
    if re.match(_UNAMBIGUOUS_DATE, text):
        with suppress(ValueError):
            return pd.Period(text)
    raise ValueError(f"{date!r} is not a date. Write one like 1963, 1963-07, 1963Q3 or 1963-07-31.")
