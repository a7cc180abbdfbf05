"""One least-squares regression across stocks for each period, as in Fama and MacBeth (1973).

Each period is reduced to the triangle R of a QR factorisation of ``[X y]``, its regressors and its
response. The slopes solve ``R_xx b = R_xy``, the square of the last diagonal entry is the residual
sum of squares, and each column keeps its sum of squares. Rank is decided period by period.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeqrf

from ..linalg import RANK_TOLERANCE, Array, dependencies, diagonal, equilibrate, transpose
from ..moments import variance_floor
from ..threads import one_thread

# Regressors span a constant if they leave less than this share of its sum of squares. Dummies that
# add up to 1 leave only rounding error.
_SPANS_CONSTANT_TOLERANCE = 1e-20


class CrossSections(NamedTuple):
    """One regression for each of T periods, on K regressors and perhaps an intercept."""

    params: Array  # the intercept first; NaN in the periods not solved
    rsquared: Array  # NaN also where the response does not vary
    spanned: Array  # whether the regressors span a constant, so that R2 is centred
    solved: Array  # whether the period has enough stocks, and regressors of full rank
    constant: Array  # T x (K + 1): whether each regressor, and then the response, is constant
    gram: Array  # T x K x K: the regressors' cross-products, in the units that rank was judged in


class ReducedFit(NamedTuple):
    """One period's regression without the dummies of its absent categories."""

    params: Array  # for all the regressors; NaN for those that the period does not identify
    rsquared: float
    spanned: bool  # whether R2 is centred
    rank: int


class _CentredPeriods(NamedTuple):
    """What the regressions need of each period's columns ``[X y]``."""

    triangles: Array  # T x (K + 1) x (K + 1): the R factors of the demeaned, weighted columns
    means: Array  # T x (K + 1), weighted
    total_weights: Array  # T


def solve_triangles(triangles: Array, size: Array) -> tuple[Array, Array]:
    """Return the coefficients from a batch of R factors of ``[X y]``, and which have full rank.

    What the other regressors leave of each one is judged against its ``size``, a sum of squares,
    so that neither units nor the order of the regressors matter.
    """
    nregressors = size.shape[-1]
    scale = np.sqrt(np.where(size > 0, size, 1.0))
    scaled = triangles[:, :nregressors, :nregressors] / scale[:, None, :]
    # The diagonal shows what the earlier regressors leave of each one.
    has_full_rank = (diagonal(scaled) ** 2 > RANK_TOLERANCE).all(axis=-1)
    scaled[~has_full_rank] = np.eye(nregressors)  # a stand-in, so that the batch can be inverted
    # The diagonal of (X'X)^-1 is 1 over what all the others leave.
    variance_inflation = (np.linalg.inv(scaled) ** 2).sum(axis=-1)
    has_full_rank &= (variance_inflation < 1 / RANK_TOLERANCE).all(axis=-1)
    slopes = np.linalg.solve(scaled, triangles[:, :nregressors, nregressors:])[..., 0] / scale
    slopes[~has_full_rank] = np.nan
    return slopes, has_full_rank


def cross_sections(
    values: Array, weights: Array | None, order: Array, counts: Array, intercept: bool
) -> CrossSections:
    """Regress the last column of ``values`` on the others, in each period.

    ``order`` lists the rows period by period, and ``counts`` says how many each period has.
    """
    periods = _centred_periods(values, weights, order, counts)
    floor = periods.total_weights[:, None] * variance_floor(periods.means)
    centred_squares = (periods.triangles**2).sum(axis=1)
    is_constant = centred_squares <= RANK_TOLERANCE * floor
    if intercept:
        triangles = periods.triangles
        spans_constant = np.ones(len(counts), dtype=bool)
    else:
        triangles, spans_constant = _uncentred(periods)
    squares = (triangles**2).sum(axis=1)
    size = (squares + floor)[:, :-1]

    params, solved = solve_triangles(triangles, size)
    if intercept:
        intercepts = periods.means[:, -1] - (periods.means[:, :-1] * params).sum(axis=1)
        params = np.column_stack([intercepts, params])
    solved &= counts >= params.shape[1]
    params[~solved] = np.nan

    response_variation = np.where(is_constant[:, -1], 0, centred_squares[:, -1])
    total_squares = np.where(spans_constant, response_variation, squares[:, -1])
    residual_squares = triangles[:, -1, -1] ** 2
    rsquared = 1 - residual_squares / np.where(solved & (total_squares > 0), total_squares, np.nan)

    scaled = triangles[:, :, :-1] / np.sqrt(np.where(size > 0, size, 1.0))[:, None, :]
    gram = transpose(scaled) @ scaled
    return CrossSections(params, rsquared, spans_constant, solved, is_constant, gram)


