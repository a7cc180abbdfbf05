"""Tradable premia, and their shrinkage towards 0 for weak factors (Quaini, Trojani and Yuan).

A tradable premium is the mean excess return of the portfolio that mimics a factor.
For factor k's tradable premium ``lam_k`` and a penalty tau, their "oracle" estimator is::

    sign(lam_k) max(|lam_k| - tau w_k, 0),        w_k = 1 / sum_i corr(f_k, R_i)^2

Scaling tau by each factor's standard deviation in `cross_validated`, and its grid, are ours. So is
`noise_penalties`.
"""

from __future__ import annotations

import math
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
# Enough noise is drawn for this many draws to lie beyond the quantile that sets the penalty. The
# simulation error in the chance of keeping noise is then about 7% of that chance.
_DRAWS_IN_TAIL = 200
# The draws are made in batches of about this many numbers, to bound the memory.
_NUMBERS_AT_ONCE = 400_000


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


def noise_penalties(data: Moments, level: float, rng: np.random.Generator) -> Array:
    """Return the least penalties at which any of K factors of noise survives with chance ``level``.

    A premium survives the penalty ``tau sd_k`` if ``|lam_k| / (sd_k w_k) > tau``. So tau is the
    ``1 - level / K`` quantile of that ratio for normal noise, beside these same returns.
    """
    tail = level / data.nfactors
    ratios = _noise_ratios(data.returns, math.ceil(_DRAWS_IN_TAIL / tail), rng)
    return np.quantile(ratios, 1 - tail) * np.sqrt(data.factor_cov.diagonal())


def _noise_ratios(returns: Returns, draws: int, rng: np.random.Generator) -> Array:
    """Return draws of ``|lam| / (sd w)`` for a factor of independent normal noise.

    Demeaned and scaled, the noise is uniform on a sphere in T - 1 dimensions. Its correlations u
    with the N principal components of the standardised returns are N of those coordinates. Then
    ``lam / sd = u's`` for the components' Sharpe ratios s, and ``1 / w = sum_j eig_j u_j^2``.
    Drawing u, and not a series, keeps the draws free of the order of the assets and the periods.
    """
    deviations = np.sqrt(returns.covariance.diagonal())
    axes, spreads, _ = np.linalg.svd(returns.root / deviations[:, None])
    # A component's sign is arbitrary, and u is symmetric, so each is taken to have a positive mean.
    sharpe_ratios = np.abs((returns.mean / deviations) @ axes) / spreads
    other_dimensions = returns.nobs - 1 - returns.count
    batch_size = max(1, _NUMBERS_AT_ONCE // returns.count)
    ratios = []
    for start in range(0, draws, batch_size):
        size = min(batch_size, draws - start)
        normals = rng.standard_normal((size, returns.count))
        squares = normals**2
        squared_lengths = squares.sum(axis=1) + 2 * rng.standard_gamma(other_dimensions / 2, size)
        premia = normals @ sharpe_ratios / np.sqrt(squared_lengths)
        ratios.append(np.abs(premia) * (squares @ spreads**2) / squared_lengths)
    return np.concatenate(ratios)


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
