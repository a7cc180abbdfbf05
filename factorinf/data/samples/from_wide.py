"""From a formula and data, or from returns and factors, to a sample."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Labelled, MissingOrAvailable, Subset, Tabular
from ...errors import check_choice
from ..dates.calendar import no_common_dates
from ..formulas.captured import Captured
from ..formulas.evaluate import Evaluation
from ..formulas.right import Design
from ..formulas.syntax import parse
from ..formulas.variables import RISKLESS, matcher_for, wide_variables, with_riskless
from ..inputs.by_date import Aligned
from ..inputs.frames import as_columns
from ..inputs.long import as_table, key_column
from ..inputs.numbers import as_numbers, flat_labels
from ..inputs.suspicious import (
    check_counters,
    check_values,
    check_variables,
    refuse_shifted,
)
from . import plain
from .missing import complete_rows, missing_by_column, refuse_infinite
from .sample import COPY_LIMIT, Sample, blocks_of

_KEEP = (
    ' missing="available" keeps each asset on its own dates, in fi.twopass and '
    "fi.factor_regression."
)
# The rows that should be complete, those that the returns lack, and the advice if some are lost.
_Wanted = tuple[np.ndarray, dict[str, np.ndarray], str]


def _after_lags(rows: np.ndarray, lags: int) -> np.ndarray:
    """Rows that only lack the history for a lag are not missing values."""
    return rows & (np.arange(len(rows)) >= rows.argmax() + lags)


@dataclass
class _Columns:
    """Returns and factors on the union of the inputs' dates, before any row is dropped."""

    aligned: Aligned
    returns: np.ndarray
    assets: pd.Index
    design: Design
    riskless: np.ndarray | None

    def usable(
        self, subset: Subset, missing: MissingOrAvailable, lags: int = 0
    ) -> tuple[np.ndarray, int]:
        """Mask of the rows to keep, and how many were lost to missing values."""
        aligned = self.aligned
        expected, absent, advice = (
            self._own_dates(lags) if missing == "available" else self._common_dates(missing, lags)
        )
        for name, rows in self.design.missing.items():
            absent[name] = absent.get(name, False) | rows
        if self.riskless is not None:
            absent[RISKLESS] = np.isnan(self.riskless)
        return complete_rows(
            absent, aligned.dates, aligned.select(subset), expected, missing, advice
        )

    def _common_dates(self, missing: MissingOrAvailable, lags: int) -> _Wanted:
        if not self.aligned.common.any():
            raise no_common_dates(self.aligned.calendars)
        expected = _after_lags(self.aligned.common, lags)
        absent = missing_by_column(self.returns, self.assets)
        in_all = len(absent) == len(self.assets)
        if in_all and missing == "drop":
            # In one wide frame, a longer factor history shows as rows without any return.
            expected &= ~np.isnan(self.returns).all(axis=1)
        gaps = list(absent.values())
        alike = not gaps or (in_all and all((own == gaps[0]).all() for own in gaps))
        return expected, absent, "" if alike else _KEEP

    def _own_dates(self, lags: int) -> _Wanted:
        listed = ~np.isnan(np.fmax.reduce(self.returns, axis=1))
        complete = ~np.isnan(self.design.values).any(axis=1)
        if not (listed & complete).any():
            raise no_common_dates(self.aligned.calendars)
        # Assets need not overlap, so only the factors' history cuts the sample short.
        expected = listed & (self.aligned.common | complete)
        return _after_lags(expected, lags), {"every asset": ~listed}, ""

    def sample(self, rows: np.ndarray, dropped: int, named: bool = True, **origin: Any) -> Sample:
        aligned, names = self.aligned, self.design.names
        dates = aligned.dates if rows.all() else aligned.dates[rows]
        # Picking rows also transposes a frame's layout, which is slow for a large one.
        is_whole = rows.all() and self.returns.size > COPY_LIMIT
        returns = np.array(self.returns) if is_whole else self.returns[rows]
        factors = self.design.values[rows]
        refuse_infinite(returns, self.assets, dates)
        refuse_infinite(factors, names, dates)
        if self.riskless is not None:
            origin["riskless"] = self.riskless[rows]
            refuse_infinite(origin["riskless"][:, None], [RISKLESS], dates)
        if aligned.may_be_shifted:
            refuse_shifted(returns, factors, names)
        check_counters(returns, self.assets)
        check_counters(factors, names)
        index, assets = aligned.labels(dates), self.assets if named else None
        return Sample(returns, factors, names, assets, dates, index, dropped, **origin)


