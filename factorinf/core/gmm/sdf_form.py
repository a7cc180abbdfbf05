"""The moment conditions of a linear stochastic discount factor (SDF) ``y_t``.

For raw factors ``f_t`` and the assets' costs q, there are three cases::

    payoffs with costs          y_t = b'(1, f_t)           g_t = R_t y_t - q
    excess returns              y_t = 1 + b'f_t            g_t = R_t y_t
    excess returns, demeaned    y_t = 1 + b'(f_t - mu)     g_t = (R_t y_t, f_t - mu)

In the first case the constant is optional. The first step puts identity weights on the pricing
errors, with mu at the sample mean.
"""

from __future__ import annotations

import numpy as np

from ..estimators.sdf import SDFEstimator
from ..linalg import Array, cholesky, solve_lower
from ..moments import Moments
from ..projection import Projection, Weight
from .conditions import Conditions


class DiscountConditions(Conditions):
    """The SDF's conditions, on whitened payoffs and whitened regressors ``x_t``.

    ``theta`` is b, and then mu if the factors are demeaned. The direction is ``(1, b)``. Its first
    coordinate multiplies the costs or, for excess returns, the 1 in the SDF.
    """

    def __init__(self, data: Moments, estimator: SDFEstimator, demean: bool) -> None:
        self._data = data
        self._is_excess = estimator.costs is None
        self._is_demeaned = demean and self._is_excess
        has_constant = estimator.intercept and not self._is_excess
        costs = np.zeros(data.nassets) if estimator.costs is None else estimator.costs

        self._x, to_coefficients = _whitened_regressors(data, self._is_demeaned, has_constant)
        self._payoff_root = data.returns.second_moment_root
        self._payoffs = solve_lower(self._payoff_root, data.returns.values.T)
        self._costs = solve_lower(self._payoff_root, costs[:, None])

        ncoefficients = len(self._x)
        self._nmeans = data.nfactors if self._is_demeaned else 0
        self.ratios = slice(ncoefficients)
        self._means = slice(ncoefficients, None)
        self.axes = np.eye(ncoefficients + 1)
        self.to_params = np.hstack([to_coefficients, np.zeros((ncoefficients, self._nmeans))])

        design = data.returns.values.T @ self._x.T / data.nobs
        target = -data.returns.mean if self._is_excess else costs
        self._first_step = Projection(design, target, Weight())
        self.first = np.append(self._first_step.params, np.zeros(self._nmeans))

    def _regressors(self, theta: Array) -> Array:
        """Return the series that the direction combines into the SDF.

        The first row is the 1 in the SDF of excess returns. With costs there is none, so it is 0.
        """
        x = self._x - theta[self._means, None] if self._is_demeaned else self._x
        constant = 1.0 if self._is_excess else 0.0
        return np.vstack([np.full(self._data.nobs, constant), x])

    def _pricing_moments(self, theta: Array) -> Array:
        """Return ``R_t y_t - q``, N x T."""
        direction = self.direction(theta)
        sdf = direction @ self._regressors(theta)
        return self._payoffs * sdf - direction[0] * self._costs

    def series(self, theta: Array) -> Array:
        mean_moments = self._regressors(theta)[1 : 1 + self._nmeans]
        return np.vstack([self._pricing_moments(theta), mean_moments])

    def jacobian(self, theta: Array, period_weights: Array) -> Array:
        total_weight = period_weights.sum()
        by_direction = self._payoffs @ (self._regressors(theta) * period_weights).T
        by_direction[:, :1] -= total_weight * self._costs
        by_ratios = by_direction @ self.axes[1:].T
        if not self._is_demeaned:
            return by_ratios
        by_means = -np.outer(self._payoffs @ period_weights, self.direction(theta)[1:])
        identity = np.eye(self._nmeans)
        pricing_rows = [by_ratios, by_means]
        mean_rows = [np.zeros_like(identity), -total_weight * identity]
        return np.block([pricing_rows, mean_rows])

    def gradients(self, theta: Array, combination: Array) -> Array:
        on_payoffs, on_means = np.split(combination, [self._data.nassets])
        portfolio = on_payoffs @ self._payoffs
        by_direction = self._regressors(theta) * portfolio
        by_direction[0] -= on_payoffs @ self._costs
        by_ratios = self.axes[1:] @ by_direction
        if not self._is_demeaned:
            return by_ratios
        by_means = -np.outer(self.direction(theta)[1:], portfolio) - on_means[:, None]
        return np.vstack([by_ratios, by_means])

    def curvature(self, combination: Array, period_weights: Array) -> Array:
        # The only product of parameters in the moments is b'mu.
        upper = np.zeros((len(self.first), len(self.first)))
        if self._is_demeaned:
            mean_payoff = combination[: self._data.nassets] @ self._payoffs @ period_weights
            upper[self.ratios, self._means] = -mean_payoff * self.axes[1:, 1:]
        return upper + upper.T

    def first_influence(self) -> Array:
        """Return ``H x_t e'R_t - A R_t y_t`` for b, up to a constant, and ``x_t`` for any mu.

        H, A and the errors e are those of the first step's `Projection`. With demeaned factors,
        the estimate of mu has the effect of demeaning the returns here too.
        """
        first_step = self._first_step
        returns = self._data.returns
        estimate_series = returns.portfolios(first_step.portfolios, centred=self._is_demeaned)
        error_series = returns.portfolios(first_step.error_portfolio, centred=self._is_demeaned)
        sdf = self.direction(self.first) @ self._regressors(self.first)
        of_coefficients = first_step.bread @ self._x * error_series - estimate_series * sdf
        return np.vstack([of_coefficients, self._x[: self._nmeans]])

    def starts(self) -> list[Array]:
        # The pricing errors are this matrix times the direction, so they are smallest along its
        # last singular vectors.
        to_errors = self._payoffs @ self._regressors(self.first).T / self._data.nobs
        to_errors[:, :1] -= self._costs
        _, _, directions = np.linalg.svd(to_errors)
        return [
            np.append(direction[1:] / direction[0], self.first[self._means])
            for direction in directions[-2:]
        ]

    def mean_shift(self, theta: Array) -> float:
        """Return ``b'(mu - mean f)``, by which the estimated means lower the mean of the SDF."""
        if not self._is_demeaned:
            return 0.0
        return float(theta[self.ratios] @ theta[self._means])

    def pricing_errors(self, theta: Array) -> Array:
        return self._payoff_root @ self._pricing_moments(theta).mean(axis=1)

    def plain_series(self, theta: Array) -> Array:
        pricing_moments = self._payoff_root @ self._pricing_moments(theta)
        return np.vstack([pricing_moments, self._data.factors[: self._nmeans]])


def _whitened_regressors(
    data: Moments, is_demeaned: bool, has_constant: bool
) -> tuple[Array, Array]:
    """Return orthonormal regressors, and the matrix that maps their coefficients to the user's."""
    factors = data.factors
    root = data.factor_root
    if not (is_demeaned or has_constant):
        # Nothing in the SDF can absorb the factors' means, so they stay in.
        factors = data.raw_factors
        root = cholesky(factors @ factors.T / data.nobs, "factors")
    white_factors = solve_lower(root, factors)
    to_slopes = solve_lower(root, np.eye(data.nfactors), transposed=True)
    if not has_constant:
        return white_factors, to_slopes
    to_coefficients = np.eye(1 + data.nfactors)
    to_coefficients[0, 1:] = -data.factor_mean @ to_slopes
    to_coefficients[1:, 1:] = to_slopes
    return np.vstack([np.ones(data.nobs), white_factors]), to_coefficients
