"""What describes an asset for the whole sample: its characteristics and its group."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Labelled
from ...core.linalg import Array
from ..dates.labels import as_dates
from .long import as_table, key_column


def among(assets: pd.Index, labels: pd.Index) -> Array:
    """Return a mask of the assets that are among some labels."""
    # As objects, since Arrow's text cannot be compared with dates.
    return np.asarray(assets.astype(object).isin(labels.unique().astype(object)))


def one_per_asset(table: Labelled, entities: pd.Index, option: str) -> Labelled:
    """Return the one value that each entity has in its rows of a long table; refuse several."""
    by_entity = table.set_axis(entities.rename(None), axis=0).groupby(level=0, observed=True)
    distinct_counts = pd.DataFrame(by_entity.nunique())
    if (distinct_counts > 1).any(axis=None):
        column = distinct_counts.max().argmax()
        entity = distinct_counts.iloc[:, column].idxmax()
        is_unnamed = table.ndim == 1 and table.name is None
        subject = "it" if is_unnamed else repr(distinct_counts.columns[column])
        raise _varies_error(f"{subject} takes several values for {entity!r}", option)
    return by_entity.first()


def _varies_error(evidence: str, option: str) -> ValueError:
    return ValueError(
        f"{option} must not vary over time, but {evidence}. The second pass has one row for each "
        "asset, and a value from inside the sample moves with that asset's own returns, which "
        "biases the premia. Use each asset's value from before the sample, or fi.fama_macbeth."
    )


def constant_by_asset(value: Labelled, assets: pd.Index, option: str) -> Labelled:
    """Reduce a long or wide panel to one value for each asset; leave anything else alone."""
    index = value.index
    if index.nlevels == 2:
        for level in (index.get_level_values(0), index.get_level_values(1)):
            if among(assets, level).any():
                return one_per_asset(value, level, option)
    elif isinstance(as_dates(index), pd.DatetimeIndex | pd.PeriodIndex):
        if value.ndim == 1 or not among(assets, value.columns).any():
            raise _varies_error("it has a row for each date", option)
        # z1 is the name of a characteristic that has none of its own.
        long = value.melt(ignore_index=False, var_name="asset", value_name="z1")
        return one_per_asset(long["z1"], pd.Index(long["asset"]), option)
    return value


def from_columns(value: object, data: Data, entity: Key, option: str) -> object:
    """Return each asset's values if an option names columns of a long table, or else ``value``."""
    if not _names_columns(value, option):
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


def _names_columns(value: object, option: str) -> bool:
    if isinstance(value, str):
        return True
    if option == "groups":
        return False  # a list of text there is each asset's group
    return isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)
