"""Do traded factors' premia agree with their means? And what is the zero-beta rate?"""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ...core.estimators.two_pass import TwoPassEstimator
from ...data.dates.frequency import PERIOD_NAMES, PERIODS_PER_YEAR, SATURDAY, frequency_code
from ...report.numbers import format_number
from ..estimate import PricingEstimate
from ..traded_premia import PremiumGap, far_from_means, premium_gaps
from .check import CAUTION, MAX_NAMED, NOT_CHECKED, OK, Check, sentences

_CALENDAR_DAYS = 365


def check_traded(
    estimate: PricingEstimate, traded: Sequence[str], alpha: float, may_overlap: bool
) -> Check:
    """Return a caution if a traded factor's premium is far from its mean.

    ``may_overlap`` says that a return may span more than one period, so that the dates may not tell
    how many returns make a year.
    """
    estimator = estimate.estimator
    if not isinstance(estimator, TwoPassEstimator):
        advice = "fi.twopass estimates the premia, and its diagnose() checks them."
        return Check(NOT_CHECKED, "An SDF's coefficients are not premia.", advice if traded else "")
    zero_beta = _zero_beta_rate(estimate, estimator, may_overlap)
    if not traded:
        return Check(NOT_CHECKED, sentences("No factor is taken as traded.", zero_beta))

    gaps = sorted(premium_gaps(estimate, traded), key=lambda gap: gap.pvalue)
    far = far_from_means(gaps, alpha)
    betas = "" if estimator.betas == "multiple" else " on multiple-regression betas"
    if not far:
        finding = f"No premium{betas} is clearly far from its factor's mean."
        return Check(OK, sentences(finding, _widest_gap(gaps, alpha), zero_beta))

    described = [gap.describe() for gap in far[:MAX_NAMED]]
    if len(far) > MAX_NAMED:
        described.append(f"and {len(far) - MAX_NAMED} more are far apart")
    finding = f"A traded factor's premium should be its mean, but{betas} {'; '.join(described)}."
    advice = "Count that against the model. fi.factor_regression sets each premium to the mean."
    return Check(CAUTION, sentences(finding, zero_beta), advice)


def _widest_gap(gaps: list[PremiumGap], alpha: float) -> str:
    """Return the widest gap's figures and, if it is significant, why it does not count."""
    widest = max(gaps, key=lambda gap: abs(gap.premium - gap.mean))
    figures = f"At the widest, {widest.describe()}."
    if widest.pvalue > alpha:
        return figures
    if widest.is_far(alpha):
        return f"{figures} Among {len(gaps)} factors, chance can explain that."
    return f"{figures} That gap is smaller than the mean's own standard error."


def _zero_beta_rate(
    estimate: PricingEstimate, estimator: TwoPassEstimator, may_overlap: bool
) -> str:
    """Return the sentence on the zero-beta rate, in the returns' units; none if it is fixed."""
    if estimator.costs is None:
        return ""
    rate = float(estimate.params[0])
    subject = "The zero-beta rate"
    if estimator.characteristics is not None:
        subject += ", at characteristics of 0,"
    start = f"{subject} is {format_number(rate, 3)}"
    dates = estimate.sample.dates
    code = frequency_code(dates)
    if code is None or code not in PERIOD_NAMES:
        return f"{start} a period."
    period = PERIOD_NAMES[code]
    per_year = PERIODS_PER_YEAR[code]
    if per_year == 1:
        return f"{start} a year."
    assert isinstance(dates, pd.PeriodIndex)
    # Exchanges have opened on Saturdays, so only a Sunday shows that every day counts.
    if code == "D" and (dates.day_of_week > SATURDAY).any():
        per_year = _CALENDAR_DAYS
    year = f"a year of {per_year} days" if code == "D" else "a year"
    yearly = f"{format_number(rate * per_year, 3)} {year}"
    if may_overlap:
        return f"{start}, which is {yearly} if each return spans one {period}."
    return f"{start} a {period}, or {yearly}."
