"""What describes an asset for the whole sample: its characteristics and its group."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Labelled
from ...core.linalg import Array
from ..dates.calendar import as_dates
from .long import as_table, key_column


def among(assets: pd.Index, labels: pd.Index) -> Array:
    """Mask of the assets that are among some labels. Arrow's text cannot be compared with dates."""
    return np.asarray(assets.astype(object).isin(labels.unique().astype(object)))


def one_per_asset(table: Labelled, entities: pd.Index, option: str) -> Labelled:
    """The one value that each entity has in its rows of a long table."""
    groups = table.set_axis(entities.rename(None), axis=0).groupby(level=0, observed=True)
    counts = pd.DataFrame(groups.nunique())
    if (counts > 1).any(axis=None):
        column = counts.max().argmax()
        name = "it" if table.ndim == 1 and table.name is None else repr(counts.columns[column])
        raise _varies(
            f"{name} takes several values for {counts.iloc[:, column].idxmax()!r}", option
        )
    return groups.first()


def _varies(found: str, option: str) -> ValueError:
    return ValueError(
        f"{option} must not vary over time, but {found}. The second pass has one row for each "
        "asset, and a value from inside the sample moves with that asset's own returns, which "
        "biases the premia. Use each asset's value from before the sample, or fi.fama_macbeth."
    )


def constant_by_asset(value: Labelled, assets: pd.Index, option: str) -> Labelled:
    """A value for each asset, if this is a panel of them by date; anything else as it is."""
    index = value.index
    if index.nlevels == 2:
        for level in (index.get_level_values(0), index.get_level_values(1)):
            if among(assets, level).any():
                return one_per_asset(value, level, option)
    elif isinstance(as_dates(index), pd.DatetimeIndex | pd.PeriodIndex):
        if value.ndim == 1 or not among(assets, value.columns).any():
            raise _varies("it has a row for each date", option)
        long = value.melt(ignore_index=False, var_name="asset", value_name="z1")
        return one_per_asset(long["z1"], pd.Index(long["asset"]), option)
    return value


def from_columns(value: object, data: Data, entity: Key, option: str) -> object:
    """An option's values for each asset, if it names columns of a long table."""
    is_list = isinstance(value, list | tuple) and all(isinstance(own, str) for own in value)
    if not (isinstance(value, str) or (is_list and option != "groups")):
        return value
    if entity is None:
        raise ValueError(
            f"{option}={value!r} names a column, which needs a long table and entity=. Otherwise "
            "pass a Series or DataFrame with a row for each asset."
        )
    table = as_table(data)
    names: list[Hashable] = list(value) if isinstance(value, list | tuple) else [value]
    columns = pd.DataFrame({name: key_column(table, name, option).array for name in names})
    return one_per_asset(columns, key_column(table, entity, "entity"), option)
