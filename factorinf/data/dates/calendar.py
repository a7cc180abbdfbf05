"""Row labels as calendars: one comparable form for every way that people index by date."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...errors import listing, warn
from .column import from_labels
from .frequency import FREQUENCIES, by_gaps, frequency_code
from .spelling import spelling, without_time
from .stamps import day_numbers, from_text, local, plain_labels, refuse_unknown_dates


def describe_kind(index: pd.Index) -> str:
    """Say what a calendar holds: "monthly", "integer labels" and so on."""
    code = frequency_code(index)
    if code is not None:
        anchor = index.freqstr.partition("-")[2]
        if code == "W" and anchor != "SUN":
            return f"weekly (weeks ending {anchor})"
        shifted = code in "QY" and anchor != "DEC"
        return FREQUENCIES[code] + (f" (years ending {anchor})" if shifted else "")
    if isinstance(index, pd.DatetimeIndex):
        return "intraday"
    return "numbered, not dated" if index.dtype.kind in "iuf" else "labelled, not dated"


def describe_span(index: pd.Index) -> str:
    return f"{index[0]} to {index[-1]}" if len(index) else "no rows"


def as_calendar(index: pd.Index, name: str) -> pd.Index:
    """The same rows, in the same order, as periods where the labels are dates."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            f"{name!r} has a {index.nlevels}-level row index. For a long table, name its levels "
            "or columns with entity= and time=."
        )
    if index.hasnans:
        raise ValueError(f"{name!r} has rows without a date. Remove them or fill in their dates.")
    calendar = as_periods(index)
    if not is_ordered(calendar):
        _check_labels(calendar, name)
    if are_years(calendar):
        calendar = pd.to_datetime(calendar.astype(str), format="%Y").to_period("Y")
    if not calendar.is_unique:
        repeated = calendar[calendar.duplicated()].unique()
        raise ValueError(
            f"{name!r} has duplicate dates: {listing(repeated)}. Keep one row for each date; "
            "for a long table with a row per asset and date, pass entity= and time=."
        )
    return calendar


def _check_labels(labels: pd.Index, name: str) -> None:
    """Dates that could not be read must not pass for plain labels."""
    refuse_unknown_dates(labels, name)
    if labels.inferred_type == "string" and len(labels):
        dated = [own for own in labels[:50] if spelling(own.strip()) and not own.isdigit()]
        if 2 * len(dated) > len(labels[:50]):
            warn(
                f"The row labels of {name!r}, such as {dated[0]!r}, look like dates but cannot all "
                "be read without guessing. They are matched as text, and lags follow the order of "
                "the rows. Convert them with pandas.to_datetime(..., format=...)."
            )


def are_years(labels: pd.Index) -> bool:
    return (
        labels.dtype.kind in "iu"
        and len(labels) > 0
        and 1800 <= labels.min() <= labels.max() <= 2100
    )


def as_dates(index: pd.Index) -> pd.Index:
    """Dates of any kind as timestamps or periods, and other labels as they are."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    return _parse(plain_labels(index)) if len(index) else index


def as_periods(index: pd.Index) -> pd.Index:
    """Convert dates of any kind to periods of their frequency, and leave other labels alone."""
    index = as_dates(index)
    if isinstance(index, pd.PeriodIndex):
        code = frequency_code(index)
        if index.freq.n == 1 and code in ("M", "Y", "W", "Q") and index.freqstr[:2] != "MS":
            same_quarters = code == "Q" and index.freqstr[2:] in ("MAR", "JUN", "SEP")
            return index.asfreq(code) if code == "W" or same_quarters else index
        index = index.to_timestamp()
    if not len(index) or not isinstance(index, pd.DatetimeIndex):
        return index
    stamps = local(index)
    days = np.unique(day_numbers(stamps))
    if 2 * len(days) <= stamps.nunique():
        return index
    return stamps.to_period(by_gaps(days))


def _parse(index: pd.Index) -> pd.Index:
    """Read labels that can only be dates, in any spelling that a file may use."""
    kind = index.inferred_type
    try:
        if kind == "string" and index.str.fullmatch(r"\d{4}|\d{6}|\d{8}").all():
            return _parse(index.astype(np.int64))
        if kind == "string":
            dates = from_labels([label.strip() for label in index])
            dates = from_text(index) if dates is None else dates
            days = [without_time(label) for label in index] if dates is None else []
            if days and len(set(days)) == len(days):
                dates = from_labels(days)
            if dates is None and re.search(r"[A-Za-z]{3}.*\d{4}", index[0]):
                return pd.to_datetime(index, format="mixed")  # with a weekday, or a time of day
            return index if dates is None else dates.rename(index.name)
        if kind in ("integer", "floating") and (index.to_numpy() % 1 == 0).all():
            numbers = index.astype(np.int64)
            low, high = numbers.min(), numbers.max()
            if not any(low > 1700 * unit and high < 2200 * unit for unit in (100, 10_000)):
                return numbers
            dates = from_labels(list(map(str, numbers.tolist())))
            return index if dates is None else dates.rename(index.name)
    except ValueError:
        pass  # labels that only looked like dates
    return index


def as_months(labels: pd.Index) -> pd.Index:
    """The month of each date; weeks, which can straddle two, stay as they are."""
    dates = as_dates(labels)
    if isinstance(dates, pd.DatetimeIndex):
        return local(dates).to_period("M")
    return dates.asfreq("M") if frequency_code(dates) == "D" else as_periods(dates)


def is_ordered(index: pd.Index) -> bool:
    """Whether the labels say which row comes first. Other rows keep the order they came in."""
    return isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or index.dtype.kind in "iufm"


def merge_calendars(calendars: Mapping[str, pd.Index]) -> tuple[pd.Index, np.ndarray]:
    """The sorted union of calendars, and a mask of the dates that are in all of them."""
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
        union = union if union.equals(index) else union.append(index.difference(union, sort=False))
    if is_ordered(union) and not union.is_monotonic_increasing:
        union = union.sort_values()
    common = np.ones(len(union), dtype=bool)
    for index in distinct.values():
        if len(index) < len(union):
            common &= union.isin(index)
    return union, common


def no_common_dates(calendars: Mapping[str, pd.Index]) -> ValueError:
    spans: dict[str, list[str]] = {}
    for name, index in calendars.items():
        ordered = index.sort_values() if is_ordered(index) else index
        spans.setdefault(describe_span(ordered), []).append(name)
    found = "; ".join(f"{listing(names, 3)}: {span}" for span, names in spans.items())
    return ValueError(f"The data have no common dates ({found}). Check the periods they cover.")
