"""From a sheet of an xlsx workbook to rows of cells."""

from __future__ import annotations

import contextlib
import datetime
import io
import itertools
import numbers
import re
import warnings
from collections.abc import Iterator
from typing import Any

from ...errors import listing, suggestion
from ...optional import require
from .cells import Stored, StoredPercent
from .grid import Grid, Row, is_comment, is_observation

_PREVIEW_ROWS = 200


def read_sheet(content: bytes, sheet: str | int | None) -> tuple[Grid, list[str]]:
    """Return a sheet's cells and, if none was named, the other sheets that hold data."""
    others: list[str] = []
    with _opened(content, data_only=True) as book:
        sheets = {page.title: page for page in book.worksheets}
        if sheet is None:
            visible = [name for name, page in sheets.items() if page.sheet_state == "visible"]
            dated = [name for name in visible if _holds_data(sheets[name])]
            name, *others = dated or visible[:1] or [_choose(0, list(sheets))]
        else:
            name = _choose(sheet, list(sheets))
        rows, blanks = [], set()
        for number, cells in enumerate(_cells(sheets[name]), 1):
            texts = [_text(cell) for cell in cells]
            blanks |= {
                cell.coordinate
                for cell in cells
                if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")
            }
            if any(texts):
                rows.append(Row(number, texts, comment=is_comment(texts[0])))
    if blanks:
        _refuse_uncalculated(content, name, blanks)
    return Grid(rows, sheet=name), others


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


def _cells(page: Any) -> Iterator[Any]:
    page.reset_dimensions()  # some programs declare fewer rows than they write
    try:
        yield from page.iter_rows()
    except Exception as error:
        raise _damaged(error) from None


def _holds_data(page: Any) -> bool:
    preview = itertools.islice(_cells(page), _PREVIEW_ROWS)
    return any(is_observation([_text(cell) for cell in cells]) for cells in preview)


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


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).replace("\n", " ").replace("\xa0", " ").strip()
    style = cell.number_format or ""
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
