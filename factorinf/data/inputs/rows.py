"""The rows of a long table, and the matching of other inputs to them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...aliases import Key, Labelled, Subset, Tabular
from ...errors import listing, warn
from ..dates.calendar import as_periods, is_ordered
from ..dates.names import is_time_level
from .by_date import Aligned
from .frames import from_polars
from .long import key_column, layout


class Rows:
    """The rows of a long table: their entity and date, and other inputs matched to them."""

    def __init__(self, table: pd.DataFrame, entity: Key, time: Key) -> None:
        self.index = table.index
        if entity is None or time is None:
            for key, option in ((entity, "entity"), (time, "time")):
                if isinstance(key, str):
                    key_column(table, key, option)  # a misspelt name is the likelier fault
            entity, time = _from_index(table.index, entity, time)
        self.entity = self._key(table, entity, "entity")
        self.time = self._key(table, time, "time")
        self.layout = layout(self.entity, self.time)

    def __len__(self) -> int:
        return len(self.index)

    def _key(self, table: pd.DataFrame, key: Tabular, option: str) -> pd.Index:
        key = from_polars(key)
        if np.ndim(key) == 1:
            return pd.Index(matched(key, self.index, option), name=getattr(key, "name", None))
        if key in range(self.index.nlevels) and key not in table.columns:
            return self.index.get_level_values(key)
        return key_column(table, key, option)

    def match(self, value: Tabular, name: str) -> Labelled:
        """An input in the order of the rows, numbered; it may be labelled by entity and time."""
        index = self.index
        if index.nlevels == 1 and getattr(getattr(value, "index", None), "nlevels", 1) == 2:
            index = pd.MultiIndex.from_arrays([self.entity, self.time])
        return matched(value, index, name)

    def label(self, row: int) -> str:
        return f"({self.entity[row]}, {self.time[row]})"

    def date_labels(self) -> pd.Index:
        """The user's own label for each date; the periods, if some date has several."""
        keys = self.layout
        rows = np.empty(len(keys.dates), dtype=np.intp)
        rows[keys.date_codes] = np.arange(len(self))
        labels = self.time[rows]
        if isinstance(labels, pd.CategoricalIndex):
            return pd.Index(np.asarray(labels), name=labels.name)
        return labels if labels[keys.date_codes].equals(self.time) else keys.dates

    def select(self, subset: Subset) -> np.ndarray:
        """Mask of the rows in ``subset``: a mask of rows, or a slice or list of dates."""
        subset = from_polars(subset)
        if subset is None:
            return np.ones(len(self), dtype=bool)
        if np.ndim(subset) == 1 and pd.api.types.infer_dtype(subset) == "boolean":
            flags = subset if isinstance(subset, pd.Series) else pd.Series(subset).to_numpy()
            mask = self.match(flags, "subset").astype("boolean").to_numpy(bool, na_value=False)
            if not mask.any():
                raise ValueError("subset selects none of the rows.")
            return np.asarray(mask)
        dates = Aligned({"time": pd.Series(0.0, self.date_labels())})
        return dates.select(subset)[self.layout.date_codes]


def _from_index(index: pd.Index, entity: Key, time: Key) -> tuple[Key, Key]:
    """Fill in the keys that were not named from the levels of the index."""
    given = time if entity is None else entity
    if index.nlevels == 1 and entity is not None and _is_dated(index):
        return entity, index
    if index.nlevels == 2 and given is None:
        place = _time_level(index)
        return index.get_level_values(1 - place), index.get_level_values(place)
    if index.nlevels == 2 and is_name(given) and given in (*index.names, 0, 1):
        other = index.droplevel(given)
        return (other, time) if entity is None else (entity, other)
    raise ValueError(
        "A panel needs an entity and a date for each row. Name them with entity= and time=, as in "
        'entity="permno", time="month", or give the data a two-level (entity, time) index.'
    )


def _is_dated(labels: pd.Index) -> bool:
    typed = ("datetime64", "datetime", "date", "period")
    return labels.inferred_type in typed or labels.dtype.kind == "M"


