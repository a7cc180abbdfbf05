"""Tests of the rank of regression coefficients that allow for heteroskedasticity.

The statistic is Kleibergen and Paap's (2006), on whitened data, so that units do not matter. Let
Theta (n x k) be the cross-covariance of the whitened returns and regressors. Its singular values
are their canonical correlations. For rank q, Q and U hold its last n - q left and k - q right
singular vectors. The test is then the Wald test of::

    vec(Q'Theta U) = 0,        with the series (Q'eps_t) kron (U'f_t)

for the whitened residuals eps and regressors f. It is chi-square with ``(n - q) (k - q)`` degrees
of freedom. The wild bootstrap that `AtRank.null_residuals` serves is ours.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..linalg import Array, cholesky, solve_lower, transpose
from ..moments import Moments
from ..variance.long_run import LongRun
from .restriction import Restriction


@dataclass(frozen=True)
class RankProblem:
    """The data for tests of the rank of the coefficients of ``returns`` on the ``tested`` series.

    The rows of ``regressors`` are orthogonal with a mean square of 1, and so are those of
    ``tested``.
    """

    returns: Array  # T x n, or a batch
    regressors: Array  # (K + 1) x T: a constant and the whitened factors
    tested: Array  # k x T: combinations of the regressors

    @classmethod
    def of(cls, data: Moments, contrast: Array, fixed: Array) -> RankProblem:
        """Return the problem for the columns ``[mean returns, betas] @ contrast``.

        They stand beside the ``fixed`` columns (N x j), such as the ones, which are not estimated.
        Those are partialled out, by taking the n = N - j portfolios that have none of them.
        """
        regressors = np.vstack([np.ones(data.nobs), solve_lower(data.factor_root, data.factors)])
        white_contrast = np.vstack([contrast[:1], solve_lower(data.factor_root, contrast[1:])])
        combinations, _ = np.linalg.qr(white_contrast)

        deviations = data.returns.values.std(axis=0)
        deviations = np.where(deviations > 0, deviations, 1.0)
        full_basis, _ = np.linalg.qr(fixed / deviations[:, None], mode="complete")
        portfolios = full_basis[:, fixed.shape[1] :]
        return cls(
            returns=data.returns.values / deviations @ portfolios,
            regressors=regressors,
            tested=combinations.T @ regressors,
        )

    def count(self, rank: int) -> int:
        """Return the number of restrictions in the hypothesis that the rank is ``rank``."""
        return (self.returns.shape[-1] - rank) * (len(self.tested) - rank)


class AtRank:
    """The part of the coefficients beyond a rank q, which is 0 if that is their rank."""

    def __init__(self, problem: RankProblem, rank: int) -> None:
        returns = problem.returns
        self._nobs = returns.shape[-2]
        fitted = problem.regressors.T @ (problem.regressors @ returns / self._nobs)
        self._residuals = returns - fitted
        coefficients = problem.tested @ returns / self._nobs

        # The returns are whitened by their second moments net of the regressors not tested.
        residual_cov = transpose(self._residuals) @ self._residuals / self._nobs
        explained = transpose(coefficients) @ coefficients
        self._root = cholesky(residual_cov + explained, "residuals")
        theta = solve_lower(self._root, transpose(coefficients))

        over_assets, correlations, over_factors = np.linalg.svd(theta)
        self._correlations = correlations[..., rank:]
        self._asset_directions = over_assets[..., rank:]  # Q
        self._factor_series = over_factors[..., rank:, :] @ problem.tested  # U'f_t

    def robust(self, long_run: LongRun) -> Array:
        """Return Kleibergen and Paap's statistic, as at the top of this module."""
        portfolios = solve_lower(self._root, self._asset_directions, transposed=True)
        errors = transpose(self._residuals @ portfolios)  # Q'eps_t
        series = errors[..., :, None, :] * self._factor_series[..., None, :, :]
        *batch, nportfolios, nfactors, nobs = series.shape
        # Q'Theta U has the smaller canonical correlations on its diagonal, and 0 elsewhere.
        estimate = np.eye(nportfolios, nfactors) * self._correlations[..., None, :]
        variance_root = long_run.factor(series.reshape(*batch, -1, nobs))
        return Restriction(estimate.reshape(*batch, -1), variance_root, nobs).wald()

    def homoskedastic(self) -> Array:
        """Return ``sum r^2 / (1 - r^2)`` over the canonical correlations r beyond the rank.

        Times the residual degrees of freedom, this is Cragg and Donald's statistic.
        """
        return (self._correlations**2 / (1 - self._correlations**2)).sum(axis=-1)

    @property
    def null_residuals(self) -> Array:
        """The residuals of the nearest fit that has this rank, T x n."""
        directions = self._asset_directions[:, : len(self._correlations)]
        dropped_coefficients = self._root @ directions * self._correlations
        return self._residuals + (dropped_coefficients @ self._factor_series).T
