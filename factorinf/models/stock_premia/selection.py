"""Which stocks are used, with their characteristics and groups, and why the others are not."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...aliases import ByName
from ...core.linalg import Array
from ...core.stocks import corrected_premia
from ...data.inputs.characteristics import among, constant_by_asset
from ...data.inputs.numbers import as_numbers
from ...data.samples.sample import Sample
from ...errors import listing

_EXAMPLES_PER_REASON = 3  # of the stocks left out, so that the note stays short


def _by_stock(sample: Sample, values: ByName, option: str) -> pd.DataFrame:
    """Return an option's values in the order of the stocks, with NaN for those that it lacks."""
    if isinstance(values, dict) and all(map(np.isscalar, values.values())):
        values = pd.Series(values)
    if isinstance(values, pd.Series | pd.DataFrame):
        if not among(sample.assets, values.index).any():
            values = constant_by_asset(values, sample.assets, option)
        is_numbered = isinstance(values.index, pd.RangeIndex) and len(values) == sample.nassets
        if values.index.is_unique and among(sample.assets, values.index).any() and not is_numbered:
            values = values.reindex(sample.assets)
    table = pd.DataFrame(sample.by_asset(values, option))
    names = [name if isinstance(name, str) else f"z{i + 1}" for i, name in enumerate(table)]
    return table.set_axis(sample.assets, axis=0).set_axis(names, axis=1)


def characteristics_of(sample: Sample, characteristics: ByName) -> pd.DataFrame:
    """Return each stock's characteristics as finite numbers, or NaN."""
    table = _by_stock(sample, characteristics, "characteristics")
    values = as_numbers(table, "characteristics").copy()
    if np.isinf(values).any():
        stocks = listing(sample.assets[np.isinf(values).any(axis=1)])
        raise ValueError(f"characteristics are infinite for {stocks}. Correct them, or use NaN.")
    return pd.DataFrame(values, table.index, table.columns)


def groups_of(sample: Sample, groups: ByName) -> pd.Series:
    """Return each stock's group as a number, or NaN."""
    table = _by_stock(sample, groups, "groups")
    if table.shape[1] != 1:
        raise ValueError(f"groups must be one label for each stock; got {table.shape[1]} columns.")
    codes = pd.factorize(table.iloc[:, 0])[0]
    return pd.Series(np.where(codes < 0, np.nan, codes), sample.assets)


def stocks_lacking(
    characteristics: pd.DataFrame | None, groups: pd.Series | None
) -> dict[str, Array]:
    """Return a mask of the stocks that lack a value, for each of these options that is in use."""
    lacking = {}
    if characteristics is not None:
        lacking["characteristics"] = characteristics.isna().any(axis=1).to_numpy()
    if groups is not None:
        lacking["group"] = groups.isna().to_numpy()
    return lacking


def reasons_left_out(
    sample: Sample, faults: Array, lacking: dict[str, Array], min_obs: int
) -> pd.Series:
    """Return the stocks that are left out, each with the first reason that applies."""
    reasons = np.full(sample.nassets, "", dtype=object)
    reasons[faults == corrected_premia.TOO_SHORT] = f"fewer than {min_obs} returns"
    reasons[faults == corrected_premia.COLLINEAR] = "the factors are nearly collinear on its dates"
    reasons[faults == corrected_premia.ONE_DATE] = "a beta rests on one date"
    for option, lacks_it in lacking.items():
        reasons[lacks_it & (reasons == "")] = f"no {option}"
    is_left_out = reasons != ""
    return pd.Series(reasons[is_left_out], sample.assets[is_left_out], dtype=str, name="reason")


def describe_left_out(dropped: pd.Series) -> str:
    """Return each reason for leaving stocks out, with their number and a few of their names."""
    return "; ".join(
        f"{reason}: {len(stocks)} ({listing(stocks.index, _EXAMPLES_PER_REASON)})"
        for reason, stocks in dropped.groupby(dropped)
    )
