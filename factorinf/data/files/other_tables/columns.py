"""A file's columns in whatever types it holds them, and their conversion to numbers.

A long table may have millions of rows but few distinct dates or names, so text is parsed once for
each distinct value.
"""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....core.linalg import Array
from ....errors import listing, warn
from ...dates.column import SERIAL_ORIGIN
from ...inputs.codes import is_code
from ..cells.grid import evenly_spaced
from ..cells.numbers import (
    Column,
    Numbers,
    find_decimal,
    is_missing,
    is_number,
    may_have_decimal_commas,
    to_numbers,
)
from .options import Options

# SAS and Stata have lettered missing values, and CRSP's returns use them.
_LETTERED_MISSING = re.compile(r"[A-Z]|\.[A-Za-z]")
_MAX_LETTERED_LENGTH = len(".A")
# A few words among numbers are faults, to be reported by row. With more, the column is text.
_MAX_STRAY_WORD_SHARE = 0.1
_EXTRA_STRAY_WORDS = 2  # so that a short column may have some too
# Shorter cells of equal length, such as '01' to '12', are numbers and not identifiers.
_MIN_IDENTIFIER_LENGTH = 3
# A column's type, and the decimal mark, are judged from this many of its distinct cells.
_TYPE_SAMPLE_CELLS = 2000
_DECIMAL_SAMPLE_CELLS = 5000


@dataclass
class FileColumns:
    """Columns as a file holds them, and the number of each row in that file."""

    names: list[str]
    values: list[pd.Series]
    row_numbers: Array
    date_column: int
    separator: str | None = ","  # None for a sheet
    origin: datetime.date = SERIAL_ORIGIN  # the day from which serial dates count


class DistinctValues(NamedTuple):
    """The distinct values of a column, or the distinct combinations of several."""

    codes: Array  # for each row, the position of its value among the distinct ones
    first_rows: Array  # for each distinct value, the position of the first row that has it
    cells: list[list[str]]  # for each column, the text of each distinct value


def as_text(value: object) -> str:
    """Return a stored value as a cell would spell it."""
    if isinstance(value, bytes):
        value = value.decode("latin-1")
    if isinstance(value, str):
        # strip() returns a plain str, and a SheetNumber must keep its class.
        return value if value == value.strip() else value.strip()
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Period):
        value = value.end_time.date()
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    return str(value).removesuffix(" 00:00:00")


def distinct_values(columns: list[pd.Series]) -> DistinctValues:
    """Return the distinct rows of some columns, in the order in which they first occur."""
    codes, _ = pd.factorize(columns[0], use_na_sentinel=False)
    for column in columns[1:]:
        next_codes, _ = pd.factorize(column, use_na_sentinel=False)
        codes, _ = pd.factorize(codes * (next_codes.max() + 1) + next_codes)
    # The rows are assigned backwards, so that the first of each value is the one that stays.
    first_rows = np.empty(codes.max() + 1, dtype=np.intp)
    first_rows[codes[::-1]] = np.arange(len(codes))[::-1]
    cells = [[as_text(value) for value in column.iloc[first_rows]] for column in columns]
    return DistinctValues(codes, first_rows, cells)


def convert_columns(
    table: FileColumns, positions: list[int], options: Options
) -> tuple[Numbers, dict[str, Array]]:
    """Return the columns at ``positions`` that hold numbers, and those that hold text or dates."""
    floats: dict[str, Array] = {}
    non_numeric: dict[str, Array] = {}
    numbers_as_text: dict[str, DistinctValues] = {}
    for position in positions:
        name = table.names[position]
        column = table.values[position]
        if column.dtype.kind in "fiub":
            floats[name] = _stored_numbers(name, column, table.row_numbers, options)
        elif column.dtype.kind in "mM":  # durations and dates
            non_numeric[name] = column.array
        else:
            distinct = distinct_values([column])
            [cells] = distinct.cells
            is_blank = [is_missing(cell) or cell in options.missing_words for cell in cells]
            if all(is_blank) or _spells_numbers(cells, options.missing_words):
                numbers_as_text[name] = distinct
            else:
                texts = np.where(is_blank, np.nan, np.array(cells, dtype=object))
                non_numeric[name] = texts[distinct.codes]

    # These wait until now because they share one decimal mark.
    parsed = _parse_numbers(numbers_as_text, table, options)
    floats |= parsed.values
    names = [table.names[position] for position in positions]
    in_file_order = {name: floats[name] for name in names if name in floats}
    return Numbers(in_file_order, parsed.percent_signs), non_numeric


