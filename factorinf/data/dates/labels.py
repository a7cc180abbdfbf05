"""The row labels of a frame, read as dates wherever that needs no guess.

A file's reader has options such as ``dayfirst=`` to settle a doubt. Labels come without any, so
doubtful ones are left as they are.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .column import SpeltColumn, days_as_periods
from .frequency import periods_of
from .spelling import has_time_of_day, without_time
from .stamps import from_iso_text, plain_labels

_DIGITS_OF_A_DATE = r"\d{4}|\d{6}|\d{8}"  # YYYY, YYYYMM or YYYYMMDD
_NAME_THEN_YEAR = r"[A-Za-z]{3}.*\d{4}"  # as in "Wed, 31 Jul 1963 16:00"
# Whole numbers are read as YYYYMM or YYYYMMDD only if they fall between these years.
_EARLIEST_YEAR, _LATEST_YEAR = 1700, 2200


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
    """Read YYYYMM and YYYYMMDD as dates, and other whole numbers as integers."""
    if not (index.to_numpy() % 1 == 0).all():
        return index
    numbers = index.astype(np.int64)
    low, high = numbers.min(), numbers.max()
    are_yyyymm = low > _EARLIEST_YEAR * 100 and high < _LATEST_YEAR * 100
    are_yyyymmdd = low > _EARLIEST_YEAR * 10_000 and high < _LATEST_YEAR * 10_000
    if not (are_yyyymm or are_yyyymmdd):
        return numbers
    dates = _spelt_dates(list(map(str, numbers.tolist())))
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
    return pd.DatetimeIndex(days.astype("datetime64[D]"))


def _settled_without_options(labels: Sequence[str]) -> SpeltColumn:
    """Return the labels as a settled column; raise if that would need an option or a warning."""
    column = SpeltColumn(labels, range(1, len(labels) + 1))
    if (
        column.kind == "number"
        or any(date.lacks_century for date in column.dates)
        or any(map(has_time_of_day, labels))
    ):
        raise ValueError("These labels need not be dates, or need not be whole days.")
    if column.kind == "part":
        column.settle_month_or_quarter("Q" if _are_numbered_quarters(column) else "M")
    elif column.kind == "either":
        column.settle_day_or_month_first(None)
    return column


def _are_numbered_quarters(column: SpeltColumn) -> bool:
    """Say whether labels run from 195201 to 195204 and on to 195301, as some publishers' do."""
    last_part = max(date.month for date in column.dates)
    years = {date.year for date in column.dates}
    return last_part == 4 and len(years) > 1 and column.cells[0].isdecimal()
