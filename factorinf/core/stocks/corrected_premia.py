"""Premia from many stocks, with the bias from noise in their betas removed.

On a balanced panel, "shanken" is Shanken's (1992) estimator. The rest is our own derivation: the
leave-one-out correction, the weights, the covariance, the guard and the test.

Stock i has T_i of the T returns, and the weight ``w_i = T_i / T``. Its first pass regresses them on
``x_t = (1, f_t)``, with the factors demeaned over all T periods, and ``G_i`` is the inverse of
``sum x_t x_t'`` over its dates. That gives an adjusted mean ``mu_i`` and betas, whose noise has the
covariance ``C_i``. ``X_i`` is its row in the second pass: a constant, betas and characteristics.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..linalg import Array, apply, cholesky, diagonal, equilibrate, solve_lower
from ..moments_with_gaps import GappedMoments, GappedReturns

# The limit on a stock's condition number, as in Gagliardini, Ossola and Scaillet (2016).
CONDITION_LIMIT = 15
# So many returns are handled at once, which keeps them in the cache.
CHUNK_ENTRIES = 100_000
# A chunk has at least so many stocks or periods, so that its products are still of matrices.
SHORTEST_CHUNK = 16
# A leverage this close to 1 means that the regression cannot be fitted without that date.
_LEVERAGE_TOLERANCE = 1e-8
# The guard leaves so many standard errors of true spread in the betas.
_GUARD_STANDARD_ERRORS = 2
# A smaller share of noise counts as none, since the guard divides by it.
_NEGLIGIBLE_NOISE = 1e-12

#: Why a stock is left out; 0 if it is not.
KEPT, TOO_SHORT, COLLINEAR, ONE_DATE = range(4)


@dataclass(frozen=True)
class FirstPass:
    """The time-series regressions of the stocks that are kept."""

    faults: Array  # for every stock, kept or not
    weights: Array  # w_i
    coefficients: Array  # the adjusted mean and the betas
    noise: Array  # C_i
    inverse_gram: Array  # G_i
    regressors: Array  # x_t, T x (K + 1)
    mean_return: float | None  # of all returns, for the leave-one-out noise; None for Shanken's


class _Regressions(NamedTuple):
    """The first pass of some stocks, with a row for each.

    ``C_i`` is ``raw_noise`` less ``noise_per_mean`` times the mean of all returns, which is not
    known until every chunk has been read.
    """

    counts: Array
    return_sums: Array
    coefficients: Array
    inverse_gram: Array
    raw_noise: Array
    noise_per_mean: Array


def first_pass(
    returns: Array, factors: Array, wanted: Array, min_obs: int, shanken: bool
) -> FirstPass:
    """Regress the returns (T x N) on the factors (K x T), a chunk of stocks at a time.

    A stock is kept if the mask ``wanted`` has it and its regression has no fault.
    """
    nobs = len(returns)
    step = max(SHORTEST_CHUNK, CHUNK_ENTRIES // nobs)
    factor_moments = GappedMoments(GappedReturns(returns[:, :0]), factors)
    faults = np.full(len(wanted), KEPT)
    chunks = []
    for start in range(0, len(wanted), step):
        columns = slice(start, start + step)
        data = factor_moments.of(returns[:, columns])
        faults[columns], regressions = _regress(data, factor_moments.factor_mean, min_obs, shanken)
        kept = (faults[columns] == KEPT) & wanted[columns]
        chunks.append([values[kept] for values in regressions])

    stocks = _Regressions(*map(np.concatenate, zip(*chunks)))
    mean_return = stocks.return_sums.sum() / max(stocks.counts.sum(), 1)
    noise = stocks.raw_noise
    noise -= mean_return * stocks.noise_per_mean
    return FirstPass(
        faults=faults,
        weights=stocks.counts / nobs,
        coefficients=stocks.coefficients,
        noise=noise,
        inverse_gram=stocks.inverse_gram,
        regressors=factor_moments.regressors,
        mean_return=None if shanken else mean_return,
    )


def _regress(
    data: GappedMoments, factor_mean: Array, min_obs: int, shanken: bool
) -> tuple[Array, _Regressions]:
    """Return the faults and the regressions of one chunk of stocks."""
    counts = data.returns.counts
    identity = np.eye(data.nfactors + 1)
    add_means = identity.copy()  # collinearity is judged on the raw factors
    add_means[1:, 0] = factor_mean
    faults = np.full(data.nassets, KEPT)
    faults[_are_collinear(add_means @ data.gram @ add_means.T)] = COLLINEAR
    faults[counts < min_obs] = TOO_SHORT

    # The stocks left out get a matrix that can be inverted, which spares a copy of the others.
    is_left_out = faults != KEPT
    data.inverse_gram = np.linalg.inv(np.where(is_left_out[:, None, None], identity, data.gram))
    if shanken:
        variances = data.residual_squares / np.maximum(counts - len(identity), 1)
        raw_noise = data.inverse_gram * variances[:, None, None]
        noise_per_mean = np.zeros_like(data.gram)
    else:
        errors, rests_on_one_date = _left_out_residuals(data)
        faults[rests_on_one_date & ~is_left_out] = ONE_DATE
        noise_per_mean = _sandwich(data, errors)
        errors *= data.returns.filled
        raw_noise = _sandwich(data, errors)

    return_sums = np.ones(data.nobs) @ data.returns.filled
    return faults, _Regressions(
        counts, return_sums, data.coefficients, data.inverse_gram, raw_noise, noise_per_mean
    )


def _are_collinear(grams: Array) -> Array:
    """Return which stocks' regressors, in columns of unit length, are too ill-conditioned."""
    scaled = equilibrate(grams, diagonal(grams))[0]
    # Gershgorin's bounds on the eigenvalues clear most stocks, and are far cheaper.
    row_sums = np.einsum("nij->ni", np.abs(scaled))
    lower_bounds = (2 * diagonal(scaled) - row_sums).min(axis=1)
    in_doubt = lower_bounds * CONDITION_LIMIT**2 <= row_sums.max(axis=1)
    values = np.linalg.eigvalsh(scaled[in_doubt])
    collinear = np.zeros(len(grams), dtype=bool)
    collinear[in_doubt] = values[:, 0] * CONDITION_LIMIT**2 <= values[:, -1]
    return collinear


