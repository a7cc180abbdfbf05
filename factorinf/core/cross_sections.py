"""Many small least-squares problems, by QR, with a rank decision for each."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeqrf

from .linalg import RANK_TOLERANCE, Array, dependencies, diagonal, equilibrate, transpose
from .moments import variance_floor
from .threads import one_thread


class CrossSections(NamedTuple):
    """One regression for each of T periods, on K regressors and perhaps an intercept."""

    params: Array  # the intercept first; NaN in the periods not solved
    rsquared: Array  # NaN also where the response does not vary
    spanned: Array  # whether the regressors span a constant, so that R2 is centred
    solved: Array
    constant: Array  # T x (K + 1): the regressors, then the response, that do not vary
    gram: Array  # T x K x K, in the units that the rank was judged in


def solve_triangles(triangles: Array, size: Array) -> tuple[Array, Array]:
    """Coefficients from a batch of R factors of ``[X y]``, and which of them have full rank.

    What the other regressors leave of each one is judged against its ``size``, a sum of squares,
    so that neither units nor the order of the regressors matter.
    """
    count = size.shape[-1]
    scale = np.sqrt(np.where(size > 0, size, 1.0))
    scaled = triangles[:, :count, :count] / scale[:, None, :]
    solved = (diagonal(scaled) ** 2 > RANK_TOLERANCE).all(axis=-1)
    scaled[~solved] = np.eye(count)
    solved &= ((np.linalg.inv(scaled) ** 2).sum(axis=-1) < 1 / RANK_TOLERANCE).all(axis=-1)
    slopes = np.linalg.solve(scaled, triangles[:, :count, count:])[..., 0] / scale
    slopes[~solved] = np.nan
    return slopes, solved


def cross_sections(
    values: Array, weights: Array | None, order: Array, counts: Array, intercept: bool
) -> CrossSections:
    """Regress the last column of ``values`` on the others, in each period.

    ``order`` lists the rows period by period, and ``counts`` says how many each period has.
    """
    triangles, means, totals = _centred_triangles(values, weights, order, counts)
    floor = totals[:, None] * variance_floor(means)
    variation = (triangles**2).sum(axis=1)
    constant = variation <= RANK_TOLERANCE * floor
    spanned = np.ones(len(counts), dtype=bool)
    if not intercept:
        triangles, spanned = _uncentred(triangles, means, totals)
    squares = (triangles**2).sum(axis=1)
    size = (squares + floor)[:, :-1]
    params, solved = solve_triangles(triangles, size)
    solved &= counts >= params.shape[1] + intercept
    if intercept:
        params = np.column_stack([means[:, -1] - (means[:, :-1] * params).sum(axis=1), params])
    params[~solved] = np.nan
    total = np.where(spanned, np.where(constant[:, -1], 0, variation[:, -1]), squares[:, -1])
    rsquared = 1 - triangles[:, -1, -1] ** 2 / np.where(solved & (total > 0), total, np.nan)
    scaled = triangles[:, :, :-1] / np.sqrt(np.where(size > 0, size, 1.0))[:, None, :]
    return CrossSections(params, rsquared, spanned, solved, constant, transpose(scaled) @ scaled)


@one_thread()
def _centred_triangles(
    values: Array, weights: Array | None, order: Array, counts: Array
) -> tuple[Array, Array, Array]:
    """Each period's R factor of the demeaned columns, their means, and the sum of the weights."""
    width = values.shape[1]
    triangles, means = np.zeros((len(counts), width, width)), np.zeros((len(counts), width))
    totals = np.zeros(len(counts))
    for period, (start, stop) in enumerate(pairwise([0, *np.cumsum(counts).tolist()])):
        if start == stop:
            continue
        rows = order[start:stop]
        block = np.ascontiguousarray(values.take(rows, axis=0).T)
        share = np.ones(len(rows)) if weights is None else weights[rows] / weights[rows].max()
        totals[period] = share.sum()
        for _ in range(2):  # the second pass removes the rounding error of a large mean
            mean = block @ share / totals[period]
            block -= mean[:, None]
            means[period] += mean
        if weights is not None:
            block *= np.sqrt(share)
        triangles[period, : len(rows)] = dgeqrf(block.T, overwrite_a=True)[0][:width]
    return np.triu(triangles), means, totals


def _uncentred(triangles: Array, means: Array, totals: Array) -> tuple[Array, Array]:
    """R factors of the raw columns, and whether the regressors add up to a constant."""
    periods, width = means.shape
    stacked = np.zeros((periods, width + 1, width + 1))
    stacked[:, 0] = np.sqrt(totals)[:, None] * np.column_stack([means, np.ones(periods)])
    stacked[:, 1:, :-1] = triangles
    raw = np.asarray(np.linalg.qr(stacked, mode="r"))
    return raw[:, :-1, :-1], (raw[:, -2:, -1] ** 2).sum(axis=1) <= 1e-20 * totals


def on_calendar(series: Array, ticks: Array, reach: int) -> Array:
    """A p x T series with zeros in the periods that its ``ticks`` skip, ``reach`` at most a gap."""
    places = np.concatenate([[0], np.cumsum(np.minimum(np.diff(ticks), reach + 1))])
    filled = np.zeros((len(series), places[-1] + 1))
    filled[:, places] = series
    return filled


def without_absent(
    values: Array, weights: Array | None, is_dummy: Array, intercept: bool
) -> tuple[Array, float, bool, int] | None:
    """One period whose regressors are collinear only because some category is absent.

    Returns the coefficients, R2, whether it is centred, and the rank. A coefficient is NaN if the
    period does not identify it: an absent category's, or all that refer to an absent base category.
    """
    count, width = values.shape
    design = np.column_stack([np.ones((count, int(intercept))), values[:, :-1]])
    free = np.concatenate([[True] * intercept, is_dummy]).astype(bool)
    dummies = design[:, free]
    found = dependencies(equilibrate(dummies.T @ dummies, (dummies**2).sum(axis=0))[0])
    places = np.flatnonzero(free)
    redundant = {*places[list(found)], *np.flatnonzero(~design.any(axis=0))}
    kept = [column for column in range(width - 1) if column + intercept not in redundant]
    if not redundant or not (kept or intercept):
        return None
    params = np.full(design.shape[1], np.nan)
    fit = cross_sections(
        values[:, [*kept, -1]], weights, np.arange(count), np.array([count]), intercept
    )
    if not fit.solved[0]:
        return None
    params[[0] * intercept + [column + intercept for column in kept]] = fit.params[0]
    params[places[[other for others in found.values() for other in others]]] = np.nan
    return params, float(fit.rsquared[0]), bool(fit.spanned[0]), len(kept) + intercept
