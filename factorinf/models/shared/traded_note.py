"""The remark on traded factors whose premia are far from their means, for any model of premia."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ...core.distributions.critical_values import ratio_pvalue
from ...core.linalg import Array
from ...core.variance.influence import Variance
from ...data.samples.sample import Sample
from ...inference.traded_premia import PremiumGap, far_from_means, traded_factors
from ...report.questions import LEVEL


def traded_note(
    sample: Sample,
    premia: Array,
    gap_errors: Array,
    long_run: Variance,
    scale: float,
    *,
    counts_against: str = "the model",
    skip: Collection[str] = (),
) -> str:
    """Return the remark, or "" if no traded factor's premium is far from its mean.

    ``gap_errors`` holds the standard error of each factor's premium less its sample mean. The
    factors in ``skip`` are not judged.
    """
    means = sample.factors.mean(axis=0)
    mean_errors = np.sqrt(long_run.variances((sample.factors - means).T) / sample.nobs)
    t_ratios = (premia - means) / np.where(gap_errors > 0, gap_errors, np.inf)
    pvalues = ratio_pvalue(t_ratios, long_run.cosines)
    figures = np.column_stack([premia, means, mean_errors, t_ratios, pvalues])
    gaps = [
        PremiumGap(name, *figures[sample.factor_names.index(name)].tolist())
        for name in traded_factors(sample)
        if name not in skip
    ]
    far = far_from_means(gaps, LEVEL)
    if not far:
        return ""
    if len(far) == 1:
        conclusion = "This factor looks like such a return, so its premium counts"
    else:
        conclusion = "These factors look like such returns, so their premia count"
    return (
        "In a true model, a factor that is itself an excess return earns its own mean. But "
        f"{'; '.join(gap.describe(scale) for gap in far)}. {conclusion} against {counts_against}."
    )
