"""Values as built-ins, and back. Every container becomes a tuple that starts with its tag.

A tag keeps its meaning for good: formats add tags, and never change one.
"""

from __future__ import annotations

import datetime
import decimal
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.intervals import IntervalSet
from ..core.linalg import Array
from .zones import find_zone, zone_name

#: Stands in for bytes, so that a pickle holds equal ones once.
Share = Callable[[bytes], object]
_NULLABLE = pd.arrays.IntegerArray, pd.arrays.FloatingArray, pd.arrays.BooleanArray


@dataclass(frozen=True)
class Encoder:
    """``share`` takes the bytes of each array, and ``other`` a value of an unknown class."""

    share: Share
    other: Callable[[object], object]

    def __call__(self, value: object) -> object:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return value
        if isinstance(value, dict):
            return "dict", [(self(key), self(item)) for key, item in value.items()]
        for container in (list, tuple, set, frozenset):
            if isinstance(value, container):
                return container.__name__, [self(item) for item in value]
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, pd.DataFrame):
            columns = [self._column(column.array) for _, column in value.items()]
            return "frame", self(value.index), self(value.columns), columns
        if isinstance(value, pd.Series):
            return "series", self(value.index), self(value.name), self._column(value.array)
        if isinstance(value, pd.MultiIndex):
            return "levels", [self(value.get_level_values(i)) for i in range(value.nlevels)]
        if isinstance(value, pd.Index):
            return "index", self(value.name), self._column(value.array)
        return self._scalar(value)

    def _scalar(self, value: object) -> object:
        if value is pd.NA or value is pd.NaT:
            return None
        if isinstance(value, np.datetime64 | np.timedelta64):
            return "first", self._array(np.array([value]))
        if isinstance(value, np.generic):
            return float(value) if isinstance(value, np.floating) else value.item()
        if isinstance(value, pd.Period | pd.Timestamp | pd.Timedelta):
            return "first", self(pd.Index([value]))
        if isinstance(value, pd.Interval):
            return "interval", self(value.left), self(value.right), value.closed
        if isinstance(value, datetime.datetime):
            return "datetime", value.replace(tzinfo=None).isoformat(), zone_name(value.tzinfo)
        if isinstance(value, datetime.date | datetime.time):
            return "date" if isinstance(value, datetime.date) else "time", value.isoformat()
        if isinstance(value, datetime.timedelta):
            return "duration", value.days, value.seconds, value.microseconds
        if isinstance(value, decimal.Decimal):
            return "decimal", str(value)
        if isinstance(value, IntervalSet):
            return "intervals", self(value.__getstate__())
        return self.other(value)

    def _array(self, array: Array) -> object:
        if array.dtype == object:
            return "objects", array.shape, [self(item) for item in array.ravel()]
        if np.isfortran(array):  # the layout decides the order of sums, and so their last digit
            return "transposed", self._array(array.T)
        return "array", array.shape, array.dtype.str, self.share(array.tobytes())

    def _column(self, values: pd.api.extensions.ExtensionArray) -> object:
        dtype = values.dtype
        if isinstance(dtype, pd.PeriodDtype):
            # pandas 2.2 renamed the annual frequency from A to Y.
            return "periods", values.freqstr.replace("A-", "Y-"), self(values.asi8)
        if isinstance(dtype, pd.DatetimeTZDtype):
            return "zoned", zone_name(values.tz), self(np.asarray(values.tz_convert(None)))
        if isinstance(dtype, pd.CategoricalDtype):
            tag = "ordered categories" if dtype.ordered else "categories"
            return tag, self(values.codes), self(values.categories)
        if isinstance(dtype, pd.IntervalDtype):
            return "bins", self(values.left), self(values.right), values.closed
        if isinstance(values, _NULLABLE):
            return "nullable", dtype.name, self(values.to_numpy(dtype=object, na_value=None))
        return self(np.asarray(values))


def _period_dtype(freq: str) -> pd.PeriodDtype:
    if not freq.startswith("Y-"):
        return pd.PeriodDtype(freq)
    months = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
    return pd.PeriodDtype(pd.offsets.YearEnd(month=months.index(freq[2:]) // 4 + 1))


def decode(value: Any) -> Any:
    if not isinstance(value, tuple):
        return value
    match value:
        case "dict", items:
            return {decode(key): decode(item) for key, item in items}
        case "list", items:
            return [decode(item) for item in items]
        case "tuple", items:
            return tuple(decode(item) for item in items)
        case "set" | "frozenset" as tag, items:
            return (set if tag == "set" else frozenset)(map(decode, items))
        case "interval", left, right, closed:
            return pd.Interval(decode(left), decode(right), closed)
        case "bins", left, right, closed:
            return pd.arrays.IntervalArray.from_arrays(decode(left), decode(right), closed)
        case "nullable", dtype, items:
            return pd.array(decode(items), dtype=dtype)
        case "datetime", text, zone:
            return datetime.datetime.fromisoformat(text).replace(tzinfo=zone and find_zone(zone))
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
        case "objects", shape, items:
            return np.fromiter(map(decode, items), object, len(items)).reshape(shape)
        case "array", shape, dtype, content:
            return np.frombuffer(content, dtype).reshape(shape).copy()
        case "transposed", array:
            return decode(array).T
        case "frame", index, names, columns:
            frame = pd.DataFrame(dict(enumerate(map(decode, columns))), index=decode(index))
            return frame.set_axis(decode(names), axis=1)
        case "series", index, name, values:
            return pd.Series(decode(values), index=decode(index), name=decode(name))
        case "levels", levels:
            return pd.MultiIndex.from_arrays([decode(level) for level in levels])
        case "index", name, values:
            return pd.Index(decode(values), name=decode(name), tupleize_cols=False)
        case "first", index:
            return decode(index)[0]
        case "periods", freq, ordinals:
            return pd.arrays.PeriodArray(decode(ordinals), dtype=_period_dtype(freq))
        case "zoned", zone, instants:
            return pd.DatetimeIndex(decode(instants), tz="UTC").tz_convert(find_zone(zone)).array
        case "categories" | "ordered categories" as tag, codes, categories:
            return pd.Categorical.from_codes(decode(codes), decode(categories), tag != "categories")
    raise ValueError(f"The saved file is damaged: it holds an unknown item {value[0]!r}.")
