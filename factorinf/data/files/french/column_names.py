"""Column names in French's files, whose fixed-width headers are matched by position."""

from __future__ import annotations

import bisect
import re

from ....errors import listing
from ..cells.grid import SPACES, Row

_PERCENTILES = [f"p{percentile}" for percentile in range(5, 101, 5)]


def breakpoint_names(width: int) -> list[str] | None:
    """Name the one or two firm counts and the twenty percentiles, which these files leave bare."""
    counts = {1: ["firms"], 2: ["firms <= 0", "firms > 0"]}.get(width - len(_PERCENTILES))
    return counts + _PERCENTILES if counts else None


def column_names(above: list[Row], first: Row, separator: str | None) -> tuple[list[str], int]:
    """Return the names over the data that start at ``first``, and how many rows they take."""
    if not above:
        raise ValueError(
            f"There are no column names above row {first.number}. Download the file again, or "
            "read it with read_table."
        )
    header = above[-1]
    if separator == SPACES:
        edges = [match.end() for match in re.finditer(r"-?[^\s-]+", first.line.expandtabs())]
        names = _spaced_names(header, edges)
    else:
        edges = []
        names = [str(name) for name in header.cells[1:]]
        while names and not names[-1]:
            names.pop()
    if not names or not all(names):
        raise ValueError(
            f"Row {header.number} ({header.text()[:60]!r}) does not name each column of row "
            f"{first.number}. Correct or delete it, or download the file again."
        )
    if len(set(names)) == len(names):
        return names, 1
    groups = _groups(above[-2], names, edges) if len(above) > 1 else [""] * len(names)
    joined = [f"{group} {name}".strip() for group, name in zip(groups, names)]
    if len(set(joined)) < len(joined):
        repeated = dict.fromkeys(name for name in names if names.count(name) > 1)
        raise ValueError(
            f"Row {header.number} repeats the names {listing(repeated)}, and no row above tells "
            "them apart. Rename them, or use the library's csv version of the file."
        )
    return joined, 2


def _spaced_names(header: Row, edges: list[int]) -> list[str]:
    width = len(edges) - 1
    if len(header.cells) == width:
        return list(header.cells)
    if len(header.cells) == width + 1 and header.cells[0].lower() == "date":
        return list(header.cells[1:])
    # Names such as 'Lo 30' contain spaces, but end where their numbers end.
    words: list[list[str]] = [[] for _ in edges]
    for match in re.finditer(r"\S+", header.line.expandtabs()):
        column = bisect.bisect_left(edges, (match.start() + match.end()) / 2)
        if column > width:
            return []
        words[column].append(match[0])
    return [" ".join(name) for name in words[1:]]


def _groups(upper: Row, names: list[str], edges: list[int]) -> list[str]:
    """Return each column's group from the upper line of a two-line header."""
    spans = list(re.finditer(r"-{2,} ?([^-]+?) ?-{2,}", upper.line.expandtabs()))
    if spans and edges:  # '-- BE/ME --' covers its columns
        return [
            next((span[1].strip() for span in spans if span.start() < edge - 1 <= span.end()), "")
            for edge in edges[1:]
        ]
    size = len(set(names))
    if names == names[:size] * (len(names) // size):  # 'Small ... Big' over repeated names
        for labels in (list(filter(None, upper.cells)), re.split(r"\s{2,}", upper.line.strip())):
            if len(labels) * size == len(names):
                return [label for label in labels for _ in range(size)]
    return [""] * len(names)
