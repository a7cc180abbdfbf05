"""The premium form: ``eps_t = R_t - lam0 costs - B (f_t - mu + lam)``.

The moments are ``eps_t kron (1, f_t)`` and ``f_t - mu``, as in linearmodels.
"""

from __future__ import annotations

import numpy as np

from ..linalg import Array, solve_lower
from ..twopass import TwoPassFit
from .conditions import Conditions


class PremiumConditions(Conditions):
    """``theta = (B, lam0, mu - lam, mu)``, for whitened factors z and whitened residuals.

    The fit is ``B'(z_t - (mu - lam))``. So the coefficients of the returns on ``x_t = (1, z_t)``
    give ``lam0 costs`` in the direction ``(1, mu - lam)``.
    """

    scale_is_free = True

    def __init__(self, first_step: TwoPassFit) -> None:
        self._first_step, self._data = first_step, first_step.data
        data, costs = first_step.data, first_step.estimator.costs
        count, nassets = data.nfactors, data.nassets
        self._returns = solve_lower(data.residual_root, data.returns.values.T)
        self._x = np.vstack([np.ones(data.nobs), solve_lower(data.factor_root, data.factors)])
        self._coefficients = self._x @ self._returns.T / data.nobs
        costs = np.empty((nassets, 0)) if costs is None else costs[:, None]
        costs = solve_lower(data.residual_root, costs)
        size = np.linalg.norm(costs, axis=0)
        self._costs, self._rate = costs / size, slice(count * nassets, count * nassets + len(size))
        self.ratios = slice(self._rate.stop, self._rate.stop + count)
        self._means, self.chart = slice(self.ratios.stop, None), np.eye(count + 1)
        self.to_params = np.zeros((len(size) + count, self.ratios.stop + count))
        self.to_params[: len(size), self._rate] = 1 / size
        self.to_params[len(size) :, self.ratios] = -data.factor_root
        self.to_params[len(size) :, self._means] = data.factor_root
        self.first = self._from_two_pass(
            self._coefficients[1:].reshape(-1, 1), first_step.params[:, None], np.zeros((count, 1))
        )[:, 0]

    def _from_two_pass(self, betas: Array, params: Array, means: Array) -> Array:
        own = np.linalg.solve(self.to_params[:, self._rate.start : self.ratios.stop], params)
        own[len(own) - len(means) :] += means
        return np.vstack([betas, own, means])

    def _betas(self, theta: Array) -> Array:
        return theta[: self._rate.start].reshape(self._data.nfactors, -1)

    def _regressors(self, theta: Array) -> Array:
        """The K mixes of x that the betas multiply."""
        return self.chart[1:] - theta[self.ratios, None] * self.chart[0]

    def _fitted(self, theta: Array) -> Array:
        """The returns' coefficients on x. On turned axes, the rate multiplies the first of them."""
        rate = np.outer(self.chart[0], self._costs @ theta[self._rate])
        return self._regressors(theta).T @ self._betas(theta) + rate

    def _residuals(self, theta: Array) -> Array:
        return self._returns - self._fitted(theta).T @ self._x

    def series(self, theta: Array) -> Array:
        products = self._x[:, None] * self._residuals(theta)
        return np.vstack([*products, self._x[1:] - theta[self._means, None]])

    def jacobian(self, theta: Array, weights: Array) -> Array:
        gram, nassets = (self._x * weights) @ self._x.T, self._data.nassets
        blocks = [
            -np.kron(gram @ self._regressors(theta).T, np.eye(nassets)),
            -np.kron(gram @ self.chart[:1].T, self._costs),
            np.kron(gram @ self.chart[:1].T, self._betas(theta).T),
        ]
        count = self._data.nfactors
        result = np.zeros((len(blocks[0]) + count, len(theta)), blocks[0].dtype)
        result[:-count, :-count] = np.hstack(blocks)
        result[-count:, -count:] = -weights.sum() * np.eye(count)
        return result

    def _on_residuals(self, mix: Array) -> Array:
        """What multiplies ``eps_t`` in ``mix'g_t``, N x T."""
        return mix[: -self._data.nfactors].reshape(len(self._x), -1).T @ self._x

    def gradients(self, theta: Array, mix: Array) -> Array:
        own = self._on_residuals(mix)
        return np.vstack(
            [
                *(-(self._regressors(theta) @ self._x)[:, None] * own),
                -self._costs.T @ own * (self.chart[0] @ self._x),
                self._betas(theta) @ own * (self.chart[0] @ self._x),
                -np.outer(mix[-self._data.nfactors :], self._x[0]),
            ]
        )

    def curvature(self, mix: Array, weights: Array) -> Array:
        own = self._on_residuals(mix) @ (weights * (self.chart[0] @ self._x))
        half = np.zeros((len(self.first), len(self.first)))
        half[: self._rate.start, self.ratios] = np.kron(np.eye(self._data.nfactors), own[:, None])
        return half + half.T

    def _turned(self, theta: Array, chart: Array) -> Array:
        turned = super()._turned(theta, chart)
        turned[: self._rate.start] = (chart[1:] @ self._fitted(theta)).ravel()
        turned[self._rate] /= chart[0] @ self.direction(theta)
        return turned

    def first_influence(self) -> Array:
        residuals = self._returns - self._coefficients.T @ self._x
        betas = (self._x[1:, None] * residuals).reshape(-1, self._data.nobs)
        return self._from_two_pass(betas, self._first_step.influence().values(), self._x[1:])

    def starts(self) -> list[Array]:
        along = self._coefficients @ self._costs
        found = []
        for direction in np.linalg.svd(self._coefficients - along @ self._costs.T)[0].T[-2:]:
            rate, coefficients = direction @ along / direction[0], self._coefficients.copy()
            coefficients[0] -= self._costs @ rate
            coefficients -= np.outer(direction, direction @ coefficients)
            ratios = direction[1:] / direction[0]
            found.append(np.concatenate([coefficients[1:].ravel(), rate, ratios, 0 * ratios]))
        return found

    def betas(self, theta: Array) -> Array:
        """In the user's units, K x N."""
        data = self._data
        return solve_lower(data.factor_root, self._betas(theta), True) @ data.residual_root.T

    def pricing_errors(self, theta: Array) -> Array:
        return self._data.residual_root @ self._residuals(theta).mean(axis=1)

    def plain_series(self, theta: Array) -> Array:
        residuals, factors = self._data.residual_root @ self._residuals(theta), self._data.factors
        return np.vstack([residuals, *(factors[:, None] * residuals), factors])
