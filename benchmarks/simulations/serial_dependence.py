"""Do the errors hold when returns are dependent over time, and does the summary notice?

    python -m benchmarks.simulations.serial_dependence [--tables]

With --tables, nothing is simulated: the tables are written from docs/tables/size_serial_cells.csv.
The field's standard cases need French's files, in the folder that FACTORINF_TEST_DATA names.
"""

import sys
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import factorinf as fi
from benchmarks.reporting import TABLES, percent, write_table
from benchmarks.simulations.default_inference_draws import MAIN_MODELS, USELESS_PREMIA
from benchmarks.simulations.designs import FACTORS, QUARTERS, Design, FieldDesign
from benchmarks.simulations.populations import FF3
from benchmarks.simulations.r2_interval import MODELS
from benchmarks.simulations.running import (
    ALPHA,
    DATA_LABELS,
    cell_figures,
    run_cells,
    summarise_cell,
)

DRAWS = 1000
CELLS_FILE = TABLES / "size_serial_cells.csv"
ERRORS = {
    "none": {},
    "auto": {"maxlags": "auto"},
    "cosine": {"kernel": "cosine"},
    "18 lags": {"maxlags": 18},
}
WEIGHTS = ("ols", "gls")
#: The data on which the cosine errors have targets, if T is at least ``LONG``.
TARGETED = ("rows", "blocks")
LONG = 360
COVERAGE_TARGET = 0.91
SIZE_TARGET = (0.03, 0.1)
NOISE_PRICED_TARGET = 0.08
FALSE_REMARK_TARGET = 0.2  # on independent rows


class Cell(NamedTuple):
    part: str
    data: str
    nobs: int
    errors: str
    model: str = "FF3"
    nassets: int = 25
    is_field: bool = False


def cells():
    kinds = [*TARGETED, "persistent", "overlap"]
    for data, nobs in product(kinds, (120, 360, 720)):
        for errors in ("cosine", "auto", "none") if nobs >= LONG else ("cosine",):
            yield from (Cell(part, data, nobs, errors) for part in ("coverage", "tests"))
        yield Cell("other tests", data, nobs, "cosine")
        yield Cell("remark", data, nobs, "none")
    for nobs, errors in product((360, 720), ("cosine", "18 lags")):
        yield Cell("noise", "overlap", nobs, errors)
    field = [(model, 25) for model in MODELS if model != "weak"] + [("FF3", 55)]
    for model, nassets in field:
        for data, nobs in product(TARGETED, (360, 720)):
            yield Cell("coverage", data, nobs, "cosine", model, nassets, True)
            if model.startswith("FF"):  # the population is a true three-factor model
                yield Cell("tests", data, nobs, "cosine", model, nassets, True)
        for nobs in (120, QUARTERS, 360):
            yield Cell("remark", "rows", nobs, "none", model, nassets, True)


def two_pass(sample, cell, weight, factors=None):
    names, intercept = MODELS[cell.model]
    model = fi.TwoPass(*sample.on(factors or names), weight=weight, intercept=intercept)
    return model.fit(**ERRORS[cell.errors])


def coverage(design, cell):
    """Record whether each coefficient's Wald interval and Fieller set hold its true value."""
    truths = {weight: two_pass(design.population, cell, weight).params for weight in WEIGHTS}

    def draw(rng):
        sample = design.draw(rng)
        records = {}
        for weight, truth in truths.items():
            fit = two_pass(sample, cell, weight)
            sets = fit.conf_set("fieller")
            for name, low, high in fit.conf_int().itertuples():
                kind = "zero-beta" if name == "Intercept" else "premia"
                records[f"{kind}|{weight} {name}"] = low <= truth[name] <= high
                records[f"fieller|{weight} {name}"] = truth[name] in sets[name]
            records[f"bounded|{weight}"] = sets.is_bounded
        return records

    return draw


def tests(design, cell):
    """Record whether a true model is rejected; and whether the sample's own wrong one is."""
    wrong = replace(design, share=1)

    def draw(rng):
        records = {}
        for figure, sample in (("size", design.draw(rng)), ("power", wrong.draw(rng))):
            for weight in WEIGHTS:
                test = two_pass(sample, cell, weight).r2_test(1, dist="f")
                records[f"{figure} {weight}|"] = test.pvalue <= ALPHA
            if not cell.is_field:
                test = (
                    MAIN_MODELS["sdf"](*sample.on(FF3)).fit(**ERRORS[cell.errors]).hj_test(dist="f")
                )
                records[f"{figure} hj|"] = test.pvalue <= ALPHA
        return records

    return draw


def with_noisy_hml(sample):
    """Return the data of another true model: its third factor is hml plus half as much noise."""
    returns, factors = sample.on(FACTORS["useless"])
    return returns, factors[:, :3] + np.outer(factors[:, 3], [0, 0, 0.5])


def other_tests(design, cell):
    """Record whether a joint Wald test, and each step of a comparison, rejects a true null."""
    truths = {weight: two_pass(design.population, cell, weight).params for weight in WEIGHTS}

    def draw(rng):
        sample = design.draw(rng)
        records = {}
        for weight, truth in truths.items():
            fit = two_pass(sample, cell, weight)
            joint = fit.wald_test((np.eye(4)[1:], truth.to_numpy()[1:]))
            larger = two_pass(sample, cell, weight, (*FF3, "mom"))
            rival = fi.TwoPass(*with_noisy_hml(sample), weight=weight).fit(**ERRORS[cell.errors])
            steps = fi.compare(fit, rival).steps
            records[f"wald|{weight}"] = joint.pvalue <= ALPHA
            records[f"nested|{weight}"] = fi.compare(fit, larger).pvalue <= ALPHA
            records[f"both correct|{weight}"] = steps["both_correct"].pvalue <= ALPHA
        return records

    return draw