def sample_from_formula(
    text: str,
    data: Data,
    subset: Subset = None,
    missing: MissingOrAvailable = "drop",
    entity: Key = None,
    time: Key = None,
    rf: Tabular | None = None,
    costs: bool = False,
) -> tuple[Sample, bool]:
    """The sample that a formula describes, and whether the formula keeps its intercept."""
    check_choice("missing", missing, MissingOrAvailable)
    if entity is None and time is None and rf is None:
        quick = plain.from_formula(text, data, subset, costs)
        if quick is not None:
            return quick
    matcher = matcher_for(data)
    formula = parse(text, matcher)
    if entity is None and isinstance(data, pd.DataFrame):
        # Series made from the frame stay with its rows, even if a column becomes its index.
        subset, rf = (
            own.to_numpy() if isinstance(own, pd.Series) and own.index.equals(data.index) else own
            for own in (subset, rf)
        )
    found = wide_variables(formula, data, entity, time, rf)
    if entity is not None:
        subset = _subset_of_long(subset, as_table(data), time)
    aligned = found.aligned
    sides = Evaluation(formula, aligned.variables, found.namespace, aligned.dates, found.earlier)
    returns, assets, origins = sides.assets(found.rest)
    columns = _Columns(aligned, returns, assets, sides.design, found.riskless)
    rows, dropped = columns.usable(subset, missing, sides.longest_lag)
    columns.design = sides.design_on(rows)
    coded = check_variables(aligned.variables, slice(None) if rows.all() else rows)
    history = {name: value.copy() for name, value in found.right.items()}
    captured = Captured.of(formula, found.namespace, history, matcher.found if matcher else {})
    sample = columns.sample(
        rows,
        dropped,
        formula=text,
        history=history,
        captured=captured,
        asset_blocks=blocks_of(origins),
    )
    _check(sample, coded=coded, costs=costs)
    return sample, formula.intercept


def _subset_of_long(subset: Labelled, table: pd.DataFrame, time: Key) -> Subset:
    """A mask on the rows of a long table, as a mask on its dates."""
    if np.ndim(subset) != 1 or len(subset) != len(table) or np.asarray(subset).dtype != bool:
        return subset
    flags = subset.reindex(table.index) if isinstance(subset, pd.Series) else subset
    by_date = pd.Series(np.asarray(flags), key_column(table, time, "time")).groupby(level=0)
    if (by_date.nunique() > 1).any():
        raise ValueError("subset must take or leave whole dates. To choose assets, filter data.")
    return by_date.first()


def sample_from_arrays(
    endog: Tabular,
    exog: Tabular | None,
    missing: MissingOrAvailable,
    rf: Tabular | None = None,
    costs: bool = False,
) -> Sample:
    """The sample of returns (T x N) and factors (T x K). ``costs`` says whether any are given."""
    return sample_from_tables(endog, exog, missing, ("endog", "exog"), rf, costs)


def _check(sample: Sample, **known: Any) -> None:
    check_values(sample.returns, sample.asset_names, sample.factors, sample.factor_names, **known)


def sample_from_tables(
    endog: Tabular,
    exog: Tabular | None,
    missing: MissingOrAvailable,
    roles: tuple[str, str],
    rf: Tabular | None = None,
    costs: bool = False,
) -> Sample:
    """Two tables, matched by date if they have dates. ``roles`` are their names in messages."""
    check_choice("missing", missing, MissingOrAvailable)
    sample = plain.from_frames(endog, exog, costs) if rf is None else None
    if sample is not None:
        return sample
    endog, exog = as_columns(endog, roles[0], "y1"), as_columns(exog, roles[1], "x1")
    if not endog.size:
        raise ValueError(f"{roles[0]} has no columns.")
    names = [str(name) for name in _labels(exog, "x")]
    named = isinstance(endog, pd.DataFrame)
    if not named and not isinstance(exog, pd.DataFrame) and rf is None and len(endog) == len(exog):
        sample = plain.from_arrays(endog, exog, names, costs, missing == "available")
        if sample is not None:
            return sample
    aligned, riskless = with_riskless(dict(zip(roles, (endog, exog))), rf)
    returns, factors = (as_numbers(aligned.variables[role], role) for role in roles)
    design = Design.of(len(factors), list(factors.T), names)
    columns = _Columns(aligned, returns, pd.Index(_labels(endog, "y")), design, riskless)
    rows, dropped = columns.usable(None, missing)
    labels = getattr(endog, "columns", columns.assets)
    blocks = blocks_of(labels.get_level_values(0)) if labels.nlevels > 1 else None
    sample = columns.sample(rows, dropped, named, asset_blocks=blocks)
    _check(sample, costs=costs)
    return sample


def _labels(table: pd.DataFrame | np.ndarray, letter: str) -> list[Hashable]:
    if isinstance(table, pd.DataFrame):
        return flat_labels(table.columns)
    return [f"{letter}{i + 1}" for i in range(table.shape[1])]
