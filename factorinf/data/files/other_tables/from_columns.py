"""From a file's columns to a dated table: the route of long tables and other programs' files."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....core.linalg import Array
from ....errors import warn
from ...dates.column import Dates, RepeatedDateError
from ...dates.frequency import frequency_code
from ...inputs.long import Layout
from .checks import (
    ENTITY_SEARCH_COLUMNS,
    check_names,
    describe_units,
    repeated_dates_error,
    warn_of_codes,
    warn_of_lookalikes,
)
from .columns import FileColumns, as_text, convert_columns, distinct_values
from .options import (
    Options,
    column_position,
    find_date_columns,
    find_entity_columns,
    join_date_parts,
)
from .other_dates import DatedRows, check_other_dates, may_hold_dates

# An entity's name is a number if it has no leading zero and fits in 64 bits.
_INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,17})(\.0)?")
_LINE_BREAK = re.compile(r"\r?\n")
# An entity with fewer dates than this is too short to show the table's frequency.
_MIN_DATES_FOR_FREQUENCY = 6


class _Roles(NamedTuple):
    """The positions of the columns that make up the date, that name the entity, and of the rest."""

    date: list[int]
    entity: list[int]
    values: list[int]


def table_from_columns(table: FileColumns, options: Options) -> pd.DataFrame:
    """Return a wide table; or with ``entity`` a long one, or its ``value`` column made wide."""
    if len(table.row_numbers) == 0:
        raise ValueError("The table has no rows. Download or save it again.")
    roles = _assign_roles(table, options)
    dates, date_codes = _read_dates(table, roles.date, options)
    if not roles.entity and len(dates.days) < len(date_codes):
        raise _repeated_date_error(table, roles, dates, date_codes)

    numbers, non_numeric = convert_columns(table, roles.values, options)
    if options.value is not None and non_numeric:
        raise ValueError(f"value={options.value!r} holds text and no numbers. Name another column.")
    names = [table.names[i] for i in roles.values]
    if roles.entity:  # a long table keeps its columns of text
        check_names(names, left_out=[])
    else:
        text_columns = [name for name, column in non_numeric.items() if column.dtype.kind != "M"]
        check_names([name for name in names if name in numbers.values], left_out=text_columns)
    warn_of_codes(numbers.values, table.row_numbers, options)

    if roles.entity:
        converted = numbers.values | non_numeric
        columns = {name: converted[name] for name in names}
        layout = _long_layout(table, roles.entity, dates, date_codes)
        longest_entity = np.bincount(layout.entity_codes).argmax()
        series_rows = np.flatnonzero(layout.entity_codes == longest_entity)
        _check_other_dates(table, roles, series_rows, dates.days[date_codes], layout.dates, options)
        order = _distinct_rows_in_order(columns, layout, date_codes, table.row_numbers)
        frame = _long_frame(columns, layout, order, options.value)
    else:
        frame = _wide_frame(numbers.values, dates)
        every_row = np.arange(len(date_codes))
        _check_other_dates(table, roles, every_row, dates.days[date_codes], frame.index, options)
    frame.attrs["units"] = describe_units(numbers, options.percent)
    return frame


def _assign_roles(table: FileColumns, options: Options) -> _Roles:
    date = find_date_columns(table.names, table.date_column, options)
    entity = find_entity_columns(table.names, options)
    if options.value is None:
        values = [i for i, name in enumerate(table.names) if name and i not in date + entity]
    else:
        values = [column_position(options.value, table.names, "value")]
    positions = date + entity + values
    if len(set(positions)) < len(positions):
        raise ValueError(
            "The date, entity= and value= must be different columns. Name the date with date=."
        )
    return _Roles(date, entity, values)


def _read_dates(table: FileColumns, positions: list[int], options: Options) -> tuple[Dates, Array]:
    """Return the distinct dates, and each row's position among them."""
    distinct = distinct_values([table.values[i] for i in positions])
    part_names = [table.names[i] for i in positions]
    cells = [join_date_parts(parts, part_names) for parts in zip(*distinct.cells)]
    row_numbers = table.row_numbers[distinct.first_rows].tolist()
    dates = Dates(cells, row_numbers, options.freq, options.dayfirst, table.origin, options.tz)
    return dates, distinct.codes


def _check_other_dates(
    table: FileColumns, roles: _Roles, rows: Array, days: Array, periods: pd.Index, options: Options
) -> None:
    """Check the other columns of dates in some ``rows``: all of a wide table, or one entity's."""
    other_dates = {}
    value_columns = []
    for i, (name, column) in enumerate(zip(table.names, table.values)):
        if i in roles.date + roles.entity or name == options.value:
            continue
        values = column.array[rows]
        first_cell = next(filter(None, map(as_text, values[~pd.isna(values)])), "")
        if may_hold_dates(name, first_cell):
            other_dates[i] = [as_text(value) for value in values]
        elif not roles.entity and column.dtype.kind in "fiu":
            value_columns.append(i)
    dated_rows = DatedRows(
        table.names,
        roles.date,
        value_columns,
        row_numbers=table.row_numbers[rows].tolist(),
        days=days[rows],
        freq=str(frequency_code(periods)),
        origin=table.origin,
    )
    check_other_dates(dated_rows, other_dates, options)


