"""The input of rolling betas: returns by date and asset, with gaps, and the factors by date."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Labelled, Subset
from ...core.linalg import Array
from ...errors import listing, warn
from ..dates.calendar import no_common_dates
from ..dates.steps import earlier_rows
from ..dates.windows import need_dates
from ..formulas.evaluate import ROUNDING_TOLERANCE, Evaluation
from ..formulas.right import Design
from ..formulas.syntax import Formula, parse, parse_long
from ..formulas.variables import WideVariables, long_variables, matcher_for, wide_variables
from ..inputs.by_date import Aligned
from ..inputs.long import as_table
from ..inputs.lookup import caller_namespace
from ..inputs.numbers import as_numbers
from ..inputs.padding import check_padding
from ..inputs.rows import Rows, is_name
from ..inputs.suspicious import check_padded_response, check_values, check_variables
from .missing import refuse_infinite

# The checks for odd values look at an evenly spaced sample of at least this many stocks. A copy of
# all their returns would double the memory.
_STOCKS_CHECKED = 200
# To see whether a formula looks ahead, it is evaluated again on the first half of the dates, and
# on the first eighth. The latter is lengthened by the longest lag and two rows, so that it
# holds some values even in a short sample.
_LONG_PART_DIVISOR = 2
_SHORT_PART_DIVISOR = 8
_SPARE_ROWS = 2


class RollingSample(NamedTuple):
    """Returns by date and asset, the factors, and where each beta goes in the result."""

    returns: Array  # T x N, with NaN for gaps
    dates: pd.Index
    assets: pd.Index
    design: Design
    slots: Array  # T x N: the row of the result for each date and asset, or -1 if it has none
    labels: pd.MultiIndex  # the rows of the result
    source: Rows | Aligned  # the rows of a long table, or the dates of wide data
    entity_level: int = 0  # the level of ``labels`` that holds the entities

    def by_row(self, values: Array) -> Array:
        """Return values by date and asset (T x N, or T x 1) with one for each row of the result."""
        has_row = self.slots >= 0
        column = np.empty(len(self.labels), dtype=values.dtype)
        column[self.slots[has_row]] = np.broadcast_to(values, has_row.shape)[has_row]
        return column

    def select(self, subset: Subset) -> Array:
        """Return a mask of the result's rows that are in ``subset``."""
        mask = self.source.select(subset)
        return mask if isinstance(self.source, Rows) else self.by_row(mask[:, None])

    def once_per_period(self, freq: str) -> RollingSample:
        """Return the sample with one result for each asset and period, such as a month.

        That result is the beta at the period's first date. An asset gets it if it has a row at any
        date of the period.
        """
        need_dates(self.dates, f"freq={freq!r}", freq)
        period_of_date = self.dates.asfreq(freq, "start")
        first_rows = np.flatnonzero(~period_of_date.duplicated())
        # For each asset and period, one of its present slots, or -1 if it has none.
        any_slot = np.maximum.reduceat(self.slots, first_rows, axis=0).T
        assets, periods = np.nonzero(any_slot >= 0)

        slots = np.full(self.slots.shape, -1)
        slots[first_rows[periods], assets] = np.arange(len(assets))
        time_level = 1 - self.entity_level
        labels = pd.MultiIndex.from_arrays(
            [
                self.labels[any_slot[assets, periods]].get_level_values(self.entity_level),
                period_of_date[first_rows][periods],
            ],
            names=[self.labels.names[self.entity_level], self.labels.names[time_level]],
        )
        return self._replace(slots=slots, labels=labels, entity_level=0)


def is_long(table: Data, entity: Key) -> bool:
    """Return whether the data name an entity for each row, by a key or by their index."""
    return entity is not None or getattr(getattr(table, "index", None), "nlevels", 1) > 1


def parse_for(text: str, table: Data, entity: Key) -> Formula:
    """Parse a formula by the rules of a long table or of wide data, whichever ``table`` is."""
    parser = parse_long if is_long(table, entity) else parse
    return parser(text, matcher_for(table))


def rolling_sample(formula: Formula, table: Data, entity: Key, time: Key) -> RollingSample:
    """Return the formula's returns and factors, from a long table or from wide data."""
    if is_long(table, entity):
        return _from_long(formula, as_table(table), entity, time)
    return _from_wide(formula, table, time)


