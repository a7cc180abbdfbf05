"""Do the default intervals, sets, F tests and verdicts hold where each is likely to break?

    python -m benchmarks.simulations.default_inference [--tables]

With --tables, nothing is simulated: the tables are written from docs/tables/size_cells.csv.
"""

import sys
from itertools import product
from typing import NamedTuple

import pandas as pd

from benchmarks.reporting import TABLES
from benchmarks.simulations import default_inference_draws as replications
from benchmarks.simulations.default_inference_tables import write_tables
from benchmarks.simulations.designs import FACTORS, Design
from benchmarks.simulations.running import cell_figures, run_cells, summarise_cell

DRAWS = 1000
CELLS_FILE = TABLES / "size_cells.csv"
SIZES = list(product((120, 360, 720), (10, 25)))
SHARES = (1, 0.4, 0.15, 0)
ERRORS = ("normal", "t", "rows")
STRESS = [("blocks", 0), ("blocks", 11), ("garch", 0)]  # the errors, and the lags
EXTENDED_DESIGNS = [
    (120, 25, 0.15, "t"),
    (720, 10, 1, "rows"),
    (60, 200, 1, "normal"),
    (120, 200, 0.15, "rows"),
]


class Cell(NamedTuple):
    part: str
    nobs: int
    nassets: int
    share: float
    errors: str
    factors: str = "strong"
    lags: int = 0


def cells():
    for size, share, errors, factors in product(SIZES, SHARES, ERRORS, FACTORS):
        yield Cell("main", *size, share, errors, factors)
    for (nobs, nassets), errors in product(SIZES, ERRORS):
        yield Cell("tests", nobs, nassets, 0, errors)
        if nassets == 10:  # the Sharpe ratios use no assets, so one N is enough
            yield Cell("sharpe", nobs, nassets, 1, errors)
    for size in SIZES:
        yield Cell("tests", *size, 0, "rows", lags=3)
    for errors in ("normal", "rows"):
        yield Cell("long", 2880, 25, 1, errors)
    for design, factors in product(EXTENDED_DESIGNS, FACTORS):
        yield Cell("extended", *design, factors)
    for errors, lags in STRESS:
        yield Cell("tests", 360, 25, 0, errors, lags=lags)
        for share, factors in ((1, "strong"), (0.15, "strong"), (1, "useless")):
            yield Cell("stress", 360, 25, share, errors, factors, lags)


def replication(cell):
    design = Design(cell.nobs, cell.nassets, cell.share, cell.errors)
    if cell.part == "tests":
        return replications.tests(design, cell.lags)
    if cell.part == "sharpe":
        return replications.sharpe(design)
    if cell.factors == "strong" and cell.part != "extended":
        return replications.strong(design, cell.lags)
    return replications.sets(design, cell.factors, cell.lags, extended=cell.part == "extended")


def run(values, draws=DRAWS):
    """Return the share of each boolean and the median of each length, for a cell's values."""
    cell = Cell(*values)
    if cell.part == "tests":
        draws *= 2  # tests have a narrow target on both sides
    return summarise_cell(replication(cell), draws, cell)


def without_true_value(name):
    """Drop the true value from a name such as "wald|ols|4|0.02"."""
    if name.startswith("length"):
        return name
    return "|".join(name.split("|")[:3])


def simulate(chosen_cells):
    """Return a row for each cell. A useless factor's figure is the worst over its true values."""
    figures = pd.DataFrame(run_cells(run, chosen_cells))
    worst = figures.T.groupby(without_true_value).min().T
    return pd.concat([pd.DataFrame(chosen_cells), worst], axis=1)


def main(arguments=()):
    write_tables(cell_figures(CELLS_FILE, simulate, cells(), arguments))


if __name__ == "__main__":
    main(sys.argv[1:])
