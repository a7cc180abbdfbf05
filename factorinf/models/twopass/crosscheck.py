"""A two-pass fit beside the same fit from linearmodels."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.influence import Variance
from ...errors import UnavailableError


def crosscheck(results: Any) -> pd.DataFrame:
    from linearmodels.asset_pricing import LinearFactorModel

    model, fit, lags = results.model, results._fit, results.maxlags
    options = model._options
    beyond = [name for name in ("characteristics", "costs") if options[name] is not None]
    if options["betas"] != "multiple":
        beyond.append(f"{options['betas']} betas")
    if beyond:
        raise UnavailableError(
            f"linearmodels has no counterpart of {' or '.join(beyond)}. Cross-check a fit without."
        )
    model._need_periods(model.nassets + model._sample.nfactors + 2, "linearmodels")
    weight, sigma = fit.projection.weight, None
    if model._weight_name != "ols":
        root = np.linalg.inv(weight.whiten(np.eye(model.nassets)))
        sigma = root @ root.T
    kernel = {"cov_type": "kernel", "kernel": "bartlett", "bandwidth": lags} if lags else {}
    try:
        peer = LinearFactorModel(
            np.array(model.endog), np.array(model.exog), risk_free=model.intercept, sigma=sigma
        ).fit(debiased=False, **kernel)
    except (ValueError, np.linalg.LinAlgError) as error:
        raise UnavailableError(f"linearmodels cannot fit these data: {error}") from error
    columns = {
        "params": results._params,
        "params_linearmodels": peer.risk_premia.to_numpy(),
        "bse": np.sqrt(results._covariance_of("misspec").diagonal()),
        "bse_linearmodels": peer.risk_premia_se.to_numpy(),
    }
    if model._weight_name in ("gls", "wls"):
        known = replace(fit.estimator, weight=weight, small_sample=False).fit(fit.data)
        variance = Variance(lags).of(known.influence())
        columns["bse_known_weight"] = np.sqrt(variance.diagonal() / model.nobs)
    return pd.DataFrame(columns, results._index, copy=True)
