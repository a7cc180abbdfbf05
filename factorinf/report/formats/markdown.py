"""A table as a Markdown pipe table."""

from __future__ import annotations

from .. import escape
from ..cells import Cells
from .layout import all_columns, column_side, tabulate_rows


def table_code(table: Cells) -> str:
    """Return the title, the table with its header levels joined in one row, and the notes."""
    header = [": ".join(filter(None, (row[j] for row in table.header))) for j in all_columns(table)]
    body = tabulate_rows(
        [list(map(escape.markdown_text, row)) for row in table.rows or [[""] * len(header)]],
        headers=list(map(escape.markdown_text, header)),
        colalign=["left" if column_side(table, j) == "l" else "right" for j in all_columns(table)],
        tablefmt="pipe",
    )
    title = [f"**{escape.markdown_text(table.title)}**"] if table.title else []
    return "\n\n".join([*title, body, *map(escape.markdown_paragraph, table.notes)])
