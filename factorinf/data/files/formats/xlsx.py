"""From a sheet of an xlsx workbook to rows of cells, through openpyxl."""

from __future__ import annotations

import contextlib
import io
import itertools
from collections.abc import Iterator
from typing import Any

from ....optional import require
from ..cells.grid import Grid, Row, check_size, is_comment, is_observation
from .guard import hiding_warnings
from .sheets import PREVIEW_ROWS, cell_text, pick_sheet

# openpyxl's codes for the type of a cell.
_NUMERIC = "n"
_FORMULA = "f"


def read_xlsx(data: bytes, sheet: str | int | None) -> Grid:
    """Return the cells of the sheet asked for, or else of the first that holds data."""
    with _open_workbook(data, data_only=True) as book:
        pages = {page.title: page for page in book.worksheets}
        visible = [name for name, page in pages.items() if page.sheet_state == "visible"]
        name, other_sheets = pick_sheet(
            sheet, list(pages), visible, holds_data=lambda title: _holds_data(pages[title])
        )
        rows, blank_coordinates = _read_rows(pages[name])
        origin = book.epoch.date()
    if blank_coordinates:
        _refuse_uncalculated(data, name, blank_coordinates)
    return Grid(rows, sheet=name, other_sheets=other_sheets, origin=origin)


@contextlib.contextmanager
def _open_workbook(data: bytes, *, data_only: bool) -> Iterator[Any]:
    """Open a workbook. With ``data_only``, each formula is replaced by its saved result."""
    openpyxl = require("openpyxl", "Reading an xlsx file", "excel")
    # Its warnings are about styles and page headers, which are not read.
    with hiding_warnings(Warning, module="openpyxl"):
        try:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        except Exception as error:  # openpyxl has no error class for a damaged file
            raise _damaged(error) from None
        with contextlib.closing(book):
            yield book


def _damaged(error: Exception) -> ValueError:
    return ValueError(f"The workbook cannot be read ({error}). Save it again as xlsx or csv.")


def _read_rows(page: Any) -> tuple[list[Row], set[str]]:
    """Return the rows that are not empty, and the coordinates of cells saved without a value."""
    rows = []
    blank_coordinates = set()
    for number, cells in enumerate(_saved_cells(page), 1):
        texts = _row_texts(cells)
        blank_coordinates |= {
            cell.coordinate for cell in cells if cell.value is None and cell.data_type == _NUMERIC
        }
        if any(texts):
            rows.append(Row(number, texts, is_comment=is_comment(texts[0])))
    return rows, blank_coordinates


def _saved_cells(page: Any) -> Iterator[list[Any]]:
    """Yield the cells that each row really has.

    openpyxl pads a row up to its last cell, however far out that is.
    """
    from openpyxl.cell.read_only import EMPTY_CELL

    page.reset_dimensions()  # some programs declare fewer rows than they write
    padded_rows = iter(page.iter_rows())
    cell_count = 0
    for number in itertools.count(1):
        try:
            cells = next(padded_rows, None)
        except Exception as error:
            raise _damaged(error) from None
        if cells is None:
            return
        cell_count += len(cells)
        check_size(rows=number, columns=len(cells), cells=cell_count)
        yield [cell for cell in cells if cell is not EMPTY_CELL]


def _row_texts(cells: list[Any]) -> list[str]:
    """Return the text in each column, up to the last that has any."""
    text_by_column = {}
    for cell in cells:
        if text := cell_text(cell.value, cell.number_format):
            text_by_column[cell.column] = text
    last_column = max(text_by_column, default=0)
    return [text_by_column.get(column, "") for column in range(1, last_column + 1)]


def _holds_data(page: Any) -> bool:
    preview = itertools.islice(_saved_cells(page), PREVIEW_ROWS)
    return any(is_observation(_row_texts(cells)) for cells in preview)


def _refuse_uncalculated(data: bytes, sheet: str, blank_coordinates: set[str]) -> None:
    """Refuse a formula that was never calculated, which would pass for an empty cell."""
    with _open_workbook(data, data_only=False) as book:
        for cell in itertools.chain.from_iterable(_saved_cells(book[sheet])):
            if cell.data_type == _FORMULA and cell.coordinate in blank_coordinates:
                raise ValueError(
                    f"Cell {cell.coordinate} of sheet {sheet!r} is a formula with no saved result. "
                    "Open the workbook in a spreadsheet program and save it."
                )
