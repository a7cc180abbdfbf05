"""Spellings of dates, and the frequency that their spacing shows."""

import pandas as pd
import pytest

from factorinf.data.files import read_table
from factorinf.errors import FactorinfWarning


@pytest.fixture
def read(tmp_path):
    def read(dates, header="date", **options):
        path = tmp_path / "dates.csv"
        rows = [f"{date};{i}.5" for i, date in enumerate(dates.split("|"))]
        path.write_text("\n".join([f"{header};x", *rows]), encoding="utf-8")
        return " ".join(read_table(path, **options).index.astype(str))

    return read


@pytest.mark.parametrize(
    "dates",
    [
        "196309|196310",
        "196309.0000|196310.0000",
        "1.96309e+05|1.9631e+05",
        "196,309|196,310",
        "1963-09|1963-10",
        "1963m9|1963M10",
        "1963:9|1963:10",
        "1963.09|1963.1",
        "1963.9|1963.10",
        "9/1963|10/1963",
        "Sep 1963|October 1963",
        "Sept. 1963|Okt 1963",
        "1963-Sep|1963-Oct",
        "19630930|19631031",
        "1963-09-01|1963-10-01",
        "1963-09-30 00:00:00|1963-10-31T00:00:00+01:00",
        "30.09.1963|31.10.1963",
        "9/30/1963|10/31/1963",
        "30sep1963|31oct1963",
        "Sep 30, 1963|Oct 31, 1963",
    ],
)
def test_months(read, dates):
    assert read(dates) == "1963-09 1963-10"


@pytest.mark.parametrize(
    "dates",
    [
        "1963Q4|1964Q1",
        "1963 q4|1964-Q1",
        "Q4 1963|Q1 1964",
        "19634|19641",
        "196312|196403",
        "1963-12-31|1964-03-31",
        "1963-10-01|1964-01-01",
    ],
)
def test_quarters(read, dates):
    assert read(dates) == "1963Q4 1964Q1"


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        ("1500|1501", "1500 1501"),
        ("1963-12-31|1964-12-31", "1963 1964"),
        ("1963-01-01|1964-01-01", "1963 1964"),
        ("1963-06-28|1964-06-30", "1963-06 1964-06"),
        ("1963-01-31|1963-04-30|1963-07-31", "1963-01 1963-04 1963-07"),
        ("1963-07-31|1963-08-30|1963-12-31", "1963-07 1963-08 1963-12"),
        ("196301|196302|196303", "1963-01 1963-02 1963-03"),
        ("1963-07-31|1963-08-01", "1963-07-31 1963-08-01"),
        ("1963-07-05|1963-07-08", "1963-07-05 1963-07-08"),
        ("1963-07-05|1963-08-20|1963-10-30", "1963-07-05 1963-08-20 1963-10-30"),
        ("1963-07-05|1963-07-11", "1963-07-01/1963-07-07 1963-07-08/1963-07-14"),
        ("1963-07-01/1963-07-07", "1963-07-01/1963-07-07"),
    ],
)
def test_spacing_gives_the_frequency(read, dates, expected):
    assert read(dates) == expected


@pytest.mark.parametrize(
    ("header", "dates", "options", "expected"),
    [
        ("Year;Month", "1963;12|1964;1", {}, "1963-12 1964-01"),
        ("month;year", "Dec;1963|Jan;1964", {}, "1963-12 1964-01"),
        ("year;month", "1963;4|1964;1", {}, "1963-04 1964-01"),
        ("year;quarter", "1963.0;4.0|1964.0;1.0", {}, "1963Q4 1964Q1"),
        ("year;qtr", "1963;Q4|1964;Q1", {}, "1963Q4 1964Q1"),
        ("year;month;day", "1963;7;1|1963;7;2", {}, "1963-07-01 1963-07-02"),
        ("year;date", "1963;196312|1964;196401", {}, "1963-12 1964-01"),
        ("y;m", "1963;12|1964;1", {"date": ["y", "m"]}, "1963-12 1964-01"),
        ("formed;held", "196306;196307|196307;196308", {"date": "held"}, "1963-07 1963-08"),
    ],
)
def test_date_columns(read, header, dates, options, expected):
    assert read(dates, header, **options) == expected


def test_an_unnamed_column_of_whole_numbers_is_not_taken_for_dates(read):
    with pytest.raises(ValueError, match="column 2 could be dates or values"):
        read("0.5;1990|0.7;2010", "a;level")


def test_day_or_month_first(read):
    dates = "01/07/1963|01/08/1963"
    with pytest.raises(ValueError, match="'01/07/1963' in row 2.*dayfirst="):
        read(dates)
    assert read(dates, dayfirst=True) == "1963-07 1963-08"
    assert read(dates, dayfirst=False) == "1963-01-07 1963-01-08"
    with pytest.raises(ValueError, match="not a valid day.*dayfirst="):
        read("31/07/1963", dayfirst=False)
    with pytest.raises(ValueError, match="day first, but .* month first"):
        read("31/07/1963|08/31/1963")


def test_quarters_that_look_like_months(read):
    dates = "195203|195204|195301"
    with pytest.raises(ValueError, match="'195203' in row 2.*freq='Q'"):
        read(dates)
    assert read(dates, freq="Q") == "1952Q3 1952Q4 1953Q1"
    assert read(dates, freq="M") == "1952-03 1952-04 1953-01"


def test_one_mistyped_quarter_does_not_turn_the_rest_into_serial_days(read):
    with pytest.raises(ValueError, match="'19635' in row 6 is not a valid quarter"):
        read("19631|19632|19633|19634|19635")


def test_freq_labels_rows_and_never_combines_them(read):
    assert read("1963-07-05|1963-08-20", freq="M") == "1963-07 1963-08"
    assert read("1963-07-31|1963-08-31", freq="D") == "1963-07-31 1963-08-31"
    with pytest.raises(ValueError, match="1963Q3 occurs twice.*does not combine"):
        read("196307|196308", freq="Q")
    with pytest.raises(ValueError, match="finer"):
        read("1963Q3|1963Q4", freq="M")


def test_two_digit_years_are_placed_in_order_with_a_warning(read):
    years = range(1926, 2021)
    with pytest.warns(FactorinfWarning, match="read as 1926 to 2020"):
        dates = read("|".join(f"12/31/{year % 100:02d}" for year in years))
    assert dates == " ".join(map(str, years))
    with pytest.raises(ValueError, match="no century"):
        read("Jul-65|Jul-63|Jul-64")


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        ("23284|23315", "1963-09 1963-10"),
        ("9982|10013", "1927-04 1927-05"),
        ("19571|19602", "1953-07 1953-08"),
    ],
)
def test_serial_days_before_1970_could_count_from_1960(read, dates, expected):
    with pytest.warns(FactorinfWarning, match="serial days"):
        assert read(dates) == expected


def test_day_counts_from_another_origin_are_reported(read):
    days = (pd.bdate_range("2010-01-04", periods=10) - pd.Timestamp("1960-01-01")).days
    with pytest.warns(FactorinfWarning, match="serial days"):
        read("|".join(map(str, days)))
