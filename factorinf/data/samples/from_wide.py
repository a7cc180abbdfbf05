"""From a formula and data, or from returns and factors, to a sample.

Each entry point first offers its input to ``short_cut``. The general route, which is
here, puts all the inputs on the union of their dates, chooses the usable rows, and checks them.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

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
from ..inputs.rows import with_index_keys
from ..inputs.suspicious import check_counters, check_values, check_variables, refuse_shifted
from . import short_cut
from .missing import complete_rows, missing_by_column, refuse_infinite
from .sample import COPY_LIMIT, Sample, blocks_of

_TRY_AVAILABLE = (
    ' missing="available" keeps each asset on its own dates, in fi.twopass and '
    "fi.factor_regression."
)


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
    """Return the sample that a formula describes, and whether the formula keeps its intercept.

    ``costs`` says whether the model has any; gross and excess returns may then stand together.
    """
    check_choice("missing", missing, MissingOrAvailable)
    data, entity, time = with_index_keys(data, entity, time)
    if entity is None and time is None and rf is None:
        sample_and_intercept = short_cut.from_formula(text, data, subset, costs)
        if sample_and_intercept is not None:
            return sample_and_intercept

    matcher = matcher_for(data)
    formula = parse(text, matcher)
    if entity is None and isinstance(data, pd.DataFrame):
        subset = _tied_to_rows(subset, data)
        rf = _tied_to_rows(rf, data)
    variables = wide_variables(formula, data, entity, time, rf)
    if entity is not None:
        subset = _subset_by_date(subset, as_table(data), time)

    aligned = variables.aligned
    evaluation = Evaluation(
        formula, aligned.variables, variables.namespace, aligned.dates, variables.earlier
    )
    assets = evaluation.assets(variables.rest)
    columns = _Columns(aligned, assets.returns, assets.names, evaluation.design, variables.riskless)
    rows, dropped = columns.usable_rows(subset, missing, evaluation.longest_lag)
    # Only now can center() and C() take their means and levels from the sample alone.
    columns.design = evaluation.design_on(rows)
    has_codes = check_variables(aligned.variables, slice(None) if rows.all() else rows)

    history = {name: value.copy() for name, value in variables.right.items()}
    sample = columns.sample(
        rows,
        dropped,
        formula=text,
        history=history,
        captured=Captured.of(formula, variables.namespace, history, matcher),
        asset_blocks=blocks_of(assets.origins),
    )
    unsubtracted = evaluation.unsubtracted
    if unsubtracted is not None and not rows.all():
        unsubtracted = unsubtracted[rows]
    _warn_of_odd_values(sample, costs, has_codes, unsubtracted)
    return sample, formula.intercept


def _tied_to_rows(option: Subset | Tabular, data: pd.DataFrame) -> Labelled:
    """Return a series that has the frame's index as an array, and any other option as it is.

    The array stays with the frame's rows even if a column of dates becomes the frame's index.
    """
    if isinstance(option, pd.Series) and option.index.equals(data.index):
        return option.to_numpy()
    return option


def _subset_by_date(subset: Labelled, table: pd.DataFrame, time: Key) -> Subset:
    """Return a mask of a long table's rows as a mask of its dates; any other subset as it is."""
    if np.ndim(subset) != 1 or len(subset) != len(table) or np.asarray(subset).dtype != bool:
        return subset
    mask = subset.reindex(table.index) if isinstance(subset, pd.Series) else subset
    by_date = pd.Series(np.asarray(mask), key_column(table, time, "time")).groupby(level=0)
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
    """Return the sample of a model's ``endog`` (T x N returns) and ``exog`` (T x K factors)."""
    return sample_from_tables(endog, exog, missing, ("endog", "exog"), rf, costs)


def sample_from_tables(
    endog: Tabular,
    exog: Tabular | None,
    missing: MissingOrAvailable,
    roles: tuple[str, str],
    rf: Tabular | None = None,
    costs: bool = False,
) -> Sample:
    """Return the sample of returns and factors, which are matched by date if they have dates.

    ``roles`` are the names of the two in messages.
    """
    check_choice("missing", missing, MissingOrAvailable)
    if rf is None:
        sample = short_cut.from_frames(endog, exog, costs)
        if sample is not None:
            return sample

    returns_role, factors_role = roles
    endog = as_columns(endog, returns_role, "y1")
    exog = as_columns(exog, factors_role, "x1")
    if not endog.size:
        raise ValueError(f"{returns_role} has no columns.")
    factor_names = [str(name) for name in _column_labels(exog, prefix="x")]
    has_asset_names = isinstance(endog, pd.DataFrame)
    are_arrays = not has_asset_names and not isinstance(exog, pd.DataFrame)
    if are_arrays and rf is None and len(endog) == len(exog):
        allow_gaps = missing == "available"
        sample = short_cut.from_arrays(endog, exog, factor_names, costs, allow_gaps)
        if sample is not None:
            return sample

    aligned, riskless = with_riskless({returns_role: endog, factors_role: exog}, rf)
    returns = as_numbers(aligned.variables[returns_role], returns_role)
    factors = as_numbers(aligned.variables[factors_role], factors_role)
    design = Design.of(len(factors), list(factors.T), factor_names)
    assets = pd.Index(_column_labels(endog, prefix="y"))
    columns = _Columns(aligned, returns, assets, design, riskless)
    rows, dropped = columns.usable_rows(None, missing)
    sample = columns.sample(rows, dropped, has_asset_names, asset_blocks=_column_blocks(endog))
    _warn_of_odd_values(sample, costs)
    return sample


