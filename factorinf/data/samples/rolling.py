"""Returns with gaps, by date and asset, and the factors at each date: what rolling betas need."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Labelled
from ...core.linalg import Array
from ...errors import listing, warn
from ..dates.calendar import no_common_dates
from ..dates.steps import earlier_rows
from ..dates.windows import need_dates
from ..formulas.evaluate import Evaluation
from ..formulas.right import Design
from ..formulas.syntax import Formula
from ..formulas.variables import long_variables, wide_variables
from ..inputs.lookup import caller_namespace
from ..inputs.numbers import as_numbers
from ..inputs.rows import Rows, is_name
from ..inputs.suspicious import check_values, check_variables
from .missing import refuse_infinite


class RollingSample(NamedTuple):
    """Returns by date and asset, the factors, and each cell's row in the result."""

    returns: Array
    dates: pd.Index
    design: Design
    slots: Array
    labels: pd.MultiIndex
    entity_level: int = 0

    def once_a(self, freq: str) -> RollingSample:
        """A row for each asset and month, say, in which it has any, at that month's first date."""
        need_dates(self.dates, f"freq={freq!r}", freq)
        periods = self.dates.asfreq(freq, "start")
        starts = np.flatnonzero(~periods.duplicated())
        some = np.maximum.reduceat(self.slots, starts, axis=0).T
        assets, months = np.nonzero(some >= 0)
        slots = np.full(self.slots.shape, -1)
        slots[starts[months], assets] = np.arange(len(assets))
        place = self.entity_level
        keys = [self.labels[some[assets, months]].get_level_values(place), periods[starts][months]]
        names = [self.labels.names[place], self.labels.names[1 - place]]
        return self._replace(
            slots=slots, labels=pd.MultiIndex.from_arrays(keys, names=names), entity_level=0
        )


def from_long(formula: Formula, table: pd.DataFrame, entity: Key, time: Key) -> RollingSample:
    rows = Rows(table, entity, time)
    keys, namespace = rows.layout, caller_namespace()
    names = formula.left_names + formula.right_names
    variables = long_variables(table, names, formula.text, rows.match)
    by_row = Evaluation(formula, variables, namespace, pd.RangeIndex(len(rows)), keys.earlier)
    returns = keys.widen(by_row.column(formula.left)[0])
    coded = check_variables({n: variables[n] for n in formula.left_names if n in variables})
    factors = {n: _by_date(variables[n], n, rows) for n in formula.right_names if n in variables}
    coded |= check_variables(factors)
    slots = np.full(returns.shape, -1)
    slots[keys.date_codes, keys.entity_codes] = np.arange(len(rows))
    labels = table.index
    levels = [key is None or (is_name(key) and key not in table) for key in (entity, time)]
    if labels.nlevels != 2 or not all(levels):
        keyed = [rows.entity.name or "entity", rows.time.name or "time"]
        labels = pd.MultiIndex.from_arrays([rows.entity, rows.time], names=keyed)
    by_date = Evaluation(formula, factors, namespace, keys.dates, partial(earlier_rows, keys.dates))
    design = _factors(by_date, returns, keys.entities, keys.dates, coded)
    return RollingSample(
        returns,
        keys.dates,
        design,
        slots,
        labels,
        int(labels[0][0] != rows.entity[0] or labels[0][1] != rows.time[0]),
    )


def _by_date(column: Labelled, name: str, rows: Rows) -> Labelled:
    """A factor's one value at each date."""
    if column.ndim > 1:
        return pd.DataFrame({key: _by_date(one, str(key), rows) for key, one in column.items()})
    values, codes = as_numbers(column, name), rows.layout.date_codes
    known = ~np.isnan(values)
    take = slice(None) if known.all() else known
    series = np.full(len(rows.layout.dates), np.nan)
    series[codes[take]] = values[take]
    differs = (series[codes] != values) & known
    if differs.any():
        raise ValueError(
            f"{name!r} differs across entities at {rows.time[differs.argmax()]}, so it is not a "
            "factor. A characteristic goes straight into fi.fama_macbeth."
        )
    return pd.Series(series, rows.layout.dates)


