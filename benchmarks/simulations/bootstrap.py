"""Asymptotic beside bootstrap inference, in samples of the sizes that researchers have.

    python -m benchmarks.simulations.bootstrap [STUDY ...]

Each entry is "asymptotic / bootstrap", in percent. A bootstrap entry off its target is bold.
"""

import sys
from functools import partial
from itertools import product

import factorinf as fi
from benchmarks.reporting import ERRORS, percent, write_table
from benchmarks.simulations.populations import (
    FF3,
    MEASURES,
    draw_pair,
    no_fit,
    pair_population,
    true_model,
    wrong_model,
)

CELLS = list(product((120, 360, 720), (10, 25), ("normal", "t", "garch")))
# With 59 replications a 5% bootstrap test is exact for a pivot; more only add some power.
REPS = 59


def block_lags(nobs):
    return min(36, nobs // 10)


def both_ways(tests, rng):
    return {
        f"{name}|{way}": test(**options).pvalue
        for name, test in tests.items()
        for way, options in (("asymptotic", {}), ("bootstrap", {"bootstrap": REPS, "seed": rng}))
    }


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
        (returns, pick), covered = population.draw(nobs, errors, rng), {}
        for measure, truth in truths.items():
            fit, label = MEASURES[measure](returns, pick(FF3)), measure.removeprefix("R2 ")
            if blocks:
                fit = fit.model.fit(maxlags=block_lags(nobs))
            for way, source in (("asymptotic", fit), ("bootstrap", fit.bootstrap(REPS, rng))):
                ends, true = source.conf_int().to_numpy(), truth.params.to_numpy()
                for name, (low, high), value in zip(FF3, ends[1:], true[1:]):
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
    flat, nested = no_fit(nassets), pair_population("nested", "R2 gls", nassets)

    def replication(rng):
        (returns, pick), lags = flat.draw(nobs, errors, rng), block_lags(nobs)
        pair = draw_pair(nested, "nested", "R2 gls", nobs, errors, rng)
        tests = {
            "R2 = 0": partial(MEASURES["R2 gls"](returns, pick(FF3)).r2_test, 0, maxlags=lags),
            "Nested": partial(fi.nested_test, *pair, maxlags=lags),
        }
        return both_ways(tests, rng)

    return replication


def no_target(column):
    return 0, 1


def at_most_8(column):
    return 0, 1 if column.startswith("Power") else 0.08


# Each study's replication, its draws in a cell, and the bootstrap's target for each column.
STUDIES = {
    "specification": (partial(specification, true_model), 2000, lambda column: (0.03, 0.07)),
    "intervals": (intervals, 1000, lambda column: (0.92, 0.97)),
    "intervals_blocks": (partial(intervals, blocks=True), 1000, lambda column: (0.92, 0.97)),
    "comparison_gls": (partial(comparisons, "R2 gls"), 1000, at_most_8),
    "power": (partial(specification, partial(wrong_model, share=0.5)), 1000, no_target),
    "zero_r2": (zero_r2, 1000, at_most_8),
    "tests_blocks": (tests_with_blocks, 1000, at_most_8),
    "comparison_hj": (partial(comparisons, "HJ"), 1000, at_most_8),
    "comparison_ols": (partial(comparisons, "R2 ols"), 1000, at_most_8),
}
# These repeat another study only where it is hardest: in short samples, or with GARCH errors.
SOME_CELLS = {
    "comparison_hj": CELLS[:6],
    "comparison_ols": CELLS[:6],
    "intervals_blocks": CELLS[2::3],
    "tests_blocks": CELLS[2::3],
}


def main(names):
    for name in names or STUDIES:
        (build, draws, target), rows = STUDIES[name], []
        for seed, cell in enumerate(SOME_CELLS.get(name, CELLS)):
            rates = fi.monte_carlo(build(*cell), draws, seed, n_jobs=-1).rejection_rates()["rate"]
            columns = list(dict.fromkeys(key.partition("|")[0] for key in rates.index))
            entries = [
                f"{percent(rates[f'{own}|asymptotic'])} / "
                f"{percent(rates[f'{own}|bootstrap'], *target(own))}"
                for own in columns
            ]
            rows.append([*cell[:2], ERRORS[cell[2]], *entries])
            print(*rows[-1], sep="  ", file=sys.stderr, flush=True)
        write_table(f"size_{name}", ["T", "N", "Errors", *columns], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
