"""A checked long panel, and the matching of users' inputs to its rows."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..errors import check_choice, listing, warn
from ..persist import Saved
from .aligned import Aligned
from .assets import flat_labels
from .dates import as_periods, is_ordered
from .frames import from_polars
from .long import Layout, key_column, layout
from .missing import missing_by_column
from .source import as_numbers
from .suspicious import check_missing_codes

_TIME_NAME = r"(?i)(.*[_ ])?(t|ym|dt|caldt|yyyymm(dd)?|\w*(date|time|period|month|year|quarter)s?)"


@dataclass(frozen=True, eq=False)
class Panel(Saved, kind="panel"):
    """The complete rows of a long table, in the user's order."""

    values: np.ndarray  # the regressors, then the response
    weights: np.ndarray | None
    names: list[str]
    response: str
    index: pd.Index
    entities: pd.Index
    dates: pd.Index  # the calendar of the whole table
    labels: pd.Index  # the same dates, as the user wrote them
    entity_codes: np.ndarray
    date_codes: np.ndarray
    chosen_dates: np.ndarray
    missing_rows: int
    unlagged_rows: int
    weights_name: str | None = None
    formula: str | None = None
    history: dict[str, Any] = field(default_factory=dict)  # to code new data the same way

    @property
    def layout(self) -> Layout:
        return Layout(self.entities, self.dates, self.entity_codes, self.date_codes)


class Rows:
    """The rows of a long table: their entity and date, and other inputs matched to them."""

    def __init__(self, table: pd.DataFrame, entity: Any, time: Any) -> None:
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

    def _key(self, table: pd.DataFrame, key: Any, option: str) -> pd.Index:
        key = from_polars(key)
        if np.ndim(key) == 1:
            return pd.Index(matched(key, self.index, option), name=getattr(key, "name", None))
        if key in range(self.index.nlevels) and key not in table.columns:
            return self.index.get_level_values(key)
        return key_column(table, key, option)

    def match(self, value: Any, name: str) -> Any:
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

    def select(self, subset: Any) -> np.ndarray:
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


def _from_index(index: pd.Index, entity: Any, time: Any) -> tuple[Any, Any]:
    """Fill in the keys that were not named from the levels of the index."""
    given = time if entity is None else entity
    if index.nlevels == 1 and entity is not None and _is_dated(index):
        return entity, index
    if index.nlevels == 2 and given is None:
        place = _time_level(index)
        return index.get_level_values(1 - place), index.get_level_values(place)
    if index.nlevels == 2 and np.ndim(given) == 0 and given in (*index.names, 0, 1):
        other = index.droplevel(given)
        return (other, time) if entity is None else (entity, other)
    raise ValueError(
        "A panel needs an entity and a date for each row. Name them with entity= and time=, as in "
        'entity="permno", time="month", or give the data a two-level (entity, time) index.'
    )


def _is_dated(labels: pd.Index) -> bool:
    typed = ("datetime64", "datetime", "date", "period")
    return labels.inferred_type in typed


def _time_level(index: pd.MultiIndex) -> int:
    """Which of two levels holds the dates. Only a type of dates overrules (entity, time)."""
    levels = [pd.Index(np.asarray(level)) for level in index.levels]
    typed = [_is_dated(level) for level in levels]
    if typed[0] != typed[1]:
        return typed.index(True)
    periods = [as_periods(level) for level in levels]
    named = [bool(re.fullmatch(_TIME_NAME, str(name))) for name in index.names]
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


def matched(value: Any, index: pd.Index, name: str) -> Any:
    """A pandas input reordered by label, or an array as it is, with numbered rows."""
    value = from_polars(value)
    if not isinstance(value, pd.Series | pd.DataFrame):
        value = as_pandas(value, name)
        if len(value) != len(index):
            raise ValueError(
                f"{name} has {len(value)} rows but the panel has {len(index)}. An array needs a "
                "value for each row; a pandas object is matched by its index."
            )
    elif not _same_rows(value.index, index):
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


def _same_rows(first: pd.Index, second: pd.Index) -> bool:
    swapped = first.nlevels > 1 and first.names != second.names == first.names[::-1]
    return first.is_(second) or (not swapped and first.equals(second))


def as_pandas(value: Any, name: str) -> Any:
    """An array or list as a Series or DataFrame with numbered rows."""
    if isinstance(value, pd.Series | pd.DataFrame):
        return value
    if np.ndim(value) not in (1, 2):
        raise ValueError(
            f"{name} must have a row for each entity and date; got shape {np.shape(value)}. "
            "A formula goes to from_formula."
        )
    return pd.Series(value) if np.ndim(value) == 1 else pd.DataFrame(value)


def one_column(value: Any, name: str) -> np.ndarray:
    """The numbers of a Series, or of a table with one column."""
    values = as_numbers(value, name)
    if values.ndim > 1 and values.shape[1] != 1:
        raise ValueError(
            f"{name} must be one column, with a row for each entity and date; got "
            f"{values.shape[1]}. Stack a wide table first, or use fi.twopass."
        )
    return values.ravel()


