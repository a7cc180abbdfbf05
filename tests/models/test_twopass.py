"""The two-pass regression against linearmodels, its invariances, and what it refuses."""

import linearmodels
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from linearmodels.asset_pricing import LinearFactorModel
from packaging.version import Version
from scipy import linalg, stats
from support import assert_close, draw, frames, newey_west, seeds

import factorinf as fi

R, F = frames(0)
weights = st.sampled_from(["ols", "gls", "wls"])
betas = st.sampled_from(["multiple", "simple", "covariance"])
pytestmark = pytest.mark.filterwarnings("ignore:The returns look like")


@pytest.mark.parametrize("lags", [0, 6])
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("known", [False, True])
def test_equals_linearmodels(french, lags, intercept, known):
    returns, factors = french["industries"], french[["mkt", "smb", "hml"]].droplevel(1, axis=1)
    sigma = returns.cov().to_numpy() if known else None
    kernel = {"cov_type": "kernel", "kernel": "bartlett", "bandwidth": lags} if lags else {}
    peer = LinearFactorModel(returns, factors, risk_free=intercept, sigma=sigma)
    peer = peer.fit(debiased=False, **kernel)
    weight = np.linalg.inv(sigma) if known else "ols"
    fit = fi.TwoPass(returns, factors, weight=weight, intercept=intercept).fit(maxlags=lags)
    assert_close(fit.params, peer.risk_premia)
    assert_close(fit.bse, peer.risk_premia_se)
    assert_close(fit.betas, peer.betas)
    assert_close(fit.pricing_errors, peer.alphas)


@pytest.mark.parametrize("intercept", [True, False])
def test_the_specification_test_on_residuals_is_linearmodels_j(intercept):
    peer = LinearFactorModel(R, F, risk_free=intercept).fit(debiased=False)
    test = fi.TwoPass(R, F, intercept=intercept).fit().spec_test(moments="residuals")
    # Before 7.1 its J also counted the directions in which the fit makes the errors 0.
    basis = linalg.null_space(np.column_stack([np.ones((8, int(intercept))), peer.betas]).T)
    covariance = peer.cov.filter(like="alpha", axis=0).filter(like="alpha").to_numpy()
    errors = peer.alphas.to_numpy() @ basis
    expected = errors @ np.linalg.solve(basis.T @ covariance @ basis, errors)
    assert test.statistic == pytest.approx(expected, rel=1e-8)
    if Version(linearmodels.__version__) >= Version("7.1"):
        assert test.statistic == pytest.approx(peer.j_statistic.stat, rel=1e-8)


@pytest.mark.parametrize("weight", ["ols", "gls", "wls"])
def test_crosscheck(weight):
    table = fi.TwoPass(R, F, weight=weight).fit("fm", maxlags=3).crosscheck()
    assert_close(table["params"], table["params_linearmodels"])
    assert_close(table.get("bse_known_weight", table["bse"]), table["bse_linearmodels"])
    assert np.allclose(table["bse"], table["bse_linearmodels"], rtol=1e-4) == (weight == "ols")
    with pytest.raises(ValueError, match="no counterpart of simple betas"):
        fi.TwoPass(R, F, betas="simple").fit().crosscheck()


def invariants(fit):
    tests = fit.r2_test(1), fit.r2_test(0), fit.r2_test(0.5), fit.spec_test(), fit.rank_test()
    return [fit.rsquared, fit.rsquared_se, fit.maxlags, *(test.pvalue for test in tests)]


@given(seeds, weights, betas, st.lists(st.integers(-8, 8), min_size=3, max_size=3))
def test_units_do_not_matter(seed, weight, betas, powers):
    (returns, factors), units = draw(seed), 10.0 ** np.array(powers)
    plain, scaled = (
        fi.TwoPass(r, f, weight=weight, betas=betas).fit(maxlags="auto")
        for r, f in ((returns, factors), (units[0] * returns, units[1:] * factors))
    )
    assert_close(invariants(scaled), invariants(plain), 1e-7)
    assert_close(scaled.t_ratios(), plain.t_ratios(), 1e-7)
    assert scaled.wald_test("x1 = 0, x2 = 0").pvalue == pytest.approx(
        plain.wald_test("x1, x2").pvalue
    )


