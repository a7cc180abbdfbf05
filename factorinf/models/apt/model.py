"""The APT restriction on the first pass, and its concentrated likelihood."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.hotelling import gaussian_loglike
from ...core.linalg import Array, SingularError, cholesky
from ...errors import UnavailableError, checked_options, listing
from ..expected import expected_returns
from ..model import AssetModel
from ..sets import Pricing
from ..sets.hypothesis import factor_list, premium_hypothesis
from .results import APTResults


class APT(AssetModel, kind="apt"):
    """Mean returns linear in betas, by Gaussian maximum likelihood given the factors.

    The estimates minimise the Hotelling statistic, in closed form (Beaulieu, Dufour and Khalaf
    2020). ``fi.apt(formula, data, ...)`` is short for :meth:`from_formula`.

    Parameters
    ----------
    endog : array, DataFrame or Series
        Returns, T x N. pandas inputs are matched by date.
    exog : array, DataFrame or Series
        Factors, T x K, without a constant column.
    traded : str or list of str
        Factors that are returns on a unit investment, in the same terms as the assets. Their
        premium is their mean less the zero-beta rate.
    spreads : str or list of str
        Factors that are returns on a zero-cost portfolio. Their premium is their mean.
    intercept : bool
        Whether to estimate a zero-beta rate.
    missing : {"raise", "drop"}
        What to do with rows that lack a value.
    """

    @checked_options
    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        traded: Any = (),
        spreads: Any = (),
        intercept: bool = True,
        missing: str = "raise",
    ) -> None:
        super().__init__(endog, exog, missing, intercept=intercept)
        factors = self._sample.factor_names
        self._traded = factor_list(traded, "traded", factors)
        self._spreads = factor_list(spreads, "spreads", factors)
        self._options.update(traded=self._traded, spreads=self._spreads)
        self._names = ["Intercept"] * self.intercept + factors
        self._free = [name not in self._traded + self._spreads for name in self._names]
        self._need_assets(sum(self._free))
        self._pricing = Pricing(np.ones(self.nassets) if self.intercept else None)
        self._hypothesis = premium_hypothesis(self, self._pricing, self._traded, self._spreads)

    @cached_property
    def _estimates(self) -> Array:
        form = self._hypothesis.form
        stacked = np.vstack([form.errors, form.spread])
        try:
            cholesky(stacked.T @ stacked, "loadings")
        except SingularError:
            raise self._no_maximum() from None
        vector = form.minimum()[1]
        sizes = np.abs(vector) * np.linalg.norm(stacked, axis=0)
        if not sizes[0] > 1e-10 * sizes.max():
            raise self._no_maximum()
        return self._hypothesis.parameters @ (vector / vector[0])

    def _no_maximum(self) -> UnavailableError:
        return UnavailableError(
            "The likelihood has no finite maximum: the betas on "
            f"{listing(self._sample.factor_names)} "
            "are zero or collinear across the assets. Drop a factor, or use other assets."
        )

    @checked_options
    def fit(self) -> APTResults:
        """Return the maximum likelihood estimates."""
        return APTResults(self, self._estimates)

    def _forms(self, params: Any) -> list[tuple[Array, Array, Any]]:
        """For ``1 + Lambda = v'(P + Q)v / v'Qv``: each matrix M, ``M v`` and ``v'M v``."""
        form, vector = self._hypothesis.form, np.append(1.0, self._vector(params)[self._free])
        roots = np.vstack([form.errors, form.spread]), form.spread
        return [(r.T @ r, r.T @ (r @ vector), (r @ vector) @ (r @ vector)) for r in roots]

    def loglike(self, params: Any) -> float:
        """The log-likelihood with betas and the errors' covariance concentrated out.

        Premia that ``traded`` or ``spreads`` determine are taken from the restriction, not from
        ``params``, so the score and the Hessian are 0 in their places.
        """
        (_, _, upper), (_, _, lower) = self._forms(params)
        unrestricted = gaussian_loglike(self._hypothesis.data.residual_root, self.nobs)
        return unrestricted - self.nobs / 2 * np.log(upper / lower)

    def score(self, params: Any) -> Array:
        """The gradient of :meth:`loglike`."""
        upper, lower = (image[1:] / value for _, image, value in self._forms(params))
        return self.nobs * np.eye(len(self._free))[:, self._free] @ (lower - upper)

    def hessian(self, params: Any) -> Array:
        """The Hessian of :meth:`loglike`."""
        upper, lower = (
            (matrix / value - 2 * np.outer(image, image) / value**2)[1:, 1:]
            for matrix, image, value in self._forms(params)
        )
        place = np.eye(len(self._free))[:, self._free]
        return self.nobs * place @ (lower - upper) @ place.T

    def predict(self, params: Any, exog: Any = None) -> pd.Series:
        """Mean returns at ``params``, with the betas that maximise the likelihood there.

        ``exog`` gives the betas of other assets, one asset to a row.
        """
        params, data = self._vector(params), self._moments
        rate, premia = params[0] if self.intercept else 0.0, params[self.intercept :]
        if exog is not None:
            return expected_returns(self, params, exog)
        shifted = data.factors.T + premia
        betas = np.linalg.lstsq(shifted / shifted.std(axis=0), self.endog - rate, None)[0]
        return pd.Series(rate + (premia / shifted.std(axis=0)) @ betas, self._sample.assets)
