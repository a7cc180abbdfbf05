"""The variables of a MATLAB file as one table."""

from __future__ import annotations

import io
import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....core.linalg import Array
from ....errors import listing, suggestion, warn
from ....limits import check_stored
from ...dates.names import is_date_name


def read_matlab(
    file: io.BytesIO, variable: str | int | None, guarded: Callable[[Callable[[], Any]], Any]
) -> pd.DataFrame:
    """The variables that have a row for each date, side by side; or only the one named."""
    from scipy.io import loadmat, whosmat

    if file.getvalue().startswith(b"MATLAB 7.3"):
        raise ValueError("This MATLAB file is in the HDF5 format of -v7.3. Save it with -v7.")
    check_stored(sum(math.prod(shape) for _, shape, _ in guarded(lambda: whosmat(file))))
    found = _flattened(guarded(lambda: loadmat(file, simplify_cells=True)))
    arrays = {name: own for name, own in found.items() if own.ndim in (1, 2) and len(own) > 1}
    numeric = {name: own for name, own in arrays.items() if own.dtype.kind in "fiub"}
    if not numeric:
        raise ValueError(
            "The file holds no numeric matrix. MATLAB's own table and datetime objects cannot be "
            "read: save the table with writetable, or its columns as matrices."
        )
    dated = [name for name in arrays if is_date_name(name) and arrays[name].ndim == 1]
    if variable is not None:
        chosen = _named(variable, list(numeric))
        length = len(numeric[chosen])
        kept = [*(name for name in dated if len(arrays[name]) == length and name != chosen), chosen]
    else:
        lengths = Counter(map(len, numeric.values()))
        length = len(arrays[dated[0]]) if dated else max(lengths)
        kept = [
            name
            for name in arrays
            if len(arrays[name]) == length and (name in numeric or name in dated)
        ]
        if len(kept) > 1 and not dated:
            raise ValueError(
                f"The file holds {listing(kept)}, and none is named like dates. Choose the one "
                "whose first column has them with sheet=."
            )
        if others := [name for name in numeric if name not in kept]:
            warn(
                f"{listing(others)} were left out: they have no row for each date. Choose one with "
                "sheet=."
            )
    labels = [
        own
        for own in arrays.values()
        if own.dtype.kind in "UO" and own.ndim == 1 and len(own) != length
    ]
    bare = not set(dated) & set(kept)
    return pd.concat(
        [_named_columns(name, arrays[name], labels, bare, kept) for name in kept], axis=1
    )


def _flattened(variables: Mapping[str, object]) -> dict[str, Array]:
    """The arrays of a file, and those in the fields of its structs."""
    found: dict[str, Array] = {}
    for name, value in variables.items():
        if isinstance(value, dict):
            found |= {
                f"{name}.{key}" if key in found else key: own
                for key, own in _flattened(value).items()
            }
        elif not name.startswith("__") and type(value) is np.ndarray:
            found[name] = value
    return found


def _named(variable: str | int, names: list[str]) -> str:
    if variable in names:
        return str(variable)
    if type(variable) is int and -len(names) <= variable < len(names):
        return names[variable]
    raise ValueError(
        f"There is no matrix {variable!r}.{suggestion(variable, names)} The file has "
        f"{listing(names, 20)}."
    )


def _named_columns(
    name: str, values: Array, labels: list[Array], bare: bool, kept: list[str]
) -> pd.DataFrame:
    """A matrix's columns, under the one list of names that fits them, or numbered.

    A ``bare`` matrix starts with its dates.
    """
    if values.ndim == 1:
        return pd.DataFrame({name: values})
    count = values.shape[1] - bare
    fitting = [own[len(own) - count :] for own in labels if len(own) in (count, count + bare)]
    if len(fitting) == 1 and len(kept) <= 2:
        names = [str(label).strip() for label in fitting[0]]
    else:
        names = [f"{'x' if bare else name}{i + 1}" for i in range(count)]
        if bare:
            warn(
                f"The matrix {name!r} has no column names; after its dates they are called x1, x2, "
                "..."
            )
    return pd.DataFrame(values, columns=["date"] * bare + names)
