"""The first pass when assets are observed on different dates. The factors have no gaps.

Each asset is regressed by OLS, over the dates on which it is observed, on ``x_t = (1, f_t)``. The
factors f are demeaned over all T periods. With ``d_it`` 1 where asset i is observed and 0 if not::

    G_i = (sum_t d_it x_t x_t')^-1        (mu_i, beta_i) = G_i sum_t d_it x_t R_it

The intercept ``mu_i`` is the adjusted mean: alpha, plus the betas times the factors' mean over all
the periods. Period t's influence on ``(mu_i, beta_i)``, for given x, is ``T G_i x_t eps_it``. Kan,
Robotti and Shanken (2009) assume a balanced panel; the extension of their series to gaps is ours.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..errors import UnavailableError
from .linalg import RANK_TOLERANCE, Array, SingularError, apply, cholesky
from .moments import Moments, Returns, variance_floor


def needs_balance(purpose: str) -> UnavailableError:
    """Return the error that says that ``purpose`` cannot be served with gaps."""
    return UnavailableError(
        f"{purpose} needs a balanced panel, but these assets have different dates. Use "
        'missing="drop" to keep the dates that they share, or leave out those with gaps.'
    )


class GappedReturns(Returns):
    """Returns (T x N) with NaN for gaps.

    Asking for ``values`` raises an error, so that no formula for balanced panels runs on them.

    Attributes
    ----------
    present : ndarray
        ``d_it``, as floats.
    filled : ndarray
        The returns, with 0 in the gaps.
    counts : ndarray
        ``T_i``, the number of dates on which each asset is observed.
    """

    def __init__(self, values: Array) -> None:
        self.nobs, self.count = values.shape
        self.present = (values == values).astype(float)  # NaN alone differs from itself
        # fmax turns NaN into a finite number, which the mask zeroes: twice as fast as np.where.
        self.filled = np.fmax(values, np.finfo(float).min)
        self.filled *= self.present
        self.counts = np.ones(self.nobs) @ self.present

    @property
    def values(self) -> Array:  # type: ignore[override]
        raise needs_balance("This")

    @cached_property
    def mean(self) -> Array:
        """Each asset's mean over the dates on which it is observed."""
        return np.ones(self.nobs) @ self.filled / self.counts

    def with_factors(self, factors: Array) -> GappedMoments:
        return GappedMoments(self, factors)


class GappedMoments(Moments):
    """Each asset's regression on ``x_t = (1, f_t)``, over the dates on which it is observed.

    Sums over an asset's dates are products with the T x N mask, so nothing is T x N x K.
    """

    returns: GappedReturns

    @cached_property
    def regressors(self) -> Array:
        """The rows ``x_t``, T x (K + 1)."""
        return np.column_stack([np.ones(self.nobs), self.factors.T])

    @cached_property
    def squares(self) -> Array:
        """The matrices ``x_t x_t'``, each flattened to a row: T x (K + 1)^2."""
        x = self.regressors
        return (x[:, :, None] * x[:, None, :]).reshape(self.nobs, -1)

    def of(self, returns: Array) -> GappedMoments:
        """Return the moments of other assets on the same factors, reusing the regressors."""
        moments = GappedMoments(GappedReturns(returns), self.raw_factors)
        moments.regressors = self.regressors
        moments.squares = self.squares
        return moments

    def summed(self, weights: Array) -> Array:
        """Return ``sum_t w_it x_t x_t'`` for each asset i, from T x N weights w."""
        return (weights.T @ self.squares).reshape(-1, self.nfactors + 1, self.nfactors + 1)

    @cached_property
    def gram(self) -> Array:
        """Each asset's ``sum_t d_it x_t x_t'``, N x (K + 1) x (K + 1)."""
        return self.summed(self.returns.present)

    @cached_property
    def inverse_gram(self) -> Array:
        """Each asset's ``G_i``, N x (K + 1) x (K + 1)."""
        # Both factorisations are only checks. The first comes first so that factors which are
        # collinear over the whole sample are not blamed on an asset's dates.
        _ = self.factor_root
        cholesky(self.gram, "assets' own factors")
        return np.linalg.inv(self.gram)

    @cached_property
    def coefficients(self) -> Array:
        """Each asset's adjusted mean and betas, N x (K + 1)."""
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
        """The residuals ``eps_it``, T x N, with 0 in the gaps."""
        fitted = self.regressors @ self.coefficients.T
        fitted *= self.returns.present
        return np.subtract(self.returns.filled, fitted, out=fitted)

    @cached_property
    def residual_squares(self) -> Array:
        """Each asset's sum of squared residuals."""
        return np.einsum("tn,tn->n", self.residuals, self.residuals)

    @cached_property
    def residual_variance(self) -> Array:
        """Each asset's ``sum_t eps_it^2 / T_i``. The factors must not span any asset."""
        variance = self.residual_squares / self.returns.counts
        explained = (self.betas * self.cross_cov).sum(axis=0)
        size = variance + explained + variance_floor(self.returns.mean)
        is_spanned = variance <= RANK_TOLERANCE * size
        if is_spanned.any():
            raise SingularError("own residuals", is_spanned, np.zeros((1, 1)))
        return variance

    @property
    def residual_cov(self) -> Array:  # type: ignore[override]
        raise needs_balance("A covariance matrix of the assets")

    def shares(self, contrast: Array) -> Array:
        """Return ``T c'G_i x_t`` (T x N), for the contrast c.

        Where asset i is observed, this is T times the weight of ``R_it`` in ``c'(mu_i, beta_i)``.
        """
        return np.asarray(self.regressors @ (self.nobs * self.inverse_gram @ contrast).T)

    def influence(self, contrast: Array) -> Array:
        """Return the influence series (T x N) of each asset's ``c'(mu_i, beta_i)``."""
        return self.shares(contrast) * self.residuals

    def pooled_influence(self, loadings: Array) -> Array:
        """Return the influence series (m x T) of ``sum_i L_i (mu_i, beta_i)``.

        It is ``T sum_i L_i G_i x_t eps_it``, for the ``loadings`` L of shape N x m x (K + 1).
        """
        weights = self.nobs * loadings @ self.inverse_gram
        summed_over_assets = self.residuals @ weights.reshape(self.nassets, -1)
        by_period = summed_over_assets.reshape(self.nobs, *weights.shape[1:])
        return np.einsum("tmk,tk->mt", by_period, self.regressors)
