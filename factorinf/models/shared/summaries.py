"""The parts that the models' summaries share."""

from __future__ import annotations

from ...data.samples.sample import Sample
from ...errors import UnavailableError
from ...inference.interfaces import Tests
from ...report.hypothesis import HypothesisTest, table_of_tests
from ...report.table import Table

KIND_WORDS = {
    "fm": "Fama-MacBeth",
    "shanken": "Shanken",
    "jw": "Jagannathan-Wang",
    "correct": "correct model",
    "misspec": "misspecification-robust",
    "elliptical": "misspecification-robust, elliptical",
}


def sample_facts(sample: Sample) -> list[tuple[str, str]]:
    facts = [("Formula", sample.formula)] if sample.formula else []
    facts += [("Sample", sample.span), ("Periods (T)", str(sample.nobs))]
    facts += [("Assets (N)", str(sample.nassets)), ("Factors (K)", str(sample.nfactors))]
    if sample.dropped:
        facts.append(("Rows dropped", f"{sample.dropped} (missing values)"))
    return facts


def run_tests(
    tests: Tests,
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
