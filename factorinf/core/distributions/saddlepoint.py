"""A fast approximation to the distribution of a weighted sum of noncentral chi-squares.

It is Barndorff-Nielsen's saddle-point formula. An interval by inversion needs dozens of such
probabilities, for which the exact integral of ``weighted_chi2`` would be too slow.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..linalg import Array

# Nearer to the mean than this many standard deviations, the formula is 0 / 0 but for rounding.
_AT_THE_MEAN = 1e-3
# Newton's method stops when its step is this small, in standard deviations of the tilted sum.
_STEP_TOLERANCE = 1e-9
# Each step at least halves the distance to a pole, or doubles the point, so this many reach any
# root that a float can tell from the pole. Beyond that the probability is 0 or 1 anyway.
_MAX_STEPS = 100
_NEAREST_TO_POLE = 1e-12


class ChiSquareSum(NamedTuple):
    """A sum of independent terms, each a ``weight`` times a chi-square with ``df`` degrees.

    A term's noncentrality adds ``shift`` to its mean. The cumulant generating function is
    ``K(s) = sum(-df / 2 log(1 - 2 weight s) + shift s / (1 - 2 weight s))``.
    """

    weights: Array
    df: Array
    shifts: Array

    def cdf(self, x: float) -> float:
        """Return the approximate probability that the sum is below x.

        It is ``Phi(z + log(s sqrt(K''(s)) / z) / z)``, where s solves ``K'(s) = x`` and
        ``z = sign(s) sqrt(2 (s x - K(s)))``.
        """
        point, curvature = self._saddle_point(x)
        standardised = point * math.sqrt(curvature)
        if abs(standardised) < _AT_THE_MEAN:
            return float(ndtr(standardised + self._skewness() / 6))
        signed_root = math.copysign(math.sqrt(2 * (point * x - self._cumulant(point))), point)
        return float(ndtr(signed_root + math.log(standardised / signed_root) / signed_root))

    def _cumulant(self, s: float) -> float:
        """Return ``K(s)``."""
        tilt = -2 * s * self.weights
        return float(s * (self.shifts @ (1 / (1 + tilt))) - self.df @ np.log1p(tilt) / 2)

    def _derivatives(self, s: float) -> tuple[float, float]:
        """Return ``K'(s)`` and ``K''(s)``."""
        stretch = 1 / (1 - 2 * s * self.weights)
        tilted_weights = self.weights * stretch
        central = self.df * tilted_weights
        noncentral = self.shifts * stretch * stretch
        slope = float((central + noncentral).sum())
        return slope, float(2 * (tilted_weights @ (central + 2 * noncentral)))

    def _skewness(self) -> float:
        third = 8 * self.weights**2 @ (self.df * self.weights + 3 * self.shifts)
        return float(third / self._derivatives(0.0)[1] ** 1.5)

    def _saddle_point(self, x: float) -> tuple[float, float]:
        """Return the s at which ``K'(s) = x``, and ``K''(s)``, by Newton's method in a bracket."""
        smallest, largest = float(self.weights.min()), float(self.weights.max())
        # K has a pole at 1 / (2 weight) for each weight.
        low = (1 - _NEAREST_TO_POLE) / (2 * smallest) if smallest < 0 else -math.inf
        high = (1 - _NEAREST_TO_POLE) / (2 * largest) if largest > 0 else math.inf
        point = 0.0
        slope, curvature = self._derivatives(point)
        for _ in range(_MAX_STEPS):
            if abs(x - slope) <= _STEP_TOLERANCE * math.sqrt(curvature):
                break
            if slope < x:
                low = point
            else:
                high = point
            point += (x - slope) / curvature
            if not low < point < high:
                point = (low + high) / 2
            slope, curvature = self._derivatives(point)
        return point, curvature
