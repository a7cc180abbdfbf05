"""The two questions that reports put to any pricing model: is it true, and is it identified?"""

from __future__ import annotations

from dataclasses import replace

from ..report.questions import LEVEL, POSSIBLY, Answer, ask
from .estimate import PricingEstimate
from .identification import doubts
from .rank_test import rank_test
from .specification import weighted_test
from .weak_cause import weak_cause

DOUBTFUL = "doubtful"


def is_it_true(estimate: PricingEstimate, level: float = LEVEL) -> Answer:
    """Ask whether the model prices every asset, by the test that keeps its level."""
    # A test from cosines already allows for the estimated weight.
    has_f_form = estimate.definition.weight_is_estimated_inverse and not estimate.long_run.cosines
    call = estimate.measure.f_test if has_f_form else estimate.measure.test
    name_and_null = call, "the model prices every asset"
    return ask(
        "Does the model price every asset?",
        call,
        lambda: weighted_test(
            estimate, name_and_null, "f" if has_f_form else "chi2", "returns", None, None
        ),
        if_rejected="no",
        otherwise=POSSIBLY,
        level=level,
    )


def is_it_identified(estimate: PricingEstimate, level: float = LEVEL) -> Answer:
    """Ask whether the coefficients are identified, by the rank test and the Fieller sets.

    The answer is "yes" only if neither of the two, where it exists, gives a reason for doubt.
    """
    answer = ask(
        "Are the estimates identified?",
        'rank_test(dist="f")',
        lambda: rank_test(estimate.setup, estimate.restriction, "f", simulation=None),
        if_rejected="yes",
        otherwise=DOUBTFUL,
        level=level,
    )
    if answer.words == DOUBTFUL:
        return answer
    by_fieller = Answer(answer.question, DOUBTFUL, 'conf_set("fieller")')
    if doubts(estimate, answer.test, level):
        return by_fieller
    if answer.test is None and estimate.has_fieller_sets:
        return replace(by_fieller, words="yes")
    return answer


def weak_identification_note(estimate: PricingEstimate, *, sets_from: str = "") -> str:
    """Return the sentences that name the cause of a doubtful identification, and its effect.

    ``sets_from`` is the call whose fit has the Fieller sets, if the results at hand have none.
    """
    call = 'conf_set(method="fieller")'
    if sets_from:
        call = f"On a fit of {sets_from}, {call}"
    note = f"Weak identification: {weak_cause(estimate).clause}."
    if estimate.has_fieller_sets and not estimate.coefficient_sets.is_strong(LEVEL):
        return (
            f"{note} The 95% Fieller sets, which allow for that, are unbounded. So these assets "
            "cannot pin down the estimates, and their standard errors and tests may mislead. "
            f"{call} gives the sets."
        )
    return f"{note} So the standard errors and tests may mislead."
