"""What a user adds to any table, and the scale that any report can be printed on."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .table import Table

T = TypeVar("T", bound=Table)
Notes = str | Sequence[str] | None


def captioned(table: T, title: str | None, label: str | None, notes: Notes) -> T:
    """With a title in place of its own, a label, and notes after its own."""
    added = [] if notes is None else [notes] if isinstance(notes, str) else notes
    title = table.title if title is None else title
    return replace(table, title=title, label=label or "", notes=[*table.notes, *added])


def check_scale(scale: object, option: str = "scale") -> float:
    if isinstance(scale, bool) or not (
        isinstance(scale, numbers.Real) and 0 < float(scale) < np.inf
    ):
        raise ValueError(f"{option} must be a positive number, such as 100; got {scale!r}.")
    return float(scale)


def scale_notes(scale: float, what: str = "Estimates", are_returns: bool = True) -> list[str]:
    percent = ", which gives percent per period for returns in decimals" * (
        are_returns and scale == 100
    )
    return [f"{what} are multiplied by {scale:g}{percent}."] * (scale != 1)


def axis_unit(scale: float, are_returns: bool = True) -> str:
    """What follows the name of an axis."""
    if scale == 100 and are_returns:
        return " (percent per period)"
    return f" (times {scale:g})" * (scale != 1)


def grouped(values: Mapping[str, str], count: int) -> list[str]:
    """Each distinct value, with the models that it holds for unless that is all ``count``."""
    groups: dict[str, list[str]] = {}
    for name, value in values.items():
        groups.setdefault(value, []).append(name)
    return [
        value if len(names) == count else f"{value} for {', '.join(names)}"
        for value, names in groups.items()
        if value
    ]
