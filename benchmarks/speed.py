"""Speed and memory, as ratios to a peer measured in the same run.

python benchmarks/speed.py [PART ...]
"""

import compileall
import itertools
import os
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pandas as pd
import panel
import reading
import summary_time
from linearmodels.asset_pricing import LinearFactorModel
from reporting import write_table
from threadpoolctl import threadpool_limits

import factorinf as fi


def simulated(nobs, nassets, nfactors):
    rng = np.random.default_rng(0)
    factors = rng.normal(0.005, 0.04, (nobs, nfactors))
    returns = rng.normal(0, 0.02, (nobs, nassets))
    returns += factors @ rng.normal(0.5, 0.5, (nfactors, nassets))
    return returns, factors


def seconds(call, budget=1.0):
    """The median time of a call, over at least three after a first that warms the caches."""
    call()
    times = []
    while len(times) < 3 or sum(times) < budget:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def duration(time):
    return f"{1000 * time:.3g} ms" if time < 1 else f"{time:.3g} s"


def faster(what, ours, theirs, target):
    what = f"{what} ({duration(ours)} against {duration(theirs)})"
    return what, theirs / ours, f"at least {target:,}x faster", theirs / ours >= target


def peer_time(returns, factors):
    return seconds(lambda: LinearFactorModel(returns, factors, risk_free=True).fit())


def fits():
    for nassets, nfactors, target in ((25, 3, 5), (100, 5, 50), (500, 5, 1000)):
        data = simulated(720, nassets, nfactors)
        ours = seconds(lambda data=data: fi.TwoPass(*data).fit().bse)
        what = f"Fit and errors, T = 720, N = {nassets}, K = {nfactors}, against linearmodels"
        yield faster(what, ours, peer_time(*data), target)
    frame = pd.DataFrame(np.hstack(simulated(720, 25, 3))).add_prefix("c")
    frame.index = pd.date_range("1960", periods=720, freq="MS")
    text = f"{' + '.join(frame.columns[:25])} ~ c25 + c26 + c27"
    ours = seconds(lambda: fi.twopass(text, frame).fit().bse)
    theirs = seconds(lambda: LinearFactorModel.from_formula(text, frame, risk_free=True).fit())
    yield faster("The same from a formula, N = 25", ours, theirs, 1)


def large_fit():
    returns, factors = simulated(10_000, 5_000, 5)
    weights = np.ones((5_000, 7))

    def fit():
        return fi.TwoPass(returns, factors).fit().bse

    ours = seconds(fit)
    bare = seconds(lambda: (returns.mean(axis=0), factors.T @ returns, returns @ weights))
    what = (
        f"T = 10,000, N = 5,000: time over three bare passes ({duration(ours)}, {duration(bare)})"
    )
    yield what, ours / bare, "at most 2", ours <= 2 * bare
    tracemalloc.start()
    fit()
    share = tracemalloc.get_traced_memory()[1] / returns.nbytes
    tracemalloc.stop()
    yield (
        "The same: extra memory over the size of the returns",
        share,
        "at most 0.25",
        share <= 0.25,
    )


def tail_probability():
    weights = np.random.default_rng(0).lognormal(size=25)
    time = 1000 * seconds(lambda: fi.chi2mix_sf(2 * weights.sum(), weights))
    yield "Weighted chi-square with 25 weights, in ms", time, "about 1", time <= 1


def inference():
    returns, factors = simulated(720, 25, 3)
    peer = peer_time(returns, factors)

    def sets():
        joint = fi.TwoPass(returns, factors).fit().conf_set()
        return [joint[name] for name in joint]

    yield faster(
        "Fit, set and all projections, against one linearmodels fit", seconds(sets), peer, 1
    )
    fit, rng = fi.TwoPass(returns, factors).fit(), np.random.default_rng(0)
    ours = seconds(lambda: fit.bootstrap(999, seed=0).conf_int())
    start = time.perf_counter()
    for rows in rng.integers(720, size=(999, 720)):
        LinearFactorModel(returns[rows], factors[rows], risk_free=True).fit()
    theirs = time.perf_counter() - start
    yield faster("999 bootstrap refits, against a loop over linearmodels", ours, theirs, 20)
    returns, factors = simulated(720, 25, 5)
    subsets = [list(own) for own in itertools.combinations(range(5), 3)]
    ours = seconds(
        lambda: fi.compare_models([fi.TwoPass(returns, factors[:, own]).fit() for own in subsets])
    )
    yield faster(
        "Fitting and comparing 10 models, against 45 linearmodels fits", ours, 45 * peer, 1
    )


def summaries():
    """What the jackknife, the Fieller sets and the F forms add to a report."""
    for what, ours, theirs in summary_time.against_release():
        what = f"A summary, {what}: time over release 0.1's ({duration(ours)}, {duration(theirs)})"
        yield what, ours / theirs, "at most 2", ours <= 2 * theirs


def scan():
    returns, factors = simulated(720, 50, 12)
    subsets = [list(own) for k in range(1, 13) for own in itertools.combinations(range(12), k)]
    ours = seconds(lambda: fi.scan("r ~ f", {"r": returns, "f": factors}, weight="gls"))
    start = time.perf_counter()
    for own in subsets:
        _ = fi.TwoPass(returns, factors[:, own], weight="gls").fit().rsquared_se
    theirs = time.perf_counter() - start
    yield faster(
        "A scan of 4,095 gls models, N = 50, against a loop over our fit", ours, theirs, 10
    )


def workers():
    fit, times = fi.TwoPass(*simulated(360, 25, 3), weight="gls").fit(), []

    def replication(rng):
        drawn = fi.twopass("returns ~ x1 + x2 + x3", fi.simulate(fit, 360, seed=rng), weight="gls")
        return drawn.fit().spec_test(bootstrap=199, seed=rng)

    for n_jobs in (1, 2):
        start = time.perf_counter()
        fi.monte_carlo(replication, 1200, seed=0, n_jobs=n_jobs)
        times.append(time.perf_counter() - start)
    yield faster(
        "A size study on two workers, their start included, against one", *times[::-1], 1.6
    )


def importing():
    compileall.compile_dir(fi.__path__[0], quiet=1)  # as pip does, and has done for the peers
    code = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"
    modules = "factorinf", "statsmodels.base.model, patsy"
    times = [
        [
            float(subprocess.check_output([sys.executable, "-c", code.format(own)]))
            for own in modules
        ]
        for _ in range(11)
    ]
    ours, theirs = np.median(times, axis=0)
    what = "Import time over that of statsmodels.base.model and patsy"
    what += f" ({duration(ours)}, {duration(theirs)})"
    yield what, ours / theirs, "at most 1.2", ours <= 1.2 * theirs


PARTS = [
    fits,
    large_fit,
    tail_probability,
    inference,
    summaries,
    scan,
    workers,
    panel.run,
    reading.run,
    importing,
]


def main(names=()):
    """Run every part, or only the named ones; only a whole run rewrites the table."""
    rows = []
    # One thread for every contender, so that the ratios do not depend on the number of cores.
    with threadpool_limits(1):
        for part in [globals()[name] for name in names] or PARTS:
            for what, figure, target, met in part():
                shown = f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
                rows.append([what, shown, target, "yes" if met else "**no**"])
                print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    if not names:
        write_table("speed", ["Measured", "Figure", "Target", "Met"], rows)
    print(f"{os.cpu_count()} cores, Python {sys.version.split()[0]}")


if __name__ == "__main__":
    main(sys.argv[1:])