def _column_labels(table: pd.DataFrame | np.ndarray, prefix: str) -> list[Hashable]:
    if isinstance(table, pd.DataFrame):
        return flat_labels(table.columns)
    return [f"{prefix}{i + 1}" for i in range(table.shape[1])]


def _column_blocks(table: pd.DataFrame | np.ndarray) -> list[str] | None:
    """Return each column's block, if the outer level of a frame's columns names several."""
    if isinstance(table, pd.DataFrame) and table.columns.nlevels > 1:
        return blocks_of(table.columns.get_level_values(0))
    return None


def _warn_of_odd_values(
    sample: Sample,
    costs: bool,
    has_codes: bool | None = None,
    unsubtracted: np.ndarray | None = None,
) -> None:
    """``has_codes`` says whether codes such as -99.99 were found, if anything has looked yet."""
    check_values(
        sample.returns,
        sample.asset_names,
        sample.factors,
        sample.factor_names,
        coded=has_codes,
        costs=costs,
        unsubtracted=unsubtracted,
    )


class _Coverage(NamedTuple):
    """Which rows the returns should have, and which they lack, under one rule for ``missing``."""

    expected: np.ndarray  # a mask of the rows that should be complete
    missing_by_name: dict[str, np.ndarray]
    advice: str  # ends each message about lost rows


@dataclass
class _Columns:
    """Returns and factors on the union of the inputs' dates, before any row is dropped."""

    aligned: Aligned
    returns: np.ndarray
    assets: pd.Index
    design: Design
    riskless: np.ndarray | None

    def usable_rows(
        self, subset: Subset, missing: MissingOrAvailable, longest_lag: int = 0
    ) -> tuple[np.ndarray, int]:
        """Return a mask of the rows to keep, and how many were lost to missing values."""
        if missing == "available":
            coverage = self._coverage_of_any_asset(longest_lag)
        else:
            coverage = self._coverage_of_all_assets(missing, longest_lag)
        missing_by_name = dict(coverage.missing_by_name)
        for name, mask in self.design.missing.items():
            missing_by_name[name] = missing_by_name.get(name, False) | mask
        if self.riskless is not None:
            missing_by_name[RISKLESS] = np.isnan(self.riskless)
        return complete_rows(
            missing_by_name,
            self.aligned.dates,
            selected=self.aligned.select(subset),
            expected=coverage.expected,
            missing=missing,
            advice=coverage.advice,
        )

    def _coverage_of_all_assets(self, missing: MissingOrAvailable, longest_lag: int) -> _Coverage:
        """Return the coverage if a row needs the return of every asset."""
        if not self.aligned.common.any():
            raise no_common_dates(self.aligned.calendars)
        expected = _after_lags(self.aligned.common, longest_lag)
        missing_by_asset = missing_by_column(self.returns, self.assets)
        every_asset_has_gaps = len(missing_by_asset) == len(self.assets)
        if every_asset_has_gaps and missing == "drop":
            # In one wide frame, a longer factor history shows as rows without any return.
            expected &= ~np.isnan(self.returns).all(axis=1)

        # Keeping each asset on its own dates helps only if the assets differ in their gaps.
        gaps = list(missing_by_asset.values())
        if not gaps or (every_asset_has_gaps and all((gap == gaps[0]).all() for gap in gaps)):
            return _Coverage(expected, missing_by_asset, advice="")
        return _Coverage(expected, missing_by_asset, advice=_TRY_AVAILABLE)

    def _coverage_of_any_asset(self, longest_lag: int) -> _Coverage:
        """Return the coverage if a row needs only one return, as for ``missing="available"``."""
        # fmax skips NaN, so it gives NaN only for a row without any return.
        has_return = ~np.isnan(np.fmax.reduce(self.returns, axis=1))
        has_factors = ~np.isnan(self.design.values).any(axis=1)
        if not (has_return & has_factors).any():
            raise no_common_dates(self.aligned.calendars)
        # Assets need not overlap, so only the factors' history cuts the sample short.
        expected = has_return & (self.aligned.common | has_factors)
        missing_by_name = {"every asset": ~has_return}
        return _Coverage(_after_lags(expected, longest_lag), missing_by_name, advice="")

    def sample(
        self, rows: np.ndarray, dropped: int, has_asset_names: bool = True, **fields: Any
    ) -> Sample:
        """Check the values in a mask of rows, and return their sample with any further fields."""
        keeps_all = rows.all()
        dates = self.aligned.dates if keeps_all else self.aligned.dates[rows]
        if keeps_all and self.returns.size > COPY_LIMIT:
            # Picking rows would also transpose a frame's layout, which is slow for a large one.
            returns = np.array(self.returns)
        else:
            returns = self.returns[rows]
        factors = self.design.values[rows]
        factor_names = self.design.names
        riskless = None if self.riskless is None else self.riskless[rows]

        refuse_infinite(returns, self.assets, dates)
        refuse_infinite(factors, factor_names, dates)
        if riskless is not None:
            refuse_infinite(riskless[:, None], [RISKLESS], dates)
        if self.aligned.may_be_shifted:
            refuse_shifted(returns, factors, factor_names)
        check_counters(returns, self.assets)
        check_counters(factors, factor_names)
        return Sample(
            returns=returns,
            factors=factors,
            factor_names=factor_names,
            asset_names=self.assets if has_asset_names else None,
            dates=dates,
            index=self.aligned.labels(dates),
            dropped=dropped,
            riskless=riskless,
            **fields,
        )


def _after_lags(rows: np.ndarray, longest_lag: int) -> np.ndarray:
    """Return a mask without its first rows, which only lack history for a lag and miss no value."""
    return rows & (np.arange(len(rows)) >= rows.argmax() + longest_lag)
