"""Speed and memory as users meet them, as ratios to a peer measured in the same run.

python -m benchmarks.speed.performance [TABLE ...]
"""

import compileall
import itertools
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd
from linearmodels.asset_pricing import LinearFactorModel, LinearFactorModelGMM

import factorinf as fi
from benchmarks.reporting import write_table
from benchmarks.speed import fama_macbeth, reading_files, unbalanced
from benchmarks.speed.timing import (
    cost_row,
    format_duration,
    format_ratio,
    judged,
    medians,
    peak_bytes,
    speedup_row,
)
from factorinf.data.dates import regular


def simulated(nobs, nassets, nfactors):
    rng = np.random.default_rng(0)
    factors = rng.normal(0.005, 0.04, (nobs, nfactors))
    returns = rng.normal(0, 0.02, (nobs, nassets))
    returns += factors @ rng.normal(0.5, 0.5, (nfactors, nassets))
    return returns, factors


def dated(nassets):
    dates = pd.date_range("1960", periods=720, freq="MS")
    returns, factors = simulated(720, nassets, 3)
    return pd.DataFrame(returns, dates).add_prefix("r"), pd.DataFrame(factors, dates).add_prefix(
        "f"
    )


def fit(*data, **options):
    return fi.TwoPass(*data, **options).fit().bse


def peer_fit(*data):
    return LinearFactorModel(*data, risk_free=True).fit()


def formula_fits():
    frame = pd.concat(dated(25), axis=1)
    assets = " + ".join(frame.columns[:25])

    def formula_fit(formula, is_first):
        if is_first:
            regular._regular.cache_clear()
        return fi.twopass(formula, frame).fit().bse

    def peer_formula_fit(formula):
        return LinearFactorModel.from_formula(formula, frame, risk_free=True).fit()

    def row(task, factors, at_least, is_first=False):
        formula = f"{assets} ~ {factors}"
        times = medians(partial(formula_fit, formula, is_first), partial(peer_formula_fit, formula))
        return speedup_row(task, "linearmodels", *times, at_least)

    yield row("Fit and errors from a formula, N = 25", "f0 + f1 + f2", at_least=8)
    yield row(
        "The same, for the first fit to those dates", "f0 + f1 + f2", at_least=8, is_first=True
    )
    yield row("The same, with a product of factors", "f0 * f1", at_least=1)


def array_fits():
    for nassets, nfactors, turns, at_least in (
        (25, 3, 21, 15),
        (100, 5, 7, 150),
        (500, 5, 3, 2500),
    ):
        data = simulated(720, nassets, nfactors)
        times = medians(partial(fit, *data), partial(peer_fit, *data), turns=turns)
        task = f"From arrays, N = {nassets}, K = {nfactors}"
        yield speedup_row(task, "linearmodels", *times, at_least)


def gmm():
    data = simulated(720, 25, 3)
    # The time counts only if the fit reaches the optimum, where a Newton step is negligible.
    optimum = fi.GMM(*data).fit("iterated", steps=2)._fit.optimum
    assert np.abs(np.linalg.solve(optimum.hessian, optimum.gradient)).max() < 1e-8
    times = medians(
        lambda: fi.GMM(*data).fit("iterated", steps=2).bse,
        lambda: LinearFactorModelGMM(*data, risk_free=True).fit(disp=0),
        turns=3,
    )
    task = "GMM, premium form, two reweightings, N = 25"
    yield speedup_row(task, "linearmodels", *times, at_least=50)


def inference():
    returns, factors = simulated(720, 25, 3)
    results = fi.TwoPass(returns, factors).fit()
    other_returns, five_factors = simulated(720, 25, 5)
    subsets = [five_factors[:, list(columns)] for columns in itertools.combinations(range(5), 3)]

    def sets():
        joint = fi.TwoPass(returns, factors).fit().conf_set()
        return [joint[name] for name in joint]

    peer_times, set_times, bootstrap_times, comparison_times = medians(
        partial(peer_fit, returns, factors),
        sets,
        lambda: results.bootstrap(999, seed=0).conf_int(),
        lambda: fi.compare_models([fi.TwoPass(other_returns, subset).fit() for subset in subsets]),
    )
    task = "Fit, Hotelling set and its projections"
    yield speedup_row(task, "one linearmodels fit", set_times, peer_times, at_least=1)
    task = "999 bootstrap refits"
    yield speedup_row(task, "999 linearmodels fits", bootstrap_times, 999 * peer_times, at_least=20)
    task = "Fitting and comparing 10 models"  # which make 45 pairs
    yield speedup_row(task, "45 linearmodels fits", comparison_times, 45 * peer_times, at_least=1)


def scan():
    returns, factors = simulated(720, 50, 12)
    subsets = [
        list(columns)
        for size in range(1, 13)
        for columns in itertools.combinations(range(12), size)
    ]
    step = 21  # the loop fits one model in this many, and its time is scaled up
    times, loop_times = medians(
        lambda: fi.scan("r ~ f", {"r": returns, "f": factors}, weight="gls"),
        lambda: [
            fi.TwoPass(returns, factors[:, columns], weight="gls").fit().rsquared_se
            for columns in subsets[::step]
        ],
        turns=3,
    )
    task = "A scan of 4,095 gls models, N = 50"
    yield speedup_row(task, "a loop over our fit", times, step * loop_times, at_least=10)


