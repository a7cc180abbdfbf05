"""Periods that lack a category, adjusted R2, and rolling windows by the calendar."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from support import CASES, assert_close

import factorinf as fi

KEYS = {"entity": "id", "time": "date"}
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"date": np.repeat(range(1, 13), 18), "id": np.tile(range(18), 12)})
TABLE = TABLE.assign(g=list("abc") * 72, x=RNG.normal(size=216), ret=RNG.normal(0, 0.1, 216))
TABLE = TABLE.assign(w=RNG.uniform(1, 3, 216))


def by_period(formula, table):
    return [smf.wls(formula, own, weights=own.w).fit() for _, own in table.groupby("date")]


@pytest.mark.parametrize("formula", ["ret ~ x + C(g)", "ret ~ x - 1", "ret ~ x + C(g) - 1"])
def test_adjusted_r2_is_the_average_of_statsmodels(formula):
    fit = fi.fama_macbeth(formula, TABLE, weights="w", **KEYS).fit()
    assert fit.rsquared_adj == pytest.approx(
        np.mean([own.rsquared_adj for own in by_period(formula, TABLE)])
    )


@pytest.mark.parametrize("formula", ["ret ~ x + C(g)", "ret ~ x * C(g)", "ret ~ x + C(g) - 1"])
def test_each_term_is_averaged_over_the_periods_that_have_it(formula):
    table = TABLE[(TABLE.g != "c") | (TABLE.date > 4)]
    fit = fi.fama_macbeth(formula, table, weights="w", absent="drop_term", **KEYS).fit()
    peers = by_period(formula, table)
    path = pd.DataFrame([own.params for own in peers])[fit.params.index]
    expected = stats.ttest_1samp(path, 0, nan_policy="omit")
    fit = pickle.loads(pickle.dumps(fit))
    assert_close(
        fit.tidy()[["estimate", "statistic", "pvalue"]], np.column_stack([path.mean(), *expected])
    )
    assert fit.rsquared_adj == pytest.approx(np.mean([own.rsquared_adj for own in peers]))
    rare = path.count().argmin()
    for test in (fit.t_test, fit.wald_test):
        assert test(np.eye(path.shape[1])[[rare]]).pvalue == pytest.approx(expected.pvalue[rare])
    assert "(8)" in str(fit.summary())


def test_an_absent_base_category_costs_only_the_terms_that_refer_to_it():
    table = pd.read_csv(CASES / "late_industry.csv")
    with pytest.warns(fi.FactorinfWarning, match='Dropped 4 of 6.*absent="drop_term"'):
        fi.fama_macbeth("ret ~ x + C(ind)", table, **KEYS)
    fit = fi.fama_macbeth("ret ~ x + C(ind)", table, absent="drop_term", **KEYS).fit()
    assert (fit.nperiods, round(fit.params["x"], 4)) == (6, 0.0085)
    assert fit.period_params.count().tolist() == [2, 2, 2, 6]


def test_other_collinear_periods_are_still_dropped():
    table = TABLE.assign(y=TABLE.w.mask(TABLE.date == 3, 2 * TABLE.x))
    with pytest.warns(fi.FactorinfWarning, match="Dropped 1 of 12"):
        fi.fama_macbeth("ret ~ x + y + C(g)", table, absent="drop_term", **KEYS)
    with pytest.raises(ValueError, match="fewer than 2 periods"):
        fi.fama_macbeth(
            "ret ~ C(g)", TABLE[(TABLE.g != "c") | (TABLE.date == 1)], absent="drop_term", **KEYS
        )


DAYS = pd.bdate_range("2019-01-02", "2020-06-30")
MARKET = pd.Series(RNG.normal(0, 0.01, len(DAYS)), DAYS)
WIDE = pd.DataFrame(np.outer(MARKET, [0.5, 1, 1.5]) + RNG.normal(0, 0.01, (len(DAYS), 3)), DAYS)
WIDE = WIDE.set_axis(list("abc"), axis=1).assign(b=lambda own: own.b.drop(DAYS[200:230]))
DAILY = WIDE.stack().dropna().rename("ret").rename_axis(["date", "id"]).reset_index()
DAILY["mkt"] = MARKET[DAILY.date].to_numpy()


def slope(stock, end, months, least):
    own = WIDE[stock][(end - pd.DateOffset(months=months) <= DAYS) & (end > DAYS)].dropna()
    return np.polyfit(MARKET[own.index], own, 1)[0] if len(own) >= least else np.nan


def test_a_calendar_window_on_daily_data():
    betas = fi.rolling_betas("ret ~ mkt", DAILY, "3M", 40, **KEYS)["beta_mkt"][::13]
    np.testing.assert_allclose(betas, [slope(stock, day, 3, 40) for stock, day in betas.index])


def test_one_row_a_month():
    shuffled = DAILY.sample(frac=1, random_state=0)
    betas = fi.rolling_betas("ret ~ mkt", shuffled, "12M", 200, freq="M", **KEYS)["beta_mkt"]
    assert len(betas) == DAILY.groupby(["id", DAILY.date.dt.to_period("M")]).ngroups
    np.testing.assert_allclose(
        betas, [slope(stock, month.start_time, 12, 200) for stock, month in betas.index]
    )
    for other in (
        fi.rolling_betas("ret ~ mkt", shuffled.set_index(["date", "id"]), "1Y", 200, freq="M"),
        fi.rolling_betas("R ~ mkt", {"R": WIDE, "mkt": MARKET}, "4Q", 200, freq="M"),
    ):
        np.testing.assert_allclose(other["beta_mkt"][betas.index], betas)
    table = fi.rolling_betas("ret ~ mkt", pl.from_pandas(DAILY), "12M", 200, freq="M", **KEYS)
    np.testing.assert_allclose(table["beta_mkt"].to_numpy(), betas)
    assert str(table["date"][0]) == "2019-01-01"


def test_by_default_a_beta_needs_the_whole_window(french):
    betas = fi.rolling_betas("ret ~ mkt", DAILY, "12M", freq="M", **KEYS)["beta_mkt"].dropna()
    assert betas.groupby("id").size().to_dict() == {"a": 6, "c": 6}
    by_count, by_length = (
        fi.rolling_betas("size_value ~ mkt", french[:90], own) for own in (60, "5Y")
    )
    pd.testing.assert_frame_equal(by_count, by_length)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"window": "12 months"}, "such as"),
        ({"window": "1M", "min_obs": 99}, "must lie between"),
        ({"window": 60, "freq": "m"}, "not known"),
    ],
)
def test_bad_windows(options, words):
    with pytest.raises(ValueError, match=words):
        fi.rolling_betas("ret ~ mkt", DAILY, **options, **KEYS)
    with pytest.raises(ValueError, match="numbered, not dated"):
        fi.rolling_betas("ret ~ np.sin(date)", TABLE, "3M", **KEYS)
