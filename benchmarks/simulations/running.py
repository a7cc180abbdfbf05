"""What the simulations share: running seeded draws, and judging their outcomes.

A replication is a function of a random generator that returns one sample's named outcomes.
A cell is one setting of a study, such as a sample size and a law of the errors.
"""

import time
import zlib

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import factorinf as fi

ALPHA = 0.05
END_TOLERANCE = 1e-9  # a true R2 of 0 or 1 lies on an interval's end, but for rounding error
ERROR_LABELS = {"normal": "normal", "t": "t(5)", "garch": "GARCH"}
DATA_LABELS = ERROR_LABELS | {
    "rows": "real rows",
    "blocks": "real blocks",
    "persistent": "persistent factors",
    "overlap": "overlapping returns",
}


def rates(replication, draws, n_jobs=1, seed=0):
    """Return how often each test rejects at 5%, or each boolean outcome is true."""
    return fi.monte_carlo(replication, draws, seed=seed, n_jobs=n_jobs).rejection_rates()["rate"]


def averages(replication, draws):
    """Return the mean of each outcome over the seeded draws that have it, using all cores."""
    streams = (np.random.default_rng([0, number]) for number in range(draws))
    records = Parallel(-1)(delayed(replication)(rng) for rng in streams)
    outcomes = {}
    for record in records:
        for name, value in record.items():
            outcomes.setdefault(name, []).append(value)
    return pd.Series({name: np.mean(values) for name, values in outcomes.items()})


def summarise_cell(replication, draws, cell):
    """Return the share of each boolean and the median of each length.

    The seed comes from the text of the cell's values, so writing 1.0 for 1 changes the draws.
    """
    seed = zlib.crc32(repr(tuple(cell)).encode())
    records = fi.monte_carlo(replication, draws, seed).results
    summary = {}
    for name in records[0]:
        values = [record[name] for record in records]
        summary[name] = np.median(values) if name.startswith("length") else np.mean(values)
    return summary


def run_cells(run, cells):
    """Return the results of ``run`` for each cell, using all cores."""
    start = time.perf_counter()
    results = Parallel(-1, verbose=5, batch_size=1)(delayed(run)(cell) for cell in cells)
    print(f"{len(cells)} cells in {(time.perf_counter() - start) / 60:.0f} minutes")
    return results


def cell_figures(path, simulate, cells, arguments):
    """Return a study's figures from their file, after simulating them unless --tables is given."""
    if "--tables" not in arguments:
        simulate(list(cells)).to_csv(path, index=False, float_format="%.4g")
    return pd.read_csv(path)


def covers(fit, value, position=-1):
    """Return whether the default interval of one parameter, by default the last, holds a value."""
    low, high = fit.conf_int().iloc[position]
    return low <= value <= high


def holds(low, high, value):
    """Return whether an interval for a measure of fit holds a value, its ends included."""
    return low - END_TOLERANCE <= value <= high + END_TOLERANCE
