"""Premia from many stocks, with the bias from noise in their betas removed.

On a balanced panel, "shanken" is Shanken's (1992) estimator. The rest is our own derivation: the
leave-one-out correction, the weights, the covariance, the guard and the test.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .gaps import GappedMoments, GappedReturns
from .linalg import Array, apply, cholesky, diagonal, equilibrate, solve_lower

MOST_CONDITION = 15  # as in Gagliardini, Ossola and Scaillet (2016)
CHUNK_ENTRIES = 100_000  # entries of the returns at once, which stay in the cache
SHORTEST_CHUNK = 16
#: Why a stock is left out; 0 if it is not.
KEPT, TOO_SHORT, COLLINEAR, ONE_DATE = range(4)


@dataclass(frozen=True)
class FirstPass:
    """The stocks that are kept. ``noise`` is the covariance C of each one's ``coefficients``."""

    faults: Array  # for every stock
    weights: Array
    coefficients: Array  # the adjusted mean and the betas
    noise: Array
    inverse_gram: Array
    regressors: Array
    mean_return: float | None  # of all returns, for the leave-one-out noise; None for Shanken's


def first_pass(
    returns: Array, factors: Array, wanted: Array, least: int, shanken: bool
) -> FirstPass:
    """Regress those ``wanted`` of the returns (T x N) on the factors (K x T), some at a time."""
    step = max(SHORTEST_CHUNK, CHUNK_ENTRIES // len(returns))
    faults, parts = np.zeros(len(wanted), dtype=int), []
    whole = GappedMoments(GappedReturns(returns[:, :0]), factors)
    to_raw = np.eye(len(factors) + 1)
    to_raw[1:, 0] = whole.factor_mean
    for start in range(0, len(wanted), step):
        own = faults[start : start + step]
        data = whole.of(returns[:, start : start + step])
        counts = data.returns.counts
        raw = to_raw @ data.gram @ to_raw.T
        own[_are_collinear(raw)] = COLLINEAR
        own[counts < least] = TOO_SHORT
        # Those left out get a stand-in, which spares a copy of the others.
        data.inverse_gram = np.linalg.inv(
            np.where((own > 0)[:, None, None], np.eye(len(to_raw)), data.gram)
        )
        if shanken:
            scale = data.residual_squares / np.maximum(counts - len(to_raw), 1)
            noises = data.inverse_gram * scale[:, None, None], np.zeros_like(data.gram)
        else:
            noises = _left_out_noises(data, own)
        kept = (own == KEPT) & wanted[start : start + step]
        totals = np.ones(len(returns)) @ data.returns.filled
        arrays = counts, totals, data.coefficients, data.inverse_gram, *noises
        parts.append([part[kept] for part in arrays])
    counts, totals, coefficients, inverse_gram, noise, per_mean = map(np.concatenate, zip(*parts))
    mean_return = totals.sum() / max(counts.sum(), 1)
    noise -= mean_return * per_mean
    return FirstPass(
        faults,
        counts / len(returns),
        coefficients,
        noise,
        inverse_gram,
        whole.regressors,
        None if shanken else mean_return,
    )


def _are_collinear(grams: Array) -> Array:
    """Return which stocks' regressors, in columns of unit length, are too ill-conditioned."""
    scaled = equilibrate(grams, diagonal(grams))[0]
    # Gershgorin's bounds on the eigenvalues clear most stocks, and are far cheaper.
    row_sums = np.einsum("nij->ni", np.abs(scaled))
    lower_bounds = (2 * diagonal(scaled) - row_sums).min(axis=1)
    collinear: Array = lower_bounds * MOST_CONDITION**2 <= row_sums.max(axis=1)
    values = np.linalg.eigvalsh(scaled[collinear])
    collinear[collinear.copy()] = values[:, 0] * MOST_CONDITION**2 <= values[:, -1]
    return collinear


def _left_out_noises(data: GappedMoments, faults: Array) -> tuple[Array, Array]:
    """``G (sum o x x') G`` for ``o = R u`` and ``o = u``, where u is the left-out residual."""
    inverse = data.inverse_gram
    room = data.squares @ inverse.reshape(data.nassets, -1).T
    room *= data.returns.present
    np.subtract(1, room, out=room)
    alone = room.min(axis=0) < 1e-8
    faults[alone & (faults == KEPT)] = ONE_DATE
    room[:, alone] = 1
    errors = np.divide(data.residuals, room, out=room)
    per_mean = inverse @ data.summed(errors) @ inverse
    errors *= data.returns.filled
    return inverse @ data.summed(errors) @ inverse, per_mean


class SecondPass:
    """``g = (S - k L)^-1 (sum w X mu - k l)``, where L and l sum the noise of the betas.

    ``groups`` numbers the sets of stocks whose residuals may be correlated. The share k of the
    correction is 1 unless the betas are weak, or ``share`` sets it.
    """

    def __init__(
        self,
        stocks: FirstPass,
        design: Array,
        slopes: slice,
        groups: Array | None,
        share: float | None = None,
    ) -> None:
        self.stocks, self.design, self.slopes, self.groups = stocks, design, slopes, groups
        self.means, weights = stocks.coefficients[:, 0], stocks.weights
        self._moments = design.T @ (weights[:, None] * design)
        self.moments_root = cholesky(self._moments, "loadings")
        total = np.tensordot(weights, stocks.noise, 1)
        self._noise, shift = np.zeros_like(self._moments), np.zeros(design.shape[1])
        self._noise[slopes, slopes], shift[slopes] = total[1:, 1:], total[1:, 0]
        self.share = self._guarded() if share is None else share
        self.curvature = self._moments - self.share * self._noise
        self.target = (weights * self.means) @ design - self.share * shift
        scaled, scale = equilibrate(self.curvature, diagonal(self._moments))
        self.inverse_curvature = np.linalg.inv(scaled) / np.outer(scale, scale)
        self.params = self.inverse_curvature @ self.target
        self.errors = self.means - design @ self.params
        self.contrast = np.append(1.0, -self.params[slopes])

    def _grouped(self, rows: Array) -> Array:
        if self.groups is None:
            return rows
        count = self.groups.max() + 1
        sums = np.zeros((count, *rows.shape[1:]))
        np.add.at(sums, self.groups, rows)
        return sums * np.sqrt(count / (count - 1))

    def _centred(self, terms: Array) -> Array:
        weights = self.stocks.weights
        return self._grouped(terms - weights * terms.sum() / weights.sum())

    @cached_property
    def _noisiest(self) -> tuple[float, Array]:
        """The mix of the regressors with the greatest share of noise in it, and that share."""
        whitener = solve_lower(self.moments_root, np.eye(len(self._moments)))
        values, vectors = np.linalg.eigh(whitener @ self._noise @ whitener.T)
        return float(values[-1]), vectors[:, -1] @ whitener

    @property
    def noise_share(self) -> float:
        return max(self._noisiest[0], 0.0)

    def _guarded(self) -> float:
        """As much of the correction as leaves two standard errors of true spread in that mix."""
        share, mix = self._noisiest
        noise = self.stocks.noise[:, 1:, 1:] @ mix[self.slopes] @ mix[self.slopes]
        error = np.linalg.norm(
            self._centred(self.stocks.weights * ((self.design @ mix) ** 2 - noise))
        )
        return float(np.clip((1 - 2 * error) / share, 0, 1)) if share > 1e-12 else 1.0

    @cached_property
    def influence(self) -> Array:
        """The change in the estimates for a relative change in each stock's weight, N x p."""
        scores = self.design * self.errors[:, None]
        scores[:, self.slopes] -= self.share * apply(self.stocks.noise[:, 1:], self.contrast)
        return self.stocks.weights[:, None] * scores @ self.inverse_curvature

    @cached_property
    def covariance(self) -> Array:
        """That of the ex-post premia, if residuals are independent across stocks or groups."""
        rows = self._grouped(self.influence)
        return np.asarray(rows.T @ rows)

    def no_errors(self) -> tuple[float, float]:
        """Squared errors less their noise, studentised and unskewed (Hall 1992); its upper tail."""
        noise = self.stocks.noise @ self.contrast @ self.contrast
        terms = self.stocks.weights * (self.errors**2 - noise)
        centred = self._centred(terms)
        size = np.linalg.norm(centred)
        t = (terms.sum() + np.trace(self.curvature @ self.covariance)) / size
        skew = ((centred / size) ** 3).sum()
        statistic = t + skew * (t**2 / 3 + 1 / 6) + skew**2 * t**3 / 27
        return float(statistic), float(special.ndtr(-statistic))
