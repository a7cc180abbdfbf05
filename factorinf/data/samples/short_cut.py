"""A short cut for the common case: complete columns of floats on one regular calendar.

It saves time by avoiding patsy and pandas' lookups. Each ``from_`` function gives exactly the
sample that the general route in ``from_wide`` gives. Or it returns None, which leaves the input,
and every message about it, to that route.

Every small fit passes through here: add no pandas call, copy or pass over the data.
"""

from __future__ import annotations

import keyword
import math
import re
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...aliases import Tabular
from ...core.linalg import Array
from ..dates.regular import regular_calendar
from ..dates.selection import rows_between
from ..formulas.captured import Captured
from ..inputs.codes import CODE_CEILING
from ..inputs.suspicious import check_counters, check_values, column_extremes
from ..inputs.units import check_riskless_rate
from .sample import COPY_LIMIT, Sample, blocks_of

# A name, or Q() of text without escapes or the signs that the general route reads as syntax.
# The three groups are the name in Q('...'), in Q("...") and on its own.
_NAME = r"""(?:Q\('([\w %&./-]+)'\)|Q\("([\w %&./-]+)"\)|([A-Za-z][A-Za-z0-9_]*))"""
_SUM = rf"{_NAME}(?: *\+ *{_NAME})*"
_FORMULA = re.compile(
    rf" *(?P<assets>{_SUM})(?: *- *(?P<rate>{_NAME}))?"
    rf" *~ *(?P<factors>{_SUM})(?P<no_intercept> *- *1)? *"
)
# A formula with more names goes the general route, which enforces the limits on its size.
_MAX_NAMES = 200
# Up to this many entries, it is quicker to convert a whole frame than to choose columns from it.
_SMALL_FRAME = 100_000
_FLOAT = np.dtype(float)

# Arrays have no dates, and fits of the same length can share the index that numbers their rows.
_row_numbers = lru_cache(maxsize=8)(pd.RangeIndex)


def from_arrays(
    endog: Array, exog: Array, factor_names: list[str], costs: bool, allow_gaps: bool
) -> Sample | None:
    """Return the sample of two numeric arrays of the same length. Large returns are not copied.

    All the values must be finite, but with ``allow_gaps`` a return may be NaN.
    """
    if endog.dtype.kind not in "fiu" or exog.dtype.kind not in "fiu":
        return None
    if allow_gaps and _has_empty_row(endog):
        return None
    is_large = endog.size > COPY_LIMIT
    # The columns' extremes are found once, for both the test of finite values and later checks.
    extremes = column_extremes(endog, allow_gaps) if allow_gaps or is_large else None
    returns = endog.astype(float, copy=not is_large)
    factors = exog.astype(float)
    span = _span_if_finite(returns, factors, extremes)
    if span is None:
        return None

    rows = _row_numbers(len(returns)).view()
    sample = Sample(returns, factors, factor_names, asset_names=None, dates=rows, index=rows)
    if not allow_gaps:
        _mark_balanced(sample)
    check_values(returns, None, factors, factor_names, span=span, costs=costs, extremes=extremes)
    return sample


def _has_empty_row(returns: Array) -> bool:
    """Return whether some period has no asset at all."""
    candidates = returns[np.isnan(returns[:, 0])]
    # fmax skips NaN, so it gives NaN only for a row without any return.
    return bool(np.isnan(np.fmax.reduce(candidates, axis=1)).any())


def _span_if_finite(
    returns: Array, factors: Array, extremes: tuple[Array, Array] | None = None
) -> tuple[float, float] | None:
    """Return the lowest and the highest return; or None, unless they and all factors are finite."""
    if extremes is None:
        lowest, highest = returns.min(), returns.max()
    else:
        column_lows, column_highs = extremes
        lowest, highest = column_lows.min(), column_highs.max()
    # NaN fails both comparisons.
    if -np.inf < lowest and highest < np.inf and np.isfinite(factors).all():
        return lowest, highest
    return None


def _mark_balanced(sample: Sample) -> None:
    """Fill in the cached ``is_balanced``, which would otherwise take a pass over the returns."""
    vars(sample)["is_balanced"] = True


