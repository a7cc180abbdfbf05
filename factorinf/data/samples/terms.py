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
    """A category alone also has its levels, and a row of ``coding`` for each."""

    name: str
    columns: list[str]
    levels: list[object] | None = None
    coding: Array | None = None


def terms_of(data: Sample | Panel) -> list[Term]:
    """The terms that the formula's columns came from; none without a formula."""
    if isinstance(data, Panel):
        info = data.coding and fitted_panel_formula(data, data.coding)[1]
        return _terms(info, data.names) if info else []
    info = fitted_formula(data)[1] if data.formula else None
    return _terms(info, data.factor_names) if info else []


def _terms(info: DesignInfo, names: list[str]) -> list[Term]:
    start, terms = len(info.column_names) - len(names), []
    for term, place in info.term_slices.items():
        if not term.factors:
            continue
        own = Term(plain_name(term.name()), names[place.start - start : place.stop - start])
        factor = term.factors[0]
        if len(term.factors) == 1 and info.factor_infos[factor].type == "categorical":
            coding = info.term_codings[term][0].contrast_matrices[factor].matrix
            own = own._replace(levels=list(info.factor_infos[factor].categories), coding=coding)
        terms.append(own)
    return terms
