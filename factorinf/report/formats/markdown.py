"""A table as a Markdown pipe table."""

from __future__ import annotations

from .. import escape
from ..cells import Cells
from .layout import all_columns, column_side, tabulate_rows


def table_code(table: Cells) -> str:
    """Return the title, the table with its header levels joined in one row, and the notes."""
    blocks = []
    if table.title:
        blocks.append(f"**{escape.markdown_text(table.title)}**")
    blocks.append(_pipe_table(table))
    blocks += map(escape.markdown_paragraph, table.notes)
    return "\n\n".join(blocks)


def _pipe_table(table: Cells) -> str:
    columns = all_columns(table)
    header = [": ".join(row[column] for row in table.header if row[column]) for column in columns]
    blank_row = [""] * len(columns)
    rows = table.rows if table.rows else [blank_row]
    return tabulate_rows(
        [[escape.markdown_text(cell) for cell in row] for row in rows],
        headers=[escape.markdown_text(label) for label in header],
        colalign=["left" if column_side(table, column) == "l" else "right" for column in columns],
        tablefmt="pipe",
    )
