"""From returns and their rolling betas to the panel of a Fama-MacBeth regression."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ...aliases import Data, Key, Missing, Subset, Tabular
from ...core.linalg import Array
from ...errors import listing
from ..dates.calendar import describe_span, merge_calendars
from ..dates.steps import earlier_rows
from ..formulas.evaluate import Evaluation
from ..formulas.syntax import Formula, parse
from ..formulas.variables import long_variables, wide_variables
from ..inputs.long import as_table
from ..inputs.lookup import caller_namespace
from ..inputs.numbers import one_column
from ..inputs.rows import Rows
from ..inputs.traded import guess_traded
from .from_long import WEIGHTS, PanelColumns, as_written, assemble, name_of_weights, parse_weights
from .missing import complete_panel_rows
from .panel import BetaPanel
from .rolling_sample import RollingSample


def panel_from_betas(
    formula: Formula,
    data: Data,
    sample: RollingSample,
    betas: Array,
    *,
    subset: Subset,
    time: Key,
    weights: Tabular | None,
    missing: Missing,
    window: int | str,
    min_obs: int | None,
) -> BetaPanel:
    """Return the panel of the returns in ``subset`` that have betas.

    ``betas`` has a row for each of the sample's labels. They come from all the data, so the first
    period of a subset has betas if the data start early enough.
    """
    is_wide = not isinstance(sample.source, Rows)
    rows = sample.source if isinstance(sample.source, Rows) else _rows_of_wide_data(sample)
    returns = sample.by_row(sample.returns)
    response = as_written(formula.left)
    has_return = ~np.isnan(returns)
    lacks_betas = np.isnan(betas[:, 0])
    selected = sample.select(subset)
    _refuse_subset_without_betas(selected, has_return & ~lacks_betas, rows, window)

    missing_by_name = {response: ~has_return, "the betas": lacks_betas}
    row_weights = None
    lacks_lag: Array | bool = False
    if weights is not None:
        if is_wide:
            row_weights = _wide_weights(weights, data, time, sample)
        else:
            row_weights, lacks_lag = _long_weights(weights, as_table(data), rows)
        missing_by_name[WEIGHTS] = np.isnan(row_weights)
    # These rows are left out without a warning. In wide data, NaN says that an asset is not there.
    is_expected_loss = has_return & (lacks_betas | lacks_lag)
    if is_wide and missing == "drop":
        is_expected_loss |= ~has_return
    usable = complete_panel_rows(rows, missing_by_name, selected, missing, is_expected_loss)
    unlagged = selected & has_return & ~lacks_betas & lacks_lag & ~usable.kept
    usable = usable._replace(no_history_count=int(unlagged.sum()))

    names = [*sample.design.names, response]
    columns = PanelColumns([*betas.T, returns], names, row_weights, name_of_weights(weights))
    panel = assemble(rows, columns, usable)
    return BetaPanel(
        **{**vars(panel), "formula": formula.text},
        window=window if isinstance(window, str) else int(window),
        min_obs=None if min_obs is None else int(min_obs),
        rows_without_betas=int((selected & has_return & lacks_betas).sum()),
        traded_factors=_traded_factors(sample, rows),
    )


def _rows_of_wide_data(sample: RollingSample) -> Rows:
    return Rows(pd.DataFrame(index=sample.labels), entity=0, time=1)


def _refuse_subset_without_betas(
    selected: Array, is_usable: Array, rows: Rows, window: int | str
) -> None:
    if (selected & is_usable).any():
        return
    if not is_usable.any():
        raise ValueError(
            f"No asset has a return after its first window={window!r}. Lower min_obs or window."
        )
    dates = rows.layout.dates[np.unique(rows.layout.date_codes[is_usable])]
    raise ValueError(
        f"subset selects none of the returns that have betas. With window={window!r}, those run "
        f"from {describe_span(dates)}."
    )


def _long_weights(weights: Tabular, table: pd.DataFrame, rows: Rows) -> tuple[Array, Array | bool]:
    """Return each row's weight, and a mask of the rows without the history for a lag in it."""
    formula = parse_weights(weights, table)
    if formula is None:
        return one_column(rows.match(weights, "weights"), "weights"), False
    variables = long_variables(table, formula.left_names, str(weights), rows.match)
    numbered = pd.RangeIndex(len(rows))
    evaluation = Evaluation(formula, variables, caller_namespace(), numbered, rows.layout.earlier)
    values, _ = evaluation.column(formula.left)
    return values, evaluation.lacks_history


def _wide_weights(weights: Tabular, data: Data, time: Key, sample: RollingSample) -> Array:
    """Return each row's weight, from a table by date and asset or an expression that gives one."""
    if isinstance(weights, str):
        formula = parse(f"I({weights}) ~ 1")
        variables = wide_variables(formula, data, time=time)
    elif isinstance(weights, pd.DataFrame):
        formula = parse("weights ~ 1")
        variables = wide_variables(formula, {"weights": weights})
    else:
        raise ValueError(
            "With wide data, weights must be a DataFrame with the dates and assets of the returns, "
            'or an expression such as "lag(me)" for one in the data; got a '
            f"{type(weights).__name__}."
        )
    dates = variables.aligned.dates
    merge_calendars({"the returns": sample.dates, "weights": dates})  # refuses another frequency
    earlier = partial(earlier_rows, dates)
    evaluation = Evaluation(
        formula, variables.aligned.variables, variables.namespace, dates, earlier
    )
    values, assets, _ = evaluation.assets(variables.rest)
    unweighted = sample.assets.difference(assets, sort=False)
    if len(unweighted):
        raise ValueError(
            f"weights are matched to the assets by name, but lack {listing(unweighted)}. Give them "
            "a column for each asset."
        )
    table = pd.DataFrame(values, dates, assets).reindex(index=sample.dates, columns=sample.assets)
    return sample.by_row(table.to_numpy(float))


def _traded_factors(sample: RollingSample, rows: Rows) -> dict[str, Array]:
    """Return the factors that look traded, each with a value for every date of the panel."""
    design = sample.design
    is_complete = ~np.isnan(design.values).any(axis=1) & ~np.isnan(sample.returns).all(axis=1)
    traded = guess_traded(sample.returns[is_complete], design.values[is_complete], design.names)
    # The panel's calendar leaves out the dates that only the factors have.
    sample_rows = np.empty(len(rows.layout.dates), dtype=int)
    sample_rows[rows.layout.date_codes] = sample.by_row(np.arange(len(sample.dates))[:, None])
    return {name: design.values[sample_rows, design.names.index(name)] for name in traded}
