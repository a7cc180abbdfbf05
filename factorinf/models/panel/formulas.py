"""Formulas on a long table: lags stay within an entity, and categories are the sample's."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ...data import formula as formulas
from ...data.assets import LeftSide
from ...data.dates import describe_kind
from ...data.design import Scope, build_design
from ...data.formula import Formula
from ...data.frames import from_polars
from ...data.long import Layout, as_table
from ...data.panel import Panel, Rows, assemble, complete_rows, matched, one_column
from ...data.source import Source, as_numbers, caller_namespace
from ...data.suspicious import check_missing_codes
from ...errors import listing

_BY_POSITION = {"shift", "diff", "pct_change", "rolling", "expanding", "ewm", "roll"}
_BY_POSITION |= {"cumsum", "cumprod", "cummax", "cummin", "ffill", "bfill", "interpolate"}


def parse(text: str) -> Formula:
    """Parse a formula for a long table, where neighbouring rows need not be neighbouring dates."""
    formula = formulas.parse(text)
    codes = [factor.code for term in formula.terms for factor in term.factors]
    for tree in (formula.left, *(ast.parse(code, mode="eval") for code in codes)):
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", None) in _BY_POSITION:
                raise ValueError(
                    f"{ast.unparse(node)} goes by the order of the rows, and would mix entities. "
                    "Use lag(x, n), or compute the column first."
                )
    if formulas.REST in formula.left_names:
        raise ValueError('In a long table the left side is one column, not ".". Name it.')
    return formula


def find_variables(
    table: pd.DataFrame, names: list[str], text: str, match: Callable[[Any, str], Any]
) -> dict[str, Any]:
    """The columns, index levels and caller's variables that a formula reads, with numbered rows."""
    numbered = table.set_axis(pd.RangeIndex(len(table)), axis=0)
    own = {str(name): numbered[name] for name in table.columns.get_level_values(0).unique()}
    for place, name in enumerate(table.index.names):
        if name is not None and str(name) in names and str(name) not in own:
            own[str(name)] = pd.Series(table.index.get_level_values(place))
    found = {}
    for name, value in Source(own, caller_namespace()).variables(names, text).items():
        if name in own and value.ndim > 1 and table.columns.nlevels == 1:
            raise ValueError(f"data has {value.shape[1]} columns named {name!r}. Rename them.")
        found[name] = _plain(value if name in own else match(value, repr(name)))
    return found


def _plain(value: Any) -> Any:
    """A column without pandas' own missing value, which patsy cannot read, or unused levels."""
    if value.ndim > 1 or isinstance(value.dtype, np.dtype):
        return value
    if isinstance(value.dtype, pd.CategoricalDtype):
        return value.cat.remove_unused_categories()
    if value.dtype.kind in "fiub":
        return pd.Series(as_numbers(value, "") if value.hasnans else np.array(value.tolist()))
    if pd.api.types.is_string_dtype(value.dtype):
        return pd.Series(value.to_numpy(dtype=object, na_value=np.nan), dtype=object)
    return value


class LongScope(Scope):
    """A scope that notes which rows lack the history for a lag."""

    def __init__(self, variables: Mapping[str, Any], keys: Callable[[], Layout]) -> None:
        super().__init__(variables, caller_namespace(), self._find_earlier)
        self.keys_of_rows = keys
        self.unlagged: Any = False
        self.found: dict[int, np.ndarray] = {}
        self.setdefault("C", self._categories())

    def _find_earlier(self, steps: int) -> np.ndarray:
        if steps not in self.found:
            self.found[steps] = self.keys_of_rows().earlier(steps)
            self.unlagged = self.unlagged | (self.found[steps] < 0)
        return self.found[steps]

    def _categories(self) -> Any:
        scope = self

        class Categories:
            """patsy's C, with only the levels in the sample: others would be dummies of zeros."""

            def memorize_chunk(self, x: Any, contrast: Any = None, levels: Any = None) -> None:
                scope.uses_rows = True
                if levels is None:
                    levels = pd.Categorical(x)[scope.rows].remove_unused_categories().categories
                self.levels = pd.Index(levels)

            def memorize_finish(self) -> None:
                pass

            def transform(self, x: Any, contrast: Any = None, levels: Any = None) -> Any:
                x = pd.Categorical(x)
                coded = x.set_categories(self.levels)
                unknown = x[scope.rows][(coded.isna() & ~x.isna())[scope.rows]]
                if len(unknown):
                    raise ValueError(f"{unknown[0]!r} is not among {listing(self.levels)}")
                return patsy.builtins.C(pd.Series(coded), contrast)

        return patsy.stateful_transform(Categories)

    def column(self, node: ast.expr, nobs: int) -> tuple[np.ndarray, str]:
        """The values and the name of a left side."""
        values, names = LeftSide(self, pd.RangeIndex(nobs), []).assets(node)
        if len(names) > 1:
            raise ValueError(
                f"In a long table the left side is one column; got {listing(names)}. Put a sum "
                "inside I(). For a table with a column for each asset, use fi.twopass."
            )
        return values[:, 0], str(names[0])


def _bare_columns(formula: Formula, variables: Mapping[str, Any]) -> list[str] | None:
    """The right side's names, if each term is just a numeric column; patsy is then not needed."""
    names = []
    for term in formula.terms:
        name = formulas.quoted_name(ast.parse(term.factors[0].code, mode="eval").body)
        value = variables.get(name or "")
        if len(term.factors) > 1 or not isinstance(value, pd.Series) or value.dtype.kind == "O":
            return None
        names.append(str(name))
    return names


