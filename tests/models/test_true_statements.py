"""What the reports of GMM and the other specialised models say is true of the fit at hand."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from support import assert_close, draw, frames

import factorinf as fi

pytestmark = pytest.mark.filterwarnings("ignore:Giglio and Xiu's errors")
EXCESS_SDF = {"form": "sdf", "payoff": "excess"}


def words(report):
    return " ".join(str(report).split())


def answers(fit):
    """Return a summary's answers, by question."""
    return fit.summary().tables[1].to_frame()["answer"].to_dict()


def test_one_lag_is_singular():
    assert "1 Newey-West lag " in words(fi.table(fi.TwoPass(*draw()).fit(maxlags=1), statistics=[]))


@pytest.mark.parametrize(
    ("nobs", "lags", "is_noted"),
    [(149, 6, True), (240, 12, True), (149, 2, False), (819, 6, False)],
)
def test_gmm_says_when_lags_make_its_intervals_too_short(french, nobs, lags, is_noted):
    fit = fi.gmm("size_value ~ mkt + hml", french[-nobs:], **EXCESS_SDF).fit(maxlags=lags)
    for report in (fit.summary(), fi.table(fit, statistics=[])):
        assert ("standard errors tend to be too small" in words(report)) == is_noted


def test_gmms_verdict_on_the_bond_factors_goes_by_the_f_form(shared_data):
    returns, factors = (
        fi.read_table(shared_data / "bonds" / name).iloc[:149]
        for name in ("portfolios.csv", "bbw4.csv")
    )
    fit = fi.GMM(returns, factors, **EXCESS_SDF).fit("iterated")
    assert fit.j_test().pvalue < 0.05 < fit.j_test(dist="f").pvalue
    assert answers(fit)["Does the model price every asset?"] == "possibly"
    for report in (fit.summary(), fi.table(fit)):
        assert "rejects the model" not in words(report)


def test_gmms_residuals_are_mean_returns_less_fitted_ones(french):
    fit = fi.gmm("size_value ~ mkt + smb + hml - 1", french).fit()
    errors = french["size_value"].mean() - fit.betas @ fit.params
    assert_close(fit.resid, errors)
    shown = fi.table(fit, statistics=["mean_abs_error"]).to_frame().iloc[-1, 0]
    assert shown == pytest.approx(errors.abs().mean())
    assert fit.pricing_moments.abs().mean() < 0.9 * shown


def test_three_passes_advise_more_components_for_a_factor_that_the_assets_span(french):
    def fitted(**options):
        return fi.three_pass("returns ~ mkt + smb + hml", french, **options).fit()

    spanned = sm.OLS(french["hml"], sm.add_constant(french["returns"])).fit().rsquared
    text = words(fitted().summary())
    assert f"variance of hml, while the assets together explain {spanned:.0%}" in text
    assert "hardly" not in text
    more = fitted(components=4)
    assert f"components=4 explains {more.factor_rsquared['hml']:.0%}" in text
    assert set(answers(more).values()) == {"yes"}


def test_noise_is_not_said_to_need_more_components():
    returns, _ = draw(nobs=60, nassets=80)  # so many assets span anything by chance
    noise = np.random.default_rng(0).normal(0, 0.03, (60, 20))
    cautions = fi.ThreePass(returns, noise, components=2).fit("misspec")._cautions()
    assert "Use more components" not in " ".join(cautions)


def test_an_exact_second_pass_has_no_authors_errors(french):
    model = fi.three_pass("industries ~ mkt", french, components=11)
    fit = model.fit("misspec")
    for call in (model.fit, lambda: fit.robust_cov("authors")):
        with pytest.raises(fi.UnavailableError, match="fitted exactly.*fewer components"):
            call()
    assert list(fit.t_ratios()) == ["misspec"]
    # An earlier release could save such a fit.
    state = fit._state()
    state["options"]["cov_type"] = "authors"
    state["covariance"] = state["covariance"] / 100
    with pytest.warns(fi.FactorinfWarning, match="covariance matrix has changed"):
        assert type(fit)._from_state(state).bse.equals(fit.bse)


