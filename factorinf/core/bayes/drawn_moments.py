"""Independent draws from the posterior of the means and covariances of returns and factors.

The periods are independent and normal, and the prior is Jeffreys', as in Bryzgalova, Huang and
Julliard (2023). For P variables with sample moments ``mu`` and V, and ``L L' = T V``::

    G = L U'^-1        V* = G G'        mu* = mu + G z / sqrt(T)

z is standard normal. U is upper triangular, and ``U U'`` is Wishart with T - 1 degrees of freedom.
The returns come before the factors, so the top left of G is the Cholesky factor of their ``V*``.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..linalg import Array, apply, dependencies, diagonal, equilibrate, transpose
from ..moments import Moments, Returns, variance_floor

# Larger triangular matrices are inverted half by half, which turns most of the work into products.
_MAX_UNSPLIT_SIZE = 8


class MomentPosterior:
    """The posterior of a balanced sample's moments. It needs more than N + K periods.

    A variable that the others span, such as a factor that is also a test asset, is not counted in
    P. It is the same combination of the others in every draw.
    """

    def __init__(self, data: Moments) -> None:
        self._nobs = data.nobs
        self._nassets = data.nassets
        self._mean = np.concatenate([data.returns.mean, data.factor_mean])
        covariance = np.block(
            [[data.returns.covariance, data.cross_cov.T], [data.cross_cov, data.factor_cov]]
        )
        size = diagonal(covariance) + variance_floor(self._mean)
        correlation, deviations = equilibrate(covariance, size)
        free = np.setdiff1d(np.arange(len(size)), list(dependencies(correlation)))
        free_root = np.linalg.cholesky(correlation[np.ix_(free, free)])
        root = np.linalg.solve(free_root, correlation[free]).T
        root[free] = free_root  # the same rows, with exact zeros above the diagonal
        self._root = np.sqrt(data.nobs) * deviations[:, None] * root
        #: The numbers in one draw.
        self.entries = root.size + len(root)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return ``count`` matrices ``[G, mu*]``, each with a row for every asset and factor."""
        size = self._root.shape[1]
        positions = np.arange(size)
        rows, columns = np.triu_indices(size, 1)
        upper = np.zeros((count, size, size))
        upper[:, rows, columns] = rng.standard_normal((count, len(rows)))
        degrees = self._nobs - size + positions
        upper[:, positions, positions] = np.sqrt(rng.chisquare(degrees, (count, size)))
        _invert_upper_in_place(upper)
        roots = self._root @ transpose(upper)
        means = self._mean + apply(roots, rng.standard_normal((count, size))) / np.sqrt(self._nobs)
        return np.concatenate([roots, means[..., None]], axis=-1)

    def moments(self, draws: Array) -> DrawnMoments:
        """Return a batch from `draw` as moments, which an estimator can fit."""
        return DrawnMoments(draws[..., -1], draws[..., :-1], self._nassets, self._nobs)


class DrawnReturns(Returns):
    """A batch of drawn moments of the returns. There are no series behind them."""

    def __init__(self, means: Array, loadings: Array, nobs: int) -> None:
        self.mean = means
        self.nobs = nobs
        self.count = means.shape[-1]
        self._loadings = loadings  # the returns' rows of G

    @cached_property
    def deviations(self) -> Array:
        """The standard deviations."""
        return np.sqrt(np.einsum("...np,...np->...n", self._loadings, self._loadings))

    @cached_property
    def root(self) -> Array:
        """The Cholesky factor of ``V22``, provided that the sample's ``V22`` has one."""
        return self._loadings[..., : self.count]


class DrawnMoments(Moments):
    """A batch of drawn moments. They give estimates and R2, but nothing that needs a series."""

    returns: DrawnReturns

    def __init__(self, means: Array, roots: Array, nassets: int, nobs: int) -> None:
        of_returns, of_factors = roots[:, :nassets], roots[:, nassets:]
        self.returns = DrawnReturns(means[:, :nassets], of_returns, nobs)
        self.nobs = nobs
        self.nassets = nassets
        self.nfactors = of_factors.shape[1]
        self.factor_mean = means[:, nassets:]
        self.factor_cov = of_factors @ transpose(of_factors)
        self.cross_cov = of_factors @ transpose(of_returns)


def _invert_upper_in_place(upper: Array) -> None:
    """Overwrite a batch of upper triangular matrices with their inverses."""
    size = upper.shape[-1]
    if size <= _MAX_UNSPLIT_SIZE:
        upper[:] = np.linalg.inv(upper)
        return
    half = size // 2
    top, corner, bottom = upper[:, :half, :half], upper[:, :half, half:], upper[:, half:, half:]
    _invert_upper_in_place(top)
    _invert_upper_in_place(bottom)
    corner[:] = -(top @ corner @ bottom)
