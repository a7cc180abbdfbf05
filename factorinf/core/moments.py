"""Sample moments of returns and factors, all divided by T and computed when first needed.

Returns are stored T x N, as users hold them. Every other series has time on its last axis.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .linalg import (
    RANK_TOLERANCE,
    Array,
    SingularError,
    average,
    cholesky,
    diagonal,
    product,
    transpose,
)


def variance_floor(mean: Array) -> Array:
    """The size below which a variance is only the rounding error of demeaning a constant."""
    return (1e-13 * mean) ** 2 / RANK_TOLERANCE


class Returns:
    """The test assets and their moments, which any number of models can share."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self.nobs, self.count = values.shape[-2:]

    @cached_property
    def mean(self) -> Array:
        return np.ones(self.nobs) @ self.values / self.nobs

    @cached_property
    def covariance(self) -> Array:
        centred = self.values - self.mean[..., None, :]
        return transpose(centred) @ centred / self.nobs

    @cached_property
    def root(self) -> Array:
        """Cholesky factor of the covariance matrix."""
        size = diagonal(self.covariance) + variance_floor(self.mean)
        return cholesky(self.covariance, "returns", size)

    @cached_property
    def second_moment_root(self) -> Array:
        return cholesky(transpose(self.values) @ self.values / self.nobs, "returns")

    def with_factors(self, factors: Array) -> Moments:
        return Moments(self, factors)

    def portfolios(self, weights: Array, centred: bool = True) -> Array:
        """Returns (m x T) on portfolios (m x N): one thin product, and no copy of the data."""
        series = product(weights, transpose(self.values))
        if centred:
            series -= weights @ self.mean[..., None]
        return series


class Moments:
    """Returns with a set of factors (K x T), and the first-pass regression of one on the other."""

    def __init__(self, returns: Returns, factors: Array) -> None:
        self.returns, self.raw_factors = returns, factors
        self.nobs, self.nassets, self.nfactors = returns.nobs, returns.count, factors.shape[-2]

    @cached_property
    def factor_mean(self) -> Array:
        return average(self.raw_factors)[..., 0]

    @cached_property
    def factors(self) -> Array:
        """The demeaned factors."""
        centred = self.raw_factors - self.factor_mean[..., None]
        # A second pass, since the returns are not demeaned and a large mean leaves rounding error.
        return centred - average(centred)

    @cached_property
    def factor_cov(self) -> Array:
        return self.factors @ transpose(self.factors) / self.nobs

    @cached_property
    def factor_root(self) -> Array:
        size = diagonal(self.factor_cov) + variance_floor(self.factor_mean)
        return cholesky(self.factor_cov, "factors", size)

    @cached_property
    def _factor_whitener(self) -> Array:
        """The inverse of the transposed root, by back substitution."""
        return np.linalg.inv(transpose(self.factor_root))

    def over_factor_cov(self, rows: Array) -> Array:
        """``V11^-1 @ rows``."""
        return self._factor_whitener @ (transpose(self._factor_whitener) @ rows)

    def check_factors_vary(self) -> None:
        variances = diagonal(self.factor_cov)
        cholesky(np.diag(variances), "factors", variances + variance_floor(self.factor_mean))

    @cached_property
    def cross_cov(self) -> Array:
        """Covariances of factors with returns, K x N."""
        return self.factors @ self.returns.values / self.nobs

    @cached_property
    def betas(self) -> Array:
        """Multiple-regression betas, K x N."""
        return self.over_factor_cov(self.cross_cov)

    @cached_property
    def residuals(self) -> Array:
        """First-pass residuals, T x N."""
        residuals = self.returns.values - self.returns.mean[..., None, :]
        residuals -= transpose(self.factors) @ self.betas
        return residuals

    @cached_property
    def residual_cov(self) -> Array:
        return transpose(self.residuals) @ self.residuals / self.nobs

    @cached_property
    def residual_root(self) -> Array:
        size = self._return_size(diagonal(self.residual_cov))
        return cholesky(self.residual_cov, "residuals", size)

    @cached_property
    def residual_variance(self) -> Array:
        """Each asset's residual variance, which must not be zero."""
        variance = np.einsum("...tn,...tn->...n", self.residuals, self.residuals) / self.nobs
        spanned = variance <= RANK_TOLERANCE * self._return_size(variance)
        if spanned.any():
            first = spanned.reshape(-1, self.nassets)[spanned.any(axis=-1).argmax()]
            raise SingularError("residuals", spanned.any(axis=-1), np.diag(1.0 - first))
        return variance

    def _return_size(self, residual_variance: Array) -> Array:
        explained = (self.betas * self.cross_cov).sum(axis=-2)
        return residual_variance + explained + variance_floor(self.returns.mean)

    def combine(self, coefficients: Array) -> Array:
        """The series (1 x T) of a linear combination of the demeaned factors."""
        return product(coefficients[..., None, :], self.factors)

    def repackaged(self, portfolios: Array) -> Moments:
        """The same factors with portfolios (N x m) of the assets in their place."""
        return Moments(Returns(self.returns.values @ portfolios), self.raw_factors)


class Subsets(Moments):
    """A batch of equally large subsets of the factors, cut from the moments of the whole set."""

    def __init__(self, whole: Moments, members: Array) -> None:
        self.whole, self.members, self.returns = whole, members, whole.returns
        self.nobs, self.nassets, self.nfactors = whole.nobs, whole.nassets, members.shape[1]
        self.factor_mean = whole.factor_mean[members]
        self.factor_cov = whole.factor_cov[members[:, :, None], members[:, None, :]]
        self.cross_cov = whole.cross_cov[members]

    @cached_property
    def raw_factors(self) -> Array:  # type: ignore[override]
        return self.whole.raw_factors[self.members]

    def combine(self, coefficients: Array) -> Array:
        padded = np.zeros((len(self.members), self.whole.nfactors))
        np.put_along_axis(padded, self.members, coefficients, axis=1)
        return self.whole.combine(padded)
