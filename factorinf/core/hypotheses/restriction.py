"""The quadratic form behind every asymptotic joint test.

The tests of Kan, Robotti and Shanken (2009) are cases of it: eq. 52, 62 and 68 of its Wald form,
and eq. 42, 47, 54, 64 and 69 of its weighted form.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..distributions.weighted_chi2 import chi2mix_cdf, chi2mix_sf
from ..linalg import Array, cholesky, solve_lower, square_root, transpose
from ..variance.long_run import LongRun

# An eigenvalue below this share of the largest is taken for the rounding error of a zero.
_ZERO_WEIGHT_SHARE = 1e-13


@dataclass(frozen=True)
class Restriction:
    """The hypothesis that a vector z is 0, when ``sqrt(T) z`` has variance ``V = root root'``.

    The Wald form is ``T z'V^-1 z``, a chi-square. The weighted form is ``T z'M z`` for the
    ``metric`` M (the identity if None), a sum of chi-squares with weights ``eig(M V)``. If V
    comes from ``cosines``, the root's columns are those transforms, over the root of their number.
    """

    estimate: Array
    root: Array
    nobs: int
    metric: Array | None = None
    two_sided: bool = False
    signs: Array | None = None  # a diagonal metric, which may be too large to form
    cosines: int = 0

    @classmethod
    def of(
        cls, estimate: Array, root: Array, nobs: int, long_run: LongRun, metric: Array | None = None
    ) -> Restriction:
        """Return the hypothesis for a root that ``long_run`` estimated."""
        return cls(estimate, root, nobs, metric, cosines=long_run.cosines)

    @property
    def count(self) -> int:
        """The number of restrictions."""
        return self.estimate.shape[-1]

    @cached_property
    def covariance(self) -> Array:
        return self.root @ transpose(self.root)

    def wald(self) -> Array:
        """Return ``T z'V^-1 z``."""
        root = cholesky(self.covariance, "restrictions")
        return self.nobs * (solve_lower(root, self.estimate[..., None]) ** 2).sum(axis=(-2, -1))

    def _times_metric(self, columns: Array) -> Array:
        """Return ``M @ columns``."""
        if self.signs is not None:
            return self.signs[:, None] * columns
        return columns if self.metric is None else self.metric @ columns

    def weighted(self) -> Array:
        """Return ``T z'M z``."""
        estimate = self.estimate[..., None]
        return self.nobs * (estimate * self._times_metric(estimate)).sum(axis=(-2, -1))

    @property
    def _is_tall(self) -> bool:
        """Whether the root has more rows than columns, so that ``root' M root`` is the smaller.

        That matrix has the same nonzero eigenvalues as ``M V``.
        """
        return self.count > self.root.shape[-1]

    @cached_property
    def weights(self) -> Array:
        """The weights of the chi-squares in the weighted form: the nonzero ``eig(M V)``."""
        if self.metric is None and self.signs is None and not self._is_tall:
            weights = np.linalg.eigvalsh(self.covariance)
        else:
            root = self.root if self._is_tall else square_root(self.covariance)
            weights = np.linalg.eigvalsh(transpose(root) @ self._times_metric(root))
        return weights[np.abs(weights) > _ZERO_WEIGHT_SHARE * np.abs(weights).max()]

    def weighted_pvalue(self) -> float:
        """Return the p-value of the weighted form: its upper tail, or twice the smaller tail."""
        if self.cosines:
            threshold = 0.0
            weights = self._rotation_weights()
        else:
            threshold = float(self.weighted())
            weights = self.weights
        upper_tail = float(chi2mix_sf(threshold, weights))
        if not self.two_sided:
            return upper_tail
        lower_tail = float(chi2mix_cdf(threshold, weights))
        return min(1.0, 2 * min(upper_tail, lower_tail))

    def _rotation_weights(self) -> Array:
        """Return the weights of the chi-squares whose sum is positive with the cosine p-value.

        Under the null, ``sqrt(T) z`` and the n cosine transforms are independent normal vectors
        with one variance. So any rotation of the n + 1 is as likely as the sample's. With G their
        Gram matrix in the metric, the statistic is ``G_00``, and a random rotation gives a larger
        one with probability ``P(sum_j (eig_j(G) - G_00) chi2_1 > 0)``. The test is ours. For one
        restriction it is the t(n) test.
        """
        vectors = np.column_stack(
            [math.sqrt(self.nobs) * self.estimate, math.sqrt(self.cosines) * self.root]
        )
        gram = vectors.T @ self._times_metric(vectors)
        return np.linalg.eigvalsh(gram) - gram[0, 0]

    def studentised(self) -> Array:
        """Return the weighted form less its mean, over its standard deviation, for a bootstrap.

        Under the null, the mean is ``tr(M V)`` and the variance is ``2 tr((M V)^2)``.
        """
        if self._is_tall:
            product = transpose(self.root) @ self._times_metric(self.root)
        else:
            product = self._times_metric(self.covariance)
        mean = np.trace(product, axis1=-2, axis2=-1)
        variance = 2 * (product * transpose(product)).sum(axis=(-2, -1))
        return (self.weighted() - mean) / np.sqrt(variance)

    def unsigned(self) -> Restriction:
        """Return the same hypothesis, weighted as a sum of squares and not as a difference."""
        return replace(self, signs=None, two_sided=False)

    def less(self, other: Restriction) -> Restriction:
        """Return the hypothesis that z equals the estimate of ``other``.

        That is the hypothesis that holds among resamples of the data that gave ``other``.
        """
        return replace(self, estimate=self.estimate - other.estimate)
