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

_ASSUMPTIONS = {
    "fm": "assume that the model is true and that the betas are known",
    "shanken": "assume that the model is true and that the data are i.i.d. normal",
    "jw": "assume that the model is true",
    "correct": "assume that the model is true",
}
_RANK, _FINITE = "Not identified (rank)", "{}, finite-sample"
_NO_ERRORS = "Pricing errors are 0"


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
    """``model_test`` is the label, among ``tests``, of the weighted test that the model is true."""
    table, done, notes = run_tests(_with_f_forms(estimate, tests, model_test))
    deciding = done.get(_FINITE.format(model_test), done.get(model_test))
    if deciding is not None:
        outcome = "rejected" if deciding.pvalue <= LEVEL else "not rejected"
        form = "finite-sample " * (_FINITE.format(model_test) in done)
        verdict = f"The model is {outcome} at 5%, by the {form}test of {model_test}."
        notes.append(typeset(verdict))
    pvalues = {label: test.pvalue for label, test in done.items()}
    explanations = disagreements(
        estimate,
        alpha,
        true_model_pvalue=None if deciding is None else deciding.pvalue,
        other_true_model_pvalues=[
            pvalues[label] for label in (model_test, _NO_ERRORS) if label in pvalues
        ],
        no_fit_pvalue=pvalues.get("R2 = 0"),
    )
    notes += map(typeset, explanations)
    rank = done.get(_FINITE.format(_RANK))
    reasons, sets = doubts(estimate, rank), []
    if reasons:
        sets = _fieller_sets(estimate, estimates.to_frame(), alpha, scale)
        notes.append(
            f"Weak identification: {' and '.join(reasons)}, so the errors and tests above may "
            'mislead. conf_set(method="fieller") stays valid'
            + ', and so does conf_set(method="hotelling") if the model is true'
            * estimate.sample.is_balanced
            + "."
        )
    elif rank is not None:
        notes.append(
            "Identification: the finite-sample rank test finds the loadings of full rank, at 5%."
        )
    if estimate.cov_type in _ASSUMPTIONS:
        words = _ASSUMPTIONS[estimate.cov_type]
        if estimate.true_model_kappa is not None:
            words = "assume that the model is true and that the data are i.i.d. elliptical"
        notes.append(f'The errors of the estimates {words}; "misspec" errors do not.')
    notes += [note for test in done.values() for note in test.notes]
    return Summary(
        title, [Facts(_facts(estimate, facts)), estimates, *sets, fit_line, table, *notes]
    )


def _facts(estimate: PricingEstimate, own: list[tuple[str, str]]) -> list[tuple[str, str]]:
    kind, options = estimate.cov_type, estimate.options
    facts = [*sample_facts(estimate.sample), *own, ("Covariance", KIND_WORDS[kind])]
    facts.append(("Lags", describe_lags(estimate.long_run)))
    if kind == "elliptical" or estimate.true_model_kappa is not None:
        facts.append(("Kurtosis (kappa)", format_number(estimate.kappa, 3)))
    if options["small_sample"]:
        facts.append(("Small-sample factor", f"{estimate.fit.shrink:.3f}"))
    return facts


def _with_f_forms(estimate: PricingEstimate, tests: Tests, model_test: str) -> Tests:
    """All the tests. A finite-sample form follows its asymptotic one, and reuses its work."""
    rows: dict[str, Callable[[], HypothesisTest]] = {}
    for label, compute in tests.items():
        rows[label] = cache(compute)
        # The cosine test already allows for the estimated weight.
        has_f_form = estimate.definition.weights_by_covariance and not estimate.long_run.cosines
        if label == model_test and has_f_form:
            rows[typeset(_FINITE, label)] = lambda: finite_sample(
                estimate, rows[model_test](), estimate.lags
            )
    rows[_NO_ERRORS] = partial(cross_sectional_test, estimate, "chi2", "returns", None, None)
    rows[_RANK] = cache(lambda: rank_test(estimate.setup, estimate.restriction, "chi2", None))
    df_resid = estimate.sample.nobs - estimate.sample.nfactors - 1
    return rows | {_FINITE.format(_RANK): lambda: rank_f_test(rows[_RANK](), df_resid)}


def _fieller_sets(
    estimate: PricingEstimate, tidy: pd.DataFrame, alpha: float, scale: float
) -> list[Table | str]:
    try:
        sets = [own.affine(scale) for own in estimate.coefficient_sets.sets(alpha)]
    except UnavailableError as error:
        return [str(error)]
    wald = [IntervalSet([ends]) for ends in zip(tidy["lower"], tidy["upper"])]
    columns = format_numbers(tidy["estimate"], 3), format_sets(wald), format_sets(sets)
    level = f"{100 * (1 - alpha):g}%"
    header = ["", "coef", f"{level} Wald interval", f"{level} Fieller set"]
    return [Table([header], [list(row) for row in zip(estimate.setup.names, *columns)])]
