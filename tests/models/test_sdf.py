"""What the SDF model refuses, and its invariances."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close, draw, frames, seeds

import factorinf as fi

R, F = frames(0)


def invariants(fit):
    return [
        fit.hj_distance,
        fit.hj_se,
        fit.hj_test().pvalue,
        fit.spec_test().pvalue,
        *fit.tvalues[-2:],
    ]


@pytest.mark.filterwarnings("ignore:The returns look like")
@given(seeds, st.sampled_from(["misspec", "elliptical"]), st.integers(-7, 7))
def test_units_means_order_and_packaging_do_not_matter(seed, kind, power):
    (returns, factors), rng = draw(seed), np.random.default_rng(seed)
    mixing, rows = np.eye(8) + rng.normal(size=(8, 8)) / 12, rng.permutation(90)
    other = (factors[rows] + 50) * 10.0**power
    gross = fi.LinearSDF(
        (1 + returns[rows]) @ mixing, other, payoff="gross", costs=mixing.sum(axis=0)
    )
    assert_close(
        invariants(gross.fit(kind)),
        invariants(fi.LinearSDF(returns, factors, payoff="net").fit(kind)),
        1e-6,
    )
    excess = fi.LinearSDF(returns[rows] @ mixing, other, payoff="excess").fit(kind)
    assert_close(
        invariants(excess),
        invariants(fi.LinearSDF(returns, factors, payoff="excess").fit(kind)),
        1e-6,
    )


def test_excess_returns_alone_are_the_gls_regression_on_covariances():
    sdf = fi.LinearSDF(R, F, payoff="excess").fit(maxlags=2)
    two_pass = fi.TwoPass(R, F, weight="gls", betas="covariance", intercept=False).fit(maxlags=2)
    assert_close(sdf.tvalues, -two_pass.tvalues)
    assert_close(sdf.robust_cov("correct"), two_pass.robust_cov("jw"))
    assert sdf.hj_test().pvalue == pytest.approx(two_pass.r2_test().pvalue)
    for moments in ("returns", "residuals"):
        assert sdf.spec_test(moments=moments).qc == pytest.approx(
            two_pass.spec_test(moments=moments).qc
        )
    assert sdf.sdf.mean() == pytest.approx(1)


def test_the_riskless_asset_makes_excess_returns_a_repackaging_of_gross_ones(french):
    excess = fi.sdf("industries ~ mkt + hml", french, payoff="excess", rf="rf").fit()
    gross = fi.sdf("I(industries + rf + 1) + I(1 + rf) ~ mkt + hml", french, payoff="gross").fit()
    assert_close(invariants(excess), invariants(gross), 1e-6)
    assert excess.nassets == 13
    for rate in (french["rf"][::-1], 1 + french["rf"]):
        direct = fi.LinearSDF(
            french["industries"], french[["mkt", "hml"]], payoff="excess", rf=rate
        )
        assert_close(direct.fit().params, excess.params)


def test_the_hj_test_has_the_weights_of_the_pricing_errors():
    from scipy import linalg

    fit, payoffs = fi.LinearSDF(R, F, payoff="net").fit(), 1 + R.to_numpy()
    root = linalg.inv(linalg.sqrtm(np.cov(payoffs.T, ddof=0)))
    basis = linalg.null_space((root @ payoffs.T @ np.column_stack([np.ones(90), F])).T)
    series = (payoffs * fit.sdf.to_numpy()[:, None] - 1) @ root @ basis
    assert_close(fit.hj_test().weights, np.linalg.eigvalsh(series.T @ series / 90), 1e-6)
    assert fit.hj_test().statistic == pytest.approx(90 * fit.hj_distance**2)
    assert f"({fit.hj_distance_corrected:.3f} once corrected for bias)" in " ".join(
        str(fit.summary()).split()
    )
    low, high = fit.hj_conf_int(0.32, method="normal")
    assert (high - low) / 2 == pytest.approx(fit.hj_se, rel=0.01)


def test_scaled_terms(french):
    fit = fi.sdf("size_value ~ mkt * lag(rf)", french, payoff="excess").fit()
    assert fit.scaled_test().statistic == pytest.approx(fit.wald_test(np.eye(3)[1:]).statistic)
    assert fit.scaled_test("mkt:lag(rf)").pvalue == pytest.approx(fit.pvalues.iloc[-1])
    assert "Do the scaled terms matter?" in str(fit.summary())
    with pytest.raises(ValueError, match="no scaled terms"):
        fi.LinearSDF(R, F, payoff="net").fit().scaled_test()


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (R, {}, "payoff is required"),
        (R, {"payoff": "gross"}, "payoff='gross', but the returns of 'p1'.* are near 0"),
        (1 + R, {"payoff": "net"}, "payoff='net', but .* are near 1"),
        (R.assign(p4=1 + R.p4), {"payoff": "excess"}, "returns of 'p4' are near 1"),
        (R, {"payoff": "net", "rf": 0.003}, 'rf goes with payoff="excess"'),
        (R, {"payoff": "excess", "rf": 0.4}, "divide percent by 100"),
        (R, {"payoff": "excess", "rf": "rf"}, "needs a formula's data"),
        (R, {"payoff": "excess", "costs": 1}, "contradicts"),
        (R, {"payoff": "excess", "intercept": False}, "cannot be removed"),
        (R[:8], {"payoff": "net"}, "T = 9 periods for N = 8"),
        (R.assign(twin=R.p1), {"payoff": "net"}, "'twin' is a duplicate or multiple of 'p1'"),
    ],
)
def test_refusals(returns, options, message):
    with pytest.raises(ValueError, match=message):
        fi.LinearSDF(returns, F, **options).fit()


def test_percent_with_a_cost_of_one_warns():
    with pytest.warns(fi.FactorinfWarning, match="look like percent"):
        fi.LinearSDF(100 * R, 100 * F, payoff="net")
