"""Risk premia that allow for omitted factors, by principal components (Giglio and Xiu 2021).

With demeaned returns ``r_t`` and demeaned factors ``f_t``, the three passes are:

1. ``v_t`` holds the first p principal components of the returns, with unit variance. The assets'
   loadings are ``b = mean(r_t v_t')``.
2. OLS of the mean returns on b, and on ones for a zero-beta rate, gives the slopes ``gamma``.
3. The factors' loadings are ``eta = mean(f_t v_t')``, and their premia are ``eta gamma``.

The authors' variance needs many assets. `ThreePassFit.exact_influence`, for a fixed N, is ours.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from ..linalg import RANK_TOLERANCE, Array
from ..moments import Moments, Returns
from ..projection import Projection, Weight
from ..threads import one_thread

# The authors' rule for the number of components looks at this many eigenvalues.
_EIGENVALUES_IN_RULE = 10
# The SVD of fewer returns than this is small work, which a second thread only slows.
_MIN_SIZE_FOR_THREADS = 1_000_000


class Components:
    """The returns' principal components of positive variance, largest first.

    Attributes
    ----------
    variances : ndarray
        The eigenvalues d of the returns' covariance matrix.
    weights : ndarray
        Its eigenvectors, one a row.
    series : ndarray
        The components over time, one a row, with unit variance.
    """

    def __init__(self, returns: Returns) -> None:
        self.nobs = returns.nobs
        self.nassets = returns.count
        centred = returns.values - returns.mean
        with one_thread(centred.size < _MIN_SIZE_FOR_THREADS):
            over_time, deviations, over_assets = np.linalg.svd(
                centred / np.sqrt(self.nobs), full_matrices=False
            )
        varies = deviations**2 > RANK_TOLERANCE * deviations[0] ** 2
        self.variances = deviations[varies] ** 2
        self.weights = over_assets[varies]
        self.series = over_time.T[varies] * np.sqrt(self.nobs)

    def automatic(self) -> int:
        """Return Giglio and Xiu's number of components, ``argmin_j (d_j + j phi) - 1``.

        j counts from 1, and the penalty is ``phi = median(d) log(N T) (N^-1/2 + T^-1/2) / 2``.
        """
        d = self.variances[:_EIGENVALUES_IN_RULE]
        n, t = self.nassets, self.nobs
        phi = np.median(d) * np.log(n * t) * (n**-0.5 + t**-0.5) / 2
        return int(np.argmin(d + phi * np.arange(len(d))))  # positions count from 0


class ThreePassFit:
    """The three-pass estimates on the first ``count`` principal components.

    Attributes
    ----------
    params : ndarray
        The zero-beta rate, if there is one, and then the factors' premia ``eta gamma``.
    second : Projection
        The second pass, whose ``params`` are that rate and then gamma.
    rsquared : ndarray
        The share of each factor's variance that the components explain.
    """

    def __init__(self, data: Moments, components: Components, count: int, intercept: bool) -> None:
        self._data = data
        self._components = components
        self._count = count
        # Without a zero-beta rate its blocks below are empty, so one formula serves both cases.
        self._nrates = 1 if intercept else 0
        self._series = components.series[:count]

        loadings = components.weights[:count].T * np.sqrt(components.variances[:count])
        design = np.column_stack([np.ones((data.nassets, self._nrates)), loadings])
        self.second = Projection(design, data.returns.mean, Weight())

        self._eta = data.factors @ self._series.T / data.nobs
        # This matrix passes the zero-beta rate through, and multiplies gamma by eta.
        self._to_params = np.zeros((self._nrates + data.nfactors, self._nrates + count))
        self._to_params[: self._nrates, 0] = 1
        self._to_params[self._nrates :, self._nrates :] = self._eta
        self.params = self._to_params @ self.second.params
        self.rsquared = (self._eta**2).sum(axis=1) / data.factor_cov.diagonal()

    def large_sample_influence(self) -> Array:
        """Return Giglio and Xiu's influence series, ``(f_t - eta v_t) v_t'gamma + eta v_t``.

        It takes the components to be the true factors. The zero-beta rate's row is 0: all of that
        rate's variance is in `across_assets`.
        """
        gamma = self.second.params[self._nrates :]
        spanned = self._eta @ self._series
        of_premia = (self._data.factors - spanned) * (gamma @ self._series) + spanned
        of_rate = np.zeros((self._nrates, self._data.nobs))
        return np.vstack([of_rate, of_premia])

    @property
    def across_assets(self) -> Array:
        """The covariance that random pricing errors add to Giglio and Xiu's, for a zero-beta rate.

        It is the second pass's classical covariance ``(e'e / N) (X'X)^-1``, carried over to the
        premia by eta. Without a zero-beta rate it is 0.
        """
        error_variance = self.second.distance / self._data.nassets if self._nrates else 0.0
        return error_variance * self._to_params @ self.second.bread @ self._to_params.T

    def exact_influence(self) -> Array:
        """Return the exact influence series for these N assets, through the components too.

        Let P project on the first p eigenvectors, ``M = I - P``, and V+ invert the returns'
        covariance matrix on those eigenvectors alone. The estimates and their series are::

            rate   = 1'M mu2 / 1'M 1        h0_t = (1'M r_t - 1'dP_t x) / 1'M 1
            premia = V12 V+ x               h_t  = f_t x'V+ r_t + V12 V+ r_t
                                                   + V12 dV+_t x - V12 V+ 1 h0_t

        where ``x = mu2 - rate``, and ``dP_t`` and ``dV+_t`` are the derivatives in the weight of
        period t. The series are then demeaned.
        """
        data = self._data
        returns = data.returns
        eigenvectors = self._components.weights[: self._count]
        eigenvalues = self._components.variances[: self._count]
        ones = np.ones((self._nrates, data.nassets))
        excess_means = returns.mean - self.params[: self._nrates] @ ones  # x

        unspanned_ones = ones - ones @ eigenvectors.T @ eigenvectors  # 1'M
        through_projector = self._through_covariance(0, ones, excess_means)
        of_rate = returns.portfolios(unspanned_ones) - through_projector
        of_rate /= (unspanned_ones**2).sum(axis=1, keepdims=True)

        mimicking = data.cross_cov @ eigenvectors.T / eigenvalues @ eigenvectors  # V12 V+
        tangency = eigenvectors @ excess_means / eigenvalues @ eigenvectors  # x'V+
        through_inverse = self._through_covariance(-1, data.cross_cov, excess_means)
        through_rate = mimicking @ ones.T @ of_rate
        of_premia = data.factors * returns.portfolios(tangency[None])
        of_premia += returns.portfolios(mimicking)
        of_premia += through_inverse - through_rate

        series = np.vstack([of_rate, of_premia])
        return series - series.mean(axis=1, keepdims=True)

    def _through_covariance(self, power: Literal[0, -1], left: Array, right: Array) -> Array:
        """Return the series ``left dF_t right``, where F is P for power 0 and V+ for power -1.

        F has the covariance matrix's eigenvectors w. Its eigenvalues ``F_i`` are ``d_i^power`` on
        the first p, and 0 on the rest. With the scores ``s_it = w_i'r_t``, up to a constant::

            w_i' dF_t w_j = s_it s_jt (F_i - F_j) / (d_i - d_j)

        For both powers, that quotient is ``power / (d_i d_j)`` if i and j are among the first p.
        It is ``d_i^power / (d_i - d_j)`` if only i is, and 0 if neither is.
        """
        components = self._components
        count = self._count
        scores = components.series * np.sqrt(components.variances)[:, None]

        # The quotients for i among the first p, and every j. Pairs within the first p are halved,
        # because both sums below count them.
        leading = components.variances[:count, None]
        within = power / (leading * leading.T) / 2
        across = leading**power / (leading - components.variances[count:])
        quotients = np.hstack([within, across])

        left_loadings = left @ components.weights.T
        right_scores = (components.weights @ right)[:, None] * scores
        leading_on_left = left_loadings[:, :count] @ (scores[:count] * (quotients @ right_scores))
        leading_on_right = left_loadings @ (scores * (quotients.T @ right_scores[:count]))
        return leading_on_left + leading_on_right
