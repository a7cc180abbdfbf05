"""The common case, without pandas' lookups or patsy: complete columns of floats on one calendar.

Each function gives exactly the sample that the general route gives, or None to leave the input,
with every message about it, to that route.
"""

from __future__ import annotations

import keyword
import math
import re
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ...aliases import Tabular
from ...core.linalg import Array
from ..dates.regular import regular_calendar
from ..dates.selection import rows_between
from ..formulas.captured import Captured
from ..inputs.codes import LOWEST_PLAIN
from ..inputs.suspicious import check_counters, check_values, column_extremes
from ..inputs.units import check_riskless_rate
from .sample import COPY_LIMIT, Sample, blocks_of

# A name, or Q() of text without escapes or the signs that the general route reads as syntax.
_NAME = r"""(?:Q\('([\w %&./-]+)'\)|Q\("([\w %&./-]+)"\)|([A-Za-z][A-Za-z0-9_]*))"""
_SUM = rf"{_NAME}(?: *\+ *{_NAME})*"
_FORMULA = re.compile(
    rf" *(?P<left>{_SUM})(?: *- *(?P<rate>{_NAME}))? *~ *(?P<right>{_SUM})(?P<origin> *- *1)? *"
)
_MOST_TERMS = 200
_SMALL = 100_000  # entries, which are quicker to convert than to choose from
_FLOAT = np.dtype(float)


_numbered = lru_cache(maxsize=8)(pd.RangeIndex)


def from_arrays(
    endog: Array, exog: Array, names: list[str], costs: bool, gaps: bool
) -> Sample | None:
    """Finite arrays, or ones with ``gaps``. Large returns are not copied."""
    if endog.dtype.kind not in "fiu" or exog.dtype.kind not in "fiu":
        return None
    extremes = column_extremes(endog, gaps) if gaps or endog.size > COPY_LIMIT else None
    if gaps and np.isnan(np.fmax.reduce(endog[np.isnan(endog[:, 0])], axis=1)).any():
        return None  # some period has no asset
    returns = endog.astype(float, copy=endog.size <= COPY_LIMIT)
    rows = _numbered(len(returns)).view()
    parts = returns, exog.astype(float), names, None, rows, rows
    return _checked(parts, {}, not gaps, costs=costs, extremes=extremes)


def _checked(
    parts: tuple[Any, ...], origin: dict[str, Any], is_balanced: bool, **known: Any
) -> Sample | None:
    returns, factors, names, assets = parts[:4]
    low, high = known.get("extremes") or (returns, returns)
    span = low.min(), high.max()
    if not (-np.inf < span[0] and span[1] < np.inf and np.isfinite(factors).all()):
        return None
    if assets is not None:
        check_counters(returns, assets)
        check_counters(factors, names)
    sample = Sample(*parts, **origin)
    if is_balanced:
        vars(sample)["is_balanced"] = True  # known already, which saves a pass
    check_values(returns, assets, factors, names, span=span, **known)
    return sample


def _floats(frame: pd.DataFrame) -> Array | None:
    """The values, if every column holds NumPy's floats."""
    # The types of one row say so, without converting a table of mixed ones.
    if math.prod(frame.shape) > COPY_LIMIT and frame.iloc[:1].to_numpy().dtype != _FLOAT:
        return None
    values: Array = frame.to_numpy()
    return values if values.dtype == _FLOAT else None


def _are_names(labels: pd.Index) -> bool:
    return labels.name is None and labels.inferred_type == "string" and labels.is_unique


def from_frames(endog: Tabular, exog: Tabular, costs: bool) -> Sample | None:
    if not (isinstance(endog, pd.DataFrame) and isinstance(exog, pd.DataFrame | pd.Series)):
        return None
    table: pd.DataFrame = exog
    if exog.ndim == 1:
        table = exog.to_frame("x1" if exog.name is None else exog.name)
    return _from_frames(endog, table, costs)


def _from_frames(endog: pd.DataFrame, exog: pd.DataFrame, costs: bool) -> Sample | None:
    dates = regular_calendar(endog.index)
    if regular_calendar(exog.index) is not dates or dates is None:
        return None
    if not (_are_names(endog.columns) and _are_names(exog.columns)):
        return None
    returns, factors = _floats(endog), _floats(exog)
    if returns is None or factors is None:
        return None
    # Transposing a large frame's layout is slow.
    returns = np.array(returns, order="K" if returns.size > COPY_LIMIT else "C")
    names, assets = exog.columns.tolist(), endog.columns.view()
    parts = (
        returns,
        np.array(factors, order="C"),
        names,
        assets,
        dates.view(),
        endog.index[np.arange(len(dates))],
    )
    return _checked(parts, {}, True, costs=costs)


