"""Why a printed interval for R2 or the HJ distance holds a value that a printed test rejects."""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import UnavailableError
from .estimate import PricingEstimate
from .fit_intervals import FitInterval, InvertedTest

# The level at which summaries and tables speak of a test as rejecting.
_LEVEL = 0.05


def disagreements(
    estimate: PricingEstimate,
    alpha: float,
    *,
    true_model_pvalue: float | None = None,
    other_true_model_pvalues: Sequence[float] = (),
    no_fit_pvalue: float | None = None,
) -> list[str]:
    """Return a sentence for each end of the default interval that a printed test rejects.

    ``true_model_pvalue`` is that of the test to go by: the weighted one, in its finite-sample form
    if it has one. The others are from its large-sample form and from the cross-sectional test.
    """
    try:
        interval = estimate.fit_interval()
        ends = interval.ends(alpha)
    except UnavailableError:
        return []

    def rejects(pvalue: float | None) -> bool:
        return pvalue is not None and pvalue <= max(alpha, _LEVEL)

    sentences = []
    name = estimate.measure.name.removeprefix("squared ")
    perfect = estimate.measure.perfect
    start = f"The {name} interval reaches {perfect:g} although"
    if perfect in ends and rejects(true_model_pvalue):
        reason = _why_perfect_fit_is_held(estimate, interval, alpha, true_model_pvalue)
        sentences.append(f"{start} the test rejects that value, because {reason}.")
    elif perfect in ends and any(map(rejects, other_true_model_pvalues)):
        sentences.append(
            f"{start} one test rejects the model, because that test is a large-sample one or "
            "weighs the pricing errors differently."
        )
    if ends[0] == 0 and rejects(no_fit_pvalue):
        reason = _why_no_fit_is_held(estimate, interval, alpha, no_fit_pvalue)
        sentences.append(
            f"The R2 interval reaches 0 although the test rejects that value, because {reason}."
        )
    return sentences


def _shared_reason(
    estimate: PricingEstimate, interval: FitInterval, alpha: float, pvalue: float | None
) -> str:
    """Return the reason that applies to either end, as a clause; empty if none does."""
    if pvalue is not None and pvalue > alpha:
        return f"the test is at the 5% level and the interval at the {100 * alpha:g}% level"
    if not isinstance(interval, InvertedTest):
        return (
            "the jackknife measures its error at the estimate, which overstates it at that value; "
            "go by the test"
        )
    if estimate.cov_type == "elliptical":
        return "the test assumes elliptical data, and the interval does not"
    return ""


def _why_perfect_fit_is_held(
    estimate: PricingEstimate, interval: FitInterval, alpha: float, pvalue: float | None
) -> str:
    if isinstance(interval, InvertedTest) and interval.allows_for_weak_factors(alpha):
        return "only the interval allows for weak factors, whose noisy betas inflate pricing errors"
    return _shared_reason(estimate, interval, alpha, pvalue) or _approximations(estimate)


def _why_no_fit_is_held(
    estimate: PricingEstimate, interval: FitInterval, alpha: float, pvalue: float | None
) -> str:
    reason = _shared_reason(estimate, interval, alpha, pvalue)
    if not reason and estimate.definition.weight_is_estimated_inverse:
        return "only the interval allows for the noise in the estimated GLS weight"
    return reason or _approximations(estimate)


def _approximations(estimate: PricingEstimate) -> str:
    if estimate.long_run.cosines:
        return "with cosine errors the interval is the rougher approximation; go by the test"
    return "the interval uses an approximation of the test's p-value, which is close to the level"
