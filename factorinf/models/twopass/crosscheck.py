"""A two-pass fit beside the same fit from linearmodels."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from ...core.estimators.two_pass import TwoPassFit
from ...core.linalg import Array
from ...core.variance.long_run import LongRun
from ...errors import UnavailableError
from ...inference.estimate import PricingEstimate


def peer_kernel(long_run: LongRun) -> dict[str, Any]:
    """Return the options with which linearmodels has the same long-run variance."""
    if long_run.prewhiten:
        raise UnavailableError("linearmodels does not prewhiten. Cross-check a fit without that.")
    if long_run.cosines:
        raise UnavailableError("linearmodels has no cosine errors. Cross-check a fit with maxlags.")
    if not long_run.width:
        return {}
    return {"cov_type": "kernel", "kernel": long_run.kernel, "bandwidth": long_run.width}


def crosscheck(estimate: PricingEstimate) -> pd.DataFrame:
    """Return the estimates and misspecification-robust errors beside those of linearmodels."""
    from linearmodels.asset_pricing import LinearFactorModel

    fit = cast(TwoPassFit, estimate.fit)
    sample = estimate.sample
    _, weight_name = estimate.definition.setting
    _check_has_counterpart(estimate, fit)
    sigma = None if weight_name == "ols" else _inverse_weight(fit, sample.nassets)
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
        columns["bse_known_weight"] = _errors_with_known_weight(estimate, fit)
    return pd.DataFrame(columns, estimate.setup.names, copy=True)


def _check_has_counterpart(estimate: PricingEstimate, fit: TwoPassFit) -> None:
    """Refuse a model or a sample that linearmodels cannot fit."""
    options = estimate.definition.by_asset
    unsupported = [name for name in ("characteristics", "costs") if options[name] is not None]
    if fit.estimator.betas != "multiple":
        unsupported.append(f"{fit.estimator.betas} betas")
    if unsupported:
        raise UnavailableError(
            f"linearmodels has no counterpart of {' or '.join(unsupported)}. Cross-check a fit "
            "without."
        )
    sample = estimate.sample
    estimate.setup.need_balance("linearmodels")
    estimate.setup.need_periods(sample.nassets + sample.nfactors + 2, "linearmodels")


def _inverse_weight(fit: TwoPassFit, nassets: int) -> Array:
    """Return the inverse of W, which is how linearmodels takes a weight."""
    root = np.linalg.inv(fit.projection.weight.whiten(np.eye(nassets)))
    return root @ root.T


def _errors_with_known_weight(estimate: PricingEstimate, fit: TwoPassFit) -> Array:
    """Return the standard errors that treat the estimated W as known, as linearmodels does."""
    estimator = replace(fit.estimator, weight=fit.projection.weight, small_sample=False)
    variance = estimate.long_run.of(estimator.fit(fit.data).influence())
    return np.sqrt(variance.diagonal() / estimate.sample.nobs)
