"""How much of a factor's variance portfolios of the test assets explain, beyond chance."""

from __future__ import annotations

import numpy as np
from scipy import special

from ...core.linalg import Array


def chance_pvalues(rsquared: Array, nregressors: int, nobs: int) -> Array:
    """Return the p-values of the F test that time-series R2s are 0 in the population."""
    residual_df = nobs - 1 - nregressors
    return np.asarray(special.betainc(residual_df / 2, nregressors / 2, 1 - rsquared.clip(0, 1)))


def adjusted(rsquared: Array, nregressors: Array | int, nobs: int) -> Array:
    """Return time-series R2s without the part that so many regressors explain by chance."""
    return np.asarray(1 - (1 - rsquared) * (nobs - 1) / (nobs - 1 - nregressors))
