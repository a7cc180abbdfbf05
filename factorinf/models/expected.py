"""Expected returns of assets outside the sample, from their betas."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..core.linalg import Array
from ..data.dates import frequency_code
from ..errors import listing
from .model import AssetModel, finite


def expected_returns(model: AssetModel, params: Array, exog: Any) -> pd.Series:
    """``exog`` has a row for each asset; its "Intercept" column, if it lacks one, is 1."""
    if isinstance(exog, dict):
        exog = pd.DataFrame([exog] if all(map(np.isscalar, exog.values())) else exog)
    terms, index = model._names[model.intercept :], None
    if isinstance(exog, pd.Series):
        exog = exog.to_frame().T if set(terms) <= set(exog.index) else exog.to_frame(terms[0])
    if isinstance(exog, pd.DataFrame):
        index, absent = exog.index, [name for name in terms if name not in exog]
        if absent or frequency_code(index) or isinstance(index, pd.DatetimeIndex):
            raise ValueError(
                f"exog needs a row for each asset, with its loadings on {listing(terms)}. "
                "For returns given the factors, use results.first_pass.predict."
            )
        exog = exog[model._names if "Intercept" in exog else terms]
    values = finite(exog, "exog")
    values = values.reshape(-1, 1) if values.ndim == 1 == len(terms) else np.atleast_2d(values)
    if model.intercept and values.shape[1] == len(terms):
        values = np.column_stack([np.ones(len(values)), values])
    if values.shape[1] != len(params):
        raise ValueError(f"exog needs the columns {listing(terms)}; got shape {values.shape}.")
    return pd.Series(values @ params, index)
