"""The row labels of a frame, read as dates wherever that needs no guess.

A file's reader has options such as ``dayfirst=`` to settle a doubt. Labels come without any, so
doubtful ones are left as they are.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...errors import listing, warn
from .column import SERIAL_ORIGIN, SpeltColumn, days_as_periods
from .frequency import periods_of
from .names import DAY_NAMES, MONTH_NAMES, QUARTER_NAMES, YEAR_NAMES
from .spelling import has_time_of_day, without_time
from .stamps import from_iso_text, plain_labels

_DIGITS_OF_A_DATE = r"\d{4}|\d{6}|\d{8}"  # YYYY, YYYYMM or YYYYMMDD
_NAME_THEN_YEAR = r"[A-Za-z]{3}.*\d{4}"  # as in "Wed, 31 Jul 1963 16:00"
# Whole numbers are read as YYYYMM or YYYYMMDD only if they fall between these years.
_EARLIEST_YEAR, _LATEST_YEAR = 1700, 2200
# Fewer numbers than this could have the shape of YYYYQ by chance.
_MIN_QUARTER_NUMBERS = 3
_MAX_QUARTER_STEP = 10  # a year in YYYYQ; the serial days of months are about 30 apart
# In 1963.07, the month must be a whole number within this, which allows for float32.
_MONTH_TOLERANCE = 0.02
_ISO_MONTH = r"\d{4}-\d\d"


def as_dates(index: pd.Index) -> pd.Index:
    """Convert dates of any kind to timestamps or periods, and leave other labels alone."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or not len(index):
        return index
    index = plain_labels(index)
    kind = index.inferred_type
    try:
        if kind == "string":
            return _text_as_dates(index)
        if kind in ("integer", "floating"):
            return _numbers_as_dates(index)
    except ValueError:
        pass  # the labels only looked like dates
    return index


def from_parts(parts: pd.DataFrame) -> pd.Index:
    """Return the dates of columns that hold the year, and then the quarter, or month and day."""
    year_name, *other_names = (str(name).lower() for name in parts.columns)
    if other_names[0] in QUARTER_NAMES and len(other_names) == 1:
        spelling = "{:.0f}Q{:.0f}"
    elif other_names[0] in MONTH_NAMES and set(other_names[1:]) <= DAY_NAMES:
        spelling = "{:.0f}m{:.0f}" if len(other_names) == 1 else "{:.0f}-{:.0f}-{:.0f}"
    else:
        spelling = None
    if spelling is None or year_name not in YEAR_NAMES:
        raise ValueError(
            f'time= takes several columns only as ["year", "quarter"], ["year", "month"] or '
            f'["year", "month", "day"]; got {listing(parts.columns)}. Rename or combine them.'
        )
    codes, distinct = pd.MultiIndex.from_frame(parts.astype(float)).factorize()
    texts = [spelling.format(*numbers) for numbers in distinct]
    dates = _spelt_dates(texts)
    if dates is None:
        fault = next(text for text in texts if spelt_period(text) is None)
        raise ValueError(f"The columns {listing(parts.columns)} give {fault}, which is no date.")
    return dates[codes].rename("date")


def are_quarter_numbers(labels: pd.Index) -> bool:
    """Say whether labels are numbers such as 19633, 19634 and 19641, and cannot well be others.

    The numbers of one year, or of one quarter in each, are evenly spaced and can stay numbers.
    """
    if labels.dtype.kind not in "iuf" or not len(labels):
        return False
    if not _EARLIEST_YEAR * 10 < labels.min() <= labels.max() < _LATEST_YEAR * 10:
        return False
    numbers = np.unique(labels.dropna().to_numpy(dtype=float))
    years, quarters = np.divmod(numbers, 10)
    if len(numbers) < _MIN_QUARTER_NUMBERS or not np.isin(quarters, (1, 2, 3, 4)).all():
        return False
    both_vary = np.ptp(years) > 0 and np.ptp(quarters) > 0
    return bool(both_vary and np.median(np.diff(numbers)) <= _MAX_QUARTER_STEP)


def spelt_period(text: str) -> pd.Period | None:
    """Return the day, week, month or quarter that some text spells, or None if in doubt."""
    try:
        column = _settled_without_options([text])
        return periods_of(column.days(), column.written_frequency)[0]
    except ValueError:
        return None


