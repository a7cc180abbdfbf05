"""Dates, missing values and suspicious data: the faults reported against other packages."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import assert_close, frames

import factorinf as fi
from factorinf.data.samples import sample as samples
from factorinf.data.samples import short_cut

R, F = frames(0, nobs=120, nassets=6)
FORMULA = "returns ~ f1 + lag(f2)"


def figures(fit):
    return [*fit.params, *fit.bse, fit.nobs]


def fitted(returns=R, factors=F, formula=FORMULA, **options):
    return fi.twopass(formula, {"returns": returns, **factors}, **options).fit(maxlags=4)


def by_hand(returns, factors):
    return figures(fi.TwoPass(np.asarray(returns), np.asarray(factors)).fit(maxlags=4))


EXPECTED = by_hand(R[1:], F.assign(f2=F.f2.shift())[1:])
INDEXES = {
    "periods": R.index,
    "month start": R.index.to_timestamp(),
    "month end": R.index.to_timestamp(how="end"),
    "last weekday": R.index.to_timestamp() + pd.offsets.BMonthEnd(),
    "time zone": R.index.to_timestamp().tz_localize("Asia/Tokyo"),
    "date objects": pd.Index(R.index.to_timestamp().date),
    "text": R.index.astype(str),
    "yyyymm": pd.Index(R.index.year * 100 + R.index.month),
    "yyyymmdd": pd.Index(R.index.year * 10000 + R.index.month * 100 + 28),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_any_kind_and_order_of_dates_gives_one_result(kind):
    shuffled = R.set_axis(INDEXES[kind]).sample(frac=1, random_state=0)
    fit = fitted(shuffled, F.set_axis(INDEXES["month end"])[::-1])
    assert_close(figures(fit), EXPECTED)
    assert fit.influence.index.equals(INDEXES[kind][1:])
    direct = fi.TwoPass(shuffled, F[::-1]).fit(maxlags=4)
    assert_close(figures(direct), by_hand(R, F))


def test_a_longer_factor_history_is_cut_after_lags_are_taken():
    fit = fitted(R["1992":"1997"])
    assert_close(figures(fit), by_hand(R["1992":"1997"], F.assign(f2=F.f2.shift())["1992":"1997"]))
    assert fitted(R, F[:-1], "returns ~ lag(f2)").nobs == len(R) - 1


def test_lags_follow_the_calendar_across_a_gap():
    without = R.index != "1995-06"
    with pytest.warns(fi.FactorinfWarning, match="'lag.f2.' .1 row"):
        fit = fitted(R[without], F[without])
    kept = without & (R.index != "1995-07") & (R.index != "1990-01")
    assert_close(figures(fit), by_hand(R[kept], F.assign(f2=F.f2.shift())[kept]))


def test_daily_lags_step_over_weekends():
    days = pd.bdate_range("2001-01-01", periods=len(R))
    assert_close(figures(fitted(R.set_axis(days), F.set_axis(days))), EXPECTED)


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (R.set_axis(pd.bdate_range("1990", periods=120)), "'returns' is daily but 'f1' is monthly"),
        (
            R.set_axis(pd.period_range("1990", periods=120, freq="Q")),
            "quarterly but 'f1' is monthly",
        ),
        (R.reset_index(drop=True), "numbered, not dated but 'f1' is monthly"),
        (pd.concat([R, R[5:6]]), "duplicate dates: 1990-06"),
        (R.set_axis(R.index + 200), "no common dates .'returns': 2006-09 to 2016-08.*1990-01"),
        (R.to_numpy()[1:], "'returns' has 119 rows but the dated data have 120"),
        (R.set_axis(R.index.where(R.index != "1990-04")), "rows without a date"),
    ],
)
def test_dates_that_cannot_be_matched_are_refused(returns, message):
    with pytest.raises(ValueError, match=message):
        fitted(returns)


def with_gap(frame, column, rows, value=np.nan):
    changed = frame.copy()
    changed.loc[rows, column] = value
    return changed


def test_rows_are_dropped_once_for_everything_and_named():
    returns, factors = with_gap(R, "p2", "1993-01"), with_gap(F, "f1", "1995-05")
    with pytest.warns(fi.FactorinfWarning, match="2 rows inside.*1993-01.*'p2'.*'f1'") as record:
        fit = fitted(returns, factors, "returns ~ f1 + f2")
    assert record[0].filename == __file__
    kept = ~R.index.isin(pd.PeriodIndex(["1993-01", "1995-05"], freq="M"))
    assert_close(figures(fit), by_hand(R[kept], F[kept]))
    assert "Rows dropped: 2 (missing values)" in " ".join(str(fit.summary()).split())


def test_a_late_asset_warns_when_it_costs_many_rows():
    with pytest.warns(fi.FactorinfWarning, match="Dropped 35 of 119 rows at the ends.*'p3'"):
        assert fitted(with_gap(R, "p3", slice(None, "1992"))).nobs == 84
    fit = fitted(with_gap(R, "p3", slice(None, "1990-03")))
    assert "Rows dropped" in str(fit.summary())


@pytest.mark.parametrize("right", ["I(f2 > 0)", "C(lag(f2 > 0))", "np.where(f2 > 0, f1, 0)"])
def test_a_missing_value_is_not_false(right):
    with pytest.warns(fi.FactorinfWarning, match="Dropped 1 row inside"):
        fitted(R, with_gap(F, "f2", "1995-05"), f"returns ~ {right}")
    assert fitted(R, F["1992":], f"returns ~ {right}").nobs <= 96


def test_a_missing_value_is_not_false_on_the_left():
    with pytest.warns(fi.FactorinfWarning, match="Dropped 1 row inside"):
        fitted(with_gap(R, "p2", "1995-05"), F, "I(returns > 0) ~ f1")


@pytest.mark.parametrize("convert", [np.asarray, pd.DataFrame, np.ma.masked_invalid])
def test_constructors_raise_on_missing_values_unless_told_to_drop(convert):
    returns = convert(with_gap(R, "p2", "1993-01").to_numpy())
    with pytest.raises(ValueError, match='Missing values.*first at 36.*missing="drop"'):
        fi.TwoPass(returns, F.to_numpy())
    with pytest.warns(fi.FactorinfWarning, match="inside"):
        assert fi.TwoPass(returns, F.to_numpy(), missing="drop").nobs == 119


def test_infinite_and_empty_columns_are_refused():
    with pytest.raises(ValueError, match="Infinite values .inf. in 'p4', first at 1991-02"):
        fitted(with_gap(R, "p4", "1991-02", np.inf))
    with pytest.raises(ValueError, match="Infinite values .inf. in 'x1'"):
        fi.TwoPass(R.to_numpy(), with_gap(F, "f1", "1991-02", -np.inf).to_numpy())
    with pytest.raises(ValueError, match="No row is complete.*'p4'"):
        fitted(with_gap(R, "p4", slice(None)))


@pytest.mark.parametrize(("scale", "code"), [(100, -99.99), (100, -999), (1, -99.99), (1, -0.9999)])
def test_leftover_missing_codes_warn(scale, code):
    returns = with_gap(scale * R, "p5", "1992-02", code)
    with warnings.catch_warnings(record=True) as record:
        warnings.simplefilter("always")
        fitted(returns, scale * F.assign(rf=0.003), "returns - rf ~ f1")
        fi.TwoPass(returns.to_numpy(), scale * F.to_numpy())
    found = [str(item.message)[:4] for item in record if "missing-value code" in str(item.message)]
    assert found == ["'p5'", "'y5'"]


def test_an_ordinary_percent_return_is_no_code():
    assert fitted(with_gap(100 * R, "p5", "1992-02", -9.99), 100 * F).nobs == 119


def test_mixed_units_warn_and_nothing_is_rescaled(french, quarterly):
    plain = fi.twopass("returns ~ mkt + smb", french).fit()
    with pytest.warns(
        fi.FactorinfWarning, match="returns look like percent but 'mkt' like decimals"
    ):
        mixed = fi.twopass("100 * returns ~ mkt + smb", french).fit()
    assert_close(mixed.betas, 100 * plain.betas)
    with pytest.warns(fi.FactorinfWarning, match="returns look like decimals but .* like percent"):
        fi.twopass("returns ~ I(100 * mkt)", french)
    with pytest.warns(fi.FactorinfWarning, match="'rf' .* is far larger than the returns"):
        fi.twopass("returns - 100 * rf ~ smb", french)
    # Neither a non-traded factor nor a scaled one is on the returns' scale.
    fi.twopass("100 * returns ~ cg", quarterly)
    fi.twopass("returns ~ mkt:lag(rf)", french)


def test_inputs_are_not_changed_and_later_changes_do_not_reach_the_fit():
    returns, factors = R.to_numpy().copy(), F.to_numpy().copy()
    fit = fi.TwoPass(returns, factors, weight="gls").fit()
    fit.summary()
    assert np.array_equal(returns, R) and np.array_equal(factors, F)
    frame = R.copy()
    fits = [fi.TwoPass(returns, factors).fit(), fi.TwoPass(frame, F).fit()]
    returns *= 2
    frame.iloc[:, :] = 0.0
    fits[0].params *= 100
    for fit in fits:
        assert_close(fit.tvalues, fi.TwoPass(R, F).fit().tvalues)


def test_a_change_to_returns_too_large_to_copy_is_noticed(monkeypatch):
    for module in (samples, short_cut):
        monkeypatch.setattr(module, "COPY_LIMIT", 10)
    returns = R.to_numpy().copy()
    fit = fi.TwoPass(returns, F.to_numpy()).fit()
    returns[:, 3] += 0.01
    with pytest.raises(ValueError, match="changed after the model was built"):
        fit.r2_test()


def test_align_cuts_to_common_dates_and_keeps_blocks():
    data = fi.align(F.to_timestamp()["1992":], returns=R[:"1997"][::-1], extra=F.f1)
    assert data.index.equals(R["1992":"1997"].index)
    assert_close(data["returns"], R["1992":"1997"])
    assert isinstance(data["extra"], pd.Series)
    assert list(fi.align(F, R).columns) == [*F, *R]
    with pytest.raises(ValueError, match="Duplicate columns: 'f1'"):
        fi.align(F, F.f1)
    with pytest.warns(fi.FactorinfWarning, match="Dropped 1 dates inside.*'returns'"):
        fi.align(F, returns=R[R.index != "1995-05"])


def test_align_compounds_only_on_request_and_drops_incomplete_periods():
    macro = pd.Series(1.0 + np.arange(40), pd.period_range("1990", periods=40, freq="Q"), name="m")
    with pytest.raises(ValueError, match="quarterly but 'returns' is monthly"):
        fi.align(macro, returns=R)
    data = fi.align(macro, returns=with_gap(R, "p1", "1991-02")[1:-1], freq="Q")
    assert (str(data.index[0]), str(data.index[-1])) == ("1990Q2", "1999Q3")
    assert_close(data["returns"].iloc[0], (1 + R["1990-04":"1990-06"]).prod() - 1)
    assert data["m"].iloc[0] == 2 and data["returns"].isna().sum().sum() == 1
    with pytest.raises(ValueError, match="does not hold returns in decimals"):
        fi.align(100 * R, freq="Q")
    with pytest.raises(ValueError, match="quarterly and cannot be compounded"):
        fi.align(macro, freq="M")


@pytest.mark.parametrize(
    ("start", "end", "months"),
    [("2001-01-02", "2001-03-30", [1, 2, 3]), ("2001-01-04", "2001-03-29", [2])],
)
def test_days_compound_to_whole_months(start, end, months):
    daily = pd.Series(0.001, pd.bdate_range(start, end), name="r")
    monthly = fi.align(daily, freq="M")["r"]
    assert list(monthly.index.month) == months
    assert monthly["2001-02"] == pytest.approx(1.001**20 - 1)


def test_built_in_data(french, quarterly):
    from linearmodels.datasets import french as source

    raw = source.load()
    assert_close(french["returns"]["Utils"], raw["Utils"] - raw["RF"], 1e-12)
    assert_close(fi.datasets.load_french(excess=False)["size_value"], raw.filter(regex=r"S\dV"))
    sizes = [
        french[name].shape[1] for name in ("returns", "industries", "size_value", "size_momentum")
    ]
    assert sizes == [30, 12, 9, 9]
    assert len(french.loc["1963":"2006"]) == 528
    months = french.loc["2000-04":"2000-06"]
    market = (1 + months["mkt"] + months["rf"]).prod() - (1 + months["rf"]).prod()
    assert quarterly["mkt"]["2000Q2"] == pytest.approx(market)
    assert quarterly["cg"]["1959Q2"] == pytest.approx(np.log(1733.7 / 177.830 / (1707.4 / 177.146)))
    assert not quarterly.isna().any().any()
    changed = fi.datasets.load_french()
    changed.iloc[0, 0] = 9.0
    assert fi.datasets.load_french().iloc[0, 0] == french.iloc[0, 0]


def test_undated_frames_must_be_equally_long():
    with pytest.raises(ValueError, match="'endog' has 100 rows but 'exog' has 120 rows"):
        fi.TwoPass(R[20:].reset_index(drop=True), F.reset_index(drop=True))


def test_bounds_must_be_unambiguous():
    assert fitted(subset=slice("1991m7", "Dec 1995")).nobs == 54
    with pytest.raises(ValueError, match="'01/07/1991' is not a date"):
        fitted(subset=slice("01/07/1991", None))


def test_a_riskless_rate_on_another_scale_warns(french):
    with pytest.warns(fi.FactorinfWarning, match="'rf' .* is far smaller than the returns"):
        fi.twopass("100 * returns - rf ~ I(100 * mkt)", french)
    recent = french.loc["2003":]
    with pytest.raises(ValueError, match="divide percent by 100"):
        fi.sdf("returns ~ mkt", recent, payoff="excess", rf=100 * recent["rf"])
    with pytest.warns(fi.FactorinfWarning, match="look like percent"):
        fi.sdf("returns ~ mkt", 100 * french.loc["2009":], payoff="excess", rf="rf")
    fi.twopass("returns - mkt ~ smb", french)


def test_compounding_a_yield_warns(french):
    with pytest.warns(fi.FactorinfWarning, match="'tbl' moves too slowly for a return"):
        fi.align(french[["mkt", "rf"]], tbl=12 * french["rf"], freq="Q")
