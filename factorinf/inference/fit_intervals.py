"""Intervals for a measure of fit, or a difference of two: by inversion, or the jackknife's.

Both constructions are ours, as are the tests that go with them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import ClassVar

from ..aliases import IntervalMethod, R2IntervalMethod
from ..core.linalg import SingularError
from ..core.sets import r2_inversion
from ..core.sets.fieller import Ratio
from ..core.sets.r2_inversion import R2Evidence
from ..core.variance.jackknife import Blocks
from ..core.variance.long_run import LongRun
from ..data.samples.sample import Sample
from ..errors import UnavailableError, check_alpha, check_choice, listing, warn
from ..persist import Saved, State
from ..report.hypothesis import HypothesisTest

# The names under which a ``Ratio`` is saved.
_SAVED_RATIO = "estimate", "numerator", "denominator", "covariance", "df"
# Why a refit fails, by the matrix that is singular.
WHY_SINGULAR = {
    "factors": "a factor is constant or a combination of the others",
    "assets' own factors": "some asset has too few dates, or collinear factors on them",
    "returns": "the assets' covariance matrix is singular (it needs more periods than assets)",
    "loadings": "the regressors are collinear across the assets",
    "residuals": "the factors fit an asset's returns exactly",
}


@contextmanager
def deletions_explained(sample: Sample, long_run: LongRun) -> Iterator[None]:
    """Turn a refit that fails into an error that names the periods that cannot be spared."""
    sample.check_unchanged()
    try:
        yield
    except SingularError as error:
        starts = sample.dates[Blocks(sample.nobs, long_run).starts]
        lags = long_run.lags
        failed_starts = starts[error.failed] if error.failed.ndim else starts
        dates = listing(failed_starts, 3)
        unit = "block of periods" if lags else "period"
        left_out = f"the block from {dates}" if lags else dates
        fewer_lags = "fewer lags, " if lags and not long_run.cosines else ""
        raise UnavailableError(
            f"The jackknife leaves out each {unit} in turn, but without "
            f"{left_out} {WHY_SINGULAR[error.what]}. Use a longer "
            f"sample, {fewer_lags}fewer assets, or no factor that rests on one {unit}."
        ) from None


def wants_jackknife(method: IntervalMethod) -> bool:
    """Check the option ``method``, and return whether it asks for the jackknife."""
    return check_choice("method", method, IntervalMethod) == "jackknife"


def check_r2_method(method: R2IntervalMethod | None) -> R2IntervalMethod | None:
    """Return the option ``method`` of an interval for R2, where None asks for the default."""
    return None if method is None else check_choice("method", method, R2IntervalMethod)


@dataclass(frozen=True)
class Jackknife(Saved, kind="jackknife"):
    """The jackknife's interval and test for a number between ``low`` and ``high``."""

    method: ClassVar[str] = "jackknife"

    ratio_or_none: Ratio | None  # None if a refit failed
    low: float
    high: float
    squared: bool = False  # whether the number is a squared distance, and its root is reported
    reason: str = ""  # why a refit failed

    @classmethod
    def of(
        cls,
        compute: Callable[[], Ratio],
        sample: Sample,
        long_run: LongRun,
        bounds: tuple[float, float],
        squared: bool = False,
    ) -> Jackknife:
        """Run the jackknife. If a refit fails, keep the reason instead of raising."""
        try:
            with deletions_explained(sample, long_run):
                return cls(compute(), *bounds, squared)
        except UnavailableError as error:
            return cls(None, *bounds, squared, str(error))

    def _state(self) -> State:
        ratio = self.ratio_or_none
        if ratio is None:
            state: State = dict.fromkeys(_SAVED_RATIO)
        else:
            state = {
                "estimate": ratio.estimate,
                "numerator": ratio.a,
                "denominator": ratio.b,
                "covariance": [ratio.c11, ratio.c12, ratio.c22],
                "df": ratio.df,
            }
        return state | {
            "low": self.low,
            "high": self.high,
            "squared": self.squared,
            "reason": self.reason,
        }

    @classmethod
    def _from_state(cls, state: State) -> Jackknife:
        estimate, numerator, denominator, covariance, df = (state.pop(key) for key in _SAVED_RATIO)
        if estimate is None:
            return cls(None, **state)
        c11, c12, c22 = covariance
        return cls(Ratio(estimate, numerator, denominator, c11, c12, c22, df), **state)

    @property
    def ratio(self) -> Ratio:
        if self.ratio_or_none is None:
            raise UnavailableError(self.reason)
        return self.ratio_or_none

    def ends(self, alpha: float) -> tuple[float, float]:
        """Return the shortest interval that holds the confidence set and the estimate."""
        ratio = self.ratio
        cutoff = ratio.cutoff(check_alpha(alpha))
        # A distance covers without the widening, which would add its whole bias to the length.
        pieces = ratio.jackknifed(cutoff) if self.squared else ratio.range(cutoff)
        points = [ratio.estimate]
        for start, end in pieces:
            if start <= self.high and end >= self.low:
                points += [start, end]
        low, high = self._clipped(min(points)), self._clipped(max(points))
        return (math.sqrt(low), math.sqrt(high)) if self.squared else (low, high)

    def _clipped(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def _warn(self, outcome: str) -> None:
        warn(f'{self.reason} {outcome} method="normal" gives the papers\' one, which often misses.')

    def interval(self, alpha: float) -> tuple[float, float]:
        """Return ``ends``; or, if a refit failed, warn and return every possible value."""
        if self.ratio_or_none is not None:
            return self.ends(alpha)
        check_alpha(alpha)
        self._warn("The interval is therefore every possible value.")
        return self.low, self.high

    def test(self, name: str, null: str, value: float) -> HypothesisTest:
        """Return the test that rejects exactly the values outside the interval."""
        if self.ratio_or_none is None:
            self._warn("The test therefore rejects no value.")
            return HypothesisTest(name, null, 0.0, 1.0, "none", notes=(self.reason,))
        statistic, pvalue = self.ratio.test(value, self.low, self.high)
        df = int(self.ratio.df)
        return HypothesisTest(name, null, statistic, pvalue, f"jackknife t({df})", df)

    def describe(self, alpha: float, digits: int = 3) -> str:
        return _described(self, alpha, digits)


class InvertedTest(Saved, kind="r2 inversion"):
    """The interval for R2 by inversion, and its test, with the same calls as ``Jackknife``."""

    method: ClassVar[str] = "inversion"

    def __init__(self, evidence: R2Evidence) -> None:
        self.evidence = evidence
        self._ends: dict[float, tuple[float, float]] = {}

    def _state(self) -> State:
        return asdict(self.evidence)

    @classmethod
    def _from_state(cls, state: State) -> InvertedTest:
        return cls(R2Evidence(**state))

    def ends(self, alpha: float) -> tuple[float, float]:
        """Return the interval, which holds the estimate."""
        alpha = check_alpha(alpha)
        if alpha not in self._ends:
            self._ends[alpha] = r2_inversion.interval(self.evidence, alpha)
        return self._ends[alpha]

    interval = ends

    def allows_for_weak_factors(self, alpha: float) -> bool:
        """Whether it is only the allowance for weak factors that lets the interval reach 1."""
        return self.ends(alpha)[1] == 1 and r2_inversion.rejects_perfect_fit(self.evidence, alpha)

    def test(self, name: str, null: str, value: float) -> HypothesisTest:
        """Return the test that rejects exactly the values outside the interval."""
        difference = self.evidence.estimate - value
        pvalue = r2_inversion.pvalue(self.evidence, value)
        note = "The statistic is the sample's R2 less the value that is tested."
        return HypothesisTest(name, null, difference, pvalue, "saddle point", notes=(note,))

    def describe(self, alpha: float, digits: int = 3) -> str:
        return _described(self, alpha, digits)


FitInterval = Jackknife | InvertedTest


def _described(interval: FitInterval, alpha: float, digits: int) -> str:
    """Return an interval in words, with its level and method; or why there is none."""
    try:
        low, high = interval.ends(alpha)
    except UnavailableError as error:
        return f"interval not available. {error}"
    ends = f"[{low:.{digits}f}, {high:.{digits}f}]"
    return f"{100 * (1 - alpha):g}% interval {ends} ({interval.method})"


def widened(
    ends: tuple[float, float], unbiased: FitInterval | None, alpha: float
) -> tuple[float, float]:
    """Return a bootstrap-t interval, stretched to hold one that allows for the estimate's bias."""
    if unbiased is None:
        warn(
            "This result was saved without a jackknife, so this is the interval that it had then, "
            'which often misses. Compute it again from the data, or pass method="normal".'
        )
        return ends
    low, high = unbiased.interval(alpha)
    return min(ends[0], low), max(ends[1], high)
