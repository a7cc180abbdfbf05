"""The saved form of models, results, tests, sets and tables.

A pickle of one of our objects holds only built-in values, a format version and the name of one
function, ``factorinf.persist.restore``. That name must never change: it is what lets saved results
outlive any move of a class and any release of NumPy or pandas. To change what a class saves,
raise ``FORMAT_VERSION`` and migrate older states in ``restore``.
"""

from __future__ import annotations

import copyreg
import dataclasses
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .core.intervals import IntervalSet

FORMAT_VERSION = 2
_KINDS: dict[str, type[Saved]] = {}


class Saved:
    """Base of whatever users may pickle: ``class Name(Saved, kind="a name fixed for good")``.

    A dataclass saves its fields. Other classes override ``_state`` and ``_from_state``.
    """

    _kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if kind is not None:
            cls._kind = kind
            _KINDS[kind] = cls

    def _state(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Any:
        return cls(**state)

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (FORMAT_VERSION, self._kind, _encode(self._state()))


class _Value(Saved, kind="value"):
    """Stands in for classes of the core, which knows nothing of saving."""

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Any:
        return state["value"]


copyreg.pickle(
    IntervalSet, lambda value: (restore, (FORMAT_VERSION, "value", _encode({"value": value})))
)


def restore(version: int, kind: str, state: Any) -> Any:
    """Rebuild a saved object."""
    if version > FORMAT_VERSION or kind not in _KINDS:
        raise ValueError(
            f"This {kind!r} was saved by a later factorinf (format {version}; this release reads "
            f"up to {FORMAT_VERSION}). Upgrade factorinf to open it."
        )
    return _KINDS[kind]._from_state(_decode(state))


def _encode(value: Any) -> Any:
    """Turn a value into built-ins. Every container becomes a tuple that starts with its tag."""
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        return value.item()
    if isinstance(value, dict):
        return "dict", [(_encode(key), _encode(item)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return "list" if isinstance(value, list) else "tuple", [_encode(item) for item in value]
    if isinstance(value, IntervalSet):
        return "intervals", _encode(value.__getstate__())
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return "objects", value.shape, [_encode(item) for item in value.ravel()]
        if np.isfortran(value):  # the layout decides the order of sums, and so their last digit
            return "transposed", _encode(value.T)
        return "array", value.shape, value.dtype.str, value.tobytes()
    if isinstance(value, pd.DataFrame):
        columns = [_encode_values(column.array) for _, column in value.items()]
        return "frame", _encode(value.index), _encode(value.columns), columns
    if isinstance(value, pd.Series):
        return "series", _encode(value.index), _encode(value.name), _encode_values(value.array)
    if isinstance(value, pd.MultiIndex):
        return "levels", [_encode(value.get_level_values(i)) for i in range(value.nlevels)]
    if isinstance(value, pd.Index):
        return "index", _encode(value.name), _encode_values(value.array)
    if isinstance(value, pd.Period | pd.Timestamp):
        return "first", _encode(pd.Index([value]))
    return None if value is pd.NA or value is pd.NaT else value


def _encode_values(values: Any) -> Any:
    if isinstance(values.dtype, pd.PeriodDtype):
        # pandas 2.2 renamed the annual frequency from A to Y.
        return "periods", values.freqstr.replace("A-", "Y-"), _encode(values.asi8)
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return "zoned", str(values.tz), _encode(np.asarray(values.tz_convert(None)))
    if isinstance(values.dtype, pd.CategoricalDtype):
        return "categories", _encode(values.codes), _encode(values.categories)
    return _encode(np.asarray(values))


def _period_dtype(freq: str) -> pd.PeriodDtype:
    if not freq.startswith("Y-"):
        return pd.PeriodDtype(freq)
    months = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
    return pd.PeriodDtype(pd.offsets.YearEnd(month=months.index(freq[2:]) // 4 + 1))


def _decode(value: Any) -> Any:
    if not isinstance(value, tuple):
        return value
    match value:
        case "dict", items:
            return {_decode(key): _decode(item) for key, item in items}
        case "list", items:
            return [_decode(item) for item in items]
        case "tuple", items:
            return tuple(_decode(item) for item in items)
        case "intervals", state:
            return IntervalSet(**_decode(state))
        case "objects", shape, items:
            return np.fromiter(map(_decode, items), object, len(items)).reshape(shape)
        case "array", shape, dtype, content:
            return np.frombuffer(content, dtype).reshape(shape).copy()
        case "transposed", array:
            return _decode(array).T
        case "frame", index, names, columns:
            frame = pd.DataFrame(dict(enumerate(map(_decode, columns))), index=_decode(index))
            return frame.set_axis(_decode(names), axis=1)
        case "series", index, name, values:
            return pd.Series(_decode(values), index=_decode(index), name=_decode(name))
        case "levels", levels:
            return pd.MultiIndex.from_arrays([_decode(level) for level in levels])
        case "index", name, values:
            return pd.Index(_decode(values), name=_decode(name), tupleize_cols=False)
        case "first", index:
            return _decode(index)[0]
        case "periods", freq, ordinals:
            return pd.arrays.PeriodArray(_decode(ordinals), dtype=_period_dtype(freq))
        case "zoned", zone, instants:
            return pd.DatetimeIndex(_decode(instants), tz="UTC").tz_convert(zone).array
        case "categories", codes, categories:
            return pd.Categorical.from_codes(_decode(codes), _decode(categories))
    raise ValueError(f"The saved file is damaged: it holds an unknown item {value[0]!r}.")
