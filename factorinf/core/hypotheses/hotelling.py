"""Exact tests of linear hypotheses on the first pass, and the confidence sets that invert them.

Equation numbers are those of Beaulieu, Dufour and Khalaf (2020), "BDK". Let B be the coefficients
of the N returns on the regressors X, a constant and K factors, and S the residuals' cross-product.
For i.i.d. normal errors, the hypothesis ``B'c = g`` has the statistic (eq. 3.1 and 3.7)::

    Lambda = (B'c - g)' S^-1 (B'c - g) / c'(X'X)^-1 c
    Lambda tau / N ~ F(N, tau),    tau = T - K - N

The test of Gibbons, Ross and Shanken (GRS) is the case in which c picks the alphas a, and g = 0::

    (T - K - N) / N  a' Sigma^-1 a / (1 + mu1' V11^-1 mu1) ~ F(N, T - K - N)

BDK use raw factors. Here they are demeaned, so that ``B = [mean returns; betas]``. BDK's contrast
``(1, theta)`` on the alphas and betas is then ``(1, theta - factor means)``.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from ..linalg import Array, cholesky, join, solve_lower, transpose
from ..moments import Moments
from ..sets.quadric import Quadric


def centred_contrast(contrast: Array, data: Moments) -> Array:
    """Rewrite contrasts (K + 1 x m) on ``[alphas; betas]`` as contrasts on B."""
    on_alphas, on_betas = contrast[:1], contrast[1:]
    return np.vstack([on_alphas, on_betas - data.factor_mean[:, None] * on_alphas])


def gaussian_loglike(residual_root: Array, nobs: int) -> float:
    """Return the normal log-likelihood ``-T/2 (N log(2 pi) + N + log det Sigma)``.

    ``residual_root`` is the Cholesky factor of Sigma, the residuals' sample covariance matrix.
    """
    by_asset = np.log(2 * np.pi) + 1 + 2 * np.log(residual_root.diagonal())
    return float(-nobs / 2 * by_asset.sum())


def has_zero_betas(data: Moments, alpha: float) -> list[bool]:
    """Return, for each factor, whether Hotelling's test accepts that its betas are 0 (eq. 3.6)."""
    beta_rows = np.eye(1 + data.nfactors)[:, 1:]
    hypotheses = Hotelling.of(data, beta_rows, 0.0)
    return [hypotheses.ratio(factor) < hypotheses.cutoff(alpha) for factor in np.eye(data.nfactors)]


