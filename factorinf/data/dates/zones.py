"""Time zones: the calendar day that a timestamp stands for.

A database stores Berlin's midnight as 23:00 UTC on the day before. Taken as written, such dates
put each row a day early, and the first of a month into the month before. This module moves them
back where the data prove their zone, and recognises the cases in which they do not.

A time of day is held as the microseconds since midnight, so midnight is 0.
"""

from __future__ import annotations

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.linalg import Array
from .frequency import FRIDAY, MONDAY, SATURDAY, SUNDAY

# Zones in which markets keep their calendars. Those without summer time cannot be recognised.
_MARKET_ZONES = (
    "UTC",
    "Europe/Berlin",
    "Europe/London",
    "Europe/Paris",
    "Europe/Zurich",
    "Europe/Amsterdam",
    "Europe/Rome",
    "Europe/Madrid",
    "Europe/Stockholm",
    "Europe/Warsaw",
    "Europe/Lisbon",
    "Europe/Athens",
    "Europe/Helsinki",
    "Europe/Istanbul",
    "Europe/Moscow",
    "Asia/Jerusalem",
    "Australia/Sydney",
    "Australia/Adelaide",
    "Pacific/Auckland",
    "America/New_York",
    "America/Chicago",
    "America/Sao_Paulo",
)

_MINUTE = 60_000_000
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR
_QUARTER_HOUR = 15 * _MINUTE  # zones differ by multiples of this

# Two zones, each with or without summer time, differ in at most this many ways.
_MAX_OFFSETS = 4
# The zone furthest east is 14 hours ahead, so its midnight is 10:00 UTC.
_EARLIEST_FOREIGN_MIDNIGHT = 10 * _HOUR
_NEW_YORK = "America/New_York"
_NEW_YORK_CLOSES = (16 * _HOUR, 17 * _HOUR)  # of stocks, and of currencies
# In a zone that the user has named, a time before this is taken for that market's close.
_EVENING = 18 * _HOUR
# One or two dates could be month ends, or a Sunday and a Monday, by chance.
_MIN_DATES_TO_DOUBT = 3


