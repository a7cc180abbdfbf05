"""A table as plain text."""

from __future__ import annotations

from typing import NamedTuple

from ..cells import Cells
from ..console import Side, pad, text_width, wrap
from .layout import Cell, align_decimals, column_side, header_spans, is_group
from .panels import GAP, Panel, split_panels, total_width

_NARROWEST_NOTES = 60  # notes run past a narrower table, rather than form a ribbon under it
# Spare room goes between the columns, but not so much that the eye loses the row.
_WIDEST_EXTRA_GAP = {"left": 3, "right": 16}  # by the table's alignment
_HANGING_INDENT = "  "  # marks the later lines of a wrapped label


def table_lines(table: Cells, limit: int, spread: bool = False) -> list[str]:
    """Draw a table in lines of at most ``limit`` characters; a ``spread`` table fills them."""
    panels = split_panels(table, limit)
    if spread:
        width = limit
    else:
        widest_panel = max(total_width(list(panel.values())) for panel in panels)
        width = min(max(text_width(table.title), widest_panel), limit)
    double_rule = "=" * width

    lines = wrap(table.title, width) if table.title else []
    for panel in panels:
        lines.append(double_rule)
        lines += _TextPanel(table, panel, width).lines()
    lines.append(double_rule)

    note_width = max(width, min(limit, _NARROWEST_NOTES))
    for note in table.notes:
        lines += wrap(note, note_width)
    return [line.rstrip() for line in lines]


class _Box(NamedTuple):
    """A wrapped cell, the columns that it covers, and its alignment within them."""

    lines: list[str]
    columns: list[int]
    side: Side


class _TextPanel:
    """One panel of a table, laid out in lines of ``line_width`` characters."""

    def __init__(self, table: Cells, widths: Panel, line_width: int) -> None:
        self._table = table
        self._widths = widths
        self._line_width = line_width
        self._aligned = {column: align_decimals(table, column) for column in widths}
        self._starts = _column_starts(widths, line_width, _WIDEST_EXTRA_GAP[table.align])

    def lines(self) -> list[str]:
        table = self._table
        lines = []
        for level in range(len(table.header)):
            lines += self._header_lines(level)
        for row in range(len(table.rows)):
            if row in table.rules or (row == 0 and table.header):
                lines.append("-" * self._line_width)
            boxes = [
                self._cell_box(column, aligned.cells[row])
                for column, aligned in self._aligned.items()
            ]
            lines += self._side_by_side(boxes, flush_bottom=False)
        return lines

    def _header_lines(self, level: int) -> list[str]:
        """Draw one header row, and a line under each label that heads several columns."""
        labels = []
        underlines = []
        for span in header_spans(self._table, level, list(self._widths)):
            if is_group(self._table, level, span):
                width = self._span_width(span.columns)
                labels.append(_Box(wrap(span.label, width), span.columns, "c"))
                underlines.append(_Box(["-" * width], span.columns, "l"))
            else:
                labels.append(self._cell_box(span.columns[0], Cell(span.label)))
        lines = self._side_by_side(labels, flush_bottom=True)
        if underlines:
            lines += self._side_by_side(underlines, flush_bottom=True)
        return lines

    def _cell_box(self, column: int, cell: Cell) -> _Box:
        """Wrap a cell, and pad it on the right to put its decimal point in the column's place."""
        side = column_side(self._table, column)
        tail = cell.suffix.ljust(self._aligned[column].suffix_width + cell.missing_decimals)
        room = max(self._widths[column] - len(tail), 1)
        indent = _HANGING_INDENT if side == "l" else ""
        return _Box([line + tail for line in wrap(cell.text, room, indent)], [column], side)

    def _side_by_side(self, boxes: list[_Box], flush_bottom: bool) -> list[str]:
        """Join the boxes of one row into lines; shorter boxes keep to the top or the bottom."""
        height = max(len(box.lines) for box in boxes)
        lines = [""] * height
        for box in boxes:
            start = self._starts[box.columns[0]]
            width = self._span_width(box.columns)
            blanks = [""] * (height - len(box.lines))
            texts = blanks + box.lines if flush_bottom else box.lines + blanks
            for i, text in enumerate(texts):
                lines[i] = pad(lines[i], start, "l") + pad(text, width, box.side)
        return lines

    def _span_width(self, columns: list[int]) -> int:
        first, last = columns[0], columns[-1]
        return self._starts[last] + self._widths[last] - self._starts[first]


def _column_starts(widths: Panel, line_width: int, widest_extra_gap: int) -> dict[int, int]:
    """Return where each column starts, with the line's spare room shared among the gaps."""
    spare = line_width - total_width(list(widths.values()))
    gap_count = max(len(widths) - 1, 1)
    starts = {}
    position = 0
    for i, (column, width) in enumerate(widths.items()):
        starts[column] = position
        extra_gap = (spare + i) // gap_count  # adding i gives the remainder to the last gaps
        position += width + GAP + min(extra_gap, widest_extra_gap)
    return starts
