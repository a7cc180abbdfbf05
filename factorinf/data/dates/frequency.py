"""How often dates come."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.linalg import Array

FREQUENCIES = {"D": "daily", "W": "weekly", "M": "monthly", "Q": "quarterly", "Y": "annual"}

# The least gap between dates, in days, that still counts as each frequency.
_LEAST_GAP = {"Y": 350, "Q": 80, "M": 25, "W": 5, "D": 0}


def frequency_code(index: pd.Index) -> str | None:
    """D, W, M, Q or Y for a calendar of periods; None for other labels."""
    return index.freqstr[0].replace("A", "Y") if isinstance(index, pd.PeriodIndex) else None


def is_finer(first: str, second: str) -> bool:
    order = list(FREQUENCIES)
    return order.index(first) < order.index(second)


def by_gaps(days: Array) -> str:
    """The frequency at which rows are matched and lagged, from sorted, distinct day numbers."""
    # A low quantile sees through missing rows, and is not swayed by one stray date.
    gap = np.quantile(np.diff(days), 0.1) if len(days) > 1 else 0
    return next(code for code, least in _LEAST_GAP.items() if gap >= least)


def periods_of(days: np.ndarray, freq: str) -> pd.PeriodIndex:
    # Ordinals reach dates that nanosecond timestamps cannot.
    daily = pd.PeriodIndex(pd.arrays.PeriodArray(days, dtype=pd.PeriodDtype("D")), name="date")
    return daily.asfreq(freq)


def for_labels(days: np.ndarray, written: str) -> str:
    """The frequency at which a file is labelled. Labels replace its dates, so this is stricter."""
    dates = periods_of(np.unique(days), "D")
    if written not in ("D", "M") or len(dates) < 2:
        return written
    day, month = np.asarray(dates.day), np.asarray(dates.month)
    steps = np.diff(dates.asfreq("M").asi8)
    if written == "D":
        gaps = np.diff(dates.asi8)
        if 5 <= np.median(gaps) <= 9 or (np.mean(gaps == 7) >= 0.5 and gaps.min() >= 5):
            return "W" if dates.asfreq("W").is_unique else "D"
        # The first or last trading day drifts by a few days; irregular events do not qualify.
        if steps.min() == 0 or day.max() - day.min() > 10:
            return "D"
    # Fiscal quarters and years stay monthly: a calendar label would misdate them.
    starts, ends = day.max() <= 7, written == "M" or day.min() >= 21
    if steps.min() == 12 and ((starts and all(month == 1)) or (ends and all(month == 12))):
        return "Y"
    if steps.min() == 3 and ((starts and all(month % 3 == 1)) or all(month % 3 == 0)):
        return "Q"
    return "M"


def week_of(weekdays: Array) -> str:
    """Weeks that end in midweek say so. Friday, the weekend and Monday all label a trading week."""
    counts = np.bincount(weekdays)
    usual = int(counts.argmax()) if 2 * counts.max() > len(weekdays) else 4
    return {1: "W-TUE", 2: "W-WED", 3: "W-THU"}.get(usual, "W")


def are_strays(days: Array, empty: Array) -> bool:
    """Whether the rows that are not ``empty`` keep a slower calendar of their own."""
    if not empty.any() or (~empty).sum() < 6:
        return False
    whole = for_labels(days, "D")
    return whole in "DW" and is_finer(whole, for_labels(days[~empty], "D"))


def weeks_ending(weeks: pd.PeriodIndex, freq: str) -> pd.PeriodIndex:
    """Calendar weeks as the weeks of ``freq`` that end in them, whatever holiday moved a row."""
    return weeks if freq == "W" else weeks.asfreq("D", "start").asfreq(freq)
