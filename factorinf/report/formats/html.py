"""A table as HTML that carries its own styles."""

from __future__ import annotations

import html

from ..cells import Cells
from .layout import align_decimals, all_columns, column_side, header_spans, is_group

_RULE = "1px solid"


def table_lines(table: Cells) -> list[str]:
    """Return the ``table`` element, then a paragraph for each note."""
    lines = [
        '<table style="border-collapse:collapse;border-top:2px solid;border-bottom:2px solid;'
        'margin:0.6em 0;font-variant-numeric:tabular-nums">'
    ]
    if table.title:
        style = "caption-side:top;text-align:left;font-weight:bold"
        lines.append(f'<caption style="{style}">{html.escape(table.title)}</caption>')
    aligned = [align_decimals(table, j) for j in all_columns(table)]

    def cell(tag: str, j: int, text: str, missing: int = 0, suffix: str = "") -> str:
        content, hang = html.escape(text), aligned[j][1]
        side = "left" if column_side(table, j) == "l" else "right"
        style = f"text-align:{side};padding:0.2em 0.6em"
        if suffix:
            box = f"display:inline-block;width:{hang}ch;text-align:left"
            content += f'<span style="{box}">{suffix}</span>'
        if spare := missing + (0 if suffix else hang):
            style += f";padding-right:calc(0.6em + {spare}ch)"
        return f'<{tag} style="{style}">{content}</{tag.split()[0]}>'

    lines += ["<thead>"] * bool(table.header)
    for level in range(len(table.header)):
        cells = [
            f'<th colspan="{len(s.columns)}" style="text-align:center;padding:0.2em 0.6em">'
            f'<div style="border-bottom:{_RULE}">{html.escape(s.label)}</div></th>'
            if is_group(table, level, s)
            else cell('th scope="col"', s.columns[0], s.label)
            for s in header_spans(table, level, all_columns(table))
        ]
        lines.append(f"<tr>{''.join(cells)}</tr>")
    lines += ["</thead>"] * bool(table.header) + ["<tbody>"]
    for i in range(len(table.rows)):
        ruled = f' style="border-top:{_RULE}"' if i == 0 or i in table.rules else ""
        cells = [cell("td", j, *aligned[j][0][i]) for j in all_columns(table)]
        lines.append(f"<tr{ruled}>{''.join(cells)}</tr>")
    note = '<p style="font-size:smaller;max-width:50em">{}</p>'
    return [
        *lines,
        "</tbody>",
        "</table>",
        *(note.format(html.escape(n)) for n in table.notes),
    ]
