"""The moment conditions of a beta-pricing model, as in linearmodels' ``LinearFactorModelGMM``.

For betas B, a zero-beta rate lam0, premia lam, the factors' means mu and the assets' costs q::

    eps_t = R_t - lam0 q - B (f_t - mu + lam)
    g_t   = (eps_t kron (1, f_t), f_t - mu)

The first step is the OLS two-pass fit.
"""

from __future__ import annotations

import numpy as np

from ..estimators.two_pass import TwoPassFit
from ..linalg import Array, solve_lower
from .conditions import Conditions


class PremiumConditions(Conditions):
    """The premium form's conditions, on whitened factors ``z_t`` and whitened residuals.

    ``theta = (B, lam0, mu - lam, mu)``, with B stored factor by factor, and without lam0 if the
    model has no zero-beta rate. The moments are stored regressor by regressor, for
    ``x_t = (1, z_t)``, and the K moments of the means come last.

    The fitted returns are ``lam0 q + B (z_t - (mu - lam))``. So the model says that the returns'
    coefficients on x, combined in the direction ``(1, mu - lam)``, give ``lam0 q``.
    """

    scale_is_free = True

    def __init__(self, first_step: TwoPassFit) -> None:
        data = first_step.data
        self._data = data
        self._first_step = first_step

        self._returns = solve_lower(data.residual_root, data.returns.values.T)
        self._x = np.vstack([np.ones(data.nobs), solve_lower(data.factor_root, data.factors)])
        self._ols_coefficients = self._x @ self._returns.T / data.nobs  # (K + 1) x N

        # The costs are one column, or none without a zero-beta rate, whose blocks are then empty.
        costs = first_step.estimator.costs
        cost_columns = np.empty((data.nassets, 0)) if costs is None else costs[:, None]
        white_costs = solve_lower(data.residual_root, cost_columns)
        cost_lengths = np.linalg.norm(white_costs, axis=0)
        self._costs = white_costs / cost_lengths

        self._slopes = slice(0, data.nfactors * data.nassets)
        self._rate = slice(self._slopes.stop, self._slopes.stop + len(cost_lengths))
        self.ratios = slice(self._rate.stop, self._rate.stop + data.nfactors)
        self._means = slice(self.ratios.stop, self.ratios.stop + data.nfactors)
        self.axes = np.eye(data.nfactors + 1)
        self.to_params = self._map_to_params(cost_lengths)
        self.first = self._from_two_pass(
            betas=self._ols_coefficients[1:].reshape(-1, 1),
            params=first_step.params[:, None],
            means=np.zeros((data.nfactors, 1)),
        )[:, 0]

    def _map_to_params(self, cost_lengths: Array) -> Array:
        """Return the matrix that maps theta to lam0 and ``lam = mu - (mu - lam)``, unwhitened."""
        nrates = len(cost_lengths)
        to_params = np.zeros((nrates + self._data.nfactors, self._means.stop))
        to_params[:nrates, self._rate] = 1 / cost_lengths
        to_params[nrates:, self.ratios] = -self._data.factor_root
        to_params[nrates:, self._means] = self._data.factor_root
        return to_params

    def _from_two_pass(self, betas: Array, params: Array, means: Array) -> Array:
        """Return thetas (columns) from whitened betas and means, and the user's ``(lam0, lam)``.

        The map is linear, so it serves for influence series too.
        """
        rate_and_ratios = slice(self._rate.start, self.ratios.stop)
        middle = np.linalg.solve(self.to_params[:, rate_and_ratios], params)  # (lam0, -lam)
        middle[len(middle) - len(means) :] += means
        return np.vstack([betas, middle, means])

    def _white_betas(self, theta: Array) -> Array:
        """Return ``B'``, K x N."""
        return theta[self._slopes].reshape(self._data.nfactors, -1)

    def _beta_regressors(self, theta: Array) -> Array:
        """Return the K combinations of x that the betas multiply, K x (K + 1).

        On the original axes they give ``z_t - (mu - lam)``.
        """
        return self.axes[1:] - theta[self.ratios, None] * self.axes[0]

    def _rate_regressor(self) -> Array:
        """Return the series that the zero-beta rate multiplies. On the original axes it is 1."""
        return self.axes[0] @ self._x

    def _implied_coefficients(self, theta: Array) -> Array:
        """Return the returns' coefficients on x that theta implies, (K + 1) x N."""
        of_rate = np.outer(self.axes[0], self._costs @ theta[self._rate])
        return self._beta_regressors(theta).T @ self._white_betas(theta) + of_rate

    def _residuals(self, theta: Array) -> Array:
        """Return ``eps_t``, N x T."""
        return self._returns - self._implied_coefficients(theta).T @ self._x

    def series(self, theta: Array) -> Array:
        residual_moments = self._x[:, None] * self._residuals(theta)
        mean_moments = self._x[1:] - theta[self._means, None]
        return np.vstack([*residual_moments, mean_moments])

    def jacobian(self, theta: Array, period_weights: Array) -> Array:
        nfactors = self._data.nfactors
        gram = (self._x * period_weights) @ self._x.T
        with_rate_regressor = gram @ self.axes[:1].T
        by_betas = -np.kron(gram @ self._beta_regressors(theta).T, np.eye(self._data.nassets))
        by_rate = -np.kron(with_rate_regressor, self._costs)
        by_ratios = np.kron(with_rate_regressor, self._white_betas(theta).T)
        # The residuals' moments do not depend on mu, and the means' moments depend on nothing else.
        result = np.zeros((len(by_betas) + nfactors, len(theta)), by_betas.dtype)
        result[:-nfactors, :-nfactors] = np.hstack([by_betas, by_rate, by_ratios])
        result[-nfactors:, -nfactors:] = -period_weights.sum() * np.eye(nfactors)
        return result

    def _on_residuals(self, combination: Array) -> Array:
        """Return what multiplies ``eps_t`` in ``a'g_t``, N x T."""
        return combination[: -self._data.nfactors].reshape(len(self._x), -1).T @ self._x

    def gradients(self, theta: Array, combination: Array) -> Array:
        on_residuals = self._on_residuals(combination)
        on_means = combination[-self._data.nfactors :]
        rate_regressor = self._rate_regressor()
        by_betas = -(self._beta_regressors(theta) @ self._x)[:, None] * on_residuals
        by_rate = -self._costs.T @ on_residuals * rate_regressor
        by_ratios = self._white_betas(theta) @ on_residuals * rate_regressor
        by_means = -np.outer(on_means, np.ones(self._data.nobs))
        return np.vstack([*by_betas, by_rate, by_ratios, by_means])

    def curvature(self, combination: Array, period_weights: Array) -> Array:
        # The only product of parameters in the moments is B (mu - lam).
        by_asset = self._on_residuals(combination) @ (period_weights * self._rate_regressor())
        upper = np.zeros((len(self.first), len(self.first)))
        upper[self._slopes, self.ratios] = np.kron(np.eye(self._data.nfactors), by_asset[:, None])
        return upper + upper.T

    def theta_on(self, theta: Array, axes: Array) -> Array:
        # The betas and the rate change with the axes, so that the fitted returns do not.
        turned = super().theta_on(theta, axes)
        turned[self._slopes] = (axes[1:] @ self._implied_coefficients(theta)).ravel()
        turned[self._rate] /= axes[0] @ self.direction(theta)
        return turned

    def first_influence(self) -> Array:
        residuals = self._returns - self._ols_coefficients.T @ self._x
        factors = self._x[1:]
        return self._from_two_pass(
            betas=(factors[:, None] * residuals).reshape(-1, self._data.nobs),
            params=self._first_step.influence().values(),
            means=factors,
        )

    def starts(self) -> list[Array]:
        # The model says that some direction combines the coefficients into a multiple of the
        # costs. The last singular vectors of their part outside the costs come nearest to that.
        along_costs = self._ols_coefficients @ self._costs
        directions, _, _ = np.linalg.svd(self._ols_coefficients - along_costs @ self._costs.T)
        return [self._start_in(direction, along_costs) for direction in directions.T[-2:]]

    def _start_in(self, direction: Array, along_costs: Array) -> Array:
        """Return the theta with this unit direction that is nearest to the OLS coefficients."""
        rate = direction @ along_costs / direction[0]
        ratios = direction[1:] / direction[0]
        coefficients = self._ols_coefficients.copy()
        coefficients[0] -= self._costs @ rate
        coefficients -= np.outer(direction, direction @ coefficients)
        means = np.zeros(self._data.nfactors)
        return np.concatenate([coefficients[1:].ravel(), rate, ratios, means])

    def betas(self, theta: Array) -> Array:
        """Return the betas in the user's units, K x N."""
        on_factors = solve_lower(self._data.factor_root, self._white_betas(theta), transposed=True)
        return on_factors @ self._data.residual_root.T

    def pricing_errors(self, theta: Array) -> Array:
        return self._data.residual_root @ self._residuals(theta).mean(axis=1)

    def plain_series(self, theta: Array) -> Array:
        residuals = self._data.residual_root @ self._residuals(theta)
        factors = self._data.factors
        return np.vstack([residuals, *(factors[:, None] * residuals), factors])
