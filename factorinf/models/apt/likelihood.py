"""The APT model's concentrated likelihood, and its maximum."""

from __future__ import annotations

from functools import cached_property
from itertools import compress

import numpy as np

from ...core.hypotheses.hotelling import gaussian_loglike, has_zero_betas
from ...core.linalg import Array, SingularError, cholesky, inverse
from ...core.sets.fieller import CoefficientSets
from ...core.variance.long_run import INDEPENDENT, LongRun
from ...errors import UnavailableError, listing
from ...inference.sets.hypothesis import Pricing, premium_hypothesis
from ...inference.setup import Setup


class Likelihood:
    """Mean returns linear in the betas, with ``traded`` and ``spreads`` restricting the premia."""

    def __init__(self, setup: Setup, traded: list[str], spreads: list[str]) -> None:
        self.setup, self.traded, self.spreads = setup, traded, spreads
        self.free = [name not in traded + spreads for name in setup.names]
        self.free_count = sum(self.free)
        setup.need_assets(self.free_count)
        self.restriction = Pricing(np.ones(setup.sample.nassets) if setup.intercept else None)
        self.hypothesis = premium_hypothesis(setup, self.restriction, traded, spreads)

    @cached_property
    def params(self) -> Array:
        form = self.hypothesis.form
        stacked = np.vstack([form.errors, form.spread])
        try:
            cholesky(stacked.T @ stacked, "loadings")
        except SingularError:
            raise self._no_maximum() from None
        vector = form.minimum()[1]
        sizes = np.abs(vector) * np.linalg.norm(stacked, axis=0)
        if not sizes[0] > 1e-10 * sizes.max():
            raise self._no_maximum()
        return self.hypothesis.parameters @ (vector / vector[0])

    def _no_maximum(self) -> UnavailableError:
        return UnavailableError(
            f"The likelihood has no finite maximum: the betas on {listing(self.setup.factors)} are "
            "zero or collinear across the assets. Drop a factor, or use other assets."
        )

    def _forms(self, params: Array) -> list[tuple[Array, Array, float]]:
        """For ``1 + Lambda = v'(P + Q)v / v'Qv``: each matrix M, ``M v`` and ``v'M v``."""
        form, vector = self.hypothesis.form, np.append(1.0, params[self.free])
        roots = np.vstack([form.errors, form.spread]), form.spread
        return [(r.T @ r, r.T @ (r @ vector), (r @ vector) @ (r @ vector)) for r in roots]

    def value(self, params: Array) -> float:
        (_, _, upper), (_, _, lower) = self._forms(params)
        nobs = self.setup.sample.nobs
        unrestricted = gaussian_loglike(self.hypothesis.data.residual_root, nobs)
        return unrestricted - nobs / 2 * np.log(upper / lower)

    def score(self, params: Array) -> Array:
        upper, lower = (image[1:] / value for _, image, value in self._forms(params))
        return self.setup.sample.nobs * np.eye(len(self.free))[:, self.free] @ (lower - upper)

    def hessian(self, params: Array) -> Array:
        upper, lower = (
            (matrix / value - 2 * np.outer(image, image) / value**2)[1:, 1:]
            for matrix, image, value in self._forms(params)
        )
        place = np.eye(len(self.free))[:, self.free]
        return self.setup.sample.nobs * place @ (lower - upper) @ place.T

    def betas(self, params: Array) -> Array:
        """The betas (K x N) that maximise the likelihood at ``params`` (BDK eq. 3.31)."""
        rate, premia = params[: self.setup.intercept].sum(), params[self.setup.intercept :]
        shifted = self.setup.moments.factors.T + premia
        spread = shifted.std(axis=0)
        return (
            np.linalg.lstsq(shifted / spread, self.setup.sample.returns - rate, None)[0]
            / spread[:, None]
        )

    @cached_property
    def covariance(self) -> Array:
        information = -self.hessian(self.params)[np.ix_(self.free, self.free)]
        loading = self.hypothesis.parameters[:, 1:]
        try:
            return loading @ inverse(information, "information") @ loading.T
        except SingularError:
            raise UnavailableError(
                "The likelihood is flat at its maximum, so there are no standard errors. "
                "fi.twopass(...).fit().conf_set() does not need them."
            ) from None

    @property
    def long_run(self) -> LongRun:
        return INDEPENDENT

    @property
    def coefficient_sets(self) -> CoefficientSets:
        return self.fieller_sets(by_period=False)

    def fieller_sets(self, by_period: bool) -> CoefficientSets:
        raise UnavailableError(
            "Fieller sets are not available for the APT model, whose estimates assume that it is "
            'true. Use fi.twopass(..., weight="gls").fit().conf_set(method="fieller").'
        )

    def weak_terms(self, alpha: float) -> list[str]:
        """Judged without the assets that only restate a traded factor."""
        return list(compress(self.setup.factors, has_zero_betas(self.hypothesis.data, alpha)))
