"""Factor regressions against statsmodels and linearmodels, and the size of their exact tests."""

import numpy as np
import pytest
import statsmodels.api as sm
from linearmodels.asset_pricing import TradedFactorModel
from scipy import linalg, stats
from statsmodels.multivariate.manova import MANOVA
from support import assert_close, draw, frames

import factorinf as fi

R, F = frames(0, nfactors=3)
FIT = fi.FactorRegression(R, F).fit()
RNG = np.random.default_rng(0)


def test_classical_errors_equal_statsmodels():
    peer = sm.OLS(R.p3, sm.add_constant(F)).fit()
    rows = [f"p3:{term}" for term in ("Intercept", *F)]
    assert_close(
        FIT.tidy().loc[rows].iloc[:, :4].T, [peer.params, peer.bse, peer.tvalues, peer.pvalues]
    )
    assert_close(FIT.cov_params().loc[rows, rows], peer.cov_params())
    assert FIT.asset_rsquared["p3"] == pytest.approx(peer.rsquared)
    assert fi.FactorRegression(R.p3, F).fit().llf == pytest.approx(peer.llf)


@pytest.mark.parametrize("lags", [0, 4])
def test_robust_errors_equal_linearmodels(lags):
    kernel = {"cov_type": "kernel", "kernel": "bartlett", "bandwidth": lags} if lags else {}
    peer = TradedFactorModel(R, F).fit(debiased=False, **kernel)
    fit = fi.FactorRegression(R, F).fit("robust", maxlags=lags)
    assert_close(fit.alphas, peer.alphas)
    assert_close(fit.betas, peer.betas)
    assert_close(fit.cov_params(), peer.cov.iloc[:32, :32])
    errors = np.sqrt(np.diag(peer.cov))[:32].reshape(8, 4)
    assert_close(np.column_stack([fit.alphas_se, fit.betas_se]), errors)


@pytest.mark.parametrize(
    ("rows", "columns"), [(1, None), (2, None), (3, None), (1, 1), (2, 2), (3, 5)]
)
def test_linear_tests_equal_statsmodels(rows, columns):
    C, G = RNG.normal(size=(rows, 4)), None if columns is None else RNG.normal(size=(8, columns))
    D = C @ np.vstack([FIT.alphas, FIT.betas.T]) @ (np.eye(8) if G is None else G)
    D = D + 0.03 * RNG.normal(size=D.shape)
    peer = MANOVA(R.to_numpy(), sm.add_constant(F.to_numpy())).mv_test([("h", C, G, D)])
    expected = peer.results["h"]["stat"].loc["Wilks' lambda"]
    test = FIT.linear_test(C, G, D)
    assert_close([test.wilks, *test.df, test.statistic, test.pvalue], expected, 1e-7)


def test_grs_and_hotelling_are_linear_tests():
    peer = MANOVA(R.to_numpy(), sm.add_constant(F.to_numpy())).mv_test().results
    for test, name in ((FIT.grs_test(), "x0"), (FIT.hotelling_test("f2"), "x2")):
        assert_close([*test.df, test.statistic, test.pvalue], peer[name]["stat"].iloc[0, 1:], 1e-7)
    ones = FIT.hotelling_test("f1", 1)
    assert ones.statistic == pytest.approx(FIT.linear_test("f1", D=np.ones(8)).statistic)
    assert FIT.hotelling_test("f1", FIT.betas["f1"][::-1]).pvalue == pytest.approx(1)


def test_loading_sets_are_simultaneous_intervals():
    joint = FIT.loading_set("f1", 0.1)
    margin = FIT.betas_se["f1"] * np.sqrt(stats.f.isf(0.1, 8, 79) * 8 / 79 * 86)
    assert_close(joint.to_frame()["upper"], FIT.betas["f1"] + margin)
    point = FIT.betas["f1"] + FIT.betas_se["f1"]
    assert joint.test(point).pvalue == pytest.approx(FIT.hotelling_test("f1", point).pvalue)
    simulated = FIT.loading_set("f1", 0.1, reps=4999, seed=0).to_frame()["upper"]
    assert_close(simulated - FIT.betas["f1"], margin, 0.02)


