"""Stata, SAS and Parquet files as DataFrames, through pandas."""

from __future__ import annotations

import io
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....errors import listing, warn
from ....limits import check_stored
from ....optional import require
from .guard import hiding_warnings, reading_by_library


class StataFile(NamedTuple):
    """A Stata file's columns and, by their names, how Stata displays them."""

    frame: pd.DataFrame
    formats: dict[str, str]  # such as %tm
    value_labels: dict[str, dict[int, str]]  # empty for a column without any


def read_stata(data: bytes) -> StataFile:
    """Return a Stata file's columns, without the row numbers that pandas may have saved there."""
    with (
        reading_by_library("Stata"),
        hiding_warnings(UnicodeWarning),  # text from before Stata 14 is rightly read as Latin-1
        pd.read_stata(io.BytesIO(data), convert_categoricals=False, iterator=True) as opened,
    ):
        reader: Any = opened  # pandas has no public way to a column's format or set of labels
        frame = reader.read()
        label_sets = reader.value_labels()
        formats = dict(zip(frame, reader._fmtlist))  # noqa: SLF001
        set_names = dict(zip(frame, reader._lbllist))  # noqa: SLF001
    if "index" in frame and np.array_equal(frame["index"], np.arange(len(frame))):
        frame = frame.drop(columns="index")
    value_labels = {name: label_sets.get(set_names[name], {}) for name in frame}
    return StataFile(frame, formats, value_labels)


def read_sas(data: bytes, encoding: str | None) -> pd.DataFrame:
    with reading_by_library("SAS"):
        return pd.read_sas(io.BytesIO(data), format="sas7bdat", encoding=encoding or "infer")


def read_parquet(data: bytes) -> pd.DataFrame:
    """Return a Parquet file's columns, with its index among them unless that is bare numbers."""
    parquet = require("pyarrow.parquet", "Reading a Parquet file", "parquet")
    file = io.BytesIO(data)
    with reading_by_library("Parquet"):
        metadata = parquet.read_metadata(file)
    check_stored(metadata.num_rows * metadata.num_columns)
    with reading_by_library("Parquet"):
        schema = parquet.read_schema(file)
        nested = [field.name for field in schema if field.type.num_fields > 0]
        flat = [name for name in schema.names if name not in nested]
        frame = pd.read_parquet(file, columns=flat if nested else None)
    if nested:
        warn(f"Columns that hold lists or records were left out: {listing(nested)}.")
    if frame.index.dtype.kind in "iu" and frame.index.name is None:
        return frame
    return frame.reset_index(allow_duplicates=True)
