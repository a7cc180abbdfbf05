"""The columns of a long table in a text file or a sheet, which may have millions of rows."""

from __future__ import annotations

import io
import re

import numpy as np
import pandas as pd

from ....errors import warn
from ...dates.spelling import spelling
from ..cells.grid import SPACES, Grid, Row, is_comment
from ..cells.numbers import MISSING
from ..formats.data_file import DataFile
from ..formats.encodings import find_encoding
from ..formats.guard import hiding_warnings
from ..formats.loading import Content
from ..formats.text import split_line
from ..layout.find_table import TableLayout, check_footer, find_table
from .columns import FileColumns
from .options import Options, find_date_columns, find_entity_columns

# Only the two ends of a large file are examined in Python.
_TOP_BYTES = 1_000_000  # for the kind of line end, and the length of the header
_LEADING_ZERO_SEARCH_ROWS = 2000
_MAX_FOOTER_LINES = 200

_LINE_END = re.compile(rb"\r\n|\r|\n")


def grid_columns(grid: Grid, options: Options) -> FileColumns:
    """Return the columns of the table in a grid, as text."""
    names, body, date_column = find_table(grid, options.date_names, options.column_names)
    values = [pd.Series([row.cell(i) for row in body], dtype=object) for i in range(len(names))]
    row_numbers = np.array([row.number for row in body])
    return FileColumns(names, values, row_numbers, date_column, grid.separator, grid.origin)


def large_text_columns(file: DataFile, options: Options) -> FileColumns:
    """Return the columns of a large text file, split by pandas' faster parser.

    The file's first lines show its layout, and its last lines any footer.
    """
    if b"\n" not in file.data[:_TOP_BYTES]:  # the line ends of old Macs
        file = DataFile(file.path, Content(file.data.replace(b"\r", b"\n"), "text"))
    if options.encoding:
        encoding = options.encoding
    else:
        encoding, _ = find_encoding(file.data)
    head = file.head().grid(encoding=encoding)
    layout = find_table(head, options.date_names, options.column_names)
    separator = str(head.separator)
    first_row = layout.body[0]
    data = _without_footer(file.data, separator, layout.date_column, encoding)

    table = _split_with_pandas(data, layout, separator, encoding, options)
    filled_rows = np.flatnonzero(table.notna().any(axis=1))
    if len(filled_rows) < len(table):
        table = table.iloc[filled_rows]
    _warn_of_short_rows(data, separator, first_row, len(table))
    values = [table[i] for i in range(len(layout.names))]
    row_numbers = first_row.number + filled_rows
    return FileColumns(layout.names, values, row_numbers, layout.date_column, separator)


def _without_footer(data: bytes, separator: str, date_column: int, encoding: str) -> bytes:
    """Return the data up to the end of the last row with a date. What follows must be notes."""
    end = len(data)
    footer: list[Row] = []
    for _ in range(_MAX_FOOTER_LINES):
        start = data.rfind(b"\n", 0, end) + 1
        line = data[start:end].decode(encoding, "replace").strip("\r\x1a")
        cells = split_line(line, separator)
        if line.count('"') % 2 == 1 and data.count(b'"', 0, start) % 2 == 1:
            break  # the line ends a cell with a line break
        if any(cells) and not is_comment(line):
            if date_column < len(cells) and spelling(cells[date_column]):
                break
            number = data.count(b"\n", 0, start) + 1
            footer.insert(0, Row(number, cells, line))
        end = max(start - 1, 0)
    check_footer(footer, date_column)
    return data[:end]


def _split_with_pandas(
    data: bytes, layout: TableLayout, separator: str, encoding: str, options: Options
) -> pd.DataFrame:
    """Return a row for each line from the table's first, empty or not, in numbered columns."""
    text_columns = _columns_kept_as_text(layout, separator, options)
    upper_case = {word.upper() for word in MISSING}
    missing_words = sorted({*MISSING, *upper_case, "NaN", *options.missing_words})
    width = max(len(layout.names), *(len(row.cells) for row in layout.body))
    lines_above = layout.body[0].number - 1
    if lines_above > 0:  # blanked, since pandas would count a heading with a line break as one
        data = b"-\n" * lines_above + _LINE_END.split(data, maxsplit=lines_above)[-1]
    try:
        with hiding_warnings(pd.errors.DtypeWarning):  # mixed columns are read later
            return pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+" if separator == SPACES else separator,
                header=None,
                names=range(width),
                skiprows=lines_above,
                skip_blank_lines=False,
                skipinitialspace=True,
                dtype=dict.fromkeys(text_columns, str),
                keep_default_na=False,
                na_values={i: [""] if i in text_columns else missing_words for i in range(width)},
                encoding=encoding,
            )
    except (pd.errors.ParserError, UnicodeError) as error:
        raise ValueError(f"A row cannot be split ({str(error).strip()}). Correct it.") from None


def _columns_kept_as_text(layout: TableLayout, separator: str, options: Options) -> list[int]:
    """Return the columns that pandas would read otherwise than the cell-by-cell reader does.

    They are the dates, the entities, identifiers with leading zeros and, if the file may have
    decimal commas, all the others too.
    """
    names, body, date_column = layout
    columns = find_date_columns(names, date_column, options) + find_entity_columns(names, options)
    may_have_commas = options.decimal == "," or separator == ";"
    sample = body[:_LEADING_ZERO_SEARCH_ROWS]
    for column in range(len(names)):
        if may_have_commas or any(_has_leading_zero(row.cell(column)) for row in sample):
            columns.append(column)
    return columns


def _has_leading_zero(cell: str) -> bool:
    return cell.startswith("0") and cell[1:2].isdigit()


def _warn_of_short_rows(data: bytes, separator: str, first_row: Row, row_count: int) -> None:
    """Warn if the rows have fewer separators than they should.

    pandas fills a short row with missing values, and its other values may have shifted.
    """
    if separator == SPACES or b'"' in data:  # then the separators do not count the cells
        return
    lines_above = data[:_TOP_BYTES].split(b"\n")[: first_row.number - 1]
    body_start = sum(len(line) + len(b"\n") for line in lines_above)
    expected_separators = row_count * (len(first_row.cells) - 1)
    if data.count(separator.encode(), body_start) < expected_separators:
        warn(
            "Some rows have too few cells: the last columns were read as missing there. Check that "
            "the file is complete and that no values have shifted."
        )
