"""A formula's variables, found in wide data or in a long table and given the same rows."""

from __future__ import annotations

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
from ..inputs.frames import as_columns, from_polars
from ..inputs.long import as_table, key_column, to_wide
from ..inputs.lookup import Source, caller_namespace
from ..inputs.numbers import as_numbers
from .patterns import Columns
from .syntax import REST, Formula

RISKLESS = "rf="  # how the option is named among the variables, and so in messages


@dataclass(frozen=True)
class WideVariables:
    """The variables of a formula, on the union of their dates."""

    aligned: Aligned
    assets: dict[str, Labelled]  # the left side's, as they were given
    rest: list[str]  # those of them that "." stands for
    factors: list[str]
    riskless: Array | None
    namespace: Mapping[str, object]

    @property
    def right(self) -> dict[str, Labelled]:
        return {name: self.aligned.variables[name] for name in self.factors}

    def earlier(self, steps: int) -> Array:
        aligned = self.aligned
        if frequency_code(aligned.dates) != "D" or not self.factors:
            return earlier_rows(aligned.dates, steps)
        # Days are counted on the factors' own calendar, whatever other days the returns have.
        days = np.flatnonzero(np.any([aligned.has(name) for name in self.factors], axis=0))
        before = earlier_rows(aligned.dates[days], steps)
        rows = np.full(len(aligned.dates), -1)
        rows[days] = np.where(before < 0, -1, days[before])
        return rows


def matcher_for(data: Data) -> Columns | None:
    """What ``cols()`` chooses from, unless the calling code has a function of that name."""

    def names() -> list[str]:
        table = from_polars(data)
        if isinstance(table, pd.DataFrame) and table.columns.nlevels == 1:
            return [str(name) for name, own in table.dtypes.items() if own.kind != "M"]
        return Source(table, {}).column_names()

    frame = caller()[0]
    own = frame.f_locals.get("cols", frame.f_globals.get("cols"))
    return None if callable(own) else Columns(names)


def wide_variables(
    formula: Formula, data: Data, entity: Key = None, time: Key = None, rf: Tabular | None = None
) -> WideVariables:
    """Find and align the variables. A long table, with ``entity``, is made wide first."""
    left = [name for name in formula.left_names if name != REST]
    right = formula.right_names + ([rf] if isinstance(rf, str) else [])
    if entity is not None:
        data = to_wide(as_table(data), entity, time, left, right)
    elif time is not None:
        table = as_table(data)
        data = table.drop(columns=time, errors="ignore").set_axis(key_column(table, time, "time"))
    source = Source(data, caller_namespace())
    assets = source.variables(left, formula.text)
    rest = source.rest(left + right) if left != formula.left_names else {}
    factors = source.variables(formula.right_names, formula.text)
    if not assets and not rest:
        raise ValueError(f"The left side of {formula.text!r} names no numeric data for the assets.")
    rf = source.find(rf, formula.text) if isinstance(rf, str) else rf
    factors = {name: plain(value) for name, value in factors.items()}
    aligned, riskless = with_riskless({**rest, **assets, **factors}, rf, source.index)
    return WideVariables(
        aligned, {**rest, **assets}, list(rest), list(factors), riskless, source.namespace
    )


def with_riskless(
    variables: dict[str, Tabular], rf: Tabular | None, index: pd.Index | None = None
) -> tuple[Aligned, np.ndarray | None]:
    """Align the variables, and the riskless rate with them if there is one."""
    if isinstance(rf, str):
        raise ValueError(f"rf={rf!r} is a name, which needs a formula's data. Pass the values.")
    if rf is None or np.isscalar(rf):
        aligned = Aligned(variables, index)
        return aligned, None if rf is None else np.full(len(aligned.dates), rf, dtype=float)
    rate = as_columns(rf, RISKLESS, "rf")
    if rate.shape[1] != 1:
        raise ValueError(f"rf must be one series; got {rate.shape[1]} columns.")
    aligned = Aligned({**variables, RISKLESS: rate}, index)
    return aligned, as_numbers(aligned.variables[RISKLESS], RISKLESS)[:, 0]


def long_variables(
    table: pd.DataFrame, names: list[str], text: str, match: Callable[[Tabular, str], Labelled]
) -> dict[str, Labelled]:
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
        value = plain(value if name in own else match(value, repr(name)))
        is_category = value.ndim == 1 and isinstance(value.dtype, pd.CategoricalDtype)
        found[name] = value.cat.remove_unused_categories() if is_category else value
    return found


def plain(value: Labelled) -> Labelled:
    """A column without pandas' own missing value or Arrow's types, which patsy cannot read."""
    if isinstance(value, pd.DataFrame):
        dtypes = set(value.dtypes)
        if all(own.kind in "fiub" for own in dtypes) and not all(
            isinstance(own, np.dtype) for own in dtypes
        ):
            return pd.DataFrame(as_numbers(value, ""), value.index, value.columns)
        return value
    if isinstance(value.dtype, np.dtype | pd.CategoricalDtype):
        return value
    if value.dtype.kind in "fiub":
        values = as_numbers(value, "") if value.hasnans else value.to_numpy(value.dtype.numpy_dtype)
        return pd.Series(values, value.index, name=value.name)
    if isinstance(value.dtype, pd.ArrowDtype) and value.dtype.kind == "M":
        return pd.Series(plain_labels(pd.Index(value)).array, value.index, name=value.name)
    if isinstance(value.dtype, pd.ArrowDtype) or pd.api.types.is_string_dtype(value.dtype):
        values = value.to_numpy(dtype=object, na_value=np.nan)
        return pd.Series(values, value.index, dtype=object, name=value.name)
    return value