def overheads():
    frames = dated(30)
    times = medians(partial(fit, *frames), partial(fit, *simulated(720, 30, 3)), turns=21)
    yield cost_row("Fit and errors from DataFrames, N = 30", "from arrays", *times, at_most=1.5)
    returns, factors = simulated(5_000, 2_000, 5)
    times = medians(
        lambda: str(fi.TwoPass(returns, factors).fit().summary()),
        lambda: returns.T @ returns,
        turns=5,
    )
    yield cost_row("`summary()`, T = 5,000, N = 2,000", "one product R'R", *times, at_most=6)
    returns, factors = simulated(10_000, 5_000, 5)
    weights = np.ones((5_000, 7))
    times = medians(
        partial(fit, returns, factors),
        lambda: (returns.mean(axis=0), factors.T @ returns, returns @ weights),
        turns=3,
    )
    yield cost_row("Fit and errors, T = 10,000, N = 5,000", "three bare passes", *times, at_most=2)


def thread_tasks():
    """Return the calls that are timed with default threads and with one, by their labels."""
    tasks = {
        f"Fit and errors, {weight}, N = {size}": partial(
            fit, *simulated(720, size, 5), weight=weight
        )
        for weight, size in itertools.product(("ols", "gls"), (25, 100, 250, 500))
    }
    tasks["The same, T = 5,000, N = 2,000"] = partial(fit, *simulated(5000, 2000, 5), weight="gls")
    tasks["The same, ols, T = 10,000, N = 5,000"] = partial(fit, *simulated(10_000, 5_000, 5))
    returns, factors = simulated(720, 100, 5)
    few = simulated(720, 25, 3)
    data = {"r": returns, "f": factors}
    zoo = {"r": returns, "f": factors[:, 0], "z": factors[:, 1:]}

    def gls():
        return fi.TwoPass(returns, factors, weight="gls").fit()

    tasks |= {
        "`summary()`, gls, N = 100": lambda: str(gls().summary()),
        "The jackknife and Fieller sets, N = 100": lambda: gls().conf_set("fieller"),
        "The Hotelling sets, N = 100": lambda: gls().conf_set().to_frame(),
        "99 bootstrap refits, N = 100": lambda: gls().bootstrap(99, seed=0),
        "`scan`, N = 100": lambda: fi.scan("r ~ f", data, weight="gls"),
        "GMM, two-step, N = 25": lambda: fi.GMM(*few).fit().bse,
        "GMM, CUE, N = 25": lambda: fi.GMM(*few).fit("cue").bse,
        "Three passes, N = 100": lambda: fi.ThreePass(returns, factors).fit().bse,
        "Double selection, N = 100": lambda: fi.double_selection("r ~ f", zoo, "z", 0).bse,
    }
    return tasks | unbalanced.thread_tasks() | fama_macbeth.thread_tasks()


def threads():
    for task, call in thread_tasks().items():
        [(default, single)] = medians(call, turns=21 if "Fit and" in task else 5)
        row = [
            task,
            format_duration(default),
            format_duration(single),
            format_ratio(default / single),
        ]
        yield judged(row, default <= 1.3 * single, "at most 1.3")


def memory():
    returns, factors = simulated(10_000, 5_000, 5)
    returns[5, 7] = -1.2  # which has the checks look for missing-value codes
    share = peak_bytes(partial(fit, returns, factors)) / returns.nbytes
    task = "Extra memory of a fit to arrays, T = 10,000, N = 5,000, with a return below -1"
    yield judged([task, f"{share:.1%} of the returns"], share <= 0.05, "at most 5%")


def workers():
    source = fi.TwoPass(*simulated(360, 25, 3), weight="gls").fit()

    def replication(rng):
        sample = fi.simulate(source, 360, seed=rng)
        results = fi.twopass("returns ~ x1 + x2 + x3", sample, weight="gls").fit()
        return results.spec_test(bootstrap=199, seed=rng)

    def seconds(n_jobs):
        start = time.perf_counter()
        fi.monte_carlo(replication, 1200, seed=0, n_jobs=n_jobs)
        return time.perf_counter() - start

    speedup = seconds(n_jobs=1) / seconds(n_jobs=2)
    row = [
        "A size study on two workers, with their start",
        f"{speedup:.1f} times as fast as on one",
    ]
    yield judged(row, speedup >= 1.6, "at least 1.6")


def import_seconds(modules):
    """Return how long a new interpreter takes to import the modules."""
    code = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"
    return float(subprocess.check_output([sys.executable, "-c", code.format(modules)]))


def importing():
    compileall.compile_dir(fi.__path__[0], quiet=1)  # as pip does, and has done for the peers
    times = [
        [import_seconds("factorinf"), import_seconds("statsmodels.base.model, patsy")]
        for _ in range(7)
    ]
    seconds, peer_seconds = np.median(times, axis=0)
    ratio = seconds / peer_seconds
    row = ["Import", f"{ratio:.2f} times as long as statsmodels' model base and patsy"]
    yield judged(row, ratio <= 1.2, "at most 1.2")


TIMES = ["Task", "Time", "Against", "Its time"]
# Each table's header, and the functions that yield its rows.
TABLES = {
    "speed": (
        [*TIMES, "Times as fast", "On one thread"],
        [
            formula_fits,
            array_fits,
            gmm,
            inference,
            scan,
            fama_macbeth.regressions_against_peer,
            fama_macbeth.betas_against_peer,
            unbalanced.against_loop,
        ],
    ),
    "speed_costs": ([*TIMES, "Times as long", "On one thread"], [overheads, unbalanced.overheads]),
    "speed_threads": (["Task", "Default threads", "One thread", "Ratio"], [threads]),
    "speed_growth": (
        ["Task", "Figure"],
        [memory, fama_macbeth.growth, unbalanced.growth, reading_files.growth, workers, importing],
    ),
}


def main(names=()):
    for name in names or TABLES:
        header, parts = TABLES[name]
        write_table(name, header, [row for part in parts for row in part()])


if __name__ == "__main__":
    main(sys.argv[1:])
