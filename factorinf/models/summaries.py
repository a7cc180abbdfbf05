"""The parts that the models' summaries share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ..data.sample import Sample
from ..errors import UnavailableError
from ..report.hypothesis import HypothesisTest, table_of_tests
from ..report.numbers import format_number
from ..report.summary import Facts, Summary
from ..report.table import Table
from .lags import describe_lags

KIND_WORDS = {
    "fm": "Fama-MacBeth",
    "shanken": "Shanken",
    "jw": "Jagannathan-Wang",
    "correct": "correct model",
    "misspec": "misspecification-robust",
    "elliptical": "misspecification-robust, elliptical",
}
_ASSUMPTIONS = {
    "fm": "assume that the model is true and that the betas are known",
    "shanken": "assume that the model is true and that the data are i.i.d. normal",
    "jw": "assume that the model is true",
    "correct": "assume that the model is true",
}


def sample_facts(sample: Sample) -> list[tuple[str, str]]:
    facts = [("Formula", sample.formula)] if sample.formula else []
    facts += [("Sample", sample.span), ("Periods (T)", str(sample.nobs))]
    facts += [("Assets (N)", str(sample.nassets)), ("Factors (K)", str(sample.nfactors))]
    if sample.dropped:
        facts.append(("Rows dropped", f"{sample.dropped} (missing values)"))
    return facts


def run_tests(
    tests: Mapping[str, Callable[[], HypothesisTest]],
) -> tuple[Table, dict[str, HypothesisTest], list[str]]:
    """A table of tests by their labels, those that could be run, and why the others could not."""
    done = {}
    reasons: dict[str, list[str]] = {}
    for label, compute in tests.items():
        try:
            done[label] = compute()
        except UnavailableError as error:
            reasons.setdefault(str(error), []).append(label)
    notes = [f"Not available: {'; '.join(labels)}. {why}" for why, labels in reasons.items()]
    return table_of_tests({label: done.get(label) for label in tests}), done, notes


def pricing_summary(
    results: Any,
    title: str,
    facts: list[tuple[str, str]],
    fit_line: str,
    tests: dict[str, Callable[[], HypothesisTest]],
    alpha: float,
) -> Summary:
    """The report of a two-pass regression or an SDF."""
    kind, options = results.cov_type, results._options
    facts = [*sample_facts(results.model._sample), *facts, ("Covariance", KIND_WORDS[kind])]
    facts.append(("Lags", describe_lags(results.maxlags, options["maxlags"])))
    if kind == "elliptical":
        facts.append(("Kurtosis (kappa)", format_number(results.kappa, 3)))
    if options["small_sample"]:
        facts.append(("Small-sample factor", f"{results._fit.shrink:.3f}"))
    spec, rank = "Pricing errors are 0", "Not identified (rank)"
    table, done, notes = run_tests({**tests, spec: results.spec_test, rank: results.rank_test})
    if rank in done and done[rank].pvalue > 0.05:
        notes.append(
            "Weak identification: the rank test does not reject at 5%, so the errors and tests "
            'above may mislead. conf_set(method="hotelling") stays valid.'
        )
    elif rank in done:
        notes.append("Identification: the rank test finds the loadings of full rank, at 5%.")
    if kind in _ASSUMPTIONS:
        notes.append(f'The errors of the estimates {_ASSUMPTIONS[kind]}; "misspec" errors do not.')
    notes += [note for test in done.values() for note in test.notes]
    return Summary(title, [Facts(facts), results._estimates_table(alpha), fit_line, table, *notes])
