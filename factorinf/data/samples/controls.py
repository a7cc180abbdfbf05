"""A sample with further factors beside its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...aliases import Data, Missing, Subset, Tabular
from ..formulas.syntax import sides_of
from .from_wide import sample_from_formula, sample_from_tables
from .sample import Sample


def returns_frame(sample: Sample) -> pd.DataFrame:
    return pd.DataFrame(sample.returns, sample.index, sample.assets)


def factors_frame(sample: Sample) -> pd.DataFrame:
    return pd.DataFrame(sample.factors, sample.index, sample.factor_names)


def with_controls(
    sample: Sample,
    controls: str | Sequence[str] | Tabular | None,
    data: Data,
    subset: Subset,
    missing: Missing,
    **keys: Any,
) -> Sample:
    """A formula's sample, with the controls after its factors, on the dates that all of them have.

    They are a table, names in ``data``, or a formula's right side. Names are never evaluated.
    """
    if isinstance(controls, pd.DataFrame | pd.Series | np.ndarray) and (
        controls.ndim == 2 or controls.dtype.kind in "fiu"
    ):
        other = sample_from_tables(
            returns_frame(sample), controls, missing, ("returns", "controls")
        )
    else:
        if isinstance(controls, str) and controls not in getattr(data, "keys", tuple)():
            right = controls
        else:
            names = np.atleast_1d([] if controls is None else controls).tolist()
            right = " + ".join(f"Q({str(name)!r})" for name in names)
        if not right:
            raise ValueError('controls is empty. Name the old factors, as in ["smb", "hml"].')
        formula = f"{sides_of(str(sample.formula))[0]} ~ {right}"
        other = sample_from_formula(formula, data, subset, missing, **keys)[0]
    extra = [name for name in other.factor_names if name not in sample.factor_names]
    if not extra:
        raise ValueError("controls holds only the formula's own factors. Name the old ones there.")
    dropped, other = max(sample.dropped, other.dropped), other.with_factors(extra)
    ours, theirs = sample.rows(sample.dates.isin(other.dates)), other.dates.isin(sample.dates)
    factors = np.hstack([ours.factors, other.factors[theirs]])
    names = sample.factor_names + extra
    return replace(ours, factors=factors, factor_names=names, dropped=dropped)
