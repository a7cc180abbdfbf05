"""Whether many assets' residuals, taken together, are serially correlated or skewed.

Either fault distorts each t-ratio only a little, but a test of N alphas adds up N distortions. So
both measures pool the assets, and their z-ratios allow for correlation between assets and for fat
tails. Both are ours.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..linalg import Array
from ..moments import Moments
from .zero_alphas import column_squares

# The assets whose skewness is computed at once, which keeps the work in the cache.
_ASSETS_AT_ONCE = 256


class Pooled(NamedTuple):
    """A measure averaged over the assets, and its ratio to its standard error."""

    value: float
    z_ratio: float


def pooled_autocorrelation(data: Moments) -> Pooled:
    """Return the residuals' mean first-order autocorrelation, less what fitting alone gives.

    For i.i.d. normal errors, residuals u scaled to length 1 have ``E[u u'] = M / (T - K - 1)``,
    where M is the matrix that turns returns into residuals.
    """
    residuals = data.residuals
    weights = 1 / (data.nassets * column_squares(residuals))
    products = np.einsum("tn,tn,n->t", residuals[1:], residuals[:-1], weights)
    factors = data.factors
    shared_leverage = 1 + (factors[:, 1:] * data.solve_factor_cov(factors[:, :-1])).sum(axis=0)
    products += shared_leverage / data.nobs / (data.nobs - data.nfactors - 1)
    return _pooled(products.sum(), variance=len(products) * products.var())


def pooled_squared_skewness(data: Moments) -> Pooled:
    """Return an estimate of the mean squared skewness, to which skews of either sign add.

    It averages each asset's skewness in the first half of the sample times that in the second.
    The halves are fitted apart, so for symmetric errors the mean is 0, however fat their tails.
    """
    middle = data.nobs // 2
    early = _skewness_series(data, slice(None, middle))
    late = _skewness_series(data, slice(middle, None))
    total = early.sum(axis=0) @ late.sum(axis=0)
    # The variance of the total if each date's residuals were given a random sign. The two forms are
    # equal, and each has the smaller matrices in its case.
    if data.nassets < middle:
        variance = ((early.T @ early) * (late.T @ late)).sum()
    else:
        variance = ((early @ late.T) ** 2).sum()
    count = data.nassets * len(early) * len(late)
    return _pooled(total / count, variance / count**2)


def _skewness_series(data: Moments, rows: slice) -> Array:
    """Return ``z^3 - 3 z``, whose mean is the skewness, for some rows' standardised residuals."""
    factors = data.factors.T[rows]
    basis, _ = np.linalg.qr(np.column_stack([np.ones(len(factors)), factors]))
    series = np.empty((len(factors), data.nassets))
    for first in range(0, data.nassets, _ASSETS_AT_ONCE):
        assets = slice(first, first + _ASSETS_AT_ONCE)
        block = data.residuals[rows, assets]
        residuals = block - basis @ (basis.T @ block)
        sizes = np.sqrt(column_squares(residuals) / len(factors))
        standardised = residuals / np.where(sizes > 0, sizes, 1.0)
        series[:, assets] = standardised * (standardised**2 - 3)
    return series


def _pooled(value: float, variance: float) -> Pooled:
    z_ratio = value / np.sqrt(variance) if variance > 0 else 0.0
    return Pooled(float(value), float(z_ratio))
