"""Numbers such as -99.99 that stand for "missing", found without copying a whole table."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...core.linalg import Array
from ...errors import listing, warn
from .heuristics import PERCENT_DEVIATION, thinned

#: French's codes, and those of other publishers that no return in percent comes near.
PUBLISHERS_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
#: CRSP's. One of many stocks may well lose 55.00 percent, so these count only where they stand out.
CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
#: French's after a division by 100. They are possible returns in percent, but not in decimals.
DIVIDED_CODES = (-0.9999, -9.99)
#: Every code is below this, so data that stay above it need no search.
CODE_CEILING = -0.9998

_SINGLE_PRECISION = 1e-7  # the relative error of a code that was stored in 32 bits
_ROUNDING_MARGIN = 1e-3  # added to a code, so that a search below it finds it despite that error
# A table is in decimals if this share of its values is of the size of decimals.
_DECIMAL_SHARE = 0.9

# A code stands out if it is more common than the real values that are about as low. For CRSP's
# codes, those are all the values below -33. For another code, they are those beyond 80% of it.
_CRSP_NEIGHBOURHOOD = -33.0
_NEIGHBOURHOOD_SHARE = 0.8
# Codes below a total loss in percent, such as -999, can still be returns in basis points.
_TOTAL_LOSS_IN_PERCENT = -100

# The table is searched in pieces of this size, to bound the memory that their copies take.
_PIECE_ENTRIES = 32_768
_PIECE_COLUMNS = 256


def is_code(values: Array, code: float) -> Array:
    """Return a mask of the values that are a code, even if they were stored in single precision."""
    return np.asarray(np.abs(values - code) <= _SINGLE_PRECISION * abs(code))


def check_codes(
    values: Array, names: Sequence[Hashable] | None, lowest: Array | None = None
) -> bool:
    """Warn of missing-value codes in a series or table, and say whether there are any."""
    if values.ndim == 1:
        values = values[:, None]
    columns_by_code = find_codes(values, lowest)
    if not columns_by_code:
        return False
    if names is None:
        names = [f"y{i + 1}" for i in range(values.shape[1])]
    has_code = np.any(list(columns_by_code.values()), axis=0).tolist()
    codes = ", ".join(f"{code:g}" for code in columns_by_code)
    warn(
        f"{listing(compress(names, has_code))}: {codes} looks like a missing-value code (French's "
        "-99.99 and -999, CRSP's -66 to -99), but is being used as a number. Replace it with NaN; "
        "fi.read_french does, and so does fi.read_table with na_values=."
    )
    return True


def find_codes(values: Array, lowest: Array | None = None) -> dict[float, Array]:
    """Return the codes in a table, each with a mask of the columns that hold it.

    ``lowest`` are the columns' minima, if they are known already.
    """
    if lowest is None:
        lowest = np.fmin.reduce(values, axis=0, initial=0.0)
    codes = _possible_codes(values, lowest.min(initial=0.0))
    if not codes:
        return {}
    tallies = _tally_codes(values, lowest, codes)
    return {
        code: tally.columns
        for code, tally in tallies.items()
        if tally.count > 0 and _stands_out(code, tallies)
    }


def _possible_codes(values: Array, minimum: float) -> list[float]:
    """Return the codes that a table with this minimum could hold."""
    if not minimum < CODE_CEILING:
        return []
    codes = [*PUBLISHERS_CODES, *CRSP_CODES]
    if _is_in_decimals(values):
        codes.extend(DIVIDED_CODES)
    return [code for code in codes if minimum < code + _ROUNDING_MARGIN]


def _is_in_decimals(values: Array) -> bool:
    sizes = np.abs(thinned(values))
    is_real = np.isfinite(sizes)
    for code in DIVIDED_CODES:
        is_real &= ~is_code(sizes, abs(code))
    if not is_real.any():
        return True
    return bool(np.mean(sizes[is_real] < PERCENT_DEVIATION) > _DECIMAL_SHARE)


@dataclass
class _Tally:
    """What the search has found of one code."""

    columns: Array  # a mask of the columns that hold it
    count: int = 0
    neighbours: int = 0  # the values that are about as low, and are no code


def _tally_codes(values: Array, lowest: Array, codes: list[float]) -> dict[float, _Tally]:
    tallies = {code: _Tally(np.zeros(len(lowest), dtype=bool)) for code in codes}
    ceiling = max(max(codes) + _ROUNDING_MARGIN, _CRSP_NEIGHBOURHOOD)
    for entries, columns in _entries_below(values, np.flatnonzero(lowest < ceiling), ceiling):
        if not len(entries):
            continue
        for code, tally in tallies.items():
            hits = is_code(entries, code)
            tally.columns[columns[hits]] = True
            tally.count += int(hits.sum())
            entries, columns = entries[~hits], columns[~hits]
        # The entries that are left are no code.
        for code, tally in tallies.items():
            limit = _CRSP_NEIGHBOURHOOD if code in CRSP_CODES else _NEIGHBOURHOOD_SHARE * code
            tally.neighbours += int((entries < limit).sum())
    return tallies


def _entries_below(values: Array, columns: Array, ceiling: float) -> Iterator[tuple[Array, Array]]:
    """Yield the entries of some columns that are under a ceiling, and the column of each."""
    width = min(len(columns), _PIECE_COLUMNS)
    for first_column in range(0, len(columns), width):
        piece_columns = columns[first_column : first_column + width]
        height = _PIECE_ENTRIES // width
        for first_row in range(0, len(values), height):
            piece = values[first_row : first_row + height][:, piece_columns]
            rows, positions = np.nonzero(piece < ceiling)
            yield piece[rows, positions], piece_columns[positions]


def _stands_out(code: float, tallies: dict[float, _Tally]) -> bool:
    """Say whether a code is unlikely to be a real value that happens to equal it."""
    tally = tallies[code]
    if code in CRSP_CODES:
        crsp_count = sum(tallies[other].count for other in CRSP_CODES if other in tallies)
        return crsp_count > tally.neighbours
    if code > _TOTAL_LOSS_IN_PERCENT:
        return True
    return tally.count > tally.neighbours
