"""Which stocks are used, with their characteristics and groups, and why the others are not."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...aliases import ByName
from ...core import many_stocks
from ...core.linalg import Array
from ...data.inputs.numbers import as_numbers
from ...data.inputs.traits import among, constant_by_asset
from ...data.samples.sample import Sample
from ...errors import listing


def by_stock(sample: Sample, given: ByName, option: str) -> pd.DataFrame:
    """An option's values in the order of the stocks, with NaN for those that it lacks."""
    if isinstance(given, dict) and all(map(np.isscalar, given.values())):
        given = pd.Series(given)
    if isinstance(given, pd.Series | pd.DataFrame):
        if not among(sample.assets, given.index).any():
            given = constant_by_asset(given, sample.assets, option)
        is_numbered = isinstance(given.index, pd.RangeIndex) and len(given) == sample.nassets
        if given.index.is_unique and among(sample.assets, given.index).any() and not is_numbered:
            given = given.reindex(sample.assets)
    table = pd.DataFrame(sample.by_asset(given, option))
    names = [name if isinstance(name, str) else f"z{i + 1}" for i, name in enumerate(table)]
    return table.set_axis(sample.assets, axis=0).set_axis(names, axis=1)


def characteristics_of(sample: Sample, given: ByName) -> pd.DataFrame:
    table = by_stock(sample, given, "characteristics")
    values = as_numbers(table, "characteristics").copy()
    if np.isinf(values).any():
        stocks = listing(sample.assets[np.isinf(values).any(axis=1)])
        raise ValueError(f"characteristics are infinite for {stocks}. Correct them, or use NaN.")
    return pd.DataFrame(values, table.index, table.columns)


def groups_of(sample: Sample, given: ByName) -> pd.Series:
    """Each stock's group as a number, or NaN."""
    table = by_stock(sample, given, "groups")
    if table.shape[1] != 1:
        raise ValueError(f"groups must be one label for each stock; got {table.shape[1]} columns.")
    codes = pd.factorize(table.iloc[:, 0])[0]
    return pd.Series(np.where(codes < 0, np.nan, codes), sample.assets)


def reasons(sample: Sample, faults: Array, lacking: dict[str, Array], least: int) -> pd.Series:
    """Why each stock that is left out is."""
    words = {
        many_stocks.KEPT: "",
        many_stocks.TOO_SHORT: f"fewer than {least} returns",
        many_stocks.COLLINEAR: "the factors are nearly collinear on its dates",
        many_stocks.ONE_DATE: "a beta rests on one date",
    }
    found = np.array([words[fault] for fault in range(len(words))], dtype=object)[faults]
    for what, absent in lacking.items():
        found[absent & (found == "")] = f"no {what}"
    return pd.Series(found[found != ""], sample.assets[found != ""], dtype=str, name="reason")


def counted(dropped: pd.Series) -> str:
    """The stocks left out, by reason."""
    return "; ".join(
        f"{why}: {len(own)} ({listing(own.index, 3)})" for why, own in dropped.groupby(dropped)
    )