def complete_rows(
    rows: Rows, absent: Mapping[str, np.ndarray], chosen: np.ndarray, missing: str, new: Any = False
) -> tuple[np.ndarray, int, int]:
    """The ``chosen`` rows with no ``absent`` value, and the counts of the two kinds of lost rows.

    Rows that are ``new`` lack the earlier row for a lag, which is not a missing value.
    """
    check_choice("missing", missing, ("drop", "raise"))
    kept = chosen.copy()
    for mask in absent.values():
        kept &= ~mask
    lost = chosen & ~kept
    faulty = lost & ~np.asarray(new)

    def culprits(among: np.ndarray) -> str:
        counts = sorted(((mask & among).sum(), name) for name, mask in absent.items())[::-1]
        return ", ".join(f"{name!r} ({count} rows)" for count, name in counts[:6] if count)

    if not kept.any():
        raise ValueError(
            f"No row is complete. Values are missing in {culprits(lost)}. Leave out the columns "
            "with few values; a lag needs the same entity's row of the period before."
        )
    if faulty.any():
        where = f"{culprits(faulty)}, first at {rows.label(int(faulty.argmax()))}"
        if missing == "raise":
            raise ValueError(
                f'Missing values (NaN) in {where}. Pass missing="drop" to drop those '
                f"{faulty.sum()} rows."
            )
        warn(f"Dropped {faulty.sum()} of {chosen.sum()} rows for missing values in {where}.")
    return kept, int(faulty.sum()), int(lost.sum() - faulty.sum())


def side_by_side(columns: list[np.ndarray]) -> np.ndarray:
    """Columns as one table in row order, copied in pieces that stay in the cache."""
    table = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(table), 8192):
        for place, column in enumerate(columns):
            table[start : start + 8192, place] = column[start : start + 8192]
    return table


def assemble(
    rows: Rows,
    columns: list[np.ndarray],
    names: list[str],
    weights: np.ndarray | None,
    chosen: np.ndarray,
    complete: tuple[np.ndarray, int, int],
    **origin: Any,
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
    return Panel(
        side_by_side([column[take] for column in columns]),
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
        **origin,
    )


def from_arrays(endog: Any, exog: Any, entity: Any, time: Any, weights: Any, missing: str) -> Panel:
    """The panel of a response and its regressors, on the rows of the response."""
    indexes = _indexes(endog=endog, exog=exog, entity=entity, time=time, weights=weights)
    table = from_polars(exog)
    named = isinstance(table, pd.DataFrame)
    index = indexes[0] if indexes else pd.RangeIndex(len(as_pandas(from_polars(endog), "endog")))
    rows = Rows(pd.DataFrame(index=index), entity, time)

    def match(value: Any, name: str) -> Any:
        # A polars frame has no labels, though it arrives with numbered rows.
        if from_polars(value) is not value and isinstance(from_polars(value), pd.DataFrame):
            value = from_polars(value).to_numpy()
        return rows.match(value, name)

    response, regressors = match(endog, "endog"), pd.DataFrame(match(exog, "exog"))
    names = [f"x{i + 1}" for i in range(regressors.shape[1])]
    if named:
        names = [str(name) for name in flat_labels(table.columns)]
    elif getattr(exog, "name", None):
        names = [str(exog.name)]
    columns = [as_numbers(regressors.iloc[:, i], name) for i, name in enumerate(names)]
    columns.append(one_column(response, "endog"))
    title = endog.columns[0] if hasattr(endog, "columns") else getattr(endog, "name", None)
    names.append(str(title or "y"))
    absent: dict[str, np.ndarray] = {}
    for column, name in zip(columns, names):
        for rows_lost in missing_by_column(column[:, None], [name]).values():
            absent[name] = absent.get(name, False) | rows_lost
        check_missing_codes(column, [name])
    label = None
    if isinstance(weights, str):
        raise ValueError(f"weights={weights!r} is a name, which needs a formula. Pass the values.")
    if weights is not None:
        label = str(getattr(weights, "name", None) or "given")
        weights = one_column(match(weights, "weights"), "weights")
        absent["weights="] = np.isnan(weights)
    chosen = rows.select(None)
    complete = complete_rows(rows, absent, chosen, missing)
    return assemble(rows, columns, names, weights, chosen, complete, weights_name=label)


def _indexes(**inputs: Any) -> list[pd.Index]:
    """The indexes of the pandas inputs, which must agree if arrays are to go with them."""
    labelled = {
        name: value.index
        for name, value in inputs.items()
        if isinstance(value, pd.Series | pd.DataFrame)
    }
    bare = [name for name, value in inputs.items() if name not in labelled and np.ndim(value)]
    indexes = list(labelled.values())
    if bare and not all(_same_rows(index, indexes[0]) for index in indexes):
        raise ValueError(
            f"{bare[0]} has no row labels, and {listing(labelled)} differ in theirs, so its rows "
            "cannot be placed. Make it a pandas object with the index of the rows it belongs to."
        )
    return indexes
