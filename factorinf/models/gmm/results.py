"""Results of efficient GMM."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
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
from ...inference.identification import LEVEL, doubts
from ...inference.interfaces import Column, Figure, Record, Tests
from ...inference.lags import LagOptions
from ...inference.serial_dependence import SerialSource
from ...inference.sets.hypothesis import Pricing
from ...inference.table_rows import Statistic
from ...report.hypothesis import HypothesisTest
from ...report.summary import Facts, Summary
from ..shared.model import AssetModel, options_of
from ..shared.pricing_errors import WithPricingErrors
from ..shared.rank_tests import RankTests
from ..shared.series_results import SeriesResults
from ..shared.summaries import run_tests
from .crosscheck import crosscheck

KINDS: tuple[CovType, ...] = ("correct", "misspec")
J = Statistic("j", "J", note="J is Hansen's test of the pricing errors.", shown="always")
J_TEST = Statistic("j_test", "p(J = 0)", "pvalue")
J_TEST_F = Statistic("j_test_f", "p(J = 0), F", "pvalue")
_METHODS = {"two_step": "two-step", "iterated": "iterated", "cue": "continuously updated"}
_WEAK = (
    "Weak identification: {}. GMM then tends to find a useless factor priced, and J loses its "
    "power, so trust neither. The Fieller sets of fi.twopass or fi.sdf stay valid."
)


class GMMOptions(LagOptions):
    method: GMMMethod
    cov_type: CovType
    steps: int | None
    center: bool


def _estimated(weighting: Weighting, options: GMMOptions) -> GMMFit:
    if options["method"] == "cue":
        weighting.at(weighting.conditions.first)  # a weight that never exists is the data's fault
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
        self._definition, self._conditions, self._settings = definition, conditions, options
        self.method, self.cov_type = options["method"], options["cov_type"]
        self._found: GMMFit | None = None
        try:
            with self._threads():
                self._found = _estimated(
                    Weighting(conditions, long_run, options["center"]), options
                )
            theta, self._failure = self._found.theta, ""
        except NotConverged as error:
            theta = error.theta
            self._failure = (
                f"The {_METHODS[self.method]} GMM estimator did not converge: {error}. So there is "
                "no estimate. A weak factor or a badly wrong model does this: see rank_test(), and "
                "try another method or fewer assets."
            )
            warn(self._failure)
        self.converged, last = self._found is not None, conditions.to_params @ theta
        super().__init__(model, last if self.converged else np.nan * last, options)
        self.last_iterate = self._labelled(last)
        self._use_lags(long_run)

    def _threads(self) -> AbstractContextManager[None]:
        return one_thread(len(self._conditions.first) < 400)

    @property
    def _fit(self) -> GMMFit:
        if self._found is None:
            raise UnavailableError(self._failure)
        return self._found

    @property
    def _pricing(self) -> Pricing:
        return self._definition.restriction(self._definition.fit)

    def _series(self, kind: str) -> Array:
        with self._threads():
            return self._fit.influence(kind)

    def _covariance_of(self, kind: str) -> Array:
        if kind == "correct":
            return self._fit.true_model_variance / self.nobs
        return super()._covariance_of(kind)

    @property
    def betas(self) -> pd.DataFrame:
        """The premium form's own estimates of the betas, N x K."""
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
        params, own = self._fit.params, self._conditions
        if isinstance(own, PremiumConditions) and exog is None:
            costs = self._pricing.costs
            exog = self.betas if costs is None else self.betas.assign(Intercept=costs)
        values = self.model.predict(params, exog)
        if isinstance(own, DiscountConditions):
            return values - own.mean_shift(self._fit.theta)
        return values

    @checked_options
    def j_test(self, *, dist: Dist = "chi2") -> HypothesisTest:
        """Test that the model is true, by Hansen's J: T times the minimised criterion.

        ``dist="f"`` compares ``J (T - df) / (T df)`` with F(df, T - df), as Hotelling's test would,
        which allows for some of the error in the weight.
        """
        statistic, count = self._fit.statistic, self.nassets - len(self._params)
        if not count:
            raise UnavailableError(
                f"With N = {self.nassets} assets and as many coefficients the fit is exact, and "
                "there is nothing to test. Use more assets."
            )
        words, as_f = ("J test", "all pricing errors are 0"), pvalues.wants_f(dist)
        test = pvalues.chi2_test(*words, statistic, count)
        if as_f:
            spare = self.nobs - count
            if not self._settings["center"]:  # Hotelling's statistic is the centred one
                statistic /= max(1 - statistic / self.nobs, 1e-12)
            test = pvalues.f_test(*words, statistic * spare / (self.nobs * count), (count, spare))
        advice = j_test_advice(self.nobs, self.nassets, self._long_run)
        return pvalues.with_note(pvalues.with_note(test, advice), self._weakness)

    def crosscheck(self) -> pd.DataFrame:
        """Return the estimates and the "correct" errors beside ``LinearFactorModelGMM``'s.

        Its optimiser gives a few digits, and takes seconds. The two J statistics are in ``attrs``.
        """
        ours = self._fit.params, np.sqrt(self._covariance_of("correct").diagonal())
        return crosscheck(self._setup, options_of(self.model), self._fit, self._settings, *ours)

    @cached_property
    def _doubts(self) -> list[str]:
        kernel, own = self._settings["kernel"], self._long_run
        lags = LagOptions(maxlags=own.width, kernel=kernel, prewhiten=own.prewhiten)
        options = FitOptions(cov_type="misspec", kappa=None, small_sample=False, **lags)
        return doubts(PricingEstimate(self._definition, options))

    @property
    def _weakness(self) -> str:
        return _WEAK.format(" and ".join(self._doubts)) if self._doubts else ""

    def _serial_source(self) -> SerialSource:
        # Lags change the weight too, so a new fit has other estimates and errors than these.
        name = "standard error, at these estimates,"
        return replace(super()._serial_source(), error_name=name, has_cosines=False)

    def _cautions(self) -> list[str]:
        count = self.nassets - len(self._params)
        is_rejected = self.converged and count > 0 and self.j_test().pvalue <= LEVEL
        own = gmm_errors_advice(self.method, self.cov_type, is_rejected, self.nobs, self.nassets)
        return super()._cautions() + own

    @property
    def _are_returns(self) -> bool:
        return isinstance(self._conditions, PremiumConditions)

    def _choices(self) -> dict[str, str]:
        own = {"Method": f"{_METHODS[self.method]} GMM"}
        if not self._are_returns:
            own = {"Method": f"{own['Method']}, SDF form", "Payoffs": self._definition.setting[1]}
        return super()._choices() | own

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {
            J: lambda: self._fit.statistic,
            J_TEST: lambda: self.j_test().pvalue,
            J_TEST_F: lambda: self.j_test(dist="f").pvalue,
        }

    def _column(self) -> Column:
        own = super()._column()
        advice = j_test_advice(self.nobs, self.nassets, self._long_run)
        cautions = [*own.cautions, *filter(None, [advice])]
        return replace(own, doubts=lambda: self._doubts, cautions=cautions)

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        tests: Tests = {"j_test": self.j_test, "j_test_f": partial(self.j_test, dist="f")}
        facts = {**record.facts, "converged": self.converged}
        return replace(record, facts=facts, tests={**tests, **record.tests})

    def _own_facts(self) -> list[tuple[str, str]]:
        options, method = options_of(self.model), _METHODS[self.method]
        if self.method == "iterated" and self.converged:
            method += f", {self._fit.iterations} steps"
        facts = [("Method", method), ("Moments", str(self.model.nmoments))]
        facts += [("Weight", "uncentred")] * (not self._settings["center"])
        if options["form"] == "sdf":
            facts.append(("Payoffs", self._definition.setting[1]))
            if self._pricing.costs is None:
                facts.append(("SDF", "1 + b'(f - mean)" if options["demean"] else "1 + b'f"))
        elif not self.model.intercept:
            facts.append(("Zero-beta rate", "fixed at 0"))
        return facts

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the estimates, the J test and the rank test.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        title = "GMM, " + ("SDF form" if self.model.form == "sdf" else "premium form")
        facts, alpha = Facts(self._facts(*self._own_facts())), check_alpha(alpha)
        ranks: Tests = {
            "Not identified (rank)": self.rank_test,
            "Not identified (rank), finite-sample": partial(self.rank_test, dist="f"),
        }
        if not self.converged:
            table, _, notes = run_tests(ranks)
            return Summary(title, [facts, self._failure, table, *notes])
        fits: Tests = {
            "Pricing errors are 0 (J)": self.j_test,
            "Pricing errors are 0 (J), finite-sample": partial(self.j_test, dist="f"),
        }
        table, done, notes = run_tests({**fits, **ranks})
        notes += [
            self._weakness,
            *(note for key in fits if key in done for note in done[key].notes),
        ]
        notes += [*self._serial_notes(scale), *self._cautions()]
        return Summary(
            title, [facts, self._estimates_table(alpha, scale), table, *dict.fromkeys(notes)]
        )
