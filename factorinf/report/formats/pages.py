"""Fit a table to LaTeX's pages: its type size, its panels, and the rows on each page.

LaTeX cannot break a ``tabular`` or a float without a further package, so the breaks are chosen
here. Lengths are estimates for 12-point type between margins of one inch on letter paper. The
standard 10-point article class holds about as many lines.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ..cells import Cells
from ..console import wrap
from ..numbers import SET
from .layout import header_spans
from .panels import Panel, split_panels, total_width, unwrapped_width


class TypeSize(NamedTuple):
    """A size of type, and the room that a table has in it."""

    command: str
    line_width: int  # in characters
    line_height: float  # in points
    is_wide: bool = False  # whether the line is longer than that of the standard article class
    note_command: str = r"\footnotesize"
    note_line_width: int = 100  # the characters of prose on a full line
    note_line_height: float = 12


_FOOTNOTE_TYPE = r"\footnotesize\setlength{\tabcolsep}{4pt}"
SMALL_TYPE = TypeSize(_FOOTNOTE_TYPE, 78, 12)
_ARTICLE_TYPES = (TypeSize("", 64, 14.5), TypeSize(r"\small", 70, 13.6), SMALL_TYPE)
_WIDE_TYPE = TypeSize(_FOOTNOTE_TYPE, 102, 12, is_wide=True)
# This is hard to read, so it is used only where it keeps a table in one panel or on one page.
_SMALLEST_TYPE = TypeSize(
    r"\scriptsize\setlength{\tabcolsep}{3pt}",
    120,
    9.5,
    is_wide=True,
    note_command=r"\scriptsize",
    note_line_width=118,
    note_line_height=9.5,
)

# The brackets, points and commas of a set are about half as wide as digits.
_SET_SHARE = 0.8

# Heights in points.
_PAGE_HEIGHT = 650
_RULE_HEIGHT = 5.5
_FRAME_HEIGHT = 24  # the rules around a tabular and under its header, and the space after it
_CAPTION_SKIP = 13
_CAPTION_LINE_HEIGHT = 14.5

_CAPTION_LINE = 78  # in characters
#: The share of the line that long notes take under a narrower table.
NOTES_SHARE = 0.7


class Part(NamedTuple):
    """One ``tabular``: some of a table's rows, and the widths of some of its columns."""

    table: Cells
    widths: Panel


class Pages(NamedTuple):
    """A table as it is set: in one type, with some parts on each page."""

    size: TypeSize
    parts: list[list[Part]]  # by page; the last page is empty if it holds only the notes
    has_wide_notes: bool  # whether the notes need the whole line to fit their page
    is_too_long: bool = False  # whether a table that is kept whole runs off the page


def paginate(table: Cells, split: bool = True, spread: bool = False) -> Pages:
    """Return the table in the largest type in which it fits a page, or else on several pages.

    Without ``split`` it has one part. A ``spread`` table has one size, so that a summary's match.
    """
    sizes = [SMALL_TYPE] if spread else _sizes_that_fit(table, split)
    for size in sizes if spread else [*sizes, _SMALLEST_TYPE]:
        parts = [Part(table, widths) for widths in _panels(table, size, split)]
        height = _caption_height(table) + sum(_part_height(part, size) for part in parts)
        for notes_share in (NOTES_SHARE, 1.0):
            if height + _notes_height(table, size, notes_share) <= _PAGE_HEIGHT:
                return Pages(size, [parts], has_wide_notes=notes_share == 1)
    if not split:
        return Pages(size, [parts], has_wide_notes=True, is_too_long=True)
    size = sizes[-1]
    return Pages(size, _fill_pages(table, _panels(table, size, split), size), has_wide_notes=True)


def _sizes_that_fit(table: Cells, split: bool) -> list[TypeSize]:
    """Return the types in which the columns fit the line, largest first, or a last resort."""
    needed = unwrapped_width(table, _SET_SHARE)
    sizes = [size for size in _ARTICLE_TYPES if needed <= size.line_width]
    if sizes:
        return sizes
    for size in (SMALL_TYPE, _WIDE_TYPE, _SMALLEST_TYPE):
        if len(split_panels(table, size.line_width, _SET_SHARE)) == 1:
            return [size]
    return [_WIDE_TYPE if split else _SMALLEST_TYPE]


