"""Sample moments of returns and factors, and the first-pass regression of one on the other.

The notation is that of Kan, Robotti and Shanken (2009, eq. 11-13). ``mu1`` and ``mu2`` are the
means of the K factors and the N returns, and ``V11``, ``V12`` and ``V22`` are their covariances.
Every moment is divided by T, and is computed when it is first needed.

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

# A standard deviation below this share of the mean is only the rounding error of demeaning.
_DEMEANING_ERROR = 1e-13


def variance_floor(mean: Array) -> Array:
    """Return what to add to a variance's size, so that a constant series counts as singular.

    A variance counts as zero when it is below ``RANK_TOLERANCE`` times its size. Demeaning a
    constant leaves rounding error, whose variance would never look small beside itself.
    """
    return (_DEMEANING_ERROR * mean) ** 2 / RANK_TOLERANCE


class Returns:
    """The test assets' returns (T x N) and their moments, which any number of models can share."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self.nobs, self.count = values.shape[-2:]

    @cached_property
    def mean(self) -> Array:
        """The mean returns ``mu2``."""
        return np.ones(self.nobs) @ self.values / self.nobs

    @cached_property
    def covariance(self) -> Array:
        """The covariance matrix ``V22``."""
        centred = self.values - self.mean[..., None, :]
        return transpose(centred) @ centred / self.nobs

    @cached_property
    def root(self) -> Array:
        """The Cholesky factor of ``V22``."""
        size = diagonal(self.covariance) + variance_floor(self.mean)
        return cholesky(self.covariance, "returns", size)

    @cached_property
    def second_moment_root(self) -> Array:
        """The Cholesky factor of ``mean(R_t R_t')``, for returns that are not demeaned."""
        return cholesky(transpose(self.values) @ self.values / self.nobs, "returns")

    def with_factors(self, factors: Array) -> Moments:
        return Moments(self, factors)

    def portfolios(self, weights: Array, centred: bool = True) -> Array:
        """Return the series (m x T) of portfolios with these weights (m x N), demeaned by default.

        The portfolios are demeaned, not the assets, so that the T x N data are never copied.
        """
        series = product(weights, transpose(self.values))
        if centred:
            series -= weights @ self.mean[..., None]
        return series


class Moments:
    """Returns with factors (K x T), and the first pass ``R_t = alpha + beta f_t + eps_t``."""

    def __init__(self, returns: Returns, factors: Array) -> None:
        self.returns = returns
        self.raw_factors = factors
        self.nobs = returns.nobs
        self.nassets = returns.count
        self.nfactors = factors.shape[-2]

    @cached_property
    def factor_mean(self) -> Array:
        """The factors' means ``mu1``."""
        return average(self.raw_factors)[..., 0]

    @cached_property
    def factors(self) -> Array:
        """The demeaned factors, K x T."""
        centred = self.raw_factors - self.factor_mean[..., None]
        # A large mean leaves rounding error. Demean again, since `cross_cov` multiplies these by
        # returns that are not demeaned.
        return centred - average(centred)

    @cached_property
    def factor_cov(self) -> Array:
        """The factors' covariance matrix ``V11``."""
        return self.factors @ transpose(self.factors) / self.nobs

    @cached_property
    def factor_root(self) -> Array:
        """The Cholesky factor of ``V11``."""
        size = diagonal(self.factor_cov) + variance_floor(self.factor_mean)
        return cholesky(self.factor_cov, "factors", size)

    @cached_property
    def _factor_whitener(self) -> Array:
        """The matrix U with ``U U' = V11^-1``: the inverse of the transposed Cholesky factor."""
        return np.linalg.inv(transpose(self.factor_root))

    def solve_factor_cov(self, rows: Array) -> Array:
        """Return ``V11^-1 @ rows``."""
        return self._factor_whitener @ (transpose(self._factor_whitener) @ rows)

    def check_factors_vary(self) -> None:
        """Raise a `SingularError` if a factor is constant. Collinear factors pass."""
        variances = diagonal(self.factor_cov)
        cholesky(np.diag(variances), "factors", variances + variance_floor(self.factor_mean))

    @cached_property
    def cross_cov(self) -> Array:
        """The covariances ``V12`` of factors with returns, K x N."""
        return self.factors @ self.returns.values / self.nobs

    @cached_property
    def betas(self) -> Array:
        """The multiple-regression betas ``V11^-1 V12``, K x N."""
        return self.solve_factor_cov(self.cross_cov)

    @cached_property
    def residuals(self) -> Array:
        """The first-pass residuals ``eps_t``, T x N."""
        residuals = self.returns.values - self.returns.mean[..., None, :]
        residuals -= transpose(self.factors) @ self.betas
        return residuals

    @cached_property
    def residual_cov(self) -> Array:
        """The residuals' covariance matrix ``Sigma``."""
        return transpose(self.residuals) @ self.residuals / self.nobs

    @cached_property
    def residual_root(self) -> Array:
        """The Cholesky factor of ``Sigma``."""
        size = self._return_size(diagonal(self.residual_cov))
        return cholesky(self.residual_cov, "residuals", size)

    @cached_property
    def residual_variance(self) -> Array:
        """The diagonal of ``Sigma``, without the rest. The factors must not span any asset."""
        variance = np.einsum("...tn,...tn->...n", self.residuals, self.residuals) / self.nobs
        is_spanned = variance <= RANK_TOLERANCE * self._return_size(variance)
        if is_spanned.any():
            failed = is_spanned.any(axis=-1)
            in_first_failure = is_spanned.reshape(-1, self.nassets)[failed.argmax()]
            # The error finds the assets at fault as the zero columns of this matrix.
            gram = np.diag(np.where(in_first_failure, 0.0, 1.0))
            raise SingularError("residuals", failed, gram)
        return variance

    def _return_size(self, residual_variance: Array) -> Array:
        """Return each asset's total variance, against which its residual variance is judged."""
        explained = (self.betas * self.cross_cov).sum(axis=-2)
        return residual_variance + explained + variance_floor(self.returns.mean)

    def combine(self, coefficients: Array) -> Array:
        """Return the series (1 x T) of a linear combination of the demeaned factors."""
        return product(coefficients[..., None, :], self.factors)

    def repackaged(self, portfolios: Array) -> Moments:
        """Return the moments of portfolios (N x m) of the assets, with the same factors."""
        return Moments(Returns(self.returns.values @ portfolios), self.raw_factors)


class Subsets(Moments):
    """A batch of equally large subsets of the factors, cut from the moments of the whole set.

    Each row of ``members`` holds the positions of one subset's factors.
    """

    def __init__(self, whole: Moments, members: Array) -> None:
        self.whole = whole
        self.members = members
        self.returns = whole.returns
        self.nobs = whole.nobs
        self.nassets = whole.nassets
        self.nfactors = members.shape[1]
        self.factor_mean = whole.factor_mean[members]
        self.factor_cov = whole.factor_cov[members[:, :, None], members[:, None, :]]
        self.cross_cov = whole.cross_cov[members]

    @cached_property
    def raw_factors(self) -> Array:  # type: ignore[override]
        return self.whole.raw_factors[self.members]

    def combine(self, coefficients: Array) -> Array:
        # Zeros on the factors left out spare each subset a copy of its factors' series.
        on_all_factors = np.zeros((len(self.members), self.whole.nfactors))
        np.put_along_axis(on_all_factors, self.members, coefficients, axis=1)
        return self.whole.combine(on_all_factors)
