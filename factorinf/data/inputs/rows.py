"""The rows of a long table, and the matching of other inputs to them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Labelled, Subset, Tabular
from ...errors import listing, warn
from ..dates.calendar import as_periods, is_ordered
from ..dates.names import MONTH_NAMES, QUARTER_NAMES, is_time_level
from ..dates.stamps import FIRST_PLAUSIBLE_YEAR, LAST_PLAUSIBLE_YEAR
from .by_date import Aligned
from .frames import from_polars_or_arrow
from .long import key_column, layout, names_date_parts


class Rows:
    """The rows of a long table: their entity and date, and other inputs matched to them.

    A key may name a column or a level of the index, or give a value for each row. One that is
    None is taken from the index.
    """

    def __init__(self, table: pd.DataFrame, entity: Key, time: Key) -> None:
        self.index = table.index
        if entity is None or time is None:
            # A misspelt name is a likelier fault than a missing key, so it is reported first.
            if isinstance(entity, str):
                key_column(table, entity, "entity")
            if isinstance(time, str):
                key_column(table, time, "time")
            entity, time = _keys_from_index(table.index, entity, time)
        self.entity = self._key_values(table, entity, "entity")
        self.time = self._key_values(table, time, "time")
        self.layout = layout(self.entity, self.time)

    def __len__(self) -> int:
        return len(self.index)

    def _key_values(self, table: pd.DataFrame, key: Tabular, option: str) -> pd.Index:
        """Return the entity or the date of each row."""
        key = from_polars_or_arrow(key)
        if names_date_parts(table, key, option):
            return key_column(table, key, option)
        if np.ndim(key) == 1:
            return pd.Index(matched(key, self.index, option), name=getattr(key, "name", None))
        is_level_number = key in range(self.index.nlevels) and key not in table.columns
        if is_level_number:
            return self.index.get_level_values(key)
        return key_column(table, key, option)

    def match(self, value: Tabular, name: str) -> Labelled:
        """Return an input in the order of the rows, with its own rows numbered.

        It may be labelled like the table, or by entity and time.
        """
        index = self.index
        value_index = getattr(value, "index", None)
        if index.nlevels == 1 and getattr(value_index, "nlevels", 1) == 2:
            index = pd.MultiIndex.from_arrays([self.entity, self.time])
        return matched(value, index, name)

    def label(self, row: int) -> str:
        return f"({self.entity[row]}, {self.time[row]})"

    def date_labels(self) -> pd.Index:
        """Return the user's own label for each date; or the periods, if some date has several."""
        keys = self.layout
        row_of_date = np.empty(len(keys.dates), dtype=np.intp)  # any one of its rows
        row_of_date[keys.date_codes] = np.arange(len(self))
        labels = self.time[row_of_date]
        if isinstance(labels, pd.CategoricalIndex):
            return pd.Index(np.asarray(labels), name=labels.name)
        has_one_label_per_date = labels[keys.date_codes].equals(self.time)
        return labels if has_one_label_per_date else keys.dates

    def select(self, subset: Subset) -> np.ndarray:
        """Return a mask of the rows in ``subset``: a mask of rows, or a slice or list of dates."""
        subset = from_polars_or_arrow(subset)
        if subset is None:
            return np.ones(len(self), dtype=bool)
        if np.ndim(subset) == 1 and pd.api.types.infer_dtype(subset) == "boolean":
            flags = subset if isinstance(subset, pd.Series) else pd.Series(subset).to_numpy()
            mask = self.match(flags, "subset").astype("boolean").to_numpy(bool, na_value=False)
            if not mask.any():
                raise ValueError("subset selects none of the rows.")
            return np.asarray(mask)
        # Dates are selected as in a wide table, through a stand-in series on the panel's dates.
        dates = Aligned({"time": pd.Series(0.0, self.date_labels())})
        return dates.select(subset)[self.layout.date_codes]


