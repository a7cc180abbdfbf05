"""Results of the time-series regressions."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.influence import bartlett_root
from ...core.linalg import Array, solve_positive
from ...core.moments import Moments
from ...report.numbers import format_numbers
from ...report.summary import Facts, Summary
from ...report.table import Table
from ..lags import describe_lags, resolve_lags
from ..results import Results
from ..summaries import run_tests, sample_facts
from .joint import JointInference


class FactorRegressionResults(JointInference, Results, kind="factor regression results"):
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

    def __init__(self, model: Any, **options: Any) -> None:
        super().__init__(model, model._coefficients.T.ravel(), **options)
        self._data: Moments = model._moments
        self.nassets, self.cov_type = model.nassets, options["cov_type"]
        self._use_t = self.cov_type == "nonrobust"
        self._coefficients = self._by_asset(self._params)
        self.df_resid = self.nobs - len(model._terms)
        self.maxlags = resolve_lags(options["maxlags"], self.nobs, self._influence)

    @cached_property
    def _weights(self) -> Array:
        """``T (X'X)^-1 X'``: how each period's return enters each term's estimate."""
        slopes = solve_positive(self._data.factor_root, self._data.factors)
        return np.vstack([1 - self._data.factor_mean @ slopes, slopes])

    @property
    def _residuals(self) -> Array:
        self.model._sample.check_unchanged()
        return self._data.residuals

    def _influence(self) -> Array:
        return (self._residuals.T[:, None, :] * self._weights).reshape(-1, self.nobs)

    @cached_property
    def _covariance(self) -> Array:
        if self.cov_type == "robust":
            root = bartlett_root(self._influence(), self.maxlags)
            return root @ root.T / self.nobs
        bread = self._weights @ self._weights.T / self.nobs**2
        return np.kron(self._residuals.T @ self._residuals / self.df_resid, bread)

    @cached_property
    def _errors(self) -> Array:
        # From the diagonal alone: the whole covariance has (N (K + 1))^2 entries.
        if self.cov_type == "robust":
            return (
                np.linalg.norm(bartlett_root(self._influence(), self.maxlags), axis=1)
                / self.nobs**0.5
            )
        spread = np.linalg.norm(self._residuals, axis=0) / np.sqrt(self.df_resid)
        return np.outer(spread, np.linalg.norm(self._weights, axis=1) / self.nobs).ravel()

    def _by_asset(self, values: Any) -> pd.DataFrame:
        values = np.array(values).reshape(self.nassets, -1)
        return pd.DataFrame(values, self.model._sample.assets, self.model._terms)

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
        return pd.Series(
            varies * explained / np.where(varies, total, 1.0), self.model._sample.assets
        )

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals, T x N."""
        sample = self.model._sample
        return pd.DataFrame(self._residuals, sample.index, sample.assets, copy=True)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fitted returns, T x N."""
        return self.predict()

    def predict(self, exog: Any = None, transform: bool = True) -> pd.DataFrame:  # type: ignore[override]
        """Return fitted returns, in the sample or for new data, which go through the formula."""
        return self.model.predict(self._params, exog, transform)

    def summary(self) -> Summary:
        """Return the report: each asset's coefficients and t-ratios, and the joint tests."""
        terms, estimates = self.model._terms, self._coefficients
        ratios, rsquared = self._by_asset(self.tvalues), self.asset_rsquared
        columns = []
        for term in terms:
            columns += [format_numbers(estimates[term], 3), [f"{t:.2f}" for t in ratios[term]]]
        rows = [
            [str(asset), *cells, f"{share:.2f}"]
            for asset, share, *cells in zip(estimates.index, rsquared, *columns)
        ]
        upper = [name for term in ["alpha", *terms[1:]] for name in (term, term)]
        header = [["", *upper, ""], ["", *["coef", "t"] * len(terms), "R2"]]
        tests: dict[str, Any] = {"Alphas are 0 (GRS)": self.grs_test}
        for term in terms[1:]:
            tests[f"Betas on {term} are 0"] = lambda term=term: self.hotelling_test(term)
        tests["Not identified (rank)"] = self.rank_test
        tests["Not identified (rank), finite-sample"] = lambda: self.rank_test(dist="f")
        table, _, notes = run_tests(tests)
        facts = [*sample_facts(self.model._sample), ("Covariance", self.cov_type)]
        facts.append(("Lags", describe_lags(self.maxlags, self._options["maxlags"])))
        notes.append("The F tests of alphas and betas are exact for i.i.d. normal errors.")
        return Summary("Factor regressions", [Facts(facts), Table(header, rows), table, *notes])
