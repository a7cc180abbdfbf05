"""The linear stochastic discount factor (SDF) and its Hansen-Jagannathan distance.

Equation numbers are those of Kan and Robotti (2007). For payoffs R with prices q (``costs``), and
``x_t = (1, factors)``::

    y_t = lam'x_t        D = mean(R_t x_t')       e = D lam - q        (eq. 6, 9)
    H = (D'WD)^-1        lam = H D'W q            delta^2 = e'We       (eq. 14-15)

The paper has gross returns alone, so q = 1, and its SDF always has a constant.
"""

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
        self.estimator = estimator
        self.excess_only = estimator.costs is None
        self._fits_constant = estimator.intercept and not self.excess_only
        first_slope = 1 if self._fits_constant else 0
        covariances = data.cross_cov
        if estimator.intercept:
            nparams = first_slope + data.nfactors
            check_loadings(data, covariances, 1 / factor_scale(data), first_slope, nparams)
        super().__init__(data, self._project(data), first_slope, estimator.small_sample)

        # The projection's errors are ``q - D lam``, and its constant is that of demeaned factors.
        self.errors = -self.projection.errors
        self.sdf_slopes = self.projection.params[..., self.slopes]
        self.params = self.projection.params.copy()
        if self._fits_constant:
            self.params[..., 0] -= (self.sdf_slopes * data.factor_mean).sum(axis=-1)
        self.sdf_mean = self._sdf_mean(self.sdf_slopes)

    def _project(self, data: Moments) -> Projection:
        """Regress the costs on D or, for excess returns alone, ``-mu2`` on V21."""
        means = data.returns.mean
        covariances = transpose(data.cross_cov)
        if self.estimator.costs is None:
            return Projection(covariances, -means, Weight(inverse_root=data.returns.root))
        if self._fits_constant:
            # Fit on demeaned factors: a large factor mean then costs no digits.
            design = join([means[..., None], covariances], axis=-1)
        else:
            design = covariances + means[..., None] * data.factor_mean[..., None, :]
        weight = Weight(inverse_root=data.returns.second_moment_root)
        return Projection(design, self.estimator.costs, weight)

    def _sdf_mean(self, slopes: Array) -> Array:
        """Return the SDF's mean, which depends on the slopes only if there is no constant."""
        if self.excess_only:
            return np.ones(())
        if self.estimator.intercept:
            return self.projection.params[..., 0]
        return np.asarray((slopes * self.data.factor_mean).sum(axis=-1))

    def means_at(self, params: Array, null: bool) -> Array:
        """Return the mean payoffs at which the SDF with ``params`` has this fit's pricing errors.

        With ``null`` it has no pricing errors. This solves ``e = mu2 mean(y) + V21 slopes - q``.
        """
        slopes = params[self.slopes]
        if self.excess_only:
            sdf_mean = 1.0
        else:
            constant = params[0] if self._fits_constant else 0.0
            sdf_mean = slopes @ self.data.factor_mean + constant
        if not sdf_mean:
            raise ValueError(
                "These params give the SDF a mean of 0, which prices nothing. Use others."
            )
        costs = 0.0 if self.estimator.costs is None else self.estimator.costs
        errors = np.zeros_like(self.errors) if null else self.errors
        return (costs + errors - slopes @ self.data.cross_cov) / sdf_mean

    @property
    def to_centred(self) -> Array:
        """The matrix that turns ``params`` into the coefficients that the projection fitted."""
        count = self.params.shape[-1]
        matrix = np.broadcast_to(np.eye(count), (*self.params.shape, count)).copy()
        if self._fits_constant:
            matrix[..., 0, 1:] = self.data.factor_mean
        return matrix

    @property
    def _from_centred(self) -> Array:
        """The inverse of ``to_centred``, which only flips the sign of its off-diagonal part."""
        return 2 * np.eye(self.params.shape[-1]) - self.to_centred

    @property
    def _regressors(self) -> Array:
        """The series x (p x T) whose coefficients the projection fitted."""
        factors = self.estimator.span(self.data)
        if self._fits_constant:
            return join([np.ones((1, self.data.nobs)), factors], axis=-2)
        return factors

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
        """Return the payoffs (m x T) of portfolios, demeaned only for the modified distance."""
        return self.data.returns.portfolios(weights, centred=self.excess_only)

    def influence(self, kind: str = "misspec", zeroed: slice | None = None) -> Influence:
        """Return the influence series of lam (Proposition 1).

        With ``a_t = H D'W R_t`` and ``u_t = e'W R_t``, it is, once demeaned::

            "correct"    -a_t y_t                          (eq. 32)
            "misspec"    -a_t y_t + (a_t - H x_t) u_t      (eq. 31)

        The paper prints the negative of each. That has the same variance, but the sign matters
        when series are combined. It has demeaned returns in the last ``a_t``, as its W is V22^-1.
        """
        projection = self.projection
        weights = join([projection.portfolios, projection.error_portfolio], axis=-2)
        payoffs = self._payoffs(weights)
        a = payoffs[..., :-1, :]
        u = -self.small_sample_factor * payoffs[..., -1:, :]  # the projection's errors are -e
        slopes = self._slopes_without(zeroed)
        y = self._sdf_mean(slopes)[..., None, None] + self.data.combine(slopes)
        to_params = self._from_centred
        if kind == "correct":
            return Influence([Term(a, -y, to_params)])
        return Influence(
            [Term(a, u - y, to_params), Term(self._regressors, u, -to_params @ projection.bread)]
        )

    def measure_influence(self, impose_null: bool = False) -> Influence:
        """Return the series of ``delta^2``: ``q_t = 2 u_t y_t - u_t^2``, demeaned (eq. 22)."""
        u = self._payoffs(-self.small_sample_factor * self.projection.error_portfolio)
        return Influence([Term(u, 2 * self.sdf - u)])

    def _refit(self, blocks: Blocks) -> Refits:
        rows = blocks.take(self._regressors.T)
        if self.excess_only:
            design_shift = blocks.covariance_shift(rows)
            target_shift = -blocks.mean_shift
        else:
            design_shift = rows / blocks.nobs
            target_shift = np.zeros_like(blocks.ones)  # the costs do not depend on the sample
        return Refits(
            self.projection,
            self.data.returns,
            blocks,
            shift=np.concatenate([design_shift, target_shift], axis=-1),
            to_params=blocks.kept[:, None, None] * self._from_centred,
            centred=self.excess_only,
            inverts=True,
        )

    def measure_refits(self, refits: Refits) -> tuple[Array, Array]:
        return refits.distance, np.ones(refits.blocks.count)

    def determinant(self, refits: Refits) -> Array:
        """Return the determinant of the factors' block of ``D'WD``, over ``det(V11)``.

        The constant's column is partialled out first. The choice of determinant is ours.
        """
        blocks = refits.blocks
        factor_block = refits.pivots[self.slopes].prod(axis=0)
        factor_volume = FactorDeletion(self.data, blocks).volume
        # Each of the K columns of covariances in the refits is scaled by ``kept``.
        return factor_block / blocks.kept ** (2 * self.data.nfactors) / factor_volume

    def _moment_terms(self, errors: Array, returns: Array, residuals: bool) -> Influence:
        """Return the series of ``q - R_t y_t``: the negative of the moments in eq. 18."""
        # The projection's errors are minus the pricing errors, and the series follows suit.
        if self.excess_only:
            left = -returns - errors[..., None] if residuals else -returns
            return Influence([Term(left, self.sdf, uncorrelated=True)], centred=False)
        if residuals:
            return Influence([Term(-returns, self.sdf, uncorrelated=self.estimator.intercept)])
        # The basis is orthogonal to D, so the costs equal the errors there.
        costs = np.broadcast_to(errors[..., None], returns.shape)
        return Influence([Term(-returns, self.sdf), Term(costs)], centred=False)
