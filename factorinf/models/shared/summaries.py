"""The parts that the models' summaries share."""

from __future__ import annotations

from itertools import groupby

import numpy as np
import pandas as pd

from ...data.samples.sample import Sample
from ...report.table import Table

# The printed name of each covariance kind.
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
    """Return the labels and values that describe the sample at the top of a summary."""
    facts = []
    if sample.formula:
        facts.append(("Formula", sample.formula))
    facts += [
        ("Sample", sample.span),
        ("Periods (T)", str(sample.nobs)),
        ("Assets (N)", str(sample.nassets)),
        ("Factors (K)", str(sample.nfactors)),
    ]
    if sample.dropped:
        facts.append(("Rows dropped", f"{sample.dropped} (missing values)"))
    return facts


def asset_dates(sample: Sample) -> list[Table]:
    """Return a table of each asset's dates, or no table if the panel is balanced.

    Neighbouring assets with the same first date, last date and number of periods share a row.
    """
    if sample.is_balanced:
        return []
    has_return = ~np.isnan(sample.returns)
    first_rows = has_return.argmax(axis=0)
    last_rows = sample.nobs - 1 - has_return[::-1].argmax(axis=0)
    spans = list(zip(first_rows, last_rows, sample.asset_nobs))
    rows = []
    for (first, last, count), columns in groupby(range(sample.nassets), lambda i: spans[i]):
        label = _group_label([str(name) for name in sample.assets[list(columns)]])
        rows.append([label, str(sample.dates[first]), str(sample.dates[last]), str(count)])
    return [Table([["Assets", "first", "last", "periods"]], rows)]


def _group_label(names: list[str]) -> str:
    """Name one or two assets in full, and more by the first, the last and their number."""
    if len(names) <= 2:
        return ", ".join(names)
    return f"{names[0]} to {names[-1]} ({len(names)})"


def with_column(table: Table, heading: str, cells: list[str], values: pd.Series) -> Table:
    """Return the table of estimates with one more column, which prints ``values`` as ``cells``."""
    rows = [[*row, cell] for row, cell in zip(table.rows, cells)]
    return Table(
        [[*table.header[0], heading]],
        rows,
        table.to_frame().assign(**{heading: values}),
        notes=table.notes,
    )
