"""Does the interval for R2 cover, is it short, and does it agree with the test of R2 = 1?

    python -m benchmarks.simulations.r2_interval [--tables]

With --tables, nothing is simulated: the tables are written from docs/tables/size_r2_cells.csv.
The field's standard cases need French's files, in the folder that FACTORINF_TEST_DATA names.
"""

import sys
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import factorinf as fi
from benchmarks.reporting import TABLES, percent, write_table
from benchmarks.simulations.designs import (
    FACTORS,
    FF5,
    QUARTERS,
    Design,
    FieldDesign,
    staggered_starts,
)
from benchmarks.simulations.populations import FF3
from benchmarks.simulations.running import (
    DATA_LABELS,
    cell_figures,
    holds,
    run_cells,
    summarise_cell,
)

DRAWS = 1000
CELLS_FILE = TABLES / "size_r2_cells.csv"
#: Each model's factors, and whether it has a zero-beta rate.
MODELS = {
    "FF3": (FF3, True),
    "weak": (FACTORS["weak"], True),
    "CAPM": (("mkt",), True),
    "FF5": (FF5, True),
    "CAPM, no intercept": (("mkt",), False),
    "FF3, no intercept": (FF3, False),
}
STRONG_TARGET = 0.91
WEAK_TARGET = 0.90
DISAGREEMENT_TARGET = 0.02


class Cell(NamedTuple):
    part: str
    model: str
    nobs: int
    nassets: int
    share: float
    errors: str
    kernel: str = "bartlett"
    alpha: float = 0.05


def cells():
    sizes = list(product((120, 360, 720), (10, 25)))
    for model, size, share, errors in product(
        ("FF3", "weak"), sizes, (1, 0.4, 0.15, 0), ("normal", "t", "rows")
    ):
        yield Cell("main", model, *size, share, errors)
    field_models = [name for name in MODELS if name != "weak"]
    for model, nobs, errors in product(field_models, (120, 360, 720), ("normal", "rows")):
        yield Cell("field", model, nobs, 25, 1, errors)
    wider = [(360, 55), (720, 55), (QUARTERS, 25), (QUARTERS, 55)]
    for model, size, errors in product(("CAPM", "FF3"), wider, ("normal", "rows")):
        yield Cell("field", model, *size, 1, errors)
    for nobs, share in product((360, 720), (1, 0.15, 0)):
        yield Cell("many", "FF3", nobs, 100, share, "normal")
    for nobs, share in product((360, 720), (1, 0.15, 0)):
        yield Cell("dependence", "FF3", nobs, 25, share, "blocks")
        for errors in ("rows", "blocks"):
            yield Cell("dependence", "FF3", nobs, 25, share, errors, "cosine")
    for nobs, share, alpha in product((120, 720), (1, 0.15), (0.01, 0.1)):
        yield Cell("levels", "FF3", nobs, 25, share, "rows", alpha=alpha)
    designs = [(120, 0.15, "t"), (360, 0, "normal"), (720, 1, "rows")]
    for model, (nobs, share, errors) in product(("FF3", "weak"), designs):
        yield Cell("variants", model, nobs, 25, share, errors)


def with_gaps(returns, factors, **options):
    """Return a model of the returns that are left when the assets start on different dates."""
    gapped = np.where(staggered_starts(*returns.shape), returns, np.nan)
    return fi.TwoPass(gapped, factors, missing="available", **options)


def estimators(cell, design):
    """Return, by label, what builds the model from a sample and the options of its population."""
    if cell.part != "variants":
        _, intercept = MODELS[cell.model]
        options = {weight: {"weight": weight, "intercept": intercept} for weight in ("ols", "gls")}
        return {label: (partial(fi.TwoPass, **chosen), chosen) for label, chosen in options.items()}
    returns = design.population.returns
    options = {
        "wls": {"weight": "wls"},
        "known weight": {"weight": np.linalg.inv(np.cov(returns.T))},
        "ols, a characteristic": {"characteristics": returns.std(axis=0)},
        "gls, a characteristic": {"weight": "gls", "characteristics": returns.std(axis=0)},
        "gls, costs": {"weight": "gls", "costs": np.linspace(0.5, 1.5, cell.nassets)},
    }
    return {label: (partial(fi.TwoPass, **chosen), chosen) for label, chosen in options.items()} | {
        "gaps, ols": (with_gaps, {}),
        "gaps, ols, own means": (partial(with_gaps, means="own"), {}),
        "gaps, wls": (partial(with_gaps, weight="wls"), {"weight": "wls"}),
    }


