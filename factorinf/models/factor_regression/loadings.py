"""Every term's simultaneous intervals in one table (Beaulieu, Dufour and Khalaf 2020, Table 2)."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...inference.sets.confidence import ConfidenceSet
from ...inference.sets.display import format_sets
from ...report.captions import scale_notes
from ...report.escape import typeset
from ...report.hypothesis import HypothesisTest
from ...report.numbers import format_pvalue
from ...report.table import Table


def loading_table(
    found: Mapping[str, tuple[ConfidenceSet, HypothesisTest]],
    traded: list[str],
    scale: float,
    labels: Mapping[str, str],
    span: str,
) -> Table:
    """``found`` has each term's set and its test. A traded factor's betas are shown less 1."""
    columns, frames = [], {}
    for term, (joint, test) in found.items():
        unit, shift = scale if term == "Intercept" else 1.0, -float(term in traded)
        sets = [joint[asset].affine(unit, shift) for asset in joint]
        cells = [text + "*" * (0 not in own) for text, own in zip(format_sets(sets), sets)]
        columns.append([*cells, f"{test.statistic:.2f}", format_pvalue(test.pvalue)])
        ends = [*(own.intervals[0] for own in sets), (np.nan, np.nan), (np.nan, np.nan)]
        centres = [*np.mean(ends[:-2], axis=1), test.statistic, test.pvalue]
        names = [*joint, "Hotelling F", "p-value"]
        frames[term] = pd.DataFrame(
            np.column_stack([centres, ends]), names, ["estimate", "lower", "upper"]
        )
    stubs = [*map(str, names[:-2]), typeset("Hotelling F"), typeset("p-value")]
    rows = [[labels.get(name, name), *cells] for name, *cells in zip(stubs, *columns)]
    header = ["", *(labels.get(term, term + " less 1" * (term in traded)) for term in found)]
    notes = [
        f"Sample: {span}. The {100 * (1 - joint.alpha):g}% intervals of a column hold jointly; a "
        "star marks one that excludes 0. Hotelling's test is that the whole column is 0.",
        *scale_notes(scale, "Intercepts"),
    ]
    title = "Simultaneous confidence intervals for the factor loadings"
    return Table([header], rows, pd.concat(frames, axis=1), title, notes, [len(rows) - 2])
