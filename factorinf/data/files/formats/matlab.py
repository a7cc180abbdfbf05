"""The variables of a MATLAB file as one DataFrame, through SciPy."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ....core.linalg import Array
from ....errors import listing, suggestion, warn
from ....limits import check_stored
from ...dates.names import is_date_name
from .guard import reading_by_library

# The dates and one matrix. Among more variables, a list of names could belong to any of them.
_MAX_VARIABLES_WITH_NAMES = 2


def read_matlab(data: bytes, variable: str | int | None) -> pd.DataFrame:
    """Return the variables that have a row for each date, side by side.

    ``variable`` narrows them to one matrix, or to the fields of one struct.
    """
    arrays, struct_of = _load_arrays(data)
    if variable and variable in struct_of.values():
        arrays = {
            name.removeprefix(f"{variable}."): array
            for name, array in arrays.items()
            if struct_of[name] == variable
        }
        struct_of = dict.fromkeys(arrays, "")
        variable = None
    numeric = [name for name, array in arrays.items() if array.dtype.kind in "fiub"]
    if not numeric:
        raise ValueError(
            "The file holds no numeric matrix. MATLAB's own table and datetime objects cannot be "
            "read: save the table with writetable, or its columns as matrices."
        )
    date_vectors = [name for name in arrays if is_date_name(name) and arrays[name].ndim == 1]
    if variable is None:
        selected = _variables_by_date(arrays, numeric, date_vectors)
    else:
        matrix = _matrix_name(variable, numeric)
        dated_structs = {struct_of[name] for name in date_vectors}
        if struct_of[matrix] in dated_structs:  # then the others' dates and names are not its own
            others = dated_structs - {struct_of[matrix]}
            arrays = {name: arrays[name] for name in arrays if struct_of[name] not in others}
            date_vectors = [name for name in date_vectors if name in arrays]
        selected = [
            name
            for name in date_vectors
            if len(arrays[name]) == len(arrays[matrix]) and name != matrix
        ]
        selected.append(matrix)
    selected = _with_dates_once(selected, arrays, date_vectors, struct_of)

    name_lists = []
    if len(selected) <= _MAX_VARIABLES_WITH_NAMES:
        nobs = len(arrays[selected[0]])
        name_lists = [
            array
            for array in arrays.values()
            if array.dtype.kind in "UO" and array.ndim == 1 and len(array) != nobs
        ]
    starts_with_dates = set(date_vectors).isdisjoint(selected)
    frames = [_as_frame(name, arrays[name], name_lists, starts_with_dates) for name in selected]
    return pd.concat(frames, axis=1)


def _load_arrays(data: bytes) -> tuple[dict[str, Array], dict[str, str]]:
    """Return the vectors and matrices with more than one row, and the struct that each is in.

    A field is called ``struct.field`` only if its own name is already taken.
    """
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("This MATLAB file is in the HDF5 format of -v7.3. Save it with -v7.")
    file = io.BytesIO(data)
    with reading_by_library("MATLAB"):
        declared = whosmat(file)
    check_stored(sum(math.prod(shape) for _, shape, _ in declared))
    with reading_by_library("MATLAB"):
        variables = loadmat(file, simplify_cells=True)
    fields = list(_fields(variables, struct=""))
    variable_names = {field for struct, field, _ in fields if not struct}
    arrays: dict[str, Array] = {}
    struct_of = {}
    for struct, field, array in fields:
        is_taken = field in arrays or field in variable_names
        name = f"{struct}.{field}" if struct and is_taken else field
        arrays[name] = array
        struct_of[name] = struct
    return arrays, struct_of


def _fields(variables: Mapping[str, object], struct: str) -> Iterator[tuple[str, str, Array]]:
    """Yield each array with its struct, which is empty for a plain variable, and its own name."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{struct}.{name}" if struct else name)
        elif name.startswith("__") or type(value) is not np.ndarray:
            continue
        elif value.ndim in (1, 2) and len(value) > 1:
            yield struct, name, value


def _with_dates_once(
    selected: list[str],
    arrays: dict[str, Array],
    date_vectors: list[str],
    struct_of: dict[str, str],
) -> list[str]:
    """Return the names without other structs' copies of the dates. Refuse dates that differ."""
    dates = [name for name in selected if name in date_vectors]
    first_dates = [name for name in dates if struct_of[name] == struct_of[dates[0]]]
    copies = [name for name in dates if name not in first_dates]
    for name in copies:
        if not any(np.array_equal(arrays[name], arrays[first]) for first in first_dates):
            raise ValueError(
                f"The struct {struct_of[name] or struct_of[dates[0]]!r} has dates of its own: "
                f"{dates[0]!r} and {name!r} differ. Read one struct or matrix at a time with "
                "sheet=, and join the tables with fi.align."
            )
    return [name for name in selected if name not in copies]


def _variables_by_date(
    arrays: dict[str, Array], numeric: list[str], date_vectors: list[str]
) -> list[str]:
    """Return the names of the variables as long as the dates or, without dates, of the longest."""
    if date_vectors:
        nobs = len(arrays[date_vectors[0]])
    else:
        nobs = max(len(arrays[name]) for name in numeric)
    usable = {*numeric, *date_vectors}
    selected = [name for name in arrays if name in usable and len(arrays[name]) == nobs]
    if len(selected) > 1 and not date_vectors:
        raise ValueError(
            f"The file holds {listing(selected)}, and none is named like dates. Choose the one "
            "whose first column has them with sheet=."
        )
    if left_out := [name for name in numeric if name not in selected]:
        warn(
            f"{listing(left_out)} were left out: they have no row for each date. Choose one with "
            "sheet=."
        )
    return selected


def _matrix_name(variable: str | int, names: list[str]) -> str:
    if variable in names:
        return str(variable)
    if type(variable) is int and -len(names) <= variable < len(names):
        return names[variable]
    raise ValueError(
        f"There is no matrix {variable!r}.{suggestion(variable, names)} The file has "
        f"{listing(names, 20)}."
    )


def _as_frame(
    name: str, values: Array, name_lists: list[Array], starts_with_dates: bool
) -> pd.DataFrame:
    """Return a variable's columns, under the one list of names that fits them, or numbered."""
    if values.ndim == 1:
        return pd.DataFrame({name: values})
    width = values.shape[1]
    date_heading = ["date"] if starts_with_dates else []
    count = width - len(date_heading)
    # A list may or may not have a name for the dates.
    fitting = [labels for labels in name_lists if len(labels) in (count, width)]
    if len(fitting) == 1:
        [labels] = fitting
        names = [str(label).strip() for label in labels[len(labels) - count :]]
    elif starts_with_dates:
        names = [f"x{i + 1}" for i in range(count)]
        warn(
            f"The matrix {name!r} has no column names; after its dates they are called x1, x2, ..."
        )
    else:
        names = [f"{name}{i + 1}" for i in range(count)]
    return pd.DataFrame(values, columns=date_heading + names)
