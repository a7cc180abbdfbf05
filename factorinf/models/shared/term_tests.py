"""Tests of whole terms of a formula, such as all the dummies of ``C(industry)``.

statsmodels' own versions read the terms from a formula object that these models do not keep.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import (
    ContrastResults,
    MultiCompResult,
    WaldTestResults,
    t_test_multi,
)

from ...aliases import Restrictions
from ...data.formulas.syntax import plain_name
from ...data.samples.terms import Term
from ...errors import check_alpha, listing, suggestion


def _positions_by_term(names: list[str], terms: list[Term]) -> dict[str, list[int]]:
    """Return the positions of each term's parameters. A parameter in no term stands alone."""
    term_of = {column: term.name for term in terms for column in term.columns}
    positions: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        positions.setdefault(term_of.get(name, name), []).append(position)
    return positions


def wald_tests(
    results: LikelihoodModelResults,
    terms: list[Term],
    skip_single: bool,
    extra: Sequence[tuple[str, Restrictions]],
    combine: Sequence[str],
    scalar: bool | None,
) -> WaldTestResults:
    """Return a Wald test of each term, then of each combination, then of each ``extra``.

    A string in ``combine`` stands for all the terms whose names contain it.
    """
    names = list(results.params.index)
    positions = _positions_by_term(names, terms)
    identity = np.eye(len(names))
    hypotheses: list[tuple[str, Restrictions]] = []
    for term, rows in positions.items():
        if len(rows) > 1 or not skip_single:
            hypotheses.append((term, identity[rows]))
    for part in combine:
        rows = [row for term in positions if part in term for row in positions[term]]
        if not rows:
            raise ValueError(
                f"combine_terms has {part!r}, which is in none of {listing(positions)}."
            )
        hypotheses.append((part, identity[rows]))
    hypotheses += extra
    labels = [label for label, _ in hypotheses]
    tests = [results.wald_test(restrictions, scalar=scalar) for _, restrictions in hypotheses]
    return _wald_table(labels, tests, results.use_t)


def _wald_table(labels: list[str], tests: list[ContrastResults], are_f: bool) -> WaldTestResults:
    """Return F tests or chi-square tests in statsmodels' table."""
    columns = {
        "statistic": [test.statistic for test in tests],
        "pvalue": [test.pvalue for test in tests],
    }
    if are_f:
        columns["df_constraint"] = [int(test.df_num) for test in tests]
        columns["df_denom"] = [test.df_denom for test in tests]
    else:
        # statsmodels keeps a chi-square's degrees of freedom in df_denom.
        columns["df_constraint"] = [int(test.df_denom) for test in tests]
    table = pd.DataFrame(columns, labels)
    return WaldTestResults(None, "F" if are_f else "chi2", None, table=table)


def pairwise_tests(
    results: LikelihoodModelResults,
    terms: list[Term],
    name: str,
    method: str | Sequence[str],
    alpha: float,
    labels: Sequence[object] | None,
) -> MultiCompResult:
    """Return a t test of the difference between each two levels of the category ``name``."""
    names = list(results.params.index)
    categories = {
        term.name: term for term in terms if term.levels and set(term.columns) <= set(names)
    }
    term = categories.get(plain_name(name))
    if term is None or term.levels is None or term.coding is None:
        hint = "It has none."
        if categories:
            hint = f"It has {listing(categories)}.{suggestion(name, categories)}"
        raise ValueError(
            f"t_test_pairwise compares the levels of a category such as C(industry), and {name!r} "
            f'is not one in this model. {hint} For two coefficients, use t_test("smb = hml").'
        )
    levels = term.levels if labels is None else list(labels)
    if len(levels) != len(term.levels):
        raise ValueError(f"factor_labels needs a label for each of the {len(term.levels)} levels.")
    pairs = list(combinations(range(len(levels)), 2))
    contrasts = np.zeros((len(pairs), len(names)))
    columns = [names.index(column) for column in term.columns]
    contrasts[:, columns] = [term.coding[second] - term.coding[first] for first, second in pairs]
    pair_labels = [f"{levels[second]}-{levels[first]}" for first, second in pairs]
    frame = t_test_multi(results, contrasts, method, check_alpha(alpha), contrast_names=pair_labels)
    return MultiCompResult(
        result_frame=frame,
        contrasts=contrasts,
        term=term.name,
        contrast_labels=pair_labels,
        term_encoding_matrix=term.coding,
    )
