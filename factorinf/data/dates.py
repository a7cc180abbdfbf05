"""Row labels as calendars: one comparable form for every way that people index by date."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..errors import listing

_WORDS = {"D": "daily", "W": "weekly", "M": "monthly", "Q": "quarterly", "Y": "annual"}
# The least gap between dates, in days, that still counts as each frequency.
_LEAST_GAP = {"Y": 350, "Q": 80, "M": 25, "W": 5, "D": 0}
_DATE_TEXT = {
    r"\d{4}[-/.]\d{1,2}([-/.]\d{1,2}([ T]00:00:00)?)?": None,
    r"\d{4}-?[Qq][1-4]": "Q",
}
# Daily data skips weekends and holidays. Past this many days, the previous row is no neighbour.
LONGEST_CLOSURE = 15


def frequency_code(index: pd.Index) -> str | None:
    """D, W, M, Q or Y for a calendar of periods; None for other labels."""
    return index.freqstr[0].replace("A", "Y") if isinstance(index, pd.PeriodIndex) else None


def describe_kind(index: pd.Index) -> str:
    """Say what a calendar holds: "monthly", "integer labels" and so on."""
    code = frequency_code(index)
    if code is not None:
        anchor = index.freqstr.partition("-")[2]
        shifted = code in "QY" and anchor != "DEC"
        return _WORDS[code] + (f" (years ending {anchor})" if shifted else "")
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
    if are_years(calendar):
        calendar = pd.to_datetime(calendar.astype(str), format="%Y").to_period("Y")
    if not calendar.is_unique:
        repeated = calendar[calendar.duplicated()].unique()
        raise ValueError(
            f"{name!r} has duplicate dates: {listing(repeated)}. Keep one row for each date; "
            "for a long table with a row per asset and date, pass entity= and time=."
        )
    return calendar


def are_years(labels: pd.Index) -> bool:
    return (
        labels.dtype.kind in "iu"
        and len(labels) > 0
        and 1800 <= labels.min() <= labels.max() <= 2100
    )


def as_periods(index: pd.Index) -> pd.Index:
    """Convert dates of any kind to periods of their frequency, and leave other labels alone."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    if isinstance(index, pd.PeriodIndex):
        code = frequency_code(index)
        if index.freq.n == 1 and code in ("M", "Y", "W", "Q") and index.freqstr[:2] != "MS":
            same_quarters = code == "Q" and index.freqstr[2:] in ("MAR", "JUN", "SEP")
            return index.asfreq(code) if code == "W" or same_quarters else index
        index = index.to_timestamp()
    if not len(index):
        return index
    if not isinstance(index, pd.DatetimeIndex):
        index = _parse(index)
    if not isinstance(index, pd.DatetimeIndex):
        return index
    stamps = index.tz_localize(None)
    days = np.unique(stamps.to_numpy().astype("datetime64[D]").astype(np.int64))
    if 2 * len(days) <= stamps.nunique():
        return index
    # A low quantile sees through missing rows, and is not swayed by one stray date.
    gap = np.quantile(np.diff(days), 0.1) if len(days) > 1 else 0
    return stamps.to_period(next(code for code, least in _LEAST_GAP.items() if gap >= least))


def _parse(index: pd.Index) -> pd.Index:
    """Read labels that can only be dates: date objects, year-first text, 196307 and 19630731."""
    kind = index.inferred_type
    try:
        if kind in ("date", "datetime"):
            return pd.DatetimeIndex(pd.to_datetime(index))
        if kind == "string":
            if index.str.fullmatch(r"\d{4}|\d{6}|\d{8}").all():
                return _parse(index.astype(np.int64))
            for pattern, freq in _DATE_TEXT.items():
                if index.str.fullmatch(pattern).all():
                    return pd.PeriodIndex(index, freq=freq) if freq else pd.to_datetime(index)
            if re.search(r"[A-Za-z]{3}.*\d{4}", index[0]):
                return pd.to_datetime(index, format="mixed")
        elif kind in ("integer", "floating") and (index.to_numpy() % 1 == 0).all():
            numbers = index.astype(np.int64)
            low, high = numbers.min(), numbers.max()
            if low > 170000 and high < 220000:
                # 195201 to 195204 and on to 195301 are quarters, as some publishers write them.
                if (numbers % 100).max() == 4 and high - low > 100:
                    return _parse(pd.Index([f"{n // 100}Q{n % 100}" for n in numbers]))
                return pd.to_datetime(numbers.astype(str), format="%Y%m")
            if low > 17000000 and high < 22000000:
                return pd.to_datetime(numbers.astype(str), format="%Y%m%d")
            return numbers
    except ValueError:
        pass  # labels that only looked like dates
    return index


