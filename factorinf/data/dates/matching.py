"""The calendars of several inputs, checked against each other."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ...errors import warn
from .calendar import as_calendar
from .frequency import frequency_code
from .holding import (
    anchored_periods,
    holding_period,
    refuse_different_holding_periods,
    with_shared_last_months,
)
from .labels import as_dates
from .zones import describe_day_early, in_likelier_zone, may_be_a_day_early

_ZONE_ADVICE = (
    "Convert them to their own zone with .tz_convert(...), or drop the zone with "
    ".tz_localize(None) if the days are right."
)


class MatchedCalendars(NamedTuple):
    calendars: dict[str, pd.Index]  # by input; equal indexes share one object
    distinct_dates: list[pd.Index]  # each distinct index as dates, so that text is read only once


def same_labels(first: pd.Index, second: pd.Index) -> bool:
    return first is second or (first.dtype == second.dtype and first.equals(second))


def match_calendars(indexes: Mapping[str, pd.Index], anchored: bool) -> MatchedCalendars:
    """Return each input's rows as periods that can be matched with the other inputs' rows.

    Ask for ``anchored`` periods, which say when they end, if they will replace the inputs' labels.
    """
    first_alike = _first_with_same_labels(indexes)
    dates = {
        name: _read_dates(index) for name, index in indexes.items() if first_alike[name] == name
    }
    zoned = _in_likeliest_zones(dates)
    calendars = {name: as_calendar(index, name) for name, index in zoned.items()}
    _check_zones(zoned)
    # Different frequencies are left for merge_calendars to refuse.
    if len({frequency_code(calendar) for calendar in calendars.values()}) == 1:
        calendars = _on_same_holding_periods(calendars, zoned, anchored)
    by_input = {name: calendars[first] for name, first in first_alike.items()}
    return MatchedCalendars(by_input, list(dates.values()))


def _first_with_same_labels(indexes: Mapping[str, pd.Index]) -> dict[str, str]:
    """Return, for each input, the name of the first input that has the same labels."""
    first_alike: dict[str, str] = {}
    distinct: dict[str, pd.Index] = {}
    for name, index in indexes.items():
        for earlier_name, earlier in distinct.items():
            if same_labels(earlier, index):
                first_alike[name] = earlier_name
                break
        else:
            first_alike[name] = name
            distinct[name] = index
    return first_alike


def _read_dates(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.MultiIndex) or index.hasnans:
        return index  # as_calendar refuses these, with the input's name
    return as_dates(index)


def _in_likeliest_zones(dates: Mapping[str, pd.Index]) -> dict[str, pd.Index]:
    """Move inputs that hold the same instants into the zone that is most likely their own."""
    zoned = dict(dates)
    for name in zoned:
        for other in list(zoned.values()):
            zoned[name] = in_likelier_zone(zoned[name], other)
    return zoned


def _on_same_holding_periods(
    calendars: dict[str, pd.Index], dates: Mapping[str, pd.Index], anchored: bool
) -> dict[str, pd.Index]:
    """Check that calendars of one frequency cover the same periods, and give them one type."""
    # Labels such as whole years say no more than the calendar that was made from them.
    labels = {
        name: index if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) else calendars[name]
        for name, index in dates.items()
    }
    if len(calendars) > 1:
        labels = with_shared_last_months(labels, calendars)
        holdings = {name: holding_period(labels[name], calendars[name]) for name in calendars}
        refuse_different_holding_periods(holdings)
        # A fiscal period's first and last days fall in different calendar periods.
        anchored |= len({holding.is_dated_by_start for holding in holdings.values()}) > 1
    have_one_type = len({calendar.dtype for calendar in calendars.values()}) == 1
    if have_one_type and not anchored:
        return calendars
    calendars = {name: anchored_periods(labels[name], calendars[name]) for name in calendars}
    first = next(iter(calendars.values()))
    if frequency_code(first) is None:
        return calendars
    return {name: calendar.asfreq(first.freq) for name, calendar in calendars.items()}


def _check_zones(dates: Mapping[str, pd.Index]) -> None:
    """Refuse if only some inputs may be a day early, and warn if all of them may be.

    In the first case one input would be shifted against another. In the second, the rows are
    only mislabelled.
    """
    doubtful = [name for name, index in dates.items() if may_be_a_day_early(index)]
    if not doubtful:
        return
    name = doubtful[0]
    if len(doubtful) < len(dates):
        raise ValueError(f"The dates of {name!r} {describe_day_early(dates[name])} {_ZONE_ADVICE}")
    warn_of_zone(dates[name])


def warn_of_zone(dates: pd.Index) -> None:
    """Warn if the time zone of some dates may have put them a day early."""
    if may_be_a_day_early(dates):
        warn(f"Dates {describe_day_early(dates)} They were taken as written. {_ZONE_ADVICE}")
