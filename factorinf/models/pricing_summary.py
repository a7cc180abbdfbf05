"""The report of a two-pass regression or an SDF."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from ..core.intervals import IntervalSet
from ..errors import UnavailableError
from ..report.hypothesis import HypothesisTest
from ..report.numbers import format_number, format_numbers
from ..report.summary import Facts, Summary
from ..report.table import Table
from .identification import LEVEL, doubts
from .lags import describe_lags
from .sets import rank_f_test
from .sets.display import format_sets
from .summaries import KIND_WORDS, run_tests, sample_facts

Tests = dict[str, Callable[[], HypothesisTest]]

_ASSUMPTIONS = {
    "fm": "assume that the model is true and that the betas are known",
    "shanken": "assume that the model is true and that the data are i.i.d. normal",
    "jw": "assume that the model is true",
    "correct": "assume that the model is true",
}
_RANK, _FINITE = "Not identified (rank)", "{}, finite-sample"


def pricing_summary(
    results: Any,
    title: str,
    facts: list[tuple[str, str]],
    fit_line: str,
    tests: Tests,
    model_test: str,
    alpha: float,
) -> Summary:
    """``model_test`` is the label, among ``tests``, of the weighted test that the model is true."""
    table, done, notes = run_tests(_with_f_forms(results, tests, model_test))
    deciding = done.get(_FINITE.format(model_test), done.get(model_test))
    if deciding is not None:
        outcome = "rejected" if deciding.pvalue <= LEVEL else "not rejected"
        form = "finite-sample " * (_FINITE.format(model_test) in done)
        notes.append(f"The model is {outcome} at 5%, by the {form}test of {model_test}.")
        if deciding.pvalue <= LEVEL and results._interval_allows_truth(alpha):
            notes[-1] += " The interval above is wide near a perfect fit, so go by this test."
    rank = done.get(_FINITE.format(_RANK))
    reasons, sets = doubts(results, rank), []
    if reasons:
        sets = _fieller_sets(results, alpha)
        notes.append(
            f"Weak identification: {' and '.join(reasons)}, so the errors and tests above may "
            'mislead. conf_set(method="fieller") stays valid, and so does '
            'conf_set(method="hotelling") if the model is true.'
        )
    elif rank is not None:
        notes.append(
            "Identification: the finite-sample rank test finds the loadings of full rank, at 5%."
        )
    if results.cov_type in _ASSUMPTIONS:
        words = _ASSUMPTIONS[results.cov_type]
        if results._is_true_and_elliptical:
            words = "assume that the model is true and that the data are i.i.d. elliptical"
        notes.append(f'The errors of the estimates {words}; "misspec" errors do not.')
    notes += [note for test in done.values() for note in test.notes]
    estimates = [Facts(_facts(results, facts)), results._estimates_table(alpha)]
    return Summary(title, [*estimates, *sets, fit_line, table, *notes])


def _facts(results: Any, own: list[tuple[str, str]]) -> list[tuple[str, str]]:
    kind, options = results.cov_type, results._options
    facts = [*sample_facts(results.model._sample), *own, ("Covariance", KIND_WORDS[kind])]
    facts.append(("Lags", describe_lags(results.maxlags, options["maxlags"])))
    if kind == "elliptical" or results._is_true_and_elliptical:
        facts.append(("Kurtosis (kappa)", format_number(results.kappa, 3)))
    if options["small_sample"]:
        facts.append(("Small-sample factor", f"{results._fit.shrink:.3f}"))
    return facts


def _with_f_forms(results: Any, tests: Tests, model_test: str) -> Tests:
    """All the tests. A finite-sample form follows its asymptotic one, and reuses its work."""
    rows: Tests = {}
    for label, compute in tests.items():
        rows[label] = cache(compute)
        if label == model_test and results.model._weights_by_covariance:
            rows[_FINITE.format(label)] = lambda: results._finite_sample(
                rows[model_test](), results.maxlags
            )
    rows |= {"Pricing errors are 0": results.spec_test, _RANK: cache(results.rank_test)}
    df_resid = results.nobs - results.model._sample.nfactors - 1
    return rows | {_FINITE.format(_RANK): lambda: rank_f_test(rows[_RANK](), df_resid)}


def _fieller_sets(results: Any, alpha: float) -> list[Table | str]:
    try:
        sets = results._coefficient_sets.sets(alpha)
    except UnavailableError as error:
        return [str(error)]
    wald = [IntervalSet([ends]) for ends in results.conf_int(alpha).to_numpy()]
    columns = format_numbers(results.params, 3), format_sets(wald), format_sets(sets)
    level = f"{100 * (1 - alpha):g}%"
    header = ["", "coef", f"{level} Wald interval", f"{level} Fieller set"]
    return [Table([header], [list(row) for row in zip(results.params.index, *columns)])]
