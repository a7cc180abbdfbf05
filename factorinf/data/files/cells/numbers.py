"""From cells to numbers: decimal marks, signs, percent signs and missing values."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

MISSING = frozenset(
    ["", ".", "..", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "nan", "null", "none"]
) | {"<na>", "#n/a", "#n/a n/a", "#na", "#nv"}

_DASHES = str.maketrans(dict.fromkeys("\u2212\u2012\u2013\u2014", "-") | {"\u2019": "'"})
_BLOCK = 256
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
_SUPERSCRIPT = re.compile("[¹²³\u2070-\u209f\u2460-\u24ff]")


def _pattern(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{groups} ']\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class Stored(str):
    """A workbook's own number, whose point is a decimal point whatever the text cells use."""


class StoredPercent(Stored):
    """A workbook's number shown with a percent sign: 0.0296 displayed as 2.96%."""


class Column(NamedTuple):
    name: str
    cells: Sequence[str]


def _bare(cell: str) -> tuple[str, bool]:
    """Return a number's digits with a leading sign, and whether it had a percent sign."""
    # Normalising would turn a footnote mark into one more digit.
    if not cell.isascii() and not _SUPERSCRIPT.search(cell):
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES)
    marked = cell.endswith(("%", "%)", "%-"))
    if marked:
        cell = cell.replace("%", "", 1).strip()
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1].strip()
    elif cell.endswith("-"):
        cell = "-" + cell[:-1].strip()
    if cell.startswith(("-$", "-€", "-£")):
        cell = "-" + cell[2:]
    return cell.strip("$€£ "), marked


def is_number(cell: str) -> bool:
    """Say whether a cell is a number under either decimal mark."""
    digits = _bare(cell)[0]
    return bool(_NUMBER["."].fullmatch(digits) or _NUMBER[","].fullmatch(digits))


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def find_decimal(columns: Iterable[tuple[Column, Sequence[int]]]) -> str:
    """Return the decimal mark that the cells show, refusing to guess at 1,234."""
    shown: dict[str, str] = {}
    unclear = None
    for (name, cells), rows in columns:
        for row, cell in zip(rows, cells):
            if isinstance(cell, Stored):
                continue
            digits = _bare(cell)[0]
            point, comma = _NUMBER["."].fullmatch(digits), _NUMBER[","].fullmatch(digits)
            if point and comma:
                if unclear is None and ("," in digits or "." in digits):
                    unclear = f"{cell!r} in row {row}, column {name!r}"
            elif point or comma:
                mark = "." if point else ","
                if mark not in shown:
                    shown[mark] = f"{cell!r} in row {row}, column {name!r}"
    if len(shown) == 2:
        raise ValueError(
            f"The file has both a decimal point ({shown['.']}) and a decimal comma "
            f"({shown[',']}). Write every number the same way."
        )
    if unclear and not shown:
        raise ValueError(
            f"{unclear} could have a decimal mark or a thousands separator. "
            "Pass decimal=',' or decimal='.' to read_table."
        )
    return next(iter(shown), ".")


def to_numbers(
    columns: Sequence[Column],
    rows: Sequence[int],
    separator: str | None,
    *,
    percent: bool,
    decimal: str | None = None,
    codes: Collection[float] = (),
    words: Collection[str] = (),
) -> tuple[dict[str, np.ndarray], dict[str, bool]]:
    """Return each column's values, and for those with percent signs whether they were divided.

    A percent sign always means hundredths, and ``percent`` says the same of the cells without
    one, so nothing is divided twice. ``codes`` and ``words`` are missing values.
    """
    plain = _plain(columns, len(rows))
    if decimal is None:
        commas = any("," in "".join(cells) for name, cells in columns if name not in plain)
        decimal = (
            find_decimal((own, rows) for own in columns) if commas or separator == ";" else "."
        )
    numbers, marked = {}, {}
    for column in columns:
        signed, shown = np.zeros((2, len(rows)), dtype=bool)
        if decimal == "." and column.name in plain:
            values = plain[column.name]
        else:
            values, signed = _decorated(column, rows, decimal, words)
        if separator is None:
            shown[:] = [isinstance(cell, StoredPercent) for cell in column.cells]
        values[np.isin(values, list(codes))] = np.nan
        unmarked = ~(signed | shown) & (np.abs(values) > 0)
        conflicting = shown if percent else signed
        if unmarked.any() and conflicting.any():
            first, second = int(conflicting.argmax()), int(unmarked.argmax())
            raise ValueError(
                f"Column {column.name!r} has a percent sign in row {rows[first]} but none in row "
                f"{rows[second]} ({column.cells[second]!r}). Write the whole column one way"
                + ("." if percent else ", or pass percent=True if all of it is in percent.")
            )
        values[~shown if percent else signed] /= 100
        numbers[column.name] = values
        if (signed | shown).any():
            marked[column.name] = bool(signed.any())
    return numbers, marked


def _plain(columns: Sequence[Column], length: int) -> dict[str, np.ndarray]:
    """Convert the columns of bare numbers, a few rows at a time to stay in the cache."""
    plain = {name: np.empty(length) for name, _ in columns}
    for start in range(0, length, _BLOCK):
        for name, cells in columns:
            if name not in plain:
                continue
            block = cells[start : start + _BLOCK]
            try:
                plain[name][start : start + _BLOCK] = [float(cell or "nan") for cell in block]
            except ValueError:
                del plain[name]
            else:
                if _NOT_PLAIN.search("".join(block)):  # float() also takes '1_0'
                    del plain[name]
    return {name: values for name, values in plain.items() if not np.isinf(values).any()}


def _decorated(
    column: Column, rows: Sequence[int], decimal: str, words: Collection[str]
) -> tuple[np.ndarray, np.ndarray]:
    values = np.full(len(rows), np.nan)
    signed = np.zeros(len(rows), dtype=bool)
    for position, cell in enumerate(column.cells):
        if is_missing(cell) or cell in words:
            continue
        mark = "." if isinstance(cell, Stored) else decimal
        digits, signed[position] = _bare(cell)
        valid = _NUMBER[mark].fullmatch(digits)
        values[position] = float(digits.translate(_TO_PLAIN[mark])) if valid else math.inf
        if math.isinf(values[position]):
            reason = f" with decimal={decimal!r}" if not valid and is_number(cell) else ""
            raise ValueError(
                f"Row {rows[position]}, column {column.name!r} holds {cell[:60]!r}, which is not "
                f"a finite number{reason}. Correct the cell or, if it marks a missing value, "
                "empty it or list it in read_table's na_values=."
            )
    return values, signed
