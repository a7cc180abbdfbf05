"""Rolling regressions of many assets, each with its own missing dates, on common factors.

The estimates are plain OLS slopes, as in the first pass of Fama and MacBeth (1973). Most windows
are solved by the normal equations, and the nearly singular ones again by QR.

Every window's sums are formed afresh, as one matrix product for all assets. Nothing is ever
subtracted from a running total, so an outlier leaves no trace once it is out of the window.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..linalg import Array
from ..moments import variance_floor
from ..threads import one_thread
from .fama_macbeth import solve_triangles

# A pivot below this share of its factor's sum of squares would cost the normal equations too many
# digits. Such a regression is done again by QR.
_SAFE_PIVOT = 1e-4
# The work is cut into batches of dates and of assets, which bounds its memory.
_REGRESSIONS_AT_ONCE = 8192
_ASSETS_AT_ONCE = _REGRESSIONS_AT_ONCE // 2
_VALUES_AT_ONCE = 2**21
# Neighbouring windows share most of their rows, so a few go together even for very many assets.
_MIN_DATES_AT_ONCE = 4


class _Windows(NamedTuple):
    """The windows of D neighbouring dates, and the S periods that they cover between them."""

    dates: Array  # D; each window ends just before its date
    span: slice  # the S periods
    inside: Array  # D x S: whether the period is in the window and has all the factors
    factors: Array  # S x K, with 0 in the periods that lack any
    min_obs: Array  # D


class _Estimates(NamedTuple):
    """The regressions of N assets in D windows."""

    slopes: Array  # K x D x N
    nobs: Array  # D x N
    is_accurate: Array  # D x N: whether every pivot was safe


@one_thread()
def rolling_slopes(
    returns: Array, factors: Array, first: Array, slots: Array, min_obs: Array
) -> tuple[Array, Array]:
    """Regress each asset on a constant and the factors, over a window before each date.

    Parameters
    ----------
    returns, factors : ndarray
        T x N and T x K, with NaN for missing values.
    first : ndarray
        The window for date t runs from period ``first[t]`` to period t - 1.
    slots : ndarray
        T x N: the row of the result for each date and asset, or -1 if none is wanted.
    min_obs : ndarray
        The fewest observations that the window for each date must have.

    Returns
    -------
    slopes : ndarray
        K in each row. They are NaN without enough observations or without full rank.
    singular : ndarray
        Marks the rows that have enough observations, but not full rank.
    """
    has_factors = ~np.isnan(factors.sum(axis=1))
    factors = np.where(has_factors[:, None], factors, 0.0)
    present = ~np.isnan(returns) & has_factors[:, None]
    slopes = np.full((slots.max() + 1, factors.shape[1]), np.nan)
    singular = np.zeros(len(slopes), dtype=bool)

    for windows in _batches_of_windows(factors, has_factors, first, slots, min_obs):
        window_slots = slots[windows.dates]
        wanted_assets = np.flatnonzero((window_slots >= 0).any(axis=0))
        for start in range(0, len(wanted_assets), _ASSETS_AT_ONCE):
            assets = wanted_assets[start : start + _ASSETS_AT_ONCE]
            observed = present[windows.span].take(assets, axis=1)
            filled = np.where(observed, returns[windows.span].take(assets, axis=1), 0.0)
            asset_slots = window_slots.take(assets, axis=1)
            _estimate_into(slopes, singular, asset_slots, filled, observed, windows)
    return slopes, singular


def _batches_of_windows(
    factors: Array, has_factors: Array, first: Array, slots: Array, min_obs: Array
) -> Iterator[_Windows]:
    """Yield the wanted windows in batches, skipping a batch in which none can have enough data."""
    is_wanted = slots.max(axis=1) >= 0
    batch_size = _dates_at_once(first, nassets=slots.shape[1], nfactors=factors.shape[1])
    for start in range(1, len(first), batch_size):
        dates = start + np.flatnonzero(is_wanted[start : start + batch_size])
        if not len(dates):
            continue
        span = slice(first[dates[0]], dates[-1])
        periods = np.arange(span.start, span.stop)
        inside = (periods >= first[dates, None]) & (periods < dates[:, None]) & has_factors[span]
        if (inside.sum(axis=1) >= min_obs[dates]).any():
            yield _Windows(dates, span, inside, factors[span], min_obs[dates])


def _dates_at_once(first: Array, nassets: int, nfactors: int) -> int:
    """Return how many dates go in a batch.

    It is at most a window's length, beyond which most of the batch's span is outside each window.
    """
    longest_window = max(int((np.arange(len(first)) - first).max()), 1)
    by_regressions = max(_REGRESSIONS_AT_ONCE // nassets, _MIN_DATES_AT_ONCE)
    by_values = _VALUES_AT_ONCE // (longest_window * (nfactors + 1) ** 2)
    return max(1, min(by_regressions, longest_window, by_values))


def _estimate_into(
    slopes: Array, singular: Array, slots: Array, returns: Array, observed: Array, windows: _Windows
) -> None:
    """Run one batch of regressions, and write them to their ``slots`` (D x N) in the results.

    ``returns`` (S x N) are 0 where they are not ``observed``.
    """
    estimates = _by_normal_equations(returns, observed, windows)
    is_wanted = (slots >= 0) & (estimates.nobs >= windows.min_obs[:, None])
    accepted = np.flatnonzero(is_wanted & estimates.is_accurate)
    by_regression = estimates.slopes.reshape(slopes.shape[1], -1)
    slopes[slots.ravel()[accepted]] = by_regression.take(accepted, axis=1).T

    needs_qr = is_wanted & ~estimates.is_accurate
    for window in np.flatnonzero(needs_qr.any(axis=1)):
        assets = np.flatnonzero(needs_qr[window])
        periods = windows.inside[window]
        qr_slopes, has_full_rank = _by_qr(
            returns[periods][:, assets], observed[periods][:, assets], windows.factors[periods]
        )
        slopes[slots[window, assets]] = qr_slopes
        singular[slots[window, assets]] = ~has_full_rank


def _by_normal_equations(returns: Array, observed: Array, windows: _Windows) -> _Estimates:
    """Solve ``X'X b = X'y`` for every window and asset at once.

    X holds a constant and the factors, less their mean in the window.
    """
    inside = windows.inside
    ndates, nperiods = inside.shape
    nassets = returns.shape[1]
    lengths = inside.sum(axis=1)
    means = (inside @ windows.factors / np.maximum(lengths, 1)[:, None]).T  # K x D
    centred = (windows.factors.T[:, None, :] - means[..., None]) * inside
    design = np.concatenate([inside[None], centred])  # (K + 1) x D x S, and 0 outside the window

    def summed_against(series: Array, by_asset: Array) -> Array:
        """Return the sums over time of m x D x S series times S x N values, as m x D x N."""
        return (series.reshape(-1, nperiods) @ by_asset).reshape(-1, ndates, nassets)

    # X'X is symmetric, so only its upper triangle is formed: row i from the diagonal on.
    rows, columns = np.triu_indices(len(design))
    upper_triangle = summed_against(design[rows] * design[columns], observed.astype(float))
    row_lengths = np.arange(len(design), 1, -1)
    gram_rows = np.split(upper_triangle, np.cumsum(row_lengths))
    right_side = summed_against(design, returns)

    nobs = gram_rows[0][0].copy()
    floors = variance_floor(means)[..., None] * lengths[:, None]
    factor_pivots = [_SAFE_PIVOT * (row[0] + floor) for row, floor in zip(gram_rows[1:], floors)]
    # The constant's pivot is the number of observations, which need only be positive.
    is_accurate = _solve_for_slopes(gram_rows, right_side, min_pivots=[0.0, *factor_pivots])
    return _Estimates(right_side[1:], nobs, is_accurate)


def _solve_for_slopes(
    gram_rows: list[Array], right_side: Array, min_pivots: list[Array | float]
) -> Array:
    """Overwrite ``right_side[1:]`` with the slopes, and return where every pivot was large enough.

    This is Gaussian elimination on D x N systems at once. ``gram_rows[i][j - i]`` is entry (i, j)
    of ``X'X``, and is overwritten too.
    """
    size = len(gram_rows)
    is_accurate = np.ones(right_side.shape[1:], dtype=bool)
    for i, row in enumerate(gram_rows):
        pivot = row[0]
        is_accurate &= pivot > min_pivots[i]
        pivot[~is_accurate] = np.inf  # so that the systems given up on never divide by zero
        for j in range(i + 1, size):
            multiple = row[j - i] / pivot
            gram_rows[j] -= multiple * row[j - i :]
            right_side[j] -= multiple * right_side[i]
    # Back substitution, which stops short of the intercept.
    for i in range(size - 1, 0, -1):
        for j in range(i + 1, size):
            right_side[i] -= gram_rows[i][j - i] * right_side[j]
        right_side[i] /= gram_rows[i][0]
    return is_accurate


def _by_qr(returns: Array, observed: Array, factors: Array) -> tuple[Array, Array]:
    """Return the slopes (N x K) in one window, and which assets' factors have full rank.

    Each asset's data are demeaned over the periods in which it is observed.
    """
    assets_at_once = max(1, _VALUES_AT_ONCE // factors.size)
    slopes = []
    has_full_rank = []
    for start in range(0, returns.shape[1], assets_at_once):
        assets = slice(start, start + assets_at_once)
        mask = observed.T[assets, :, None]
        # For each asset, the columns [factors, return], with rows of 0 where it is missing.
        columns = np.concatenate([mask * factors, returns.T[assets, :, None]], axis=2)
        nobs = mask.sum(axis=1)
        floor = nobs * variance_floor(columns.sum(axis=1) / nobs)
        for _ in range(2):  # the second pass removes the rounding error of a large mean
            columns -= mask * (columns.sum(axis=1) / nobs)[:, None, :]
        triangles = np.asarray(np.linalg.qr(columns, mode="r"))
        size = (triangles**2).sum(axis=1) + floor
        batch_slopes, batch_solved = solve_triangles(triangles, size[:, :-1])
        slopes.append(batch_slopes)
        has_full_rank.append(batch_solved)
    return np.concatenate(slopes), np.concatenate(has_full_rank)
