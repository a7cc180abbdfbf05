"""Rolling betas against statsmodels, and what they must never see."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.regression.rolling import RollingOLS
from stock_panels import KEYS, indexed, stocks

import factorinf as fi

PANEL = stocks(12, 50)
MONTHS = sorted(set(PANEL["month"]))
FACTORS = PANEL.groupby("month")[["mkt", "smb", "rf"]].first()
WIDE = PANEL.pivot(index="month", columns="stock", values="ret")


def betas(panel=PANEL, formula="ret ~ mkt + smb", window=12, min_obs=6):
    return fi.rolling_betas(formula, panel, window, min_obs, **KEYS)


BASE = betas()


def by_hand(panel, row, names, window=12):
    """One window, by least squares on its own rows."""
    number = panel["month"].dt.year * 12 + panel["month"].dt.month
    age = number[row] - number
    past = panel[(panel["stock"] == panel["stock"][row]) & (age >= 1) & (age <= window)]
    design = past[names] - past[names].mean()
    return np.linalg.lstsq(design, past["ret"] - past["ret"].mean(), rcond=None)[0]


@pytest.mark.parametrize("min_obs", [6, None])
def test_equals_rolling_ols_a_period_later(min_obs):
    ours = betas(PANEL, "ret - rf ~ mkt + smb", min_obs=min_obs)
    design = FACTORS[["mkt", "smb"]].assign(const=1.0)
    for stock, returns in WIDE.items():
        peer = RollingOLS(returns - FACTORS["rf"], design, 12, min_nobs=3, expanding=True)
        expected = peer.fit(params_only=True).params[["mkt", "smb"]]
        expected.loc[returns.rolling(12, 0).count() < (min_obs or 12)] = np.nan
        own = ours.loc[stock]
        assert_allclose(own, expected.shift().loc[own.index], rtol=1e-7)


def test_a_beta_never_sees_its_own_month_or_later():
    panel = PANEL.copy()
    panel.loc[panel["month"] >= MONTHS[30], ["ret", "mkt", "smb"]] += 0.5
    changed, known = betas(panel), (PANEL["month"] <= MONTHS[30]).to_numpy()
    assert_array_equal(changed[known], BASE[known])
    after = (PANEL["month"] == MONTHS[31]).to_numpy()
    assert (abs(changed[after] - BASE[after]) > 0.01).any(axis=None)


@pytest.mark.parametrize("whole_market", [False, True])
def test_returns_from_before_a_long_gap_are_not_used(whole_market):
    away = PANEL["month"].between(MONTHS[20], MONTHS[32])
    panel = PANEL[~(away & (whole_market | (PANEL["stock"] == 10_003)))]
    after = betas(panel).loc[10_003].loc[MONTHS[33] :]
    assert after[:6].isna().all(axis=None)
    assert_allclose(after, betas(PANEL[PANEL["month"] > MONTHS[32]]).loc[10_003], rtol=1e-9)


def test_an_outlier_leaves_no_trace():
    panel = PANEL.copy()
    panel.loc[panel["month"] == MONTHS[15], ["ret", "mkt"]] = [1e9, 1e9]
    found = betas(panel)
    later = (PANEL["month"] > MONTHS[27]).to_numpy()
    assert_allclose(found[later], BASE[later], rtol=1e-11)
    # A stock that skipped that month has an ordinary window, whatever the factor did.
    absent = WIDE.columns[WIDE.loc[MONTHS[15]].isna()]
    untouched = PANEL["stock"].isin(absent).to_numpy()
    assert untouched.any()
    assert_allclose(found[untouched], BASE[untouched], rtol=1e-9)


def test_nearly_collinear_factors_keep_their_digits():
    panel = PANEL.assign(near=PANEL["mkt"] + 1e-4 * PANEL["smb"])
    found = betas(panel, "ret ~ mkt + near")
    for row in panel.index[found.notna().all(axis=1)][::60]:
        assert_allclose(found.iloc[row], by_hand(panel, row, ["mkt", "near"]), rtol=1e-9)


def test_singular_windows_are_missing_with_a_warning():
    panel = PANEL.assign(smb=PANEL["smb"].where(PANEL["month"] > MONTHS[24], 0.1))
    with pytest.warns(fi.FactorinfWarning, match="constant or collinear"):
        found = betas(panel)
    assert found[(PANEL["month"] <= MONTHS[25]).to_numpy()].isna().all(axis=None)
    row = found.reset_index(drop=True).last_valid_index()
    assert_allclose(found.iloc[row], by_hand(panel, row, ["mkt", "smb"]))


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(-10, 10), st.sampled_from([0, 1e4]))
def test_units_means_and_order_change_nothing(seed, power, mean):
    panel = PANEL.sample(frac=1, random_state=seed)
    panel["smb"] = (panel["smb"] + mean) * 10.0**power
    found = betas(panel, "ret ~ smb + mkt").loc[BASE.index, BASE.columns]
    assert_allclose(found * [1, 10.0**power], BASE, rtol=1e-8, atol=1e-8)


def test_many_stocks_are_split_without_mixing_them():
    rng = np.random.default_rng(0)
    returns = pd.DataFrame(rng.normal(0, 0.05, (7, 4200)), MONTHS[:7])
    found = fi.rolling_betas("r ~ mkt", {"r": returns, "mkt": FACTORS["mkt"]}, 5)
    expected = np.polyfit(FACTORS["mkt"].iloc[1:6], returns.iloc[1:6], 1)[0]
    assert_allclose(found.xs(MONTHS[6], level="time")["beta_mkt"], expected, atol=1e-10)


def test_wide_data_and_lagged_factors_agree_with_long():
    formula = "ret - rf ~ mkt + lag(mkt)"
    wide = fi.rolling_betas(formula, {"ret": WIDE, **FACTORS.iloc[::-1]}, 12, 6)
    long = betas(PANEL, formula)
    assert list(long) == ["beta_mkt", "beta_lag(mkt)"]
    pd.testing.assert_frame_equal(wide.loc[long.index], long)
    one = PANEL[PANEL["stock"] == 10_003]
    assert_allclose(betas(one), BASE.loc[[10_003]], rtol=1e-9)


def test_daily_windows_count_trading_days_but_not_across_a_closure():
    days = pd.bdate_range("2001-01-01", periods=200).delete(slice(30, 180))
    data = FACTORS.set_axis(days).assign(a=np.random.default_rng(0).normal(0, 0.04, 50))
    found = fi.rolling_betas("a ~ mkt", data, 10)["beta_mkt"].to_numpy()
    assert list(np.flatnonzero(~np.isnan(found))) == [*range(10, 30), *range(40, 50)]
    assert found[45] == pytest.approx(np.polyfit(data["mkt"][35:45], data["a"][35:45], 1)[0])


def test_joins_into_the_panel_with_its_own_labels():
    panel = PANEL.sample(frac=1, random_state=0)
    panel["stock"] = panel["stock"].astype(str).astype("category")
    panel["month"] = panel["month"].dt.year * 100 + panel["month"].dt.month
    found = betas(panel)
    assert list(found.reset_index().dtypes[:2]) == list(panel.dtypes[:2])
    joined = panel.join(found, on=["stock", "month"]).sort_index()
    assert_array_equal(joined[["beta_mkt", "beta_smb"]], BASE)
    backwards = indexed(PANEL).swaplevel()
    assert fi.rolling_betas("ret ~ mkt", backwards, 12).index.equals(backwards.index)


def test_polars_in_polars_out():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame({name: PANEL[name].tolist() for name in PANEL})
    frame = frame.with_columns(polars.col("month").dt.date())
    joined = frame.join(betas(frame), on=["stock", "month"]).sort("stock", "month")
    assert_array_equal(joined["beta_smb"].to_numpy(), BASE["beta_smb"])


def test_a_missing_factor_gets_a_word():
    gone = PANEL["month"] == MONTHS[20]
    with pytest.warns(fi.FactorinfWarning, match="1 dates, first 2002-09.*'smb'"):
        found = betas(PANEL.assign(smb=PANEL["smb"].mask(gone)))
    assert_allclose(found, betas(PANEL.assign(ret=PANEL["ret"].mask(gone))), rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "ret ~ size"}, "'size' differs across entities"),
        ({"formula": "ret ~ mkt + I(2 * mkt)"}, "No beta can be estimated"),
        ({"formula": "ret ~ mkt - 1"}, "always have an intercept"),
        ({"formula": "ret ~ standardize(mkt)"}, "must not see"),
        ({"formula": "ret / 0 ~ mkt"}, "Infinite"),
        ({"min_obs": 2}, "between the 3 coefficients"),
        ({"min_obs": 13}, "window=12"),
        ({"window": 60, "min_obs": None}, "No stock has min_obs=60"),
        ({"panel": pd.concat([PANEL, PANEL[:1]])}, "duplicates"),
    ],
)
def test_faults_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        betas(**options)


@pytest.mark.parametrize("panel", [PANEL, PANEL.drop(columns="month")])
def test_a_long_table_is_not_taken_for_one_series(panel):
    with pytest.raises(ValueError, match="entity= and time="):
        fi.rolling_betas("ret ~ mkt", panel, 12)
