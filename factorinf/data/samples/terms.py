"""The terms of a fitted formula, each with its columns."""

from __future__ import annotations

from typing import NamedTuple

from patsy import DesignInfo

from ...core.linalg import Array
from ..formulas.syntax import plain_name
from .new_data import fitted_formula, fitted_panel_formula
from .panel import Panel
from .sample import Sample


class Term(NamedTuple):
    """One term of a formula, such as ``C(industry)``, and the columns that it gave."""

    name: str
    columns: list[str]
    # Only a term that is one category has these: its levels, and the columns' values at each level.
    levels: list[object] | None = None
    coding: Array | None = None


def terms_of(data: Sample | Panel) -> list[Term]:
    """Return the terms that a formula's columns came from.

    There are none without a formula, or for a panel whose regressors are plain columns.
    """
    if isinstance(data, Panel):
        if data.coding is None:
            return []
        _, info = fitted_panel_formula(data, data.coding)
        names = data.names
    else:
        if data.formula is None:
            return []
        _, info = fitted_formula(data)
        names = data.factor_names
    return [] if info is None else _terms(info, names)


def _terms(info: DesignInfo, names: list[str]) -> list[Term]:
    # patsy's positions count the intercept, if there is one, and ``names`` does not.
    offset = len(info.column_names) - len(names)
    terms = []
    for term, positions in info.term_slices.items():
        if not term.factors:
            continue  # the intercept
        name = plain_name(term.name())
        columns = names[positions.start - offset : positions.stop - offset]
        factor = term.factors[0]
        factor_info = info.factor_infos[factor]
        if len(term.factors) == 1 and factor_info.type == "categorical":
            coding = info.term_codings[term][0].contrast_matrices[factor].matrix
            terms.append(Term(name, columns, list(factor_info.categories), coding))
        else:
            terms.append(Term(name, columns))
    return terms
