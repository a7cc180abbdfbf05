"""From cells to numbers: decimal marks, signs, percent signs and missing values."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ....core.linalg import Array

_MISSING_MARKS = ["", ".", "..", "-", "--", "\u2013", "\u2014"]
_MISSING_WORDS = ["na", "n/a", "n.a.", "nan", "null", "none", "<na>"]
_MISSING_IN_SPREADSHEETS = ["#n/a", "#n/a n/a", "#na", "#nv"]
#: The spellings of a missing value, in lower case.
MISSING = frozenset(_MISSING_MARKS + _MISSING_WORDS + _MISSING_IN_SPREADSHEETS)

#: A message quotes no more of a cell or a row than this.
QUOTED_LENGTH = 60
# Plain columns are converted this many rows at a time, to stay in the processor's cache.
_BLOCK_ROWS = 256

_TO_ASCII_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2012\u2013\u2014", "-") | {"\u2019": "'"})
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
_FOOTNOTE_MARK = re.compile("[¹²³\u2070-\u209f\u2460-\u24ff]")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Return the pattern of a number. A space or an apostrophe may also separate thousands."""
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|\d+)"
    mantissa = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[+-]?{mantissa}(?:[eE][+-]?\d+)?", re.ASCII)


# By decimal mark: what a number looks like, and how to spell it for float().
_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class SheetNumber(str):
    """A cell that a workbook stores as a number: its point is always a decimal point."""


class SheetPercent(SheetNumber):
    """A workbook's number that is shown with a percent sign: 0.0296 displayed as 2.96%."""


class Column(NamedTuple):
    """A column's cells, and the number of each cell's row in the file, for messages."""

    name: str
    cells: Sequence[str]
    row_numbers: Sequence[int]


class Numbers(NamedTuple):
    """Columns of numbers, by name."""

    values: dict[str, Array]
    # Only the columns that have percent signs: True if the signs are written, so that the values
    # were divided by 100, and False if a sheet only displays them.
    percent_signs: dict[str, bool]


def is_number(cell: str) -> bool:
    """Say whether a cell is a number under either decimal mark."""
    digits, _ = _undecorated(cell)
    return bool(_NUMBER["."].fullmatch(digits) or _NUMBER[","].fullmatch(digits))


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def mostly_numbers(cells: Sequence[str]) -> bool:
    """Say whether more than half of the cells are numbers."""
    return sum(map(is_number, cells)) > len(cells) / 2


def numbers_are_whole(cells: Iterable[str]) -> bool:
    """Say whether every number among the cells is bare digits, as in a header of deciles."""
    return all(cell.isdigit() or not is_number(cell) for cell in cells)


def _undecorated(cell: str) -> tuple[str, bool]:
    """Return a number's digits with a leading sign, and whether it had a percent sign.

    Currency signs are dropped, and an accountant's ``(0.5)`` or ``0.5-`` becomes ``-0.5``.
    """
    # Normalising would turn a footnote mark into one more digit.
    if not cell.isascii() and not _FOOTNOTE_MARK.search(cell):
        cell = unicodedata.normalize("NFKC", cell).translate(_TO_ASCII_SIGNS)
    has_percent_sign = cell.endswith(("%", "%)", "%-"))
    if has_percent_sign:
        cell = cell.replace("%", "", 1).strip()
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1].strip()
    elif cell.endswith("-"):
        cell = "-" + cell[:-1].strip()
    if cell.startswith(("-$", "-€", "-£")):
        cell = "-" + cell[2:]
    return cell.strip("$€£ "), has_percent_sign


def find_decimal(columns: Iterable[Column]) -> str:
    """Return the decimal mark that the cells show, refusing to guess at 1,234."""
    example_of: dict[str, str] = {}  # for each mark, the first cell that can only be read with it
    ambiguous_example = None
    for name, cells, row_numbers in columns:
        for row, cell in zip(row_numbers, cells):
            if isinstance(cell, SheetNumber):
                continue
            digits, _ = _undecorated(cell)
            fits_point = _NUMBER["."].fullmatch(digits)
            fits_comma = _NUMBER[","].fullmatch(digits)
            if fits_point and fits_comma:
                if ambiguous_example is None and ("," in digits or "." in digits):
                    ambiguous_example = f"{cell!r} in row {row}, column {name!r}"
            elif fits_point or fits_comma:
                mark = "." if fits_point else ","
                if mark not in example_of:
                    example_of[mark] = f"{cell!r} in row {row}, column {name!r}"
    if "." in example_of and "," in example_of:
        raise ValueError(
            f"The file has both a decimal point ({example_of['.']}) and a decimal comma "
            f"({example_of[',']}). Write every number the same way."
        )
    if ambiguous_example and not example_of:
        raise ValueError(
            f"{ambiguous_example} could have a decimal mark or a thousands separator. "
            "Pass decimal=',' or decimal='.' to read_table."
        )
    return "," if "," in example_of else "."


