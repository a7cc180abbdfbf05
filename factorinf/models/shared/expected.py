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
    """Return ``exog @ params``, where ``exog`` has a row of loadings for each asset.

    If the model has an intercept and ``exog`` has no column for it, that column is taken to be 1.
    """
    terms = setup.names[1:] if setup.intercept else setup.names
    exog = _frame_if_labelled(exog, terms)
    assets = None
    if isinstance(exog, pd.DataFrame):
        _check_loadings(exog, terms)
        assets = exog.index
        exog = exog[setup.names if "Intercept" in exog else terms]

    loadings = finite(exog, "exog")
    if loadings.ndim == 1 and len(terms) == 1:
        loadings = loadings.reshape(-1, 1)  # one loading for each of several assets
    else:
        loadings = np.atleast_2d(loadings)
    if setup.intercept and loadings.shape[1] == len(terms):
        loadings = np.column_stack([np.ones(len(loadings)), loadings])
    if loadings.shape[1] != len(params):
        raise ValueError(f"exog needs the columns {listing(terms)}; got shape {loadings.shape}.")
    return pd.Series(loadings @ params, assets)


def _frame_if_labelled(exog: ByName, terms: list[str]) -> ByName:
    """Return a dict or Series as a DataFrame with a row for each asset, and all else as it is."""
    if isinstance(exog, dict):
        is_one_asset = all(map(np.isscalar, exog.values()))
        return pd.DataFrame([exog] if is_one_asset else exog)
    if isinstance(exog, pd.Series):
        is_one_asset = set(terms) <= set(exog.index)
        return exog.to_frame().T if is_one_asset else exog.to_frame(terms[0])
    return exog


def _check_loadings(exog: pd.DataFrame, terms: list[str]) -> None:
    """Refuse a table that lacks a term, or whose rows are dates: that one holds factors."""
    lacks_a_term = any(name not in exog for name in terms)
    if lacks_a_term or frequency_code(exog.index) or isinstance(exog.index, pd.DatetimeIndex):
        raise ValueError(
            f"exog needs a row for each asset, with its loadings on {listing(terms)}. "
            "For returns given the factors, use results.first_pass.predict."
        )
