"""Whether the premia of traded factors agree with their means.

A traded factor is itself an asset with a beta of 1 on itself, so in a true model its premium is its
mean excess return (Lewellen, Nagel and Shanken 2010). The test's influence series is ours.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.distributions.critical_values import ratio_pvalue
from ..core.estimators.two_pass import TwoPassEstimator
from ..core.linalg import Array
from ..core.variance.influence import Variance
from ..data.inputs.traded import guess_traded
from ..data.samples.sample import Sample
from ..report.numbers import format_numbers
from .estimate import PricingEstimate


@dataclass(frozen=True)
class PremiumGap:
    """A traded factor's premium on multiple-regression betas, beside its mean."""

    name: str
    premium: float
    mean: float
    mean_error: float  # the standard error of the mean
    t_ratio: float  # of the premium less the mean
    pvalue: float

    def is_far(self, level: float) -> bool:
        """Whether the gap is significant, and also larger than the mean's own standard error.

        When the assets nearly span the factor, even a gap too small to matter is significant.
        """
        return self.pvalue <= level and abs(self.premium - self.mean) > self.mean_error

    def describe(self, scale: float = 1.0) -> str:
        premium, mean = format_numbers([self.premium * scale, self.mean * scale], 3)
        return (
            f"{self.name} has a premium of {premium} and a mean of {mean} "
            f"(t = {self.t_ratio:.1f} for the gap)"
        )


def traded_factors(sample: Sample) -> list[str]:
    """Return the package's guess at which of a sample's factors are traded."""
    return guess_traded(sample.returns, sample.factors, sample.factor_names)


def premium_gaps(estimate: PricingEstimate, names: Sequence[str]) -> list[PremiumGap]:
    """Return the named factors' gaps in a two-pass fit, with robust errors and the fit's lags."""
    estimator, fit = estimate.estimator, estimate.fit
    assert isinstance(estimator, TwoPassEstimator)
    if estimator.betas != "multiple":
        fit = replace(estimator, betas="multiple").fit(fit.data)
    data = fit.data
    gap_series = fit.influence().values()[fit.slopes] - data.factors
    gap_errors = np.sqrt(estimate.long_run.variances(gap_series) / data.nobs)
    premia = fit.params[fit.slopes]
    gaps = gaps_from_errors(estimate.setup.sample, premia, gap_errors, estimate.long_run)
    return [gaps[name] for name in names]


def gaps_from_errors(
    sample: Sample, premia: Array, gap_errors: Array, long_run: Variance
) -> dict[str, PremiumGap]:
    """Return every factor's gap, given the standard errors of the premia less the sample means."""
    means = sample.factors.mean(axis=0)
    mean_errors = np.sqrt(long_run.variances((sample.factors - means).T) / sample.nobs)
    # Under GLS, a factor that the assets span has its mean as its premium in every sample.
    t_ratios = (premia - means) / np.where(gap_errors > 0, gap_errors, np.inf)
    pvalues = ratio_pvalue(t_ratios, long_run.cosines)
    figures = np.column_stack([premia, means, mean_errors, t_ratios, pvalues])
    return {
        name: PremiumGap(name, *row.tolist()) for name, row in zip(sample.factor_names, figures)
    }


def far_from_means(gaps: Sequence[PremiumGap], alpha: float) -> list[PremiumGap]:
    """Return the gaps that matter, at a level of alpha for all of them together (Bonferroni)."""
    return [gap for gap in gaps if gap.is_far(alpha / len(gaps))]


def remark_on_gaps(
    far: Sequence[PremiumGap], scale: float, *, counts_against: str = "the model", basis: str = ""
) -> str:
    """Return a summary's remark on the gaps that matter; empty if there are none.

    ``basis`` says how the premia were estimated, if not as in the summary's own table.
    """
    if not far:
        return ""
    gaps = "; ".join(gap.describe(scale) for gap in far)
    if basis:
        gaps = f"{basis}, {gaps}"
    if len(far) == 1:
        conclusion = "This factor looks like such a return, so its premium counts"
    else:
        conclusion = "These factors look like such returns, so their premia count"
    return (
        "In a true model, a factor that is itself an excess return earns its own mean. "
        f"But {gaps}. {conclusion} against {counts_against}."
    )
