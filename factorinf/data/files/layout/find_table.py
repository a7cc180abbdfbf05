"""Find the table in a plain file: its dates, its rows and its header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ....errors import listing, warn
from ...dates.column import not_a_date
from ...dates.names import YEAR_NAMES, is_date_name
from ...dates.spelling import is_likely_date, spelling
from ..cells.grid import SPACES, Grid, Row, has_values, spread
from ..cells.numbers import is_missing, is_number
from .header import find_names

_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|mean|average|avg|median|st\.? ?d\w*|sd|min\w*|max\w*|count|n"
    r"|obs\w*|source|notes?|copyright)\b|.*:",
    re.IGNORECASE,
)


class Layout(NamedTuple):
    names: list[str]
    body: list[Row]
    date_column: int


def find_table(grid: Grid, date_names: Sequence[str]) -> Layout:
    """Locate the data by its dates, then look upwards for the names."""
    rows = [row for row in grid.rows if not row.comment and not _is_rule(row)]
    column, named = _date_column(rows, date_names[0] if date_names else None)
    dated = [spelling(row.cell(column)) is not None for row in rows]

    def opens(i: int) -> bool:
        if not (dated[i] and has_values(rows[i], column)):
            return False
        # A title such as '1963 to 2020' also has a date and a number.
        words = any(cell.isalpha() and not is_missing(cell) for cell in rows[i].cells)
        return not words or all(dated[i + 1 : i + 2])

    start = next(filter(opens, range(len(rows))), None)
    if start is None:
        raise ValueError("No row has a number beside its date. Check the file's separators.")
    while start > 1 and dated[start - 1]:  # the first rows may have no values yet
        start -= 1
    stop = len(rows) - dated[::-1].index(True)
    if not all(dated[start:stop]):
        stray = rows[dated.index(False, start)]
        if has_values(stray, column):
            raise not_a_date(stray.cell(column), stray.number)
        raise ValueError(
            f"Row {stray.number} ({stray.text()[:60]!r}) interrupts the table. Delete it or start "
            "it with '#'. For the stacked tables of French's library, use read_french."
        )
    body = rows[start:stop]
    above = [row for row in grid.rows if row.number < body[0].number and not _is_rule(row)]
    names = find_names(above, body, column, grid.separator)
    if not named and any(body[0].cells[:column]) and is_number(body[0].cells[column]):
        raise ValueError(
            f"The first column holds no dates, and column {column + 1} could be dates or values. "
            "Name the date column with date=."
        )
    names = _without_notes(names, body, column)
    _check_widths(body, names, grid.separator)
    check_footer(rows[stop:], column)
    return Layout(names, body, column)


def _is_rule(row: Row) -> bool:
    first = row.cells[0] or row.cell(1)
    return first.startswith(("---", "===", ":--")) and not row.text().strip("-=:+| ")


def _date_column(rows: list[Row], date_name: str | None) -> tuple[int, bool]:
    """Return the column that holds dates, and whether its name says so."""
    counts = Counter(
        column
        for row in spread(rows)
        for column, cell in enumerate(row.cells)
        if is_likely_date(cell)
    )
    if not counts:
        example = f"; the last row is {rows[-1].text()[:60]!r}" if rows else ""
        raise ValueError(
            f"No row has a date{example}. The table needs a row per date, with the date written "
            "like 1963-07-31, 196307 or 1963Q3."
        )

    def rank(column: int) -> int:
        names = [row.cell(column).lower() for row in rows[:100]]
        if date_name is not None and date_name.strip().lower() in names:
            return 3
        if 2 * counts[column] < max(counts.values()):
            return 0
        return max(
            (1 if name in YEAR_NAMES else 2 for name in names if is_date_name(name)), default=0
        )

    # A mistyped date must not hand the choice to a column of prices.
    usual = {column: 2 * count >= max(counts.values()) for column, count in counts.items()}
    best = max(counts, key=lambda column: (rank(column), usual[column], -column))
    return best, rank(best) > 0 or date_name is not None


def _without_notes(names: list[str], body: list[Row], column: int) -> list[str]:
    """Text above an empty column is a note, if it reads like one or stands apart from the table."""
    kept = list(names)
    for place in range(len(names) - 1, column, -1):
        if any(row.cell(place) for row in body):
            break
        name, apart = names[place], place > 1 and not names[place - 1]
        if (
            apart
            or len(name.split()) > 4
            or re.match(r"(source|notes?|copyright)\b|https?:|©", name, re.IGNORECASE)
        ):
            kept[place] = ""
    return kept


def _check_widths(body: list[Row], names: Sequence[str], separator: str | None) -> None:
    width = max(i for i, name in enumerate(names) if name or i == 0) + 1
    if separator is None:
        return
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    short = []
    for row in body:
        size = len(row.cells)
        # One surplus cell, even an empty one, means that the others have shifted.
        if size > max(usual, len(names)) or (separator == SPACES and size != len(names)):
            raise ValueError(
                f"Row {row.number} has {size} cells ({listing(row.cells)}) where the header has "
                f"{len(names)}. Correct the row, writing NA for a missing value."
            )
        if size < width:
            short.append(row.number)
    if short:
        warn(
            f"Too few cells in row {listing(short)}: the last columns were read as missing there. "
            "Check that the file is complete and that no values have shifted."
        )


def check_footer(rows: list[Row], column: int) -> None:
    """Pass over notes, but never over numbers without a word."""
    for row in rows:
        label = row.cell(column)
        others = [cell for i, cell in enumerate(row.cells) if i != column and cell]
        numbers = sum(map(is_number, others))
        if label[:2].isdigit() and " " not in label and (numbers or not others):
            raise not_a_date(label, row.number)
        if not numbers:
            continue
        if 2 * numbers >= len(others) and not _SUMMARY.match(label or row.text()):
            raise not_a_date(label, row.number)
        if 2 * numbers >= len(others):
            warn(f"Row {row.number} ({row.text()[:60]!r}), below the table, was left out.")
