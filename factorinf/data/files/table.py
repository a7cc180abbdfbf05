"""Read any dated table."""

from __future__ import annotations

import numbers
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ...errors import check_choice, check_flag, checked_options, listing, suggestion, warn
from ..dates.column import to_periods
from ..dates.frequency import FREQUENCIES
from ..dates.names import DAY_NAMES, MONTH_NAMES, QUARTER_NAMES, YEAR_NAMES
from ..dates.spelling import MONTHS
from .cells import Column, is_missing, is_number, to_numbers
from .find_table import Layout, find_table
from .opening import naming, open_grid

_USUAL_CODES = (-99.99, -99.0, -999.0, -999.99, -9999.0)
_FREQ_ALIASES = {word: letter for letter, word in FREQUENCIES.items()}
_FREQ_ALIASES |= {"a": "Y", "me": "M", "qe": "Q", "ye": "Y"}


@checked_options
def read_table(
    path: str | os.PathLike[str],
    *,
    date: str | Sequence[str] | None = None,
    freq: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    percent: bool = False,
    decimal: str | None = None,
    na_values: float | str | Iterable[float | str] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a dated table from a csv, txt or xlsx file, or from a zip that holds one.

    The encoding, separator, decimal mark, header and date format are found from the content.
    Where it leaves a doubt, the error names the option that settles it.

    Parameters
    ----------
    path : str or path-like
        A local file.
    date : str or sequence of str, optional
        The column of dates, or the columns of year, month (or quarter) and day, in that order.
    freq : {"D", "W", "M", "Q", "Y"}, optional
        The period that each row stands for. By default, what the dates and their spacing show.
        Rows are labelled, never combined.
    dayfirst : bool, optional
        Whether ``01/07/1963`` is 1 July. Needed only if no date in the file shows it.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. By default, the first that has data.
    percent : bool, default False
        Divide every column by 100. A cell with a percent sign is divided exactly once either
        way: ``2.5%`` is always 0.025.
    decimal : {".", ","}, optional
        The decimal mark. Needed only if every number looks like ``1,234``.
    na_values : float, str or a list of them, optional
        Codes for a missing value, such as -99.99, besides empty cells, ``NA`` and the like.
        By default a usual code is kept as written, with a warning; ``[]`` keeps it quietly.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1250"``.

    Returns
    -------
    DataFrame
        Float columns on a sorted ``PeriodIndex``. ``attrs["units"]`` says how the values were
        scaled and, for a workbook, ``attrs["sheet"]`` which sheet was read.

    Raises
    ------
    ValueError
        If a cell is not a number or a date, a date is repeated, or the file is ambiguous.

    See Also
    --------
    read_french : Files from Kenneth French's library.
    """
    date_names = _date_names(date)
    if freq is not None:
        letter = _FREQ_ALIASES.get(str(freq).lower(), str(freq).upper())
        freq = check_choice("freq", letter if letter in FREQUENCIES else freq, list(FREQUENCIES))
    if dayfirst is not None:
        dayfirst = check_flag("dayfirst", dayfirst)
    percent = check_flag("percent", percent)
    if decimal is not None:
        check_choice("decimal", decimal, [".", ","])
    if encoding is not None and not isinstance(encoding, str):
        raise ValueError(f"encoding must be a name such as 'cp1252'; got {encoding!r}.")
    codes, words = _missing_values(na_values)

    with naming(path):
        grid = open_grid(path, sheet=sheet, encoding=encoding)
        layout = find_table(grid, date_names[0] if date_names else None)
        rows = [row.number for row in layout.body]
        used = _date_columns(layout, date_names)
        index, _ = to_periods(_date_cells(layout, used), rows, freq, dayfirst)
        columns = _value_columns(layout, used, words)
        values, signed = to_numbers(
            columns,
            rows,
            grid.separator,
            percent=percent,
            decimal=decimal,
            codes=codes,
            words=words,
        )

    if na_values is None:
        _warn_of_codes(values, rows, 100 if percent else 1)
    if grid.guessed_encoding and (foreign := [name for name in values if not name.isascii()]):
        warn(
            f"The file does not state its encoding; as {grid.guessed_encoding}, its names include "
            f"{listing(foreign)}. If that is wrong, pass encoding=."
        )
    frame = pd.DataFrame(values, index=index).sort_index()
    if percent or len(signed) == len(values):
        frame.attrs["units"] = "percent, divided by 100"
    elif signed:
        frame.attrs["units"] = f"percent in {listing(signed)}, divided by 100; the rest as written"
    else:
        frame.attrs["units"] = "as written"
    if grid.sheet is not None:
        frame.attrs["sheet"] = grid.sheet
    return frame


def _date_names(date: str | Sequence[str] | None) -> list[str]:
    if date is None:
        return []
    names = list(date) if isinstance(date, list | tuple) else [date]
    if not 1 <= len(names) <= 3 or not all(isinstance(name, str) for name in names):
        raise ValueError(
            f"date must be a column's name, or a list such as ['year', 'month']; got {date!r}."
        )
    return [str(name) for name in names]


def _missing_values(na_values: object) -> tuple[list[float], set[str]]:
    if na_values is None:
        return [], set()
    single = isinstance(na_values, str | dict) or not isinstance(na_values, Iterable)
    codes, words = [], set()
    for value in [na_values] if single else na_values:  # type: ignore[attr-defined]
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise ValueError(f"na_values must be numbers or words; got {value!r}.")
        try:
            codes.append(float(value))
        except ValueError:
            words.add(str(value).strip())
    return codes, words


def _date_columns(layout: Layout, date_names: list[str]) -> list[int]:
    names = [name.lower() for name in layout.names]
    for name in date_names:
        if name.strip().lower() not in names:
            raise ValueError(
                f"date={name!r} is not a column.{suggestion(name, layout.names)} The columns are "
                f"{listing(filter(None, layout.names), 12)}."
            )
    if date_names:
        return [names.index(name.strip().lower()) for name in date_names]
    year = layout.date_column
    if year >= len(names) or names[year] not in YEAR_NAMES:
        return [year]
    month, quarter, day = (
        [i for i, name in enumerate(names) if name in known][:1]
        for known in (MONTH_NAMES, QUARTER_NAMES, DAY_NAMES)
    )
    return [year, *(month + day if month else quarter)]


def _date_cells(layout: Layout, used: list[int]) -> list[str]:
    """Return each row's date, joining year, month and day where they have a column each."""
    if len(used) == 1:
        return [row.cell(used[0]) for row in layout.body]
    name = layout.names[used[1]].lower()
    link = "q" if name in QUARTER_NAMES else "m" if name in MONTH_NAMES else "-"
    cells = []
    for row in layout.body:
        parts = [re.sub(r"[.,]0*$", "", row.cell(column)) for column in used]
        plain = len(used) == 2 and parts[1].lower() not in MONTHS and parts[1].isdigit()
        cells.append((link if plain else "-").join(parts))
    return cells


def _value_columns(layout: Layout, used: list[int], words: set[str]) -> list[Column]:
    width = max(len(layout.names), *(len(row.cells) for row in layout.body))
    names = layout.names + [""] * (width - len(layout.names))
    padded = (
        row.cells if len(row.cells) == width else [row.cell(i) for i in range(width)]
        for row in layout.body
    )
    columns, text = [], []
    for position, (name, cells) in enumerate(zip(names, zip(*padded))):
        if position in used or not (name or any(cells)):
            continue
        if not any(map(is_number, cells)):
            if not all(is_missing(cell) or cell in words for cell in cells):
                text.append(name or f"column {position + 1}")
            elif name:
                columns.append(Column(name, cells))
        elif name:
            columns.append(Column(name, cells))
        elif position > 0 or not all(cell.isdigit() for cell in cells):  # pandas' row labels
            row, cell = next(pair for pair in zip(layout.body, cells) if is_number(pair[1]))
            raise ValueError(
                f"Column {position + 1} has no name, but holds {cell!r} in row {row.number}. "
                "Name or delete the column, or check that row for a surplus separator."
            )
    if not columns:
        raise ValueError("No column besides the dates holds numbers. Check the separators.")
    repeated = [name for name, count in Counter(c.name for c in columns).items() if count > 1]
    if repeated:
        raise ValueError(f"More than one column is called {listing(repeated)}. Rename them.")
    if text:
        warn(f"Columns that hold text and no numbers were left out: {listing(text)}.")
    return columns


def _warn_of_codes(values: dict[str, np.ndarray], rows: list[int], scale: int) -> None:
    for name, column in values.items():
        lowest = np.fmin.reduce(column)
        for code in _USUAL_CODES:
            if lowest == code / scale:
                warn(
                    f"Column {name!r} holds {code:g} in row {rows[np.nanargmin(column)]}, which "
                    f"usually marks a missing value but was read as a number. Pass "
                    f"na_values={code:g} to read it as missing, or na_values=[] to keep it."
                )
                return
