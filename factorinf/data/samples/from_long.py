"""From a formula and a long table, or from a response and its regressors, to a panel."""

from __future__ import annotations

import ast
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Labelled, Missing, Subset, Tabular
from ..formulas.captured import Captured
from ..formulas.evaluate import Evaluation
from ..formulas.stack import deep_stack
from ..formulas.syntax import Formula, parse_long, plain_name
from ..formulas.variables import long_variables, matcher_for
from ..inputs.codes import check_codes
from ..inputs.frames import from_polars_or_arrow
from ..inputs.long import as_table
from ..inputs.lookup import caller_namespace
from ..inputs.numbers import as_numbers, flat_labels, one_column
from ..inputs.rows import Rows, as_pandas, is_name, shared_indexes
from ..inputs.suspicious import check_padded_response, check_response, check_variables
from .missing import PanelRows, complete_panel_rows
from .panel import Coding, Panel

# How the option ``weights`` is named in messages about missing values.
WEIGHTS = "weights="
# Columns are copied into a table this many rows at a time, so that the rows stay in the cache.
_ROWS_PER_COPY = 8192


class PanelColumns(NamedTuple):
    """The numbers of a regression for every row of the table, before any row is dropped."""

    values: list[np.ndarray]  # the regressors, then the response
    names: list[str]
    weights: np.ndarray | None
    weights_name: str | None


def panel_from_formula(
    text: str,
    data: Data,
    subset: Subset,
    entity: Key,
    time: Key,
    weights: Tabular | None,
    missing: Missing,
) -> tuple[Panel, bool]:
    """Return the panel that a formula describes, and whether the formula keeps its intercept."""
    table = as_table(data)
    matcher = matcher_for(table)
    formula = parse_long(text, matcher)
    rows = Rows(table, entity, time)
    weights_name = name_of_weights(weights)
    weights_formula = parse_weights(weights, table)
    names = formula.left_names + formula.right_names
    if weights_formula is not None:
        names += weights_formula.left_names
    variables = long_variables(table, names, text, rows.match)

    evaluation = Evaluation(
        formula,
        variables,
        caller_namespace(),
        rows=pd.RangeIndex(len(rows)),
        earlier=rows.layout.earlier,
        intercept=formula.intercept,
    )
    response, response_name = evaluation.column(formula.left)
    if weights_formula is not None:
        weights, _ = evaluation.column(weights_formula.left)
    elif weights is not None:
        weights = one_column(rows.match(weights, "weights"), "weights")

    missing_by_name = {as_written(formula.left): np.isnan(response)}
    if weights is not None:
        missing_by_name[WEIGHTS] = np.isnan(weights)
    missing_by_name |= evaluation.design.missing
    selected = rows.select(subset)
    usable = complete_panel_rows(rows, missing_by_name, selected, missing, evaluation.lacks_history)

    design = evaluation.design_on(usable.kept)
    if not check_variables(variables, slice(None) if selected.all() else selected):
        raw = response if evaluation.unsubtracted is None else evaluation.unsubtracted[:, 0]
        check_padded_response(np.where(usable.kept, raw, np.nan), response_name, rows.layout)
    columns = PanelColumns(
        [*design.columns, response], [*design.names, response_name], weights, weights_name
    )
    panel = assemble(rows, columns, usable)

    # The rest is kept so that new data can be coded in the same way.
    coding = None
    if design.info is not None:
        layout = rows.layout
        right_names = [name for name in formula.right_names if name in variables]
        coding = Coding(
            variables={name: variables[name].copy() for name in right_names},
            rows=usable.kept,
            codes=[layout.entity_codes, layout.date_codes] if evaluation.scope.lags else None,
            keys=[key if is_name(key) else None for key in (entity, time)],
        )
    captured = Captured.of(formula, evaluation.scope.namespace, variables, matcher)
    return replace(panel, formula=text, coding=coding, captured=captured), formula.intercept


def parse_weights(weights: Tabular | None, table: pd.DataFrame) -> Formula | None:
    """Parse weights that are text, such as ``"me"`` or ``"lag(me)"``, as a formula's left side."""
    if not isinstance(weights, str):
        return None
    left_side = f"Q({weights!r})" if weights in table.columns else f"I({weights})"
    return parse_long(f"{left_side} ~ 1")


def name_of_weights(weights: Tabular | None) -> str | None:
    if weights is None or isinstance(weights, str):
        return weights
    return str(getattr(weights, "name", None) or "given")


@deep_stack()
def as_written(node: ast.expr) -> str:
    return plain_name(ast.unparse(node))


