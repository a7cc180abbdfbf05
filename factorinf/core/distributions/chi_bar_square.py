"""Wolak's test that every element of a normal mean is non-negative.

For estimates d with covariance matrix V, the statistic and its p-value are::

    LR = min over x >= 0 of (d - x)' V^-1 (d - x)
    p  = sum_k weight_k P(chi2_k >= LR)

This mixture is the chi-bar-square distribution. The 2013 journal version of Kan, Robotti and
Shanken uses the test to ask whether one model fits at least as well as each of several rivals.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import nnls

from ...errors import UnavailableError, check_replications
from ..linalg import solve_lower
from .critical_values import wald_pvalue

Array = NDArray[np.floating[Any]]

_MAX_EXACT_DIMENSION = 3  # Orthant probabilities have a closed form up to here.
# Correlations that differ by more from their mirror images are a mistake, and not rounding error.
_SYMMETRY_TOLERANCE = 1e-8
# A correlation matrix with a smaller eigenvalue is singular but for rounding.
_MIN_EIGENVALUE = 1e-12
# How far below 0 rounding may take the solution or a multiplier, relative to the multipliers' size.
_OPTIMALITY_TOLERANCE = 1e-7
_SOLVER_STEPS_PER_CONSTRAINT = 30  # ten times SciPy's default


def distance_to_orthant(d: ArrayLike, V: ArrayLike) -> float:
    """Return the minimum over ``x >= 0`` of ``(d - x)' V^-1 (d - x)``.

    Parameters
    ----------
    d : array_like
        A vector of p estimates.
    V : array_like
        Their p x p covariance matrix, positive definite.

    Returns
    -------
    float
        The squared distance; exactly 0.0 when no element of ``d`` is negative.
    """
    deviations, correlation = _standardise(V)
    estimates = np.asarray(d, dtype=float)
    if estimates.shape != deviations.shape or not np.isfinite(estimates).all():
        raise ValueError(f"d must be a vector of {len(deviations)} finite numbers, to match V.")
    if estimates.min() >= 0:
        return 0.0
    t_ratios = estimates / deviations
    # The solver's tolerances assume a violation of order one, so the worst one is made the unit.
    unit = -float(t_ratios.min())
    root = np.linalg.cholesky(correlation)
    # No element moves further than the distance to a feasible point, so more slack than that
    # changes nothing, and would drown a small violation in rounding. Such slack is cut off.
    feasible_distance = np.linalg.norm(solve_lower(root, np.minimum(t_ratios, 0) / unit))
    point = np.minimum(t_ratios, 2 * feasible_distance * unit) / unit
    return _squared_distance(point, correlation, root) * unit * unit


def _squared_distance(point: Array, correlation: Array, root: Array) -> float:
    """Return a standardised point's squared distance to the orthant.

    The solver only says which constraints bind. The problem is solved again on those, to confirm
    the conditions for a minimum: the nearest point and the multipliers must not be negative.
    """
    binding = _binding(root, solve_lower(root, point))
    multipliers = -np.linalg.solve(correlation[np.ix_(binding, binding)], point[binding])
    nearest = point + correlation[:, binding] @ multipliers
    lowest = min(nearest.min(), multipliers.min(initial=0.0))
    if lowest < -_OPTIMALITY_TOLERANCE * (1 + np.abs(multipliers).sum()):
        raise UnavailableError("The nearest point that satisfies the inequalities was not found.")
    return -float(point[binding] @ multipliers)


def chibar_sf(
    statistic: float, V: ArrayLike, rng: np.random.Generator, draws: int = 20_000, cosines: int = 0
) -> float:
    """Return the p-value of `distance_to_orthant` at the least favourable mean, zero.

    It is ``sum_k weight_k P(chi2_k >= statistic)``, where ``weight_k`` is the probability that k
    constraints bind for a draw from ``N(0, V)``.

    Parameters
    ----------
    statistic : float
        The squared distance. At 0 the p-value is 1.
    V : array_like
        The p x p covariance matrix, positive definite. Only its correlations matter.
    rng : numpy.random.Generator
        Simulates the weights when p > 3. Up to p = 3 they are exact and nothing is drawn.
    draws : int, default 20_000
        The number of simulated vectors. A p-value P gets a standard error of at most
        ``sqrt(P (1 - P) / draws)``, and usually several times less.
    cosines : int, default 0
        If V comes from so many cosines, each chi-square gives way to Hotelling's F.

    Returns
    -------
    float
    """
    _, correlation = _standardise(V)
    draws = check_replications("draws", draws)
    if not statistic >= 0:
        raise ValueError(f"The statistic is a squared distance, so it cannot be {statistic}.")
    if statistic == 0:
        return 1.0
    dimension = len(correlation)
    if dimension <= _MAX_EXACT_DIMENSION:
        weights = _exact_weights(correlation)
    else:
        weights = _drawn_weights(correlation, rng, draws)
    # With no binding constraint the distance is 0, so the first weight adds nothing.
    tails = [wald_pvalue(statistic, count, cosines) for count in range(1, dimension + 1)]
    return min(float(weights[1:] @ tails), 1.0)


def _standardise(V: ArrayLike) -> tuple[Array, Array]:
    """Check a covariance matrix, and return its standard deviations and its correlations."""
    matrix = np.asarray(V, dtype=float)
    is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
    if not is_square or matrix.size == 0:
        raise ValueError(f"V must be a square matrix; got shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise ValueError("V must hold finite numbers.")
    if matrix.diagonal().min() > 0:
        deviations = np.sqrt(matrix.diagonal())
        correlation = matrix / deviations / deviations[:, None]
        if np.abs(correlation - correlation.T).max() > _SYMMETRY_TOLERANCE:
            raise ValueError("V must be symmetric.")
        correlation = (correlation + correlation.T) / 2
        if np.linalg.eigvalsh(correlation)[0] > _MIN_EIGENVALUE:
            return deviations, correlation
    raise UnavailableError(
        "The covariance matrix of the inequalities is not positive definite: one of them has no "
        "variance or is a combination of the others. Drop the redundant one."
    )


def _binding(root: Array, whitened: Array) -> NDArray[np.bool_]:
    """Return which constraints bind at the point ``root @ whitened``.

    They are those with a positive multiplier. The multipliers m solve the dual problem, which is to
    minimise ``|root'm + whitened|`` over ``m >= 0``.
    """
    multipliers, _ = nnls(root.T, -whitened, maxiter=_SOLVER_STEPS_PER_CONSTRAINT * len(root))
    return multipliers > 0


def _exact_weights(correlation: Array) -> Array:
    """Return the probabilities that 0, 1, ..., p constraints bind, for p up to 3.

    The first and the last are orthant probabilities. The others follow, because the weights of the
    even counts sum to 1/2, and so do those of the odd counts.
    """
    none_bind = _orthant_probability(correlation)
    all_bind = _orthant_probability(np.linalg.inv(correlation))
    if len(correlation) == 1:
        weights = [none_bind, all_bind]
    elif len(correlation) == 2:
        weights = [none_bind, 0.5, all_bind]
    else:
        weights = [none_bind, 0.5 - all_bind, 0.5 - none_bind, all_bind]
    return np.maximum(weights, 0.0)


def _orthant_probability(covariance: Array) -> float:
    """Return the probability that a mean-zero normal vector of p <= 3 elements is all positive.

    It is ``(1 + 2 / pi sum_(i < j) arcsin(corr_ij)) / 2^p``.
    """
    dimension = len(covariance)
    deviations = np.sqrt(covariance.diagonal())
    correlations = (covariance / deviations / deviations[:, None])[np.triu_indices(dimension, 1)]
    angles = np.arcsin(np.clip(correlations, -1, 1))
    return (1 + 2 / math.pi * float(angles.sum())) / 2**dimension


def _drawn_weights(correlation: Array, rng: np.random.Generator, draws: int) -> Array:
    """Return the share of draws at which 0, 1, ..., p constraints bind."""
    root = np.linalg.cholesky(correlation)
    shocks = rng.standard_normal((draws, len(root)))
    counts = [np.count_nonzero(_binding(root, shock)) for shock in shocks]
    return np.bincount(counts, minlength=len(root) + 1) / draws
