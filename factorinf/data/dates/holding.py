"""Whether series with the same frequency also cover the same holding periods.

Years to June and years to December are both annual, but their returns must not be matched.
"""

from __future__ import annotations

from calendar import day_name, month_name
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import warn
from .frequency import (
    FIRST_DAY_OF_END,
    FREQUENCIES,
    LAST_DAY_OF_START,
    MIN_DATES_FOR_PATTERN,
    MONDAY,
    MONTHS_PER_PERIOD,
    frequency_code,
    weekly_frequency,
    weeks_ending,
)
from .zones import local_stamps

# pandas' names for the month or the weekday on which periods end, as in Y-JUN and W-WED.
_MONTH_ANCHORS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
# Weeks to Friday, Saturday and Sunday hold the same trading days, and so need no anchor.
_WEEKDAY_ANCHORS = ["MON", "TUE", "WED", "THU"]

# In a short series, missing rows could leave the rest evenly spaced by chance.
_MIN_DATES_FOR_STRIDE = 12
# The readers label fiscal quarters, half-years and years by months this far apart.
_FISCAL_STRIDES = (3, 6, 12)
# Up to this day, a date is at least a week from the end of a 30-day month.
_LAST_DAY_OF_MIDDLE = 23
# A year of 52 or 53 weeks may end a few days into the next month, which this takes back.
_FISCAL_OVERRUN = pd.Timedelta(days=7)

# Each of these ends the warning "They were matched as ...".
_MONDAY_CAVEAT = (
    "the same week, which is right only if that Monday is its first day; if so, index them by "
    "week with .to_period('W')"
)
_MID_MONTH_CAVEAT = (
    "the same month, which is right only if both cover whole calendar months; if so, index them "
    "by month with .to_period('M')"
)
_LAST_MONTH_CAVEAT = (
    "calendar periods, which is wrong if that day is a period's first; either way, say what they "
    "are with .to_period(...), such as 'Q' or 'Q-NOV'"
)
_SPACED_MONTHS_CAVEAT = (
    "single months, which is wrong if those rows hold the returns of quarters or years; if so, "
    "compound the others to the same periods"
)


class HoldingPeriod(NamedTuple):
    """What a calendar's original labels say about its periods, beyond their frequency."""

    description: str  # such as "years to June"; empty for days and for undated rows
    anchor: str | None = None  # the month or weekday on which they end, unless it is the usual one
    stride: int = 1  # for timestamps, the number of periods from one row to the next
    caveat: str = ""  # the warning for labels that have a second usual meaning
    is_dated_by_start: bool = False  # for fiscal periods, whether each label is its first day


def holding_period(labels: pd.Index, calendar: pd.Index) -> HoldingPeriod:
    """Return the holding period that is shown by the ``labels`` behind a calendar.

    The labels are the timestamps or periods that the calendar was made from.
    """
    code = frequency_code(calendar)
    if code is None or code == "D" or not len(calendar):
        return HoldingPeriod("")
    stride = _stride(calendar, code)
    ordinary = HoldingPeriod(FREQUENCIES[code])
    if isinstance(labels, pd.PeriodIndex):
        return _shown_by_periods(labels, code, stride) or ordinary
    holding = _shown_by_days(local_stamps(labels), code) or ordinary
    if stride > 1:
        description = f"{FREQUENCIES[code]} with a row every {stride} periods"
        return holding._replace(description=description, stride=stride)
    return holding


def _stride(calendar: pd.PeriodIndex, code: str) -> int:
    """Return the number of periods of which every gap between rows is a multiple."""
    if len(calendar) < _MIN_DATES_FOR_STRIDE or code == "Y":
        return 1
    gaps = np.diff(np.sort(calendar.asi8))
    return max(int(np.gcd.reduce(gaps)), 1)


def _shown_by_periods(labels: pd.PeriodIndex, code: str, stride: int) -> HoldingPeriod | None:
    anchor = labels.freqstr.partition("-")[2]
    if code == "W" and anchor in _WEEKDAY_ANCHORS:
        return _weeks_to(_WEEKDAY_ANCHORS.index(anchor))
    if code in ("Q", "Y") and anchor in _MONTH_ANCHORS:
        return _periods_to_month(code, _MONTH_ANCHORS.index(anchor) + 1)
    if code == "M" and stride in _FISCAL_STRIDES:
        description = f"labelled by months that are {stride} apart"
        return HoldingPeriod(description, caveat=_SPACED_MONTHS_CAVEAT)
    return None


def _shown_by_days(dates: pd.DatetimeIndex, code: str) -> HoldingPeriod | None:
    """Return the holding period that timestamps show, or None for ordinary calendar periods."""
    if code == "W":
        return _shown_by_weekly_days(dates)
    if code == "M":
        return _shown_by_monthly_days(dates)
    return _shown_by_quarterly_or_annual_days(dates, code)


def _shown_by_weekly_days(dates: pd.DatetimeIndex) -> HoldingPeriod | None:
    weekdays = np.asarray(dates.day_of_week)
    usual_weekday = int(np.bincount(weekdays).argmax())
    if usual_weekday == MONDAY:
        return HoldingPeriod("weeks dated by a Monday", caveat=_MONDAY_CAVEAT)
    if weekly_frequency(weekdays) == "W":
        return None
    return _weeks_to(usual_weekday)


