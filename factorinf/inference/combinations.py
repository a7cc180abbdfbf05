"""Linear combinations of named parameters, from text or from labelled weights."""

from __future__ import annotations

import pandas as pd
import patsy

from ..aliases import Restrictions, Tabular
from ..core.linalg import Array
from ..data.formulas.syntax import plain_name
from ..data.inputs.numbers import finite
from ..errors import listing


def by_name(names: list[str], weights: Restrictions) -> Restrictions:
    """Return labelled weights in the order of the parameters, with 0 for those left out.

    Weights without labels, or labelled only by numbers, are returned as they are.
    """
    table = weights.to_frame().T if isinstance(weights, pd.Series) else weights
    if not isinstance(table, pd.DataFrame) or _is_numbered(table.columns):
        return weights
    unknown = [name for name in table.columns if name not in names]
    if unknown:
        raise ValueError(f"{listing(unknown)} is not among the parameters, {listing(names, 12)}.")
    return table.reindex(columns=names, fill_value=0).to_numpy(dtype=float)


def linear_combinations(names: list[str], text: Restrictions) -> tuple[Array, Array]:
    """Return R and q of the hypothesis ``R params = q``, written in any of statsmodels' ways."""
    if isinstance(text, tuple) and len(text) == 2:
        weights, values = text
        if isinstance(weights, pd.DataFrame) and isinstance(values, pd.Series):
            values = values.loc[_aligned_labels(values.index, list(weights.index), "q")]
        text = by_name(names, weights), values
    text = plain_name(text) if isinstance(text, str) else by_name(names, text)
    try:
        parsed = patsy.DesignInfo(names).linear_constraint(text)
    except (patsy.PatsyError, ValueError) as error:
        reason = getattr(error, "message", error)
        raise ValueError(
            f"Cannot read {text!r} as linear in the parameters ({reason}). "
            f"Their names are {listing(names, 12)}."
        ) from None
    return parsed.coefs, parsed.constants


def _is_numbered(labels: pd.Index) -> bool:
    return labels.dtype.kind in "iu"


def _aligned_labels(labels: pd.Index, wanted: list[str], option: str) -> pd.Index:
    """Return the labels in the wanted order; or as they are, if either side has only numbers."""
    if labels.is_unique and set(labels) == set(wanted):
        return pd.Index(wanted)
    if _is_numbered(labels) or _is_numbered(pd.Index(wanted)):
        return labels
    raise ValueError(
        f"{option} is labelled {listing(labels)}, but must be labelled {listing(wanted)}."
    )


def square_by_name(names: list[str], matrix: Tabular, option: str) -> Array:
    """Return a matrix with a row and a column for each name, in their order if it is labelled."""
    if isinstance(matrix, pd.DataFrame):
        rows = _aligned_labels(matrix.index, names, option)
        columns = _aligned_labels(matrix.columns, names, option)
        matrix = matrix.loc[rows, columns]
    values = finite(matrix, option)
    if values.shape != (len(names), len(names)):
        raise ValueError(f"{option} must be {len(names)} x {len(names)}; got shape {values.shape}.")
    return values
