"""The columns of a Stata, SAS, Parquet or MATLAB file, and which of them holds the dates."""

from __future__ import annotations

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....errors import listing
from ...dates.names import YEAR_NAMES, is_date_name
from ...dates.spelling import is_likely_date, spelling
from ...inputs.numbers import flat_labels
from ..cells.grid import evenly_spaced
from ..formats.data_file import DataFile
from ..formats.loading import Format
from ..formats.matlab import read_matlab
from ..formats.stata_sas_parquet import read_parquet, read_sas, read_stata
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


class _DateEvidence(NamedTuple):
    """The signs that a column holds the dates. They compare as a tuple, the strongest first."""

    named_and_whole_dates: bool  # as opposed to years alone
    has_date_type: bool
    named_and_looks_like_dates: bool
    named_like_dates: bool


def binary_columns(file: DataFile, options: Options) -> FileColumns:
    """Return the columns of another program's file, with its counts of days turned into dates."""
    frame = _read_frame(file, options)
    names = [str(name) for name in flat_labels(frame.columns)]
    values = [frame.iloc[:, i] for i in range(len(names))]
    date_column = _find_date_column(names, values, options)
    is_whole_date = len(find_date_columns(names, date_column, options)) == 1
    if is_whole_date and values[date_column].dtype.kind in "fiu":
        values[date_column] = _numeric_dates(values[date_column], names[date_column], file.format)
    return FileColumns(names, values, np.arange(1, len(frame) + 1), date_column)


def _read_frame(file: DataFile, options: Options) -> pd.DataFrame:
    if file.format == "MATLAB":
        return read_matlab(file.data, variable=options.sheet)
    if options.sheet is not None:
        raise ValueError(f"A {file.format} file has no sheets. Leave out sheet={options.sheet!r}.")
    if file.format == "Parquet":
        return read_parquet(file.data)
    if file.format == "Stata":
        return read_stata(file.data)
    return read_sas(file.data, options.encoding)


def _find_date_column(names: list[str], values: list[pd.Series], options: Options) -> int:
    """Return the column of dates: by its type and name, or else the first if it spells dates."""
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
    raise ValueError(f"None of the columns, {listing(names, 12)}, holds dates. Name it with date=.")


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
    if numbers.empty or file_format == "Parquet":
        return column
    if file_format == "MATLAB":
        if numbers.between(*_MATLAB_DAYS).all():
            return pd.to_datetime(np.floor(column) - _MATLAB_DAY_OF_1970, unit="D")
        return column
    if _spell_dates(numbers):
        return column
    if file_format == "SAS" and numbers.abs().max() < _MAX_SAS_DAYS:
        return pd.to_datetime(column, unit="D", origin="1960-01-01")
    raise ValueError(
        f"The dates in {name!r}, such as {numbers.iloc[0]:g}, have no date format, so they could "
        f"count days, months or quarters. Give them one in {file_format} (%tm for months in Stata)."
    )


def _spell_dates(numbers: pd.Series) -> bool:
    """Say whether the numbers are all like 1963, all like 19633, or like 196307 and 19630731."""
    if numbers.between(*_YEARS).all():
        smallest_step = np.diff(np.unique(numbers)).min(initial=1)
        return bool(smallest_step == 1)
    if numbers.between(*_YEAR_QUARTERS).all():
        quarters = numbers % 10
        return bool(quarters.between(1, 4).all())
    return bool(numbers.between(*_YEAR_MONTHS_OR_DAYS).all())
