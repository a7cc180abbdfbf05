"""Find the names of a table's columns among the lines above its data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from ....errors import listing, warn
from ...dates.column import not_a_date
from ...dates.names import is_date_name
from ..cells.grid import SPACES, Row, evenly_spaced, folded, usual_width
from ..cells.numbers import is_missing, is_number, mostly_numbers, numbers_are_whole
from ..formats.text import split_line
from .code_rows import without_code_rows
from .stacked_names import has_repeats, join_upper_lines

# The header is one of this many rows above the data: labels, units, or pandas' row for the name of
# the dates, may come between.
_HEADER_SEARCH_ROWS = 5

_COMMENT_MARKS = "#%/ "
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(%.*|per ?cent.*|pct|bps?|decimals?|units?|index|points|ratio|level"
    r"|basis points|fraction|usd|eur|gbp|[$€£].*)",
    re.IGNORECASE,
)


def find_names(
    above: list[Row],
    body: list[Row],
    date_column: int,
    separator: str | None,
    named_columns: Sequence[str],
) -> list[str]:
    """Return the columns' names: from a header, from a comment, or else numbered with a warning."""
    above = without_code_rows(above, body, date_column)
    sample = evenly_spaced(body)
    width = usual_width(sample)
    # Both lists start with the row that is nearest to the data.
    nearby_rows = [row for row in reversed(above) if not row.is_comment][:_HEADER_SEARCH_ROWS]
    candidates = _candidate_headers(nearby_rows, sample, date_column, separator)

    if nearby_rows:
        nearest = nearby_rows[0]
        if _is_undated_data(nearest, date_column, has_other_header=len(candidates) > 1):
            raise not_a_date(nearest.cell(date_column), nearest.number)

    if not _any_names_the_dates(candidates, date_column):
        comments = [row for row in reversed(above[-_HEADER_SEARCH_ROWS:]) if row.is_comment]
        if candidates:
            comments = [row for row in comments if row.number > candidates[0].number]
        for comment in comments:
            if names := _names_in_comment(comment, sample, date_column, separator):
                return names

    if candidates:
        header = _choose_header(candidates, date_column)
        header = _row_with_names(named_columns, [header, *candidates]) or header
        _check_rows_below_header(header, nearby_rows, date_column)
        if not named_columns:
            _warn_of_header_above(header, candidates, date_column)
        return join_upper_lines(header, above, date_column, separator)

    last_text = next((row for row in reversed(above) if row.text().strip(_COMMENT_MARKS)), None)
    if last_text and (names := _value_names_in_comment(last_text, sample, date_column, separator)):
        return names
    if nearby_rows and len(nearby_rows[0].filled_cells()) > 1:
        raise ValueError(
            f"The names in row {nearby_rows[0].number} ({listing(nearby_rows[0].cells)}) do not "
            f"match the {width} cells of row {body[0].number} ({listing(body[0].cells)}). Give "
            "each column one name, and quote any name or number that contains the separator."
        )
    warn(f"No column names were found above row {body[0].number}; they are called x1, x2, ...")
    before_date = [f"x{i + 1}" for i in range(date_column)]
    after_date = [f"x{i}" for i in range(date_column + 1, width)]
    return [*before_date, "date", *after_date][:width]


def _any_names_the_dates(rows: list[Row], date_column: int) -> bool:
    return any(is_date_name(row.cell(date_column)) for row in rows)


def _candidate_headers(
    rows: list[Row], sample: Sequence[Row], date_column: int, separator: str | None
) -> list[Row]:
    """Return the rows that have a name for every column of values, aligned with the data."""
    width = usual_width(sample)
    value_columns = _columns_needing_names(sample, date_column)
    candidates = []
    for row in rows:
        names = _aligned_names(row, width, date_column, separator)
        if separator == SPACES and len(names) != width:
            continue
        header = row._replace(cells=names)
        if all(header.cell(column) for column in value_columns):
            candidates.append(header)
    return candidates


def _columns_needing_names(sample: Sequence[Row], date_column: int) -> list[int]:
    """Return the columns with a number in most rows or, if there are none, in any row."""
    number_counts = Counter(
        column for row in sample for column, cell in enumerate(row.cells) if is_number(cell)
    )
    with_numbers = [column for column in number_counts if column != date_column]
    # A first column with no name may be row numbers, and one long row is reported later.
    mostly_filled = [
        column for column in with_numbers if column != 0 and number_counts[column] > len(sample) / 2
    ]
    return mostly_filled or with_numbers


def _aligned_names(row: Row, width: int, date_column: int, separator: str | None) -> list[str]:
    """Return a row's cells as names, each in the position of its column."""
    names = [str(cell) for cell in row.cells]
    if separator == SPACES and len(names) > width:  # some names contain single spaces
        names = _WIDE_GAP.split(row.line.strip())
    # Fixed-width files and R, which quotes its names, give the dates no heading at all.
    may_omit_date_name = separator in (SPACES, "\t") or row.line.startswith('"')
    is_one_short = len(names) == width - 1 and date_column == 0
    if may_omit_date_name and is_one_short and names[0] and not is_date_name(names[0]):
        return ["", *names]
    return names


