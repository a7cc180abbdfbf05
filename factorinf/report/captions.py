"""The words around a table or figure: titles, notes, and statements of the printed scale."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .table import Table

T = TypeVar("T", bound=Table)
Notes = str | Sequence[str] | None

_PERCENT = 100  # the scale that turns decimal returns into percent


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


def scale_notes(scale: float, what: str = "Estimates", are_returns: bool = True) -> list[str]:
    """Return the note that ``what`` is multiplied by ``scale``, or no note if the scale is 1."""
    if scale == 1:
        return []
    note = f"{what} are multiplied by {scale:g}"
    if are_returns and scale == _PERCENT:
        note += ", which gives percent per period for returns in decimals"
    return [f"{note}."]


def axis_unit(scale: float, are_returns: bool = True) -> str:
    """Return the unit to append to the name of an axis, or "" if the scale is 1."""
    if scale == 1:
        return ""
    if are_returns and scale == _PERCENT:
        return " (percent per period)"
    return f" (times {scale:g})"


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
