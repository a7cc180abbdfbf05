"""From rows of cells, one for each date, to a wide table: the route of most files."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from ...dates.column import Dates, RepeatedDateError
from ...dates.frequency import frequency_code
from ..cells.grid import Grid, Row
from ..cells.numbers import Column, is_missing, is_number, to_numbers
from ..layout.find_table import TableLayout, find_table
from .checks import (
    ENTITY_SEARCH_COLUMNS,
    check_names,
    describe_units,
    repeated_dates_error,
    warn_of_codes,
)
from .options import Options, find_date_columns, join_date_parts
from .other_dates import DatedRows, check_other_dates, may_hold_dates, own_dates_error


def table_from_rows(grid: Grid, options: Options) -> pd.DataFrame:
    """Return the wide table in a text file or a sheet."""
    layout = find_table(grid, options.date_names, options.column_names)
    date_columns = find_date_columns(layout.names, layout.date_column, options)
    if len(date_columns) > 1:
        _check_repeated_date_parts(layout, date_columns)
    body, index = _rows_and_periods(layout, date_columns, grid, options)
    row_numbers = [row.number for row in body]
    numbers = to_numbers(
        _value_columns(layout.names, body, row_numbers, date_columns, options.missing_words),
        grid.separator,
        percent=options.percent,
        decimal=options.decimal,
        missing_codes=options.missing_codes,
        missing_words=options.missing_words,
    )
    warn_of_codes(numbers.values, row_numbers, options)
    frame = pd.DataFrame(numbers.values, index=index).sort_index()
    frame.attrs["units"] = describe_units(numbers, options.percent)
    return frame


def _check_repeated_date_parts(layout: TableLayout, date_columns: list[int]) -> None:
    """Refuse a second year or month column that differs from the one of the same name."""
    parts = {layout.names[i]: i for i in date_columns}
    for column, name in enumerate(layout.names):
        for row in layout.body if name in parts else ():
            if row.cell(column) not in ("", row.cell(parts[name])):
                raise own_dates_error(f"Row {row.number} has two values of {name!r}.")


def _rows_and_periods(
    layout: TableLayout, date_columns: list[int], grid: Grid, options: Options
) -> tuple[list[Row], pd.PeriodIndex]:
    """Return the rows and their periods, less empty rows that lie off the others' calendar."""
    names, body, _ = layout
    part_names = [names[i] for i in date_columns if i < len(names)]
    date_cells = [join_date_parts([row.cell(i) for i in date_columns], part_names) for row in body]
    row_numbers = [row.number for row in body]
    dates = Dates(date_cells, row_numbers, options.freq, options.dayfirst, grid.origin, options.tz)

    def has_no_values(row: Row) -> bool:
        return all(
            i in date_columns or is_missing(cell) or cell in options.missing_words
            for i, cell in enumerate(row.cells)
        )

    kept = dates.without_strays(np.array([has_no_values(row) for row in body]))
    try:
        periods = dates.distinct(kept)
    except RepeatedDateError as error:
        columns = {
            name: np.array([row.cell(i) for row in body], dtype=object)
            for i, name in enumerate(names[:ENTITY_SEARCH_COLUMNS])
            if name and i not in date_columns
        }
        raise repeated_dates_error(str(error), columns, dates.days) from None

    body = list(compress(body, kept))
    first_cells = [_first_filled_cell(body, i) for i in range(max(len(row.cells) for row in body))]
    names = names + [""] * (len(first_cells) - len(names))
    other_dates = {
        i: [row.cell(i) for row in body]
        for i, cell in enumerate(first_cells)
        if i not in date_columns and may_hold_dates(names[i], cell)
    }
    if other_dates:
        rows = DatedRows(
            names,
            date_columns,
            value_columns=[i for i, cell in enumerate(first_cells) if is_number(cell)],
            row_numbers=[row.number for row in body],
            days=dates.days[kept],
            freq=str(frequency_code(periods)),
            origin=grid.origin,
        )
        check_other_dates(rows, other_dates, options)
    return body, periods


def _first_filled_cell(body: list[Row], column: int) -> str:
    return next((cell for row in body if (cell := row.cell(column)) and not is_missing(cell)), "")


def _value_columns(
    names: list[str],
    body: list[Row],
    row_numbers: list[int],
    date_columns: list[int],
    missing_words: set[str],
) -> list[Column]:
    """Return the named columns that hold numbers or nothing, and warn of those that hold text."""
    width = max(len(names), *(len(row.cells) for row in body))
    padded_names = names + [""] * (width - len(names))
    padded_rows = (
        row.cells if len(row.cells) == width else [row.cell(i) for i in range(width)]
        for row in body
    )
    columns = []
    text_columns = []
    for position, (name, cells) in enumerate(zip(padded_names, zip(*padded_rows))):
        if position in date_columns or not (name or any(cells)):
            continue
        has_numbers = any(map(is_number, cells))
        if not has_numbers and not all(is_missing(cell) or cell in missing_words for cell in cells):
            text_columns.append(name or f"column {position + 1}")
        elif name:
            columns.append(Column(name, cells, row_numbers))
        elif has_numbers:
            _refuse_unless_row_labels(position, cells, row_numbers)
    check_names([column.name for column in columns], left_out=text_columns)
    return columns


def _refuse_unless_row_labels(position: int, cells: Sequence[str], row_numbers: list[int]) -> None:
    """Refuse numbers without a name, unless they are the row labels that pandas writes first."""
    if position == 0 and all(cell.isdigit() for cell in cells):
        return
    first = next(i for i, cell in enumerate(cells) if is_number(cell))
    raise ValueError(
        f"Column {position + 1} has no name, but holds {cells[first]!r} in row "
        f"{row_numbers[first]}. Name or delete the column, or check that row for a surplus "
        "separator."
    )
