"""Columns that are the same series, or the same but for rounding."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.hypotheses.nesting import overlap
from ...core.linalg import RANK_TOLERANCE, Array
from ...errors import warn
from .heuristics import MIN_ROWS, correlations

# The share of a series' variance that its twin leaves unexplained. Two vintages of the market
# differ by 1e-5 or less, whereas value- and equal-weighted markets, or two definitions of SMB,
# differ by over 1e-2.
_TWIN_TOLERANCE = 1e-3
_PAIRS_TO_NAME = 4  # keeps the warning short


def repeated_columns(values: Array, lowest: Array, highest: Array) -> dict[int, int]:
    """Return a map from each column that equals an earlier one to that earlier one.

    Only columns with the same extremes, ``lowest`` and ``highest``, are compared in full.
    """
    extremes = lowest + 1j * highest  # each pair as one number, which is quick to compare
    if len(set(extremes.tolist())) == len(extremes):
        return {}
    suspects = np.flatnonzero(pd.Index(extremes).duplicated(keep=False))
    first_by_hash: dict[int, int] = {}
    repeats = {}
    for position in suspects.tolist():
        column = values[:, position]
        earlier = first_by_hash.setdefault(hash(column.tobytes()), position)
        if earlier != position and np.array_equal(column, values[:, earlier], equal_nan=True):
            repeats[position] = earlier
    return repeats


class _Factor(NamedTuple):
    values: Array
    label: str  # such as "'mkt' in A"
    model_factors: Array  # all the factors (T x K) of the first model that has it


def check_twins(models: Mapping[str, tuple[Array, Sequence[Hashable]]]) -> None:
    """Warn when models have nearly the same factor, which makes nested ones look non-nested.

    ``models`` holds each model's factors (T x K) and their names.
    """
    factors = _distinct_factors(models)
    if len(factors) < 2 or min(len(values) for values, _ in models.values()) < MIN_ROWS:
        return
    table = np.column_stack([factor.values for factor in factors])
    unexplained = 1 - correlations(table, table) ** 2
    # Below the rank tolerance, two factors already count as the same.
    are_near = (unexplained > RANK_TOLERANCE) & (unexplained < _TWIN_TOLERANCE)
    pairs = []
    for i, j in np.argwhere(np.triu(are_near, 1)):
        first, second = factors[i], factors[j]
        if _spans(first.model_factors, second.values) or _spans(second.model_factors, first.values):
            continue  # one model has both, so the difference is meant
        pairs.append(f"{first.label} and {second.label}")
    if pairs:
        warn(
            f"{'; '.join(pairs[:_PAIRS_TO_NAME])} are nearly the same series, as if they differed "
            "only by rounding or vintage. They count as different factors, so nested models are "
            "tested as non-nested. Take each from one source in all the models."
        )


def _distinct_factors(models: Mapping[str, tuple[Array, Sequence[Hashable]]]) -> list[_Factor]:
    distinct: dict[bytes, _Factor] = {}
    for model, (values, names) in models.items():
        for column, name in zip(values.T, names):
            factor = _Factor(column, f"{str(name)!r} in {model}", values)
            distinct.setdefault(column.tobytes(), factor)
    return list(distinct.values())


def _spans(factors: Array, series: Array) -> bool:
    """Say whether a series is a linear combination of some factors (T x K) and a constant."""
    column = series[:, None]
    centred_factors = factors - factors.mean(axis=0)
    centred_column = column - column.mean(axis=0)
    return len(overlap(centred_factors.T, centred_column.T).second_only) == 0


def are_twins(first: Array, second: Array) -> bool:
    """Say whether two series are the same, in the same units, but for rounding."""
    return bool(np.sum((first - second) ** 2) <= _TWIN_TOLERANCE * len(first) * first.var())
