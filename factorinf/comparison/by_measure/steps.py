"""The steps of a comparison, written once for every measure of fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...aliases import Form
from ...core.hypotheses.nesting import Overlap
from ...core.hypotheses.restriction import Restriction
from ...core.linalg import Array
from ...core.moments import Moments
from ...core.variance.influence import Variance
from ...data.samples.sample import Sample
from ...errors import check_alpha
from ...inference import pvalues
from ...inference.fit_intervals import Jackknife
from ...inference.measures import Measure
from ...inference.singular_errors import explained
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Plan
from ...resampling.schemes import resample_rows, row_bootstrap_name
from ..result import Comparison


class Wording(NamedTuple):
    """What a report calls a test, and its null hypothesis."""

    name: str
    null: str


ONE_MODEL_WORDING = Wording("Test of a Sharpe ratio", "the squared Sharpe ratio is 0")


class IntervalInputs(NamedTuple):
    """What an interval for the difference needs. Only the step of equal fit computes these."""

    std_error: float | None = None
    bootstrap_ratios: Array | None = None  # absolute t-ratios
    jackknife: Jackknife | None = None


class Pair(ABC):
    """Two models, A and B, whose factors are rotated into what they share and what each adds.

    A subclass sets the attributes below, and gives the statistics for its measure of fit. A method
    that takes ``*resamples`` works on ``samples`` if it gets none, and otherwise on a batch of
    resamples of them. Only non-nested models need ``difference`` and ``jackknife``.
    """

    measure: Measure
    measures: tuple[float, float]  # A's and B's
    sample: Sample  # the labelled data, for dates and messages
    samples: list[Moments]  # the data that the bootstrap resamples together
    variance: Variance
    facts: list[tuple[str, str]]  # the head of the report
    wording: dict[str, Wording]  # by step
    notes: Sequence[str] = ()

    def __init__(self, spans: Overlap) -> None:
        self.relation = spans.relation
        self.nshared = len(spans.common)
        self.larger = "B" if len(spans.second_only) else "A"  # if the models are nested
        self._interval_inputs = IntervalInputs()

    @abstractmethod
    def same_sdf(self, *resamples: Moments) -> Restriction:
        """Return the hypothesis that the factors that are not shared add nothing."""

    def difference(self, *resamples: Moments) -> tuple[Array, Array]:
        """Return A's measure minus B's, and a standard error that does not assume equal fit."""
        raise NotImplementedError

    def jackknife(self) -> Jackknife:
        """Return the jackknife of the difference."""
        raise NotImplementedError

    def bootstrap_centre(self) -> Array:
        """Return the true difference in the population that the bootstrap draws from."""
        return self.difference()[0]

    def std_error_for_test(self, std_error: Array) -> Array | float:
        """Return the standard error for the test of equal fit, given the one for intervals."""
        return std_error

    def step(self, name: str, form: Form, plan: Plan | None) -> HypothesisTest:
        """Run one step, with a bootstrap p-value if there is a plan."""
        if name == "equal_fit":
            return self._test_equal_fit(plan)
        return self._test_same_sdf(self.wording[name], form, plan)

    def _test_same_sdf(self, wording: Wording, form: Form, plan: Plan | None) -> HypothesisTest:
        """Test that the factors that are not shared add nothing. This is also the nested test."""
        restriction = self.same_sdf()
        test = pvalues.restriction_test(wording.name, wording.null, restriction, form)
        if plan is None:
            return test

        def statistic(*resamples: Moments) -> Array:
            # Subtracting the sample's estimate makes the null true among the resamples.
            return pvalues.pivot(self.same_sdf(*resamples).less(restriction), form)

        draws = resample_rows(self.samples, statistic, self.variance.lags, plan)
        observed = pvalues.pivot(restriction, form)
        two_sided = restriction.two_sided and form == "weighted"
        scheme = row_bootstrap_name(self.variance.lags)
        return pvalues.with_draws(test, draws, scheme, observed, two_sided)

    def _test_equal_fit(self, plan: Plan | None) -> HypothesisTest:
        """Test the difference by its t-ratio, and keep what an interval for it needs."""
        difference, std_error = self.difference()
        name, null = self.wording["equal_fit"]
        test = pvalues.normal_test(
            name, null, difference, self.std_error_for_test(std_error), self.variance.cosines
        )
        self._interval_inputs = IntervalInputs(float(std_error), jackknife=self.jackknife())
        if plan is None:
            return test
        centre = self.bootstrap_centre()

        def absolute_t_ratio(*resamples: Moments) -> Array:
            differences, std_errors = self.difference(*resamples)
            return np.abs(differences - centre) / std_errors

        draws = resample_rows(self.samples, absolute_t_ratio, self.variance.lags, plan)
        self._interval_inputs = self._interval_inputs._replace(bootstrap_ratios=draws.values)
        scheme = row_bootstrap_name(self.variance.lags)
        return pvalues.with_draws(test, draws, scheme, abs(test.statistic))

    def run(self, steps: Sequence[str], form: Form, plan: Plan | None, alpha: float) -> Comparison:
        """Run the named steps. Nested models get the nested test instead, and identical ones none.

        A comparison rejects only if all its steps do, so the largest p-value decides.
        """
        if self.relation == "identical":
            steps = []
        elif self.relation == "nested":
            steps = ["nested"]
        with explained(self.sample):
            tests = {name: self.step(name, form, plan) for name in steps}

        overall_null = f"equal {self.measure.name}"
        no_test = HypothesisTest("", overall_null, statistic=0, pvalue=1, distribution="none")
        deciding = max(tests.values(), key=lambda test: test.pvalue, default=no_test)
        details = dict(deciding.details)
        if self.relation == "nested":
            details["larger"] = self.larger
        return Comparison(
            name=f"Model comparison: {self.measure.name}",
            null=overall_null if len(tests) > 1 else deciding.null,
            statistic=deciding.statistic,
            pvalue=deciding.pvalue,
            distribution=deciding.distribution,
            df=deciding.df,
            notes=self._distinct_notes(list(tests.values())),
            details=details,
            difference=self.measures[0] - self.measures[1],
            relation=self.relation,
            measures=self.measures,
            steps=tests,
            alpha=check_alpha(alpha),
            nobs=self.sample.nobs,
            _measure_key=self.measure.key,
            _model_facts=self.facts,
            _std_error=self._interval_inputs.std_error,
            _bootstrap_ratios=self._interval_inputs.bootstrap_ratios,
            _jackknife=self._interval_inputs.jackknife,
        )

    def _distinct_notes(self, tests: Sequence[HypothesisTest]) -> tuple[str, ...]:
        notes: list[str] = []
        if len(tests) > 1:
            notes.append(
                "A model counts as better only if every answer is yes, so the overall p-value of "
                "this sequential test is the largest one."
            )
        for test in tests:
            notes.extend(test.notes)
        notes.extend(self.notes)
        return tuple(dict.fromkeys(notes))
