"""Built-in data, read from the copies that linearmodels and statsmodels ship."""

from __future__ import annotations

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from .data.inputs.join import align
from .errors import check_flag

__all__ = ["load_french", "load_quarterly"]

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
