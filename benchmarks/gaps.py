"""Time the unbalanced two-pass and the estimator for individual stocks, with default threads.

python benchmarks/gaps.py
"""

import statistics
import time
import tracemalloc

import numpy as np
import pandas as pd
import statsmodels.api as sm
from reporting import write_table

import factorinf as fi


def sample(nobs, nassets):
    """Balanced returns, the same with staggered starts and holes, and three factors."""
    rng, dates = np.random.default_rng(0), pd.period_range("1960-01", periods=nobs, freq="M")
    factors = pd.DataFrame(rng.normal(0.005, 0.04, (nobs, 3)), dates, ["mkt", "smb", "hml"])
    values = factors.to_numpy() @ rng.normal(0.7, 0.5, (3, nassets))
    returns = pd.DataFrame(values + rng.normal(0, 0.08, values.shape), dates).add_prefix("s")
    late = np.arange(nobs)[:, None] < rng.integers(-nobs // 2, nobs // 2, nassets)
    return returns, returns.mask(late | (rng.random(values.shape) < 0.02)), factors


def medians(tasks, repeats):
    """The tasks take turns, so that each meets the same load."""
    times = [[] for _ in tasks]
    for _ in range(repeats):
        for own, task in zip(times, tasks):
            start = time.perf_counter()
            task()
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]


def peak(task):
    tracemalloc.start()
    task()
    found = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return found


def two_pass_rows(nassets):
    full, holed, factors = sample(720, nassets)
    routes = {
        "formula": lambda own, **options: fi.twopass(
            "R ~ mkt + smb + hml", {"R": own, "F": factors}, **options
        ),
        "arrays": lambda own, **options: fi.TwoPass(own, values, **options),
    }
    values = factors.to_numpy()
    for name, build in routes.items():
        a, b = (full, holed) if name == "formula" else (full.to_numpy(), holed.to_numpy())
        ours, peer = medians(
            [
                lambda b=b, build=build: build(b, missing="available").fit().bse,
                lambda a=a, build=build: build(a).fit().bse,
            ],
            41,
        )
        task = f"Unbalanced fit and errors, T = 720, N = {nassets}, {name}"
        yield [task, f"{1e3 * ours:.1f} ms", "the balanced fit", f"{ours / peer:.1f} times as long"]


def loop(returns, factors):
    design = sm.add_constant(factors)
    return [sm.OLS(own, design, missing="drop").fit().params for _, own in returns.items()]


def stock_rows():
    def task(returns, factors):
        return lambda: (
            fi.stock_premia("R ~ mkt + smb + hml", {"R": returns, "F": factors}).fit().bse
        )

    small, large = sample(600, 10_000)[1:], sample(600, 100_000)[1:]
    [peer], (ours, more) = (
        medians([lambda: loop(*small)], 1),
        medians([task(*small), task(*large)], 5),
    )
    yield [
        "`stock_premia`, T = 600, N = 10,000",
        f"{ours:.2f} s",
        "a loop of statsmodels' OLS",
        f"{peer / ours:.0f} times as fast",
    ]
    memory = peak(task(*large)) / peak(task(*small))
    growth = f"{more / ours:.1f} times the time, {memory:.1f} times the memory"
    yield ["The same, N = 100,000", f"{more:.1f} s", "N = 10,000", growth]


def main():
    rows = [row for nassets in (25, 100, 500) for row in two_pass_rows(nassets)]
    write_table("speed_gaps", ["Task", "Time", "Against", "Ratio"], [*rows, *stock_rows()])


if __name__ == "__main__":
    main()
