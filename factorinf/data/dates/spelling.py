"""The ways one cell or label can spell a date."""

from __future__ import annotations

import re
from typing import NamedTuple

_MONTHS = [
    "january januar janvier janv enero ene",
    "february februar février févr febrero",
    "march märz mär mrz mars marzo",
    "april avril avr abril abr",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet juil julio",
    "august août agosto ago",
    "september sept septembre septiembre",
    "october oktober okt octobre octubre",
    "november novembre noviembre",
    "december dezember dez décembre déc diciembre dic",
]
MONTHS = {
    name: number for number, names in enumerate(_MONTHS, 1) for name in (names[:3], *names.split())
}


class Spelling(NamedTuple):
    """A cell's date fields, not yet checked against the calendar.

    The kinds that need the rest of the column are ``number`` (a year, YYYYQ or a serial day, in
    ``year``), ``part`` (a month or a quarter, in ``month``) and ``either`` (day or month first).
    """

    kind: str
    year: int
    month: int = 1
    day: int = 1


_Y, _YY = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_M, _D, _NAME = r"(?P<month>\d\d?)", r"(?P<day>\d\d?)", r"(?P<name>[^\W\d_]{3,10})\.?"
_FORMS = [
    (kind, re.compile(pattern))
    for kind, pattern in [
        ("day", rf"{_Y}[-/.]{_M}[-/.]{_D}"),
        ("either", rf"{_M}[-/.]{_D}[-/.]{_Y}"),
        ("either", rf"{_M}[/.]{_D}[/.](?P<year>\d\d)"),
        ("part", rf"{_Y}[-/:._]{_M}"),
        ("part", rf"{_M}[-/]{_Y}"),
        ("part", r"(?P<month>0[1-9]|1[0-2])\.(?P<year>19\d\d|20\d\d)"),
        ("month", rf"{_Y}[-: ]?m{_M}"),
        ("quarter", rf"{_Y}[-:/._ ]?q{_M}"),
        ("quarter", rf"q{_M}[-/ ]{_Y}"),
        ("quarter", rf"{_M}q ?{_Y}"),
        ("month", rf"{_NAME}[-/ ]?{_YY}"),
        ("month", rf"{_Y}[-/ ]?{_NAME}"),
        ("day", rf"{_D}\.?[-/ ]?{_NAME}[-/ ]?{_YY}"),
        ("day", rf"{_NAME}[- ]{_D},?[- ]{_Y}"),
        ("day", rf"{_Y}[-/ ]{_NAME}[-/ ]{_D}"),
        ("day", rf"{_Y}年{_M}月{_D}日"),
        ("month", rf"{_Y}年{_M}月"),
        ("week", rf"\d{{4}}-\d\d-\d\d/{_Y}-{_M}-{_D}"),
    ]
]
_TIME = re.compile(r"[ t]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?( ?(z|utc|[+-]\d\d:?\d\d))?$")
_FLOAT = re.compile(r"\d{4,8}[.,]0+|\d[.,]\d+e\+?0?[3-7]")
_GROUPED = re.compile(r"(\d{3}|\d\d[,.\s]\d{3})[,.\s]\d{3}")


def spelling(cell: str) -> Spelling | None:
    """Split a cell that has the shape of a date."""
    if not 4 <= len(cell) <= 40:
        return None
    text = cell.lower()
    if not text.isdecimal():
        # Whole numbers that a spreadsheet or a matrix language has formatted.
        if _FLOAT.fullmatch(text) and (number := float(text.replace(",", "."))).is_integer():
            text = str(int(number))
        elif _GROUPED.fullmatch(text) and text.startswith(("18", "19", "20")):
            text = re.sub(r"\D", "", text)
    if text.isdecimal():
        if len(text) == 8:
            return Spelling("day", int(text[:4]), int(text[4:6]), int(text[6:]))
        if len(text) == 6:
            return Spelling("part", int(text[:4]), int(text[4:]))
        return Spelling("number", int(text)) if len(text) in (4, 5) else None
    text = _TIME.sub("", text)
    for kind, form in _FORMS:
        if match := form.fullmatch(text):
            fields = match.groupdict()
            month = MONTHS.get(fields["name"]) if "name" in fields else int(fields["month"])
            if month is not None:
                return Spelling(kind, int(fields["year"]), month, int(fields.get("day", 1)))
    return None


def is_likely_date(cell: str) -> bool:
    """Say whether a cell is a date rather than a price or a count of the same shape."""
    date = spelling(cell)
    if date is None:
        return False
    if date.kind == "number":
        return 1500 <= date.year <= 2299 or 9000 <= date.year <= 73000
    return (date.year < 100 or 1000 <= date.year <= 2999) and (
        date.kind == "either" or 1 <= date.month <= 12
    )


def has_time_of_day(cell: str) -> bool:
    """Whether a cell ends in a time other than plain midnight."""
    found = ":" in cell and _TIME.search(cell.lower())
    return bool(found and found[0].strip("t 0:."))


def without_time(cell: str) -> str:
    return _TIME.sub("", cell.strip().lower())
