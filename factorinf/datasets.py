"""Built-in data, from the copies that linearmodels and statsmodels ship, and French's library."""

from __future__ import annotations

import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import overload

import numpy as np
import pandas as pd

from .data.files.french.download import download_date, open_library_file, stated_vintage
from .data.files.french.reader import check_table_option, read_french_file
from .data.inputs.join import align
from .errors import check_flag, checked_options

__all__ = ["fetch_french", "load_french", "load_quarterly"]

# The names in linearmodels' and statsmodels' data, and the names that they have here.
_FACTORS = {"MktRF": "mkt", "SMB": "smb", "HML": "hml", "Mom": "mom", "RF": "rf"}
_REAL_SERIES = {"realcons": "cg", "realgdp": "gdpg", "realinv": "invg", "realdpi": "incg"}


@cache
def _monthly_returns() -> pd.DataFrame:
    """Return linearmodels' copy of French's factors and raw portfolio returns."""
    path = _linearmodels_file()
    if path is not None:
        table = pd.read_csv(path)
    else:
        from linearmodels.datasets import french

        table = french.load()
    dates = pd.DatetimeIndex(table["dates"], name="date").to_period("M")
    return table.drop(columns="dates").set_axis(dates).rename(columns=_FACTORS)


def _linearmodels_file() -> Path | None:
    """Find the data file without importing linearmodels, which takes seconds."""
    spec = find_spec("linearmodels")
    if spec is None or spec.origin is None:
        return None
    path = Path(spec.origin).parent / "datasets" / "french" / "french.csv.bz2"
    return path if path.exists() else None


def _quarterly_macro_factors() -> pd.DataFrame:
    """Return the non-traded factors, in decimals, from statsmodels' US macroeconomic data."""
    from statsmodels.datasets import macrodata

    levels = macrodata.load_pandas().data
    start = f"{levels['year'].iloc[0]:.0f}Q{levels['quarter'].iloc[0]:.0f}"
    levels = levels.set_axis(pd.period_range(start, periods=len(levels), freq="Q", name="date"))
    per_head = levels[list(_REAL_SERIES)].div(levels["pop"], axis=0).rename(columns=_REAL_SERIES)
    log_growth = np.log(per_head.assign(infl=levels["cpi"])).diff()
    factors = log_growth.assign(dunemp=levels["unemp"].diff() / 100, tbill=levels["tbilrate"] / 100)
    return factors.iloc[1:]  # the first quarter has no growth rate


def _in_blocks(table: pd.DataFrame, excess: bool, *more_factors: pd.DataFrame) -> pd.DataFrame:
    """Return the factors as columns, and the portfolios in named blocks beside them."""
    factors = list(_FACTORS.values())
    returns = table.drop(columns=factors)
    if check_flag("excess", excess):
        returns = returns.sub(table["rf"], axis=0)
    size_value = returns.filter(regex=r"^S\dV\d$")
    size_momentum = returns.filter(regex=r"^S\dM\d$")
    industries = returns.drop(columns=[*size_value, *size_momentum])
    return align(
        table[factors],
        *more_factors,
        freq=None,
        returns=returns,
        industries=industries,
        size_value=size_value,
        size_momentum=size_momentum,
    )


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
    return _in_blocks(_monthly_returns(), excess)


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
    monthly = _monthly_returns()
    with_raw_market = monthly.assign(mkt=monthly["mkt"] + monthly["rf"])
    compounded = align(with_raw_market, freq="Q")
    quarterly = compounded.assign(mkt=compounded["mkt"] - compounded["rf"])
    return _in_blocks(quarterly, excess, _quarterly_macro_factors())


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
    check_table_option(table)
    file = open_library_file(name, cache, check_flag("refresh", refresh), base_url)
    result = read_french_file(file, table)
    frames = result.values() if isinstance(result, dict) else [result]
    for frame in frames:
        frame.attrs["vintage"] = stated_vintage(file) or str(frame.index[-1].asfreq("M"))
        frame.attrs["downloaded"] = download_date(file)
    return result
