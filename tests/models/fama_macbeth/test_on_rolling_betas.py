"""Fama-MacBeth regressions on betas from the periods before each."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import factorinf as fi

WINDOW = 10
MONTHS = pd.period_range("2001-01", periods=26, freq="M", name="month")
KEYS = {"entity": "stock", "time": "month"}


def wide_data():
    """Seven assets, of which one starts late, one ends early and one has a gap."""
    rng = np.random.default_rng(0)
    factors = pd.DataFrame(rng.normal(0.005, 0.04, (26, 2)), MONTHS, ["mkt", "smb"])
    values = factors.to_numpy() @ rng.normal(1, 0.5, (2, 7)) + rng.normal(0, 0.02, (26, 7))
    returns = pd.DataFrame(values, MONTHS, list("gfedcba"))
    returns.iloc[:8, 0] = returns.iloc[21:, 1] = returns.iloc[13, 2] = np.nan
    sizes = pd.DataFrame(rng.lognormal(size=(26, 7)), MONTHS, returns.columns)
    rf = pd.Series(rng.uniform(0, 0.004, 26), MONTHS)
    return {"returns": returns, "me": sizes, "rf": rf, **factors}


DATA = wide_data()


def fitted(formula="returns ~ mkt + smb", data=DATA, subset=None, **options):
    return fi.fama_macbeth(formula, data, subset, window=WINDOW, **options).fit()


FIT = fitted()


def words(printed):
    return " ".join(str(printed).split())


def by_statsmodels(returns, factors, min_obs=WINDOW, intercept=True, weights=None):
    """Each period's coefficients, from one plain regression for each beta and each period."""
    design = sm.add_constant(factors.to_numpy())
    periods = {}
    for t in range(1, len(returns)):
        before = slice(max(t - WINDOW, 0), t)
        betas = {}
        for asset, column in returns.items():
            past = column.to_numpy()[before]
            if np.isfinite(past).sum() >= min_obs and np.isfinite(column.iloc[t]):
                betas[asset] = sm.OLS(past, design[before], missing="drop").fit().params[1:]
        if betas:
            regressors = np.array(list(betas.values()))
            regressors = sm.add_constant(regressors) if intercept else regressors
            sizes = 1.0 if weights is None else weights.iloc[t][list(betas)].to_numpy()
            outcomes = returns.iloc[t][list(betas)].to_numpy()
            periods[returns.index[t]] = sm.WLS(outcomes, regressors, sizes).fit().params
    return pd.DataFrame(periods).T


def test_it_equals_a_loop_of_statsmodels_regressions():
    expected = by_statsmodels(DATA["returns"], pd.concat([DATA["mkt"], DATA["smb"]], axis=1))
    assert list(FIT.params.index) == ["Intercept", "mkt", "smb"]
    assert list(FIT.period_params.index) == list(expected.index) == list(MONTHS[WINDOW:])
    assert_allclose(FIT.period_params, expected, rtol=1e-8)
    assert_allclose(FIT.params, expected.mean())
    assert_allclose(FIT.pvalues, stats.ttest_1samp(expected, 0).pvalue)


def test_excess_returns_short_windows_weights_and_no_intercept_equal_the_loop():
    fit = fitted("returns - rf ~ mkt - 1", min_obs=6, weights="lag(me)")
    excess = DATA["returns"].sub(DATA["rf"], axis=0)
    expected = by_statsmodels(excess, DATA["mkt"], 6, False, DATA["me"].shift())
    assert_allclose(fit.period_params, expected, rtol=1e-8)
    shuffled = DATA["me"].shift().iloc[::-1, ::-1]
    same = fitted("returns - rf ~ mkt - 1", min_obs=6, weights=shuffled)
    assert_allclose(same.period_params, expected, rtol=1e-8)


@pytest.mark.parametrize("first_changed", [11, 17, 25])
def test_no_beta_sees_its_own_period_or_a_later_one(first_changed):
    rng = np.random.default_rng(1)
    changed = {name: DATA[name].copy() for name in ("returns", "mkt", "smb")}
    for values in changed.values():
        values.iloc[first_changed:] += rng.normal(0, 0.05, values.iloc[first_changed:].shape)
    other = fitted(data=changed)
    dates = FIT.predict().index.get_level_values(1)
    is_known = dates <= MONTHS[first_changed]
    assert_allclose(other.model.exog[is_known], FIT.model.exog[is_known], rtol=1e-11)
    assert (np.abs(other.model.exog - FIT.model.exog)[~is_known] > 1e-8).all()
    moved = (other.period_params - FIT.period_params).abs().max(axis=1) > 1e-10
    assert_array_equal(moved, moved.index >= MONTHS[first_changed])


@pytest.mark.parametrize("term", ["center(mkt)", "I(mkt - mkt.mean())", "mkt.shift(-1)"])
def test_a_factor_that_looks_ahead_is_refused(term):
    with pytest.raises(ValueError, match="must not see"):
        fitted(f"returns ~ {term}")


def test_a_subset_chooses_the_cross_sections_and_keeps_the_earlier_data():
    is_late = MONTHS >= "2002-03"
    for subset in (slice("2002-03", None), is_late, pd.Series(is_late, MONTHS), MONTHS[is_late]):
        assert_allclose(fitted(subset=subset).period_params, FIT.period_params.loc["2002-03":])