def _shown_by_monthly_days(dates: pd.DatetimeIndex) -> HoldingPeriod | None:
    day = np.asarray(dates.day)
    # The 15th is a common label for a whole month. A moving day, as of option expiries, is not.
    moves_in_mid_month = LAST_DAY_OF_START < day.min() < day.max() <= _LAST_DAY_OF_MIDDLE
    if moves_in_mid_month and len(dates) >= MIN_DATES_FOR_PATTERN:
        return HoldingPeriod("months dated near their middle", caveat=_MID_MONTH_CAVEAT)
    return None


def _shown_by_quarterly_or_annual_days(dates: pd.DatetimeIndex, code: str) -> HoldingPeriod | None:
    day = np.asarray(dates.day)
    in_mid_month = (day > LAST_DAY_OF_START) & (day < FIRST_DAY_OF_END)
    if code == "Q" and in_mid_month.mean() > 0.5:
        return None  # the middle of a calendar quarter

    at_starts = day.max() <= LAST_DAY_OF_START
    if not at_starts:
        dates = dates - _FISCAL_OVERRUN
    length = MONTHS_PER_PERIOD[code]
    counts = np.bincount(np.asarray(dates.month) % length)
    if counts.max() <= len(dates) / 2:
        return None  # no month has a majority
    usual_remainder = int(counts.argmax())
    month = length if usual_remainder == 0 else usual_remainder
    if month == 1 and (at_starts or np.median(day) < FIRST_DAY_OF_END):
        return None  # the start of a calendar quarter or year
    if not at_starts:
        return _periods_to_month(code, month)
    if month == length:
        # 1 December is a common label for a calendar quarter or year, as a month turned into a day.
        description = f"{FREQUENCIES[code]} and dated by days such as 1 December"
        return HoldingPeriod(description, caveat=_LAST_MONTH_CAVEAT)
    fiscal = _periods_to_month(code, month - 1)
    description = f"{fiscal.description} (taking each date as its period's first day)"
    return fiscal._replace(description=description, is_dated_by_start=True)


def _weeks_to(weekday: int) -> HoldingPeriod:
    return HoldingPeriod(f"weeks to {day_name[weekday]}", _WEEKDAY_ANCHORS[weekday])


def _periods_to_month(code: str, month: int) -> HoldingPeriod:
    """Return the quarters or years of which one ends with ``month`` (1 to 12)."""
    length = MONTHS_PER_PERIOD[code]
    first_end = (month - 1) % length + 1
    ends = ", ".join(month_name[end] for end in range(first_end, 13, length))
    description = f"quarters to {ends}" if code == "Q" else f"years to {ends}"
    if first_end == length:  # calendar quarters or years
        return HoldingPeriod(description)
    return HoldingPeriod(description, _MONTH_ANCHORS[first_end - 1])


def anchored_periods(labels: pd.Index, calendar: pd.Index) -> pd.Index:
    """Return the calendar as periods that say when they end, such as W-WED or Y-JUN.

    The holding period is then still known after the calendar has replaced its ``labels``.
    """
    holding = holding_period(labels, calendar)
    anchor = holding.anchor
    if anchor is None:
        return calendar
    code = frequency_code(calendar)
    if isinstance(labels, pd.PeriodIndex):
        # Only weeks lose their anchor on the way to a calendar.
        return labels if code == "W" else calendar
    if code == "W":
        return weeks_ending(calendar, f"W-{anchor}")
    days = local_stamps(labels)
    if not holding.is_dated_by_start:
        days = days - _FISCAL_OVERRUN
    # An offset, since the name of an annual frequency depends on pandas' release.
    month = _MONTH_ANCHORS.index(anchor) + 1
    if code == "Y":
        return days.to_period(pd.offsets.YearEnd(month=month))
    return days.to_period(pd.offsets.QuarterEnd(startingMonth=month))


def with_shared_last_months(
    labels: Mapping[str, pd.Index], calendars: Mapping[str, pd.Index]
) -> dict[str, pd.Index]:
    """Return the labels, with first days moved to their month's end where another input ends then.

    A month turned into a day is its first, so 1 June may label a year to June. It is read so, with
    a warning, beside an input whose years do end in June.
    """
    holdings = {name: holding_period(labels[name], calendars[name]) for name in labels}
    by_anchor = {
        holding.anchor: name for name, holding in holdings.items() if not holding.is_dated_by_start
    }
    moved = dict(labels)
    for name, holding in holdings.items():
        if not holding.is_dated_by_start:
            continue
        month_ends = local_stamps(labels[name]) + pd.offsets.MonthEnd(0)
        as_last_months = holding_period(month_ends, calendars[name])
        if as_last_months.anchor in by_anchor:
            moved[name] = month_ends
            warn(
                f"{name!r} is dated by the start of a month. It was matched with "
                f"{by_anchor[as_last_months.anchor]!r} as {as_last_months.description}, which is "
                "wrong if those dates are its periods' first days. If it is right, give both the "
                "same index."
            )
    return moved


def refuse_different_holding_periods(holdings: Mapping[str, HoldingPeriod]) -> None:
    """Refuse calendars of one frequency whose periods begin and end on different days."""
    (first_name, first), *others = holdings.items()
    for name, other in others:
        if not first.description or not other.description:
            continue
        contrast = f"{first_name!r} is {first.description} but {name!r} is {other.description}"
        if first.anchor != other.anchor or first.stride != other.stride:
            raise ValueError(
                f"{contrast}, so they cover different holding periods and their rows cannot be "
                "matched. Compound both from more frequent returns to the same periods. If only "
                "the labels differ, give both the same index."
            )
        if first.caveat != other.caveat:
            warn(f"{contrast}. They were matched as {first.caveat or other.caveat}.")
