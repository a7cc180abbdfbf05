"""Find the table in a text file or a sheet: its column of dates, its rows and its names."""

from __future__ import annotations

import enum
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ....errors import listing, warn
from ...dates.column import not_a_date
from ...dates.names import YEAR_NAMES, is_date_name
from ...dates.spelling import is_likely_date, spelling
from ..cells.grid import SPACES, Grid, Row, evenly_spaced, usual_width
from ..cells.numbers import QUOTED_LENGTH, is_missing, is_number
from .dates_across import check_dates_run_down
from .header import find_names

# The header is not yet known, so the name of the dates is looked for in this many rows at the top.
_NAME_SEARCH_ROWS = 100
# Above an empty column, text of more words than this is taken for a note, and not a name.
_MAX_WORDS_IN_NAME = 4

_NOTE_START = re.compile(r"(source|notes?|copyright)\b|https?:|©", re.IGNORECASE)
_SUMMARY_LABEL = re.compile(
    r"(grand )?(totals?|sum|summe|mean|average|avg|median|st\.? ?d\w*|sd|min\w*|max\w*|count|n"
    r"|obs\w*|source|notes?|copyright)\b|.*:",
    re.IGNORECASE,
)


class TableLayout(NamedTuple):
    names: list[str]  # one for each column; empty where a column has no name
    body: list[Row]
    date_column: int


class _Heading(enum.IntEnum):
    """How strongly the text above a column says that it holds the dates."""

    NONE = 0
    YEAR = 1  # weaker, since a column of whole dates may stand beside it
    DATE = 2
    NAMED_BY_USER = 3


def find_table(grid: Grid, date_names: Sequence[str], named_columns: Sequence[str]) -> TableLayout:
    """Locate the data by its dates, then look upwards for the names.

    ``named_columns`` are all the columns that the user's options name.
    """
    rows = [row for row in grid.rows if not row.is_comment and not _is_ruled_line(row)]
    date_name = date_names[0] if date_names else None
    if date_name is None:
        check_dates_run_down(rows)
    date_column, is_named = _find_date_column(rows, date_name)
    start, stop = _find_body(rows, date_column)
    body = rows[start:stop]
    first_row = body[0]
    above = [row for row in grid.rows if row.number < first_row.number and not _is_ruled_line(row)]
    names = find_names(above, body, date_column, grid.separator, named_columns)
    has_cells_before_date = any(first_row.cells[:date_column])
    if not is_named and has_cells_before_date and is_number(first_row.cells[date_column]):
        raise ValueError(
            f"The first column holds no dates, and column {date_column + 1} could be dates or "
            "values. Name the date column with date=."
        )
    if not is_named:
        _warn_of_unlikely_years(body, date_column)
    names = _without_notes(names, body, date_column)
    if grid.separator is not None:  # the cells of a sheet cannot shift
        _check_widths(body, names, grid.separator)
    check_footer(rows[stop:], date_column)
    return TableLayout(names, body, date_column)


def _is_ruled_line(row: Row) -> bool:
    """Say whether a row is a line drawn across the table, such as Markdown's ``|---|---|``."""
    first_cell = row.cells[0] or row.cell(1)
    return first_cell.startswith(("---", "===", ":--")) and not row.text().strip("-=:+| ")


def _find_date_column(rows: list[Row], date_name: str | None) -> tuple[int, bool]:
    """Return the column that holds the dates, and whether a name or the user says so."""
    date_counts = Counter(
        column
        for row in evenly_spaced(rows)
        for column, cell in enumerate(row.cells)
        if is_likely_date(cell)
    )
    if not date_counts:
        example = f"; the last row is {rows[-1].text()[:QUOTED_LENGTH]!r}" if rows else ""
        raise ValueError(
            f"No row has a date{example}. The table needs a row per date, with the date written "
            "like 1963-07-31, 196307 or 1963Q3."
        )
    # Half the best count is enough: a mistyped date must not hand the choice to a column of prices.
    enough_dates = max(date_counts.values()) / 2

    def heading(column: int) -> _Heading:
        cells = [row.cell(column).lower() for row in rows[:_NAME_SEARCH_ROWS]]
        if date_name is not None and date_name.strip().lower() in cells:
            return _Heading.NAMED_BY_USER
        names = [cell for cell in cells if is_date_name(cell)]
        if not names or date_counts[column] < enough_dates:
            return _Heading.NONE
        if all(name in YEAR_NAMES for name in names):
            return _Heading.YEAR
        return _Heading.DATE

    def preference(column: int) -> tuple[_Heading, bool, int]:
        """Prefer the best heading, then a column with enough dates, then the leftmost."""
        return heading(column), date_counts[column] >= enough_dates, -column

    best = max(date_counts, key=preference)
    return best, date_name is not None or heading(best) != _Heading.NONE