def with_index_keys(data: Data, entity: Key, time: Key) -> tuple[Data, Key, Key]:
    """Return a long table on a two-level index with the names of its entity and time levels.

    Levels without usable names are given some. Any other data and keys are returned as they are.
    """
    if not isinstance(data, pd.DataFrame) or data.index.nlevels != 2:
        return data, entity, time
    index = data.index
    if entity is None and time is None:
        time_level = _time_level(index)
    elif time is None and _names_a_level(entity, index):
        time_level = 1 - _level_number(entity, index)
    elif (entity is None and _names_a_level(time, index)) or _are_both_levels(entity, time, data):
        time_level = _level_number(time, index)
    else:
        return data, entity, time

    names = list(index.names)
    for level, role in ((1 - time_level, "entity"), (time_level, "time")):
        if not isinstance(names[level], str) or names[level] in data.columns:
            names[level] = f"{role} level" if role in (*data.columns, *names) else role
    return data.set_axis(index.set_names(names), axis=0), names[1 - time_level], names[time_level]


def _are_both_levels(entity: Key, time: Key, table: pd.DataFrame) -> bool:
    """Say whether two keys name different levels of the index, and no column."""
    keys = (entity, time)
    if entity is None or time is None:
        return False
    if not all(_names_a_level(key, table.index) and key not in table.columns for key in keys):
        return False
    return _level_number(entity, table.index) != _level_number(time, table.index)


def _level_number(key: Key, index: pd.MultiIndex) -> int:
    return int(index.names.index(key) if key in index.names else (0, 1).index(key))


def _keys_from_index(index: pd.Index, entity: Key, time: Key) -> tuple[Key, Key]:
    """Return the entity and the time, with whichever is None taken from the index."""
    if index.nlevels == 1 and entity is not None and _has_date_type(index):
        return entity, index
    if index.nlevels == 2:
        if entity is None and time is None:
            time_level = _time_level(index)
            entity_level = 1 - time_level
            return index.get_level_values(entity_level), index.get_level_values(time_level)
        if entity is None and _names_a_level(time, index):
            return index.droplevel(time), time
        if time is None and _names_a_level(entity, index):
            return entity, index.droplevel(entity)
    raise ValueError(
        "A panel needs an entity and a date for each row. Name them with entity= and time=, as in "
        'entity="permno", time="month", or give the data a two-level (entity, time) index.'
    )


def _names_a_level(key: Key, index: pd.MultiIndex) -> bool:
    return is_name(key) and key in (*index.names, 0, 1)


def _has_date_type(labels: pd.Index) -> bool:
    date_types = ("datetime64", "datetime", "date", "period")
    return labels.inferred_type in date_types or labels.dtype.kind == "M"


def _time_level(index: pd.MultiIndex) -> int:
    """Return which of two levels holds the dates: 1, unless only level 0 has a type of dates.

    A level's name or values are weaker signs. They can lead to an error or a warning, but never
    overrule the order (entity, time).
    """
    levels = [pd.Index(np.asarray(level)) for level in index.levels]
    first_is_typed, second_is_typed = map(_has_date_type, levels)
    if first_is_typed != second_is_typed:
        return 0 if first_is_typed else 1

    periods = [as_periods(level) for level in levels]
    first_is_likely, second_is_likely = map(is_time_level, index.names)
    if first_is_likely == second_is_likely:  # the names do not tell, so the values must
        first_is_likely, second_is_likely = map(_are_periods_or_years, periods)
    advice = "Say which level is which with entity= and time=, by name or number"
    if first_is_likely and not second_is_likely:
        if str(index.names[1]).lower() in MONTH_NAMES | QUARTER_NAMES:
            raise ValueError(
                f"The index splits each date into {listing(index.names)}. Call .reset_index() "
                "first, so that these are columns."
            )
        raise ValueError(
            f"The index should be (entity, time), but its first level, with {levels[0][0]}, "
            f"looks like the time. {advice}: entity=1, time=0."
        )
    if first_is_likely == second_is_likely and all(map(is_ordered, periods)):
        warn(
            "Either level of the index could be the time; it was read as (entity, time). "
            f"{advice}: entity=0, time=1."
        )
    return 1


