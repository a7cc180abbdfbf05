"""Results of a linear SDF."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...core.linalg import Array
from ...core.sdf import SDFFit
from ...errors import UnavailableError, checked_options
from ...report.hypothesis import HypothesisTest
from ...report.summary import Summary
from ...resampling.batches import Plan
from .. import testing
from ..advice import is_short
from ..bootstrap import HJ
from ..pricing_results import PricingResults
from ..sets import Pricing
from ..summaries import pricing_summary


class LinearSDFResults(PricingResults, kind="sdf results"):
    """Results of :meth:`LinearSDF.fit`, with statsmodels' interface.

    Attributes
    ----------
    params : Series
        The SDF's constant ("Intercept") and its coefficients on the factors.
    nobs, nassets : int
        T, and N with the riskless asset if ``rf`` added it.
    cov_type : str
    maxlags : int
        The lags in use, which later tests inherit.
    """

    _fit: SDFFit
    _measure_name = HJ

    @property
    def sdf(self) -> pd.Series:
        """The fitted SDF in each period."""
        return self.predict()

    @property
    def fittedvalues(self) -> pd.Series:
        """The fitted SDF, under statsmodels' name."""
        return self.predict()

    def predict(self, exog: Any = None, transform: bool = True) -> pd.Series:  # type: ignore[override]
        """Return the SDF, in the sample or for new data, which go through the formula."""
        return self.model.predict(self._params, exog, transform)

    @property
    def hj_distance(self) -> float:
        """The Hansen-Jagannathan distance: the largest pricing error of a unit-norm payoff."""
        return float(np.sqrt(self._fit.distance))

    def _distance_error(self, maxlags: Any = None) -> float:
        if self._fit.is_exact:
            raise UnavailableError("The distance is 0, where it has no standard error.")
        return self._measure_error(maxlags) / (2 * self.hj_distance)

    @property
    def hj_se(self) -> float:
        """The standard error of the distance, valid when the true distance is not 0."""
        return self._distance_error()

    @checked_options
    def hj_conf_int(
        self, alpha: float = 0.05, *, maxlags: int | str | None = None
    ) -> tuple[float, float]:
        """Return the normal interval for the distance, clipped at 0."""
        return testing.normal_interval(self.hj_distance, self._distance_error(maxlags), alpha, 0.0)

    @checked_options
    def hj_test(
        self,
        *,
        maxlags: int | str | None = None,
        bootstrap: int | None = None,
        seed: Any = None,
        n_jobs: int | None = 1,
    ) -> HypothesisTest:
        """Test that the distance is 0, by T times its square: a weighted chi-square.

        The options are those of :meth:`spec_test`.
        """
        name = f"Hansen-Jagannathan test (distance {self.hj_distance:.3f})"
        null = "the distance is 0: the SDF prices every asset"
        plan = Plan.of(bootstrap, seed, n_jobs)
        return self._pricing_test(name, null, "weighted", "returns", maxlags, plan)

    @checked_options
    def scaled_test(self, terms: Any = None) -> HypothesisTest:
        """Wald test that the SDF's coefficients do not vary with the conditioning variables.

        Parameters
        ----------
        terms : list of str, optional
            The scaled terms. By default, every term with ``lag()`` or an interaction.
        """
        names = self.model._names
        if terms is None:
            terms = [name for name in names if "lag(" in name or ":" in name]
        terms = [terms] if isinstance(terms, str) else list(terms)
        if not terms:
            raise ValueError('The model has no scaled terms, as "returns ~ mkt * lag(cay)" has.')
        wald = self.wald_test(dict.fromkeys(terms, 0), use_f=False)
        null = f"the coefficients on {', '.join(terms)} are 0"
        return testing.chi2_test("Wald test of the scaled terms", null, wald.statistic, len(terms))

    def _means(self) -> tuple[Array, Array]:
        costs = 0 if self._estimator.costs is None else self._estimator.costs
        realised, fitted = super()._means()
        return realised - costs, fitted - costs

    @property
    def _pricing(self) -> Pricing:
        rate = self.model._input.riskless
        if rate is not None and rate.min() == rate.max():
            raise UnavailableError(
                "Exact inference needs every payoff to vary, but rf is constant. Leave rf out."
            )
        return Pricing(self._estimator.costs, sdf=self._fit)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the report: the sample, the coefficients, the distance and the tests."""
        model: Any = self.model
        payoffs = model.payoff + (", with rf" if model._input.riskless is not None else "")
        name = "Modified HJ distance" if self._fit.excess_only else "HJ distance"
        line = f"{name}: {self.hj_distance:.3f}"
        try:
            low, high = self.hj_conf_int(alpha)
            line += f", std err {self.hj_se:.3f}, "
            line += f"{100 * (1 - alpha):g}% interval [{low:.3f}, {high:.3f}]"
            if is_short(self.nobs, self.nassets):
                line += (
                    ". At this T and N the distance is biased upwards and the interval often "
                    "misses; bootstrap().hj_conf_int() does better."
                )
        except UnavailableError as error:
            line += f"; its interval is not available. {error}"
        tests: dict[str, Any] = {"HJ distance = 0": self.hj_test}
        if any("lag(" in term for term in model._names):
            tests["Scaled terms are 0"] = self.scaled_test
        facts = [("Payoffs", payoffs)]
        if self._fit.excess_only:
            facts.append(("SDF", "mean fixed at 1"))
        return pricing_summary(self, "Linear stochastic discount factor", facts, line, tests, alpha)
