"""The limits and tools that the checks for suspicious values share.

The limits here and in those checks are rules of thumb. They decide whether a message is given,
and never change a value.
"""

from __future__ import annotations

import numpy as np

from ...core.linalg import Array

#: Fewer rows than this say too little about a column for it to be judged.
MIN_ROWS = 12
#: Returns in decimals have a standard deviation below this, and returns in percent above it.
PERCENT_DEVIATION = 0.3
#: Percent are 100 times decimals. A ratio of sizes above this shows that, even when the series in
#: percent is the calmer one by a factor of nearly four.
UNIT_RATIO = 25
#: A return in decimals stays above minus this. The margin over 100% allows for excess returns.
MAX_DECIMAL_LOSS = 1.05
#: Only a traded factor is more correlated than this with the average asset.
TRADED_CORRELATION = 0.7

# About this many rows and columns are looked at, so that a check's cost does not grow with a table.
SAMPLED_ROWS = 100
SAMPLED_COLUMNS = 16


def stride(length: int, wanted: int) -> int:
    """Return the step of a slice that keeps at least ``wanted`` of ``length`` items, or all."""
    return max(1, length // wanted)


def thinned(values: np.ndarray) -> np.ndarray:
    """Return a view of evenly spaced rows and columns, enough to judge a table's units."""
    rows, columns = values.shape
    return values[:: stride(rows, SAMPLED_ROWS), :: stride(columns, SAMPLED_COLUMNS)]


def correlations(first: Array, second: Array) -> Array:
    """Return the correlation of each column of ``first`` with each of ``second``; 0 if constant."""
    first = first - first.mean(axis=0)
    second = second - second.mean(axis=0)
    norms = np.sqrt(np.outer((first * first).sum(axis=0), (second * second).sum(axis=0)))
    return np.asarray(first.T @ second / np.where(norms > 0, norms, np.inf))
