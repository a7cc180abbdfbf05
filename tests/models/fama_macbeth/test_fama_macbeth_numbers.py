"""Fama-MacBeth estimates against other implementations, and what must not change them."""

import linearmodels
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from stock_panels import KEYS, indexed, stocks

import factorinf as fi

PANEL = stocks()
BASE = fi.fama_macbeth("ret ~ size + bm", PANEL, **KEYS).fit(maxlags=2)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("lags", "weights"), [(0, None), (0, "me"), (3, None), (29, "me")])
def test_equals_linearmodels(lags, weights):
    data = indexed(PANEL).assign(Intercept=1.0)
    peer = linearmodels.FamaMacBeth(
        data["ret"], data[["Intercept", "size", "bm"]], weights=data.get(weights)
    ).fit(**({"cov_type": "kernel", "bandwidth": lags} if lags else {}))
    ours = fi.fama_macbeth("ret ~ size + bm", data, weights=weights).fit(maxlags=lags)
    assert_allclose(ours.params, peer.params, rtol=1e-10)
    assert_allclose(ours.cov_params(), peer.cov, rtol=1e-9)
    assert_allclose(ours.period_params, peer.all_params, rtol=1e-9)
    assert ours.nobs == peer.nobs
    assert ours.nassets == PANEL["stock"].nunique()


@pytest.mark.parametrize(
    "right", ["size + bm", "size + bm - 1", "C(industry) + size", "C(industry) + size - 1", "1"]
)
def test_each_period_equals_weighted_least_squares(right):
    panel = stocks(40, 4)
    ours = fi.fama_macbeth(f"ret - rf ~ {right}", panel, weights="me", **KEYS).fit()
    fits = [
        smf.wls(f"I(ret - rf) ~ {right}", p, weights=p["me"]).fit()
        for _, p in panel.groupby("month")
    ]
    assert list(ours.params.index) == list(fits[0].params.index)
    assert_allclose(ours.period_params, [fit.params for fit in fits], rtol=1e-9)
    assert_allclose(ours.period_rsquared, [fit.rsquared for fit in fits], atol=1e-12)
    assert ours.rsquared == pytest.approx(np.mean([fit.rsquared for fit in fits]), abs=1e-12)
    assert list(ours.period_nobs) == [fit.nobs for fit in fits]
    assert ours.mean_nobs == len(panel) / 4
    assert list(ours.period_params.index) == sorted(set(panel["month"]))


def test_tests_are_student_and_hotelling_on_the_period_coefficients():
    results = BASE.model.fit()
    path = results.period_params
    assert_allclose(results.pvalues, stats.ttest_1samp(path, 0).pvalue, rtol=1e-9)
    difference = stats.ttest_rel(path["size"], path["bm"])
    assert results.t_test("size = bm").pvalue == pytest.approx(difference.pvalue)
    # Regressing ones on the series gives Hotelling's test as an ordinary F test.
    hotelling = sm.OLS(np.ones(len(path)), path[["Intercept", "bm"]]).fit()
    joint = results.wald_test("Intercept = 0, bm = 0")
    assert (joint.statistic, joint.pvalue) == pytest.approx((hotelling.fvalue, hotelling.f_pvalue))
    assert results.f_test("Intercept = 0, bm = 0").pvalue == pytest.approx(joint.pvalue)
    assert results.wald_test("bm = 0", use_f=False).statistic == pytest.approx(
        results.tvalues["bm"] ** 2
    )


def test_lags_follow_the_calendar_across_gaps():
    number = PANEL["month"].dt.year * 12 + PANEL["month"].dt.month
    panel = PANEL[~(number - number.min()).isin([4, 10, 11, 12, 13, 14, 20, 21])]
    results = fi.fama_macbeth("ret ~ size + bm", panel, **KEYS).fit(maxlags=3)
    deviations = (results.period_params - results.params).to_numpy()
    months = np.unique(number[panel.index])
    kernel = np.maximum(1 - abs(months[:, None] - months) / 4, 0)
    assert_allclose(results.cov_params(), deviations.T @ kernel @ deviations / (22 * 21), rtol=1e-9)
    assert "8 periods have no estimate" in str(results.summary())


