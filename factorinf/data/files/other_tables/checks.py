"""What is refused, warned of or recorded for every table, whichever way it was read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ....core.linalg import Array
from ....errors import listing, warn
from ...dates.names import is_date_name
from ...inputs.codes import DIVIDED_CODES, find_codes
from ..cells.grid import evenly_spaced, folded
from ..cells.numbers import Numbers, is_number
from .columns import as_text
from .options import Options

# A column whose lowest value is one of these gets a warning, whatever else it holds.
_USUAL_CODES = (-99.99, -99.0, -999.0, -999.99, -9999.0)
# Every code that is looked for lies below this. The highest is CRSP's -44.
_CODE_CEILING = -40
# A column need not hold returns, so CRSP's codes count only among values that look like decimals:
# enough of them to judge, with a small median size.
_MIN_ORDINARY_VALUES = 3
_MAX_MEDIAN_OF_DECIMALS = 0.6

# With fewer rows for each date than this, repeated dates are a slip, and the table is not long.
_MIN_ROWS_PER_DATE_IF_LONG = 1.5
# The entity is only suggested in a message, so it is sought in a part of a large table.
ENTITY_SEARCH_COLUMNS = 100
_ENTITY_SEARCH_ROWS = 200_000
_VALUE_SEARCH_ROWS = 5000


def check_names(value_names: Sequence[str], left_out: Sequence[str]) -> None:
    """Refuse a table without values or with equal names, and say which columns are left out."""
    if not value_names:
        raise ValueError("No column besides the dates holds numbers. Check the separators.")
    repeated = [name for name, count in Counter(value_names).items() if count > 1]
    if repeated:
        raise ValueError(f"More than one column is called {listing(repeated)}. Rename them.")
    if left_out:
        warn(f"Columns that hold text and no numbers were left out: {listing(left_out)}.")


def warn_of_lookalikes(entities: Sequence[str]) -> None:
    """Warn of names that differ only in case, spacing, leading zeros or invisible signs."""
    first_spelling: dict[str, str] = {}
    for name in entities:
        first = first_spelling.setdefault(folded(name).lstrip("0"), name)
        if first != name:
            warn(
                f"{first!r} and {name!r} were read as two assets. If they are one, spell them "
                "alike in the file."
            )
            return


def repeated_dates_error(fault: str, columns: Mapping[str, Array], days: Array) -> ValueError:
    """Return the error for a repeated date. If the table looks long, it says how to read it."""
    if len(days) < _MIN_ROWS_PER_DATE_IF_LONG * len(np.unique(days)):
        return ValueError(
            f"{fault} Keep one row per date, or name the columns that make up the date with "
            "read_table's date=. If the table is long, name its entity=."
        )
    entity = _guess_entity(columns, days)
    value = _advise_value({name: columns[name] for name in columns if name != entity})
    if entity is None:
        entity_advice = "the column, or list of columns, that names each asset"
    else:
        entity_advice = repr(entity)
    return ValueError(
        f"{fault} The table looks long, with a row for each asset and date. Pass read_table "
        f"entity={entity_advice}, and also value={value} for that column as a table of dates by "
        "assets. If the date is spread over several columns, name them with date=."
    )


def _guess_entity(columns: Mapping[str, Array], days: Array) -> str | None:
    """Return the column with the fewest distinct values that tells each date's rows apart."""
    days = days[:_ENTITY_SEARCH_ROWS]
    codes = {
        name: pd.factorize(column[:_ENTITY_SEARCH_ROWS])[0] for name, column in columns.items()
    }
    # An asset's name recurs, while nearly every return is different.
    recurring = [name for name in codes if codes[name].max() < len(codes[name]) / 2]
    for name in sorted(recurring, key=lambda name: codes[name].max()):
        if not pd.MultiIndex.from_arrays([codes[name], days]).has_duplicates:
            return name
    return None


def _advise_value(columns: Mapping[str, Array]) -> str:
    """Return, for a message, the column that could hold the returns, or else the choices."""
    numbers = {
        name: [
            cell
            for cell in map(as_text, evenly_spaced(list(column[:_VALUE_SEARCH_ROWS])))
            if is_number(cell)
        ]
        for name, column in columns.items()
        if not is_date_name(name)
    }
    # Years, ranks and identifiers are whole numbers.
    with_fractions = [name for name in numbers if not all(map(str.isdigit, numbers[name]))]
    choices = with_fractions or [name for name in numbers if numbers[name]]
    if named_like_returns := [name for name in choices if "ret" in name.lower()]:
        return repr(min(named_like_returns, key=len))  # 'ret' before 'retx'
    if len(choices) > 1:
        return f"one of {listing(choices)}"
    return listing(choices) or "the column of returns"


def warn_of_codes(
    columns: Mapping[str, Array], row_numbers: Sequence[int] | Array, options: Options
) -> None:
    """Warn of the first column that seems to hold a code for a missing value."""
    if options.na_values is not None:
        return
    scale = 100 if options.percent else 1
    for name, values in columns.items():
        codes = _missing_value_codes(values, scale)
        if not codes:
            continue
        row = row_numbers[int(np.nanargmin(np.abs(values * scale - codes[0])))]
        na_values = ", ".join(f"{code:g}" for code in codes)
        if len(codes) > 1:
            na_values = f"[{na_values}]"
        warn(
            f"Column {name!r} holds {codes[0]:g} in row {row}, which usually marks a missing "
            f"value but was read as a number. Pass na_values={na_values} to read it as missing, or "
            "na_values=[] to keep it."
        )
        return


def _missing_value_codes(values: Array, scale: int) -> list[float]:
    """Return the codes in a column, lowest first. The file's numbers are ``values * scale``."""
    lowest = np.fmin.reduce(values)
    if np.isnan(lowest) or lowest * scale >= _CODE_CEILING:
        return []
    codes = {code for code in _USUAL_CODES if lowest == code / scale}
    as_written = values * scale
    ordinary = np.abs(as_written[(as_written > _CODE_CEILING) & (values != 0)])
    if len(ordinary) >= _MIN_ORDINARY_VALUES and np.median(ordinary) < _MAX_MEDIAN_OF_DECIMALS:
        codes.update(find_codes(as_written[:, None]))
    return sorted(codes - set(DIVIDED_CODES))


def describe_units(numbers: Numbers, percent: bool) -> str:
    """Return the text of ``attrs["units"]``, which says how the values were scaled."""
    divided = []
    only_displayed = []
    as_written = []
    for name in numbers.values:
        if numbers.percent_signs.get(name, percent):
            divided.append(name)
        elif name in numbers.percent_signs:
            only_displayed.append(name)
        else:
            as_written.append(name)

    def which(names: list[str]) -> str:
        return "" if len(names) == len(numbers.values) else f" in {listing(names)}"

    parts = []
    if divided:
        parts.append(f"percent{which(divided)}, divided by 100")
    if only_displayed:
        parts.append(f"decimals{which(only_displayed)}, which the sheet only shows as percent")
    if as_written:
        parts.append("the rest as written" if parts else "as written")
    return "; ".join(parts)
