"""The time-series regressions of assets that each have their own dates."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from ...core.linalg import Array, diagonal
from ...core.moments_with_gaps import GappedMoments
from .results import FactorRegressionResults


class UnbalancedResults(FactorRegressionResults):
    """Each asset's figures are those of a regression on its dates alone. Lags count all dates."""

    _data: GappedMoments

    def _means(self) -> Array:
        return self._data.coefficients[:, 0]

    @cached_property
    def _to_terms(self) -> Array:
        """From the adjusted mean and the betas to alpha and the betas."""
        matrix = np.eye(len(self._terms))
        matrix[0, 1:] = -self._data.factor_mean
        return matrix

    @property
    def _spare(self) -> Array:
        return self._data.returns.counts - len(self._terms)

    @property
    def _degrees(self) -> Array:
        degrees = self._spare
        if self._long_run.cosines:
            degrees = self._cosines_within(self._data.returns.counts, self.nobs)
        return np.repeat(degrees, len(self._terms))

    def _alpha_series(self) -> Array:
        return self._data.influence(self._to_terms[0]).T

    def _influence(self) -> Array:
        series = [self._data.influence(row).T for row in self._to_terms]
        return np.stack(series, axis=1).reshape(-1, self.nobs)

    @cached_property
    def _errors(self) -> Array:
        data = self._data
        if self._long_run.prewhiten:
            return super()._errors
        if self.cov_type == "robust":  # term by term, which takes less memory
            own = [self._long_run.variances(data.influence(row).T) for row in self._to_terms]
            return np.sqrt(np.column_stack(own).ravel() / self.nobs)
        bread = diagonal(self._to_terms @ data.inverse_gram @ self._to_terms.T)
        return np.sqrt(bread * (data.residual_squares / self._spare)[:, None]).ravel()

    @cached_property
    def _covariance(self) -> Array:
        """The classical one takes the covariance of two assets' errors from their common dates."""
        if self.cov_type == "robust":
            return super()._covariance
        data, returns, size = self._data, self._data.returns, len(self._terms)
        scale = np.sqrt(returns.counts / self._spare)
        common = np.maximum(returns.present.T @ returns.present, 1)
        errors = self._residuals.T @ self._residuals / common * np.outer(scale, scale)
        weights = (
            self._to_terms @ data.inverse_gram @ data.regressors.T * returns.present.T[:, None]
        )
        weights = weights.reshape(-1, self.nobs)
        return np.kron(errors, np.ones((size, size))) * (weights @ weights.T)

    @property
    def asset_rsquared(self) -> pd.Series:
        returns = self._data.returns
        total = ((returns.filled - returns.present * returns.mean) ** 2).sum(axis=0)
        varies = np.nanmax(self.model.endog, axis=0) > np.nanmin(self.model.endog, axis=0)
        share = 1 - self._data.residual_squares / np.where(varies, total, 1.0)
        return pd.Series(varies * share, self._sample.assets)

    @property
    def resid(self) -> pd.DataFrame:
        return super().resid.where(self._data.returns.present > 0)
