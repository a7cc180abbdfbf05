"""The quadratic spectral kernel and prewhitening, in every model."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from scipy.signal import lfilter
from support import assert_close, frames, long_run_variance, seeds

import factorinf as fi
from factorinf.core.variance.long_run import LongRun

R, F = frames(2, nobs=120)
F = F.ewm(alpha=0.6).mean()
DATA = {"R": R, **F}
OPTIONS = [
    {"maxlags": 2.5, "kernel": "qs"},
    {"maxlags": 0, "prewhiten": True},
    {"maxlags": 3, "prewhiten": True},
    {"maxlags": 4, "kernel": "qs", "prewhiten": True},
]
FITS = {
    "twopass": fi.TwoPass(R, F, weight="gls").fit,
    "gaps": fi.TwoPass(R.mask(np.eye(120, 8) > 0), F, missing="available").fit,
    "sdf": fi.LinearSDF(R, F, payoff="excess").fit,
    "tradable": lambda **options: fi.tradable_premia("R ~ f1 + f2", DATA, **options),
    "gmm": fi.GMM(R, F, form="sdf", payoff="excess").fit,
    "three-pass": lambda **options: fi.ThreePass(R, F, components=2).fit("misspec", **options),
}


def expected(series, maxlags, **options):
    return long_run_variance(np.asarray(series), maxlags, **options) / len(series)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("name", FITS)
def test_the_covariance_is_the_kernel_sum(name, options):
    fit = pickle.loads(pickle.dumps(FITS[name](**options)))
    assert_close(fit.cov_params(), expected(fit.influence, **options))
    for text in (" ".join(str(own).split()) for own in (fit.summary(), fi.table(fit))):
        assert ("prewhitened" in text) == ("prewhiten" in options)
        assert ("quadratic spectral" in text) == ("kernel" in options)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_each_first_pass_regression_stands_alone(options):
    fit, design = fi.TwoPass(R, F).fit(**options).first_pass, np.c_[np.ones(120), F]
    series = design @ np.linalg.inv(design.T @ design / 120) * fit.resid[["p3"]].to_numpy()
    assert_close(fit.cov_params().iloc[6:9, 6:9], expected(series, **options))
    assert_close(fit.bse, np.diag(fit.cov_params()) ** 0.5)
    gapped = fi.FactorRegression(R.mask(np.eye(120, 8, 7) > 0), F, missing="available")
    assert_close(gapped.fit("robust", **options).bse[6:9], fit.bse[6:9])


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_the_models_of_stocks(options):
    long = R.stack().rename("ret").rename_axis(["date", "id"]).reset_index()
    long["x"] = np.cos(np.arange(len(long)) ** 2)
    fit = fi.fama_macbeth("ret ~ x", long, entity="id", time="date").fit(**options)
    assert_close(fit.cov_params(), expected(fit.period_params - fit.params, **options) * 120 / 119)
    returns, factors = frames(0, nobs=60, nassets=200)
    model = fi.StockPremia(returns, factors)
    added = model.fit(**options).cov_params() - model.fit("ex_post").cov_params()
    assert_close(added.iloc[1:, 1:], expected(factors - factors.mean(), **options))


@pytest.mark.parametrize("options", [*OPTIONS, {"kernel": "qs", "prewhiten": True}], ids=str)
def test_tests_and_comparisons_inherit_them(options):
    fits, plain = ([fi.TwoPass(R, F[name]).fit(**own) for name in F] for own in (options, {}))
    for figure in (
        lambda a, b: fi.compare(a, b).steps["equal_fit"].pvalue,
        lambda a, b: fi.sharpe_test(a, b).steps["equal_fit"].pvalue,
        lambda a, b: a.spec_test().statistic,
        lambda a, b: a.conf_set("fieller").strength,
        lambda a, b: a.rank_test(robust=True).statistic,
        lambda a, b: a.bootstrap(19, seed=0).conf_int().iloc[1, 0],
    ):
        assert 1e-4 < abs(figure(*fits) / figure(*plain) - 1) < np.inf
    scanned = fi.scan("R ~ f1 + f2", DATA, **options).set_index("factors")
    assert scanned.rsquared_se[[("f1",)]].item() == pytest.approx(fits[0].rsquared_se)
    assert_close(
        fits[0].get_robustcov_results("shanken").bse,
        plain[0].robust_cov("shanken").values.diagonal() ** 0.5,
    )
    with pytest.raises(ValueError, match=r"differ in (kernel|prewhiten)"):
        fi.compare(fits[0], plain[1])


def test_linearmodels_has_the_same_spectral_kernel():
    table = fi.TwoPass(R, F).fit(kernel="qs").crosscheck()
    assert_close(table.bse, table.bse_linearmodels)


def test_more_series_than_periods_and_dependent_series():
    series = np.random.default_rng(0).normal(size=(30, 20))
    root = LongRun(2.0, "qs").factor(series)
    assert_close(root @ root.T, long_run_variance(series.T, 2.0, "qs"))
    mix = np.array([[1, 0], [0, 1e6], [1, 1], [0, 0]])
    root = LongRun(1, prewhiten=True).factor(mix @ series[:2])
    assert_close(root @ root.T, mix @ long_run_variance(series[:2].T, 1, prewhiten=True) @ mix.T)


@given(seeds)
def test_the_automatic_widths_are_free_of_units(seed):
    units = np.random.default_rng(seed).lognormal(0, 2, 2)
    for options in ({"kernel": "qs"}, {"maxlags": "auto", "prewhiten": True}):
        ours, theirs = (fi.TwoPass(R, own).fit(**options) for own in (F, F * units))
        assert_close(ours.tvalues, theirs.tvalues)


def test_prewhitening_recovers_the_variance_of_a_persistent_series():
    series = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(1, 40_000)))
    assert LongRun(prewhiten=True).variances(series).item() == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fi.TwoPass(R, F).fit(kernel="parzen"), "choose from 'bartlett', 'qs'"),
        (lambda: fi.TwoPass(R, F).fit(maxlags=2.5), "whole number"),
        (lambda: fi.TwoPass(R, F).fit("shanken", prewhiten=True), "Leave prewhiten out"),
        (lambda: fi.FactorRegression(R, F).fit(kernel="qs"), "with kernel='qs'"),
        (lambda: fi.TwoPass(R[:11], F).fit(prewhiten=True).spec_test(), "5 series.*T = 11"),
        (lambda: LongRun(prewhiten=True).factor(1.1 ** np.arange(50.0)[None]), "explosive root"),
        (lambda: fi.TwoPass(R, F).fit(prewhiten=True).crosscheck(), "does not prewhiten"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()
