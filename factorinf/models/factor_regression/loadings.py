"""Every term's simultaneous intervals in one table (Beaulieu, Dufour and Khalaf 2020, Table 2)."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.sets.interval_set import IntervalSet
from ...inference.sets.confidence import ConfidenceSet
from ...inference.sets.display import format_sets
from ...report.captions import scale_notes
from ...report.escape import typeset
from ...report.hypothesis import HypothesisTest
from ...report.numbers import format_pvalue
from ...report.table import Table

_TEST_ROWS = ["Hotelling F", "p-value"]


class TermInference(NamedTuple):
    """One term's simultaneous intervals, keyed by asset, and its Hotelling test."""

    intervals: ConfidenceSet
    test: HypothesisTest


def loading_table(
    by_term: Mapping[str, TermInference],
    traded: list[str],
    scale: float,
    labels: Mapping[str, str],
    span: str,
    frequency: str | None,
) -> Table:
    """Return a table with a column for each term: the assets' intervals, and then the test.

    The intercepts are multiplied by ``scale``, and a traded factor's betas are shown less 1.
    """
    any_set = by_term["Intercept"].intervals  # all have the same assets and level
    assets = list(any_set)
    header = [""]
    columns = []
    frames = {}
    for term, (joint_set, test) in by_term.items():
        unit = scale if term == "Intercept" else 1.0
        shift = 1.0 if term in traded else 0.0
        sets = [joint_set[asset].affine(unit, -shift) for asset in assets]
        heading = f"{term} less 1" if term in traded else term
        header.append(labels.get(term, heading))
        columns.append(_cells(sets, test))
        frames[term] = _unrounded(assets, sets, test)
    stubs = [*map(str, assets), *map(typeset, _TEST_ROWS)]
    rows = [[labels.get(name, name), *cells] for name, *cells in zip(stubs, *columns)]
    notes = [
        f"Sample: {span}. The {100 * (1 - any_set.alpha):g}% intervals of a column hold jointly; a "
        "star marks one that excludes 0. Hotelling's test is that the whole column is 0.",
        *scale_notes(scale, "Intercepts", frequency=frequency),
    ]
    title = "Simultaneous confidence intervals for the factor loadings"
    return Table([header], rows, pd.concat(frames, axis=1), title, notes, rules=[len(assets)])


def _cells(sets: list[IntervalSet], test: HypothesisTest) -> list[str]:
    """Return one term's column as text. A star marks an interval that excludes 0."""
    cells = [
        text if 0 in interval else text + "*" for text, interval in zip(format_sets(sets), sets)
    ]
    return [*cells, f"{test.statistic:.2f}", format_pvalue(test.pvalue)]


def _unrounded(
    assets: list[Hashable], sets: list[IntervalSet], test: HypothesisTest
) -> pd.DataFrame:
    """Return one term's column as numbers. Each estimate is the midpoint of its interval."""
    ends = [asset_set.intervals[0] for asset_set in sets]
    estimates = [*np.mean(ends, axis=1), test.statistic, test.pvalue]
    no_ends = [(np.nan, np.nan)] * len(_TEST_ROWS)
    values = np.column_stack([estimates, ends + no_ends])
    return pd.DataFrame(values, [*assets, *_TEST_ROWS], ["estimate", "lower", "upper"])
