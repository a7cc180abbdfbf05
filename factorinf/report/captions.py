"""The words around a table or figure: titles, notes, and statements of the printed scale."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from ..core.linalg import Array
from ..data.dates.frequency import FREQUENCIES, PERIODS_PER_YEAR, frequency_code
from .table import Table

T = TypeVar("T", bound=Table)
Notes = str | Sequence[str] | None

_PERCENT = 100  # the scale that turns decimal returns into percent
# A year has no fixed number of days or weeks, so no scale is called annual for those.
_PERIODS_A_YEAR = {FREQUENCIES[code]: PERIODS_PER_YEAR[code] for code in ("M", "Q")}
_MOST_NAMED = 5  # a note names this many terms, and counts the rest

OTHERS_NOT_SCALED = "The other estimates are not returns, so they are not multiplied."
NONE_SCALED = "The estimates are not returns, so they are not multiplied by {:g}."


def captioned(table: T, title: str | None, label: str | None, notes: Notes) -> T:
    """Return a copy of the table with the user's title, label and notes.

    A title replaces the table's title. Notes are added after the table's notes.
    """
    if title is None:
        title = table.title
    if notes is None:
        notes = []
    elif isinstance(notes, str):
        notes = [notes]
    return replace(table, title=title, label=label or "", notes=[*table.notes, *notes])


def check_scale(scale: object, option: str = "scale") -> float:
    """Return ``scale`` if it is a positive, finite number."""
    if isinstance(scale, bool) or not (
        isinstance(scale, numbers.Real) and 0 < float(scale) < np.inf
    ):
        raise ValueError(f"{option} must be a positive number, such as 100; got {scale!r}.")
    return float(scale)


def return_frequency(dates: pd.Index) -> str | None:
    """Return a word such as "monthly" if most rows are one period of their calendar apart.

    Otherwise return None. Fiscal quarters, for example, are labelled by month but are not monthly.
    """
    code = frequency_code(dates)
    if code is None or len(dates) < 2 or np.median(np.diff(dates.asi8)) != 1:
        return None
    return FREQUENCIES.get(code)


def shared_frequency(frequencies: Iterable[str | None]) -> str | None:
    """Return the frequency that all of a table's samples have, or None if they differ."""
    distinct = set(frequencies)
    return distinct.pop() if len(distinct) == 1 else None


def scale_notes(scale: float, what: str, *, frequency: str | None = None) -> list[str]:
    """Return the note that ``what`` is multiplied by ``scale``, or no note if the scale is 1.

    ``frequency`` comes from :func:`return_frequency`. It lets the note recognise percent a year.
    """
    if scale == 1:
        return []
    note = f"{what} are multiplied by {scale:g}"
    if scale == _PERCENT:
        note += ", which gives percent per period for returns in decimals"
    elif scale / _PERCENT == _PERIODS_A_YEAR.get(frequency or ""):
        note += f", which gives percent a year for {frequency} returns in decimals"
    return [f"{note}."]


def term_scales(
    scale: float, terms: Sequence[Hashable], return_terms: Collection[Hashable]
) -> Array:
    """Return what each term is multiplied by: ``scale`` if it is a return, and otherwise 1."""
    scaled = set(return_terms)
    return np.where([term in scaled for term in terms], check_scale(scale), 1.0)


def term_scale_notes(
    scale: float,
    terms: Sequence[Hashable],
    return_terms: Sequence[Hashable],
    frequency: str | None = None,
    what: str = "Estimates",
) -> list[str]:
    """Return the note that says which of the terms are multiplied, or none if the scale is 1."""
    if scale == 1 or len(return_terms) == len(terms):
        return scale_notes(scale, what, frequency=frequency)
    if not return_terms:
        return [NONE_SCALED.format(scale)]
    [note] = scale_notes(scale, f"{what} for {name_some(return_terms)}", frequency=frequency)
    return [f"{note} {OTHERS_NOT_SCALED}"]


def capitalised(text: str) -> str:
    """Return the text with a capital first letter. ``str.capitalize`` would lower the others."""
    return text[0].upper() + text[1:]


def join_words(words: Sequence[str], conjunction: str = "and") -> str:
    """Return "a", "a and b", or "a, b and c"."""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def name_some(names: Sequence[Hashable]) -> str:
    """Return the first few names in words, with a count of any others."""
    words = [str(name) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        words.append(f"{len(names) - _MOST_NAMED} more")
    return join_words(words)


def axis_unit(scale: float, are_returns: bool = True) -> str:
    """Return the unit to append to the name of an axis, or "" if the scale is 1."""
    if scale == 1:
        return ""
    if are_returns and scale == _PERCENT:
        return " (percent per period)"
    return f" (times {scale:g})"


def term_axis_unit(
    scale: float, terms: Sequence[Hashable], return_terms: Sequence[Hashable]
) -> str:
    """Return the unit for an axis that shows these terms, of which only the returns are scaled."""
    scaled = [term for term in terms if term in return_terms]
    if scale == 1 or not scaled:
        return ""
    if len(scaled) == len(terms):
        return axis_unit(scale)
    return f" ({name_some(scaled)} times {scale:g})"


def grouped(values: Mapping[str, str], count: int) -> list[str]:
    """Return a phrase for each distinct value, such as "gls for CAPM, FF3".

    ``values`` maps the names of models to their values. A value that all ``count`` models share
    needs no names, and an empty value gets no phrase.
    """
    models_by_value: dict[str, list[str]] = {}
    for model, value in values.items():
        if value:
            models_by_value.setdefault(value, []).append(model)

    phrases = []
    for value, models in models_by_value.items():
        if len(models) == count:
            phrases.append(value)
        else:
            phrases.append(f"{value} for {', '.join(models)}")
    return phrases