def from_frames(endog: Tabular, exog: Tabular, costs: bool) -> Sample | None:
    """Return the sample of a frame of returns and a frame or series of factors, on equal dates."""
    if not (isinstance(endog, pd.DataFrame) and isinstance(exog, pd.DataFrame | pd.Series)):
        return None
    factor_frame: pd.DataFrame = exog
    if exog.ndim == 1:
        factor_frame = exog.to_frame("x1" if exog.name is None else exog.name)
    # Equal labels give the very same calendar object.
    dates = regular_calendar(endog.index)
    if regular_calendar(factor_frame.index) is not dates or dates is None:
        return None
    if not (_are_plain_names(endog.columns) and _are_plain_names(factor_frame.columns)):
        return None
    returns = _values_if_floats(endog)
    factors = _values_if_floats(factor_frame)
    if returns is None or factors is None:
        return None

    # Large returns keep the frame's layout ("K"), since transposing it is slow.
    returns = np.array(returns, order="K" if returns.size > COPY_LIMIT else "C")
    factors = np.array(factors, order="C")
    span = _span_if_finite(returns, factors)
    if span is None:
        return None

    # The indexes are views, so that renaming one elsewhere does not rename the sample's.
    assets = endog.columns.view()
    factor_names = factor_frame.columns.tolist()
    check_counters(returns, assets)
    check_counters(factors, factor_names)
    index = endog.index[np.arange(len(dates))]  # picked by position, as in the general route
    sample = Sample(returns, factors, factor_names, assets, dates.view(), index)
    _mark_balanced(sample)
    check_values(returns, assets, factors, factor_names, span=span, costs=costs)
    return sample


def _are_plain_names(labels: pd.Index) -> bool:
    return labels.name is None and labels.inferred_type == "string" and labels.is_unique


def _values_if_floats(frame: pd.DataFrame) -> Array | None:
    """Return a frame's values if they convert to NumPy's floats."""
    # One row shows the type, without converting a large table of mixed ones.
    if math.prod(frame.shape) > COPY_LIMIT and frame.iloc[:1].to_numpy().dtype != _FLOAT:
        return None
    values: Array = frame.to_numpy()
    return values if values.dtype == _FLOAT else None


def from_formula(
    text: object, data: object, subset: object, costs: bool
) -> tuple[Sample, bool] | None:
    """Return the sample of a formula of plain names, and whether it keeps its intercept.

    The fullest form that it takes is ``a + b - rf ~ mkt + Q("x y") - 1``.
    """
    if not isinstance(text, str) or not isinstance(data, pd.DataFrame) or data.columns.nlevels > 2:
        return None
    formula = _parse(text)
    if formula is None:
        return None
    calendar = regular_calendar(data.index)
    if calendar is None:
        return None
    columns = _read_columns(formula, data)
    if columns is None:
        return None
    rows = _selected_rows(calendar, subset)
    if rows is None:
        return None

    returns = np.array(columns.returns[rows], order="C")
    unsubtracted = returns
    if columns.rate is not None:
        check_riskless_rate(columns.returns, columns.rate, str(formula.rate))
        returns = returns - columns.rate[rows, None]
    factors = np.array(columns.factors[rows], order="C")
    span = _span_if_finite(returns, factors)
    if span is None:
        return None

    dates = calendar.view()  # the calendar itself is shared between fits
    history = {
        name: pd.Series(column, dates, name=name, copy=True)
        for name, column in zip(formula.factors, columns.factors.T)
    }
    assets = pd.Index(columns.assets.labels, tupleize_cols=False)
    check_counters(returns, assets)
    check_counters(factors, formula.factors)
    sample = Sample(
        returns=returns,
        factors=factors,
        factor_names=formula.factors,
        asset_names=assets,
        dates=dates[rows],
        index=data.index[rows],
        formula=text,
        history=history,
        captured=Captured(),
        asset_blocks=blocks_of(columns.assets.origins),
    )
    _mark_balanced(sample)
    check_values(
        returns,
        assets,
        factors,
        formula.factors,
        span=span,
        coded=False,
        costs=costs,
        unsubtracted=unsubtracted,
    )
    return sample, formula.intercept


class _PlainFormula(NamedTuple):
    """The names in ``a + b - rf ~ mkt + smb``."""

    assets: list[str]  # each is one column, or a block of them
    rate: str | None
    factors: list[str]
    intercept: bool


