"""The two-pass regression with each asset on its own dates.

Only ``means="periods"`` is published (He, Kelly and Manela 2017). The influence series are ours.
With the first pass of ``moments_with_gaps``, and ``s_it = d_it T / T_i``, they are built from::

    (a_it, b_it) = T G_i x_t eps_it             the series of asset i's intercept and betas
    dmu_it = a_it + beta_i'f_t                  that of its mean, for means="adjusted"
    dmu_it = s_it (R_it - mu_i)                 that of its mean, for means="own"
    k_it = s_it (eps_it^2 / Sigma_ii - 1)       that of its log residual variance; 0 unless WLS
    m_t = dmu_t - b_t g1                        that of the pricing errors, for given premia g1

The formulas here are written for multiple betas. There is no GLS, since a V22 that is estimated
pair by pair need not be positive definite.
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
    """The choices that define a two-pass regression with gaps, apart from its data."""

    means: str = "adjusted"  # or "own" or "periods"

    def fit(self, data: Moments) -> UnbalancedFit:
        if self.means == "periods":
            return PeriodsFit(data, self)
        return UnbalancedFit(data, self)

    def for_comparison(self) -> UnbalancedEstimator:
        means = "own" if self.means == "periods" else self.means
        return replace(self, betas="covariance", means=means)


class UnbalancedFit(TwoPassFit):
    """Regress adjusted means, or each asset's own, on betas from the asset's own dates."""

    data: GappedMoments
    estimator: UnbalancedEstimator
    has_wald_series = True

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

    def _mean_series(self, portfolios: Array, on_betas: Array | None = None) -> Array:
        """Return ``portfolios @ dmu_t + sum_i on_betas_i b_it``, m x T.

        ``portfolios`` is m x N and ``on_betas`` is N x m x K.
        """
        data = self.data
        returns = data.returns
        on_coefficients = np.zeros((data.nassets, len(portfolios), data.nfactors + 1))
        if on_betas is not None:
            on_coefficients[..., 1:] = on_betas
        if self.is_adjusted:
            on_coefficients[..., 0] = portfolios.T
            return data.pooled_influence(on_coefficients) + portfolios @ data.betas.T @ data.factors
        shares = portfolios * (data.nobs / returns.counts)
        series = shares @ returns.filled.T - (shares * returns.mean) @ returns.present.T
        if on_betas is None:
            return series
        return series + data.pooled_influence(on_coefficients)

    def _weight_series(self, loadings: Array) -> Array | float:
        """Return ``loadings @ k_t``, the effect of estimating the WLS weight."""
        if self.estimator.weight != "wls":
            return 0.0
        data = self.data
        shares = loadings * (data.nobs / data.returns.counts)
        squares = (shares / data.residual_variance) @ (data.residuals**2).T
        return np.asarray(squares - shares @ data.returns.present.T)

    def _scaling_series(self, prices: Array) -> Array:
        """Return the effect of estimating V11, which turns multiple betas into the other kinds."""
        data = self.data
        series = np.zeros((len(self.params), data.nobs))
        if self.estimator.betas != "multiple":
            rescaled_factors = np.linalg.solve(self._to_loadings.T, data.factors)
            series[self.slopes] = -rescaled_factors * data.combine(prices)
        if self.estimator.betas == "simple":
            series[self.slopes] += prices[:, None] * data.factors**2
        return series

    def influence(self, kind: str = "misspec", zeroed: slice | None = None) -> Influence:
        """Return the estimates' influence series.

        With ``H1`` the factors' columns of H, it is::

            fm         A dmu_t
            jw         A m_t
            misspec    A m_t + H1 b_t'We - A (k_t * e)
        """
        projection = self.projection
        portfolios = projection.portfolios
        if kind == "fm":
            return Influence([Term(self._mean_series(portfolios))])
        prices = -self._slopes_without(zeroed)
        on_betas = -portfolios.T[:, :, None] * (self.data.factor_cov @ prices)
        series = self._scaling_series(prices)
        if kind == "misspec":
            factor_bread = projection.bread[:, self.slopes] @ self._to_loadings
            on_betas += projection.error_portfolio.T[:, :, None] * factor_bread
            series -= self._weight_series(portfolios * projection.errors)
        return Influence([Term(series + self._mean_series(portfolios, on_betas))])

    @property
    def _premia(self) -> Array:
        """The premia g1 on multiple betas at which the distance is least."""
        return self._to_loadings.T @ self.projection.params[self.slopes]

    def measure_influence(self, impose_null: bool = False) -> Influence:
        """Return the influence series ``n_t`` of R2.

        ``Q0 n_t = -2 e'W m_t + k_t'(e * We) + (1 - R2) (2 e0'W dmu_t - k_t'(e0 * We0))``.
        """
        projection = self.projection
        baseline = self.baseline
        # Adjusted means differ from model to model, so their Q0 do not cancel.
        if impose_null and not self.is_adjusted:
            unexplained_share: Array | float = 0.0
        else:
            unexplained_share = self.distance / baseline.distance
        error_portfolio = projection.error_portfolio
        baseline_portfolio = unexplained_share * baseline.error_portfolio
        on_means = 2 * (baseline_portfolio - error_portfolio)
        on_betas = 2 * error_portfolio.T[:, :, None] * self._premia
        on_variances = error_portfolio * projection.errors - baseline_portfolio * baseline.errors
        series = self._mean_series(on_means, on_betas) + self._weight_series(on_variances)
        return Influence([Term(series / baseline.distance)])

    def _distance_changes(self) -> tuple[Array, Array]:
        """Return half the series of Q0 and of Q, for a known W: ``e0'W dmu_t`` and ``e'W m_t``."""
        errors = self.projection.error_portfolio
        on_betas = -errors.T[:, :, None] * self._premia
        return self._mean_series(self.baseline.error_portfolio), self._mean_series(errors, on_betas)

    def _weight_change(self, first: Array, second: Array) -> Array:
        if self.estimator.weight != "wls":
            return np.zeros((1, self.data.nobs))
        return np.asarray(self._weight_series(first * second * self.data.residual_variance))

    def moments(self, residuals: bool = False, wald: bool = False) -> tuple[Array, Influence]:
        """Return the pricing errors in the directions left free by the fit, and their series.

        The series is ``m_t``, whose part along the betas drops out. A Wald form of that rejects
        far too often. So, as in a balanced panel, the Wald form leaves the pricing errors in the
        residuals, unless ``residuals`` says not to.
        """
        data = self.data
        returns = data.returns
        errors_left_in = self.projection.errors * returns.present if wald and not residuals else 0.0
        on_intercept = 1.0 if self.is_adjusted else 0.0
        series = data.shares(np.append(on_intercept, -self._premia))
        series *= data.residuals + errors_left_in
        if not self.is_adjusted:
            deviations = returns.filled - returns.present * returns.mean + errors_left_in
            series += deviations * (data.nobs / returns.counts)
        errors, series = self.projection.unexplained(series)
        return errors, Influence([Term(series)], centred=False)

    def _refit(self, blocks: Blocks) -> UnbalancedRefits:  # type: ignore[override]
        return UnbalancedRefits(self, blocks, self.is_adjusted)

    def determinant(self, refits: UnbalancedRefits) -> Array:  # type: ignore[override]
        return refits.determinant


class PeriodsFit(UnbalancedFit):
    """The average g of each period's cross-sectional estimates ``g_t``, on the assets present.

    That minimises no distance, so R2 and the tests of fit are those of the assets' own means.
    ``H_t`` is ``(X'WX)^-1`` for the assets that are present in period t.
    """

    def __init__(self, data: Moments, estimator: UnbalancedEstimator) -> None:
        super().__init__(data, estimator)
        self._root_weights = self.projection.weight.whiten(np.ones((data.nassets, 1)))
        self._period_params, self._period_breads = self._cross_sections()
        self.params = self._period_params.mean(axis=0)
        self.errors = self.means - self.design @ self.params

    def _cross_sections(self) -> tuple[Array, Array]:
        """Return each period's ``g_t`` (T x p) and ``H_t`` (T x p x p).

        They are fitted in the basis that is orthonormal over all the assets, so that the
        regressors' units cost no digits.
        """
        returns = self.data.returns
        basis = self.projection.basis
        to_params = self.projection.bread_root
        nassets, nparams = basis.shape
        products = (basis[:, :, None] * basis[:, None, :]).reshape(nassets, -1)
        grams = (returns.present @ products).reshape(-1, nparams, nparams)
        cholesky(grams, "periods' regressors")  # only to refuse a singular period
        inverse_grams = np.linalg.inv(grams)
        scores = returns.filled @ (self._root_weights * basis)
        return apply(inverse_grams, scores) @ to_params.T, to_params @ inverse_grams @ to_params.T

    @property
    def optimum(self) -> Array:
        return self.projection.params

    def influence(self, kind: str = "misspec", zeroed: slice | None = None) -> Influence:
        """Return the estimates' influence series, ``g_t - g + sum_i J_i b_it``.

        ``J_i = W_i mean_s d_is H_s (E e_is - X_i g1_s')`` is the derivative of g in asset i's
        betas. ``e_is`` is that asset's pricing error in period s, and E puts K rows in the factor
        block. Kind "jw" drops the term in ``e_is``, and "fm" drops all of J.
        """
        series = self._period_params.T
        if kind == "fm":
            return Influence([Term(series)])
        data = self.data
        mean_weights = self._root_weights**2 / data.nobs  # W_i / T
        on_betas = -self._sum_through_premia()
        prices = self.scaled(self.params[self.slopes, None])[:, 0]
        series = series + self._scaling_series(prices)
        if kind == "misspec":
            through_errors = self._sum_through_errors()
            on_betas += through_errors[:, :, self.slopes] @ self._to_loadings
            on_variances = mean_weights * apply(through_errors, self.design)
            series -= self._weight_series(transpose(on_variances))
        on_intercepts = np.zeros((data.nassets, len(self.params), 1))
        on_coefficients = np.concatenate([on_intercepts, on_betas], axis=-1)
        first_pass_series = data.pooled_influence(mean_weights[..., None] * on_coefficients)
        return Influence([Term(series + first_pass_series)])

    def _sum_through_premia(self) -> Array:
        """Return ``sum_s d_is H_s X_i g1_s'`` for each asset, N x p x K."""
        data = self.data
        nparams = len(self.params)
        premia = self._period_params[:, self.slopes] @ self._to_loadings
        by_period = (self._period_breads[..., None] * premia[:, None, None]).reshape(data.nobs, -1)
        by_asset = (data.returns.present.T @ by_period).reshape(-1, nparams, nparams, data.nfactors)
        return np.asarray(np.einsum("npqk,nq->npk", by_asset, self.design))

    def _sum_through_errors(self) -> Array:
        """Return ``sum_s d_is e_is H_s`` for each asset, N x p x p."""
        returns = self.data.returns
        nparams = len(self.params)
        errors = returns.filled - returns.present * (self._period_params @ self.design.T)
        by_asset = errors.T @ self._period_breads.reshape(returns.nobs, -1)
        return by_asset.reshape(-1, nparams, nparams)

    def no_fit(self, variance: Variance, impose_null: bool = True) -> Restriction:
        on_own_means = replace(self.estimator, means="own").fit(self.data)
        return on_own_means.no_fit(variance, impose_null)

    def determinant(self, refits: UnbalancedRefits) -> Array:  # type: ignore[override]
        raise UnavailableError('They need means="adjusted" or "own".')
