"""Two pricing models, compared on R2 or on the Hansen-Jagannathan distance.

The steps are these propositions of Kan, Robotti and Shanken (2009) for R2, and of Kan and Robotti
(2007) for the distance:

step            2009    2007
nested          5       2
same_sdf        6       none; we apply the 2009 test to SDF coefficients
both_correct    7, 8    3
equal_fit       9       4

The bootstrap p-values, and the forms for cosine standard errors, are ours.
"""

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
from ...resampling.batches import Draws, Plan
from ...resampling.schemes import resample_signs, wild_bootstrap_name
from ..footing import Footing, null_facts
from .steps import Pair, Wording

_WORDING = {
    "nested": Wording(
        "Test of equal SDFs",
        "the larger model's extra factors have zero prices of covariance risk",
    ),
    "same_sdf": Wording("Test of equal SDFs", "the two models imply the same SDF"),
    "equal_fit": Wording(
        "Test of equal fit", "the two models fit equally well, and both are wrong"
    ),
}
_SUMMED_NOTE = (
    "Cosine errors cannot give a Wald test that both models are correct. That step tests the sum "
    "of the two models' squared pricing errors instead."
)
# The asymptotic Wald test that both models are correct can reject too rarely. With a p-value above
# this, that may be what keeps the models from differing, so the report advises a bootstrap.
_CLEAR_REJECTION_PVALUE = 0.01