def _panels(table: Cells, size: TypeSize, split: bool) -> list[Panel]:
    panels = split_panels(table, size.line_width, _SET_SHARE)
    if split:
        return panels
    return [{column: width for panel in panels for column, width in panel.items()}]


def _fill_pages(table: Cells, panels: list[Panel], size: TypeSize) -> list[list[Part]]:
    """Return the parts on each page. A panel that fits a page is not broken."""
    room = _PAGE_HEIGHT - max(_caption_height(table), _CAPTION_LINE_HEIGHT + _CAPTION_SKIP)
    notes_height = _notes_height(table, size, 1.0)
    parts = []
    for widths in panels:
        room_after = notes_height if widths is panels[-1] else 0
        parts += _broken(Part(table, widths), size, room, room_after)

    pages: list[list[Part]] = [[]]
    used = 0.0
    for part in parts:
        height = _part_height(part, size)
        height_with_notes = height + notes_height if part is parts[-1] else height
        if pages[-1] and used + height_with_notes > room:
            pages.append([])
            used = 0.0
        pages[-1].append(part)
        used += height
    if table.notes and used + notes_height > room:
        pages.append([])
    return pages


def _broken(part: Part, size: TypeSize, room: float, room_after: float) -> list[Part]:
    """Return a part cut into ones that fit ``room``. The last also leaves ``room_after``."""
    table = part.table
    heights = _row_heights(part, size)
    room -= _header_height(part, size)
    starts = [0]
    while starts[-1] < len(heights) and sum(heights[starts[-1] :]) + room_after > room:
        end = _end_of_page(table, heights, starts[-1], room)
        if end is None:
            break
        starts.append(end)

    parts = []
    for start, end in zip(starts, [*starts[1:], len(heights)]):
        rules = [row - start for row in table.rules if start < row < end]
        parts.append(Part(replace(table, rows=table.rows[start:end], rules=rules), part.widths))
    return parts


def _end_of_page(table: Cells, heights: list[float], start: int, room: float) -> int | None:
    """Return the first row of the next page, or None if the rows from ``start`` cannot be cut.

    A rule in the lower half of the page is the best place. Next best is above a row with a label,
    since a row without one, such as a t-ratio, belongs to the row above it.
    """
    ends: list[int] = []
    used = 0.0
    for row in range(start + 1, len(heights)):
        used += heights[row - 1]
        if used > room and ends:
            break
        ends.append(row)
    at_rules = [row for row in ends[len(ends) // 2 :] if row in table.rules]
    at_labels = [row for row in ends if table.rows[row][0]]
    return max(at_rules or at_labels or ends, default=None)


def _part_height(part: Part, size: TypeSize) -> float:
    return _header_height(part, size) + sum(_row_heights(part, size))


def _row_heights(part: Part, size: TypeSize) -> list[float]:
    """Return each row's height, with its wrapped lines and any rule above it."""
    heights = []
    for position, row in enumerate(part.table.rows):
        lines = max(len(_cell_lines(row[column], width)) for column, width in part.widths.items())
        rule = _RULE_HEIGHT if position in part.table.rules else 0
        heights.append(lines * size.line_height + rule)
    return heights


def _cell_lines(text: str, width: int) -> list[str]:
    """Return the lines of a cell in a column of ``width`` characters. A set is never wrapped."""
    return [text] if SET.fullmatch(text.rstrip("*")) else wrap(text, width)


def _header_height(part: Part, size: TypeSize) -> float:
    height: float = _FRAME_HEIGHT
    for level in range(len(part.table.header)):
        lines = 1
        for span in header_spans(part.table, level, list(part.widths)):
            width = total_width([part.widths[column] for column in span.columns])
            lines = max(lines, len(wrap(span.label, width)))
        height += lines * size.line_height
        if level > 0:
            height += _RULE_HEIGHT
    return height


def _caption_height(table: Cells) -> float:
    if not (table.title or table.label):
        return 0
    return _CAPTION_SKIP + _CAPTION_LINE_HEIGHT * len(wrap(table.title, _CAPTION_LINE))


def _notes_height(table: Cells, size: TypeSize, share: float) -> float:
    """Return the height of the notes, if they take this share of the line."""
    lines = sum(len(wrap(note, int(share * size.note_line_width))) for note in table.notes)
    return lines * size.note_line_height
