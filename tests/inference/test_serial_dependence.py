"""Cosine errors, blocks in Fieller sets, the automatic lags, and the remark on dependence."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats
from support import SAVED, assert_close, draw, frames, seeds

import factorinf as fi
from benchmarks.simulations.designs import FACTORS, Design
from factorinf.core.variance.long_run import LongRun
from factorinf.inference.serial_dependence import SerialCheck

FF3 = "mkt + smb + hml"
R, F = frames(0, nobs=125, nassets=12)
COSINES = 10  # 0.4 * 125^(2/3), exactly
GAPPED = R.mask(np.arange(125)[:, None] < 6 * np.arange(12))
MODELS = {
    "twopass": lambda: fi.TwoPass(R, F, weight="gls").fit(kernel="cosine"),
    "gaps": lambda: fi.TwoPass(GAPPED, F, missing="available").fit(kernel="cosine"),
    "sdf": lambda: fi.LinearSDF(R, F, payoff="net").fit(kernel="cosine"),
    "three-pass": lambda: fi.ThreePass(R, F, components=3).fit("misspec", kernel="cosine"),
    "tradable": lambda: fi.tradable_premia("R ~ f1 + f2", {"R": R, **F}, kernel="cosine"),
    "selection": lambda: fi.double_selection("R ~ f1", {"R": R, **F}, ["f2"], kernel="cosine"),
}


def words(report):
    return " ".join(str(report).split())


def transforms(series, count=COSINES):
    """The cosine transforms of a T x p series, term by term."""
    nobs = len(series)
    angles = np.pi * np.outer(np.arange(1, count + 1), np.arange(nobs) + 0.5) / nobs
    return np.sqrt(2 / nobs) * np.cos(angles) @ np.asarray(series)


def cosine_covariance(series):
    return transforms(series).T @ transforms(series) / COSINES / len(series)


def overlapping(seed, nobs=360):
    returns, factors = draw(seed, nobs + 11)
    return [sliding_window_view(table, 12, axis=0).mean(axis=-1) for table in (returns, factors)]


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_the_cosine_sum_with_t_and_f(name):
    fit = MODELS[name]()
    assert_close(fit.cov_params(), cosine_covariance(fit.influence))
    assert fit.df_resid == COSINES and fit.use_t
    assert_close(fit.pvalues, 2 * stats.t.sf(np.abs(fit.tvalues), COSINES))
    assert_close(fit.conf_int()[1], fit.params + stats.t.ppf(0.975, COSINES) * fit.bse)
    count = len(fit.params)
    wald = fit.params @ np.linalg.solve(fit.cov_params(), fit.params)
    expected = stats.f.sf(
        wald * (COSINES - count + 1) / (COSINES * count), count, COSINES - count + 1
    )
    assert fit.wald_test(np.eye(count)).pvalue == pytest.approx(expected)
    assert "10 cosines" in words(fit.summary()) and "10 cosines" in words(fi.table(fit))
    assert_close(pickle.loads(pickle.dumps(fit)).pvalues, fit.pvalues)


def test_regressions_over_time_and_across_stocks():
    fit = fi.FactorRegression(R, F).fit("robust", kernel="cosine")
    design = np.column_stack([np.ones(125), F])
    scores = design * fit.resid[["p1"]].to_numpy() @ np.linalg.inv(design.T @ design / 125)
    assert_close(fit.bse[:3], np.sqrt(cosine_covariance(scores).diagonal()))
    assert fit.df_resid == COSINES
    late = fi.FactorRegression(GAPPED, F, missing="available").fit("robust", kernel="cosine")
    # The last asset has 59 of the 125 periods, and so 4 of the 10 degrees of freedom.
    assert late.pvalues.iloc[-1] == pytest.approx(2 * stats.t.sf(abs(late.tvalues.iloc[-1]), 4))
    returns, factors = draw(0, nobs=125, nassets=200)
    stocks = fi.StockPremia(returns, factors)
    fit = stocks.fit(kernel="cosine")
    added = (fit.cov_params() - stocks.fit("ex_post").cov_params()).iloc[1:, 1:]
    assert_close(added, cosine_covariance(factors))
    assert fit.df_resid == COSINES
    long = R.rename_axis("month").reset_index().melt("month", var_name="stock", value_name="ret")
    keys = {"entity": "stock", "time": "month"}
    periods = fi.fama_macbeth("ret ~ x", long.assign(x=np.cos(long.index**2)), **keys)
    fit = periods.fit(kernel="cosine")
    assert_close(fit.cov_params(), cosine_covariance(fit.period_params))
    assert_close(fit.pvalues, 2 * stats.t.sf(np.abs(fit.tvalues), COSINES))


@pytest.mark.parametrize(
    ("weight", "test", "errors", "wald"),
    [
        ("ols", (0.0113655, 0.00021130), (0.229342, 0.317342, 0.136808, 0.175610), 0.563104),
        ("gls", (28.12698, 0.00036647), (0.228172, 0.266874, 0.122905, 0.128643), 3.660335),
    ],
)
def test_the_figures_of_a_separate_program(french, weight, test, errors, wald):
    small = fi.twopass(f"size_value ~ {FF3}", french, weight=weight).fit(kernel="cosine")
    for dist in ("chi2", "f"):
        result = small.r2_test(1, dist=dist)
        assert (result.statistic, result.pvalue) == pytest.approx(test, rel=3e-5)
    fit = fi.twopass(f"returns ~ {FF3}", french, weight=weight).fit(kernel="cosine")
    assert 100 * fit.bse.to_numpy() == pytest.approx(errors, abs=1e-6)
    joint = fit.wald_test("smb = 0, hml = 0")
    assert (joint.fvalue, joint.df_num, joint.df_denom) == pytest.approx((wald, 2, 34), abs=1e-6)


def test_the_fieller_set_of_a_separate_program(french):
    fit = fi.twopass(f"returns ~ {FF3}", french, weight="gls").fit(kernel="cosine")
    # Blocks of 819 // 36 = 22 months or more are 37, which is what gives that program's figure.
    assert LongRun.with_cosines(819).block_count(819) == 37
    [ends] = fit.conf_set("fieller")["hml"].affine(100).intervals
    assert ends == pytest.approx((0.08013, 0.6334), abs=5e-5)


def test_the_weighted_test_is_the_chance_of_a_larger_rotation():
    fit = fi.TwoPass(*draw(2, nobs=125, mispricing=0.001)).fit(kernel="cosine")
    design = fit._fit.design
    outside = np.eye(8) - design @ np.linalg.pinv(design)
    series = fit.model.endog @ outside * fit._fit.sdf.T
    vectors = np.vstack([np.sqrt(125) * fit.pricing_errors, transforms(series)])
    turns = np.random.default_rng(0).normal(size=(100_000, COSINES + 1))
    rotated = ((turns @ vectors) ** 2).sum(axis=1) / (turns**2).sum(axis=1)
    share = np.mean(rotated > vectors[0] @ vectors[0])
    assert 0.02 < share < 0.9 and fit.r2_test(1).pvalue == pytest.approx(share, abs=0.005)


def test_comparisons_and_sets_use_t_and_f():
    def fit(*columns, betas="multiple"):
        return fi.TwoPass(R, F[list(columns)], betas=betas).fit(kernel="cosine")

    one_extra = fit("f1", "f2", betas="covariance").pvalues["f2"]
    for form in ("wald", "weighted"):
        nested = fi.nested_test(fit("f1", "f2"), fit("f1"), form)
        assert nested.pvalue == pytest.approx(one_extra, rel=1e-5)
    rivals = fi.compare(fit("f1"), fit("f2"))
    step = rivals.steps["equal_fit"]
    assert step.pvalue == pytest.approx(2 * stats.t.sf(abs(step.statistic), COSINES))
    assert rivals.conf_int(step.pvalue, method="normal")[rivals.difference < 0] == pytest.approx(0)
    assert "tests the sum of the two models' squared pricing errors" in words(rivals)
    worse, better = sorted([fit("f1"), fit("f2")], key=lambda model: model.rsquared)
    assert fi.multiple_test(worse, [better]).pvalue == pytest.approx(step.pvalue / 2)
    assert fi.sharpe_test(F, F.f1, kernel="cosine").df == (1, COSINES)
    both = fit("f1", "f2")
    ellipsoid = pickle.loads(pickle.dumps(both.conf_set("wald")))
    radius = np.sqrt(stats.f.ppf(0.95, 3, 8) * 30 / 8)
    assert ellipsoid["f1"].intervals[0][1] == pytest.approx(both.params.f1 + radius * both.bse.f1)
    assert ellipsoid.test(0 * both.params).pvalue == pytest.approx(both.wald_test(np.eye(3)).pvalue)


def test_the_hj_test_is_free_of_the_costs_units():
    pvalues = [
        fi.LinearSDF(1 + R, F, payoff="gross", costs=cost).fit(kernel="cosine").hj_test().pvalue
        for cost in (1, 1.004)
    ]
    assert pvalues[0] == pytest.approx(pvalues[1], rel=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MODELS["twopass"]().spec_test(), r"Use r2_test\(1\), or fit with maxlags"),
        (lambda: MODELS["sdf"]().spec_test(bootstrap=19), "Use hj_test"),
        (lambda: fi.GMM(R, F).fit(kernel="cosine"), 'Use maxlags="auto" here'),
        (lambda: fi.TwoPass(R, F).fit(kernel="cosine", maxlags=3), "takes no maxlags"),
        (lambda: MODELS["twopass"]().r2_test(1, maxlags=3), "takes no maxlags"),
        (lambda: fi.TwoPass(R, F).fit(kernel="cosine", prewhiten=True), "no prewhitening"),
        (lambda: fi.TwoPass(R, F).fit("shanken", kernel="cosine"), "independent periods"),
        (lambda: fi.TwoPass(R, F).fit(kernel="qs", maxlags="nw94"), "not the bandwidth"),
        (lambda: fi.TwoPass(R, F).fit(kernel="cosine").crosscheck(), "no cosine errors"),
        (lambda: MODELS["twopass"]().first_pass.wald_test(np.eye(36)[:11]), "11 restrictions"),
        (lambda: fi.TwoPass(R[:60], F[:60]).fit(kernel="cosine").rank_test(robust=True), "has 6"),
        (lambda: MODELS["twopass"]().conf_set(leave_out="periods"), 'belongs to method="fieller"'),
    ],
)
def test_what_cosines_cannot_serve_names_the_way_out(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_change_to_cosines_drops_the_old_lags():
    changed = fi.TwoPass(R, F, weight="gls").fit(maxlags=4).get_robustcov_results(kernel="cosine")
    assert_close(changed.bse, MODELS["twopass"]().bse)


def test_under_overlap_a_useless_factors_set_covers_only_with_blocks():
    design, rng, covered = Design(360, 25, 1, "overlap"), np.random.default_rng(0), []
    for _ in range(30):
        fit = fi.TwoPass(*design.draw(rng).on(FACTORS["useless"]), weight="gls").fit(maxlags=18)
        sets = [fit.conf_set("fieller", leave_out=unit) for unit in ("blocks", "periods")]
        covered.append([0.02 in fieller["x4"] for fieller in sets])
    with_blocks, with_periods = np.mean(covered, axis=0)
    assert with_blocks >= 0.85 and with_periods <= 0.5
    assert "can miss by far" in words(sets[1])


@given(seeds)
def test_the_automatic_lags_ignore_signs(seed):
    returns, factors = draw(seed, nobs=200)
    for build in (fi.TwoPass, fi.GMM):
        fit, flipped = (build(returns, factors * s).fit(maxlags="auto") for s in (1, [1, -1]))
        assert fit.maxlags == flipped.maxlags
        assert_close(fit.bse, flipped.bse, 1e-6)


def test_a_fit_saved_with_auto_keeps_its_lags():
    fit = pickle.loads((SAVED / "automatic_lags_v3.pickle").read_bytes())
    assert fit.maxlags == fit.model.fit(maxlags="nw94").maxlags == 4
    assert fit.maxlags != fit.model.fit(maxlags="auto").maxlags


def test_the_summary_names_the_coefficient_the_error_and_the_option(french):
    model = fi.twopass(f"returns ~ {FF3}", french)
    check = SerialCheck(model.fit()._serial_source())
    assert check.ratios == pytest.approx([0.9527, 1.183, 1.297, 1.828], abs=5e-4)
    assert check.cutoff == pytest.approx(1.312, abs=5e-4)
    text = words(model.fit().summary(scale=100))
    assert (
        'standard error of hml from 0.113 to 0.176. To allow for it, fit with kernel="cosine"'
        in text
    )
    assert "overlapping" not in text
    assert 'cov_type="jw" and kernel="cosine"' in words(model.fit("shanken").summary())
    for options in ({"kernel": "cosine"}, {"maxlags": 6}):
        assert "look independent" not in words(model.fit(**options).summary())


@pytest.mark.filterwarnings("ignore:Giglio and Xiu's errors")
@pytest.mark.parametrize(
    "build",
    [
        fi.TwoPass,
        lambda *data: fi.LinearSDF(*data, payoff="net"),
        lambda *data: fi.ThreePass(*data, components=3, intercept=False),
        fi.FactorRegression,
        fi.GMM,
    ],
)
def test_the_named_option_gives_the_named_error_under_overlap(build):
    returns, factors = overlapping(0)
    model = build(pd.DataFrame(returns).add_prefix("p"), pd.DataFrame(factors).add_prefix("f"))
    text = words(model.fit().summary())
    assert "Even errors that allow for it are then too small" in text
    name, error = re.search(r"of (\S+?)(?:'s alpha)? from \S+ to ([\d.]+\d)", text).groups()
    if build is fi.GMM:  # whose estimates change with the lags
        assert "at these estimates" in text and "fit with maxlags=8." in text
    elif build is fi.FactorRegression:
        fit = model.fit("robust", kernel="cosine")
        assert fit.alphas_se[name] == pytest.approx(float(error), rel=0.01)
    else:
        assert model.fit(kernel="cosine").bse[name] == pytest.approx(float(error), rel=0.01)


def test_independent_samples_seldom_get_the_remark():
    design, rng, remarks = Design(120, 25, 1, "rows"), np.random.default_rng(0), []
    for _ in range(200):
        data = design.draw(rng).on(["mkt", "smb", "hml", "mom"])
        fits = fi.TwoPass(*data).fit(), fi.FactorRegression(*data).fit()
        remarks.append([bool(fit._serial_notes(1)) for fit in fits])
    assert np.mean(remarks, axis=0).max() <= 0.2
