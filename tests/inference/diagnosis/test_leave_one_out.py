"""The moves without one period or one asset, against plain refits."""

import numpy as np
import pandas as pd
import pytest
from support import assert_close, frames

import factorinf as fi
from factorinf.core.leave_one_out import asset_leverages, asset_moves, period_moves

R, F = frames(3, nobs=20, nassets=7)
GAPS = R.mask(np.arange(20)[:, None] < np.array([0, 0, 0, 0, 0, 4, 7]))
SIZE = pd.Series(np.cos(np.arange(7.0)), R.columns, name="size")
COVARIANCE = R.cov() + 0.001


def inverse_covariance(assets):
    return pd.DataFrame(np.linalg.inv(COVARIANCE.loc[assets, assets]), assets, assets)


MODELS = {
    "ols": (R, lambda r, f: fi.TwoPass(r, f, characteristics=SIZE[r.columns])),
    "gls": (R, lambda r, f: fi.TwoPass(r, f, weight="gls", betas="simple")),
    "wls": (R, lambda r, f: fi.TwoPass(r, f, weight="wls", intercept=False)),
    "known": (R, lambda r, f: fi.TwoPass(r, f, weight=inverse_covariance(r.columns))),
    "gaps": (GAPS, lambda r, f: fi.TwoPass(r, f, weight="wls", missing="available")),
    "periods": (
        GAPS,
        lambda r, f: fi.TwoPass(r, f, weight="wls", missing="available", means="periods"),
    ),
    "sdf": (R, lambda r, f: fi.LinearSDF(r, f, payoff="net")),
    "sdf, excess": (R, lambda r, f: fi.LinearSDF(r, f, payoff="excess")),
}


@pytest.mark.parametrize("name", MODELS)
def test_an_assets_move_is_that_of_a_refit(name):
    returns, model = MODELS[name]
    fit = model(returns, F).fit()
    refits = [model(returns.drop(columns=asset), F).fit() for asset in returns]
    assert_close(asset_moves(fit._fit).T, [refit.params - fit.params for refit in refits])
    growth = [refit._fit.bread.diagonal() / fit._fit.bread.diagonal() - 1 for refit in refits]
    assert_close(asset_leverages(fit._fit).T, growth)


@pytest.mark.parametrize("name", ["gls", "gaps", "periods", "sdf"])
def test_the_largest_move_of_a_period_is_that_of_a_refit(name):
    returns, model = MODELS[name]
    fit = model(returns, F).fit()
    moves = period_moves(fit._fit)
    for term, period in enumerate(np.abs(moves).argmax(axis=1)):
        kept = np.arange(len(F)) != period
        refit = model(*(table[kept].reset_index(drop=True) for table in (returns, F))).fit()
        assert_close(moves[term, period], (refit.params - fit.params).iloc[term])
