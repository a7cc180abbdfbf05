"""Warnings about returns, factors and riskless rates that are not in the same units."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from ...core.linalg import Array
from ...errors import listing, warn
from .heuristics import (
    MAX_DECIMAL_LOSS,
    MIN_ROWS,
    PERCENT_DEVIATION,
    SAMPLED_ROWS,
    TRADED_CORRELATION,
    UNIT_RATIO,
    correlations,
    stride,
    thinned,
)
from .traded import has_traded_name

# A factor whose deviation is this small a share of its value is a constant, but for rounding.
_CONSTANT_TOLERANCE = 1e-12
# A factor is also traded if it moves with a single asset, such as a spread: above this
# correlation, and above this many standard errors of one.
_MIN_ASSET_CORRELATION = 0.55
_MIN_STANDARD_ERRORS = 2.75
# A series is in percent if more than this share of it would be losses of over 100% in decimals.
_IMPOSSIBLE_LOSS_SHARE = 0.02

# Options and coins move as much in decimals as bonds do in percent. They often lose this much, but
# never over 100%. A factor must then be further off their scale before it counts.
_HEAVY_LOSS = 0.3
_HEAVY_LOSS_SHARE = 0.1
_VOLATILE_UNIT_RATIO = 60

# What is subtracted is a riskless rate, and not a benchmark's return, if it is seldom negative.
_RATE_NONNEGATIVE_SHARE = 0.9
# A rate may be near 0 for years, so it is judged by its high values.
_RATE_QUANTILE = 0.9
# A riskless rate is smaller than a typical return, so several times one is in other units.
_MAX_RATE_RATIO = 3
# Beside returns that are plainly in percent, a rate of 0.1% to 2% a period is in decimals.
_PLAINLY_PERCENT_SIZE = 2
_DECIMAL_RATE_FLOOR, _DECIMAL_RATE_CEILING = 0.001, 0.02


def check_units(returns: Array, factors: Array, names: Sequence[Hashable]) -> None:
    """Warn when the factors that are traded are all about 100 times off the returns' scale.

    Other factors, such as consumption growth, may be in any units.
    """
    if len(returns) < MIN_ROWS or not factors.size:
        return
    factors = factors[:: stride(len(returns), SAMPLED_ROWS)]
    returns = thinned(returns)
    deviations = _column_deviations(returns, factors)
    if np.isnan(deviations.sum()):
        returns = np.where(np.isnan(returns), 0.0, returns)
        deviations = _column_deviations(returns, factors)
    nassets = returns.shape[1]
    asset_size = sorted(deviations[:nassets].tolist())[nassets // 2]  # the median, but quicker
    factor_sizes = deviations[nassets:]
    if asset_size <= PERCENT_DEVIATION and max(factor_sizes.tolist()) <= UNIT_RATIO * asset_size:
        return  # the usual case: everything is in decimals

    in_percent = asset_size > PERCENT_DEVIATION
    varies = factor_sizes > _CONSTANT_TOLERANCE * np.abs(factors[0])
    if in_percent:
        is_off_scale = varies & (asset_size > UNIT_RATIO * factor_sizes)
    else:
        is_off_scale = varies & (factor_sizes > UNIT_RATIO * asset_size)
    if not is_off_scale.any():
        return
    is_traded = _traded_factors(returns, factors, names, varies, in_percent)
    if in_percent and _may_be_volatile_decimals(returns):
        is_traded &= asset_size > _VOLATILE_UNIT_RATIO * factor_sizes
    if is_traded.any() and is_off_scale[is_traded].all():
        _warn_of_units([names[i] for i in np.flatnonzero(is_traded).tolist()], in_percent)


def _column_deviations(returns: Array, factors: Array) -> Array:
    """Return the standard deviations of the assets, and then of the factors.

    ``std`` has several times the overhead on a small table.
    """
    values = np.concatenate([returns, factors], axis=1)
    weights = np.full(len(values), 1 / len(values))
    return np.asarray(np.sqrt(weights @ (values - weights @ values) ** 2))


def _traded_factors(
    returns: Array, factors: Array, names: Sequence[Hashable], varies: Array, in_percent: bool
) -> Array:
    """Return a mask of the factors that are returns themselves, and so need the assets' units."""
    average_and_assets = np.column_stack([returns.mean(axis=1), returns])
    correlation = np.abs(correlations(average_and_assets, factors))
    moves_with_average = correlation[0] > TRADED_CORRELATION
    if moves_with_average.any():
        return np.asarray(moves_with_average)

    limit = max(_MIN_ASSET_CORRELATION, _MIN_STANDARD_ERRORS / np.sqrt(len(returns)))
    moves_with_an_asset = correlation.max(axis=0) > limit
    # A name is weaker evidence, so it counts only if the larger side cannot be in decimals.
    is_named_as_traded = np.array([has_traded_name(name) for name in names])
    if in_percent:
        impossible_share = np.mean(returns < -MAX_DECIMAL_LOSS)
    else:
        impossible_share = np.mean(factors < -MAX_DECIMAL_LOSS, axis=0)
    is_known_by_name = is_named_as_traded & (impossible_share > _IMPOSSIBLE_LOSS_SHARE)
    return np.asarray((moves_with_an_asset | is_known_by_name) & varies)


def _may_be_volatile_decimals(returns: Array) -> bool:
    """Say whether returns of the size of percent could be those of options or coins in decimals."""
    has_limited_liability = returns.min() >= -MAX_DECIMAL_LOSS
    return bool(has_limited_liability and np.mean(returns < -_HEAVY_LOSS) > _HEAVY_LOSS_SHARE)


def _warn_of_units(traded_names: list[Hashable], returns_in_percent: bool) -> None:
    return_units = "percent" if returns_in_percent else "decimals"
    factor_units = "decimals" if returns_in_percent else "percent"
    warn(
        f"The returns look like {return_units} but {listing(traded_names)} like {factor_units}. "
        "Nothing was rescaled. Put them in the same units, or the premia of traded factors "
        "cannot be compared with the returns or the zero-beta rate."
    )


def check_riskless_rate(returns: np.ndarray, rate: np.ndarray, name: str) -> None:
    """Warn when the rate subtracted from returns is on another scale than theirs."""
    returns = thinned(returns)
    returns = returns[np.isfinite(returns)]
    rate = rate[np.isfinite(rate)]
    if len(returns) < MIN_ROWS or not len(rate):
        return
    return_size = np.median(np.abs(returns))
    rate_sizes = np.abs(rate)
    is_riskless = np.mean(rate >= 0) > _RATE_NONNEGATIVE_SHARE
    level = np.quantile(rate_sizes, _RATE_QUANTILE if is_riskless else 0.5)
    if return_size > 0 and level > _MAX_RATE_RATIO * return_size:
        comparison = "larger"
        question = "Is it in percent or per year?"
    elif is_riskless and return_size > _PLAINLY_PERCENT_SIZE and _is_decimal_rate(rate_sizes):
        comparison = "smaller"
        question = "Is it in decimals, and they in percent?"
    else:
        return
    warn(
        f"{name!r} (about {level:.3g}) is far {comparison} than the returns (about "
        f"{return_size:.3g}). {question} Nothing was rescaled."
    )


def _is_decimal_rate(sizes: Array) -> bool:
    return bool(np.median(sizes) > _DECIMAL_RATE_FLOOR and sizes.max() < _DECIMAL_RATE_CEILING)
