"""Split one of French's files into its stacked tables, and say what each one holds."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from ...dates.column import not_a_date, to_periods
from ...dates.frequency import FREQUENCIES, frequency_code
from ...dates.names import is_date_name
from ...dates.spelling import spelling
from ..cells.grid import SPACES, Grid, Row
from ..cells.numbers import is_number
from .column_names import breakpoint_names, column_names

# Checked first: 'Value-Weighted Average of Prior Returns' describes the sort.
_CHARACTERISTIC = re.compile(
    r"number of firms|firm size|market cap|\bsum of|weight\w* average(s| of)"
    r"|prior return|breakpoint",
    re.IGNORECASE,
)
_RETURNS = re.compile(r"\breturns?\b|\bfactors?\b", re.IGNORECASE)
_FACTORS = frozenset(
    ["mkt-rf", "smb", "hml", "rmw", "cma", "mom", "umd", "wml", "st_rev", "lt_rev"]
)
_CREATED = r"This file was created (by|using)\b.{0,80}\b(CRSP|Bloomberg)\b"
_MARK = re.compile(
    rf"{_CREATED}|Copyright \d{{4}} .{{0,25}}Kenneth R\. French|Annual Factors: January"
    r"|(Average )?(Value|Equal) Weight(ed)? Returns -- (Daily|Weekly|Monthly|Annual)$"
    r"|Value-Weight (Dollar|Local) Returns",
    re.IGNORECASE,
)


@dataclass
class Table:
    """``returns`` is None where neither the title nor the names say what the values are."""

    title: str
    names: list[str]
    body: list[Row]
    returns: bool | None
    named_dates: bool = False


def has_mark(rows: list[Row]) -> bool:
    """Look for the library's own wording. A comment that quotes it marks a derived file."""
    return any(
        not row.cells[0][:1].isdigit() and _MARK.match(" ".join(row.text().split())) for row in rows
    )


def split_tables(grid: Grid) -> list[Table]:
    blocks = _blocks([row for row in grid.rows if not row.comment], grid.separator)
    if not blocks:
        raise ValueError(
            "No row starts with a date such as 196307 followed by numbers. If the file is not "
            "from French's library, read it with read_table."
        )
    preamble = " ".join(row.text() for row in blocks[0][0])
    breakpoints = re.search(r"every (5th|fifth)|breakpoints", preamble, re.IGNORECASE)
    tables: list[Table] = []
    for above, body in blocks:
        width = max(i for i, cell in enumerate(body[0].cells) if cell)
        headed = (
            above and len(list(filter(None, above[-1].cells))) >= width and not _is_prose(above[-1])
        )
        if breakpoints and not headed and (names := breakpoint_names(width)):
            tables.append(Table("Breakpoints", names, body, returns=False))
        else:
            tables.append(_table(above, body, grid.separator, first=not tables))
    _make_titles_unique(tables)
    return tables


def _blocks(rows: list[Row], separator: str | None) -> list[tuple[list[Row], list[Row]]]:
    """Return each run of data rows with the text above it."""
    blocks: list[tuple[list[Row], list[Row]]] = []
    text: list[Row] = []
    for row in rows:
        within = bool(blocks) and not text
        label = row.cells[0]
        # A sentence may start with a year, but hardly with 196307.
        data = any(row.cells[1:]) if len(label) > 4 else any(map(is_number, row.cells[1:3]))
        if spelling(label) and (within or data):
            if not within:
                blocks.append((text, []))
                text = []
            blocks[-1][1].append(row)
            continue
        # Taking a damaged row for a header would cut the table short. Only a header has
        # whole numbers with no label or, between spaces, with a first name such as 'Low'.
        if _is_numeric(row):
            whole = all(cell.isdigit() or not is_number(cell) for cell in row.cells)
            header = (
                not label or is_date_name(label) or (separator == SPACES and row.line[0] == " ")
            )
            if within or not (whole and header):
                raise not_a_date(label, row.number)
        text.append(row)
    return blocks


def _is_numeric(row: Row) -> bool:
    cells = [cell for cell in row.cells[1:] if cell]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _is_prose(row: Row) -> bool:
    text = row.text()
    return text.endswith(".") or bool(re.match(rf"{_CREATED}|Missing data|It contains", text))


def _table(above: list[Row], body: list[Row], separator: str | None, *, first: bool) -> Table:
    names, height = column_names(above, body[0], separator)
    lines = above[:-height]
    paragraph: list[Row] = []
    for row in reversed(lines):
        if (paragraph and row.number != paragraph[0].number - 1) or (first and _is_prose(row)):
            break
        paragraph.insert(0, row)
    title = " ".join(" ".join(row.text() for row in paragraph).split())
    if formula := re.search(r"of year t (.+?) Calculated", title, re.IGNORECASE):
        title = formula[1]  # the rest is several lines of definition
    factors = any(name.lower() in _FACTORS for name in names)
    if first and factors:
        title = ""  # factor files have notes here, and no title
    if not title and not first:
        raise ValueError(
            f"Row {above[-1].number} ({above[-1].text()[:60]!r}) interrupts a table, or starts one "
            "that has no title. Delete it, or download the file again."
        )
    returns: bool | None
    if not title:
        title, returns = f"{_frequency(body)} {'Factors' if factors else 'Returns'}", True
    elif _CHARACTERISTIC.search(title) and not re.search(r"returns --", title, re.IGNORECASE):
        returns = False
    else:
        returns = True if factors or _RETURNS.search(title) else None
    named_dates = separator != SPACES and bool(above[-1].cells[0])
    return Table(title, names, body, returns, named_dates)


def _frequency(body: list[Row]) -> str:
    head = body[:400]
    index = to_periods([row.cells[0] for row in head], [row.number for row in head])
    return FREQUENCIES[str(frequency_code(index))].capitalize()


def _make_titles_unique(tables: list[Table]) -> None:
    counts = Counter(table.title for table in tables)
    seen: Counter[str] = Counter()
    for table in tables:
        if counts[table.title] > 1 and (word := _frequency(table.body)) not in table.title:
            table.title += f" -- {word}"
        seen[table.title] += 1
        if seen[table.title] > 1:
            table.title += f" ({seen[table.title]})"
