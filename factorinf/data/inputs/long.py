"""Long tables, with one row for each entity and date."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Labelled
from ...errors import listing, suggestion
from ...limits import check_grid
from ..dates.calendar import as_dates, as_months, as_periods, is_ordered
from ..dates.frequency import frequency_code
from ..dates.matching import warn_of_zone
from ..dates.stamps import refuse_unknown_dates
from ..dates.steps import earlier_rows
from .frames import from_polars
from .numbers import as_numbers


@dataclass(frozen=True)
class Layout:
    """Where each row of a long table stands among the sorted entities and dates."""

    entities: pd.Index
    dates: pd.Index
    entity_codes: np.ndarray
    date_codes: np.ndarray

    def widen(self, values: np.ndarray) -> np.ndarray:
        """One column of the table as dates x entities, with NaN where there is no row."""
        check_grid(len(self.dates), len(self.entities), len(values))
        wide = np.full((len(self.dates), len(self.entities)), np.nan)
        wide[self.date_codes, self.entity_codes] = values
        return wide

    @cached_property
    def order(self) -> np.ndarray:
        """The rows by date, and within a date by entity."""
        cells = self.date_codes * len(self.entities) + self.entity_codes
        if len(self.dates) * len(self.entities) > 8 * len(cells):
            return np.argsort(cells)
        grid = np.full(len(self.dates) * len(self.entities), -1)
        grid[cells] = np.arange(len(cells))
        return grid[grid >= 0]

    def earlier(self, steps: int) -> np.ndarray:
        """For each row, that of the same entity ``steps`` periods before, or -1."""
        dates, entities = self.date_codes[self.order], self.entity_codes[self.order]
        cells = dates * len(self.entities) + entities
        sought = earlier_rows(self.dates, steps)[dates] * len(self.entities) + entities
        places = np.searchsorted(cells, sought)
        rows = np.empty_like(self.order)
        rows[self.order] = np.where(cells[places] == sought, self.order[places], -1)
        return rows


def key_column(table: pd.DataFrame, name: Key, option: str) -> pd.Index:
    """The column or index level that ``entity=`` or ``time=`` names."""
    if name in table.columns:
        return pd.Index(table[name])
    if name is not None and name in table.index.names:
        return table.index.get_level_values(name)
    known = [*table.columns, *(level for level in table.index.names if level is not None)]
    raise ValueError(
        f"{option}={name!r} is not a column or index level of the data.{suggestion(name, known)} "
        f"It holds {listing(known, 12)}."
    )


def as_table(data: Data) -> pd.DataFrame:
    table = from_polars(data)
    if not isinstance(table, pd.DataFrame):
        raise ValueError(f"entity= and time= need a DataFrame; got a {type(data).__name__}.")
    return table


def layout(entity: pd.Index, time: pd.Index) -> Layout:
    """Code the keys of a long table, and refuse missing or repeated ones."""
    entity_codes, entities = _codes(entity, "entity")
    label_codes, labels = _codes(time, "time")
    # Rows of one month may carry different days of it, so periods are coded afresh.
    labels = as_dates(labels)
    warn_of_zone(labels)
    periods = as_periods(labels)
    if not is_ordered(periods):
        refuse_unknown_dates(periods, "time")
        raise ValueError(
            f"The time column holds {labels[0]!r}, which cannot be put in order without guessing. "
            "Convert it with pandas.to_datetime(..., format=...)."
        )
    if frequency_code(periods) in ("D", "W"):
        # Many last trades in mid-month make monthly data look daily, but not one entity's rows.
        longest = np.sort(label_codes[entity_codes == np.bincount(entity_codes).argmax()])
        if len(longest) >= 6 and frequency_code(as_periods(labels[longest])) == "M":
            periods = as_months(labels)
    period_codes, dates = periods.factorize(sort=True)
    date_codes = period_codes[label_codes]
    cells = date_codes * len(entities) + entity_codes
    if len(dates) * len(entities) <= 16 * len(cells):
        seen = np.zeros(len(dates) * len(entities), dtype=bool)
        seen[cells] = True
        unique = seen.sum() == len(cells)
    else:
        unique = pd.Index(cells).is_unique
    if not unique:
        repeats = pd.Index(cells).duplicated()
        row = repeats.argmax()
        raise ValueError(
            f"{repeats.sum()} rows are duplicates of an (entity, time) pair, for example "
            f"({entity[row]}, {dates[date_codes[row]]}). Keep one row for each pair."
        )
    return Layout(entities, dates.rename(time.name), entity_codes, date_codes)


def _codes(keys: pd.Index, option: str) -> tuple[np.ndarray, pd.Index]:
    try:
        codes, labels = keys.factorize(sort=True)
    except TypeError:
        raise ValueError(
            f"The {option} column mixes values that cannot be put in order, of the types "
            f"{listing(sorted({type(key).__name__ for key in keys}))}. Convert them to one type."
        ) from None
    if len(codes) == 0 or codes.min() < 0:
        found = f"{(codes < 0).sum()} missing values" if len(codes) else "no rows"
        raise ValueError(f"The {option} column has {found}. Every row needs an entity and a date.")
    return codes, pd.Index(
        np.asarray(labels) if isinstance(labels, pd.CategoricalIndex) else labels
    )


def to_wide(
    table: pd.DataFrame, entity: Key, time: Key, assets: list[str], factors: list[str]
) -> dict[str, Labelled | None]:
    """The named columns of a long table, as blocks; or as Series, where they vary by date alone."""
    keys = layout(key_column(table, entity, "entity"), key_column(table, time, "time"))
    wide: dict[str, Labelled | None] = {}
    for name in table.columns:
        if str(name) not in (*assets, *factors):
            # Never read, but an unknown name can still be matched against it.
            wide[str(name)] = None
            continue
        values = keys.widen(as_numbers(table[name], str(name)))
        low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        varies = low < high
        if not varies.any() and (len(keys.entities) > 1 or str(name) in factors):
            wide[str(name)] = pd.Series(low, index=keys.dates)
        elif str(name) in factors and varies.any():
            raise ValueError(
                f"{name!r} differs across entities at {keys.dates[varies.argmax()]}, so it is not "
                "a factor. For characteristics that vary by asset and date use fi.fama_macbeth."
            )
        else:
            wide[str(name)] = pd.DataFrame(values, index=keys.dates, columns=keys.entities)
    return wide
