"""The calendars of several inputs, checked against each other."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from ...errors import warn
from .calendar import as_calendar, as_dates
from .frequency import frequency_code
from .holding import holding, own_periods, refuse_other_periods
from .stamps import doubt, in_one_zone, is_doubtful

_WAY_OUT = (
    "Convert them to their own zone with .tz_convert(...), or drop the zone with "
    ".tz_localize(None) if the days are right."
)


def same_labels(first: pd.Index, second: pd.Index) -> bool:
    return first is second or (first.dtype == second.dtype and first.equals(second))


def calendars_of(
    indexes: Mapping[str, pd.Index], lasting: bool = False, dated: dict[str, pd.Index] | None = None
) -> dict[str, pd.Index]:
    """Each input's rows as periods that can be matched. Equal indexes share one calendar.

    ``lasting`` periods will replace the inputs' own labels, so they say when they end. ``dated``
    receives each distinct index as dates, so that text is read only once.
    """
    leaders: dict[str, str] = {}
    distinct: dict[str, pd.Index] = {}
    for name, index in indexes.items():
        leaders[name] = next((k for k, seen in distinct.items() if same_labels(seen, index)), name)
        distinct.setdefault(leaders[name], index)
    labels = {name: _labels(index) for name, index in distinct.items()}
    if dated is not None:
        dated.update(labels)
    for name in labels:
        for other in list(labels.values()):
            labels[name] = in_one_zone(labels[name], other)
    calendars = {name: as_calendar(index, name) for name, index in labels.items()}
    _check_zones(labels)
    if len({frequency_code(index) for index in calendars.values()}) == 1:
        if len(calendars) > 1:
            refuse_other_periods(
                {k: holding(_dated(labels[k], v), v) for k, v in calendars.items()}
            )
        if lasting or len({index.dtype for index in calendars.values()}) > 1:
            calendars = {k: own_periods(_dated(labels[k], v), v) for k, v in calendars.items()}
            first = next(iter(calendars.values()))
            if frequency_code(first) is not None:
                calendars = {k: v.asfreq(first.freq) for k, v in calendars.items()}
    return {name: calendars[leader] for name, leader in leaders.items()}


def _labels(index: pd.Index) -> pd.Index:
    """Faults are left for ``as_calendar`` to name."""
    return index if isinstance(index, pd.MultiIndex) or index.hasnans else as_dates(index)


def _dated(labels: pd.Index, calendar: pd.Index) -> pd.Index:
    return labels if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex) else calendar


def _check_zones(labels: Mapping[str, pd.Index]) -> None:
    """A day too early shifts one input against another; alone, it only mislabels the rows."""
    doubtful = [name for name, index in labels.items() if is_doubtful(index)]
    if doubtful and len(doubtful) < len(labels):
        name = doubtful[0]
        raise ValueError(f"The dates of {name!r} {doubt(labels[name])} {_WAY_OUT}")
    if doubtful:
        warn_of_zone(labels[doubtful[0]])


def warn_of_zone(labels: pd.Index) -> None:
    if is_doubtful(labels):
        warn(f"Dates {doubt(labels)} They were taken as written. {_WAY_OUT}")
