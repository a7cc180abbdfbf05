"""Premia that allow for omitted factors, by principal components (Giglio and Xiu 2021)."""

from __future__ import annotations

import numpy as np

from .linalg import RANK_TOLERANCE, Array
from .moments import Moments, Returns
from .projection import Projection, Weight
from .threads import one_thread

_MOST_COMPONENTS = 10


class Components:
    """The returns' principal components of positive variance, largest first."""

    def __init__(self, returns: Returns) -> None:
        self.nobs, self.nassets = returns.nobs, returns.count
        centred = returns.values - returns.mean
        with one_thread(centred.size < 1_000_000):
            left, sizes, right = np.linalg.svd(centred / np.sqrt(self.nobs), full_matrices=False)
        kept = sizes**2 > RANK_TOLERANCE * sizes[0] ** 2
        self.variances, self.weights = sizes[kept] ** 2, right[kept]
        self.series = left.T[kept] * np.sqrt(self.nobs)  # of unit variance

    def automatic(self) -> int:
        """``argmin_j (d_j + j phi) - 1``, with the authors' penalty phi."""
        sizes, (n, t) = self.variances[:_MOST_COMPONENTS], (self.nassets, self.nobs)
        penalty = np.median(sizes) * np.log(n * t) * (n**-0.5 + t**-0.5) / 2
        return int(np.argmin(sizes + penalty * np.arange(len(sizes))))


class ThreePassFit:
    """Price the first p components v by ols, and give each factor the premium ``eta gamma`` of its
    projection on them. ``params`` start with the zero-beta rate, if there is one.
    """

    def __init__(self, data: Moments, components: Components, count: int, intercept: bool) -> None:
        self._data, self._all, self._first = data, components, int(intercept)
        self._series = components.series[:count]
        loadings = components.weights[:count].T * np.sqrt(components.variances[:count])
        design = np.column_stack([np.ones((data.nassets, self._first)), loadings])
        self.second = Projection(design, data.returns.mean, Weight())
        self._eta = data.factors @ self._series.T / data.nobs
        self._to_params = np.zeros((self._first + data.nfactors, design.shape[1]))
        self._to_params[: self._first, 0] = 1
        self._to_params[self._first :, self._first :] = self._eta
        self.params = self._to_params @ self.second.params
        self.rsquared = (self._eta**2).sum(axis=1) / data.factor_cov.diagonal()

    def large_sample_influence(self) -> Array:
        """``(f_t - eta v_t) v_t'gamma + eta v_t``, which takes the components to be the truth."""
        spanned, prices = self._eta @ self._series, self.second.params[self._first :]
        series = (self._data.factors - spanned) * (prices @ self._series) + spanned
        return np.vstack([np.zeros((self._first, self._data.nobs)), series])

    @property
    def across_assets(self) -> Array:
        """The covariance that random pricing errors add, as in a regression across the assets."""
        variance = self._first * self.second.distance / self._data.nassets
        return variance * self._to_params @ self.second.bread @ self._to_params.T

    def _through_covariance(self, power: int, left: Array, right: Array) -> Array:
        """The series of ``left F right``, where F has the eigenvalues ``d^power`` on the first p
        components and 0 on the rest. Its derivative has their divided differences.
        """
        own, count = self._all, len(self._series)
        sizes, scores = own.variances, own.series * np.sqrt(own.variances)[:, None]
        top = sizes[:count, None]
        slopes = np.hstack([power / (top * top.T), top**power / (top - sizes[count:])])
        slopes[:, :count] /= 2  # both sums below count these pairs
        first, second = left @ own.weights.T, (own.weights @ right)[:, None] * scores
        return first[:, :count] @ (scores[:count] * (slopes @ second)) + first @ (
            scores * (slopes.T @ second[:count])
        )

    def exact_influence(self) -> Array:
        """The derivative for these N assets, through the components too.

        The premia are ``V12 V+ (mu - lam0)``, where V+ inverts the first p components. The rate is
        ``1'M mu / 1'M 1``, where M projects off them.
        """
        data, own, count = self._data, self._all, len(self._series)
        top, ones = own.weights[:count], np.ones((self._first, data.nassets))
        excess = data.returns.mean - self.params[: self._first] @ ones
        mimicking = data.cross_cov @ top.T / own.variances[:count] @ top
        tangency = data.returns.portfolios((top @ excess / own.variances[:count] @ top)[None])
        outside = ones - ones @ top.T @ top
        rate = data.returns.portfolios(outside) - self._through_covariance(0, ones, excess)
        rate /= (outside**2).sum(axis=1, keepdims=True)
        premia = data.factors * tangency + data.returns.portfolios(mimicking)
        premia += self._through_covariance(-1, data.cross_cov, excess) - mimicking @ ones.T @ rate
        series = np.vstack([rate, premia])
        return series - series.mean(axis=1, keepdims=True)
