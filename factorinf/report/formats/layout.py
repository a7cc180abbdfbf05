"""What the formats share: header spans, decimal alignment and padded rows."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

from ..cells import Cells
from ..console import Side
from ..numbers import NUMBER, SET


class Span(NamedTuple):
    """A header cell and the columns under it."""

    label: str
    columns: list[int]


class Cell(NamedTuple):
    """A cell, split so that it can be lined up with the others in its column."""

    text: str
    missing_decimals: int = 0  # how many fewer it has than the column's longest fraction
    suffix: str = ""  # the stars, bracket or percent sign that hang beyond the last digit


class AlignedColumn(NamedTuple):
    """The body cells of a column, and the length of their longest suffix."""

    cells: list[Cell]
    suffix_width: int


def all_columns(table: Cells) -> list[int]:
    """Return the positions of the columns, stubs included."""
    first_row = table.header[0] if table.header else table.rows[0]
    return list(range(len(first_row)))


def column_side(table: Cells, column: int) -> Side:
    """Return ``"l"`` or ``"r"``, the side against which a column is set."""
    return "l" if column < table.stubs or table.align == "left" else "r"


def header_spans(table: Cells, level: int, columns: Sequence[int]) -> list[Span]:
    """Return the cells of one header row, with equal neighbours merged.

    Nothing merges in the last header row, across the edge of a span above, or across the edge of
    the stubs. Blank labels do not merge either.
    """
    labels = table.header[level]
    is_last_level = level == len(table.header) - 1

    def merge_key(column: int) -> object:
        if is_last_level or not labels[column]:
            return column  # differs from every neighbour's key
        is_stub = column < table.stubs
        return is_stub, [row[column] for row in table.header[: level + 1]]

    groups = (list(group) for _, group in groupby(columns, merge_key))
    return [Span(labels[group[0]], group) for group in groups]


def is_group(table: Cells, level: int, span: Span) -> bool:
    """Say whether a header cell heads several columns, and so is centred and underlined."""
    return len(span.columns) > 1 and level < len(table.header) - 1


def align_decimals(table: Cells, column: int) -> AlignedColumn:
    """Prepare a column's body cells to line up on their decimal points."""
    texts = [row[column] for row in table.rows]
    is_flush_right = column_side(table, column) == "r"
    numbers = [NUMBER.fullmatch(text) if is_flush_right else None for text in texts]
    # Counts and scientific notation have no point worth lining up, and get a length of 0.
    fraction_lengths = [
        len(number["fraction"]) if number and not number["exponent"] else 0 for number in numbers
    ]
    longest_fraction = max(fraction_lengths, default=0)

    cells = []
    for text, number, length in zip(texts, numbers, fraction_lengths):
        if number:
            missing_decimals = longest_fraction - length if length else 0
            suffix = number["suffix"]
            cells.append(Cell(text.removesuffix(suffix), missing_decimals, suffix))
        else:
            cells.append(_set_or_words(text))
    return AlignedColumn(cells, max((len(cell.suffix) for cell in cells), default=0))


def _set_or_words(text: str) -> Cell:
    """Return a cell that is not a number. Stars after a set hang, as they do after a number."""
    unstarred = text.rstrip("*")
    if unstarred != text and SET.fullmatch(unstarred):
        return Cell(unstarred, suffix=text.removeprefix(unstarred))
    return Cell(text)


def tabulate_rows(rows: list[list[str]], **options: Any) -> str:
    """Pad cells into columns with ``tabulate``, leaving numbers as they were printed."""
    from tabulate import tabulate  # type: ignore[import-untyped]

    return str(tabulate(rows, disable_numparse=True, **options))