@given(seeds, weights, betas)
def test_order_of_assets_factors_and_rows_and_factor_means_do_not_matter(seed, weight, betas):
    (returns, factors), rng = draw(seed), np.random.default_rng(seed)
    rows, assets = rng.permutation(len(returns)), rng.permutation(returns.shape[1])
    plain = fi.TwoPass(returns, factors, weight=weight, betas=betas).fit()
    moved = fi.TwoPass(
        returns[rows][:, assets], 1e4 + factors[rows, ::-1], weight=weight, betas=betas
    )
    assert_close(invariants(moved.fit()), invariants(plain), 1e-6)
    assert_close(moved.fit().t_ratios().iloc[[0, 2, 1]], plain.t_ratios(), 1e-6)


@given(seeds)
def test_gls_does_not_depend_on_how_assets_are_packaged(seed):
    returns, factors = draw(seed)
    mixing = np.eye(8) + np.random.default_rng(seed).normal(size=(8, 8)) / 6
    plain = fi.TwoPass(returns, factors, weight="gls").fit(maxlags=2)
    mixed = fi.TwoPass(returns @ mixing, factors, weight="gls", costs=mixing.sum(axis=0))
    assert_close(invariants(mixed.fit(maxlags=2)), invariants(plain), 1e-6)
    assert_close(mixed.fit(maxlags=2).t_ratios(), plain.t_ratios(), 1e-6)


@pytest.mark.parametrize("sizes", [(90, 8), (30, 70)], ids=["T > N", "N > T"])
@pytest.mark.parametrize("moments", ["returns", "residuals"])
def test_weights_of_the_exact_fit_test(sizes, moments):
    returns, factors = draw(4, *sizes)
    fit = fi.TwoPass(returns, factors).fit(maxlags=2)
    centred = factors - factors.mean(axis=0)
    sdf = 1 - centred @ np.linalg.solve(np.cov(centred.T, ddof=0), fit.params[1:])
    series = returns if moments == "returns" else fit.first_pass.resid.to_numpy()
    basis = linalg.null_space(np.column_stack([np.ones(sizes[1]), fit.betas]).T)
    expected = np.linalg.eigvalsh(newey_west(series @ basis * sdf[:, None], 2))
    test = fit.r2_test(moments=moments)
    assert_close(test.weights, expected[expected > 1e-12 * expected.max()], 1e-6)
    assert test.statistic == pytest.approx(sizes[0] * (fit.pricing_errors**2).sum())


def test_the_no_fit_statistic_is_the_gain_over_a_constant():
    fit = fi.TwoPass(R, F).fit()
    total = len(R) * ((R.mean() - R.mean().mean()) ** 2).sum()
    assert fit.r2_test(0).statistic == pytest.approx(total * fit.rsquared)


def test_the_no_fit_weights_impose_the_null():
    fit = fi.TwoPass(R, F, betas="covariance").fit()
    design = np.column_stack([np.ones(8), fit.betas])
    bread, returns, factors = np.linalg.inv(design.T @ design), R - R.mean(), F - F.mean()
    series = (returns.values @ design @ bread)[:, 1:]
    series = (
        series + (factors.values @ bread[1:, 1:]) * (returns @ fit.pricing_errors).values[:, None]
    )
    expected = linalg.eigvalsh(series.T @ series / 90, bread[1:, 1:])
    assert_close(fit.r2_test(0).weights, expected)


def test_normal_test_interval_and_f_form():
    fit = fi.TwoPass(R, F).fit()
    normal = fit.r2_test(0.3, method="normal")
    assert normal.statistic == pytest.approx((fit.rsquared - 0.3) / fit.rsquared_se)
    low, high = fit.r2_conf_int(0.5, method="normal")
    pvalues = [fit.r2_test(end, method="normal").pvalue for end in (low, high)]
    assert pvalues == pytest.approx([0.5, 0.5])
    assert fit.r2_conf_int(1e-30, method="normal") == (0, 1)
    test = fit.spec_test("f")
    assert test.pvalue == pytest.approx(stats.f.sf(test.qc * (90 - 8 + 1) / 5, 5, 90 - 8 + 1))


