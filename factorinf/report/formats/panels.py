"""Fit a table to a line: the width of each column, and the panels in which a wide table continues.

Widths count characters. Every panel repeats the stubs, which are the leading columns of labels.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..cells import Cells
from ..console import text_width
from ..numbers import SET
from .layout import align_decimals, all_columns, header_spans

#: The width of each column in a panel, by the column's position in the table.
Panel = dict[int, int]

GAP = 2  # between adjacent columns
_NARROWEST_LABEL = 22  # labels are wrapped down to this width before a table is split into panels
_LONGEST_WORD = 32  # a longer word is broken rather than allowed to widen its column
# A broken label is a lesser evil than a broken number, so a stub is squeezed as if this much wider.
_STUB_HANDICAP = 6


class ColumnNeeds(NamedTuple):
    """The narrowest width in which a column reads well, and its width with no wrapping."""

    narrowest: int
    unwrapped: int


def total_width(widths: Sequence[int]) -> int:
    """Add up adjacent columns and the gaps between them."""
    return sum(widths) + GAP * (len(widths) - 1)


def unwrapped_width(table: Cells, set_share: float = 1.0) -> int:
    """Return the width of the whole table in one panel, with no cell wrapped."""
    needs = [_column_needs(table, column, set_share) for column in all_columns(table)]
    return total_width([need.unwrapped for need in needs])


def split_panels(table: Cells, line_width: int, set_share: float = 1.0) -> list[Panel]:
    """Share the columns among panels of at most ``line_width``, and choose their widths.

    Columns start at their narrowest, so that few panels are needed. They then grow into the room
    that is left. ``set_share`` is the width of a printed set, as a share of its characters.
    """
    columns = all_columns(table)
    stubs = columns[: table.stubs]
    data_columns = columns[table.stubs :]
    sizer = _ColumnSizer(table, stubs, line_width, set_share)

    # At worst, each column must fit beside the stubs in a panel of its own.
    if data_columns:
        for column in data_columns:
            sizer.squeeze([*stubs, column])
    else:
        sizer.squeeze(stubs)

    panels = _fill_panels(table, data_columns, sizer)

    if len(panels) == 1:
        sizer.grow(columns, sizer.spare_room(data_columns))
    # The stubs have the same width in every panel, so the fullest panel limits them.
    sizer.grow(stubs, min(map(sizer.spare_room, panels)))
    for panel in panels:
        sizer.grow(panel, sizer.spare_room(panel))
    return [{column: sizer.widths[column] for column in stubs + panel} for panel in panels]


class _ColumnSizer:
    """The current width of each column, while a table is being fitted to a line."""

    def __init__(self, table: Cells, stubs: list[int], line_width: int, set_share: float) -> None:
        needs = [_column_needs(table, column, set_share) for column in all_columns(table)]
        self.widths = [max(min(need.narrowest, line_width), 1) for need in needs]
        self._unwrapped = [need.unwrapped for need in needs]
        self._stubs = stubs
        self._line_width = line_width

    def spare_room(self, data_columns: list[int]) -> int:
        """Return what is left of the line after the stubs and these columns; it may be negative."""
        widths = [self.widths[column] for column in self._stubs + data_columns]
        return self._line_width - total_width(widths)

    def fits(self, data_columns: list[int]) -> bool:
        return self.spare_room(data_columns) >= 0

    def squeeze(self, columns: list[int]) -> None:
        """Narrow the widest of these columns, a character at a time, until they fit the line."""
        excess = total_width([self.widths[column] for column in columns]) - self._line_width
        for _ in range(excess):
            widest = max(columns, key=self._squeeze_priority)
            self.widths[widest] = max(self.widths[widest] - 1, 1)

    def grow(self, columns: list[int], room: int) -> None:
        """Share ``room`` among these columns, first to those closest to needing no wrap."""
        for column in sorted(columns, key=self._shortfall):
            extra = max(min(self._shortfall(column), room), 0)
            self.widths[column] += extra
            room -= extra

    def _squeeze_priority(self, column: int) -> int:
        width = self.widths[column]
        if column in self._stubs and width > 1:
            return width + _STUB_HANDICAP
        return width

    def _shortfall(self, column: int) -> int:
        return self._unwrapped[column] - self.widths[column]


def _fill_panels(table: Cells, data_columns: list[int], sizer: _ColumnSizer) -> list[list[int]]:
    """Return the data columns of each panel, filling one panel before starting the next.

    The columns under one label of the top header row stay together if a panel can hold them.
    """
    if table.header:
        groups = [span.columns for span in header_spans(table, 0, data_columns)]
    else:
        groups = [data_columns]

    panels: list[list[int]] = [[]]
    for group in groups:
        blocks = [group] if sizer.fits(group) else [[column] for column in group]
        for block in blocks:
            if panels[-1] and not sizer.fits(panels[-1] + block):
                panels.append([])
            panels[-1] += block
    return panels


def _column_needs(table: Cells, column: int, set_share: float) -> ColumnNeeds:
    """Measure a column's body cells, and its share of each header label above it."""
    aligned = align_decimals(table, column)
    texts = [cell.text + "0" * cell.missing_decimals for cell in aligned.cells]
    # A set is never wrapped.
    set_widths = [math.ceil(set_share * len(text)) for text in texts if SET.fullmatch(text)]
    others = [text for text in texts if not SET.fullmatch(text)]
    wrapped_widths = [_narrowest_wrap(text, _NARROWEST_LABEL) for text in others]
    narrowest = max([*set_widths, *wrapped_widths], default=1)
    unwrapped = max([*set_widths, *map(text_width, others)], default=1)

    for level in range(len(table.header)):
        spans = header_spans(table, level, all_columns(table))
        span = next(span for span in spans if column in span.columns)
        count = len(span.columns)
        narrowest = max(narrowest, _share_of_span(_narrowest_wrap(span.label, 0), count))
        unwrapped = max(unwrapped, _share_of_span(text_width(span.label), count))
    return ColumnNeeds(narrowest + aligned.suffix_width, max(unwrapped + aligned.suffix_width, 1))


def _share_of_span(width: int, count: int) -> int:
    """Return the width that each of ``count`` columns needs to cover ``width`` with their gaps."""
    return math.ceil((width + GAP) / count) - GAP


def _narrowest_wrap(text: str, floor: int) -> int:
    """Return the width to which a cell may be wrapped at its spaces, but not below ``floor``."""
    longest_word = max(map(text_width, text.split()), default=0)
    wrapped = max(min(longest_word, _LONGEST_WORD), floor)
    return min(text_width(text), wrapped)
