"""statsmodels' tests of whole terms, which look for a formula where we do not keep one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import MultiCompResult, WaldTestResults, t_test_multi

from ...aliases import Restrictions
from ...data.formulas.syntax import plain_name
from ...data.samples.terms import Term
from ...errors import check_alpha, listing, suggestion


def _by_term(names: list[str], terms: list[Term]) -> dict[str, list[int]]:
    """The parameters of each term. One that comes from no term stands alone."""
    owners = {column: term.name for term in terms for column in term.columns}
    groups: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        groups.setdefault(owners.get(name, name), []).append(place)
    return groups


def wald_tests(
    results: LikelihoodModelResults,
    terms: list[Term],
    skip_single: bool,
    extra: Sequence[tuple[str, Restrictions]],
    combine: Sequence[str],
    scalar: bool | None,
) -> WaldTestResults:
    names = list(results.params.index)
    groups, identity = _by_term(names, terms), np.eye(len(names))
    tested: list[tuple[str, Restrictions]] = [
        (name, identity[own]) for name, own in groups.items() if len(own) > 1 or not skip_single
    ]
    for part in combine:
        rows = [row for name, own in groups.items() if part in name for row in own]
        if not rows:
            raise ValueError(f"combine_terms has {part!r}, which is in none of {listing(groups)}.")
        tested.append((part, identity[rows]))
    tested += extra
    tests = [results.wald_test(restrictions, scalar=scalar) for _, restrictions in tested]
    columns = {"statistic": [t.statistic for t in tests], "pvalue": [t.pvalue for t in tests]}
    if results.use_t:
        columns["df_constraint"] = [int(test.df_num) for test in tests]
        columns["df_denom"] = [test.df_denom for test in tests]
    else:  # where statsmodels keeps a chi-square's degrees of freedom
        columns["df_constraint"] = [int(test.df_denom) for test in tests]
    table = pd.DataFrame(columns, [name for name, _ in tested])
    return WaldTestResults(None, "F" if results.use_t else "chi2", None, table=table)


def pairwise_tests(
    results: LikelihoodModelResults,
    terms: list[Term],
    name: str,
    method: str | Sequence[str],
    alpha: float,
    labels: Sequence[object] | None,
) -> MultiCompResult:
    names = list(results.params.index)
    usable = {own.name: own for own in terms if own.levels and set(own.columns) <= set(names)}
    term = usable.get(plain_name(name))
    if term is None or term.levels is None or term.coding is None:
        found = f"It has {listing(usable)}.{suggestion(name, usable)}" if usable else "It has none."
        raise ValueError(
            f"t_test_pairwise compares the levels of a category such as C(industry), and {name!r} "
            f'is not one in this model. {found} For two coefficients, use t_test("smb = hml").'
        )
    levels = term.levels if labels is None else list(labels)
    if len(levels) != len(term.levels):
        raise ValueError(f"factor_labels needs a label for each of the {len(term.levels)} levels.")
    pairs = list(combinations(range(len(levels)), 2))
    contrasts = np.zeros((len(pairs), len(names)))
    columns = [names.index(column) for column in term.columns]
    contrasts[:, columns] = [term.coding[b] - term.coding[a] for a, b in pairs]
    words = [f"{levels[b]}-{levels[a]}" for a, b in pairs]
    frame = t_test_multi(results, contrasts, method, check_alpha(alpha), contrast_names=words)
    return MultiCompResult(
        result_frame=frame,
        contrasts=contrasts,
        term=term.name,
        contrast_labels=words,
        term_encoding_matrix=term.coding,
    )
