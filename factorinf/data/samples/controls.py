"""A sample with control factors beside its own, as double selection needs."""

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
    """Return a formula's sample with the controls after its factors, on the dates that all have.

    ``controls`` is a table, names in ``data``, or a formula's right side. Names are never
    evaluated. ``keys`` are further options of ``sample_from_formula``, such as ``entity``.
    """
    if _holds_values(controls):
        returns = pd.DataFrame(sample.returns, sample.index, sample.assets)
        control_sample = sample_from_tables(returns, controls, missing, ("returns", "controls"))
    else:
        right_side = _as_right_side(controls, data)
        left_side, _ = sides_of(str(sample.formula))
        formula = f"{left_side} ~ {right_side}"
        control_sample, _ = sample_from_formula(formula, data, subset, missing, **keys)
    return _joined(sample, control_sample)


def _holds_values(controls: object) -> bool:
    """Return whether the controls are data. A series or array of text is a list of names."""
    if not isinstance(controls, pd.DataFrame | pd.Series | np.ndarray):
        return False
    return controls.ndim == 2 or controls.dtype.kind in "fiu"


def _as_right_side(controls: str | Sequence[str] | Tabular | None, data: Data) -> str:
    """Return the controls as a formula's right side. Text that names no column is one already."""
    if controls is None:
        right_side = ""
    elif isinstance(controls, str) and not _has_column(data, controls):
        right_side = controls
    else:
        names = np.atleast_1d(controls).tolist()
        right_side = " + ".join(f"Q({str(name)!r})" for name in names)
    if not right_side:
        raise ValueError('controls is empty. Name the old factors, as in ["smb", "hml"].')
    return right_side


def _has_column(data: Data, name: str) -> bool:
    keys = getattr(data, "keys", None)
    return keys is not None and name in keys()


def _joined(sample: Sample, controls: Sample) -> Sample:
    """Append the controls that are not among the sample's factors, on the dates of both."""
    added_names = [name for name in controls.factor_names if name not in sample.factor_names]
    if not added_names:
        raise ValueError("controls holds only the formula's own factors. Name the old ones there.")
    added_factors = controls.with_factors(added_names).factors[controls.dates.isin(sample.dates)]
    common = sample.rows(sample.dates.isin(controls.dates))
    return replace(
        common,
        factors=np.hstack([common.factors, added_factors]),
        factor_names=sample.factor_names + added_names,
        dropped=max(sample.dropped, controls.dropped),
    )
