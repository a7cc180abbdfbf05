"""Reading time, which should grow in proportion to the size of the file."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.timing import GROWTH_TARGET, judged
from factorinf.data.files import read_french, read_table

ROWS = 8_850  # of 25 portfolios, which makes 2.3 MB like French's own file
TABLES = 10
REPEATS = 3
HEADER = "".join(f",ME{size} BM{value}" for size in range(1, 6) for value in range(1, 6))


def _rows(count):
    returns = np.random.default_rng(0).normal(1, 6, (count, 25))
    dates = pd.period_range("1780-01-01", periods=count, freq="D").strftime("%Y%m%d")
    return [date + "".join(f",{x:9.4f}" for x in row) for date, row in zip(dates, returns)]


def _plain(rows):
    return "\n".join(["date" + HEADER, *rows])


def _stacked(rows):
    """Return the rows as several titled tables, as in French's files."""
    lines = ["This file was created using the 202001 CRSP database."]
    length = len(rows) // TABLES
    for table in range(TABLES):
        lines += ["", f"  Returns of sort {table} -- Daily", HEADER]
        lines += rows[table * length : (table + 1) * length]
    return "\n".join(lines)


def _seconds(reader, path):
    # Processor time, so that other work on the machine does not count.
    start = time.process_time()
    reader(path)
    return time.process_time() - start


def growth():
    rows = _rows(10 * ROWS)
    readers = {
        "read_french": (partial(read_french, table=None), _stacked),
        "read_table": (read_table, _plain),
    }
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        for name, (reader, layout) in readers.items():
            small.write_text(layout(rows[:ROWS]))
            large.write_text(layout(rows))
            times = [[_seconds(reader, path) for path in (small, large)] for _ in range(REPEATS)]
            small_time, large_time = np.median(times, axis=0).tolist()
            sizes = [f"{path.stat().st_size / 1e6:.1f} MB" for path in (small, large)]
            task = f"`{name}`, from {sizes[0]} to {sizes[1]}"
            row = [task, f"{large_time / small_time:.1f} times the time"]
            yield judged(row, large_time <= GROWTH_TARGET * small_time, f"at most {GROWTH_TARGET}")
