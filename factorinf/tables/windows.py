"""The rows of each subperiod."""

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
    """A mask for each window, and any note on the dates that fill none."""
    if (window is None) == (windows is None) or (window is None and step is not None):
        raise ValueError(f"Pass either window=120, with any step, or {_EXAMPLE}.")
    if windows is None:
        size = check_count("window, a number of periods,", window)
        return _equal(dates, size, size if step is None else check_count("step", step))
    masks = []
    for own in windows or [None]:
        if not isinstance(own, tuple | list) or len(own) != 2:
            raise ValueError(
                f"Each window is a first and a last date, as in {_EXAMPLE}; got {own!r}."
            )
        masks.append(rows_between(dates, *own))
        if not masks[-1].any():
            raise ValueError(f"The window {own!r} holds none of the dates, {describe_span(dates)}.")
    return masks, []


def _equal(dates: pd.Index, window: int, step: int) -> tuple[list[Array], list[str]]:
    by_calendar = frequency_code(dates) not in (None, "D")
    clock = dates.asi8 - dates.asi8[0] if by_calendar else np.arange(len(dates))
    starts, masks = range(0, clock[-1] + 2 - window, step), []
    if not starts:
        raise ValueError(f"window={window} is longer than the sample, of {clock[-1] + 1} periods.")
    for start in starts:
        rows = (clock >= start) & (clock < start + window)
        if rows.any():
            masks.append(rows)
        else:
            warn(f"The window from {dates[0] + start} has no data, and is left out.")
    rest = dates[clock >= starts[-1] + window]
    return masks, [f"{describe_span(rest)} fills no whole window, and is left out."] * bool(
        len(rest)
    )
