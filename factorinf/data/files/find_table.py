"""Find the table in a plain file: its dates, its rows and its header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import listing, warn
from ..dates.column import not_a_date
from ..dates.names import YEAR_NAMES, is_date_name
from ..dates.spelling import is_likely_date, spelling
from .cells import is_missing, is_number
from .grid import SPACES, Grid, Row, split_line, spread

_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|mean|average|avg|median|st\.? ?d\w*|sd|min\w*|max\w*|count|n"
    r"|obs\w*|source|notes?|copyright)\b|.*:",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(%.*|per ?cent.*|pct|bps?|decimals?|units?|index|points|ratio|level"
    r"|usd|eur|gbp|[$€£].*)",
    re.IGNORECASE,
)


class Layout(NamedTuple):
    names: list[str]
    body: list[Row]
    date_column: int


def find_table(grid: Grid, date_name: str | None) -> Layout:
    """Locate the data by its dates, then look upwards for the names."""
    rows = [row for row in grid.rows if not row.comment and not _is_rule(row)]
    column, named = _date_column(rows, date_name)
    dated = [spelling(row.cell(column)) is not None for row in rows]

    def opens(i: int) -> bool:
        if not (dated[i] and _has_values(rows[i], column)):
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
        if _has_values(stray, column):
            raise not_a_date(stray.cell(column), stray.number)
        raise ValueError(
            f"Row {stray.number} ({stray.text()[:60]!r}) interrupts the table. Delete it or start "
            "it with '#'. For the stacked tables of French's library, use read_french."
        )
    body = rows[start:stop]
    above = [row for row in grid.rows if row.number < body[0].number and not _is_rule(row)]
    names = _names(above, body, column, grid.separator)
    if not named and any(body[0].cells[:column]) and is_number(body[0].cells[column]):
        raise ValueError(
            f"The first column holds no dates, and column {column + 1} could be dates or values. "
            "Name the date column with date=."
        )
    _check_widths(body, names, grid.separator)
    _check_footer(rows[stop:], column)
    return Layout(names, body, column)


def _is_rule(row: Row) -> bool:
    first = row.cells[0] or row.cell(1)
    return first.startswith(("---", "===", ":--")) and not row.text().strip("-=:+| ")


def _has_values(row: Row, column: int) -> bool:
    return any(is_number(cell) for i, cell in enumerate(row.cells) if i != column)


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


def _names(above: list[Row], body: list[Row], column: int, separator: str | None) -> list[str]:
    sample = spread(body)
    width = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
    filled = Counter(i for row in sample for i, cell in enumerate(row.cells) if is_number(cell))
    # A first column with no name may be row numbers, and one long row is reported later.
    needed = [i for i, count in filled.items() if i not in (0, column) and 2 * count > len(sample)]
    needed = needed or [i for i in filled if i != column]
    nearest = [row for row in reversed(above) if not row.comment][:3]
    headers = []
    for row in nearest:
        names = _as_names(row, width, column, separator)
        if len(names) == width or separator != SPACES:
            headers.append(row._replace(cells=names))
    headers = [row for row in headers if all(row.cell(i) for i in needed)]
    if nearest and _is_undated_data(nearest[0], column, alone=len(headers) < 2):
        raise not_a_date(nearest[0].cell(column), nearest[0].number)

    if not any(is_date_name(row.cell(column)) for row in headers):
        for row in reversed(above[-3:]):
            later = not headers or row.number > headers[0].number
            if row.comment and later and (names := _commented_names(row, width, column, separator)):
                return names
    if headers:
        return _choose_header(headers, nearest, column, separator)
    if nearest and len(list(filter(None, nearest[0].cells))) > 1:
        raise ValueError(
            f"The names in row {nearest[0].number} ({listing(nearest[0].cells)}) do not match the "
            f"{width} cells of row {body[0].number} ({listing(body[0].cells)}). Give each column "
            "one name, and quote any name or number that contains the separator."
        )
    warn(f"No column names were found above row {body[0].number}; they are called x1, x2, ...")
    return ["date" if i == column else f"x{i + (i < column)}" for i in range(width)]


def _choose_header(
    headers: list[Row], nearest: list[Row], column: int, separator: str | None
) -> list[str]:
    """Take the nearest row that names every column, unless it gives units."""

    def labels(row: Row) -> list[str]:
        return [name for i, name in enumerate(row.cells) if name and i != column]

    def repeats(row: Row) -> bool:
        return len(set(labels(row))) < len(labels(row))

    header = headers[0]
    damaged = header.cell(column)[:2].isdigit() or _has_values(header, column)
    if (
        damaged
        and not is_date_name(header.cell(column))
        and any(is_date_name(row.cell(column)) for row in headers)
    ):
        raise not_a_date(header.cell(column), header.number)
    for upper in headers[1:]:
        units = all(_UNIT.fullmatch(name) or is_missing(name) for name in labels(header))
        if is_date_name(header.cell(column)) or not (
            units or (repeats(header) and not repeats(upper))
        ):
            break
        header = upper
    for row in nearest:
        if row.number > header.number and _has_values(row, column):
            raise not_a_date(row.cell(column), row.number)
        # pandas writes the name of the dates on a row of its own.
        if row.number > header.number and not is_date_name(row.text()):
            warn(
                f"Row {row.number} ({row.text()[:60]!r}), between the names and the data, was "
                "left out. If it gives units, they were not applied: see percent=."
            )
    groups = [row for row in nearest if row.number == header.number - 1]
    if groups and repeats(header):
        return _with_groups(list(header.cells), groups[0], column, separator)
    return list(header.cells)


def _as_names(row: Row, width: int, column: int, separator: str | None) -> list[str]:
    names = [str(cell) for cell in row.cells]
    if separator == SPACES and len(names) > width:
        names = re.split(r"\s{2,}|\t", row.line.strip())
    # Fixed-width files and R, which quotes its names, give the dates no heading at all.
    usual = separator in (SPACES, "\t") or row.line.startswith('"')
    if (
        usual
        and len(names) == width - 1
        and column == 0
        and names[0]
        and not is_date_name(names[0])
    ):
        return ["", *names]
    return names


def _commented_names(row: Row, width: int, column: int, separator: str | None) -> list[str]:
    """Return the names in a header that is written as a comment, if this is one."""
    line = row.line.strip().lstrip("#%/ ")
    if separator is None:
        candidates = [[row.cells[0].lstrip("#%/ "), *row.cells[1:]]]
    else:
        candidates = [split_line(line, separator), re.split(r"\s{2,}|\t", line)]
    for names in candidates:
        if len(names) == width and is_date_name(names[column]):
            # 'cay=c - 0.2 a' is a name followed by its definition.
            return [name.partition("=")[0].strip() for name in names]
    return []


def _is_undated_data(row: Row, column: int, *, alone: bool) -> bool:
    """Tell a first row whose date is mistyped from a header of numbers, such as 1 to 10."""
    label = row.cell(column)
    others = [cell for i, cell in enumerate(row.cells) if i != column and not is_missing(cell)]
    if is_date_name(label) or not others or 2 * sum(map(is_number, others)) <= len(others):
        return False
    whole = all(cell.isdigit() or not is_number(cell) for cell in others)
    if len(others) > 1 and whole and (alone or not label):
        return label[:2].isdigit() and not label.isdigit()
    return not alone or label[:1].isdigit()


def _with_groups(names: list[str], upper: Row, column: int, separator: str | None) -> list[str]:
    """Prefix repeated names with the group above them, which a merged cell gives only once."""
    if separator == SPACES or len([cell for cell in upper.cells if cell]) < 2:
        return names
    group, joined = "", []
    for i, name in enumerate(names):
        group = group if i == column else upper.cell(i) or group
        joined.append(name if i == column or not name else f"{group} {name}".strip())
    return joined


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


def _check_footer(rows: list[Row], column: int) -> None:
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
