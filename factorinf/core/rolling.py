"""Rolling regressions of many assets, each with its own missing dates, on common factors.

Every window's sums are formed afresh, as one matrix product for all assets. Nothing is ever
subtracted from a running total, so an outlier leaves no trace once it is out of the window.
"""

from __future__ import annotations

import numpy as np

from .cross_sections import solve_triangles
from .linalg import Array
from .moments import variance_floor
from .threads import one_thread

# A smaller pivot would cost the normal equations too many digits; such windows are redone by QR.
_SAFE_PIVOT = 1e-4
_WINDOWS_AT_ONCE = 8192
_VALUES_AT_ONCE = 1 << 21


@one_thread()
def rolling_slopes(
    returns: Array, factors: Array, first: Array, slots: Array, min_obs: Array
) -> tuple[Array, Array]:
    """Slopes of returns (T x N) on a constant and factors (T x K), over rows ``first[t]`` to t - 1.

    ``slots`` (T x N) gives each date and asset its row in the result, or -1 for none. Returns the
    slopes, NaN without ``min_obs[t]`` observations or full rank, and a mask of the rows that lack
    only the latter.
    """
    dated = ~np.isnan(factors.sum(axis=1))
    factors = np.where(dated[:, None], factors, 0.0)
    present = ~np.isnan(returns) & dated[:, None]
    asked = slots.max(axis=1) >= 0
    count = factors.shape[1]
    slopes = np.full((slots.max() + 1, count), np.nan)
    singular = np.zeros(len(slopes), dtype=bool)
    longest = max(int((np.arange(len(first)) - first).max()), 1)
    room = _VALUES_AT_ONCE // (longest * (count + 1) ** 2)
    step = max(1, min(max(_WINDOWS_AT_ONCE // returns.shape[1], 4), longest, room))
    for start in range(1, len(first), step):
        ends = start + np.flatnonzero(asked[start : start + step])
        if not len(ends):
            continue
        span = slice(first[ends[0]], ends[-1])
        rows = np.arange(span.start, span.stop)
        inside = (rows >= first[ends, None]) & (rows < ends[:, None]) & dated[span]
        if (inside.sum(axis=1) < min_obs[ends]).all():
            continue
        targets = slots[ends]
        listed = np.flatnonzero((targets >= 0).any(axis=0))
        for part in range(0, len(listed), _WINDOWS_AT_ONCE // 2):
            assets = listed[part : part + _WINDOWS_AT_ONCE // 2]
            seen = present[span].take(assets, axis=1)
            values = np.where(seen, returns[span].take(assets, axis=1), 0.0)
            places = targets.take(assets, axis=1)
            found, nobs, safe = _by_sums(values, seen, factors[span], inside)
            wanted = (places >= 0) & (nobs >= min_obs[ends, None])
            done = np.flatnonzero(wanted & safe)
            slopes[places.ravel()[done]] = found.reshape(count, -1).take(done, axis=1).T
            for date in np.flatnonzero((wanted & ~safe).any(axis=1)):
                redo, own = np.flatnonzero(wanted[date] & ~safe[date]), inside[date]
                exact, solved = _by_qr(values[own][:, redo], seen[own][:, redo], factors[span][own])
                slopes[places[date, redo]], singular[places[date, redo]] = exact, ~solved
    return slopes, singular


def _by_sums(
    returns: Array, seen: Array, factors: Array, inside: Array
) -> tuple[Array, Array, Array]:
    """Slopes (K x D x N) in the D windows that ``inside`` marks, counts, and which to trust."""
    width, shape = factors.shape[1] + 1, (-1, len(inside), returns.shape[1])
    centre = (inside @ factors / np.maximum(inside.sum(axis=1), 1)[:, None]).T
    design = np.concatenate([inside[None], (factors.T[:, None, :] - centre[..., None]) * inside])
    left, right = np.triu_indices(width)
    products = (design[left] * design[right]).reshape(-1, len(factors))
    sums = (products @ seen.astype(float)).reshape(shape)
    cross = (design.reshape(-1, len(factors)) @ returns).reshape(shape)
    # Row i of each Gram matrix from its diagonal on, eliminated in all windows at once.
    gram = np.split(sums, np.cumsum(np.arange(width, 1, -1)))
    nobs = gram[0][0].copy()
    floor = variance_floor(centre)[..., None] * inside.sum(axis=1)[:, None]
    least = [0.0, *(_SAFE_PIVOT * (row[0] + extra) for row, extra in zip(gram[1:], floor))]
    safe = np.ones(nobs.shape, dtype=bool)
    for i, row in enumerate(gram):
        safe &= row[0] > least[i]
        row[0][~safe] = np.inf
        for j in range(i + 1, width):
            ratio = row[j - i] / row[0]
            gram[j] -= ratio * row[j - i :]
            cross[j] -= ratio * cross[i]
    for i in range(width - 1, 0, -1):
        for j in range(i + 1, width):
            cross[i] -= gram[i][j - i] * cross[j]
        cross[i] /= gram[i][0]
    return cross[1:], nobs, safe


def _by_qr(returns: Array, seen: Array, factors: Array) -> tuple[Array, Array]:
    """Slopes (N x K) in one window, each asset centred on its own dates; and which exist."""
    step = max(1, _VALUES_AT_ONCE // factors.size)
    slopes, solved = [], []
    for start in range(0, returns.shape[1], step):
        mask = seen.T[start : start + step, :, None]
        block = np.concatenate([mask * factors, returns.T[start : start + step, :, None]], axis=2)
        nobs = mask.sum(axis=1)
        floor = nobs * variance_floor(block.sum(axis=1) / nobs)
        for _ in range(2):  # the second pass removes the rounding error of a large mean
            block -= mask * (block.sum(axis=1) / nobs)[:, None, :]
        triangles = np.asarray(np.linalg.qr(block, mode="r"))
        found, full = solve_triangles(triangles, ((triangles**2).sum(axis=1) + floor)[:, :-1])
        slopes.append(found)
        solved.append(full)
    return np.concatenate(slopes), np.concatenate(solved)
