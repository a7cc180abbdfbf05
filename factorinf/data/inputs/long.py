"""Long tables, with one row for each entity and date."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Labelled
from ...errors import listing, suggestion
from ...limits import check_grid
from ..dates.calendar import as_months, as_periods, is_ordered
from ..dates.frequency import MIN_DATES_FOR_PATTERN, frequency_code
from ..dates.labels import as_dates, from_parts
from ..dates.matching import warn_of_zone
from ..dates.stamps import refuse_unknown_dates
from ..dates.steps import calendar_ticks, earlier_rows
from .frames import from_polars_or_arrow
from .numbers import as_numbers

# Marking rows on a grid of all dates x entities is quicker than sorting or hashing them. But the
# grid of a sparse panel would take too much memory, so it may have only this many cells per row.
_MAX_CELLS_PER_ROW_TO_SORT = 8
_MAX_CELLS_PER_ROW_TO_CHECK = 16  # this grid holds flags, which are smaller than row numbers
_COLUMNS_TO_LIST = 12  # keeps a message short


@dataclass(frozen=True)
class Layout:
    """Where each row of a long table stands among the sorted entities and dates.

    The codes are each row's positions in ``entities`` and in ``dates``.
    """

    entities: pd.Index
    dates: pd.Index
    entity_codes: np.ndarray
    date_codes: np.ndarray

    def widen(self, values: np.ndarray) -> np.ndarray:
        """Return one column of the table as dates x entities, with NaN where there is no row."""
        check_grid(len(self.dates), len(self.entities), len(values))
        wide = np.full((len(self.dates), len(self.entities)), np.nan)
        wide[self.date_codes, self.entity_codes] = values
        return wide

    @property
    def grid_size(self) -> int:
        return len(self.dates) * len(self.entities)

    def cells(self, date_codes: np.ndarray, entity_codes: np.ndarray) -> np.ndarray:
        """Return the position of each date and entity in the flattened grid of dates x entities."""
        return date_codes * len(self.entities) + entity_codes

    @cached_property
    def order(self) -> np.ndarray:
        """The rows, sorted by date and then by entity."""
        cells = self.cells(self.date_codes, self.entity_codes)
        if self.grid_size > _MAX_CELLS_PER_ROW_TO_SORT * len(cells):
            return np.argsort(cells)
        row_of_cell = np.full(self.grid_size, -1)
        row_of_cell[cells] = np.arange(len(cells))
        return row_of_cell[row_of_cell >= 0]

    def earlier(self, steps: int) -> np.ndarray:
        """Return, for each row, the row of the same entity ``steps`` periods before, or -1."""
        dates = self.date_codes[self.order]
        entities = self.entity_codes[self.order]
        sorted_cells = self.cells(dates, entities)
        # Where there is no earlier date, its code of -1 gives a negative cell, which no row has.
        earlier_cells = self.cells(earlier_rows(self.dates, steps)[dates], entities)
        positions = np.searchsorted(sorted_cells, earlier_cells)
        exists = sorted_cells[positions] == earlier_cells
        rows = np.empty_like(self.order)
        rows[self.order] = np.where(exists, self.order[positions], -1)
        return rows

    def usual_step(self) -> int:
        """Return the commonest number of periods between an entity's rows; 0 if each has one."""
        ticks = calendar_ticks(self.dates)[self.date_codes]
        by_entity = np.lexsort((ticks, self.entity_codes))
        is_same_entity = np.diff(self.entity_codes[by_entity]) == 0
        steps, counts = np.unique(np.diff(ticks[by_entity])[is_same_entity], return_counts=True)
        return int(steps[counts.argmax()]) if len(steps) else 0


def names_date_parts(table: pd.DataFrame, key: Key, option: str) -> bool:
    """Say whether a key is a list of columns such as ``time=["year", "month"]``."""
    if option != "time" or not isinstance(key, list) or len(key) not in (2, 3):
        return False
    return all(isinstance(name, str) and name in table.columns for name in key)


def key_column(table: pd.DataFrame, name: Key, option: str) -> pd.Index:
    """Return the column or index level that ``entity=`` or ``time=`` names."""
    if names_date_parts(table, name, option):
        return from_parts(table[name])
    if name in table.columns:
        return pd.Index(table[name])
    if name is not None and name in table.index.names:
        return table.index.get_level_values(name)
    known = [*table.columns, *(level for level in table.index.names if level is not None)]
    raise ValueError(
        f"{option}={name!r} is not a column or index level of the data.{suggestion(name, known)} "
        f"It holds {listing(known, _COLUMNS_TO_LIST)}."
    )


def as_table(data: Data) -> pd.DataFrame:
    table = from_polars_or_arrow(data)
    if not isinstance(table, pd.DataFrame):
        raise ValueError(f"entity= and time= need a DataFrame; got a {type(data).__name__}.")
    return table


