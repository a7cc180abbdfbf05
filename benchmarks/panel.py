"""Time Fama-MacBeth regressions and rolling betas against their peers, and at ten times the size.

Run with ``python benchmarks/panel.py``. It needs about 4 GB of memory.
"""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import linearmodels
import numpy as np
import pandas as pd
from statsmodels.regression.rolling import RollingOLS
from threadpoolctl import threadpool_limits

import factorinf as fi

STOCKS, MONTHS, PRESENT = 3_000, 600, 0.7
WINDOW, MIN_OBS = 60, 24
PEER_STOCKS = 300  # RollingOLS takes one stock at a time, so its time is scaled up from these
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


def _seconds(task: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    # Processor time, so that other work on the machine does not count.
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = task()
        times.append(time.process_time() - start)
    return min(times), result


def _megabytes(task: Callable[[], Any]) -> float:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _against_peers(panel: pd.DataFrame) -> list[tuple[str, float, str, bool]]:
    regressors = panel[TRAITS].assign(const=1.0)[["const", *TRAITS]]
    ours, errors = _seconds(partial(_regressions, panel), 3)
    peer, expected = _seconds(partial(_peer_regressions, panel["ret"], regressors), 2)
    np.testing.assert_allclose(errors, expected, rtol=1e-8)
    what = (
        f"Fama-MacBeth, {len(panel):,} rows: linearmodels ({peer:.2f} s) over ours ({ours:.2f} s)"
    )
    results = [(what, peer / ours, "at least 5", peer / ours >= 5)]

    returns = panel["ret"].unstack().to_numpy()[:PEER_STOCKS]
    for names in (FACTORS[:1], FACTORS):
        factors = panel[names].groupby("month").first().to_numpy()
        ours, betas = _seconds(partial(_betas, panel, names), 3)
        peer, expected = _seconds(partial(_peer_betas, returns, factors), 1)
        peer *= STOCKS / PEER_STOCKS
        months = np.flatnonzero(~np.isnan(returns[0]))
        late = months > WINDOW
        np.testing.assert_allclose(betas.loc[0][late], expected[0][months[late] - 1, 1:], atol=1e-8)
        what = (
            f"Rolling betas, K = {len(names)}: RollingOLS ({peer:.1f} s, scaled from "
            f"{PEER_STOCKS} stocks) over ours ({ours:.2f} s)"
        )
        results.append((what, peer / ours, "at least 20", peer / ours >= 20))
    return results


def _growth(small: pd.DataFrame, large: pd.DataFrame) -> list[tuple[str, float, str, bool]]:
    results = []
    for name, task in {"Fama-MacBeth": _regressions, "Rolling betas": _betas}.items():
        times = [_seconds(partial(task, panel), 2)[0] for panel in (small, large)]
        sizes = [_megabytes(partial(task, panel)) for panel in (small, large)]
        for measure, (low, high), unit in (("time", times, "s"), ("peak memory", sizes, "MB")):
            what = f"{name}: {measure} for ten times the stocks ({high:.4g} over {low:.3g} {unit})"
            results.append((what, high / low, "about 10, at most 15", high / low <= 15))
    return results


def run() -> list[tuple[str, float, str, bool]]:
    """Return what was measured, the figure, the target in words and whether it was met."""
    with threadpool_limits(1):
        panel = _panel(STOCKS)
        return _against_peers(panel) + _growth(panel, _panel(10 * STOCKS))


if __name__ == "__main__":
    for what, figure, target, met in run():
        print(f"{what}: {figure:.1f} (target: {target}; {'met' if met else 'MISSED'})")
