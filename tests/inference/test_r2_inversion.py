"""The interval for R2 by inversion: its pieces against independent ones, and its agreement."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from scipy import stats
from support import assert_close, draw, exact_influence, frames, seeds, textbook_twopass

import factorinf as fi
from factorinf.cli import main
from factorinf.core.distributions.saddlepoint import ChiSquareSum
from factorinf.core.sets.r2_inversion import weak_factor_allowance

FF3 = "mkt + smb + hml"


def words(report):
    return " ".join(str(report).split())


@pytest.mark.parametrize(
    ("assets", "start", "weight", "expected"),
    [
        ("size_value", None, "ols", (0.3203, 0.9187)),
        ("size_value", None, "gls", (0.1131, 0.7450)),
        ("size_value", "1963-07", "ols", (0.3141, 0.9267)),
        ("size_value", "1963-07", "gls", (0.1334, 0.7801)),
        ("size_momentum", None, "gls", (0.1609, 0.8493)),
    ],
)
def test_the_figures_of_a_separate_program(french, assets, start, weight, expected):
    fit = fi.twopass(f"{assets} ~ {FF3}", french.loc[start:], weight=weight).fit()
    assert fit.r2_conf_int() == pytest.approx(expected, abs=5e-5)
    assert fit.r2_conf_int() == fit.r2_conf_int(method="inversion")
    allowance = weak_factor_allowance(fit._estimate.inversion().evidence, 0.05)
    assert allowance == pytest.approx(0.001148 if assets == "size_momentum" else 0, abs=5e-7)


@pytest.mark.parametrize("x", [0.5, 6, 11, 11.0001, 25, 90])
def test_the_saddle_point_is_near_the_noncentral_chi_square(x):
    law = ChiSquareSum(np.array([1.0]), np.array([7.0]), np.array([4.0]))
    assert law.cdf(x) == pytest.approx(stats.ncx2.cdf(x, 7, 4), rel=0.02)
    assert 1 - law.cdf(x) == pytest.approx(stats.ncx2.sf(x, 7, 4), rel=0.02)


@pytest.mark.parametrize("x", [-40, -8, 0, 5, 30])
def test_the_saddle_point_is_near_the_exact_weighted_chi_square(x):
    weights = np.array([2, 1.5, 1, 0.7, 0.5, -0.4, -1, -1.2, -2])
    law = ChiSquareSum(1e-6 * weights, np.ones(9), np.zeros(9))
    # On the normal scale, which weighs both tails alike.
    exact = stats.norm.ppf(fi.chi2mix_cdf(x, weights))
    assert stats.norm.ppf(law.cdf(1e-6 * x)) == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize("weight", ["ols", "gls", "wls"])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_the_two_parts_series_make_up_the_derivative_of_r2(weight, has_gaps):
    returns, factors = draw(3, nobs=50)
    if has_gaps and weight != "gls":
        returns[:9, :3] = np.nan
    fit = fi.TwoPass(returns, factors, weight=weight, missing="available")._fit
    series, r2 = fit.distance_series(), fit.measure
    explained = 2 * series.explained - series.explained_weight
    unexplained = 2 * series.unexplained - series.unexplained_weight
    of_r2 = ((1 - r2) * explained - r2 * unexplained)[0] / fit.baseline.distance
    if np.isnan(returns).any():  # which the tests of unbalanced fits hold to the derivative
        expected = fit.measure_influence().values()[0]
    else:
        estimator = lambda w: textbook_twopass(returns, factors, w, weight, costs=np.ones(8))  # noqa: E731
        expected = exact_influence(estimator, 50)[:, -1]
    assert_close((of_r2 - of_r2.mean())[:, None], expected[:, None])


@given(seeds)
def test_the_test_rejects_just_outside_the_interval(seed):
    rng = np.random.default_rng(seed)
    returns, factors = draw(seed, nobs=150, mispricing=rng.choice([0, 0.002, 0.006]))
    factors[:, 1] += rng.choice([0, 0.2]) * rng.normal(size=150)  # sometimes a weak factor
    model = fi.TwoPass(returns, factors, weight=["ols", "gls", "wls"][seed % 3])
    fit, alpha = model.fit(), rng.choice([0.01, 0.05, 0.3])
    low, high = fit.r2_conf_int(alpha)
    assert 0 <= low <= fit.rsquared <= high <= 1
    for value in (low - 1e-4, low + 1e-4, high - 1e-4, high + 1e-4, rng.random()):
        if 0 < value < 1:
            assert (fit.r2_test(value).pvalue >= alpha) == (low <= value <= high)


@pytest.mark.filterwarnings("ignore:The returns look like")
@given(seeds)
def test_invariances(seed):
    rng = np.random.default_rng(seed)
    returns, factors = draw(seed, nobs=200)
    rows, assets = rng.permutation(200), rng.permutation(8)
    moved = 100 * returns[rows][:, assets], (factors[rows] @ rng.normal(size=(2, 2)) + 3) * 1e-3
    for weight in ("ols", "gls"):
        expected = fi.TwoPass(returns, factors, weight=weight).fit().r2_conf_int()
        for betas in ("multiple", "simple", "covariance"):
            fit = fi.TwoPass(*moved, weight=weight, betas=betas).fit()
            assert fit.r2_conf_int() == pytest.approx(expected, abs=1e-6)
    packages = np.eye(8) + 0.2 * rng.normal(size=(8, 8))
    repackaged = fi.TwoPass(returns @ packages, factors, weight="gls", costs=packages.sum(axis=0))
    assert repackaged.fit().r2_conf_int() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("weight", ["ols", "gls"])
def test_it_tends_to_the_normal_interval(weight):
    fit = fi.TwoPass(*draw(1, nobs=60_000), weight=weight).fit()
    low, high = fit.r2_conf_int(method="normal")
    assert fit.r2_conf_int() == pytest.approx((low, high), abs=0.04 * (high - low))


def test_it_is_the_default_everywhere(french, capsys):
    fit = fi.twopass(f"size_value ~ {FF3}", french).fit()
    assert "[0.320, 0.919] (inversion)" in words(fit.summary())
    assert "[0.320, 0.919]" in str(fi.table(fit)) and "(inversion)" in words(fi.table(fit))
    assert fit.r2_conf_int(method="jackknife") == (0, 1)
    assert main([f"size_value ~ {FF3}", "--format", "json"]) == 0
    [record] = json.loads(capsys.readouterr().out)["models"]
    assert record["r2_conf_int"] == pytest.approx(fit.r2_conf_int())
    assert record["r2_conf_int_method"] == "inversion"
    drawn = pickle.loads(pickle.dumps(fit.bootstrap(39, seed=0)))
    (low, high), (plain_low, plain_high) = fit.r2_conf_int(), drawn.r2_conf_int(method="normal")
    assert drawn.r2_conf_int() == (min(low, plain_low), max(high, plain_high))


def test_an_exact_fit_keeps_the_jackknife_and_says_so():
    fit = fi.TwoPass(*frames(0, nassets=3)).fit()
    assert "(jackknife)" in words(fit.summary())
    with pytest.raises(fi.UnavailableError, match='exactly 1. Use method="jackknife"'):
        fit.r2_conf_int(method="inversion")


def test_a_report_says_why_an_interval_holds_a_rejected_value(french, quarterly):
    weak = fi.twopass("size_momentum ~ mkt + cg", quarterly, weight="gls").fit()
    assert weak.r2_conf_int()[1] == 1 and weak.r2_test(1, dist="f").pvalue < 0.05
    sentence = "reaches 1 although the test rejects that value, because only the interval allows"
    assert sentence in words(weak.summary()) and sentence in words(fi.table(weak))
    assert sentence not in words(fi.table(weak, statistics=["r2_conf_int"]))
    sdf = fi.sdf(f"size_value ~ {FF3}", french.loc["1990":], payoff="net").fit()
    assert sdf.hj_conf_int()[0] == 0 and sdf.hj_test(dist="f").pvalue < 0.05
    sentence = "interval reaches 0 although the test rejects that value, because the jackknife"
    assert sentence in words(sdf.summary()) and sentence in words(fi.table(sdf))
    assert "although" not in str(fi.twopass(f"size_value ~ {FF3}", french).fit().summary())
