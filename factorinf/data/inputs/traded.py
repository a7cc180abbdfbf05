"""The guess at which factors are traded: returns on portfolios, and not macroeconomic series."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

import numpy as np

from ...core.linalg import Array

# The usual names of the market, and of the Fama-French, momentum and q factors.
_TRADED_NAME = re.compile(
    r"(r_)?(mkt|market|rm)([-_ ]?rf)?|smb|hml|rmw|cma|mom|umd|wml|r_(me|ia|roe|eg)", re.IGNORECASE
)
# A factor with another name is traded if portfolios of the assets explain this much of it.
_MIN_SPANNED_SHARE = 0.8
# That regression takes the average asset and at most this many others, with so many periods each.
_MAX_REGRESSORS = 30
_PERIODS_PER_REGRESSOR = 4
# A return's standard deviation is within these multiples of the median asset's. Outside them the
# factor is in other units, and its mean is no premium.
_MIN_RELATIVE_SIZE = 0.05
_MAX_RELATIVE_SIZE = 20
# A mean below this share of the standard deviation shows that the factor was demeaned.
_DEMEANED = 1e-8
# A mean above this many standard deviations is that of a gross return or of a level.
_MAX_SHARPE_RATIO = 1.5


def has_traded_name(name: Hashable) -> bool:
    return bool(_TRADED_NAME.fullmatch(str(name)))


def guess_traded(returns: Array, factors: Array, names: Sequence[str]) -> list[str]:
    """Return the names of the factors (T x K) that look like excess or long-short returns.

    Such a factor has a well-known name, or is nearly a portfolio of the assets (T x N, with NaN for
    gaps). It must also have the size and the mean that a return can have. The guess is cautious: it
    misses a traded factor with an unknown name that these assets do not span.
    """
    assets = _sampled_assets(returns)
    sizes = factors.std(axis=0)
    relative_sizes = sizes / np.median(assets.std(axis=0))
    sharpe_ratios = np.abs(factors.mean(axis=0)) / sizes
    could_be_return = (
        (relative_sizes > _MIN_RELATIVE_SIZE)
        & (relative_sizes < _MAX_RELATIVE_SIZE)
        & (sharpe_ratios > _DEMEANED)
        & (sharpe_ratios < _MAX_SHARPE_RATIO)
    )
    is_known = np.array([has_traded_name(name) for name in names])
    if not is_known.all():
        is_known |= _spanned_shares(assets, factors) > _MIN_SPANNED_SHARE
    return [name for name, is_traded in zip(names, could_be_return & is_known) if is_traded]


def _sampled_assets(returns: Array) -> Array:
    """Return the average asset and evenly spaced others, demeaned. The average fills any gap."""
    nobs, nassets = returns.shape
    count = min(nassets, _MAX_REGRESSORS, nobs // _PERIODS_PER_REGRESSOR)
    average = returns @ np.full(nassets, 1 / nassets)
    if np.isnan(average).any():
        counts = (~np.isnan(returns)).sum(axis=1)
        average = np.nansum(returns, axis=1) / np.maximum(counts, 1)
    chosen = returns[:, np.linspace(0, nassets - 1, count).astype(int)]
    assets = np.column_stack([average, np.where(np.isnan(chosen), average[:, None], chosen)])
    return np.asarray(assets - assets.mean(axis=0))


def _spanned_shares(assets: Array, factors: Array) -> Array:
    """Return each factor's adjusted R2 on some demeaned assets, which may be collinear."""
    centred = factors - factors.mean(axis=0)
    slopes, _, rank, _ = np.linalg.lstsq(assets.T @ assets, assets.T @ centred, rcond=None)
    unexplained = ((centred - assets @ slopes) ** 2).sum(axis=0) / (centred**2).sum(axis=0)
    nobs = len(assets)
    return np.asarray(1 - unexplained * (nobs - 1) / max(nobs - 1 - rank, 1))
