"""Calendars that need no message: sorted, without a gap, and in no doubtful time zone."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pandas as pd

from .calendar import as_periods
from .frequency import frequency_code
from .stamps import is_doubtful
from .steps import calendar_ticks


class _Labels:
    """An index that equals any other of the same dates."""

    def __init__(self, index: pd.DatetimeIndex | pd.PeriodIndex) -> None:
        self.index, self._key = index, (index.dtype, index.name, index.asi8.tobytes())

    def __hash__(self) -> int:
        return hash(self._key[2])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Labels) and self._key == other._key


def regular_calendar(index: pd.Index) -> pd.Index | None:
    """The periods of such labels, as one shared object for equal labels; None for any others."""
    return (
        _regular(_Labels(index)) if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) else None
    )


# People fit many models to the same dates, and pandas takes longer over them than a fit does.
@lru_cache(maxsize=8)
def _regular(labels: _Labels) -> pd.Index | None:
    index = labels.index
    if len(index) < 3 or index.hasnans or is_doubtful(index):
        return None
    calendar = as_periods(index)
    if frequency_code(calendar) is None or not (np.diff(calendar_ticks(calendar)) == 1).all():
        return None
    return calendar.view() if calendar.is_monotonic_increasing and calendar.is_unique else None
