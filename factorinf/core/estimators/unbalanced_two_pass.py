"""The two-pass regression with each asset on its own dates.

Only ``means="periods"`` is published (He, Kelly and Manela 2017). The influence series are ours.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...errors import UnavailableError
from ..hypotheses.restriction import Restriction
from ..linalg import Array, apply, cholesky, transpose
from ..moments import Moments
from ..moments_with_gaps import GappedMoments
from ..variance.influence import Influence, Term, Variance
from ..variance.jackknife import Blocks
from .two_pass import TwoPassEstimator, TwoPassFit
from .unbalanced_jackknife import UnbalancedRefits


@dataclass(frozen=True)
class UnbalancedEstimator(TwoPassEstimator):
    means: str = "adjusted"

    def fit(self, data: Moments) -> UnbalancedFit:
        return (PeriodsFit if self.means == "periods" else UnbalancedFit)(data, self)

    def for_comparison(self) -> UnbalancedEstimator:
        means = "own" if self.means == "periods" else self.means
        return replace(self, betas="covariance", means=means)


class UnbalancedFit(TwoPassFit):
    """Regress adjusted means, or each asset's own, on betas from the asset's own dates."""

    data: GappedMoments
    estimator: UnbalancedEstimator

    @property
    def is_adjusted(self) -> bool:
        return self.estimator.means == "adjusted"

    @property
    def means(self) -> Array:
        return self.data.coefficients[:, 0] if self.is_adjusted else self.data.returns.mean

    @cached_property
    def _to_loadings(self) -> Array:
        """``M V11``, which turns multiple betas into this fit's loadings."""
        return self.scaled(self.data.factor_cov)

    def _prices(self, zeroed: slice | None = None) -> Array:
        return -self._slopes_without(zeroed)

    def _mean_series(self, portfolios: Array, loadings: Array | None = None) -> Array:
        """The series of some portfolios' (m x N) means, plus ``loadings`` (N x m x K) on betas."""
        data, returns = self.data, self.data.returns
        weights = np.zeros((data.nassets, len(portfolios), data.nfactors + 1))
        if loadings is not None:
            weights[..., 1:] = loadings
        if self.is_adjusted:
            weights[..., 0] = portfolios.T
            return data.pooled_influence(weights) + portfolios @ data.betas.T @ data.factors
        shares = portfolios * (data.nobs / returns.counts)
        series = shares @ returns.filled.T - (shares * returns.mean) @ returns.present.T
        return series if loadings is None else series + data.pooled_influence(weights)

    def _weight_series(self, loadings: Array) -> Array | float:
        """``loadings @ k_t``, where k is the relative change in each residual variance."""
        if self.estimator.weight != "wls":
            return 0.0
        data = self.data
        shares = loadings * (data.nobs / data.returns.counts)
        squares = (shares / data.residual_variance) @ (data.residuals**2).T
        return np.asarray(squares - shares @ data.returns.present.T)

    def _scaling_series(self, prices: Array) -> Array:
        """What the estimated V11 adds, for betas other than multiple ones."""
        data, series = self.data, np.zeros((len(self.params), self.data.nobs))
        if self.estimator.betas != "multiple":
            series[self.slopes] = -np.linalg.solve(
                self._to_loadings.T, data.factors
            ) * data.combine(prices)
        if self.estimator.betas == "simple":
            series[self.slopes] += prices[:, None] * data.factors**2
        return series

    def influence(self, kind: str = "misspec", zeroed: slice | None = None) -> Influence:
        """``A dmu_t`` (fm), less ``A b_t g1`` (jw), plus terms in the pricing errors (misspec)."""
        projection, prices = self.projection, self._prices(zeroed)
        portfolios = projection.portfolios
        if kind == "fm":
            return Influence([Term(self._mean_series(portfolios))])
        loadings = -portfolios.T[:, :, None] * (self.data.factor_cov @ prices)
        series = self._scaling_series(prices)
        if kind == "misspec":
            turned = projection.bread[:, self.slopes] @ self._to_loadings
            loadings += projection.error_portfolio.T[:, :, None] * turned
            series -= self._weight_series(portfolios * projection.errors)
        return Influence([Term(series + self._mean_series(portfolios, loadings))])

    @property
    def _premia(self) -> Array:
        """On multiple betas, at the least distance."""
        return self._to_loadings.T @ self.projection.params[self.slopes]

    def measure_influence(self, impose_null: bool = False) -> Influence:
        """``Q0 n_t = -2 e'W m_t + k_t'(e We) + (1 - R2)(2 e0'W dmu_t - k_t'(e0 We0))``."""
        ours, theirs = self.projection, self.baseline
        # Adjusted means differ from model to model, so their Q0 do not cancel.
        share = 0.0 if impose_null and not self.is_adjusted else self.distance / theirs.distance
        portfolio = 2 * (share * theirs.error_portfolio - ours.error_portfolio)
        loadings = 2 * ours.error_portfolio.T[:, :, None] * self._premia
        squares = (
            ours.error_portfolio * ours.errors - share * theirs.error_portfolio * theirs.errors
        )
        series = self._mean_series(portfolio, loadings) + self._weight_series(squares)
        return Influence([Term(series / theirs.distance)])

    def _distance_changes(self) -> tuple[Array, Array]:
        errors = self.projection.error_portfolio
        on_betas = -errors.T[:, :, None] * self._premia
        return self._mean_series(self.baseline.error_portfolio), self._mean_series(errors, on_betas)

    def _weight_change(self, first: Array, second: Array) -> Array:
        if self.estimator.weight != "wls":
            return np.zeros((1, self.data.nobs))
        return np.asarray(self._weight_series(first * second * self.data.residual_variance))

    has_wald_series = True

    def moments(self, residuals: bool = False, wald: bool = False) -> tuple[Array, Influence]:
        """From ``m_t = dmu_t - b_t g1``, whose part along the betas drops out.

        A Wald form of that rejects far too often. So, as in a balanced panel, it leaves the pricing
        errors in the residuals unless told otherwise.
        """
        data, returns = self.data, self.data.returns
        left_in = self.projection.errors * returns.present if wald and not residuals else 0.0
        series = data.shares(np.append(float(self.is_adjusted), -self._premia))
        series *= data.residuals + left_in
        if not self.is_adjusted:
            deviations = returns.filled - returns.present * returns.mean + left_in
            series += deviations * (data.nobs / returns.counts)
        errors, series = self.projection.unexplained(series)
        return errors, Influence([Term(series)], centred=False)

    def _refit(self, blocks: Blocks) -> UnbalancedRefits:  # type: ignore[override]
        return UnbalancedRefits(self, blocks, self.is_adjusted)

    def determinant(self, refits: UnbalancedRefits) -> Array:  # type: ignore[override]
        return refits.determinant


