"""Encode values as built-in types, and decode them again.

None, booleans, numbers, text and bytes stay as they are. Anything else that is known here becomes a
tuple that starts with a tag, such as ``("list", [1, 2])``. A tag keeps its meaning for good: later
formats add tags, and never change one.
"""

from __future__ import annotations

import datetime
import decimal
import string
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.linalg import Array
from ..core.sets.interval_set import IntervalSet
from .zones import find_zone, zone_name

_PLAIN_TYPES = (bool, int, float, complex, str, bytes)
_NULLABLE_ARRAYS = (pd.arrays.IntegerArray, pd.arrays.FloatingArray, pd.arrays.BooleanArray)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# Each unit under its names before pandas 2.2 and after.
_PARTS_OF_A_DAY = {
    ("H", "h"): pd.offsets.Hour,
    ("T", "min"): pd.offsets.Minute,
    ("S", "s"): pd.offsets.Second,
    ("L", "ms"): pd.offsets.Milli,
    ("U", "us"): pd.offsets.Micro,
    ("N", "ns"): pd.offsets.Nano,
}


@dataclass(frozen=True)
class Encoder:
    """Turns values into built-in types, which :func:`decode` turns back."""

    # Returns what to store for the bytes of an array, so that a pickle can hold equal ones once.
    share_bytes: Callable[[bytes], object]
    # Returns what to store for a value whose class has no tag.
    encode_unknown: Callable[[object], object]

    def encode(self, value: object) -> object:
        # The type must be exact: a subclass, such as Latex or np.float64, is not a built-in.
        if value is None or type(value) in _PLAIN_TYPES:
            return value
        if isinstance(value, dict):
            return "dict", [(self.encode(key), self.encode(item)) for key, item in value.items()]
        for container in (list, tuple, set, frozenset):
            if isinstance(value, container):
                return container.__name__, [self.encode(item) for item in value]
        if isinstance(value, np.ndarray):
            return self._encode_array(value)
        if isinstance(value, pd.DataFrame):
            columns = [self._encode_column(column.array) for _, column in value.items()]
            return "frame", self.encode(value.index), self.encode(value.columns), columns
        if isinstance(value, pd.Series):
            index = self.encode(value.index)
            return "series", index, self.encode(value.name), self._encode_column(value.array)
        if isinstance(value, pd.MultiIndex):
            return "levels", [self.encode(value.get_level_values(i)) for i in range(value.nlevels)]
        if isinstance(value, pd.Index):
            return "index", self.encode(value.name), self._encode_column(value.array)
        return self._encode_scalar(value)

    def _encode_scalar(self, value: object) -> object:
        """Encode a single value. Subclasses, such as pandas' dates, are tested before their bases.

        A date from NumPy or pandas is saved as the "first" item of an array or index that holds it.
        """
        if value is pd.NA or value is pd.NaT:
            return None
        if isinstance(value, np.datetime64 | np.timedelta64):
            return "first", self._encode_array(np.array([value]))
        if isinstance(value, np.floating):
            return float(value)
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, pd.Period | pd.Timestamp | pd.Timedelta):
            return "first", self.encode(pd.Index([value]))
        if isinstance(value, pd.Interval):
            return "interval", self.encode(value.left), self.encode(value.right), value.closed
        if isinstance(value, datetime.datetime):
            return "datetime", value.replace(tzinfo=None).isoformat(), zone_name(value.tzinfo)
        if isinstance(value, datetime.date):
            return "date", value.isoformat()
        if isinstance(value, datetime.time):
            return "time", value.isoformat()
        if isinstance(value, datetime.timedelta):
            return "duration", value.days, value.seconds, value.microseconds
        if isinstance(value, decimal.Decimal):
            return "decimal", str(value)
        if isinstance(value, IntervalSet):
            return "intervals", self.encode(value.__getstate__())
        return self.encode_unknown(value)

    def _encode_array(self, array: Array) -> object:
        if array.dtype == object:
            return "objects", array.shape, [self.encode(item) for item in array.ravel()]
        # The layout in memory is kept, since it decides the order of sums and so their last digit.
        if np.isfortran(array):
            return "transposed", self._encode_array(array.T)
        return "array", array.shape, array.dtype.str, self.share_bytes(array.tobytes())

    def _encode_column(self, values: pd.api.extensions.ExtensionArray) -> object:
        """Encode the values of a Series or an Index, keeping any dtype that only pandas has."""
        dtype = values.dtype
        if isinstance(dtype, pd.PeriodDtype):
            # pandas 2.2 renamed the annual frequency from A to Y.
            return "periods", values.freqstr.replace("A-", "Y-"), self.encode(values.asi8)
        if isinstance(dtype, pd.DatetimeTZDtype):
            utc_times = np.asarray(values.tz_convert(None))
            return "zoned", zone_name(values.tz), self.encode(utc_times)
        if isinstance(dtype, pd.CategoricalDtype):
            tag = "ordered categories" if dtype.ordered else "categories"
            return tag, self.encode(values.codes), self.encode(values.categories)
        if isinstance(dtype, pd.IntervalDtype):
            return "bins", self.encode(values.left), self.encode(values.right), values.closed
        if isinstance(values, _NULLABLE_ARRAYS):
            items = values.to_numpy(dtype=object, na_value=None)
            return "nullable", dtype.name, self.encode(items)
        return self.encode(np.asarray(values))


