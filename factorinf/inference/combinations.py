"""Linear combinations of named parameters, from text or from labelled weights."""

from __future__ import annotations

import pandas as pd
import patsy

from ..aliases import Labelled, Restrictions
from ..core.linalg import Array
from ..data.formulas.syntax import plain_name
from ..errors import listing


def _by_name(names: list[str], weights: Labelled) -> Restrictions:
    """Labelled weights in the order of the parameters; those left out are 0."""
    table = weights.to_frame().T if isinstance(weights, pd.Series) else weights
    if not isinstance(table, pd.DataFrame) or table.columns.dtype.kind in "iu":
        return weights
    unknown = [name for name in table.columns if name not in names]
    if unknown:
        raise ValueError(f"{listing(unknown)} is not among the parameters, {listing(names, 12)}.")
    return table.reindex(columns=names, fill_value=0).to_numpy(dtype=float)


def linear_combinations(names: list[str], text: Restrictions) -> tuple[Array, Array]:
    """R and q of the hypothesis ``R params = q``, from text or matrices, as in statsmodels."""
    if isinstance(text, tuple) and len(text) == 2:
        text = _by_name(names, text[0]), text[1]
    text = plain_name(text) if isinstance(text, str) else _by_name(names, text)
    try:
        parsed = patsy.DesignInfo(names).linear_constraint(text)
    except (patsy.PatsyError, ValueError) as error:
        reason = getattr(error, "message", error)
        raise ValueError(
            f"Cannot read {text!r} as linear in the parameters ({reason}). "
            f"Their names are {listing(names, 12)}."
        ) from None
    return parsed.coefs, parsed.constants
