"""Names that take several lines, joined as far up as it takes to tell equal ones apart."""

from __future__ import annotations

from collections.abc import Sequence

from ..cells.grid import SPACES, Row

# The lines above the header that can be part of a name.
_MAX_UPPER_LINES = 8


def has_repeats(names: Sequence[str], date_column: int) -> bool:
    """Say whether two columns of values have the same name."""
    value_names = [name for i, name in enumerate(names) if name and i != date_column]
    return len(set(value_names)) < len(value_names)


def join_upper_lines(
    header: Row, above: list[Row], date_column: int, separator: str | None
) -> list[str]:
    """Return the header's names. If some repeat, put the text of the lines above in front."""
    names = list(header.cells)
    # Between spaces, the cells of two lines need not stand in the same columns.
    if separator == SPACES or not has_repeats(names, date_column):
        return names
    upper_lines = _lines_directly_above(header, above)
    if not upper_lines:
        return names
    grouped_once = _prefix_groups(names, upper_lines[0], date_column)
    if not has_repeats(grouped_once, date_column):
        return grouped_once
    # A long name may run down several lines, or several lines may each group the next.
    wrapped = nested = names
    for line in upper_lines:
        if not line.filled_cells_besides(date_column):
            break
        wrapped = _prefix_cells(wrapped, line, date_column)
        nested = _prefix_groups(nested, line, date_column)
        for candidate in (wrapped, nested):
            if not has_repeats(candidate, date_column):
                return candidate
    return grouped_once


def _lines_directly_above(header: Row, above: list[Row]) -> list[Row]:
    """Return the lines above the header, nearest first, up to an empty line or a comment."""
    by_number = {row.number: row for row in above if not row.is_comment}
    lines = []
    for distance in range(1, _MAX_UPPER_LINES + 1):
        line = by_number.get(header.number - distance)
        if line is None:
            break
        lines.append(line)
    return lines


def _prefix_cells(names: list[str], upper: Row, date_column: int) -> list[str]:
    """Put the cell directly above each name in front of it."""
    return [
        f"{upper.cell(i)} {name}".strip() if name and i != date_column else name
        for i, name in enumerate(names)
    ]


def _prefix_groups(names: list[str], upper: Row, date_column: int) -> list[str]:
    """Put the group above each name in front of it. A merged cell gives its group only once."""
    if len(upper.filled_cells()) < 2:  # a title, or one group, tells no names apart
        return names
    group = ""
    joined = []
    for i, name in enumerate(names):
        if i == date_column:
            joined.append(name)
            continue
        if upper.cell(i):
            group = upper.cell(i)
        joined.append(f"{group} {name}".strip() if name else "")
    return joined
