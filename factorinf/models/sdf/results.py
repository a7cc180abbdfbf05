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
from ...report.questions import NOT_SHOWN, ask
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
        The number of periods T, and of assets N. N counts the riskless asset if ``rf`` added it.
    cov_type : str
        The kind of covariance in use.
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
        """The distance without its upward bias.

        It is the square root of the jackknife's estimate of the squared distance, or 0 if that
        estimate is negative.
        """
        return float(np.sqrt(max(self._estimate.jackknife().ratio.corrected, 0.0)))

    def _distance_error(self, maxlags: Lags | None = None) -> float:
        """Return the standard error of the distance, from that of its square (delta method)."""
        if self._fit.is_exact:
            raise UnavailableError("The distance is 0, where it has no standard error.")
        return self._estimate.measure_error(maxlags) / (2 * self.hj_distance)

    @property
    def hj_se(self) -> float:
        """The asymptotic standard error of the distance.

        The sample distance is biased, so use :meth:`hj_conf_int` for an interval.
        """
        return self._distance_error()

    @checked_options
    def hj_conf_int(
        self,
        alpha: float = 0.05,
        *,
        method: IntervalMethod = "jackknife",
        maxlags: Lags | None = None,
    ) -> tuple[float, float]:
        """Return an interval for the population distance. It contains the estimate.

        The options are those of :meth:`TwoPassResults.r2_conf_int`, except that there is no
        "inversion" method.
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
        """Test that the distance is 0. The statistic, T times its square, is a weighted chi-square.

        ``dist="f"`` gives the finite-sample p-value, which allows for the estimated weight. That
        form is this package's own; it is derived for normal data and checked by simulation. The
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
            rules decides, as in ``mkt * z``, ``terms`` is required.
        """
        note = None
        if terms is None:
            scaled = scaling(self._sample)
            terms = scaled.terms
            note = f"Conditioning variables: {listing(scaled.variables, 12)}."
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
        """Return the realised and the fitted mean returns: the mean payoffs less their costs."""
        costs = 0 if self._fit.estimator.costs is None else self._fit.estimator.costs
        realised, fitted = super()._means()
        return realised - costs, fitted - costs

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        statistics = super()._statistics()
        if has_products(self._setup.user_sample):
            statistics |= self._scaled_term_statistics()
        return statistics | {
            table_rows.HJ_CONF_INT_NORMAL: lambda: self.hj_conf_int(method="normal"),
            table_rows.HJ_DISTANCE: lambda: self.hj_distance,
            table_rows.HJ_SE: lambda: self.hj_se,
            table_rows.HJ_CONF_INT: lambda: self._estimate.jackknife().ends(0.05),
            table_rows.HJ_TEST: lambda: self.hj_test().pvalue,
            table_rows.HJ_TEST_F: lambda: self.hj_test(dist="f").pvalue,
        }

    def _scaled_term_statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        """Return the rows for the test of the scaled terms, with and without a true model."""
        robust_kind: CovType = "elliptical" if self.cov_type == "elliptical" else "misspec"

        @cache
        def test(kind: CovType) -> HypothesisTest:
            return self.get_robustcov_results(kind).scaled_test()

        return {
            table_rows.SCALED_WALD_CORRECT: lambda: test("correct").statistic,
            table_rows.SCALED_TEST_CORRECT: lambda: test("correct").pvalue,
            table_rows.SCALED_WALD: lambda: test(robust_kind).statistic,
            table_rows.SCALED_TEST: lambda: test(robust_kind).pvalue,
        }

    def _interval_notes(self, shown: Mapping[Statistic, float]) -> list[str]:
        if table_rows.HJ_CONF_INT not in shown:
            return []
        other_tests = (table_rows.HJ_TEST, table_rows.SPEC_TEST, table_rows.SPEC_TEST_F)
        return disagreements(
            self._estimate,
            0.05,
            true_model_pvalue=shown.get(table_rows.HJ_TEST_F),
            other_true_model_pvalues=[shown[row] for row in other_tests if row in shown],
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
        added: Array | float = 0.0
        if costs is not None and self.model.payoff == "net":
            added = costs  # each payoff is its cost plus its net return
        return replace(super()._population(), added=added, means_at=self._fit.means_at)

    @property
    def _return_terms(self) -> list[str]:
        return []

    def _choices(self) -> dict[str, str]:
        _, payoffs = self._estimate.definition.setting
        choices = super()._choices() | {"Payoffs": payoffs}
        if self._fit.excess_only:
            choices["Distance"] = "modified"
        return choices

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the sample, the coefficients, the distance and the tests.

        ``scale`` multiplies only returns, so it leaves these estimates as they are.
        """
        fit_line = self._distance_line(alpha)
        answers = []
        if has_products(self._setup.user_sample):
            question = "Do the scaled terms matter?"
            answers.append(
                ask(
                    question,
                    "scaled_test()",
                    self.scaled_test,
                    if_rejected="yes",
                    otherwise=NOT_SHOWN,
                )
            )
        return pricing_summary(
            self._estimate,
            title="Linear stochastic discount factor",
            facts=self._model_facts(),
            estimates=self._estimates_table(alpha, scale),
            fit_line=fit_line,
            alpha=alpha,
            scale=self._term_scales(scale),
            other_answers=answers,
            notes=[*self._serial_notes(scale), *self._cautions()],
        )

    def _model_facts(self) -> list[tuple[str, str]]:
        payoffs = self.model.payoff
        if self._setup.user_sample.riskless is not None:
            payoffs += ", with rf"
        facts = [("Payoffs", payoffs)]
        if self._fit.excess_only:
            facts.append(("SDF", "mean fixed at 1"))
        return facts

    def _distance_line(self, alpha: float) -> str:
        """Return the summary's line with the distance, what it means, and its interval."""
        if self._fit.excess_only:
            name, size = "Modified Hansen-Jagannathan (HJ) distance", "standard deviation"
        else:
            name, size = "Hansen-Jagannathan (HJ) distance", "second moment"
        line = (
            f"{name}, the largest pricing error of any portfolio whose payoff has a {size} of 1: "
            f"{self.hj_distance:.3f}"
        )
        jackknife = self._estimate.jackknife()
        if jackknife.ratio_or_none is not None:
            line += f" ({self.hj_distance_corrected:.3f} once corrected for bias)"
        return f"{line}; {jackknife.describe(check_alpha(alpha)).rstrip('.')}."
