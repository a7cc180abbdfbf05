"""When the residuals break the tests of alphas, and the cautions that say so.

The rules are ours. The manual's page on alphas gives how often they fire, with and without cause.
"""

from __future__ import annotations

import math
from functools import cached_property

from ...core.hypotheses.residual_checks import pooled_autocorrelation, pooled_squared_skewness
from ...core.hypotheses.zero_alphas import fitted_exactly
from ...data.samples.sample import Sample

#: The advice for serially correlated returns. The block bootstrap still rejects somewhat too often.
SERIAL_ADVICE = 'grs_test(bootstrap=999, maxlags="auto") corrects for part of the dependence.'

# Clean residuals take a pooled measure this many standard errors from 0 in 1% of samples or fewer.
_MIN_Z_RATIO = 3
# An autocorrelation below this changes the variance of an alpha by less than 4%.
_MIN_AUTOCORRELATION = 0.02
# Skewness g adds about 2 g^2 / T to each squared t-ratio, and the noise in the mean of N of them
# shrinks with sqrt(N). While g^2 sqrt(N) / T is below this, the tests keep their level.
_MIN_SKEWNESS_EFFECT = 0.02
# The residual degrees of freedom that each half of the sample needs, for a skewness to go by.
_MIN_DF = 5


class ResidualCautions:
    """The faults that a sample's residuals show. A sample that cannot be checked shows none."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample

    @cached_property
    def _can_check(self) -> bool:
        sample = self._sample
        if not sample.is_balanced or sample.nobs // 2 - sample.nfactors - 1 < _MIN_DF:
            return False
        return not fitted_exactly(sample.moments).any()

    @cached_property
    def autocorrelation(self) -> float | None:
        """The residuals' mean autocorrelation, if it is clear and large enough to matter."""
        if not self._can_check:
            return None
        value, z_ratio = pooled_autocorrelation(self._sample.moments)
        if abs(z_ratio) < _MIN_Z_RATIO or abs(value) < _MIN_AUTOCORRELATION:
            return None
        return value

    @cached_property
    def skewness(self) -> float | None:
        """The typical size of the residuals' skewness, if it is clear and can matter."""
        if not self._can_check:
            return None
        sample = self._sample
        square, z_ratio = pooled_squared_skewness(sample.moments)
        effect = square * math.sqrt(sample.nassets) / sample.nobs
        if z_ratio < _MIN_Z_RATIO or effect < _MIN_SKEWNESS_EFFECT:
            return None
        return math.sqrt(square)

    def serial_notes(self) -> list[str]:
        """Return the caution about serial correlation, or no note."""
        if self.autocorrelation is None:
            return []
        note = (
            "The residuals are serially correlated: their first-order autocorrelation averages "
            f"{self.autocorrelation:.2f}. "
        )
        if self.autocorrelation < 0:
            return [note + "Tests that take the periods as independent then reject too seldom."]
        note += (
            "Tests that take the periods as independent then reject too often, and more so with "
            "more assets."
        )
        sample = self._sample
        if sample.nobs > sample.nassets + sample.nfactors:
            note += f" {SERIAL_ADVICE}"
        return [note]

    def skewness_notes(self) -> list[str]:
        """Return the caution about skewness, or no note."""
        if self.skewness is None:
            return []
        return [
            f"The residuals are skewed: their skewness is typically about {self.skewness:.1f} in "
            "size. Tests of the alphas can then reject too often, and more so with many assets and "
            "few periods. A longer sample helps, and so does grouping the assets into portfolios."
        ]

    def notes(self) -> list[str]:
        """Return both cautions, as far as they apply."""
        return self.serial_notes() + self.skewness_notes()
