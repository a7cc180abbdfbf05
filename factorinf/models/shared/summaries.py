"""The parts that the models' summaries share."""

from __future__ import annotations

from itertools import groupby

import pandas as pd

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
    "authors": "the method's authors'",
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


def asset_dates(sample: Sample) -> list[Table]:
    """The range of each asset's dates, if they differ. Neighbours with the same share a row."""
    if sample.is_balanced:
        return []
    present = sample.returns == sample.returns
    first, last = present.argmax(axis=0), sample.nobs - 1 - present[::-1].argmax(axis=0)
    spans = zip(sample.assets, first, last, sample.asset_nobs)
    rows = []
    for (start, end, count), run in groupby(spans, lambda own: own[1:]):
        names = [str(own[0]) for own in run]
        label = ", ".join(names) if len(names) < 3 else f"{names[0]} to {names[-1]} ({len(names)})"
        rows.append([label, str(sample.dates[start]), str(sample.dates[end]), str(count)])
    return [Table([["Assets", "first", "last", "periods"]], rows)]


def with_column(table: Table, heading: str, cells: list[str], values: pd.Series) -> Table:
    """The table of estimates with one more column."""
    rows = [[*row, cell] for row, cell in zip(table.rows, cells)]
    return Table(
        [[*table.header[0], heading]],
        rows,
        table.to_frame().assign(**{heading: values}),
        notes=table.notes,
    )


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
