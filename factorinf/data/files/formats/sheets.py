"""What xlsx and xls workbooks share: choosing a sheet, and spelling its values as cells."""

from __future__ import annotations

import contextlib
import datetime
import numbers
import re
from collections.abc import Callable

from ....errors import listing, suggestion
from ..cells.numbers import SheetNumber, SheetPercent

#: A sheet holds data if a date and a number stand in one of its first rows, this many.
PREVIEW_ROWS = 200

# In a number format, quoted or escaped characters are shown as they stand.
_LITERALS_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].')


def pick_sheet(
    sheet: str | int | None, names: list[str], visible: list[str], holds_data: Callable[[str], bool]
) -> tuple[str, list[str]]:
    """Return the name of the sheet to read, and of any that hold data but are passed over.

    Unless a ``sheet`` is asked for, it is the first visible one that holds data.
    """
    if sheet is not None:
        return _sheet_name(sheet, names), []
    if with_data := [name for name in visible if holds_data(name)]:
        return with_data[0], with_data[1:]
    if visible:
        return visible[0], []
    return _sheet_name(0, names), []


def _sheet_name(sheet: str | int, names: list[str]) -> str:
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


def cell_text(value: object, number_format: str | None) -> str:
    """Return a sheet's value as the text of a cell. A number's class says that it is one."""
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).replace("\n", " ").replace("\xa0", " ").strip()
    if _displays_percent(number_format or ""):
        return SheetPercent(repr(value))
    return SheetNumber(repr(value))


def _displays_percent(number_format: str) -> bool:
    """Say whether a format shows 100 times the value. A literal percent sign does not."""
    return "%" in number_format and "%" in _LITERALS_IN_FORMAT.sub("", number_format)
