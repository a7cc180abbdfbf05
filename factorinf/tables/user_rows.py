"""The rows that a user adds to a table of models."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import listing, suggestion
from ..report.numbers import format_numbers
from .names import as_label

_EXAMPLE = 'rows={"Controls": ["No", "Yes"]}'


class UserRow(NamedTuple):
    """A row of the user's own, with an entry for each model."""

    label: str
    cells: list[str]
    values: list[float | str]  # for ``to_frame()``; NaN where the cell is blank


def user_rows(rows: Mapping[str, object] | None, keys: list[Hashable]) -> list[UserRow]:
    """Return the option ``rows``, checked and formatted, for the models with these keys."""
    if rows is None:
        return []
    if not isinstance(rows, Mapping):
        raise ValueError(
            f"rows must be a dict of labels and their values, as in {_EXAMPLE}; got a "
            f"{type(rows).__name__}. To choose among the table's own rows, use terms or statistics."
        )
    formatted = []
    for label, entries in rows.items():
        values = [_checked_value(label, entry) for entry in _by_model(label, entries, keys)]
        formatted.append(UserRow(as_label(label), _cells(values), values))
    return formatted


def _by_model(label: str, entries: object, keys: list[Hashable]) -> list[object]:
    """Return a row's entry for each model, in the order of the columns."""
    if isinstance(entries, Mapping | pd.Series):
        by_key = dict(entries.items())
        if len(by_key) < len(entries):
            raise ValueError(f"The row {label!r} names a model twice. Give each one value.")
        for key in by_key:
            if key not in keys:
                raise ValueError(
                    f"The row {label!r} has a value for {key!r}, which is not one of the models: "
                    f"{listing(keys)}. Use their names, or pass a list.{suggestion(key, keys)}"
                )
        return [by_key.get(key) for key in keys]
    if isinstance(entries, str) or not np.iterable(entries):
        return [entries] * len(keys)
    if isinstance(entries, set | frozenset):
        raise ValueError(f"The row {label!r} is a set, which has no order. Pass a list.")
    listed = list(entries)
    if len(listed) != len(keys):
        raise ValueError(
            f"The row {label!r} has {len(listed)} value(s), but the table has {len(keys)} "
            "model(s). Give one for each, with None for a blank, or a dict by the models' names."
        )
    return listed


def _checked_value(label: str, entry: object) -> float | str:
    """Return an entry as text or a number, which is NaN for a blank."""
    if entry is None or entry is pd.NA:
        return np.nan
    if isinstance(entry, str):
        return entry
    if isinstance(entry, bool | np.bool_):
        return "Yes" if entry else "No"
    if isinstance(entry, numbers.Integral):
        return int(entry)
    if isinstance(entry, numbers.Real):
        return float(entry)
    raise ValueError(
        f"The row {label!r} holds a {type(entry).__name__}. Each value must be a number, text, "
        "True, False or None."
    )


def _cells(values: Sequence[float | str]) -> list[str]:
    """Return the printed cells. A row's floats share their decimals, and integers have none."""
    floats = [value for value in values if isinstance(value, float) and not np.isnan(value)]
    text_of = dict(zip(floats, format_numbers(floats, 3)))
    return [
        text_of.get(value, "") if isinstance(value, float) else as_label(value) for value in values
    ]
