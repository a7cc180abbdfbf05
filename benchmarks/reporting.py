"""Where the benchmarks put their tables: on the screen, and in the files that the docs include."""

import time
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tabulate import tabulate

import factorinf as fi

TABLES = Path(__file__).resolve().parent.parent / "docs" / "tables"
ERRORS = {"normal": "normal", "t": "t(5)", "garch": "GARCH"}
DATA = ERRORS | {"rows": "real rows", "blocks": "real blocks"}
DATA |= {"persistent": "persistent factors", "overlap": "overlapping returns"}


def write_table(name, header, rows):
    text = tabulate(rows, header, tablefmt="pipe", disable_numparse=True)
    TABLES.mkdir(exist_ok=True)
    (TABLES / f"{name}.md").write_text(text + "\n")
    print(f"\n{name}\n{text}", flush=True)


def percent(rate, low=0.0, high=1.0):
    """A rate in percent; in bold if it misses the target from ``low`` to ``high``."""
    text = f"{100 * rate:.1f}"
    return text if low - 1e-12 <= rate <= high + 1e-12 else f"**{text}**"


def averages(replication, draws):
    """The mean of each outcome over the seeded draws that have it, on all cores."""
    streams = (np.random.default_rng([0, number]) for number in range(draws))
    found = Parallel(-1)(delayed(replication)(rng) for rng in streams)
    keys = list(dict.fromkeys(key for own in found for key in own))
    return pd.Series({key: np.mean([own[key] for own in found if key in own]) for key in keys})


def summarised(replication, draws, cell):
    """The share of each boolean and the median of each length, over draws seeded by the cell."""
    records = fi.monte_carlo(replication, draws, zlib.crc32(repr(cell).encode())).results
    return {
        name: (np.median if name.startswith("length") else np.mean)([row[name] for row in records])
        for name in records[0]
    }


def run_cells(run, cells):
    """The results of ``run`` for each cell, on all cores."""
    start = time.perf_counter()
    results = Parallel(-1, verbose=5, batch_size=1)(delayed(run)(cell) for cell in cells)
    print(f"{len(cells)} cells in {(time.perf_counter() - start) / 60:.0f} minutes")
    return results


def covers(fit, value, place=-1):
    """Whether the default interval of one parameter, by default the last, holds a value."""
    low, high = fit.conf_int().iloc[place]
    return low <= value <= high
