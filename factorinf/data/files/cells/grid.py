"""Rows of cells: what a text file or a sheet is read into, before its table is looked for."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from ....limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from ...dates.column import SERIAL_ORIGIN
from ...dates.spelling import is_likely_date
from .numbers import QUOTED_LENGTH, is_number

T = TypeVar("T")

#: The separator of a file whose cells are set apart by runs of white space.
SPACES = " "
# Guesses about a file rest on about this many rows, so that a long one is not searched in full.
_SAMPLE_SIZE = 40
# '#N/A' and '#DIV/0!' are cells, and '#,date' heads a column of row numbers.
_COMMENT = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/?A|NV|[,;])|%(?![,;])|//|```)')


class Row(NamedTuple):
    """A row that is not empty, with its number in the file and, for text, its line."""

    number: int
    cells: Sequence[str]
    line: str = ""
    is_comment: bool = False

    def cell(self, column: int) -> str:
        """Return one cell, which is empty past the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    def filled_cells(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def filled_cells_besides(self, column: int) -> list[str]:
        return [cell for i, cell in enumerate(self.cells) if cell and i != column]

    def has_number_besides(self, column: int) -> bool:
        return any(is_number(cell) for i, cell in enumerate(self.cells) if i != column)

    def text(self) -> str:
        return " ".join(filter(None, self.cells))

    def cite(self) -> str:
        """Return the row's number and the start of its text, to begin a message."""
        return f"Row {self.number} ({self.text()[:QUOTED_LENGTH]!r})"


@dataclass
class Grid:
    """The rows of a text file or of a sheet."""

    rows: list[Row]
    separator: str | None = None  # None for a sheet
    guessed_encoding: str | None = None  # set only if the encoding was no more than a guess
    sheet: str | None = None
    other_sheets: Sequence[str] = ()  # those that also hold data, if no sheet was named
    origin: datetime.date = SERIAL_ORIGIN  # the day from which serial dates count


def check_size(rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a grid that is past a limit of size."""
    for count, limit, unit in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise ValueError(
                f"The table has over {limit:,} {unit}, counting empty ones, which is the limit. "
                "Delete what lies outside the data. A long table in a text file has no limit when "
                "it is read with read_table's entity=."
            )


def is_comment(text: str) -> bool:
    return bool(_COMMENT.match(text))


def folded(name: str) -> str:
    """Return a name without what a reader overlooks: case, spacing and how accents are stored."""
    visible = "".join(sign for sign in name if unicodedata.category(sign) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", visible).lower().split())


def evenly_spaced(items: Sequence[T], count: int = _SAMPLE_SIZE) -> Sequence[T]:
    """Return a sample from the whole length: at least ``count`` items, or all of them."""
    step = max(1, len(items) // count)
    return items[::step]


def usual_width(rows: Iterable[Row]) -> int:
    """Return the most common number of cells in a row."""
    [(width, _)] = Counter(len(row.cells) for row in rows).most_common(1)
    return width


def is_observation(cells: Sequence[str]) -> bool:
    """Say whether cells hold a date and, beside it, a number."""
    date_column = next((i for i, cell in enumerate(cells) if is_likely_date(cell)), None)
    if date_column is None:
        return False
    return any(is_number(cell) for i, cell in enumerate(cells) if i != date_column)