def _from_long(formula: Formula, table: pd.DataFrame, entity: Key, time: Key) -> RollingSample:
    """Return the rolling sample of a long table. The result has a row for each of its rows."""
    rows = Rows(table, entity, time)
    layout = rows.layout
    namespace = caller_namespace()
    names = formula.left_names + formula.right_names
    variables = long_variables(table, names, formula.text, rows.match)

    by_row = Evaluation(formula, variables, namespace, pd.RangeIndex(len(rows)), layout.earlier)
    long_returns, returns_name = by_row.column(formula.left)
    if by_row.unsubtracted is not None:  # later checks see only the excess returns
        check_padded_response(by_row.unsubtracted[:, 0], returns_name, layout)
    returns = layout.widen(long_returns)
    left = {name: variables[name] for name in formula.left_names if name in variables}
    has_codes = check_variables(left)
    right = {
        name: _value_by_date(variables[name], name, rows)
        for name in formula.right_names
        if name in variables
    }
    has_codes |= check_variables(right)

    slots = np.full(returns.shape, -1)
    slots[layout.date_codes, layout.entity_codes] = np.arange(len(rows))
    labels = _long_labels(table, rows, entity, time)
    is_time_first = labels[0][0] != rows.entity[0] or labels[0][1] != rows.time[0]

    dates = layout.dates
    by_date = Evaluation(formula, right, namespace, dates, partial(earlier_rows, dates))
    design = _checked_factors(by_date, returns, layout.entities, dates, has_codes)
    entity_level = 1 if is_time_first else 0
    return RollingSample(returns, dates, layout.entities, design, slots, labels, rows, entity_level)


def _long_labels(table: pd.DataFrame, rows: Rows, entity: Key, time: Key) -> pd.MultiIndex:
    """Return the table's own index if its two levels are the keys, and otherwise (entity, time)."""

    def is_index_level(key: Key) -> bool:
        return key is None or (is_name(key) and key not in table)

    if table.index.nlevels == 2 and is_index_level(entity) and is_index_level(time):
        return table.index
    names = [rows.entity.name or "entity", rows.time.name or "time"]
    return pd.MultiIndex.from_arrays([rows.entity, rows.time], names=names)


def _value_by_date(column: Labelled, name: str, rows: Rows) -> Labelled:
    """Return a factor's one value at each date, and refuse one that differs across entities."""
    if column.ndim > 1:
        return pd.DataFrame(
            {label: _value_by_date(series, str(label), rows) for label, series in column.items()}
        )
    values = as_numbers(column, name)
    date_codes = rows.layout.date_codes
    is_known = ~np.isnan(values)
    known = slice(None) if is_known.all() else is_known  # a slice is no copy
    by_date = np.full(len(rows.layout.dates), np.nan)
    by_date[date_codes[known]] = values[known]
    differs = (by_date[date_codes] != values) & is_known
    if differs.any():
        raise ValueError(
            f"{name!r} differs across entities at {rows.time[differs.argmax()]}, so it is not a "
            "factor. A characteristic goes straight into fi.fama_macbeth, without a window."
        )
    return pd.Series(by_date, rows.layout.dates)


def _from_wide(formula: Formula, data: Data, time: Key) -> RollingSample:
    """Return the rolling sample of wide data. The result has a row for each asset and date."""
    variables = wide_variables(formula, data, time=time)
    aligned = variables.aligned
    dates = aligned.dates
    if not aligned.common.any():
        raise no_common_dates(aligned.calendars)
    earlier = partial(earlier_rows, dates)
    left = Evaluation(formula, aligned.variables, variables.namespace, dates, earlier)
    returns, assets, _ = left.assets(variables.rest)
    if left.unsubtracted is not None:  # later checks see only the excess returns
        check_padding(left.unsubtracted, assets)
    is_undated_frame = time is None and isinstance(data, pd.DataFrame) and dates.dtype.kind in "iu"
    if len(assets) == 1 and is_undated_frame:
        raise ValueError(
            "The data have one column of returns and no dates, so they may be a long table. Name "
            "its keys with entity= and time=, or the dates of a single series with time=."
        )
    has_codes = check_variables(aligned.variables)
    slots, labels = _wide_slots_and_labels(variables, assets)

    # The right side has its own evaluation, so that lags on the left do not count as the factors'.
    right = Evaluation(formula, variables.right, variables.namespace, dates, earlier)
    design = _checked_factors(right, returns, assets, dates, has_codes)
    return RollingSample(returns, dates, assets, design, slots, labels, aligned)


