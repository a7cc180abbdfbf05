"""Numbers that stand for "missing", in a table that is never copied whole."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import compress

import numpy as np

from ...core.linalg import Array
from ...errors import listing, warn

#: French's, and those of other publishers that no return comes near.
PLAIN_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
#: CRSP's. One of many stocks may well lose 55.00 percent, so these count only where they stand out.
CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
# French's after a division by 100. They are possible returns in percent, but not in decimals.
DIVIDED_CODES = (-0.9999, -9.99)
#: No code is above this.
LOWEST_PLAIN = -0.9998
_DEEP = -33.0
_PIECE = 1 << 15


def thinned(values: np.ndarray) -> np.ndarray:
    """Enough of a table to judge its units, at a cost that does not grow with it."""
    return values[:: max(1, len(values) // 100), :: max(1, values.shape[1] // 16)]


def is_code(values: Array, code: float) -> Array:
    """Mask of the values that are a code, even if they were stored in single precision."""
    return np.asarray(np.abs(values - code) <= 1e-7 * abs(code))


def _below(values: Array, columns: Array, level: float) -> Iterator[tuple[Array, Array]]:
    """The entries under a level, and their columns, a piece at a time."""
    width = min(len(columns), 256)
    for first in range(0, len(columns), width):
        own = columns[first : first + width]
        for start in range(0, len(values), _PIECE // width):
            piece = values[start : start + _PIECE // width][:, own]
            rows, places = np.nonzero(piece < level)
            yield piece[rows, places], own[places]


def _in_decimals(values: Array) -> bool:
    sizes = np.abs(thinned(values))
    sizes = sizes[np.isfinite(sizes) & ~is_code(sizes, 0.9999) & ~is_code(sizes, 9.99)]
    return not len(sizes) or bool(np.mean(sizes < 0.3) > 0.9)


def find_codes(values: Array, lowest: Array | None = None) -> dict[float, Array]:
    """The codes in a table, each with a mask of its columns. ``lowest`` are the columns' minima."""
    lowest = np.fmin.reduce(values, axis=0, initial=0.0) if lowest is None else lowest
    least = lowest.min(initial=0.0)
    if not least < LOWEST_PLAIN:
        return {}
    codes = [*PLAIN_CODES, *CRSP_CODES, *(DIVIDED_CODES if _in_decimals(values) else ())]
    codes = [code for code in codes if least < code + 1e-3]
    if not codes:
        return {}
    level = max(max(codes) + 1e-3, _DEEP)
    found = {code: np.zeros(len(lowest), dtype=bool) for code in codes}
    counts = dict.fromkeys(codes, 0)
    # For each code, the honest values that are about as low.
    near = {code: [0, _DEEP if code in CRSP_CODES else 0.8 * code] for code in codes}
    for entries, columns in _below(values, np.flatnonzero(lowest < level), level):
        for code in codes if len(entries) else ():
            hits = is_code(entries, code)
            found[code][columns[hits]] = True
            counts[code] += int(hits.sum())
            entries, columns = entries[~hits], columns[~hits]
        for own in near.values():
            own[0] += int((entries < own[1]).sum())
    crsp = sum(counts.get(code, 0) for code in CRSP_CODES)

    def stands_out(code: float) -> bool:
        if code in CRSP_CODES:
            return crsp > near[code][0]
        return code > -100 or counts[code] > near[code][0]  # -999 is a return in basis points

    return {code: own for code, own in found.items() if own.any() and stands_out(code)}


def check_codes(
    values: Array, names: Sequence[Hashable] | None, lowest: Array | None = None
) -> bool:
    """Warn of missing-value codes in a series or table, and say whether there are any."""
    values = values[:, None] if values.ndim == 1 else values
    found = find_codes(values, lowest)
    if found:
        names = [f"y{i + 1}" for i in range(values.shape[1])] if names is None else names
        columns = np.any(list(found.values()), axis=0).tolist()
        warn(
            f"{listing(compress(names, columns))}: {', '.join(f'{code:g}' for code in found)} "
            "looks like a missing-value code (French's -99.99 and -999, CRSP's -66 to -99), but is "
            "being used as a number. Replace it with NaN; fi.read_french does, and so does "
            "fi.read_table with na_values=."
        )
    return bool(found)
