"""The columns of a Stata, SAS, Parquet or MATLAB file, and which of them holds the dates."""

from __future__ import annotations

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....errors import listing, warn
from ...dates.frequency import FRIDAY, SUNDAY
from ...dates.names import YEAR_NAMES, is_date_name
from ...dates.spelling import FIRST_VALID_YEAR, LAST_VALID_YEAR, is_likely_date, spelling
from ...inputs.numbers import flat_labels
from ..cells.grid import Row, evenly_spaced
from ..formats.data_file import DataFile
from ..formats.loading import Format
from ..formats.matlab import read_matlab
from ..formats.stata_sas_parquet import read_parquet, read_sas, read_stata
from ..layout.dates_across import check_dates_run_down
from .columns import FileColumns, as_text
from .options import Options, column_position, find_date_columns, find_entity_columns

# Whether a column holds dates is judged from a sample of its first rows.
_DATE_SAMPLE_ROWS = 5000
# A column with neither the name nor the type of dates must start with this many of them.
_ROWS_TO_PROVE_DATES = 20

# Numbers that spell a date from 1800 to 2200, and so do not count days.
_YEARS = (1800, 2200)
_YEAR_QUARTERS = (1800_1, 2200_4)
_YEAR_MONTHS_OR_DAYS = (1800_01, 2200_12_31)
# MATLAB counts days from the year 0. The range runs from about 1700 to about 2190.
_MATLAB_DAYS = (620_000, 800_000)
_MATLAB_DAY_OF_1970 = 719_529
# SAS counts days from 1960, and this many are over 270 years. It counts times in seconds.
_MAX_SAS_DAYS = 100_000
# Counts of weeks, months or quarters since 1960 stay below this, and are at most 12 apart.
_MAX_PERIOD_COUNT = 4500
_MAX_PERIOD_STEP = 12
# Days from 1960 or 1970 stay below this until 2030. As a spreadsheet's days, they end by 1969.
_MAX_COUNT_FROM_1960 = 25_568


class _DateEvidence(NamedTuple):
    """The signs that a column holds the dates. They compare as a tuple, the strongest first."""

    named_and_whole_dates: bool  # as opposed to years alone
    has_date_type: bool
    named_and_looks_like_dates: bool
    named_like_dates: bool


def binary_columns(file: DataFile, options: Options) -> FileColumns:
    """Return the columns of another program's file, with its counts of days turned into dates."""
    if options.sheet is not None and file.format != "MATLAB":
        raise ValueError(f"A {file.format} file has no sheets. Leave out sheet={options.sheet!r}.")
    if file.format == "Stata":
        return _stata_columns(file, options)
    if file.format == "MATLAB":
        frame = read_matlab(file.data, variable=options.sheet)
    elif file.format == "Parquet":
        frame = read_parquet(file.data)
    else:
        frame = read_sas(file.data, options.encoding)
    return _dated_columns(frame, file.format, options)


def _dated_columns(frame: pd.DataFrame, file_format: Format, options: Options) -> FileColumns:
    names = [str(name) for name in flat_labels(frame.columns)]
    values = [frame.iloc[:, i] for i in range(len(names))]
    date_column = _find_date_column(names, values, options)
    if date_column is None and _spell_dates(frame.index.to_series()):  # an index without a name
        return _dated_columns(frame.reset_index(names="date"), file_format, options)
    if not options.date_names and (date_column is None or not is_date_name(names[date_column])):
        first_rows = frame.iloc[:_ROWS_TO_PROVE_DATES].to_numpy(object)
        check_dates_run_down([Row(0, list(map(as_text, row))) for row in [names, *first_rows]])
    if date_column is None:
        raise ValueError(
            f"None of the columns, {listing(names, 12)}, holds dates. Name it with date=."
        )
    is_whole_date = len(find_date_columns(names, date_column, options)) == 1
    for i, name in enumerate(names):
        is_date = is_whole_date and i == date_column
        may_be_datenum = file_format == "MATLAB" and is_date_name(name)
        if (is_date or may_be_datenum) and values[i].dtype.kind in "fiu":
            values[i] = _numeric_dates(values[i], name, file_format)
    return FileColumns(names, values, np.arange(1, len(frame) + 1), date_column)


def _stata_columns(file: DataFile, options: Options) -> FileColumns:
    """Return a Stata file's columns, with the entities under their labels and weeks on Fridays."""
    frame, formats, value_labels = read_stata(file.data)
    table = _dated_columns(frame, "Stata", options)
    for i in find_entity_columns(table.names, options):
        table.values[i] = _labelled(table.values[i], value_labels[table.names[i]])
    name, starts = table.names[table.date_column], table.values[table.date_column]
    if formats[name].startswith("%tw"):
        starts = pd.to_datetime(starts)
        days_to_friday = (FRIDAY - starts.dt.day_of_week) % 7
        table.values[table.date_column] = starts + pd.to_timedelta(days_to_friday, unit="D")
        warn(
            f"{name!r} holds Stata's weeks (%tw), which start on 1 January and not on a Monday. "
            "Each was read as the calendar week of its Friday. If your weeks end on another day, "
            "save that day as a %td date."
        )
    elif formats[name].startswith("%th"):
        warn(
            f"{name!r} holds Stata's half-years (%th), which were read as their first months, "
            "January and July. To match them by their ends, save those as %tm dates."
        )
    return table


