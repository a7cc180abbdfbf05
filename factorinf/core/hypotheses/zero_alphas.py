"""Tests that every alpha is 0, for any number of assets. None inverts a covariance matrix.

Let Q, T x (T - K), be an orthonormal basis of what the raw factors do not span; no constant is
taken out. Let w be ``Q'1`` and ``y_i`` be ``Q'R_i``, each scaled to length 1. The cosine
``c_i = w'y_i`` is a function of the classical t-ratio of asset i's alpha::

    c_i^2 = t_i^2 / (v + t_i^2),    v = T - K - 1

If the alphas are 0 and the errors are i.i.d. normal, the rows of ``Q'R`` are i.i.d. normal with
mean 0. Their distribution is then the same after any rotation or change of signs, whatever the
covariance matrix of the assets. So w may be compared with a random direction, or with itself under
random signs, and both tests are exact. This use of rotation tests is ours.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..distributions.weighted_chi2 import chi2mix_sf
from ..linalg import RANK_TOLERANCE, Array
from ..moments import Moments, variance_floor

#: Pesaran and Yamagata's statistic needs the variance of a squared t-ratio, and so v above this.
PESARAN_YAMAGATA_MIN_DF = 4
# The level at which their statistic counts a correlation between two assets' residuals.
_CORRELATION_LEVEL = 0.1
# The correlations held in memory at once.
_CORRELATIONS_AT_ONCE = 2_000_000
# A draw that equals the observed statistic but for rounding error counts as reaching it.
_TIE = 1 - 1e-12


def fitted_exactly(data: Moments) -> Array:
    """Return a mask of the assets that have no residuals, and so no t-ratio."""
    variance = column_squares(data.residuals) / data.nobs
    explained = (data.betas * data.cross_cov).sum(axis=0)
    size = variance + explained + variance_floor(data.returns.mean)
    return np.asarray(variance <= RANK_TOLERANCE * size)


def column_squares(matrix: Array) -> Array:
    """Return each column's sum of squares, without a copy of the matrix."""
    return np.asarray(np.einsum("tn,tn->n", matrix, matrix))


def _smaller_gram(matrix: Array) -> Array:
    """Return the smaller of ``A A'`` and ``A'A``, which have the same nonzero eigenvalues."""
    nrows, ncolumns = matrix.shape
    return matrix @ matrix.T if nrows <= ncolumns else matrix.T @ matrix


def _outside_factors(factors: Array, series: Array) -> Array:
    """Return ``Q' series``, for factors (T x K) and series (T x n), without forming Q.

    Q comes from Householder reflections, so each of its columns stays near a single date. A change
    of sign is then nearly one period's, which also suits errors whose variance moves over time.
    """
    nobs, nfactors = factors.shape
    packed, lengths = np.linalg.qr(factors, mode="raw")
    reflectors = np.triu(packed, 1) + np.eye(nfactors, nobs)
    # The K reflections together subtract reflectors' @ amounts, which takes one pass over the data.
    amounts = reflectors @ series
    overlaps = reflectors @ reflectors.T
    for k in range(nfactors):
        amounts[k] = lengths[k] * (amounts[k] - overlaps[k, :k] @ amounts[:k])
    reflected = reflectors[:, nfactors:].T @ amounts
    return np.asarray(np.subtract(series[nfactors:], reflected, out=reflected))


@dataclass(frozen=True)
class RotatedReturns:
    """The constant and the returns, in the T - K dimensions that the factors leave."""

    constant: Array  # w
    returns: Array  # a column y_i for each asset

    @classmethod
    def of(cls, data: Moments) -> RotatedReturns:
        factors = data.raw_factors.T
        constant = _outside_factors(factors, np.ones((data.nobs, 1)))
        returns = _outside_factors(factors, data.returns.values)
        returns /= np.sqrt(column_squares(returns))
        return cls(constant[:, 0] / np.linalg.norm(constant), returns)

    @property
    def squared_cosines(self) -> Array:
        """Each asset's ``c_i^2``."""
        return np.asarray((self.constant @ self.returns) ** 2)

    def sum_pvalue(self) -> float:
        """Return the chance that a random direction gives a larger ``s = sum_i c_i^2`` than w.

        It is ``P(sum_j (xi_j - s) chi2(1) > 0)``, where xi holds all T - K eigenvalues of
        ``sum_i y_i y_i'``.
        """
        nonzero = np.linalg.eigvalsh(_smaller_gram(self.returns))
        eigenvalues = np.pad(nonzero, (len(self.constant) - len(nonzero), 0))
        return chi2mix_sf(0, eigenvalues - self.squared_cosines.sum())

    def ranked(self) -> tuple[RotatedReturns, Array]:
        """Return the assets from the smallest ``c_i^2`` to the largest, and their old positions."""
        order = np.argsort(self.squared_cosines, kind="stable")
        return RotatedReturns(self.constant, self.returns[:, order]), order

    def count_reaching(self, signs: Array) -> Array:
        """Return, for each asset, how many draws of signs (one to a row) reach its ``c_i^2``.

        A draw reaches it if that asset or any earlier one has a squared cosine as large. For
        :meth:`ranked` assets these are the counts of the step-down, and the last is the max test's.
        """
        drawn = ((signs * self.constant) @ self.returns) ** 2
        largest_so_far = np.maximum.accumulate(drawn, axis=1)
        return np.asarray((largest_so_far >= _TIE * self.squared_cosines).sum(axis=0))


def pesaran_yamagata(data: Moments, level: float = _CORRELATION_LEVEL) -> float:
    """Return Pesaran and Yamagata's standardised sum of squared t-ratios, which is near normal.

    With ``m = v / (v - 2)`` it is ``sum(t_i^2 - m) / (m sqrt(2 N (v - 1) / (v - 4) (1 + rho)))``.
    rho is the sum of the squared residual correlations that are significant at ``level``, over N.
    """
    df = data.nobs - data.nfactors - 1
    cosines = RotatedReturns.of(data).squared_cosines
    squared_ratios = df * cosines / (1 - cosines)
    null_mean = df / (df - 2)
    rho = _significant_correlations(data.residuals, df, level) / data.nassets
    spread = null_mean * np.sqrt(2 * data.nassets * (df - 1) / (df - 4) * (1 + rho))
    return float((squared_ratios - null_mean).sum() / spread)


def _significant_correlations(residuals: Array, df: int, level: float) -> float:
    """Return the sum over ``i != j`` of the squared correlations that pass Bonferroni's bound."""
    nassets = residuals.shape[1]
    if nassets == 1:
        return 0.0
    threshold = special.ndtri(level / (2 * (nassets - 1))) ** 2 / df
    standardised = residuals / np.sqrt(column_squares(residuals))
    step = max(_CORRELATIONS_AT_ONCE // nassets, 1)
    total = 0.0
    for first in range(0, nassets, step):
        correlations = standardised[:, first : first + step].T @ standardised[:, first:]
        squares = np.triu(correlations, 1) ** 2  # each pair once
        total += 2 * squares[squares >= threshold].sum()
    return float(total)
