"""The right side of a formula, evaluated by patsy."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ...core.linalg import Array
from ...limits import MAX_DESIGN_COLUMNS, MAX_TERMS
from ..inputs.numbers import as_numbers
from .scope import Scope
from .syntax import Formula, plain_name, quoted_name, too_many_terms


@dataclass(frozen=True)
class Design:
    """The right side's columns, without the intercept, and with NaN where a value is missing."""

    nobs: int
    columns: Sequence[Array]
    names: list[str]
    missing: dict[str, Array]  # for each part of the formula with any, its missing rows
    info: patsy.DesignInfo | None = None  # None where patsy was not needed

    @classmethod
    def of(cls, nobs: int, columns: Sequence[Array], names: list[str]) -> Design:
        absent = zip(names, map(np.isnan, columns))
        return cls(nobs, columns, names, {name: rows for name, rows in absent if rows.any()})

    @cached_property
    def values(self) -> Array:
        return np.column_stack([np.empty((self.nobs, 0)), *self.columns])


class _RecordMissing(patsy.NAAction):
    """Keeps every row, and notes which part of the formula lacks which."""

    def __init__(self) -> None:
        super().__init__()
        self.missing: dict[str, np.ndarray] = {}

    def is_numerical_NA(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.isnan(values).any(axis=1) if values.ndim > 1 else np.isnan(values))

    def handle_NA(self, values: list[Any], is_NAs: list[Any], origins: list[Any]) -> list[Any]:
        kept = []
        for value, absent, origin in zip(values, is_NAs, origins):
            if absent.any():
                self.missing[plain_name(origin.relevant_code())] = absent
                # A missing category is coded -1, which patsy will not expand.
                value = np.where(absent, 0, value) if value.dtype.kind == "i" else value
            kept.append(value)
        return kept


def _measured(terms: list[patsy.Term]) -> list[patsy.Term]:
    """Terms that refuse to grow past the limits, before patsy names and fills their columns."""
    widths: dict[str, int] = {}

    class Measured(patsy.EvalFactor):
        def eval(self, state: Any, data: Any) -> Any:  # noqa: ANN401
            value = super().eval(state, data)
            if self.code not in widths:
                widths[self.code], is_category = _width(value)
                sizes = (
                    math.prod(widths.get(f.code, 1) for f in own.factors)
                    for own in terms
                    if len(own.factors) > 1
                )
                if sum(sizes) > MAX_DESIGN_COLUMNS or (
                    is_category and widths[self.code] > MAX_TERMS + 1
                ):
                    raise too_many_terms()
            return value

    return [patsy.Term([Measured(f.code, f.origin) for f in term.factors]) for term in terms]


def _width(value: Any) -> tuple[int, bool]:  # noqa: ANN401
    """The most columns that a factor's value gives, and whether it is a category."""
    value = value.data if type(value).__name__ == "_CategoricalBox" else value
    if np.ndim(value) != 1:
        return (np.shape(value)[1] if np.ndim(value) == 2 else 1), False
    column = pd.Series(value, copy=False)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return len(column.cat.categories), True
    return (1, False) if column.dtype.kind in "fiub" else (column.nunique(), True)


def bare_design(formula: Formula, scope: Scope, nobs: int) -> Design | None:
    """The right side, if each term is just a numeric column; patsy is then not needed."""
    names = []
    for term in formula.terms:
        name = quoted_name(ast.parse(term.factors[0].code, mode="eval").body)
        value = scope.get(name or "")
        if len(term.factors) > 1 or not isinstance(value, pd.Series) or value.dtype.kind == "O":
            return None
        names.append(str(name))
    return Design.of(nobs, [as_numbers(scope[name], name) for name in names], names)


