"""A cached short cut for regular calendars: sorted, without a gap, and in no doubtful time zone.

Such dates need no warning. People fit many models to the same dates, and pandas takes longer to
convert them than a small fit takes, so the last few calendars are kept.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pandas as pd

from .calendar import as_periods
from .frequency import frequency_code
from .steps import calendar_ticks
from .zones import may_be_a_day_early

_MIN_DATES = 3  # fewer are too few for the check of their time zone


class _HashableIndex:
    """An index as a key of the cache: it equals any other of the same type, name and dates."""

    def __init__(self, index: pd.DatetimeIndex | pd.PeriodIndex) -> None:
        self.index = index
        self._dates = index.asi8.tobytes()
        self._key = (index.dtype, index.name, self._dates)

    def __hash__(self) -> int:
        return hash(self._dates)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _HashableIndex) and self._key == other._key


def regular_calendar(index: pd.Index) -> pd.Index | None:
    """Return the periods of regular dates, and None for any other labels.

    Equal indexes give the very same object.
    """
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    return _regular(_HashableIndex(index))


@lru_cache(maxsize=8)
def _regular(key: _HashableIndex) -> pd.Index | None:
    index = key.index
    if len(index) < _MIN_DATES or index.hasnans or may_be_a_day_early(index):
        return None
    calendar = as_periods(index)
    if frequency_code(calendar) is None:
        return None
    has_no_gaps = (np.diff(calendar_ticks(calendar)) == 1).all()
    if has_no_gaps and calendar.is_monotonic_increasing and calendar.is_unique:
        return calendar.view()  # never the user's own index, which they could rename
    return None
