"""Medians of calls that take turns, with default threads and with one, and their table rows."""

import sys
import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits


def _turn(call, length):
    """Some times of a call. A quick one runs once first, to warm the caches."""
    times, end = [], time.perf_counter() + length
    while not times or time.perf_counter() < end:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return times[1:] or times


def medians(*calls, turns=7, length=0.05):
    """For each call, its median time with default threads and with one.

    Everything takes turns, so that each meets the same load on the machine.
    """
    times = [[[], []] for _ in calls]
    for _ in range(turns):
        for place, limit in enumerate((None, 1)):
            with threadpool_limits(limit):
                for own, call in zip(times, calls):
                    own[place] += _turn(call, length)
    return np.array([[np.median(one) for one in own] for own in times])


def peak_bytes(call):
    tracemalloc.start()
    call()
    found = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return found


def duration(seconds):
    return f"{1000 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def figure(ratio):
    return f"{ratio:,.0f}" if ratio >= 20 else f"{ratio:.1f}" if ratio >= 2 else f"{ratio:.2f}"


def noted(row, is_met, target):
    """A row for the manual. Its target is for developers, and goes to the screen alone."""
    print(
        *row, f"{'met' if is_met else 'MISSED'}: {target}", sep=" | ", file=sys.stderr, flush=True
    )
    return row


def faster(task, peer, ours, theirs, least):
    ratios = theirs / ours
    row = [task, duration(ours[0]), peer, duration(theirs[0]), *map(figure, ratios)]
    return noted(row, ratios[0] >= least, f"at least {least}")


def costs(task, base, ours, theirs, most):
    ratios = ours / theirs
    row = [task, duration(ours[0]), base, duration(theirs[0]), *map(figure, ratios)]
    return noted(row, ratios[0] <= most, f"at most {most}")


def growth(task, small, large):
    """For calls on an input, and on one ten times its size."""
    times = [np.median([_turn(call, 0)[0] for _ in range(3)]) for call in (small, large)]
    slower, larger = times[1] / times[0], peak_bytes(large) / peak_bytes(small)
    row = [task, f"{slower:.1f} times the time, and {larger:.1f} times the memory"]
    return noted(row, max(slower, larger) <= 15, "at most 15")
