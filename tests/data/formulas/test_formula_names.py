"""Patterns, differences and splines in formulas, and the names that they take from the caller."""

import pickle
import threading
import warnings

import joblib
import numpy as np
import pandas as pd
import patsy
import pytest
from support import assert_close, frames

import factorinf as fi

R, F = frames(5, nobs=72, nassets=6, nfactors=3)
DATA = R.join(F)
LONG = R.stack().rename("ret").rename_axis(["date", "id"]).reset_index()
LONG["x"] = np.random.default_rng(0).normal(0.05, 0.03, len(LONG))
KEYS = {"entity": "id", "time": "date"}
LEVEL = 0.01


def kink(x):
    return np.maximum(x - LEVEL, 0)


def fitted(term):
    k, knots, by_name = 0.01, [0.01], {"k": 0.01}

    def own(x):
        return np.maximum(x - k, 0)

    wide = fi.factor_regression(f"R ~ {term}", {"R": R, "x": F.f1}).fit()
    long = fi.fama_macbeth(f"ret ~ {term}", LONG, **KEYS).fit()
    k = knots[0] = by_name["k"] = 0.02
    return wide, long


def predictions(fits):
    k, knots, by_name, own = -1, [-1], {"k": -1}, np.abs  # noqa: F841
    return [fit.predict({"x": np.array([-0.1, 0.05])}).to_numpy().ravel() for fit in fits]


@pytest.mark.parametrize(
    "term",
    [
        "np.maximum(x - k, 0)",
        "np.maximum(x - knots[0], 0)",
        "np.maximum(x - by_name['k'], 0)",
        "own(x)",
    ],
)
def test_predictions_use_the_fitted_constants_and_functions(term):
    fits = fitted(term)
    expected = predictions(fitted("np.maximum(x - 0.01, 0)"))
    for found in (predictions(fits), predictions(pickle.loads(pickle.dumps(fits)))):
        assert_close(np.concatenate(found), np.concatenate(expected))


def test_so_do_workers():
    wide = fitted("I(own(x) * k)")[0]
    new = {"x": np.array([-0.1, 0.05])}
    [found] = joblib.Parallel(2)([joblib.delayed(wide.predict)(new)])
    assert_close(found, wide.predict(new))


def test_a_function_that_has_changed_is_refused(monkeypatch):
    fits = fitted("kink(x)")
    monkeypatch.setitem(globals(), "LEVEL", 0.02)
    for fit in fits:
        with pytest.raises(ValueError, match="no longer gives.*'kink.x.'"):
            fit.predict({"x": np.array([0.05])})


def test_a_function_that_cannot_be_saved_still_fits_predicts_and_saves():
    lock = threading.Lock()

    def guarded(x):
        with lock:
            return x**2

    fit = fi.factor_regression("R ~ guarded(f1)", {"R": R, **F}).fit()
    for own in (fit, pickle.loads(pickle.dumps(fit))):
        assert_close(own.predict(F), fit.fittedvalues)


def test_patterns_on_both_sides():
    fit = fi.twopass('cols("p[1-4]", "p*") - f3 ~ cols("f*") - f3 + lag(cols("f[12]"))', DATA).fit()
    same = fi.twopass("R - f3 ~ f1 + f2 + lag(f1) + lag(f2)", {"R": R, **F}).fit()
    pd.testing.assert_series_equal(fit.params, same.params)
    assert list(fit.betas.index) == list(R)
    again = pickle.loads(pickle.dumps(fit)).first_pass
    assert_close(again.predict(DATA.assign(f4=1.0))[1:], same.first_pass.fittedvalues)


def test_a_pattern_can_be_scaled():
    fit = fi.sdf('R ~ cols("f1") * lag(f2)', {"R": R, **F}, payoff="excess").fit()
    assert fit.scaled_test().df == 2


def test_patterns_see_into_blocks_and_long_tables(french):
    assert fi.twopass('cols("S?V?") ~ mkt', french).nassets == 9
    table = LONG.assign(x2=LONG.x**2)
    assert list(fi.fama_macbeth('ret ~ cols("x*")', table, **KEYS).fit().params.index[1:]) == [
        "x",
        "x2",
    ]