def noise(design, cell):
    """Record whether a useless factor is called priced, and whether its set holds any premium."""

    def draw(rng):
        sample = design.draw(rng)
        records = {}
        for weight in WEIGHTS:
            sets = two_pass(sample, cell, weight, FACTORS["useless"]).conf_set("fieller")
            records[f"priced|{weight}"] = "x4" in sets.priced
            records |= {f"fieller|{weight} {x}": x in sets["x4"] for x in USELESS_PREMIA}
        return records

    return draw


def remark(design, cell):
    """Record whether the summary remarks on serial dependence, and whether it calls it strong."""

    def draw(rng):
        sample = design.draw(rng)
        records = {}
        for weight in WEIGHTS:
            # The part of summary() that is studied, which takes a tenth of its time.
            text = " ".join(two_pass(sample, cell, weight)._serial_notes(1.0))
            records[f"remark|{weight}"] = "do not look independent" in text
            records[f"strong|{weight}"] = "overlapping" in text
        return records

    return draw


#: Each part's replication, and the share of the alphas that its population keeps.
PARTS = {
    "coverage": (coverage, 1),
    "tests": (tests, 0),
    "other tests": (other_tests, 0),
    "noise": (noise, 1),
    "remark": (remark, 1),
}


def run(cell, draws=DRAWS):
    replication, share = PARTS[cell.part]
    build = FieldDesign if cell.is_field else Design
    design = build(cell.nobs, cell.nassets, share, cell.data)
    return summarise_cell(replication(design, cell), draws, cell)


def simulate(chosen_cells):
    """Return a row for each cell and figure, with its least and greatest rate."""
    rows = [
        cell._asdict() | {"figure": name.partition("|")[0], "rate": rate}
        for cell, figures in zip(chosen_cells, run_cells(run, chosen_cells))
        for name, rate in figures.items()
    ]
    rates = pd.DataFrame(rows).groupby([*Cell._fields, "figure"], sort=False)["rate"]
    return rates.agg(least="min", most="max").reset_index()


def lowest(rows, figure, target=0.0):
    rates = rows.least[rows.figure == figure]
    return percent(rates.min(), target) if len(rates) else ""


def highest(rows, figure, low=0.0, high=1.0):
    rates = rows.most[rows.figure == figure]
    return percent(rates.max(), low, high) if len(rates) else ""


def main_figures(rows):
    first = rows.iloc[0]
    has_target = first.errors == "cosine" and first.data in TARGETED and first.nobs >= LONG
    target = COVERAGE_TARGET if has_target else 0
    size_target = SIZE_TARGET if has_target else (0, 1)
    return [
        lowest(rows, "premia", target),
        lowest(rows, "zero-beta"),
        lowest(rows, "fieller", target),
        *(highest(rows, f"size {weight}", *size_target) for weight in WEIGHTS),
    ]


MAIN_HEADINGS = ["Premia", "Zero-beta rate", "Fieller", "R2 = 1, ols", "R2 = 1, gls"]


def main_table(frame):
    rows = []
    for (data, nobs, errors), group in frame.groupby(["data", "nobs", "errors"], sort=False):
        row = [DATA_LABELS[data], nobs, errors, *main_figures(group)]
        rows.append([*row, highest(group, "size hj"), highest(group, "power gls")])
    header = ["Data", "T", "Errors", *MAIN_HEADINGS, "HJ = 0", "Power, gls"]
    write_table("size_serial", header, rows)


def field_table(frame):
    groups = frame.groupby(["model", "nassets", "data", "nobs"], sort=False)
    rows = [
        [model, nassets, DATA_LABELS[data], nobs, *main_figures(group)]
        for (model, nassets, data, nobs), group in groups
    ]
    write_table("size_serial_field", ["Model", "N", "Data", "T", *MAIN_HEADINGS], rows)


def other_tests_table(frame):
    rows = []
    for (data, nobs), group in frame.groupby(["data", "nobs"], sort=False):
        sizes = [highest(group, name) for name in ("wald", "nested", "both correct")]
        rows.append([DATA_LABELS[data], nobs, *sizes])
    write_table("size_serial_tests", ["Data", "T", "Wald", "Nested", "Both correct"], rows)


def noise_table(frame):
    rows = [
        [nobs, errors, highest(group, "priced", 0, NOISE_PRICED_TARGET), lowest(group, "fieller")]
        for (nobs, errors), group in frame.groupby(["nobs", "errors"])
    ]
    write_table("size_serial_noise", ["T", "Errors", "Noise is priced", "Its set covers"], rows)


def remark_table(frame):
    rows = []
    for (data, nobs), group in frame.groupby(["data", "nobs"], sort=False):
        target = FALSE_REMARK_TARGET if data == "rows" else 1
        remarks = [lowest(group, "remark"), highest(group, "remark", 0, target)]
        rows.append([DATA_LABELS[data], nobs, *remarks, highest(group, "strong")])
    header = ["Data", "T", "Remark, at least", "Remark, at most", "Called strong, at most"]
    write_table("size_serial_remark", header, rows)


def write_tables(frame):
    is_main = frame.part.isin(["coverage", "tests"])
    main_table(frame[is_main & ~frame.is_field])
    field_table(frame[is_main & frame.is_field])
    other_tests_table(frame[frame.part == "other tests"])
    noise_table(frame[frame.part == "noise"])
    remark_table(frame[frame.part == "remark"])


def main(arguments=()):
    write_tables(cell_figures(CELLS_FILE, simulate, cells(), arguments))


if __name__ == "__main__":
    main(sys.argv[1:])
