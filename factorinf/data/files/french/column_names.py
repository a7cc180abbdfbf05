"""Column names in French's files, whose fixed-width headers are matched by position."""

from __future__ import annotations

import bisect
import re

from ....errors import listing
from ..cells.grid import SPACES, Row

_PERCENTILES = [f"p{percentile}" for percentile in range(5, 101, 5)]
# A minus sign starts a new value even without a space before it, as in '-2.00-100.00'.
_FIXED_WIDTH_VALUE = re.compile(r"-?[^\s-]+")
# '-- BE/ME --' names the columns that it covers.
_DASHED_GROUP = re.compile(r"-{2,} ?([^-]+?) ?-{2,}")


def breakpoint_names(width: int) -> list[str] | None:
    """Return the names that a file of breakpoints leaves out, or None if ``width`` fits none.

    Such a file has one or two counts of firms, and then twenty percentiles.
    """
    for firm_counts in (["firms"], ["firms <= 0", "firms > 0"]):
        names = firm_counts + _PERCENTILES
        if len(names) == width:
            return names
    return None


def column_names(above: list[Row], first_row: Row, separator: str | None) -> tuple[list[str], int]:
    """Return the names over the data that start at ``first_row``, and how many rows they take."""
    if not above:
        raise ValueError(
            f"There are no column names above row {first_row.number}. Download the file again, or "
            "read it with read_table."
        )
    header = above[-1]
    if separator == SPACES:
        cells = _FIXED_WIDTH_VALUE.finditer(first_row.line.expandtabs())
        right_edges = [cell.end() for cell in cells]
        names = _fixed_width_names(header, right_edges)
    else:
        right_edges = []
        names = [str(name) for name in header.cells[1:]]
        while names and not names[-1]:
            names.pop()
    if not names or not all(names):
        raise ValueError(
            f"{header.cite()} does not name each column of row {first_row.number}. Correct or "
            "delete it, or download the file again."
        )
    if _are_distinct(names):
        return names, 1
    if len(above) > 1 and (groups := _group_names(above[-2], names, right_edges)):
        joined = [f"{group} {name}".strip() for group, name in zip(groups, names)]
        if _are_distinct(joined):
            return joined, 2
    repeated = dict.fromkeys(name for name in names if names.count(name) > 1)
    raise ValueError(
        f"Row {header.number} repeats the names {listing(repeated)}, and no row above tells "
        "them apart. Rename them, or use the library's csv version of the file."
    )


def _are_distinct(names: list[str]) -> bool:
    return len(set(names)) == len(names)


def _fixed_width_names(header: Row, right_edges: list[int]) -> list[str]:
    """Return the names of the values, or an empty list if the header runs past them.

    ``right_edges`` are the positions in the line at which the date and each value end.
    """
    value_count = len(right_edges) - 1
    if len(header.cells) == value_count:
        return list(header.cells)
    if len(header.cells) == value_count + 1 and header.cells[0].lower() == "date":
        return list(header.cells[1:])
    # Names such as 'Lo 30' contain spaces, but end where their numbers end.
    words_by_column: list[list[str]] = [[] for _ in right_edges]
    for word in re.finditer(r"\S+", header.line.expandtabs()):
        middle = (word.start() + word.end()) / 2
        column = bisect.bisect_left(right_edges, middle)
        if column > value_count:
            return []
        words_by_column[column].append(word[0])
    return [" ".join(words) for words in words_by_column[1:]]


def _group_names(upper: Row, names: list[str], right_edges: list[int]) -> list[str] | None:
    """Return each column's group from the upper line of a two-line header, if it has groups."""
    dashed_groups = list(_DASHED_GROUP.finditer(upper.line.expandtabs()))
    if dashed_groups and right_edges:
        return [_group_over(edge - 1, dashed_groups) for edge in right_edges[1:]]
    # 'Small ... Big' stands over a cycle of names, such as 'Low High Low High'.
    cycle = names[: len(set(names))]
    group_count = len(names) // len(cycle)
    if names == cycle * group_count:
        for labels in (upper.filled_cells(), re.split(r"\s{2,}", upper.line.strip())):
            if len(labels) == group_count:
                return [label for label in labels for _ in cycle]
    return None


def _group_over(position: int, dashed_groups: list[re.Match[str]]) -> str:
    for group in dashed_groups:
        if group.start() < position <= group.end():
            return group[1].strip()
    return ""