@pytest.mark.parametrize("weight", ["ols", "wls"])
def test_more_assets_than_periods(weight):
    fit = fi.TwoPass(*draw(1, 30, 80), weight=weight).fit()
    assert np.isfinite(
        [*fit.bse, fit.rsquared_se, fit.r2_test().pvalue, fit.r2_test(0).pvalue]
    ).all()
    assert list(fit.t_ratios()) == ["fm", "shanken", "jw", "misspec"]
    text = " ".join(str(fit.summary()).split())
    assert "price every asset? no" in text
    with pytest.raises(fi.UnavailableError, match="needs at least T = 81 periods for N = 80"):
        fit.spec_test()
    with pytest.raises(ValueError, match="Pass kappa="):
        fit.robust_cov("elliptical")


def test_options_are_matched_to_assets_by_name():
    size, costs = pd.Series(np.arange(8.0) ** 2, R.columns, name="size"), pd.Series(1.0, R.columns)
    costs["p3"], weight = 0, pd.DataFrame(np.linalg.inv(R.cov()), R.columns, R.columns)
    named = fi.TwoPass(
        R, F, characteristics=size[::-1], costs=costs[::-1], weight=weight.iloc[::-1, ::-1]
    )
    bare = fi.TwoPass(R, F, characteristics=size.to_numpy(), costs=list(costs), weight="gls")
    assert_close(named.fit().params, bare.fit().params)
    assert named.fit().params.index[-1] == "size"
    diagonal = fi.TwoPass(R, F, weight=1 + size).fit()
    assert_close(diagonal.bse, fi.TwoPass(R, F, weight=np.diag(1 + size)).fit().bse)


def orthogonal_to_returns():
    raw = np.random.default_rng(0).normal(size=len(R))
    known = np.column_stack([np.ones(len(R)), R, F])
    return raw - known @ np.linalg.lstsq(known, raw, rcond=None)[0]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("returns", "factors", "options", "message"),
    [
        (R, F.assign(one=0.1), {}, "'one' is constant"),
        (R, F.assign(zero=0.0), {"betas": "covariance"}, "'zero' is constant"),
        (R, F.assign(both=F.f1 - F.f2 + 3), {}, "'both' is a linear combination of 'f1', 'f2'"),
        (R, F.assign(twin=F.f2), {"betas": "simple"}, "'twin' is a duplicate or multiple of 'f2'"),
        (R, F.assign(none=orthogonal_to_returns()), {}, "'none' is zero for every asset"),
        (R.assign(copy=R.p2), F, {"weight": "gls"}, "'copy' is a duplicate or multiple of 'p2'"),
        (R.assign(mix=R.p1 + R.p3), F, {"weight": "gls"}, "'mix' is a linear comb.* 'p1', 'p3'"),
        (R.assign(bill=0.003), F, {"weight": "gls"}, "'bill' is constant"),
        (R.assign(market=F.f1), F, {"weight": "wls"}, "factor 'f1' is a test asset.*'market'"),
        (R[:8], F, {"weight": "gls"}, "T = 9 periods for N = 8 assets.*but T = 8"),
        (R[["p1", "p2"]], F, {}, "Too few assets: N = 2.*3 coefficients"),
        (R[:3], F, {}, "Too few periods: T = 3"),
        (
            R,
            F,
            {"characteristics": np.full(8, 2.0)},
            "'z1' is a duplicate or multiple of 'Intercept'",
        ),
    ],
)
def test_rank_faults_are_named_in_any_units(returns, factors, options, message, unit):
    with pytest.raises(ValueError, match=message):
        fi.TwoPass(returns, factors * unit, **options).fit()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fi.TwoPass(R, F, wieght="gls"), "no option 'wieght'. Did you mean 'weight'"),
        (lambda: fi.twopass("R ~ F", beta="simple"), "Did you mean 'betas'"),
        (lambda: fi.TwoPass(R, F, weight="GLS"), "Did you mean 'gls'"),
        (lambda: fi.TwoPass(R, F, weight=-np.eye(8)), "positive definite"),
        (lambda: fi.TwoPass(R, F, weight=np.tril(np.ones((8, 8)))), "symmetric"),
        (lambda: fi.TwoPass(R, F, weight=np.eye(7)), "one row for each of the 8 assets"),
        (lambda: fi.TwoPass(R, F, costs=R.mean()[1:]), "by name, but lacks 'p1'"),
        (lambda: fi.TwoPass(R, F, costs=np.zeros(8)), "not all of them 0"),
        (lambda: fi.TwoPass(R, F, costs=1, intercept=False), "Leave one of them out"),
        (lambda: fi.TwoPass(R, F, characteristics=R.mean().mask(R.columns == "p2")), "rows 'p2'"),
        (lambda: fi.TwoPass(R, F, intercept="False"), "True or False"),
        (lambda: fi.TwoPass(R, F).fit(maxlag=3), "Did you mean 'maxlags'"),
        (lambda: fi.TwoPass(R, F).fit(cov_kwds={"lags": 3}), "Did you mean 'maxlags'"),
        (lambda: fi.TwoPass(R, F).fit(maxlags=2, cov_kwds={"maxlags": 3}), "given twice"),
        (lambda: fi.TwoPass(R, F).fit("HAC"), "choose from 'fm'"),
        (lambda: fi.TwoPass(R, F).fit("shanken", maxlags=2), "takes no lags"),
        (lambda: fi.TwoPass(R, F).fit(maxlags=90), "between 0 and T - 1"),
        (lambda: fi.TwoPass(R, F).fit(maxlags=1.5), "whole number"),
        (lambda: fi.TwoPass(R, F).fit(small_sample=True), 'weight="gls"'),
        (lambda: fi.TwoPass(R, F).fit("elliptical", kappa=-1), "kappa must be"),
        (lambda: fi.TwoPass(R, F).fit().r2_test(2), "from 0 to 1"),
        (lambda: fi.TwoPass(R, F).fit().conf_int(95), "alpha must lie"),
        (lambda: fi.TwoPass(R, F).fit().predict(F), "first_pass.predict"),
        (lambda: fi.TwoPass(R - R.mean() + 0.01, F).fit().rsquared, "do not differ"),
    ],
)
def test_bad_options_are_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_changing_the_covariance_keeps_the_other_options():
    model = fi.TwoPass(R, F, weight="gls")
    fit = model.fit(cov_kwds={"maxlags": 3}, small_sample=True)
    other = fit.get_robustcov_results("jw")
    assert (other.cov_type, other.maxlags, fit.cov_type) == ("jw", 3, "misspec")
    assert_close(other.cov_params(), fit.robust_cov("jw"))
    assert_close(other.robust_cov(), fit.cov_params())
    assert_close(fit.robust_cov("fm", 0), model.fit("fm").cov_params())
    assert_close(fit.get_robustcov_results("shanken").bse, model.fit("shanken").bse)
    assert (
        fit.spec_test(maxlags=0).pvalue == model.fit().spec_test().pvalue != fit.spec_test().pvalue
    )