def may_have_decimal_commas(columns: Iterable[Sequence[str]], separator: str | None) -> bool:
    """Say whether a cell has a comma, or the file has the semicolons that go with such numbers."""
    return separator == ";" or any("," in "".join(cells) for cells in columns)


def to_numbers(
    columns: Sequence[Column],
    separator: str | None,
    *,
    percent: bool,
    decimal: str | None = None,
    missing_codes: Collection[float] = (),
    missing_words: Collection[str] = (),
) -> Numbers:
    """Convert columns of cells to floats. ``separator`` is None for the cells of a sheet.

    A percent sign always means hundredths, and ``percent`` says the same of the cells without
    one, so nothing is divided twice.
    """
    plain = _parse_plain_columns(columns)
    if decimal is None:
        decorated = (column.cells for column in columns if column.name not in plain)
        decimal = find_decimal(columns) if may_have_decimal_commas(decorated, separator) else "."
    numbers = Numbers({}, {})
    for column in columns:
        if decimal == "." and column.name in plain:
            values = plain[column.name]
            sign_written = np.zeros(len(values), dtype=bool)
        else:
            values, sign_written = _parse_cell_by_cell(column, decimal, missing_words)
        sign_displayed = np.zeros(len(values), dtype=bool)
        if separator is None:
            sign_displayed[:] = [isinstance(cell, SheetPercent) for cell in column.cells]
        values[np.isin(values, list(missing_codes))] = np.nan
        _divide_percentages(column, values, sign_written, sign_displayed, percent)
        numbers.values[column.name] = values
        if sign_written.any() or sign_displayed.any():
            numbers.percent_signs[column.name] = bool(sign_written.any())
    return numbers


def _divide_percentages(
    column: Column, values: Array, sign_written: Array, sign_displayed: Array, percent: bool
) -> None:
    """Divide the values in percent by 100, in place. Refuse a column that would mix two scales."""
    if percent:
        # A sheet's cell that is displayed as 2.5% already holds 0.025.
        to_divide = ~sign_displayed
        scaled_differently = sign_displayed
        way_out = "."
    else:
        to_divide = sign_written
        scaled_differently = sign_written
        way_out = ", or pass percent=True if all of it is in percent."
    # Zeros and missing values are the same on either scale.
    without_sign = ~(sign_written | sign_displayed) & (np.abs(values) > 0)
    if without_sign.any() and scaled_differently.any():
        first_with = int(scaled_differently.argmax())
        first_without = int(without_sign.argmax())
        raise ValueError(
            f"Column {column.name!r} has a percent sign in row {column.row_numbers[first_with]} "
            f"but none in row {column.row_numbers[first_without]} "
            f"({column.cells[first_without]!r}). Write the whole column one way{way_out}"
        )
    values[to_divide] /= 100


def _parse_plain_columns(columns: Sequence[Column]) -> dict[str, Array]:
    """Return the values of those columns that ``float`` can read as they stand: the fast route."""
    length = max((len(column.cells) for column in columns), default=0)
    plain = {column.name: np.empty(length) for column in columns}
    for start in range(0, length, _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        for column in columns:
            if column.name not in plain:
                continue
            cells = column.cells[block]
            try:
                plain[column.name][block] = [float(cell or "nan") for cell in cells]
            except ValueError:
                del plain[column.name]
            else:
                if _NOT_PLAIN.search("".join(cells)):  # float() also takes '1_0'
                    del plain[column.name]
    return {name: values for name, values in plain.items() if not np.isinf(values).any()}


def _parse_cell_by_cell(
    column: Column, decimal: str, missing_words: Collection[str]
) -> tuple[Array, Array]:
    """Return a column's values, and a mask of the cells that have a percent sign."""
    values = np.full(len(column.cells), np.nan)
    sign_written = np.zeros(len(column.cells), dtype=bool)
    for position, cell in enumerate(column.cells):
        if is_missing(cell) or cell in missing_words:
            continue
        mark = "." if isinstance(cell, SheetNumber) else decimal
        digits, sign_written[position] = _undecorated(cell)
        if not _NUMBER[mark].fullmatch(digits):
            reason = f" with decimal={decimal!r}" if is_number(cell) else ""
            raise _not_a_number(column, position, reason)
        value = float(digits.translate(_TO_PLAIN[mark]))
        if math.isinf(value):
            raise _not_a_number(column, position)
        values[position] = value
    return values, sign_written


def _not_a_number(column: Column, position: int, reason: str = "") -> ValueError:
    cell = column.cells[position][:QUOTED_LENGTH]
    return ValueError(
        f"Row {column.row_numbers[position]}, column {column.name!r} holds {cell!r}, which is not "
        f"a finite number{reason}. Correct the cell or, if it marks a missing value, "
        "empty it or list it in read_table's na_values=."
    )
