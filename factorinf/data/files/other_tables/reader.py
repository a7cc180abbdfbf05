"""Read any dated table."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence

import pandas as pd

from ....errors import checked_options, listing, warn
from ..formats.data_file import STORED, is_large, naming, open_grid
from ..formats.loading import load
from .binary_columns import stored_columns
from .from_columns import dated_table
from .from_rows import wide_table
from .options import Options
from .text_columns import grid_columns, large_columns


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
        Whether ``01/07/1963`` is 1 July. Needed only if no date in the file shows it.
    tz : str, optional
        The zone whose calendar the times of day belong to, such as ``"Asia/Tokyo"``. Times without
        an offset are then taken as UTC. Needed only for midnights stored in another zone.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0; by default the first that has data. In
        a MATLAB file, one matrix.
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
        date, entity, value, freq, dayfirst, tz, percent, decimal, na_values, encoding
    )
    with naming(path):
        content = load(path, member)
        if content.kind in STORED:
            return dated_table(stored_columns(content, sheet, options), options)
        if entity and sheet is None and is_large(content):
            return dated_table(large_columns(content, path, options), options)
        grid = open_grid(content, path, sheet=sheet, encoding=encoding)
        frame = (
            dated_table(grid_columns(grid, options), options)
            if entity
            else wide_table(grid, options)
        )
    if grid.guessed_encoding and (foreign := [name for name in frame if not str(name).isascii()]):
        warn(
            f"The file does not state its encoding; as {grid.guessed_encoding}, its names include "
            f"{listing(foreign)}. If that is wrong, pass encoding=."
        )
    if grid.sheet is not None:
        frame.attrs["sheet"] = grid.sheet
    return frame
