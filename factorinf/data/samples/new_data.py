"""New data for a prediction, coded as the factors or regressors of a fit were."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd
from patsy import DesignInfo

from ...aliases import Data, Labelled, Tabular
from ...core.linalg import Array
from ...errors import listing
from ..dates.calendar import as_periods, describe_kind
from ..dates.steps import earlier_rows
from ..formulas.captured import Captured
from ..formulas.evaluate import Evaluation
from ..formulas.right import Design
from ..formulas.variables import long_variables, with_numpy_types
from ..inputs.by_date import Aligned
from ..inputs.frames import from_polars_or_arrow, with_dates
from ..inputs.long import Layout
from ..inputs.lookup import Source
from ..inputs.numbers import as_numbers
from ..inputs.rows import Rows, matched
from .panel import Coding, Panel
from .sample import Sample


def fitted_formula(sample: Sample) -> tuple[Evaluation, DesignInfo | None]:
    """Evaluate a sample's formula again on its own data, and return that with patsy's coding."""
    history = Aligned(sample.history)
    captured = sample.captured or Captured()
    evaluation = Evaluation(
        captured.formula(str(sample.formula)),
        history.variables,
        captured.namespace(),
        rows=history.dates,
        earlier=partial(earlier_rows, history.dates),
    )
    # Part of a sample keeps the coding of the whole.
    whole = sample
    while whole.origin is not None:
        whole, _ = whole.origin
    # A fit of an earlier release may have kept dates such as 19633 as plain numbers.
    dates = whole.dates if whole.dates.dtype == history.dates.dtype else as_periods(whole.dates)
    sample_rows = history.dates.isin(dates)
    return evaluation, evaluation.recover_coding(sample_rows, whole.factors, whole.factor_names)


def fitted_panel_formula(panel: Panel, coding: Coding) -> tuple[Evaluation, DesignInfo | None]:
    """Evaluate a panel's formula again on its own data, and return that with patsy's coding."""

    def earlier(steps: int) -> Array:
        codes = coding.codes or []  # only a formula without lags has none, and it never asks
        return Layout(panel.entities, panel.dates, *codes).earlier(steps)

    captured = panel.captured or Captured()
    formula = captured.formula(str(panel.formula))
    evaluation = Evaluation(
        formula,
        coding.variables,
        captured.namespace(),
        rows=pd.RangeIndex(len(coding.rows)),
        earlier=earlier,
        intercept=formula.intercept,
    )
    regressors = panel.values[:, :-1]
    return evaluation, evaluation.recover_coding(coding.rows, regressors, panel.names)


def new_factors(sample: Sample, exog: Data, transform: bool) -> tuple[Array, pd.Index | None]:
    """Return new data as rows of the sample's factors, with their labels if they have any.

    With ``transform``, labelled data go through the sample's formula, if it has one.
    """
    data = with_dates(exog)
    if not isinstance(data, pd.DataFrame | pd.Series | Mapping):
        return _unlabelled_rows(data, sample.nfactors, "factors"), None
    if isinstance(data, pd.Series):
        variable_names = list(sample.history) if sample.history else sample.factor_names
        data = _as_frame(data, variable_names, default_name=sample.factor_names[0])

    uses_formula = transform and sample.formula is not None
    names = list(sample.history) if uses_formula else sample.factor_names
    source = Source(data, {})
    aligned = Aligned(source.variables(names, sample.formula or ""), source.index)
    if uses_formula:
        evaluation, info = fitted_formula(sample)
        variables = {name: with_numpy_types(value) for name, value in aligned.variables.items()}
        earlier = partial(earlier_rows, aligned.dates)
        values = evaluation.new_rows(info, variables, len(aligned.dates), earlier)
    else:
        values = np.column_stack([as_numbers(aligned.variables[name], name) for name in names])

    # Aligning sorted the dates. The result has the rows of the first variable, in their order.
    first_name = names[0]
    rows = aligned.dates.get_indexer(aligned.calendars[first_name])
    return values[rows], aligned.originals[first_name]


def new_regressors(panel: Panel, exog: Data, transform: bool) -> tuple[Array, pd.Index | None]:
    """Return new data as rows of the panel's regressors, with their labels if they have any.

    With ``transform``, labelled data go through the panel's formula, if it has one.
    """
    table = from_polars_or_arrow(exog)
    coding = panel.coding
    if isinstance(table, pd.Series):
        variable_names = panel.names if coding is None else list(coding.variables)
        table = _as_frame(table, variable_names, default_name=panel.names[0])
    elif isinstance(table, Mapping):
        is_one_row = all(np.ndim(value) == 0 for value in table.values())
        table = pd.DataFrame(table, index=[0] if is_one_row else None)
    if not isinstance(table, pd.DataFrame):
        return _unlabelled_rows(table, len(panel.names), "regressors"), None

    if coding is not None and transform:
        return _through_formula(panel, coding, table), table.index
    variables = _required_columns(table, panel.names)
    columns = [as_numbers(variables[name], name) for name in panel.names]
    return Design.of(len(table), columns, panel.names).values, table.index


def _through_formula(panel: Panel, coding: Coding, table: pd.DataFrame) -> Array:
    """Return the panel's right side for a new long table."""

    def earlier(steps: int) -> Array:
        # The layout is made only here, so new data need an entity and a date only for a lag.
        return _new_layout(panel, coding, table).earlier(steps)

    variables = _required_columns(table, list(coding.variables))
    evaluation, info = fitted_panel_formula(panel, coding)
    return evaluation.new_rows(info, variables, len(table), earlier)


def _required_columns(table: pd.DataFrame, names: list[str]) -> dict[str, Labelled]:
    """Return the columns or index levels of these names, and refuse a table that lacks any."""

    def match(value: Tabular, name: str) -> Labelled:
        return matched(value, table.index, name)

    available = {str(label) for label in (*table.columns, *table.index.names)}
    lacking = [name for name in names if name not in available]
    if lacking:
        raise ValueError(f"exog lacks {listing(lacking)}. It needs the columns {listing(names)}.")
    return long_variables(table, names, text="", match=match)


def _new_layout(panel: Panel, coding: Coding, table: pd.DataFrame) -> Layout:
    entity, time = coding.keys
    layout = Rows(table, entity, time).layout
    new_kind, fitted_kind = describe_kind(layout.dates), describe_kind(panel.dates)
    if new_kind != fitted_kind:
        raise ValueError(
            f"The new rows are {new_kind} but the fitted ones {fitted_kind}, so lags would differ. "
            "Include consecutive periods."
        )
    return layout


def _unlabelled_rows(exog: object, ncolumns: int, columns_are: str) -> Array:
    """Return an array or list as a table. A flat one is a row, unless the model has one column."""
    values = np.asarray(exog, dtype=float)
    if values.ndim < 2:
        values = values.reshape(-1, 1) if ncolumns == 1 else np.atleast_2d(values)
    if values.ndim != 2 or values.shape[1] != ncolumns:
        raise ValueError(
            f"exog needs a column for each of the {ncolumns} {columns_are} and no constant; "
            f"got shape {values.shape}."
        )
    return values


def _as_frame(series: pd.Series, variable_names: Iterable[str], default_name: str) -> pd.DataFrame:
    """Return a series as one row if it is labelled by the variables, and otherwise as a column."""
    if set(series.index) >= set(variable_names):
        return series.to_frame().T
    return series.to_frame(series.name or default_name)