def _find_body(rows: list[Row], date_column: int) -> tuple[int, int]:
    """Return where the one unbroken run of dated rows starts and stops."""
    has_date = [spelling(row.cell(date_column)) is not None for row in rows]

    def starts_data(i: int) -> bool:
        if not (has_date[i] and rows[i].has_number_besides(date_column)):
            return False
        # A title such as '1963 to 2020' also has a date and a number, but no date below it.
        has_words = any(cell.isalpha() and not is_missing(cell) for cell in rows[i].cells)
        is_last = i == len(rows) - 1
        return not has_words or is_last or has_date[i + 1]

    start = next(filter(starts_data, range(len(rows))), None)
    if start is None:
        raise ValueError("No row has a number beside its date. Check the file's separators.")
    while start > 1 and has_date[start - 1]:  # the first rows may have no values yet
        start -= 1
    footer_length = has_date[::-1].index(True)
    stop = len(rows) - footer_length
    if not all(has_date[start:stop]):
        stray = rows[has_date.index(False, start)]
        if stray.has_number_besides(date_column):
            raise not_a_date(stray.cell(date_column), stray.number)
        raise ValueError(
            f"{stray.cite()} interrupts the table. Delete it or start it with '#'. For the "
            "stacked tables of French's library, use read_french."
        )
    return start, stop


def _warn_of_unlikely_years(body: list[Row], date_column: int) -> None:
    """Warn if numbers such as the stock code 1301 are about to be read as years."""
    for row in evenly_spaced(body):
        cell = row.cell(date_column)
        if len(cell) == len("YYYY") and not is_likely_date(cell):
            warn(
                f"Column {date_column + 1} was taken for years, though row {row.number} has "
                f"{cell!r}. If it holds codes, the table lacks a column of dates; if years, name "
                "it with date=."
            )
            return


def _without_notes(names: list[str], body: list[Row], date_column: int) -> list[str]:
    """Return the names, with any notes to the right of the table made empty.

    Text above an empty column is a note if it reads like one, or stands apart from the table.
    """
    cleaned = list(names)
    for column in reversed(range(date_column + 1, len(names))):
        if any(row.cell(column) for row in body):
            break
        name = names[column]
        stands_apart = column > 1 and not names[column - 1]
        if stands_apart or len(name.split()) > _MAX_WORDS_IN_NAME or _NOTE_START.match(name):
            cleaned[column] = ""
    return cleaned


def _check_widths(body: list[Row], names: Sequence[str], separator: str) -> None:
    """Refuse a row whose cells must have shifted, and warn of rows that end early."""
    named_width = 1 + max((i for i, name in enumerate(names) if name), default=0)
    # One surplus cell, even an empty one, means that the others have shifted.
    max_width = max(usual_width(body), len(names))
    short_rows = []
    for row in body:
        width = len(row.cells)
        # Between spaces, nothing shows which cell of a short row is the absent one.
        if width > max_width or (separator == SPACES and width != len(names)):
            raise ValueError(
                f"Row {row.number} has {width} cells ({listing(row.cells)}) where the header has "
                f"{len(names)}. Correct the row, writing NA for a missing value."
            )
        if width < named_width:
            short_rows.append(row.number)
    if short_rows:
        warn(
            f"Too few cells in row {listing(short_rows)}: the last columns were read as missing "
            "there. Check that the file is complete and that no values have shifted."
        )


def check_footer(rows: list[Row], date_column: int) -> None:
    """Check the rows below the table: notes pass, totals get a warning, and data is refused."""
    for row in rows:
        label = row.cell(date_column)
        cells = row.filled_cells_besides(date_column)
        number_count = sum(map(is_number, cells))
        is_mistyped_date = label[:2].isdigit() and " " not in label
        if is_mistyped_date and (number_count > 0 or not cells):
            raise not_a_date(label, row.number)
        is_note = number_count == 0 or number_count < len(cells) / 2
        if is_note:
            continue
        if not _SUMMARY_LABEL.match(label or row.text()):
            raise not_a_date(label, row.number)
        warn(f"{row.cite()}, below the table, was left out.")
