"""Double selection and penalised tradable premia."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from sklearn.linear_model import Lasso
from support import assert_close, exact_influence, frames, seeds, textbook_twopass

import factorinf as fi
from factorinf.models.double_selection import lasso


def zoo(nassets=80):
    """Of twelve controls, z0 is priced, and z1 has the new factor's betas."""
    rng, dates = np.random.default_rng(0), pd.period_range("1980-01", periods=400, freq="M")
    factors, betas = rng.normal(0, 0.03, (400, 13)), rng.normal(0, 0.3, (13, nassets))
    betas[12] += 2 * betas[1]
    returns = (factors - factors.mean(axis=0)) @ betas + 0.02 * betas[0]
    returns += rng.normal(0, 0.01, returns.shape)
    table = pd.DataFrame(factors, dates, [*(f"z{i}" for i in range(12)), "new"])
    return {"R": pd.DataFrame(returns, dates), **table}, table.iloc[:, :12]


DATA, OLD = zoo()
FIT = fi.double_selection("R ~ new", DATA, list(OLD), seed=0)


def test_it_keeps_what_prices_the_assets_and_what_resembles_the_new_factor():
    assert FIT.reasons.loc["z0", "mean returns"] and FIT.reasons.loc["z1", "covariances with new"]
    factors = np.column_stack([DATA[name] for name in ["new", *FIT.selected]])

    def refit(w):
        return textbook_twopass(DATA["R"].values, factors, w, "ols", "covariance", np.ones(80))[1]

    assert_close(FIT.params, [refit(np.full(400, 1 / 400))])
    assert_close(FIT.influence, exact_influence(refit, 400))


def test_the_path_is_that_of_coordinate_descent():
    x, y = np.split(np.random.default_rng(0).normal(size=(30, 41)), [40], axis=1)
    penalties = np.array([0.3, 0.1, 0.05])
    theirs = [Lasso(own, fit_intercept=False, tol=1e-12).fit(x, y).coef_ for own in penalties]
    assert_close(lasso.lasso_path(x, y[:, 0], penalties), np.transpose(theirs), 1e-6)


@pytest.mark.parametrize("controls", [OLD, "cols('z*')", " + ".join(OLD), "block", [*OLD, "new"]])
def test_every_way_to_name_the_controls(controls):
    fit = fi.double_selection("R ~ new", {**DATA, "block": OLD}, controls, seed=0)
    assert_close(fit.tidy(), FIT.tidy())


def test_names_are_not_evaluated_and_dates_are_matched():
    data = {**DATA, "1/0') + Q('": OLD.z0}
    assert fi.double_selection("R ~ new", data, ["1/0') + Q('"], 0).selected == ["1/0') + Q('"]
    fit = fi.double_selection("R ~ new", DATA, OLD[100:][::-1], 0)
    assert_close(
        fit.tidy(), fi.double_selection("R ~ new", DATA, OLD, 0, subset=OLD.index[100:]).tidy()
    )


@settings(max_examples=4)
@given(seeds)
def test_the_selection_is_free_of_units_and_order(seed):
    rng = np.random.default_rng(seed)
    data = {"R": DATA["R"].iloc[:, rng.permutation(80)] / 10, "new": DATA["new"] / 7}
    fit = fi.double_selection("R ~ new", data, OLD.iloc[:, ::-1] * rng.lognormal(-1, 1, 12), 0)
    assert set(fit.selected) == set(FIT.selected)
    assert_close(fit.t_ratios(), FIT.t_ratios())


def test_few_assets_bound_the_selection_and_say_so():
    fit = fi.double_selection("R ~ new", zoo(10)[0], OLD, 0, keep=["z5", "z6", "z7", "z8", "z9"])
    assert len(fit.selected) <= 7 and "no room" in " ".join(str(fit.summary()).split())
    with pytest.raises(ValueError, match="at least 10 assets"):
        fi.double_selection("R ~ new", zoo(9)[0], OLD)
    with pytest.raises(ValueError, match="controls is empty"):
        fi.double_selection("R ~ new", DATA, [])


def test_only_the_choosing_needs_scikit_learn(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.linear_model", None)
    assert pickle.loads(pickle.dumps(FIT)).selected == FIT.selected
    with pytest.raises(ImportError, match="pip install scikit-learn"):
        fi.double_selection("R ~ new", DATA, OLD)


R, F = frames(0, nobs=600, mispricing=0)
F["noise"] = np.random.default_rng(5).normal(0, 0.03, 600)


def tradable(factors=F, returns=R, **options):
    return fi.tradable_premia("R ~ F", {"R": returns, "F": factors}, **options)


def test_a_penalty_shrinks_by_the_squared_correlations():
    plain, fit = tradable(), tradable(penalty=0.001)
    strength = F.apply(lambda own: (R.corrwith(own) ** 2).sum())
    assert_close(
        fit.params, np.sign(plain.params) * (plain.params.abs() - 0.001 / strength).clip(0)
    )
    assert fit.selected == ["f1", "f2"] and fit.pvalues["noise"] == 1
    assert_close(fit.bse, plain.bse)
    assert "can miss" in " ".join(str(fi.table(fit)).split())
    assert "the penalty" not in " ".join(str(plain.summary()).lower().split())


def test_cross_validation_drops_noise_in_any_units():
    fit, units = tradable(penalty="cv"), np.array([0.01, 3, 0.5])
    assert fit.selected == ["f1", "f2"]
    assert_close(tradable(F * units, R / 5, penalty="cv").params, fit.params * units)
    assert_close(tradable(penalty=fit.penalty[::-1]).params, fit.params)
    assert tradable(F.assign(twin=F.f1 + F.f2), penalty="cv").params.notna().all()


@pytest.mark.parametrize("penalty", [-1, "auto", np.nan, True, [1, 2]])
def test_a_bad_penalty(penalty):
    with pytest.raises(ValueError, match=r"penalty|needs 3 values"):
        tradable(penalty=penalty)


@pytest.mark.parametrize("penalty", [0, 0.001, "cv", "noise"])
def test_tradable_premia_have_one_covariance_kind_and_can_change_lags(penalty):
    data = fi.datasets.load_quarterly()

    def fitted(**lags):
        return fi.tradable_premia("returns ~ mkt + cg", data, penalty=penalty, **lags)

    fit = fitted(maxlags=2)
    assert fit.robust_cov().equals(fit.cov_params())
    assert list(fit.t_ratios()) == ["misspec"]
    assert_close(fit.t_ratios()["misspec"], fit.tvalues)
    assert fit.get_robustcov_results().tidy().equals(fit.tidy())
    for lags in ({"maxlags": 5}, {"kernel": "cosine"}):
        assert fit.get_robustcov_results(**lags).tidy().equals(fitted(**lags).tidy())
    for method in (fit.robust_cov, fit.get_robustcov_results):
        with pytest.raises(ValueError, match="shanken.*misspec"):
            method("shanken")
    with pytest.raises(ValueError, match="maxlags"):
        fit.get_robustcov_results(maxlag=3)
