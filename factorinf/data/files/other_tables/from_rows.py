"""From rows of cells, one for each date, to a dated table."""

from __future__ import annotations

from itertools import compress

import numpy as np
import pandas as pd

from ...dates.column import Dates, RepeatedDateError
from ..cells.grid import Grid, Row
from ..cells.numbers import Column, is_missing, is_number, to_numbers
from ..layout.find_table import Layout, find_table
from .options import (
    Options,
    check_names,
    date_columns,
    joined_date,
    repeated_dates,
    units,
    warn_of_codes,
)


def wide_table(grid: Grid, options: Options) -> pd.DataFrame:
    layout = find_table(grid, options.date_names)
    used = date_columns(layout.names, layout.date_column, options)
    body, index = _dated_rows(layout, used, grid, options)
    rows = [row.number for row in body]
    values, marked = to_numbers(
        _value_columns(layout._replace(body=body), used, options.words),
        rows,
        grid.separator,
        percent=options.percent,
        decimal=options.decimal,
        codes=options.codes,
        words=options.words,
    )
    warn_of_codes(values, rows, options)
    frame = pd.DataFrame(values, index=index).sort_index()
    frame.attrs["units"] = units(list(values), marked, options.percent)
    return frame


def _dated_rows(
    layout: Layout, used: list[int], grid: Grid, options: Options
) -> tuple[list[Row], pd.PeriodIndex]:
    """The rows and their periods, without empty rows that lie off the calendar of the others."""
    body, parts = layout.body, [layout.names[i] for i in used if i < len(layout.names)]
    cells = [joined_date([row.cell(i) for i in used], parts) for row in body]
    numbers = [row.number for row in body]
    dates = Dates(cells, numbers, options.freq, options.dayfirst, grid.origin, options.tz)
    empty = np.array(
        [
            all(
                i in used or is_missing(cell) or cell in options.words
                for i, cell in enumerate(row.cells)
            )
            for row in body
        ]
    )
    kept = dates.without_strays(empty)
    try:
        return list(compress(body, kept)), dates.distinct(kept)
    except RepeatedDateError as error:
        named = [(i, name) for i, name in enumerate(layout.names[:100]) if name and i not in used]
        columns = {name: np.array([row.cell(i) for row in body], dtype=object) for i, name in named}
        raise repeated_dates(error, columns, dates.days) from None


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
    check_names([column.name for column in columns], text)
    return columns
