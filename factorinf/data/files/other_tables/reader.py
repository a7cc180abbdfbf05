"""``read_table``, and its choice of a route for each kind of file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from ....errors import checked_options, listing, warn
from ..cells.grid import Grid
from ..formats.data_file import DataFile, open_file, path_in_errors
from ..formats.guard import PARSING_LOCK
from .binary_columns import binary_columns
from .columns import FileColumns
from .from_columns import table_from_columns
from .from_rows import table_from_rows
from .options import Options
from .text_columns import grid_columns, large_text_columns


@checked_options
def read_table(
    path: str | os.PathLike[str],
    *,
    date: str | Sequence[str] | None = None,
    entity: str | Sequence[str] | None = None,
    value: str | None = None,
    freq: str | None = None,
    dayfirst: bool | None = None,
    tz: str | None = None,
    sheet: str | int | None = None,
    member: int | str | None = None,
    percent: bool = False,
    decimal: str | None = None,
    na_values: float | str | Iterable[float | str] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a dated table from a text, Excel, Stata, SAS, Parquet or MATLAB file, or a zip.

    The encoding, separator, decimal mark, header and date format are found from the content.
    Where it leaves a doubt, the error names the option that settles it.

    Parameters
    ----------
    path : str or path-like
        A local file.
    date : str or sequence of str, optional
        The column of dates, or the columns of year, month (or quarter) and day, in that order.
    entity : str or sequence of str, optional
        For a long table, with a row for each asset and date, the column that names the asset.
        Several are joined into one name, such as ``1_3``.
    value : str, optional
        With ``entity``, the one column to return, as a table of dates by assets.
    freq : {"D", "W", "M", "Q", "Y"}, optional
        The period that each row stands for. By default, what the dates and their spacing show.
        Rows are labelled, never combined.
    dayfirst : bool, optional
        Whether ``01/07/1963`` is 1 July. Needed only if the dates do not show it.
    tz : str, optional
        The zone whose calendar the times of day belong to, such as ``"Asia/Tokyo"``. Times without
        an offset are then taken as UTC. Needed only for midnights stored in another zone.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0; by default the first that has data. In
        a MATLAB file, one matrix or struct.
    member : int or str, optional
        One file of a zip that holds several: its position from 0, or words of its name.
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
        scaled and, for a workbook, ``attrs["sheet"]`` which sheet was read. With ``entity`` alone,
        the index is (entity, date), and columns of text are kept.

    Raises
    ------
    ValueError
        If a cell is not a number or a date, a date is repeated, or the file is ambiguous.

    See Also
    --------
    read_french : Files from Kenneth French's library.
    """
    options = Options(
        date=date,
        entity=entity,
        value=value,
        freq=freq,
        dayfirst=dayfirst,
        tz=tz,
        sheet=sheet,
        percent=percent,
        decimal=decimal,
        na_values=na_values,
        encoding=encoding,
    )
    return SplitFile(open_file(path, member), options).table()


class SplitFile:
    """A file that has been split into cells or columns, once, and the tables built from them."""

    def __init__(self, file: DataFile, options: Options) -> None:
        self._path = file.path
        self._options = options
        self._grid: Grid | None = None  # for a file that is read cell by cell
        self._columns: FileColumns | None = None  # for a long table or another program's file
        with PARSING_LOCK, path_in_errors(file.path):
            if file.has_typed_columns:
                self._columns = binary_columns(file, options)
            elif options.entity and options.sheet is None and file.is_large_text:
                self._columns = large_text_columns(file, options)
            else:
                self._grid = file.grid(options.sheet, options.encoding)
                if options.entity:
                    self._columns = grid_columns(self._grid, options)

    def table(self) -> pd.DataFrame:
        """Return the table that the options describe."""
        frame = self._build(self._options)
        if self._grid is not None:
            _warn_of_guessed_names(frame, self._grid)
            if self._grid.sheet is not None:
                frame.attrs["sheet"] = self._grid.sheet
        return frame

    def every_column(self) -> pd.DataFrame:
        """Return a long table with all of its columns, as if without ``value`` and ``percent``."""
        return self._build(replace(self._options, value=None, percent=False))

    def _build(self, options: Options) -> pd.DataFrame:
        with PARSING_LOCK, path_in_errors(self._path):
            if self._columns is not None:
                return table_from_columns(self._columns, options)
            assert self._grid is not None
            return table_from_rows(self._grid, options)


def _warn_of_guessed_names(frame: pd.DataFrame, grid: Grid) -> None:
    """Warn if the spelling of a column's name depends on a guess at the encoding."""
    if grid.guessed_encoding is None:
        return
    if non_ascii_names := [name for name in frame if not str(name).isascii()]:
        warn(
            f"The file does not state its encoding; as {grid.guessed_encoding}, its names include "
            f"{listing(non_ascii_names)}. If that is wrong, pass encoding=."
        )
