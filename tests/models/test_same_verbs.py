"""robust_cov, t_ratios, spec_test and the two plots mean the same on every kind of result."""

import warnings
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support import assert_close, frames, newey_west

import factorinf as fi

pytestmark = pytest.mark.filterwarnings("ignore:Giglio and Xiu's errors")

R, F = frames(3, nobs=120, nassets=14, nfactors=3)
DATA = {"r": R, **F}
FORMULA = "r ~ f1 + f2"
MODELS = {
    "twopass": lambda: fi.twopass(FORMULA, DATA),
    "sdf": lambda: fi.sdf(FORMULA, DATA, payoff="excess"),
    "gmm": lambda: fi.gmm(FORMULA, DATA),
    "gmm sdf": lambda: fi.gmm(FORMULA, DATA, form="sdf", payoff="net"),
    "apt": lambda: fi.apt(FORMULA, DATA),
    "three-pass": lambda: fi.three_pass(FORMULA, DATA, components=3),
    "selection": lambda: fi.double_selection("r ~ f1", DATA, ["f2", "f3"], seed=0).model,
    "tradable": lambda: fi.tradable_premia(FORMULA, DATA).model,
    "stocks": lambda: fi.stock_premia(FORMULA, DATA),
}


@cache
def fitted(name):
    return MODELS[name]().fit()


def axes():
    return Figure().subplots()


@pytest.mark.parametrize("name", MODELS)
def test_the_fits_own_kind_is_its_covariance_and_an_unknown_one_lists_the_kinds(name):
    fit = fitted(name)
    assert fit.robust_cov(fit.cov_type).equals(fit.cov_params())
    assert_close(fit.t_ratios()[fit.cov_type], fit.tvalues)
    with pytest.raises(ValueError, match=f"'white' is not known.*'{fit.cov_type}'"):
        fit.robust_cov("white")
    assert fit._record(0.05).facts["cautions"] == fit._cautions()


@pytest.mark.parametrize("maxlags", [3, "auto"])
@pytest.mark.parametrize("name", ["twopass", "three-pass", "selection", "tradable", "stocks"])
def test_later_lags_are_those_of_a_new_fit(name, maxlags):
    fit = fitted(name)
    refit = fit.model.fit(maxlags=maxlags)
    assert_close(fit.robust_cov(fit.cov_type, maxlags=maxlags), refit.cov_params())
    assert_close(fit.t_ratios(maxlags=maxlags), refit.t_ratios())
    assert_close(refit.robust_cov(fit.cov_type, maxlags=0), fit.cov_params())


@pytest.mark.parametrize("kind", ["misspec", "correct"])
def test_later_lags_keep_gmms_estimates(kind):
    fit = fitted("gmm sdf").model.fit(cov_type=kind)
    assert_close(fit.robust_cov(kind, maxlags=3), newey_west(fit.influence.to_numpy(), 3) / 120)
    assert_close(fit.robust_cov(kind, maxlags=0), fit.cov_params())


def test_the_kinds_of_stock_premia_are_the_two_premia():
    fit = fitted("stocks")
    ex_post = fit.model.fit("ex_post")
    assert fit.robust_cov("ex-post").equals(ex_post.robust_cov())
    assert ex_post.robust_cov("ex_ante").equals(fit.cov_params())


def test_spec_test_is_the_models_own_test():
    gmm, apt = fitted("gmm"), fitted("apt")
    assert gmm.spec_test(maxlags=0).pvalue == gmm.j_test().pvalue
    assert apt.spec_test(maxlags=0).pvalue == apt.lr_test().pvalue
    assert gmm.spec_test("f").pvalue == gmm.j_test(dist="f").pvalue
    assert apt.spec_test("chi2").pvalue == apt.lr_test("chi2").pvalue


