"""Whether values can be returns and factors: the checks that every kind of sample calls.

The single checks are in ``codes.py``, ``odd_assets.py``, ``padding.py`` and ``units.py``.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from ...aliases import Labelled
from ...core.linalg import Array
from ...errors import warn
from .codes import CODE_CEILING, check_codes
from .heuristics import MIN_ROWS, SAMPLED_COLUMNS, TRADED_CORRELATION, correlations, stride
from .long import Layout
from .odd_assets import INDEX_FLOOR, AssetColumns, AssetNames, is_price
from .padding import check_padding
from .units import check_units

# NumPy is slow to reduce short rows, so several are laid end to end, up to this length.
_FAST_ROW_LENGTH = 2048

# Dates are shifted if no factor moves with the returns of its own period, but one moves closely
# with those of the period beside it. That is refused outright, so it takes more rows than a
# warning does, and a wide margin between the two correlations.
_MIN_ROWS_FOR_SHIFT = 24
_MAX_SAME_PERIOD_CORRELATION = 0.4
_MIN_SHIFTED_CORRELATION = 0.75

# A long table is judged by this many entities, so that it is never widened whole.
_SAMPLED_ENTITIES = 32
# Prices and units show in every entity, but padding only in some, so it takes more of them.
_ENTITIES_FOR_PADDING = 200

# Only a column that starts with this many whole numbers is read in full, as a possible counter.
_COUNTER_HEAD = 8
# With fewer distinct values, a sorted column may be a dummy or the number of a regime.
_MIN_COUNTER_VALUES = 5


def check_variables(variables: Mapping[str, Labelled], rows: Array | slice = slice(None)) -> bool:
    """Warn of missing-value codes in a formula's variables, and say whether there are any.

    It looks at the variables and not at the formula's values, since "returns - rf" would disguise
    the codes.
    """
    has_codes = False
    for name, variable in variables.items():
        values = variable.to_numpy()
        if values.dtype.kind in "fi" and np.fmin.reduce(values, None, initial=0) < CODE_CEILING:
            names = variable.columns if variable.ndim == 2 else [name]
            if check_codes(values[rows], names):
                has_codes = True
    return has_codes


def check_values(
    returns: Array,
    assets: AssetNames,
    factors: Array,
    names: Sequence[Hashable],
    *,
    coded: bool | None = None,
    costs: bool = False,
    extremes: tuple[Array, Array] | None = None,
    span: tuple[float, float] = (-np.inf, np.inf),
    unsubtracted: Array | None = None,
) -> None:
    """Warn of what cannot be returns (T x N, with NaN for gaps) or their factors.

    The first fault ends the search, since it would mislead the checks after it.

    ``coded`` is the answer of ``check_variables``, if that has looked. With ``costs``, gross and
    excess returns may stand together. A caller that knows each column's ``extremes``, or the
    ``span`` of all the returns, passes them to save a pass over the data. ``unsubtracted`` are
    the returns before a formula subtracted a riskless rate, which would disguise padding.
    """
    if _are_ordinary_returns(returns, span):
        if coded is None and factors.size and factors.min() < CODE_CEILING:
            coded = check_codes(factors, names)
        if coded or len(returns) < MIN_ROWS:
            return
    else:
        low, high = column_extremes(returns) if extremes is None else extremes
        if coded is None:
            returns_are_coded = check_codes(returns, assets, np.fmin(low, 0))
            factors_are_coded = check_codes(factors, names)
            coded = returns_are_coded or factors_are_coded
        if coded or len(returns) < MIN_ROWS:
            return
        if AssetColumns(returns, assets, low, high).check(costs):
            return
    check_units(returns, factors, names)
    _check_factor_prices(returns, factors, names)
    check_padding(returns if unsubtracted is None else unsubtracted, assets)


def _are_ordinary_returns(returns: Array, span: tuple[float, float]) -> bool:
    """Say whether the span and the first row alone show that no asset needs a closer look."""
    low, high = span
    # Decimals under 100% hold no code, price or gross return.
    if not (low >= CODE_CEILING and high < 1):
        return False
    first_row = returns[0]
    if np.isnan(first_row.sum()):
        return False
    # Columns that differ in one row repeat no other, and a single repeat earns no warning.
    possible_repeats = len(first_row) - len(set(first_row.tolist()))
    return possible_repeats <= 1


def column_extremes(values: Array, skip_gaps: bool = True) -> tuple[Array, Array]:
    """Return each column's minimum and maximum. Without ``skip_gaps``, a NaN makes them NaN."""
    if skip_gaps:
        return _reduce_columns(np.fmin, values), _reduce_columns(np.fmax, values)
    return _reduce_columns(np.minimum, values), _reduce_columns(np.maximum, values)


