"""Are the estimates identified? If not, what is weak, and which smaller model is identified?"""

from __future__ import annotations

from ...errors import UnavailableError
from ...report.captions import capitalised
from ...report.questions import LEVEL, NOT_TESTED, Answer
from ..estimate import PricingEstimate
from ..standard_questions import DOUBTFUL, is_it_identified
from ..weak_cause import INTERCEPT, WeakCause, joined, weak_cause
from .check import CAUTION, NOT_CHECKED, OK, Check, p_equals, percent

_ANOTHER_MODEL = "That is another model, with other premia."


def check_identification(estimate: PricingEstimate, alpha: float) -> Check:
    """Return a caution unless the rank test and the Fieller sets, where they exist, both pass."""
    answer = is_it_identified(estimate, alpha)
    if answer.words == NOT_TESTED:
        return _not_checked(estimate, answer)
    evidence = _evidence(estimate, answer, alpha)
    if answer.words != DOUBTFUL:
        return Check(OK, f"The betas are distinct enough to pin down the estimates ({evidence}).")
    cause = weak_cause(estimate, alpha)
    finding = (
        f"{capitalised(cause.clause)} ({evidence}). So the standard errors and tests may mislead."
    )
    return Check(CAUTION, finding, _advice(estimate, cause, alpha))


def _not_checked(estimate: PricingEstimate, answer: Answer) -> Check:
    """Return why there are no Fieller sets, which unlike the rank test allow gaps and any N."""
    reason = answer.why_not_tested
    try:
        estimate.fieller_sets(by_period=False)
    except UnavailableError as error:
        reason = f"There is no rank test for this sample. {error}"
    return Check(NOT_CHECKED, reason)


def _evidence(estimate: PricingEstimate, answer: Answer, alpha: float) -> str:
    """Return the rank test's p-value and whether the Fieller sets are bounded, in a few words."""
    parts = []
    if answer.pvalue is not None:
        parts.append(f"rank test {p_equals(answer.pvalue)}")
    if estimate.has_fieller_sets:
        extent = "bounded" if estimate.coefficient_sets.is_strong(alpha) else "unbounded"
        parts.append(
            f"the {percent(1 - alpha)} Fieller sets, which allow for weak factors, are {extent}"
        )
    return "; ".join(parts)


def _advice(estimate: PricingEstimate, cause: WeakCause, alpha: float) -> str:
    """Return the smaller model that is identified or, if there is none to suggest, what to do."""
    level = "" if alpha == LEVEL else f", {alpha:g}"
    report_sets = f'conf_set("fieller"{level}) in place of the usual intervals.'
    if estimate.has_fieller_sets and estimate.coefficient_sets.is_strong(alpha):
        return f"Report {report_sets}"
    identified = {removal.term for removal in cause.removals if removal.is_identified}
    cures = [term for term in cause.blamed if term in identified]
    if not cures:
        advice = "Add test assets whose betas differ more, or use a longer sample."
        if estimate.has_fieller_sets:
            return f"{advice} Until then, report {report_sets}"
        return advice
    if cures == [INTERCEPT]:
        change = (
            'If the returns are excess returns, add "- 1" to the formula (intercept=False), which '
            "fixes the zero-beta rate at 0"
        )
        if estimate.definition.by_asset.get("costs") is not None:
            change += ", and leave out costs"
    else:
        change = f"Refit without {joined(cures, 'or')}"
    return f"{change}: the Fieller sets are then bounded. {_ANOTHER_MODEL}"