class PricingPair(Pair):
    """Two models on one footing, with the factors ``first`` and ``second``."""

    wording = _WORDING

    def __init__(self, footing: Footing, first: Array, second: Array, impose_null: bool) -> None:
        spans = overlap(first, second)
        super().__init__(spans)
        self.impose_null = check_flag("impose_null", impose_null)
        self.footing = footing
        self.variance = footing.variance
        self.estimator = footing.estimator
        self.sample = footing.first.sample
        self.measure = footing.first.measure
        self.samples = [footing.moments(spans.first), footing.moments(spans.second)]
        with explained(self.sample):
            self.a, self.b = map(self.estimator.fit, self.samples)
        footing.first.check_measure()
        if self.relation == "identical":  # any difference is rounding
            self.measures = float(self.a.measure), float(self.a.measure)
        else:
            self.measures = float(self.a.measure), float(self.b.measure)
        # Only the nested test has a form that takes both models to be true.
        self.true_model_kappa = footing.true_model_kappa if self.relation == "nested" else None
        if self.true_model_kappa is not None:
            self.variance = Variance(kappa=self.true_model_kappa)
        self.facts = self._describe()

    def _describe(self) -> list[tuple[str, str]]:
        facts = [
            (f"Model {letter}", fit.sample.formula or " + ".join(fit.setup.factors))
            for letter, fit in zip("AB", self.footing.fits.values())
        ]
        facts += self.footing.facts
        if self.true_model_kappa is None:
            facts += self.footing.covariance_facts
        else:
            facts.append(("Covariance", "correct model, elliptical"))
        return facts + null_facts(self.impose_null)

    def _fits(self, resamples: Sequence[Moments]) -> tuple[PricingFit, PricingFit]:
        """Return both models' fits to the resamples, or to the sample if there are none."""
        if not resamples:
            return self.a, self.b
        a, b = map(self.estimator.fit, resamples)
        return a, b

    def same_sdf(self, *resamples: Moments) -> Restriction:
        a, b = self._fits(resamples)
        kind = "misspec" if self.true_model_kappa is None else "correct"
        # The extra coefficients are not 0 in the population that the bootstrap draws from.
        impose_null = self.impose_null and not resamples
        return same_sdf(a, b, self.nshared, self.variance, impose_null, kind)

    def difference(self, *resamples: Moments) -> tuple[Array, Array]:
        a, b = self._fits(resamples)
        return fit_gap(a, b, self.variance, impose_null=False)

    def std_error_for_test(self, std_error: Array) -> Array | float:
        if self.a.is_exact and self.b.is_exact:
            return 0.0
        if self.impose_null:
            _, std_error = fit_gap(self.a, self.b, self.variance, impose_null=True)
        return std_error

    def jackknife(self) -> Jackknife:
        # The user's fits have the same measures as the rotated ones, and they keep their jackknife
        # refits, which other pairs can then reuse.
        estimate_a, estimate_b = self.footing.fits.values()
        return estimate_a.jackknife_against(estimate_b, self.variance)

    def step(self, name: str, form: Form, plan: Plan | None) -> HypothesisTest:
        if name == "both_correct":
            return self._test_both_correct(form, plan)
        test = super().step(name, form, plan)
        if self.true_model_kappa is None:
            return test
        note = (
            "As the fits do, this test assumes that both models are true and the data i.i.d. "
            f"elliptical, with kappa = {self.true_model_kappa:g} (Kan and Robotti 2007, eq. 47)."
        )
        return pvalues.with_note(test, note)

    def _test_both_correct(self, form: Form, plan: Plan | None) -> HypothesisTest:
        """Test that neither model has pricing errors."""
        # Cosines estimate the variance of all the pricing errors too roughly to invert it, so a
        # test of the summed squared errors takes the Wald test's place.
        is_summed = form == "wald" and bool(self.variance.cosines)
        if is_summed:
            form = "weighted"
        self._check_both_correct_is_testable(form)

        if self.variance.cosines and plan is None:
            restriction = both_correct_by_cosines(self.a, self.b, self.variance)
        else:
            restriction = both_correct(self.a, self.b, self.variance, form == "wald")
        if is_summed:
            restriction = restriction.unsigned()
        null = "both models price every asset"
        test = pvalues.restriction_test("Joint specification test", null, restriction, form)
        if is_summed:
            test = pvalues.with_note(test, _SUMMED_NOTE)
        if plan is None:
            return self._with_bootstrap_advice(test, form)

        draws = self._draw_both_correct(form, is_summed, plan)
        observed = pvalues.pivot(restriction, form)
        two_sided = form == "weighted" and not is_summed
        scheme = wild_bootstrap_name(self.variance.lags)
        return pvalues.with_draws(test, draws, scheme, observed, two_sided)

    def _check_both_correct_is_testable(self, form: Form) -> None:
        count = self.a.degrees_of_freedom + self.b.degrees_of_freedom
        nobs = self.sample.nobs
        if count == 0:
            raise UnavailableError("Both models fit these few assets exactly. Use more assets.")
        if form == "wald" and count >= nobs:
            raise UnavailableError(
                f"The Wald test that both models are correct has {count} restrictions, so it needs "
                f'more than {count} periods, but T = {nobs}. Use test="weighted".'
            )

    def _with_bootstrap_advice(self, test: HypothesisTest, form: Form) -> HypothesisTest:
        may_hide_a_difference = form == "wald" and test.pvalue > _CLEAR_REJECTION_PVALUE
        rejects = "rarely" if may_hide_a_difference else None
        label = "asymptotic test that both are correct"
        remedy = "bootstrap=999" if self.sample.is_balanced else 'test="weighted"'
        advice = bootstrap_advice(self.sample.nobs, self.sample.nassets, label, rejects, remedy)
        return pvalues.with_note(test, advice)

    def _draw_both_correct(self, form: Form, is_summed: bool, plan: Plan) -> Draws:
        """Return the statistic in wild bootstrap samples, in which both models are correct."""

        def statistic(*resamples: Moments) -> Array:
            a, b = self._fits(resamples)
            restriction = both_correct(a, b, self.variance)
            if is_summed:
                restriction = restriction.unsigned()
            return pvalues.pivot(restriction, form)

        means = [self.a.fitted_means, self.b.fitted_means]
        return resample_signs(self.samples, means, statistic, self.variance.lags, plan)
