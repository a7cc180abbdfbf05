"""Betas from trailing windows, labelled to join into a long panel."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...aliases import Data, Key
from ...core.rolling import rolling_slopes
from ...data.dates.steps import calendar_ticks
from ...data.formulas.syntax import parse, parse_long
from ...data.formulas.variables import matcher_for
from ...data.inputs.frames import from_polars
from ...data.inputs.long import as_table
from ...data.samples.rolling import RollingSample, from_long, from_wide
from ...errors import check_count, checked_options, listing, warn


@checked_options
def rolling_betas(
    formula: str,
    data: Data,
    window: int,
    min_obs: int | None = None,
    *,
    entity: Key = None,
    time: Key = None,
    prefix: str = "beta_",
) -> pd.DataFrame:
    """Estimate each stock's betas for period t from periods t - ``window`` to t - 1.

    Each window is a least-squares regression on a constant and the factors, over those of its
    periods in which the stock has a return.

    Parameters
    ----------
    formula : str
        Returns on the left and factors on the right, such as ``"ret - rf ~ mkt + smb"``.
    data : DataFrame or mapping
        A long table (pandas or polars) with the factors among its columns, or wide data with the
        returns as columns or blocks.
    window : int
        The length of the window in periods of the calendar, whether or not a stock has them all.
    min_obs : int, optional
        The fewest returns that give a beta; by default the whole ``window``.
    entity, time : str, int or array, optional
        The keys of a long table, unless it has a two-level (entity, time) index. ``time`` alone
        names the date column of a wide one.
    prefix : str
        Put before each factor's name to name its column.

    Returns
    -------
    DataFrame
        A column for each factor, such as ``beta_mkt``, indexed by the data's own entity and time
        labels. It has a row for each row of a long table, or each asset and date of wide data.
        A beta is NaN without ``min_obs`` returns or, with a warning, where the factors are
        collinear. A long polars table gives a polars table, with the keys as columns.
    """
    window = check_count("window", window, 2)
    min_obs = window if min_obs is None else check_count("min_obs", min_obs)
    if not isinstance(prefix, str):
        raise ValueError(f'prefix must be text such as "beta_"; got {prefix!r}.')
    table = from_polars(data)
    long = entity is not None or getattr(getattr(table, "index", None), "nlevels", 1) > 1
    parsed = (parse_long if long else parse)(formula, matcher_for(table))
    if not parsed.terms or not parsed.intercept:
        raise ValueError(
            'Rolling betas need at least one factor, and always have an intercept: "ret ~ mkt".'
        )
    inputs = (
        from_long(parsed, as_table(table), entity, time) if long else from_wide(parsed, table, time)
    )
    design = inputs.design
    if not len(design.names) < min_obs <= window:
        raise ValueError(
            f"min_obs must lie between the {len(design.names) + 1} coefficients of a regression "
            f"and window={window}; got {min_obs}."
        )
    ticks = calendar_ticks(inputs.dates)
    slopes, singular = rolling_slopes(
        inputs.returns, design.values, ticks, inputs.slots, window, min_obs
    )
    _report(slopes, singular, inputs, design.names, min_obs)
    names = [prefix + name for name in design.names]
    if table is not data and isinstance(entity, str) and isinstance(time, str):
        return _as_polars(data, inputs.labels.names, names, slopes)
    return pd.DataFrame(slopes, inputs.labels, names, copy=False)


def _report(
    slopes: np.ndarray, singular: np.ndarray, inputs: RollingSample, names: list[str], min_obs: int
) -> None:
    empty = np.isnan(slopes[:, 0]).all()
    if singular.any():
        entity, time = inputs.labels[singular.argmax()]
        text = (
            f"The factors ({listing(names)}) are constant or collinear in {singular.sum()} "
            f"windows, such as the one for ({entity}, {time})."
        )
        if empty:
            raise ValueError(f"{text} No beta can be estimated; drop the factor at fault.")
        warn(f"{text} Their betas are NaN; a longer window or a larger min_obs may help.")
    elif empty:
        raise ValueError(
            f"No stock has min_obs={min_obs} returns in any window, which is counted by the "
            f"calendar ({len(inputs.dates)} dates, {inputs.dates[0]} to {inputs.dates[-1]}). "
            "Lower min_obs or window."
        )


def _as_polars(data: Any, keys: list[str], names: list[str], slopes: np.ndarray) -> Any:  # noqa: ANN401
    import polars

    frame = data.lazy().select(polars.col(key) for key in keys).collect()
    columns = (polars.Series(n, values, nan_to_null=True) for n, values in zip(names, slopes.T))
    return frame.with_columns(*columns)
