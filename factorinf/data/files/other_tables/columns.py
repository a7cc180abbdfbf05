"""A file's columns in whatever types it holds them, and their conversion to numbers."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from ....core.linalg import Array
from ....errors import listing, warn
from ...dates.column import SERIAL_ORIGIN
from ...inputs.codes import is_code
from ..cells.numbers import Column, find_decimal, is_missing, is_number, to_numbers
from .options import Options

# SAS and Stata have lettered missing values, and CRSP's returns use them.
_LETTER = re.compile(r"[A-Z]|\.[A-Za-z]")


@dataclass
class Columns:
    """Columns as a file holds them, and the number of each row in that file."""

    names: list[str]
    values: list[pd.Series]
    rows: Array
    date_column: int
    separator: str | None = ","
    origin: datetime.date = SERIAL_ORIGIN


def as_text(value: object) -> str:
    """A stored value as a cell would spell it."""
    if isinstance(value, bytes):
        value = value.decode("latin-1")
    if isinstance(value, str):
        return value if value == value.strip() else value.strip()  # a workbook's own class stays
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Period):
        value = value.end_time.date()
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    return str(value).removesuffix(" 00:00:00")


def distinct(columns: list[pd.Series]) -> tuple[Array, Array, list[list[str]]]:
    """Each row's code, and for each code its first row and its cells. Text is read only once."""

    def joint(first: Array, second: Array) -> Array:
        return np.asarray(pd.factorize(first * (second.max() + 1) + second)[0])

    codes = reduce(joint, (pd.factorize(own, use_na_sentinel=False)[0] for own in columns))
    first = np.empty(codes.max() + 1, dtype=np.intp)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return codes, first, [[as_text(cell) for cell in own.iloc[first]] for own in columns]


def converted(
    table: Columns, chosen: list[int], options: Options
) -> tuple[dict[str, Array], dict[str, Array], dict[str, bool]]:
    """The columns of numbers, the others, and which had percent signs."""
    numbers, others, spelt = {}, {}, {}
    marked: dict[str, bool] = {}
    for name, column in ((table.names[i], table.values[i]) for i in chosen):
        if column.dtype.kind in "fiub":
            values = column.to_numpy(float, copy=True, na_value=np.nan)
            if np.isinf(values).any():
                row = table.rows[np.isinf(values).argmax()]
                raise ValueError(f"Row {row}, column {name!r} is not a finite number. Correct it.")
            for code in options.codes:
                values[is_code(values, code)] = np.nan
            numbers[name] = values / 100 if options.percent else values
            continue
        if column.dtype.kind in "mM":
            others[name] = column.array
            continue
        codes, first, [cells] = distinct([column])
        blank = [is_missing(cell) or cell in options.words for cell in cells]
        some = slice(None, None, max(1, len(cells) // 2000))
        share = np.array(
            [not empty and is_number(cell) for cell, empty in zip(cells[some], blank[some])]
        )
        words = [
            cell
            for cell, empty, number in zip(cells[some], blank[some], share)
            if not (empty or number or _LETTER.fullmatch(cell))
        ]
        # Identifiers such as CUSIPs are partly digits, but a few words among numbers are faults.
        if all(blank) or (
            share.any()
            and len(words) <= 0.1 * len(share) + 2
            and share.sum() >= len(words)
            and not _is_identifier(cells[some])
        ):
            spelt[name] = codes, first, cells
        else:
            others[name] = np.where(blank, np.nan, np.array(cells, dtype=object))[codes]
    decimal = options.decimal or _decimal(spelt, table)
    for name, (codes, first, cells) in spelt.items():
        letters = sorted(
            {cell for cell in cells if len(cell) < 3 and _LETTER.fullmatch(cell)} - options.words
        )
        found, signs = to_numbers(
            [Column(name, cells)],
            table.rows[first].tolist(),
            table.separator,
            percent=options.percent,
            decimal=decimal,
            codes=options.codes,
            words={*options.words, *letters},
        )
        if letters:
            warn(
                f"Column {name!r} holds {listing(letters)}, which were read as missing, as in "
                "CRSP's files. List them in na_values= to say so."
            )
        numbers[name], marked = found[name][codes], marked | signs
    return (
        {table.names[i]: numbers[table.names[i]] for i in chosen if table.names[i] in numbers},
        others,
        marked,
    )


def _is_identifier(cells: list[str]) -> bool:
    """Codes such as 037833100 and 59491810X are text, though many of them are all digits."""
    filled = [cell for cell in cells if not is_missing(cell)]
    same_length = len(set(map(len, filled))) == 1 and all(
        cell.isalnum() and len(cell) > 2 for cell in filled
    )
    return same_length and any(cell[0] == "0" or not cell.isdigit() for cell in filled)


def _decimal(spelt: dict[str, tuple[Array, Array, list[str]]], table: Columns) -> str:
    """One decimal mark for the file, from a sample of each column's distinct cells."""
    if table.separator != ";" and not any("," in "".join(cells) for *_, cells in spelt.values()):
        return "."
    return find_decimal(
        [
            (Column(name, cells[:5000]), table.rows[first].tolist())
            for name, (_, first, cells) in spelt.items()
        ]
    )