@pytest.mark.parametrize(
    ("name", "call", "reason"),
    [
        ("gmm", lambda fit: fit.spec_test(maxlags=3), "lags of the weighting matrix"),
        ("apt", lambda fit: fit.spec_test(maxlags=3), "independent periods"),
        ("apt", lambda fit: fit.robust_cov(maxlags=3), "independent periods"),
        ("apt", lambda fit: fit.t_ratios(maxlags=3), "independent periods"),
        ("stocks", lambda fit: fit.spec_test(maxlags=3), "uncorrelated over time"),
        ("stocks", lambda fit: fit.robust_cov("ex-post", maxlags=3), "takes as given"),
    ],
)
def test_lags_that_cannot_apply_are_refused_with_the_reason(name, call, reason):
    with pytest.raises(ValueError, match=reason):
        call(fitted(name))


@pytest.mark.parametrize("name", ["gmm", "apt", "three-pass", "selection", "tradable", "stocks"])
def test_plot_params_draws_the_fits_own_intervals(name):
    fit = fitted(name)
    if name == "tradable":
        fit = fit.get_robustcov_results(kernel="cosine")  # whose intervals are t, as stocks' are
    ax = fit.plot_params(alpha=0.2, scale=100, ax=axes())
    _, _, (bars,) = ax.containers[list(fit.t_ratios()).index(fit.cov_type)]
    scale = 1 if name == "selection" else 100  # prices of covariance risk are not returns
    assert_close(np.array(bars.get_segments())[:, :, 1], scale * fit.conf_int(0.2))


def plotted_means(fit, **options):
    """Return the fitted and the realised means in the figure."""
    ax = fit.plot_pricing(labels=False, ax=axes(), **options)
    return np.vstack([points.get_offsets() for points in ax.collections]).T


@pytest.mark.parametrize("name", ["gmm", "apt", "three-pass", "selection"])
def test_plot_pricing_draws_fitted_and_mean_returns(name):
    fit = fitted(name)
    expected, realised = plotted_means(fit)
    assert_close(expected, getattr(fit, "refit", fit).fittedvalues)
    assert_close(realised, R.mean())


def test_an_sdf_prices_the_mean_returns_that_gmm_plots():
    fit = fitted("gmm sdf")
    expected, realised = plotted_means(fit)
    assert_close(realised, R.mean())
    assert_close((1 + R - realised + expected).mul(fit.predict(), axis=0).mean(), np.ones(14))


def test_stocks_that_were_left_out_are_not_plotted():
    returns = R.copy()
    returns.iloc[10:, 0] = np.nan
    fit = fi.StockPremia(returns, F[["f1", "f2"]]).fit()
    expected, realised = plotted_means(fit, blocks=["gone"] + ["early"] * 6 + ["late"] * 7)
    assert_close(expected, fit.fittedvalues)
    assert_close(realised, R.mean()[1:])


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *[("twopass", "fm"), ("twopass", "shanken"), ("sdf", "correct")],
        *[("three-pass", "authors"), ("selection", "authors")],
    ],
)
def test_a_change_of_kind_that_was_not_asked_for_is_said(name, kind):
    model = fitted(name).model
    fit = model.fit(kind)
    with pytest.warns(fi.FactorinfWarning, match=f'has "{kind}" standard errors.*"misspec"'):
        lagged = fit.get_robustcov_results(maxlags=3)
    assert lagged.bse.equals(model.fit("misspec", maxlags=3).bse)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit.get_robustcov_results("misspec", maxlags=3)
        fit.get_robustcov_results(cov_type="misspec")
        changed = lagged.get_robustcov_results(cov_kwds={"maxlags": 5})
    assert changed.maxlags == 5


def test_gmm_says_that_new_lags_move_its_estimates():
    fit = fitted("gmm sdf").model.fit("iterated", "correct", steps=2, center=False)
    with pytest.warns(fi.FactorinfWarning) as caught:
        lagged = fit.get_robustcov_results(maxlags=3)
    assert ["other estimates" in str(warning.message) for warning in caught] == [True, False]
    assert lagged.params.equals(fit.model.fit("iterated", maxlags=3, steps=2, center=False).params)


def test_double_selections_question_is_the_wald_test():
    fit = fitted("selection")
    answers = fit.summary().tables[1].to_frame()
    expected = stats.chi2.sf(fit.tvalues["f1"] ** 2, 1)
    assert answers.loc["Does f1 add anything?", "pvalue"] == pytest.approx(expected)
