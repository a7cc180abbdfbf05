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
from ..formats.data_file import DataFile, open_file, path_in_errors
from ..formats.guard import PARSING_LOCK
from ..formats.loading import has_words, words_of
from .stacked_tables import FrenchTable, has_library_wording, split_tables

_MISSING_CODES = (-99.99, -999.0, -999.99)
# Years of returns in percent always include a move above 1%. A table without one was probably in
# decimals already, unless it is short and has the library's wording.
_EXPECTED_LARGEST_RETURN = 0.01
_MIN_ROWS_TO_DOUBT_LIBRARY = 24

_FREQUENCY_WORDS = re.compile(r"\b(daily|weekly|monthly|annual( from january to december)?)\b")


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
    check_table_option(table)
    return read_french_file(open_file(path, member), table)


def check_table_option(table: object) -> None:
    if isinstance(table, bool) or not isinstance(table, str | numbers.Integral | None):
        raise ValueError(f"table must be a position, words of a title or None; got {table!r}.")


def read_french_file(
    file: DataFile, table: int | str | None
) -> pd.DataFrame | dict[str, pd.DataFrame]:
    """Do what :func:`read_french` does, for a file that is already open."""
    with PARSING_LOCK, path_in_errors(file.path):
        grid = file.grid()
        tables = split_tables(grid)
        if table is not None:
            tables = [_choose_table(tables, table)]
        frames = {selected.title: _to_frame(selected, grid.separator) for selected in tables}
        has_wording = has_library_wording(grid.rows)
        for selected in tables:
            _warn_of_units(selected, frames[selected.title], file.path, has_wording)
    return frames if table is None else frames[tables[0].title]


def is_french(file: DataFile) -> bool:
    """Say whether a file comes from French's library, so that its returns are in percent.

    It does if it has the library's opening sentence, copyright line or table titles. Column names
    do not count: a copy converted to decimals has the same ones.
    """
    if file.has_typed_columns:
        return False
    # The library's largest files say so in their first lines.
    examined = file.head() if file.is_large_text else file
    with path_in_errors(file.path):
        return has_library_wording(examined.default_grid().rows)


def _choose_table(tables: list[FrenchTable], wanted: int | str) -> FrenchTable:
    def menu(listed: list[FrenchTable]) -> str:
        return "".join(
            f"\n  {position}: {table.title}"
            for position, table in enumerate(tables)
            if table in listed
        )

    if not isinstance(wanted, str):
        if -len(tables) <= wanted < len(tables):
            return tables[wanted]
        raise ValueError(f"There is no table {wanted}. The file has:{menu(tables)}")
    matches = _tables_titled(words_of(wanted), tables)
    if not matches:
        raise ValueError(f"No title has the words {wanted!r}. The file has:{menu(tables)}")
    # One table at several frequencies is no ambiguity: the first is the most frequent.
    subjects = {words_of(_FREQUENCY_WORDS.sub("", table.title.lower())) for table in matches}
    if len(subjects) > 1:
        raise ValueError(
            f"{wanted!r} fits more than one table. Add words or pass a position:{menu(matches)}"
        )
    return matches[0]


def _tables_titled(words: str, tables: list[FrenchTable]) -> list[FrenchTable]:
    """Return the tables whose titles fit the words most closely."""
    if not words:
        return []
    if exact := [table for table in tables if words_of(table.title) == words]:
        return exact
    if in_order := [table for table in tables if f" {words}" in f" {words_of(table.title)}"]:
        return in_order
    return [table for table in tables if has_words(table.title, words)]


def _to_frame(table: FrenchTable, separator: str | None) -> pd.DataFrame:
    _check_rows_are_full(table)
    row_numbers = [row.number for row in table.body]
    dates, *cells_by_column = zip(*(row.cells for row in table.body))
    index = to_periods(dates, row_numbers)
    columns = [
        Column(name, cells, row_numbers) for name, cells in zip(table.names, cells_by_column)
    ]
    percent = bool(table.holds_returns)
    parsed = to_numbers(columns, separator, percent=percent, missing_codes=_MISSING_CODES)
    frame = pd.DataFrame(parsed.values, index=index).sort_index()
    frame.attrs["title"] = table.title
    frame.attrs["units"] = "percent, divided by 100" if percent else "as written"
    return frame


def _check_rows_are_full(table: FrenchTable) -> None:
    """Refuse a gap or a surplus value. The library writes a code for every missing value."""
    width = 1 + len(table.names)
    for row in table.body:
        if len(row.cells) < width or not all(row.cells[:width]) or any(row.cells[width:]):
            values = row.filled_cells_besides(0)
            raise ValueError(
                f"Row {row.number} has {len(values)} values ({listing(values)}) for the "
                f"{len(table.names)} columns {listing(table.names)}. Download the file again, or "
                "write -99.99 for a missing value."
            )


def _warn_of_units(table: FrenchTable, frame: pd.DataFrame, path: str, has_wording: bool) -> None:
    """Warn if it is in doubt whether the table should have been divided by 100."""
    if table.holds_returns is None:
        warn(
            f"The title {table.title!r} in {path} does not say what the table holds, so it was "
            "left as written. Divide it by 100 if it holds returns."
        )
    if not table.holds_returns:
        return
    largest_return = np.fmax.reduce(np.abs(frame.to_numpy()), axis=None)
    is_trusted = has_wording and len(frame) < _MIN_ROWS_TO_DOUBT_LIBRARY
    if largest_return < _EXPECTED_LARGEST_RETURN and not is_trusted:
        warn(
            f"No return in {path} reaches 1%. They were divided by 100; if they were already "
            "decimals, read the file with read_table."
        )
    elif not has_wording and table.has_date_heading:
        warn(
            f"{path} has none of the notes of French's library. Its values were divided by "
            "100; to state the units yourself, use read_table with percent=."
        )
