"""Tables that lie on their side, with a column for each date."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Sequence

from ....errors import listing, warn
from ...dates.names import is_date_name
from ...dates.spelling import is_likely_date
from ..cells.grid import Row, evenly_spaced
from ..cells.numbers import is_number

# The row of dates is looked for among this many at the top.
_SEARCH_ROWS = 20
# Five digits in a heading are a stock's number, such as CRSP's, far more often than a serial day.
_STOCK_NUMBER_LENGTH = 5
_YEAR_LENGTH = 4
_FIRST_YEAR_OF_DATA = 1800


def check_dates_run_down(rows: Sequence[Row]) -> None:
    """Refuse a table whose header holds the dates, so that stock codes do not pass for years.

    Dates may also head the columns of a table that has dates of its own, as of futures contracts.
    """
    for position, (header, below) in enumerate(itertools.pairwise(rows[:_SEARCH_ROWS])):
        dated = _dated_columns(header)
        is_header = len(dated) > 1 and not any(is_likely_date(below.cell(i)) for i in dated[:2])
        if not is_header or not any(is_number(below.cell(i)) for i in dated):
            continue
        body = evenly_spaced(rows[position + 1 :])
        labels = [[row.cell(i) for row in body] for i in range(dated[0])]
        has_named_dates = any(
            is_date_name(name) and any(map(is_likely_date, cells))
            for name, cells in zip(header.cells, zip(*(row.cells for row in body)))
        )
        if has_named_dates or any(map(_are_whole_dates, labels)):
            return
        examples = listing([header.cell(i) for i in dated], 2)
        fault = (
            f"The dates seem to run across the header ({examples}), but a table needs a row for "
            "each date. Transpose it and save it again. If a column does hold the dates, name it "
            "with date=."
        )
        if not any(map(_are_years, labels)):
            raise ValueError(fault)
        warn(fault)
        return


def _dated_columns(row: Row) -> list[int]:
    """Return where a row has dates, if it starts with none and they fill half of it or more."""
    if is_likely_date(row.cell(0)):
        return []
    dated = [
        i
        for i, cell in enumerate(row.cells)
        if is_likely_date(cell) and not (cell.isdigit() and len(cell) == _STOCK_NUMBER_LENGTH)
    ]
    return dated if 2 * len(dated) >= len(row.filled_cells()) else []


def _is_year(text: str) -> bool:
    return text.isdecimal() and _FIRST_YEAR_OF_DATA <= int(text) <= datetime.date.today().year


def _are_years(cells: list[str]) -> bool:
    return all(map(_is_year, cells))


def _are_whole_dates(cells: list[str]) -> bool:
    """Say whether most cells are dates that no stock code resembles: 1963-07, 196307, not 1963."""

    def is_whole_date(cell: str) -> bool:
        is_long_enough = len(cell) > _STOCK_NUMBER_LENGTH
        is_code = cell.isdigit() and not (is_long_enough and _is_year(cell[:_YEAR_LENGTH]))
        return is_likely_date(cell) and not is_code

    return sum(map(is_whole_date, cells)) > len(cells) / 2
