"""The posterior against a loop of single fits, and selection among 50 and 100 candidates.

    python -m benchmarks.speed.bayes

Times are CPU time on one thread, so that other work on the machine changes them little.
"""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import factorinf as fi
from benchmarks.reporting import write_table
from benchmarks.simulations.designs import FACTORS, Design
from benchmarks.speed.alpha_test import cpu_seconds
from benchmarks.speed.timing import format_duration, format_ratio, judged, peak_bytes

DRAWS = 10_000
NOBS = 600
SPEEDUP_TARGET = 5
CANDIDATES = (50, 100)
SELECTION_ASSETS = 60


def posterior_row(weight):
    """Compare the posterior with as many single fits. The loop is spared drawing the moments."""
    sample = Design(NOBS, 25, 1, "normal").draw(np.random.default_rng(0))
    returns, factors = sample.on(FACTORS["strong"])

    def posterior():
        return fi.TwoPass(returns, factors, weight=weight).fit().posterior(DRAWS, seed=0)

    def loop():
        for _ in range(DRAWS):
            fit = fi.TwoPass(returns, factors, weight=weight).fit()
            _ = fit.params, fit.rsquared

    before, loop_seconds, after = map(cpu_seconds, (posterior, loop, posterior))
    seconds = (before + after) / 2
    speedup = loop_seconds / seconds
    row = [weight, format_duration(seconds), format_duration(loop_seconds), format_ratio(speedup)]
    return judged(row, speedup >= SPEEDUP_TARGET, f"at least {SPEEDUP_TARGET}")


def selection_of(ncandidates):
    """Return a call that selects among four real factors and noisy mixtures of them."""
    rng = np.random.default_rng(0)
    sample = Design(NOBS, SELECTION_ASSETS, 1, "normal").draw(rng)
    returns, real = sample.on(("mkt", "smb", "hml", "mom"))
    mixtures = real @ rng.normal(0, 0.3, (4, ncandidates - 4))
    factors = np.column_stack([real, mixtures + rng.normal(0, 0.03, mixtures.shape)])
    names = [f"f{number}" for number in range(ncandidates)]
    data = {"returns": returns, **dict(zip(names, factors.T))}
    return partial(fi.bayes_select, f"returns ~ {' + '.join(names)}", data, draws=DRAWS, seed=0)


def selection_rows():
    calls = [selection_of(count) for count in CANDIDATES]
    times = [cpu_seconds(call) for call in calls]
    return [
        [count, format_duration(seconds), f"{seconds / times[0]:.1f}", f"{peak / 1e6:.0f} MB"]
        for count, seconds, peak in zip(CANDIDATES, times, map(peak_bytes, calls))
    ]


def main():
    with threadpool_limits(1):
        header = ["weight", "posterior", "loop of single fits", "times as fast"]
        write_table("speed_posterior", header, [posterior_row("ols"), posterior_row("gls")])
        header = ["candidates", "CPU time", "ratio", "peak memory"]
        write_table("speed_bayes_select", header, selection_rows())


if __name__ == "__main__":
    main()
