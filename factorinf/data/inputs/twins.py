"""Columns that are the same series, or the same but for rounding."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from ...core.linalg import RANK_TOLERANCE, Array
from ...core.nesting import overlap
from ...errors import warn
from .units import correlations

# One less the squared correlation. Two vintages of the market differ by 1e-5 or less, whereas
# value- and equal-weighted markets, or two definitions of SMB, differ by over 1e-2.
_NEAR = 1e-3


def repeated_columns(values: Array, lowest: Array, highest: Array) -> dict[int, int]:
    """Each column that equals an earlier one, with that one."""
    if len(set((lowest + 1j * highest).tolist())) == len(lowest):
        return {}
    first: dict[int, int] = {}
    found = {}
    for place in np.flatnonzero(pd.Index(lowest + 1j * highest).duplicated(keep=False)).tolist():
        column = values[:, place]
        earlier = first.setdefault(hash(column.tobytes()), place)
        if earlier != place and np.array_equal(column, values[:, earlier], equal_nan=True):
            found[place] = earlier
    return found


def check_twins(models: Mapping[str, tuple[Array, Sequence[Hashable]]]) -> None:
    """Warn when models have nearly the same factor, which makes nested ones look non-nested."""
    distinct: dict[bytes, tuple[Array, str, str]] = {}
    for model, (values, names) in models.items():
        for column, name in zip(values.T, names):
            distinct.setdefault(column.tobytes(), (column, f"{str(name)!r} in {model}", model))
    if len(distinct) < 2 or min(len(values) for values, _ in models.values()) < 12:
        return
    columns, labels, owners = zip(*distinct.values())
    gaps = 1 - correlations(np.column_stack(columns), np.column_stack(columns)) ** 2
    near = np.triu((gaps > RANK_TOLERANCE) & (gaps < _NEAR), 1)

    def holds(model: str, place: int) -> bool:
        spanned, own = (x - x.mean(axis=0) for x in (models[model][0], columns[place][:, None]))
        return not len(overlap(spanned.T, own.T).second_only)

    pairs = [
        f"{labels[i]} and {labels[j]}"
        for i, j in np.argwhere(near)
        if not holds(owners[i], j) and not holds(owners[j], i)
    ]
    if pairs:
        warn(
            f"{'; '.join(pairs[:4])} are nearly the same series, as if they differed only by "
            "rounding or vintage. They count as different factors, so nested models are tested as "
            "non-nested. Take each from one source in all the models."
        )


def are_twins(first: Array, second: Array) -> bool:
    """Whether two series are the same, in the same units, but for rounding."""
    return bool(np.sum((first - second) ** 2) <= _NEAR * len(first) * first.var())
