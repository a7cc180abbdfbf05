"""Whether serial dependence changes a fit's standard errors, and the remark that says so.

The rule is ours. The manual's size study gives how often it fires, with and without dependence.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.distributions.critical_values import critical_ratio
from ..core.linalg import Array
from ..core.variance.influence import Variance
from ..core.variance.long_run import LongRun
from ..report.numbers import format_numbers

_LEVEL = 0.05
# A variance, or a standard error, must grow by this factor to be worth a remark.
MATERIAL = 1.2
# A variance ratio must also be this many of its standard errors above 1.
_STANDARD_ERRORS = 2.5
# The rule was tuned on fits with this many coefficients. With more, chance alone would trip it too
# often, so it is made stricter.
_USUAL_COUNT = 4
# Real monthly returns have variance ratios of up to about 2. Overlapping annual ones have about 6.
_STRONG_RATIO = 3
# In a shorter sample the ratio says nothing.
LEAST_PERIODS = 24
_MOST_NAMED = 3

_STRONG = (
    "The dependence is as strong as that of overlapping returns or a very persistent factor. Even "
    "errors that allow for it are then too small, unless the sample is long: with 30 years of "
    "overlapping annual returns, 95% intervals can cover under 80%. Tests of the model can "
    "then be far from their level too."
)


@dataclass(frozen=True)
class SerialSource:
    """What the check needs of a fit."""

    names: Sequence[str]
    estimates: Array
    nobs: int
    errors_under: Callable[[Variance], Array]  # the standard errors, by any long-run variance
    #: The options of ``fit`` that give these errors with lags, if the fit's own kind takes none.
    kind_option: str = ""
    error_name: str = "standard error"
    has_cosines: bool = True

    @classmethod
    def of_series(cls, names: Sequence[str], estimates: Array, series: Array) -> SerialSource:
        """Return the source for estimates with these influence series (p x T)."""
        nobs = series.shape[-1]
        return cls(
            names, estimates, nobs, lambda variance: np.sqrt(variance.variances(series) / nobs)
        )


class SerialCheck:
    """Each coefficient's standard error without lags, with Newey-West lags, and with cosines."""

    def __init__(self, source: SerialSource) -> None:
        self._source = source
        # The subtraction keeps rounding from adding a lag when T is a cube.
        self.lags = math.ceil(source.nobs ** (1 / 3) - 1e-9)
        cosine_variance = Variance.with_cosines(source.nobs)
        self.cosines = cosine_variance.cosines
        self.plain_errors = source.errors_under(Variance())
        self.lag_errors = source.errors_under(Variance(self.lags))
        self.cosine_errors = source.errors_under(cosine_variance)
        varies = self.plain_errors > 0
        #: Each estimate's long-run variance over its variance for independent periods.
        self.ratios = (self.lag_errors / np.where(varies, self.plain_errors, np.inf)) ** 2

    @property
    def cutoff(self) -> float:
        """The variance ratio that independent periods seldom exceed."""
        lags = self.lags
        count = len(self.ratios)
        # For independent periods, the ratio has about this variance: 4 / T times the sum of the
        # squared Newey-West weights.
        variance = 2 * lags * (2 * lags + 1) / (3 * (lags + 1) * self._source.nobs)
        usual = max(MATERIAL, 1 + _STANDARD_ERRORS * math.sqrt(variance))
        if count <= _USUAL_COUNT:
            return usual
        # Bonferroni's bound, from the scaled chi-square that has the ratio's mean and variance.
        df = 2 / variance
        return max(usual, float(special.chdtri(df, _LEVEL / count)) / df)

    @property
    def loses_significance(self) -> Array:
        """Which estimates are significant only without cosines, whose errors are much larger."""
        sizes = np.abs(self._source.estimates)
        count = len(self.ratios)
        was_significant = sizes > critical_ratio(_LEVEL) * self.plain_errors
        is_significant = sizes > critical_ratio(_LEVEL, self.cosines) * self.cosine_errors
        least_growth = MATERIAL
        if count > _USUAL_COUNT:
            # For independent periods, the squared growth is a chi-square over its degrees.
            chance = special.chdtrc(self.cosines, self.cosines * MATERIAL**2)
            quantile = special.chdtri(self.cosines, chance * _USUAL_COUNT / count)
            least_growth = math.sqrt(quantile / self.cosines)
        is_larger = self.cosine_errors >= least_growth * self.plain_errors
        return np.asarray(was_significant & ~is_significant & is_larger)

    @property
    def flagged(self) -> Array:
        """Which estimates' errors serial dependence appears to change."""
        return np.asarray((self.ratios > self.cutoff) | self.loses_significance)

    @property
    def is_strong(self) -> bool:
        return bool(self.ratios.max() > max(_STRONG_RATIO, self.cutoff))

    def remark(self) -> str:
        """Return the sentences that name the coefficients, their larger errors and the option."""
        if not self.flagged.any():
            return ""
        effect, options = self.effect_and_options()
        return (
            "The periods do not look independent, as the errors, intervals and tests above assume. "
            f"{effect} To allow for it, fit with {options}."
        )

    def effect_and_options(self) -> tuple[str, str]:
        """Return the sentence on the flagged errors, and the options of ``fit`` that give them."""
        source = self._source
        flagged = np.flatnonzero(self.flagged)
        # Cosine errors are noisy, and can be the smaller ones although the lags show dependence.
        cosines_are_larger = self.cosine_errors > self.plain_errors
        if source.has_cosines and cosines_are_larger[flagged].any():
            flagged = flagged[cosines_are_larger[flagged]]
            larger_errors = self.cosine_errors
            option = 'kernel="cosine"'
        else:
            larger_errors = self.lag_errors
            option = f"maxlags={self.lags}"
        growth = larger_errors[flagged] / self.plain_errors[flagged]
        changes = []
        for row in flagged[np.argsort(-growth)][:_MOST_NAMED]:
            old, new = format_numbers([self.plain_errors[row], larger_errors[row]], 3)
            changes.append(f"of {source.names[row]} from {old} to {new}")
        if len(flagged) > _MOST_NAMED:
            changes.append(f"of {len(flagged) - _MOST_NAMED} more")
        options = " and ".join(filter(None, [source.kind_option, option]))
        raised = f"{source.error_name} {', and '.join(changes)}"
        return f"Allowing for serial dependence raises the {raised}.", options


def serial_notes(source: SerialSource | None, long_run: LongRun) -> list[str]:
    """Return what a summary says of serial dependence, for a fit with that long-run variance."""
    if source is None or source.nobs < LEAST_PERIODS:
        return []
    check = SerialCheck(source)
    notes = []
    if not long_run.lags:
        notes.append(check.remark())
    if check.is_strong:
        notes.append(_STRONG)
    return [note for note in notes if note]