def local_stamps(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return the timestamps without a zone, on the days that they stand for.

    That is what their own clock shows, unless its times jump with another zone's summer time, in
    which they are the start or the end of each day, or the close in New York.
    """
    zone = _proven_zone(stamps)
    if zone is not None:
        stamps = _in_utc(stamps).tz_convert(zone)
    return stamps.tz_localize(None)


def has_times(labels: pd.Index) -> bool:
    """Say whether any label has a local time other than midnight."""
    if not isinstance(labels, pd.DatetimeIndex):
        return False
    return not _are_midnights(local_stamps(labels))


def may_be_a_day_early(stamps: pd.Index) -> bool:
    """Say whether zoned timestamps could as well be the midnights of a zone further east.

    Tokyo has no summer time, so nothing proves that 15:00 UTC is its midnight. The signs are that
    the dates all end a month, or run from Sunday to Thursday.
    """
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.tz is None:
        return False
    if len(stamps) < _MIN_DATES_TO_DOUBT:
        return False
    local = local_stamps(stamps)
    if not _may_be_foreign_midnights(_times_of_day(local)):
        return False
    if _are_only_new_york_closes(stamps) or _are_closes_in_named_zone(stamps, local):
        return False
    weekdays = set(local.day_of_week)
    are_sunday_to_thursday = {SUNDAY, MONDAY} <= weekdays and not weekdays & {FRIDAY, SATURDAY}
    return bool(local.is_month_end.all() or are_sunday_to_thursday)


def describe_day_early(stamps: pd.DatetimeIndex) -> str:
    """Return the end of a sentence that begins "Dates", about ones that may be a day early."""
    return (
        f"such as {stamps[0]} look like the midnights of a time zone further east, stored in "
        f"{stamps.tz}, which would put each row a day, and so perhaps a period, early."
    )


def in_likelier_zone(labels: pd.Index, other: pd.Index) -> pd.Index:
    """Return ``labels`` in the zone of ``other``, if that is more likely to be their own.

    The two must be mostly the same instants. Otherwise ``labels`` are returned as they are.
    """
    if not isinstance(labels, pd.DatetimeIndex) or not isinstance(other, pd.DatetimeIndex):
        return labels
    if labels.tz is None or other.tz is None or str(labels.tz) == str(other.tz):
        return labels
    shared_instants = _in_utc(labels).isin(_in_utc(other)).sum()
    if 2 * shared_instants <= min(len(labels), len(other)):
        return labels
    if _signs_of_conversion(other) < _signs_of_conversion(labels):
        return labels.tz_convert(other.tz)
    return labels


class _SignsOfConversion(NamedTuple):
    """The signs that timestamps were moved out of their own zone, compared in this order."""

    is_off_midnight: bool
    distinct_times: int  # another zone's summer time makes the times jump
    is_utc: bool  # the usual zone for storage
    time_left_in_day: int  # the end of a day is a likely time
    zone_name: str  # only breaks ties, so that the order of the inputs does not matter


def _signs_of_conversion(stamps: pd.DatetimeIndex) -> _SignsOfConversion:
    times = _times_of_day(stamps)
    return _SignsOfConversion(
        is_off_midnight=bool(times.any()),
        distinct_times=len(times),
        is_utc=str(stamps.tz) == "UTC",
        time_left_in_day=_DAY - times.max(),
        zone_name=str(stamps.tz),
    )


def _proven_zone(stamps: pd.DatetimeIndex) -> str | None:
    """Return the zone whose summer time explains the jumps in the times of day, if any does."""
    times = _times_of_day(stamps)
    # One time shows no jump. More than midnight and one for each offset are real times of day.
    if not 1 < len(times) <= _MAX_OFFSETS + 1:
        return None
    if stamps.tz is not None and _are_only_new_york_closes(stamps):
        return _NEW_YORK
    if _may_be_foreign_midnights(times) and not _are_new_york_closes(stamps):
        return _zone_of_midnights(stamps)
    may_be_ends_of_days = (times % _QUARTER_HOUR >= _QUARTER_HOUR - _MINUTE).all()  # as 23:59:59
    if may_be_ends_of_days:
        return _zone_of_midnights(_in_utc(stamps).ceil("min").tz_convert(stamps.tz))
    return None


def _zone_of_midnights(stamps: pd.DatetimeIndex) -> str | None:
    """Return the zone whose midnights these are, where the jumps of summer time prove it."""
    if len(_times_of_day(stamps)) < 2:
        return None
    instants = _in_utc(stamps)
    for zone in _MARKET_ZONES:
        if _are_midnights(instants.tz_convert(zone)):
            return zone
    return None


def _may_be_foreign_midnights(times: Array) -> bool:
    """Say whether these times of day could all be one other zone's midnight, on the day before."""
    off_midnight = times[times > 0]
    if not 0 < len(off_midnight) <= _MAX_OFFSETS:
        return False
    are_on_the_quarter_hour = not (times % _QUARTER_HOUR).any()
    return bool(are_on_the_quarter_hour and off_midnight.min() >= _EARLIEST_FOREIGN_MIDNIGHT)


def _are_new_york_closes(stamps: pd.DatetimeIndex) -> bool:
    times = _times_of_day(_in_utc(stamps).tz_convert(_NEW_YORK))
    return len(times) == 1 and times[0] in _NEW_YORK_CLOSES


def _are_only_new_york_closes(stamps: pd.DatetimeIndex) -> bool:
    """Say whether these are the close in New York, and not also some market's midnights."""
    return _are_new_york_closes(stamps) and _zone_of_midnights(stamps) is None


def _are_closes_in_named_zone(stamps: pd.DatetimeIndex, local: pd.DatetimeIndex) -> bool:
    """Say whether these are closing times in a market's zone, which is no accident of storage."""
    is_storage_zone = isinstance(stamps.tz, datetime.timezone) or str(stamps.tz) == "UTC"
    if is_storage_zone or _are_midnights(_in_utc(stamps)):
        return False
    return bool(_times_of_day(local).min() < _EVENING)


def _are_midnights(stamps: pd.DatetimeIndex) -> bool:
    return not _times_of_day(stamps).any()


def _times_of_day(stamps: pd.DatetimeIndex) -> Array:
    """Return the distinct times of day that the timestamps' own clock shows."""
    microseconds = stamps.tz_localize(None).to_numpy().astype("datetime64[us]").view(np.int64)
    return np.unique(microseconds % _DAY)


def _in_utc(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return the same instants in UTC. Timestamps without a zone are taken to be in it."""
    return stamps.tz_localize("UTC") if stamps.tz is None else stamps.tz_convert("UTC")
