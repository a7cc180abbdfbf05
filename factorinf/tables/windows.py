"""Choose the rows of the sample that belong to each subperiod."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.linalg import Array
from ..data.dates.calendar import describe_span
from ..data.dates.frequency import frequency_code
from ..data.dates.selection import rows_between
from ..errors import check_count, warn

_EXAMPLE = 'windows=[("1963-07", "1970-12"), ("1971", "1980")]'


def choose_windows(
    dates: pd.Index, window: int | None, step: int | None, windows: Sequence[object] | None
) -> tuple[list[Array], list[str]]:
    """Return a mask of the dates for each window, and any note on dates that fill no window."""
    has_one_choice = (window is None) != (windows is None)
    if not has_one_choice or (window is None and step is not None):
        raise ValueError(f"Pass either window=120, with any step, or {_EXAMPLE}.")
    if windows is None:
        length = check_count("window, a number of periods,", window)
        step = length if step is None else check_count("step", step)
        return _equal_windows(dates, length, step)
    if not windows:
        raise _not_a_window(None)
    return [_window_mask(dates, ends) for ends in windows], []


def _not_a_window(value: object) -> ValueError:
    return ValueError(f"Each window is a first and a last date, as in {_EXAMPLE}; got {value!r}.")


def _window_mask(dates: pd.Index, ends: object) -> Array:
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise _not_a_window(ends)
    mask = rows_between(dates, *ends)
    if not mask.any():
        raise ValueError(f"The window {ends!r} holds none of the dates, {describe_span(dates)}.")
    return mask


def _equal_windows(dates: pd.Index, window: int, step: int) -> tuple[list[Array], list[str]]:
    """Return the masks of equally long windows, and any note on the dates after the last."""
    # A window counts periods of the calendar, even those without data. Daily data skip weekends
    # and holidays, so there it counts rows, as it does for undated data.
    by_calendar = frequency_code(dates) not in (None, "D")
    elapsed = dates.asi8 - dates.asi8[0] if by_calendar else np.arange(len(dates))
    nperiods = elapsed[-1] + 1
    starts = range(0, nperiods - window + 1, step)
    if not starts:
        raise ValueError(f"window={window} is longer than the sample, of {nperiods} periods.")

    masks = []
    for start in starts:
        mask = (elapsed >= start) & (elapsed < start + window)
        if mask.any():
            masks.append(mask)
        else:
            warn(f"The window from {dates[0] + start} has no data, and is left out.")
    left_over = dates[elapsed >= starts[-1] + window]
    if len(left_over) == 0:
        return masks, []
    return masks, [f"{describe_span(left_over)} fills no whole window, and is left out."]