def from_formula(
    text: str, data: Any, subset: Any, entity: Any, time: Any, weights: Any, missing: str
) -> tuple[Panel, bool]:
    """The panel that a formula describes, and whether the formula keeps its intercept."""
    formula, table = parse(text), as_table(data)
    rows = Rows(table, entity, time)
    names = formula.left_names + formula.right_names
    label = None if weights is None else str(getattr(weights, "name", None) or "given")
    if isinstance(weights, str):
        label = weights
        weights = parse(f"Q({label!r}) ~ 1" if label in table.columns else f"I({label}) ~ 1")
        names = names + weights.left_names
    variables = find_variables(table, names, text, rows.match)
    scope = LongScope(variables, lambda: rows.layout)
    response, title = scope.column(formula.left, len(rows))
    absent = {formulas.plain_name(ast.unparse(formula.left)): np.isnan(response)}
    if isinstance(weights, Formula):
        weights = scope.column(weights.left, len(rows))[0]
    elif weights is not None:
        weights = one_column(rows.match(weights, "weights"), "weights")
    if weights is not None:
        absent["weights="] = np.isnan(weights)

    terms, history = _bare_columns(formula, variables), {}
    if terms is not None:
        columns = [as_numbers(variables[name], name) for name in terms]
        absent |= {name: np.isnan(column) for name, column in zip(terms, columns)}
    else:
        design = build_design(formula, scope, len(rows), intercept=formula.intercept)
        absent |= design.missing
    chosen = rows.select(subset)
    complete = complete_rows(rows, absent, chosen, missing, scope.unlagged)
    if terms is None:
        scope.rows = complete[0]
        if scope.uses_rows and not complete[0].all():
            design = build_design(formula, scope, len(rows), intercept=formula.intercept)
        columns, terms = list(design.values.T), design.names
        history = {
            "variables": {n: variables[n].copy() for n in formula.right_names if n in variables},
            "rows": complete[0],
            "codes": [rows.layout.entity_codes, rows.layout.date_codes] if scope.found else None,
            "keys": [key if np.ndim(key) == 0 else None for key in (entity, time)],
        }
    # Codes are looked for before arithmetic such as "ret - rf" can disguise them.
    for name, value in variables.items():
        if value.ndim == 1 and value.dtype.kind in "fi":
            values = value.to_numpy()
            check_missing_codes(values if chosen.all() else values[chosen], [name])
    origin = {"weights_name": label, "formula": text, "history": history}
    panel = assemble(
        rows, [*columns, response], [*terms, title], weights, chosen, complete, **origin
    )
    return panel, formula.intercept


def new_regressors(panel: Panel, exog: Any, transform: bool) -> tuple[np.ndarray, pd.Index | None]:
    """New data as rows of the panel's regressors, through its formula if it has one."""
    exog, count = from_polars(exog), len(panel.names)
    if isinstance(exog, pd.Series):
        one_row = set(exog.index) >= set(panel.history.get("variables", panel.names))
        exog = exog.to_frame().T if one_row else exog.to_frame(exog.name or panel.names[0])
    elif isinstance(exog, Mapping):
        exog = pd.DataFrame(exog, index=None if any(map(np.ndim, exog.values())) else [0])
    if not isinstance(exog, pd.DataFrame):
        values = np.asarray(exog, dtype=float)
        values = values.reshape(-1, 1) if count == 1 and values.ndim < 2 else np.atleast_2d(values)
        if values.ndim != 2 or values.shape[1] != count:
            raise ValueError(
                f"exog needs a column for each of the {count} regressors and no constant; "
                f"got shape {values.shape}."
            )
        return values, None
    by_formula = transform and bool(panel.history)
    names = list(panel.history["variables"]) if by_formula else panel.names
    lacking = [n for n in names if n not in map(str, [*exog.columns, *exog.index.names])]
    if lacking:
        raise ValueError(f"exog lacks {listing(lacking)}. It needs the columns {listing(names)}.")
    variables = find_variables(exog, names, "", lambda v, name: matched(v, exog.index, name))
    if by_formula:
        return _through_formula(panel, exog, variables), exog.index
    columns = [as_numbers(variables[name], name) for name in names]
    return np.column_stack([np.empty((len(exog), 0)), *columns]), exog.index


def _through_formula(panel: Panel, table: pd.DataFrame, variables: dict[str, Any]) -> np.ndarray:
    """Learn levels and means from the fitted data again: patsy's own record cannot be saved."""
    formula, history = formulas.parse(str(panel.formula)), panel.history
    scope = LongScope(
        history["variables"], lambda: Layout(panel.entities, panel.dates, *history["codes"])
    )
    scope.rows = history["rows"]
    info = build_design(formula, scope, len(history["rows"]), intercept=formula.intercept).info
    if history["codes"] is not None:
        keys = Rows(table, *history["keys"]).layout
        if describe_kind(keys.dates) != describe_kind(panel.dates):
            raise ValueError(
                f"The new rows are {describe_kind(keys.dates)} but the fitted ones "
                f"{describe_kind(panel.dates)}, so lags would differ. Include consecutive periods."
            )
        scope.keys_of_rows, scope.found, scope.unlagged = lambda: keys, {}, False
    scope.rows = slice(None)
    scope.update(variables)
    return build_design(formula, scope, len(table), info, formula.intercept).values
