"""Row labels as calendars: one comparable form for every way that people index by date.

A calendar is an index without repeats. It holds periods wherever the labels are dates, so that
the end of a month, its start and the month itself all match.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...errors import listing, warn
from .frequency import FREQUENCIES, frequency_code, matching_frequency
from .labels import as_dates
from .spelling import spelling
from .stamps import day_numbers, refuse_unknown_dates
from .zones import local_stamps

# Whole numbers that all lie in this range are years, and not row numbers.
_FIRST_YEAR, _LAST_YEAR = 1800, 2100
# This many labels show whether text looks like dates, at a cost that does not grow with the table.
_LABELS_TO_INSPECT = 50


def describe_kind(index: pd.Index) -> str:
    """Say what a calendar holds: "monthly", "numbered, not dated" and so on."""
    code = frequency_code(index)
    if code is not None:
        anchor = index.freqstr.partition("-")[2]  # the JUN of Y-JUN
        if code == "W" and anchor != "SUN":
            return f"weekly (weeks ending {anchor})"
        if code in ("Q", "Y") and anchor != "DEC":
            return f"{FREQUENCIES[code]} (years ending {anchor})"
        return FREQUENCIES[code]
    if isinstance(index, pd.DatetimeIndex):
        return "intraday"
    return "numbered, not dated" if index.dtype.kind in "iuf" else "labelled, not dated"


def describe_span(index: pd.Index) -> str:
    return f"{index[0]} to {index[-1]}" if len(index) else "no rows"


def as_calendar(index: pd.Index, name: str) -> pd.Index:
    """Return the same rows in the same order, as periods where the labels are dates.

    Missing and repeated labels are refused.
    """
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            f"{name!r} has a {index.nlevels}-level row index. For a long table, name its levels "
            "or columns with entity= and time=."
        )
    if index.hasnans:
        raise ValueError(f"{name!r} has rows without a date. Remove them or fill in their dates.")
    calendar = as_periods(index)
    if not is_ordered(calendar):
        refuse_unknown_dates(calendar, name)
        _warn_of_unread_dates(calendar, name)
    if are_years(calendar):
        calendar = pd.to_datetime(calendar.astype(str), format="%Y").to_period("Y")
    if not calendar.is_unique:
        repeated = calendar[calendar.duplicated()].unique()
        raise ValueError(
            f"{name!r} has duplicate dates: {listing(repeated)}. Keep one row for each date; "
            "for a long table with a row per asset and date, pass entity= and time=."
        )
    return calendar


def _warn_of_unread_dates(labels: pd.Index, name: str) -> None:
    """Warn if text labels mostly look like dates, so that they do not pass for plain labels."""
    if labels.inferred_type != "string":
        return
    inspected = labels[:_LABELS_TO_INSPECT]
    date_like = [label for label in inspected if spelling(label.strip()) and not label.isdigit()]
    if 2 * len(date_like) > len(inspected):
        warn(
            f"The row labels of {name!r}, such as {date_like[0]!r}, look like dates but cannot all "
            "be read without guessing. They are matched as text, and lags follow the order of "
            "the rows. Convert them with pandas.to_datetime(..., format=...)."
        )


def are_years(labels: pd.Index) -> bool:
    return (
        labels.dtype.kind in "iu"
        and len(labels) > 0
        and _FIRST_YEAR <= labels.min() <= labels.max() <= _LAST_YEAR
    )


def as_periods(index: pd.Index) -> pd.Index:
    """Convert dates of any kind to periods of their frequency, and leave other labels alone."""
    index = as_dates(index)
    if isinstance(index, pd.PeriodIndex):
        if _names_its_frequency(index):
            return _with_usual_anchor(index)
        index = index.to_timestamp()
    if not len(index) or not isinstance(index, pd.DatetimeIndex):
        return index
    stamps = local_stamps(index)
    days = np.unique(day_numbers(stamps))
    is_intraday = stamps.nunique() >= 2 * len(days)
    if is_intraday:
        return index
    return stamps.to_period(matching_frequency(days))


def _names_its_frequency(periods: pd.PeriodIndex) -> bool:
    """Say whether periods are single weeks, months, quarters or years.

    Any others, days among them, may label slower data, so their gaps must decide.
    """
    return (
        periods.freq.n == 1
        and frequency_code(periods) in ("W", "M", "Q", "Y")
        and not periods.freqstr.startswith("MS")
    )


def _with_usual_anchor(periods: pd.PeriodIndex) -> pd.PeriodIndex:
    """Relabel all weeks as ending on Sunday, and calendar quarters as those of a calendar year."""
    code = frequency_code(periods)
    if code == "W" or periods.freqstr in ("Q-MAR", "Q-JUN", "Q-SEP"):
        return periods.asfreq(code)
    return periods


def as_months(labels: pd.Index) -> pd.Index:
    """Return the month of each date. Weeks, which can straddle two months, stay weeks."""
    dates = as_dates(labels)
    if isinstance(dates, pd.DatetimeIndex):
        return local_stamps(dates).to_period("M")
    if frequency_code(dates) == "D":
        return dates.asfreq("M")
    return as_periods(dates)


def is_ordered(index: pd.Index) -> bool:
    """Say whether the labels tell which row comes first: dates, numbers and durations do."""
    return isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or index.dtype.kind in "iufm"


def merge_calendars(calendars: Mapping[str, pd.Index]) -> tuple[pd.Index, np.ndarray]:
    """Return the union of calendars, and a mask of its dates that are in all of them.

    The union is sorted if the labels have an order. Other rows keep the order they came in.
    """
    distinct: dict[str, pd.Index] = {}
    for name, index in calendars.items():
        if not any(index is seen for seen in distinct.values()):
            distinct[name] = index

    (first_name, union), *others = distinct.items()
    for name, index in others:
        if describe_kind(index) != describe_kind(union):
            raise ValueError(
                f"{first_name!r} is {describe_kind(union)} but {name!r} is {describe_kind(index)}, "
                "so their rows cannot be matched. Give both the same kind of dates; "
                'fi.align(..., freq="M") compounds returns to a lower frequency.'
            )
        if not union.equals(index):
            union = union.append(index.difference(union, sort=False))
    if is_ordered(union) and not union.is_monotonic_increasing:
        union = union.sort_values()

    common = np.ones(len(union), dtype=bool)
    for index in distinct.values():
        if len(index) < len(union):
            common &= union.isin(index)
    return union, common


def no_common_dates(calendars: Mapping[str, pd.Index]) -> ValueError:
    """Return the error for calendars that do not overlap, with the span of each."""
    names_by_span: dict[str, list[str]] = {}
    for name, index in calendars.items():
        ordered = index.sort_values() if is_ordered(index) else index
        names_by_span.setdefault(describe_span(ordered), []).append(name)
    spans = "; ".join(f"{listing(names, limit=3)}: {span}" for span, names in names_by_span.items())
    return ValueError(f"The data have no common dates ({spans}). Check the periods they cover.")
