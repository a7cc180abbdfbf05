"""The lasso's coefficients along a grid of penalties, checked against its optimality conditions."""

from __future__ import annotations

import numpy as np

from ...core.linalg import Array
from ...errors import warn
from ...optional import require

# Two columns whose correlation is this near to 1 or -1 are one variable in different units.
_SAME_COLUMN = 1e-10
# The optimality conditions must hold to this share of the penalty.
_OPTIMALITY_TOLERANCE = 1e-3
# On standardised data, a coefficient no larger than this is rounding error.
ZERO_COEFFICIENT = 1e-10
_DESCENT_TOLERANCE = 1e-10
_MAX_DESCENT_SWEEPS = 100_000


def lasso_path(x: Array, y: Array, penalties: Array) -> Array:
    """Return the coefficients (columns x penalties) that minimise ``|y - x b|^2 / 2n + a |b|_1``.

    The penalties a must decrease. Of columns that are multiples of each other only the longest is
    used, or the first of equals, since the lasso never does better with the others.
    """
    models = require("sklearn.linear_model", "double_selection", "lasso")
    distinct = _distinct_columns(x)
    regressors = x[:, distinct]
    # The path is linear between the knots that least-angle regression finds.
    knots, _, values = models.lars_path(regressors, y, method="lasso", alpha_min=penalties[-1])
    path = np.array([np.interp(penalties, knots[::-1], row[::-1]) for row in values])
    if not is_optimal(regressors, y, path, penalties):
        # That method can stop early among collinear columns. Coordinate descent is slower but safe.
        _, path, _ = models.lasso_path(
            regressors, y, alphas=penalties, tol=_DESCENT_TOLERANCE, max_iter=_MAX_DESCENT_SWEEPS
        )
        if not is_optimal(regressors, y, path, penalties):
            warn(
                "A lasso did not reach its optimum, so the selected controls may be wrong. Nearly "
                "collinear controls cause this: leave out those that repeat others."
            )
    coefficients = np.zeros((x.shape[1], len(penalties)))
    coefficients[distinct] = path
    return coefficients


def _distinct_columns(x: Array) -> Array:
    """Return the positions of the columns that are not multiples of a longer or earlier one."""
    lengths = np.linalg.norm(x, axis=0)
    directions = x / np.where(lengths > 0, lengths, 1.0)
    # Rounded, so that standardised columns count as equally long.
    by_length = np.argsort(-lengths.round(8), kind="stable")
    correlations = directions[:, by_length].T @ directions[:, by_length]
    repeats_earlier = np.tril(np.abs(correlations) > 1 - _SAME_COLUMN, -1).any(axis=1)
    return np.sort(by_length[~repeats_earlier])


def is_optimal(x: Array, y: Array, path: Array, penalties: Array) -> bool:
    """Whether every column of ``path`` meets the lasso's Karush-Kuhn-Tucker conditions.

    No regressor's covariance with the residual may exceed the penalty. For a selected regressor it
    must equal the penalty, with the sign of the coefficient.
    """
    covariances = x.T @ (y[:, None] - x @ path) / len(y) / penalties
    excess = np.where(
        np.abs(path) > ZERO_COEFFICIENT,
        np.abs(covariances - np.sign(path)),
        np.abs(covariances) - 1,
    )
    return bool(excess.max() <= _OPTIMALITY_TOLERANCE)
