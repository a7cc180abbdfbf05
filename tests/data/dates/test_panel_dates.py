"""A panel's time in every spelling, fiscal periods, and lags and windows that may be misread."""

import numpy as np
import pandas as pd
import pytest
from support import assert_close, frames

import factorinf as fi

KEYS = {"entity": "id", "time": "t"}


def panel(periods, nstocks=6):
    rng = np.random.default_rng(0)
    table = pd.MultiIndex.from_product([range(nstocks), periods], names=["id", "t"]).to_frame(False)
    table["f"] = np.tile(rng.normal(0, 0.05, len(periods)), nstocks)
    table["x"] = rng.normal(size=len(table))
    table["r"] = table.f + rng.normal(0, 0.05, len(table))
    return table


def figures(table, time="t"):
    with pytest.warns(fi.FactorinfWarning, match="Dropped 1 of 18 periods"):  # after the gap
        slopes = fi.fama_macbeth("r ~ lag(x)", table, entity="id", time=time).fit().params
    betas = fi.rolling_betas("r ~ f", table, 6, 5, entity="id", time=time)
    return np.concatenate([slopes, betas.fillna(0).to_numpy().ravel()])


TABLES = {freq: panel(pd.period_range("2000-01", periods=20, freq=freq).delete(8)) for freq in "QM"}
EXPECTED = {freq: figures(table) for freq, table in TABLES.items()}


@pytest.mark.parametrize(
    ("freq", "spell"),
    [
        ("Q", lambda p: 10 * p.year + p.quarter),
        ("Q", lambda p: 10.0 * p.year + p.quarter),
        ("Q", lambda p: f"{p.year}{p.quarter}"),
        ("Q", lambda p: f"{p.year}{p.quarter}.0000"),
        ("Q", lambda p: 100 * p.year + p.quarter),
        ("Q", lambda p: f"Q{p.quarter} {p.year}"),
        ("M", lambda p: p.year + p.month / 100),
        ("M", lambda p: str(round(p.year + p.month / 100, 2))),
        ("M", lambda p: p.strftime("%d.%m.%Y")),
        ("M", lambda p: int(p.strftime("%Y%m%d"))),
    ],
)
def test_a_spelling_gives_the_figures_of_periods(freq, spell):
    table = TABLES[freq]
    assert_close(figures(table.assign(t=[spell(period) for period in table.t])), EXPECTED[freq])


def test_the_time_may_be_in_several_columns():
    table = TABLES["Q"].assign(year=lambda t: t.t.dt.year, quarter=lambda t: t.t.dt.quarter)
    assert_close(figures(table, ["year", "quarter"]), EXPECTED["Q"])
    with pytest.raises(ValueError, match="2000Q5, which is no date"):
        fi.twopass("r ~ f", table.replace({4: 5}), entity="id", time=["year", "quarter"])
    with pytest.raises(ValueError, match="several columns only as"):
        fi.twopass("r ~ f", table, entity="id", time=["quarter", "year"])


def test_numbers_that_are_dates_select_a_subset():
    table = TABLES["Q"].assign(t=lambda t: 10 * t.t.dt.year + t.t.dt.quarter)
    assert fi.fama_macbeth("r ~ x", table, slice(20002, 20013), **KEYS).exog.shape[0] == 36
    with pytest.warns(fi.FactorinfWarning, match='write "2001Q4"'):
        fi.fama_macbeth("r ~ x", table, slice(None, 200104), **KEYS)
    table = TABLES["M"].assign(t=lambda t: t.t.dt.year + t.t.dt.month / 100)
    assert fi.fama_macbeth("r ~ x", table, slice(2000.1, 2001.01), **KEYS).exog.shape[0] == 24


def test_labels_with_two_readings_are_told():
    quarters = TABLES["Q"].assign(t=lambda t: [f"{p.year}:{p.quarter}" for p in t.t])
    with pytest.warns(fi.FactorinfWarning, match="may be quarters"):
        fi.fama_macbeth("r ~ x", quarters, **KEYS)
    for origin, first_day in (("1899-12-30", "2000-01-03"), ("1960-01-01", "1970-01-05")):
        days = panel((pd.bdate_range(first_day, periods=20) - pd.Timestamp(origin)).days)
        fi.fama_macbeth("r ~ x", days, **KEYS)  # without a lag, the numbers do no harm
        with pytest.warns(fi.FactorinfWarning) as caught:  # also of the Mondays that are lost
            fi.fama_macbeth("r ~ lag(x)", days, **KEYS)
        assert "plain numbers, so lags and windows count 3 periods" in str(caught[0].message)
        with pytest.warns(fi.FactorinfWarning, match="serial days"):
            fi.rolling_betas("r ~ f", days, 6, 3, **KEYS)


def test_a_window_of_rows_beside_a_longer_freq_is_told():
    days = panel(pd.bdate_range("2000-01-03", periods=300), nstocks=2)
    with pytest.warns(fi.FactorinfWarning, match='rests on 12 days.*window="12M"'):
        fi.rolling_betas("r ~ f", days, 12, freq="M", **KEYS)
    for window in (252, "12M"):
        assert fi.rolling_betas("r ~ f", days, window, freq="M", **KEYS).notna().any().all()