class PeriodsFit(UnbalancedFit):
    """The average of each period's cross-section, on the assets that are there.

    That minimises no distance, so R2 and the tests of fit are those of the assets' own means.
    """

    def __init__(self, data: Moments, estimator: UnbalancedEstimator) -> None:
        super().__init__(data, estimator)
        returns, projection = self.data.returns, self.projection
        # In the basis that is orthonormal over all the assets, no digits go to units.
        self._roots = projection.weight.whiten(np.ones((data.nassets, 1)))
        basis, size = projection.basis, len(self.params)
        gram = returns.present @ (basis[:, :, None] * basis[:, None, :]).reshape(data.nassets, -1)
        gram = gram.reshape(-1, size, size)
        cholesky(gram, "periods' regressors")
        inverse, root = np.linalg.inv(gram), projection.bread_root
        self._path = apply(inverse, returns.filled @ (self._roots * basis)) @ root.T
        self._breads = root @ inverse @ root.T
        self.params = self._path.mean(axis=0)
        self.errors = self.means - self.design @ self.params

    @property
    def optimum(self) -> Array:
        return self.projection.params

    def influence(self, kind: str = "misspec", zeroed: slice | None = None) -> Influence:
        """``g_t - g + sum_i J_i b_it``, for ``J_i = W_i mean_s d_is H_s (E e_is - X_i g1_s')``."""
        series = self._path.T
        if kind == "fm":
            return Influence([Term(series)])
        data, returns, design = self.data, self.data.returns, self.design
        size, weights = len(self.params), self._roots**2 / data.nobs
        premia = self._path[:, self.slopes] @ self._to_loadings
        spread = returns.present.T @ (self._breads[..., None] * premia[:, None, None]).reshape(
            data.nobs, -1
        )
        moved = -np.einsum("npqk,nq->npk", spread.reshape(-1, size, size, data.nfactors), design)
        prices = self.scaled(self.params[self.slopes, None])[:, 0]
        series = series + self._scaling_series(prices)
        if kind == "misspec":
            errors = returns.filled - returns.present * (self._path @ design.T)
            pulled = (errors.T @ self._breads.reshape(data.nobs, -1)).reshape(-1, size, size)
            moved += pulled[:, :, self.slopes] @ self._to_loadings
            series -= self._weight_series(transpose(weights * apply(pulled, design)))
        loadings = np.concatenate([np.zeros((data.nassets, size, 1)), moved], axis=-1)
        return Influence([Term(series + data.pooled_influence(weights[..., None] * loadings))])

    def no_fit(self, variance: Variance, impose_null: bool = True) -> Restriction:
        return replace(self.estimator, means="own").fit(self.data).no_fit(variance, impose_null)

    def determinant(self, refits: UnbalancedRefits) -> Array:  # type: ignore[override]
        raise UnavailableError('They need means="adjusted" or "own".')
