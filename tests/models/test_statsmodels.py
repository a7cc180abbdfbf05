"""Every model behaves as statsmodels users expect, and can be saved."""

import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tools.numdiff import approx_fprime
from support import assert_close, frames

import factorinf as fi
from factorinf import persist

R, F = frames(0, nassets=5)
DATA = fi.align(F.assign(rf=0.003 + F.f2 / 100), returns=R)
NASTY = "a_b & 5% <b>"
FITS = {
    "ols": lambda: fi.twopass("returns ~ f1 + lag(f2)", DATA).fit(maxlags="auto"),
    "gls": lambda: fi.TwoPass(R.to_timestamp(), F, weight="gls").fit("elliptical"),
    "known": lambda: fi.TwoPass(R, F, weight=R.var(), characteristics=R.std(), costs=2).fit("jw"),
    "net": lambda: fi.sdf("returns ~ f1 + center(f2)", DATA, payoff="net").fit(small_sample=True),
    "excess": lambda: fi.LinearSDF(R.to_numpy(), F.to_numpy(), payoff="excess").fit("correct"),
    "riskless": lambda: fi.sdf("returns ~ f1", DATA, payoff="excess", rf="rf").fit(),
    "apt": lambda: fi.apt("returns ~ f1 + f2", DATA).fit(),
    "traded": lambda: fi.APT(R, F, traded="f1").fit(),
    "regression": lambda: fi.factor_regression("returns ~ f1 + C(f2 > 0)", DATA).fit(),
}


@pytest.fixture(params=FITS)
def fit(request):
    return FITS[request.param]()


def test_loglike_score_and_hessian_agree(fit):
    model, params, errors = fit.model, fit.params.to_numpy(), fit.bse.to_numpy()
    assert isinstance(model, LikelihoodModel) and isinstance(fit, LikelihoodModelResults)
    assert np.abs(model.score(fit.params) * errors).max() < 1e-8 * max(1, abs(fit.llf))
    away = params + errors * np.cos(np.arange(len(params)))
    assert model.loglike(away) < fit.llf

    def derivative(function):
        steps = approx_fprime(0 * away, lambda x: function(away + x * errors), 2e-4, centered=True)
        return np.squeeze(steps)

    score, hessian = model.score(away) * errors, model.hessian(away) * np.outer(errors, errors)
    assert_close(derivative(model.loglike)[:, None], score[:, None], 1e-5)
    assert_close(
        derivative(lambda p: model.score(p) * errors).reshape(-1, 1), hessian.reshape(-1, 1), 1e-5
    )
    assert not hasattr(fit, "aic")


def test_criteria_are_the_distances():
    two_pass, sdf = FITS["ols"](), FITS["net"]()
    assert two_pass.llf == pytest.approx(-two_pass.nobs * (two_pass.pricing_errors**2).sum() / 2)
    assert sdf.llf == pytest.approx(-sdf.nobs * sdf.hj_distance**2 / 2)


def test_tests_and_intervals(fit):
    first, last = fit.params.index[[0, -1]]
    covariance = fit.cov_params()
    assert_close(np.diag(covariance), fit.bse**2)
    spread = np.sqrt([1, -1] @ covariance.loc[[first, last], [first, last]].to_numpy() @ [1, -1])
    ratio = (fit.params[first] - fit.params[last] - 0.1) / spread
    assert fit.t_test(f"{first} = {last} + 0.1").tvalue.item() == pytest.approx(ratio)
    assert fit.wald_test(f"{first} = {last} + 0.1").statistic == pytest.approx(ratio**2)
    assert_close(fit.t_test(np.eye(len(fit.params))).pvalue, fit.pvalues)
    law = stats.t(fit.df_resid) if fit.use_t else stats.norm()
    assert_close(fit.conf_int(0.1)[1], fit.params + law.ppf(0.95) * fit.bse)
    assert_close(fit.tidy(0.1)[["lower", "upper"]], fit.conf_int(0.1))
    with pytest.raises(ValueError, match="singular"):
        fit.wald_test(f"{last} = 0, 2 * {last} = 0")
    with pytest.raises(ValueError, match="Their names are"):
        fit.t_test("nothing = 0")


