"""Results of efficient GMM."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ...aliases import CovType, Data, Dist, GMMMethod, Lags
from ...core.estimators.sdf import SDFEstimator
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
from ...inference.advice import gmm_errors_advice, gmm_lags_advice, j_test_advice
from ...inference.estimate import FitOptions, PricingDefinition, PricingEstimate
from ...inference.identification import doubts, is_checked
from ...inference.interfaces import Column, Figure, Record, Tests, column_of
from ...inference.lags import LagOptions
from ...inference.serial_dependence import SerialSource
from ...inference.sets.hypothesis import Pricing
from ...inference.standard_questions import DOUBTFUL, is_it_identified, weak_identification_note
from ...inference.table_rows import Statistic, f_test_row, pvalue_row
from ...inference.weak_cause import weak_cause
from ...report.hypothesis import HypothesisTest
from ...report.questions import POSSIBLY, Answer, answers_table, ask
from ...report.summary import Facts, Summary
from ..shared.choices import definition_choices
from ..shared.covariance_kinds import says_change_of_kind
from ..shared.model import AssetModel, options_of
from ..shared.pricing_errors import WithPricingErrors
from ..shared.pricing_plot import WithPricingPlot
from ..shared.rank_tests import RankTests
from ..shared.series_results import SeriesResults
from ..shared.traded_note import traded_note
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
_WITH_A_WEAK_FACTOR = (
    "GMM tends to find a useless factor priced, and the J test can then pass a wrong model."
)
_WHAT_PREMIA_ARE = (
    "The estimates are risk premia: the mean return that a beta of 1 on each factor earns."
)
_WHAT_COEFFICIENTS_ARE = (
    "The estimates are the coefficients of the stochastic discount factor (SDF). A factor's "
    "coefficient is 0 if it adds nothing to the other factors in pricing these assets."
)
_WHAT_J_IS = (
    "The J test asks whether the pricing errors, taken together, are larger than chance would "
    "make them."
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


class GMMResults(SeriesResults, RankTests, WithPricingErrors, WithPricingPlot, kind="gmm results"):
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
                "there is no estimate. The usual cause is a weak factor, which rank_test() checks "
                "for, or a badly wrong model. Try another method, or fewer assets."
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

    def _covariance_of(self, kind: str, long_run: Variance) -> Array:
        # The textbook formula needs the weight's own lags. With others it becomes a sandwich.
        if kind == "correct" and long_run == self._long_run:
            return self._fit.true_model_variance / self.nobs
        return super()._covariance_of(kind, long_run)

    @says_change_of_kind
    def get_robustcov_results(self, cov_type: CovType = "misspec", **options: Any) -> GMMResults:
        """Return a new fit with another covariance. The ``options`` not given stay as they are.

        Without ``cov_type`` the kind is "misspec", with a warning if the fit has another. Other
        lags change the weight, and so the estimates too, with a warning.
        """
        results = super().get_robustcov_results(cov_type, **options)
        if column_of(results).long_run != self._long_run:
            warn(
                "GMM's lags are part of its weighting matrix, so the new results have other "
                "estimates too. robust_cov(maxlags=...) keeps the estimates as they are."
            )
        return results

    @property
    def betas(self) -> pd.DataFrame:
        """The betas that the premium form estimates along with the premia, N x K."""
        if not isinstance(self._conditions, PremiumConditions):
            raise UnavailableError("The SDF form estimates no betas. Use fi.factor_regression.")
        values = self._conditions.betas(self._fit.theta).T
        return pd.DataFrame(values, self._sample.assets, self._sample.factor_names)

    @property
    def pricing_errors(self) -> pd.Series:
        """Each asset's mean return less its fitted one; for an SDF y, ``mean(R y)`` less cost."""
        if isinstance(self._conditions, DiscountConditions):
            return self.pricing_moments.rename("error")
        return (self._sample.moments.returns.mean - self.predict()).rename("error")

    @property
    def pricing_moments(self) -> pd.Series:
        """The mean of each asset's pricing moment, which is linearmodels' alpha.

        For an SDF these are the pricing errors. The premium form also estimates the factors' means,
        and its moments measure the factors from those estimates and not from the sample means.
        """
        means = self._conditions.pricing_errors(self._fit.theta)
        return pd.Series(means, self._sample.assets, name="moment")

    def _means(self) -> tuple[Array, Array]:
        realised = self._sample.moments.returns.mean
        errors = self.pricing_errors.to_numpy()
        estimator = self._definition.estimator
        if not isinstance(estimator, SDFEstimator):
            return realised, realised - errors
        if estimator.costs is not None:
            realised = realised - estimator.costs  # a return is a payoff less its cost
        return realised, realised - errors / self.predict().mean()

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
        test = self._j_test(dist)
        is_f_form = pvalues.wants_f(dist)
        advice = j_test_advice(self.nobs, self.nassets, self._long_run, is_f_form=is_f_form)
        return pvalues.with_note(pvalues.with_note(test, advice), self._identification_note)

    @checked_options
    def spec_test(self, dist: Dist = "chi2", *, maxlags: Lags | None = None) -> HypothesisTest:
        """Test that every pricing error is 0. This is :meth:`j_test`, under every model's name.

        J needs the lags of the fit's own weight, so any other ``maxlags`` is refused.
        """
        if maxlags is not None and maxlags not in (self.maxlags, self._settings["maxlags"]):
            raise ValueError(
                "The J test needs the lags of the weighting matrix that gave the estimates. For "
                f"other lags, fit again: model.fit(maxlags={maxlags!r}).spec_test()."
            )
        return self.j_test(dist=dist)

    def _j_test(self, dist: Dist) -> HypothesisTest:
        """Return the J test without its notes."""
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
            return pvalues.f_test(name, null, f_statistic, (df, df_denominator))
        return pvalues.chi2_test(name, null, statistic, df)

    def crosscheck(self) -> pd.DataFrame:
        """Return the estimates and the "correct" errors beside ``LinearFactorModelGMM``'s.

        linearmodels' optimiser is accurate to only a few digits, and takes seconds. The two J
        statistics are in the table's ``attrs``. For a continuously updated fit they differ under
        linearmodels 6.0 and earlier, which compute J with the first step's weight.
        """
        fit = self._fit
        errors = np.sqrt(self._covariance_of("correct", self._long_run).diagonal())
        model_options = options_of(self.model)
        return crosscheck(self._setup, model_options, fit, self._settings, fit.params, errors)

    @cached_property
    def _fixed_weight_estimate(self) -> PricingEstimate:
        """The two-pass or SDF fit with these lags, on which identification is judged."""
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
    def _is_identified(self) -> Answer:
        answer = is_it_identified(self._fixed_weight_estimate)
        if answer.test is None and not answer.why_not_tested:
            # The Fieller sets gave the answer, and these results have no conf_set to show them.
            return replace(answer, test_name=f"Fieller sets of {self._fixed_weight_call}")
        return answer

    @property
    def _fixed_weight_call(self) -> str:
        return "fi.sdf" if self.model.form == "sdf" else "fi.twopass"

    @cached_property
    def _identification_note(self) -> str:
        """The note that names the cause of weak identification; empty if there is no doubt."""
        if self._is_identified.words != DOUBTFUL:
            return ""
        estimate = self._fixed_weight_estimate
        note = weak_identification_note(estimate, sets_from=self._fixed_weight_call)
        return f"{note} {_WITH_A_WEAK_FACTOR}"

    def _is_true(self) -> Answer:
        """Ask whether the model prices every asset, by the form of J that keeps its level best."""
        return ask(
            "Does the model price every asset?",
            'j_test(dist="f")',
            partial(self._j_test, "f"),
            if_rejected="no",
            otherwise=POSSIBLY,
        )

    def _serial_source(self) -> SerialSource:
        # Lags change the weight too, so a new fit has other estimates and errors than these.
        name = "standard error, at these estimates,"
        return replace(super()._serial_source(), error_name=name, has_cosines=False)

    def _interval_cautions(self) -> list[str]:
        """Return the cautions on the standard errors."""
        is_rejected = self._is_true().words == "no"
        on_lags = gmm_lags_advice(self.nobs, self.model.nmoments, self._long_run)
        on_method = gmm_errors_advice(
            self.method, self.cov_type, is_rejected, self.nobs, self.nassets
        )
        if on_lags and self.method == "iterated" and self.cov_type == "misspec":
            on_method = []  # its figures are for a weight without lags, and would be too hopeful
        return super()._cautions() + on_lags + on_method

    def _j_cautions(self, *, is_f_form: bool) -> list[str]:
        """Return any caution on one form of the J test; none if there is nothing to test."""
        advice = j_test_advice(self.nobs, self.nassets, self._long_run, is_f_form=is_f_form)
        return [advice] if advice and self._overidentifying_restrictions else []

    def _cautions(self) -> list[str]:
        # Tables and the command show both forms of J, and the chi-square's note speaks of both.
        return self._interval_cautions() + self._j_cautions(is_f_form=False)

    @property
    def _estimates_premia(self) -> bool:
        return isinstance(self._conditions, PremiumConditions)

    @property
    def _return_terms(self) -> list[str]:
        return self._names if self._estimates_premia else []

    def _choices(self) -> dict[str, str]:
        method = f"{_METHOD_NAMES[self.method]} GMM"
        steps = self._settings["steps"]
        if steps is not None:
            method += f", stopped after step {steps}"
        if self.model.form == "sdf":
            method += ", SDF form"
        return super()._choices() | {"Method": method} | self._model_choices()

    def _model_choices(self) -> dict[str, str]:
        """Return the facts on the moments and the weight, for a table and for the summary."""
        choices = {}
        if not self._settings["center"]:
            choices["Moments in the weight"] = "not centred"
        estimator = self._definition.estimator
        if isinstance(estimator, SDFEstimator):
            choices["Payoffs"] = self._payoffs
            if estimator.costs is None:
                is_demeaned = options_of(self.model)["demean"]
                choices["Factors in the SDF"] = "demeaned" if is_demeaned else "not demeaned"
        return choices | definition_choices(self._definition)

    @property
    def _payoffs(self) -> str:
        """The kind of payoff that an SDF prices, in words."""
        _, description = self._definition.setting
        return description

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {
            J: lambda: self._fit.statistic,
            J_TEST: lambda: self._j_test("chi2").pvalue,
            J_TEST_F: lambda: self._j_test("f").pvalue,
        }

    def _column(self) -> Column:
        return replace(
            super()._column(),
            doubts=lambda: doubts(self._fixed_weight_estimate, self._is_identified.test),
            weak_cause=lambda: weak_cause(self._fixed_weight_estimate).clause,
            is_identification_checked=lambda: is_checked(self._fixed_weight_estimate),
        )

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        tests: Tests = {"j_test": self.j_test, "j_test_f": partial(self.j_test, dist="f")}
        facts = {**record.facts, "converged": self.converged}
        return replace(record, facts=facts, tests={**tests, **record.tests})

    def _method_facts(self) -> list[tuple[str, str]]:
        """Return the summary's rows on the estimator and its moments."""
        method = _METHOD_NAMES[self.method]
        if self.method == "iterated" and self.converged:
            steps = self._fit.iterations
            method += ", 1 step" if steps == 1 else f", {steps} steps"
        facts = [("Method", method), ("Moments", str(self.model.nmoments))]
        return [*facts, *self._model_choices().items()]

    def _traded_note(self, scale: float) -> str:
        """Return the remark on traded factors' premia, if there are premia to be trusted."""
        if not self._estimates_premia or self._identification_note:
            return ""
        premia = self._params[-self._sample.nfactors :]
        gap_errors = self._gap_errors("misspec")
        return traded_note(self._sample, premia, gap_errors, self._long_run, scale)

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the estimates, and what the J test and the rank test say in words.

        ``scale`` multiplies the estimates that are returns: 100 shows percent.
        """
        title = "GMM, " + ("SDF form" if self.model.form == "sdf" else "premium form")
        facts = Facts(self._facts(*self._method_facts()))
        alpha = check_alpha(alpha)
        if not self.converged:
            answers = answers_table([self._is_identified])
            return Summary(title, [facts, self._failure, answers, self._identification_note])

        explanation = _WHAT_PREMIA_ARE if self._estimates_premia else _WHAT_COEFFICIENTS_ARE
        if self._estimates_premia and self.model.intercept:
            explanation += " The intercept is the zero-beta rate."
        is_true = self._is_true()
        if is_true.test is not None:
            explanation += f" {_WHAT_J_IS}"
        return Summary(
            title,
            [
                facts,
                self._estimates_table(alpha, scale),
                explanation,
                answers_table([is_true, self._is_identified]),
                self._identification_note,
                *self._j_cautions(is_f_form=True),
                self._traded_note(scale),
                *self._serial_notes(scale),
                *self._interval_cautions(),
                f"For more checks, fit this model with {self._fixed_weight_call} and call "
                "diagnose().",
            ],
        )