def layout(entity: pd.Index, time: pd.Index) -> Layout:
    """Return the layout of a long table from its keys, and refuse missing or repeated ones."""
    entity_codes, entities = _factorize(entity, "entity")
    label_codes, labels = _factorize(time, "time")
    labels = as_dates(labels)
    warn_of_zone(labels)
    periods = _ordered_periods(labels)
    # Many last trades in mid-month make monthly data look daily, but not one entity's rows.
    looks_frequent = frequency_code(periods) in ("D", "W")
    if looks_frequent and _longest_entity_is_monthly(labels, label_codes, entity_codes):
        periods = as_months(labels)
    # Rows of one month may carry different days of it, so the periods are coded afresh.
    period_codes, dates = periods.factorize(sort=True)
    keys = Layout(entities, dates.rename(time.name), entity_codes, period_codes[label_codes])
    _refuse_repeated_keys(keys, entity)
    return keys


def _factorize(keys: pd.Index, option: str) -> tuple[np.ndarray, pd.Index]:
    """Return each key's position among the sorted distinct keys, and those keys."""
    try:
        codes, labels = keys.factorize(sort=True)
    except TypeError:
        raise ValueError(
            f"The {option} column mixes values that cannot be put in order, of the types "
            f"{listing(sorted({type(key).__name__ for key in keys}))}. Convert them to one type."
        ) from None
    if len(codes) == 0 or codes.min() < 0:
        fault = f"{(codes < 0).sum()} missing values" if len(codes) else "no rows"
        raise ValueError(f"The {option} column has {fault}. Every row needs an entity and a date.")
    if isinstance(labels, pd.CategoricalIndex):
        labels = np.asarray(labels)
    return codes, pd.Index(labels)


def _ordered_periods(labels: pd.Index) -> pd.Index:
    periods = as_periods(labels)
    if not is_ordered(periods):
        refuse_unknown_dates(periods, "time")
        raise ValueError(
            f"The time column holds {labels[0]!r}, which cannot be put in order without guessing. "
            "Convert it with pandas.to_datetime(..., format=...)."
        )
    return periods


def _longest_entity_is_monthly(
    labels: pd.Index, label_codes: np.ndarray, entity_codes: np.ndarray
) -> bool:
    longest_entity = np.bincount(entity_codes).argmax()
    codes = np.sort(label_codes[entity_codes == longest_entity])
    return len(codes) >= MIN_DATES_FOR_PATTERN and frequency_code(as_periods(labels[codes])) == "M"


def _refuse_repeated_keys(keys: Layout, entity: pd.Index) -> None:
    cells = keys.cells(keys.date_codes, keys.entity_codes)
    if keys.grid_size <= _MAX_CELLS_PER_ROW_TO_CHECK * len(cells):
        is_filled = np.zeros(keys.grid_size, dtype=bool)
        is_filled[cells] = True
        are_unique = is_filled.sum() == len(cells)
    else:
        are_unique = pd.Index(cells).is_unique
    if not are_unique:
        is_repeat = pd.Index(cells).duplicated()
        row = is_repeat.argmax()
        raise ValueError(
            f"{is_repeat.sum()} rows are duplicates of an (entity, time) pair, for example "
            f"({entity[row]}, {keys.dates[keys.date_codes[row]]}). Keep one row for each pair."
        )


def to_wide(
    table: pd.DataFrame, entity: Key, time: Key, assets: list[str], factors: list[str]
) -> dict[str, Labelled | None]:
    """Return the columns of a long table that a formula names, each with a row for each date.

    ``assets`` and ``factors`` are the names on the formula's two sides. The other columns are not
    read. They map to None, so that a misspelt name can still be matched against them.
    """
    keys = layout(key_column(table, entity, "entity"), key_column(table, time, "time"))
    wide: dict[str, Labelled | None] = {}
    for label in table.columns:
        name = str(label)
        if name in assets or name in factors:
            wide[name] = _widen_column(table[label], label, keys, is_factor=name in factors)
        else:
            wide[name] = None
    return wide


def _widen_column(column: pd.Series, label: Hashable, keys: Layout, is_factor: bool) -> Labelled:
    """Return a block of dates x entities, or a Series if the values vary by date alone."""
    values = keys.widen(as_numbers(column, str(label)))
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    entities_differ = low < high
    if is_factor and entities_differ.any():
        raise ValueError(
            f"{label!r} differs across entities at {keys.dates[entities_differ.argmax()]}, so it "
            "is not a factor. For characteristics that vary by asset and date use fi.fama_macbeth."
        )
    # The returns of a single asset cannot differ across entities, but are still a block.
    is_shared = len(keys.entities) > 1 and not entities_differ.any()
    if is_factor or is_shared:
        return pd.Series(low, index=keys.dates)
    return pd.DataFrame(values, index=keys.dates, columns=keys.entities)