def run(cell, draws=DRAWS):
    build = FieldDesign if cell.part == "field" else Design
    design = build(cell.nobs, cell.nassets, cell.share, cell.errors)
    factors, _ = MODELS[cell.model]
    models = estimators(cell, design)
    truths = {
        label: fi.TwoPass(*design.population.on(factors), **options).fit().rsquared
        for label, (_, options) in models.items()
    }
    is_compared = cell.model != "weak" and cell.part != "variants"
    methods = ("inversion", "jackknife") if is_compared else ("inversion",)

    def draw(rng):
        data = design.draw(rng).on(factors)
        records = {}
        for label, (model, _) in models.items():
            fit = model(*data).fit(kernel=cell.kernel)
            for method in methods:
                low, high = fit.r2_conf_int(cell.alpha, method=method)
                records[f"{method}|{label}"] = holds(low, high, truths[label])
                records[f"length {method}|{label}"] = high - low
                if method == "inversion" and is_compared:
                    is_rejected = fit.r2_test(1, dist="f").pvalue <= cell.alpha
                    records[f"disagrees|{label}"] = is_rejected == (high == 1)
        return records

    return summarise_cell(draw, draws, cell)


def simulate(chosen_cells):
    """Return a row for each cell and estimator."""
    rows = {}
    for cell, figures in zip(chosen_cells, run_cells(run, chosen_cells)):
        for name, value in figures.items():
            figure, label = name.split("|")
            row = rows.setdefault((cell, label), cell._asdict() | {"estimator": label})
            row[figure] = value
    return pd.DataFrame(rows.values())


def by_weight(rows, figure):
    """Return the entry "ols / gls", where ``figure`` formats the rows of one weight."""
    return " / ".join(figure(rows[rows.estimator == weight]) for weight in ("ols", "gls"))


def coverage(target, method="inversion"):
    return lambda rows: percent(rows[method].min(), target)


def median_length(rows):
    return f"{rows['length inversion'].median():.2f}"


def length_ratio(rows):
    return f"{(rows['length inversion'] / rows['length jackknife']).median():.2f}"


def disagreement(target):
    return lambda rows: percent(rows.disagrees.max(), 0, target)


def comparison_table(name, frame, keys, headings, disagreement_target=DISAGREEMENT_TARGET):
    figures = {
        "Covers": coverage(STRONG_TARGET),
        "Jackknife covers": coverage(0, "jackknife"),
        "Length": median_length,
        "Over the jackknife's": length_ratio,
        "Disagrees": disagreement(disagreement_target),
    }
    rows = []
    for values, group in frame.groupby(keys, sort=False):
        labels = [DATA_LABELS.get(value, value) for value in values]
        rows.append(labels + [by_weight(group, figure) for figure in figures.values()])
    write_table(name, [*headings, *figures], rows)


def write_tables(frame):
    parts = dict(list(frame.groupby("part")))
    main = parts["main"]
    strong = pd.concat([main[main.model == "FF3"], parts["many"]])
    comparison_table("size_r2", strong, ["nobs", "nassets"], ["T", "N"])
    comparison_table(
        "size_r2_field", parts["field"], ["model", "nobs", "nassets"], ["Model", "T", "N"]
    )
    dependence = parts["dependence"].replace({"bartlett": "no lags"})
    keys = ["errors", "kernel", "nobs"]
    comparison_table(
        "size_r2_dependence", dependence, keys, ["Data", "Errors", "T"], disagreement_target=1
    )
    rows = [
        [*size, by_weight(group, coverage(WEAK_TARGET)), by_weight(group, median_length)]
        for size, group in main[main.model == "weak"].groupby(["nobs", "nassets"])
    ]
    write_table("size_r2_weak", ["T", "N", "Covers", "Length"], rows)
    rows = [
        [
            label,
            coverage(STRONG_TARGET)(group[group.model == "FF3"]),
            coverage(WEAK_TARGET)(group[group.model == "weak"]),
        ]
        for label, group in parts["variants"].groupby("estimator", sort=False)
    ]
    rows += [
        [f"ols and gls, {1 - alpha:.0%} interval", coverage(0)(group), ""]
        for alpha, group in parts["levels"].groupby("alpha")
    ]
    write_table("size_r2_variants", ["Fit", "Strong factors", "A weak factor"], rows)


def main(arguments=()):
    write_tables(cell_figures(CELLS_FILE, simulate, cells(), arguments))


if __name__ == "__main__":
    main(sys.argv[1:])
