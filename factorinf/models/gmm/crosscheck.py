"""A GMM fit beside the same fit from linearmodels."""

from __future__ import annotations

import warnings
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
    model: Mapping[str, object],
    fit: GMMFit,
    options: Mapping[str, Any],
    params: Array,
    errors: Array,
) -> pd.DataFrame:
    from linearmodels.asset_pricing import LinearFactorModelGMM

    if model["form"] != "premium" or model["costs"] is not None:
        raise UnavailableError(
            "linearmodels has only the premium form, without costs. Cross-check such a fit."
        )
    sample, kernel = setup.sample, peer_kernel(fit.weighting.long_run)
    # Its optimiser takes numerical derivatives, which need parameters of like size.
    unit, units = sample.returns.std(), sample.factors.std(axis=0)
    peer = LinearFactorModelGMM(
        sample.returns / unit, sample.factors / units, risk_free=setup.intercept
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        found = peer.fit(
            center=options["center"],
            use_cue=options["method"] == "cue",
            steps=max(fit.iterations, 1),
            disp=0,
            debiased=False,
            **kernel,
        )
    back = np.append([unit] * setup.intercept, units)
    columns = {
        "params": params,
        "params_linearmodels": found.risk_premia.to_numpy() * back,
        "bse": errors,
        "bse_linearmodels": found.risk_premia_se.to_numpy() * back,
    }
    frame = pd.DataFrame(columns, setup.names, copy=True)
    frame.attrs = {"j": fit.statistic, "j_linearmodels": float(found.j_statistic.stat)}
    return frame
