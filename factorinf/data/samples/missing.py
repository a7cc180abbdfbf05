"""Missing and infinite values.

Rows are dropped once, for all the variables together, with a warning unless only a few at either
end are lost. ``missing="available"``, which keeps them, is in ``from_wide``. Each function takes
``missing_by_name``, which has a mask of the missing rows under the name to show in messages.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...aliases import Missing, MissingOrAvailable
from ...core.linalg import Array
from ...errors import check_choice, listing, warn
from ..dates.calendar import describe_kind
from ..dates.frequency import frequency_code
from ..dates.steps import calendar_ticks
from ..inputs.rows import Rows

# Losing a few rows at the ends of a sample is ordinary. There is a warning from this share of the
# rows, or from this many (two years of months), whichever is less.
_MANY_SHARE = 0.1
_MANY_ROWS = 24
# A message names only this many columns, those that lack the most rows.
_MAX_NAMED_COLUMNS = 6
# It takes two steps between dates for one of them to stand out as a gap.
_MIN_DATES_FOR_A_GAP = 3
# If a lag finds no earlier row for more than this share of a panel, its dates may be the cause.
_MOSTLY_WITHOUT_HISTORY = 0.75


def refuse_infinite(values: np.ndarray, names: Sequence[Hashable], dates: pd.Index) -> None:
    infinite = np.isinf(values)
    if infinite.any():
        columns = [names[i] for i in np.flatnonzero(infinite.any(axis=0)).tolist()]
        first_date = dates[infinite.any(axis=1).argmax()]
        raise ValueError(
            f"Infinite values (inf) in {listing(columns)}, first at {first_date}. Correct them, "
            "or replace them with NaN to drop those rows."
        )


def missing_by_column(values: np.ndarray, names: Sequence[Hashable]) -> dict[str, np.ndarray]:
    """Return a mask of the missing rows for each column that has any."""
    is_missing = np.isnan(values)
    incomplete_columns = np.flatnonzero(is_missing.any(axis=0)).tolist()
    return {str(names[i]): is_missing[:, i] for i in incomplete_columns}


def _without_missing(selected: np.ndarray, missing_by_name: Mapping[str, np.ndarray]) -> np.ndarray:
    kept = selected.copy()
    for mask in missing_by_name.values():
        kept &= ~mask
    return kept


def complete_rows(
    missing_by_name: Mapping[str, np.ndarray],
    dates: pd.Index,
    selected: np.ndarray,
    expected: np.ndarray,
    missing: MissingOrAvailable,
    advice: str,
) -> tuple[np.ndarray, int]:
    """Return a mask of the ``selected`` dates that miss no value, and the number of rows lost.

    ``expected`` marks the rows that every input covers. Other rows at the ends of the sample do
    not count as lost: dropping them is only the cut to common dates. ``advice`` ends every message
    about lost rows.
    """
    kept = _without_missing(selected, missing_by_name)
    inside = _from_first_to_last(kept)
    lost_inside = selected & inside & ~kept
    lost_at_ends = selected & expected & ~inside
    lost = lost_inside | lost_at_ends
    lost_count = int(lost.sum())

    if not kept.any():
        columns = _columns_at_fault(missing_by_name, lost if lost_count else selected)
        raise ValueError(
            f"No row is complete, for gaps in {columns}. "
            f"Leave out the columns with few values.{advice}"
        )
    if lost_count and missing == "raise":
        raise ValueError(
            f"Missing values (NaN) in {_columns_at_fault(missing_by_name, lost)}, first at "
            f'{dates[lost.argmax()]}. Pass missing="drop" to drop {_rows_text(lost_count)}.{advice}'
        )

    _warn_of_gaps(missing_by_name, dates, selected & inside, lost_inside, advice)
    row_count = kept.sum() + lost_count
    if lost_at_ends.sum() >= min(_MANY_ROWS, _MANY_SHARE * row_count):
        warn(
            f"Dropped {lost_at_ends.sum()} of {row_count} rows at the ends of the sample for "
            f"missing values in {_columns_at_fault(missing_by_name, lost_at_ends)}. Leave those "
            f"columns out to keep the rows, or choose the dates with subset=.{advice}"
        )
    return kept, lost_count


def _from_first_to_last(mask: np.ndarray) -> np.ndarray:
    """Return a mask of all the rows from the first True to the last."""
    from_first = np.maximum.accumulate(mask)
    up_to_last = np.maximum.accumulate(mask[::-1])[::-1]
    return from_first & up_to_last


def _warn_of_gaps(
    missing_by_name: Mapping[str, np.ndarray],
    dates: pd.Index,
    inside: np.ndarray,
    lost: np.ndarray,
    advice: str,
) -> None:
    """Warn once of the gaps ``inside`` the sample: rows that were ``lost``, and skipped periods."""
    sentences = []
    if lost.any():
        sentences.append(
            f"Dropped {_rows_text(lost.sum())} inside the sample, first at {dates[lost.argmax()]}, "
            f"for missing values in {_columns_at_fault(missing_by_name, lost)}."
        )
    skipped = _describe_skipped_periods(dates, inside)
    if skipped is not None:
        sentences.append(skipped)
    if not sentences:
        return
    message = " ".join([*sentences, "The rows that remain are treated as consecutive."])
    if lost.any():
        message += advice
    warn(message)


def _describe_skipped_periods(dates: pd.Index, inside: np.ndarray) -> str | None:
    """Return a sentence on the periods that no input has, which leave the same gap as NaN does."""
    if frequency_code(dates) is None or len(dates) < _MIN_DATES_FOR_A_GAP:
        return None
    steps = np.diff(calendar_ticks(dates))
    # Dates at a regular longer step, such as every January, are a calendar without gaps.
    regular_step = np.gcd.reduce(steps)
    step_is_inside = inside[1:] & inside[:-1]
    skipped = np.where(step_is_inside, steps // regular_step - 1, 0)
    if not skipped.any():
        return None
    first = dates[(skipped > 0).argmax()]
    return f"Every input lacks {_rows_text(skipped.sum())} inside the sample, first after {first}."


def _columns_at_fault(missing_by_name: Mapping[str, np.ndarray], rows: np.ndarray) -> str:
    """List the columns that lack some of these rows, the worst first: ``'mkt' (3 rows)``."""
    counts = {name: int((mask & rows).sum()) for name, mask in missing_by_name.items()}
    names = sorted((name for name in counts if counts[name]), key=lambda name: -counts[name])
    text = ", ".join(
        f"{str(name)!r} ({_rows_text(counts[name])})" for name in names[:_MAX_NAMED_COLUMNS]
    )
    if len(names) > _MAX_NAMED_COLUMNS:
        text += f" and {len(names) - _MAX_NAMED_COLUMNS} more"
    return text


def _rows_text(count: int) -> str:
    return "1 row" if count == 1 else f"{count} rows"


class PanelRows(NamedTuple):
    """Which rows of a long table a regression uses, and how many were lost for each reason."""

    selected: np.ndarray  # a mask of the rows in ``subset``
    kept: np.ndarray  # a mask of those that are also complete
    missing_count: int
    no_history_count: int


def complete_panel_rows(
    rows: Rows,
    missing_by_name: Mapping[str, np.ndarray],
    selected: np.ndarray,
    missing: Missing,
    lacks_history: Array | bool = False,
) -> PanelRows:
    """Find the ``selected`` rows of a long table that miss no value.

    ``lacks_history`` marks the rows without the earlier row that a lag needs, such as a stock's
    first month. They are dropped too, but without a warning.
    """
    check_choice("missing", missing, Missing)
    kept = _without_missing(selected, missing_by_name)
    lost = selected & ~kept
    lag_fault = _describe_lag_between_rows(rows, selected, lacks_history)
    if not kept.any():
        if lag_fault is not None:
            raise ValueError(f"No row is complete. {lag_fault}")
        columns = _columns_at_fault(missing_by_name, lost)
        raise ValueError(
            f"No row is complete. Values are missing in {columns}. Leave out the columns "
            "with few values; a lag needs the same entity's row of the period before."
        )

    if lag_fault is not None:
        warn(f"Only {kept.sum()} of {selected.sum()} rows are used. {lag_fault}")

    has_missing = lost & ~np.asarray(lacks_history)
    missing_count = int(has_missing.sum())
    if missing_count:
        columns = _columns_at_fault(missing_by_name, has_missing)
        where = f"{columns}, first at {rows.label(int(has_missing.argmax()))}"
        if missing == "raise":
            raise ValueError(
                f'Missing values (NaN) in {where}. Pass missing="drop" to drop '
                f"{_rows_text(missing_count)}."
            )
        warn(f"Dropped {missing_count} of {selected.sum()} rows for missing values in {where}.")
    return PanelRows(selected, kept, missing_count, int(lost.sum()) - missing_count)


def _describe_lag_between_rows(
    rows: Rows, selected: Array, lacks_history: Array | bool
) -> str | None:
    """Return why most lags are missing, if the entities have fewer dates than the table has."""
    if np.ndim(lacks_history) == 0:
        return None
    if np.count_nonzero(selected & lacks_history) <= _MOSTLY_WITHOUT_HISTORY * selected.sum():
        return None
    step = rows.layout.usual_step()
    if step <= 1:
        return None
    return (
        f"A lag counts the periods of the whole table, whose dates are "
        f"{describe_kind(rows.layout.dates)}, but an entity's rows are usually {step} periods "
        "apart, as when fiscal years end in different months. For an entity's previous row write "
        f"lag(x, {step}), or give time= one label for each such period, such as the fiscal year."
    )
