"""Reading time, which should grow in proportion to the size of the file."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.timing import noted
from factorinf.data.files import read_french, read_table

ROWS = 8_850  # of 25 portfolios, which makes 2.3 MB like French's own file
TABLES = 10
REPEATS = 3
HEADER = "".join(f",ME{size} BM{value}" for size in range(1, 6) for value in range(1, 6))


def _rows(count: int) -> list[str]:
    returns = np.random.default_rng(0).normal(1, 6, (count, 25))
    dates = pd.period_range("1780-01-01", periods=count, freq="D").strftime("%Y%m%d")
    return [date + "".join(f",{x:9.4f}" for x in row) for date, row in zip(dates, returns)]


def _plain(rows: list[str]) -> str:
    return "\n".join(["date" + HEADER, *rows])


def _stacked(rows: list[str]) -> str:
    lines = ["This file was created using the 202001 CRSP database."]
    length = len(rows) // TABLES
    for table in range(TABLES):
        lines += ["", f"  Returns of sort {table} -- Daily", HEADER]
        lines += rows[table * length : (table + 1) * length]
    return "\n".join(lines)


def _seconds(reader: Callable[[Path], object], path: Path) -> float:
    # Processor time, so that other work on the machine does not count.
    start = time.process_time()
    reader(path)
    return time.process_time() - start


def growth():
    rows = _rows(10 * ROWS)
    readers: dict[str, tuple[Callable[[Path], object], Callable[[list[str]], str]]] = {
        "read_french": (partial(read_french, table=None), _stacked),
        "read_table": (read_table, _plain),
    }
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        for name, (reader, layout) in readers.items():
            small.write_text(layout(rows[:ROWS]))
            large.write_text(layout(rows))
            times = [[_seconds(reader, path) for path in (small, large)] for _ in range(REPEATS)]
            short, long = np.median(times, axis=0).tolist()
            sizes = [f"{path.stat().st_size / 1e6:.1f} MB" for path in (small, large)]
            row = [f"`{name}`, from {sizes[0]} to {sizes[1]}", f"{long / short:.1f} times the time"]
            yield noted(row, long <= 15 * short, "at most 15")
