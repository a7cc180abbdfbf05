"""The columns of a long table in a text file or a sheet, which may have millions of rows."""

from __future__ import annotations

import io
import os
import warnings

import numpy as np
import pandas as pd

from ....errors import warn
from ...dates.spelling import spelling
from ..cells.grid import SPACES, Grid, Row, is_comment, split_line
from ..cells.numbers import MISSING
from ..formats.data_file import head_of, open_grid
from ..formats.encodings import encoding_of
from ..formats.loading import Content
from ..layout.find_table import check_footer, find_table
from .columns import Columns
from .options import Options, date_columns, place_of


def grid_columns(grid: Grid, options: Options) -> Columns:
    names, body, date_column = find_table(grid, options.date_names)
    values = [pd.Series([row.cell(i) for row in body], dtype=object) for i in range(len(names))]
    rows = np.array([row.number for row in body])
    return Columns(names, values, rows, date_column, grid.separator, grid.origin)


def large_columns(content: Content, path: str | os.PathLike[str], options: Options) -> Columns:
    """The same, by pandas' parser. The first lines show the layout, and the last any footer."""
    if b"\n" not in content.data[:1_000_000]:  # the line ends of old Macs
        content = content._replace(data=content.data.replace(b"\r", b"\n"))
    encoding = options.encoding or encoding_of(content.data)[0]
    head = open_grid(head_of(content), path, encoding=encoding)
    names, body, date_column = find_table(head, options.date_names)
    separator, skipped = str(head.separator), body[0].number - 1
    data = content.data[: _end_of_data(content.data, separator, date_column, encoding)]
    keys = date_columns(names, date_column, options)
    keys += [place_of(name, names, "entity") for name in options.entity_names]
    # What pandas would read otherwise than the cell-by-cell reader does is left as text.
    foreign = options.decimal == "," or separator == ";"
    some = zip(*([row.cell(i) for i in range(len(names))] for row in body[:2000]))
    keys += [
        i
        for i, cells in enumerate(some)
        if foreign or any(own[:1] == "0" and own[1:2].isdigit() for own in cells)
    ]
    blank = sorted(
        {own for word in MISSING for own in (word, word.upper())} | {"NaN"} | options.words
    )
    width = max(len(names), *(len(row.cells) for row in body))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # mixed columns are read later
            warnings.simplefilter("error", pd.errors.ParserWarning)  # it would cut long rows short
            table = pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+" if separator == SPACES else separator,
                header=None,
                names=range(width),
                skiprows=skipped,
                skip_blank_lines=False,
                skipinitialspace=True,
                dtype=dict.fromkeys(keys, str),
                keep_default_na=False,
                na_values={i: [""] if i in keys else blank for i in range(width)},
                encoding=encoding,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning, UnicodeError) as error:
        raise ValueError(f"A row cannot be split ({str(error).strip()}). Correct it.") from None
    filled = np.flatnonzero(table.notna().any(axis=1))
    table = table if len(filled) == len(table) else table.iloc[filled]
    _check_cells(data, separator, body[0], len(table))
    values = [table[i] for i in range(len(names))]
    return Columns(names, values, filled + skipped + 1, date_column, separator)


def _end_of_data(data: bytes, separator: str, column: int, encoding: str) -> int:
    """Where the last row with a date ends. What follows must be notes."""
    end, footer = len(data), list[Row]()
    for _ in range(200):
        start = data.rfind(b"\n", 0, end) + 1
        line = data[start:end].decode(encoding, "replace").strip("\r\x1a")
        row = Row(0, split_line(line, separator), line)
        if spelling(row.cell(column)) and not is_comment(line):
            break
        if any(row.cells) and not is_comment(line):
            footer.insert(0, row._replace(number=data.count(b"\n", 0, start) + 1))
        end = max(start - 1, 0)
    check_footer(footer, column)
    return end


def _check_cells(data: bytes, separator: str, first: Row, rows: int) -> None:
    """pandas fills a short row with missing values, and its other values may have shifted."""
    if separator == SPACES or b'"' in data:
        return
    above = sum(len(line) + 1 for line in data[:1_000_000].split(b"\n")[: first.number - 1])
    if data.count(separator.encode(), above) < rows * (len(first.cells) - 1):
        warn(
            "Some rows have too few cells: the last columns were read as missing there. Check that "
            "the file is complete and that no values have shifted."
        )