def _wide_slots_and_labels(
    variables: WideVariables, assets: pd.Index
) -> tuple[Array, pd.MultiIndex]:
    """Lay out the result for wide data: asset by asset, on the dates that the returns have."""
    aligned = variables.aligned
    first_name, first_variable = next(iter(variables.left.items()))
    # In "returns - rf", the dates of the series rf do not count as dates of the block of returns.
    return_variables = [
        name for name, variable in variables.left.items() if variable.ndim == first_variable.ndim
    ]
    has_returns = np.any([aligned.has(name) for name in return_variables], axis=0)

    slots = np.full((len(aligned.dates), len(assets)), -1)
    slots[has_returns] = np.arange(has_returns.sum() * len(assets)).reshape(len(assets), -1).T

    entity_name = None
    if isinstance(first_variable, pd.DataFrame):
        entity_name = first_variable.columns.name
    time_name = aligned.originals[first_name].name
    labels = pd.MultiIndex.from_product(
        [assets, aligned.labels(aligned.dates[has_returns])],
        names=[entity_name or "entity", time_name or "time"],
    )
    return slots, labels


def _checked_factors(
    evaluation: Evaluation, returns: Array, assets: pd.Index, dates: pd.Index, has_codes: bool
) -> Design:
    """Return the right side at each date, after checking it and the returns.

    ``has_codes`` says whether the variables were found to hold codes such as -99.99.
    """
    design = evaluation.design
    if evaluation.scope.uses_moments or _looks_ahead(evaluation, dates):
        raise ValueError(
            "center(), standardize(), splines and any other transform that is fitted to the data "
            "use the whole sample, which a rolling beta must not see. Leave them out, or give "
            "them fixed numbers."
        )
    refuse_infinite(returns, assets, dates)
    refuse_infinite(design.values, design.names, dates)

    has_return = ~np.isnan(returns).all(axis=1)
    lacks_factor = np.isnan(design.values).any(axis=1)
    # No window holds the last date, and the first ones only feed the lags.
    first_row = evaluation.longest_lag
    lost = np.asarray(has_return & lacks_factor)[first_row:-1]
    if lost.any():
        warn(
            f"The returns of {lost.sum()} dates, first {dates[first_row + lost.argmax()]}, "
            f"are in no window, for missing values in {listing(design.missing)}."
        )

    usable = np.flatnonzero(has_return & ~lacks_factor)
    stocks = slice(None, None, max(1, len(assets) // _STOCKS_CHECKED))
    check_values(
        returns[:, stocks][usable],
        assets[stocks],
        design.values[usable],
        design.names,
        coded=has_codes,
    )
    return design


def _looks_ahead(evaluation: Evaluation, dates: pd.Index) -> bool:
    """Return whether the factors' early values change when the later ones are cut off.

    This catches code that uses the whole sample, such as ``I(mkt - mkt.mean())``.
    """
    design = evaluation.design
    if design.info is None:
        return False  # the factors are plain columns
    full_columns = dict(zip(design.names, design.columns))
    long_part = len(dates) // _LONG_PART_DIVISOR
    short_part = len(dates) // _SHORT_PART_DIVISOR + evaluation.longest_lag + _SPARE_ROWS
    for nobs in (long_part, short_part):
        early = _on_first_dates(evaluation, dates, nobs)
        if early is None:
            continue
        for name, column in zip(early.names, early.columns):
            # Fewer levels change how a category is coded, but not what its columns span.
            if name not in full_columns or "C(" in name:
                continue
            expected = full_columns[name][:nobs]
            if not np.allclose(column, expected, rtol=ROUNDING_TOLERANCE, atol=0, equal_nan=True):
                return True
    return False


def _on_first_dates(evaluation: Evaluation, dates: pd.Index, nobs: int) -> Design | None:
    """Return the right side from only the first ``nobs`` dates; None if it needs more."""
    formula = evaluation.formula
    scope = evaluation.scope
    variables = {name: scope[name].iloc[:nobs] for name in formula.right_names if name in scope}
    first_dates = dates[:nobs]
    earlier = partial(earlier_rows, first_dates)
    try:
        return Evaluation(formula, variables, scope.namespace, first_dates, earlier).design
    except ValueError:
        return None