def is_ordered(index: pd.Index) -> bool:
    """Whether the labels say which row comes first. Other rows keep the order they came in."""
    return isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or index.dtype.kind in "iuf"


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


def earlier_rows(calendar: pd.Index, steps: int) -> np.ndarray:
    """For each date of a sorted calendar, the row ``steps`` periods before it, or -1."""
    code = frequency_code(calendar)
    if code in ("W", "M", "Q", "Y"):
        return np.asarray(calendar.get_indexer(calendar - steps))
    if calendar.dtype.kind in "iu" and len(calendar) > 1:
        numbers = calendar.to_numpy().astype(np.int64)
        unit = np.gcd.reduce(np.diff(numbers))
        return np.asarray(pd.Index(numbers).get_indexer(numbers - steps * unit))
    rows = np.arange(len(calendar)) - steps
    rows[(rows < 0) | (rows >= len(calendar))] = -1
    if code == "D":
        spell = np.concatenate([[0], np.cumsum(np.diff(calendar.asi8) > LONGEST_CLOSURE)])
        rows[spell[rows] != spell] = -1
    return rows


def rows_between(calendar: pd.Index, start: Any, stop: Any) -> np.ndarray:
    """Mask of a sorted calendar from ``start`` to ``stop``, both included; None is open."""
    if not isinstance(calendar, pd.PeriodIndex):
        mask = np.zeros(len(calendar), dtype=bool)
        try:
            mask[calendar.slice_indexer(start, stop)] = True
        except (KeyError, TypeError) as error:
            raise ValueError(
                f"Cannot select {start!r} to {stop!r}: the rows are {describe_kind(calendar)} "
                f"({describe_span(calendar)})."
            ) from error
        return mask
    mask = np.ones(len(calendar), dtype=bool)
    if start is not None:
        mask &= calendar >= _period(start).asfreq(calendar.freq, "start")
    if stop is not None:
        mask &= calendar <= _period(stop).asfreq(calendar.freq, "end")
    return mask


def on_calendar(labels: pd.Index, calendar: pd.Index) -> pd.Index:
    """Dates of any kind as labels of a calendar. A whole year is not one of its months."""
    if not isinstance(calendar, pd.PeriodIndex):
        return labels
    periods = [_period(label) for label in labels]
    for period in periods:
        if period.asfreq(calendar.freq, "start") != period.asfreq(calendar.freq, "end"):
            raise ValueError(
                f"subset lists {period}, which is longer than one {describe_kind(calendar)} row. "
                'For a range, pass slice("1963", "2006").'
            )
    return pd.PeriodIndex([period.asfreq(calendar.freq) for period in periods], freq=calendar.freq)


def _period(date: Any) -> pd.Period:
    if isinstance(date, pd.Period):
        return date
    text = re.sub(r"^(\d{4})(?:[mM](\d\d?)|(\d\d))$", r"\1-\2\3", str(date))
    # 01/07/1963 could be January or July, so the year must come first or the month be a word.
    if re.match(r"\d{4}|.*[A-Za-z]{3}.*\d{4}", text):
        with suppress(ValueError):
            return pd.Period(text)
    raise ValueError(f"{date!r} is not a date. Write one like 1963, 1963-07, 1963Q3 or 1963-07-31.")