@dataclass(frozen=True)
class Hotelling:
    """The family of hypotheses ``B'C v = G v``, one for each vector v.

    Each is ``B'c = g`` with ``c = C v`` and ``g = G v``, and has the statistic
    ``Lambda(v) = |errors v|^2 / |spread v|^2``. With ``v = (1, z)`` both sides are affine in the
    unknown z, so the values of z that are not rejected form a quadric.
    """

    errors: Array  # Sigma^(-1/2) (B'C - G), for Sigma = S / T
    spread: Array  # (X'X / T)^(-1/2) C
    nobs: int

    @classmethod
    def of(cls, data: Moments, contrast: Array, target: Array | float) -> Hotelling:
        """Return the hypotheses for the ``contrast`` C (K + 1 x m) and the ``target`` G (N x m)."""
        coefficients = join([data.returns.mean[..., None, :], data.betas], axis=-2)
        errors = solve_lower(data.residual_root, transpose(coefficients) @ contrast - target)
        # With demeaned factors, X'X / T is block diagonal: 1, then the factors' covariance matrix.
        spread = np.vstack([contrast[:1], solve_lower(data.factor_root, contrast[1:])])
        return cls(errors, spread, data.nobs)

    @property
    def nassets(self) -> int:
        return self.errors.shape[-2]

    @property
    def df_resid(self) -> int:
        """The first pass's residual degrees of freedom, T - K - 1."""
        return self.nobs - len(self.spread)

    @property
    def df(self) -> tuple[int, int]:
        """The degrees of freedom (N, tau) of the F statistic for one v."""
        return self.nassets, self.df_resid - self.nassets + 1

    def at(self, vector: Array) -> Hotelling:
        """Return the single hypothesis for one v."""
        return Hotelling(self.errors @ vector[:, None], self.spread @ vector[:, None], self.nobs)

    def ratio(self, vector: Array) -> float:
        """Return ``Lambda(v)`` (eq. 3.1)."""
        return float(((self.errors @ vector) ** 2).sum() / ((self.spread @ vector) ** 2).sum())

    def minimum(self) -> tuple[Array, Array]:
        """Return the smallest Lambda, and a v that attains it (Theorems 3.2 and 3.3).

        This is the smallest root of the generalised eigenproblem in eq. 3.19 and 3.24, found
        without squaring either matrix. In the coordinates of a QR of ``[errors; spread]``, the
        numerator and denominator of Lambda add up to 1 for any unit vector. So Lambda is smallest
        where its denominator is largest: at the first singular vector of the lower block.
        """
        nassets = self.nassets
        basis, triangle = np.linalg.qr(join([self.errors, self.spread], axis=-2))
        _, _, singular_vectors = np.linalg.svd(basis[..., nassets:, :])
        direction = singular_vectors[..., 0, :, None]
        squares = (basis @ direction)[..., 0] ** 2
        smallest = squares[..., :nassets].sum(axis=-1) / squares[..., nassets:].sum(axis=-1)
        return smallest, np.linalg.solve(triangle, direction)[..., 0]

    def cutoff(self, alpha: float) -> float:
        """Return the largest Lambda that is not rejected, ``F_alpha N / tau`` (eq. 3.8)."""
        nassets, tau = self.df
        # F_alpha is 1 over the lower quantile of F(tau, N), which is precise for a tiny alpha too.
        return float(nassets / tau / fdtri(tau, nassets, alpha))

    def quadric(self, cutoff: float) -> Quadric:
        """Return the set of z with ``Lambda(1, z) <= cutoff`` (eq. 3.9, 3.12 and 3.14)."""
        numerator = self.errors.T @ self.errors
        bound = cutoff * self.spread.T @ self.spread
        return Quadric(numerator - bound, magnitude=numerator.diagonal() + bound.diagonal())

    # The tests below are of the joint hypothesis B'C = G, for all m columns of C at once.

    def minus_log_wilks(self) -> Array:
        """Return minus the log of Wilks' lambda, ``sum_i log(1 + rho_i)``."""
        return np.log1p(self._roots()).sum(axis=-1)

    def likelihood_ratio(self) -> Array:
        """Return the likelihood ratio statistic, ``T sum_i log(1 + rho_i)`` (eq. 3.35)."""
        return self.nobs * self.minus_log_wilks()

    def wald(self) -> Array:
        """Return the Wald statistic, ``T sum_i rho_i`` (eq. 3.36)."""
        return self.nobs * self._roots().sum(axis=-1)

    def joint_f(self) -> Array:
        """Return Rao's F, ``(wilks^(-1 / kappa3) - 1) df2 / df1`` (eq. 3.47).

        With one column it is ``Lambda tau / N``, and exact.
        """
        df1, df2 = self.joint_df()
        return np.expm1(self.minus_log_wilks() / self._rao_power()) * df2 / df1

    def joint_df(self) -> tuple[int, float]:
        """Return Rao's degrees of freedom, ``N m`` and ``kappa1 kappa3 - 2 kappa2`` (eq. 3.48)."""
        ncolumns = self.spread.shape[1]
        nrestrictions = self.nassets * ncolumns
        kappa1 = self.df_resid - (self.nassets - ncolumns + 1) / 2
        kappa2 = (nrestrictions - 2) / 4
        return nrestrictions, kappa1 * self._rao_power() - 2 * kappa2

    def _rao_power(self) -> float:
        """Return ``kappa3 = sqrt((n^2 m^2 - 4) / (n^2 + m^2 - 5))``, or 1 if small (eq. 3.49)."""
        n, m = self.nassets, self.spread.shape[1]
        if n**2 + m**2 <= 5:
            return 1.0
        return float(np.sqrt((n**2 * m**2 - 4) / (n**2 + m**2 - 5)))

    def _roots(self) -> Array:
        """Return the eigenvalues rho of ``errors'errors`` against ``spread'spread``.

        They are ``lambda / (1 - lambda)``, for the roots lambda of eq. 3.38.
        """
        spread_root = cholesky(self.spread.T @ self.spread, "restrictions")
        standardised = solve_lower(spread_root, transpose(self.errors))
        return np.linalg.svd(standardised, compute_uv=False) ** 2
