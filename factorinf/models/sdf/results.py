"""Results of a linear SDF."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from ...aliases import CovType, Data, Dist, IntervalMethod, Lags, Names, Seed
from ...core.estimators.sdf import SDFFit
from ...core.linalg import Array
from ...data.samples.scaled_terms import has_products, scaling
from ...errors import UnavailableError, check_alpha, checked_options, listing
from ...inference import pvalues, table_rows
from ...inference.agreement import disagreements
from ...inference.fit_intervals import wants_jackknife
from ...inference.interfaces import Figure, Population, Record
from ...inference.sets.hypothesis import factor_list
from ...inference.specification import weighted_test
from ...inference.table_rows import Statistic
from ...report.hypothesis import HypothesisTest
from ...report.summary import Summary
from ...resampling.batches import Plan
from ..shared.pricing_results import PricingResults
from ..shared.pricing_summary import pricing_summary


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

    _method = "SDF"
    _fit: SDFFit

    @property
    def sdf(self) -> pd.Series:
        """The fitted SDF in each period."""
        return self.predict()

    @property
    def fittedvalues(self) -> pd.Series:
        """The fitted SDF, under statsmodels' name."""
        return self.predict()

    def predict(self, exog: Data = None, transform: bool = True) -> pd.Series:
        """Return the SDF, in the sample or for new data, which go through the formula."""
        return self.model.predict(self._params, exog, transform)

    @property
    def hj_distance(self) -> float:
        """The Hansen-Jagannathan distance: the largest pricing error of a unit-norm payoff."""
        return self._estimate.reported

    @property
    def hj_distance_corrected(self) -> float:
        """The distance without its upward bias: the root of the jackknifed square, if positive."""
        return float(np.sqrt(max(self._estimate.jackknife().ratio.corrected, 0.0)))

    def _distance_error(self, maxlags: Lags | None = None) -> float:
        if self._fit.is_exact:
            raise UnavailableError("The distance is 0, where it has no standard error.")
        return self._estimate.measure_error(maxlags) / (2 * self.hj_distance)

    @property
    def hj_se(self) -> float:
        """The papers' standard error of the distance, which is biased: see :meth:`hj_conf_int`."""
        return self._distance_error()

    @checked_options
    def hj_conf_int(
        self,
        alpha: float = 0.05,
        *,
        method: IntervalMethod = "jackknife",
        maxlags: Lags | None = None,
    ) -> tuple[float, float]:
        """Return an interval for the population distance. It holds the estimate.

        The options are those of :meth:`TwoPassResults.r2_conf_int`, but for "inversion".
        """
        if wants_jackknife(method):
            return self._estimate.jackknife(maxlags).interval(alpha)
        error = self._distance_error(maxlags)
        cosines = self._estimate.variance(maxlags).cosines
        return pvalues.normal_interval(self.hj_distance, error, alpha, 0.0, cosines=cosines)

    @checked_options
    def hj_test(
        self,
        *,
        dist: Dist = "chi2",
        maxlags: Lags | None = None,
        bootstrap: int | None = None,
        seed: Seed = None,
        n_jobs: int | None = 1,
    ) -> HypothesisTest:
        """Test that the distance is 0, by T times its square: a weighted chi-square.

        ``dist="f"`` gives the finite-sample p-value, which allows for the estimated weight. The
        other options are those of :meth:`spec_test`.
        """
        name = f"Hansen-Jagannathan test (distance {self.hj_distance:.3f})"
        null = "the distance is 0: the SDF prices every asset"
        plan = Plan.of(bootstrap, seed, n_jobs)
        return weighted_test(self._estimate, (name, null), dist, "returns", maxlags, plan)

    @checked_options
    def scaled_test(self, terms: Names = None) -> HypothesisTest:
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
            found = scaling(self._sample)
            terms, note = found.terms, f"Conditioning variables: {listing(found.variables, 12)}."
        terms = factor_list(terms, "terms", self._names)
        if not terms:
            raise ValueError('terms is empty. Name the scaled terms, as in ["z", "mkt:z"].')
        wald = self.wald_test(pd.DataFrame(np.eye(len(terms)), columns=terms), use_f=False)
        null = f"the coefficients on {', '.join(terms)} are 0"
        test = pvalues.wald_test(
            "Wald test of the scaled terms",
            null,
            wald.statistic,
            len(terms),
            self._long_run.cosines,
        )
        return pvalues.with_note(test, note)

    def _means(self) -> tuple[Array, Array]:
        costs = 0 if self._fit.estimator.costs is None else self._fit.estimator.costs
        realised, fitted = super()._means()
        return realised - costs, fitted - costs

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        found = super()._statistics()
        if has_products(self._setup.given):
            robust: CovType = "elliptical" if self.cov_type == "elliptical" else "misspec"
            test = cache(lambda kind: self.get_robustcov_results(kind).scaled_test())
            found[table_rows.SCALED_WALD_CORRECT] = lambda: test("correct").statistic
            found[table_rows.SCALED_TEST_CORRECT] = lambda: test("correct").pvalue
            found[table_rows.SCALED_WALD] = lambda: test(robust).statistic
            found[table_rows.SCALED_TEST] = lambda: test(robust).pvalue
        return found | {
            table_rows.HJ_CONF_INT_NORMAL: lambda: self.hj_conf_int(method="normal"),
            table_rows.HJ_DISTANCE: lambda: self.hj_distance,
            table_rows.HJ_SE: lambda: self.hj_se,
            table_rows.HJ_CONF_INT: lambda: self._estimate.jackknife().ends(0.05),
            table_rows.HJ_TEST: lambda: self.hj_test().pvalue,
            table_rows.HJ_TEST_F: lambda: self.hj_test(dist="f").pvalue,
        }

    def _interval_notes(self, shown: Mapping[Statistic, float]) -> list[str]:
        if table_rows.HJ_CONF_INT not in shown:
            return []
        others = (table_rows.HJ_TEST, table_rows.SPEC_TEST, table_rows.SPEC_TEST_F)
        return disagreements(
            self._estimate,
            0.05,
            true_model_pvalue=shown.get(table_rows.HJ_TEST_F),
            other_true_model_pvalues=[shown[row] for row in others if row in shown],
        )

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        return replace(
            record,
            figures={
                "hj_distance": lambda: self.hj_distance,
                "hj_distance_corrected": lambda: self.hj_distance_corrected,
                "hj_se": lambda: self.hj_se,
                "hj_conf_int": lambda: self._estimate.jackknife().ends(alpha),
            },
            tests={
                "hj_test": self.hj_test,
                "hj_test_f": partial(self.hj_test, dist="f"),
                **record.tests,
            },
        )

    def _population(self) -> Population:
        costs = self._fit.estimator.costs
        is_net = costs is not None and self.model.payoff == "net"
        added = costs if costs is not None and is_net else 0.0
        return replace(super()._population(), added=added, means_at=self._fit.means_at)

    @property
    def _are_returns(self) -> bool:
        return False

    def _choices(self) -> dict[str, str]:
        own = {"Payoffs": self._estimate.definition.setting[1]}
        return (
            super()._choices() | own | ({"Distance": "modified"} if self._fit.excess_only else {})
        )

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the sample, the coefficients, the distance and the tests.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        model = self.model
        payoffs = model.payoff + (", with rf" if self._setup.given.riskless is not None else "")
        name = "Modified HJ distance" if self._fit.excess_only else "HJ distance"
        line, jackknife = f"{name}: {self.hj_distance:.3f}", self._estimate.jackknife()
        if jackknife.found is not None:
            line += f" ({self.hj_distance_corrected:.3f} without its bias)"
        if not self._fit.is_exact:
            line += f", std err {self.hj_se:.3f}"
        line += f", {jackknife.describe(check_alpha(alpha))}"
        tests: dict[str, Callable[[], HypothesisTest]] = {"HJ distance = 0": self.hj_test}
        if has_products(self._setup.given):
            tests["Scaled terms are 0"] = self.scaled_test
        facts = [("Payoffs", payoffs)]
        if self._fit.excess_only:
            facts.append(("SDF", "mean fixed at 1"))
        title, estimates = "Linear stochastic discount factor", self._estimates_table(alpha, scale)
        report = pricing_summary(
            self._estimate, title, facts, estimates, line, tests, "HJ distance = 0", alpha, scale
        )
        return Summary(title, [*report.parts, *self._serial_notes(scale), *self._cautions()])
