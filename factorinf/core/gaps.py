"""The first pass of assets that each have their own dates. The factors have no gaps."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..errors import UnavailableError
from .linalg import RANK_TOLERANCE, Array, SingularError, apply, cholesky
from .moments import Moments, Returns, variance_floor


def needs_balance(purpose: str) -> UnavailableError:
    return UnavailableError(
        f"{purpose} needs a balanced panel, but these assets have different dates. Use "
        'missing="drop" to keep the dates that they share, or leave out those with gaps.'
    )


class GappedReturns(Returns):
    """Returns with NaN for gaps. Whatever asks for their ``values`` is told that it cannot."""

    def __init__(self, values: Array) -> None:
        self.nobs, self.count = values.shape
        self.present = (values == values).astype(float)
        self.filled = np.fmax(values, np.finfo(float).min)  # twice as fast as where()
        self.filled *= self.present
        self.counts = np.ones(self.nobs) @ self.present

    @property
    def values(self) -> Array:  # type: ignore[override]
        raise needs_balance("This")

    @cached_property
    def mean(self) -> Array:
        """Each asset's mean over its own dates."""
        return np.ones(self.nobs) @ self.filled / self.counts

    def with_factors(self, factors: Array) -> GappedMoments:
        return GappedMoments(self, factors)


class GappedMoments(Moments):
    """Each asset's regression on ``x_t = (1, f_t)``, with f demeaned over all the periods.

    Its intercept is then the adjusted mean: alpha, plus the betas times the factors' full mean.
    Sums over an asset's dates are products with the T x N mask, so nothing is T x N x K.
    """

    returns: GappedReturns

    @cached_property
    def regressors(self) -> Array:
        """T x (K + 1)."""
        return np.column_stack([np.ones(self.nobs), self.factors.T])

    @cached_property
    def squares(self) -> Array:
        """``x_t x_t'``, flat: T x (K + 1)^2."""
        x = self.regressors
        return (x[:, :, None] * x[:, None, :]).reshape(self.nobs, -1)

    def of(self, returns: Array) -> GappedMoments:
        """Other assets on the same factors, whose moments are not computed again."""
        other = GappedMoments(GappedReturns(returns), self.raw_factors)
        other.regressors, other.squares = self.regressors, self.squares
        return other

    def summed(self, weights: Array) -> Array:
        """``sum_t w_it x_t x_t'`` for each asset, from T x N weights."""
        return (weights.T @ self.squares).reshape(-1, self.nfactors + 1, self.nfactors + 1)

    @cached_property
    def gram(self) -> Array:
        return self.summed(self.returns.present)

    @cached_property
    def inverse_gram(self) -> Array:
        """G, N x (K + 1) x (K + 1)."""
        _ = self.factor_root  # a fault of the factors themselves is named as such
        cholesky(self.gram, "assets' own factors")
        return np.linalg.inv(self.gram)

    @cached_property
    def coefficients(self) -> Array:
        """Adjusted means and betas, N x (K + 1)."""
        return apply(self.inverse_gram, self.returns.filled.T @ self.regressors)

    @cached_property
    def betas(self) -> Array:
        return self.coefficients[:, 1:].T

    @cached_property
    def cross_cov(self) -> Array:
        """The covariances that the betas imply over all the periods."""
        return self.factor_cov @ self.betas

    @cached_property
    def residuals(self) -> Array:
        """T x N, with 0 in the gaps."""
        residuals = self.regressors @ self.coefficients.T
        residuals *= self.returns.present
        return np.subtract(self.returns.filled, residuals, out=residuals)

    @cached_property
    def residual_squares(self) -> Array:
        return np.einsum("tn,tn->n", self.residuals, self.residuals)

    @cached_property
    def residual_variance(self) -> Array:
        variance = self.residual_squares / self.returns.counts
        explained = (self.betas * self.cross_cov).sum(axis=0)
        size = variance + explained + variance_floor(self.returns.mean)
        spanned = variance <= RANK_TOLERANCE * size
        if spanned.any():
            raise SingularError("own residuals", spanned, np.zeros((1, 1)))
        return variance

    @property
    def residual_cov(self) -> Array:  # type: ignore[override]
        raise needs_balance("A covariance matrix of the assets")

    def shares(self, contrast: Array) -> Array:
        """T times the weight (T x N) of each return in its asset's ``contrast' (mean, betas)``."""
        return np.asarray(self.regressors @ (self.nobs * self.inverse_gram @ contrast).T)

    def influence(self, contrast: Array) -> Array:
        return self.shares(contrast) * self.residuals

    def pooled_influence(self, loadings: Array) -> Array:
        """The series (m x T) of ``sum_i loadings_i (mean_i, betas_i)``, for N x m x (K + 1)."""
        weights = self.nobs * loadings @ self.inverse_gram
        pooled = self.residuals @ weights.reshape(self.nassets, -1)
        return np.einsum(
            "tmk,tk->mt", pooled.reshape(self.nobs, *weights.shape[1:]), self.regressors
        )