def _time_level(index: pd.MultiIndex) -> int:
    """Which of two levels holds the dates. Only a type of dates overrules (entity, time)."""
    levels = [pd.Index(np.asarray(level)) for level in index.levels]
    typed = [_is_dated(level) for level in levels]
    if typed[0] != typed[1]:
        return typed.index(True)
    periods = [as_periods(level) for level in levels]
    named = [is_time_level(name) for name in index.names]
    likely = [
        isinstance(labels, pd.PeriodIndex)
        or (labels.dtype.kind in "iu" and 1800 < labels.min() <= labels.max() < 2200)
        for labels in periods
    ]
    signs = named if named[0] != named[1] else likely
    way_out = "Say which level is which with entity= and time=, by name or number"
    if signs[0] and not signs[1]:
        raise ValueError(
            f"The index should be (entity, time), but its first level, with {levels[0][0]}, "
            f"looks like the time. {way_out}: entity=1, time=0."
        )
    if signs[0] == signs[1] and all(map(is_ordered, periods)):
        warn(
            "Either level of the index could be the time; it was read as (entity, time). "
            f"{way_out}: entity=0, time=1."
        )
    return 1


def matched(value: Labelled, index: pd.Index, name: str) -> Labelled:
    """A pandas input reordered by label, or an array as it is, with numbered rows."""
    value = from_polars(value)
    if not isinstance(value, pd.Series | pd.DataFrame):
        value = as_pandas(value, name)
        if len(value) != len(index):
            raise ValueError(
                f"{name} has {len(value)} rows but the panel has {len(index)}. An array needs a "
                "value for each row; a pandas object is matched by its index."
            )
    elif not same_rows(value.index, index):
        own = value.index
        if own.nlevels > 1 and own.names != index.names and set(own.names) == set(index.names):
            own = own.reorder_levels(index.names)
        if not (own.is_unique and index.is_unique):
            repeated = index if own.is_unique else own
            raise ValueError(
                f"{name} cannot be matched to the panel's rows: the indexes differ, and hold "
                f"duplicates such as {repeated[repeated.duplicated()][0]}. Keep one row for each."
            )
        rows = own.get_indexer(index) if own.nlevels == index.nlevels else np.array([-1])
        if rows.max() < 0:
            raise ValueError(
                f"{name} has no row label in common with the panel: {listing(own[:1])} against "
                f"{index[0]}. Give it the panel's index, or merge it into the data."
            )
        value = value.reset_index(drop=True).reindex(rows)
    return value.set_axis(pd.RangeIndex(len(index)), axis=0)


def same_rows(first: pd.Index, second: pd.Index) -> bool:
    swapped = first.nlevels > 1 and first.names != second.names == first.names[::-1]
    return first.is_(second) or (not swapped and first.equals(second))


def as_pandas(value: Tabular, name: str) -> Labelled:
    """An array or list as a Series or DataFrame with numbered rows."""
    if isinstance(value, pd.Series | pd.DataFrame):
        return value
    if np.ndim(value) not in (1, 2):
        raise ValueError(
            f"{name} must have a row for each entity and date; got shape {np.shape(value)}. "
            "A formula goes to from_formula."
        )
    return pd.Series(value) if np.ndim(value) == 1 else pd.DataFrame(value)


def shared_indexes(**inputs: Key) -> list[pd.Index]:
    """The indexes of the pandas inputs, which must agree if arrays are to go with them."""
    labelled = {
        name: value.index
        for name, value in inputs.items()
        if isinstance(value, pd.Series | pd.DataFrame)
    }
    bare = [name for name, value in inputs.items() if name not in labelled and not is_name(value)]
    indexes = list(labelled.values())
    if bare and not all(same_rows(index, indexes[0]) for index in indexes):
        raise ValueError(
            f"{bare[0]} has no row labels, and {listing(labelled)} differ in theirs, so its rows "
            "cannot be placed. Make it a pandas object with the index of the rows it belongs to."
        )
    return indexes


def is_name(key: Any) -> bool:  # noqa: ANN401
    """Whether a key names a column or a level, and is not a value for each row."""
    return np.ndim(key) == 0
