"""Trailing windows, counted in periods or as a length of the calendar such as "12M"."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.linalg import Array
from ...errors import check_count
from .calendar import describe_kind
from .frequency import frequency_code, is_finer
from .steps import calendar_ticks

_UNITS = {
    "D": ("days", 1),
    "W": ("days", 7),
    "M": ("months", 1),
    "Q": ("months", 3),
    "Y": ("months", 12),
}
_HOLIDAYS = 4  # days by which daily data may start after a window does


class Windows(NamedTuple):
    """For each date, the first row of the window before it, and the rows that make that whole."""

    first: Array
    whole: Array


def trailing(dates: pd.Index, window: int | str, freq: str | None) -> Windows:
    """With ``freq``, a calendar window ends where the date's month, say, begins."""
    if not isinstance(window, str):
        ticks, window = calendar_ticks(dates), check_count("window", window, 2)
        return Windows(np.searchsorted(ticks, ticks - window), np.full(len(dates), window))
    found = re.fullmatch(r"([1-9]\d{0,3}) ?([DWMQY])", window.strip().upper())
    if not found:
        raise ValueError(
            'window must be a whole number of periods, or a length such as "12M", "5Y" or "90D"; '
            f"got {window!r}."
        )
    code = need_dates(dates, f"window={window!r}")
    unit, size = _UNITS[found[2]]
    starts = dates.to_timestamp()
    ends = starts if freq is None else dates.asfreq(freq, "start").to_timestamp()
    edges = ends - pd.DateOffset(**{unit: size * int(found[1])})
    first = starts.searchsorted(edges)
    if code == "D":
        ticks = calendar_ticks(dates)
        counts = ticks - ticks[np.minimum(first, np.arange(len(dates)))]
        inside = starts[first] <= edges + pd.Timedelta(days=_HOLIDAYS)
        return Windows(first, np.where(inside | (first > 0), counts, len(dates) + 1))
    opening = (edges - pd.Timedelta(days=1)).to_period(dates.freq)
    return Windows(first, dates.asi8 - opening.asi8 - 1)


def need_dates(dates: pd.Index, purpose: str, freq: str | None = None) -> str:
    """The calendar's frequency, which must be known and no lower than ``freq``."""
    code = frequency_code(dates)
    if code is None or (freq is not None and (is_finer(freq, code) or code == "W" != freq)):
        raise ValueError(
            f"{purpose} needs dates that fit inside such periods, but the rows are "
            f"{describe_kind(dates)}. Use a number of periods as the window, and leave freq out."
        )
    return code
