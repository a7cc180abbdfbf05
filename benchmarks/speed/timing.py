"""Timing calls side by side, and turning the times into table rows."""

import sys
import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

THREAD_LIMITS = (None, 1)  # the default threads, and one
TURN_SECONDS = 0.05
GROWTH_TARGET = 15  # for ten times the input, where linear growth would give 10


def _seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _turn(call):
    """Return the times of one turn's calls. If there are several, the first only warms caches."""
    end = time.perf_counter() + TURN_SECONDS
    times = [_seconds(call)]
    while time.perf_counter() < end:
        times.append(_seconds(call))
    return times[1:] if len(times) > 1 else times


def medians(*calls, turns=7):
    """Return a row for each call: its median time with default threads, and with one.

    The calls take turns, so that each meets the same load on the machine.
    """
    times = [{limit: [] for limit in THREAD_LIMITS} for _ in calls]
    for _ in range(turns):
        for limit in THREAD_LIMITS:
            with threadpool_limits(limit):
                for by_limit, call in zip(times, calls):
                    by_limit[limit] += _turn(call)
    return np.array([[np.median(by_limit[limit]) for limit in THREAD_LIMITS] for by_limit in times])


def peak_bytes(call):
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def format_duration(seconds):
    return f"{1000 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def format_ratio(ratio):
    if ratio >= 20:
        return f"{ratio:,.0f}"
    if ratio >= 2:
        return f"{ratio:.1f}"
    return f"{ratio:.2f}"


def judged(row, is_met, target):
    """Print whether a row meets its target, and return the row. The manual shows no targets."""
    verdict = "met" if is_met else "MISSED"
    print(*row, f"{verdict}: {target}", sep=" | ", file=sys.stderr, flush=True)
    return row


def speedup_row(task, peer, times, peer_times, at_least):
    """Return a row that says how many times as fast a task is as its peer."""
    ratios = peer_times / times
    row = [task, format_duration(times[0]), peer, format_duration(peer_times[0])]
    row += map(format_ratio, ratios)
    return judged(row, ratios[0] >= at_least, f"at least {at_least}")


def cost_row(task, base, times, base_times, at_most):
    """Return a row that says how many times as long a task takes as a simpler one."""
    ratios = times / base_times
    row = [task, format_duration(times[0]), base, format_duration(base_times[0])]
    row += map(format_ratio, ratios)
    return judged(row, ratios[0] <= at_most, f"at most {at_most}")


def growth_row(task, small, large):
    """Return a row that compares a call on an input with a call on one ten times its size."""
    small_time = np.median([_seconds(small) for _ in range(3)])
    large_time = np.median([_seconds(large) for _ in range(3)])
    slower = large_time / small_time
    larger = peak_bytes(large) / peak_bytes(small)
    row = [task, f"{slower:.1f} times the time, and {larger:.1f} times the memory"]
    return judged(row, max(slower, larger) <= GROWTH_TARGET, f"at most {GROWTH_TARGET}")
