"""The APT model's concentrated likelihood, and its maximum.

Let v be 1 followed by the free parameters. The Hotelling ratio of the model is
``Lambda = v'Pv / v'Qv``, and with the betas and the errors' covariance concentrated out,

    loglike = unrestricted loglike - (T / 2) log(1 + Lambda).

The maximum is therefore at the v that minimises Lambda (Beaulieu, Dufour and Khalaf 2020).
"""

from __future__ import annotations

from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...core.hypotheses.hotelling import gaussian_loglike, has_zero_betas
from ...core.linalg import Array, SingularError, cholesky, inverse
from ...core.sets.fieller import CoefficientSets
from ...core.variance.long_run import INDEPENDENT, LongRun
from ...errors import UnavailableError, listing
from ...inference.sets.hypothesis import Pricing, premium_hypothesis
from ...inference.setup import Setup

# The minimising vector is divided by its first entry. If that entry is below this share of the
# largest, allowing for units, it counts as 0 and the maximum is at infinity.
_MIN_LEADING_SHARE = 1e-10


class _Quadratic(NamedTuple):
    """The quadratic form ``v'Mv`` at one vector v, whose first entry is fixed at 1."""

    matrix: Array  # M
    image: Array  # Mv
    value: float  # v'Mv

    @classmethod
    def at(cls, root: Array, vector: Array) -> _Quadratic:
        """Evaluate the form with ``M = root' root``."""
        return cls(root.T @ root, root.T @ (root @ vector), (root @ vector) @ (root @ vector))

    def half_log_gradient(self) -> Array:
        """Return the gradient of ``log(v'Mv) / 2`` in the free entries of v."""
        return self.image[1:] / self.value

    def half_log_hessian(self) -> Array:
        """Return the Hessian of ``log(v'Mv) / 2`` in the free entries of v."""
        hessian = self.matrix / self.value - 2 * np.outer(self.image, self.image) / self.value**2
        return hessian[1:, 1:]


class Likelihood:
    """The likelihood of mean returns that are linear in the betas.

    The premia of the factors in ``traded`` and ``spreads`` follow from their means, and the other
    parameters are free. The last four members let confidence sets be built from this class.
    """

    def __init__(self, setup: Setup, traded: list[str], spreads: list[str]) -> None:
        self.setup = setup
        self.traded = traded
        self.spreads = spreads
        self.free = [name not in traded + spreads for name in setup.names]
        self.free_count = sum(self.free)
        setup.need_assets(self.free_count)
        self.restriction = Pricing(np.ones(setup.sample.nassets) if setup.intercept else None)
        self.hypothesis = premium_hypothesis(setup, self.restriction, traded, spreads)

    @cached_property
    def params(self) -> Array:
        """The maximum likelihood estimates, with the restricted premia filled in."""
        form = self.hypothesis.form
        stacked = np.vstack([form.errors, form.spread])
        try:
            cholesky(stacked.T @ stacked, "loadings")
        except SingularError:
            raise self._no_maximum() from None
        _, vector = form.minimum()
        sizes = np.abs(vector) * np.linalg.norm(stacked, axis=0)
        if not sizes[0] > _MIN_LEADING_SHARE * sizes.max():
            raise self._no_maximum()
        return self.hypothesis.parameters @ (vector / vector[0])

    def _no_maximum(self) -> UnavailableError:
        return UnavailableError(
            f"The likelihood has no finite maximum: the betas on {listing(self.setup.factors)} are "
            "zero or collinear across the assets. Drop a factor, or use other assets."
        )

    def _ratio_parts(self, params: Array) -> tuple[_Quadratic, _Quadratic]:
        """Return the numerator and the denominator of ``1 + Lambda = v'(P + Q)v / v'Qv``."""
        form = self.hypothesis.form
        vector = np.append(1.0, params[self.free])
        numerator = _Quadratic.at(np.vstack([form.errors, form.spread]), vector)
        denominator = _Quadratic.at(form.spread, vector)
        return numerator, denominator

    def _embedding(self) -> Array:
        """Return the matrix that places the free parameters among all the parameters."""
        return np.eye(len(self.free))[:, self.free]

    def value(self, params: Array) -> float:
        """Return the concentrated log-likelihood."""
        numerator, denominator = self._ratio_parts(params)
        nobs = self.setup.sample.nobs
        unrestricted = gaussian_loglike(self.hypothesis.data.residual_root, nobs)
        return unrestricted - nobs / 2 * np.log(numerator.value / denominator.value)

    def score(self, params: Array) -> Array:
        """Return the gradient of ``value``, which is 0 for the restricted premia."""
        numerator, denominator = self._ratio_parts(params)
        per_period = denominator.half_log_gradient() - numerator.half_log_gradient()
        return self.setup.sample.nobs * self._embedding() @ per_period

    def hessian(self, params: Array) -> Array:
        """Return the Hessian of ``value``, which is 0 for the restricted premia."""
        numerator, denominator = self._ratio_parts(params)
        per_period = denominator.half_log_hessian() - numerator.half_log_hessian()
        embedding = self._embedding()
        return self.setup.sample.nobs * embedding @ per_period @ embedding.T

    def betas(self, params: Array) -> Array:
        """Return the betas (K x N) that maximise the likelihood at ``params``.

        They regress returns less the zero-beta rate on the demeaned factors plus their premia,
        without a constant (Beaulieu, Dufour and Khalaf, eq. 3.31).
        """
        if self.setup.intercept:
            zero_beta_rate, premia = params[0], params[1:]
        else:
            zero_beta_rate, premia = 0, params
        regressors = self.setup.moments.factors.T + premia
        excess_returns = self.setup.sample.returns - zero_beta_rate
        # Standardised, so that the rank that lstsq finds does not depend on the factors' units.
        std = regressors.std(axis=0)
        standardised_betas = np.linalg.lstsq(regressors / std, excess_returns, rcond=None)[0]
        return standardised_betas / std[:, None]

    @cached_property
    def covariance(self) -> Array:
        """The inverse information of the free parameters, carried over to all the parameters."""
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
        """Return the factors whose betas may all be 0, at level ``alpha``.

        The test leaves out any asset that only restates a traded factor.
        """
        return list(compress(self.setup.factors, has_zero_betas(self.hypothesis.data, alpha)))
