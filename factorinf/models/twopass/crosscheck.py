"""A two-pass fit beside the same fit from linearmodels."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from ...core.estimators.two_pass import TwoPassFit
from ...core.variance.long_run import LongRun
from ...errors import UnavailableError
from ...inference.estimate import PricingEstimate


def peer_kernel(long_run: LongRun) -> dict[str, Any]:
    """The options with which linearmodels has the same long-run variance."""
    if long_run.prewhiten:
        raise UnavailableError("linearmodels does not prewhiten. Cross-check a fit without that.")
    if long_run.cosines:
        raise UnavailableError("linearmodels has no cosine errors. Cross-check a fit with maxlags.")
    options = {"cov_type": "kernel", "kernel": long_run.kernel, "bandwidth": long_run.width}
    return options if long_run.width else {}


def crosscheck(estimate: PricingEstimate) -> pd.DataFrame:
    from linearmodels.asset_pricing import LinearFactorModel

    fit, sample = cast(TwoPassFit, estimate.fit), estimate.sample
    options, weight_name = estimate.definition.by_asset, estimate.definition.setting[1]
    beyond = [name for name in ("characteristics", "costs") if options[name] is not None]
    if fit.estimator.betas != "multiple":
        beyond.append(f"{fit.estimator.betas} betas")
    if beyond:
        raise UnavailableError(
            f"linearmodels has no counterpart of {' or '.join(beyond)}. Cross-check a fit without."
        )
    estimate.setup.need_balance("linearmodels")
    estimate.setup.need_periods(sample.nassets + sample.nfactors + 2, "linearmodels")
    weight, sigma = fit.projection.weight, None
    if weight_name != "ols":
        root = np.linalg.inv(weight.whiten(np.eye(sample.nassets)))
        sigma = root @ root.T
    kernel = peer_kernel(estimate.long_run)
    try:
        peer = LinearFactorModel(
            np.array(sample.returns),
            np.array(sample.factors),
            risk_free=estimate.setup.intercept,
            sigma=sigma,
        ).fit(debiased=False, **kernel)
    except (ValueError, np.linalg.LinAlgError) as error:
        raise UnavailableError(f"linearmodels cannot fit these data: {error}") from error
    columns = {
        "params": estimate.params,
        "params_linearmodels": peer.risk_premia.to_numpy(),
        "bse": np.sqrt(estimate.covariance_of("misspec").diagonal()),
        "bse_linearmodels": peer.risk_premia_se.to_numpy(),
    }
    if weight_name in ("gls", "wls"):
        known = replace(fit.estimator, weight=weight, small_sample=False).fit(fit.data)
        variance = estimate.long_run.of(known.influence())
        columns["bse_known_weight"] = np.sqrt(variance.diagonal() / sample.nobs)
    return pd.DataFrame(columns, estimate.setup.names, copy=True)
