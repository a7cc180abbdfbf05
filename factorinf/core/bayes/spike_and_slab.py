"""The probability of each set of factors, given one draw of the moments.

The prior and the weights are those of Bryzgalova, Huang and Julliard (2023). The assets' Sharpe
ratios a are regressed on ``X = [1, C]``, where C holds their correlations with the factors. Factor
k's price has the prior variance ``r_k psi_k``, in units of the pricing errors' variance. ``r_k`` is
1 in the model (the slab), and `SPIKE` out of it. With D the prior precisions, a model of k factors
has::

    H = (X'WX + D)^-1        lam = H X'Wa        SSR = a'Wa - lam'X'Wa
    weight = pi^k (1 - pi)^(K - k) sqrt(det D det H) SSR^(-N/2)

Here each factor's column is multiplied by ``sqrt(psi_k)``. Its precision is then ``1 / r_k``, and a
``psi_k`` of 0 needs no special case. Normalising the weights within each draw is ours, as are the
two ways of summing over the models.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from ..linalg import Array, diagonal, transpose
from ..moments import Moments
from ..projection import Weight
from .drawn_moments import DrawnMoments

#: The prior variance of the price of a factor that is left out, as a share of that of one kept in.
SPIKE = 0.001
# The intercept's prior precision, which leaves it all but free.
_INTERCEPT_PRECISION = 1e-5


def correlation_spreads(data: Moments, intercept: bool) -> Array:
    """Return each ``psi_k / psi``: the sum of squares of a factor's correlations with the assets.

    With an intercept they are centred, since what all the assets share cannot be told from it.
    """
    correlations = _correlations(data, np.sqrt(diagonal(data.returns.covariance)))
    if intercept:
        correlations = correlations - correlations.mean(axis=0)
    return (correlations**2).sum(axis=0)


def _correlations(data: Moments, return_deviations: Array) -> Array:
    """Return C, N x K."""
    factor_deviations = np.sqrt(diagonal(data.factor_cov))
    per_factor_unit = transpose(data.cross_cov) / factor_deviations[..., None, :]
    return per_factor_unit / return_deviations[..., None]


class Weighed(NamedTuple):
    """What a batch of draws says of the models. Each array has a row for each draw."""

    inclusion: Array  # each factor's probability
    mean_prices: Array  # lam, averaged over the models
    chosen: Array  # one model drawn by its probability, as a mask of the factors
    prices: Array  # lam, drawn from its posterior in that model
    #: From the full sum, every model's probability. Bit k of its position is 1 if it has factor k.
    models: Array | None = None
    #: From chains, the change in ``inclusion`` over the second half of the sweeps.
    drift: Array | None = None


@dataclass(frozen=True)
class SpikeAndSlab:
    """The prior, and the choices that define the regression."""

    slab_variances: Array  # psi_k
    prior_inclusion: float
    intercept: bool
    is_gls: bool
    nassets: int

    @property
    def _nfactors(self) -> int:
        return len(self.slab_variances)

    @property
    def _first_slope(self) -> int:
        return 1 if self.intercept else 0

    @property
    def _column_scales(self) -> Array:
        return np.concatenate([np.ones(self._first_slope), np.sqrt(self.slab_variances)])

    def cross_products(self, data: DrawnMoments) -> Array:
        """Return ``[X, a]' W [X, a]``, with the intercept's prior precision added."""
        deviations = data.returns.deviations
        ones = np.ones((*deviations.shape, self._first_slope))
        design = np.concatenate([ones, _correlations(data, deviations)], axis=-1)
        sharpe_ratios = data.returns.mean / deviations
        columns = np.concatenate([design * self._column_scales, sharpe_ratios[..., None]], axis=-1)
        if self.is_gls:
            columns = Weight(inverse_root=data.returns.root / deviations[..., None]).whiten(columns)
        products = transpose(columns) @ columns
        if self.intercept:
            products[:, 0, 0] += _INTERCEPT_PRECISION
        return products

    def sum_over_models(self, products: Array, rng: np.random.Generator) -> Weighed:
        """Return the exact sum over all ``2^K`` models.

        The columns are eliminated in turn, each factor's both as a spike and as a slab. Models that
        agree in their first factors share those steps, so one model costs only a few operations.
        """
        # The axes are rows, columns, the models so far, and draws.
        remainder = np.moveaxis(products, 0, -1)[:, :, None, :]
        log_weights = np.zeros((1, len(products)))
        # Each column's choices: its prior precisions, and the log of their prior odds.
        choices = [(np.zeros(1), np.zeros(1))] * self._first_slope
        log_odds = np.array([np.log(1 / SPIKE) / 2, logit(self.prior_inclusion)])  # with sqrt(D)
        choices += [(np.array([1 / SPIKE, 1.0]), log_odds)] * self._nfactors
        multipliers = []
        for precisions, log_priors in choices:
            pivots = remainder[0, 0] + precisions[:, None, None]
            row = remainder[0, 1:, None]
            multipliers.append(row / pivots)
            remainder = remainder[1:, 1:, None] - row[:, None] * multipliers[-1]
            remainder = remainder.reshape(len(row), len(row), -1, len(products))
            log_weights = log_weights + log_priors[:, None, None] - np.log(pivots) / 2
            log_weights = log_weights.reshape(-1, len(products))
        probabilities = softmax(log_weights - self.nassets / 2 * np.log(remainder[0, 0]), axis=0)

        members = all_models(self._nfactors)
        passed = probabilities[:-1].cumsum(axis=0) < rng.random(len(products))
        chosen = members[passed.sum(axis=0)]
        _, prices = self._prices(products, chosen, rng)
        mean_prices = _average_solution(multipliers, probabilities) * self._column_scales
        return Weighed(probabilities.T @ members, mean_prices, chosen, prices, probabilities.T)

    def run_chains(self, products: Array, rng: np.random.Generator, sweeps: int) -> Weighed:
        """Return the end of each draw's Gibbs chain over the models, started from the prior."""
        chosen = rng.random((len(products), self._nfactors)) < self.prior_inclusion
        # The inverse of the whole matrix holds H, lam and 1 / SSR, so one update serves all three.
        inverse = np.linalg.inv(self._with_prior(products, chosen))
        for number in range(1, sweeps + 1):
            inclusion = self._sweep(inverse, chosen, rng)
            if number == sweeps // 2:
                halfway = inclusion
        mean_prices, prices = self._prices(products, chosen, rng)
        return Weighed(inclusion, mean_prices, chosen, prices, drift=inclusion - halfway)

    def _sweep(self, inverse: Array, chosen: Array, rng: np.random.Generator) -> Array:
        """Draw each factor in or out in turn, and return its probability given the others.

        ``inverse`` and ``chosen`` are updated in place. A step needs only one row of the inverse,
        so the rank-one updates are gathered and then applied as one product.
        """
        count, size, _ = inverse.shape
        directions = np.empty((count, self._nfactors, size))
        steps = np.empty((count, self._nfactors))
        inverse_ssr = inverse[:, -1, -1].copy()
        inclusion = np.empty(chosen.shape)
        uniforms = rng.random((self._nfactors, count))
        log_odds_of_entry = logit(self.prior_inclusion) + np.log(SPIKE) / 2
        for factor in range(self._nfactors):
            column = self._first_slope + factor
            earlier = directions[:, :factor]
            pending = (steps[:, :factor] * earlier[:, :, column])[:, None, :] @ earlier
            row = directions[:, factor] = inverse[:, column] - pending[:, 0]

            is_in = chosen[:, factor]
            sign = np.where(is_in, -1.0, 1.0)  # +1 if a switch brings the factor in
            precision_change = sign * (1 - 1 / SPIKE)
            # A switch multiplies the whole matrix's determinant by `growth`, and that of its
            # block H^-1 by `growth / ssr_ratio`.
            growth = 1 + precision_change * row[:, column]
            step = precision_change / growth
            ssr_ratio = 1 / (1 - step * row[:, -1] ** 2 / inverse_ssr)
            log_odds = -(np.log(growth) + (self.nassets - 1) * np.log(ssr_ratio)) / 2
            inclusion[:, factor] = expit(log_odds_of_entry + sign * log_odds)

            switches = (uniforms[factor] < inclusion[:, factor]) != is_in
            chosen[:, factor] ^= switches
            steps[:, factor] = np.where(switches, step, 0.0)
            inverse_ssr -= steps[:, factor] * row[:, -1] ** 2
        inverse -= transpose(directions) @ (steps[..., None] * directions)
        return inclusion

    def _with_prior(self, products: Array, chosen: Array) -> Array:
        """Return the cross-products plus the prior precisions of each draw's chosen model."""
        slopes = self._first_slope + np.arange(self._nfactors)
        matrix = products.copy()
        matrix[:, slopes, slopes] += np.where(chosen, 1.0, 1 / SPIKE)
        return matrix

    def _prices(
        self, products: Array, chosen: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return lam in each chosen model, and a draw from ``N(lam, H SSR / chi2(N))``."""
        root = np.linalg.cholesky(self._with_prior(products, chosen))
        scores = root[:, -1, :-1]
        error_size = root[:, -1, -1] / np.sqrt(rng.chisquare(self.nassets, len(root)))
        noisy_scores = scores + error_size[:, None] * rng.standard_normal(scores.shape)
        both = np.stack([scores, noisy_scores], axis=-1)
        prices = np.linalg.solve(transpose(root[:, :-1, :-1]), both)
        return prices[..., 0] * self._column_scales, prices[..., 1] * self._column_scales


def all_models(nfactors: int) -> Array:
    """Return a mask of the factors for each model, in the order of ``Weighed.models``."""
    return (np.arange(2**nfactors)[:, None] >> np.arange(nfactors) & 1).astype(bool)


def _average_solution(multipliers: list[Array], probabilities: Array) -> Array:
    """Return the models' coefficients (draws x p), averaged with these probabilities.

    Back substitution is linear. So the models that share a step of the elimination can be summed
    before that step is undone.
    """
    # The last row stands for the target, whose coefficient is -1 in every model.
    sums = -probabilities[None]
    for multiplier in reversed(multipliers):
        sums = sums.reshape(multiplier.shape)
        coefficient = -(multiplier * sums).sum(axis=0, keepdims=True)
        sums = np.concatenate([coefficient, sums]).sum(axis=1)
    return sums[:-1, 0].T
