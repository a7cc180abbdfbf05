"""The quadratic form behind every asymptotic joint test."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from .chi2mix import chi2mix_cdf, chi2mix_sf
from .linalg import Array, apply, cholesky, solve_lower, square_root, transpose


@dataclass(frozen=True)
class Restriction:
    """The hypothesis that a vector z is 0, when ``sqrt(T) z`` has variance ``V = root root'``.

    The Wald form is ``T z'V^-1 z``, a chi-square. The weighted form is ``T z'M z`` for the
    ``metric`` M (the identity if None), a sum of chi-squares with weights ``eig(M V)``.
    """

    estimate: Array
    root: Array
    nobs: int
    metric: Array | None = None
    two_sided: bool = False

    @property
    def count(self) -> int:
        return self.estimate.shape[-1]

    @cached_property
    def covariance(self) -> Array:
        return self.root @ transpose(self.root)

    def wald(self) -> Array:
        root = cholesky(self.covariance, "restrictions")
        return self.nobs * (solve_lower(root, self.estimate[..., None]) ** 2).sum(axis=(-2, -1))

    def wald_pvalue(self) -> float:
        return float(chdtrc(self.count, self.wald()))

    def weighted(self) -> Array:
        image = self.estimate if self.metric is None else apply(self.metric, self.estimate)
        return self.nobs * (self.estimate * image).sum(axis=-1)

    @cached_property
    def _kernel(self) -> Array:
        """A square matrix with the nonzero eigenvalues of M V, from the smaller side."""
        if self.count > self.root.shape[-1]:
            return self._sandwich(self.root)
        return self.covariance if self.metric is None else self.metric @ self.covariance

    def _sandwich(self, root: Array) -> Array:
        return transpose(root) @ (root if self.metric is None else self.metric @ root)

    @cached_property
    def weights(self) -> Array:
        symmetric = self.metric is None or self.count > self.root.shape[-1]
        kernel = self._kernel if symmetric else self._sandwich(square_root(self.covariance))
        weights = np.linalg.eigvalsh(kernel)
        return weights[np.abs(weights) > 1e-13 * np.abs(weights).max()]

    def weighted_pvalue(self) -> float:
        statistic = float(self.weighted())
        upper = float(chi2mix_sf(statistic, self.weights))
        if not self.two_sided:
            return upper
        return min(1.0, 2 * min(upper, float(chi2mix_cdf(statistic, self.weights))))

    def studentised(self) -> Array:
        """The weighted form less its mean, over its standard deviation: what a bootstrap needs."""
        mean = np.trace(self._kernel, axis1=-2, axis2=-1)
        variance = 2 * (self._kernel * transpose(self._kernel)).sum(axis=(-2, -1))
        return (self.weighted() - mean) / np.sqrt(variance)
