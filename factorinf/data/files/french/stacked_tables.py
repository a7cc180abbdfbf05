"""Split one of French's files into its stacked tables, and say what each one holds."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ...dates.column import not_a_date, to_periods
from ...dates.frequency import FREQUENCIES, frequency_code
from ...dates.names import is_date_name
from ...dates.spelling import spelling
from ..cells.grid import SPACES, Grid, Row
from ..cells.numbers import is_number, mostly_numbers, numbers_are_whole
from .column_names import breakpoint_names, column_names

# A table's frequency is judged from this many rows, so that a long one is not parsed for its title.
_FREQUENCY_SAMPLE_ROWS = 400

_CHARACTERISTIC_TITLE = re.compile(
    r"number of firms|firm size|market cap|\bsum of|weight\w* average(s| of)"
    r"|prior return|breakpoint",
    re.IGNORECASE,
)
_RETURNS_TITLE = re.compile(r"\breturns?\b|\bfactors?\b", re.IGNORECASE)
_FACTOR_NAMES = frozenset(
    ["mkt-rf", "smb", "hml", "rmw", "cma", "mom", "umd", "wml", "st_rev", "lt_rev"]
)
_OPENING_SENTENCE = r"This file was created (by|using)\b.{0,80}\b(CRSP|Bloomberg)\b"
_LIBRARY_WORDING = re.compile(
    rf"{_OPENING_SENTENCE}|Copyright \d{{4}} .{{0,25}}Kenneth R\. French|Annual Factors: January"
    r"|(Average )?(Value|Equal) Weight(ed)? Returns -- (Daily|Weekly|Monthly|Annual)$"
    r"|Value-Weight (Dollar|Local) Returns",
    re.IGNORECASE,
)


@dataclass
class FrenchTable:
    """One table of a file, still as rows of cells."""

    title: str
    names: list[str]
    body: list[Row]
    holds_returns: bool | None  # None if neither the title nor the names say
    has_date_heading: bool = False  # the library's own csv files have none


class _Block(NamedTuple):
    """A run of dated rows, and the text between it and the run before."""

    above: list[Row]
    body: list[Row]


def has_library_wording(rows: list[Row]) -> bool:
    """Say whether a row starts with the library's opening sentence, copyright line or a title.

    A comment that quotes one of them does not count: it marks a file derived from the library's.
    """
    text_rows = (row for row in rows if not row.cells[0][:1].isdigit())
    return any(_LIBRARY_WORDING.match(_single_spaced(row.text())) for row in text_rows)


def split_tables(grid: Grid) -> list[FrenchTable]:
    """Return the file's tables in order, each with a title of its own."""
    blocks = _split_blocks([row for row in grid.rows if not row.is_comment], grid.separator)
    if not blocks:
        raise ValueError(
            "No row starts with a date such as 196307 followed by numbers. If the file is not "
            "from French's library, read it with read_table."
        )
    preamble = " ".join(row.text() for row in blocks[0].above)
    mentions_breakpoints = re.search(r"every (5th|fifth)|breakpoints", preamble, re.IGNORECASE)
    tables: list[FrenchTable] = []
    for block in blocks:
        table = _breakpoints_table(block) if mentions_breakpoints else None
        if table is None:
            table = _titled_table(block, grid.separator, is_first=not tables)
        tables.append(table)
    _make_titles_unique(tables)
    return tables


def _split_blocks(rows: list[Row], separator: str | None) -> list[_Block]:
    blocks: list[_Block] = []
    text_rows: list[Row] = []  # since the last row of data
    for row in rows:
        follows_data = bool(blocks) and not text_rows
        has_date = spelling(row.cells[0]) is not None
        if has_date and follows_data:
            blocks[-1].body.append(row)
        elif has_date and _has_data_after_date(row):
            blocks.append(_Block(text_rows, [row]))
            text_rows = []
        elif _is_numeric(row) and (follows_data or not _is_numbered_header(row, separator)):
            # Taking a damaged row for a header would cut the table short.
            raise not_a_date(row.cells[0], row.number)
        else:
            text_rows.append(row)
    return blocks


