"""The two-pass regression, its R2, and their influence series when the model may be wrong.

Equation numbers are those of Kan, Robotti and Shanken (2009), or "KRS", who treat multiple betas
and covariances. Simple betas and the WLS weight are from Kan and Robotti (2009), or "KR09". The
notation is that of ``factorinf.core``.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..hypotheses.restriction import Restriction
from ..linalg import Array, diagonal, join, solve_positive, transpose
from ..moments import Moments
from ..projection import Projection, Weight
from ..variance.influence import Influence, Term, Variance
from ..variance.jackknife import Blocks, FactorDeletion, Refits
from .pricing_fit import Estimator, PricingFit, check_loadings, factor_scale


@dataclass(frozen=True)
class TwoPassEstimator(Estimator):
    """The choices that define a two-pass regression, apart from its data."""

    weight: str | Weight = "ols"
    betas: str = "multiple"  # or "simple" or "covariance"
    costs: Array | None = None  # the zero-beta rate's regressor; None for no such rate
    characteristics: Array | None = None

    def fit(self, data: Moments) -> TwoPassFit:
        return TwoPassFit(data, self)

    def for_comparison(self) -> TwoPassEstimator:
        """Return the estimator with covariance betas.

        Prices of covariance risk, not premia, say whether a factor improves the fit (KRS, Lemma 3).
        """
        return replace(self, betas="covariance")


class DistanceSeries(NamedTuple):
    """The influence series (each 1 x T) of Q, and of the explained part ``E = Q0 - Q``.

    That of E is ``2 explained - explained_weight``, and likewise for Q. The second term is the
    change in the estimated weight, applied to the part's own pricing errors.
    """

    explained: Array
    unexplained: Array
    explained_weight: Array
    unexplained_weight: Array


class TwoPassFit(PricingFit):
    """Regress mean returns on ``X = [costs, B, Z]``, where ``B = V21 M`` (KRS eq. 14-15).

    M is ``V11^-1`` for multiple betas, ``Diag(V11)^-1`` for simple ones and I for covariances. Z
    holds the assets' characteristics. The prices of covariance risk are ``lam = M g1``, and the SDF
    is ``y_t = 1 - w_t``, with ``w_t = lam'f_t``.
    """

    def __init__(self, data: Moments, estimator: TwoPassEstimator) -> None:
        self.data = data
        self.estimator = estimator
        self.loadings = data.betas if estimator.betas == "multiple" else self.scaled(data.cross_cov)
        design = self._regressors()
        first_slope = 0 if estimator.costs is None else 1
        deviations = factor_scale(data)
        to_return_units = deviations**-1 if estimator.betas == "covariance" else deviations
        check_loadings(data, self.loadings, to_return_units, first_slope, design.shape[-1])

        projection = Projection(design, self.means, self._weight())
        super().__init__(data, projection, first_slope, estimator.small_sample)
        self.params = projection.params
        self.errors = projection.errors
        self.sdf_mean = np.ones(())
        self.sdf_slopes = -self.scaled(self.params[..., self.slopes, None])[..., 0]

    def _regressors(self) -> Array:
        """Return ``X = [costs, B, Z]``."""
        columns = []
        if self.estimator.costs is not None:
            columns.append(self.estimator.costs[:, None])
        columns.append(transpose(self.loadings))
        if self.estimator.characteristics is not None:
            columns.append(self.estimator.characteristics)
        return join(columns, axis=-1)

    def _weight(self) -> Weight:
        """Return W: as given, ``V22^-1`` for GLS, ``Diag(Sigma)^-1`` for WLS, or I for OLS."""
        match self.estimator.weight:
            case Weight() as known:
                return known
            case "gls":
                return Weight(inverse_root=self.data.returns.root)
            case "wls":
                return Weight(scale=self.data.residual_variance**-0.5)
        return Weight()

    def scaled(self, rows: Array) -> Array:
        """Return ``M @ rows``."""
        if self.estimator.betas == "covariance":
            return rows
        if self.estimator.betas == "multiple":
            return self.data.solve_factor_cov(rows)
        _ = self.data.factor_root  # which refuses collinear factors
        return rows / diagonal(self.data.factor_cov)[..., None]

    def influence(self, kind: str = "misspec", zeroed: slice | None = None) -> Influence:
        """Return the estimates' influence series, of kind "fm", "jw" or "misspec".

        With ``a_t = A r_t``, and ``z_t`` equal to ``M f_t`` in the factor block and 0 elsewhere,
        it is, once demeaned::

            fm         a_t                                as if the betas were known
            jw         a_t y_t + s_t                      for a correct model (KRS eq. 22, 41)
            misspec    jw + H z_t u_t                     known W (KRS eq. 21, 39; KR09 eq. 16)
                       ... - a_t u_t                      for GLS (KRS eq. 32, 40; KR09 eq. 17)
                       ... - A (eps_t * eps_t * We)       for WLS (KR09 eq. 18)

        ``s_t`` is the effect of estimating M, from `_scaling_terms`. ``small_sample=True``
        multiplies u by the ``small_sample_factor``. `Variance.of` turns the series into a variance,
        which is T times the estimates' covariance.
        """
        data = self.data
        projection = self.projection
        weight = self.estimator.weight
        portfolios = join([projection.portfolios, projection.error_portfolio], axis=-2)
        portfolio_returns = data.returns.portfolios(portfolios)
        a = portfolio_returns[..., :-1, :]  # the last row is u
        if kind == "fm":
            return Influence([Term(a)])

        u = self.small_sample_factor * portfolio_returns[..., -1:, :]
        lam = -self._slopes_without(zeroed)  # the SDF is 1 - lam'f
        w = data.combine(lam)
        times_a = 1 - w
        if kind == "misspec" and weight == "gls":
            times_a = times_a - u
        terms = [Term(a, times_a), *self._scaling_terms(lam, w)]
        if kind == "misspec":
            on_factors = transpose(self.scaled(projection.bread[..., self.slopes, :]))
            terms.append(Term(data.factors, u, loading=on_factors))  # H z_t u_t
            if weight == "wls":
                terms.append(self._wls_term(-projection.portfolios * projection.error_portfolio))
        return Influence(terms)

    def _scaling_terms(self, lam: Array, w: Array) -> list[Term]:
        """Return the effect on the factors' coefficients of estimating M.

        It is ``f_t w_t`` for multiple betas, and ``f_t * f_t * lam`` for simple ones. Covariances
        have none.
        """
        factors = self.data.factors
        into_slopes = np.eye(self.params.shape[-1])[:, self.slopes]
        if self.estimator.betas == "multiple":
            return [Term(factors, w, into_slopes)]
        if self.estimator.betas == "simple":
            return [Term(factors, factors, into_slopes * lam[..., None, :])]
        return []

    def _wls_term(self, loading: Array) -> Term:
        """Return ``loading @ (eps_t * eps_t)``, the effect of estimating the WLS weight."""
        residuals = transpose(self.data.residuals)
        return Term(residuals, residuals, loading)

    @cached_property
    def baseline(self) -> Projection:
        """The fit without factors or characteristics, whose distance is Q0 (KRS eq. 17)."""
        costs = self.estimator.costs
        design = np.empty((self.data.nassets, 0)) if costs is None else costs[:, None]
        return Projection(design, self.means, self.projection.weight)

    @property
    def has_measure(self) -> bool:
        return not self.baseline.is_exact

    @property
    def measure(self) -> Array:
        """The cross-sectional ``R2 = 1 - Q / Q0`` (KRS eq. 16)."""
        return 1 - self.distance / self.baseline.distance

    @property
    def weight_omits_means(self) -> bool:
        return self.estimator.weight == "gls"

    @property
    def explained_distance(self) -> float:
        """``Q0 - Q``, without the rounding error of that subtraction."""
        return float(((self.baseline.white_errors - self.projection.white_errors) ** 2).sum())

    def distance_series(self) -> DistanceSeries:
        """Return the series of Q and of ``Q0 - Q`` apart, where R2's own series mixes them.

        The split is ours, for the interval that inverts a test of R2.
        """
        errors = self.projection.error_portfolio
        fitted = self.baseline.error_portfolio - errors
        total, unexplained = self._distance_changes()
        return DistanceSeries(
            explained=total - unexplained - self._weight_change(fitted, errors),
            unexplained=unexplained,
            explained_weight=self._weight_change(fitted, fitted),
            unexplained_weight=self._weight_change(errors, errors),
        )

    def _distance_changes(self) -> tuple[Array, Array]:
        """Return half the series of Q0 and of Q, for a known weight: ``v_t`` and ``u_t y_t``."""
        returns = self.data.returns
        total = returns.portfolios(self.baseline.error_portfolio)
        return total, returns.portfolios(self.projection.error_portfolio) * self.sdf

    def _weight_change(self, first: Array, second: Array) -> Array:
        """Return the series of ``a'W^-1 b`` for two portfolios a and b; 0 for a known weight."""
        returns = self.data.returns
        if self.estimator.weight == "gls":
            return returns.portfolios(first) * returns.portfolios(second)
        if self.estimator.weight == "wls":
            return (first * second) @ (self.data.residuals**2).T
        return np.zeros((1, returns.nobs))

    def measure_influence(self, impose_null: bool = False) -> Influence:
        """Return the influence series ``n_t`` of R2.

        Once demeaned, ``Q0 n_t`` is::

            -2 u_t y_t + 2 (1 - R2) v_t                        for a known W (KRS eq. 45)
            ... + u_t^2 - (1 - R2) v_t^2                       for GLS (KRS eq. 46)
            ... + (eps_t^2)'((We)^2 - (1 - R2) (We0)^2)        for WLS (ours)

        ``impose_null`` drops the terms in ``1 - R2``, which cancel between two models with the
        same R2 (KRS eq. 72-73).
        """
        returns = self.data.returns
        q0 = self.baseline.distance[..., None, None]
        unexplained_share = 0.0 if impose_null else self.distance[..., None, None] / q0
        error_portfolio = self.projection.error_portfolio
        baseline_portfolio = self.baseline.error_portfolio
        u = returns.portfolios(self.small_sample_factor * error_portfolio)
        v = returns.portfolios(self.small_sample_factor * baseline_portfolio)
        if self.estimator.weight == "gls":
            times_u = u - 2 * self.sdf
            times_v = 2 - v
        else:
            times_u = -2 * self.sdf
            times_v = np.full((1, returns.nobs), 2.0)
        terms = [Term(u / q0, times_u), Term(v * (unexplained_share / q0), times_v)]
        if self.estimator.weight == "wls":
            on_squares = error_portfolio**2 - unexplained_share * baseline_portfolio**2
            terms.append(self._wls_term(on_squares / q0))
        return Influence(terms)

    def _refit(self, blocks: Blocks) -> Refits:
        """Return the fit without each block.

        The loadings are downdated with the whole sample's M, which leaves their span right. The
        coefficients are then mapped to those for each refit's M.
        """
        first_pass = FactorDeletion(self.data, blocks)
        scaled_factors = blocks.take(self.scaled(self.data.factors).T)
        shift = np.zeros((*blocks.ones.shape[:2], len(self.params) + 1))
        shift[..., self.slopes] = blocks.covariance_shift(scaled_factors)
        shift[..., -1:] = blocks.mean_shift
        return Refits(
            self.projection,
            self.data.returns,
            blocks,
            shift,
            self._to_refit_params(blocks, shift[..., self.slopes]),
            inverts=self.estimator.weight == "gls",
            first_pass=first_pass if self.estimator.weight == "wls" else None,
        )

    def _to_refit_params(self, blocks: Blocks, loading_shift: Array) -> Array:
        """Return the maps (B x p x p) from the downdated regression to each refit's parameters.

        Their factor block is ``kept M_b^-1 M``, where ``M_b`` is M without block b.
        """
        slopes = self.slopes
        to_params = np.tile(np.eye(len(self.params)), (blocks.count, 1, 1))
        if self.estimator.betas == "covariance":
            to_params[:, slopes, slopes] *= blocks.kept[:, None, None]
            return to_params
        deleted_share = transpose(blocks.take(self.data.factors.T)) @ loading_shift
        if self.estimator.betas == "simple":
            deleted_share = deleted_share * np.eye(self.data.nfactors)
        to_params[:, slopes, slopes] -= deleted_share
        return to_params

    def measure_refits(self, refits: Refits) -> tuple[Array, Array]:
        q0 = refits.distance_with(self.slopes.start)
        return 1 - refits.distance / q0, q0 / self.baseline.distance

    def determinant(self, refits: Refits) -> Array:
        """Return ``det(X'WX)`` in multiple betas; for GLS, times ``det(V11) / 1'W1``.

        The choice of determinant is ours.
        """
        blocks = refits.blocks
        factor_volume = FactorDeletion(self.data, blocks).volume
        # The refits' K loadings are covariances scaled by ``kept``. Turning covariances into betas
        # divides the determinant by det(V11)^2.
        scaling = blocks.kept ** (2 * self.data.nfactors)
        if self.estimator.weight == "gls":
            # The zero-beta rate's pivot is 1'W1, so it is left out.
            return refits.pivots[self.slopes.start :].prod(axis=0) / scaling / factor_volume
        return refits.pivots.prod(axis=0) / scaling / factor_volume**2

    def _moment_terms(self, errors: Array, returns: Array, residuals: bool) -> Influence:
        """Return the series of ``R_t y_t`` (KRS eq. 43) or, with ``residuals``, ``eps_t y_t``."""
        # The basis is orthogonal to the betas, so demeaned returns are residuals there.
        left = returns - errors[..., None] if residuals else returns
        return Influence([Term(left, self.sdf, uncorrelated=True)], centred=False)

    def no_fit(self, variance: Variance, impose_null: bool = True) -> Restriction:
        """Return the hypothesis R2 = 0: every coefficient but the zero-beta rate is 0.

        Its weighted form is ``T (Q0 - Q)`` (KRS eq. 47-48). ``impose_null`` sets the SDF to 1 in
        the variance.
        """
        block = slice(self.slopes.start, None)
        zeroed = slice(None) if impose_null else None
        root = variance.root(self.influence(zeroed=zeroed))
        estimate = self.params[..., block]
        metric = self.curvature(block)
        return Restriction.of(estimate, root[..., block, :], self.data.nobs, variance, metric)

    def premium_map(self) -> Array:
        """Return the matrix that turns multiple-beta premia into this fit's factor coefficients."""
        identity = np.eye(self.data.nfactors)
        if self.estimator.betas == "multiple":
            return identity
        to_prices = solve_positive(self.data.factor_root, identity)  # V11^-1 (KRS eq. 10)
        if self.estimator.betas == "covariance":
            return to_prices
        return diagonal(self.data.factor_cov)[:, None] * to_prices