def _repeated_date_error(
    table: FileColumns, roles: _Roles, dates: Dates, date_codes: Array
) -> ValueError:
    repeat = int(pd.Index(date_codes).duplicated().argmax())
    date = dates.cite(date_codes[repeat])
    fault = f"The date {date} occurs again in row {table.row_numbers[repeat]}."
    columns = {
        table.names[i]: table.values[i].to_numpy() for i in roles.values[:ENTITY_SEARCH_COLUMNS]
    }
    return repeated_dates_error(fault, columns, dates.days[date_codes])


def _wide_frame(columns: dict[str, Array], dates: Dates) -> pd.DataFrame:
    frame = pd.DataFrame(columns)
    kept = dates.without_strays(frame.isna().all(axis=1).to_numpy())
    try:
        return frame[kept].set_axis(dates.distinct(kept), axis=0).sort_index()
    except RepeatedDateError as error:
        raise repeated_dates_error(str(error), columns, dates.days) from None


def _long_layout(
    table: FileColumns, entity_columns: list[int], dates: Dates, date_codes: Array
) -> Layout:
    """Return where each row stands among the sorted entities and periods."""
    entities, entity_codes = _read_entities(table, entity_columns)
    typical = _typical_dates(entity_codes, date_codes, dates.days)
    period_of_date, periods = dates.periods(typical).factorize(sort=True)
    return Layout(entities, periods.rename("date"), entity_codes, period_of_date[date_codes])


def _read_entities(table: FileColumns, positions: list[int]) -> tuple[pd.Index, Array]:
    """Return the sorted entities, and each row's position among them.

    Several columns make one name, such as ``1_3``.
    """
    distinct = distinct_values([table.values[i] for i in positions])
    column_names = [table.names[i] for i in positions]
    for column_name, cells in zip(column_names, distinct.cells):
        if "" in cells:
            row = table.row_numbers[distinct.first_rows[cells.index("")]]
            raise ValueError(f"Row {row} has no {column_name!r}. Fill it in, or delete the row.")
    names = ["_".join(parts) for parts in zip(*distinct.cells)]
    if all(map(_INTEGER.fullmatch, names)):
        labels = pd.Index([int(name.removesuffix(".0")) for name in names])
    else:
        # An accent can be stored in two ways, which look the same.
        names = [unicodedata.normalize("NFC", _LINE_BREAK.sub(" ", name)) for name in names]
        warn_of_lookalikes(names)
        labels = pd.Index(names)
    sorted_positions, entities = labels.factorize(sort=True)
    return entities.rename("_".join(column_names)), sorted_positions[distinct.codes]


def _typical_dates(entity_codes: Array, date_codes: Array, days: Array) -> Array | slice:
    """Return the positions of the dates that show the table's frequency.

    Last trades in mid-month make monthly data look daily. So these are the dates of the entity
    with the most rows, without its own last day.
    """
    longest_entity = np.bincount(entity_codes).argmax()
    its_dates = np.unique(date_codes[entity_codes == longest_entity])
    if len(its_dates) < _MIN_DATES_FOR_FREQUENCY:
        return slice(None)
    in_order = its_dates[np.argsort(days[its_dates])]
    return in_order[:-1]


def _long_frame(
    columns: dict[str, Array], layout: Layout, order: Array, value: str | None
) -> pd.DataFrame:
    """Return the columns on an (entity, date) index; with ``value``, as dates by entities."""
    if value is not None:
        [column] = columns.values()
        return pd.DataFrame(layout.widen(column), layout.dates, layout.entities, copy=False)
    index = pd.MultiIndex(
        levels=[layout.entities, layout.dates],
        codes=[layout.entity_codes[order], layout.date_codes[order]],
        names=[layout.entities.name, "date"],
    )
    sorted_columns = {name: column[order] for name, column in columns.items()}
    return pd.DataFrame(sorted_columns, index, copy=False)


def _distinct_rows_in_order(
    columns: dict[str, Array], layout: Layout, date_codes: Array, row_numbers: Array
) -> Array:
    """Return the rows, sorted by entity and date, less those that only repeat another.

    Two rows for one entity and period are refused if their dates or any of ``columns`` differ.
    """
    keys = layout.entity_codes * len(layout.dates) + layout.date_codes
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(repeats) == 0:
        return order
    firsts, seconds = order[repeats], order[repeats + 1]

    def cite(pair: int) -> str:
        first, second = firsts[pair], seconds[pair]
        entity = layout.entities[layout.entity_codes[first]]
        date = layout.dates[layout.date_codes[first]]
        rows = f"rows {row_numbers[first]} and {row_numbers[second]}"
        return f"({entity}, {date}) occurs twice, in {rows}"

    compared = [("the date", date_codes), *((repr(name), columns[name]) for name in columns)]
    for label, column in compared:
        codes, _ = pd.factorize(column)  # missing values get one code, and so are equal
        differs = codes[firsts] != codes[seconds]
        if differs.any():
            raise ValueError(
                f"{cite(int(differs.argmax()))}, which differ in {label}. Keep one row for each "
                "entity and date, or list in entity= all the columns that tell the assets apart. "
                "Rows that agree in the column that value= names count once."
            )
    warn(f"{cite(0)}, with the same values. Such rows count once: {len(repeats):,} left out.")
    return np.delete(order, repeats + 1)
