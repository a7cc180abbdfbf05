"""Evidence that a factor is no excess return, so that its mean over its volatility means nothing.

The rules are ours. They ask for positive evidence, and so pass a macroeconomic series that moves
as a return does.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from ..core.linalg import Array
from ..data.dates.frequency import PERIODS_PER_YEAR, frequency_code
from ..data.inputs.traded import has_traded_name

# An estimate passes a limit only if it does so by this many of its standard errors.
_STANDARD_ERRORS = 2
# A true mean of 0 gives a t-ratio below this in fewer than 1 sample in 10,000.
_DEMEANED_T_RATIO = 1e-4
# A gross return has a mean of many standard deviations. No excess return does, even over a year.
_MAX_SHARPE_PER_PERIOD = 2
# The q5 model's expected growth factor, among the best that are published, has a Sharpe ratio of
# 1.3 a year, and more in its best decades.
_MAX_ANNUAL_SHARPE = 2
# Growth rates of consumption, output and income vary by less than this in a year, in decimals. The
# returns that are as calm, on short bonds, have Sharpe ratios below the second limit.
_CALM_ANNUAL_VOLATILITY = 0.025
_MAX_CALM_ANNUAL_SHARPE = 0.75
# Stale prices give corporate bond factors an autocorrelation of up to about 0.35.
_MAX_AUTOCORRELATION = 0.4
_MOST_NAMED = 4


def doubts_of_returns(
    factors: Array, names: Sequence[str], dates: pd.Index, traded: Collection[str] = ()
) -> dict[str, str]:
    """Return the evidence against each factor (T x K) that does not look like an excess return.

    A factor that is named in ``traded``, or has a well-known name, is doubted only if it was
    demeaned or is a gross return.
    """
    frequency = frequency_code(dates)
    doubts = {}
    for name, series in zip(names, factors.T):
        evidence = _impossible_mean(series)
        if not evidence and name not in traded and not has_traded_name(name):
            evidence = _persistence(series) or _steady_growth(series, frequency)
        if evidence:
            doubts[name] = evidence
    return doubts


def doubt_note(doubts: Mapping[str, str]) -> str:
    """Return the sentences that give the evidence, what follows from it, and the way out."""
    clauses = [f"{name} {evidence}" for name, evidence in doubts.items()]
    if len(clauses) > _MOST_NAMED:
        clauses = [*clauses[:_MOST_NAMED], f"and there are {len(clauses) - _MOST_NAMED} more"]
    return (
        f"A factor may not be an excess or long-short return: {'; '.join(clauses)}. If it is not, "
        "these Sharpe ratios and tests mean nothing. For a factor that is not traded, pass "
        "assets=, the excess returns from which to build a portfolio that mimics it."
    )


def _least_sharpe_ratio(series: Array) -> float:
    """Return the smallest Sharpe ratio per period, in size, that the series does not rule out."""
    ratio = float(abs(series.mean()) / series.std())
    return ratio - _STANDARD_ERRORS * math.sqrt((1 + ratio**2 / 2) / len(series))


def _impossible_mean(series: Array) -> str:
    """Return the evidence that the mean is no premium, whatever the frequency; empty if none."""
    ratio = abs(series.mean()) / series.std()
    if ratio * math.sqrt(len(series)) < _DEMEANED_T_RATIO:
        return "has a mean of 0, as a demeaned series or a residual has"
    if _least_sharpe_ratio(series) > _MAX_SHARPE_PER_PERIOD:
        return f"has a mean of {ratio:.1f} standard deviations, as a level or a gross return has"
    return ""


def _persistence(series: Array) -> str:
    """Return the evidence that the series is too easy to forecast for a return; empty if none."""
    centred = series - series.mean()
    autocorrelation = centred[1:] @ centred[:-1] / (centred @ centred)
    if autocorrelation - _STANDARD_ERRORS / math.sqrt(len(series)) <= _MAX_AUTOCORRELATION:
        return ""
    return (
        f"has an autocorrelation of {autocorrelation:.2f}, which returns seldom have unless they "
        "overlap"
    )


def _steady_growth(series: Array, frequency: str | None) -> str:
    """Return the evidence that the mean is too large for the risk; empty if none."""
    if frequency is None:  # without dates, nothing can be put in annual terms
        return ""
    to_annual = math.sqrt(PERIODS_PER_YEAR[frequency])
    least_ratio = _least_sharpe_ratio(series) * to_annual
    ratio = series.mean() / series.std() * to_annual
    volatility = series.std() * to_annual
    if series.min() < -1:  # a loss of more than everything, unless the series is in percent
        volatility /= 100
    evidence = f"would have a Sharpe ratio of {ratio:.1f} a year"
    if volatility < _CALM_ANNUAL_VOLATILITY and least_ratio > _MAX_CALM_ANNUAL_SHARPE:
        return f"{evidence} at a volatility of only {volatility:.1%}, which is rare for a return"
    if least_ratio > _MAX_ANNUAL_SHARPE:
        return f"{evidence}, which is rare for a return"
    return ""
