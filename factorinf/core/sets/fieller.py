"""Confidence sets for ratios whose two parts are jackknifed: Fieller's method, widened.

R2 and every coefficient of a second pass are ratios of quadratic forms in noisy estimates. The
jackknife removes the bias of each part, and Fieller's method allows for a denominator near 0. The
construction is ours. It rests on the simulations in the docs, and not on a proof.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import chain, cycle

import numpy as np
from scipy.special import stdtr, stdtrit

from ..estimators.pricing_fit import PricingFit
from ..linalg import Array, transpose
from ..variance.jackknife import Blocks
from ..variance.long_run import INDEPENDENT, LongRun
from .interval_set import IntervalSet, Piece, union


@dataclass(frozen=True)
class Ratio:
    """An estimate g, written as ``g + a / b`` with a = 0 and b = 1 in the whole sample.

    A value ``g + y`` makes ``a - y b`` zero. That is ``m0 = -y`` as estimated and
    ``m1 = a* - y b*`` once jackknifed, with variance ``v = C11 - 2 y C12 + y^2 C22``.
    """

    estimate: float
    a: float
    b: float
    c11: float
    c12: float
    c22: float
    df: float

    @property
    def corrected(self) -> float:
        return self.estimate + self.a / self.b

    @property
    def strength(self) -> float:
        """How many standard errors the denominator is from 0."""
        return min(1.0, self.b) / math.sqrt(self.c22) if self.c22 > 0 else math.inf

    def cutoff(self, alpha: float) -> float:
        return -float(stdtrit(self.df, alpha / 2))

    def _within(self, a: float, b: float, cutoff: float) -> list[Piece]:
        """The y at which ``a - y b`` is within ``cutoff`` standard errors of 0."""
        c = cutoff**2
        return self._where(b * b - c * self.c22, a * b - c * self.c12, a * a - c * self.c11)

    def plain(self, cutoff: float) -> list[Piece]:
        """The values at which m0 is not significant."""
        return self._within(0.0, 1.0, cutoff)

    def jackknifed(self, cutoff: float) -> list[Piece]:
        """The values at which m1 is not significant, or has the other sign than m0."""
        return self._within(self.a, self.b, cutoff) + self._where(self.b, self.a / 2, 0.0)

    def range(self, cutoff: float) -> list[Piece]:
        """The values at which some point between m0 and m1 is not significant."""
        return self.plain(cutoff) + self.jackknifed(cutoff)

    def _where(self, square: float, cross: float, constant: float) -> list[Piece]:
        """The values at which ``square y^2 - 2 cross y + constant <= 0``."""
        room, line = cross * cross - square * constant, [(-math.inf, math.inf)]
        if room < 0 or square == cross == 0:
            return line if constant <= 0 else []
        far = cross + math.copysign(math.sqrt(room), cross)  # the form in which nothing cancels
        roots = far / square if square else math.copysign(math.inf, far), far and constant / far
        low, high = sorted(self.estimate + root for root in roots)
        return [(low, high)] if square >= 0 else [(-math.inf, low), (high, math.inf)]

    def statistic(self, value: float) -> float:
        """The t-ratio, at a value, of the point between m0 and m1 that is nearest to 0."""
        y = value - self.estimate
        ends = -y, self.a - y * self.b
        nearest = min(max(0.0, min(ends)), max(ends))
        variance = self.c11 - 2 * y * self.c12 + y * y * self.c22
        if variance <= 0:
            return nearest and math.copysign(math.inf, nearest)
        return nearest / math.sqrt(variance)

    def test(self, value: float, low: float, high: float) -> tuple[float, float]:
        """A t-ratio and p-value that reject just outside the hull of ``range`` in [low, high]."""
        bound = low if value < self.estimate else high
        if self.b and min(value, bound) <= self.corrected <= max(value, bound):
            return 0.0, 1.0
        size = min(abs(self.statistic(value)), abs(self.statistic(bound)))
        return math.copysign(size, self.estimate - value), 2 * float(stdtr(self.df, -size))


def ratios(
    estimates: Array,
    refits: Array,
    denominators: Array,
    blocks: Blocks,
    long_run: LongRun = INDEPENDENT,
) -> list[Ratio]:
    """Ratios from their refits (n x B), and the refits' denominators over the sample's.

    Denominators with further leading axes give n ratios for each of their entries.
    """
    tops = denominators * (refits - estimates[:, None])
    parts = np.empty((*tops.shape[:-1], 2, blocks.count))
    parts[..., 0, :], parts[..., 1, :] = tops, denominators
    means, root = blocks.pseudo_values(np.array([0.0, 1.0]), parts, long_run)
    rows = means.reshape(-1, 2).tolist(), (root @ transpose(root)).reshape(-1, 4).tolist()
    return [
        Ratio(estimate, a, b, c11, c12, c22, blocks.count - 1)
        for estimate, (a, b), (c11, c12, _, c22) in zip(cycle(estimates.tolist()), *rows)
    ]


def measure_ratio(fit: PricingFit, long_run: LongRun, rival: PricingFit | None = None) -> Ratio:
    """A fit's R2 or squared distance; or that less a rival's, on the same assets."""
    refits, estimate = fit.refits(long_run), fit.measure
    values, denominator = fit.measure_refits(refits)
    if rival is not None:
        values = values - rival.measure_refits(rival.refits(long_run))[0]
        estimate = estimate - rival.measure
    elif fit.degrees_of_freedom == 0:  # exact in any sample; the refits differ by rounding alone
        return Ratio(round(float(estimate)), 0.0, 1.0, 0.0, 0.0, 0.0, refits.blocks.count - 1)
    return ratios(estimate[None], values[None], denominator, refits.blocks)[0]


class CoefficientSets:
    """A set for each coefficient of a fit, which allows for a wrong model and for weak factors.

    Coefficient j has two denominators: its own, ``1 / H_jj``, and one that is common to all, the
    determinant of the regressors. The second counts only when it may be 0. Without it a strong
    factor's set misses when a weak factor's betas are partly collinear with its own.

    Under serial dependence the jackknife leaves out blocks of periods, since leaving out single
    ones removes only the bias at lag 0. ``by_period`` does the latter all the same, and allows for
    the dependence only in the variance.
    """

    def __init__(self, fit: PricingFit, long_run: LongRun, by_period: bool = False) -> None:
        self._fit = fit
        self._refits = fit.refits(INDEPENDENT if by_period else long_run)
        self._long_run = long_run if by_period else INDEPENDENT  # between the pseudo-values
        self._common = fit.determinant(self._refits)[None]
        self._overall = self._ratios(self._common, slice(1))[0]

    def _ratios(self, denominators: Array, which: slice = slice(None)) -> list[Ratio]:
        refits = self._refits
        estimates = self._fit.params[which], refits.params[which]
        return ratios(*estimates, denominators, refits.blocks, self._long_run)

    @property
    def strength(self) -> float:
        """How many standard errors the common denominator is from 0."""
        return self._overall.strength

    def cutoff(self, alpha: float) -> float:
        return self._overall.cutoff(alpha)

    def is_strong(self, alpha: float) -> bool:
        return self.strength > self.cutoff(alpha)

    @property
    def _own(self) -> Array:
        return self._fit.bread.diagonal()[:, None] / self._refits.bread_diagonal

    def weak(self, alpha: float) -> list[bool]:
        """For each coefficient, whether its regressor may be a mix of the others."""
        return [own.strength <= own.cutoff(alpha) for own in self._ratios(self._own)]

    def sets(self, alpha: float) -> list[IntervalSet]:
        cutoff = self.cutoff(alpha)
        own = self._own
        kinds = [own] if self.is_strong(alpha) else [own, np.broadcast_to(self._common, own.shape)]
        found = self._ratios(np.stack([*kinds, *np.sqrt(kinds)]))
        half, count = len(found) // 2, len(own)
        pieces = [one.range(cutoff) + root.plain(cutoff) for one, root in zip(found, found[half:])]
        return [union(chain(*pieces[j::count])) for j in range(count)]
