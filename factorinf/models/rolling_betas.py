"""Betas from trailing windows, labelled to join into a long panel."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..aliases import Data, Frequency, Key
from ..core.stocks.rolling_regression import rolling_slopes
from ..data.dates.windows import Windows, trailing
from ..data.inputs.frames import from_polars_or_arrow
from ..data.samples.rolling_sample import RollingSample, parse_for, rolling_sample
from ..errors import check_choice, check_count, checked_options, listing, warn

#: What stands before a factor's name in its column of betas, by default.
BETA_PREFIX = "beta_"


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
    prefix: str = BETA_PREFIX,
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
        The length of the window, whether or not a stock has a return in all of it. Give a number
        of periods, or a length of the calendar such as ``"12M"`` (or D, W, Q, Y), which suits
        daily data.
    min_obs : int, optional
        The fewest returns that give a beta; by default the whole ``window``.
    entity, time : str, int or array, optional
        The keys of a long table, unless it has a two-level (entity, time) index. ``time`` alone
        names the date column of a wide one.
    freq : {"W", "M", "Q", "Y"}, optional
        Gives one row for each stock and each week, month, quarter or year, labelled by that
        period. Its betas come from the window that ends just before the period begins.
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
    if freq is not None:
        check_choice("freq", freq, Frequency)
    if not isinstance(prefix, str):
        raise ValueError(f'prefix must be text such as "beta_"; got {prefix!r}.')
    table = from_polars_or_arrow(data)
    parsed = parse_for(formula, table, entity)
    if not parsed.terms or not parsed.intercept:
        raise ValueError(
            'Rolling betas need at least one factor, and always have an intercept: "ret ~ mkt".'
        )
    inputs = rolling_sample(parsed, table, entity, time)
    if freq is not None:
        inputs = inputs.once_per_period(freq)
    slopes = trailing_betas(inputs, window, min_obs, freq)
    names = [prefix + name for name in inputs.design.names]
    was_converted = table is not data
    if was_converted and isinstance(entity, str) and isinstance(time, str):
        return _as_polars(data, inputs.labels, freq is not None, names, slopes)
    return pd.DataFrame(slopes, inputs.labels, names, copy=False)


def trailing_betas(
    inputs: RollingSample, window: int | str, min_obs: int | None, freq: Frequency | None = None
) -> np.ndarray:
    """Return the betas for each of the sample's labels, from the window before it; NaN if none."""
    if min_obs is not None:
        check_count("min_obs", min_obs)
    design = inputs.design
    windows = trailing(inputs.dates, window, freq)

    longest = _longest_window(windows, window)
    stated_min_obs = longest if min_obs is None else min_obs
    ncoefficients = len(design.names) + 1
    _check_min_obs(stated_min_obs, ncoefficients, window, longest)
    required_obs = windows.whole if min_obs is None else np.full(len(inputs.dates), min_obs)
    required_obs = np.maximum(required_obs, ncoefficients)

    slopes, singular = rolling_slopes(
        inputs.returns, design.values, windows.first, inputs.slots, required_obs
    )
    _report_missing_betas(slopes, singular, inputs, design.names, stated_min_obs)
    return slopes


def _longest_window(windows: Windows, window: int | str) -> int:
    """Return the most dates that a window holds. For a length of the calendar the number varies."""
    if isinstance(window, str):
        lengths = np.arange(len(windows.first)) - windows.first
        return int(lengths.max())
    return int(windows.whole[0])


def _check_min_obs(min_obs: int, ncoefficients: int, window: int | str, longest: int) -> None:
    if ncoefficients <= min_obs <= longest:
        return
    if longest < ncoefficients:
        raise ValueError(
            f"window={window!r} is too short for the {ncoefficients} coefficients of a regression. "
            "Use a longer one."
        )
    in_dates = f" ({longest} dates)" if isinstance(window, str) else ""
    raise ValueError(
        f"min_obs must lie between the {ncoefficients} coefficients of a regression "
        f"and window={window!r}{in_dates}; got {min_obs}."
    )


def _report_missing_betas(
    slopes: np.ndarray, singular: np.ndarray, inputs: RollingSample, names: list[str], min_obs: int
) -> None:
    """Warn of windows with collinear factors, and refuse a result with no beta at all."""
    has_no_betas = np.isnan(slopes[:, 0]).all()
    if singular.any():
        entity, time = inputs.labels[singular.argmax()]
        text = (
            f"The factors ({listing(names)}) are constant or collinear in {singular.sum()} "
            f"windows, such as the one for ({entity}, {time})."
        )
        if has_no_betas:
            raise ValueError(f"{text} No beta can be estimated; drop the factor at fault.")
        warn(f"{text} Their betas are NaN; a longer window or a larger min_obs may help.")
    elif has_no_betas:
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
    """Return the betas as a polars table, after the columns of entities and dates."""
    import polars

    frame = data.lazy().select(polars.col(key) for key in labels.names).collect()
    if by_period:  # polars has no periods, so each is dated by its first day
        entities, periods = (labels.get_level_values(level) for level in (0, 1))
        days = periods.to_timestamp().to_numpy().astype("datetime64[D]")
        entity_column = polars.Series(entities.tolist(), dtype=frame.dtypes[0])
        frame = polars.DataFrame(dict(zip(labels.names, [entity_column, days])))
    columns = [polars.Series(name, betas, nan_to_null=True) for name, betas in zip(names, slopes.T)]
    return frame.with_columns(*columns)
