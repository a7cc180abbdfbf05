"""Several tables as one frame on their common dates."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ...aliases import Frequency, Labelled
from ...errors import check_choice, listing, warn
from ..dates.calendar import no_common_dates
from .blocks import Blocks
from .by_date import Aligned
from .compound import compound
from .frames import with_dates
from .numbers import flat_labels


def align(*frames: Labelled, freq: Frequency | None = None, **blocks: Labelled) -> pd.DataFrame:
    """Join tables into one frame on their common dates.

    Rows are matched by date: month-end, month-start and Period indexes match by month. Missing
    values are kept as they are. Since the result is cut to the common dates, ``lag()`` cannot see
    earlier rows of a longer history; pass the tables in a dict as ``data`` for that.

    Parameters
    ----------
    *frames : DataFrame or Series
        Tables whose columns become variables of their own, such as factors.
    freq : {"W", "M", "Q", "Y"}, optional
        Compound every table of a higher frequency to this one, as ``prod(1 + r) - 1``, and drop
        incomplete periods. Those tables must hold simple returns in decimals. An excess return
        compounded in this way is only close to the difference of two compounded returns.
        Without ``freq``, different frequencies are refused.
    **blocks : DataFrame or Series
        Tables that keep their columns together under one name, such as ``returns=portfolios``.

    Returns
    -------
    DataFrame
        Sorted by date, on a PeriodIndex, with two-level columns if there is any block.
    """
    tables = {f"table {number}": frame for number, frame in enumerate(frames, 1)}
    tables.update(blocks)
    if not tables:
        raise ValueError("align needs at least one table: fi.align(factors, returns=portfolios).")
    dated = {name: _dated_table(table, name, freq) for name, table in tables.items()}
    aligned = Aligned(dated, anchored=True)
    if not aligned.common.any():
        raise no_common_dates(aligned.calendars)
    _warn_of_gaps(aligned)
    pieces = [
        _with_two_levels(table.loc[aligned.common], name, is_block=name in blocks)
        for name, table in aligned.variables.items()
    ]
    _refuse_clashes(pieces)
    joined = pd.concat(pieces, axis=1)
    has_blocks = not all(inner == "" for _, inner in joined.columns)
    return Blocks(joined) if has_blocks else joined.droplevel(1, axis=1)


def _dated_table(table: Labelled, name: str, freq: Frequency | None) -> Labelled:
    """Return one argument of ``align`` indexed by date, and compounded if ``freq`` is given."""
    table = with_dates(table)
    if not isinstance(table, pd.Series | pd.DataFrame):
        raise ValueError(
            f"{name!r} is a {type(table).__name__}, which has no dates to match on. "
            "Pass a DataFrame or Series with a date index."
        )
    if freq is None:
        return table
    return compound(table, check_choice("freq", freq, Frequency), name)


def _warn_of_gaps(aligned: Aligned) -> None:
    """Warn of dates that are dropped between the first and the last common one."""
    first, last = np.flatnonzero(aligned.common)[[0, -1]]
    gaps = first + np.flatnonzero(~aligned.common[first:last])
    if len(gaps):
        lacking = [name for name in aligned.variables if not aligned.has(name)[gaps].all()]
        warn(
            f"Dropped {len(gaps)} dates inside the common range, first {aligned.dates[gaps[0]]}: "
            f"they are missing from {listing(lacking)}."
        )


def _with_two_levels(table: Labelled, name: str, is_block: bool) -> pd.DataFrame:
    """Return a table whose columns are labelled ``(block, column)`` or ``(variable, "")``.

    The empty second level makes ``data[variable]`` a Series.
    """
    labels: Sequence[tuple[Hashable, Hashable]]
    if isinstance(table, pd.Series):
        variable = name if is_block else table.name
        if variable is None:
            raise ValueError(f"{name} is a Series without a name. Pass it by keyword: cay=series.")
        labels = [(variable, "")]
        table = table.to_frame()
    elif is_block:
        labels = [(name, label) for label in flat_labels(table.columns)]
    elif table.columns.nlevels == 2:
        labels = list(table.columns)
    else:
        labels = [(label, "") for label in table.columns]
    return table.set_axis(pd.MultiIndex.from_tuples(labels), axis=1)


def _refuse_clashes(pieces: list[pd.DataFrame]) -> None:
    names = pd.Index([name for piece in pieces for name in piece.columns.unique(0)])
    if not names.is_unique:
        raise ValueError(
            f"Duplicate columns: {listing(names[names.duplicated()].unique())} stand in more than "
            "one table. Drop or rename them in all but one."
        )
