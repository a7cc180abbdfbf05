"""Warnings about returns, factors and riskless rates that are not in the same units."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

import numpy as np

from ...core.linalg import Array
from ...errors import listing, warn
from .codes import thinned

_TRADED = re.compile(
    r"(r_)?(mkt|market|rm)([-_ ]?rf)?|smb|hml|rmw|cma|mom|umd|wml|r_(me|ia|roe|eg)", re.IGNORECASE
)


def correlations(first: Array, second: Array) -> Array:
    """Between the columns of two tables; 0 for a constant column."""
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    sizes = np.sqrt(np.outer((first * first).sum(axis=0), (second * second).sum(axis=0)))
    return np.asarray(first.T @ second / np.where(sizes > 0, sizes, np.inf))


def _deviations(values: Array) -> Array:
    """``std``, at a fraction of its overhead on a small table."""
    weights = np.full(len(values), 1 / len(values))
    return np.asarray(np.sqrt(weights @ (values - weights @ values) ** 2))


def check_units(returns: Array, factors: Array, names: Sequence[Hashable]) -> None:
    """Warn when the factors that are traded are all about 100 times off the returns' scale."""
    if len(returns) < 12 or not factors.size:
        return
    factors, some = factors[:: max(1, len(returns) // 100)], thinned(returns)
    spreads = _deviations(np.concatenate([some, factors], axis=1))
    if np.isnan(spreads.sum()):
        some = np.where(np.isnan(some), 0.0, some)
        spreads = _deviations(np.concatenate([some, factors], axis=1))
    count = some.shape[1]
    size, sizes = sorted(spreads[:count].tolist())[count // 2], spreads[count:]
    if size <= 0.3 and max(sizes.tolist()) <= 25 * size:
        return
    in_percent, varies = size > 0.3, sizes > 1e-12 * np.abs(factors[0])
    off = varies & (size > 25 * sizes if in_percent else 25 * size < sizes)
    if not off.any():
        return
    # Only a traded factor moves this closely with the average asset, or with a spread.
    ties = np.abs(correlations(np.column_stack([some.mean(axis=1), some]), factors))
    traded = ties[0] > 0.7
    # Options and coins move as much in decimals as bonds do in percent, but cannot lose 100%.
    loses = np.mean(some < -1.05) > 0.02 if in_percent else np.mean(factors < -1.05, axis=0) > 0.02
    if not traded.any():
        named = np.array([bool(_TRADED.fullmatch(str(name))) for name in names])
        tied = ties.max(axis=0) > max(0.55, 2.75 / np.sqrt(len(some)))
        traded = (tied | (named & loses)) & varies
    if in_percent and not loses and some.min() >= -1.05 and np.mean(some < -0.3) > 0.1:
        traded &= size > 60 * sizes
    if not traded.any() or not off[traded].all():
        return
    ours, theirs = ("percent", "decimals") if in_percent else ("decimals", "percent")
    which = listing(names[i] for i in np.flatnonzero(traded).tolist())
    warn(
        f"The returns look like {ours} but {which} like {theirs}. "
        "Nothing was rescaled. Put them in the same units, or the premia of traded factors "
        "cannot be compared with the returns or the zero-beta rate."
    )


def check_riskless_rate(returns: np.ndarray, rate: np.ndarray, name: str) -> None:
    """Warn when the rate subtracted from returns is on another scale than theirs."""
    returns, rate = thinned(returns), rate[np.isfinite(rate)]
    returns = returns[np.isfinite(returns)]
    if len(returns) < 12 or not len(rate):
        return
    typical, sizes = np.median(np.abs(returns)), np.abs(rate)
    # A rate may be near 0 for years, so it is judged by its high values.
    is_rate = np.mean(rate >= 0) > 0.9
    level = np.quantile(sizes, 0.9 if is_rate else 0.5)
    if typical > 0 and level > 3 * typical:
        guess = "larger than the returns (about {:.3g}). Is it in percent or per year"
    elif is_rate and typical > 2 and np.median(sizes) > 0.001 and sizes.max() < 0.02:
        guess = "smaller than the returns (about {:.3g}). Is it in decimals, and they in percent"
    else:
        return
    warn(f"{name!r} (about {level:.3g}) is far {guess.format(typical)}? Nothing was rescaled.")
