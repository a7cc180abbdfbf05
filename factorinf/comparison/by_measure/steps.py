"""The steps of a comparison, written once for every measure of fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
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
from ...resampling.batches import Draws, Plan
from ...resampling.schemes import resample_rows, row_bootstrap_name
from ..result import Comparison

ALONE = "Test of a Sharpe ratio", "the squared Sharpe ratio is 0"


class Difference(NamedTuple):
    """What an interval for the difference needs; only the step of equal fit finds it."""

    error: float | None = None
    ratios: Array | None = None  # the bootstrap's absolute t-ratios
    jackknife: Jackknife | None = None


class Pair(ABC):
    """Two models whose factors are rotated into what they share and what each adds.

    A subclass gives the statistics as functions of ``samples``, or of a batch of resamples of them.
    Only non-nested models need ``gap`` and ``jackknife``.
    """

    measure: Measure
    measures: tuple[float, float]
    sample: Sample
    samples: list[Moments]
    variance: Variance
    facts: list[tuple[str, str]]
    words: dict[str, tuple[str, str]]  # each step's name and null
    notes: Sequence[str] = ()

    def __init__(self, spans: Overlap) -> None:
        self.relation, self.shared = spans.relation, len(spans.common)
        self.larger = "AB"[bool(len(spans.second_only))]
        self.interval = Difference()

    @abstractmethod
    def same_sdf(self, *resamples: Moments) -> Restriction:
        """The hypothesis that what is not shared adds nothing: in the sample, or in resamples."""

    def gap(self, *resamples: Moments) -> tuple[Array, Array]:
        """A's measure less B's, and the standard error of that for any difference."""
        raise NotImplementedError

    def jackknife(self) -> Jackknife:
        raise NotImplementedError

    def gap_in_resamples(self) -> Array:
        """The true difference among resamples."""
        return self.gap()[0]

    def error_of_test(self, error: Array) -> Array | float:
        return error

    def step(self, name: str, form: Form, plan: Plan | None) -> HypothesisTest:
        if name == "equal_fit":
            return self._equal_fit(plan)
        sample = self.same_sdf()
        test = pvalues.restriction_test(*self.words[name], sample, form)
        if plan is None:
            return test
        draws = self._rows(lambda *own: pvalues.pivot(self.same_sdf(*own).less(sample), form), plan)
        observed, two_sided = pvalues.pivot(sample, form), sample.two_sided and form == "weighted"
        return pvalues.with_draws(
            test, draws, row_bootstrap_name(self.variance.lags), observed, two_sided
        )

    def _rows(self, statistic: Callable[..., Array], plan: Plan) -> Draws:
        return resample_rows(self.samples, statistic, self.variance.lags, plan)

    def _equal_fit(self, plan: Plan | None) -> HypothesisTest:
        gap, error = self.gap()
        test = pvalues.normal_test(
            *self.words["equal_fit"], gap, self.error_of_test(error), self.variance.cosines
        )
        self.interval = Difference(float(error), None, self.jackknife())
        if plan is None:
            return test
        centre = self.gap_in_resamples()

        def statistic(*resamples: Moments) -> Array:
            drawn, spread = self.gap(*resamples)
            return np.abs(drawn - centre) / spread

        draws = self._rows(statistic, plan)
        self.interval = self.interval._replace(ratios=draws.values)
        return pvalues.with_draws(
            test, draws, row_bootstrap_name(self.variance.lags), abs(test.statistic)
        )

    def run(self, steps: Sequence[str], form: Form, plan: Plan | None, alpha: float) -> Comparison:
        """Run the named steps, or the one that nested models have; identical ones need none.

        A comparison rejects only if all its steps do, so the largest p-value decides.
        """
        steps = {"identical": [], "nested": ["nested"]}.get(self.relation, steps)
        with explained(self.sample):
            done = {name: self.step(name, form, plan) for name in steps}
        null = f"equal {self.measure.name}"
        nothing = HypothesisTest("", null, 0, 1, "none")
        deciding = max(done.values(), key=lambda step: step.pvalue, default=nothing)
        notes = ["The sequential test rejects only if every step does."] * (len(done) > 1)
        notes += [note for step in done.values() for note in step.notes] + list(self.notes)
        return Comparison(
            f"Model comparison: {self.measure.name}",
            null if len(done) > 1 else deciding.null,
            deciding.statistic,
            deciding.pvalue,
            deciding.distribution,
            deciding.df,
            tuple(dict.fromkeys(notes)),
            deciding.details | ({"larger": self.larger} if self.relation == "nested" else {}),
            self.measures[0] - self.measures[1],
            self.relation,
            self.measures,
            done,
            check_alpha(alpha),
            self.sample.nobs,
            self.measure.key,
            self.facts,
            *self.interval,
        )
