"""A table as plain text."""

from __future__ import annotations

from ..cells import Cells
from ..escape import pad, text_width, wrap
from .layout import (
    GAP,
    align_decimals,
    column_side,
    header_spans,
    is_group,
    split_panels,
    total_width,
)


def table_lines(table: Cells, limit: int, spread: bool = False) -> list[str]:
    """Draw a table in at most ``limit`` columns; a ``spread`` table takes them all."""
    panels = split_panels(table, limit)
    needed = max(text_width(table.title), *(total_width(list(panel.values())) for panel in panels))
    width = limit if spread else min(needed, limit)
    lines = wrap(table.title, width) if table.title else []
    for panel in panels:
        lines += ["=" * width, *_panel(table, panel, width)]
    notes = [line for note in table.notes for line in wrap(note, max(width, min(limit, 60)))]
    return [line.rstrip() for line in (*lines, "=" * width, *notes)]


def _panel(table: Cells, widths: dict[int, int], width: int) -> list[str]:
    columns = list(widths)
    aligned = {j: align_decimals(table, j) for j in columns}
    # Spare room goes between the columns, but not so much that the eye loses the row.
    spare, count = width - total_width(list(widths.values())), max(len(columns) - 1, 1)
    starts, position = {}, 0
    for i, j in enumerate(columns):
        starts[j] = position
        share = (spare + i) // count
        position += widths[j] + GAP + min(share, 3 if table.align == "left" else 16)

    def draw(cells: list[tuple[list[str], list[int], str]], bottom: bool) -> list[str]:
        lines = [""] * max(len(cell[0]) for cell in cells)
        for texts, under, side in cells:
            blank = [""] * (len(lines) - len(texts))
            for i, text in enumerate(blank + texts if bottom else texts + blank):
                lines[i] = pad(lines[i], starts[under[0]], "l") + pad(text, room(under), side)
        return lines

    def room(under: list[int]) -> int:
        return starts[under[-1]] + widths[under[-1]] - starts[under[0]]

    def cell(j: int, text: str, missing: int, suffix: str) -> tuple[list[str], list[int], str]:
        hang = aligned[j][1]
        tail = suffix.ljust(hang + missing)
        texts = wrap(text, max(widths[j] - len(tail), 1), "  " * (column_side(table, j) == "l"))
        return [line + tail for line in texts], [j], column_side(table, j)

    lines = []
    for level in range(len(table.header)):
        spans = header_spans(table, level, columns)
        groups = [span for span in spans if is_group(table, level, span)]
        labels = [
            (wrap(s.label, room(s.columns)), s.columns, "c")
            if s in groups
            else cell(s.columns[0], s.label, 0, "")
            for s in spans
        ]
        lines += draw(labels, bottom=True)
        if groups:
            lines += draw([(["-" * room(s.columns)], s.columns, "l") for s in groups], True)
    for i in range(len(table.rows)):
        if i in table.rules or (i == 0 and table.header):
            lines.append("-" * width)
        lines += draw([cell(j, *aligned[j][0][i]) for j in columns], bottom=False)
    return lines
