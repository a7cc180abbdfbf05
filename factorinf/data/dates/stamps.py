"""Timestamps from any library, as pandas' own. Their time zones are the job of ``zones.py``."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ...core.linalg import Array

_ISO_TIME = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?"
# An object with any of these attributes is some library's date.
_DATE_ATTRIBUTES = frozenset(["year", "isoformat", "strftime", "as_py", "to_datetime64"])
#: Whole numbers in this range may be the years of financial data.
FIRST_PLAUSIBLE_YEAR, LAST_PLAUSIBLE_YEAR = 1800, 2200


def plain_labels(index: pd.Index) -> pd.Index:
    """Convert categories, Arrow values, bytes and date objects to NumPy's and pandas' types."""
    dtype = index.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return plain_labels(pd.Index(np.asarray(index), name=index.name))
    if isinstance(dtype, pd.ArrowDtype):
        values = index.array.__arrow_array__().to_pandas()
        return plain_labels(pd.Index(values, name=index.name))
    kind = index.inferred_type
    if kind == "bytes":
        return pd.Index([label.decode("latin-1") for label in index], name=index.name)
    if kind == "period" and dtype.name == "object":
        frequencies = {label.freq for label in index}
        if len(frequencies) == 1:
            return pd.PeriodIndex(list(index), name=index.name)
    if kind in ("date", "datetime", "datetime64") and not isinstance(index, pd.DatetimeIndex):
        return _as_timestamps(index)
    return index


def _as_timestamps(labels: pd.Index) -> pd.DatetimeIndex:
    """Convert labels to timestamps. If their zones differ, each keeps the time on its clock."""
    stamps = [pd.Timestamp(label) for label in labels]
    zones = {str(stamp.tzinfo) for stamp in stamps}
    if len(zones) > 1:
        stamps = [stamp.tz_localize(None) for stamp in stamps]
    return pd.DatetimeIndex(stamps, name=labels.name)


def from_iso_text(labels: pd.Index) -> pd.DatetimeIndex | None:
    """Read text such as 2020-01-31 23:00:00+00:00 as timestamps; return None for other text."""
    if not all(re.fullmatch(_ISO_TIME, label, re.IGNORECASE) for label in labels):
        return None
    try:
        return _as_timestamps(labels)
    except ValueError:
        return None


def refuse_unknown_dates(labels: pd.Index, name: str) -> None:
    """Refuse dates of a type that cannot be converted.

    As plain labels, they would be neither sorted nor matched by period.
    """
    example = _first_unknown_date(labels)
    if example is None:
        return
    description = type(example).__name__
    if len(set(map(type, labels))) > 1:
        description += " mixed with other labels"
    raise ValueError(
        f"The dates of {name!r} are of a type that is not understood: {description}, such as "
        f"{example!r}. Convert them all with pandas.to_datetime or pandas.PeriodIndex."
    )


def _first_unknown_date(labels: pd.Index) -> object | None:
    if isinstance(labels, pd.IntervalIndex) and labels.dtype.subtype.kind == "M":
        return labels[0]
    if labels.dtype.kind == "O" and labels.inferred_type != "string":
        return next(filter(_is_date_like, labels), None)
    return None


def _is_date_like(label: object) -> bool:
    if isinstance(label, tuple):  # such as (year, month)
        if len(label) < 2 or not isinstance(label[0], int | np.integer):
            return False
        return bool(FIRST_PLAUSIBLE_YEAR <= label[0] <= LAST_PLAUSIBLE_YEAR)
    return isinstance(label, np.datetime64) or not _DATE_ATTRIBUTES.isdisjoint(dir(label))


def day_numbers(stamps: pd.DatetimeIndex) -> Array:
    """Return the days since 1970-01-01 of timestamps without a zone."""
    return np.asarray(stamps.to_numpy().astype("datetime64[D]").astype(np.int64))
