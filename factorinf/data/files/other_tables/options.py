"""``read_table``'s options, checked, and the steps that every kind of table shares."""

from __future__ import annotations

import numbers
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....core.linalg import Array
from ....errors import check_choice, check_flag, listing, suggestion, warn
from ...dates.frequency import FREQUENCIES
from ...dates.names import DAY_NAMES, MONTH_NAMES, QUARTER_NAMES, YEAR_NAMES
from ...dates.spelling import MONTHS
from ...inputs.codes import DIVIDED_CODES, find_codes

_USUAL_CODES = (-99.99, -99.0, -999.0, -999.99, -9999.0)

_FREQ_ALIASES = {word: letter for letter, word in FREQUENCIES.items()}
_FREQ_ALIASES |= {"a": "Y", "me": "M", "qe": "Q", "ye": "Y"}


@dataclass
class Options:
    """As ``read_table`` takes them. ``codes`` and ``words`` are the two kinds of ``na_values``."""

    date: str | Sequence[str] | None
    entity: str | Sequence[str] | None
    value: str | None
    freq: str | None
    dayfirst: bool | None
    tz: str | None
    percent: bool
    decimal: str | None
    na_values: object
    encoding: str | None

    def __post_init__(self) -> None:
        self.date_names, self.entity_names = _date_names(self.date), _entity_names(self.entity)
        if self.value is not None and not (isinstance(self.value, str) and self.entity_names):
            raise ValueError(
                "value must name one column of a long table, and goes with entity=: "
                f'entity="permno", value="ret"; got {self.value!r}.'
            )
        if self.freq is not None:
            letter = _FREQ_ALIASES.get(str(self.freq).lower(), str(self.freq).upper())
            chosen = letter if letter in FREQUENCIES else self.freq
            self.freq = check_choice("freq", chosen, list(FREQUENCIES))
        if self.dayfirst is not None:
            self.dayfirst = check_flag("dayfirst", self.dayfirst)
        self.percent = check_flag("percent", self.percent)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, [".", ","])
        if self.encoding is not None and not isinstance(self.encoding, str):
            raise ValueError(f"encoding must be a name such as 'cp1252'; got {self.encoding!r}.")
        try:
            pd.Timestamp(0, tz=self.tz)
        except (KeyError, ValueError, TypeError, OSError):
            raise ValueError(f"tz must be a zone such as 'Asia/Tokyo'; got {self.tz!r}.") from None
        self.codes, self.words = _missing_values(self.na_values)


def _entity_names(entity: str | Sequence[str] | None) -> list[str]:
    names = [] if entity is None else list(entity) if isinstance(entity, list | tuple) else [entity]
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"entity must be a column's name, or a list of names; got {entity!r}.")
    return [str(name) for name in names]


def _date_names(date: str | Sequence[str] | None) -> list[str]:
    if date is None:
        return []
    names = list(date) if isinstance(date, list | tuple) else [date]
    if not 1 <= len(names) <= 3 or not all(isinstance(name, str) for name in names):
        raise ValueError(
            f"date must be a column's name, or a list such as ['year', 'month']; got {date!r}."
        )
    return [str(name) for name in names]


def _missing_values(na_values: object) -> tuple[list[float], set[str]]:
    if na_values is None:
        return [], set()
    single = isinstance(na_values, str | dict) or not isinstance(na_values, Iterable)
    codes, words = [], set()
    for value in [na_values] if single else na_values:  # type: ignore[attr-defined]
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise ValueError(f"na_values must be numbers or words; got {value!r}.")
        try:
            codes.append(float(value))
        except ValueError:
            words.add(str(value).strip())
    return codes, words


def place_of(name: str, names: Sequence[str], option: str) -> int:
    """The column that an option names, in any case."""
    for spelt in (list(names), [own.lower() for own in names]):
        for wanted in (name, name.strip().lower()):
            if wanted in spelt:
                return spelt.index(wanted)
    raise ValueError(
        f"{option}={name!r} is not a column.{suggestion(name, names)} The columns are "
        f"{listing(filter(None, names), 12)}."
    )


def date_columns(names: Sequence[str], found: int, options: Options) -> list[int]:
    """The columns that make up the date: those named, or the one ``found`` and its other parts."""
    if options.date_names:
        return [place_of(name, names, "date") for name in options.date_names]
    if found >= len(names) or names[found].lower() not in YEAR_NAMES:
        return [found]
    month, quarter, day = (
        [i for i, name in enumerate(names) if name.lower() in known][:1]
        for known in (MONTH_NAMES, QUARTER_NAMES, DAY_NAMES)
    )
    return [found, *(month + day if month else quarter)]


