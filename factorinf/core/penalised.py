"""Tradable premia shrunk towards 0, the more the weaker the factor (Quaini, Trojani and Yuan)."""

from __future__ import annotations

import numpy as np

from .linalg import Array, SingularError, solve_lower
from .moments import Moments, Returns
from .projection import Projection, Weight
from .traded import tradable_premia

FOLDS = 5


def weakness(data: Moments) -> Array:
    """``w_k = 1 / sum_i corr(f_k, R_i)^2``."""
    explained = (data.cross_cov**2 / data.returns.covariance.diagonal()).sum(axis=1)
    return data.factor_cov.diagonal() / np.maximum(explained, 1e-30 * data.factor_cov.diagonal())


def shrunk(premia: Array, thresholds: Array) -> Array:
    return np.sign(premia) * np.maximum(np.abs(premia) - thresholds, 0) + 0.0


def cross_validated(data: Moments) -> Array:
    """Each factor's penalty: one multiple of its standard deviation, so that units do not matter.

    The multiple has the least error in the mean returns of held-out runs of periods, measured by
    the inverse covariance matrix. The grid runs from 0 to the multiple that leaves no factor.
    """
    spread = np.sqrt(data.factor_cov.diagonal())
    ends = np.abs(tradable_premia(data)[0]) / (spread * weakness(data))
    ends = np.maximum(ends, 1e-8 * ends.max()) if ends.any() else np.ones(1)
    grid = np.append(np.geomspace(1.001 * ends.max(), ends.min() / 10, 60), 0.0)
    errors, folds = np.zeros((FOLDS, len(grid))), np.arange(data.nobs) * FOLDS // data.nobs
    for fold in range(FOLDS):
        held = folds == fold
        part = Moments(Returns(data.returns.values[~held]), data.raw_factors[:, ~held])
        root, target = part.returns.root, data.returns.values[held].mean(axis=0)
        loadings, target = solve_lower(root, part.cross_cov.T), solve_lower(root, target[:, None])
        premia = shrunk(tradable_premia(part)[0], grid[:, None] * spread * weakness(part))
        kept, which = np.unique(premia != 0, axis=0, return_inverse=True)
        for number, mask in enumerate(kept):
            rows = which.ravel() == number
            errors[fold, rows] = _errors(loadings[:, mask], premia[rows][:, mask], target)
    return grid[errors.sum(axis=0).argmin()] * spread


def _errors(loadings: Array, premia: Array, target: Array) -> Array | float:
    """Of the means ``C (C'C)^-1 lam`` for each row of premia; infinite for collinear factors."""
    if loadings.shape[1] > len(loadings):
        return np.inf
    try:
        fitted = premia @ Projection(loadings, target[:, 0], Weight()).portfolios
    except SingularError:
        return np.inf
    return ((fitted - target.T) ** 2).sum(axis=1)
