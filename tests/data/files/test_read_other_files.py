"""Long tables, odd headers, zips and the formats of other programs."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from openpyxl.utils.datetime import MAC_EPOCH
from pandas.testing import assert_frame_equal
from scipy.io import savemat
from support import CASES

import factorinf as fi
from factorinf.cli import main
from factorinf.data.files.formats import data_file

WIDE = fi.read_table(CASES / "returns.csv")
ENDS = WIDE.index.to_timestamp(how="e").normalize()
LONG = pd.read_csv(CASES / "long.csv", parse_dates=["date"])


def same(found, expected=WIDE):
    assert_frame_equal(found, expected, check_names=False, check_column_type=False, rtol=1e-12)


@pytest.fixture(params=["cell by cell", "by pandas"])
def either_parser(request, monkeypatch):
    if request.param == "by pandas":
        monkeypatch.setattr(data_file, "_LARGE_BYTES", 0)


def test_a_long_file_says_how_to_read_it():
    with pytest.raises(ValueError, match="looks long.*entity='id'.*value='ret'"):
        fi.read_table(CASES / "long.csv")


def test_a_long_file_is_the_wide_one(either_parser, tmp_path):
    (tmp_path / "mac.csv").write_bytes((CASES / "long.csv").read_bytes().replace(b"\n", b"\r"))
    same(fi.read_table(tmp_path / "mac.csv", entity="id", value="ret"))
    same(fi.read_table(CASES / "long.csv", entity="id", value="ret"))
    long = fi.read_table(CASES / "long.csv", entity="ID")
    assert long.index.names == ["id", "date"]
    same(long["ret"].unstack("id"))


CRSP = """\
From a made-up database
PERMNO,date,CUSIP,TICKER,RET,PRC
10002,19860131,03783310,NA,C,-4.5
10002,19860228,03783310,NA,0.25,5
10002,19860314,03783310,,-66,
10001,19860131,59491810,ZZ,-0.125,7
10001,19860228,59491810,ZZ,B,8
10001,19860331,59491810,ZZ,0.5,9
10001,19860430,59491810,ZZ,0.5,9
10001,19860530,59491810,ZZ,0.5,9
10001,19860630,59491810,ZZ,0.5,9

