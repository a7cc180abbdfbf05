"""The multivariate regression of returns on factors, and its Gaussian likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...aliases import ByName, Data, Kernel, Lags, MissingOrAvailable, RegressionCovType, Tabular
from ...core.hypotheses.hotelling import gaussian_loglike
from ...core.linalg import Array, cholesky, solve_positive
from ...data.samples.new_data import new_factors
from ...data.samples.sample import Sample
from ...errors import check_choice, checked_options
from ...inference.lags import dependence_asked, lag_options
from ..shared.model import AssetModel
from .results import FactorRegressionResults
from .unbalanced import UnbalancedResults


class _Residuals(NamedTuple):
    """The regressions at trial coefficients: what the likelihood and its derivatives need."""

    design: Array  # X, T x (K + 1)
    values: Array  # U, T x N
    root: Array  # the Cholesky factor of S = U'U / T


class FactorRegression(AssetModel, kind="factor regression"):
    """Regress each asset's return on a constant and the factors.

    The parameters run asset by asset, named like ``"NoDur:Intercept"`` and ``"NoDur:mkt"``.
    ``fi.factor_regression(formula, data)`` is short for :meth:`from_formula`.

    Parameters
    ----------
    endog : array, DataFrame or Series
        Returns, T x N. pandas inputs are matched by date.
    exog : array, DataFrame or Series
        Factors, T x K, without a constant column.
    intercept : bool
        Whether the pricing model has a zero-beta rate, which matters only to the rank test.
        The regressions always have their intercepts.
    missing : {"raise", "drop", "available"}
        What to do with rows that lack a value. "available" fits each asset on its own dates, and
        gives up the joint tests.

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> fit = fi.factor_regression("industries ~ mkt + smb + hml", data).fit()
    >>> fit.grs_test().df
    (12, 804)
    """

    _missing_choices = MissingOrAvailable

    @checked_options
    def __init__(
        self,
        endog: Tabular | Sample,
        exog: Tabular | None,
        *,
        intercept: bool = True,
        missing: MissingOrAvailable = "raise",
    ) -> None:
        super().__init__(endog, exog, missing, intercept=intercept)
        self._setup.need_own_dates()
        terms = ["Intercept", *self._sample.factor_names]
        self._setup.names = [f"{asset}:{term}" for asset in self._sample.assets for term in terms]

    @checked_options
    def fit(
        self,
        cov_type: RegressionCovType = "nonrobust",
        *,
        maxlags: Lags = 0,
        kernel: Kernel = "bartlett",
        prewhiten: bool = False,
        cov_kwds: Mapping[str, object] | None = None,
    ) -> FactorRegressionResults:
        """Estimate the regressions by least squares.

        Parameters
        ----------
        cov_type : {"nonrobust", "robust"}
            "nonrobust" gives the classical standard errors, with t(T - K - 1) inference. "robust"
            gives White's, or Newey and West's with ``maxlags``. Their inference is normal, or t
            with ``kernel="cosine"``. The exact joint tests do not depend on this option.
        maxlags : int or "auto"
            Lags for "robust".
        kernel, prewhiten
            As in :meth:`TwoPass.fit`. Prewhitening fits an autoregression for each asset.
        cov_kwds : dict, optional
            ``maxlags``, ``kernel`` and ``prewhiten`` as a dict, as statsmodels takes them.
        """
        lags = lag_options(maxlags, kernel, prewhiten, cov_kwds)
        check_choice("cov_type", cov_type, RegressionCovType)
        lag_option = dependence_asked(lags)
        if lag_option and cov_type != "robust":
            raise ValueError(
                f'Classical errors take no lags. Pass cov_type="robust" with {lag_option}.'
            )
        if self._sample.is_balanced:
            return FactorRegressionResults(self, cov_type, lags)
        return UnbalancedResults(self, cov_type, lags)

    def _coefficient_matrix(self, params: ByName) -> Array:
        """Return the parameters as the alphas over the betas, (K + 1) x N."""
        return self._vector(params).reshape(self.nassets, -1).T

    def _residuals_at(self, params: ByName) -> _Residuals:
        self._setup.need_exact_inference()
        design = np.column_stack([np.ones(self.nobs), self.exog])
        residuals = self.endog - design @ self._coefficient_matrix(params)
        with self._setup.explained():
            # If the least-squares residuals are singular, the likelihood has no maximum: refuse.
            _ = self._sample.moments.residual_root
            root = cholesky(residuals.T @ residuals / self.nobs, "residuals")
        return _Residuals(design, residuals, root)

    def loglike(self, params: ByName) -> float:
        """The Gaussian log-likelihood, with the errors' covariance concentrated out."""
        return gaussian_loglike(self._residuals_at(params).root, self.nobs)

    def score(self, params: ByName) -> Array:
        """The gradient of :meth:`loglike`."""
        design, residuals, root = self._residuals_at(params)
        return solve_positive(root, residuals.T @ design).ravel()  # S^-1 U'X

    def hessian(self, params: ByName) -> Array:
        """The Hessian of :meth:`loglike`."""
        design, residuals, root = self._residuals_at(params)
        cross = residuals.T @ design
        gradient = solve_positive(root, cross)
        precision = solve_positive(root, np.eye(len(root)))
        information = design.T @ design - cross.T @ gradient / self.nobs
        # S depends on the coefficients too. That gives the second term above, and these products
        # of two gradients with their terms exchanged. Assets are i and j; terms are k and l.
        exchanged = np.einsum("il,jk->ikjl", gradient, gradient).reshape(gradient.size, -1)
        return exchanged / self.nobs - np.kron(precision, information)

    def predict(self, params: ByName, exog: Data = None, transform: bool = True) -> pd.DataFrame:
        """Fitted returns at ``params``, in the sample or for the new factor values in ``exog``.

        New data go through the model's formula, unless ``transform`` is False.
        """
        sample = self._sample
        coefficients = self._coefficient_matrix(params)
        if exog is None:
            factors = sample.factors
            index = sample.index
        else:
            factors, index = new_factors(sample, exog, transform)
        alphas = coefficients[0]
        betas = coefficients[1:]
        return pd.DataFrame(alphas + factors @ betas, index, sample.assets)
