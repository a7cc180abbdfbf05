"""Files that could be misread without a word, and files that were refused without need."""

import datetime
import unicodedata

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from support import CASES

import factorinf as fi
from factorinf.data.files.formats import data_file
from factorinf.data.files.other_tables import binary_columns

MONTHS = pd.period_range("2000-01", periods=14, freq="M", name="date")
YYYYMM = np.array(MONTHS.year * 100 + MONTHS.month)
RETURNS = np.arange(1, 15) / 100
LONG = {"entity": "name", "value": "ret"}


@pytest.fixture
def read(tmp_path):
    """Read a text whose lines are set apart by '|', or a frame that is saved as Parquet."""

    def read(content, **options):
        path = tmp_path / "table"
        if isinstance(content, str):
            path.write_bytes(content.replace("|", "\n").encode())
        else:
            content.to_parquet(path)
        return fi.read_table(path, **options)

    return read


@pytest.fixture(params=["cell by cell", "by pandas"])
def either_parser(request, monkeypatch):
    if request.param == "by pandas":
        monkeypatch.setattr(data_file, "_LARGE_BYTES", 0)


def warns(words):
    return pytest.warns(fi.FactorinfWarning, match=words)


def first(table, column):
    return str(table.index[0]), table[column].iloc[0]


def test_series_with_dates_of_their_own(read):
    for options in ({}, {"date": "Date"}):
        with pytest.raises(ValueError, match="'2020-03-31' in column 4.*of their own.*fi.align"):
            fi.read_table(CASES / "date_pairs.csv", **options)
    for text in (
        "Date,A,Date.1,B|20200131,1,20200131,3|20200229,2,20200331,4",
        "Date,A,Date,B|43861,1,43921,3|43890,2,43951,4",
        "Year,A,Year,B|2019,1,2020,3|2020,2,2021,4",
        "year,month,A,year,month,B|2020,1,1,2020,3,3|2020,2,2,2020,4,4",
        "Date,A,Date,B|2020-01,1,2020-03,3|2020-02,2,#VALUE!,4",
        "Date,A,Date,B|2020-01,1,2020-01,3|2020-02,2,31/03/2020,4",
        "A,Date,B,Date|1,2020-01,3,2020-03|2,2020-02,4,2020-04",
        ",A,,B|2020-01,1,2020-02,3|2020-02,2,2020-03,4|2020-03,2,,|2020-04,2,,|2020-05,2,,",
        "X,,,Y,|Date,PX,,Date,PX|1/31/2020,1,,3/1/2020,3|2/29/2020,2,,4/1/2020,4",
    ):
        with pytest.raises(ValueError, match="dates of their own"):
            read(text)
    with warns("some are now misdated"):
        read(pd.DataFrame({"date_a": MONTHS, "a": RETURNS, "date_b": YYYYMM + 100, "b": RETURNS}))


def test_pairs_whose_dates_agree_are_read(read):
    with warns("left out: 'Date'"):
        table = read("Date,A,,Date,B|2020-01-31,1,,2020-01-30,3|2020-02-29,2,,2020-02-28,4")
    assert first(table, "B") == ("2020-01", 3)


def test_two_columns_of_dates_in_a_long_table(either_parser):
    path, options = CASES / "two_dates_long.csv", {"entity": "PERMNO", "value": "MthRet"}
    with pytest.raises(ValueError, match="'MthPrevDt'.*'MthCalDt'.*date="):
        fi.read_table(path, **options)
    assert first(fi.read_table(path, date="MthCalDt", **options), 1) == ("2020-02", 0.02)


def test_two_columns_of_dates_are_refused_only_if_the_first_is_unlikely(read):
    def with_dates(**dates):
        return read(pd.DataFrame({"name": "a", **dates, "ret": RETURNS}), **LONG)

    with pytest.raises(ValueError, match="date="):
        with_dates(prev_date=MONTHS - 1, date=YYYYMM)
    for dates in (
        {"MthCalDt": MONTHS, "MthPrevDt": MONTHS - 1},
        {"trade_date": MONTHS, "pay_date": MONTHS + 1},
    ):
        with warns("date="):
            assert first(with_dates(**dates), "a") == ("2000-01", 0.01)
    for dates in (
        {"datadate": MONTHS, "rdq": MONTHS + 2},
        {"eom": MONTHS, "date": MONTHS.to_timestamp(), "end_date": MONTHS[-1]},
    ):
        assert first(with_dates(**dates), "a") == ("2000-01", 0.01)