def _names(text: str | None) -> list[str]:
    return ["".join(found) for found in re.findall(_NAME, text or "")]


class _Table:
    """Where each variable of a frame stands: one column, or the run of a block."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame, self.places = frame, dict[str, list[int]]()
        self.is_nested = frame.columns.nlevels == 2
        labels = frame.columns.tolist()
        self.inner: Sequence[Hashable] = [own[1] if self.is_nested else "" for own in labels]
        for place, label in enumerate(labels):
            self.places.setdefault(label[0] if self.is_nested else label, []).append(place)

    def single(self, name: str) -> int | None:
        places = self.places.get(name, [])
        return places[0] if len(places) == 1 and self.inner[places[0]] == "" else None

    def assets(self, names: list[str]) -> tuple[list[int], list[Hashable]] | None:
        places: list[int] = []
        labels: list[Hashable] = []
        for name in names:
            own = self.places.get(name, [])
            inner = [self.inner[place] for place in own]
            if self.single(name) is None and (len(own) < 2 or "" in inner):
                return None
            places, labels = places + own, labels + (inner if len(own) > 1 else [name])
        return (places, labels) if len(set(labels)) == len(labels) else None

    def values(self, places: list[int]) -> Array | None:
        if math.prod(self.frame.shape) <= _SMALL and set(self.frame.dtypes.tolist()) == {_FLOAT}:
            return np.asarray(self.frame.to_numpy()[:, places])
        chosen = self.frame.take(places, axis=1)
        return chosen.to_numpy() if set(chosen.dtypes.tolist()) == {_FLOAT} else None


def _rows(dates: pd.Index, subset: object) -> Array | None:
    if subset is None:
        return np.arange(len(dates))
    if not isinstance(subset, slice) or subset.step is not None:
        return None
    chosen = np.flatnonzero(rows_between(dates, subset.start, subset.stop))
    return chosen if len(chosen) else None


def from_formula(
    text: object, data: object, subset: object, costs: bool
) -> tuple[Sample, bool] | None:
    """For sums of names, as in ``a + b - rf ~ mkt + Q("x y") - 1``; with its intercept."""
    found = _FORMULA.fullmatch(text) if isinstance(text, str) else None
    if found is None or not isinstance(data, pd.DataFrame) or data.columns.nlevels > 2:
        return None
    left, rate, right = (_names(found[part]) for part in ("left", "rate", "right"))
    named, dates = [*left, *rate, *right], regular_calendar(data.index)
    if dates is None or len(set(named)) < len(named) or len(named) > _MOST_TERMS:
        return None
    if any(map(keyword.iskeyword, named)) or "Q" in named:
        return None
    table = _Table(data)
    assets, singles = table.assets(left), [table.single(name) for name in (*rate, *right)]
    if assets is None or None in singles or not set(rate).isdisjoint(assets[1]):
        return None
    values = table.values([*assets[0], *singles])  # type: ignore[list-item]
    if values is None or not LOWEST_PLAIN <= values.min() <= values.max() < np.inf:
        return None
    rows = _rows(dates, subset)
    if rows is None:
        return None
    count, dates = len(assets[0]), dates.view()
    returns = np.array(values[rows, :count], order="C")
    factors = values[:, count + len(rate) :]
    if rate:
        check_riskless_rate(values[:, :count], values[:, count], rate[0])
        returns -= values[rows, count, None]
    history = {
        name: pd.Series(own, dates, name=name, copy=True) for name, own in zip(right, factors.T)
    }
    labels = pd.Index(assets[1], tupleize_cols=False)
    origin = {"formula": text, "history": history, "captured": Captured()}
    origin["asset_blocks"] = blocks_of([name for name in left for _ in table.places[name]])
    parts = (
        returns,
        np.array(factors[rows], order="C"),
        right,
        labels,
        dates[rows],
        data.index[rows],
    )
    sample = _checked(parts, origin, True, coded=False, costs=costs)
    return None if sample is None else (sample, not found["origin"])
