"""From text to rows of cells."""

from __future__ import annotations

import csv
import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeVar

from ....limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from ...dates.column import SERIAL_ORIGIN
from ...dates.spelling import MONTHS, is_likely_date
from .numbers import is_number

SPACES = " "
T = TypeVar("T")

# '#N/A' and '#DIV/0!' are cells, and '#,date' heads a column of row numbers.
_COMMENT = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/?A|NV|[,;])|%(?![,;])|//|```)')
_MONTH = rf"(?:{'|'.join(MONTHS)})\.?"
# Between spaces, a quoted name or a date such as 'Jul 1963' is still one cell.
_WORD = re.compile(
    rf'"([^"]*)"|((?:(?:^\s*\d\d? )?{_MONTH} (?:\d\d?,? )?\d{{4}}|\d{{4}} q\d|q\d \d{{4}})(?!\S)'
    r"|\S+(?: \d\d:\d\d\S*)?)",
    re.IGNORECASE,
)
_RUN_TOGETHER = re.compile(r"(?<=\d)-(?=\d+\.\d)")


class Row(NamedTuple):
    """A row that is not empty, with its number in the file and, for text, its line."""

    number: int
    cells: Sequence[str]
    line: str = ""
    comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self) -> str:
        return " ".join(filter(None, self.cells))


@dataclass
class Grid:
    """A text file or a sheet. A sheet has no separator."""

    rows: list[Row]
    separator: str | None = None
    guessed_encoding: str | None = None
    sheet: str | None = None
    origin: datetime.date = SERIAL_ORIGIN  # of serial days


def check_size(rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise ValueError(
                f"The table has over {limit:,} {what}, counting empty ones, which is the limit. "
                "Delete what lies outside the data. A long table in a text file has no limit when "
                "it is read with read_table's entity=."
            )


def is_comment(text: str) -> bool:
    return bool(_COMMENT.match(text))


def spread(items: Sequence[T], count: int = 40) -> Sequence[T]:
    """Return a sample from the whole length, so that long files are not searched in full."""
    return items[:: max(1, len(items) // count)]


def is_observation(cells: Sequence[str]) -> bool:
    """Say whether cells hold a date and, beside it, a number."""
    date = next((i for i, cell in enumerate(cells) if is_likely_date(cell)), None)
    return date is not None and any(is_number(cell) for i, cell in enumerate(cells) if i != date)


def split_line(line: str, separator: str) -> list[str]:
    if separator != SPACES:
        if '"' not in line:
            return [cell.strip() for cell in line.split(separator)]
        return _tidy(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
    if re.search(r"[^\d\s.,+-]", line):
        return [(quoted or word).strip() for quoted, word in _WORD.findall(line)]
    return _RUN_TOGETHER.sub(" -", line).split()


def _tidy(cells: list[str]) -> list[str]:
    return [cell.replace("\n", " ").strip() for cell in cells]


def _find_separator(lines: list[str]) -> str:
    sample = spread([line for line in lines if line.strip() and not is_comment(line)])

    def score(separator: str) -> float:
        found = sum(is_observation(split_line(line[:5000], separator)) for line in sample)
        # Spaces also split 'a, b' and tabs, but lose the empty cells.
        return found / 2 if separator == SPACES else found

    best = max(["\t", ";", ",", "|", SPACES], key=score)
    if score(best):
        return best
    return max(["\t", ";", ","], key=lambda mark: sum(mark in line for line in sample))


def split_text(text: str) -> Grid:
    """Split on the separator that the file declares, or else on the one that yields data."""
    check_size(rows=max(text.count("\n"), text.count("\r")))
    lines = text.replace("\xa0", " ").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    declared = re.fullmatch(r'"?sep=([^"\w])"?[,; ]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _find_separator(lines)
    if separator != SPACES:
        check_size(cells=text.count(separator))
    rows, total = [], 0
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        comment = is_comment(line)
        if len(line) > MAX_COLUMNS:  # counted before it is split
            runs = (1 for _ in islice(re.finditer(r"\S+", line), MAX_COLUMNS + 1))
            check_size(columns=sum(runs) if separator == SPACES else line.count(separator))
        try:
            if not comment and separator != SPACES and _is_open(line, separator):
                # A spreadsheet keeps the line breaks of a wrapped heading inside quotes.
                for _, more in numbered:
                    if is_observation(split_line(more, separator)):
                        break
                    line += "\n" + more
                    if more.count('"') % 2:
                        break
                if line.count('"') % 2:
                    raise csv.Error("a quotation mark is never closed")
            cells = split_line(line, separator)
        except csv.Error as error:
            raise ValueError(f"Row {number} cannot be split: {error}. Correct the row.") from None
        total += len(cells)
        if total > MAX_CELLS:
            check_size(cells=total)
        if any(cells):
            # The garbage collector stops visiting tuples of strings, but never lists.
            rows.append(Row(number, tuple(cells), line, comment))
    return Grid(rows, separator)


def _is_open(line: str, separator: str) -> bool:
    if line.count('"') % 2 == 0:
        return False
    return line.rpartition('"')[0].rstrip(" ")[-1:] in ("", separator)


def has_values(row: Row, column: int) -> bool:
    return any(is_number(cell) for i, cell in enumerate(row.cells) if i != column)
