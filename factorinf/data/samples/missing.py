"""Missing and infinite values: rows go once, for everything together, and never without a word."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from ...aliases import Missing, MissingOrAvailable
from ...core.linalg import Array
from ...errors import check_choice, listing, warn
from ..dates.frequency import frequency_code
from ..dates.steps import calendar_ticks
from ..inputs.rows import Rows

# Losing this share of the rows at the ends of the sample, or two years of months, earns a warning.
_MANY_SHARE, _MANY_ROWS = 0.1, 24


def refuse_infinite(values: np.ndarray, names: Sequence[Hashable], dates: pd.Index) -> None:
    infinite = np.isinf(values)
    if infinite.any():
        columns = [names[i] for i in np.flatnonzero(infinite.any(axis=0)).tolist()]
        raise ValueError(
            f"Infinite values (inf) in {listing(columns)}, first at "
            f"{dates[infinite.any(axis=1).argmax()]}. Correct them, or replace them with NaN "
            "to drop those rows."
        )


def missing_by_column(values: np.ndarray, names: Sequence[Hashable]) -> dict[str, np.ndarray]:
    """The missing rows of each column that has any."""
    absent = np.isnan(values)
    return {str(names[i]): absent[:, i] for i in np.flatnonzero(absent.any(axis=0)).tolist()}


def complete_rows(
    absent: Mapping[str, np.ndarray],
    dates: pd.Index,
    chosen: np.ndarray,
    expected: np.ndarray,
    missing: MissingOrAvailable,
    advice: str = "",
) -> tuple[np.ndarray, int]:
    """The ``chosen`` rows in which no column is ``absent``, and the number lost to missing values.

    ``expected`` marks the rows that every input covers. Losing others at the ends of the sample is
    only the cut to common dates. ``advice`` ends every message about lost rows.
    """
    kept = chosen.copy()
    for rows in absent.values():
        kept &= ~rows
    inside = np.maximum.accumulate(kept) & np.maximum.accumulate(kept[::-1])[::-1]
    gaps, ends = chosen & inside & ~kept, chosen & expected & ~inside

    def culprits(rows: np.ndarray) -> str:
        counts = {name: int((mask & rows).sum()) for name, mask in absent.items()}
        worst = sorted((name for name in counts if counts[name]), key=lambda name: -counts[name])
        more = f" and {len(worst) - 6} more" * (len(worst) > 6)
        return ", ".join(f"{str(name)!r} ({_rows(counts[name])})" for name in worst[:6]) + more

    lost = int((gaps | ends).sum())
    if not kept.any():
        raise ValueError(
            f"No row is complete, for gaps in {culprits(ends if ends.any() else chosen)}. "
            f"Leave out the columns with few values.{advice}"
        )
    if lost and missing == "raise":
        raise ValueError(
            f"Missing values (NaN) in {culprits(gaps | ends)}, first at "
            f'{dates[(gaps | ends).argmax()]}. Pass missing="drop" to drop {_rows(lost)}.{advice}'
        )
    causes = _absent_dates(dates, chosen & inside)
    if gaps.any():
        causes.insert(
            0,
            f"Dropped {_rows(gaps.sum())} inside the sample, first at {dates[gaps.argmax()]}, for "
            f"missing values in {culprits(gaps)}.",
        )
    if causes:
        warn(
            f"{' '.join(causes)} The rows that remain are treated as "
            f"consecutive.{advice * bool(gaps.any())}"
        )
    if ends.sum() >= min(_MANY_ROWS, _MANY_SHARE * (kept.sum() + lost)):
        warn(
            f"Dropped {ends.sum()} of {kept.sum() + lost} rows at the ends of the sample for "
            f"missing values in {culprits(ends)}. Leave those columns out to keep the rows, or "
            f"choose the dates with subset=.{advice}"
        )
    return kept, lost


def _absent_dates(dates: pd.Index, sample: np.ndarray) -> list[str]:
    """Periods that no input has leave the same gap as rows of NaN."""
    if frequency_code(dates) is None or len(dates) < 3:
        return []
    steps = np.diff(calendar_ticks(dates))
    # Every January, say, is a calendar of its own.
    skipped = (steps // np.gcd.reduce(steps) - 1) * (sample[1:] & sample[:-1])
    if not skipped.any():
        return []
    first = dates[(skipped > 0).argmax()]
    return [f"Every input lacks {_rows(skipped.sum())} inside the sample, first after {first}."]


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count} rows"


def complete_panel_rows(
    rows: Rows,
    absent: Mapping[str, np.ndarray],
    chosen: np.ndarray,
    missing: Missing,
    new: Array | bool = False,
) -> tuple[np.ndarray, int, int]:
    """The ``chosen`` rows with no ``absent`` value, and the counts of the two kinds of lost rows.

    Rows that are ``new`` lack the earlier row for a lag, which is not a missing value.
    """
    check_choice("missing", missing, Missing)
    kept = chosen.copy()
    for mask in absent.values():
        kept &= ~mask
    lost = chosen & ~kept
    faulty = lost & ~np.asarray(new)

    def culprits(among: np.ndarray) -> str:
        counts = sorted(((mask & among).sum(), name) for name, mask in absent.items())[::-1]
        return ", ".join(f"{name!r} ({count} rows)" for count, name in counts[:6] if count)

    if not kept.any():
        raise ValueError(
            f"No row is complete. Values are missing in {culprits(lost)}. Leave out the columns "
            "with few values; a lag needs the same entity's row of the period before."
        )
    if faulty.any():
        where = f"{culprits(faulty)}, first at {rows.label(int(faulty.argmax()))}"
        if missing == "raise":
            raise ValueError(
                f'Missing values (NaN) in {where}. Pass missing="drop" to drop those '
                f"{faulty.sum()} rows."
            )
        warn(f"Dropped {faulty.sum()} of {chosen.sum()} rows for missing values in {where}.")
    return kept, int(faulty.sum()), int(lost.sum() - faulty.sum())
