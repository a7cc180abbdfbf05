"""Exact tests of linear hypotheses on the first pass (Beaulieu, Dufour and Khalaf 2020).

The regression is written in demeaned factors, with coefficients ``B = [mean returns; betas]``.
A contrast ``(1, theta)`` on the usual coefficients is then ``(1, theta - factor means)``.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from .linalg import Array, cholesky, join, solve_lower, transpose
from .moments import Moments
from .quadric import Quadric


def centred_contrast(contrast: Array, data: Moments) -> Array:
    """Rewrite contrasts (K + 1 x m) on ``[alphas; betas]`` as contrasts on B."""
    return np.vstack([contrast[:1], contrast[1:] - data.factor_mean[:, None] * contrast[:1]])


def gaussian_loglike(residual_root: Array, nobs: int) -> float:
    """The log-likelihood at the residuals' own covariance matrix, given its Cholesky factor."""
    each = np.log(2 * np.pi) + 1 + 2 * np.log(residual_root.diagonal())
    return float(-nobs / 2 * each.sum())


def without_betas(data: Moments, alpha: float) -> list[bool]:
    """For each factor, whether Hotelling's test accepts that all its betas are 0."""
    form = Hotelling.of(data, np.eye(1 + data.nfactors)[:, 1:], 0.0)
    return [form.ratio(unit) < form.cutoff(alpha) for unit in np.eye(data.nfactors)]


@dataclass(frozen=True)
class Hotelling:
    """The hypotheses ``B'C v = G v``, one for each vector v, with statistic
    ``Lambda(v) = |errors v|^2 / |spread v|^2``.

    With ``v = (1, z)`` both sides are affine in z, so the z not rejected are a quadric.
    """

    errors: Array  # Sigma^(-1/2) (B'C - G)
    spread: Array  # (X'X / T)^(-1/2) C
    nobs: int

    @classmethod
    def of(cls, data: Moments, contrast: Array, target: Array | float) -> Hotelling:
        coefficients = join([data.returns.mean[..., None, :], data.betas], axis=-2)
        errors = solve_lower(data.residual_root, transpose(coefficients) @ contrast - target)
        spread = np.vstack([contrast[:1], solve_lower(data.factor_root, contrast[1:])])
        return cls(errors, spread, data.nobs)

    @property
    def nassets(self) -> int:
        return self.errors.shape[-2]

    @property
    def df_resid(self) -> int:
        return self.nobs - len(self.spread)

    @property
    def df(self) -> tuple[int, int]:
        """Degrees of freedom (N, tau) of the F statistic for one v."""
        return self.nassets, self.df_resid - self.nassets + 1

    def at(self, vector: Array) -> Hotelling:
        """The single hypothesis for one v."""
        return Hotelling(self.errors @ vector[:, None], self.spread @ vector[:, None], self.nobs)

    def ratio(self, vector: Array) -> float:
        """``Lambda(v)``."""
        return float(((self.errors @ vector) ** 2).sum() / ((self.spread @ vector) ** 2).sum())

    def minimum(self) -> tuple[Array, Array]:
        """The smallest Lambda and a v that attains it: a generalised eigenproblem, solved by QR."""
        basis, triangle = np.linalg.qr(join([self.errors, self.spread], axis=-2))
        direction = np.linalg.svd(basis[..., self.nassets :, :])[2][..., 0, :, None]
        parts = (basis @ direction)[..., 0] ** 2
        ratio = parts[..., : self.nassets].sum(axis=-1) / parts[..., self.nassets :].sum(axis=-1)
        return ratio, np.linalg.solve(triangle, direction)[..., 0]

    def joint_df(self) -> tuple[int, float]:
        """Degrees of freedom of Rao's F for all the columns of C at once."""
        count = self.nassets * self.spread.shape[1]
        effective = self.df_resid - (self.nassets - self.spread.shape[1] + 1) / 2
        return count, effective * self._rao_power() - (count - 2) / 2

    def _rao_power(self) -> float:
        p, q = self.nassets, self.spread.shape[1]
        return float(np.sqrt((p**2 * q**2 - 4) / (p**2 + q**2 - 5))) if p**2 + q**2 > 5 else 1.0

    def _roots(self) -> Array:
        root = cholesky(self.spread.T @ self.spread, "restrictions")
        return np.linalg.svd(solve_lower(root, transpose(self.errors)), compute_uv=False) ** 2

    def log_wilks(self) -> Array:
        """Minus the log of Wilks' lambda for ``B'C = G``."""
        return np.log1p(self._roots()).sum(axis=-1)

    def likelihood_ratio(self) -> Array:
        """BDK eq. 3.35."""
        return self.nobs * self.log_wilks()

    def wald(self) -> Array:
        """BDK eq. 3.36."""
        return self.nobs * self._roots().sum(axis=-1)

    def joint_f(self) -> Array:
        """Rao's F for ``B'C = G``; with one column it is ``Lambda tau / N``, and exact."""
        numerator, denominator = self.joint_df()
        return np.expm1(self.log_wilks() / self._rao_power()) * denominator / numerator

    def cutoff(self, alpha: float) -> float:
        """The largest Lambda that is not rejected under normal errors."""
        nassets, tau = self.df
        # The lower tail of the reciprocal keeps its digits for a tiny alpha.
        return float(nassets / tau / fdtri(tau, nassets, alpha))

    def quadric(self, cutoff: float) -> Quadric:
        """The z with ``Lambda(1, z) <= cutoff``."""
        fit, slack = self.errors.T @ self.errors, cutoff * self.spread.T @ self.spread
        return Quadric(fit - slack, fit.diagonal() + slack.diagonal())