def test_lags_on_a_sparse_calendar_are_not_silently_idle():
    days = (PANEL["month"] - pd.Timestamp("1960")).dt.days
    model = fi.fama_macbeth("ret ~ size", PANEL.assign(month=days), **KEYS)
    with pytest.warns(fi.FactorinfWarning, match="not adjacent"):
        model.fit(maxlags=3)


def test_automatic_lags_see_persistent_coefficients():
    panel = stocks(20, 120)
    panel["ret"] += 0.1 * np.sin(panel["month"].rank(method="dense") / 8) * (1 + panel["size"])
    model = fi.fama_macbeth("ret ~ size", panel, **KEYS)
    results = model.fit(maxlags="auto")
    assert results.maxlags >= 5
    assert_allclose(results.bse, model.fit(cov_kwds={"maxlags": results.maxlags}).bse)
    assert f"{results.maxlags} (Newey-West, automatic)" in str(results.summary())


@settings(max_examples=12)
@given(st.integers(0, 999), st.integers(-12, 12), st.integers(-12, 12), st.integers(-12, 12))
def test_units_and_order_change_nothing(seed, first, second, third):
    names = np.random.default_rng(seed).permutation(25)
    panel = PANEL.sample(frac=1, random_state=seed)
    panel["stock"] = [f"s{names[stock - 10_000]}" for stock in panel["stock"]]
    panel[["ret", "size", "bm"]] *= 10.0 ** np.array([abs(first), second, third])
    results = fi.fama_macbeth("ret ~ bm + size", panel, **KEYS).fit(maxlags=2)
    assert_allclose(results.tvalues[BASE.params.index], BASE.tvalues, rtol=1e-9)
    assert results.rsquared == pytest.approx(BASE.rsquared)


def test_shuffled_rows_change_no_bit():
    fits = [
        fi.fama_macbeth("ret ~ lag(size) + bm", panel, weights="me", **KEYS).fit(maxlags=4)
        for panel in (PANEL, PANEL.sample(frac=1, random_state=1))
    ]
    pd.testing.assert_frame_equal(fits[0].tidy(), fits[1].tidy(), check_exact=True)


def test_large_means_cost_no_accuracy():
    panel = PANEL.assign(size=(PANEL["size"] * 1024).round(), ret=(PANEL["ret"] * 1024).round())
    plain = fi.fama_macbeth("ret ~ size + bm", panel, weights="me", **KEYS).fit()
    moved = fi.fama_macbeth("I(ret + 1e12) ~ I(size + 1e13) + bm", panel, weights="me", **KEYS)
    assert_allclose(moved.fit().period_params.iloc[:, 1:], plain.period_params.iloc[:, 1:], 1e-9)


def test_lag_is_within_entity_by_calendar_and_before_rows_are_dropped():
    panel = PANEL.assign(month=PANEL["month"].dt.to_period("M"))
    panel = panel[panel["month"] != pd.Period("2001-09")].copy()
    earlier = panel[["stock", "size", "me"]].assign(month=panel["month"] + 2)
    panel.loc[panel.index[::11], "ret"] = np.nan
    merged = panel.merge(earlier, on=["stock", "month"], suffixes=("", "_2")).dropna()
    expected = fi.fama_macbeth("ret ~ size_2", merged, weights="me_2", **KEYS).fit(maxlags=1)
    with pytest.warns(fi.FactorinfWarning) as caught:
        model = fi.fama_macbeth("ret ~ lag(size, 2)", panel, weights="lag(me, 2)", **KEYS)
    assert "missing values in 'ret'" in str(caught[0].message)
    results = model.fit(maxlags=1)
    assert_allclose(results.tidy(), expected.tidy(), rtol=1e-10)
    assert list(results.dropped_periods) == [pd.Period("2001-11")]


def test_criterion_is_pooled_least_squares():
    model = fi.fama_macbeth("ret ~ size + bm", PANEL, weights="me", **KEYS)
    pooled = smf.wls("ret ~ size + bm", PANEL, weights=PANEL["me"]).fit()
    assert model.loglike(pooled.params) == pytest.approx(-pooled.ssr / 2)
    point = np.array([0.1, -0.2, 0.3])
    assert_allclose(model.score(point), approx_fprime(point, model.loglike, centered=True), 1e-6)
    assert_allclose(model.hessian(point), approx_hess(point, model.loglike), rtol=1e-4)
