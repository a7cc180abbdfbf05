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
from benchmarks.speed import fama_macbeth as panel
from benchmarks.speed import reading_files as reading
from benchmarks.speed import unbalanced as gaps
from benchmarks.speed.timing import costs, duration, faster, figure, medians, noted, peak_bytes
from factorinf.data.dates import regular


def simulated(nobs, nassets, nfactors):
    rng = np.random.default_rng(0)
    factors = rng.normal(0.005, 0.04, (nobs, nfactors))
    returns = rng.normal(0, 0.02, (nobs, nassets))
    returns += factors @ rng.normal(0.5, 0.5, (nfactors, nassets))
    return returns, factors


def dated(nassets):
    dates = pd.date_range("1960", periods=720, freq="MS")
    tables = zip(simulated(720, nassets, 3), "rf")
    return [pd.DataFrame(values, dates).add_prefix(letter) for values, letter in tables]


def fit(*data, **options):
    return fi.TwoPass(*data, **options).fit().bse


def peer_fit(*data):
    return LinearFactorModel(*data, risk_free=True).fit()


def fits():
    frame = pd.concat(dated(25), axis=1)
    left = " + ".join(frame.columns[:25])

    def ours(right, is_first=False):
        if is_first:
            regular._regular.cache_clear()
        return fi.twopass(f"{left} ~ {right}", frame).fit().bse

    def theirs(right):
        return LinearFactorModel.from_formula(f"{left} ~ {right}", frame, risk_free=True).fit()

    for task, right, is_first, least in (
        ("Fit and errors from a formula, N = 25", "f0 + f1 + f2", False, 8),
        ("The same, for the first fit to those dates", "f0 + f1 + f2", True, 8),
        ("The same, with a product of factors", "f0 * f1", False, 1),
    ):
        times = medians(partial(ours, right, is_first), partial(theirs, right))
        yield faster(task, "linearmodels", *times, least)
    for nassets, nfactors, least in ((25, 3, 15), (100, 5, 150), (500, 5, 2500)):
        data, turns = simulated(720, nassets, nfactors), {25: 21, 100: 7, 500: 3}[nassets]
        times = medians(partial(fit, *data), partial(peer_fit, *data), turns=turns)
        yield faster(f"From arrays, N = {nassets}, K = {nfactors}", "linearmodels", *times, least)


def gmm():
    data = simulated(720, 25, 3)
    found = fi.GMM(*data).fit("iterated", steps=2)._fit.optimum
    assert np.abs(np.linalg.solve(found.hessian, found.gradient)).max() < 1e-8
    times = medians(
        lambda: fi.GMM(*data).fit("iterated", steps=2).bse,
        lambda: LinearFactorModelGMM(*data, risk_free=True).fit(disp=0),
        turns=3,
    )
    yield faster("GMM, premium form, two reweightings, N = 25", "linearmodels", *times, 50)


def inference():
    returns, factors = simulated(720, 25, 3)
    own = fi.TwoPass(returns, factors).fit()

    def sets():
        joint = fi.TwoPass(returns, factors).fit().conf_set()
        return [joint[name] for name in joint]

    many = simulated(720, 25, 5)
    subsets = [many[1][:, list(own)] for own in itertools.combinations(range(5), 3)]
    peer, *times = medians(
        partial(peer_fit, returns, factors),
        sets,
        lambda: own.bootstrap(999, seed=0).conf_int(),
        lambda: fi.compare_models([fi.TwoPass(many[0], own).fit() for own in subsets]),
    )
    yield faster(
        "Fit, Hotelling set and its projections", "one linearmodels fit", times[0], peer, 1
    )
    yield faster("999 bootstrap refits", "999 linearmodels fits", times[1], 999 * peer, 20)
    yield faster("Fitting and comparing 10 models", "45 linearmodels fits", times[2], 45 * peer, 1)
    returns, factors = simulated(720, 50, 12)
    subsets = [list(own) for k in range(1, 13) for own in itertools.combinations(range(12), k)]
    ours, loop = medians(
        lambda: fi.scan("r ~ f", {"r": returns, "f": factors}, weight="gls"),
        lambda: [
            fi.TwoPass(returns, factors[:, own], weight="gls").fit().rsquared_se
            for own in subsets[::21]
        ],
        turns=3,
    )
    yield faster("A scan of 4,095 gls models, N = 50", "a loop over our fit", ours, 21 * loop, 10)


