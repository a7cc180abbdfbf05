"""The multivariate regression of returns on factors, and its Gaussian likelihood."""

from __future__ import annotations

from collections.abc import Mapping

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
            The classical errors with t(T - K - 1) inference, or White's (Newey and West's with
            ``maxlags``) with normal inference, or t with cosines. The exact joint tests do not
            depend on this.
        maxlags : int or "auto"
            Lags for "robust".
        kernel, prewhiten
            As in :meth:`TwoPass.fit`. Each asset has its own autoregression.
        cov_kwds : dict, optional
            These three in statsmodels' way.
        """
        lags = lag_options(maxlags, kernel, prewhiten, cov_kwds)
        robust = check_choice("cov_type", cov_type, RegressionCovType) == "robust"
        if dependence_asked(lags) and not robust:
            raise ValueError(
                'Classical errors take no lags. Pass cov_type="robust" with '
                f"{dependence_asked(lags)}."
            )
        build = FactorRegressionResults if self._sample.is_balanced else UnbalancedResults
        return build(self, cov_type, lags)

    def _matrix(self, params: ByName) -> Array:
        return self._vector(params).reshape(self.nassets, -1).T

    def _pieces(self, params: ByName) -> tuple[Array, Array, Array]:
        """The regressors X, the residuals U at ``params``, and the Cholesky factor of U'U / T."""
        self._setup.need_exact_inference()
        design = np.column_stack([np.ones(self.nobs), self.exog])
        residuals = self.endog - design @ self._matrix(params)
        with self._setup.explained():
            _ = self._sample.moments.residual_root
            return design, residuals, cholesky(residuals.T @ residuals / self.nobs, "residuals")

    def loglike(self, params: ByName) -> float:
        """The Gaussian log-likelihood, with the errors' covariance concentrated out."""
        return gaussian_loglike(self._pieces(params)[2], self.nobs)

    def score(self, params: ByName) -> Array:
        """The gradient of :meth:`loglike`."""
        design, residuals, root = self._pieces(params)
        return solve_positive(root, residuals.T @ design).ravel()

    def hessian(self, params: ByName) -> Array:
        """The Hessian of :meth:`loglike`."""
        design, residuals, root = self._pieces(params)
        cross = residuals.T @ design
        gradient, precision = solve_positive(root, cross), solve_positive(root, np.eye(len(root)))
        information = design.T @ design - cross.T @ gradient / self.nobs
        twist = np.einsum("il,jk->ikjl", gradient, gradient).reshape(gradient.size, -1) / self.nobs
        return twist - np.kron(precision, information)

    def predict(self, params: ByName, exog: Data = None, transform: bool = True) -> pd.DataFrame:
        """Fitted returns at ``params``, in the sample or for the new factor values in ``exog``.

        New data go through the model's formula, unless ``transform`` is False.
        """
        sample, coefficients = self._sample, self._matrix(params)
        factors, index = sample.factors, sample.index
        if exog is not None:
            factors, index = new_factors(sample, exog, transform)
        return pd.DataFrame(coefficients[0] + factors @ coefficients[1:], index, sample.assets)