def _labelled(codes: pd.Series, labels: dict[int, str]) -> pd.Series:
    """Return the codes as Stata shows them, unless that would give two entities one name."""
    if not labels:
        return codes
    shown = {code: as_text(labels.get(code) or code) for code in codes.dropna().unique()}
    if len(set(shown.values())) == len(shown):
        return codes.map(shown)
    warn(f"Some values of {codes.name!r} share a label, so the assets go by their numbers.")
    return codes


def _find_date_column(names: list[str], values: list[pd.Series], options: Options) -> int | None:
    """Return any column of dates: by its type and name, or else the first if it spells dates."""
    if options.date_names:
        return column_position(options.date_names[0], names, "date")
    entity_columns = find_entity_columns(names, options)
    evidence = {
        column: _date_evidence(names[column], values[column])
        for column in range(len(names))
        if column not in entity_columns
    }
    if evidence:
        best = max(evidence, key=lambda column: evidence[column])
        first_cells = [as_text(value) for value in values[best].iloc[:_ROWS_TO_PROVE_DATES]]
        if any(evidence[best]) or all(map(spelling, first_cells)):
            return best
    return None


def _date_evidence(name: str, column: pd.Series) -> _DateEvidence:
    sample = evenly_spaced(column.iloc[:_DATE_SAMPLE_ROWS].dropna().tolist())
    has_date_type = len(sample) > 0 and isinstance(sample[0], datetime.date | pd.Period)
    looks_like_dates = sum(is_likely_date(as_text(value)) for value in sample) > len(sample) / 2
    has_whole_dates = has_date_type or (looks_like_dates and name.lower() not in YEAR_NAMES)
    is_named = is_date_name(name)
    return _DateEvidence(
        named_and_whole_dates=is_named and has_whole_dates,
        has_date_type=has_date_type,
        named_and_looks_like_dates=is_named and looks_like_dates,
        named_like_dates=is_named,
    )


def _numeric_dates(column: pd.Series, name: str, file_format: Format) -> pd.Series:
    """Return a column as dates if it counts days as its program does, and else as it is."""
    numbers = column.dropna()
    if numbers.empty:
        return column
    if file_format == "MATLAB":
        if numbers.between(*_MATLAB_DAYS).all():
            return pd.to_datetime(np.floor(column) - _MATLAB_DAY_OF_1970, unit="D")
        return column
    if _spell_dates(numbers):
        return column
    if file_format == "Parquet":
        are_years = numbers.between(FIRST_VALID_YEAR, LAST_VALID_YEAR).all()  # or like 1963.07
        are_serial_days = numbers.max() > _MAX_COUNT_FROM_1960
        if are_years or are_serial_days:
            return column
    example = f"The dates in {name!r}, such as {numbers.iloc[0]:g}, have no date format"
    if file_format == "SAS" and numbers.abs().max() < _MAX_SAS_DAYS:
        days = pd.to_datetime(column, unit="D", origin="1960-01-01")
        if numbers.max() > _MAX_PERIOD_COUNT:
            return days
        are_close = np.diff(np.unique(numbers)).min(initial=_MAX_SAS_DAYS) <= _MAX_PERIOD_STEP
        if not (are_close and (days.dt.day_of_week == SUNDAY).any()):  # no market trades on Sundays
            warn(
                f"{example}, and were read as days since 1960: that is "
                f"{as_text(days.dropna().iloc[0])}. If they count months or quarters, name another "
                "column with date=."
            )
            return days
    raise ValueError(
        f"{example}, so they could count days, months or quarters, from 1960 or another year. Name "
        "another column with date=, or save them as dates (in Stata, with a format such as %tm)."
    )


def _spell_dates(numbers: pd.Series) -> bool:
    """Say whether the numbers are all like 1963, all like 19633, or like 196307 and 19630731."""
    if numbers.empty:
        return False
    if numbers.between(*_YEARS).all():
        smallest_step = np.diff(np.unique(numbers)).min(initial=1)
        # Week 2080 since 1960 is in the year 2000.
        return bool(smallest_step == 1 and numbers.min() <= datetime.date.today().year)
    if numbers.between(*_YEAR_QUARTERS).all():
        quarters = numbers % 10
        return bool(quarters.between(1, 4).all())
    return bool(numbers.between(*_YEAR_MONTHS_OR_DAYS).all())