def _has_data_after_date(row: Row) -> bool:
    """Tell data from a sentence, which may start with a year, but hardly with 196307."""
    if len(row.cells[0]) > len("1963"):
        return any(row.cells[1:])
    return is_number(row.cell(1)) or is_number(row.cell(2))


def _is_numeric(row: Row) -> bool:
    return mostly_numbers(row.filled_cells_besides(0))


def _is_numbered_header(row: Row, separator: str | None) -> bool:
    """Say whether a row of numbers is a header, such as ``,1,2,3`` or ``   Low 2 3 High``."""
    if not numbers_are_whole(row.cells):
        return False
    label = row.cells[0]
    is_indented = separator == SPACES and row.line.startswith(" ")
    return not label or is_date_name(label) or is_indented


def _is_prose(row: Row) -> bool:
    text = row.text()
    starts_like_notes = re.match(rf"{_OPENING_SENTENCE}|Missing data|It contains", text)
    return text.endswith(".") or bool(starts_like_notes)


def _single_spaced(text: str) -> str:
    return " ".join(text.split())


def _breakpoints_table(block: _Block) -> FrenchTable | None:
    """Return the block as a table of breakpoints, if it has their width and no full header."""
    above, body = block
    width = max(i for i, cell in enumerate(body[0].cells) if cell)
    has_header = bool(above) and len(above[-1].filled_cells()) >= width and not _is_prose(above[-1])
    names = breakpoint_names(width)
    if has_header or names is None:
        return None
    return FrenchTable("Breakpoints", names, body, holds_returns=False)


def _titled_table(block: _Block, separator: str | None, *, is_first: bool) -> FrenchTable:
    above, body = block
    names, header_height = column_names(above, body[0], separator)
    header = above[-1]
    has_factors = any(name.lower() in _FACTOR_NAMES for name in names)
    # A factor file has notes above its first table, and no title.
    title = "" if is_first and has_factors else _read_title(above[:-header_height], is_first)
    if title:
        holds_returns = _holds_returns(title, has_factors)
    elif is_first:
        subject = "Factors" if has_factors else "Returns"
        title = f"{_frequency_word(body)} {subject}"
        holds_returns = True
    else:
        raise ValueError(
            f"{header.cite()} interrupts a table, or starts one that has no title. Delete it, or "
            "download the file again."
        )
    has_date_heading = separator != SPACES and bool(header.cells[0])
    return FrenchTable(title, names, body, holds_returns, has_date_heading)


def _read_title(lines: list[Row], is_first: bool) -> str:
    """Return the last paragraph of the lines above a header, without the file's opening notes."""
    paragraph: list[Row] = []
    for row in reversed(lines):
        if paragraph and row.number != paragraph[0].number - 1:  # an empty line comes between
            break
        if is_first and _is_prose(row):
            break
        paragraph.insert(0, row)
    title = _single_spaced(" ".join(row.text() for row in paragraph))
    if definition := re.search(r"of year t (.+?) Calculated", title, re.IGNORECASE):
        return definition[1]  # the rest is several lines that define the characteristic
    return title


def _holds_returns(title: str, has_factors: bool) -> bool | None:
    # Checked first: 'Value-Weighted Average of Prior Returns' describes the sort.
    if _CHARACTERISTIC_TITLE.search(title) and not re.search("returns --", title, re.IGNORECASE):
        return False
    if has_factors or _RETURNS_TITLE.search(title):
        return True
    return None


def _frequency_word(body: list[Row]) -> str:
    """Return a table's frequency as a title would give it, such as ``Monthly``."""
    head = body[:_FREQUENCY_SAMPLE_ROWS]
    index = to_periods([row.cells[0] for row in head], [row.number for row in head])
    return FREQUENCIES[str(frequency_code(index))].capitalize()


def _make_titles_unique(tables: list[FrenchTable]) -> None:
    """Add the frequency to a repeated title and, if that is not enough, a number."""
    title_counts = Counter(table.title for table in tables)
    seen: Counter[str] = Counter()
    for table in tables:
        if title_counts[table.title] > 1:
            frequency = _frequency_word(table.body)
            if frequency not in table.title:
                table.title += f" -- {frequency}"
        seen[table.title] += 1
        if seen[table.title] > 1:
            table.title += f" ({seen[table.title]})"
