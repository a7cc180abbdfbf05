"""Expected returns of assets outside the sample, from their betas."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...aliases import ByName
from ...core.linalg import Array
from ...data.dates.frequency import frequency_code
from ...data.inputs.numbers import finite
from ...errors import listing
from ...inference.setup import Setup


def expected_returns(setup: Setup, params: Array, exog: ByName) -> pd.Series:
    """``exog`` has a row for each asset; its "Intercept" column, if it lacks one, is 1."""
    if isinstance(exog, dict):
        exog = pd.DataFrame([exog] if all(map(np.isscalar, exog.values())) else exog)
    terms, index = setup.names[setup.intercept :], None
    if isinstance(exog, pd.Series):
        exog = exog.to_frame().T if set(terms) <= set(exog.index) else exog.to_frame(terms[0])
    if isinstance(exog, pd.DataFrame):
        index, absent = exog.index, [name for name in terms if name not in exog]
        if absent or frequency_code(index) or isinstance(index, pd.DatetimeIndex):
            raise ValueError(
                f"exog needs a row for each asset, with its loadings on {listing(terms)}. "
                "For returns given the factors, use results.first_pass.predict."
            )
        exog = exog[setup.names if "Intercept" in exog else terms]
    values = finite(exog, "exog")
    values = values.reshape(-1, 1) if values.ndim == 1 == len(terms) else np.atleast_2d(values)
    if setup.intercept and values.shape[1] == len(terms):
        values = np.column_stack([np.ones(len(values)), values])
    if values.shape[1] != len(params):
        raise ValueError(f"exog needs the columns {listing(terms)}; got shape {values.shape}.")
    return pd.Series(values @ params, index)
