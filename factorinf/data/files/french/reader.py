"""Read the files of Kenneth French's data library."""

from __future__ import annotations

import numbers
import os
import re
from typing import overload

import numpy as np
import pandas as pd

from ....errors import checked_options, listing, warn
from ...dates.column import to_periods
from ..cells.numbers import Column, to_numbers
from ..formats.data_file import STORED, head_of, is_large, naming, open_grid
from ..formats.loading import load, words_of
from .stacked_tables import Table, has_mark, split_tables

MISSING_CODES = (-99.99, -999.0, -999.99)
_FREQUENCY = re.compile(r"\b(daily|weekly|monthly|annual( from january to december)?)\b")


@overload
def read_french(
    path: str | os.PathLike[str], table: int | str = 0, *, member: int | str | None = None
) -> pd.DataFrame: ...
@overload
def read_french(
    path: str | os.PathLike[str], table: None, *, member: int | str | None = None
) -> dict[str, pd.DataFrame]: ...
@checked_options
def read_french(
    path: str | os.PathLike[str], table: int | str | None = 0, *, member: int | str | None = None
) -> pd.DataFrame | dict[str, pd.DataFrame]:
    """Read a table from a file of Kenneth French's data library.

    Returns are divided by 100. Firm counts, sizes, other characteristics and breakpoints stay
    as written. The codes -99.99 and -999 become NaN.

    Parameters
    ----------
    path : str or path-like
        A local csv or txt file, the zip that it came in, or a copy saved from a spreadsheet.
    table : int, str or None, default 0
        A position from 0, or words of the title in any case, such as ``"equal annual"``. If the
        words fit one table at several frequencies, the first (the most frequent) is read; if
        they fit different tables, the error lists them. None reads every table.
    member : int or str, optional
        One file of a zip that holds several: its position from 0, or words of its name.

    Returns
    -------
    DataFrame or dict of DataFrame
        Float columns on a daily, weekly, monthly or annual ``PeriodIndex``, with
        ``attrs["title"]`` and ``attrs["units"]``. With ``table=None``, all of them by title.

    Raises
    ------
    ValueError
        If ``table`` picks no single table, or a row is damaged.

    See Also
    --------
    read_table : Any other dated table.
    """
    if isinstance(table, bool) or not isinstance(table, str | numbers.Integral | None):
        raise ValueError(f"table must be a position, words of a title or None; got {table!r}.")
    with naming(path):
        grid = open_grid(load(path, member), path)
        tables = split_tables(grid)
        chosen = tables if table is None else [_choose(tables, table)]
        frames = {one.title: _frame(one, grid.separator) for one in chosen}
    marked = has_mark(grid.rows)
    for one in chosen:
        _warn_of_units(one, frames[one.title], os.fspath(path), marked)
    return frames if table is None else frames[chosen[0].title]


def is_french(path: str | os.PathLike[str], member: int | str | None = None) -> bool:
    """Say whether a file comes from French's library, so that its returns are in percent.

    Parameters
    ----------
    path : str or path-like
        A local file.
    member : int or str, optional
        One file of a zip.

    Returns
    -------
    bool
        True if the file has the library's opening sentence, copyright line or table titles.
        Column names do not count: a copy converted to decimals has the same ones.

    Raises
    ------
    ValueError
        If neither reader could open the file.
    """
    with naming(path):
        content = load(path, member)
        if content.kind in STORED:
            return False
        # The library's largest files say so in their first lines.
        content = head_of(content) if is_large(content) else content
        return has_mark(open_grid(content, path, quiet=True).rows)


def _choose(tables: list[Table], table: int | str) -> Table:
    def menu(shown: list[Table]) -> str:
        return "".join(f"\n  {i}: {one.title}" for i, one in enumerate(tables) if one in shown)

    if not isinstance(table, str):
        if -len(tables) <= table < len(tables):
            return tables[table]
        raise ValueError(f"There is no table {table}. The file has:{menu(tables)}")
    wanted = words_of(table)
    titled = [(one, f" {words_of(one.title)}") for one in tables if wanted]
    matches = (
        [one for one, title in titled if title == f" {wanted}"]
        or [one for one, title in titled if f" {wanted}" in title]
        or [one for one, title in titled if all(f" {word}" in title for word in wanted.split())]
    )
    if not matches:
        raise ValueError(f"No title has the words {table!r}. The file has:{menu(tables)}")
    subjects = {words_of(_FREQUENCY.sub("", one.title.lower())) for one in matches}
    if len(subjects) > 1:
        raise ValueError(
            f"{table!r} fits more than one table. Add words or pass a position:{menu(matches)}"
        )
    return matches[0]


def _frame(table: Table, separator: str | None) -> pd.DataFrame:
    width = len(table.names) + 1
    for row in table.body:
        # The library writes a code for every missing value, so a gap is damage.
        if len(row.cells) < width or not all(row.cells[:width]) or any(row.cells[width:]):
            found = [cell for cell in row.cells[1:] if cell]
            raise ValueError(
                f"Row {row.number} has {len(found)} values ({listing(found)}) for the "
                f"{width - 1} columns {listing(table.names)}. Download the file again, or write "
                "-99.99 for a missing value."
            )
    rows = [row.number for row in table.body]
    dates, *cells = zip(*(row.cells for row in table.body))
    index = to_periods(dates, rows)
    columns = [Column(name, column) for name, column in zip(table.names, cells)]
    percent = bool(table.returns)
    values, _ = to_numbers(columns, rows, separator, percent=percent, codes=MISSING_CODES)
    frame = pd.DataFrame(values, index=index).sort_index()
    frame.attrs["title"] = table.title
    frame.attrs["units"] = "percent, divided by 100" if percent else "as written"
    return frame


def _warn_of_units(table: Table, frame: pd.DataFrame, path: str, marked: bool) -> None:
    if table.returns is None:
        warn(
            f"The title {table.title!r} in {path} does not say what the table holds, so it was "
            "left as written. Divide it by 100 if it holds returns."
        )
    elif table.returns:
        # Years of returns in percent always include a move above 1%.
        small = np.fmax.reduce(np.abs(frame.to_numpy()), axis=None) < 0.01
        if small and (len(frame) >= 24 or not marked):
            warn(
                f"No return in {path} reaches 1%. They were divided by 100; if they were already "
                "decimals, read the file with read_table."
            )
        elif not marked and table.named_dates:
            warn(
                f"{path} has none of the notes of French's library. Its values were divided by "
                "100; to state the units yourself, use read_table with percent=."
            )
