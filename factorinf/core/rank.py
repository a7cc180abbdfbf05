"""Tests of the rank of regression coefficients that allow for heteroskedasticity.

The statistic is Kleibergen and Paap's (2006), on whitened data, so that units do not matter.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .linalg import Array, cholesky, solve_lower, transpose
from .longrun import LongRun
from .moments import Moments
from .restriction import Restriction


@dataclass(frozen=True)
class RankProblem:
    """The rank of the coefficients of ``returns`` (T x n, or a batch) on the ``tested`` series.

    Those (k x T) lie in the span of the ``regressors``, and the rows of each are orthonormal.
    """

    returns: Array
    regressors: Array
    tested: Array

    @classmethod
    def of(cls, data: Moments, contrast: Array, fixed: Array) -> RankProblem:
        """For the columns ``[mean returns, betas] @ contrast``, beside ``fixed`` ones (N x j).

        The fixed columns are partialled out by taking the portfolios that have none of them.
        """
        white = np.vstack([np.ones(data.nobs), solve_lower(data.factor_root, data.factors)])
        mixes = np.vstack([contrast[:1], solve_lower(data.factor_root, contrast[1:])])
        spread = data.returns.values.std(axis=0)
        spread = np.where(spread > 0, spread, 1.0)
        others = np.linalg.qr(fixed / spread[:, None], mode="complete")[0][:, fixed.shape[1] :]
        return cls(data.returns.values / spread @ others, white, np.linalg.qr(mixes)[0].T @ white)

    def count(self, rank: int) -> int:
        """The restrictions in the hypothesis that the rank is ``rank``."""
        return (self.returns.shape[-1] - rank) * (len(self.tested) - rank)


class AtRank:
    """The part of the coefficients beyond a rank: their smaller canonical correlations."""

    def __init__(self, problem: RankProblem, rank: int) -> None:
        returns, self._nobs = problem.returns, problem.returns.shape[-2]
        fitted = problem.regressors.T @ (problem.regressors @ returns / self._nobs)
        self._residuals, coefficients = returns - fitted, problem.tested @ returns / self._nobs
        total = transpose(self._residuals) @ self._residuals / self._nobs
        self._root = cholesky(total + transpose(coefficients) @ coefficients, "residuals")
        left, values, right = np.linalg.svd(solve_lower(self._root, transpose(coefficients)))
        self._assets, self._values = left[..., rank:], values[..., rank:]
        self._factors = right[..., rank:, :] @ problem.tested

    def robust(self, long_run: LongRun) -> Array:
        """Kleibergen and Paap's statistic."""
        portfolios = solve_lower(self._root, self._assets, transposed=True)
        errors = transpose(self._residuals @ portfolios)
        series = errors[..., :, None, :] * self._factors[..., None, :, :]
        estimate = np.eye(*series.shape[-3:-1]) * self._values[..., None, :]
        batch = estimate.shape[:-2]
        root = long_run.factor(series.reshape(*batch, -1, self._nobs))
        return Restriction(estimate.reshape(*batch, -1), root, self._nobs).wald()

    def homoskedastic(self) -> Array:
        """Cragg and Donald's, over the residual degrees of freedom."""
        return (self._values**2 / (1 - self._values**2)).sum(axis=-1)

    @property
    def null_residuals(self) -> Array:
        """The residuals of the nearest fit that has this rank, T x n."""
        beyond = self._root @ self._assets[:, : len(self._values)] * self._values
        return self._residuals + (beyond @ self._factors).T
