"""Two pricing models, compared on R2 or on the Hansen-Jagannathan distance."""

from __future__ import annotations

from collections.abc import Sequence

from ...aliases import Form
from ...core.estimators.pricing_fit import PricingFit
from ...core.hypotheses.model_comparison import (
    both_correct,
    both_correct_by_cosines,
    fit_gap,
    same_sdf,
)
from ...core.hypotheses.nesting import overlap
from ...core.hypotheses.restriction import Restriction
from ...core.linalg import Array
from ...core.moments import Moments
from ...core.variance.influence import Variance
from ...errors import UnavailableError, check_flag
from ...inference import pvalues
from ...inference.advice import bootstrap_advice
from ...inference.fit_intervals import Jackknife
from ...inference.singular_errors import explained
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Plan
from ...resampling.schemes import resample_signs, wild_bootstrap_name
from ..footing import Footing
from .steps import Pair

_WORDS = {
    "nested": (
        "Test of equal SDFs",
        "the larger model's extra factors have zero prices of covariance risk",
    ),
    "same_sdf": ("Test of equal SDFs", "the two models imply the same SDF"),
    "equal_fit": ("Test of equal fit", "the two models fit equally well, and both are wrong"),
}
_SUMMED = (
    "Cosine errors cannot give a Wald test that both models are correct. That step tests the sum "
    "of the two models' squared pricing errors instead."
)


class PricingPair(Pair):
    """Two models on one footing, with the factors ``first`` and ``second``."""

    words = _WORDS

    def __init__(self, footing: Footing, first: Array, second: Array, impose_null: bool) -> None:
        spans = overlap(first, second)
        super().__init__(spans)
        self.impose_null = check_flag("impose_null", impose_null)
        self.footing, self.variance, self.estimator = footing, footing.variance, footing.estimator
        self.sample, self.measure = footing.first.sample, footing.first.measure
        self.samples = [footing.moments(spans.first), footing.moments(spans.second)]
        with explained(self.sample):
            self.a, self.b = map(self.estimator.fit, self.samples)
        footing.first.check_measure()
        other = self.a if self.relation == "identical" else self.b
        self.measures = float(self.a.measure), float(other.measure)
        self.facts = [
            (f"Model {letter}", fit.sample.formula or " + ".join(fit.setup.factors))
            for letter, fit in zip("AB", footing.fits.values())
        ] + footing.facts
        self.kappa = footing.true_model_kappa if self.relation == "nested" else None
        if self.kappa is None:
            self.facts += footing.covariance_facts
        else:
            self.variance = Variance(kappa=self.kappa)
            self.facts.append(("Covariance", "correct model, elliptical"))

    def _fits(self, resamples: Sequence[Moments]) -> tuple[PricingFit, PricingFit]:
        a, b = map(self.estimator.fit, resamples) if resamples else (self.a, self.b)
        return a, b

    def same_sdf(self, *resamples: Moments) -> Restriction:
        a, b = self._fits(resamples)
        kind = "misspec" if self.kappa is None else "correct"
        return same_sdf(a, b, self.shared, self.variance, self.impose_null and not resamples, kind)

    def gap(self, *resamples: Moments) -> tuple[Array, Array]:
        return fit_gap(*self._fits(resamples), self.variance, impose_null=False)

    def error_of_test(self, error: Array) -> Array | float:
        if self.a.is_exact and self.b.is_exact:
            return 0.0
        return fit_gap(self.a, self.b, self.variance, True)[1] if self.impose_null else error

    def jackknife(self) -> Jackknife:
        # The fits themselves have the same measures as ours, and keep their refits for other pairs.
        ours, theirs = self.footing.fits.values()
        return ours.jackknife_against(theirs, self.variance)

    def step(self, name: str, form: Form, plan: Plan | None) -> HypothesisTest:
        if name == "both_correct":
            return self._both_correct(form, plan)
        test = super().step(name, form, plan)
        if self.kappa is None:
            return test
        note = (
            "As the fits do, this test assumes that both models are true and the data i.i.d. "
            f"elliptical, with kappa = {self.kappa:g} (Kan and Robotti 2007, eq. 47)."
        )
        return pvalues.with_note(test, note)

    def _both_correct(self, form: Form, plan: Plan | None) -> HypothesisTest:
        variance, nobs = self.variance, self.sample.nobs
        count = self.a.degrees_of_freedom + self.b.degrees_of_freedom
        if count == 0:
            raise UnavailableError("Both models fit these few assets exactly. Use more assets.")
        # Cosines estimate the variance of all the pricing errors too roughly to invert it.
        is_summed = form == "wald" and bool(variance.cosines)
        if is_summed:
            form = "weighted"
        if form == "wald" and count >= nobs:
            raise UnavailableError(
                f"The Wald test that both models are correct has {count} restrictions, so it needs "
                f'more than {count} periods, but T = {nobs}. Use test="weighted".'
            )
        if variance.cosines and plan is None:
            sample = both_correct_by_cosines(self.a, self.b, variance)
        else:
            sample = both_correct(self.a, self.b, variance, form == "wald")
        if is_summed:
            sample = sample.unsigned()
        null = "both models price every asset"
        test = pvalues.restriction_test("Joint specification test", null, sample, form)
        if is_summed:
            test = pvalues.with_note(test, _SUMMED)
        if plan is None:
            # The advice matters only when this step may be what keeps the models from differing.
            rejects = "rarely" if form == "wald" and test.pvalue > 0.01 else None
            label = "asymptotic test that both are correct"
            way_out = "bootstrap=999" if self.sample.is_balanced else 'test="weighted"'
            return pvalues.with_note(
                test, bootstrap_advice(nobs, self.sample.nassets, label, rejects, way_out)
            )

        def statistic(*resamples: Moments) -> Array:
            drawn = both_correct(*self._fits(resamples), variance)
            return pvalues.pivot(drawn.unsigned() if is_summed else drawn, form)

        means = [self.a.fitted_means, self.b.fitted_means]
        draws = resample_signs(self.samples, means, statistic, variance.lags, plan)
        observed = pvalues.pivot(sample, form)
        return pvalues.with_draws(
            test,
            draws,
            wild_bootstrap_name(variance.lags),
            observed,
            form == "weighted" and not is_summed,
        )
