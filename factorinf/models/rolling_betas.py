"""Betas from trailing windows, labelled to join into a long panel."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..aliases import Data, Frequency, Key
from ..core.stocks.rolling_regression import rolling_slopes
from ..data.dates.windows import trailing
from ..data.formulas.syntax import parse, parse_long
from ..data.formulas.variables import matcher_for
from ..data.inputs.frames import from_polars_or_arrow
from ..data.inputs.long import as_table
from ..data.samples.rolling_sample import RollingSample, from_long, from_wide
from ..errors import check_choice, check_count, checked_options, listing, warn


@checked_options
def rolling_betas(
    formula: str,
    data: Data,
    window: int | str,
    min_obs: int | None = None,
    *,
    entity: Key = None,
    time: Key = None,
    freq: Frequency | None = None,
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
    window : int or str
        The length of the window, whether or not a stock has all of it: a number of periods, or a
        length of the calendar such as ``"12M"`` (or D, W, Q, Y), as for daily data.
    min_obs : int, optional
        The fewest returns that give a beta; by default the whole ``window``.
    entity, time : str, int or array, optional
        The keys of a long table, unless it has a two-level (entity, time) index. ``time`` alone
        names the date column of a wide one.
    freq : {"W", "M", "Q", "Y"}, optional
        Give one row for each stock and month, say, labelled by that period, from the window that
        ends before it begins.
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
    if min_obs is not None:
        check_count("min_obs", min_obs)
    if freq is not None:
        check_choice("freq", freq, Frequency)
    if not isinstance(prefix, str):
        raise ValueError(f'prefix must be text such as "beta_"; got {prefix!r}.')
    table = from_polars_or_arrow(data)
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
    inputs = inputs if freq is None else inputs.once_per_period(freq)
    windows = trailing(inputs.dates, window, freq)
    is_count = not isinstance(window, str)
    longest = int(
        windows.whole[0] if is_count else (np.arange(len(windows.first)) - windows.first).max()
    )
    if not len(design.names) < (min_obs or longest) <= longest:
        raise ValueError(
            f"min_obs must lie between the {len(design.names) + 1} coefficients of a regression "
            f"and window={window!r}{f' ({longest} dates)' * (not is_count)}; got "
            f"{min_obs or longest}."
        )
    least = windows.whole if min_obs is None else np.full(len(inputs.dates), min_obs)
    least = np.maximum(least, len(design.names) + 1)
    slopes, singular = rolling_slopes(
        inputs.returns, design.values, windows.first, inputs.slots, least
    )
    _report(slopes, singular, inputs, design.names, min_obs or longest)
    names = [prefix + name for name in design.names]
    if table is not data and isinstance(entity, str) and isinstance(time, str):
        return _as_polars(data, inputs.labels, freq is not None, names, slopes)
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


def _as_polars(
    data: Any,  # noqa: ANN401
    labels: pd.MultiIndex,
    by_period: bool,
    names: list[str],
    slopes: np.ndarray,
) -> Any:  # noqa: ANN401
    import polars

    frame = data.lazy().select(polars.col(key) for key in labels.names).collect()
    if by_period:  # polars has no periods, so each is dated by its first day
        entities, periods = (labels.get_level_values(level) for level in (0, 1))
        days = periods.to_timestamp().to_numpy().astype("datetime64[D]")
        keys = polars.Series(entities.tolist(), dtype=frame.dtypes[0]), days
        frame = polars.DataFrame(dict(zip(labels.names, keys)))
    columns = (polars.Series(n, values, nan_to_null=True) for n, values in zip(names, slopes.T))
    return frame.with_columns(*columns)
