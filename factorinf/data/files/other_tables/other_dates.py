"""Columns of dates besides the one that labels the rows, which may be the right ones instead."""

from __future__ import annotations

import contextlib
import datetime
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ....core.linalg import Array
from ....errors import warn
from ...dates.column import Dates
from ...dates.frequency import periods_of
from ...dates.names import YEAR_NAMES, is_date_name
from ...dates.spelling import is_likely_date
from ..cells.numbers import is_number
from .options import Options

# Numbers up to this long are years or serial days only under the name of a date.
_MAX_DIGITS_OF_COUNT = 5
_COPY_NUMBER = re.compile(r"[._ ]*\d+$")  # pandas and R call a second 'Date' 'Date.1' or 'Date...4'
_SPLIT_THE_FILE = "save each with its dates in a file of its own, and join them with fi.align."


class DatedRows(NamedTuple):
    """The rows of a wide table, or of one entity of a long one, and the dates that they got."""

    names: list[str]
    date_columns: list[int]
    value_columns: list[int]  # those that hold numbers; none for a long table
    row_numbers: Sequence[int]
    days: Array
    freq: str
    origin: datetime.date


def may_hold_dates(name: str, first_cell: str) -> bool:
    """Say, from its first filled cell, whether a column is worth reading as dates."""
    if not is_likely_date(first_cell):
        return False
    is_count = first_cell.isdigit() and len(first_cell) <= _MAX_DIGITS_OF_COUNT
    return is_date_name(name) or not is_count


def check_other_dates(
    rows: DatedRows, cells_by_column: Mapping[int, Sequence[str]], options: Options
) -> None:
    """Refuse or warn if one of these columns would put a row in another period."""
    for column, cells in cells_by_column.items():
        filled = [i for i, cell in enumerate(cells) if is_likely_date(cell)]
        dates = [cells[i] for i in filled]
        has_values = any(is_number(cell) and not is_likely_date(cell) for cell in cells)
        could_label = not has_values and _could_label(dates, column, rows)
        if not (could_label or _repeats_date_name(column, rows)):
            continue
        shifts = _shifts_in_periods(dates, filled, rows, options)
        if shifts is None and _repeats_date_name(column, rows):
            raise own_dates_error(f"Column {column + 1} has other dates than the first ones.")
        if shifts is None or not shifts.any():
            continue
        first = int(np.flatnonzero(shifts)[0])
        period = periods_of(rows.days[filled], rows.freq)[first]
        fault = (
            f"Row {rows.row_numbers[filled[first]]} is dated {period} by "
            f"{_cite(rows.date_columns[0], rows)}, but has {dates[first]!r} in "
            f"{_cite(column, rows)}."
        )
        if _may_date_its_own_series(column, rows):
            _report_series_dates(fault, column, rows, options)
        elif not options.date_names and len(filled) > len(cells) / 2:
            _report_rival_dates(fault, column, rows, is_later=bool(np.median(shifts) > 0))


def _cite(column: int, rows: DatedRows) -> str:
    name = rows.names[column]
    return f"column {column + 1} ({name!r})" if name else f"column {column + 1}"


def own_dates_error(fault: str) -> ValueError:
    """Return the error for tables that stand side by side, as Bloomberg writes them."""
    return ValueError(f"{fault} The series have dates of their own: {_SPLIT_THE_FILE}")


def _repeats_date_name(column: int, rows: DatedRows) -> bool:
    """Say whether a wide table's column has the name that its dates have."""
    names = {_COPY_NUMBER.sub("", rows.names[i]).lower() for i in (column, rows.date_columns[0])}
    is_copy = len(names) == 1 and is_date_name(min(names)) and len(rows.date_columns) == 1
    return is_copy and _may_date_its_own_series(column, rows)


def _could_label(dates: list[str], column: int, rows: DatedRows) -> bool:
    """Say whether dates change from row to row, unlike a listing's date or a month's year."""
    is_too_coarse = rows.names[column].lower() in YEAR_NAMES and rows.freq != "Y"
    return len(set(dates)) > max(1, len(dates) / 2) and not is_too_coarse


def _shifts_in_periods(
    dates: list[str], positions: list[int], rows: DatedRows, options: Options
) -> Array | None:
    """Return by how many periods each date follows its row's, or None if they cannot be read."""
    row_periods = periods_of(rows.days[positions], rows.freq).asi8
    row_numbers = [rows.row_numbers[i] for i in positions]
    readings = []
    for dayfirst in (False, True) if options.dayfirst is None else (options.dayfirst,):
        with contextlib.suppress(ValueError):
            days = Dates(dates, row_numbers, options.freq, dayfirst, rows.origin, options.tz).days
            readings.append(periods_of(days, rows.freq).asi8 - row_periods)
    return min(readings, key=np.count_nonzero, default=None)


def _may_date_its_own_series(column: int, rows: DatedRows) -> bool:
    """Say whether values stand between the two columns of dates, and outside of them too."""
    left, right = sorted([column, rows.date_columns[0]])
    is_between = [left < i < right for i in rows.value_columns if i not in (left, right)]
    return any(is_between) and not all(is_between)


def _report_series_dates(fault: str, column: int, rows: DatedRows, options: Options) -> None:
    """Refuse what is plainly a second table beside the first, and warn of what may be one."""
    stands_apart = not rows.names[column] or (column > 0 and not rows.names[column - 1])
    if _repeats_date_name(column, rows) or stands_apart:
        raise own_dates_error(fault)
    if not options.date_names:
        warn(
            f"{fault} If the series have dates of their own, some are now misdated: "
            f"{_SPLIT_THE_FILE} If one column dates them all, name it with date=."
        )


def _report_rival_dates(fault: str, column: int, rows: DatedRows, *, is_later: bool) -> None:
    """Ask for ``date=``, unless only the chosen column is named like dates.

    A return belongs to the end of its period. So later dates are a reason to refuse, if the names
    do not speak for the earlier ones.
    """
    name, date_name = rows.names[column], rows.names[rows.date_columns[0]]
    if is_date_name(date_name) and not is_date_name(name):
        return
    message = f"{fault} Name the column that dates the values with date=."
    if is_later and (not is_date_name(date_name) or name.lower() == "date"):
        raise ValueError(message)
    warn(message)
