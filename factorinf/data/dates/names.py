"""The names that a column of dates goes by."""

from __future__ import annotations

import re

YEAR_NAMES = frozenset(["year", "yr", "yyyy", "jahr", "année", "annee", "año", "ano", "anno"])
MONTH_NAMES = frozenset(["month", "mon", "mo", "mm", "mth", "monat", "mois", "mes", "mese"])
QUARTER_NAMES = frozenset(["quarter", "qtr", "quartal", "trimestre"])
DAY_NAMES = frozenset(["day", "dd", "tag", "jour"])
_DATE_PART_NAMES = YEAR_NAMES | MONTH_NAMES | QUARTER_NAMES | DAY_NAMES

_DATE_NAME = re.compile(
    r"(.*[ _.])?(dates?|datum|time|period)([ _.(].*)?"  # as a word: "trade_date", "date (utc)"
    r"|(data|m|q)date|dateff|m?caldt"  # as in Compustat, CRSP and Stata files
    r"|yyyy.?(mm.?(dd)?|q+)|year.?(month|mon|quarter|qtr)|ym"  # named for the format
    r"|datetime|timestamp|eom|week|obs|fecha|data"
)
_MAX_NAME_LENGTH = 60  # bounds the time that the pattern spends on a cell of prose

#: A frame gives up a column without being asked, so only these plain names count there.
FRAME_DATE_NAMES = (
    "date",
    "dates",
    "time",
    "period",
    "month",
    "quarter",
    "year",
    "yyyymm",
    "yyyymmdd",
)

_TIME_LEVEL_NAME = re.compile(
    r"(.*[_ ])?(t|ym|dt|caldt|yyyymm(dd)?|\w*(date|time|period|month|year|quarter)s?)",
    re.IGNORECASE,
)


def is_date_name(name: str) -> bool:
    """Say whether a file's column is named like a date, or like a part of one."""
    name = name.lower()
    return name in _DATE_PART_NAMES or bool(_DATE_NAME.fullmatch(name[:_MAX_NAME_LENGTH]))


def is_time_level(name: object) -> bool:
    """Say whether a level of a panel's index is named like its time, and not its entity."""
    return bool(_TIME_LEVEL_NAME.fullmatch(str(name)))