Source: made up
"""


def test_a_file_like_crsps(tmp_path, either_parser):
    path = tmp_path / "crsp.csv"
    path.write_text(CRSP)
    with pytest.warns(fi.FactorinfWarning) as said:
        fi.read_table(path, entity="permno")
    assert ["'B', 'C'" in str(said[0].message), "-66 in row 5" in str(said[1].message)] == [
        True
    ] * 2
    table = fi.read_table(path, entity="permno", na_values=["B", "C", -66])
    assert table.loc[(10002, "1986-02")].iloc[[0, 2, 3]].tolist() == ["03783310", 0.25, 5]
    assert table.index[-1] == (10002, pd.Period("1986-03"))
    assert table["RET"].isna().sum() == 3
    assert list(fi.read_table(path, entity="cusip", value="prc")) == ["03783310", "59491810"]


def test_a_file_like_global_qs(tmp_path, either_parser):
    rows = [f"1967;{m};{i};{j};{m},{i}{j}" for m in range(1, 7) for i in (1, 2) for j in (1, 2)]
    path = tmp_path / "q.csv"
    path.write_text("\n".join(["year;month;rank_ME;rank_IA;ret_vw", *rows]))
    table = fi.read_table(path, entity=["rank_ME", "rank_IA"], value="ret_vw", percent=True)
    assert table.loc["1967-03"].to_dict() == pytest.approx(
        {"1_1": 0.0311, "1_2": 0.0312, "2_1": 0.0321, "2_2": 0.0322}
    )
    with pytest.raises(ValueError, match=r"\(1, 1967-01\) occurs twice, in rows 2 and 3"):
        fi.read_table(path, entity="rank_ME")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("b,2020-13,0.1", "row 99"),
        ("b,2022-01,oops", "Row 99.*oops"),
        (",2022-01,0.1", "Row 99 has no"),
        ("b,2022-01,0,1", "99"),
    ],
)
def test_a_faulty_row_of_a_long_file_is_named(tmp_path, either_parser, row, words):
    path = tmp_path / "long.csv"
    path.write_text(f"{(CASES / 'long.csv').read_text()}\n{row}\nb,2022-02,0.1\n")
    with pytest.raises(ValueError, match=words):
        fi.read_table(path, entity="id")


def test_headers_and_notes():
    table = fi.read_table(CASES / "some_trailing_tabs.txt", na_values=-99)
    assert list(table) == ["Level A", "Shock A", "Traded A"]
    with pytest.warns(fi.FactorinfWarning, match="'Transform: 5 6'.* left out"):
        table = fi.read_table(CASES / "code_row_under_header.csv", dayfirst=False)
    assert table["output"].to_dict() == dict(
        zip(pd.period_range("2001-01", "2001-03", freq="M"), [100.1, 100.4, 100.2])
    )
    table = fi.read_table(CASES / "four_line_header.xlsx")
    assert list(table) == ["Index P", "Monthly Total Bond Returns", "Real Total Bond Returns"]
    assert table.index.equals(pd.period_range("2001-01", "2001-12", freq="M"))
    assert list(fi.read_table(CASES / "note_in_header.csv")) == ["idx"]
    for percent in (False, True):
        table = fi.read_table(CASES / "percent_format.xlsx", percent=percent)
        assert table["a"].iloc[0] == 0.01 and table.attrs["units"].startswith("decimals")


def test_two_code_rows_and_three_levels_of_names(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("sasdate,a,b\nfactors,0,1\ntransform,5e0,NA\n3/1/1959,1,2\n6/1/1959,3,4\n")
    with pytest.warns(fi.FactorinfWarning, match="holds codes"):
        assert fi.read_table(path, dayfirst=False).shape == (2, 2)
    path.write_text(",US,,,,EU,,,\n,S,,B,,S,,B,\ndate" + ",lo,hi" * 4 + "\n200101" + ",1.5" * 8)
    assert list(fi.read_table(path))[::3] == ["US S lo", "US B hi", "EU B lo"]


def test_a_stray_row_with_values_is_named(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text(WIDE.set_axis(WIDE.index.to_timestamp()).to_csv() + "2021-12-17,0,0,0,0\n")
    with pytest.warns(fi.FactorinfWarning, match="a month apart, but not .*2021-12-17"):
        fi.read_table(path)


@pytest.mark.parametrize("formatted", [False, True])
@pytest.mark.parametrize("origin", ["1899-12-30", "1904-01-01"])
@pytest.mark.parametrize("suffix", ["xls", "xlsx"])
def test_workbooks_of_either_date_system(tmp_path, suffix, origin, formatted):
    path, days = tmp_path / f"t.{suffix}", (ENDS - pd.Timestamp(origin)).days
    rows = [
        ["date", *WIDE],
        *([int(day), *row] for day, row in zip(days, WIDE.to_numpy().tolist())),
    ]
    style = "yyyy-mm-dd" if formatted else "General"
    if suffix == "xls":
        book = xlwt.Workbook()
        book.dates_1904 = origin == "1904-01-01"
        book.add_sheet("notes").write(0, 0, "Nothing here")
        page, dated = book.add_sheet("data"), xlwt.easyxf(num_format_str=style)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                page.write(i, j, value, *[dated] * (j == 0))
    else:
        book = openpyxl.Workbook()
        book.epoch = MAC_EPOCH if origin == "1904-01-01" else book.epoch
        for i, row in enumerate(rows, 1):
            book.active.append(row)
            book.active.cell(i, 1).number_format = style
    book.save(path)
    same(fi.read_table(path))


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize("unit", ["tm", "td", "tc"])
def test_stata(tmp_path, unit, version):
    path, options = tmp_path / "t.dta", {"convert_dates": {"date": unit}, "version": version}
    WIDE.set_axis(ENDS).to_stata(path, **options)
    same(fi.read_table(path))
    LONG.to_stata(path, write_index=False, **options)
    same(fi.read_table(path, entity="id", value="ret"))
    with pytest.raises(ValueError, match="looks long"):
        fi.read_table(path)


def test_stata_counts_without_a_format_are_refused(tmp_path):
    WIDE.set_axis(pd.Index(range(720, 744), name="mdate")).to_stata(tmp_path / "t.dta")
    with pytest.raises(ValueError, match="no date format"):
        fi.read_table(tmp_path / "t.dta")


@pytest.mark.parametrize(
    "labels",
    [
        WIDE.index,
        ENDS,
        pd.Index(ENDS.date, name="when"),
        ENDS.strftime("%Y%m").astype(int),
        WIDE.index.to_timestamp().tz_localize("Europe/Berlin").tz_convert("UTC"),
    ],
)
def test_parquet(tmp_path, labels):
    for table in (WIDE.set_axis(labels)[::-1], WIDE.set_axis(labels).reset_index()):
        table.to_parquet(tmp_path / "t.parquet")
        same(fi.read_table(tmp_path / "t.parquet"))


def test_matlab(tmp_path):
    path, datenums = tmp_path / "t.mat", [day.toordinal() + 366.0 for day in ENDS.date]
    savemat(path, {"dates": datenums, "R": WIDE.to_numpy(), "names": np.array(list(WIDE), object)})
    same(fi.read_table(path))
    yyyymm = np.array(ENDS.year * 100 + ENDS.month)
    savemat(path, {"study": {"yyyymm": yyyymm, **WIDE.to_dict("list")}})
    same(fi.read_table(path))
    matrix = np.column_stack([datenums, WIDE])
    savemat(path, {"first": matrix, "second": matrix * [1, 2, 2, 2, 2]}, format="4")
    with pytest.raises(ValueError, match="sheet="):
        fi.read_table(path)
    with pytest.warns(fi.FactorinfWarning, match="no column names"):
        same(fi.read_table(path, sheet="second").set_axis(list(WIDE), axis=1), 2 * WIDE)


@pytest.mark.parametrize(
    "start",
    [
        b"PAR1",
        b"<stata_dta>",
        b"MATLAB 5.0 MAT",
        b"MATLAB 7.3 MAT",
        b"\xd0\xcf\x11\xe0",
        bytes(12) + b"\xc2\xea\x81\x60",
    ],
)
def test_damaged_files(tmp_path, start):
    (tmp_path / "t").write_bytes(start + bytes(range(200)))
    with pytest.raises(ValueError, match="cannot be read|-v7"):
        fi.read_table(tmp_path / "t")


def test_members_of_a_zip(tmp_path):
    path = tmp_path / "t.zip"
    WIDE.to_parquet(tmp_path / "wide.parquet")
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(CASES / "factor.csv", "data/us_factor.csv")
        archive.write(CASES / "returns.csv", "data/us.csv")
        archive.write(tmp_path / "wide.parquet", "wide.parquet")
    for member in (1, "us", "US.csv", -1, "wid"):
        same(fi.read_table(path, member=member))
    for member, words in ((None, "member="), ("data", "more than one"), (3, "fits no file")):
        with pytest.raises(ValueError, match=words):
            fi.read_table(path, member=member)


def test_published_samples(shared_data):
    users, july = shared_data / "users", pd.Period("1963-07")
    assert list(fi.read_table(users / "liq_data_1962_2018.txt", na_values=-99)) == [
        "Agg Liq.",
        "Innov Liq (eq8)",
        "Traded Liq (LIQ_V)",
    ]
    with pytest.warns(fi.FactorinfWarning, match="no column names"):
        matlab = fi.read_table(users / "famaFrenchFactors.mat", percent=True)["x1"]
    sas = fi.read_table(users / "factors_monthly.sas7bdat")["mktrf"]
    parquet = fi.read_table(users / "factors_ff3_monthly.parquet")["mkt_excess"]
    market = fi.read_french(shared_data / "french" / "F-F_Research_Data_Factors.csv")["Mkt-RF"]
    for own in (matlab, sas, parquet):  # each is another vintage of the same series
        assert own[july] == pytest.approx(market[july], abs=6e-4)
        assert own.corr(market) > 0.999
    table = fi.read_french(users / "F-F_International_Indices.zip", member="all")
    assert table.loc["1975-01", "Mkt"] == pytest.approx(0.1779)


def test_the_command_reads_them_all(tmp_path, capsys):
    LONG.to_stata(tmp_path / "long.dta", convert_dates={"date": "tm"}, write_index=False)
    fi.read_table(CASES / "factor.csv").to_parquet(tmp_path / "factor.parquet")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in ("long.dta", "factor.parquet"):
            archive.write(tmp_path / name, name)
    returns = ["--returns", str(tmp_path / "all.zip"), "--member", "long", "--entity", "id"]
    factors = ["--factors", str(tmp_path / "factor.parquet")]
    assert main(['cols("?") ~ mkt', *returns, "--value", "ret", *factors]) == 0
    printed = capsys.readouterr().out
    assert "0.008" in printed and "2020-01 to 2021-12" in printed
    assert main(["returns ~ mkt", *returns, *factors]) == 1
    assert "--value" in capsys.readouterr().err
