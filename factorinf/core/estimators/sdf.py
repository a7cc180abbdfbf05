"""The linear stochastic discount factor and its Hansen-Jagannathan distance (Kan, Robotti 2007)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..linalg import Array, join, transpose
from ..moments import Moments
from ..projection import Projection, Weight
from ..variance.influence import Influence, Term
from ..variance.jackknife import Blocks, FactorDeletion, Refits
from .pricing_fit import Estimator, PricingFit, check_loadings, factor_scale


@dataclass(frozen=True)
class SDFEstimator(Estimator):
    """The choices that define an SDF fit, apart from its data."""

    costs: Array | None  # None for excess returns alone, where the SDF's mean is fixed at 1
    intercept: bool = True

    def fit(self, data: Moments) -> SDFFit:
        return SDFFit(data, self)

    def span(self, data: Moments) -> Array:
        return data.factors if self.intercept else data.raw_factors


class SDFFit(PricingFit):
    """Choose ``y_t = params'x_t`` to minimise ``e'We``, where ``e = mean(R_t y_t) - costs``.

    W is the inverse second-moment matrix of the payoffs. With a constant in x that gives the same
    estimates, distance and influence series as the inverse covariance matrix; unlike that, it is
    also right without a constant, and exists when one payoff is riskless.

    For excess returns alone, ``y_t = 1 + params'f_t`` in demeaned factors and W is the inverse
    covariance matrix: the modified distance.
    """

    def __init__(self, data: Moments, estimator: SDFEstimator) -> None:
        self.estimator, self.excess_only = estimator, estimator.costs is None
        mean, design = data.returns.mean, transpose(data.cross_cov)
        first = int(estimator.intercept and not self.excess_only)
        if estimator.intercept:
            check_loadings(
                data, data.cross_cov, 1 / factor_scale(data), first, first + data.nfactors
            )
        if estimator.costs is None:
            projection = Projection(design, -mean, Weight(inverse_root=data.returns.root))
        else:
            # With a constant, fit on demeaned factors: a large factor mean then costs no digits.
            if first:
                design = join([mean[..., None], design], axis=-1)
            else:
                design = design + mean[..., None] * data.factor_mean[..., None, :]
            weight = Weight(inverse_root=data.returns.second_moment_root)
            projection = Projection(design, estimator.costs, weight)
        super().__init__(data, projection, first, estimator.small_sample)
        self.errors, self.sdf_slopes = -projection.errors, projection.params[..., self.slopes]
        self.params = projection.params.copy()
        if first:
            self.params[..., 0] -= (self.sdf_slopes * data.factor_mean).sum(axis=-1)
        self.sdf_mean = self._sdf_mean(self.sdf_slopes)

    def _sdf_mean(self, slopes: Array) -> Array:
        if self.excess_only:
            return np.ones(())
        if self.estimator.intercept:
            return self.projection.params[..., 0]
        return np.asarray((slopes * self.data.factor_mean).sum(axis=-1))

    def means_at(self, params: Array, null: bool) -> Array:
        """The mean payoffs at which an SDF has no pricing errors or, unless ``null``, these."""
        slopes, data = params[self.slopes], self.data
        mean = (
            1.0
            if self.excess_only
            else slopes @ data.factor_mean + params[: self.slopes.start].sum()
        )
        if not mean:
            raise ValueError(
                "These params give the SDF a mean of 0, which prices nothing. Use others."
            )
        costs = 0.0 if self.estimator.costs is None else self.estimator.costs
        return (costs + self.errors * (not null) - slopes @ data.cross_cov) / mean

    @property
    def to_centred(self) -> Array:
        """The matrix that turns ``params`` into the coefficients that the projection fitted."""
        count = self.params.shape[-1]
        matrix = np.broadcast_to(np.eye(count), (*self.params.shape, count)).copy()
        if self.slopes.start:
            matrix[..., 0, 1:] = self.data.factor_mean
        return matrix

    @property
    def _from_centred(self) -> Array:
        # The inverse of to_centred only flips the sign of its off-diagonal part.
        return 2 * np.eye(self.params.shape[-1]) - self.to_centred

    @property
    def _regressors(self) -> Array:
        """The series x (p x T) whose coefficients the projection fitted."""
        data = self.data
        factors = self.estimator.span(data)
        return join([np.ones((1, data.nobs)), factors], axis=-2) if self.slopes.start else factors

    @property
    def design(self) -> Array:
        return self.projection.design @ self.to_centred

    @property
    def bread(self) -> Array:
        return self._from_centred @ self.projection.bread @ transpose(self._from_centred)

    @property
    def measure(self) -> Array:
        return self.distance

    @property
    def weight_omits_means(self) -> bool:
        # With a constant, the errors are orthogonal to the mean payoffs.
        return self.estimator.intercept

    def _payoffs(self, weights: Array) -> Array:
        return self.data.returns.portfolios(weights, centred=self.excess_only)

    def influence(self, kind: str = "misspec", zeroed: slice | None = None) -> Influence:
        """``-a_t y_t`` ("correct"), plus ``(a_t - H x_t) u_t`` ("misspec"), demeaned.

        Here ``a_t = H D'W R_t`` and ``u_t = e'W R_t``.
        """
        data, projection = self.data, self.projection
        both = self._payoffs(join([projection.portfolios, projection.error_portfolio], axis=-2))
        estimates, error = both[..., :-1, :], -self.shrink * both[..., -1:, :]
        slopes = self._slopes_without(zeroed)
        sdf = self._sdf_mean(slopes)[..., None, None] + data.combine(slopes)
        back = self._from_centred
        if kind == "correct":
            return Influence([Term(estimates, -sdf, back)])
        wrong = Term(self._regressors, error, -back @ projection.bread)
        return Influence([Term(estimates, error - sdf, back), wrong])

    def measure_influence(self, impose_null: bool = False) -> Influence:
        """``q_t = 2 u_t y_t - u_t^2``, demeaned."""
        error = self._payoffs(-self.shrink * self.projection.error_portfolio)
        return Influence([Term(error, 2 * self.sdf - error)])

    def _refit(self, blocks: Blocks) -> Refits:
        rows = blocks.take(self._regressors.T)
        if self.excess_only:
            shifts = [blocks.covariance_shift(rows), -blocks.mean_shift]
        else:
            shifts = [rows / blocks.nobs, np.zeros_like(blocks.ones)]
        return Refits(
            self.projection,
            self.data.returns,
            blocks,
            np.concatenate(shifts, axis=-1),
            blocks.kept[:, None, None] * self._from_centred,
            centred=self.excess_only,
            inverts=True,
        )

    def measure_refits(self, refits: Refits) -> tuple[Array, Array]:
        return refits.distance, np.ones(refits.blocks.count)

    def determinant(self, refits: Refits) -> Array:
        """That of the covariances in ``D'WD``, given the means, over ``det(V11)``."""
        blocks, pivots = refits.blocks, refits.pivots[self.slopes].prod(axis=0)
        volume = FactorDeletion(self.data, blocks).volume
        return pivots / blocks.kept ** (2 * self.data.nfactors) / volume

    def _moment_terms(self, errors: Array, returns: Array, residuals: bool) -> Influence:
        # The projection's errors are minus the pricing errors, and the series follows suit.
        if self.excess_only:
            left = -returns - errors[..., None] if residuals else -returns
            return Influence([Term(left, self.sdf, uncorrelated=True)], centred=False)
        if residuals:
            return Influence([Term(-returns, self.sdf, uncorrelated=self.estimator.intercept)])
        # The basis is orthogonal to D, so the costs equal the errors there.
        costs = np.broadcast_to(errors[..., None], returns.shape)
        return Influence([Term(-returns, self.sdf), Term(costs)], centred=False)
