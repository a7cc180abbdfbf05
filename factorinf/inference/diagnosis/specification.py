"""Is the model rejected, and how much does it explain?"""

from __future__ import annotations

import numpy as np

from ...errors import UnavailableError
from ...report.numbers import format_number
from ..estimate import TRUE_MODEL, PricingEstimate
from ..measures import R2
from ..standard_questions import is_it_true
from .check import CAUTION, NOT_CHECKED, OK, Check, p_equals, percent, sentences


def check_specification(estimate: PricingEstimate, alpha: float) -> Check:
    """Return a caution if the test that the model prices every asset rejects."""
    answer = is_it_true(estimate, alpha)
    test = answer.test
    if test is None:
        return Check(NOT_CHECKED, answer.why_not_tested)
    evidence = f"{answer.test_name}, {p_equals(test.pvalue)}"
    if test.pvalue > alpha:
        verdict = f"The model is not rejected ({evidence}), which does not show that it is true."
        return Check(OK, sentences(verdict, _measure_of_fit(estimate, alpha), *test.notes))
    finding = sentences(
        f"The model is rejected ({evidence}).",
        _measure_of_fit(estimate, alpha),
        _largest_error(estimate),
        *test.notes,
    )
    return Check(CAUTION, finding, _advice(estimate))


def _measure_of_fit(estimate: PricingEstimate, alpha: float) -> str:
    """Return the sentence with R2 or the HJ distance and its interval; none if R2 is undefined."""
    if not estimate.fit.has_measure:
        return ""
    if estimate.measure is not R2:
        name = "The HJ distance, which is 0 for a true model,"
    elif estimate.setup.intercept:
        name = "R2"
    else:
        name = "The uncentred R2"
    try:
        low, high = estimate.fit_interval().ends(alpha)
    except UnavailableError:
        return f"{name} is {estimate.reported:.3f}, with no interval for this sample."
    interval = f"{percent(1 - alpha)} interval of [{low:.3f}, {high:.3f}]"
    return f"{name} is {estimate.reported:.3f}, with a {interval}."


def _largest_error(estimate: PricingEstimate) -> str:
    errors = estimate.fit.errors
    worst = int(np.abs(errors).argmax())
    asset = estimate.sample.assets[worst]
    return f"Asset {asset} has the largest pricing error, {format_number(errors[worst], 3)}."


def _advice(estimate: PricingEstimate) -> str:
    advice = "plot_pricing() shows which assets are missed."
    if estimate.cov_type in (*TRUE_MODEL, "fm"):
        errors = 'These errors assume a true model, so call get_robustcov_results("misspec").'
    else:
        errors = "The standard errors already allow for a wrong model."
    return sentences(advice, errors)
