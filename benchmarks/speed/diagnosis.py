"""The time and memory of diagnose(), beside those of summary().

    python -m benchmarks.speed.diagnosis [FOLDER]

FOLDER holds an earlier release, whose summary is then timed as well. Times are CPU times on one
thread, so that other work on the machine matters little. Each includes building and fitting the
model, since a fit keeps what it has computed.
"""

import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import factorinf as fi

NOBS = 600
NFACTORS = 3
SIZES = [(25, "ols"), (25, "gls"), (25, "wls"), (200, "ols"), (2000, "ols")]
REPEATS = 31
MOST_TIMES_SUMMARY = 12


def sample(nassets):
    """Return normal returns and factors, with betas that identify the premia."""
    rng = np.random.default_rng(0)
    factors = rng.normal(0.005, 0.04, (NOBS, NFACTORS))
    betas = rng.normal(1, 0.5, (NFACTORS, nassets))
    return factors @ betas + rng.normal(0, 0.02, (NOBS, nassets)), factors


def report(method, returns, factors, weight):
    fit = fi.TwoPass(returns, factors, weight=weight).fit()
    return getattr(fit, method)().as_text()


def cpu_seconds(*calls):
    """Return each call's median CPU time. The calls take turns, so each meets the same load."""
    times = np.empty((REPEATS, len(calls)))
    with threadpool_limits(1):
        for turn, position in np.ndindex(times.shape):
            start = time.process_time()
            calls[position]()
            times[turn, position] = time.process_time() - start
    return np.median(times, axis=0)


def earlier_summary_seconds(folder):
    """Return the time of the summary at N = 25 in the release in ``folder``."""
    code = (
        "import runpy, sys; page = runpy.run_path(sys.argv[1]); data = page['sample'](25); "
        "print(*page['cpu_seconds'](lambda: page['report']('summary', *data, 'ols')))"
    )
    command = [sys.executable, "-c", code, os.path.abspath(__file__)]
    environment = {**os.environ, "PYTHONPATH": folder}
    return float(subprocess.check_output(command, cwd=folder, env=environment))


def main(earlier_release=None):
    # Imported here, since an earlier release runs this file and lacks these modules.
    from benchmarks.reporting import write_table
    from benchmarks.speed.timing import format_duration, format_ratio, judged, peak_bytes

    rows = []
    for nassets, weight in SIZES:
        calls = [
            partial(report, name, *sample(nassets), weight) for name in ("diagnose", "summary")
        ]
        seconds, summary_seconds = cpu_seconds(*calls)
        ratio = seconds / summary_seconds
        row = [f"{nassets:,}", weight, format_duration(seconds), format_duration(summary_seconds)]
        row += [format_ratio(ratio), *(f"{peak_bytes(call) / 1e6:.1f} MB" for call in calls)]
        rows.append(judged(row, ratio <= MOST_TIMES_SUMMARY, f"at most {MOST_TIMES_SUMMARY}"))
    header = ["N", "Weight", "diagnose", "summary", "Ratio", "Memory of diagnose", "Of summary"]
    write_table("diagnosis_speed", header, rows)

    if earlier_release:
        (seconds,) = cpu_seconds(partial(report, "diagnose", *sample(25), "ols"))
        base = earlier_summary_seconds(earlier_release)
        row = ["the earlier summary", format_duration(base), format_ratio(seconds / base)]
        judged(row, seconds / base <= MOST_TIMES_SUMMARY, f"at most {MOST_TIMES_SUMMARY}")


if __name__ == "__main__":
    main(*sys.argv[1:])
