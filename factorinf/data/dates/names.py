"""The names that a column of dates goes by."""

from __future__ import annotations

import re

YEAR_NAMES = frozenset(["year", "yr", "yyyy", "jahr", "année", "annee", "año", "ano", "anno"])
MONTH_NAMES = frozenset(["month", "mon", "mo", "mm", "mth", "monat", "mois", "mes", "mese"])
QUARTER_NAMES = frozenset(["quarter", "qtr", "quartal", "trimestre"])
DAY_NAMES = frozenset(["day", "dd", "tag", "jour"])
_DATE_NAME = re.compile(
    r"(.*[ _.])?(dates?|datum|time|period)([ _.(].*)?|(data|m|q)date|dateff|datetime|timestamp"
    r"|m?caldt|yyyy.?(mm.?(dd)?|q+)|year.?(month|mon|quarter|qtr)|ym|eom|week|obs|fecha|data"
)

# A frame gives up a column without being asked, so only these plain names count there.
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

_TIME_NAME = r"(?i)(.*[_ ])?(t|ym|dt|caldt|yyyymm(dd)?|\w*(date|time|period|month|year|quarter)s?)"


def is_date_name(name: str) -> bool:
    name = name.lower()
    parts = (YEAR_NAMES, MONTH_NAMES, QUARTER_NAMES, DAY_NAMES)
    return any(name in names for names in parts) or bool(_DATE_NAME.fullmatch(name[:60]))


def is_time_level(name: object) -> bool:
    """Whether a level of a panel's index is named like its time, and not its entity."""
    return bool(re.fullmatch(_TIME_NAME, str(name)))
