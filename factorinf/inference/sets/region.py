"""A joint set: the unknowns that a Hotelling or a Wald test does not reject."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.hypotheses.hotelling import Hotelling
from ...core.linalg import Array
from ...core.sets.interval_set import IntervalSet
from ...core.sets.quadric import Quadric
from ...data.samples.sample import Sample
from ...persist import Saved
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Draws
from .. import pvalues
from .exact import Simulation, exact_test

# A set is nearly empty if it would be empty at this many times its alpha: at 80%, for a 95% set.
_NEARLY_EMPTY_MULTIPLE = 4


@dataclass(frozen=True, eq=False)
class Region(Saved, kind="region"):
    """The unknowns z whose statistic is at most ``cutoff``, and what it takes to test one."""

    # The first three fields are those of ``Hotelling``.
    errors: Array
    spread: Array
    nobs: int
    cutoff: float
    contrast: Array | None = None  # None for a Wald ellipsoid
    factors: Array | None = None  # T x K
    simulated: Array | None = None  # the F statistics behind a simulated cutoff
    factor_rows: Array | None = None  # the set's rows of factors that other windows share
    cosines: int = 0  # how many a Wald ellipsoid's variance rests on, if it is a cosine estimate

    @classmethod
    def of(cls, form: Hotelling, cutoff: float, contrast: Array, sample: Sample) -> Region:
        """Return the region of a Hotelling hypothesis on that sample."""
        # Windows of one sample share its factors, and each keeps only its row numbers.
        whole_sample, rows = sample.origin or (sample, None)
        return cls(
            form.errors,
            form.spread,
            form.nobs,
            cutoff,
            contrast=contrast,
            factors=whole_sample.factors,
            factor_rows=rows,
        )

    @property
    def form(self) -> Hotelling:
        return Hotelling(self.errors, self.spread, self.nobs)

    @cached_property
    def quadric(self) -> Quadric:
        return self.form.quadric(self.cutoff)

    def project(self, row: Array) -> IntervalSet:
        """Return the values that ``row @ (1, z)`` takes in the region."""
        if self._is_fixed:
            return IntervalSet([] if self.is_empty else [(row[0], row[0])])
        return self.quadric.project(row[1:]).affine(1.0, row[0])

    @property
    def _is_fixed(self) -> bool:
        """Whether restrictions determine every parameter, so that there is no z."""
        return self.errors.shape[1] == 1

    @property
    def is_empty(self) -> bool:
        if self._is_fixed:
            return self.form.ratio(np.ones(1)) > self.cutoff
        return self.quadric.is_empty

    @property
    def is_bounded(self) -> bool:
        return self._is_fixed or self.quadric.is_bounded

    def is_nearly_empty(self, alpha: float) -> bool:
        """Return whether a Hotelling set would be empty at a somewhat lower confidence level."""
        if self.contrast is None or self._is_fixed:
            return False
        # A large alpha goes only halfway to 1, so that it stays a probability.
        larger_alpha = min(_NEARLY_EMPTY_MULTIPLE * alpha, (1 + alpha) / 2)
        smallest_ratio, _ = self.form.minimum()
        return bool(smallest_ratio > self.form.cutoff(larger_alpha))

    def test(self, vector: Array, simulation: Simulation | None) -> HypothesisTest:
        """Return the test that the region inverts, at ``vector = (1, z)``.

        It is a Wald test, or the Hotelling test of Beaulieu, Dufour and Khalaf (2020, eq. 3.1).
        """
        null = "the parameters have these values"
        form = self.form.at(vector)
        if self.contrast is None or self.factors is None:
            if simulation is not None:
                raise ValueError('errors= and reps= belong to method="hotelling", not "wald".')
            statistic = self.form.ratio(vector)
            return pvalues.wald_test("Wald test", null, statistic, form.nassets, self.cosines)
        contrast = self.contrast @ vector[:, None]
        factors = self.factors if self.factor_rows is None else self.factors[self.factor_rows]
        test = exact_test(
            "Hotelling test", null, form, np.ascontiguousarray(factors.T), contrast, simulation
        )
        if simulation is None and self.simulated is not None:
            return pvalues.with_draws(test, Draws(self.simulated, 0), "Monte Carlo", test.statistic)
        return test