def panel_from_arrays(
    endog: Tabular,
    exog: Tabular | None,
    entity: Key,
    time: Key,
    weights: Tabular | None,
    missing: Missing,
) -> Panel:
    """Return the panel of a response and its regressors, on the rows of the response."""
    indexes = shared_indexes(endog=endog, exog=exog, entity=entity, time=time, weights=weights)
    if indexes:
        index = indexes[0]
    else:
        nobs = len(as_pandas(from_polars_or_arrow(endog), "endog"))
        index = pd.RangeIndex(nobs)
    rows = Rows(pd.DataFrame(index=index), entity, time)

    response = _in_row_order(endog, "endog", rows)
    regressors = pd.DataFrame(_in_row_order(exog, "exog", rows))
    names = _regressor_names(exog, regressors.shape[1])
    values = [as_numbers(regressors.iloc[:, i], name) for i, name in enumerate(names)]
    values.append(one_column(response, "endog"))
    names.append(_response_name(endog))

    missing_by_name: dict[str, np.ndarray] = {}
    for column, name in zip(values, names):
        is_missing = np.isnan(column)
        if is_missing.any():
            missing_by_name[name] = missing_by_name.get(name, False) | is_missing
        check_codes(column, [name])

    weights_name = name_of_weights(weights)
    if isinstance(weights, str):
        raise ValueError(f"weights={weights!r} is a name, which needs a formula. Pass the values.")
    if weights is not None:
        weights = one_column(_in_row_order(weights, "weights", rows), "weights")
        missing_by_name[WEIGHTS] = np.isnan(weights)

    usable = complete_panel_rows(rows, missing_by_name, rows.select(None), missing)
    check_padded_response(values[-1], names[-1], rows.layout)
    return assemble(rows, PanelColumns(values, names, weights, weights_name), usable)


def _in_row_order(value: Tabular | None, option: str, rows: Rows) -> Labelled:
    """Match an input to the rows: by label if it has labels, and otherwise by position."""
    converted = from_polars_or_arrow(value)
    # A polars frame has no labels, though its conversion gives it numbered rows.
    if converted is not value and isinstance(converted, pd.DataFrame):
        value = converted.to_numpy()
    return rows.match(value, option)


def _regressor_names(exog: Tabular | None, count: int) -> list[str]:
    table = from_polars_or_arrow(exog)
    if isinstance(table, pd.DataFrame):
        return [str(name) for name in flat_labels(table.columns)]
    series_name = getattr(exog, "name", None)
    if series_name:
        return [str(series_name)]
    return [f"x{i + 1}" for i in range(count)]


def _response_name(endog: Tabular) -> str:
    columns = getattr(endog, "columns", None)
    name = getattr(endog, "name", None) if columns is None else next(iter(columns))
    return str(name or "y")


def assemble(rows: Rows, columns: PanelColumns, usable: PanelRows) -> Panel:
    """Check the values in the rows that are kept, and return the panel of those rows."""
    for column, name in zip(columns.values, columns.names):
        _refuse_infinite(column, name, rows, usable.kept)
    if columns.weights is not None:
        _refuse_infinite(columns.weights, "weights", rows, usable.kept)
        _refuse_nonpositive(columns.weights, rows, usable.kept)

    layout = rows.layout
    kept = slice(None) if usable.kept.all() else np.flatnonzero(usable.kept)  # a slice is no copy
    rows_by_date = np.bincount(layout.date_codes[usable.selected], minlength=len(layout.dates))
    panel = Panel(
        values=_side_by_side([column[kept] for column in columns.values]),
        weights=None if columns.weights is None else columns.weights[kept].copy(),
        names=columns.names[:-1],
        response=columns.names[-1],
        index=rows.index[kept],
        entities=layout.entities,
        dates=layout.dates,
        labels=rows.date_labels(),
        entity_codes=layout.entity_codes[kept],
        date_codes=layout.date_codes[kept],
        chosen_dates=rows_by_date > 0,
        missing_rows=usable.missing_count,
        unlagged_rows=usable.no_history_count,
        weights_name=columns.weights_name,
    )
    check_response(panel.values[:, -1], panel.response, panel.layout)
    return panel


def _refuse_infinite(column: np.ndarray, name: str, rows: Rows, kept: np.ndarray) -> None:
    infinite = ~np.isfinite(column) & kept
    if infinite.any():
        raise ValueError(
            f"Infinite values (inf) in {name!r}, first at {rows.label(int(infinite.argmax()))}. "
            "Correct them, or replace them with NaN to drop those rows."
        )


def _refuse_nonpositive(weights: np.ndarray, rows: Rows, kept: np.ndarray) -> None:
    nonpositive = (weights <= 0) & kept
    if nonpositive.any():
        first = int(nonpositive.argmax())
        raise ValueError(
            f"weights must be positive, but {nonpositive.sum()} are not: {weights[first]:g} at "
            f"{rows.label(first)}. Correct them, or leave those rows out."
        )


def _side_by_side(columns: list[np.ndarray]) -> np.ndarray:
    """Return the columns as one table, stored row by row."""
    table = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(table), _ROWS_PER_COPY):
        piece = slice(start, start + _ROWS_PER_COPY)
        for position, column in enumerate(columns):
            table[piece, position] = column[piece]
    return table
