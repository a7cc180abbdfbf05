"""How often dates come: daily, weekly, monthly, quarterly or annually.

A frequency is one of the codes D, W, M, Q and Y. A "day number" counts days from 1970-01-01.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.linalg import Array

#: From the finest frequency to the coarsest.
FREQUENCIES = {"D": "daily", "W": "weekly", "M": "monthly", "Q": "quarterly", "Y": "annual"}
#: How many periods make a year. Days are trading days.
PERIODS_PER_YEAR = {"D": 252, "W": 52, "M": 12, "Q": 4, "Y": 1}
PERIOD_NAMES = {"D": "day", "W": "week", "M": "month", "Q": "quarter", "Y": "year"}
MONTHS_PER_PERIOD = {"Q": 3, "Y": 12}
MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = range(7)

#: The shortest gap between dates, in days, that counts as each frequency. Each is a little under
#: the period's length, since weekends and holidays move the dates.
SHORTEST_GAP = {"Y": 350, "Q": 80, "M": 25, "W": 5, "D": 0}
_LONGEST_WEEKLY_GAP = 9  # as far above seven days as the shortest gap is below
# A low quantile of the gaps sees through missing rows, and is not swayed by one stray date.
_GAP_QUANTILE = 0.1

#: A date up to this day of the month stands for the month's start, such as its first trading day.
LAST_DAY_OF_START = 7
#: A date from this day of the month onwards stands for the month's end.
FIRST_DAY_OF_END = 21
# The first or last trading day of a month drifts by a few days; irregular events drift by more.
_MAX_DRIFT_DAYS = 10

#: Fewer dates than this could show a pattern by chance.
MIN_DATES_FOR_PATTERN = 6

_MIDWEEK_FREQUENCIES = {TUESDAY: "W-TUE", WEDNESDAY: "W-WED", THURSDAY: "W-THU"}


def frequency_code(index: pd.Index) -> str | None:
    """Return D, W, M, Q or Y for a calendar of periods, and None for other labels."""
    if not isinstance(index, pd.PeriodIndex):
        return None
    return index.freqstr[0].replace("A", "Y")  # older pandas writes A for years


def is_finer(first: str, second: str) -> bool:
    """Say whether the first frequency has shorter periods than the second."""
    order = list(FREQUENCIES)
    return order.index(first) < order.index(second)


def periods_of(days: np.ndarray, freq: str) -> pd.PeriodIndex:
    """Return the period that holds each day number."""
    # Ordinals reach dates that nanosecond timestamps cannot.
    daily = pd.PeriodIndex(pd.arrays.PeriodArray(days, dtype=pd.PeriodDtype("D")), name="date")
    return daily.asfreq(freq)


def matching_frequency(days: Array) -> str:
    """Return the frequency at which rows are matched and lagged.

    ``days`` are sorted, distinct day numbers.
    """
    gap = np.quantile(np.diff(days), _GAP_QUANTILE) if len(days) > 1 else 0
    return next(code for code, shortest in SHORTEST_GAP.items() if gap >= shortest)


def file_frequency(days: np.ndarray, written: str) -> str:
    """Return the frequency at which the rows of a file are labelled.

    ``written`` is the frequency of the spelling: D for 1963-07-31, M for 196307. The labels
    replace the file's dates, so this asks for more evidence than ``matching_frequency`` does.
    """
    dates = periods_of(np.unique(days), "D")
    if written not in ("D", "M") or len(dates) < 2:
        return written
    day = np.asarray(dates.day)
    month = np.asarray(dates.month)
    months_apart = np.diff(dates.asfreq("M").asi8).min()
    if written == "D":
        if _are_a_week_apart(dates):
            return "W" if dates.asfreq("W").is_unique else "D"
        if months_apart == 0 or day.max() - day.min() > _MAX_DRIFT_DAYS:
            return "D"

    # Fiscal quarters and years stay monthly: a calendar label would misdate them.
    at_starts = day.max() <= LAST_DAY_OF_START
    at_ends = written == "M" or day.min() >= FIRST_DAY_OF_END
    if months_apart == MONTHS_PER_PERIOD["Y"]:
        are_year_starts = at_starts and all(month == 1)
        are_year_ends = at_ends and all(month == 12)
        if are_year_starts or are_year_ends:
            return "Y"
    if months_apart == MONTHS_PER_PERIOD["Q"]:
        are_quarter_starts = at_starts and all(month % 3 == 1)
        are_quarter_ends = all(month % 3 == 0)
        if are_quarter_starts or are_quarter_ends:
            return "Q"
    return "M"


def _are_a_week_apart(dates: pd.PeriodIndex) -> bool:
    gaps = np.diff(dates.asi8)
    if SHORTEST_GAP["W"] <= np.median(gaps) <= _LONGEST_WEEKLY_GAP:
        return True
    # Missing weeks can lift the median, though half of the gaps are exactly a week.
    return bool(np.mean(gaps == 7) >= 0.5 and gaps.min() >= SHORTEST_GAP["W"])


def weekly_frequency(weekdays: Array) -> str:
    """Return W-TUE, W-WED or W-THU if most rows fall on that weekday, and otherwise W.

    Friday, the weekend and Monday all label an ordinary trading week.
    """
    counts = np.bincount(weekdays)
    if 2 * counts.max() <= len(weekdays):
        return "W"
    return _MIDWEEK_FREQUENCIES.get(int(counts.argmax()), "W")


def weeks_ending(weeks: pd.PeriodIndex, freq: str) -> pd.PeriodIndex:
    """Relabel each calendar week as the week of ``freq``, such as W-WED, that ends in it.

    Going through the calendar week keeps a row in place when a holiday has moved its date.
    """
    if freq == "W":
        return weeks
    return weeks.asfreq("D", "start").asfreq(freq)


def are_strays(days: Array, empty: Array) -> bool:
    """Say whether the ``empty`` rows alone make a table look more frequent than it is."""
    if not empty.any() or (~empty).sum() < MIN_DATES_FOR_PATTERN:
        return False
    with_empty_rows = file_frequency(days, "D")
    if with_empty_rows not in ("D", "W"):
        return False
    without_empty_rows = file_frequency(days[~empty], "D")
    return is_finer(with_empty_rows, without_empty_rows)
