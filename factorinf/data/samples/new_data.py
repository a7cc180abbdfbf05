"""New data, coded as the factors of a fitted sample were."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd
from patsy import DesignInfo

from ...aliases import Data
from ...core.linalg import Array
from ...errors import listing
from ..dates.calendar import describe_kind
from ..dates.steps import earlier_rows
from ..formulas.captured import Captured
from ..formulas.evaluate import Evaluation
from ..formulas.right import Design
from ..formulas.variables import long_variables, plain
from ..inputs.by_date import Aligned
from ..inputs.frames import from_polars, with_dates
from ..inputs.long import Layout
from ..inputs.lookup import Source
from ..inputs.numbers import as_numbers
from ..inputs.rows import Rows, matched
from .panel import Coding, Panel
from .sample import Sample


def _bare_rows(exog: object, count: int, what: str) -> Array:
    values = np.asarray(exog, dtype=float)
    values = values.reshape(-1, 1) if count == 1 and values.ndim < 2 else np.atleast_2d(values)
    if values.ndim != 2 or values.shape[1] != count:
        raise ValueError(
            f"exog needs a column for each of the {count} {what} and no constant; "
            f"got shape {values.shape}."
        )
    return values


def _as_frame(series: pd.Series, variables: Iterable[str], first: str) -> pd.DataFrame:
    """A series is one row if it is labelled by the variables, and otherwise one column."""
    is_row = set(series.index) >= set(variables)
    return series.to_frame().T if is_row else series.to_frame(series.name or first)


def fitted_formula(sample: Sample) -> tuple[Evaluation, DesignInfo | None]:
    """A sample's formula on the data that it was fitted to, and how it coded them."""
    old, captured = Aligned(sample.history), sample.captured or Captured()
    earlier = partial(earlier_rows, old.dates)
    formula = captured.formula(str(sample.formula))
    sides = Evaluation(formula, old.variables, captured.namespace(), old.dates, earlier)
    # Part of a sample keeps the coding of the whole.
    while sample.origin is not None:
        sample = sample.origin[0]
    return sides, sides.as_fitted(old.dates.isin(sample.dates), sample.factors, sample.factor_names)


def fitted_panel_formula(panel: Panel, coding: Coding) -> tuple[Evaluation, DesignInfo | None]:
    """The same for a panel."""

    def before(steps: int) -> Array:
        return Layout(panel.entities, panel.dates, *coding.codes or ()).earlier(steps)

    captured, numbers = panel.captured or Captured(), pd.RangeIndex(len(coding.rows))
    formula = captured.formula(str(panel.formula))
    sides = Evaluation(
        formula, coding.variables, captured.namespace(), numbers, before, formula.intercept
    )
    return sides, sides.as_fitted(coding.rows, panel.values[:, :-1], panel.names)


def new_factors(sample: Sample, exog: Data, transform: bool) -> tuple[Array, pd.Index | None]:
    """New data as rows of the sample's factors, through its formula if it has one."""
    data = with_dates(exog)
    if not isinstance(data, pd.DataFrame | pd.Series | Mapping):
        return _bare_rows(data, sample.nfactors, "factors"), None
    if isinstance(data, pd.Series):
        data = _as_frame(data, sample.history or sample.factor_names, sample.factor_names[0])
    by_formula, source = transform and sample.formula is not None, Source(data, {})
    names = list(sample.history) if by_formula else sample.factor_names
    new = Aligned(source.variables(names, sample.formula or ""), source.index)
    if by_formula:
        sides, info = fitted_formula(sample)
        earlier = partial(earlier_rows, new.dates)
        values = sides.new_rows(
            info, {k: plain(v) for k, v in new.variables.items()}, len(new.dates), earlier
        )
    else:
        values = np.column_stack([as_numbers(new.variables[name], name) for name in names])
    return values[new.dates.get_indexer(new.calendars[names[0]])], new.originals[names[0]]


def new_regressors(panel: Panel, exog: Data, transform: bool) -> tuple[Array, pd.Index | None]:
    """New data as rows of the panel's regressors, through its formula if it has one."""
    table, coding = from_polars(exog), panel.coding
    if isinstance(table, pd.Series):
        table = _as_frame(table, coding.variables if coding else panel.names, panel.names[0])
    elif isinstance(table, Mapping):
        table = pd.DataFrame(table, index=None if any(map(np.ndim, table.values())) else [0])
    if not isinstance(table, pd.DataFrame):
        return _bare_rows(table, len(panel.names), "regressors"), None
    names = list(coding.variables) if coding and transform else panel.names
    lacking = [n for n in names if n not in map(str, [*table.columns, *table.index.names])]
    if lacking:
        raise ValueError(f"exog lacks {listing(lacking)}. It needs the columns {listing(names)}.")
    variables = long_variables(table, names, "", lambda v, name: matched(v, table.index, name))
    if not (coding and transform):
        columns = [as_numbers(variables[name], name) for name in names]
        return Design.of(len(table), columns, names).values, table.index
    sides, info = fitted_panel_formula(panel, coding)

    def earlier(steps: int) -> Array:
        return _new_layout(panel, table, coding).earlier(steps)

    return sides.new_rows(info, variables, len(table), earlier), table.index


def _new_layout(panel: Panel, table: pd.DataFrame, coding: Coding) -> Layout:
    keys = Rows(table, *coding.keys).layout
    if describe_kind(keys.dates) != describe_kind(panel.dates):
        raise ValueError(
            f"The new rows are {describe_kind(keys.dates)} but the fitted ones "
            f"{describe_kind(panel.dates)}, so lags would differ. Include consecutive periods."
        )
    return keys