def overheads():
    frames = dated(30)
    times = medians(partial(fit, *frames), partial(fit, *simulated(720, 30, 3)), turns=21)
    yield costs("Fit and errors from DataFrames, N = 30", "from arrays", *times, 1.5)
    returns, factors = simulated(5_000, 2_000, 5)
    times = medians(
        lambda: str(fi.TwoPass(returns, factors).fit().summary()),
        lambda: returns.T @ returns,
        turns=5,
    )
    yield costs("`summary()`, T = 5,000, N = 2,000", "one product R'R", *times, 6)
    returns, factors = simulated(10_000, 5_000, 5)
    weights = np.ones((5_000, 7))
    times = medians(
        partial(fit, returns, factors),
        lambda: (returns.mean(axis=0), factors.T @ returns, returns @ weights),
        turns=3,
    )
    yield costs("Fit and errors, T = 10,000, N = 5,000", "three bare passes", *times, 2)


def threads():
    tasks = {
        f"Fit and errors, {weight}, N = {size}": partial(
            fit, *simulated(720, size, 5), weight=weight
        )
        for weight, size in itertools.product(("ols", "gls"), (25, 100, 250, 500))
    }
    tasks["The same, T = 5,000, N = 2,000"] = partial(fit, *simulated(5000, 2000, 5), weight="gls")
    tasks["The same, ols, T = 10,000, N = 5,000"] = partial(fit, *simulated(10_000, 5_000, 5))
    (returns, factors), few = simulated(720, 100, 5), simulated(720, 25, 3)
    data, zoo = (
        {"r": returns, "f": factors},
        {"r": returns, "f": factors[:, 0], "z": factors[:, 1:]},
    )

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
    for task, call in (tasks | gaps.tasks() | panel.tasks()).items():
        [(default, one)] = medians(call, turns=21 if "Fit and" in task else 5)
        row = [task, duration(default), duration(one), figure(default / one)]
        yield noted(row, default <= 1.3 * one, "at most 1.3")


def memory():
    returns, factors = simulated(10_000, 5_000, 5)
    returns[5, 7] = -1.2  # which has the checks look for missing-value codes
    share = peak_bytes(partial(fit, returns, factors)) / returns.nbytes
    task = "Extra memory of a fit to arrays, T = 10,000, N = 5,000, with a return below -1"
    yield noted([task, f"{share:.1%} of the returns"], share <= 0.05, "at most 5%")


def workers():
    own, times = fi.TwoPass(*simulated(360, 25, 3), weight="gls").fit(), []

    def replication(rng):
        drawn = fi.twopass("returns ~ x1 + x2 + x3", fi.simulate(own, 360, seed=rng), weight="gls")
        return drawn.fit().spec_test(bootstrap=199, seed=rng)

    for n_jobs in (1, 2):
        start = time.perf_counter()
        fi.monte_carlo(replication, 1200, seed=0, n_jobs=n_jobs)
        times.append(time.perf_counter() - start)
    row = [
        "A size study on two workers, with their start",
        f"{times[0] / times[1]:.1f} times as fast as on one",
    ]
    yield noted(row, times[0] >= 1.6 * times[1], "at least 1.6")


def importing():
    compileall.compile_dir(fi.__path__[0], quiet=1)  # as pip does, and has done for the peers
    code = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"
    times = [
        [
            float(subprocess.check_output([sys.executable, "-c", code.format(own)]))
            for own in ("factorinf", "statsmodels.base.model, patsy")
        ]
        for _ in range(7)
    ]
    ours, theirs = np.median(times, axis=0)
    row = ["Import", f"{ours / theirs:.2f} times as long as statsmodels' model base and patsy"]
    yield noted(row, ours <= 1.2 * theirs, "at most 1.2")


TIMES = ["Task", "Time", "Against", "Its time"]
TABLES = {
    "speed": (
        [*TIMES, "Times as fast", "On one thread"],
        [fits, gmm, inference, panel.against_peers, gaps.against_loop],
    ),
    "speed_costs": ([*TIMES, "Times as long", "On one thread"], [overheads, gaps.overheads]),
    "speed_threads": (["Task", "Default threads", "One thread", "Ratio"], [threads]),
    "speed_growth": (
        ["Task", "Figure"],
        [memory, panel.growth, gaps.growth, reading.growth, workers, importing],
    ),
}


def main(names=()):
    for name in names or TABLES:
        header, parts = TABLES[name]
        write_table(name, header, [row for part in parts for row in part()])


if __name__ == "__main__":
    main(sys.argv[1:])
