"""Pickle a user's function, with the arrays and frames that it holds in our own saved form.

NumPy's and pandas' own pickles do not open under every other version of those libraries.
"""

from __future__ import annotations

import io
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from . import saved_as

# Subclasses, such as masked arrays, keep their own pickles, since ours would lose what they add.
_FRAMES = (pd.Series, pd.DataFrame)
_DATES = (pd.Period, pd.Timestamp, pd.Timedelta)
# Structured arrays have fields, which the saved form does not keep.
_ARRAY_KINDS = "biufcmMOSU"


def _has_saved_form(value: object) -> bool:
    if type(value) is np.ndarray:
        return value.dtype.kind in _ARRAY_KINDS
    return type(value) in _FRAMES or isinstance(value, (pd.Index, *_DATES))


class _Pickler(cloudpickle.CloudPickler):
    def reducer_override(self, value: object) -> Any:
        if _has_saved_form(value):
            return saved_as("value", {"value": value})
        if isinstance(value, np.floating | np.integer | np.bool_):
            return type(value), (value.item(),)
        return super().reducer_override(value)


def pickled(value: object) -> bytes:
    """Return the pickle of a function or another object, which ``pickle.loads`` opens."""
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()