def test_statas_weeks_are_those_of_their_fridays(tmp_path):
    fridays = pd.date_range("2000-01-07", "2019-12-27", freq="W-FRI", name="date")
    fridays = fridays[fridays.day_of_year <= 364]  # a later one shares Stata's last week
    weeks = pd.DataFrame({"ret": np.arange(len(fridays)) / 1000}, fridays)
    weeks.to_stata(tmp_path / "t.dta", convert_dates={"date": "tw"})
    with warns("%tw"):
        assert fi.read_table(tmp_path / "t.dta").index.equals(fridays.to_period("W"))
    weeks.iloc[5:300:26].to_stata(tmp_path / "t.dta", convert_dates={"date": "th"})
    with warns("half-years"):
        fi.read_table(tmp_path / "t.dta")


def test_statas_labels_name_the_entities(tmp_path):
    table = fi.read_table(CASES / "labelled_ids.dta", entity="id", value="ret")
    assert table.iloc[0].to_dict() == {"Food": 0.04, "Oil": 0.01}
    path, frame = tmp_path / "t.dta", pd.DataFrame({"id": [1, 2], "ym": 200001, "rank": [1, 2]})
    frame.to_stata(path, value_labels={"id": {1: "Oil"}, "rank": {1: "low", 2: "high"}})
    assert fi.read_table(path, entity="id", value="rank").iloc[0].to_dict() == {"2": 2, "Oil": 1}
    frame.to_stata(path, value_labels={"id": {1: "Oil", 2: "Oil"}})
    with warns("share a label"):
        assert list(fi.read_table(path, entity="id", value="rank")) == [1, 2]


def test_matlab_structs_keep_their_own_dates(tmp_path):
    path = tmp_path / "t.mat"
    us = {"dates": YYYYMM, "ret": RETURNS}
    savemat(path, {"us": us, "eu": {"dates": YYYYMM + 100, "ret": -RETURNS, "smb": 2 * RETURNS}})
    with pytest.raises(ValueError, match="'eu' has dates of its own.*sheet="):
        fi.read_table(path)
    assert first(fi.read_table(path, sheet="eu"), "ret") == ("2001-01", -0.01)
    assert first(fi.read_table(path, sheet="smb"), "smb") == ("2001-01", 0.02)
    assert first(fi.read_table(path, sheet="ret"), "ret") == ("2000-01", 0.01)
    savemat(path, {"us": us, "eu": {"dates": YYYYMM, "smb": 2 * RETURNS}, "ret": -RETURNS})
    assert fi.read_table(path).iloc[0].to_dict() == {"us.ret": 0.01, "smb": 0.02, "ret": -0.01}
    days = np.array([day.toordinal() + 366.0 for day in MONTHS.to_timestamp()])
    savemat(path, {"dates_a": days, "a": RETURNS, "dates_b": days + 366, "b": RETURNS})
    with warns("misdated"):
        fi.read_table(path)


def test_counts_of_days_without_their_origin(read):
    def days_since(origin):
        days = (MONTHS.to_timestamp() - pd.Timestamp(origin)).days
        return pd.DataFrame({"date": days, "ret": RETURNS})

    for origin in ("1960-01-01", "1970-01-01"):
        with pytest.raises(ValueError, match="could count days.*date="):
            read(days_since(origin))
    with warns("SAS and Stata count from 1960"):
        read(days_since("1960-01-01").to_csv(index=False))
    assert read(days_since("1899-12-30")).index.equals(MONTHS)
    assert read(pd.DataFrame({"date": YYYYMM / 100, "ret": RETURNS})).index.equals(MONTHS)


def test_sas_counts_without_a_format(monkeypatch, tmp_path):
    def read_counts(counts):  # no library writes SAS files
        frame = pd.DataFrame({"date": np.array(counts, float), "ret": RETURNS})
        monkeypatch.setattr(binary_columns, "read_sas", lambda *_: frame)
        (tmp_path / "t").write_bytes(bytes(12) + b"\xc2\xea\x81\x60")
        return fi.read_table(tmp_path / "t")

    days = (MONTHS.to_timestamp().date - datetime.date(1960, 1, 1)) // datetime.timedelta(1)
    assert read_counts(days).index.equals(MONTHS)
    with warns("days since 1960: that is 1964-01-01"):
        assert read_counts(days - 13149).index.equals(MONTHS - 36 * 12)
    for start, step in ((480, 1), (480, 3), (480, 12), (2080, 1)):
        with pytest.raises(ValueError, match="could count days, months"):
            read_counts(start + step * np.arange(14))


