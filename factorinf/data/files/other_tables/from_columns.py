"""From columns of any type to a dated table: a long file, or one that stores typed columns."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ....core.linalg import Array
from ...dates.column import Dates, RepeatedDateError
from ...inputs.long import Layout
from .columns import Columns, converted, distinct
from .options import (
    Options,
    check_names,
    date_columns,
    joined_date,
    place_of,
    repeated_dates,
    units,
    warn_of_codes,
)


def dated_table(table: Columns, options: Options) -> pd.DataFrame:
    """A wide table; or with ``entity`` a long one, or its ``value`` column made wide."""
    if not len(table.rows):
        raise ValueError("The table has no rows. Download or save it again.")
    used = date_columns(table.names, table.date_column, options)
    keys = [place_of(name, table.names, "entity") for name in options.entity_names]
    chosen = [i for i, name in enumerate(table.names) if name and i not in used + keys]
    if options.value is not None:
        chosen = [place_of(options.value, table.names, "value")]
    if len({*used, *keys, *chosen}) < len(used + keys + chosen):
        raise ValueError(
            "The date, entity= and value= must be different columns. Name the date with date=."
        )
    codes, first, parts = distinct([table.values[i] for i in used])
    cells = [joined_date(own, [table.names[i] for i in used]) for own in zip(*parts)]
    dates = Dates(
        cells, table.rows[first].tolist(), options.freq, options.dayfirst, table.origin, options.tz
    )
    if not keys and len(first) < len(codes):
        later = int(pd.Index(codes).duplicated().argmax())
        error = ValueError(
            f"The date {dates.cite(codes[later])} occurs again in row {table.rows[later]}."
        )
        raise repeated_dates(
            error,
            {table.names[i]: table.values[i].to_numpy() for i in chosen[:100]},
            dates.days[codes],
        )
    numbers, others, marked = converted(table, chosen, options)
    if options.value is not None and others:
        raise ValueError(f"value={options.value!r} holds text and no numbers. Name another column.")
    check_names(
        [table.names[i] for i in chosen if keys or table.names[i] in numbers],
        [] if keys else [name for name, own in others.items() if own.dtype.kind != "M"],
    )
    warn_of_codes(numbers, table.rows, options)
    if keys:
        found = numbers | others
        values = {table.names[i]: found[table.names[i]] for i in chosen}
        frame = _long(values, table, keys, dates, codes, options)
    else:
        frame = _wide(numbers, dates)
    frame.attrs["units"] = units(list(numbers), marked, options.percent)
    return frame


def _wide(numbers: dict[str, Array], dates: Dates) -> pd.DataFrame:
    frame = pd.DataFrame(numbers)
    empty = frame.isna().all(axis=1).to_numpy()
    kept = dates.without_strays(empty)
    try:
        return frame[kept].set_axis(dates.distinct(kept), axis=0).sort_index()
    except RepeatedDateError as error:
        raise repeated_dates(error, numbers, dates.days) from None


def _entities(table: Columns, keys: list[int]) -> tuple[Array, pd.Index]:
    """Each row's place among the sorted entities. Several columns make one name, such as 1_3."""
    codes, first, parts = distinct([table.values[i] for i in keys])
    for key, cells in zip(keys, parts):
        if "" in cells:
            row = table.rows[first[cells.index("")]]
            raise ValueError(
                f"Row {row} has no {table.names[key]!r}. Fill it in, or delete the row."
            )
    names = ["_".join(own) for own in zip(*parts)]
    whole = all(re.fullmatch(r"(0|-?[1-9][0-9]{0,17})(\.0)?", name) for name in names)
    places, labels = pd.Index(
        [int(name.removesuffix(".0")) for name in names] if whole else names
    ).factorize(sort=True)
    return places[codes], labels.rename("_".join(table.names[i] for i in keys))


def _long(
    values: dict[str, Array],
    table: Columns,
    keys: list[int],
    dates: Dates,
    codes: Array,
    options: Options,
) -> pd.DataFrame:
    entity_codes, entities = _entities(table, keys)
    # Last trades in mid-month make monthly data look daily, but not the rows of one entity.
    longest = np.unique(codes[entity_codes == np.bincount(entity_codes).argmax()])
    places, periods = dates.periods(_typical(longest, dates.days)).factorize(sort=True)
    date_codes, periods = places[codes], periods.rename("date")
    cells = entity_codes * len(periods) + date_codes
    order = np.argsort(cells, kind="stable")
    twice = np.flatnonzero(np.diff(cells[order]) == 0)
    if len(twice):
        first, second = order[twice[0] : twice[0] + 2]
        raise ValueError(
            f"({entities[entity_codes[first]]}, {periods[date_codes[first]]}) occurs twice, in "
            f"rows {table.rows[first]} and {table.rows[second]}. Keep one row for each entity and "
            "date, or list in entity= all the columns that tell the assets apart."
        )
    if options.value is not None:
        [column] = values.values()
        wide = Layout(entities, periods, entity_codes, date_codes).widen(column)
        return pd.DataFrame(wide, periods, entities, copy=False)
    index = pd.MultiIndex(
        [entities, periods], [entity_codes[order], date_codes[order]], names=[entities.name, "date"]
    )
    return pd.DataFrame({name: own[order] for name, own in values.items()}, index, copy=False)


def _typical(longest: Array, days: Array) -> Array | slice:
    """The dates that show the frequency: the longest entity's, without its odd last day."""
    if len(longest) < 6:
        return slice(None)
    return longest[np.argsort(days[longest])][:-1]