def test_predict():
    fit = fi.TwoPass(R, F).fit()
    assert_close(fit.predict() + fit.pricing_errors, R.mean())
    assert_close(fit.predict(fit.betas.iloc[:, ::-1]), fit.fittedvalues)
    assert fit.predict([1, 0]).item() == pytest.approx(fit.params.iloc[:2].sum())


def test_the_summary_says_what_a_referee_needs(french, quarterly):
    fit = fi.twopass("returns ~ mkt + smb + hml", french, weight="gls").fit(maxlags="auto")
    text = " ".join(str(fit.summary()).split())
    for words in (
        "1949-01 to 2017-03, monthly",
        "Periods (T): 819",
        "Assets (N): 30",
        "Weight: gls",
        "misspecification-robust",
        f"Lags: {fit.maxlags} (Newey-West, automatic)",
        f"hml {fit.params['hml']:.6f} {fit.bse['hml']:.6f} {fit.tvalues['hml']:.2f}",
        f"that the model explains: {fit.rsquared:.3f}; 95% interval",
        f"explain anything? yes {fit.r2_test(0).pvalue:.3f}",
        "price every asset? no <0.001",
        "identified? yes <0.001",
    ):
        assert words in text
    assert "conf_set" not in text
    assert "conf_set" in str(fi.twopass("industries ~ mkt + incg", quarterly).fit().summary())


def test_an_exact_fit_has_no_tests():
    text = " ".join(str(fi.TwoPass(R.iloc[:, :3], F).fit().summary()).split())
    assert "price every asset? not tested" in text and "the fit is exact" in text