@pytest.mark.parametrize("controls_start", [0, 20])
def test_double_selection_tests_the_terms_of_its_formula(controls_start):
    returns, factors = frames(nassets=14, nfactors=4)
    data = {"r": returns, **factors}
    controls = factors[["f3", "f4"]].iloc[controls_start:]
    fit = fi.double_selection("r ~ center(f1) + f2", data, controls, seed=0)
    for results in (fit, pickle.loads(pickle.dumps(fit))):
        table = results.wald_test_terms().table
        assert list(table.index) == ["center(f1)", "f2"]
        assert_close(table["statistic"], fit.tvalues**2)


@pytest.mark.parametrize("correction", ["loo", None])
@pytest.mark.filterwarnings("ignore:The betas are weak")
def test_weak_stock_betas_are_doubted_and_named(correction):
    returns, factors = draw(nobs=40, nassets=150)
    noise = np.random.default_rng(1).normal(0, 0.03, 40)
    strong = fi.StockPremia(returns, factors, correction=correction).fit()
    assert not strong._column().doubts()
    assert answers(strong)["Are the estimates identified?"] == "yes"
    for position, units in ((0, 1), (2, 0.01)):
        with_noise = np.insert(factors, position, units * noise, axis=1)
        weak = fi.StockPremia(returns, with_noise, correction=correction).fit()
        assert weak._column().doubts()
        assert f"above all those on x{position + 1}" in " ".join(
            weak._record(0.05).facts["cautions"]
        )


@pytest.mark.parametrize(
    "make",
    [
        lambda data: fi.gmm("size_momentum ~ mkt + cg", data).fit(),
        lambda data: fi.gmm("size_momentum ~ mkt + cg", data, **EXCESS_SDF).fit(),
        lambda data: fi.apt("size_momentum ~ mkt + cg", data).fit(),
        lambda data: fi.apt("size_momentum ~ mkt + cg", data, traded="mkt").fit(),
        lambda data: fi.double_selection("returns ~ cg", data, ["mkt", "hml"], 0, keep="mkt"),
    ],
)
def test_weak_identification_names_its_cause(quarterly, make):
    fit = make(quarterly)
    text = words(fit.summary())
    assert answers(fit)["Are the estimates identified?"] == "doubtful" and fit._column().doubts()
    assert "the betas on cg" in text and "inf" not in text


def test_tradable_premia_name_a_factor_that_the_assets_do_not_track():
    returns, factors = frames()
    noise = np.random.default_rng(1).normal(0, 0.03, len(returns))
    assert sm.OLS(noise, sm.add_constant(returns)).fit().f_pvalue > 0.05
    fit = fi.tradable_premia("r ~ f1 + z", {"r": returns, **factors.assign(z=noise)})
    assert "not shown to track z better" in words(fit.summary())


@pytest.mark.parametrize(
    "model", [fi.GMM, fi.APT, fi.StockPremia, lambda *data: fi.ThreePass(*data, components=1)]
)
def test_a_traded_premium_far_from_its_mean_is_remarked_on(model):
    rng = np.random.default_rng(0)
    market = rng.normal(0.006, 0.04, 240)
    betas = np.linspace(0.2, 2, 12)
    returns = np.outer(market, betas) + rng.normal(0, 0.01, (240, 12))
    remark = f"and a mean of {market.mean():.5f}"
    assert "earns its own mean" not in words(model(returns, market).fit().summary())
    assert remark in words(model(returns + 0.01 * (1 - betas), market).fit().summary())


def test_gmm_says_which_fit_has_the_fieller_sets(quarterly):
    fit = fi.gmm("size_momentum ~ mkt + cg", quarterly).fit()
    assert not hasattr(fit, "conf_set")
    assert 'On a fit of fi.twopass, conf_set(method="fieller") gives' in words(fit.summary())
