"""The size study: every default interval, set, F test and verdict, where each is likely to break.

python -m benchmarks.simulations.default_inference            # simulate, and write the tables
python -m benchmarks.simulations.default_inference --tables   # write them again from docs/tables/size_cells.csv
"""

import sys
from itertools import product

import pandas as pd

from benchmarks.reporting import TABLES, run_cells, summarised
from benchmarks.simulations import default_inference_draws as size_draws
from benchmarks.simulations import default_inference_tables as size_tables
from benchmarks.simulations.designs import FACTORS, Design

DRAWS = 1000
SIZES = list(product((120, 360, 720), (10, 25)))
SHARES, ERRORS = (1, 0.4, 0.15, 0), ("normal", "t", "rows")
STRESS = [("blocks", 0), ("blocks", 11), ("garch", 0)]
KEYS = ["part", "nobs", "nassets", "share", "errors", "factors", "lags"]


def cells():
    """Each cell, as its values of ``KEYS``."""
    for size, share, errors, factors in product(SIZES, SHARES, ERRORS, FACTORS):
        yield "main", *size, share, errors, factors, 0
    for size, errors in product(SIZES, ERRORS):
        yield "tests", *size, 0, errors, "strong", 0
        yield from [("sharpe", *size, 1, errors, "strong", 0)] * (size[1] == 10)
    for size in SIZES:
        yield "tests", *size, 0, "rows", "strong", 3
    for errors in ("normal", "rows"):
        yield "long", 2880, 25, 1, errors, "strong", 0
    designs = [
        (120, 25, 0.15, "t"),
        (720, 10, 1, "rows"),
        (60, 200, 1, "normal"),
        (120, 200, 0.15, "rows"),
    ]
    for design, factors in product(designs, FACTORS):
        yield "extended", *design, factors, 0
    for errors, lags in STRESS:
        yield "tests", 360, 25, 0, errors, "strong", lags
        for share, factors in ((1, "strong"), (0.15, "strong"), (1, "useless")):
            yield "stress", 360, 25, share, errors, factors, lags


def replication(part, design, factors, lags):
    if part == "tests":
        return size_draws.tests(design, lags)
    if part == "sharpe":
        return size_draws.sharpe(design)
    if factors == "strong" and part != "extended":
        return size_draws.strong(design, lags)
    return size_draws.sets(design, factors, lags, extended=part == "extended")


def run(cell, draws=DRAWS):
    """The share of each boolean, and the median of each length."""
    part, *design, factors, lags = cell
    draw = replication(part, Design(*design), factors, lags)
    # Tests have a narrow target on both sides, so they get twice the draws.
    return summarised(draw, 2 * draws if part == "tests" else draws, cell)


def simulate(todo):
    results = run_cells(run, todo)
    frame = pd.DataFrame([dict(zip(KEYS, cell)) | own for cell, own in zip(todo, results)])
    # One column for each figure, the worst over a useless factor's true values.
    figures = frame.drop(columns=KEYS).T
    worst = figures.groupby(lambda name: "|".join(name.split("|")[: 3 + name.startswith("length")]))
    return pd.concat([frame[KEYS], worst.min().T], axis=1)


def main(arguments=()):
    if "--tables" not in arguments:
        simulate(list(cells())).to_csv(TABLES / "size_cells.csv", index=False, float_format="%.4g")
    size_tables.write(pd.read_csv(TABLES / "size_cells.csv"))


if __name__ == "__main__":
    main(sys.argv[1:])
