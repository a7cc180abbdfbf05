"""From a sheet of an xls workbook (Excel 97 to 2003) to rows of cells, through xlrd."""

from __future__ import annotations

import datetime
import io
from typing import Any

from ....optional import require
from ...dates.column import SERIAL_ORIGIN
from ..cells.grid import Grid, Row, is_comment, is_observation
from .sheets import PREVIEW_ROWS, cell_text, pick_sheet

_ORIGIN_1904 = datetime.date(1904, 1, 1)
# This serial day falls just before the year 3000. A larger number is no date, whatever its format.
_MAX_SERIAL_DAY = 400_000


def read_xls(data: bytes, sheet: str | int | None) -> Grid:
    """Return the cells of the sheet asked for, or else of the first that holds data."""
    xlrd = require("xlrd", "Reading an xls file", "excel")
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except Exception as error:  # xlrd has several error classes for a damaged file
        raise ValueError(
            f"This is an old or password-protected Excel workbook that cannot be read ({error}). "
            "Save the table as csv, txt or xlsx."
        ) from None

    def holds_data(name: str) -> bool:
        return any(is_observation(row.cells) for row in _read_rows(xlrd, book, name, PREVIEW_ROWS))

    visible = [page.name for page in book.sheets() if page.visibility == 0]
    name, other_sheets = pick_sheet(sheet, book.sheet_names(), visible, holds_data)
    origin = _ORIGIN_1904 if book.datemode else SERIAL_ORIGIN
    return Grid(_read_rows(xlrd, book, name), sheet=name, other_sheets=other_sheets, origin=origin)


def _read_rows(xlrd: Any, book: Any, sheet: str, max_rows: int | None = None) -> list[Row]:
    page = book.sheet_by_name(sheet)
    rows = []
    for index in range(page.nrows)[:max_rows]:
        texts = [_text(xlrd, book, cell) for cell in page.row(index)]
        if any(texts):
            rows.append(Row(index + 1, texts, is_comment=is_comment(texts[0])))
    return rows


def _text(xlrd: Any, book: Any, cell: Any) -> str:
    """Return a cell's text. xlrd gives dates, errors and booleans as numbers, with a type code."""
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= value < _MAX_SERIAL_DAY:
        value = xlrd.xldate_as_datetime(value, book.datemode)
    elif cell.ctype == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code.get(value, "#ERROR!")
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_NUMBER and value.is_integer():
        value = int(value)
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return cell_text(value, style.format_str if style else None)
