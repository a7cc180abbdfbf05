"""The confidence interval for the noncentrality of an F statistic, by inverting its test."""

from __future__ import annotations

import math

from scipy import stats
from scipy.optimize import brentq

from ...errors import UnavailableError

# SciPy's series for the distribution loses its accuracy, and takes long, not far above this.
_MAX_NONCENTRALITY = 1e8


def noncentrality_interval(
    statistic: float, df: tuple[int, int], alpha: float
) -> tuple[float, float]:
    """Return the noncentralities that leave ``alpha / 2`` above the statistic, and below it.

    An end that would be negative is 0.
    """
    lower = _noncentrality_at(statistic, df, probability=1 - alpha / 2)
    upper = _noncentrality_at(statistic, df, probability=alpha / 2)
    return lower, upper


def _noncentrality_at(statistic: float, df: tuple[int, int], probability: float) -> float:
    """Return the noncentrality under which ``P(F <= statistic)`` is ``probability``, or else 0."""

    def excess(noncentrality: float) -> float:
        if noncentrality == 0:
            return float(stats.f.cdf(statistic, *df)) - probability
        below = float(stats.ncf.cdf(statistic, *df, noncentrality))
        # Far into its lower tail, where the probability underflows, SciPy can give NaN.
        return (0.0 if math.isnan(below) else below) - probability

    if excess(0.0) <= 0:
        return 0.0
    high = 1 + df[0] * statistic  # near the noncentrality that has this statistic as its mean
    while high <= _MAX_NONCENTRALITY:
        if excess(high) <= 0:
            return float(brentq(excess, 0.0, high, rtol=1e-10))
        high *= 2
    raise UnavailableError(
        f"An F statistic of {statistic:.3g} is too large for an interval. Some portfolio of the "
        "assets has an alpha and almost no residual risk, so check the returns."
    )