@one_thread()
def _centred_periods(
    values: Array, weights: Array | None, order: Array, counts: Array
) -> _CentredPeriods:
    """Demean and factorise each period's rows. A period without rows is left as zeros."""
    nperiods = len(counts)
    ncolumns = values.shape[1]
    triangles = np.zeros((nperiods, ncolumns, ncolumns))
    means = np.zeros((nperiods, ncolumns))
    total_weights = np.zeros(nperiods)
    for period, (start, stop) in enumerate(pairwise([0, *np.cumsum(counts).tolist()])):
        if start == stop:
            continue
        rows = order[start:stop]
        variables = np.ascontiguousarray(values.take(rows, axis=0).T)  # one a row, as LAPACK wants
        row_weights = np.ones(len(rows)) if weights is None else weights[rows] / weights[rows].max()
        total_weights[period] = row_weights.sum()
        for _ in range(2):  # the second pass removes the rounding error of a large mean
            mean = variables @ row_weights / total_weights[period]
            variables -= mean[:, None]
            means[period] += mean
        if weights is not None:
            variables *= np.sqrt(row_weights)
        packed, *_ = dgeqrf(variables.T, overwrite_a=True)  # R is its upper triangle
        triangles[period, : len(rows)] = packed[:ncolumns]
    return _CentredPeriods(np.triu(triangles), means, total_weights)


def _uncentred(periods: _CentredPeriods) -> tuple[Array, Array]:
    """Return the R factors of the raw columns, and whether the regressors span a constant.

    One more row, of the means times the root of the total weight, restores the raw cross-products.
    One more column stands for a constant, to see how much of it the regressors leave.
    """
    nperiods, ncolumns = periods.means.shape
    means_and_one = np.column_stack([periods.means, np.ones(nperiods)])
    stacked = np.zeros((nperiods, ncolumns + 1, ncolumns + 1))
    stacked[:, 0] = np.sqrt(periods.total_weights)[:, None] * means_and_one
    stacked[:, 1:, :-1] = periods.triangles
    triangles = np.asarray(np.linalg.qr(stacked, mode="r"))  # of [X y 1]
    left_of_constant = (triangles[:, -2:, -1] ** 2).sum(axis=1)
    spans_constant = left_of_constant <= _SPANS_CONSTANT_TOLERANCE * periods.total_weights
    return triangles[:, :-1, :-1], spans_constant


def with_zeros_in_gaps(series: Array, ticks: Array, reach: int) -> Array:
    """Return a p x T series with zeros in the periods that it skips, so that lags count real time.

    ``ticks`` number its periods by the calendar. A gap gets at most ``reach`` zeros, which is
    enough to keep its two sides apart at that many lags.
    """
    steps = np.minimum(np.diff(ticks), reach + 1)
    positions = np.concatenate([[0], np.cumsum(steps)])
    filled = np.zeros((len(series), positions[-1] + 1))
    filled[:, positions] = series
    return filled


def without_absent(
    values: Array, weights: Array | None, is_dummy: Array, intercept: bool
) -> ReducedFit | None:
    """Fit one period whose regressors are collinear only because some category is absent.

    A coefficient is NaN if the period does not identify it: an absent category's, or all that refer
    to an absent base category. The result is None if no dummy is at fault, or if the period cannot
    be solved even without those that are.
    """
    nrows = len(values)
    design = values[:, :-1]
    first_slope = 0
    if intercept:
        design = np.column_stack([np.ones(nrows), design])
        is_dummy = np.append(True, is_dummy)
        first_slope = 1

    made_up_of = _dependent_dummies(design, is_dummy)
    zero_columns = np.flatnonzero(~design.any(axis=0))
    redundant = {*made_up_of, *zero_columns}
    kept = [column for column in range(design.shape[1]) if column not in redundant]
    if not redundant or not kept:
        return None

    kept_regressors = [column - first_slope for column in kept if column >= first_slope]
    fit = cross_sections(
        values[:, [*kept_regressors, -1]], weights, np.arange(nrows), np.array([nrows]), intercept
    )
    if not fit.solved[0]:
        return None
    params = np.full(design.shape[1], np.nan)
    params[kept] = fit.params[0]
    # These coefficients have absorbed that of a dropped dummy, so they no longer mean the same.
    for parts in made_up_of.values():
        params[parts] = np.nan
    return ReducedFit(params, float(fit.rsquared[0]), bool(fit.spanned[0]), rank=len(kept))


def _dependent_dummies(design: Array, is_dummy: Array) -> dict[int, Array]:
    """Map each dependent dummy to the earlier dummies that make it up, as columns of the design."""
    columns = np.flatnonzero(is_dummy)
    dummies = design[:, columns]
    gram, _ = equilibrate(dummies.T @ dummies, (dummies**2).sum(axis=0))
    return {int(columns[dummy]): columns[parts] for dummy, parts in dependencies(gram).items()}
