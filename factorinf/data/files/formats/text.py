"""From delimited or fixed-width text to rows of cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import islice

from ....limits import MAX_CELLS, MAX_COLUMNS
from ...dates.spelling import MONTHS
from ..cells.grid import SPACES, Grid, Row, check_size, evenly_spaced, is_comment, is_observation
from .encodings import decode

# Each separator is tried on no more of a line than this, since lines may be of any length.
_TRIAL_LENGTH = 5000

_MARKUP = re.compile(r"\s*<(?ai:!doctype|html|\?xml)")
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\w])"?[,; ]*', re.IGNORECASE)
_MONTH = rf"(?:{'|'.join(MONTHS)})\.?"
# '31 Jul 1963', 'Jul 31, 1963', 'Jul 1963', '1963 Q3' or 'Q3 1963'.
_DATE_WITH_SPACES = rf"(?:(?:^\s*\d\d? )?{_MONTH} (?:\d\d?,? )?\d{{4}}|\d{{4}} q\d|q\d \d{{4}})"
_WORD_AND_ANY_TIME = r"\S+(?: \d\d:\d\d\S*)?"
# Between spaces, a quoted name, a date or a timestamp is still one cell.
_SPACED_CELL = re.compile(
    rf'"([^"]*)"|({_DATE_WITH_SPACES}(?!\S)|{_WORD_AND_ANY_TIME})', re.IGNORECASE
)
_NOT_NUMERIC = re.compile(r"[^\d\s.,+-]")
# A wide negative number fills its fixed-width field, as in '-2.00-100.00'.
_MINUS_WITHOUT_SPACE = re.compile(r"(?<=\d)-(?=\d+\.\d)")


def read_text(data: bytes, encoding: str | None) -> Grid:
    """Split a file on the separator that it declares, or else on the one that yields data."""
    text, guessed_encoding = decode(data, encoding)
    if _MARKUP.match(text):
        raise ValueError("This is a web page or XML. Save the table as csv, txt or xlsx.")
    check_size(rows=max(text.count("\n"), text.count("\r")))
    lines = text.replace("\xa0", " ").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if declaration := _DECLARED_SEPARATOR.fullmatch(lines[0]):
        separator = declaration[1]
        lines[0] = ""
    else:
        separator = _find_separator(lines)
    if separator != SPACES:
        check_size(cells=text.count(separator))
    return Grid(_split_lines(lines, separator), separator, guessed_encoding)


def split_line(line: str, separator: str) -> list[str]:
    """Return the cells of a line, without their quotes and padding."""
    if separator == SPACES:
        if _NOT_NUMERIC.search(line):
            return [(quoted or bare).strip() for quoted, bare in _SPACED_CELL.findall(line)]
        return _MINUS_WITHOUT_SPACE.sub(" -", line).split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.replace("\n", " ").strip() for cell in cells]


def _find_separator(lines: list[str]) -> str:
    """Return the separator that turns the most lines into a date and a number."""
    sample = evenly_spaced([line for line in lines if line.strip() and not is_comment(line)])

    def score(separator: str) -> float:
        count = sum(is_observation(split_line(line[:_TRIAL_LENGTH], separator)) for line in sample)
        # Spaces also split 'a, b' and tabs, but lose the empty cells, so they count for half.
        return count / 2 if separator == SPACES else count

    best = max(["\t", ";", ",", "|", SPACES], key=score)
    if score(best) > 0:
        return best
    # No line holds data, so take the separator that most lines contain.
    return max(["\t", ";", ","], key=lambda separator: sum(separator in line for line in sample))


def _split_lines(lines: list[str], separator: str) -> list[Row]:
    rows = []
    cell_count = 0
    numbered_lines = enumerate(lines, 1)
    for number, line in numbered_lines:
        commented = is_comment(line)
        if len(line) > MAX_COLUMNS:
            _check_width(line, separator)
        try:
            if not commented and separator != SPACES and _ends_inside_quotes(line, separator):
                line = _join_wrapped_lines(line, numbered_lines, separator)
            cells = split_line(line, separator)
        except csv.Error as error:
            raise ValueError(f"Row {number} cannot be split: {error}. Correct the row.") from None
        cell_count += len(cells)
        if cell_count > MAX_CELLS:
            check_size(cells=cell_count)
        if any(cells):
            # The garbage collector stops visiting tuples of strings, but never lists.
            rows.append(Row(number, tuple(cells), line, commented))
    return rows


def _check_width(line: str, separator: str) -> None:
    """Refuse a line with too many cells, by counting them before it is split."""
    if separator == SPACES:
        words = islice(re.finditer(r"\S+", line), MAX_COLUMNS + 1)
        check_size(columns=sum(1 for _ in words))
    else:
        check_size(columns=line.count(separator))


def _ends_inside_quotes(line: str, separator: str) -> bool:
    """Say whether the last quotation mark opens a cell, unlike the one in ``a 5" disk``."""
    if line.count('"') % 2 == 0:
        return False
    before_quote = line.rpartition('"')[0].rstrip(" ")
    return not before_quote or before_quote.endswith(separator)


def _join_wrapped_lines(line: str, following: Iterator[tuple[int, str]], separator: str) -> str:
    """Return ``line`` with the following ones, which are consumed, until its quotes close.

    A spreadsheet keeps the line breaks of a wrapped cell inside quotes. But quotes that would hold
    a row of data are a mistake.
    """
    closing_quote = re.compile(rf'" *({re.escape(separator)}|$)')
    for _, next_line in following:
        inside_quotes = closing_quote.split(next_line, maxsplit=1)[0]
        opens_another = _ends_inside_quotes(inside_quotes, separator)
        if opens_another or is_observation(split_line(inside_quotes, separator)):
            break
        line += "\n" + next_line
        if next_line.count('"') % 2 == 1:
            break
    if line.count('"') % 2 == 1:
        raise csv.Error("a quotation mark is never closed")
    return line