def test_the_month_counts_of_a_real_sas_file(shared_data):
    with pytest.raises(ValueError, match="'mt', such as -443.*could count days, months"):
        fi.read_table(shared_data / "users" / "factors_monthly.sas7bdat", date="mt")


def test_labels_and_units_do_not_replace_the_names(read, either_parser):
    with warns("Row 2 .* units"):
        assert first(fi.read_table(CASES / "units_row.csv"), "mkt") == ("2020-01", 1)
    for entity, value in (("code", "ret"), ("Stock code", "Monthly return")):
        with warns("was left out"):
            table = fi.read_table(CASES / "names_labels_units.csv", entity=entity, value=value)
        assert first(table, "000002") == ("2020-01", 0.03)
    body = "2020-01,1.5,2|2020-02,2,1"
    for rows in ("date,%,%", "Trading month,Market,Size", "When,Market,Size|text,real,real|,%,%"):
        with warns("was left out"):
            assert list(read(f"date,mkt,smb|{rows}|{body}")) == ["mkt", "smb"]
    with warns("Row 1 .* could hold them too"):
        assert list(read(f"date,mkt,smb|Month,Market,Size|{body}")) == ["Market", "Size"]
    assert list(read("Period,Monthly|,ret|2020-01,1.5|2020-02,2")) == ["ret"]


def test_dates_across_the_header(read):
    for name in ("dates_across_codes.csv", "dates_across_names.csv"):
        with pytest.raises(ValueError, match="across the header.*Transpose"):
            fi.read_table(CASES / name)
    for content in (
        "permno,202001,202002|10001,0.1,0.2|10002,0.3,0.4",
        "Date,2020-01,2020-02|Oil,0.1,0.2|Food,0.3,0.4",
        "Returns|,2019,2020|000001,0.1,0.2|000002,0.3,0.4",
        "code,name,Jan 2020,Feb 2020|1801,Oil,0.1,0.2|7203,Food,0.3,0.4",
        pd.DataFrame({"code": [1301, 1801], "2020-01": 0.1, "2020-02": 0.2}),
    ):
        with pytest.raises(ValueError, match="across the header"):
            read(content)
    with warns("across the header"):
        read("code,2020-01,2020-02|1801,0.1,0.2|1802,0.3,0.4")
    with warns("taken for years, though row 2 has '1301'"):
        read("code,43861,43890|1301,0.1,0.2|1801,0.3,0.4")


@pytest.mark.parametrize(
    "text",
    [
        ",Mar 2020,Jun 2020|201901,0.1,0.2|201902,0.3,0.4",
        "Start,1963,1970|,a,b|2001,0.1,0.2|2002,0.3,0.4",
        "year,2019,2020|2001,0.1,0.2|2002,0.3,0.4",
        ",10001,10002|2001,0.1,0.2|2002,0.3,0.4",
        ",1801,1802|2020-01-31,0.1,0.2|2020-02-29,0.3,0.4",
    ],
)
def test_a_dated_table_may_have_names_like_dates(read, text):
    assert read(text).to_numpy().tolist() == [[0.1, 0.2], [0.3, 0.4]]


def test_one_name_in_two_spellings(read, either_parser):
    table = fi.read_table(CASES / "accent_two_ways.csv", **LONG)
    assert table[unicodedata.normalize("NFC", "Café")].tolist() == [0.01, 0.02]
    for spelling in ("OIL CO", "Oil  Co", "Oil Co\u200b"):
        with warns("two assets"):
            read(f"name,date,ret|Oil Co,2020-01,0.1|{spelling},2020-02,0.2", **LONG)


def test_a_comment_that_gives_the_dates_no_name(read):
    assert list(fi.read_table(CASES / "commented_header.txt")) == ["Mkt-RF", "SMB", "RF"]
    for text in (
        "# ,a b,c|202001,1,2",
        "%\ta b\tc|202001\t1\t2",
        "The title is here|# a b   c|#|202001 1 2",
    ):
        assert list(read(text)) == ["a b", "c"]
    with warns("No column names"):
        read("% Monthly returns|202001 1 2")


