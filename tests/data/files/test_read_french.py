"""Made-up numbers in the layouts of French's library."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from factorinf.data.files import is_french, read_french
from factorinf.data.files.formats.data_file import open_file
from factorinf.errors import FactorinfWarning

NOTE = "This file was created using the 202001 CRSP database.\n"
PORTFOLIOS = f"""{NOTE}It has two portfolios, sorted on prior returns.

Missing data are indicated by -99.99 or -999.


  Average Value Weighted Returns -- Monthly
,Lo 30 ,Hi 30
200011,   1.50, -99.99
200012,  -2.00,   4.00
200101,   -999,   8.00

  Average Equal Weighted Returns -- Monthly
,Lo 30,Hi 30
200011,   2.50,   3.00

  Average Equal Weighted Returns -- Annual
,Lo 30,Hi 30

  2001,  25.00,  50.00

  Number of Firms in Portfolios
,Lo 30,Hi 30
200011,     12,      0

  For portfolios formed in June of year t
  Value Weight Average of OP Calculated as:
  a ratio
,Lo 30,Hi 30
200011,   0.25, -99.99

  Value-Weighted Average of Prior Returns
,Lo 30,Hi 30
2000, -30.00,  60.00

Copyright 2020 Kenneth R. French
"""
TABLES = {
    "Average Value Weighted Returns -- Monthly": [[0.015, np.nan], [-0.02, 0.04], [np.nan, 0.08]],
    "Average Equal Weighted Returns -- Monthly": [[0.025, 0.03]],
    "Average Equal Weighted Returns -- Annual": [[0.25, 0.5]],
    "Number of Firms in Portfolios": [[12, 0]],
    "Value Weight Average of OP": [[0.25, np.nan]],
    "Value-Weighted Average of Prior Returns": [[-30, 60]],
}
FACTORS = ",Mkt-RF,RF\n200011,1.5,0.5\n200012,-2,0.5\n"


@pytest.fixture
def write(tmp_path):
    def write(text):
        path = tmp_path / "french.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return write


RESAVED = {
    "as published": PORTFOLIOS,
    "padded": PORTFOLIOS.replace("\n", ",,\n").replace(",Lo 30 ", "Date,Lo 30"),
    "tabs": PORTFOLIOS.replace(",", "\t"),
    "decimal commas": PORTFOLIOS.replace(",", ";").replace(".", ",").replace(",\n", ".\n"),
    "no-break spaces": PORTFOLIOS.replace(" ", "\xa0"),
    "no empty rows": "\n".join(filter(None, PORTFOLIOS.splitlines())),
    "no notes": PORTFOLIOS[PORTFOLIOS.index("  Average") : PORTFOLIOS.index("Copyright")],
}


@pytest.mark.parametrize("text", RESAVED.values(), ids=RESAVED)
def test_only_returns_are_divided(write, text):
    path = write(text)
    tables = read_french(path, table=None)
    assert is_french(open_file(path))
    assert list(tables) == list(TABLES)
    for position, (title, frame) in enumerate(tables.items()):
        np.testing.assert_array_equal(frame, TABLES[title])
        assert list(frame) == ["Lo 30", "Hi 30"]
        units = "percent, divided by 100" if position < 3 else "as written"
        assert frame.attrs == {"title": title, "units": units}
    assert [str(frame.index[-1]) for frame in tables.values()][:3] == ["2001-01", "2000-11", "2001"]


@pytest.mark.parametrize(
    ("table", "position"),
    [(0, 0), (np.int64(3), 3), (-1, 5), ("EQUAL", 1), ("annual equal", 2), ("firms", 3), ("op", 4)],
)
def test_choosing_a_table(write, table, position):
    assert read_french(write(PORTFOLIOS), table).attrs["title"] == list(TABLES)[position]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("monthly", "more than one table.*\n  0: .*Value.*\n  1: .*Equal.*Monthly$"),
        ("value weighted", "more than one table.*\n  0: .*\n  5: "),
        ("daily", "No title has the words 'daily'.*\n  0: Average"),
        ("", "No title"),
        (6, "no table 6.*\n  0: Average"),
        (True, "table must be"),
    ],
)
def test_a_choice_that_is_not_one_table(write, table, message):
    with pytest.raises(ValueError, match=message):
        read_french(write(PORTFOLIOS), table)


@pytest.mark.parametrize(
    "preamble", [NOTE + "\n", NOTE, "", "1926 onwards\nThe average of two prior returns\n"]
)
def test_factor_files_have_no_first_title(write, preamble):
    text = f"{preamble}{FACTORS}\nAnnual Factors:\nJanuary-December\n,Mkt-RF,RF\n2001,10,5\n"
    path = write(text)
    assert list(read_french(path, None)) == ["Monthly Factors", "Annual Factors: January-December"]
    assert list(read_french(path, "monthly")["Mkt-RF"]) == [0.015, -0.02]
    assert list(read_french(path, "annual").RF) == [0.05]


@pytest.mark.parametrize(
    ("dates", "title", "freq"),
    [
        ((20200102, 20200103, 20200106), "Daily", "D"),
        ((20200403, 20200409, 20200417), "Weekly", "W-SUN"),
    ],
)
def test_daily_and_weekly(write, dates, title, freq):
    text = "This file was created using the 202005 Bloomberg database.\n\n,WML\n"
    path = write(text + "".join(f"{date}    ,0.50   \n" for date in dates))
    frame = read_french(path)
    assert is_french(open_file(path))
    assert (frame.attrs["title"], frame.index.freqstr) == (f"{title} Factors", freq)
    assert list(frame.WML) == [0.005] * 3


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (["         <= 0  Lo 30 Med 40  Hi 30"], ["<= 0", "Lo 30", "Med 40", "Hi 30"]),
        (["            1      2      3      4"], ["1", "2", "3", "4"]),
        (["          Low      2      3   High"], ["Low", "2", "3", "High"]),
        (
            ["             Small          Big", "          Low   High    Low   High"],
            ["Small Low", "Small High", "Big Low", "Big High"],
        ),
        (
            ["                -- BE/ME --   -- E/P --", "          Mkt   High    Low   High"],
            ["Mkt", "BE/ME High", "BE/ME Low", "E/P High"],
        ),
    ],
)
def test_fixed_width_headers(write, header, names):
    title = "Value Weighted Returns -- Monthly"
    rows = ["200011   1.00  -2.00-100.00   4.00", "200012 -99.99   5.00   6.00   7.00"]
    frame = read_french(write("\n".join([NOTE, "  " + title, *header, *rows])))
    assert (list(frame), frame.attrs["title"]) == (names, title)
    np.testing.assert_array_equal(frame, [[0.01, -0.02, -1, 0.04], [np.nan, 0.05, 0.06, 0.07]])


@pytest.mark.parametrize(
    ("header", "counts"), [("", ["firms"]), ("  ,<= 0,>0\n", ["firms <= 0", "firms > 0"])]
)
def test_breakpoints(write, header, counts):
    values = [400] * len(counts) + list(range(5, 101, 5))
    row = ",".join(map(str, values))
    text = f"{NOTE[:-1]} It contains every 5th NYSE percentile.\n\n{header}2000,{row}\n2001,{row}\n"
    frame = read_french(write(text))
    assert list(frame)[: len(counts)] == counts
    assert list(frame.iloc[1]) == values
    assert frame.p35.iloc[0] == 35


def test_repeated_titles_lose_no_table(write):
    table = "Value-Weight Dollar Returns\n,Mkt\n{},{}\n\n"
    path = write(table.format(200011, 1) + table.format(200011, 2) + table.format(2001, 3))
    tables = read_french(path, None)
    assert [frame.Mkt.item() for frame in tables.values()] == [0.01, 0.02, 0.03]
    assert_frame_equal(read_french(path, "annual"), list(tables.values())[2])
    with pytest.raises(ValueError, match="more than one"):
        read_french(path, "dollar")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("200011,   1.50", "2000II,   1.50", "Row 9 has '2000II'"),
        ("200012", "2000I2", "Row 10 has '2000I2'"),
        ("200101", "", "Row 11 has no date"),
        ("200012", "200011", "2000-11 occurs twice"),
        ("-2.00", "oops", "Row 10, column 'Lo 30' holds 'oops'"),
        ("-2.00", "", "Row 10 has 1 values"),
        (",   8.00", "", "Row 11 has 1 values"),
        ("8.00", "8,00", "Row 11 has 3 values"),
        ("200012", "see note\n200012", "Row 10 .*'see note'"),
        ("200012", ",Lo 30,Hi 30\n200012", "Row 10 .* interrupts"),
        (",Lo 30 ,Hi 30\n", "", "Row 7 .* does not name each column"),
    ],
)
def test_damage_is_refused(write, old, new, message):
    with pytest.raises(ValueError, match=message):
        read_french(write(PORTFOLIOS.replace(old, new)))


def test_a_damaged_first_row_is_not_taken_for_the_header(write):
    with pytest.raises(ValueError, match="does not name each column of row 4"):
        read_french(write(f"{NOTE}Value Weight Returns\n a b\n200011 1.5x2\n200012 1 2\n"))


def test_doubtful_units_are_reported(write):
    with pytest.warns(FactorinfWarning, match="'Median Yield'.*left as written"):
        frame = read_french(
            write(PORTFOLIOS.replace("Number of Firms in Portfolios", "Median Yield")), 3
        )
    assert frame.iloc[0, 0] == 12
    with pytest.warns(FactorinfWarning, match="already decimals"):
        read_french(write(",Mkt-RF\n200011,0.015\n200012,-0.02\n"))
    with pytest.warns(FactorinfWarning, match="none of the notes"):
        read_french(write("date,price\n200011,15\n200012,20\n"))


@pytest.mark.parametrize(
    "text", [FACTORS, "Source: Kenneth R. French\n" + FACTORS, f"# {NOTE}{FACTORS}", "no table"]
)
def test_copies_without_the_library_wording_are_not_french(write, text):
    assert not is_french(open_file(write(text)))