@pytest.mark.parametrize("intercept", [True, False])
def test_the_rank_test_is_the_smallest_root(intercept):
    design = sm.add_constant(F.to_numpy())
    precision, ones = np.linalg.inv(FIT.resid.T @ FIT.resid), np.ones((8, 1))
    if intercept:
        precision -= precision @ ones @ ones.T @ precision / precision.sum()
    slopes = FIT.betas.to_numpy().T
    root = linalg.eigvalsh(slopes @ precision @ slopes.T, np.linalg.inv(design.T @ design)[1:, 1:])[
        0
    ]
    fit = fi.TwoPass(R, F, intercept=intercept).fit()
    for test in (fit.rank_test(), fit.first_pass.rank_test()):
        assert (test.statistic, test.df) == (pytest.approx(86 * root), 6 - intercept)


def test_the_rank_test_holds_its_size_with_a_useless_factor():
    def replication(rng):
        factors = rng.normal(size=(200, 2))
        returns = np.outer(factors[:, 0], np.linspace(0, 2, 6)) + rng.normal(size=(200, 6))
        sdf = fi.LinearSDF(0.01 + returns / 20, factors / 20, payoff="net").fit()
        regression = sdf.first_pass
        return regression.rank_test(), sdf.rank_test(), regression.rank_test(reps=19, seed=rng)

    rates = fi.monte_carlo(replication, 500, seed=0).rejection_rates()["rate"]
    assert rates.between(0.025, 0.08).all()


def skewed(rng, shape):
    return rng.lognormal(0, 1.5, shape) - np.exp(1.5**2 / 2)


def test_monte_carlo_tests_are_exact_where_the_f_test_is_not():
    factors = draw(0, nobs=25)[1]

    def replication(rng):
        fit = fi.FactorRegression(
            factors @ np.ones((2, 4)) + skewed(rng, (25, 4)) / 500, factors
        ).fit()
        return fit.grs_test(), fit.grs_test(errors=skewed, reps=19, seed=rng)

    normal, exact = fi.monte_carlo(replication, 500, seed=0).rejection_rates()["rate"]
    assert normal > 0.2 and 0.025 <= exact <= 0.075


def test_monte_carlo_p_values_approach_the_f_test_for_normal_errors():
    fit = fi.TwoPass(*frames(0, mispricing=0.001)).fit()
    exact = fit.conf_set().test(fit.params)
    for errors in ({}, {"errors": "t", "df": 1000}):
        drawn = fit.conf_set().test(fit.params, reps=3999, seed=1, **errors)
        assert drawn.pvalue == pytest.approx(exact.pvalue, abs=0.025) and drawn.reps == 3999


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FIT.grs_test(errors="t"), "needs df="),
        (lambda: FIT.grs_test(df=5), 'df belongs to errors="t"'),
        (lambda: FIT.grs_test(errors=lambda rng, shape: rng.normal(size=3)), "sampler.rng, shape."),
        (lambda: FIT.grs_test(errors="t", df=5, bootstrap=99), "not both"),
        (lambda: FIT.hotelling_test("f9"), "The factors are"),
        (lambda: FIT.linear_test(np.ones((2, 4))), "rows of C are zero or linearly dependent"),
        (lambda: FIT.linear_test(np.ones(3)), "a column for each of 'Intercept'"),
        (lambda: FIT.linear_test("f1", np.ones((8, 2))), "columns of G"),
        (lambda: FIT.linear_test("f1", D=np.ones(3)), "D must have the shape"),
        (lambda: FIT.loading_set("f1", reps=9), "use at least 19"),
        (lambda: fi.FactorRegression(R, F).fit(maxlags=2), 'cov_type="robust"'),
        (lambda: fi.FactorRegression(R[:11], F).fit().grs_test(), "at least T = 12"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