def test_lags_among_different_fiscal_years_are_explained():
    years = panel(range(2000, 2010), nstocks=12)
    ends = [f"{year}-{'06-30' if id_ % 2 else '12-31'}" for id_, year in zip(years.id, years.t)]
    table = years.assign(t=pd.to_datetime(ends))
    with pytest.raises(ValueError, match=r"fiscal years end in different months.*lag\(x, 4\)"):
        fi.fama_macbeth("r ~ lag(x)", table, **KEYS)
    expected = fi.fama_macbeth("r ~ lag(x)", years, **KEYS).exog
    assert_close(fi.fama_macbeth("r ~ lag(x, 4)", table, **KEYS).exog, expected)
    quarterly = panel(pd.date_range("2000", periods=8, freq=pd.offsets.QuarterEnd()), nstocks=3)
    mixed = pd.concat([table, quarterly.assign(id=quarterly.id + 12)], ignore_index=True)
    with pytest.warns(fi.FactorinfWarning, match="Only 21 of 144 rows are used"):
        fi.fama_macbeth("r ~ lag(x)", mixed, **KEYS)


@pytest.mark.parametrize("names", [["id", "t"], [None, None]])
def test_a_long_table_may_have_its_keys_as_its_index(names):
    table = panel(pd.period_range("2000-01", periods=24, freq="M"))
    expected = fi.twopass("r ~ f", table, **KEYS).fit().params
    indexed = table.set_index(["id", "t"]).rename_axis(names)
    assert_close(fi.twopass("r ~ f", indexed).fit().params, expected)
    assert_close(fi.twopass("r ~ f", indexed.swaplevel()).fit().params, expected)
    assert_close(fi.twopass("r ~ f", indexed, entity=0, time=1).fit().params, expected)
    also_in_columns = table.set_index(["id", "t"], drop=False)
    assert_close(fi.twopass("r ~ f", also_in_columns, time="t").fit().params, expected)
    assert list(indexed.index.names) == names


def test_messages_count_rows_and_columns():
    table = TABLES["M"].assign(**{f"z{i}": TABLES["M"].x.shift() ** i for i in range(1, 9)})
    with pytest.raises(ValueError, match=r"'z6' \(1 row\) and 2 more.* to drop 1 row\."):
        fi.fama_macbeth("r ~ cols('z*')", table, missing="raise", **KEYS)


def series(dates, name):
    return pd.Series(np.arange(len(dates)) / 100, dates, name=name)


@pytest.mark.parametrize(("months", "first"), [(12, 2), (12, 4), (12, 7), (12, 10), (3, 2), (3, 5)])
def test_a_fiscal_period_may_be_dated_by_its_first_day(months, first):
    starts = pd.date_range(f"2000-{first}", periods=8, freq=pd.offsets.MonthBegin(months))
    ends = starts + pd.offsets.MonthEnd(months)
    by_start = series(starts, "a")
    # January without a day stands for the start of a calendar period.
    for labels in (ends,) if 1 in ends.month else (ends, ends.strftime("%Y-%m")):
        joined = fi.align(by_start, series(labels, "b"))
        assert len(joined) == 8 and joined.a.equals(joined.b)
        assert joined.index.end_time.normalize().tolist() == ends.tolist()
    model = fi.FactorRegression(by_start, series(ends, "b"))
    assert_close(model.endog, model.exog)
    for freq in (None, "Y" if months == 12 else "Q"):
        with pytest.raises(ValueError, match="different holding periods"):
            fi.align(by_start, series(starts + pd.offsets.MonthEnd(2), "b"), freq=freq)
        # The same labels may be last months that were turned into days.
        with pytest.warns(fi.FactorinfWarning, match="wrong if those dates are its periods' first"):
            joined = fi.align(by_start, series(starts + pd.offsets.MonthEnd(), "b"), freq=freq)
        assert len(joined) == 8 and joined.a.equals(joined.b)


def test_the_first_of_december_is_matched_to_calendar_years_with_a_word():
    starts = pd.date_range("2000-12", periods=8, freq=pd.offsets.MonthBegin(12))
    with pytest.warns(fi.FactorinfWarning, match="matched as calendar periods"):
        assert len(fi.align(series(starts, "a"), series(starts + pd.offsets.MonthEnd(), "b"))) == 8


def test_fiscal_years_need_no_name_of_a_frequency(monkeypatch):
    to_period = pd.DatetimeIndex.to_period

    def as_in_pandas_2_0(self, freq=None):
        assert not (isinstance(freq, str) and freq.startswith("Y-"))
        return to_period(self, freq)

    monkeypatch.setattr(pd.DatetimeIndex, "to_period", as_in_pandas_2_0)
    ends = pd.date_range("2000", periods=8, freq=pd.offsets.YearEnd(month=6))
    assert fi.align(series(ends, "a")).index.freq == pd.offsets.YearEnd(month=6)


def test_an_index_of_year_and_month_is_not_taken_for_entity_and_time():
    returns, factors = frames(0)
    wide = returns.iloc[:, :4].set_axis(list("abcd"), axis=1).join(factors)
    split = wide.set_index([wide.index.year.rename("year"), wide.index.month.rename("month")])
    formula = "a + b + c + d ~ f1"
    with pytest.raises(ValueError, match=r"splits each date.*reset_index"):
        fi.twopass(formula, split)
    expected = fi.twopass(formula, wide).fit().params
    assert_close(fi.twopass(formula, split.reset_index()).fit().params, expected)
