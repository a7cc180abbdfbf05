"""``read_table``'s options, checked, and the columns that they name."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from ....errors import check_choice, check_flag, listing, suggestion
from ...dates.frequency import FREQUENCIES
from ...dates.names import DAY_NAMES, MONTH_NAMES, QUARTER_NAMES, YEAR_NAMES
from ..cells.grid import folded

_FREQ_ALIASES = {word: letter for letter, word in FREQUENCIES.items()}
_FREQ_ALIASES |= {"a": "Y", "me": "M", "qe": "Q", "ye": "Y"}
_MAX_DATE_PARTS = 3  # year, month and day


@dataclass
class Options:
    """The options as ``read_table`` documents them, and the lists that are derived from them."""

    date: str | Sequence[str] | None = None
    entity: str | Sequence[str] | None = None
    value: str | None = None
    freq: str | None = None
    dayfirst: bool | None = None
    tz: str | None = None
    sheet: str | int | None = None
    percent: bool = False
    decimal: str | None = None
    na_values: object = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        self.date_names = _date_names(self.date)
        self.entity_names = _entity_names(self.entity)
        if self.value is not None and not (isinstance(self.value, str) and self.entity_names):
            raise ValueError(
                "value must name one column of a long table, and goes with entity=: "
                f'entity="permno", value="ret"; got {self.value!r}.'
            )
        value_names = [] if self.value is None else [self.value]
        self.column_names = [*self.date_names, *self.entity_names, *value_names]
        if self.freq is not None:
            self.freq = _frequency_letter(self.freq)
        if self.dayfirst is not None:
            self.dayfirst = check_flag("dayfirst", self.dayfirst)
        self.percent = check_flag("percent", self.percent)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, [".", ","])
        if self.encoding is not None and not isinstance(self.encoding, str):
            raise ValueError(f"encoding must be a name such as 'cp1252'; got {self.encoding!r}.")
        _check_zone(self.tz)
        self.missing_codes, self.missing_words = _split_na_values(self.na_values)


def _as_list(names: str | Sequence[str]) -> list[object]:
    return list(names) if isinstance(names, list | tuple) else [names]


def _date_names(date: str | Sequence[str] | None) -> list[str]:
    if date is None:
        return []
    names = _as_list(date)
    if not 1 <= len(names) <= _MAX_DATE_PARTS or not all(isinstance(name, str) for name in names):
        raise ValueError(
            f"date must be a column's name, or a list such as ['year', 'month']; got {date!r}."
        )
    return [str(name) for name in names]


def _entity_names(entity: str | Sequence[str] | None) -> list[str]:
    if entity is None:
        return []
    names = _as_list(entity)
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"entity must be a column's name, or a list of names; got {entity!r}.")
    return [str(name) for name in names]


def _frequency_letter(freq: str) -> str:
    letter = _FREQ_ALIASES.get(str(freq).lower(), str(freq).upper())
    # An unknown frequency is refused as the user wrote it.
    return check_choice("freq", letter if letter in FREQUENCIES else freq, list(FREQUENCIES))


def _check_zone(tz: str | None) -> None:
    try:
        pd.Timestamp(0, tz=tz)
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError(f"tz must be a zone such as 'Asia/Tokyo'; got {tz!r}.") from None


def _split_na_values(na_values: object) -> tuple[list[float], set[str]]:
    """Return the numbers, and the words, that stand for a missing value."""
    codes: list[float] = []
    words: set[str] = set()
    if na_values is None:
        return codes, words
    # A dict, such as pandas takes, is kept whole so that it is refused and not read as its keys.
    if isinstance(na_values, Iterable) and not isinstance(na_values, str | dict):
        values = na_values
    else:
        values = [na_values]
    for value in values:
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise ValueError(f"na_values must be numbers or words; got {value!r}.")
        try:
            codes.append(float(value))
        except ValueError:
            words.add(str(value).strip())
    return codes, words


def column_position(name: str, names: Sequence[str], option: str) -> int:
    """Return the position of the column that an option names; in another case if need be."""
    if name in names:
        return names.index(name)
    folded_names = [folded(column) for column in names]
    if folded(name) in folded_names:
        return folded_names.index(folded(name))
    raise ValueError(
        f"{option}={name!r} is not a column.{suggestion(name, names)} The columns are "
        f"{listing(filter(None, names), 12)}."
    )


def find_entity_columns(names: Sequence[str], options: Options) -> list[int]:
    return [column_position(name, names, "entity") for name in options.entity_names]


def find_date_columns(names: Sequence[str], detected: int, options: Options) -> list[int]:
    """Return the positions of the columns that make up the date.

    They are those that ``date=`` names, or else the ``detected`` one. If that is a year, it is
    joined by the month and the day, or by the quarter.
    """
    if options.date_names:
        return [column_position(name, names, "date") for name in options.date_names]
    if detected >= len(names) or names[detected].lower() not in YEAR_NAMES:
        return [detected]

    def first_named(spellings: frozenset[str]) -> int | None:
        return next((i for i, name in enumerate(names) if name.lower() in spellings), None)

    month = first_named(MONTH_NAMES)
    if month is not None:
        parts = [detected, month, first_named(DAY_NAMES)]
    else:
        parts = [detected, first_named(QUARTER_NAMES)]
    return [column for column in parts if column is not None]


def join_date_parts(cells: Sequence[str], names: Sequence[str]) -> str:
    """Return one date, such as ``1963m7``, from a year, a month or quarter, and perhaps a day."""
    if len(cells) == 1:
        return cells[0]
    second_name = names[1].lower()
    parts = [re.sub(r"[.,]0*$", "", cell) for cell in cells]  # '1963.0' is 1963
    if len(parts) == 2 and parts[1].isdigit():
        if second_name in QUARTER_NAMES:
            return "q".join(parts)
        if second_name in MONTH_NAMES:
            return "m".join(parts)
    return "-".join(parts)
