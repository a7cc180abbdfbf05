"""The columns of Stata, SAS, Parquet and MATLAB files, through the libraries that read them."""

from __future__ import annotations

import datetime
import io
import warnings
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

from ....errors import listing
from ....limits import check_stored
from ....optional import require
from ...dates.names import YEAR_NAMES, is_date_name
from ...dates.spelling import is_likely_date, spelling
from ...inputs.numbers import flat_labels
from ..cells.grid import spread
from ..formats.loading import Content
from ..formats.matlab import read_matlab
from .columns import Columns, as_text
from .options import Options, date_columns, place_of

T = TypeVar("T")


def stored_columns(content: Content, sheet: str | int | None, options: Options) -> Columns:
    if sheet is not None and content.kind != "MATLAB":
        raise ValueError(f"A {content.kind} file has no sheets. Leave out sheet={sheet!r}.")
    file = io.BytesIO(content.data)
    if content.kind == "MATLAB":
        frame = read_matlab(file, sheet, lambda read: _guarded(read, content))
    elif content.kind == "Parquet":
        parquet = require("pyarrow.parquet", "Reading a Parquet file", "parquet")
        facts = _guarded(lambda: parquet.read_metadata(file), content)
        check_stored(facts.num_rows * facts.num_columns)
        frame = _guarded(lambda: pd.read_parquet(file), content)
        if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
            frame = frame.reset_index(allow_duplicates=True)
    elif content.kind == "Stata":
        frame = _guarded(lambda: pd.read_stata(file, convert_categoricals=False), content)
        if "index" in frame and np.array_equal(frame["index"], np.arange(len(frame))):
            frame = frame.drop(columns="index")  # pandas' row numbers
    else:
        encoding = options.encoding or "infer"
        frame = _guarded(lambda: pd.read_sas(file, format="sas7bdat", encoding=encoding), content)
    names = [str(name) for name in flat_labels(frame.columns)]
    values = [frame.iloc[:, i] for i in range(len(names))]
    found = _date_column(names, values, options)
    if len(date_columns(names, found, options)) == 1 and values[found].dtype.kind in "fiu":
        values[found] = _counted(values[found], names[found], content.kind)
    return Columns(names, values, np.arange(1, len(frame) + 1), found)


def _guarded(read: Callable[[], T], content: Content) -> T:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about formats and labels, which are not used
            return read()
    except Exception as error:  # none of the libraries has one error class for a damaged file
        raise ValueError(
            f"This is a {content.kind} file that cannot be read ({type(error).__name__}: {error}). "
            "Download it again, or save the table as csv."
        ) from None


def _date_column(names: list[str], values: list[pd.Series], options: Options) -> int:
    """The column of dates: by its type and its name, or else the first if it looks like dates."""
    if options.date_names:
        return place_of(options.date_names[0], names, "date")
    keys = [place_of(name, names, "entity") for name in options.entity_names]

    def rank(place: int) -> tuple[bool, bool, bool]:
        some = spread(values[place].iloc[:5000].dropna().tolist())
        typed = bool(some) and isinstance(some[0], datetime.date | pd.Period)
        likely = 2 * sum(is_likely_date(as_text(own)) for own in some) > len(some)
        named = is_date_name(names[place])
        is_whole = typed or (likely and names[place].lower() not in YEAR_NAMES)
        return named and is_whole, typed, named and likely

    ranks = {place: rank(place) for place in range(len(names)) if place not in keys}
    best = max(ranks, key=lambda place: (ranks[place], is_date_name(names[place])), default=0)
    first = [as_text(own) for own in values[best].iloc[:20]] if ranks else [""]
    if not ranks or not (
        any(ranks[best]) or is_date_name(names[best]) or all(map(spelling, first))
    ):
        raise ValueError(
            f"None of the columns, {listing(names, 12)}, holds dates. Name it with date=."
        )
    return best


def _counted(column: pd.Series, name: str, kind: str) -> pd.Series:
    """Numbers that count days as the program does, where they are not years or the like."""
    numbers = column.dropna()
    if not len(numbers) or kind == "Parquet":
        return column
    if kind == "MATLAB":  # its datenum, which is 719529 on 1 January 1970
        is_datenum = numbers.between(620_000, 800_000).all()
        return pd.to_datetime(np.floor(column) - 719_529, unit="D") if is_datenum else column
    is_year = numbers.between(1800, 2200).all() and np.diff(np.unique(numbers)).min(initial=1) == 1
    is_quarter = numbers.between(18001, 22004).all() and (numbers % 10).between(1, 4).all()
    if is_year or is_quarter or numbers.between(180_001, 22_001_231).all():
        return column
    if kind == "SAS" and numbers.abs().max() < 100_000:
        return pd.to_datetime(column, unit="D", origin="1960-01-01")
    raise ValueError(
        f"The dates in {name!r}, such as {numbers.iloc[0]:g}, have no date format, so they could "
        f"count days, months or quarters. Give them one in {kind} (%tm for months in Stata)."
    )