def decode(value: Any) -> Any:
    """Return the value that :meth:`Encoder.encode` was given."""
    if not isinstance(value, tuple):
        return value
    match value:
        # Containers
        case "dict", items:
            return {decode(key): decode(item) for key, item in items}
        case "list", items:
            return [decode(item) for item in items]
        case "tuple", items:
            return tuple(decode(item) for item in items)
        case "set", items:
            return {decode(item) for item in items}
        case "frozenset", items:
            return frozenset(decode(item) for item in items)

        # Single values
        case "first", sequence:
            return decode(sequence)[0]
        case "interval", left, right, closed:
            return pd.Interval(decode(left), decode(right), closed)
        case "datetime", text, zone:
            tzinfo = None if zone is None else find_zone(zone)
            return datetime.datetime.fromisoformat(text).replace(tzinfo=tzinfo)
        case "date", text:
            return datetime.date.fromisoformat(text)
        case "time", text:
            return datetime.time.fromisoformat(text)
        case "duration", *parts:
            return datetime.timedelta(*parts)
        case "decimal", text:
            return decimal.Decimal(text)
        case "intervals", state:
            return IntervalSet(**decode(state))

        # NumPy arrays
        case "objects", shape, items:
            return np.fromiter(map(decode, items), object, len(items)).reshape(shape)
        case "array", shape, dtype, content:
            return np.frombuffer(content, dtype).reshape(shape).copy()
        case "transposed", array:
            return decode(array).T

        # Frames, series and their indexes
        case "frame", index, names, columns:
            # Columns go in by position, because their names may repeat.
            frame = pd.DataFrame(dict(enumerate(map(decode, columns))), index=decode(index))
            return frame.set_axis(decode(names), axis=1)
        case "series", index, name, values:
            return pd.Series(decode(values), index=decode(index), name=decode(name))
        case "levels", levels:
            return pd.MultiIndex.from_arrays([decode(level) for level in levels])
        case "index", name, values:
            return pd.Index(decode(values), name=decode(name), tupleize_cols=False)

        # Columns with a dtype that only pandas has
        case "periods", freq, ordinals:
            return pd.arrays.PeriodArray(decode(ordinals), dtype=_period_dtype(freq))
        case "zoned", zone, utc_times:
            return pd.DatetimeIndex(decode(utc_times), tz="UTC").tz_convert(find_zone(zone)).array
        case "categories", codes, categories:
            return pd.Categorical.from_codes(decode(codes), decode(categories), ordered=False)
        case "ordered categories", codes, categories:
            return pd.Categorical.from_codes(decode(codes), decode(categories), ordered=True)
        case "bins", left, right, closed:
            return pd.arrays.IntervalArray.from_arrays(decode(left), decode(right), closed)
        case "nullable", dtype, items:
            return pd.array(decode(items), dtype=dtype)
    raise ValueError(f"The saved file is damaged: it holds an unknown item {value[0]!r}.")


def _period_dtype(freq: str) -> pd.PeriodDtype:
    """Return the dtype of a saved frequency, such as "M", "Y-DEC" or "15min".

    Years and parts of a day are built from offsets, because pandas 2.2 renamed them.
    """
    unit = freq.lstrip(string.digits)
    multiple = int(freq.removesuffix(unit) or 1)
    if unit.startswith("Y-"):
        last_month = _MONTHS.index(unit.removeprefix("Y-")) + 1
        return pd.PeriodDtype(pd.offsets.YearEnd(multiple, month=last_month))
    for names, offset in _PARTS_OF_A_DAY.items():
        if unit in names:
            return pd.PeriodDtype(offset(multiple))
    return pd.PeriodDtype(freq)
