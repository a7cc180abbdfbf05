"""One data set gives one answer however its dates are held, and other periods are never matched."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.tseries.offsets import YearEnd
from support import CASES, assert_close, frames, seeds

import factorinf as fi

R, F = frames(1, nobs=60, nassets=5)
FORMULA = "R ~ f1 + lag(f2)"
EXPECTED = fi.TwoPass(R[1:], F.assign(f2=F.f2.shift())[1:]).fit().params
ZONES = [None, "UTC", "Europe/Berlin", "Europe/London", "America/New_York", "Australia/Sydney"]
TYPES = {
    "timestamps": lambda own: own,
    "seconds": lambda own: own.as_unit("s"),
    "arrow": lambda own: pd.Index(pd.arrays.ArrowExtensionArray(pa.array(own))),
    "arrow days": lambda own: pd.Index(list(own.date), dtype="date32[pyarrow]"),
    "datetimes": lambda own: pd.Index(own.to_pydatetime(), dtype=object),
    "dates": lambda own: pd.Index(own.date),
    "categories": pd.CategoricalIndex,
    "text": lambda own: own.astype(str),
    "arrow text": lambda own: own.strftime("%Y-%m-%d").astype(pd.ArrowDtype(pa.string())),
    "bytes": lambda own: pd.Index([text.encode() for text in own.strftime("%Y-%m-%d")]),
    "numbers": lambda own: own.strftime("%Y%m%d").astype("int64").astype("int64[pyarrow]"),
    "periods": lambda own: own.tz_localize(None).to_period("M"),
    "in UTC": lambda own: own.tz_convert("UTC") if own.tz else own,
    "zone lost": lambda own: own.tz_convert(None) if own.tz else own,
}


@st.composite
def written(draw, table):
    """A table in some container, type, zone and order."""
    stamps = table.index.to_timestamp(how=draw(st.sampled_from("se"))).normalize()
    stamps = stamps.tz_localize(draw(st.sampled_from(ZONES)))
    order = np.random.default_rng(draw(seeds)).permutation(len(table))
    order = draw(st.sampled_from([np.sort(order), np.sort(order)[::-1], order]))
    container = draw(st.sampled_from(["index", "column", "polars", "arrow"]))
    kinds = list(TYPES) if container in ("index", "column") else ["timestamps", "in UTC", "dates"]
    labels = TYPES[draw(st.sampled_from(kinds))](stamps).rename("date")
    table = table.set_axis(labels).iloc[order]
    table = table.astype(draw(st.sampled_from([float, "Float64", "double[pyarrow]"])))
    if container == "index":
        return table
    plain = table.reset_index()
    return {"polars": pl.from_pandas, "arrow": pa.table}.get(container, pd.DataFrame)(plain)


@settings(max_examples=80)
@given(written(R), written(F))
def test_every_container_type_zone_and_order_gives_one_answer(returns, factors):
    fit = fi.twopass(FORMULA, {"R": returns, "F": factors}).fit()
    assert_close(fit.params, EXPECTED)
    assert "1990-02 to 1994-12, monthly" in str(fit.summary())


@given(st.sampled_from(list(TYPES)), st.sampled_from(ZONES))
def test_so_does_a_long_table(kind, zone):
    long = R.stack().rename("ret").rename_axis(["date", "id"]).reset_index()[::-1]
    expected = fi.fama_macbeth("ret ~ lag(ret)", long, entity="id", time="date").fit().params
    long["date"] = TYPES[kind](pd.PeriodIndex(long["date"]).to_timestamp().tz_localize(zone))
    fit = fi.fama_macbeth("ret ~ lag(ret)", long, entity="id", time="date").fit()
    assert_close(fit.params, expected)


def test_the_market_premium_survives_a_berlin_zone(french):
    data = french.loc["1963":"2006"]
    returns, factors = data["size_value"], data[["mkt", "smb", "hml"]].droplevel(1, axis=1)
    berlin = data.index.to_timestamp().tz_localize("Europe/Berlin")
    for pair in (
        (pl.from_pandas(returns.set_axis(berlin).reset_index()), factors),
        (returns.set_axis(berlin), factors.set_axis(berlin.tz_convert("UTC"))),
    ):
        assert fi.TwoPass(*pair).fit().params["mkt"] == pytest.approx(-0.0086, abs=5e-5)


@pytest.mark.parametrize("name", ["returns", "utc_month_starts", "monthly_with_empty_rows"])
def test_files_and_their_frames_give_the_clean_result(name):
    path, factor = CASES / f"{name}.csv", fi.read_table(CASES / "factor.csv")
    for returns in (
        fi.read_table(path),
        pd.read_csv(path),
        pd.read_csv(path, index_col=0, parse_dates=True),
    ):
        fit = fi.TwoPass(returns, factor).fit()
        assert (fit.nobs, *fit.params.round(4)) == (24, 0.0014, 0.0085)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Asia/Kolkata", "Asia/Shanghai"])
def test_midnights_without_summer_time_are_never_guessed(zone, tmp_path):
    own = R.index.to_timestamp().tz_localize(zone)
    stored = R.set_axis(own.tz_convert("UTC"))
    with pytest.raises(ValueError, match="midnights of a time zone further east.*tz_convert"):
        fi.TwoPass(stored, F)
    with pytest.warns(fi.FactorinfWarning, match="taken as written"):
        fi.TwoPass(stored, F.set_axis(stored.index))
    # The other input has the same instants, and says whose midnights they are.
    assert_close(fi.twopass(FORMULA, {"R": stored, "F": F.set_axis(own)}).fit().params, EXPECTED)
    stored.to_csv(tmp_path / "r.csv")
    with pytest.raises(ValueError, match="tz="):
        fi.read_table(tmp_path / "r.csv")
    assert fi.read_table(tmp_path / "r.csv", tz=zone).index.equals(R.index)


@pytest.mark.parametrize("zone", [None, "America/New_York", "UTC", "Asia/Tokyo"])
@pytest.mark.parametrize("time", ["16:00:00", "23:59:59"])
def test_closing_times_stay_on_their_day(zone, time):
    closes = R.index.to_timestamp(how="e").normalize() + pd.Timedelta(time)
    closes = closes.tz_localize("America/New_York").tz_convert(zone) if zone else closes
    assert_close(fi.twopass(FORMULA, {"R": R.set_axis(closes), "F": F}).fit().params, EXPECTED)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Asia/Shanghai"])
def test_a_shift_that_no_label_shows_is_found_in_the_data(zone):
    lost = R.index.to_timestamp().tz_localize(zone).tz_convert(None)
    with pytest.raises(ValueError, match="next period's 'mkt'.*time zone"):
        fi.TwoPass(R.set_axis(lost), R.mean(axis=1).rename("mkt"))


def test_other_labels_with_an_order():
    days = R.index.to_timestamp(how="e").normalize()
    for labels in (days - days[0], days.strftime("%m/%d/%Y 4:00 PM")):
        data = {"R": R.set_axis(labels)[::-1], "F": F.set_axis(labels)[::-1]}
        assert_close(fi.twopass(FORMULA, data).fit().params, EXPECTED)


def ends(freq, start="1950-01-15"):
    return pd.period_range(start, periods=60, freq=freq).to_timestamp(how="e").normalize()


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (ends("Q-JAN"), ends("Q"), "quarters to January, April"),
        (ends("Q-FEB"), ends("Q").to_period("Q").to_timestamp(), "quarters to February"),
        (ends("Q-JAN"), ends("Q").to_period("Q"), "quarters to January"),
        (ends(YearEnd(month=6)), ends("Y"), "years to June"),
        (ends(YearEnd(month=3)), pd.Index(range(1950, 2010)), "years to March"),
        (ends("W-WED"), ends("W-FRI"), "weeks to Wednesday"),
        (ends("W-TUE").to_period("W-TUE"), ends("W-FRI").to_period("W-FRI"), "weeks to Tuesday"),
        (pd.date_range("1950-01-06", periods=60, freq="14D"), ends("W-FRI"), "every 2 periods"),
    ],
)
def test_other_holding_periods_are_refused(first, second, words):
    for call in (fi.TwoPass, fi.align):
        with pytest.raises(ValueError, match=f"{words}.*different holding periods"):
            call(R.set_axis(first), F.set_axis(second))
    # Nor can they be matched once align has replaced their labels.
    if "every" not in words:
        with pytest.raises(ValueError, match="cannot be matched"):
            fi.TwoPass(fi.align(R.set_axis(first)), F.set_axis(second))


@pytest.mark.parametrize("freq", ["Q-JAN", YearEnd(month=6), "W-WED"])
def test_the_same_fiscal_periods_match_in_any_form(freq):
    returns = R.set_axis(ends(freq))
    for labels in (ends(freq), ends(freq).to_period(freq)):
        data = {"R": returns[1:], "F": F.set_axis(labels)}
        assert_close(fi.twopass(FORMULA, data).fit().params, EXPECTED)


def test_a_file_of_wednesdays_says_so(tmp_path):
    R.set_axis(ends("W-WED")).to_csv(tmp_path / "r.csv")
    with pytest.raises(ValueError, match="weeks to Wednesday"):
        fi.TwoPass(fi.read_table(tmp_path / "r.csv"), F.set_axis(ends("W-FRI")))


def test_labels_with_two_usual_meanings_are_matched_with_a_word():
    with pytest.warns(fi.FactorinfWarning, match="Monday is its first day"):
        fi.TwoPass(R.set_axis(ends("W-MON")), F.set_axis(ends("W-FRI")))
    with pytest.warns(fi.FactorinfWarning) as said:
        fi.TwoPass(R[::3], F, missing="drop")
    assert "returns of quarters or years" in str(said[0].message)
    expiries = pd.date_range("1990", periods=60, freq="WOM-3FRI")
    with pytest.warns(fi.FactorinfWarning, match="whole calendar months"):
        fi.TwoPass(R.set_axis(expiries), F)


class OtherDate:
    def __init__(self, period):
        self.year, self.month = period.year, period.month


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index(map(OtherDate, R.index)),
        pd.Index([datetime.date(1989, 12, 31), *R.index[1:].astype(str)]),
        pd.Index([(own.year, own.month) for own in R.index], tupleize_cols=False),
        pd.interval_range(pd.Timestamp("1990"), periods=60, freq="MS"),
    ],
)
def test_dates_of_an_unknown_type_are_not_plain_labels(labels):
    table = R.join(F).set_axis(labels.rename("date"))
    for data in (table, table.reset_index()):
        with pytest.raises(ValueError, match="type that is not understood"):
            fi.twopass("p1 + p2 + p3 + p4 ~ lag(f1)", data)


def test_periods_absent_from_every_input_are_reported():
    kept = (R.index < "1991-01") | (R.index > "1992-08")
    with pytest.warns(fi.FactorinfWarning, match="20 rows inside the sample.*as consecutive"):
        fi.TwoPass(R[kept], F[kept])
    assert fi.TwoPass(R[::3], F[::3]).nobs == 20


def test_stata_months_in_a_panel():
    table = pd.read_csv(CASES / "stata_month_text.csv")
    assert fi.fama_macbeth("ret ~ x", table, entity="id", time="date").nperiods == 24