def _text_as_dates(index: pd.Index) -> pd.Index:
    if index.str.fullmatch(_DIGITS_OF_A_DATE).all():
        return as_dates(index.astype(np.int64))
    dates = _spelt_dates([label.strip() for label in index])
    if dates is None:
        dates = from_iso_text(index)
    if dates is None:
        # Other times of day can be dropped if no two rows share a day.
        days = [without_time(label) for label in index]
        if len(set(days)) == len(days):
            dates = _spelt_dates(days)
    if dates is not None:
        return dates.rename(index.name)
    if re.search(_NAME_THEN_YEAR, index[0]):
        return pd.to_datetime(index, format="mixed")
    return index


def _numbers_as_dates(index: pd.Index) -> pd.Index:
    """Read YYYYQ, YYYYMM, YYYY.MM and YYYYMMDD as dates, and other whole numbers as integers."""
    if not (index.to_numpy() % 1 == 0).all():
        return _fractions_as_months(index)
    numbers = index.astype(np.int64)
    low, high = numbers.min(), numbers.max()
    are_yyyymm = low > _EARLIEST_YEAR * 100 and high < _LATEST_YEAR * 100
    are_yyyymmdd = low > _EARLIEST_YEAR * 10_000 and high < _LATEST_YEAR * 10_000
    if not (are_yyyymm or are_yyyymmdd or are_quarter_numbers(numbers)):
        return numbers
    dates = _spelt_dates(list(map(str, numbers.tolist())))
    return index if dates is None else dates.rename(index.name)


def _fractions_as_months(index: pd.Index) -> pd.Index:
    """Read 1963.07 to 1963.12 as months. Other fractions, such as 1963.25, stay numbers."""
    years, fractions = np.divmod(index.to_numpy(dtype=float), 1)
    months = np.rint(100 * fractions)
    are_months = (np.abs(100 * fractions - months) < _MONTH_TOLERANCE) & (months <= 12)
    are_years = (years > _EARLIEST_YEAR) & (years < _LATEST_YEAR)
    # Parts that stop at 4 may be quarters, and 1963.1 alone may be January or October.
    shows_months = months.max() > 4 and (months != 10).any()
    if not (shows_months and (are_months & are_years).all()):
        return index
    dates = _spelt_dates([f"{year:.0f}m{month:.0f}" for year, month in zip(years, months)])
    return index if dates is None else dates.rename(index.name)


def _spelt_dates(labels: Sequence[str]) -> pd.Index | None:
    """Return labels as days, or as the weeks or quarters that they spell; None if in doubt."""
    try:
        column = _settled_without_options(labels)
        days = column.days()
    except ValueError:
        return None
    if column.kind in ("week", "quarter"):
        return days_as_periods(days, column.written_frequency, days)
    dates = pd.DatetimeIndex(days.astype("datetime64[D]"))
    if column.kind == "month" and _are_last_months(set(dates.month)):
        return dates + pd.offsets.MonthEnd()  # a first day would stand for the period's start
    return dates


def _are_last_months(months: set[int]) -> bool:
    """Say whether months label quarters or years by their end, as 1963-06 and 1964-06 do.

    January, alone or with the other first months of calendar quarters, labels their start.
    """
    remainders = {month % 3 for month in months}
    are_calendar_starts = months == {1} or (remainders == {1} and len(months) > 1)
    return len(remainders) == 1 and not are_calendar_starts


def _settled_without_options(labels: Sequence[str]) -> SpeltColumn:
    """Return the labels as a settled column; raise if that would need an option or a warning."""
    column = SpeltColumn(labels, range(1, len(labels) + 1))
    if column.kind == "number" and are_quarter_numbers(pd.Index([d.year for d in column.dates])):
        column.settle(freq="Q", dayfirst=None, origin=SERIAL_ORIGIN)
    if (
        column.kind == "number"
        or any(date.lacks_century for date in column.dates)
        or any(map(has_time_of_day, labels))
    ):
        raise ValueError("These labels need not be dates, or need not be whole days.")
    if column.kind == "part":
        column.settle_month_or_quarter(_month_or_quarter(column))
    elif column.kind == "either":
        column.settle_day_or_month_first(None)
    return column


def _month_or_quarter(column: SpeltColumn) -> str:
    """Return Q for labels that run from 195201 to 195204 and on to 195301, and otherwise M.

    Some publishers number their quarters so. With a sign after the year there is a warning.
    """
    parts = {date.month for date in column.dates}
    years = {date.year for date in column.dates}
    example = column.cells[0]
    if max(parts) != 4 or len(years) == 1:
        return "M"
    if example.isdecimal():
        return "Q"
    if len(parts) > 1 and not re.fullmatch(_ISO_MONTH, example):
        warn(
            f"Dates such as {example!r} were read as the months January to April, but the part "
            "after the year stops at 4, so they may be quarters. Write quarters like 1963Q3, and "
            "months like 1963-03."
        )
    return "M"
