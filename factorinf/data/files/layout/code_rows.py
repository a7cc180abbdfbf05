"""Rows of codes between the names and the data, such as FRED-MD's row of transformations."""

from __future__ import annotations

import re

from ....errors import warn
from ...dates.names import is_date_name
from ...dates.spelling import MONTHS
from ..cells.grid import Row, evenly_spaced

# This label alone makes a row one of codes.
_CERTAIN_LABEL = re.compile(r"(transform\w*|t?codes?):?", re.IGNORECASE)
# This one does if the other cells are small whole numbers.
_LIKELY_LABEL = re.compile(
    r".*:|.*(code|transform|factor|group|type|unit|scale|flag).*", re.IGNORECASE
)
_SMALL_WHOLE_NUMBER = re.compile(r"-?\d\d?(\.0)?")


def without_code_rows(above: list[Row], body: list[Row], date_column: int) -> list[Row]:
    """Return the rows above the data, less any rows of codes under the names, with a warning."""
    first_code_row = len(above)
    while first_code_row > 1 and _is_code_row(above[first_code_row - 1], body, date_column):
        first_code_row -= 1
    code_rows = above[first_code_row:]
    if not code_rows:
        return above
    # Without names above them, the numbers may be the names. The dates need not have a name.
    header = above[first_code_row - 1]
    has_enough_names = len(header.filled_cells()) >= len(code_rows[0].filled_cells()) - 1
    if header.has_number_besides(date_column) or not has_enough_names:
        return above
    for row in code_rows:
        warn(f"{row.cite()} holds codes, not data, and was left out.")
    return above[:first_code_row]


def _is_code_row(row: Row, body: list[Row], date_column: int) -> bool:
    label = row.cell(date_column)
    if _CERTAIN_LABEL.fullmatch(label):
        return True
    codes = row.filled_cells_besides(date_column)
    if is_date_name(label) or not codes or not all(map(_SMALL_WHOLE_NUMBER.fullmatch, codes)):
        return False
    if _LIKELY_LABEL.fullmatch(label):
        return True
    # Under any other word, whole numbers are codes only if the data look different.
    return label.isalpha() and label.lower() not in MONTHS and _has_decimals(body, date_column)


def _has_decimals(body: list[Row], date_column: int) -> bool:
    return any(
        "." in cell or "," in cell
        for row in evenly_spaced(body)
        for cell in row.filled_cells_besides(date_column)
    )