def _reduce_columns(operation: np.ufunc, values: Array) -> Array:
    """Return ``operation.reduce(values)``, faster when the rows are short."""
    height, width = values.shape
    rows_joined = min(_FAST_ROW_LENGTH // width, height) if values.flags.c_contiguous else 1
    if rows_joined < 2:
        return np.asarray(operation.reduce(values))
    end = height // rows_joined * rows_joined
    long_rows = values[:end].reshape(-1, rows_joined * width)
    partial = operation.reduce(long_rows).reshape(rows_joined, width)
    return np.asarray(operation.reduce(np.concatenate([partial, values[end:]])))


def _average_asset(returns: Array) -> Array:
    """Return the mean return (T x 1) of a sample of the assets, with 0 for a gap."""
    sampled = np.nan_to_num(returns[:, :: stride(returns.shape[1], SAMPLED_COLUMNS)])
    return np.asarray(sampled.mean(axis=1, keepdims=True))


def _check_factor_prices(returns: Array, factors: Array, names: Sequence[Hashable]) -> None:
    """Warn of a factor that is the price of a traded portfolio.

    A level may be meant as a factor, but not one whose changes are the assets' own returns.
    """
    for position, first_value in enumerate(factors[0].tolist()):
        factor = factors[:, position]
        # The first value rules out ordinary factors without a pass over the data.
        if first_value > INDEX_FLOOR and factor.min() > 0 and is_price(factor):
            growth = (factor[1:] / factor[:-1])[:, None]
            if correlations(_average_asset(returns[1:]), growth)[0, 0] > TRADED_CORRELATION:
                warn(
                    f"The factor {str(names[position])!r} looks like a price: its changes move "
                    "with the assets' returns. Turn prices into returns with .pct_change()."
                )


def refuse_shifted(returns: Array, factors: Array, names: Sequence[str]) -> None:
    """Refuse a factor that moves with the returns only a period later or sooner.

    This is the last guard against dates that have lost their time zone.
    """
    unlagged = [position for position, name in enumerate(names) if "lag" not in name.lower()]
    if len(returns) < _MIN_ROWS_FOR_SHIFT or not unlagged:
        return
    average = _average_asset(returns)
    if np.abs(correlations(average, factors)).max() > _MAX_SAME_PERIOD_CORRELATION:
        return
    correlations_by_period = {
        "next": correlations(average[:-1], factors[1:, unlagged])[0],
        "previous": correlations(average[1:], factors[:-1, unlagged])[0],
    }
    for period, correlation in correlations_by_period.items():
        if correlation.max() > _MIN_SHIFTED_CORRELATION:
            name = names[unlagged[correlation.argmax()]]
            raise ValueError(
                f"The returns move with the {period} period's {name!r}, and not with their own "
                "period's. Some dates have times of day, so they are probably in another time "
                "zone than their market's. Convert them, or index by period."
            )


def check_response(values: Array, name: str, keys: Layout) -> None:
    """Warn of prices or mixed units in a long table's response, from its longest-lived entities."""
    entities = _longest_lived(keys)
    if not len(entities):
        return
    wide = _widen_entities(values, keys, entities)
    labels = [f"{name} of {entity}" for entity in keys.entities[entities]]
    columns = AssetColumns(wide, labels, *column_extremes(wide))
    if not columns.check_prices():
        columns.check_scales(with_repeats=False)


def check_padded_response(values: Array, name: str, keys: Layout) -> None:
    """Warn of padding in a long table's response. Padded entities are among the longest-lived."""
    entities = _longest_lived(keys, _ENTITIES_FOR_PADDING)
    if not len(entities):
        return
    wide = _widen_entities(values, keys, entities)
    low, high = column_extremes(wide)
    # A response need not be a return. A dummy or a dividend may well be 0 for years.
    is_return = (low < 0) & (high > 0)
    labels = [f"{name} of {entity}" for entity in keys.entities[entities[is_return]]]
    check_padding(wide[:, is_return], labels)


def _longest_lived(keys: Layout, count: int = _SAMPLED_ENTITIES) -> Array:
    """Return the codes of up to ``count`` entities with the most rows, if those are enough."""
    rows_per_entity = np.bincount(keys.entity_codes)
    longest_lived = np.sort(np.argsort(-rows_per_entity, kind="stable")[:count])
    return np.asarray(longest_lived[rows_per_entity[longest_lived] >= MIN_ROWS])


def _widen_entities(values: Array, keys: Layout, entities: Array) -> Array:
    """Return the values of some entities, given by their codes, as dates x entities."""
    column_of_entity = np.full(len(keys.entities), -1)
    column_of_entity[entities] = np.arange(len(entities))
    column_of_row = column_of_entity[keys.entity_codes]
    rows = np.flatnonzero(column_of_row >= 0)
    wide = np.full((len(keys.dates), len(entities)), np.nan)
    wide[keys.date_codes[rows], column_of_row[rows]] = values[rows]
    return wide


def check_counters(values: np.ndarray, names: Sequence[Hashable]) -> None:
    """Warn of columns of sorted whole numbers: dates or row numbers that were taken for data."""
    if len(values) <= _COUNTER_HEAD:
        return
    if (values[0] % 1).all():
        return  # the usual case: the first row holds no whole number
    starts_whole = (values[:_COUNTER_HEAD] % 1 == 0).all(axis=0)
    for position in np.flatnonzero(starts_whole).tolist():
        column = values[:, position]
        if _is_counter(column):
            warn(
                f"{str(names[position])!r} runs from {column[0]:.0f} to {column[-1]:.0f} in "
                "whole numbers, like dates or row numbers, but is being used as data. Make it "
                "the index, or drop it."
            )


def _is_counter(column: Array) -> bool:
    has_fractions = (column % 1).any()
    if has_fractions or len(np.unique(column)) < _MIN_COUNTER_VALUES:
        return False
    steps = np.diff(column)
    return bool((steps >= 0).all() or (steps <= 0).all())
