"""Results of efficient GMM."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...aliases import CovType, Data, Dist, GMMMethod
from ...core.gmm.conditions import Conditions
from ...core.gmm.fit import ContinuouslyUpdated, GMMFit, Iterated, Stepped
from ...core.gmm.premium_form import PremiumConditions
from ...core.gmm.sdf_form import DiscountConditions
from ...core.gmm.search import NotConverged, Weighting
from ...core.linalg import Array
from ...core.threads import one_thread
from ...core.variance.influence import Variance
from ...errors import UnavailableError, check_alpha, checked_options, warn
from ...inference import pvalues
from ...inference.advice import gmm_errors_advice, j_test_advice
from ...inference.estimate import FitOptions, PricingDefinition, PricingEstimate
from ...inference.identification import LEVEL, doubts, is_checked
from ...inference.interfaces import Column, Figure, Record, Tests
from ...inference.lags import LagOptions
from ...inference.rank_test import rank_f_test
from ...inference.serial_dependence import SerialSource
from ...inference.sets.hypothesis import Pricing
from ...inference.table_rows import Statistic, f_test_row, pvalue_row
from ...inference.weak_cause import weak_cause
from ...report.hypothesis import HypothesisTest
from ...report.summary import Facts, Summary
from ..shared.model import AssetModel, options_of
from ..shared.pricing_errors import WithPricingErrors
from ..shared.rank_tests import RankTests
from ..shared.series_results import SeriesResults
from ..shared.summaries import run_tests
from .crosscheck import crosscheck

KINDS: tuple[CovType, ...] = ("correct", "misspec")
_J_NOTE = (
    "J is Hansen's weighted sum of squared pricing errors; a small p-value for it says that the "
    "model does not price every asset."
)
J = Statistic("j", "J", note=_J_NOTE, shown="always")
J_TEST = pvalue_row("j_test", "p(J = 0)", "J", _J_NOTE)
J_TEST_F = f_test_row(J_TEST)
_METHOD_NAMES = {"two_step": "two-step", "iterated": "iterated", "cue": "continuously updated"}
_WEAK_IDENTIFICATION = (
    "Weak identification: {}. GMM then tends to find a useless factor priced, and J loses its "
    "power, so trust neither. The Fieller sets of fi.twopass or fi.sdf stay valid."
)
# With fewer parameters than this, the search is many small products, and one BLAS thread serves.
_MIN_PARAMS_FOR_THREADS = 400
# An uncentred J can reach T. This floor on 1 - J / T keeps the centred statistic finite.
_MIN_CENTRING_DIVISOR = 1e-12


class GMMOptions(LagOptions):
    """The checked options of :meth:`GMM.fit`."""

    method: GMMMethod
    cov_type: CovType
    steps: int | None
    center: bool


def _search(weighting: Weighting, options: GMMOptions) -> GMMFit:
    """Return the fit by the chosen method, or raise NotConverged."""
    if options["method"] == "cue":
        # A weight that is singular from the start is the data's fault. Raise that error here, so
        # that it is not reported as a failed search.
        weighting.at(weighting.conditions.first)
        return ContinuouslyUpdated(weighting)
    if options["method"] == "iterated" and options["steps"] is None:
        return Iterated(weighting)
    return Stepped(weighting, options["steps"] or 1)


class GMMResults(SeriesResults, RankTests, WithPricingErrors, kind="gmm results"):
    """Results of :meth:`GMM.fit`, with statsmodels' interface.

    Attributes
    ----------
    params : Series
        The zero-beta rate ("Intercept") and the premia, or the SDF's coefficients.
    converged : bool
        Whether the search succeeded. If not, ``params`` are NaN, and errors and tests are refused.
    last_iterate : Series
        Where the search ended, whether or not that is an estimate.
    method, cov_type : str
    nobs, nassets, maxlags : int
    """

    _kinds = KINDS

    def __init__(
        self,
        model: AssetModel,
        definition: PricingDefinition,
        conditions: Conditions,
        long_run: Variance,
        options: GMMOptions,
    ) -> None:
        self._definition = definition
        self._conditions = conditions
        self._settings = options
        self.method = options["method"]
        self.cov_type = options["cov_type"]
        self._converged_fit: GMMFit | None = None
        self._failure = ""
        theta = self._estimate(long_run)
        self.converged = self._converged_fit is not None
        last_params = conditions.to_params @ theta
        super().__init__(model, last_params if self.converged else np.nan * last_params, options)
        self.last_iterate = self._labelled(last_params)
        self._use_lags(long_run)

    def _estimate(self, long_run: Variance) -> Array:
        """Run the search, keep its fit or warn of its failure, and return where it ended."""
        try:
            with self._thread_limit():
                weighting = Weighting(self._conditions, long_run, self._settings["center"])
                self._converged_fit = _search(weighting, self._settings)
        except NotConverged as error:
            self._failure = (
                f"The {_METHOD_NAMES[self.method]} GMM estimator did not converge: {error}. So "
                "there is no estimate. A weak factor or a badly wrong model does this: see "
                "rank_test(), and try another method or fewer assets."
            )
            warn(self._failure)
            return error.theta
        return self._converged_fit.theta

    def _thread_limit(self) -> AbstractContextManager[None]:
        return one_thread(len(self._conditions.first) < _MIN_PARAMS_FOR_THREADS)

    @property
    def _fit(self) -> GMMFit:
        """The estimate. Asking for it after a failed search raises the reason."""
        if self._converged_fit is None:
            raise UnavailableError(self._failure)
        return self._converged_fit

    @property
    def _pricing(self) -> Pricing:
        return self._definition.restriction(self._definition.fit)

    def _series(self, kind: str) -> Array:
        with self._thread_limit():
            return self._fit.influence(kind)

    def _covariance_of(self, kind: str) -> Array:
        if kind == "correct":
            return self._fit.true_model_variance / self.nobs
        return super()._covariance_of(kind)

    @property
    def betas(self) -> pd.DataFrame:
        """The betas that the premium form estimates along with the premia, N x K."""
        if not isinstance(self._conditions, PremiumConditions):
            raise UnavailableError("The SDF form estimates no betas. Use fi.factor_regression.")
        values = self._conditions.betas(self._fit.theta).T
        return pd.DataFrame(values, self._sample.assets, self._sample.factor_names)

    @property
    def pricing_errors(self) -> pd.Series:
        """The mean of each asset's pricing moment: its alpha, or ``mean(R y)`` less its cost."""
        errors = self._conditions.pricing_errors(self._fit.theta)
        return pd.Series(errors, self._sample.assets, name="error")

    @property
    def fittedvalues(self) -> pd.Series:
        """Each asset's expected return, or the SDF in each period."""
        return self.predict()

    def predict(self, exog: Data = None) -> pd.Series:
        """Return expected returns or the SDF: in the sample, or for new betas or data."""
        params = self._fit.params
        conditions = self._conditions
        if isinstance(conditions, PremiumConditions) and exog is None:
            costs = self._pricing.costs
            exog = self.betas if costs is None else self.betas.assign(Intercept=costs)
        values = self.model.predict(params, exog)
        if isinstance(conditions, DiscountConditions):
            return values - conditions.mean_shift(self._fit.theta)
        return values

    @property
    def _overidentifying_restrictions(self) -> int:
        return self.nassets - len(self._params)

    @checked_options
    def j_test(self, *, dist: Dist = "chi2") -> HypothesisTest:
        """Test that the model is true, by Hansen's J: T times the minimised criterion.

        ``dist="f"`` compares ``J (T - df) / (T df)`` with F(df, T - df), as Hotelling's test would,
        which allows for some of the error in the weight.
        """
        statistic = self._fit.statistic
        df = self._overidentifying_restrictions
        if df == 0:
            raise UnavailableError(
                f"With N = {self.nassets} assets and as many coefficients the fit is exact, and "
                "there is nothing to test. Use more assets."
            )
        name = "J test"
        null = "all pricing errors are 0"
        if pvalues.wants_f(dist):
            if not self._settings["center"]:  # Hotelling's statistic is the centred one
                statistic /= max(1 - statistic / self.nobs, _MIN_CENTRING_DIVISOR)
            df_denominator = self.nobs - df
            f_statistic = statistic * df_denominator / (self.nobs * df)
            test = pvalues.f_test(name, null, f_statistic, (df, df_denominator))
        else:
            test = pvalues.chi2_test(name, null, statistic, df)
        advice = j_test_advice(self.nobs, self.nassets, self._long_run)
        return pvalues.with_note(pvalues.with_note(test, advice), self._identification_note)

    def crosscheck(self) -> pd.DataFrame:
        """Return the estimates and the "correct" errors beside ``LinearFactorModelGMM``'s.

        linearmodels' optimiser is accurate to only a few digits, and takes seconds. The two J
        statistics are in the table's ``attrs``.
        """
        fit = self._fit
        errors = np.sqrt(self._covariance_of("correct").diagonal())
        model_options = options_of(self.model)
        return crosscheck(self._setup, model_options, fit, self._settings, fit.params, errors)

    @cached_property
    def _plain_rank_test(self) -> HypothesisTest:
        """The chi-square rank test, kept because its F form and ``_doubts`` both reuse it."""
        return self.rank_test()

    def _finite_sample_rank_test(self) -> HypothesisTest:
        df_resid = self.nobs - self._sample.nfactors - 1
        return rank_f_test(self._plain_rank_test, df_resid)

    @cached_property
    def _fixed_weight_estimate(self) -> PricingEstimate:
        """The fixed-weight fit with these lags, on which identification is judged."""
        options = FitOptions(
            cov_type="misspec",
            kappa=None,
            small_sample=False,
            maxlags=self._long_run.width,
            kernel=self._settings["kernel"],
            prewhiten=self._long_run.prewhiten,
        )
        return PricingEstimate(self._definition, options)

    @cached_property
    def _doubts(self) -> list[str]:
        """The reasons to doubt identification."""
        rank = None
        with suppress(UnavailableError):
            rank = self._finite_sample_rank_test()
        return doubts(self._fixed_weight_estimate, rank)

    @property
    def _identification_note(self) -> str:
        """The note on weak identification; empty if there is no doubt."""
        if not self._doubts:
            return ""
        return _WEAK_IDENTIFICATION.format(" and ".join(self._doubts))

    def _serial_source(self) -> SerialSource:
        # Lags change the weight too, so a new fit has other estimates and errors than these.
        name = "standard error, at these estimates,"
        return replace(super()._serial_source(), error_name=name, has_cosines=False)

    def _cautions(self) -> list[str]:
        has_j_test = self.converged and self._overidentifying_restrictions > 0
        is_rejected = has_j_test and self.j_test().pvalue <= LEVEL
        advice = gmm_errors_advice(self.method, self.cov_type, is_rejected, self.nobs, self.nassets)
        return super()._cautions() + advice

    @property
    def _return_terms(self) -> list[str]:
        return self._names if isinstance(self._conditions, PremiumConditions) else []

    def _choices(self) -> dict[str, str]:
        choices = {"Method": f"{_METHOD_NAMES[self.method]} GMM"}
        if self.model.form == "sdf":
            choices["Method"] += ", SDF form"
            choices["Payoffs"] = self._payoffs
        return super()._choices() | choices

    @property
    def _payoffs(self) -> str:
        """The kind of payoff that an SDF prices, in words."""
        _, description = self._definition.setting
        return description

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {
            J: lambda: self._fit.statistic,
            J_TEST: lambda: self.j_test().pvalue,
            J_TEST_F: lambda: self.j_test(dist="f").pvalue,
        }

    def _column(self) -> Column:
        column = super()._column()
        cautions = list(column.cautions)
        advice = j_test_advice(self.nobs, self.nassets, self._long_run)
        if advice:
            cautions.append(advice)
        return replace(
            column,
            doubts=lambda: self._doubts,
            weak_cause=lambda: weak_cause(self._fixed_weight_estimate).clause,
            is_identification_checked=lambda: is_checked(self._fixed_weight_estimate),
            cautions=cautions,
        )

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        tests: Tests = {"j_test": self.j_test, "j_test_f": partial(self.j_test, dist="f")}
        facts = {**record.facts, "converged": self.converged}
        return replace(record, facts=facts, tests={**tests, **record.tests})

    def _method_facts(self) -> list[tuple[str, str]]:
        """Return the summary's rows on the estimator and its moments."""
        options = options_of(self.model)
        method = _METHOD_NAMES[self.method]
        if self.method == "iterated" and self.converged:
            method += f", {self._fit.iterations} steps"
        facts = [("Method", method), ("Moments", str(self.model.nmoments))]
        if not self._settings["center"]:
            facts.append(("Weight", "uncentred"))
        if options["form"] == "sdf":
            facts.append(("Payoffs", self._payoffs))
            if self._pricing.costs is None:
                facts.append(("SDF", "1 + b'(f - mean)" if options["demean"] else "1 + b'f"))
        elif not self.model.intercept:
            facts.append(("Zero-beta rate", "fixed at 0"))
        return facts

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the estimates, the J test and the rank test.

        ``scale`` multiplies the estimates that are returns: 100 shows percent.
        """
        title = "GMM, " + ("SDF form" if self.model.form == "sdf" else "premium form")
        facts = Facts(self._facts(*self._method_facts()))
        alpha = check_alpha(alpha)
        rank_tests: Tests = {
            "Not identified (rank)": lambda: self._plain_rank_test,
            "Not identified (rank), finite-sample": self._finite_sample_rank_test,
        }
        if not self.converged:
            tests_table, _, notes = run_tests(rank_tests)
            return Summary(title, [facts, self._failure, tests_table, *notes])

        j_tests: Tests = {
            "Pricing errors are 0 (J)": self.j_test,
            "Pricing errors are 0 (J), finite-sample": partial(self.j_test, dist="f"),
        }
        tests_table, completed, notes = run_tests({**j_tests, **rank_tests})
        notes.append(self._identification_note)
        for label in j_tests:
            if label in completed:
                notes += completed[label].notes
        notes += self._serial_notes(scale)
        notes += self._cautions()
        distinct_notes = dict.fromkeys(notes)  # both forms of J carry the same notes
        estimates = self._estimates_table(alpha, scale)
        return Summary(title, [facts, estimates, tests_table, *distinct_notes])