def joined_date(cells: Sequence[str], names: Sequence[str]) -> str:
    """One date from the cells of a year, a month or quarter, and perhaps a day."""
    if len(cells) == 1:
        return cells[0]
    name = names[1].lower()
    link = "q" if name in QUARTER_NAMES else "m" if name in MONTH_NAMES else "-"
    parts = [re.sub(r"[.,]0*$", "", cell) for cell in cells]
    plain = len(cells) == 2 and parts[1].lower() not in MONTHS and parts[1].isdigit()
    return (link if plain else "-").join(parts)


def check_names(numeric: Sequence[str], text: Sequence[str] = ()) -> None:
    """Refuse a table without values or with equal names, and say which columns are left out."""
    if not numeric:
        raise ValueError("No column besides the dates holds numbers. Check the separators.")
    repeated = [name for name, count in Counter(numeric).items() if count > 1]
    if repeated:
        raise ValueError(f"More than one column is called {listing(repeated)}. Rename them.")
    if text:
        warn(f"Columns that hold text and no numbers were left out: {listing(text)}.")


def repeated_dates(error: ValueError, columns: Mapping[str, Array], days: Array) -> ValueError:
    """Say that a table is long, if some column tells its rows of one date apart."""
    if 3 * len(np.unique(days)) > 2 * len(days):
        return ValueError(
            f"{error} Keep one row per date, or name the columns that make up the date with "
            "read_table's date=. If the table is long, name its entity=."
        )
    codes = {name: pd.factorize(column[:200_000])[0] for name, column in columns.items()}
    keys = sorted(
        (name for name, own in codes.items() if 2 * own.max() < len(own)),
        key=lambda name: codes[name].max(),
    )
    alone = [
        key
        for key in keys
        if not pd.MultiIndex.from_arrays([codes[key], days[:200_000]]).has_duplicates
    ]
    entity = repr(alone[0]) if alone else "the column, or list of columns, that names each asset"
    others = [name for name in columns if name not in alone[:1]][::-1]
    value = next((name for name in others if "ret" in name.lower()), others[0] if others else "ret")
    return ValueError(
        f"{error} The table looks long, with a row for each asset and date. Pass read_table "
        f"entity={entity}, and also value={value!r} for that column as a table of dates by assets. "
        "If the date is spread over several columns, name them with date=."
    )


def warn_of_codes(
    values: Mapping[str, Array], rows: Sequence[int] | Array, options: Options
) -> None:
    if options.na_values is not None:
        return
    scale = 100 if options.percent else 1
    for name, column in values.items():
        lowest = np.fmin.reduce(column) * scale
        if not lowest < -40:
            continue
        usual = [code for code in _USUAL_CODES if np.fmin.reduce(column) == code / scale]
        # A column of a file need not be returns, so CRSP's codes count only among decimals.
        rest = np.abs(column[(column * scale > -40) & (column != 0)] * scale)
        found = (
            find_codes((column * scale)[:, None]) if len(rest) > 2 and np.median(rest) < 0.6 else {}
        )
        codes = sorted({*usual, *found} - set(DIVIDED_CODES))
        if codes:
            row = rows[int(np.nanargmin(np.abs(column * scale - codes[0])))]
            given = (
                f"{codes[0]:g}"
                if len(codes) == 1
                else f"[{', '.join(f'{own:g}' for own in codes)}]"
            )
            warn(
                f"Column {name!r} holds {codes[0]:g} in row {row}, which usually marks a missing "
                f"value but was read as a number. Pass na_values={given} to read it as missing, or "
                "na_values=[] to keep it."
            )
            return


def units(names: Sequence[str], marked: Mapping[str, bool], percent: bool) -> str:
    """How the values were scaled. ``marked`` says of each column in percent if it was divided."""
    divided = [name for name in names if marked.get(name, percent)]
    shown = [name for name in names if name not in divided and name in marked]
    parts = {
        "percent{}, divided by 100": divided,
        "decimals{}, which the sheet only shows as percent": shown,
    }
    words = [
        text.format("" if len(own) == len(names) else f" in {listing(own)}")
        for text, own in parts.items()
        if own
    ]
    rest = ["the rest as written" if words else "as written"] * (len(divided + shown) < len(names))
    return "; ".join(words + rest)
