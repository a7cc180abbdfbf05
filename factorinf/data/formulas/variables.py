"""A formula's variables, found in wide data or in a long table and given the same rows."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Labelled, Tabular
from ...core.linalg import Array
from ...errors import caller
from ..dates.frequency import frequency_code
from ..dates.stamps import plain_labels
from ..dates.steps import earlier_rows
from ..inputs.by_date import Aligned
from ..inputs.frames import as_columns, from_polars_or_arrow
from ..inputs.long import as_table, key_column, to_wide
from ..inputs.lookup import Source, caller_namespace
from ..inputs.numbers import as_numbers
from .patterns import Columns
from .settings import settings_among
from .syntax import REST, Formula

#: The name of the option ``rf`` among the variables, and so in messages.
RISKLESS = "rf="
# NumPy's letters for floats, signed and unsigned integers, and booleans.
_NUMERIC_KINDS = "fiub"


@dataclass(frozen=True)
class WideVariables:
    """The variables of a formula, on the union of their dates."""

    aligned: Aligned
    left: dict[str, Labelled]  # the left side's variables, before they were aligned
    rest: list[str]  # the names of those that "." stands for
    right_names: list[str]
    riskless: Array | None
    namespace: Mapping[str, object]

    @property
    def right(self) -> dict[str, Labelled]:
        """The right side's variables, aligned."""
        return {name: self.aligned.variables[name] for name in self.right_names}

    def earlier(self, steps: int) -> Array:
        """Return, for each date, the position of the date ``steps`` periods before, or -1."""
        dates = self.aligned.dates
        if frequency_code(dates) != "D" or not self.right_names:
            return earlier_rows(dates, steps)
        # Days are counted on the factors' own calendar, whatever other days the returns have.
        has_factor = np.any([self.aligned.has(name) for name in self.right_names], axis=0)
        factor_days = np.flatnonzero(has_factor)
        earlier_days = earlier_rows(dates[factor_days], steps)
        rows = np.full(len(dates), -1)
        rows[factor_days] = np.where(earlier_days < 0, -1, factor_days[earlier_days])
        return rows


def matcher_for(data: Data) -> Columns | None:
    """Return the matcher for ``cols()``, or None if the calling code has its own ``cols``."""

    def column_names() -> list[str]:
        table = from_polars_or_arrow(data)
        if isinstance(table, pd.DataFrame) and table.columns.nlevels == 1:
            # A pattern never matches a column of dates.
            return [str(name) for name, dtype in table.dtypes.items() if dtype.kind != "M"]
        return Source(table, {}).column_names()

    frame, _ = caller()
    callers_cols = frame.f_locals.get("cols", frame.f_globals.get("cols"))
    return None if callable(callers_cols) else Columns(column_names)


def wide_variables(
    formula: Formula, data: Data, entity: Key = None, time: Key = None, rf: Tabular | None = None
) -> WideVariables:
    """Find and align the variables. A long table, with ``entity``, is made wide first."""
    left_names = [name for name in formula.left_names if name != REST]
    names_by_date = list(formula.right_names)  # these have one value at each date
    if isinstance(rf, str):
        names_by_date.append(rf)

    if entity is not None:
        data = to_wide(as_table(data), entity, time, left_names, names_by_date)
    elif time is not None:
        table = as_table(data)
        data = table.drop(columns=time, errors="ignore").set_axis(key_column(table, time, "time"))

    source = Source(data, caller_namespace())
    named_assets = source.variables(left_names, formula.text)
    rest = source.rest(left_names + names_by_date) if REST in formula.left_names else {}
    left = {**rest, **named_assets}
    right = source.variables(formula.right_names, formula.text)
    settings = settings_among({**left, **right}, formula.text)
    left = {name: value for name, value in left.items() if name not in settings}
    right = {name: value for name, value in right.items() if name not in settings}
    if not left:
        raise ValueError(f"The left side of {formula.text!r} names no numeric data for the assets.")
    if isinstance(rf, str):
        rf = source.find(rf, formula.text)

    right = {name: with_numpy_types(value) for name, value in right.items()}
    aligned, riskless = with_riskless({**left, **right}, rf, source.index)
    return WideVariables(
        aligned=aligned,
        left=left,
        rest=list(rest),
        right_names=list(right),
        riskless=riskless,
        namespace=ChainMap(settings, source.namespace),  # type: ignore[arg-type]
    )


