"""A GMM fit beside the same fit from linearmodels."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.gmm.fit import GMMFit
from ...core.linalg import Array
from ...errors import UnavailableError
from ...inference.setup import Setup
from ..twopass.crosscheck import peer_kernel


def crosscheck(
    setup: Setup,
    model_options: Mapping[str, object],
    fit: GMMFit,
    fit_options: Mapping[str, Any],
    params: Array,
    errors: Array,
) -> pd.DataFrame:
    """Return the estimates and their standard errors beside those of linearmodels."""
    from linearmodels.asset_pricing import LinearFactorModelGMM

    if model_options["form"] != "premium" or model_options["costs"] is not None:
        raise UnavailableError(
            "linearmodels has only the premium form, without costs. Cross-check such a fit."
        )
    sample = setup.sample
    kernel_options = peer_kernel(fit.weighting.long_run)
    # linearmodels' optimiser takes numerical derivatives, which need parameters of like size.
    return_unit = sample.returns.std()
    factor_units = sample.factors.std(axis=0)
    peer = LinearFactorModelGMM(
        sample.returns / return_unit, sample.factors / factor_units, risk_free=setup.intercept
    )
    with np.errstate(all="ignore"):  # its search overflows at some trial points
        peer_fit = peer.fit(
            center=fit_options["center"],
            use_cue=fit_options["method"] == "cue",
            steps=max(fit.iterations, 1),
            disp=0,
            debiased=False,
            **kernel_options,
        )
    param_units = np.append(return_unit, factor_units) if setup.intercept else factor_units
    columns = {
        "params": params,
        "params_linearmodels": peer_fit.risk_premia.to_numpy() * param_units,
        "bse": errors,
        "bse_linearmodels": peer_fit.risk_premia_se.to_numpy() * param_units,
    }
    frame = pd.DataFrame(columns, setup.names, copy=True)
    frame.attrs = {"j": fit.statistic, "j_linearmodels": float(peer_fit.j_statistic.stat)}
    return frame