def from_wide(formula: Formula, data: Data, time: Key) -> RollingSample:
    found = wide_variables(formula, data, time=time)
    aligned, assets, dates = found.aligned, found.assets, found.aligned.dates
    if not aligned.common.any():
        raise no_common_dates(aligned.calendars)
    earlier = partial(earlier_rows, dates)
    returns, names, _ = Evaluation(
        formula, aligned.variables, found.namespace, dates, earlier
    ).assets(found.rest)
    if (
        len(names) == 1
        and time is None
        and isinstance(data, pd.DataFrame)
        and dates.dtype.kind in "iu"
    ):
        raise ValueError(
            "The data have one column of returns and no dates, so they may be a long table. Name "
            "its keys with entity= and time=, or the dates of a single series with time=."
        )
    coded = check_variables(aligned.variables)
    first = next(iter(assets))
    own = np.any([aligned.has(n) for n, v in assets.items() if v.ndim == assets[first].ndim], 0)
    slots = np.full(returns.shape, -1)
    slots[own] = np.arange(own.sum() * len(names)).reshape(len(names), -1).T
    entity = getattr(getattr(assets[first], "columns", None), "name", None) or "entity"
    keyed = [entity, aligned.originals[first].name or "time"]
    labels = pd.MultiIndex.from_product([names, aligned.labels(dates[own])], names=keyed)
    # A scope of its own, so that lags on the left side do not count as the factors'.
    right = Evaluation(formula, found.right, found.namespace, dates, earlier)
    return RollingSample(
        returns, dates, _factors(right, returns, names, dates, coded), slots, labels
    )


def _factors(
    sides: Evaluation, returns: Array, assets: pd.Index, dates: pd.Index, coded: bool
) -> Design:
    """The right side at each date, checked against the returns."""
    design = sides.design
    if sides.scope.uses_moments or _looks_ahead(sides, dates):
        raise ValueError(
            "center(), standardize(), splines and any other transform that is fitted to the data "
            "use the whole sample, which a rolling beta must not see. Leave them out, or give "
            "them fixed numbers."
        )
    refuse_infinite(returns, assets, dates)
    refuse_infinite(design.values, design.names, dates)
    present, lacking = ~np.isnan(returns), np.isnan(design.values).any(axis=1)
    # No window holds the last date, and the first ones only feed the lags.
    lost = np.asarray(lacking & present.any(axis=1))[sides.longest_lag : -1]
    if lost.any():
        warn(
            f"The returns of {lost.sum()} dates, first {dates[sides.longest_lag + lost.argmax()]}, "
            f"are in no window, for missing values in {listing(design.missing)}."
        )
    usable = np.flatnonzero(present.any(axis=1) & ~lacking)
    # A sample of the stocks is enough, and a table of them all would double the memory.
    some = slice(None, None, max(1, len(assets) // 200))
    check_values(
        returns[:, some][usable], assets[some], design.values[usable], design.names, coded=coded
    )
    return design


def _looks_ahead(sides: Evaluation, dates: pd.Index) -> bool:
    """Whether the factors' early values change when the later ones are cut off."""
    design = sides.design
    if design.info is None:
        return False
    whole = dict(zip(design.names, design.columns))
    data = {name: sides.scope[name] for name in sides.formula.right_names if name in sides.scope}
    for count in (len(dates) // 2, len(dates) // 8 + sides.longest_lag + 2):
        early = {name: value.iloc[:count] for name, value in data.items()}
        earlier = partial(earlier_rows, dates[:count])
        try:
            part = Evaluation(
                sides.formula, early, sides.scope.namespace, dates[:count], earlier
            ).design
        except ValueError:
            continue  # too few rows for this formula
        for name, column in zip(part.names, part.columns):
            # Fewer levels change how a category is coded, but not what its columns span.
            if (
                name in whole
                and "C(" not in name
                and not np.allclose(column, whole[name][:count], rtol=1e-9, atol=0, equal_nan=True)
            ):
                return True
    return False