def test_long_tables_and_single_frames_give_the_same():
    blocks = {"ret": DATA["returns"], "me": DATA["me"]}
    long = pd.DataFrame({name: block.unstack() for name, block in blocks.items()})
    long = long.rename_axis(["stock", "month"]).dropna().reset_index()
    long = long.join(pd.DataFrame({name: DATA[name] for name in ("mkt", "smb")}), on="month")
    long = long.sample(frac=1, random_state=0)
    assert_allclose(fitted("ret ~ mkt + smb", long, **KEYS).period_params, FIT.period_params)
    assert_allclose(
        fitted("ret ~ mkt", long.set_index(["month", "stock"]), weights="me").period_params,
        fitted("returns ~ mkt", weights="me").period_params,
    )
    lagged = fitted("ret ~ mkt", long, weights="lag(me)", min_obs=6, **KEYS)
    assert "1 (no history for a lag)" in words(lagged.summary())
    frame = DATA["returns"].assign(mkt=DATA["mkt"], smb=DATA["smb"]).reset_index()
    assert_allclose(fitted(". ~ mkt + smb", frame, time="month").params, FIT.params)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.permutations(range(7)), st.permutations(range(26)), st.sampled_from([0.5, 2.0]))
def test_order_and_units_do_not_matter(assets, rows, unit):
    data = {**DATA, "returns": DATA["returns"].iloc[rows, assets], "mkt": unit * DATA["mkt"]}
    fit = fitted("returns ~ smb + mkt", data)
    assert_allclose(fit.tvalues[FIT.params.index], FIT.tvalues)
    assert fit.params["mkt"] == pytest.approx(unit * FIT.params["mkt"])


def test_a_month_that_is_absent_does_not_stretch_the_window():
    data = {name: values.drop(MONTHS[12]) for name, values in DATA.items()}
    returns = DATA["returns"].copy()
    returns.iloc[12] = np.nan
    expected = by_statsmodels(returns, DATA["mkt"], min_obs=9)
    assert_allclose(fitted("returns ~ mkt", data, min_obs=9).period_params, expected, rtol=1e-8)
    with pytest.warns(fi.FactorinfWarning, match="fewer assets with betas"):
        assert len(fitted("returns ~ mkt", data).dropped_periods) == WINDOW


@pytest.mark.parametrize("lags", [{"maxlags": 3}, {"kernel": "cosine"}])
def test_lags_and_cosines_are_those_of_the_joined_panel(lags):
    panel = fi.rolling_betas("returns ~ mkt + smb", DATA, WINDOW)
    panel["ret"] = DATA["returns"].unstack().to_numpy()
    joined = fi.fama_macbeth("ret ~ beta_mkt + beta_smb", panel.dropna()).fit(**lags)
    assert_allclose(FIT.model.fit(**lags).tidy(), joined.tidy())


def test_predictions_take_betas_and_never_the_factors():
    betas = fi.rolling_betas("returns ~ mkt + smb", DATA, WINDOW)
    expected = FIT.params["Intercept"] + betas @ FIT.params.to_numpy()[1:]
    assert_allclose(FIT.predict(betas), expected)
    assert_allclose(FIT.predict(), expected[FIT.predict().index])
    assert FIT.predict({"mkt": 1, "smb": 1}, transform=False)[0] == pytest.approx(FIT.params.sum())
    with pytest.raises(ValueError, match="predicts from betas"):
        FIT.predict(pd.DataFrame({"mkt": DATA["mkt"], "smb": DATA["smb"]}))


def test_reports_state_the_window_even_after_saving():
    loaded = pickle.loads(pickle.dumps(fitted(min_obs=6)))
    text = words(loaded.summary())
    assert text == words(fitted(min_obs=6).summary())
    assert "Window of the betas: 10 periods (at least 6 returns)" in text
    assert "ignore the noise in the rolling betas" in text and "min_obs=" not in text
    without_betas = DATA["returns"].count().sum() - FIT.nobs
    assert f"{without_betas} (no beta" in words(FIT.summary())
    assert "min_obs= accepts fewer" in words(FIT.summary())
    assert "Window of the betas: 10 periods." in words(fi.table(FIT))
    yearly = fi.fama_macbeth("returns ~ mkt", DATA, window="1Y").fit()
    table = words(fi.table([FIT, yearly]))
    assert "Window of the betas 10 periods 1Y" in table and "ignore the noise" in table


def test_a_traded_premium_far_from_its_mean_is_remarked_on(french):
    fit = fi.fama_macbeth("returns ~ mkt", french, window=60).fit()
    market = french["mkt"][fit.period_params.index]
    t_ratio = stats.ttest_rel(fit.period_params["mkt"], market).statistic
    remark = f"mean of {100 * market.mean():.3f} (t = {t_ratio:.1f} for the gap)"
    assert remark in words(fit.summary(scale=100))
    assert "for the gap" not in words(FIT.summary())  # its model is true


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("returns ~ mkt", {"window": None}, "pass window=60"),
        ("returns ~ 1", {}, "at least one factor"),
        ("returns ~ mkt + smb", {"window": 2}, "window=2 is too short"),
        ("returns ~ mkt", {"window": 26}, "Lower min_obs or window"),
        ("returns ~ mkt", {"subset": "2001-03"}, "run from 2001-11 to 2003-02"),
        ("returns ~ mkt", {"missing": "raise"}, "Missing values"),
        ("returns ~ mkt", {"weights": DATA["me"].iloc[:, 1:]}, "but lack 'g'"),
        ("returns ~ mkt", {"weights": DATA["me"].mean()}, "must be a DataFrame"),
        ("returns ~ mkt", {"weights": -DATA["me"]}, "must be positive"),
    ],
)
def test_bad_input_is_refused_with_its_cause(formula, options, message):
    with pytest.raises(ValueError, match=message):
        fi.fama_macbeth(formula, DATA, **{"window": WINDOW, **options})
