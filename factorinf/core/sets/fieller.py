"""Confidence sets for ratios whose two parts are jackknifed: Fieller's method, widened.

R2 and every coefficient of a second pass are ratios of quadratic forms in noisy estimates. The
jackknife removes the bias of each part, and Fieller's method allows for a denominator near 0. The
construction is ours. It rests on the simulations in the docs, and not on a proof.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import cycle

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

    The fields ``a`` and ``b`` are the jackknifed ``a*`` and ``b*``. The ``c`` fields are their
    covariance matrix C, which has ``df`` degrees of freedom.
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
        """The estimate with the bias of both parts removed."""
        return self.estimate + self.a / self.b

    @property
    def strength(self) -> float:
        """How many standard errors the denominator is from 0."""
        return min(1.0, self.b) / math.sqrt(self.c22) if self.c22 > 0 else math.inf

    def cutoff(self, alpha: float) -> float:
        """Return the two-sided critical value of Student's t."""
        return -float(stdtrit(self.df, alpha / 2))

    def _within(self, a: float, b: float, cutoff: float) -> list[Piece]:
        """Return the values ``g + y`` at which ``(a - y b)^2 <= cutoff^2 v``."""
        squared_cutoff = cutoff**2
        return self._where(
            square=b * b - squared_cutoff * self.c22,
            cross=a * b - squared_cutoff * self.c12,
            constant=a * a - squared_cutoff * self.c11,
        )

    def plain(self, cutoff: float) -> list[Piece]:
        """Return the values at which m0 is not significant."""
        return self._within(0.0, 1.0, cutoff)

    def jackknifed(self, cutoff: float) -> list[Piece]:
        """Return the values at which m1 is not significant, or has the other sign than m0."""
        signs_differ = self._where(square=self.b, cross=self.a / 2, constant=0.0)  # m0 m1 <= 0
        return self._within(self.a, self.b, cutoff) + signs_differ

    def range(self, cutoff: float) -> list[Piece]:
        """Return the values at which some point between m0 and m1 is not significant."""
        return self.plain(cutoff) + self.jackknifed(cutoff)

    def _where(self, square: float, cross: float, constant: float) -> list[Piece]:
        """Return the values ``g + y`` at which ``square y^2 - 2 cross y + constant <= 0``."""
        discriminant = cross * cross - square * constant
        if discriminant < 0 or square == cross == 0:  # the sign is the same for every y
            return [(-math.inf, math.inf)] if constant <= 0 else []
        # The roots are q / square and constant / q. Nothing cancels in this form of them.
        q = cross + math.copysign(math.sqrt(discriminant), cross)
        far_root = q / square if square else math.copysign(math.inf, q)
        near_root = constant / q if q else q
        low, high = sorted([self.estimate + far_root, self.estimate + near_root])
        if square >= 0:
            return [(low, high)]
        return [(-math.inf, low), (high, math.inf)]

    def statistic(self, value: float) -> float:
        """Return the t-ratio, at a value, of the point between m0 and m1 that is nearest to 0."""
        y = value - self.estimate
        m0 = -y
        m1 = self.a - y * self.b
        nearest = min(max(0.0, min(m0, m1)), max(m0, m1))
        variance = self.c11 - 2 * y * self.c12 + y * y * self.c22
        if variance <= 0:
            return math.copysign(math.inf, nearest) if nearest else nearest
        return nearest / math.sqrt(variance)

    def test(self, value: float, low: float, high: float) -> tuple[float, float]:
        """Return a t-ratio and p-value for a ratio that is known to lie in [low, high].

        The test rejects exactly the values outside the smallest interval that holds the part of
        ``range`` within those bounds. So a value is rejected only if the bound beyond it is too,
        and the corrected estimate does not lie between the two.
        """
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
    """Return n ratios from their refits (n x B), and the refits' denominators over the sample's.

    A refit's b is its denominator, and its a is b times the change in the estimate. Denominators
    with further leading axes give n ratios for each of their entries.
    """
    numerators = denominators * (refits - estimates[:, None])
    parts = np.empty((*numerators.shape[:-1], 2, blocks.count))
    parts[..., 0, :] = numerators
    parts[..., 1, :] = denominators
    in_whole_sample = np.array([0.0, 1.0])
    corrected, root = blocks.pseudo_values(in_whole_sample, parts, long_run)
    corrected_parts = corrected.reshape(-1, 2).tolist()
    covariances = (root @ transpose(root)).reshape(-1, 4).tolist()
    rows = zip(cycle(estimates.tolist()), corrected_parts, covariances)
    return [
        Ratio(estimate, a, b, c11, c12, c22, df=blocks.count - 1)
        for estimate, (a, b), (c11, c12, _, c22) in rows
    ]


