"""Results of the time-series regressions."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...aliases import Data, Lags, RegressionCovType
from ...core.linalg import Array
from ...core.variance.influence import Variance
from ...errors import check_choice, checked_options
from ...inference.interfaces import Column, Population, Record
from ...inference.lags import LagOptions
from ...inference.serial_dependence import SerialSource
from ...report.captions import axis_unit, check_scale
from ...report.plots.alphas import plot_alphas
from ...report.plots.pricing import MAX_LABELLED_ASSETS
from ..shared.model import AssetModel, setup_of
from ..shared.pricing_plot import WithPricingPlot
from .summary import RegressionSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FactorRegressionResults(RegressionSummary, WithPricingPlot, kind="factor regression results"):
    """Results of :meth:`FactorRegression.fit`, and the ``first_pass`` of other results.

    Attributes
    ----------
    params : Series
        Each asset's alpha and betas, named like ``"NoDur:mkt"``.
    nobs, nassets : int
        T and N.
    cov_type : str
    maxlags : int
    """

    _method = "time-series regressions"

    def __init__(self, model: AssetModel, cov_type: RegressionCovType, lags: LagOptions) -> None:
        setup = setup_of(model)
        self._data = setup.moments
        self._terms = ["Intercept", *setup.factors]
        with setup.explained():
            alphas = self._fitted_at_mean() - self._data.factor_mean @ self._data.betas
        params = np.vstack([alphas, self._data.betas]).T.ravel()
        super().__init__(model, params, {"cov_type": cov_type, **lags})
        self.cov_type = cov_type
        self._use_t = cov_type == "nonrobust"
        self._coefficients = self._by_asset(self._params)
        self.df_resid = self.nobs - len(self._terms)
        self._lags = lags
        self._use_lags(self._resolve_lags(None))

    def _fitted_at_mean(self) -> Array:
        """Return the fitted returns at the factors' mean."""
        return self._data.returns.mean

    @cached_property
    def _covariance(self) -> Array:
        if self.cov_type == "robust":
            return self._robust_covariance(self._long_run)
        return self._classical_covariance()

    def _robust_covariance(self, long_run: Variance) -> Array:
        root = long_run.factor(self._influence())
        return root @ root.T / self.nobs

    def _classical_covariance(self) -> Array:
        inverse_gram = self._weights @ self._weights.T / self.nobs**2  # (X'X)^-1
        residual_cov = self._residuals.T @ self._residuals / self._classical_df
        return np.kron(residual_cov, inverse_gram)

    @checked_options
    def robust_cov(
        self, kind: RegressionCovType = "robust", maxlags: Lags | None = None
    ) -> pd.DataFrame:
        """Return the coefficients' covariance of either kind that ``fit`` takes.

        ``maxlags`` defaults to the fit's. The kind "nonrobust" takes no lags.
        """
        if check_choice("kind", kind, RegressionCovType) == "robust":
            return self._labelled(self._robust_covariance(self._resolve_lags(maxlags)))
        if maxlags:
            raise ValueError(
                f'Classical errors take no lags. Pass kind="robust" with maxlags={maxlags!r}.'
            )
        return self._labelled(self._classical_covariance())

    @cached_property
    def _errors(self) -> Array:
        # From the diagonal alone: the whole covariance has (N (K + 1))^2 entries.
        if self.cov_type == "robust":
            return np.sqrt(self._long_run.variances(self._influence()) / self.nobs)
        residual_std = np.linalg.norm(self._residuals, axis=0) / np.sqrt(self.df_resid)
        return np.outer(residual_std, np.linalg.norm(self._weights, axis=1) / self.nobs).ravel()

    @property
    def alphas(self) -> pd.Series:
        """Each asset's intercept."""
        return self._coefficients["Intercept"].rename("alpha").copy()

    @property
    def betas(self) -> pd.DataFrame:
        """The slopes, N x K."""
        return self._coefficients.iloc[:, 1:].copy()

    @property
    def alphas_se(self) -> pd.Series:
        """Standard errors of the alphas."""
        return self._by_asset(self._errors)["Intercept"].rename("alpha")

    @property
    def betas_se(self) -> pd.DataFrame:
        """Standard errors of the betas."""
        return self._by_asset(self._errors).iloc[:, 1:]

    @property
    def asset_rsquared(self) -> pd.Series:
        """Each asset's time-series R2; 0 for an asset that does not vary."""
        explained = (self._data.betas * self._data.cross_cov).sum(axis=0)
        total = explained + (self._residuals**2).mean(axis=0)
        varies = np.ptp(self.model.endog, axis=0) > 0
        rsquared = np.divide(explained, total, out=np.zeros(self.nassets), where=varies)
        return pd.Series(rsquared, self._sample.assets)

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals, T x N."""
        sample = self._sample
        return pd.DataFrame(self._residuals, sample.index, sample.assets, copy=True)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fitted returns, T x N."""
        return self.predict()

    def predict(self, exog: Data = None, transform: bool = True) -> pd.DataFrame:
        """Return fitted returns, in the sample or for new data, which go through the formula."""
        return self.model.predict(self._params, exog, transform)

    def _choices(self) -> dict[str, str]:
        choices = super()._choices()
        if not self.model.intercept:
            choices["Zero-beta rate in the rank test"] = "fixed at 0"
        if not self._sample.is_balanced:
            choices["Missing returns"] = "each asset has its own dates"
        return choices

    def _alpha_series(self) -> Array:
        """Return the influence series of the alphas, N x T."""
        return self._residuals.T * self._weights[0]

    def _serial_source(self) -> SerialSource:
        names = [f"{asset}'s alpha" for asset in self._sample.assets]
        source = SerialSource.of_series(names, self.alphas.to_numpy(), self._alpha_series())
        return replace(source, kind_option='cov_type="robust"', error_name="robust standard error")

    @property
    def _return_terms(self) -> list[str]:
        return self._names[:: len(self._terms)]  # the alphas

    def _column(self) -> Column:
        pairs = [(str(asset), term) for asset in self._sample.assets for term in self._terms]
        return replace(super()._column(), by_asset=dict(zip(self._names, pairs)))

    def _population(self) -> Population:
        return Population(self._setup, self._data.factor_mean @ self._data.betas)

    def _means(self) -> tuple[Array, Array]:
        realised = self._data.returns.mean
        return realised, realised - self._of_alphas(self._params)

    @checked_options
    def plot_params(
        self, *, alpha: float = 0.05, scale: float = 1.0, ax: Axes | None = None
    ) -> Axes:
        """Plot each asset's alpha with its interval from :meth:`conf_int`, and return the Axes.

        ``scale`` multiplies the alphas: 100 shows percent. More than 60 assets are not named, and
        are sorted by their alphas.
        """
        scale = check_scale(scale)
        columns = ["estimate", "lower", "upper"]
        values = self._of_alphas(self.tidy(alpha)[columns].to_numpy())
        frame = pd.DataFrame(scale * values, self._sample.assets, columns)
        return plot_alphas(frame, alpha=alpha, unit=axis_unit(scale), ax=ax)

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        facts = {
            **record.facts,
            **self._options,
            "maxlags": self.maxlags,
            "alphas": self.alphas.to_dict(),
            "asset_rsquared": self.asset_rsquared.to_dict(),
        }
        can_name_assets = self.nassets <= MAX_LABELLED_ASSETS
        return replace(
            record,
            facts=facts,
            summary=partial(self.summary, alpha=alpha),
            tests={"grs_test": self.grs_test, "alpha_test": self.alpha_test, **record.tests},
            bootstrap=lambda reps, seed: self.grs_test(bootstrap=reps, seed=seed),
            plot=lambda ax, scale: self.plot_pricing(labels=can_name_assets, scale=scale, ax=ax),
        )
