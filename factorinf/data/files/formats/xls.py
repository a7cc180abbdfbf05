"""From a sheet of an xls workbook to rows of cells."""

from __future__ import annotations

import datetime
import io
from typing import Any

from ....optional import require
from ...dates.column import SERIAL_ORIGIN
from ..cells.grid import Grid, Row, is_comment, is_observation
from .xlsx import PREVIEW_ROWS, cell_text, pick_sheet


def read_old_sheet(content: bytes, sheet: str | int | None) -> tuple[Grid, list[str]]:
    """As ``read_sheet``, for the format of Excel 97 to 2003."""
    xlrd = require("xlrd", "Reading an xls file", "excel")
    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except Exception as error:  # xlrd has several error classes for a damaged file
        raise ValueError(
            f"This is an old or password-protected Excel workbook that cannot be read ({error}). "
            "Save the table as csv, txt or xlsx."
        ) from None

    def text(cell: Any) -> str:
        value = cell.value
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= value < 400_000:
            value = xlrd.xldate_as_datetime(value, book.datemode)
        elif cell.ctype == xlrd.XL_CELL_ERROR:
            value = xlrd.error_text_from_code.get(value, "#ERROR!")
        elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
            value = bool(value)
        elif cell.ctype == xlrd.XL_CELL_NUMBER and value.is_integer():
            value = int(value)
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return cell_text(value, style and style.format_str)

    def rows(name: str, count: int | None = None) -> list[Row]:
        page = book.sheet_by_name(name)
        texts = ([text(cell) for cell in page.row(i)] for i in range(page.nrows)[:count])
        return [
            Row(i, own, comment=is_comment(own[0])) for i, own in enumerate(texts, 1) if any(own)
        ]

    name, others = pick_sheet(
        sheet,
        book.sheet_names(),
        [page.name for page in book.sheets() if not page.visibility],
        lambda own: any(is_observation(row.cells) for row in rows(own, PREVIEW_ROWS)),
    )
    origin = datetime.date(1904, 1, 1) if book.datemode else SERIAL_ORIGIN
    return Grid(rows(name), sheet=name, origin=origin), others
