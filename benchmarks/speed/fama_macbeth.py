"""The timings of Fama-MacBeth regressions and rolling betas. They need about 4 GB of memory."""

from functools import partial

import linearmodels
import numpy as np
import pandas as pd
from statsmodels.regression.rolling import RollingOLS

import factorinf as fi
from benchmarks.speed import timing

STOCKS = 3_000
MONTHS = 600
PRESENT = 0.7  # the share of months in which a stock has a row
WINDOW = 60
MIN_OBS = 24
PEER_STOCKS = 100  # RollingOLS takes one stock at a time, so its time is scaled up from these
TRAITS = [f"x{i}" for i in range(5)]
FACTORS = [f"f{i}" for i in range(5)]


def _panel(stocks):
    rng = np.random.default_rng(0)
    stock, month = np.nonzero(rng.random((stocks, MONTHS)) < PRESENT)
    months = pd.date_range("1970-01-01", periods=MONTHS, freq="MS")
    index = pd.MultiIndex([np.arange(stocks), months], [stock, month], names=["stock", "month"])
    columns = {name: rng.normal(size=len(index)) for name in TRAITS}
    columns |= {name: rng.normal(0, 0.04, MONTHS)[month] for name in FACTORS}
    columns["ret"] = 0.01 * columns["x0"] + columns["f0"] + rng.normal(0, 0.05, len(index))
    return pd.DataFrame(columns, index)


def _regressions(panel):
    return fi.fama_macbeth(f"ret ~ {' + '.join(TRAITS)}", panel).fit().bse


def _peer_regressions(returns, regressors):
    return linearmodels.FamaMacBeth(returns, regressors).fit().std_errors


def _betas(panel, factors=FACTORS):
    return fi.rolling_betas(f"ret ~ {' + '.join(factors)}", panel, WINDOW, MIN_OBS)


def _peer_betas(returns, factors):
    """Run the peer at its fastest: bare arrays that are laid out already, and no statistics."""
    design = np.column_stack([np.ones(MONTHS), factors])
    options = {"window": WINDOW, "min_nobs": MIN_OBS, "expanding": True}
    return [RollingOLS(stock, design, **options).fit(params_only=True).params for stock in returns]


def regressions_against_peer():
    panel = _panel(STOCKS)
    regressors = panel[TRAITS].assign(const=1.0)[["const", *TRAITS]]
    call = partial(_regressions, panel)
    peer_call = partial(_peer_regressions, panel["ret"], regressors)
    np.testing.assert_allclose(call(), peer_call(), rtol=1e-8)
    times = timing.medians(call, peer_call, turns=3)
    yield timing.speedup_row(
        f"Fama-MacBeth, {len(panel):,} rows", "linearmodels", *times, at_least=5
    )


def _check_first_stock(betas, peer_params, returns):
    """Check that both programs agree. The peer's window ends a month later, and has a constant."""
    months = np.flatnonzero(~np.isnan(returns[0]))
    has_full_window = months > WINDOW
    expected = peer_params[0][months[has_full_window] - 1, 1:]
    np.testing.assert_allclose(betas.loc[0][has_full_window], expected, atol=1e-8)


def betas_against_peer():
    panel = _panel(STOCKS)
    returns = panel["ret"].unstack().to_numpy()[:PEER_STOCKS]
    for names in (FACTORS[:1], FACTORS):
        factors = panel[names].groupby("month").first().to_numpy()
        call = partial(_betas, panel, names)
        peer_call = partial(_peer_betas, returns, factors)
        _check_first_stock(call(), peer_call(), returns)
        times, peer_times = timing.medians(call, peer_call, turns=3)
        peer_times *= STOCKS / PEER_STOCKS
        task = f"Rolling betas of {STOCKS:,} stocks, K = {len(names)}"
        yield timing.speedup_row(task, "a loop of RollingOLS", times, peer_times, at_least=20)


def growth():
    panels = _panel(STOCKS), _panel(10 * STOCKS)
    for name, task in {"Fama-MacBeth": _regressions, "Rolling betas": _betas}.items():
        calls = (partial(task, panel) for panel in panels)
        yield timing.growth_row(f"{name}, from {STOCKS:,} stocks to {10 * STOCKS:,}", *calls)


def thread_tasks():
    panel = _panel(STOCKS)
    return {
        f"Fama-MacBeth, {STOCKS:,} stocks": partial(_regressions, panel),
        f"Rolling betas, {STOCKS:,} stocks": partial(_betas, panel),
    }
