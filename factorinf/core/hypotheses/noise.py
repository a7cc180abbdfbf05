"""Whether a factor's correlations with the assets are larger than those of noise.

Noise is a series that is independent of the returns, and over time. Its sample correlations with
the assets are nearly normal, with the returns' correlation matrix over T as their covariance. So
``T sum_i corr(f, R_i)^2`` is a sum of chi-squares, weighted by the eigenvalues of that matrix. The
test needs no inverse, so there may be more assets than periods. It is ours.
"""

from __future__ import annotations

import numpy as np

from ..distributions.weighted_chi2 import chi2mix_sf
from ..linalg import RANK_TOLERANCE, Array
from ..moments import Moments, variance_floor


def noise_pvalues(data: Moments) -> Array:
    """Return each factor's p-value for the hypothesis that it is noise."""
    returns = data.returns.values - data.returns.mean
    variances = (returns**2).mean(axis=0)
    # A constant return has no correlation with anything.
    varies = variances > RANK_TOLERANCE * variance_floor(data.returns.mean)
    if not varies.any():
        return np.ones(data.nfactors)
    returns = returns[:, varies] / np.sqrt(variances[varies])
    factors = data.factors / np.sqrt(data.factor_cov.diagonal())[:, None]
    correlations = factors @ returns / data.nobs
    eigenvalues = np.linalg.svd(returns, compute_uv=False) ** 2 / data.nobs
    return np.asarray(chi2mix_sf(data.nobs * (correlations**2).sum(axis=1), eigenvalues))
