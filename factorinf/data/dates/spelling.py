"""The ways in which one cell or label can spell a date."""

from __future__ import annotations

import re
from typing import NamedTuple

# In English, German, French and Spanish.
_MONTH_SPELLINGS = [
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
#: The number of each month by its names, and by the first three letters of its English name.
MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_SPELLINGS, 1)
    for name in (names[:3], *names.split())
}

#: A year outside this range is a mistake or no year at all.
FIRST_VALID_YEAR, LAST_VALID_YEAR = 1000, 2999
# A bare number could as well be a price or a count, so it must lie in a narrower range.
_FIRST_LIKELY_YEAR, _LAST_LIKELY_YEAR = 1500, 2299
_FIRST_LIKELY_SERIAL, _LAST_LIKELY_SERIAL = 9000, 73000  # a spreadsheet's days in 1924 and 2099
# A bare year is the shortest date. Long cells are prose, and not worth matching.
_MIN_LENGTH, _MAX_LENGTH = 4, 40


class Spelling(NamedTuple):
    """A cell's date fields, not yet checked against the calendar.

    ``kind`` is ``day``, ``week``, ``month`` or ``quarter`` (whose number is in ``month``), or one
    of three kinds that only the rest of the column can settle:

    - ``number``: a year, YYYYQ or a spreadsheet's serial day, held in ``year``;
    - ``part``: a month or a quarter, as in 195201, held in ``month``;
    - ``either``: the day or the month may come first, as in 01/07/1963. The first of the two is
      held in ``month``.
    """

    kind: str
    year: int
    month: int = 1
    day: int = 1

    @property
    def lacks_century(self) -> bool:
        return self.year < 100


_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"  # with or without its century
_MONTH = r"(?P<month>\d\d?)"
_QUARTER = _MONTH
_DAY = r"(?P<day>\d\d?)"
_MONTH_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
# Tried in order, on text in lower case.
_FORMS = [
    (kind, re.compile(pattern))
    for kind, pattern in [
        ("day", rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}"),  # 1963-07-31
        ("either", rf"{_MONTH}[-/.]{_DAY}[-/.]{_YEAR}"),  # 7/31/1963, 31.07.1963
        ("either", rf"{_MONTH}[/.]{_DAY}[/.](?P<year>\d\d)"),  # 7/31/63
        ("part", rf"{_YEAR}[-/:._]{_MONTH}"),  # 1963-07
        ("part", rf"{_MONTH}[-/]{_YEAR}"),  # 7/1963
        ("part", r"(?P<month>0[1-9]|1[0-2])\.(?P<year>19\d\d|20\d\d)"),  # 07.1963
        ("month", rf"{_YEAR}[-: ]?m{_MONTH}"),  # 1963m7
        ("quarter", rf"{_YEAR}[-:/._ ]?q{_QUARTER}"),  # 1963q3
        ("quarter", rf"q{_QUARTER}[-/ ]{_YEAR}"),  # q3 1963
        ("quarter", rf"{_QUARTER}q ?{_YEAR}"),  # 3q1963
        ("month", rf"{_MONTH_NAME}[-/ ]?{_ANY_YEAR}"),  # jul-63
        ("month", rf"{_YEAR}[-/ ]?{_MONTH_NAME}"),  # 1963 july
        ("day", rf"{_DAY}\.?[-/ ]?{_MONTH_NAME}[-/ ]?{_ANY_YEAR}"),  # 31jul1963
        ("day", rf"{_MONTH_NAME}[- ]{_DAY},?[- ]{_YEAR}"),  # july 31, 1963
        ("day", rf"{_YEAR}[-/ ]{_MONTH_NAME}[-/ ]{_DAY}"),  # 1963-jul-31
        ("day", rf"{_YEAR}年{_MONTH}月{_DAY}日"),
        ("month", rf"{_YEAR}年{_MONTH}月"),
        ("week", rf"\d{{4}}-\d\d-\d\d/{_YEAR}-{_MONTH}-{_DAY}"),  # 1963-07-01/1963-07-07
    ]
]
# A time at the end of a cell, as in " 4:00 pm" or "t23:00:00+00:00".
_TIME = re.compile(r"[ t]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?( ?(z|utc|[+-]\d\d:?\d\d))?$")
_FLOAT = re.compile(r"\d{4,8}[.,]0+|\d[.,]\d+e\+?0?[3-7]")  # 196307.0, 1.96307e+05
_GROUPED = re.compile(r"(\d{3}|\d\d[,.\s]\d{3})[,.\s]\d{3}")  # 196,307 and 19,630,731
_CENTURIES = ("18", "19", "20")


def spelling(cell: str) -> Spelling | None:
    """Return the fields of a cell that has the shape of a date, and None for any other."""
    if not _MIN_LENGTH <= len(cell) <= _MAX_LENGTH:
        return None
    text = cell.lower()
    if not text.isdecimal():
        text = _without_number_format(text)
    if text.isdecimal():
        return _from_digits(text)
    text = _TIME.sub("", text)
    for kind, form in _FORMS:
        if match := form.fullmatch(text):
            fields = match.groupdict()
            month = MONTHS.get(fields["name"]) if "name" in fields else int(fields["month"])
            if month is not None:
                return Spelling(kind, int(fields["year"]), month, int(fields.get("day", 1)))
    return None


def _without_number_format(text: str) -> str:
    """Return the bare digits of a whole number that a spreadsheet or MATLAB has formatted."""
    if _FLOAT.fullmatch(text):
        number = float(text.replace(",", "."))
        if number.is_integer():
            return str(int(number))
    if _GROUPED.fullmatch(text) and text.startswith(_CENTURIES):
        return re.sub(r"\D", "", text)
    return text


def _from_digits(digits: str) -> Spelling | None:
    if len(digits) == 8:  # YYYYMMDD
        return Spelling("day", int(digits[:4]), int(digits[4:6]), int(digits[6:]))
    if len(digits) == 6:  # YYYYMM or YYYYQQ
        return Spelling("part", int(digits[:4]), int(digits[4:]))
    if len(digits) in (4, 5):  # YYYY, YYYYQ or a serial day
        return Spelling("number", int(digits))
    return None


def is_likely_date(cell: str) -> bool:
    """Say whether a cell is a date rather than a price or a count of the same shape."""
    date = spelling(cell)
    if date is None:
        return False
    if date.kind == "number":
        is_year = _FIRST_LIKELY_YEAR <= date.year <= _LAST_LIKELY_YEAR
        is_serial_day = _FIRST_LIKELY_SERIAL <= date.year <= _LAST_LIKELY_SERIAL
        return is_year or is_serial_day
    has_year = FIRST_VALID_YEAR <= date.year <= LAST_VALID_YEAR or date.lacks_century
    has_month = date.kind == "either" or 1 <= date.month <= 12
    return has_year and has_month


def has_time_of_day(cell: str) -> bool:
    """Say whether a cell ends in a time other than plain midnight."""
    if ":" not in cell:
        return False
    time = _TIME.search(cell.lower())
    if time is None:
        return False
    is_midnight = time[0].strip("t 0:.") == ""  # nothing but zeros and separators
    return not is_midnight


def without_time(cell: str) -> str:
    """Return a cell in lower case, without the time at its end."""
    return _TIME.sub("", cell.strip().lower())