def _stored_numbers(name: str, column: pd.Series, row_numbers: Array, options: Options) -> Array:
    """Return a column that already has a numeric type as floats, with the options applied."""
    values = column.to_numpy(float, copy=True, na_value=np.nan)
    if np.isinf(values).any():
        row = row_numbers[np.isinf(values).argmax()]
        raise ValueError(f"Row {row}, column {name!r} is not a finite number. Correct it.")
    for code in options.missing_codes:
        values[is_code(values, code)] = np.nan
    return values / 100 if options.percent else values


def _spells_numbers(cells: list[str], missing_words: set[str]) -> bool:
    """Say whether a column's distinct cells are numbers, but for a few stray words."""
    sample = list(evenly_spaced(cells, _TYPE_SAMPLE_CELLS))
    number_count = 0
    word_count = 0
    for cell in sample:
        if is_missing(cell) or cell in missing_words:
            continue
        if is_number(cell):
            number_count += 1
        elif not _LETTERED_MISSING.fullmatch(cell):
            word_count += 1
    allowed_words = min(number_count, _MAX_STRAY_WORD_SHARE * len(sample) + _EXTRA_STRAY_WORDS)
    return number_count > 0 and word_count <= allowed_words and not _are_identifiers(sample)


def _are_identifiers(cells: list[str]) -> bool:
    """Say whether cells are codes such as the CUSIPs 037833100 and 59491810X, and so text."""
    filled = [cell for cell in cells if not is_missing(cell)]
    lengths = {len(cell) for cell in filled}
    if len(lengths) != 1 or min(lengths) < _MIN_IDENTIFIER_LENGTH:
        return False
    if not all(cell.isalnum() for cell in filled):
        return False
    return any(cell.startswith("0") or not cell.isdigit() for cell in filled)


def _parse_numbers(
    numbers_as_text: dict[str, DistinctValues], table: FileColumns, options: Options
) -> Numbers:
    """Convert the columns that spell their numbers, and warn of any lettered missing values."""

    def distinct_cells(name: str, count: int | None = None) -> Column:
        distinct = numbers_as_text[name]
        [cells] = distinct.cells
        return Column(name, cells[:count], table.row_numbers[distinct.first_rows[:count]].tolist())

    all_cells = (distinct.cells[0] for distinct in numbers_as_text.values())
    if options.decimal:
        decimal = options.decimal
    elif may_have_decimal_commas(all_cells, table.separator):
        samples = [distinct_cells(name, _DECIMAL_SAMPLE_CELLS) for name in numbers_as_text]
        decimal = find_decimal(samples)
    else:
        decimal = "."

    numbers = Numbers({}, {})
    for name, distinct in numbers_as_text.items():
        column = distinct_cells(name)
        letters = {
            cell
            for cell in column.cells
            if len(cell) <= _MAX_LETTERED_LENGTH and _LETTERED_MISSING.fullmatch(cell)
        }
        parsed = to_numbers(
            [column],
            table.separator,
            percent=options.percent,
            decimal=decimal,
            missing_codes=options.missing_codes,
            missing_words=options.missing_words | letters,
        )
        if unlisted := sorted(letters - options.missing_words):
            warn(
                f"Column {name!r} holds {listing(unlisted)}, which were read as missing, as in "
                "CRSP's files. List them in na_values= to say so."
            )
        numbers.values[name] = parsed.values[name][distinct.codes]
        numbers.percent_signs.update(parsed.percent_signs)
    return numbers