def _are_periods_or_years(labels: pd.Index) -> bool:
    if isinstance(labels, pd.PeriodIndex):
        return True
    if labels.dtype.kind not in "iu":
        return False
    return bool(FIRST_PLAUSIBLE_YEAR < labels.min() <= labels.max() < LAST_PLAUSIBLE_YEAR)


def matched(value: Labelled, index: pd.Index, name: str) -> Labelled:
    """Return an input in the order of ``index``, with its rows numbered.

    A pandas input is matched by label, with NaN for the rows that it lacks. An array is taken in
    the order that it has.
    """
    value = from_polars_or_arrow(value)
    if not isinstance(value, pd.Series | pd.DataFrame):
        value = as_pandas(value, name)
        if len(value) != len(index):
            raise ValueError(
                f"{name} has {len(value)} rows but the panel has {len(index)}. An array needs a "
                "value for each row; a pandas object is matched by its index."
            )
    elif not same_rows(value.index, index):
        rows = _matching_rows(value.index, index, name)
        value = value.reset_index(drop=True).reindex(rows)
    return value.set_axis(pd.RangeIndex(len(index)), axis=0)


def _matching_rows(labels: pd.Index, panel_index: pd.Index, name: str) -> np.ndarray:
    """Return, for each row of the panel, its position among an input's ``labels``, or -1."""
    has_same_levels = labels.nlevels > 1 and set(labels.names) == set(panel_index.names)
    if has_same_levels and labels.names != panel_index.names:
        labels = labels.reorder_levels(panel_index.names)
    for index in (labels, panel_index):
        if not index.is_unique:
            raise ValueError(
                f"{name} cannot be matched to the panel's rows: the indexes differ, and hold "
                f"duplicates such as {index[index.duplicated()][0]}. Keep one row for each."
            )
    if labels.nlevels == panel_index.nlevels:
        rows = labels.get_indexer(panel_index)
        if rows.max() >= 0:
            return rows
    raise ValueError(
        f"{name} has no row label in common with the panel: {listing(labels[:1])} against "
        f"{panel_index[0]}. Give it the panel's index, or merge it into the data."
    )


def same_rows(first: pd.Index, second: pd.Index) -> bool:
    """Say whether two indexes have the same labels, in the same order and with the same meaning."""
    if first.is_(second):
        return True
    # pandas ignores the levels' names, but (entity, time) is not (time, entity).
    are_swapped = (
        first.nlevels > 1 and first.names != second.names and second.names == first.names[::-1]
    )
    return not are_swapped and first.equals(second)


def as_pandas(value: Tabular, name: str) -> Labelled:
    """Return an array or list as a Series or DataFrame with numbered rows."""
    if isinstance(value, pd.Series | pd.DataFrame):
        return value
    if np.ndim(value) not in (1, 2):
        raise ValueError(
            f"{name} must have a row for each entity and date; got shape {np.shape(value)}. "
            "A formula goes to from_formula."
        )
    return pd.Series(value) if np.ndim(value) == 1 else pd.DataFrame(value)


def shared_indexes(**inputs: Key) -> list[pd.Index]:
    """Return the indexes of the pandas inputs, which must agree if arrays are to go with them."""
    labelled = {
        name: value.index
        for name, value in inputs.items()
        if isinstance(value, pd.Series | pd.DataFrame)
    }
    arrays = [name for name, value in inputs.items() if name not in labelled and not is_name(value)]
    indexes = list(labelled.values())
    if arrays and not all(same_rows(index, indexes[0]) for index in indexes):
        raise ValueError(
            f"{arrays[0]} has no row labels, and {listing(labelled)} differ in theirs, so its rows "
            "cannot be placed. Make it a pandas object with the index of the rows it belongs to."
        )
    return indexes


def is_name(key: Any) -> bool:  # noqa: ANN401
    """Say whether a key names a column or a level, and is not a value for each row."""
    return np.ndim(key) == 0
