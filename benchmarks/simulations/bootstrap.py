"""Asymptotic beside bootstrap inference, in samples of the sizes that researchers have.

    python -m benchmarks.simulations.bootstrap [STUDY ...]

Each entry is "asymptotic / bootstrap", in percent. A bootstrap entry off its target is bold.
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.populations import (
    FF3,
    MEASURES,
    draw_pair,
    no_fit,
    pair_population,
    true_model,
    wrong_model,
)
from benchmarks.simulations.running import ERROR_LABELS, rates

CELLS = list(product((120, 360, 720), (10, 25), ("normal", "t", "garch")))
# With 59 replications a 5% bootstrap test is exact for a pivot; more only add some power.
BOOTSTRAP_DRAWS = 59


def block_lags(nobs):
    return min(36, nobs // 10)


def both_ways(tests, rng):
    """Return each test's asymptotic and bootstrap p-values."""
    pvalues = {}
    for name, test in tests.items():
        pvalues[f"{name}|asymptotic"] = test().pvalue
        pvalues[f"{name}|bootstrap"] = test(bootstrap=BOOTSTRAP_DRAWS, seed=rng).pvalue
    return pvalues


def specification(make_population, nobs, nassets, errors):
    population = make_population(nassets)

    def replication(rng):
        returns, pick = population.draw(nobs, errors, rng)
        ols, gls, sdf = (fit(returns, pick(FF3)) for fit in MEASURES.values())
        tests = {"R2 = 1, ols": ols.r2_test, "R2 = 1, gls": gls.r2_test, "Qc, gls": gls.spec_test}
        return both_ways({**tests, "HJ = 0": sdf.hj_test, "GRS": ols.first_pass.grs_test}, rng)

    return replication


def intervals(nobs, nassets, errors, blocks=False):
    population = wrong_model(nassets)
    source = population.regression.model
    truths = {name: MEASURES[name](source.endog, source.exog) for name in ("R2 ols", "R2 gls")}

    def replication(rng):
        returns, pick = population.draw(nobs, errors, rng)
        covered = {}
        for measure, truth in truths.items():
            fit = MEASURES[measure](returns, pick(FF3))
            label = measure.removeprefix("R2 ")
            if blocks:
                fit = fit.model.fit(maxlags=block_lags(nobs))
            true_premia = truth.params.to_numpy()[1:]
            for way, results in (
                ("asymptotic", fit),
                ("bootstrap", fit.bootstrap(BOOTSTRAP_DRAWS, rng)),
            ):
                ends = results.conf_int().to_numpy()[1:]
                for name, (low, high), value in zip(FF3, ends, true_premia):
                    covered[f"{name}, {label}|{way}"] = bool(low <= value <= high)
        return covered

    return replication


def zero_r2(nobs, nassets, errors):
    populations = {"R2 = 0": no_fit(nassets), "Power": wrong_model(nassets)}

    def replication(rng):
        tests = {}
        for label, population in populations.items():
            returns, pick = population.draw(nobs, errors, rng)
            tests[label] = partial(MEASURES["R2 gls"](returns, pick(FF3)).r2_test, 0)
        return both_ways(tests, rng)

    return replication


COMPARISONS = {
    "nested": ("Nested", fi.nested_test),
    "same_sdf": ("Same SDF", partial(fi.nonnested_test, null="same_sdf")),
    "both_correct": ("Both correct", partial(fi.nonnested_test, null="both_correct")),
    "equal_fit": ("Equal fit", fi.nonnested_test),
    "nested, unequal": ("Power, nested", fi.nested_test),
    "unequal": ("Power, equal fit", fi.nonnested_test),
}


def comparisons(measure, nobs, nassets, errors):
    populations = {case: pair_population(case, measure, nassets) for case in COMPARISONS}

    def replication(rng):
        tests = {
            label: partial(test, *draw_pair(populations[case], case, measure, nobs, errors, rng))
            for case, (label, test) in COMPARISONS.items()
        }
        return both_ways(tests, rng)

    return replication


def tests_with_blocks(nobs, nassets, errors):
    flat = no_fit(nassets)
    nested = pair_population("nested", "R2 gls", nassets)
    lags = block_lags(nobs)

    def replication(rng):
        returns, pick = flat.draw(nobs, errors, rng)
        pair = draw_pair(nested, "nested", "R2 gls", nobs, errors, rng)
        tests = {
            "R2 = 0": partial(MEASURES["R2 gls"](returns, pick(FF3)).r2_test, 0, maxlags=lags),
            "Nested": partial(fi.nested_test, *pair, maxlags=lags),
        }
        return both_ways(tests, rng)

    return replication


class Study(NamedTuple):
    make_replication: Callable  # of T, N and the errors
    target: tuple  # for the bootstrap, in every column but those of power
    cells: list = CELLS  # a cell's position in this list is its seed
    draws: int = 1000


NO_TARGET = (0, 1)
SIZE_TARGET = (0.03, 0.07)
UPPER_SIZE_TARGET = (0, 0.08)
COVERAGE_TARGET = (0.92, 0.97)
# Some studies repeat another only where it is hardest: in short samples, or with GARCH errors.
SHORT_CELLS = [(nobs, nassets, errors) for nobs, nassets, errors in CELLS if nobs == 120]
GARCH_CELLS = [(nobs, nassets, errors) for nobs, nassets, errors in CELLS if errors == "garch"]
STUDIES = {
    "specification": Study(partial(specification, true_model), SIZE_TARGET, draws=2000),
    "intervals": Study(intervals, COVERAGE_TARGET),
    "intervals_blocks": Study(partial(intervals, blocks=True), COVERAGE_TARGET, GARCH_CELLS),
    "comparison_gls": Study(partial(comparisons, "R2 gls"), UPPER_SIZE_TARGET),
    "power": Study(partial(specification, partial(wrong_model, share=0.5)), NO_TARGET),
    "zero_r2": Study(zero_r2, UPPER_SIZE_TARGET),
    "tests_blocks": Study(tests_with_blocks, UPPER_SIZE_TARGET, GARCH_CELLS),
    "comparison_hj": Study(partial(comparisons, "HJ"), UPPER_SIZE_TARGET, SHORT_CELLS),
    "comparison_ols": Study(partial(comparisons, "R2 ols"), UPPER_SIZE_TARGET, SHORT_CELLS),
}


def table_entries(cell_rates, target):
    """Return the entry "asymptotic / bootstrap" of each column."""
    entries = {}
    for column in dict.fromkeys(key.partition("|")[0] for key in cell_rates.index):
        low, high = NO_TARGET if column.startswith("Power") else target
        asymptotic = percent(cell_rates[f"{column}|asymptotic"])
        bootstrap = percent(cell_rates[f"{column}|bootstrap"], low, high)
        entries[column] = f"{asymptotic} / {bootstrap}"
    return entries


def main(names=()):
    for name in names or STUDIES:
        study = STUDIES[name]
        rows = []
        for seed, (nobs, nassets, errors) in enumerate(study.cells):
            replication = study.make_replication(nobs, nassets, errors)
            cell_rates = rates(replication, study.draws, n_jobs=-1, seed=seed)
            entries = table_entries(cell_rates, study.target)
            rows.append([nobs, nassets, ERROR_LABELS[errors], *entries.values()])
            print(*rows[-1], sep="  ", file=sys.stderr, flush=True)
        write_table(f"size_{name}", ["T", "N", "Errors", *entries], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
