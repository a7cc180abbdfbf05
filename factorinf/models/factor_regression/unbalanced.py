"""The time-series regressions of assets that each have their own dates."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from ...core.linalg import Array, diagonal
from ...core.moments_with_gaps import GappedMoments
from .results import FactorRegressionResults


class UnbalancedResults(FactorRegressionResults):
    """Results in which each asset is regressed on its own dates alone.

    Lags count every date of the sample, including those on which an asset has no return.
    """

    _data: GappedMoments

    def _fitted_at_mean(self) -> Array:
        return self._data.coefficients[:, 0]

    @cached_property
    def _to_terms(self) -> Array:
        """The matrix that turns the fitted mean and the betas into alpha and the betas."""
        matrix = np.eye(len(self._terms))
        matrix[0, 1:] = -self._data.factor_mean
        return matrix

    @property
    def _df_by_asset(self) -> Array:
        """Each asset's residual degrees of freedom."""
        return self._data.returns.counts - len(self._terms)

    @property
    def _degrees(self) -> Array:
        degrees = self._df_by_asset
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
            by_term = [self._long_run.variances(data.influence(row).T) for row in self._to_terms]
            return np.sqrt(np.column_stack(by_term).ravel() / self.nobs)
        unit_variances = diagonal(self._to_terms @ data.inverse_gram @ self._to_terms.T)
        residual_variances = data.residual_squares / self._df_by_asset
        return np.sqrt(unit_variances * residual_variances[:, None]).ravel()

    def _classical_covariance(self) -> Array:
        """Return the covariance in which two assets' errors covary as on their common dates."""
        data = self._data
        present = data.returns.present
        df_correction = np.sqrt(data.returns.counts / self._df_by_asset)
        common_periods = np.maximum(present.T @ present, 1)
        residual_cov = self._residuals.T @ self._residuals / common_periods
        residual_cov = residual_cov * np.outer(df_correction, df_correction)
        # How each period's return enters each coefficient: 0 where the asset has no return.
        weights = self._to_terms @ data.inverse_gram @ data.regressors.T * present.T[:, None]
        weights = weights.reshape(-1, self.nobs)
        nterms = len(self._terms)
        return np.kron(residual_cov, np.ones((nterms, nterms))) * (weights @ weights.T)

    @property
    def asset_rsquared(self) -> pd.Series:
        returns = self._data.returns
        total = ((returns.filled - returns.present * returns.mean) ** 2).sum(axis=0)
        varies = np.nanmax(self.model.endog, axis=0) > np.nanmin(self.model.endog, axis=0)
        share = 1 - self._data.residual_squares / np.where(varies, total, 1.0)
        return pd.Series(np.where(varies, share, 0.0), self._sample.assets)

    @property
    def resid(self) -> pd.DataFrame:
        return super().resid.where(self._data.returns.present > 0)
