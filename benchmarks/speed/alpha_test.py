"""How the sum test's time and memory grow with the number of assets.

    python -m benchmarks.speed.alpha_test

Times are CPU time on one thread, so that other work on the machine changes them little.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

import factorinf as fi
from benchmarks.reporting import write_table
from benchmarks.speed.timing import GROWTH_TARGET, format_duration, judged, peak_bytes

NOBS = 600
SIZES = (3_000, 10_000, 30_000)
REPEATS = 5


def sum_test_of(nassets):
    """Return a call that fits the regressions of so many assets, and runs the sum test."""
    rng = np.random.default_rng(0)
    factors = rng.normal(0.005, 0.04, (NOBS, 3))
    returns = factors @ rng.normal(0.7, 0.4, (3, nassets)) + rng.normal(0, 0.05, (NOBS, nassets))
    return lambda: fi.FactorRegression(returns, factors).fit().alpha_test()


def cpu_seconds(call):
    start = time.process_time()
    call()
    return time.process_time() - start


def main():
    times = []
    peaks = []
    with threadpool_limits(1):
        for nassets in SIZES:
            call = sum_test_of(nassets)
            times.append(np.median([cpu_seconds(call) for _ in range(REPEATS)]))
            peaks.append(peak_bytes(call))
    rows = []
    for nassets, seconds, peak in zip(SIZES, times, peaks):
        row = [f"{nassets:,}", format_duration(seconds), f"{seconds / times[0]:.1f}"]
        rows.append([*row, f"{peak / 1e6:.0f} MB", f"{peak / peaks[0]:.1f}"])
    growth = max(times[-1] / times[0], peaks[-1] / peaks[0])
    judged(rows[-1], growth <= GROWTH_TARGET, f"at most {GROWTH_TARGET}")
    write_table("speed_alphas", ["N", "CPU time", "ratio", "peak memory", "ratio"], rows)


if __name__ == "__main__":
    main()
