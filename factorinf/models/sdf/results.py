"""Results of a linear SDF."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...core.linalg import Array
from ...core.sdf import SDFFit
from ...data.scaling import has_products, scaling
from ...errors import UnavailableError, check_alpha, checked_options, listing
from ...report.hypothesis import HypothesisTest
from ...report.summary import Summary
from ...resampling.batches import Plan
from .. import testing
from ..bootstrap import HJ
from ..intervals import wants_jackknife
from ..pricing_results import PricingResults
from ..pricing_summary import pricing_summary
from ..sets import Pricing
from ..sets.hypothesis import factor_list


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
    _measure_bounds = (0.0, np.inf)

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

    @property
    def hj_distance_corrected(self) -> float:
        """The distance without its upward bias: the root of the jackknifed square, if positive."""
        return float(np.sqrt(max(self._jackknife().ratio.corrected, 0.0)))

    def _distance_error(self, maxlags: Any = None) -> float:
        if self._fit.is_exact:
            raise UnavailableError("The distance is 0, where it has no standard error.")
        return self._measure_error(maxlags) / (2 * self.hj_distance)

    @property
    def hj_se(self) -> float:
        """The papers' standard error of the distance, which is biased: see :meth:`hj_conf_int`."""
        return self._distance_error()

    @checked_options
    def hj_conf_int(
        self, alpha: float = 0.05, *, method: str = "jackknife", maxlags: int | str | None = None
    ) -> tuple[float, float]:
        """Return an interval for the population distance. It holds the estimate.

        The options are those of :meth:`TwoPassResults.r2_conf_int`.
        """
        if wants_jackknife(method):
            return self._jackknife(maxlags).interval(alpha)
        return testing.normal_interval(self.hj_distance, self._distance_error(maxlags), alpha, 0.0)

    @checked_options
    def hj_test(
        self,
        *,
        dist: str = "chi2",
        maxlags: int | str | None = None,
        bootstrap: int | None = None,
        seed: Any = None,
        n_jobs: int | None = 1,
    ) -> HypothesisTest:
        """Test that the distance is 0, by T times its square: a weighted chi-square.

        ``dist="f"`` gives the finite-sample p-value, which allows for the estimated weight. The
        other options are those of :meth:`spec_test`.
        """
        name = f"Hansen-Jagannathan test (distance {self.hj_distance:.3f})"
        null = "the distance is 0: the SDF prices every asset"
        plan = Plan.of(bootstrap, seed, n_jobs)
        return self._model_test(name, null, dist, "returns", maxlags, plan)

    @checked_options
    def scaled_test(self, terms: Any = None) -> HypothesisTest:
        """Wald test that the SDF's coefficients do not vary with the conditioning variables.

        Parameters
        ----------
        terms : list of str, optional
            The scaled terms. By default, the formula's products and the conditioning variables in
            them (Kan and Robotti 2007, Table III). In a product, that variable is the one that is
            lagged, categorical or a dummy; or else the one that never stands alone; or else the
            one written after several factors, as z in ``(mkt + smb) * z``. Where none of those
            tells, as in ``mkt * z``, this is required.
        """
        note = None
        if terms is None:
            found = scaling(self.model._sample)
            terms, note = found.terms, f"Conditioning variables: {listing(found.variables, 12)}."
        terms = factor_list(terms, "terms", self.model._names)
        if not terms:
            raise ValueError('terms is empty. Name the scaled terms, as in ["z", "mkt:z"].')
        wald = self.wald_test(pd.DataFrame(np.eye(len(terms)), columns=terms), use_f=False)
        null = f"the coefficients on {', '.join(terms)} are 0"
        test = testing.chi2_test("Wald test of the scaled terms", null, wald.statistic, len(terms))
        return testing.with_note(test, note)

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
        line, jackknife = f"{name}: {self.hj_distance:.3f}", self._jackknife()
        if jackknife.figures is not None:
            line += f" ({self.hj_distance_corrected:.3f} without its bias)"
        if not self._fit.is_exact:
            line += f", std err {self.hj_se:.3f}"
        line += f", {jackknife.describe(check_alpha(alpha))}"
        tests: dict[str, Any] = {"HJ distance = 0": self.hj_test}
        if has_products(model.formula):
            tests["Scaled terms are 0"] = self.scaled_test
        facts = [("Payoffs", payoffs)]
        if self._fit.excess_only:
            facts.append(("SDF", "mean fixed at 1"))
        title = "Linear stochastic discount factor"
        return pricing_summary(self, title, facts, line, tests, "HJ distance = 0", alpha)
