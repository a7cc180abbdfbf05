"""The timings of Fama-MacBeth regressions and rolling betas. They need about 4 GB of memory."""

from __future__ import annotations

from functools import partial
from typing import Any

import linearmodels
import numpy as np
import pandas as pd
from statsmodels.regression.rolling import RollingOLS

import factorinf as fi
from benchmarks.speed import timing

STOCKS, MONTHS, PRESENT = 3_000, 600, 0.7
WINDOW, MIN_OBS = 60, 24
PEER_STOCKS = 100  # RollingOLS takes one stock at a time, so its time is scaled up from these
TRAITS, FACTORS = [f"x{i}" for i in range(5)], [f"f{i}" for i in range(5)]


def _panel(stocks: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    stock, month = np.nonzero(rng.random((stocks, MONTHS)) < PRESENT)
    months = pd.date_range("1970-01-01", periods=MONTHS, freq="MS")
    index = pd.MultiIndex([np.arange(stocks), months], [stock, month], names=["stock", "month"])
    columns = {name: rng.normal(size=len(index)) for name in TRAITS}
    columns |= {name: rng.normal(0, 0.04, MONTHS)[month] for name in FACTORS}
    columns["ret"] = 0.01 * columns["x0"] + columns["f0"] + rng.normal(0, 0.05, len(index))
    return pd.DataFrame(columns, index)


def _regressions(panel: pd.DataFrame) -> Any:
    return fi.fama_macbeth(f"ret ~ {' + '.join(TRAITS)}", panel).fit().bse


def _peer_regressions(returns: pd.Series, regressors: pd.DataFrame) -> Any:
    return linearmodels.FamaMacBeth(returns, regressors).fit().std_errors


def _betas(panel: pd.DataFrame, factors: list[str] = FACTORS) -> Any:
    return fi.rolling_betas(f"ret ~ {' + '.join(factors)}", panel, WINDOW, MIN_OBS)


def _peer_betas(returns: np.ndarray, factors: np.ndarray) -> Any:
    """The peer at its fastest: bare arrays that are laid out already, and no statistics."""
    design = np.column_stack([np.ones(MONTHS), factors])
    options = {"window": WINDOW, "min_nobs": MIN_OBS, "expanding": True}
    return [RollingOLS(one, design, **options).fit(params_only=True).params for one in returns]


def against_peers():
    panel = _panel(STOCKS)
    regressors = panel[TRAITS].assign(const=1.0)[["const", *TRAITS]]
    calls = partial(_regressions, panel), partial(_peer_regressions, panel["ret"], regressors)
    np.testing.assert_allclose(*(call() for call in calls), rtol=1e-8)
    task = f"Fama-MacBeth, {len(panel):,} rows"
    yield timing.faster(task, "linearmodels", *timing.medians(*calls, turns=3), 5)
    returns = panel["ret"].unstack().to_numpy()[:PEER_STOCKS]
    for names in (FACTORS[:1], FACTORS):
        factors = panel[names].groupby("month").first().to_numpy()
        calls = partial(_betas, panel, names), partial(_peer_betas, returns, factors)
        months = np.flatnonzero(~np.isnan(returns[0]))
        late, (betas, expected) = months > WINDOW, (call() for call in calls)
        np.testing.assert_allclose(betas.loc[0][late], expected[0][months[late] - 1, 1:], atol=1e-8)
        ours, theirs = timing.medians(*calls, turns=3)
        task = f"Rolling betas of {STOCKS:,} stocks, K = {len(names)}"
        yield timing.faster(task, "a loop of RollingOLS", ours, theirs * STOCKS / PEER_STOCKS, 20)


def growth():
    panels = _panel(STOCKS), _panel(10 * STOCKS)
    for name, task in {"Fama-MacBeth": _regressions, "Rolling betas": _betas}.items():
        calls = (partial(task, panel) for panel in panels)
        yield timing.growth(f"{name}, from {STOCKS:,} stocks to {10 * STOCKS:,}", *calls)


def tasks():
    panel = _panel(STOCKS)
    return {
        f"Fama-MacBeth, {STOCKS:,} stocks": partial(_regressions, panel),
        f"Rolling betas, {STOCKS:,} stocks": partial(_betas, panel),
    }
