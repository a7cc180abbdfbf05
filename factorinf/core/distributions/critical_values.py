"""Critical values and p-values of t-ratios and Wald statistics.

They are normal and chi-square, unless the variance comes from n cosines. It then has n degrees of
freedom, and they are t and Hotelling's F (Lazarus, Lewis, Stock and Watson 2018).
"""

from __future__ import annotations

import numpy as np
from scipy import special

from ..linalg import Array


def critical_ratio(alpha: float, cosines: int = 0) -> float:
    """Return the two-sided critical value of a t-ratio: normal, or t(n) with n cosines."""
    if cosines:
        # n / (n + t^2) has a beta distribution. Older SciPy's own t quantile has only 8 digits.
        share = special.betaincinv(cosines / 2, 0.5, alpha)
        return float(np.sqrt(cosines * (1 - share) / share))
    return -float(special.ndtri(alpha / 2))


def ratio_pvalue(ratio: Array | float, cosines: int = 0) -> Array:
    """Return the two-sided p-value of a t-ratio: normal, or t(n) with n cosines."""
    if cosines:
        return np.asarray(2 * special.stdtr(cosines, -np.abs(ratio)))
    return np.asarray(2 * special.ndtr(-np.abs(ratio)))


def hotelling_scale(count: int, df: float) -> float:
    """Return c such that ``c W`` is ``F(count, df - count + 1)``, for a Wald statistic W.

    W tests ``count`` restrictions, and its variance is estimated with ``df`` degrees of freedom.
    """
    return (df - count + 1) / (df * count)


def critical_wald(alpha: float, count: int, cosines: int = 0) -> float:
    """Return the critical value of a Wald statistic: chi-square, or from F with cosines."""
    if not cosines:
        return float(special.chdtri(count, alpha))
    return f_quantile(alpha, count, cosines - count + 1) / hotelling_scale(count, cosines)


def wald_pvalue(statistic: float, count: int, cosines: int = 0) -> float:
    """Return the p-value of a Wald statistic: chi-square, or from F with cosines."""
    if not cosines:
        return float(special.chdtrc(count, statistic))
    scaled = statistic * hotelling_scale(count, cosines)
    return float(special.fdtrc(count, cosines - count + 1, scaled))


def f_quantile(alpha: float, numerator_df: float, denominator_df: float) -> float:
    """Return the point that F exceeds with probability alpha, which may be tiny."""
    below = special.betaincinv(denominator_df / 2, numerator_df / 2, alpha)
    return float((1 - below) / below * denominator_df / numerator_df)
