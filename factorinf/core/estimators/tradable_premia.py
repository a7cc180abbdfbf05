"""Tradable premia, and their shrinkage towards 0 for weak factors (Quaini, Trojani and Yuan).

A tradable premium is the mean excess return of the portfolio that mimics a factor.
For factor k's tradable premium ``lam_k`` and a penalty tau, their "oracle" estimator is::

    sign(lam_k) max(|lam_k| - tau w_k, 0),        w_k = 1 / sum_i corr(f_k, R_i)^2

Scaling tau by each factor's standard deviation in `cross_validated`, and its grid, are ours.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..linalg import Array, SingularError, solve_lower, solve_positive, transpose
from ..moments import Moments, Returns
from ..projection import Projection, Weight
from ..variance.influence import Influence, Term
from .sharpe_ratio import tangency

FOLDS = 5

# This keeps w finite for a factor that is uncorrelated with every asset.
_MIN_SQUARED_CORRELATIONS = 1e-30
# The grid of penalties is geometric. It runs from just above the penalty that drops the last factor
# to well below the one that drops the first, and then takes in 0.
_GRID_POINTS = 60
_ABOVE_LAST_DROP = 1.001
_BELOW_FIRST_DROP = 10
# A premium of 0 is dropped at a penalty of 0, which no geometric grid reaches. So no factor counts
# as dropped before this share of the penalty that drops the last one.
_MIN_DROP_SHARE = 1e-8


class MimickingPortfolios(NamedTuple):
    """The portfolios of test assets that track the factors most closely."""

    premia: Array  # their mean returns, ``V12 V22^-1 mu2``
    weights: Array  # ``V12 V22^-1``, K x N
    influence: Influence  # of the premia


def tradable_premia(data: Moments) -> MimickingPortfolios:
    """Return the factors' mimicking portfolios, with their premia.

    The influence series is ``m_t + (f_t - m_t) u_t``, for the portfolios' demeaned returns m and
    ``u_t = mu2'V22^-1 r_t``.
    """
    weights = transpose(solve_positive(data.returns.root, transpose(data.cross_cov)))
    m = data.returns.portfolios(weights)
    _, u = tangency(data.returns)
    influence = Influence([Term(m), Term(data.factors - m, u)])
    return MimickingPortfolios(np.asarray(weights @ data.returns.mean), weights, influence)


def weakness(data: Moments) -> Array:
    """Return each factor's ``w_k = 1 / sum_i corr(f_k, R_i)^2``."""
    variances = data.factor_cov.diagonal()
    explained = (data.cross_cov**2 / data.returns.covariance.diagonal()).sum(axis=1)
    return variances / np.maximum(explained, _MIN_SQUARED_CORRELATIONS * variances)


def shrunk(premia: Array, thresholds: Array) -> Array:
    """Return the premia moved towards 0 by their thresholds, and no further than 0."""
    # Adding zero turns -0.0 into 0.0, which prints without a sign.
    return np.sign(premia) * np.maximum(np.abs(premia) - thresholds, 0) + 0.0


def cross_validated(data: Moments) -> Array:
    """Return each factor's penalty tau, chosen by cross-validation.

    The penalties are one multiple of the factors' standard deviations, so units do not matter. The
    chosen multiple best predicts the mean returns of held-out runs of consecutive periods.
    """
    deviations = np.sqrt(data.factor_cov.diagonal())
    multiples = _grid_of_multiples(data, deviations)
    penalties = multiples[:, None] * deviations
    fold_of_period = np.arange(data.nobs) * FOLDS // data.nobs
    losses = np.array(
        [_held_out_losses(data, fold_of_period == fold, penalties) for fold in range(FOLDS)]
    )
    return multiples[losses.sum(axis=0).argmin()] * deviations


def _grid_of_multiples(data: Moments, deviations: Array) -> Array:
    """Return the multiples to try, from one that leaves no factor down to 0."""
    premia = tradable_premia(data).premia
    dropped_at = np.abs(premia) / (deviations * weakness(data))
    if dropped_at.any():
        dropped_at = np.maximum(dropped_at, _MIN_DROP_SHARE * dropped_at.max())
    else:
        dropped_at = np.ones(1)  # all the premia are 0, so any grid will do
    largest = _ABOVE_LAST_DROP * dropped_at.max()
    smallest = dropped_at.min() / _BELOW_FIRST_DROP
    return np.append(np.geomspace(largest, smallest, _GRID_POINTS), 0.0)


def _held_out_losses(data: Moments, is_held_out: Array, penalties: Array) -> Array:
    """Return the error in the held-out periods' mean returns, for each row of penalties.

    The error is ``e'V22^-1 e``. The premia and all the covariances are those of the other periods.
    """
    returns = data.returns.values
    training = Moments(Returns(returns[~is_held_out]), data.raw_factors[:, ~is_held_out])
    root = training.returns.root
    white_covariances = solve_lower(root, training.cross_cov.T)
    white_means = solve_lower(root, returns[is_held_out].mean(axis=0)[:, None])
    unpenalised = tradable_premia(training).premia
    premia = shrunk(unpenalised, penalties * weakness(training))

    # Penalties that leave the same factors share one projection.
    selections, selection_of_row = np.unique(premia != 0, axis=0, return_inverse=True)
    losses = np.zeros(len(penalties))
    for number, survives in enumerate(selections):
        rows = selection_of_row.ravel() == number
        losses[rows] = _squared_errors(
            white_covariances[:, survives], premia[rows][:, survives], white_means
        )
    return losses


def _squared_errors(covariances: Array, premia: Array, means: Array) -> Array | float:
    """Return ``|C (C'C)^-1 lam - means|^2`` for each row lam of the premia.

    C holds the whitened covariances (N x K). The error is infinite if its columns are collinear.
    """
    nassets, nfactors = covariances.shape
    if nfactors > nassets:
        return np.inf
    try:
        fitted = premia @ Projection(covariances, means[:, 0], Weight()).portfolios
    except SingularError:
        return np.inf
    return ((fitted - means.T) ** 2).sum(axis=1)