def _is_undated_data(row: Row, date_column: int, *, has_other_header: bool) -> bool:
    """Tell a first row whose date is mistyped from a header of numbers, such as 1 to 10."""
    label = row.cell(date_column)
    cells = [cell for cell in row.filled_cells_besides(date_column) if not is_missing(cell)]
    if is_date_name(label) or not mostly_numbers(cells):
        return False
    could_be_numbered_names = len(cells) > 1 and numbers_are_whole(cells)
    if could_be_numbered_names and not (has_other_header and label):
        return label[:2].isdigit() and not label.isdigit()  # such as '1963O7'
    return has_other_header or label[:1].isdigit()


def _names_in_comment(
    comment: Row, sample: Sequence[Row], date_column: int, separator: str | None
) -> list[str] | None:
    """Return the names in a header that is written as a comment, or None if this is not one."""
    if separator is None:
        splits = [[comment.cells[0].lstrip(_COMMENT_MARKS), *comment.cells[1:]]]
    else:
        line = comment.line.strip().lstrip(_COMMENT_MARKS)
        splits = [split_line(line, separator), _WIDE_GAP.split(line)]
    # Some rows, or all, may end in a separator, which adds an empty cell that needs no name.
    max_width = usual_width(sample)
    filled_width = 1 + max(i for row in sample for i, cell in enumerate(row.cells) if cell)
    min_width = min(filled_width, max_width)
    for names in splits:
        names_the_dates = date_column < len(names) and is_date_name(names[date_column])
        if names_the_dates and min_width <= len(names) <= max_width:
            # 'cay=c - 0.2 a' is a name followed by its definition.
            return [name.partition("=")[0].strip() for name in names]
    return None


def _value_names_in_comment(
    row: Row, sample: Sequence[Row], date_column: int, separator: str | None
) -> list[str] | None:
    """Return the names in a comment that leaves the dates' heading blank, or else None.

    Wide gaps between the names, or a separator before the first, tell it from a sentence.
    """
    if not row.is_comment or separator is None or date_column != 0:
        return None
    line = row.line.strip().lstrip(_COMMENT_MARKS.strip())
    spaced_names = [name.strip() for name in _WIDE_GAP.split(line)]
    if len(spaced_names) > 1 and spaced_names[0]:
        spaced_names.insert(0, "")
    for names in (spaced_names, split_line(line, separator)):
        is_full = len(names) == usual_width(sample) and all(names[1:])
        if is_full and not names[0] and not any(map(is_number, names)):
            return names
    return None


def _row_with_names(names: Sequence[str], rows: list[Row]) -> Row | None:
    """Return the first of the rows that has all of these names, if any has."""
    wanted = set(map(folded, names))
    return next((row for row in rows if not wanted or wanted <= set(map(folded, row.cells))), None)


def _choose_header(candidates: list[Row], date_column: int) -> Row:
    """Return the candidate nearest to the data, unless it only describes the names above it."""
    header = candidates[0]
    label = header.cell(date_column)
    looks_like_data = label[:2].isdigit() or header.has_number_besides(date_column)
    has_header_above = not is_date_name(label) and _any_names_the_dates(candidates, date_column)
    if looks_like_data and has_header_above:
        raise not_a_date(label, header.number)
    for upper in candidates[1:]:
        if not _describes_names_above(header, upper, date_column):
            break
        header = upper
    # Labels, such as 'Trading month', may stand between the names and the units.
    lacks_date_name = not is_date_name(header.cell(date_column))
    for upper in candidates:
        is_higher = upper.number < header.number
        if is_higher and lacks_date_name and _is_whole_header(upper, date_column):
            return upper
    return header


def _is_whole_header(row: Row, date_column: int) -> bool:
    """Say whether a row names the dates and several other columns, unlike 'Period: monthly'."""
    return (
        is_date_name(row.cell(date_column))
        and len(row.filled_cells_besides(date_column)) > 1
        and not row.has_number_besides(date_column)
        and not has_repeats(row.cells, date_column)
    )


def _describes_names_above(row: Row, upper: Row, date_column: int) -> bool:
    """Say whether a row gives units, or has repeats where the row above has distinct names."""
    cells = row.filled_cells_besides(date_column)
    gives_units = all(_UNIT.fullmatch(cell) or is_missing(cell) for cell in cells)
    if is_date_name(row.cell(date_column)):  # 'month' may be the unit of the dates
        return gives_units and is_date_name(upper.cell(date_column))
    if gives_units:
        return True
    return has_repeats(row.cells, date_column) and not has_repeats(upper.cells, date_column)


def _warn_of_header_above(header: Row, candidates: list[Row], date_column: int) -> None:
    """Warn if a higher row could as well be the header, and is not joined to the names."""
    higher_rows = [row for row in candidates if row.number < header.number]
    rivals = [row for row in higher_rows if _is_whole_header(row, date_column)]
    if rivals and not has_repeats(header.cells, date_column):
        warn(
            f"The names were taken from row {header.number}. {rivals[-1].cite()} could hold them "
            "too: delete the one that does not."
        )


def _check_rows_below_header(header: Row, nearby_rows: list[Row], date_column: int) -> None:
    """Refuse numbers between the names and the data, and warn that any text there is left out."""
    for row in nearby_rows:
        if row.number <= header.number:
            continue
        if row.has_number_besides(date_column):
            raise not_a_date(row.cell(date_column), row.number)
        # pandas writes the name of the dates on a row of its own.
        if len(row.filled_cells()) > 1 or not is_date_name(row.text()):
            warn(
                f"{row.cite()}, between the names and the data, was left out. If it gives units, "
                "they were not applied: see percent=."
            )
