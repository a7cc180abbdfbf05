"""Intervals for a measure of fit, or a difference of two: the jackknife's, or the papers'."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..aliases import IntervalMethod
from ..core.fieller import Ratio
from ..core.jackknife import Blocks
from ..core.linalg import SingularError
from ..data.samples.sample import Sample
from ..errors import UnavailableError, check_alpha, check_choice, listing, warn
from ..persist import Saved, State
from ..report.hypothesis import HypothesisTest

_SAVED_RATIO = "estimate", "numerator", "denominator", "covariance", "df"
_DEPENDENT = {
    "factors": "a factor is constant or a combination of the others",
    "assets' own factors": "some asset has too few dates, or collinear factors on them",
    "returns": "the assets' covariance matrix is singular (it needs more periods than assets)",
    "loadings": "the regressors are collinear across the assets",
    "residuals": "the factors fit an asset's returns exactly",
}


@contextmanager
def deletions_explained(sample: Sample, lags: int) -> Iterator[None]:
    """Turn a refit that fails into an error that names the periods that cannot be spared."""
    sample.check_unchanged()
    try:
        yield
    except SingularError as error:
        starts = sample.dates[Blocks(sample.nobs, lags).starts]
        which = listing(starts[error.failed] if error.failed.ndim else starts, 3)
        unit = "block of periods" if lags else "period"
        raise UnavailableError(
            f"The jackknife leaves out each {unit} in turn, but without "
            f"{'the block from ' * bool(lags)}{which} {_DEPENDENT[error.what]}. Use a longer "
            f"sample, {'fewer lags, ' * bool(lags)}fewer assets, or no factor that rests on one "
            f"{unit}."
        ) from None


def wants_jackknife(method: IntervalMethod) -> bool:
    return check_choice("method", method, IntervalMethod) == "jackknife"


@dataclass(frozen=True)
class Jackknife(Saved, kind="jackknife"):
    """What the jackknife says about a number between ``low`` and ``high``, or why it is silent."""

    found: Ratio | None
    low: float
    high: float
    squared: bool = False  # whether the number is a squared distance, and its root is reported
    reason: str = ""

    @classmethod
    def of(
        cls,
        compute: Callable[[], Ratio],
        sample: Sample,
        lags: int,
        bounds: tuple[float, float],
        squared: bool = False,
    ) -> Jackknife:
        try:
            with deletions_explained(sample, lags):
                return cls(compute(), *bounds, squared)
        except UnavailableError as error:
            return cls(None, *bounds, squared, str(error))

    def _state(self) -> State:
        own = self.found
        values = (
            (own.estimate, own.a, own.b, [own.c11, own.c12, own.c22], own.df) if own else [None] * 5
        )
        rest = {"low": self.low, "high": self.high, "squared": self.squared, "reason": self.reason}
        return dict(zip(_SAVED_RATIO, values)) | rest

    @classmethod
    def _from_state(cls, state: State) -> Jackknife:
        estimate, a, b, covariance, df = (state.pop(name) for name in _SAVED_RATIO)
        found = None if estimate is None else Ratio(estimate, a, b, *covariance, df=df)  # type: ignore[misc]
        return cls(found, **state)

    @property
    def ratio(self) -> Ratio:
        if self.found is None:
            raise UnavailableError(self.reason)
        return self.found

    def ends(self, alpha: float) -> tuple[float, float]:
        """The shortest interval around the set. It holds the estimate, and so is never empty."""
        ratio = self.ratio
        cutoff = ratio.cutoff(check_alpha(alpha))
        # A distance covers without the widening, which would add its whole bias to the length.
        pieces = ratio.jackknifed(cutoff) if self.squared else ratio.range(cutoff)
        inside = [piece for piece in pieces if piece[0] <= self.high and piece[1] >= self.low]
        ends = [ratio.estimate, *(end for piece in inside for end in piece)]
        low, high = (min(max(end, self.low), self.high) for end in (min(ends), max(ends)))
        return (math.sqrt(low), math.sqrt(high)) if self.squared else (low, high)

    def _warn(self, outcome: str) -> None:
        warn(f'{self.reason} {outcome} method="normal" gives the papers\' one, which often misses.')

    def interval(self, alpha: float) -> tuple[float, float]:
        """``ends``; or, where there is no jackknife, every possible value and a warning."""
        if self.found is not None:
            return self.ends(alpha)
        check_alpha(alpha)
        self._warn("The interval is therefore every possible value.")
        return self.low, self.high

    def test(self, name: str, null: str, value: float) -> HypothesisTest:
        """The test that rejects exactly the values outside the interval."""
        if self.found is None:
            self._warn("The test therefore rejects no value.")
            return HypothesisTest(name, null, 0.0, 1.0, "none", notes=(self.reason,))
        statistic, pvalue = self.ratio.test(value, self.low, self.high)
        df = int(self.ratio.df)
        return HypothesisTest(name, null, statistic, pvalue, f"jackknife t({df})", df)

    def describe(self, alpha: float, digits: int = 3) -> str:
        try:
            low, high = self.ends(alpha)
        except UnavailableError as error:
            return f"interval not available. {error}"
        return f"{100 * (1 - alpha):g}% interval [{low:.{digits}f}, {high:.{digits}f}] (jackknife)"


def widened(
    ends: tuple[float, float], jackknife: Jackknife | None, alpha: float
) -> tuple[float, float]:
    """A bootstrap-t interval, stretched to hold the jackknife's: alone it keeps much bias."""
    if jackknife is None:
        warn(
            "This result was saved without a jackknife, so this is the interval that it had then, "
            'which often misses. Compute it again from the data, or pass method="normal".'
        )
        return ends
    low, high = jackknife.interval(alpha)
    return min(ends[0], low), max(ends[1], high)
