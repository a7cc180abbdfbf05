"""The names of a table, from the one or more lines above its data."""

from __future__ import annotations

import re
from collections import Counter
from itertools import takewhile

from ....errors import listing, warn
from ...dates.column import not_a_date
from ...dates.names import is_date_name
from ...dates.spelling import MONTHS
from ..cells.grid import SPACES, Row, has_values, split_line, spread
from ..cells.numbers import is_missing, is_number

_MOST_LINES = 8
_CODE_LABEL = re.compile(
    r".*:|.*(code|transform|factor|group|type|unit|scale|flag).*", re.IGNORECASE
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(%.*|per ?cent.*|pct|bps?|decimals?|units?|index|points|ratio|level"
    r"|usd|eur|gbp|[$€£].*)",
    re.IGNORECASE,
)


def find_names(above: list[Row], body: list[Row], column: int, separator: str | None) -> list[str]:
    sample, above = spread(body), _without_code_rows(above, body, column)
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
        # Some rows, or all, may end in a separator.
        widths = range(
            min(max(i for row in sample for i, own in enumerate(row.cells) if own) + 1, width),
            width + 1,
        )
        for row in reversed(above[-3:]):
            later = not headers or row.number > headers[0].number
            if (
                row.comment
                and later
                and (names := _commented_names(row, widths, column, separator))
            ):
                return names
    if headers:
        return _choose_header(headers, nearest, above, column, separator)
    if nearest and len(list(filter(None, nearest[0].cells))) > 1:
        raise ValueError(
            f"The names in row {nearest[0].number} ({listing(nearest[0].cells)}) do not match the "
            f"{width} cells of row {body[0].number} ({listing(body[0].cells)}). Give each column "
            "one name, and quote any name or number that contains the separator."
        )
    warn(f"No column names were found above row {body[0].number}; they are called x1, x2, ...")
    return ["date" if i == column else f"x{i + (i < column)}" for i in range(width)]


def _choose_header(
    headers: list[Row], nearest: list[Row], above: list[Row], column: int, separator: str | None
) -> list[str]:
    """Take the nearest row that names every column, unless it gives units."""

    def labels(row: Row) -> list[str]:
        return [name for i, name in enumerate(row.cells) if name and i != column]

    def repeats(row: Row) -> bool:
        return len(set(labels(row))) < len(labels(row))

    header = headers[0]
    damaged = header.cell(column)[:2].isdigit() or has_values(header, column)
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
        if row.number > header.number and has_values(row, column):
            raise not_a_date(row.cell(column), row.number)
        # pandas writes the name of the dates on a row of its own.
        if row.number > header.number and not is_date_name(row.text()):
            warn(
                f"Row {row.number} ({row.text()[:60]!r}), between the names and the data, was "
                "left out. If it gives units, they were not applied: see percent=."
            )
    by_number = {row.number: row for row in above if not row.comment}
    uppers: list[Row] = []
    while len(uppers) < _MOST_LINES and (line := by_number.get(header.number - len(uppers) - 1)):
        uppers.append(line)
    if not uppers or not repeats(header):
        return list(header.cells)
    grouped = _with_groups(list(header.cells), uppers[0], column, separator)
    if separator == SPACES or not repeats(header._replace(cells=grouped)):
        return grouped
    # A long name may run down several lines, or several lines may each group the next.
    lines = list(takewhile(labels, uppers))
    stacked = nested = list(header.cells)
    for line in lines:
        stacked = [
            own if i == column or not own else f"{line.cell(i)} {own}".strip()
            for i, own in enumerate(stacked)
        ]
        nested = _with_groups(nested, line, column, separator)
        for names in (stacked, nested):
            if not repeats(header._replace(cells=names)):
                return names
    return grouped


def _without_code_rows(above: list[Row], body: list[Row], column: int) -> list[Row]:
    """Leave out labelled rows of small whole numbers under the names, such as FRED-MD's."""

    def is_code_row(row: Row) -> bool:
        label, codes = (
            row.cell(column),
            [own for i, own in enumerate(row.cells) if own and i != column],
        )
        if re.fullmatch(r"(transform\w*|t?codes?):?", label, re.IGNORECASE):
            return True
        if (
            is_date_name(label)
            or not codes
            or not all(re.fullmatch(r"-?\d\d?(\.0)?", own) for own in codes)
        ):
            return False
        has_decimals = any(
            "." in own or "," in own
            for other in spread(body)
            for i, own in enumerate(other.cells)
            if i != column
        )
        return bool(_CODE_LABEL.fullmatch(label)) or (
            label.isalpha() and has_decimals and label.lower() not in MONTHS
        )

    count = len(above)
    while count > 1 and is_code_row(above[count - 1]):
        count -= 1
    if (
        count == len(above)
        or has_values(above[count - 1], column)
        or sum(map(bool, above[count - 1].cells)) < len(list(filter(None, above[count].cells))) - 1
    ):
        return above
    for row in above[count:]:
        warn(f"Row {row.number} ({row.text()[:60]!r}) holds codes, not data, and was left out.")
    return above[:count]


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


def _commented_names(row: Row, widths: range, column: int, separator: str | None) -> list[str]:
    """Return the names in a header that is written as a comment, if this is one."""
    line = row.line.strip().lstrip("#%/ ")
    if separator is None:
        candidates = [[row.cells[0].lstrip("#%/ "), *row.cells[1:]]]
    else:
        candidates = [split_line(line, separator), re.split(r"\s{2,}|\t", line)]
    for names in candidates:
        if len(names) in widths and column < len(names) and is_date_name(names[column]):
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
