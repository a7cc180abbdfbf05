"""From a formula and a long table, or from a response and its regressors, to a panel."""

from __future__ import annotations

import ast
from dataclasses import replace

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Labelled, Missing, Subset, Tabular
from ..formulas.captured import Captured
from ..formulas.evaluate import Evaluation
from ..formulas.syntax import deep_stack, parse_long, plain_name
from ..formulas.variables import long_variables, matcher_for
from ..inputs.codes import check_codes
from ..inputs.frames import from_polars
from ..inputs.long import as_table
from ..inputs.lookup import caller_namespace
from ..inputs.numbers import as_numbers, flat_labels, one_column
from ..inputs.rows import Rows, as_pandas, is_name, shared_indexes
from ..inputs.suspicious import check_response, check_variables
from .missing import complete_panel_rows, missing_by_column
from .panel import Coding, Panel


def panel_from_formula(
    text: str,
    data: Data,
    subset: Subset,
    entity: Key,
    time: Key,
    weights: Tabular | None,
    missing: Missing,
) -> tuple[Panel, bool]:
    """The panel that a formula describes, and whether the formula keeps its intercept."""
    table = as_table(data)
    matcher = matcher_for(table)
    formula = parse_long(text, matcher)
    rows = Rows(table, entity, time)
    names, label, expression = formula.left_names + formula.right_names, _label(weights), None
    if isinstance(weights, str):
        side = f"Q({weights!r})" if weights in table.columns else f"I({weights})"
        expression = parse_long(f"{side} ~ 1")
        names = names + expression.left_names
    variables, keys = long_variables(table, names, text, rows.match), rows.layout
    numbers = pd.RangeIndex(len(rows))
    sides = Evaluation(
        formula, variables, caller_namespace(), numbers, keys.earlier, formula.intercept
    )
    response, title = sides.column(formula.left)
    absent, values = {plain_name(_text(formula.left)): np.isnan(response)}, None
    if expression is not None:
        values = sides.column(expression.left)[0]
    elif weights is not None:
        values = one_column(rows.match(weights, "weights"), "weights")
    if values is not None:
        absent["weights="] = np.isnan(values)
    absent |= sides.design.missing
    chosen = rows.select(subset)
    complete = complete_panel_rows(rows, absent, chosen, missing, sides.unlagged)
    design, coding = sides.design_on(complete[0]), None
    if design.info is not None:
        coding = Coding(
            {name: variables[name].copy() for name in formula.right_names if name in variables},
            complete[0],
            [keys.entity_codes, keys.date_codes] if sides.scope.lags else None,
            [key if is_name(key) else None for key in (entity, time)],
        )
    check_variables(variables, slice(None) if chosen.all() else chosen)
    columns, terms = [*design.columns, response], [*design.names, title]
    panel = _assemble(rows, columns, terms, values, label, chosen, complete)
    captured = Captured.of(
        formula, sides.scope.namespace, variables, matcher.found if matcher else {}
    )
    return replace(panel, formula=text, coding=coding, captured=captured), formula.intercept


@deep_stack()
def _text(node: ast.expr) -> str:
    return ast.unparse(node)


def _label(weights: Tabular | None) -> str | None:
    if weights is None or isinstance(weights, str):
        return weights
    return str(getattr(weights, "name", None) or "given")


def panel_from_arrays(
    endog: Tabular,
    exog: Tabular | None,
    entity: Key,
    time: Key,
    weights: Tabular | None,
    missing: Missing,
) -> Panel:
    """The panel of a response and its regressors, on the rows of the response."""
    indexes = shared_indexes(endog=endog, exog=exog, entity=entity, time=time, weights=weights)
    table = from_polars(exog)
    named = isinstance(table, pd.DataFrame)
    index = indexes[0] if indexes else pd.RangeIndex(len(as_pandas(from_polars(endog), "endog")))
    rows = Rows(pd.DataFrame(index=index), entity, time)

    def match(value: Tabular | None, name: str) -> Labelled:
        # A polars frame has no labels, though it arrives with numbered rows.
        if from_polars(value) is not value and isinstance(from_polars(value), pd.DataFrame):
            value = from_polars(value).to_numpy()
        return rows.match(value, name)

    response, regressors = match(endog, "endog"), pd.DataFrame(match(exog, "exog"))
    names = [f"x{i + 1}" for i in range(regressors.shape[1])]
    if named:
        names = [str(name) for name in flat_labels(table.columns)]
    elif name := getattr(exog, "name", None):
        names = [str(name)]
    columns = [as_numbers(regressors.iloc[:, i], name) for i, name in enumerate(names)]
    columns.append(one_column(response, "endog"))
    title = next(iter(getattr(endog, "columns", [getattr(endog, "name", None)])))
    names.append(str(title or "y"))
    absent: dict[str, np.ndarray] = {}
    for column, name in zip(columns, names):
        for rows_lost in missing_by_column(column[:, None], [name]).values():
            absent[name] = absent.get(name, False) | rows_lost
        check_codes(column, [name])
    label = _label(weights)
    if isinstance(weights, str):
        raise ValueError(f"weights={weights!r} is a name, which needs a formula. Pass the values.")
    if weights is not None:
        weights = one_column(match(weights, "weights"), "weights")
        absent["weights="] = np.isnan(weights)
    chosen = rows.select(None)
    complete = complete_panel_rows(rows, absent, chosen, missing)
    return _assemble(rows, columns, names, weights, label, chosen, complete)


def _assemble(
    rows: Rows,
    columns: list[np.ndarray],
    names: list[str],
    weights: np.ndarray | None,
    weights_name: str | None,
    chosen: np.ndarray,
    complete: tuple[np.ndarray, int, int],
) -> Panel:
    """The panel of the complete rows. ``columns`` and ``names`` end with the response."""
    kept, keys = complete[0], rows.layout
    take = slice(None) if kept.all() else np.flatnonzero(kept)
    for column, name in zip([*columns, weights], [*names, "weights"]):
        if column is not None and (bad := ~np.isfinite(column) & kept).any():
            raise ValueError(
                f"Infinite values (inf) in {name!r}, first at {rows.label(bad.argmax())}. Correct "
                "them, or replace them with NaN to drop those rows."
            )
    if weights is not None and (bad := (weights <= 0) & kept).any():
        raise ValueError(
            f"weights must be positive, but {bad.sum()} are not: {weights[bad][0]:g} at "
            f"{rows.label(bad.argmax())}. Correct them, or leave those rows out."
        )
    panel = Panel(
        _side_by_side([column[take] for column in columns]),
        None if weights is None else weights[take].copy(),
        names[:-1],
        names[-1],
        rows.index[take],
        keys.entities,
        keys.dates,
        rows.date_labels(),
        keys.entity_codes[take],
        keys.date_codes[take],
        np.bincount(keys.date_codes[chosen], minlength=len(keys.dates)) > 0,
        *complete[1:],
        weights_name,
    )
    check_response(panel.values[:, -1], names[-1], panel.layout)
    return panel


def _side_by_side(columns: list[np.ndarray]) -> np.ndarray:
    """Columns as one table in row order, copied in pieces that stay in the cache."""
    table = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(table), 8192):
        for place, column in enumerate(columns):
            table[start : start + 8192, place] = column[start : start + 8192]
    return table
