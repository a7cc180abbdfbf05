"""The timings of the unbalanced two-pass and the estimator for individual stocks."""

from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm

import factorinf as fi
from benchmarks.speed import timing


def sample(nobs, nassets):
    """Balanced returns, the same with staggered starts and holes, and three factors."""
    rng, dates = np.random.default_rng(0), pd.period_range("1960-01", periods=nobs, freq="M")
    factors = pd.DataFrame(rng.normal(0.005, 0.04, (nobs, 3)), dates, ["mkt", "smb", "hml"])
    values = factors.to_numpy() @ rng.normal(0.7, 0.5, (3, nassets))
    returns = pd.DataFrame(values + rng.normal(0, 0.08, values.shape), dates).add_prefix("s")
    late = np.arange(nobs)[:, None] < rng.integers(-nobs // 2, nobs // 2, nassets)
    return returns, returns.mask(late | (rng.random(values.shape) < 0.02)), factors


def loop(returns, factors):
    design = sm.add_constant(factors)
    return [sm.OLS(own, design, missing="drop").fit().params for _, own in returns.items()]


def unbalanced(returns, factors, missing="available"):
    data = {"R": returns, "F": factors}
    return fi.twopass("R ~ mkt + smb + hml", data, missing=missing).fit().bse


def stocks(returns, factors):
    return fi.stock_premia("R ~ mkt + smb + hml", {"R": returns, "F": factors}).fit().bse


def overheads():
    for nassets in (25, 100, 500):
        full, holed, factors = sample(720, nassets)
        times = timing.medians(
            partial(unbalanced, holed, factors), partial(unbalanced, full, factors, "drop")
        )
        yield timing.costs(f"Unbalanced fit and errors, N = {nassets}", "balanced", *times, 5)


def against_loop():
    _, returns, factors = sample(600, 10_000)
    ours, theirs = timing.medians(
        partial(stocks, returns, factors), partial(loop, returns.iloc[:, :500], factors), turns=3
    )
    task = "`stock_premia`, T = 600, N = 10,000"
    yield timing.faster(task, "a loop of statsmodels' OLS", ours, 20 * theirs, 20)


def growth():
    calls = (partial(stocks, *sample(600, count)[1:]) for count in (10_000, 100_000))
    yield timing.growth("`stock_premia`, from 10,000 stocks to 100,000", *calls)


def tasks():
    return {
        "Unbalanced fit, N = 500": partial(unbalanced, *sample(720, 500)[1:]),
        "`stock_premia`, N = 3,000": partial(stocks, *sample(600, 3_000)[1:]),
    }