def with_riskless(
    variables: dict[str, Tabular], rf: Tabular | None, index: pd.Index | None = None
) -> tuple[Aligned, np.ndarray | None]:
    """Align the variables, and return them with the riskless rate at each of their dates."""
    if isinstance(rf, str):
        raise ValueError(f"rf={rf!r} is a name, which needs a formula's data. Pass the values.")
    if rf is None:
        return Aligned(variables, index), None
    if np.isscalar(rf):
        aligned = Aligned(variables, index)
        return aligned, np.full(len(aligned.dates), rf, dtype=float)
    rate = as_columns(rf, RISKLESS, "rf")
    if rate.shape[1] != 1:
        raise ValueError(f"rf must be one series; got {rate.shape[1]} columns.")
    aligned = Aligned({**variables, RISKLESS: rate}, index)
    return aligned, as_numbers(aligned.variables[RISKLESS], RISKLESS)[:, 0]


def long_variables(
    table: pd.DataFrame, names: list[str], text: str, match: Callable[[Tabular, str], Labelled]
) -> dict[str, Labelled]:
    """Return those of ``names`` that are data, in the order of a long table's rows and numbered.

    Each is a column or index level of the table, or else a variable of the calling code, which
    ``match`` puts in that order. ``text`` is the formula, for messages.
    """
    in_table = _columns_and_levels(table, names)
    variables = {}
    values = Source(in_table, caller_namespace()).variables(names, text)
    settings = settings_among(values, text, row_counts=[len(table)])
    for name, value in values.items():
        if name in settings:
            continue
        if name not in in_table:
            value = match(value, repr(name))
        elif value.ndim > 1 and table.columns.nlevels == 1:
            raise ValueError(f"data has {value.shape[1]} columns named {name!r}. Rename them.")
        value = with_numpy_types(value)
        if value.ndim == 1 and isinstance(value.dtype, pd.CategoricalDtype):
            value = value.cat.remove_unused_categories()
        variables[name] = value
    return variables


def _columns_and_levels(table: pd.DataFrame, names: list[str]) -> dict[str, Labelled]:
    """Return every column of a table, and the index levels among ``names``, with numbered rows."""
    numbered = table.set_axis(pd.RangeIndex(len(table)), axis=0)
    columns = {str(name): numbered[name] for name in table.columns.get_level_values(0).unique()}
    for level, name in enumerate(table.index.names):
        if name is not None and str(name) in names and str(name) not in columns:
            columns[str(name)] = pd.Series(table.index.get_level_values(level))
    return columns


def with_numpy_types(value: Labelled) -> Labelled:
    """Return a variable without pandas' nullable types or Arrow's, which patsy cannot read."""
    if isinstance(value, pd.DataFrame):
        return _block_with_numpy_types(value)
    dtype = value.dtype
    if isinstance(dtype, np.dtype | pd.CategoricalDtype):
        return value
    if dtype.kind in _NUMERIC_KINDS:
        values = as_numbers(value, "") if value.hasnans else value.to_numpy(dtype.numpy_dtype)
        return pd.Series(values, value.index, name=value.name)
    if isinstance(dtype, pd.ArrowDtype) and dtype.kind == "M":  # dates
        return pd.Series(plain_labels(pd.Index(value)).array, value.index, name=value.name)
    if isinstance(dtype, pd.ArrowDtype) or pd.api.types.is_string_dtype(dtype):
        values = value.to_numpy(dtype=object, na_value=np.nan)
        return pd.Series(values, value.index, dtype=object, name=value.name)
    return value


def _block_with_numpy_types(block: pd.DataFrame) -> pd.DataFrame:
    dtypes = set(block.dtypes)
    is_numeric = all(dtype.kind in _NUMERIC_KINDS for dtype in dtypes)
    is_numpy = all(isinstance(dtype, np.dtype) for dtype in dtypes)
    if is_numeric and not is_numpy:
        return pd.DataFrame(as_numbers(block, ""), block.index, block.columns)
    return block