def test_matched_names_are_never_run():
    name = "f') + __import__('sys').exit('ran"
    fit = fi.twopass('cols("p*") ~ cols("f*")', R.assign(**{name: F.f1})).fit()
    assert list(fit.params.index) == ["Intercept", name]


@pytest.mark.parametrize(
    ("formula", "words"),
    [('cols("P*") ~ f1', "matches no column"), ("cols(name) ~ f1", "in quotes")],
)
def test_bad_patterns(formula, words):
    with pytest.raises(ValueError, match=words):
        fi.twopass(formula, DATA)


def test_the_callers_own_cols_and_diff_come_first():
    def cols(x):
        return 2 * x

    def diff(x):
        return 3 * x

    model = fi.factor_regression("p1 ~ cols(f1) + diff(f2)", DATA)
    assert_close(model.exog, F[["f1", "f2"]] * [2, 3])


def test_a_difference_goes_by_the_calendar():
    model = fi.factor_regression("diff(p1) ~ diff(f1, 2) + I(diff(f2) > 0)", DATA[::-1])
    assert_close(model.endog[:, 0], R.p1.diff()[2:])
    assert_close(model.exog, np.column_stack([F.f2.diff() > 0, F.f1.diff(2)])[2:])
    holed = LONG.drop(index=20).sample(frac=1, random_state=0)
    wide = holed.pivot(index="date", columns="id", values="x")
    by_hand = holed.join(wide.diff().stack().rename("dx"), on=["date", "id"]).dropna()
    found = fi.fama_macbeth("ret ~ diff(x)", holed, **KEYS).fit()
    assert_close(found.params, fi.fama_macbeth("ret ~ dx", by_hand, **KEYS).fit().params)


@pytest.mark.parametrize("dtype", ["Float64", "double[pyarrow]"])
@pytest.mark.parametrize("groups", ["Int64", "int64[pyarrow]", "string", "string[pyarrow]"])
def test_nullable_and_arrow_columns(dtype, groups):
    plain = DATA.assign(g=np.arange(72) % 3)
    plain.iloc[0, -2] = np.nan
    formula, other = (
        "p1 ~ I(f3 > 0) + C(g) + f1:f3",
        plain.astype(dtype).assign(g=plain.g.astype(groups)),
    )
    expected, found = (fi.factor_regression(formula, own).fit() for own in (plain, other))
    assert found.nobs == 71
    assert_close(found.params, expected.params)
    assert_close(found.predict(other)[1:], expected.fittedvalues)


@pytest.mark.parametrize("spline", ["bs({}, df=4)", "cr({}, df=3, constraints='center')"])
def test_splines_of_lags_equal_patsys(spline):
    model = fi.factor_regression(f"p1 ~ {spline.format('lag(f1)')}", DATA)
    expected = patsy.dmatrix(spline.format("x"), {"x": F.f1.to_numpy()[:-1]})[:, 1:]
    assert_close(model.exog, expected)


@pytest.mark.parametrize(
    "term",
    ["bs(f1, df=4)", "cr(f1, df=3)", "I(f1 - f1.mean())", "f1.rank()", "I(f1 > f1.median())"],
)
def test_rolling_betas_never_see_the_future(term):
    with pytest.raises(ValueError, match="whole sample"):
        fi.rolling_betas(f"p1 + p2 ~ {term}", DATA, 24)


def test_fixed_transforms_may_roll():
    spline = "bs(f1, knots=[0.0], degree=1, lower_bound=-1, upper_bound=1)"
    betas = fi.rolling_betas(f"p1 ~ {spline} + I(lag(f2) > 0)", DATA, 30)
    assert betas.notna().all(axis=1).sum() == 41


def test_new_columns_in_the_built_in_data():
    data = fi.datasets.load_french()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        data["x"] = data["mkt"] ** 2
        data = data.loc["1990":].assign(y=lambda own: own["smb"] ** 2)
        data["few"] = data["industries"].iloc[:, :5]
    assert fi.twopass("few ~ x + y", data).fit().betas.shape == (5, 2)
    assert type(pickle.loads(pickle.dumps(data))) is pd.DataFrame


def test_one_asset_is_sent_to_the_time_series_regression():
    with pytest.raises(ValueError, match="factor_regression"):
        fi.fama_macbeth("ret ~ x", LONG[LONG.id == "p1"], **KEYS)
