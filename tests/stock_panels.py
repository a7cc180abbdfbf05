"""Simulated panels that the tests in this folder share."""

import numpy as np
import pandas as pd

KEYS = {"entity": "stock", "time": "month"}


def stocks(count=25, periods=30, seed=0, present=0.85):
    """Stocks that list, delist and skip months, with characteristics and two factors."""
    rng = np.random.default_rng(seed)
    listed, delisted = (
        rng.integers(-periods, periods // 3, count),
        periods - rng.integers(-9, 6, count),
    )
    time = np.arange(periods)
    alive = (time >= listed[:, None]) & (time < delisted[:, None])
    stock, month = np.nonzero(alive & (rng.random(alive.shape) < present))
    months = pd.period_range("2001-01", periods=periods, freq="M").to_timestamp(how="end")
    panel = pd.DataFrame({"stock": 10_000 + stock, "month": months.normalize()[month]})
    panel["size"], panel["bm"] = rng.normal(size=(2, len(panel)))
    panel["me"] = rng.lognormal(size=len(panel))
    panel["industry"] = np.array(["food", "oil", "tech"])[stock % 3]
    for name in ("mkt", "smb"):
        panel[name] = rng.normal(0.005, 0.04, periods)[month]
    panel["rf"] = rng.uniform(0, 0.004, periods)[month]
    noise = rng.normal(0, 0.05, len(panel))
    panel["ret"] = (1 + stock / count) * panel["mkt"] + 0.01 * panel["size"] + noise
    return panel


def indexed(panel):
    return panel.set_index(["stock", "month"])