def _left_out_residuals(data: GappedMoments) -> tuple[Array, Array]:
    """Return each return's residual from a fit without it, and a mask of stocks with no such fit.

    That residual is ``eps_it / (1 - x_t' G_i x_t)``, so nothing is refitted.
    """
    leverage = data.squares @ data.inverse_gram.reshape(data.nassets, -1).T
    leverage *= data.returns.present
    divisors = np.subtract(1, leverage, out=leverage)
    rests_on_one_date = divisors.min(axis=0) < _LEVERAGE_TOLERANCE
    divisors[:, rests_on_one_date] = 1
    return np.divide(data.residuals, divisors, out=divisors), rests_on_one_date


def _sandwich(data: GappedMoments, variances: Array) -> Array:
    """Return ``G_i (sum_t o_it x_t x_t') G_i`` for each stock, where o is ``variances`` (T x N)."""
    return np.asarray(data.inverse_gram @ data.summed(variances) @ data.inverse_gram)


class _NoisiestMix(NamedTuple):
    """The combination of the second pass's regressors with the greatest share of noise in it."""

    noise_share: float
    coefficients: Array  # v, scaled so that v'Sv = 1


class SecondPass:
    """The regression of the stocks' means on their betas, less the part that is due to noise.

    The estimates are ``g = D^-1 (sum w_i X_i mu_i - k l)``, with ``D = S - k L`` and
    ``S = sum w_i X_i X_i'``. L is the weighted sum of the covariances of the betas' noise, and l
    that of its covariances with the means' noise. The share k of the correction is 1 unless the
    betas are weak, or ``share`` sets it.

    ``design`` holds the rows X_i, and ``slopes`` marks its columns of betas. ``groups`` numbers the
    sets of stocks whose residuals may be correlated.
    """

    def __init__(
        self,
        stocks: FirstPass,
        design: Array,
        slopes: slice,
        groups: Array | None,
        share: float | None = None,
    ) -> None:
        self.stocks = stocks
        self.design = design
        self.slopes = slopes
        self.groups = groups
        means = stocks.coefficients[:, 0]

        moments = design.T @ (stocks.weights[:, None] * design)  # S
        self.moments_root = cholesky(moments, "loadings")
        self._beta_noise, mean_noise = self._summed_noise()  # L and l
        self.share = self._guarded_share() if share is None else share  # k

        self.curvature = moments - self.share * self._beta_noise  # D
        self.target = (stocks.weights * means) @ design - self.share * mean_noise
        scaled, scale = equilibrate(self.curvature, diagonal(moments))
        self.inverse_curvature = np.linalg.inv(scaled) / np.outer(scale, scale)
        self.params = self.inverse_curvature @ self.target
        self.errors = means - design @ self.params
        # c = (1, -premia) turns the noise in a stock's mean and betas into that in its error.
        self.contrast = np.append(1.0, -self.params[slopes])

    def _summed_noise(self) -> tuple[Array, Array]:
        """Return L and l, with 0 for the regressors that are not betas."""
        nparams = self.design.shape[1]
        total = np.tensordot(self.stocks.weights, self.stocks.noise, 1)
        beta_noise = np.zeros((nparams, nparams))
        beta_noise[self.slopes, self.slopes] = total[1:, 1:]
        mean_noise = np.zeros(nparams)
        mean_noise[self.slopes] = total[1:, 0]
        return beta_noise, mean_noise

    def _grouped(self, rows: Array) -> Array:
        """Return the rows summed within each of the n groups, times ``sqrt(n / (n - 1))``."""
        if self.groups is None:
            return rows
        ngroups = self.groups.max() + 1
        sums = np.zeros((ngroups, *rows.shape[1:]))
        np.add.at(sums, self.groups, rows)
        return np.asarray(sums * np.sqrt(ngroups / (ngroups - 1)))

    def _centred(self, terms: Array) -> Array:
        """Return the stocks' terms, centred and grouped. Their norm is the sum's standard error."""
        weights = self.stocks.weights
        return self._grouped(terms - weights * terms.sum() / weights.sum())

    @cached_property
    def _noisiest_mix(self) -> _NoisiestMix:
        """The solution of ``L v = rho S v`` with the largest rho."""
        whitener = solve_lower(self.moments_root, np.eye(len(self.moments_root)))
        values, vectors = np.linalg.eigh(whitener @ self._beta_noise @ whitener.T)
        return _NoisiestMix(float(values[-1]), vectors[:, -1] @ whitener)

    @property
    def noise_share(self) -> float:
        """The greatest share of noise in the variance of any combination of the betas."""
        return max(self._noisiest_mix.noise_share, 0.0)

    def _guarded_share(self) -> float:
        """Return as much of the correction as leaves some true spread in the noisiest mix.

        With weak betas the whole correction would bring D close to singular.
        """
        noise_share, mix = self._noisiest_mix
        if not noise_share > _NEGLIGIBLE_NOISE:
            return 1.0
        noise = self.stocks.noise[:, 1:, 1:] @ mix[self.slopes] @ mix[self.slopes]
        true_spread = self.stocks.weights * ((self.design @ mix) ** 2 - noise)
        standard_error = np.linalg.norm(self._centred(true_spread))
        return float(np.clip((1 - _GUARD_STANDARD_ERRORS * standard_error) / noise_share, 0, 1))

    @cached_property
    def influence(self) -> Array:
        """The change in the estimates for a relative change in each stock's weight, N x p."""
        scores = self.design * self.errors[:, None]
        scores[:, self.slopes] -= self.share * apply(self.stocks.noise[:, 1:], self.contrast)
        return self.stocks.weights[:, None] * scores @ self.inverse_curvature

    @cached_property
    def covariance(self) -> Array:
        """The covariance of the ex-post premia, if the stocks or their groups are independent."""
        rows = self._grouped(self.influence)
        return np.asarray(rows.T @ rows)

    def pricing_test(self) -> tuple[float, float]:
        """Return the statistic and the p-value of the test that all pricing errors are 0.

        t is the sum of ``w_i (e_i^2 - c' C_i c)``, the squared errors less their noise, over its
        standard error. Hall's (1992) transformation removes its skewness, and the result is
        compared with the normal upper tail.
        """
        noise = self.stocks.noise @ self.contrast @ self.contrast
        terms = self.stocks.weights * (self.errors**2 - noise)
        centred = self._centred(terms)
        standard_error = np.linalg.norm(centred)
        lost_to_fitting = np.trace(self.curvature @ self.covariance)
        t = (terms.sum() + lost_to_fitting) / standard_error
        skew = ((centred / standard_error) ** 3).sum()
        statistic = t + skew * (t**2 / 3 + 1 / 6) + skew**2 * t**3 / 27
        return float(statistic), float(special.ndtr(-statistic))
