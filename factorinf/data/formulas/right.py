"""The right side of a formula as columns of numbers, evaluated by patsy where that is needed."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ...core.linalg import Array
from ..inputs.numbers import as_numbers
from .comparisons import hidden_missing_rows
from .scope import Scope
from .size import check_dummy_count, with_width_checks
from .syntax import Formula, parse_expression, plain_name, variable_name

# A call such as lag(x, 2), diff(x) or I(x), whose values have the type of x.
_WRAPPED_VARIABLE = re.compile(r"^(?:lag|diff|I)\((?P<variable>[^,()]*)(?:,.*)?\)$")
# patsy's name for one column of a block: F[0], or lag(F, 2)[0].
_NUMBERED_COLUMN = re.compile(
    r"(?P<opening>(?:lag|diff)\()?\b(?P<block>\w+)(?P<closing>(?:, [^()]*)?\))?\[(?P<number>\d+)\]"
)


@dataclass(frozen=True)
class Design:
    """The right side's columns, without the intercept, and with NaN where a value is missing."""

    nobs: int
    columns: Sequence[Array]
    names: list[str]
    # For each part of the formula that has missing values, a mask of those rows.
    missing: dict[str, Array]
    # patsy's record of how it coded the columns; None if patsy was not needed.
    info: patsy.DesignInfo | None = None

    @classmethod
    def of(cls, nobs: int, columns: Sequence[Array], names: list[str]) -> Design:
        """Return the design of columns that need no coding."""
        masks = zip(names, map(np.isnan, columns))
        missing = {name: mask for name, mask in masks if mask.any()}
        return cls(nobs, columns, names, missing)

    @cached_property
    def values(self) -> Array:
        # The empty table gives the right shape to a design without columns.
        return np.column_stack([np.empty((self.nobs, 0)), *self.columns])


def design_without_patsy(formula: Formula, scope: Scope, nobs: int) -> Design | None:
    """Return the right side if each term is just a numeric column, and otherwise None."""
    names = []
    for term in formula.terms:
        name = variable_name(parse_expression(term.factors[0].code))
        if name is None or len(term.factors) > 1:
            return None
        column = scope.get(name)
        if not isinstance(column, pd.Series) or column.dtype.kind == "O":
            return None
        names.append(name)
    return Design.of(nobs, [as_numbers(scope[name], name) for name in names], names)


def design_by_patsy(
    formula: Formula, scope: Scope, nobs: int, info: patsy.DesignInfo | None, intercept: bool
) -> Design:
    """Evaluate the right side; with the ``info`` of an earlier design, code it the same way.

    With an ``intercept``, a category has no dummy for its base level.
    """
    if not formula.terms:
        return Design.of(nobs, [], [])
    _convert_variables_to_numbers(formula, scope)
    recorder = _RecordMissing()
    matrix, info = _run_patsy(formula, scope, info, intercept, recorder)
    if len(matrix) != nobs:
        raise ValueError(
            f"The right side of {formula.text!r} gives {len(matrix)} rows, not one for each of "
            f"the {nobs} rows of the data."
        )

    missing = recorder.missing
    for factor in info.factor_infos:
        hidden = hidden_missing_rows(parse_expression(factor.code), scope, nobs)
        if hidden.any():
            name = plain_name(factor.code)
            missing[name] = missing.get(name, False) | hidden

    first_column = 1 if intercept else 0
    values = matrix[:, first_column:]
    for mask in missing.values():
        values[mask] = np.nan
    names = [_column_name(name, scope) for name in info.column_names[first_column:]]
    return Design(nobs, list(values.T), names, missing, info)


class _RecordMissing(patsy.NAAction):
    """Makes patsy keep every row, and notes which rows each part of the formula lacks."""

    def __init__(self) -> None:
        super().__init__()
        self.missing: dict[str, np.ndarray] = {}

    def is_numerical_NA(self, values: np.ndarray) -> np.ndarray:
        is_nan = np.isnan(values)
        return np.asarray(is_nan.any(axis=1) if values.ndim > 1 else is_nan)

    def handle_NA(self, values: list[Any], is_NAs: list[Any], origins: list[Any]) -> list[Any]:
        kept = []
        for value, is_missing, origin in zip(values, is_NAs, origins):
            if is_missing.any():
                self.missing[plain_name(origin.relevant_code())] = is_missing
                if value.dtype.kind == "i":
                    # A missing category is coded -1, which patsy will not expand. Any level can
                    # stand in for it, since these rows are set to NaN afterwards.
                    value = np.where(is_missing, 0, value)
            kept.append(value)
        return kept


def _run_patsy(
    formula: Formula,
    scope: Scope,
    info: patsy.DesignInfo | None,
    intercept: bool,
    recorder: _RecordMissing,
) -> tuple[np.ndarray, patsy.DesignInfo]:
    """Return patsy's matrix and its coding, which is learnt from the data if ``info`` is None."""
    data = dict(scope)
    try:
        with np.errstate(all="ignore"):  # log(0) and the like are reported by name later
            if info is None:
                terms = with_width_checks(formula.terms)
                if intercept:
                    terms = [patsy.INTERCEPT, *terms]
                description = patsy.ModelDesc([], terms)
                environment = patsy.EvalEnvironment([data, scope.namespace])
                info = patsy.incr_dbuilder(description, lambda: iter([data]), environment, recorder)
            check_dummy_count(info)
            [matrix] = patsy.build_design_matrices([info], data, recorder)
    except patsy.PatsyError as error:
        where = f" at {error.origin.relevant_code()!r}" if error.origin else ""
        reason = error.message.removeprefix("Error evaluating factor: ")
        raise ValueError(f"Cannot evaluate the formula{where}: {reason}") from error
    return np.asarray(matrix), info


def _convert_variables_to_numbers(formula: Formula, scope: Scope) -> None:
    """Convert to floats each variable that stands alone, or inside ``lag``, ``diff`` or ``I``.

    This refuses text that is not asked for as a category. patsy would make a dummy of every value.
    """
    for term in formula.terms:
        for factor in term.factors:
            name = _WRAPPED_VARIABLE.sub(r"\g<variable>", plain_name(factor.code))
            value = scope.get(name)
            if isinstance(value, pd.DataFrame):
                scope[name] = pd.DataFrame(as_numbers(value, name), value.index, value.columns)
            elif isinstance(value, pd.Series) and value.dtype not in (float, "category"):
                scope[name] = pd.Series(as_numbers(value, name), value.index, name=name)


def _column_name(patsy_name: str, scope: Scope) -> str:
    """Return a column's name as it is printed.

    ``Q("Mkt-RF")`` becomes ``Mkt-RF``. A block's column goes by its label and not its number, so
    ``lag(F)[0]`` becomes ``lag(mkt)``.
    """

    def with_label(match: re.Match[str]) -> str:
        block = scope.get(match["block"])
        parts = match.groupdict(default="")
        # A closing bracket without lag( or diff( belongs to some other function.
        brackets_pair_up = bool(parts["opening"]) == bool(parts["closing"])
        if not isinstance(block, pd.DataFrame) or not brackets_pair_up:
            return match[0]
        label = block.columns[int(match["number"])]
        return f"{parts['opening']}{label}{parts['closing']}"

    return _NUMBERED_COLUMN.sub(with_label, plain_name(patsy_name))
