"""The timings of the unbalanced two-pass and the estimator for individual stocks."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm

import factorinf as fi
from benchmarks.speed import timing

STOCKS = 10_000
PEER_STOCKS = 500  # the loop takes one stock at a time, so its time is scaled up from these


class Sample(NamedTuple):
    balanced: pd.DataFrame
    with_gaps: pd.DataFrame  # the same returns, with staggered starts and holes
    factors: pd.DataFrame


def sample(nobs, nassets):
    rng = np.random.default_rng(0)
    dates = pd.period_range("1960-01", periods=nobs, freq="M")
    factors = pd.DataFrame(rng.normal(0.005, 0.04, (nobs, 3)), dates, ["mkt", "smb", "hml"])
    values = factors.to_numpy() @ rng.normal(0.7, 0.5, (3, nassets))
    returns = pd.DataFrame(values + rng.normal(0, 0.08, values.shape), dates).add_prefix("s")
    not_started = np.arange(nobs)[:, None] < rng.integers(-nobs // 2, nobs // 2, nassets)
    holes = rng.random(values.shape) < 0.02
    return Sample(returns, returns.mask(not_started | holes), factors)


def ols_loop(returns, factors):
    design = sm.add_constant(factors)
    return [sm.OLS(stock, design, missing="drop").fit().params for _, stock in returns.items()]


def unbalanced(returns, factors, missing="available"):
    data = {"R": returns, "F": factors}
    return fi.twopass("R ~ mkt + smb + hml", data, missing=missing).fit().bse


def stocks(returns, factors):
    return fi.stock_premia("R ~ mkt + smb + hml", {"R": returns, "F": factors}).fit().bse


def on_gaps(task, nobs, nassets):
    """Return a call of the task on a sample with gaps."""
    data = sample(nobs, nassets)
    return partial(task, data.with_gaps, data.factors)


def overheads():
    for nassets in (25, 100, 500):
        data = sample(720, nassets)
        times = timing.medians(
            partial(unbalanced, data.with_gaps, data.factors),
            partial(unbalanced, data.balanced, data.factors, "drop"),
        )
        task = f"Unbalanced fit and errors, N = {nassets}"
        yield timing.cost_row(task, "balanced", *times, at_most=5)


def against_loop():
    _, returns, factors = sample(600, STOCKS)
    times, loop_times = timing.medians(
        partial(stocks, returns, factors),
        partial(ols_loop, returns.iloc[:, :PEER_STOCKS], factors),
        turns=3,
    )
    loop_times *= STOCKS / PEER_STOCKS
    task = f"`stock_premia`, T = 600, N = {STOCKS:,}"
    yield timing.speedup_row(task, "a loop of statsmodels' OLS", times, loop_times, at_least=20)


def growth():
    small = on_gaps(stocks, 600, 10_000)
    large = on_gaps(stocks, 600, 100_000)
    yield timing.growth_row("`stock_premia`, from 10,000 stocks to 100,000", small, large)


def thread_tasks():
    return {
        "Unbalanced fit, N = 500": on_gaps(unbalanced, 720, 500),
        "`stock_premia`, N = 3,000": on_gaps(stocks, 600, 3_000),
    }
