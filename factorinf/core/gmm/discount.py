"""The SDF form: the moments are ``R_t y_t - costs``, and ``f_t - mu`` if factors are demeaned."""

from __future__ import annotations

import numpy as np

from ..linalg import Array, cholesky, solve_lower
from ..moments import Moments
from ..projection import Projection, Weight
from ..sdf import SDFEstimator
from .conditions import Conditions


class DiscountConditions(Conditions):
    """``y_t = b'x_t``; or, for excess returns, ``1 + b'f_t`` or ``1 + b'(f_t - mu)``.

    ``theta`` is b and then any mu, for whitened x. The direction is ``(1, b)``, whose first
    coordinate multiplies the costs, or the 1 of excess returns.

    The first step has identity weights on the pricing errors, with mu at the sample mean.
    """

    def __init__(self, data: Moments, estimator: SDFEstimator, demean: bool) -> None:
        self._data, self._excess = data, estimator.costs is None
        self._demeaned, count = demean and self._excess, data.nfactors
        self._x, back = _whitened(data, self._demeaned, estimator.intercept and not self._excess)
        self._root = data.returns.second_moment_root
        self._payoffs = solve_lower(self._root, data.returns.values.T)
        costs = np.zeros(data.nassets) if estimator.costs is None else estimator.costs
        self._costs = solve_lower(self._root, costs[:, None])
        self.ratios, self._means = slice(len(back)), slice(len(back), None)
        self.chart = np.eye(len(back) + 1)
        self._on_means = np.eye(count)[: count * self._demeaned]
        self.to_params = np.hstack([back, np.zeros((len(back), len(self._on_means)))])
        design = data.returns.values.T @ self._x.T / data.nobs
        target = -data.returns.mean if self._excess else costs
        self._first_step = Projection(design, target, Weight())
        self.first = np.append(self._first_step.params, np.zeros(len(self._on_means)))

    def _regressors(self, theta: Array) -> Array:
        """The series that the direction combines into y."""
        x = self._x - theta[self._means, None] if self._demeaned else self._x
        return np.vstack([np.full(self._data.nobs, float(self._excess)), x])

    def _pricing(self, theta: Array) -> Array:
        direction = self.direction(theta)
        return self._payoffs * (direction @ self._regressors(theta)) - direction[0] * self._costs

    def series(self, theta: Array) -> Array:
        rows = self._regressors(theta)[1 : 1 + len(self._on_means)]
        return np.vstack([self._pricing(theta), rows])

    def jacobian(self, theta: Array, weights: Array) -> Array:
        own = self._payoffs @ (self._regressors(theta) * weights).T
        own[:, :1] -= weights.sum() * self._costs
        own = own @ self.chart[1:].T
        if not self._demeaned:
            return own
        means = -np.outer(self._payoffs @ weights, self.direction(theta)[1:])
        return np.block([[own, means], [0 * self._on_means, -weights.sum() * self._on_means]])

    def gradients(self, theta: Array, mix: Array) -> Array:
        on_payoffs, on_means = np.split(mix, [self._data.nassets])
        portfolio = on_payoffs @ self._payoffs
        own = self._regressors(theta) * portfolio
        own[0] -= on_payoffs @ self._costs
        if not self._demeaned:
            return self.chart[1:] @ own
        means = -np.outer(self.direction(theta)[1:], portfolio) - on_means[:, None]
        return np.vstack([self.chart[1:] @ own, means])

    def curvature(self, mix: Array, weights: Array) -> Array:
        half = np.zeros((len(self.first), len(self.first)))
        if self._demeaned:
            total = mix[: self._data.nassets] @ self._payoffs @ weights
            half[self.ratios, self._means] = -total * self.chart[1:, 1:]
        return half + half.T

    def first_influence(self) -> Array:
        """``-A R_t y_t - H x_t e'R_t``, where demeaned factors make the returns demeaned too."""
        own, returns = self._first_step, self._data.returns
        estimates = returns.portfolios(own.portfolios, self._demeaned)
        error = returns.portfolios(own.error_portfolio, self._demeaned)
        sdf = self.direction(self.first) @ self._regressors(self.first)
        series = own.bread @ self._x * error - estimates * sdf
        return np.vstack([series, self._x[: len(self._on_means)]])

    def starts(self) -> list[Array]:
        means = self._payoffs @ self._regressors(self.first).T / self._data.nobs
        means[:, :1] -= self._costs
        return [
            np.append(direction[1:] / direction[0], self.first[self._means])
            for direction in np.linalg.svd(means)[2][-2:]
        ]

    def mean_shift(self, theta: Array) -> float:
        """``b'(mu - mean f)``: how far the estimated means move the SDF's own."""
        return float(theta[self.ratios] @ theta[self._means]) if self._demeaned else 0.0

    def pricing_errors(self, theta: Array) -> Array:
        return self._root @ self._pricing(theta).mean(axis=1)

    def plain_series(self, theta: Array) -> Array:
        factors = self._data.factors[: len(self._on_means)]
        return np.vstack([self._root @ self._pricing(theta), factors])


def _whitened(data: Moments, demeaned: bool, constant: bool) -> tuple[Array, Array]:
    """Orthonormal regressors, and the matrix that turns their coefficients into the user's."""
    factors, root = data.factors, data.factor_root
    if not (demeaned or constant):
        factors = data.raw_factors
        root = cholesky(factors @ factors.T / data.nobs, "factors")
    x, back = solve_lower(root, factors), solve_lower(root, np.eye(data.nfactors), True)
    if not constant:
        return x, back
    whole = np.eye(1 + data.nfactors)
    whole[0, 1:], whole[1:, 1:] = -data.factor_mean @ back, back
    return np.vstack([np.ones(data.nobs), x]), whole
