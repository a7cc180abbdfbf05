"""Built-in data, from the copies that linearmodels and statsmodels ship, and French's library."""

from __future__ import annotations

import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import overload

import numpy as np
import pandas as pd

from .data.files.french.download import cached_file, downloaded
from .data.files.french.reader import read_french
from .data.inputs.join import align
from .errors import check_flag, checked_options

__all__ = ["fetch_french", "load_french", "load_quarterly"]

_FACTORS = {"MktRF": "mkt", "SMB": "smb", "HML": "hml", "Mom": "mom", "RF": "rf"}


@cache
def _monthly() -> pd.DataFrame:
    spec = find_spec("linearmodels")
    path = Path(str(spec and spec.origin)).parent / "datasets" / "french" / "french.csv.bz2"
    # Reading the file directly saves the seconds that importing linearmodels takes.
    if path.exists():
        table = pd.read_csv(path)
    else:
        from linearmodels.datasets import french

        table = french.load()
    dates = pd.DatetimeIndex(table["dates"], name="date").to_period("M")
    return table.drop(columns="dates").set_axis(dates).rename(columns=_FACTORS)


def _arranged(table: pd.DataFrame, excess: bool, *others: pd.DataFrame) -> pd.DataFrame:
    factors = list(_FACTORS.values())
    returns = table.drop(columns=factors)
    if check_flag("excess", excess):
        returns = returns.sub(table["rf"], axis=0)
    value, momentum = (returns.filter(regex=rf"^S\d{letter}\d$") for letter in "VM")
    industries = returns.drop(columns=[*value, *momentum])
    blocks = {"industries": industries, "size_value": value, "size_momentum": momentum}
    return align(table[factors], *others, freq=None, returns=returns, **blocks)


def load_french(excess: bool = True) -> pd.DataFrame:
    """Monthly US factors and portfolio returns from Kenneth French's library, 1949 to 2017.

    Parameters
    ----------
    excess : bool
        Whether the portfolios' returns are net of ``rf``. ``mkt`` is an excess return either way.

    Returns
    -------
    DataFrame
        In decimals, on a PeriodIndex. The factors are ``mkt``, ``smb``, ``hml``, ``mom`` and
        ``rf``. The blocks are ``industries`` (12), ``size_value`` (9), ``size_momentum`` (9) and
        ``returns`` (all 30).
    """
    return _arranged(_monthly(), excess)


def load_quarterly(excess: bool = True) -> pd.DataFrame:
    """The French data compounded to quarters, with non-traded factors, 1959Q2 to 2009Q3.

    The market and the portfolios are compounded as raw returns, and the compounded ``rf`` is then
    subtracted. ``smb``, ``hml`` and ``mom`` are compounded as they stand.

    Parameters
    ----------
    excess : bool
        Whether the portfolios' returns are net of ``rf``.

    Returns
    -------
    DataFrame
        The columns of :func:`load_french`, and from statsmodels' US macroeconomic data, all in
        decimals: the log growth per head of real consumption (``cg``), GDP (``gdpg``), investment
        (``invg``) and disposable income (``incg``); log inflation over the quarter (``infl``); the
        change in the unemployment rate (``dunemp``); and the annual T-bill yield (``tbill``).
    """
    from statsmodels.datasets import macrodata

    monthly = _monthly()
    table = align(monthly.assign(mkt=monthly["mkt"] + monthly["rf"]), freq="Q")
    table = table.assign(mkt=table["mkt"] - table["rf"])
    levels = macrodata.load_pandas().data
    start = f"{levels['year'].iloc[0]:.0f}Q{levels['quarter'].iloc[0]:.0f}"
    levels = levels.set_axis(pd.period_range(start, periods=len(levels), freq="Q", name="date"))
    real = {"realcons": "cg", "realgdp": "gdpg", "realinv": "invg", "realdpi": "incg"}
    per_head = levels[list(real)].div(levels["pop"], axis=0).rename(columns=real)
    macro = np.log(per_head.assign(infl=levels["cpi"])).diff()
    macro = macro.assign(dunemp=levels["unemp"].diff() / 100, tbill=levels["tbilrate"] / 100)
    return _arranged(table, excess, macro.iloc[1:])


@overload
def fetch_french(
    name: str,
    table: int | str = 0,
    cache: str | os.PathLike[str] | None = None,
    refresh: bool = False,
    base_url: str | None = None,
) -> pd.DataFrame: ...
@overload
def fetch_french(
    name: str,
    table: None,
    cache: str | os.PathLike[str] | None = None,
    refresh: bool = False,
    base_url: str | None = None,
) -> dict[str, pd.DataFrame]: ...
@checked_options
def fetch_french(
    name: str,
    table: int | str | None = 0,
    cache: str | os.PathLike[str] | None = None,
    refresh: bool = False,
    base_url: str | None = None,
) -> pd.DataFrame | dict[str, pd.DataFrame]:
    """Download a file of Kenneth French's library once, and read it as :func:`read_french` does.

    This is the only function that uses the network. The library revises its history, so the cached
    copy is used until you ask for a new one.

    Parameters
    ----------
    name : str
        The file's name without ``_CSV.zip``, such as ``"25_Portfolios_5x5"``.
    table : int, str or None
        As in :func:`read_french`.
    cache : str or path-like, optional
        The folder for downloads. By default ``FACTORINF_CACHE`` if that environment variable is
        set, and otherwise ``factorinf`` in the user's cache folder.
    refresh : bool
        Download the file again. If that fails, the cached copy is used, with a warning.
    base_url : str, optional
        The address of a mirror's folder of zips. By default ``FACTORINF_FRENCH_URL``, if set.

    Returns
    -------
    DataFrame or dict of DataFrame
        ``attrs`` also has ``"downloaded"``, a date, and ``"vintage"``: the month of the database
        that the file names or, if it names none, of its last row.

    Raises
    ------
    OSError
        If the file is not in the cache and cannot be downloaded. It is a ValueError too.
    """
    path, stated = cached_file(name, cache, check_flag("refresh", refresh), base_url)
    found = read_french(path, table)
    for frame in found.values() if isinstance(found, dict) else [found]:
        frame.attrs["vintage"] = stated or str(frame.index[-1].asfreq("M"))
        frame.attrs["downloaded"] = downloaded(path)
    return found
