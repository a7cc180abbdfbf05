"""From a sheet of an xlsx workbook to rows of cells."""

from __future__ import annotations

import contextlib
import datetime
import io
import itertools
import numbers
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from ....errors import listing, suggestion
from ....optional import require
from ..cells.grid import Grid, Row, check_size, is_comment, is_observation
from ..cells.numbers import Stored, StoredPercent

PREVIEW_ROWS = 200


def read_sheet(content: bytes, sheet: str | int | None) -> tuple[Grid, list[str]]:
    """Return a sheet's cells and, if none was named, the other sheets that hold data."""
    with _opened(content, data_only=True) as book:
        sheets = {page.title: page for page in book.worksheets}
        visible = [name for name, page in sheets.items() if page.sheet_state == "visible"]
        name, others = pick_sheet(
            sheet, list(sheets), visible, lambda own: _holds_data(sheets[own])
        )
        rows, blanks = [], set()
        for number, cells in enumerate(_cells(sheets[name]), 1):
            texts = _texts(cells)
            blanks |= {
                cell.coordinate for cell in cells if cell.value is None and cell.data_type == "n"
            }
            if any(texts):
                rows.append(Row(number, texts, comment=is_comment(texts[0])))
        origin = book.epoch.date()
    if blanks:
        _refuse_uncalculated(content, name, blanks)
    return Grid(rows, sheet=name, origin=origin), others


@contextlib.contextmanager
def _opened(content: bytes, *, data_only: bool) -> Iterator[Any]:
    openpyxl = require("openpyxl", "Reading an xlsx file", "excel")
    with warnings.catch_warnings():
        # These are about styles and page headers, which are not read.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        except Exception as error:  # openpyxl has no error class for a damaged file
            raise _damaged(error) from None
        with contextlib.closing(book):
            yield book


def _damaged(error: Exception) -> ValueError:
    return ValueError(f"The workbook cannot be read ({error}). Save it again as xlsx or csv.")


def _cells(page: Any) -> Iterator[list[Any]]:
    """The cells that each row really has. openpyxl pads up to the last, however far out it is."""
    from openpyxl.cell.read_only import EMPTY_CELL

    page.reset_dimensions()  # some programs declare fewer rows than they write
    rows, total = enumerate(page.iter_rows(), 1), 0
    while True:
        try:
            number, cells = next(rows, (0, ()))
        except Exception as error:
            raise _damaged(error) from None
        if not number:
            return
        total += len(cells)
        check_size(number, len(cells), total)
        yield [cell for cell in cells if cell is not EMPTY_CELL]


def _texts(cells: list[Any]) -> list[str]:
    filled = {
        cell.column: text for cell in cells if (text := cell_text(cell.value, cell.number_format))
    }
    return [filled.get(column + 1, "") for column in range(max(filled, default=0))]


def _holds_data(page: Any) -> bool:
    preview = itertools.islice(_cells(page), PREVIEW_ROWS)
    return any(is_observation(_texts(cells)) for cells in preview)


def pick_sheet(
    sheet: str | int | None, names: list[str], visible: list[str], holds_data: Callable[[str], bool]
) -> tuple[str, list[str]]:
    """The sheet asked for; or the first that holds data, and the others that do."""
    if sheet is not None:
        return _choose(sheet, names), []
    name, *others = list(filter(holds_data, visible)) or visible[:1] or [_choose(0, names)]
    return name, others


def _choose(sheet: str | int, names: list[str]) -> str:
    if isinstance(sheet, str):
        for name in names:
            if name.strip().lower() == sheet.strip().lower():
                return name
    elif isinstance(sheet, numbers.Integral) and not isinstance(sheet, bool):
        with contextlib.suppress(IndexError):
            return names[sheet]
    raise ValueError(
        f"There is no sheet {sheet!r}.{suggestion(sheet, names)} Pass a position from 0, or one "
        f"of {listing(names, 20)}."
    )


def cell_text(value: object, style: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).replace("\n", " ").replace("\xa0", " ").strip()
    style = style or ""
    # A quoted or escaped percent sign is decoration, and does not scale the display.
    scaled = "%" in style and "%" in re.sub(r'"[^"]*"|[\\_*].', "", style)
    return (StoredPercent if scaled else Stored)(repr(value))


def _refuse_uncalculated(content: bytes, name: str, blanks: set[str]) -> None:
    """A formula that no spreadsheet has calculated would otherwise pass for an empty cell."""
    with _opened(content, data_only=False) as book:
        for cell in itertools.chain.from_iterable(_cells(book[name])):
            if cell.data_type == "f" and cell.coordinate in blanks:
                raise ValueError(
                    f"Cell {cell.coordinate} of sheet {name!r} is a formula with no saved result. "
                    "Open the workbook in a spreadsheet program and save it."
                )
