"""A table as HTML that carries its own styles."""

from __future__ import annotations

import html

from ..cells import Cells
from .layout import (
    AlignedColumn,
    Cell,
    align_decimals,
    all_columns,
    column_side,
    header_spans,
    is_group,
)

_RULE = "1px solid"
_PADDING = "padding:0.2em 0.6em"
_TABLE_STYLE = (
    "border-collapse:collapse;border-top:2px solid;border-bottom:2px solid;"
    "margin:0.6em 0;font-variant-numeric:tabular-nums"
)
_CAPTION_STYLE = "caption-side:top;text-align:left;font-weight:bold"
_NOTE_STYLE = "font-size:smaller;max-width:50em"


def table_lines(table: Cells) -> list[str]:
    """Return the ``table`` element, then a paragraph for each note."""
    aligned = [align_decimals(table, column) for column in all_columns(table)]
    lines = [f'<table style="{_TABLE_STYLE}">']
    if table.title:
        lines.append(f'<caption style="{_CAPTION_STYLE}">{html.escape(table.title)}</caption>')
    if table.header:
        header = [_header_row(table, level, aligned) for level in range(len(table.header))]
        lines += ["<thead>", *header, "</thead>"]
    body = [_body_row(table, row, aligned) for row in range(len(table.rows))]
    lines += ["<tbody>", *body, "</tbody>", "</table>"]
    lines += [f'<p style="{_NOTE_STYLE}">{html.escape(note)}</p>' for note in table.notes]
    return lines


def _header_row(table: Cells, level: int, aligned: list[AlignedColumn]) -> str:
    cells = []
    for span in header_spans(table, level, all_columns(table)):
        if is_group(table, level, span):
            cells.append(
                f'<th colspan="{len(span.columns)}" style="text-align:center;{_PADDING}">'
                f'<div style="border-bottom:{_RULE}">{html.escape(span.label)}</div></th>'
            )
        else:
            column = span.columns[0]
            label = Cell(span.label)
            suffix_width = aligned[column].suffix_width
            style = _cell_style(table, column, label, suffix_width)
            cells.append(f'<th scope="col" style="{style}">{_content(label, suffix_width)}</th>')
    return f"<tr>{''.join(cells)}</tr>"


def _body_row(table: Cells, row: int, aligned: list[AlignedColumn]) -> str:
    cells = []
    for column, (column_cells, suffix_width) in enumerate(aligned):
        cell = column_cells[row]
        style = _cell_style(table, column, cell, suffix_width)
        cells.append(f'<td style="{style}">{_content(cell, suffix_width)}</td>')
    rule = f' style="border-top:{_RULE}"' if row == 0 or row in table.rules else ""
    return f"<tr{rule}>{''.join(cells)}</tr>"


def _cell_style(table: Cells, column: int, cell: Cell, suffix_width: int) -> str:
    """Return a cell's CSS. Padding stands in for the decimals and the suffix that it lacks."""
    side = "left" if column_side(table, column) == "l" else "right"
    style = f"text-align:{side};{_PADDING}"
    missing_width = cell.missing_decimals
    if not cell.suffix:
        missing_width += suffix_width
    if missing_width:
        style += f";padding-right:calc(0.6em + {missing_width}ch)"
    return style


def _content(cell: Cell, suffix_width: int) -> str:
    """Return a cell's text, then any suffix in a box as wide as the column's longest."""
    content = html.escape(cell.text)
    if cell.suffix:
        style = f"display:inline-block;width:{suffix_width}ch;text-align:left"
        content += f'<span style="{style}">{cell.suffix}</span>'
    return content
