"""placebo() against a loop of plain refits on shifted factors."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from support import assert_close, frames

import factorinf as fi
from factorinf.core import placebo

R, F = frames(1, nobs=19, nassets=7)
GAPS = R.mask(np.arange(19)[:, None] < np.array([0, 0, 0, 0, 0, 4, 7]))
SIZE = pd.Series(np.cos(np.arange(7.0)), R.columns, name="size")


def two_pass(returns=R, **options):
    """Return the functions that give, for some factors, the model and its R2."""

    def model(factors):
        return fi.TwoPass(returns, factors, missing="available", **options)

    return model, lambda factors: model(factors).fit().rsquared


def sdf(payoff, intercept=True):
    payoffs = R.to_numpy() + (payoff == "net")
    means = payoffs.mean(axis=0)
    if payoff == "excess":
        constant_sdf = means @ np.linalg.solve(np.cov(payoffs.T, bias=True), means)
    else:
        weight = np.linalg.inv(payoffs.T @ payoffs / len(payoffs))
        constant_sdf = weight.sum()
        if intercept:
            constant_sdf -= (means @ weight).sum() ** 2 / (means @ weight @ means)

    def model(factors):
        return fi.LinearSDF(R, factors, payoff=payoff, intercept=intercept)

    return model, lambda factors: 1 - model(factors).fit().hj_distance ** 2 / constant_sdf


MODELS = {
    "ols": two_pass(),
    "gls, simple": two_pass(weight="gls", betas="simple", characteristics=SIZE),
    "known, no intercept": two_pass(weight=R.cov(), intercept=False),
    "wls": two_pass(weight="wls", characteristics=SIZE, costs=2 + SIZE**2),
    "gaps": two_pass(GAPS, weight=R.var(), betas="covariance"),
    "gaps, wls, own": two_pass(GAPS, weight="wls", means="own", intercept=False),
    "gaps, periods": two_pass(GAPS, means="periods"),
    "sdf": sdf("net"),
    "sdf, excess": sdf("excess"),
    "sdf, no constant": sdf("net", intercept=False),
}


@pytest.mark.parametrize("name", MODELS)
def test_it_equals_a_loop_of_refits(name, monkeypatch):
    monkeypatch.setattr(placebo, "_CHUNK_ENTRIES", 80)  # several chunks of assets
    model, rsquared = MODELS[name]
    by_shift = np.array([rsquared(F.assign(f1=np.roll(F.f1, s))) for s in range(len(F))])
    expected = [
        rsquared(F[["f2"]]),
        *np.quantile(by_shift[1:], [0.5, 0.95]),
        np.mean(by_shift >= by_shift[0]),
    ]
    assert_close(model(F).fit().placebo().loc["f1"], expected)


def test_the_reference_figures(quarterly):
    table = fi.twopass("size_momentum ~ mkt + cg", quarterly).fit().placebo()
    assert list(table) == ["rsquared_without", "noise_median", "noise_95", "share"]
    assert list(table.loc["cg"]) == pytest.approx([0.0424, 0.3345, 0.8918, 0.4653], abs=5e-5)


@pytest.mark.parametrize("weight", ["ols", "wls"])
def test_an_only_factor_leaves_nothing(weight):
    table = fi.TwoPass(R, F[["f1"]], weight=weight).fit().placebo()
    assert table.loc["f1", "rsquared_without"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("weight", ["ols", "wls"])
def test_copies_that_tie_count_and_those_that_are_collinear_do_not(weight):
    returns, _ = frames(2, nobs=24, nassets=7)
    seasons = pd.DataFrame(np.tile(np.eye(4)[:, :2], (6, 1)), returns.index, ["a", "b"])

    def fit(shift):
        return fi.TwoPass(returns, seasons.assign(a=np.roll(seasons.a, shift)), weight=weight).fit()

    # A shift of 1 makes a equal to b, and a shift of 4 changes nothing.
    expected = np.mean([fit(shift).rsquared >= fit(0).rsquared for shift in (0, 2, 3)])
    assert fit(0).placebo().loc["a", "share"] == pytest.approx(expected)


def test_an_exact_fit_is_refused():
    with pytest.raises(fi.UnavailableError, match="any factor gives a perfect fit"):
        fi.TwoPass(R.iloc[:, :3], F).fit().placebo()


@pytest.mark.parametrize(("nobs", "nassets"), [(30, 2000), (2000, 8)])
def test_ols_needs_no_square_array_of_the_longer_side(nobs, nassets):
    returns, factors = frames(0, nobs=nobs, nassets=nassets)
    fit = fi.TwoPass(returns, factors).fit()
    tracemalloc.start()
    fit.diagnose()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * 2000**2 / 4
