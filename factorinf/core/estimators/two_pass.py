"""The two-pass regression (Kan, Robotti and Shanken 2009; Kan and Robotti 2009)."""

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
    betas: str = "multiple"
    costs: Array | None = None  # the zero-beta rate's regressor; None for no such rate
    characteristics: Array | None = None

    def fit(self, data: Moments) -> TwoPassFit:
        return TwoPassFit(data, self)

    def for_comparison(self) -> TwoPassEstimator:
        """Prices of covariance risk, not premia, say whether a factor improves the fit."""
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
    """Regress mean returns on ``X = [costs, B, Z]``, where ``B = V21 M``.

    M is ``V11^-1`` for multiple betas, ``Diag(V11)^-1`` for simple ones and I for covariances.
    """

    def __init__(self, data: Moments, estimator: TwoPassEstimator) -> None:
        self.data, self.estimator = data, estimator
        self.loadings = data.betas if estimator.betas == "multiple" else self.scaled(data.cross_cov)
        columns = [transpose(self.loadings)]
        if estimator.costs is not None:
            columns.insert(0, estimator.costs[:, None])
        if estimator.characteristics is not None:
            columns.append(estimator.characteristics)
        design, first = join(columns, axis=-1), int(estimator.costs is not None)
        unit = factor_scale(data) ** (-1 if estimator.betas == "covariance" else 1)
        check_loadings(data, self.loadings, unit, first, design.shape[-1])
        projection = Projection(design, self.means, self._weight())
        super().__init__(data, projection, first, estimator.small_sample)
        self.params, self.errors = projection.params, projection.errors
        self.sdf_mean = np.ones(())
        self.sdf_slopes = -self.scaled(self.params[..., self.slopes, None])[..., 0]

    def _weight(self) -> Weight:
        match self.estimator.weight:
            case Weight() as known:
                return known
            case "gls":
                return Weight(inverse_root=self.data.returns.root)
            case "wls":
                return Weight(scale=self.data.residual_variance**-0.5)
        return Weight()

    def scaled(self, rows: Array) -> Array:
        """``M @ rows``."""
        if self.estimator.betas == "covariance":
            return rows
        if self.estimator.betas == "multiple":
            return self.data.solve_factor_cov(rows)
        _ = self.data.factor_root  # which refuses collinear factors
        return rows / diagonal(self.data.factor_cov)[..., None]

    def influence(self, kind: str = "misspec", zeroed: slice | None = None) -> Influence:
        """The series of kind "fm", "jw" or "misspec".

        With ``a_t = A r_t`` and ``u_t = e'W r_t``, it is ``a_t`` (fm); ``a_t y_t`` plus a term for
        the estimated M (jw); plus ``H z_t u_t`` and a term for the estimated W (misspec).
        """
        data, projection, weight = self.data, self.projection, self.estimator.weight
        both = join([projection.portfolios, projection.error_portfolio], axis=-2)
        both = data.returns.portfolios(both)
        estimates, error = both[..., :-1, :], self.shrink * both[..., -1:, :]
        if kind == "fm":
            return Influence([Term(estimates)])
        prices = -self._slopes_without(zeroed)
        risk = data.combine(prices)
        gls = kind == "misspec" and weight == "gls"
        terms = [Term(estimates, 1 - risk - error if gls else 1 - risk)]
        into_slopes = np.eye(self.params.shape[-1])[:, self.slopes]
        if self.estimator.betas == "multiple":
            terms.append(Term(data.factors, risk, into_slopes))
        elif self.estimator.betas == "simple":
            terms.append(Term(data.factors, data.factors, into_slopes * prices[..., None, :]))
        if kind == "misspec":
            loading = transpose(self.scaled(projection.bread[..., self.slopes, :]))
            terms.append(Term(data.factors, error, loading))
            if weight == "wls":
                terms.append(self._weight_term(-projection.portfolios * projection.error_portfolio))
        return Influence(terms)

    def _weight_term(self, loading: Array) -> Term:
        residuals = transpose(self.data.residuals)
        return Term(residuals, residuals, loading)

    @cached_property
    def baseline(self) -> Projection:
        """The fit without factors or characteristics, whose distance is Q0."""
        costs = self.estimator.costs
        design = np.empty((self.data.nassets, 0)) if costs is None else costs[:, None]
        return Projection(design, self.means, self.projection.weight)

    @property
    def has_measure(self) -> bool:
        return not self.baseline.is_exact

    @property
    def measure(self) -> Array:
        return 1 - self.distance / self.baseline.distance

    @property
    def weight_omits_means(self) -> bool:
        return self.estimator.weight == "gls"

    @property
    def explained_distance(self) -> float:
        """``Q0 - Q``, without the rounding error of that subtraction."""
        return float(((self.baseline.white_errors - self.projection.white_errors) ** 2).sum())

    def distance_series(self) -> DistanceSeries:
        """Return the series of Q and of ``Q0 - Q`` apart, where R2's own series mixes them."""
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
        """``Q0 n_t = -2 u_t y_t + 2 (1 - R2) v_t`` plus a term for the estimated W."""
        returns, weight = self.data.returns, self.estimator.weight
        total = self.baseline.distance[..., None, None]
        share = 0.0 if impose_null else self.distance[..., None, None] / total
        ours, theirs = self.projection.error_portfolio, self.baseline.error_portfolio
        error = returns.portfolios(self.shrink * ours)
        spread = returns.portfolios(self.shrink * theirs)
        gls = weight == "gls"
        terms = [
            Term(error / total, error - 2 * self.sdf if gls else -2 * self.sdf),
            Term(spread * (share / total), 2 - spread if gls else np.full(returns.nobs, 2.0)[None]),
        ]
        if weight == "wls":
            terms.append(self._weight_term((ours**2 - share * theirs**2) / total))
        return Influence(terms)

    def _refit(self, blocks: Blocks) -> Refits:
        """Loadings are downdated with the whole sample's M, and the premia then take their own."""
        first_pass, slopes = FactorDeletion(self.data, blocks), self.slopes
        count, weight = len(self.params), self.estimator.weight
        shift = np.zeros((*blocks.ones.shape[:2], count + 1))
        shift[..., slopes] = blocks.covariance_shift(blocks.take(self.scaled(self.data.factors).T))
        shift[..., -1:] = blocks.mean_shift
        to_params = np.tile(np.eye(count), (blocks.count, 1, 1))
        if self.estimator.betas == "covariance":
            to_params[:, slopes, slopes] *= blocks.kept[:, None, None]
        else:
            lost = transpose(blocks.take(self.data.factors.T)) @ shift[..., slopes]
            simple = self.estimator.betas == "simple"
            to_params[:, slopes, slopes] -= lost * np.eye(self.data.nfactors) if simple else lost
        return Refits(
            self.projection,
            self.data.returns,
            blocks,
            shift,
            to_params,
            inverts=weight == "gls",
            first_pass=first_pass if weight == "wls" else None,
        )

    def measure_refits(self, refits: Refits) -> tuple[Array, Array]:
        total = refits.distance_with(self.slopes.start)
        return 1 - refits.distance / total, total / self.baseline.distance

    def determinant(self, refits: Refits) -> Array:
        """``det(X'WX)`` in multiple betas; for gls, times ``det(V11) / 1'W1``."""
        blocks, gls = refits.blocks, self.estimator.weight == "gls"
        volume = FactorDeletion(self.data, blocks).volume
        pivots = refits.pivots[self.slopes.start * gls :].prod(axis=0)
        return pivots / blocks.kept ** (2 * self.data.nfactors) / volume ** (1 if gls else 2)

    def _moment_terms(self, errors: Array, returns: Array, residuals: bool) -> Influence:
        # The basis is orthogonal to the betas, so demeaned returns are residuals there.
        left = returns - errors[..., None] if residuals else returns
        return Influence([Term(left, self.sdf, uncorrelated=True)], centred=False)

    def no_fit(self, variance: Variance, impose_null: bool = True) -> Restriction:
        """The hypothesis R2 = 0: every coefficient but the zero-beta rate is 0."""
        block = slice(self.slopes.start, None)
        root = variance.root(self.influence(zeroed=slice(None) if impose_null else None))
        estimate = self.params[..., block]
        metric = self.curvature(block)
        return Restriction.of(estimate, root[..., block, :], self.data.nobs, variance, metric)

    def premium_map(self) -> Array:
        """The matrix that turns multiple-beta premia into this fit's factor coefficients."""
        identity = np.eye(self.data.nfactors)
        if self.estimator.betas == "multiple":
            return identity
        prices = solve_positive(self.data.factor_root, identity)
        if self.estimator.betas == "covariance":
            return prices
        return diagonal(self.data.factor_cov)[:, None] * prices
