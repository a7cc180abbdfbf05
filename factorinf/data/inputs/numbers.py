"""Users' values as floats, and their labels as names."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ...aliases import Labelled
from ...core.linalg import Array
from ...errors import listing


def as_numbers(value: pd.Series | pd.DataFrame, name: str) -> np.ndarray:
    """Return the values as floats, with NaN for missing ones, and refuse text."""
    dtypes = list(value.dtypes) if isinstance(value, pd.DataFrame) else [value.dtype]
    if all(dtype.kind in "fiub" for dtype in dtypes):
        if all(isinstance(dtype, np.dtype) for dtype in dtypes):
            return value.to_numpy(dtype=float)
        return value.to_numpy(dtype=float, na_value=np.nan)  # pandas' nullable types
    if isinstance(value, pd.DataFrame):
        return np.column_stack([as_numbers(column, str(key)) for key, column in value.items()])
    _refuse_other_than_numbers(value, name)
    return value.astype(object).where(value.notna(), np.nan).to_numpy(dtype=float)


def _refuse_other_than_numbers(column: pd.Series, name: str) -> None:
    present = column.dropna().astype(object)
    is_number = present.map(_is_real_number).astype(bool)
    if is_number.all():
        return
    offenders = present[~is_number]
    # One stray word makes a whole column text. It is a better example than "0.01" would be.
    unreadable = offenders[pd.to_numeric(offenders.astype(str), errors="coerce").isna()]
    if len(unreadable):
        offenders = unreadable
    row, example = next(offenders.items())
    raise ValueError(
        f"Column {name!r} is not numeric: it holds {example!r} at {row}. Convert it with "
        "pandas.to_numeric or leave it out; a category goes inside C()."
    )


def _is_real_number(item: object) -> bool:
    if isinstance(item, str):
        return False  # though NumPy's strings have a __float__
    return hasattr(item, "__float__") and np.isrealobj(item)  # type: ignore[arg-type]


def finite(value: object, option: str) -> Array:
    """Return a copy of an option's values as floats, which must all be finite."""
    try:
        values = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{option} must hold numbers only: {error}") from None
    if not np.isfinite(values).all():
        table = values.reshape(len(np.atleast_1d(values)), -1)
        rows = np.flatnonzero(~np.isfinite(table).all(axis=1))
        labels = value.index[rows] if isinstance(value, pd.Series | pd.DataFrame) else rows
        raise ValueError(f"{option} has missing or infinite values in the rows {listing(labels)}.")
    return values


def flat_labels(columns: pd.Index) -> list[Hashable]:
    """Return one label for each column, so that ``("size", "small")`` becomes ``size.small``."""
    if columns.nlevels == 1:
        return list(columns.tolist())
    return [".".join(str(part) for part in label if part != "") for label in columns]


def one_column(value: Labelled, name: str) -> np.ndarray:
    """Return the numbers of a Series, or of a table with one column."""
    values = as_numbers(value, name)
    if values.ndim > 1 and values.shape[1] != 1:
        raise ValueError(
            f"{name} must be one column, with a row for each entity and date; got "
            f"{values.shape[1]}. Stack a wide table first, or use fi.twopass."
        )
    return values.ravel()
