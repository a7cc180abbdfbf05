"""Does the interval for R2 cover, is it short, and does it agree with the test of R2 = 1?

    python -m benchmarks.simulations.r2_interval            # simulate, and write the tables
    python -m benchmarks.simulations.r2_interval --tables   # write them again from docs/tables/size_r2_cells.csv

The field's standard cases need French's files, in the folder that FACTORINF_TEST_DATA names.
"""

import sys
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import factorinf as fi
from benchmarks.reporting import DATA, TABLES, percent, run_cells, summarised, write_table
from benchmarks.simulations.designs import FACTORS, FF5, QUARTERS, Design, FieldDesign
from benchmarks.simulations.populations import FF3

DRAWS = 1000
CELLS = TABLES / "size_r2_cells.csv"
#: Each model's factors, and whether it has a zero-beta rate.
MODELS = {
    "FF3": (FF3, True),
    "weak": (FACTORS["weak"], True),
    "CAPM": (("mkt",), True),
    "FF5": (FF5, True),
    "CAPM, no intercept": (("mkt",), False),
    "FF3, no intercept": (FF3, False),
}
STRONG_TARGET, WEAK_TARGET = 0.91, 0.90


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
    """Ten assets have every date, and the others start up to three quarters of the way in."""
    nobs, nassets = returns.shape
    starts = np.append(np.zeros(10), np.linspace(0.1, 0.75, nassets - 10)) * nobs
    gapped = np.where(np.arange(nobs)[:, None] >= starts, returns, np.nan)
    return fi.TwoPass(gapped, factors, missing="available", **options)


def estimators(cell, design):
    """For each label, what builds the model from a sample, and the options of its population."""
    if cell.part != "variants":
        intercept = MODELS[cell.model][1]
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
    factors = MODELS[cell.model][0]
    models = estimators(cell, design)
    truths = {
        label: fi.TwoPass(*design.population.on(factors), **options).fit().rsquared
        for label, (_, options) in models.items()
    }
    is_compared = cell.model != "weak" and cell.part != "variants"

    def draw(rng):
        data = design.draw(rng).on(factors)
        records = {}
        for label, (model, _) in models.items():
            fit = model(*data).fit(kernel=cell.kernel)
            for method in ("inversion", "jackknife") if is_compared else ("inversion",):
                low, high = fit.r2_conf_int(cell.alpha, method=method)
                records[f"{method}|{label}"] = low - 1e-9 <= truths[label] <= high + 1e-9
                records[f"length {method}|{label}"] = high - low
                if method == "inversion" and is_compared:
                    is_rejected = fit.r2_test(1, dist="f").pvalue <= cell.alpha
                    records[f"disagrees|{label}"] = is_rejected == (high == 1)
        return records

    return summarised(draw, draws, tuple(cell))


def simulate(todo):
    """Return a row for each cell and estimator."""
    rows = {}
    for cell, figures in zip(todo, run_cells(run, todo)):
        for name, value in figures.items():
            figure, label = name.split("|")
            rows.setdefault((cell, label), cell._asdict() | {"estimator": label})[figure] = value
    return pd.DataFrame(rows.values())


def by_weight(rows, figure):
    return " / ".join(figure(rows[rows.estimator == weight]) for weight in ("ols", "gls"))


def coverage(target, method="inversion"):
    return lambda rows: percent(rows[method].min(), target)


def median_length(rows):
    return f"{rows['length inversion'].median():.2f}"


def length_ratio(rows):
    return f"{(rows['length inversion'] / rows['length jackknife']).median():.2f}"


def disagreement(target):
    return lambda rows: percent(rows.disagrees.max(), 0, target)


def comparison_table(name, frame, keys, headings, disagreement_target=0.02):
    figures = {
        "Covers": coverage(STRONG_TARGET),
        "Jackknife covers": coverage(0, "jackknife"),
        "Length": median_length,
        "Over the jackknife's": length_ratio,
        "Disagrees": disagreement(disagreement_target),
    }
    rows = [
        [*(DATA.get(key, key) for key in values), *(by_weight(group, f) for f in figures.values())]
        for values, group in frame.groupby(keys, sort=False)
    ]
    write_table(name, [*headings, *figures], rows)


def write(frame):
    parts = dict(list(frame.groupby("part")))
    main = parts["main"]
    strong = pd.concat([main[main.model == "FF3"], parts["many"]])
    comparison_table("size_r2", strong, ["nobs", "nassets"], ["T", "N"])
    comparison_table(
        "size_r2_field", parts["field"], ["model", "nobs", "nassets"], ["Model", "T", "N"]
    )
    dependence = parts["dependence"].replace({"bartlett": "no lags"})
    keys = ["errors", "kernel", "nobs"]
    comparison_table("size_r2_dependence", dependence, keys, ["Data", "Errors", "T"], 1)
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
    if "--tables" not in arguments:
        simulate(list(cells())).to_csv(CELLS, index=False, float_format="%.4g")
    write(pd.read_csv(CELLS))


if __name__ == "__main__":
    main(sys.argv[1:])