def test_only_one_order_of_day_and_month_is_evenly_spaced(read):
    table = fi.read_table(CASES / "first_of_month.csv")
    assert table.index.equals(pd.period_range("2019-01", "2020-12", freq="M"))

    def text(dates):
        return "date,a|" + "|".join(f"{date:%d/%m/%Y},1" for date in dates)

    starts = pd.date_range("2000-01-01", periods=14, freq="BMS")
    assert read(text(starts)).index.equals(MONTHS)
    for dates in (MONTHS.to_timestamp()[:12], [datetime.date(2000 + i, 7, 1) for i in range(8)]):
        with pytest.raises(ValueError, match="dayfirst="):
            read(text(dates))


def test_rows_that_repeat_a_return_count_once(read, either_parser):
    path = CASES / "repeated_rows.csv"
    with warns("rows 3 and 4.*count once: 1 left out"):
        assert fi.read_table(path, entity="PERMNO", value="MthRet")[1].tolist() == [0.01, 0.02]
    with pytest.raises(ValueError, match="differ in 'DisDivAmt'.*value="):
        fi.read_table(path, entity="PERMNO")
    with warns("2 left out"):
        assert len(read("name,date,ret,x" + "|a,2020-01,0.1," * 3, entity="name")) == 1
    for row in ("a,2020-01-31,", "a,2020-01-31,0.2", "a,2020-01-30,0.1"):
        with pytest.raises(ValueError, match="occurs twice"):
            read(f"name,date,ret|a,2020-01-31,0.1|{row}", freq="M", **LONG)


def test_a_line_break_inside_quotes(read, either_parser):
    table = fi.read_table(CASES / "quoted_line_break.csv", **LONG)
    assert table.iloc[0].to_dict() == {"Food": 0.03, "Oil and gas": 0.01}
    text = 'date,ret,"a|note",name|2020-01,0.1,"x|y","Oil|gas"|2020-02,0.2,,"Oil|gas"|'
    assert read(text, **LONG)["Oil gas"].tolist() == [0.1, 0.2]
    for rows in ('"0.1|a,2020-02,"0.2', '"0.1|a,2020-02,0.2"'):
        with pytest.raises(ValueError, match="never closed"):
            read(f"name,date,ret|a,2020-01,{rows}|a,2020-03,0.3", **LONG)


def test_the_head_of_a_large_file_does_not_end_inside_quotes(monkeypatch):
    monkeypatch.setattr(data_file, "_LARGE_BYTES", 0)
    monkeypatch.setattr(data_file, "_HEAD_BYTES", 55)
    assert fi.read_table(CASES / "quoted_line_break.csv", **LONG).shape == (2, 2)


def test_the_column_that_is_suggested_for_value(read):
    with pytest.raises(ValueError, match="entity='industry'.*value='vwr'"):
        fi.read_table(CASES / "hint_value.csv")
    rows = "|".join(f"2020-0{m},{name},0.{m},1.{m},7" for m in (1, 2) for name in "ab")
    for names, advice in (("ret,retx", "'ret'"), ("vw,ew", "one of 'vw', 'ew'")):
        with pytest.raises(ValueError, match=f"value={advice} for"):
            read(f"date,name,{names},firms|{rows}")


def test_formats_that_are_not_read_are_named(tmp_path):
    with pytest.raises(ValueError, match="R data file.*write.csv"):
        fi.read_table(CASES / "table.rds")
    frame = pd.DataFrame({"date": YYYYMM, "ret": RETURNS})
    for save, name in ((frame.to_feather, "Feather"), (frame.to_pickle, "pickle")):
        save(tmp_path / "t")
        with pytest.raises(ValueError, match=f"{name}.*Save the table as csv"):
            fi.read_table(tmp_path / "t")


def test_parquet_with_an_unnamed_index_or_nested_columns(read):
    assert read(pd.DataFrame({"ret": RETURNS}, YYYYMM)).index.equals(MONTHS)
    # The row numbers of a slice may look like dates too.
    frame = pd.DataFrame({"date": MONTHS, "ret": RETURNS}, YYYYMM + 500)
    assert read(frame).index.equals(MONTHS)
    with pytest.raises(ValueError, match="holds dates"):
        read(frame[["ret"]].reset_index(drop=True))
    nested = frame.assign(about=[{"size": 1}] * 14, tags=[[1, 2]] * 14).set_index("date")
    with warns("left out: 'about', 'tags'"):
        assert read(nested).equals(nested[["ret"]])
