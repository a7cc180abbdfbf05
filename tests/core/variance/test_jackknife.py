"""The jackknife's downdates against refits on the data that is left."""

import tracemalloc

import numpy as np
import pytest
from support import assert_close, draw, newey_west, textbook_sdf, textbook_twopass

import factorinf as fi
from factorinf.core.variance.jackknife import Blocks
from factorinf.core.variance.long_run import LongRun

R, F = draw(3, nobs=47, nassets=7)
RNG = np.random.default_rng(0)
COSTS, EXTRA, KNOWN = RNG.uniform(0.5, 1.5, 7), RNG.normal(size=(7, 1)), np.cov(draw(1, 30, 7)[0].T)


def without_each(blocks):
    """Observation weights that leave out one block."""
    for start, size in zip(blocks.starts, blocks.sizes):
        weights = np.ones(blocks.nobs)
        weights[start : start + size] = 0
        yield weights / weights.sum()


@pytest.mark.parametrize("lags", [0, 4, 14])
@pytest.mark.parametrize("betas", ["multiple", "simple", "covariance"])
@pytest.mark.parametrize("weight", ["ols", "gls", "wls", KNOWN], ids=["ols", "gls", "wls", "known"])
@pytest.mark.parametrize("costs, extra", [(np.ones(7), None), (None, None), (COSTS, EXTRA)])
def test_two_pass_refits(weight, betas, costs, extra, lags):
    options = {"costs": costs, "intercept": costs is not None, "characteristics": extra}
    blocks = Blocks(47, LongRun(lags))
    refits = fi.TwoPass(R, F, weight=weight, betas=betas, **options)._fit.refits(LongRun(lags))
    expected = [
        textbook_twopass(R, F, w, weight, betas, costs, extra) for w in without_each(blocks)
    ]
    r2 = 1 - refits.distance / refits.distance_with(costs is not None)
    assert_close(np.vstack([refits.params, r2]).T, expected, 1e-9)
    for b, w in list(enumerate(without_each(blocks)))[::7]:
        again = fi.TwoPass(R[w > 0], F[w > 0], weight=weight, betas=betas, **options)._fit
        assert_close(refits.distance[b], again.distance, 1e-9)
        assert_close(refits.bread_diagonal[:, b], again.projection.bread.diagonal(), 1e-9)


@pytest.mark.parametrize("lags", [0, 4])
@pytest.mark.parametrize("case", ["excess", "gross", "costs", "no constant", "constant rf"])
def test_sdf_refits(case, lags):
    payoffs, costs, options = {
        "excess": (R, None, {"payoff": "excess"}),
        "gross": (1 + R, np.ones(7), {"payoff": "net"}),
        "costs": (COSTS + R, COSTS, {"payoff": "net", "costs": COSTS}),
        "no constant": (1 + R, np.ones(7), {"payoff": "net", "intercept": False}),
        "constant rf": (
            np.column_stack([R, np.full(47, 1.003)]),
            np.eye(8)[-1],
            {"payoff": "excess", "rf": 0.003},
        ),
    }[case]
    blocks = Blocks(47, LongRun(lags))
    refits = fi.LinearSDF(R, F, **options)._fit.refits(LongRun(lags))
    expected = [
        textbook_sdf(payoffs, F, w, costs, costs is not None, case != "no constant")
        for w in without_each(blocks)
    ]
    assert_close(np.vstack([refits.params, refits.distance]).T, expected, 1e-9)


@pytest.mark.parametrize("weight", ["ols", "wls"])
def test_more_assets_than_periods_in_several_chunks(weight):
    returns, factors = draw(0, nobs=60, nassets=9000)
    tracemalloc.start()
    refits = fi.TwoPass(returns, factors, weight=weight)._fit.refits()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * returns.nbytes  # one N x N matrix would be 150 times
    for t in (0, 31, 59):
        again = fi.TwoPass(np.delete(returns, t, 0), np.delete(factors, t, 0), weight=weight).fit()
        assert_close(refits.params[:, t], again.params, 1e-9)


def test_nearly_collinear_factors_and_a_nearly_perfect_fit_keep_their_digits():
    factors = F @ np.array([[1, 1], [0, 1e-3]])
    fit = fi.TwoPass(R, factors).fit()
    returns = R - (1 - 1e-3) * fit.pricing_errors.to_numpy()
    refits = fi.TwoPass(returns, factors)._fit.refits()
    for t in range(47):
        again = fi.TwoPass(np.delete(returns, t, 0), np.delete(factors, t, 0))._fit
        assert_close(refits.params[:, t], again.params, 1e-8)
        assert_close(refits.distance[t], again.distance, 1e-9)


@pytest.mark.parametrize("nobs, lags", [(10, 0), (47, 4), (48, 11), (20, 19)])
def test_blocks_cover_each_period_once(nobs, lags):
    blocks = Blocks(nobs, LongRun(lags))
    numbers = blocks.take(np.arange(1.0, nobs + 1)[:, None]).ravel()
    assert numbers[numbers > 0].tolist() == list(range(1, nobs + 1))
    assert np.ptp(blocks.sizes) <= 1 and blocks.sizes.min() >= min(lags + 1, nobs // 2)


def test_pseudo_values_of_a_mean_and_a_variance_have_closed_forms():
    x, blocks = R[:, 0], Blocks(47)
    refits = np.array([[w @ x, w @ (x - w @ x) ** 2] for w in without_each(blocks)]).T
    whole = np.array([x.mean(), x.var()])
    corrected, root = blocks.pseudo_values(whole, refits)
    assert_close(corrected, [x.mean(), x.var(ddof=1)], 1e-11)
    assert_close(root[0] @ root[0], x.var(ddof=1) / 47, 1e-11)
    root = blocks.pseudo_values(whole, refits, LongRun(3))[1]
    assert_close(root[0] @ root[0], newey_west(x[:, None] - x.mean(), 3).item() / 46, 1e-11)


def test_unequal_blocks_give_an_unbiased_square_and_variance():
    x, blocks = np.random.default_rng(0).normal(size=(100_000, 11)), Blocks(11, LongRun(2))
    means, refits = x.mean(axis=1), x @ np.array(list(without_each(blocks))).T
    assert len(set(blocks.sizes)) == 2
    assert abs(blocks.pseudo_values(means**2, refits**2)[0].mean()) < 0.02 / 11
    variance = (blocks.pseudo_values(means, refits)[1] ** 2).sum(axis=1)
    assert variance.mean() == pytest.approx(1 / 11, rel=0.01)
