"""Results of the time-series regressions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...aliases import Data, RegressionCovType, Tabular
from ...core.linalg import Array
from ...inference import table_rows
from ...inference.interfaces import Column, Figure, Population, Record, Tests
from ...inference.lags import LagOptions, describe_lags
from ...inference.serial_dependence import SerialSource
from ...inference.table_rows import Statistic
from ...report.captions import check_scale, scale_notes
from ...report.hypothesis import HypothesisTest
from ...report.numbers import format_numbers
from ...report.summary import Facts, Summary
from ...report.table import Table
from ..shared.model import AssetModel, setup_of
from ..shared.summaries import asset_dates, run_tests, sample_facts
from .joint import JointInference


class FactorRegressionResults(JointInference, kind="factor regression results"):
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
            alphas = self._means() - self._data.factor_mean @ self._data.betas
        params = np.vstack([alphas, self._data.betas]).T.ravel()
        super().__init__(model, params, {"cov_type": cov_type, **lags})
        self.cov_type = cov_type
        self._use_t = cov_type == "nonrobust"
        self._coefficients = self._by_asset(self._params)
        self.df_resid = self.nobs - len(self._terms)
        self._lags = lags
        self._use_lags(self._resolve_lags(None))

    def _means(self) -> Array:
        """Return the fitted returns at the factors' mean."""
        return self._data.returns.mean

    @cached_property
    def _covariance(self) -> Array:
        if self.cov_type == "robust":
            root = self._long_run.factor(self._influence())
            return root @ root.T / self.nobs
        inverse_gram = self._weights @ self._weights.T / self.nobs**2  # (X'X)^-1
        residual_cov = self._residuals.T @ self._residuals / self.df_resid
        return np.kron(residual_cov, inverse_gram)

    @cached_property
    def _errors(self) -> Array:
        # From the diagonal alone: the whole covariance has (N (K + 1))^2 entries.
        if self.cov_type == "robust":
            return np.sqrt(self._long_run.variances(self._influence()) / self.nobs)
        residual_std = np.linalg.norm(self._residuals, axis=0) / np.sqrt(self.df_resid)
        return np.outer(residual_std, np.linalg.norm(self._weights, axis=1) / self.nobs).ravel()

    def _by_asset(self, values: Tabular) -> pd.DataFrame:
        """Arrange one value for each parameter as a table of assets by terms."""
        values = np.array(values).reshape(self.nassets, -1)
        return pd.DataFrame(values, self._sample.assets, self._terms)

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

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {table_rows.GRS_TEST: lambda: self.grs_test().pvalue}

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

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        facts = {
            **record.facts,
            **self._options,
            "maxlags": self.maxlags,
            "alphas": self.alphas.to_dict(),
            "asset_rsquared": self.asset_rsquared.to_dict(),
        }
        return replace(
            record,
            facts=facts,
            summary=self.summary,
            tests={"grs_test": self.grs_test, **record.tests},
            bootstrap=lambda reps, seed: self.grs_test(bootstrap=reps, seed=seed),
        )

    def summary(self, *, scale: float = 1.0) -> Summary:
        """Return the report: the coefficients, with alphas times ``scale``, and the joint tests."""
        coefficients = self._coefficients_table(scale)
        tests_table, _, notes = run_tests(self._summary_tests())
        facts = [
            *sample_facts(self._sample),
            ("Covariance", self.cov_type),
            ("Lags", describe_lags(self._long_run)),
        ]
        if self._sample.is_balanced:
            notes.append("The F tests of alphas and betas are exact for i.i.d. normal errors.")
        notes += self._serial_notes(scale)
        notes += self._cautions()
        return Summary(
            "Factor regressions",
            [Facts(facts), coefficients, tests_table, *notes, *asset_dates(self._sample)],
        )

    def _coefficients_table(self, scale: float) -> Table:
        """Return a row for each asset: each coefficient with its t-ratio, and then R2."""
        estimates = self._coefficients.copy()
        estimates["Intercept"] *= check_scale(scale)
        t_ratios = self._by_asset(self.tvalues)
        columns = []
        for term in self._terms:
            columns.append(format_numbers(estimates[term], 3))
            columns.append([f"{ratio:.2f}" for ratio in t_ratios[term]])
        rows = [
            [str(asset), *cells, f"{rsquared:.2f}"]
            for asset, rsquared, *cells in zip(estimates.index, self.asset_rsquared, *columns)
        ]
        upper_header = [""]
        lower_header = [""]
        for name in ["alpha", *self._terms[1:]]:
            upper_header += [name, name]  # equal neighbours print as one spanning label
            lower_header += ["coef", "t"]
        header = [[*upper_header, ""], [*lower_header, "R2"]]
        return Table(header, rows, notes=scale_notes(scale, "Alphas", frequency=self._frequency))

    def _summary_tests(self) -> Tests:
        tests: dict[str, Callable[[], HypothesisTest]] = {"Alphas are 0 (GRS)": self.grs_test}
        for factor in self._terms[1:]:
            tests[f"Betas on {factor} are 0"] = partial(self.hotelling_test, factor)
        tests["Not identified (rank)"] = self.rank_test
        tests["Not identified (rank), finite-sample"] = partial(self.rank_test, dist="f")
        return tests
