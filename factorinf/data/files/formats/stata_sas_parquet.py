"""Stata, SAS and Parquet files as DataFrames, through pandas."""

from __future__ import annotations

import io

import numpy as np
import pandas as pd

from ....limits import check_stored
from ....optional import require
from .guard import reading_by_library


def read_stata(data: bytes) -> pd.DataFrame:
    """Return a Stata file's columns, without the row numbers that pandas may have saved there."""
    with reading_by_library("Stata"):
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    if "index" in frame and np.array_equal(frame["index"], np.arange(len(frame))):
        return frame.drop(columns="index")
    return frame


def read_sas(data: bytes, encoding: str | None) -> pd.DataFrame:
    with reading_by_library("SAS"):
        return pd.read_sas(io.BytesIO(data), format="sas7bdat", encoding=encoding or "infer")


def read_parquet(data: bytes) -> pd.DataFrame:
    """Return a Parquet file's columns, with its index among them unless that only numbers rows."""
    parquet = require("pyarrow.parquet", "Reading a Parquet file", "parquet")
    file = io.BytesIO(data)
    with reading_by_library("Parquet"):
        metadata = parquet.read_metadata(file)
    check_stored(metadata.num_rows * metadata.num_columns)
    with reading_by_library("Parquet"):
        frame = pd.read_parquet(file)
    if frame.index.dtype.kind in "iu" and frame.index.name is None:
        return frame
    return frame.reset_index(allow_duplicates=True)
