"""What the formats share: header spans, decimal alignment, column widths and panels."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

from ..cells import Cells
from ..escape import text_width
from ..numbers import NUMBER, SET

GAP = 2
_LABEL = 22  # labels are wrapped down to this width before a table is split into panels


class Span(NamedTuple):
    """A header cell and the columns under it."""

    label: str
    columns: list[int]


class Cell(NamedTuple):
    """A body cell: its text, the decimals it lacks, and the stars or bracket that follow it."""

    text: str
    missing: int = 0
    suffix: str = ""


def all_columns(table: Cells) -> list[int]:
    """Return the positions of the columns, stubs included."""
    return list(range(len((table.header or table.rows)[0])))


def column_side(table: Cells, j: int) -> str:
    """Return ``"l"`` or ``"r"``, the side against which a column is set."""
    return "l" if j < table.stubs or table.align == "left" else "r"


def header_spans(table: Cells, level: int, columns: Sequence[int]) -> list[Span]:
    """Merge equal neighbours of an upper header row, within the spans of the rows above."""
    row, last = table.header[level], level == len(table.header) - 1

    def key(j: int) -> object:
        above = [upper[j] for upper in table.header[: level + 1]]
        return j if last or not row[j] else (j < table.stubs, above)

    groups = (list(group) for _, group in groupby(columns, key))
    return [Span(row[group[0]], group) for group in groups]


def is_group(table: Cells, level: int, span: Span) -> bool:
    """Say whether a header cell is centred and underlined."""
    return len(span.columns) > 1 and level < len(table.header) - 1


def align_decimals(table: Cells, j: int) -> tuple[list[Cell], int]:
    """Prepare a column to line up on its decimal points; also return its longest suffix."""
    texts = [row[j] for row in table.rows]
    found = [NUMBER.fullmatch(text) if column_side(table, j) == "r" else None for text in texts]
    # Counts and scientific notation have no point worth lining up.
    places = [len(m["fraction"]) if m and not m["exponent"] else 0 for m in found]
    most = max(places, default=0)
    cells = [
        Cell(text.removesuffix(m["suffix"]), own and most - own, m["suffix"])
        if m
        else _starred(text)
        for text, m, own in zip(texts, found, places)
    ]
    return cells, max((len(cell.suffix) for cell in cells), default=0)


def _starred(text: str) -> Cell:
    """Stars after a set hang, as they do after a number."""
    bare = text.rstrip("*")
    return Cell(bare, 0, text[len(bare) :]) if bare != text and SET.fullmatch(bare) else Cell(text)


def column_needs(table: Cells, j: int, width: int) -> tuple[int, int]:
    """Return the least width in which a column reads well, and its width with no wrapping."""
    parts, hang = align_decimals(table, j)
    cells = [text + "0" * missing for text, missing, _ in parts]
    least = max((_unbroken(cell, _LABEL) for cell in cells), default=1)
    full = max(map(text_width, cells), default=1)
    for level, row in enumerate(table.header):
        span = next(s for s in header_spans(table, level, all_columns(table)) if j in s.columns)
        count = len(span.columns)
        least = max(least, -(-(_unbroken(row[j], 0) + GAP) // count) - GAP)
        full = max(full, -(-(text_width(row[j]) + GAP) // count) - GAP)
    return max(min(least + hang, width), 1), max(full + hang, 1)


def split_panels(table: Cells, width: int) -> list[dict[int, int]]:
    """Share the columns among panels of at most ``width``; each maps column to width."""
    least, full = map(list, zip(*(column_needs(table, j, width) for j in all_columns(table))))
    stubs, others = all_columns(table)[: table.stubs], all_columns(table)[table.stubs :]

    def fits(columns: list[int]) -> bool:
        return total_width([least[j] for j in stubs + columns]) <= width

    for j in others or stubs[-1:]:  # at worst, one column must fit beside the stubs
        tight = sorted({*stubs, j})
        for _ in range(total_width([least[k] for k in tight]) - width):
            # A broken label is a lesser evil than a broken number.
            k = max(tight, key=lambda k: least[k] + 6 * (k in stubs and least[k] > 1))
            least[k] = max(least[k] - 1, 1)

    groups = [s.columns for s in header_spans(table, 0, others)] if table.header else [others]
    panels: list[list[int]] = [[]]
    for group in groups:
        for unit in [group] if fits(group) else [[j] for j in group]:
            if panels[-1] and not fits(panels[-1] + unit):
                panels.append([])
            panels[-1] += unit

    def grow(columns: list[int], room: int) -> None:
        """Widen columns, first those closest to needing no wrap."""
        for j in sorted(columns, key=lambda j: full[j] - least[j]):
            extra = max(min(full[j] - least[j], room), 0)
            least[j], room = least[j] + extra, room - extra

    def spare(panel: list[int]) -> int:
        return width - total_width([least[j] for j in stubs + panel])

    if len(panels) == 1:
        grow(all_columns(table), spare(others))
    grow(stubs, min(map(spare, panels)))  # the same in every panel
    for panel in panels:
        grow(panel, spare(panel))
    return [{j: least[j] for j in stubs + panel} for panel in panels]


def total_width(widths: Sequence[int]) -> int:
    """Add up adjacent columns and the gaps between them."""
    return sum(widths) + GAP * (len(widths) - 1)


def _unbroken(text: str, least: int) -> int:
    """Return the width to which a cell may be wrapped: a set not at all, words at their spaces."""
    if SET.fullmatch(text):
        return len(text)
    longest = max(map(text_width, text.split()), default=0)
    return min(text_width(text), max(min(longest, 32), least))


def tabulate_rows(rows: list[list[str]], **options: Any) -> str:
    """Pad cells into columns with ``tabulate``, leaving numbers as they were printed."""
    from tabulate import tabulate  # type: ignore[import-untyped]

    return str(tabulate(rows, disable_numparse=True, **options))