def test_summary_col():
    fits = [FITS[name]() for name in ("ols", "net", "apt", "regression")]
    text = str(summary_col(fits, stars=True))
    assert "returns I" in text and "p5" not in text.splitlines()[2]
    assert all(f"({fit.bse.iloc[1]:.4f})" in text for fit in fits)


def test_summaries_fit_80_columns_and_render(fit):
    summary = fit.summary()
    assert max(map(len, str(summary).splitlines())) <= 80 and str(summary).isascii()
    assert "<table" in summary._repr_html_() and "nan" not in str(summary).lower()


def test_names_stay_text_in_summaries():
    summary = fi.TwoPass(R, F.rename(columns={"f1": NASTY})).fit().summary()
    assert NASTY in summary.as_text()
    assert "a_b &amp; 5% &lt;b&gt;" in summary.as_html()
    assert r"a\_b \& 5\%" in summary.as_latex()


def test_saving_keeps_everything(fit, tmp_path):
    fit.save(tmp_path / "fit.pickle")
    loaded = type(fit).load(tmp_path / "fit.pickle")
    assert str(loaded.summary()) == str(fit.summary())
    assert loaded.cov_params().equals(fit.cov_params())
    assert loaded.predict().equals(fit.predict())
    assert loaded.model.formula == fit.model.formula
    with pytest.raises(ValueError, match="cannot be removed"):
        fit.save(tmp_path / "less.pickle", remove_data=True)


def test_a_loaded_formula_model_still_predicts():
    fit = pickle.loads(pickle.dumps(FITS["net"]()))
    assert_close(fit.predict(DATA["1995":]), fit.sdf["1995":])


def test_a_pickle_names_one_function_and_nothing_else(fit):
    extras = (
        [fit.conf_set(), fit.conf_set()[fit.params.index[-1]]] if hasattr(fit, "conf_set") else []
    )
    content = pickle.dumps([fit, fit.summary(), fit.rank_test(), *extras], protocol=3)
    named = {value for code, value, _ in pickletools.genops(content) if code.name == "GLOBAL"}
    assert named == {"factorinf.persist restore"}


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(persist, "FORMAT_VERSION", persist.FORMAT_VERSION + 1)
        content = pickle.dumps(FITS["apt"]())
    with pytest.raises(ValueError, match="Upgrade factorinf"):
        pickle.loads(content)


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1900", periods=90, freq="Y"),
        pd.period_range("1990-01-01", periods=90, freq="W-FRI"),
        pd.date_range("1990", periods=90, tz="America/New_York"),
        pd.Index(pd.date_range("1990", periods=90).date),
        pd.Index([f"row {i}" for i in range(90)]),
    ],
    ids=["years", "weeks", "zoned", "dates", "labels"],
)
def test_any_index_survives_saving(index):
    fit = fi.TwoPass(R.set_axis(index).set_axis(range(5), axis=1), F.set_axis(index)).fit()
    loaded = pickle.loads(pickle.dumps(fit))
    assert loaded.influence.equals(fit.influence) and loaded.betas.equals(fit.betas)


def test_labelled_restrictions_are_matched_by_name_and_f_tests_have_their_limit():
    fit = FITS["gls"]()
    assert fit.t_test(pd.Series({"f2": 1, "f1": 0})).tvalue.item() == pytest.approx(
        fit.tvalues["f2"]
    )
    joint = fit.wald_test("f1 = 0, f2 = 0").pvalue
    assert fit.wald_test(pd.DataFrame({"f2": [1, 0], "f1": [0, 1]})).pvalue == pytest.approx(joint)
    assert fit.f_test("f1 = 0, Q('f2') = 0").pvalue == pytest.approx(joint)


@pytest.mark.parametrize("intercept", [True, False])
def test_rsquared_is_that_of_a_regression_across_assets(intercept):
    import statsmodels.api as sm

    fit = fi.TwoPass(R, F, intercept=intercept).fit()
    peer = sm.OLS(R.mean(), sm.add_constant(fit.betas) if intercept else fit.betas).fit()
    assert_close([fit.rsquared, fit.rsquared_adj], [peer.rsquared, peer.rsquared_adj])
