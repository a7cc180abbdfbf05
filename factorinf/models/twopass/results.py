"""Results of a two-pass regression."""

from __future__ import annotations

import numbers
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.linalg import Array
from ...core.moments import Moments
from ...core.twopass import TwoPassFit
from ...errors import UnavailableError, check_alpha, check_choice, check_flag, checked_options
from ...report.hypothesis import HypothesisTest
from ...report.summary import Summary
from ...resampling.batches import Plan
from ...resampling.schemes import resample_rows, rows_name
from .. import testing
from ..bootstrap import R2
from ..intervals import Jackknife, wants_jackknife
from ..pricing_results import PricingResults
from ..pricing_summary import pricing_summary
from ..sets import Pricing
from .crosscheck import crosscheck


class TwoPassResults(PricingResults, kind="twopass results"):
    """Results of :meth:`TwoPass.fit`, with statsmodels' interface.

    Attributes
    ----------
    params : Series
        The zero-beta rate ("Intercept"), the premia, and the characteristics' coefficients.
    nobs, nassets : int
        T and N.
    cov_type : str
    maxlags : int
        The lags in use, which later tests inherit.
    """

    _fit: TwoPassFit
    _measure_name = R2
    _measure_bounds = (0.0, 1.0)

    @property
    def betas(self) -> pd.DataFrame:
        """The loadings that the second pass used, N x K."""
        sample = self.model._sample
        return pd.DataFrame(self._fit.loadings.T, sample.assets, sample.factor_names, copy=True)

    @property
    def fittedvalues(self) -> pd.Series:
        """Each asset's fitted mean return."""
        return self.predict()

    def predict(self, exog: Any = None) -> pd.Series:  # type: ignore[override]
        """Return expected returns, of the test assets or of assets with the betas in ``exog``."""
        return self.model.predict(self._params, exog)

    @cached_property
    def rsquared(self) -> float:
        """The cross-sectional R2, ``1 - Q / Q0``; uncentred without an intercept."""
        if self._fit.baseline.is_exact:
            raise UnavailableError(
                "R2 is not defined, because the mean returns do not differ across the assets."
            )
        return max(float(self._fit.measure), 0.0)

    @property
    def rsquared_adj(self) -> float:
        """R2 adjusted for the number of coefficients, as in a regression across the assets."""
        spare = max(self._fit.degrees_of_freedom, 1)
        return 1 - (1 - self.rsquared) * (self.nassets - self.model.intercept) / spare

    @cached_property
    def rsquared_se(self) -> float:
        """The papers' standard error of R2. R2 is biased, so use :meth:`r2_conf_int` instead."""
        return 0.0 if self.rsquared and self._fit.is_exact else self._measure_error()

    def _jackknife(self, maxlags: Any = None) -> Jackknife:
        _ = self.rsquared  # refuses assets whose means do not differ
        return super()._jackknife(maxlags)

    @checked_options
    def r2_conf_int(
        self, alpha: float = 0.05, *, method: str = "jackknife", maxlags: int | str | None = None
    ) -> tuple[float, float]:
        """Return an interval for the population R2, within [0, 1]. It holds the estimate.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        method : {"jackknife", "normal"}
            The jackknife removes the bias of both parts of R2. "normal" is the papers' interval,
            which seldom covers the R2 of a good model in samples of the usual size.
        maxlags : int or "auto", optional
            Overrides the fit's lags. With lags, the jackknife leaves out blocks of periods.
        """
        if wants_jackknife(method):
            return self._jackknife(maxlags).interval(alpha)
        return testing.normal_interval(self.rsquared, self._measure_error(maxlags), alpha, 0.0, 1.0)

    @checked_options
    def r2_test(
        self,
        null: float = 1,
        moments: str = "returns",
        *,
        dist: str = "chi2",
        impose_null: bool = True,
        method: str = "jackknife",
        maxlags: int | str | None = None,
        bootstrap: int | None = None,
        seed: Any = None,
        n_jobs: int | None = 1,
    ) -> HypothesisTest:
        """Test a value of the population R2.

        Parameters
        ----------
        null : float
            1 tests that the model is true, by ``T Q``; 0 that it explains nothing, by
            ``T (Q0 - Q)``. Both are weighted chi-squares. Between them, the test rejects the
            values outside :meth:`r2_conf_int`.
        moments : {"returns", "residuals"}
            For ``null=1``, as in :meth:`spec_test`.
        dist : {"chi2", "f"}
            For ``null=1``: the papers' p-value, or the finite-sample one, which allows for the
            estimated gls weight. For other weights the two are the same.
        impose_null : bool
            For ``null=0``: whether the premia are set to 0 in their covariance, as in the papers'
            tables.
        method : {"jackknife", "normal"}
            For a null between 0 and 1, as in :meth:`r2_conf_int`.
        maxlags : int or "auto", optional
            Overrides the fit's lags.
        bootstrap : int, optional
            Replications: of the wild bootstrap for ``null=1``, otherwise of resampled rows.
        seed, n_jobs
            The bootstrap's seed and workers. One seed gives one answer for any ``n_jobs``.
        """
        if not isinstance(null, numbers.Real) or not 0 <= null <= 1:
            raise ValueError(f"null must be a value of R2, from 0 to 1; got {null!r}.")
        check_choice("moments", moments, ("returns", "residuals"))
        for option, is_given, applies, where in (
            ("dist", testing.wants_f(dist), null == 1, "null=1"),
            ("impose_null", not check_flag("impose_null", impose_null), null == 0, "null=0"),
            ("method", not wants_jackknife(method), 0 < null < 1, "a null between 0 and 1"),
        ):
            if is_given and not applies:
                raise ValueError(f"{option} belongs to {where}, not to {null!r}. Leave it out.")
        plan, name = Plan.of(bootstrap, seed, n_jobs), f"Test of R2 (estimate {self.rsquared:.3f})"
        if null == 1:
            words = "R2 = 1: the model prices every asset"
            return self._model_test(name, words, dist, moments, maxlags, plan)
        with self.model._explained():
            if null == 0:
                return self._no_fit_test(name, impose_null, maxlags, plan)
            if method == "normal":
                return self._normal_test(name, float(null), maxlags, plan)
            return self._value_test(name, float(null), maxlags, plan)

    def _no_fit_test(
        self, name: str, impose_null: bool, maxlags: Any, plan: Plan | None
    ) -> HypothesisTest:
        variance, estimator = self._variance(maxlags), self._estimator
        restriction = self._fit.no_fit(variance, impose_null)
        words = "R2 = 0: the model explains none of the spread in mean returns"
        test = testing.restriction_test(name, words, restriction, "weighted")
        if plan is None:
            return test

        def statistic(data: Moments) -> Array:
            drawn = estimator.fit(data).no_fit(variance, impose_null=False)
            return drawn.less(restriction).studentised()

        draws = resample_rows([self._fit.data], statistic, variance.lags, plan)
        return testing.with_draws(test, draws, rows_name(variance.lags), restriction.studentised())

    def _value_test(
        self, name: str, null: float, maxlags: Any, plan: Plan | None
    ) -> HypothesisTest:
        if self._fit.degrees_of_freedom == 0:
            raise UnavailableError("R2 is 1 in any sample of so few assets. Use more assets.")
        test = self._jackknife(maxlags).test(name, f"R2 = {null:g}", null)
        if plan is None:
            return test
        drawn = self._normal_test(name, null, maxlags, plan)
        note = "The p-value is the larger of the bootstrap's and the jackknife's."
        return replace(drawn, pvalue=max(test.pvalue, drawn.pvalue), notes=(note,))

    def _normal_test(
        self, name: str, null: float, maxlags: Any, plan: Plan | None
    ) -> HypothesisTest:
        error = 0.0 if self._fit.is_exact else self._measure_error(maxlags)
        test = testing.normal_test(name, f"R2 = {null:g}", self.rsquared - null, error)
        if plan is None:
            return test
        variance, estimator, centre = self._variance(maxlags), self._estimator, self.rsquared

        def statistic(data: Moments) -> Array:
            fit = estimator.fit(data)
            spread = variance.of(fit.measure_influence())[..., 0, 0] / data.nobs
            return np.abs(fit.measure - centre) / np.sqrt(spread)

        draws = resample_rows([self._fit.data], statistic, variance.lags, plan)
        return testing.with_draws(test, draws, rows_name(variance.lags), abs(test.statistic))

    def crosscheck(self) -> pd.DataFrame:
        """Return the estimates and misspecification-robust errors beside linearmodels'.

        The columns ``params`` and ``params_linearmodels`` agree, and for ols or a known weight so
        do ``bse`` and ``bse_linearmodels``. linearmodels takes any weight as known, so for gls and
        wls its errors match the further column ``bse_known_weight`` instead.
        """
        return crosscheck(self)

    @property
    def _pricing(self) -> Pricing:
        estimator = self._estimator
        return Pricing(estimator.costs, estimator.characteristics, self._fit.premium_map())

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the report: the sample, the estimates, R2 and the tests."""
        model, betas, alpha = self.model, self._estimator.betas, check_alpha(alpha)
        facts = [("Weight", model._weight_name), ("Betas", betas)]  # type: ignore[attr-defined]
        if not model.intercept:
            facts.append(("Zero-beta rate", "fixed at 0"))
        name = "Cross-sectional R2" + ("" if model.intercept else " (uncentred)")
        try:
            line = f"{name}: {self.rsquared:.3f}, std err {self.rsquared_se:.3f}, "
            line += self._jackknife().describe(alpha)
        except UnavailableError as error:
            line = f"{name}: not available. {error}"
        tests = {"R2 = 0": lambda: self.r2_test(0), "R2 = 1": lambda: self.r2_test(1)}
        return pricing_summary(self, "Two-pass regression", facts, line, tests, "R2 = 1", alpha)