def _parse(text: str) -> _PlainFormula | None:
    """Return the parts of a formula, if it only lists distinct names."""
    match = _FORMULA.fullmatch(text)
    if match is None:
        return None
    assets = _names_in(match["assets"])
    factors = _names_in(match["factors"])
    names = assets + factors
    rate = None
    if match["rate"] is not None:
        [rate] = _names_in(match["rate"])
        names.append(rate)
    if len(set(names)) < len(names) or len(names) > _MAX_NAMES:
        return None
    # These may be syntax and not columns, which the general route can tell.
    if any(map(keyword.iskeyword, names)) or "Q" in names:
        return None
    return _PlainFormula(assets, rate, factors, intercept=match["no_intercept"] is None)


def _names_in(text: str) -> list[str]:
    # Only one of the three groups of each match is not empty.
    return ["".join(groups) for groups in re.findall(_NAME, text)]


class _AssetColumns(NamedTuple):
    """For each asset: its position in the frame, its label, and the name that selected it."""

    positions: list[int]
    labels: list[Hashable]
    origins: list[str]


class _Columns(NamedTuple):
    """A plain formula's values on all the dates of the frame."""

    assets: _AssetColumns
    returns: Array
    rate: Array | None
    factors: Array


def _read_columns(formula: _PlainFormula, frame: pd.DataFrame) -> _Columns | None:
    """Return a formula's columns, if the frame has them all as finite floats without codes."""
    finder = _ColumnFinder(frame.columns)
    assets = finder.assets(formula.assets)
    if assets is None:
        return None
    series_names = formula.factors
    if formula.rate is not None:
        if formula.rate in assets.labels:
            return None
        series_names = [formula.rate, *formula.factors]

    positions = list(assets.positions)
    for name in series_names:
        position = finder.single_column(name)
        if position is None:
            return None
        positions.append(position)
    values = _take_if_floats(frame, positions)
    # A value below CODE_CEILING may be a code for a missing one, such as -99.99.
    if values is None or not CODE_CEILING <= values.min() <= values.max() < np.inf:
        return None

    nassets = len(assets.positions)
    return _Columns(
        assets,
        returns=values[:, :nassets],
        rate=None if formula.rate is None else values[:, nassets],
        factors=values[:, -len(formula.factors) :],
    )


class _ColumnFinder:
    """Finds the positions of a frame's variables, each of which is one column or a block.

    With two levels of labels, a block's columns are ("returns", "S1V1") and so on, and a single
    column is ("mkt", ""). With one level, every inner label counts as "".
    """

    def __init__(self, columns: pd.Index) -> None:
        labels = columns.tolist()
        self._inner_labels: Sequence[Hashable]
        if columns.nlevels == 2:
            names = [outer for outer, _ in labels]
            self._inner_labels = [inner for _, inner in labels]
        else:
            names = labels
            self._inner_labels = [""] * len(labels)
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(names):
            self._positions.setdefault(name, []).append(position)

    def single_column(self, name: str) -> int | None:
        """Return the position of a variable, if it is exactly one column and not a block."""
        positions = self._positions.get(name, [])
        if len(positions) == 1 and self._inner_labels[positions[0]] == "":
            return positions[0]
        return None

    def assets(self, names: list[str]) -> _AssetColumns | None:
        """Return the columns of a left side's variables, if each has a label of its own."""
        assets = _AssetColumns(positions=[], labels=[], origins=[])
        for name in names:
            positions = self._positions.get(name, [])
            labels = [self._inner_labels[position] for position in positions]
            if self.single_column(name) is not None:
                labels = [name]
            elif len(labels) < 2 or "" in labels:
                return None
            assets.positions.extend(positions)
            assets.labels.extend(labels)
            assets.origins.extend([name] * len(positions))
        return assets if len(set(assets.labels)) == len(assets.labels) else None


def _take_if_floats(frame: pd.DataFrame, positions: list[int]) -> Array | None:
    """Return some columns of a frame, if they all hold NumPy's floats."""
    if math.prod(frame.shape) <= _SMALL_FRAME and set(frame.dtypes.tolist()) == {_FLOAT}:
        return np.asarray(frame.to_numpy()[:, positions])
    chosen = frame.take(positions, axis=1)
    return chosen.to_numpy() if set(chosen.dtypes.tolist()) == {_FLOAT} else None


def _selected_rows(dates: pd.Index, subset: object) -> Array | None:
    """Return the positions of the dates in ``subset``, if that is None or a plain slice."""
    if subset is None:
        return np.arange(len(dates))
    if not isinstance(subset, slice) or subset.step is not None:
        return None
    rows = np.flatnonzero(rows_between(dates, subset.start, subset.stop))
    return rows if len(rows) else None
