"""Assets that are padded: zeros, or the last return again, where they have no return."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.linalg import Array
from ...errors import listing, warn
from .heuristics import MIN_ROWS

# A run of one value may be padding from this length at either end of an asset's returns. Between
# them, where trading may have paused, it must be longer.
_MIN_RUN_AT_END = 6
_MIN_RUN_INSIDE = 12
# Any run of that length holds three of the rows that are this far apart.
_SCREEN_STRIDE = _MIN_RUN_INSIDE // 3
# An illiquid stock has runs of zeros too. So a run counts only if its chance is below this, given
# how often the asset has that value elsewhere. Large panels have millions of places for a run.
_MAX_CHANCE = 1e-9
# Only this many suspects are read in full, those with the most repeats. That bounds the cost.
_MAX_SUSPECTS = 200
# A large table is screened in pieces of about this many entries, so that no large mask is made.
_ENTRIES_PER_PIECE = 250_000


class _Run(NamedTuple):
    value: float
    length: int


def check_padding(returns: Array, names: Sequence[Hashable] | None) -> None:
    """Warn of assets (T x N, with NaN for gaps) that hold one value for implausibly long."""
    if len(returns) < MIN_ROWS:
        return
    runs = {}
    for column in _suspects(returns):
        run = _padding_of(returns[:, column])
        if run is not None:
            runs[f"y{column + 1}" if names is None else names[column]] = run
    if not runs:
        return
    (name, run), *others = runs.items()
    also = f" Such runs are also in {listing(other for other, _ in others)}." if others else ""
    warn(
        f"{str(name)!r} is exactly {run.value:g} for {run.length} periods in a row, which looks "
        f"like padding for dates without a return.{also} These values are being used as returns. "
        'Replace them with NaN; missing="available" then keeps each asset on its own dates, in '
        "the models that allow it."
    )


def _suspects(returns: Array) -> list[int]:
    """Return the columns that may hold a long run, from a look at a quarter of the rows."""
    starts_flat = (returns[0] == returns[1]) & (returns[0] == returns[_MIN_RUN_AT_END - 1])
    ends_flat = (returns[-1] == returns[-2]) & (returns[-1] == returns[-_MIN_RUN_AT_END])
    counts = (starts_flat | ends_flat).astype(int)
    spaced = returns[::_SCREEN_STRIDE]
    height = max(1, _ENTRIES_PER_PIECE // max(1, spaced.shape[1]))
    for start in range(0, len(spaced), height):
        piece = spaced[start : start + height + 2]  # the overlap keeps every three rows together
        repeats = piece[1:] == piece[:-1]
        repeats_twice = repeats[1:] & repeats[:-1]
        if np.count_nonzero(repeats_twice):
            counts += repeats_twice.sum(axis=0)
    if not np.count_nonzero(counts):
        return []
    most_repeats = np.argsort(-counts, kind="stable")[:_MAX_SUSPECTS]
    return sorted(most_repeats[counts[most_repeats] > 0].tolist())


def _padding_of(column: Array) -> _Run | None:
    """Return an asset's longest run of one value if that looks like padding, and otherwise None."""
    values = column[~np.isnan(column)]
    if len(values) < MIN_ROWS:
        return None
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    lengths = np.diff(starts, append=len(values))
    if len(lengths) == 1:
        # Any other constant may be a riskless return.
        return _Run(0.0, len(values)) if values[0] == 0 else None

    is_long_end = np.zeros(len(lengths), dtype=bool)
    is_long_end[[0, -1]] = lengths[[0, -1]] >= _MIN_RUN_AT_END
    is_long = is_long_end | (lengths >= _MIN_RUN_INSIDE)
    if not is_long.any():
        return None
    longest = np.argmax(np.where(is_long, lengths, 0))
    run = _Run(float(values[starts[longest]]), int(lengths[longest]))

    # An asset may be padded at both ends, so neither shows how it behaves while it is alive.
    is_left_out = is_long_end.copy()
    is_left_out[longest] = True
    elsewhere = values[np.repeat(~is_left_out, lengths)]
    if len(elsewhere) < 2 or _is_slow_moving(elsewhere):
        return None
    return run if _chance_to_stay(elsewhere, run.value) ** run.length < _MAX_CHANCE else None


def _is_slow_moving(values: Array) -> bool:
    """Say whether a series is like a bill's return, which can rest at one value for years.

    The variance of its changes is then below its own: its autocorrelation is above 0.5.
    """
    return len(values) >= MIN_ROWS and bool(np.diff(values).var() <= values.var())


def _chance_to_stay(values: Array, value: float) -> float:
    """Return the chance of ``value`` in any period, or just after itself, whichever is higher."""
    is_value = values == value
    count = np.count_nonzero(is_value)
    stays = np.count_nonzero(is_value[1:] & is_value[:-1])
    return float(max((count + 1) / (len(values) + 2), stays / (count + 1)))