def build_design(
    formula: Formula,
    scope: Scope,
    nobs: int,
    info: patsy.DesignInfo | None = None,
    intercept: bool = True,
) -> Design:
    """Evaluate the right side; with the ``info`` of an earlier design, code it the same way.

    Categories are coded for a regression with an ``intercept``, which a first pass always has.
    """
    if not formula.terms:
        return Design.of(nobs, [], [])
    _numbers_only(formula, scope)
    description = patsy.ModelDesc([], [patsy.INTERCEPT] * intercept + _measured(formula.terms))
    recorder = _RecordMissing()
    data = dict(scope)
    try:
        with np.errstate(all="ignore"):  # log(0) and the like are reported by name later
            if info is None:
                environment = patsy.EvalEnvironment([data, scope.namespace])
                info = patsy.incr_dbuilder(description, lambda: iter([data]), environment, recorder)
            if len(info.column_names) > MAX_TERMS + 1 and _has_categories(info):
                raise too_many_terms()
            matrix = np.asarray(patsy.build_design_matrices([info], data, recorder)[0])
    except patsy.PatsyError as error:
        where = f" at {error.origin.relevant_code()!r}" if error.origin else ""
        reason = error.message.removeprefix("Error evaluating factor: ")
        raise ValueError(f"Cannot evaluate the formula{where}: {reason}") from error
    if len(matrix) != nobs:
        raise ValueError(
            f"The right side of {formula.text!r} gives {len(matrix)} rows, not one for each of "
            f"the {nobs} rows of the data."
        )
    values, missing = matrix[:, int(intercept) :], recorder.missing
    for factor in info.factor_infos:
        hidden = compared_missing(ast.parse(factor.code, mode="eval").body, scope, nobs)
        if hidden.any():
            missing[plain_name(factor.code)] = missing.get(plain_name(factor.code), False) | hidden
    for absent in missing.values():
        values[absent] = np.nan
    names = [_column_name(name, scope) for name in info.column_names[int(intercept) :]]
    return Design(nobs, list(values.T), names, missing, info)


def compared_missing(node: ast.AST, scope: Scope, nobs: int) -> np.ndarray:
    """Rows where a comparison meets a missing value: ``NaN > 0`` would pass for a plain False."""
    absent = np.zeros(nobs, dtype=bool)
    if isinstance(node, ast.Lambda | ast.ListComp | ast.GeneratorExp):
        return absent
    for child in ast.iter_child_nodes(node):
        absent |= compared_missing(child, scope, nobs)
    match node:
        case ast.Compare(left=left, comparators=others):
            for side in (scope.evaluate(operand) for operand in (left, *others)):
                if np.shape(side)[:1] == (nobs,):
                    absent |= np.asarray(pd.isna(side)).reshape(nobs, -1).any(axis=1)
        case ast.Call(
            func=ast.Name(id="lag" | "diff" as name), args=[_, *steps], keywords=keywords
        ) if absent.any() and name in scope:
            steps = [scope.evaluate(step) for step in (*steps, *(k.value for k in keywords))]
            absent = (scope["lag"](absent, *steps).to_numpy() != 0) | (absent & (name == "diff"))
    return absent


def _has_categories(info: patsy.DesignInfo) -> bool:
    return any(factor.type == "categorical" for factor in info.factor_infos.values())


def _numbers_only(formula: Formula, scope: Scope) -> None:
    """Refuse text that is not asked for as a category: patsy would make dummies of every value."""
    for term in formula.terms:
        for factor in term.factors:
            name = plain_name(factor.code)
            name = re.sub(r"^(?:lag|diff|I)\(([^,()]*)(?:,.*)?\)$", r"\1", name)
            value = scope.get(name)
            if isinstance(value, pd.DataFrame):
                scope[name] = pd.DataFrame(as_numbers(value, name), value.index, value.columns)
            elif isinstance(value, pd.Series) and value.dtype not in (float, "category"):
                scope[name] = pd.Series(as_numbers(value, name), value.index, name=name)


def _column_name(column: str, scope: Scope) -> str:
    """Print ``Q("Mkt-RF")`` as Mkt-RF, and a block's column by its own name, not its number."""

    def label(match: re.Match[str]) -> str:
        block = scope.get(match[2])
        if not isinstance(block, pd.DataFrame) or bool(match[1]) != bool(match[3]):
            return match[0]
        return f"{match[1] or ''}{block.columns[int(match[4])]}{match[3] or ''}"

    pattern = r"((?:lag|diff)\()?\b(\w+)((?:, [^()]*)?\))?\[(\d+)\]"
    return re.sub(pattern, label, plain_name(column))
