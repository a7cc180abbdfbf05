"""Wolak's test that every element of a normal mean is non-negative."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import nnls

from ..errors import UnavailableError, check_replications
from .critical_values import wald_pvalue
from .linalg import solve_lower

Array = NDArray[np.floating[Any]]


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
    ratios = estimates / deviations
    unit = -float(ratios.min())  # The solver's tolerances assume a violation of order one.
    root = np.linalg.cholesky(correlation)
    # No element moves further than the distance to a feasible point, so more slack than that
    # changes nothing, and would drown a small violation in rounding.
    reach = np.linalg.norm(solve_lower(root, np.minimum(ratios, 0) / unit))
    ratios = np.minimum(ratios, 2 * reach * unit) / unit
    binding = _binding(root, solve_lower(root, ratios))
    # Solved again on the binding constraints, to confirm the conditions for a minimum.
    multipliers = -np.linalg.solve(correlation[np.ix_(binding, binding)], ratios[binding])
    nearest = ratios + correlation[:, binding] @ multipliers
    if min(nearest.min(), multipliers.min(initial=0.0)) < -1e-7 * (1 + np.abs(multipliers).sum()):
        raise UnavailableError("The nearest point that satisfies the inequalities was not found.")
    return -float(ratios[binding] @ multipliers) * unit * unit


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
    weights = (
        _exact_weights(correlation) if dimension <= 3 else _drawn_weights(correlation, rng, draws)
    )
    tails = [wald_pvalue(statistic, count, cosines) for count in range(1, dimension + 1)]
    return min(float(weights[1:] @ tails), 1.0)


def _standardise(V: ArrayLike) -> tuple[Array, Array]:
    """Return the standard deviations and the correlation matrix."""
    matrix = np.asarray(V, dtype=float)
    if matrix.ndim != 2 or not 1 <= len(matrix) == matrix.shape[1]:
        raise ValueError(f"V must be a square matrix; got shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise ValueError("V must hold finite numbers.")
    if matrix.diagonal().min() > 0:
        deviations = np.sqrt(matrix.diagonal())
        correlation = matrix / deviations / deviations[:, None]
        if np.abs(correlation - correlation.T).max() > 1e-8:
            raise ValueError("V must be symmetric.")
        correlation = (correlation + correlation.T) / 2
        if np.linalg.eigvalsh(correlation)[0] > 1e-12:
            return deviations, correlation
    raise UnavailableError(
        "The covariance matrix of the inequalities is not positive definite: one of them has no "
        "variance or is a combination of the others. Drop the redundant one."
    )


def _binding(root: Array, whitened: Array) -> NDArray[np.bool_]:
    """Return which constraints bind: those with a positive multiplier in the dual problem."""
    return nnls(root.T, -whitened, maxiter=30 * len(root))[0] > 0


def _exact_weights(correlation: Array) -> Array:
    """Return the weights for up to three dimensions; the even and the odd each sum to a half."""

    def orthant(covariance: Array) -> float:
        deviations, size = np.sqrt(covariance.diagonal()), len(covariance)
        pairs = (covariance / deviations / deviations[:, None])[np.triu_indices(size, 1)]
        return (1 + 2 / math.pi * float(np.arcsin(np.clip(pairs, -1, 1)).sum())) / 2**size

    none, every = orthant(correlation), orthant(np.linalg.inv(correlation))
    between = ([], [0.5], [0.5 - every, 0.5 - none])[len(correlation) - 1]
    return np.maximum([none, *between, every], 0.0)


def _drawn_weights(correlation: Array, rng: np.random.Generator, draws: int) -> Array:
    """Return the share of draws at which 0, 1, ..., p constraints bind."""
    root = np.linalg.cholesky(correlation)
    shocks = rng.standard_normal((draws, len(root)))
    counts = [np.count_nonzero(_binding(root, shock)) for shock in shocks]
    return np.bincount(counts, minlength=len(root) + 1) / draws
