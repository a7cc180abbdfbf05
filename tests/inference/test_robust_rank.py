"""Kleibergen and Paap's test, its bootstrap, and the estimated rank."""

import numpy as np
import pytest
from hypothesis import given
from support import assert_close, draw, seeds

import factorinf as fi

R, F = draw(0, nobs=200)
NOISE = np.random.default_rng(1).normal(0, 0.03, (200, 2))


def test_the_reference_figure(reference):
    test = (
        fi.twopass("returns ~ VWMe + SMB + HML + noise - 1", reference).fit().rank_test(robust=True)
    )
    assert (test.statistic, test.df) == (pytest.approx(16.486783, rel=1e-7), 22)


@pytest.mark.parametrize("lags", [0, 3])
def test_with_one_factor_it_is_the_wald_test_of_the_betas(lags):
    for intercept, restrictions in ((False, np.eye(8)), (True, np.diff(np.eye(8), axis=0))):
        fit = fi.FactorRegression(R, NOISE[:, 0], intercept=intercept).fit("robust", maxlags=lags)
        wald, ours = fit.wald_test(np.kron(restrictions, [0, 1])), fit.rank_test(robust=True)
        assert_close([ours.statistic, ours.pvalue], [wald.statistic, wald.pvalue])


@pytest.mark.parametrize(
    "model",
    [
        lambda r, f: fi.TwoPass(r, f, characteristics=np.arange(8.0)),
        lambda r, f: fi.LinearSDF(r, f, payoff="net"),
        lambda r, f: fi.GMM(r, f, form="sdf", payoff="excess"),
        fi.APT,
    ],
)
def test_for_homoskedastic_data_it_tends_to_the_plain_test(model):
    rng = np.random.default_rng(0)
    factors = rng.normal(0, 0.03, (20_000, 2))
    returns = np.outer(factors[:, 0], rng.normal(1, 0.5, 8)) + rng.normal(0, 0.02, (20_000, 8))
    fit = model(returns, factors).fit()
    ours, theirs = fit.rank_test(robust=True), fit.rank_test()
    assert (ours.statistic, ours.df) == (pytest.approx(theirs.statistic, rel=0.04), theirs.df)


@given(seeds)
def test_factors_and_assets_can_be_recombined(seed):
    rng = np.random.default_rng(seed)
    mixes = np.eye(8) + rng.normal(0, 0.1, (8, 8)), np.eye(2) + rng.normal(0, 0.3, (2, 2))
    ours = fi.TwoPass(R @ mixes[0] / 3, F @ mixes[1], costs=mixes[0].sum(axis=0)).fit()
    theirs = fi.TwoPass(R, F).fit().rank_test(robust=True).statistic
    assert ours.rank_test(robust=True).statistic == pytest.approx(theirs)


def test_the_bootstrap_holds_its_level_where_the_plain_test_does_not():
    def replication(rng):
        factor = rng.normal(size=80)
        fit = fi.TwoPass(0.02 * rng.normal(size=(80, 6)) * factor[:, None], factor / 30).fit()
        drawn = {own: fit.rank_test(robust=own, bootstrap=19, seed=rng) for own in (True, False)}
        return {"plain": fit.rank_test(dist="f"), "robust": drawn[True], "drawn": drawn[False]}

    rates = fi.monte_carlo(replication, 300, seed=0).rejection_rates()["rate"]
    assert rates["plain"] > 0.4 and rates[["robust", "drawn"]].between(0.02, 0.085).all()


def test_the_estimated_rank_counts_the_ones_and_not_the_noise():
    for factors, rank in ((F, 2), (np.c_[F, NOISE], 2), (NOISE, 0)):
        for intercept in (True, False):
            fit = fi.TwoPass(R, factors, intercept=intercept).fit()
            assert (
                fit.estimate_rank(bootstrap=99)
                == fit.estimate_rank(0.01, bootstrap=0)
                == rank + intercept
            )


def test_refusals():
    fit = fi.TwoPass(R[:30], NOISE[:30]).fit()
    with pytest.raises(fi.UnavailableError, match="rank is 2 at most.*14 restrictions.*T = 30"):
        fit.estimate_rank()
    with pytest.raises(ValueError, match="one pair or the other"):
        fit.rank_test(robust=True, reps=99)
    with pytest.raises(ValueError, match="too few for alpha"):
        fit.estimate_rank(0.001, bootstrap=99)


def test_the_plain_test_names_its_assumption_when_it_rejects():
    assert "robust=True" in fi.TwoPass(R, F).fit().rank_test(dist="f").notes[0]
    weak = fi.TwoPass(R, NOISE).fit().rank_test(dist="f")
    assert weak.pvalue > 0.1 and not weak.notes
