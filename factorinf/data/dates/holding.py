"""Whether series with the same frequency also cover the same holding periods."""

from __future__ import annotations

import calendar as names
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import warn
from .frequency import FREQUENCIES, frequency_code, week_of, weeks_ending
from .stamps import local

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_WEEKDAYS = "MON TUE WED THU FRI SAT SUN".split()  # noqa: SIM905
_ENOUGH = 6  # fewer rows than this show no pattern
_MONDAY = (
    "the same week, which is right only if that Monday is its first day; if so, index them by "
    "week with .to_period('W')"
)
_MIDDLE = (
    "the same month, which is right only if both cover whole calendar months; if so, index them "
    "by month with .to_period('M')"
)
_SPACED = (
    "single months, which is wrong if those rows hold the returns of quarters or years; if so, "
    "compound the others to the same periods"
)


class Holding(NamedTuple):
    """What a calendar's own labels say about its periods, beyond their frequency."""

    anchor: str | None  # the month or weekday on which they end, unless that is the usual one
    words: str
    stride: int = 1  # for timestamps, the periods from one row to the next
    doubt: str = ""  # the warning for labels that have a second usual meaning


def holding(labels: pd.Index, periods: pd.Index) -> Holding:
    """``labels`` are the timestamps or periods that the calendar ``periods`` was made from."""
    code = frequency_code(periods)
    if code is None or code == "D" or not len(periods):
        return Holding(None, "")
    kind, stride = FREQUENCIES[code], 1
    if len(periods) >= 2 * _ENOUGH and code != "Y":
        stride = max(int(np.gcd.reduce(np.diff(np.sort(periods.asi8)))), 1)
    if isinstance(labels, pd.PeriodIndex):
        anchor = labels.freqstr.partition("-")[2]
        if code == "W" and anchor in _WEEKDAYS[:4]:
            return _weeks(_WEEKDAYS.index(anchor))
        if code in "QY" and anchor in _MONTHS:
            return _fiscal(code, _MONTHS.index(anchor) + 1)
        if code == "M" and stride in (3, 6, 12):  # as the readers label fiscal periods
            return Holding(None, f"labelled by months that are {stride} apart", doubt=_SPACED)
        return Holding(None, kind)
    days = local(labels)
    found = _of_days(days, code) or Holding(None, kind)
    if stride > 1:
        return found._replace(stride=stride, words=f"{kind} with a row every {stride} periods")
    return found


def _weeks(weekday: int) -> Holding:
    return Holding(_WEEKDAYS[weekday], f"weeks to {names.day_name[weekday]}")


def _fiscal(code: str, month: int) -> Holding:
    step = 3 if code == "Q" else 12
    ends = [names.month_name[own] for own in range((month - 1) % step + 1, 13, step)]
    words = f"{'quarters' if code == 'Q' else 'years'} to {', '.join(ends)}"
    return Holding(_MONTHS[(month - 1) % step] if month % step else None, words)


def _of_days(days: pd.DatetimeIndex, code: str) -> Holding | None:
    day = np.asarray(days.day)
    if code == "W":
        weekday = int(np.bincount(days.day_of_week).argmax())
        if weekday == 0:
            return Holding(None, "weeks dated by a Monday", doubt=_MONDAY)
        return _weeks(weekday) if week_of(np.asarray(days.day_of_week)) != "W" else None
    if code == "M":
        # The 15th is a common label for a whole month; a moving day, as of expiries, is not.
        if len(day) >= _ENOUGH and 7 < day.min() < day.max() < 24:
            return Holding(None, "months dated near their middle", doubt=_MIDDLE)
        return None
    step, starts = 3 if code == "Q" else 12, day.max() <= 7
    if not starts and code == "Q" and ((day > 7) & (day < 21)).mean() > 0.5:
        return None  # the middle of a calendar quarter
    # A year of 52 or 53 weeks may end a few days into the next month.
    months = np.asarray((days if starts else days - pd.Timedelta(days=7)).month)
    counts = np.bincount(months % step)
    month = int(counts.argmax()) or step
    if counts.max() <= len(months) / 2 or (month == 1 and (starts or np.median(day) < 21)):
        return None
    return _fiscal(code, month)


def own_periods(labels: pd.Index, periods: pd.Index) -> pd.Index:
    """The calendar as periods that say when they end, to outlive the labels that said so."""
    anchor, code = holding(labels, periods).anchor, frequency_code(periods)
    if anchor is None or (isinstance(labels, pd.PeriodIndex) and code != "W"):
        return periods
    if isinstance(labels, pd.PeriodIndex):
        return labels
    if code == "W":
        return weeks_ending(periods, f"W-{anchor}")
    return (local(labels) - pd.Timedelta(days=7)).to_period(f"{code}-{anchor}")


def refuse_other_periods(found: Mapping[str, Holding]) -> None:
    """Refuse calendars of one frequency whose periods begin and end on different days."""
    (first_name, first), *others = found.items()
    for name, other in others:
        if not first.words or not other.words:
            continue
        both = f"{first_name!r} is {first.words} but {name!r} is {other.words}"
        if (first.anchor, first.stride) != (other.anchor, other.stride):
            raise ValueError(
                f"{both}, so they cover different holding periods and their rows cannot be "
                "matched. Compound both from more frequent returns to the same periods. If only "
                "the labels differ, give both the same index."
            )
        if first.doubt != other.doubt:
            warn(f"{both}. They were matched as {first.doubt or other.doubt}.")
