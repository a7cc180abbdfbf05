"""Trailing windows, counted in periods or as a length of the calendar such as "12M"."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.linalg import Array
from ...errors import check_count, warn
from .calendar import describe_kind
from .frequency import FREQUENCIES, MONTHS_PER_PERIOD, PERIOD_NAMES, frequency_code, is_finer
from .steps import calendar_ticks, warn_of_unread_numbers

_LENGTH = r"(?P<count>[1-9]\d{0,3}) ?(?P<unit>[DWMQY])"
# Daily data may start this long after a window does and still fill it, given a long weekend.
_OPENING_HOLIDAYS = pd.Timedelta(days=4)
# Up to these counts, a window is as usual in periods of ``freq`` as in rows: 60 may well mean
# months, but 252 means days.
_LONGEST_USUAL_WINDOW = {"W": 156, "M": 60, "Q": 20, "Y": 10}


class Windows(NamedTuple):
    """The window before each date."""

    first: Array  # the window's first row
    whole: Array  # the number of rows that it has when none is missing


def trailing(dates: pd.Index, window: int | str, freq: str | None) -> Windows:
    """Return the window that ends just before each date.

    With ``freq``, a window such as "12M" ends where the date's period of that frequency begins.
    """
    if not isinstance(window, str):
        ticks = calendar_ticks(dates)
        count = check_count("window", window, minimum=2)
        warn_of_unread_numbers(dates)
        _warn_if_unit_is_in_doubt(count, frequency_code(dates), freq)
        return Windows(np.searchsorted(ticks, ticks - count), np.full(len(dates), count))

    length = _as_offset(window)
    code = need_dates(dates, f"window={window!r}")
    row_starts = dates.to_timestamp()
    window_ends = row_starts if freq is None else dates.asfreq(freq, "start").to_timestamp()
    window_starts = window_ends - length
    first = row_starts.searchsorted(window_starts)
    if code == "D":
        ticks = calendar_ticks(dates)
        trading_days = ticks - ticks[np.minimum(first, np.arange(len(dates)))]
        # The holidays before the data are not known, so a window that starts there is never whole.
        starts_in_data = (first > 0) | (row_starts[first] <= window_starts + _OPENING_HOLIDAYS)
        more_than_all_rows = len(dates) + 1
        return Windows(first, np.where(starts_in_data, trading_days, more_than_all_rows))
    period_before = (window_starts - pd.Timedelta(days=1)).to_period(dates.freq)
    return Windows(first, dates.asi8 - period_before.asi8 - 1)


def _warn_if_unit_is_in_doubt(count: int, code: str | None, freq: str | None) -> None:
    """Warn that a window counts rows of frequency ``code``, if it may mean periods of ``freq``."""
    if code is None or freq is None or not is_finer(code, freq):
        return
    if count <= _LONGEST_USUAL_WINDOW[freq]:
        warn(
            f"window={count} counts rows, which are {FREQUENCIES[code]}, so each beta rests on "
            f"{count} {PERIOD_NAMES[code]}s; freq={freq!r} only says how often it is reported. "
            f'For {count} {PERIOD_NAMES[freq]}s, write window="{count}{freq}".'
        )


def _as_offset(window: str) -> pd.DateOffset:
    match = re.fullmatch(_LENGTH, window.strip().upper())
    if not match:
        raise ValueError(
            'window must be a whole number of periods, or a length such as "12M", "5Y" or "90D"; '
            f"got {window!r}."
        )
    count = int(match["count"])
    unit = match["unit"]
    if unit == "D":
        return pd.DateOffset(days=count)
    if unit == "W":
        return pd.DateOffset(days=7 * count)
    if unit == "M":
        return pd.DateOffset(months=count)
    return pd.DateOffset(months=MONTHS_PER_PERIOD[unit] * count)


def need_dates(dates: pd.Index, purpose: str, freq: str | None = None) -> str:
    """Return the calendar's frequency. Its rows must be dated, and fit inside those of ``freq``."""
    code = frequency_code(dates)
    if code is None or (freq is not None and not _fits_inside(code, freq)):
        raise ValueError(
            f"{purpose} needs dates that fit inside such periods, but the rows are "
            f"{describe_kind(dates)}. Use a number of periods as the window, and leave freq out."
        )
    return code


def _fits_inside(inner: str, outer: str) -> bool:
    if is_finer(outer, inner):
        return False
    return inner != "W" or outer == "W"  # a week can straddle two longer periods
