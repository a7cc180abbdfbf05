"""The remark on traded factors whose premia are far from their means, for any model of premia."""

from __future__ import annotations

from collections.abc import Collection

from ...core.linalg import Array
from ...core.variance.influence import Variance
from ...data.samples.sample import Sample
from ...inference.traded_premia import (
    far_from_means,
    gaps_from_errors,
    remark_on_gaps,
    traded_factors,
)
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
    gaps = gaps_from_errors(sample, premia, gap_errors, long_run)
    judged = [gaps[name] for name in traded_factors(sample) if name not in skip]
    return remark_on_gaps(far_from_means(judged, LEVEL), scale, counts_against=counts_against)
