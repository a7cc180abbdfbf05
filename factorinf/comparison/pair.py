"""Two comparable fits, and each test that can be run on them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import pair as statistics
from ..core.influence import Variance
from ..core.linalg import Array
from ..core.moments import Moments
from ..core.nesting import overlap
from ..core.pricing import PricingFit
from ..errors import UnavailableError, check_flag
from ..models import testing
from ..models.advice import bootstrap_advice
from ..models.explain import explained
from ..report.hypothesis import HypothesisTest
from ..resampling.batches import Draws, Plan
from ..resampling.schemes import resample_rows, resample_signs, rows_name, wild_name
from .footing import Footing
from .result import Comparison, conclude


class Pair:
    """Two models, refitted on factors rotated into what they share and what each adds."""

    def __init__(self, footing: Footing, first: Array, second: Array, impose_null: bool) -> None:
        self.footing, self.variance = footing, footing.variance
        self.impose_null = check_flag("impose_null", impose_null)
        spans = overlap(first, second)
        self.relation, self.shared = spans.relation, len(spans.common)
        self.samples = [footing.moments(spans.first), footing.moments(spans.second)]
        self.sample, self.estimator = footing.first.model._sample, footing.estimator
        with explained(self.sample):
            self.a, self.b = map(self.estimator.fit, self.samples)
        self.facts = footing.facts
        self._gap: dict[str, Any] = {}

    def _on_refits(self, statistic: Callable[[PricingFit, PricingFit], Array]) -> Any:
        def refit(first: Moments, second: Moments) -> Array:
            return statistic(self.estimator.fit(first), self.estimator.fit(second))

        return refit

    def _rows(self, statistic: Callable[[PricingFit, PricingFit], Array], plan: Plan) -> Draws:
        return resample_rows(self.samples, self._on_refits(statistic), self.variance.lags, plan)

    def same_sdf(self, form: str, plan: Plan | None) -> HypothesisTest:
        """The nested test, or step 1 for non-nested models."""
        shared, variance, kind, note = self.shared, self.variance, "misspec", None
        kappa = self.footing.true_model_kappa
        if kappa is not None and self.relation == "nested":
            variance, kind = Variance(kappa=kappa), "correct"
            note = (
                "As the fits do, this test assumes that both models are true and the data i.i.d. "
                f"elliptical, with kappa = {kappa:g} (Kan and Robotti 2007, eq. 47)."
            )
            self.facts = [*self.facts[:-2], ("Covariance", "correct model, elliptical")]
        sample = statistics.same_sdf(self.a, self.b, shared, variance, self.impose_null, kind)
        null = "the two models imply the same SDF"
        if self.relation == "nested":
            null = "the larger model's extra factors have zero prices of covariance risk"
        test = testing.restriction_test("Test of equal SDFs", null, sample, form)
        test = testing.with_note(test, note)
        if plan is None:
            return test

        def statistic(a: PricingFit, b: PricingFit) -> Array:
            drawn = statistics.same_sdf(a, b, shared, variance, False, kind)
            return testing.pivot(drawn.less(sample), form)

        draws, two_sided = self._rows(statistic, plan), sample.two_sided and form == "weighted"
        observed = testing.pivot(sample, form)
        return testing.with_draws(test, draws, rows_name(variance.lags), observed, two_sided)

    def both_correct(self, form: str, plan: Plan | None) -> HypothesisTest:
        variance, nobs = self.variance, self.sample.nobs
        count = self.a.degrees_of_freedom + self.b.degrees_of_freedom
        if count == 0:
            raise UnavailableError("Both models fit these few assets exactly. Use more assets.")
        if form == "wald" and count >= nobs:
            raise UnavailableError(
                f"The Wald test that both models are correct has {count} restrictions, so it needs "
                f'more than {count} periods, but T = {nobs}. Use test="weighted".'
            )
        sample = statistics.both_correct(self.a, self.b, variance)
        null = "both models price every asset"
        test = testing.restriction_test("Joint specification test", null, sample, form)
        if plan is None:
            # The advice matters only when this step may be what keeps the models from differing.
            rejects = "rarely" if form == "wald" and test.pvalue > 0.01 else None
            label = "asymptotic test that both are correct"
            return testing.with_note(
                test, bootstrap_advice(nobs, self.sample.nassets, label, rejects)
            )

        def statistic(a: PricingFit, b: PricingFit) -> Array:
            return testing.pivot(statistics.both_correct(a, b, variance), form)

        means = [self.a.fitted_means, self.b.fitted_means]
        draws = resample_signs(self.samples, means, self._on_refits(statistic), variance.lags, plan)
        observed = testing.pivot(sample, form)
        return testing.with_draws(
            test, draws, wild_name(variance.lags), observed, form == "weighted"
        )

    def equal_fit(self, form: str, plan: Plan | None) -> HypothesisTest:
        variance = self.variance
        gap, error = statistics.fit_gap(self.a, self.b, variance, self.impose_null)
        null = "the two models fit equally well, and both are wrong"
        exact = self.a.is_exact and self.b.is_exact
        test = testing.normal_test("Test of equal fit", null, gap, 0.0 if exact else error)
        # An interval is for any difference, so it never imposes the null.
        if self.impose_null:
            error = statistics.fit_gap(self.a, self.b, variance, impose_null=False)[1]
        # The fits themselves have the same measures as ours, and keep their refits for other pairs.
        ours, theirs = self.footing.fits.values()
        jackknife = ours._jackknife_against(theirs, variance.lags)
        self._gap = {"_error": float(error), "_jackknife": jackknife}
        if plan is None:
            return test

        def statistic(a: PricingFit, b: PricingFit) -> Array:
            drawn, spread = statistics.fit_gap(a, b, variance, impose_null=False)
            return np.abs(drawn - gap) / spread

        draws = self._rows(statistic, plan)
        self._gap["_ratios"] = draws.values
        return testing.with_draws(test, draws, rows_name(variance.lags), abs(test.statistic))

    def run(self, steps: list[str], form: str, plan: Plan | None, alpha: float) -> Comparison:
        """Run the named steps; identical models need none."""
        tests = {"nested": self.same_sdf, "same_sdf": self.same_sdf}
        tests |= {"both_correct": self.both_correct, "equal_fit": self.equal_fit}
        identical, first = self.relation == "identical", self.footing.first
        if hasattr(type(first), "rsquared"):
            _ = first.rsquared  # refuses assets whose means do not differ
        with explained(self.sample):
            done = {} if identical else {step: tests[step](form, plan) for step in steps}
        measures = float(self.a.measure), float((self.a if identical else self.b).measure)
        models = [
            (f"Model {letter}", fit.model.formula or " + ".join(fit.model._sample.factor_names))
            for letter, fit in zip("AB", self.footing.fits.values())
        ]
        larger = "AB"[self.b.data.nfactors > self.shared]
        return conclude(
            done,
            difference=measures[0] - measures[1],
            relation=self.relation,
            measures=measures,
            alpha=alpha,
            nobs=self.sample.nobs,
            details={"larger": larger} if self.relation == "nested" else {},
            _measure=first._measure_name,
            _setting=[*models, *self.facts],
            **self._gap,
        )
