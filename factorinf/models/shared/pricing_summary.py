"""The report of a two-pass regression or an SDF."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import pandas as pd

from ...core.sets.interval_set import IntervalSet
from ...errors import UnavailableError
from ...inference.agreement import disagreements
from ...inference.estimate import PricingEstimate
from ...inference.identification import LEVEL, doubts
from ...inference.interfaces import Tests
from ...inference.lags import describe_lags
from ...inference.rank_test import rank_f_test, rank_test
from ...inference.sets.display import format_sets
from ...inference.specification import cross_sectional_test, finite_sample
from ...report.escape import typeset
from ...report.hypothesis import HypothesisTest
from ...report.numbers import format_number, format_numbers
from ...report.summary import Facts, Summary
from ...report.table import Table
from .summaries import KIND_WORDS, run_tests, sample_facts

# What each covariance kind that needs a true model assumes.
_ASSUMPTIONS = {
    "fm": "assume that the model is true and that the betas are known",
    "shanken": "assume that the model is true and that the data are i.i.d. normal",
    "jw": "assume that the model is true",
    "correct": "assume that the model is true",
}
# The labels of rows in the table of tests.
_NO_FIT = "R2 = 0"
_NO_PRICING_ERRORS = "Pricing errors are 0"
_RANK = "Not identified (rank)"
_FINITE_SAMPLE = "{}, finite-sample"
_FINITE_SAMPLE_RANK = _FINITE_SAMPLE.format(_RANK)

# The tests that could be run, by label.
_Outcomes = dict[str, HypothesisTest]


def pricing_summary(
    estimate: PricingEstimate,
    title: str,
    facts: list[tuple[str, str]],
    estimates: Table,
    fit_line: str,
    tests: Tests,
    model_test: str,
    alpha: float,
    scale: float = 1.0,
) -> Summary:
    """Return the summary: facts, estimates, the measure of fit, tests, and notes on them.

    ``facts``, ``fit_line`` and ``tests`` are the model's own; those that every model has are added
    here. ``model_test`` is the label, in ``tests``, of the weighted test that the model is true.
    """
    test_table, outcomes, notes = run_tests(_all_tests(estimate, tests, model_test))
    notes += _verdict_notes(estimate, outcomes, model_test, alpha)

    rank = outcomes.get(_FINITE_SAMPLE_RANK)
    reasons_for_doubt = doubts(estimate, rank)
    sets = []
    if reasons_for_doubt:
        sets.append(_fieller_table(estimate, estimates.to_frame(), alpha, scale))
        notes.append(_weak_identification_note(estimate, reasons_for_doubt))
    elif rank is not None:
        notes.append(
            "Identification: the finite-sample rank test finds the loadings of full rank, at 5%."
        )

    notes += _assumption_notes(estimate)
    for test in outcomes.values():
        notes += test.notes
    all_facts = Facts(_all_facts(estimate, facts))
    return Summary(title, [all_facts, estimates, *sets, fit_line, test_table, *notes])


def _all_facts(
    estimate: PricingEstimate, model_facts: list[tuple[str, str]]
) -> list[tuple[str, str]]:
    """Return the facts at the top: about the sample, the model and the covariance."""
    facts = [
        *sample_facts(estimate.sample),
        *model_facts,
        ("Covariance", KIND_WORDS[estimate.cov_type]),
        ("Lags", describe_lags(estimate.long_run)),
    ]
    if estimate.cov_type == "elliptical" or estimate.true_model_kappa is not None:
        facts.append(("Kurtosis (kappa)", format_number(estimate.kappa, 3)))
    if estimate.options["small_sample"]:
        facts.append(("Small-sample factor", f"{estimate.fit.small_sample_factor:.3f}"))
    return facts


def _all_tests(estimate: PricingEstimate, model_tests: Tests, model_test: str) -> Tests:
    """Return the model's own tests, then the tests of the pricing errors and of the rank.

    A finite-sample test follows its asymptotic form, which is cached so that the two share work.
    """
    # A test from cosines already allows for the estimated weight.
    has_f_form = estimate.definition.weight_is_estimated_inverse and not estimate.long_run.cosines
    tests: dict[str, Callable[[], HypothesisTest]] = {}
    for label, compute in model_tests.items():
        tests[label] = cache(compute)
        if label == model_test and has_f_form:
            tests[typeset(_FINITE_SAMPLE, label)] = lambda: finite_sample(
                estimate, tests[model_test](), estimate.lags
            )
    tests[_NO_PRICING_ERRORS] = partial(
        cross_sectional_test, estimate, "chi2", "returns", None, None
    )
    tests[_RANK] = cache(lambda: rank_test(estimate.setup, estimate.restriction, "chi2", None))
    df_resid = estimate.sample.nobs - estimate.sample.nfactors - 1
    tests[_FINITE_SAMPLE_RANK] = lambda: rank_f_test(tests[_RANK](), df_resid)
    return tests


def _verdict_notes(
    estimate: PricingEstimate, outcomes: _Outcomes, model_test: str, alpha: float
) -> list[str]:
    """Say whether the model is rejected, and explain any tests or intervals that disagree.

    The finite-sample form of ``model_test`` decides, where there is one.
    """
    pvalues = {label: test.pvalue for label, test in outcomes.items()}
    if _FINITE_SAMPLE.format(model_test) in pvalues:
        deciding_pvalue: float | None = pvalues[_FINITE_SAMPLE.format(model_test)]
        deciding_test = "finite-sample test"
    else:
        deciding_pvalue = pvalues.get(model_test)
        deciding_test = "test"

    notes = []
    if deciding_pvalue is not None:
        verdict = "rejected" if deciding_pvalue <= LEVEL else "not rejected"
        notes.append(f"The model is {verdict} at 5%, by the {deciding_test} of {model_test}.")
    notes += disagreements(
        estimate,
        alpha,
        true_model_pvalue=deciding_pvalue,
        other_true_model_pvalues=[
            pvalues[label] for label in (model_test, _NO_PRICING_ERRORS) if label in pvalues
        ],
        no_fit_pvalue=pvalues.get(_NO_FIT),
    )
    return [typeset(note) for note in notes]


def _weak_identification_note(estimate: PricingEstimate, reasons: list[str]) -> str:
    remedy = 'conf_set(method="fieller") stays valid'
    if estimate.sample.is_balanced:
        remedy += ', and so does conf_set(method="hotelling") if the model is true'
    return (
        f"Weak identification: {' and '.join(reasons)}, so the errors and tests above may "
        f"mislead. {remedy}."
    )


def _assumption_notes(estimate: PricingEstimate) -> list[str]:
    """Say what the standard errors assume, if they need a true model."""
    if estimate.cov_type not in _ASSUMPTIONS:
        return []
    assumption = _ASSUMPTIONS[estimate.cov_type]
    if estimate.true_model_kappa is not None:
        assumption = "assume that the model is true and that the data are i.i.d. elliptical"
    return [f'The errors of the estimates {assumption}; "misspec" errors do not.']


def _fieller_table(
    estimate: PricingEstimate, tidy: pd.DataFrame, alpha: float, scale: float
) -> Table | str:
    """Return a table of Wald intervals beside Fieller sets, or the reason why there are no sets."""
    try:
        fieller = [unscaled.affine(scale) for unscaled in estimate.coefficient_sets.sets(alpha)]
    except UnavailableError as error:
        return str(error)
    wald = [IntervalSet([ends]) for ends in zip(tidy["lower"], tidy["upper"])]
    level = f"{100 * (1 - alpha):g}%"
    header = ["", "coef", f"{level} Wald interval", f"{level} Fieller set"]
    rows = zip(
        estimate.setup.names,
        format_numbers(tidy["estimate"], 3),
        format_sets(wald),
        format_sets(fieller),
    )
    return Table([header], [list(row) for row in rows])