def measure_ratio(fit: PricingFit, long_run: LongRun, rival: PricingFit | None = None) -> Ratio:
    """Return a fit's R2 or squared distance; or that less a rival's, on the same assets."""
    refits = fit.refits(long_run)
    estimate = fit.measure
    refitted, denominators = fit.measure_refits(refits)
    if rival is not None:
        rival_refitted, _ = rival.measure_refits(rival.refits(long_run))
        refitted = refitted - rival_refitted
        estimate = estimate - rival.measure
    elif fit.degrees_of_freedom == 0:
        # The fit is exact in any sample, so the refits differ by rounding alone.
        exact = round(float(estimate))
        return Ratio(exact, a=0.0, b=1.0, c11=0.0, c12=0.0, c22=0.0, df=refits.blocks.count - 1)
    return ratios(estimate[None], refitted[None], denominators, refits.blocks)[0]


class CoefficientSets:
    """A set for each coefficient of a fit, which allows for a wrong model and for weak factors.

    Coefficient j has two denominators. The partial one is ``1 / H_jj``: what the other regressors
    leave of regressor j. The common one is the determinant of the regressors, and counts only when
    it may be 0. Without it a strong factor's set misses when a weak factor's betas are partly
    collinear with its own.

    Under serial dependence the jackknife leaves out blocks of periods, since leaving out single
    ones removes only the bias at lag 0. ``by_period`` does the latter all the same, and allows for
    the dependence only in the variance.
    """

    def __init__(self, fit: PricingFit, long_run: LongRun, by_period: bool = False) -> None:
        self._fit = fit
        self._refits = fit.refits(INDEPENDENT if by_period else long_run)
        self._long_run = long_run if by_period else INDEPENDENT  # between the pseudo-values
        self._common_denominator = fit.determinant(self._refits)[None]
        # Only this ratio's denominator is used, so the first coefficient serves as well as any.
        self._common_ratio = self._ratios(self._common_denominator, slice(1))[0]

    def _ratios(self, denominators: Array, coefficients: slice = slice(None)) -> list[Ratio]:
        estimates = self._fit.params[coefficients]
        refitted = self._refits.params[coefficients]
        return ratios(estimates, refitted, denominators, self._refits.blocks, self._long_run)

    @property
    def strength(self) -> float:
        """How many standard errors the common denominator is from 0."""
        return self._common_ratio.strength

    def cutoff(self, alpha: float) -> float:
        return self._common_ratio.cutoff(alpha)

    def is_strong(self, alpha: float) -> bool:
        """Whether the common denominator is significantly above 0."""
        return self.strength > self.cutoff(alpha)

    @property
    def _partial_denominators(self) -> Array:
        """Each refit's ``1 / H_jj`` over that of the whole sample, p x B."""
        return self._fit.bread.diagonal()[:, None] / self._refits.bread_diagonal

    def weak(self, alpha: float) -> list[bool]:
        """Return, for each coefficient, whether its regressor may be a mix of the others."""
        partial_ratios = self._ratios(self._partial_denominators)
        return [ratio.strength <= ratio.cutoff(alpha) for ratio in partial_ratios]

    def sets(self, alpha: float) -> list[IntervalSet]:
        """Return each coefficient's set.

        It is the union, over the denominators b that count, of the ``range`` of the ratio with
        denominator b and the ``plain`` set of the ratio with denominator ``sqrt(b)``.
        """
        cutoff = self.cutoff(alpha)
        partial = self._partial_denominators
        denominators = [partial]
        if not self.is_strong(alpha):
            denominators.append(np.broadcast_to(self._common_denominator, partial.shape))
        # One jackknife serves both: the ratios for b come first, then those for sqrt(b).
        all_ratios = self._ratios(np.stack([*denominators, *np.sqrt(denominators)]))
        half = len(all_ratios) // 2
        nparams = len(partial)
        pieces: list[list[Piece]] = [[] for _ in range(nparams)]
        for index, (ratio, root_ratio) in enumerate(zip(all_ratios[:half], all_ratios[half:])):
            pieces[index % nparams] += ratio.range(cutoff) + root_ratio.plain(cutoff)
        return [union(coefficient_pieces) for coefficient_pieces in pieces]
