"""How often each check of diagnose() cautions: for a true model, and with a fault planted.

    python -m benchmarks.simulations.diagnosis

It needs French's files in the folder FACTORINF_TEST_DATA, and takes about two CPU minutes.
"""

import warnings
import zlib
from functools import partial

import numpy as np
import pandas as pd

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.designs import Design, FieldDesign, staggered_starts
from benchmarks.simulations.populations import FF3
from benchmarks.simulations.running import DATA_LABELS, run_cells

CHECKS = ["identification", "specification", "traded", "serial", "noise", "influence"]
MOST_FALSE_CAUTIONS = 0.12
LEAST_POWER = 0.8
NOBS = 360
DRAWS = 500
FAULT_DRAWS = 200
MODELS = {
    "ols": fi.TwoPass,
    "gls": partial(fi.TwoPass, weight="gls"),
    "wls, gaps": partial(fi.TwoPass, weight="wls", missing="available"),
    "ols, traded=[]": fi.TwoPass,
    "SDF": partial(fi.LinearSDF, payoff="excess"),
}
BUILT_IN = Design(NOBS, 30, 0, "rows")
SIZE_VALUE = FieldDesign(NOBS, 25, 0, "rows")
TRUE_CELLS = [
    *(
        (design, model)
        for design in (
            Design(NOBS, 30, 0, "normal"),
            BUILT_IN,
            SIZE_VALUE,
            Design(NOBS, 10, 0, "rows"),
        )
        for model in ("ols", "gls")
    ),
    (BUILT_IN, "wls, gaps"),
    (BUILT_IN, "SDF"),
    (BUILT_IN, "ols, traded=[]"),
    (Design(120, 30, 0, "rows"), "ols"),
    (Design(120, 30, 0, "rows"), "gls"),
]


def diagnosed(model, returns, factors, names=FF3):
    """Return the frame of checks. The package guesses the traded factors, unless told none are."""
    returns = pd.DataFrame(returns).add_prefix("asset")
    if model == "wls, gaps":
        returns = returns.where(staggered_starts(*returns.shape))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fi.FactorinfWarning)  # of the planted values
        fit = MODELS[model](returns, pd.DataFrame(factors, columns=names)).fit()
    return fit.diagnose(traded=[] if model == "ols, traded=[]" else None).to_frame()


def generators(cell, draws):
    seed = zlib.crc32(repr(cell).encode())
    return (np.random.default_rng([seed, number]) for number in range(draws))


def false_caution_row(cell):
    design, model = cell
    frames = [diagnosed(model, *design.draw(rng).on(FF3)) for rng in generators(cell, DRAWS)]
    statuses = pd.DataFrame([frame["status"] for frame in frames])
    rates = [
        "not checked"
        if (statuses[check] == "not checked").all()
        else percent((statuses[check] == "caution").mean(), high=MOST_FALSE_CAUTIONS)
        for check in CHECKS
    ]
    return [design.nobs, design.nassets, DATA_LABELS[design.errors], model, *rates]


# Each fault returns a sample's returns, factors and their names, and the text that names the fault.


def useless_factor(rng):
    names = (*FF3, "useless")
    return *BUILT_IN.draw(rng).on(names), names, "useless"


def overlap(rng):
    return *Design(NOBS, 30, 0, "overlap").draw(rng).on(FF3), FF3, "dependence"


def wild_period(multiple, rng):
    """Multiply one period's returns and factors, as when that row alone is in other units."""
    returns, factors = BUILT_IN.draw(rng).on(FF3)
    period = rng.integers(NOBS)
    returns[period] *= multiple
    factors[period] *= multiple
    return returns, factors, FF3, f"period {period} "


def mispriced_asset(alpha, rng):
    returns, factors = BUILT_IN.draw(rng).on(FF3)
    asset = rng.integers(returns.shape[1])
    returns[:, asset] += alpha
    return returns, factors, FF3, f"asset{asset} "


# Each fault, and the checks that should name it.
FAULTS = {
    "a useless factor": (useless_factor, ["identification", "noise"]),
    "overlapping annual returns": (overlap, ["serial"]),
    "one period times 100": (partial(wild_period, 100), ["influence"]),
    "one period times 20": (partial(wild_period, 20), ["influence"]),
    "one period times 10": (partial(wild_period, 10), ["influence"]),
    "one alpha of 1% a month": (partial(mispriced_asset, 0.01), ["specification"]),
    "one alpha of 0.5% a month": (partial(mispriced_asset, 0.005), ["specification"]),
}


def naming_rates(cell):
    """Return, for each of a fault's checks, how often it cautions and names the fault."""
    fault, model = cell
    plant, checks = FAULTS[fault]
    named = {check: [] for check in checks}
    for rng in generators(cell, FAULT_DRAWS):
        returns, factors, names, culprit = plant(rng)
        frame = diagnosed(model, returns, factors, names)
        for check in checks:
            status, finding, advice = frame.loc[check]
            named[check].append(status == "caution" and culprit in f"{finding} {advice}")
    return {check: np.mean(outcomes) for check, outcomes in named.items()}


def main():
    header = ["T", "N", "Data", "Fit", *CHECKS]
    write_table("diagnosis_true", header, run_cells(false_caution_row, TRUE_CELLS))

    models = ["ols", "gls"]
    cells = [(fault, model) for fault in FAULTS for model in models]
    rates = dict(zip(cells, run_cells(naming_rates, cells)))
    rows = [
        [fault, check, *(percent(rates[fault, model][check], low=LEAST_POWER) for model in models)]
        for fault, (_, checks) in FAULTS.items()
        for check in checks
    ]
    write_table("diagnosis_faults", ["Fault", "Check", *models], rows)


if __name__ == "__main__":
    main()
