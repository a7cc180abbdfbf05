"""Published files, against pandas told exactly where each table is."""

import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from factorinf.data.files import is_french, read_french, read_table
from factorinf.data.files.formats.data_file import open_file
from factorinf.errors import FactorinfWarning

# The frequency of each table, in capitals where it holds returns.
FRENCH = {
    "25_Portfolios_5x5.csv": "MMYYmmmmmm",
    "49_Industry_Portfolios_CSV.zip": "MMYYmmyy",
    "12_Industry_Portfolios_201512.CSV": "MMYYmmyy",
    "F-F_Momentum_Factor.csv": "MY",
    "F-F_Research_Data_5_Factors_2x3.csv": "MY",
    "F-F_Research_Data_Factors.csv": "MY",
    "F-F_Research_Data_Factors.txt": "MY",
    "F-F_Research_Data_Factors_200710.txt": "MY",
    "F-F_Research_Data_Factors_daily_200709.txt": "D",
    "F-F_Research_Data_Factors_weekly.csv": "W",
}


@pytest.mark.parametrize(("name", "kinds"), FRENCH.items())
def test_french_files(shared_data, name, kinds):
    path = shared_data / "french" / name
    source = next(zipfile.Path(path).iterdir()) if name.endswith(".zip") else path
    blocks = re.findall(r"^(.*)\n((?: *\d{4,8}[ ,].*\n)+)", source.read_text(), re.MULTILINE)
    tables = read_french(path, None)
    assert is_french(open_file(path))
    assert len(tables) == len(blocks) == len(kinds)
    for frame, (header, block), kind in zip(tables.values(), blocks, kinds):
        raw = np.loadtxt(io.StringIO(block.replace(",", " ")))
        values = np.where(np.isin(raw[:, 1:], [-99.99, -999]), np.nan, raw[:, 1:])
        assert_array_equal(frame, values / 100 if kind.isupper() else values)
        names = header.split(",")[1:] or header.split()
        assert list(frame) == [column.strip() for column in names]
        style = {"M": "%Y%m", "Y": "%Y"}.get(kind.upper(), "%Y%m%d")
        dates = pd.to_datetime(raw[:, 0].astype(int).astype(str), format=style)
        assert frame.index.equals(dates.to_period(kind.upper()))


@pytest.mark.filterwarnings("ignore:Cannot parse header or footer")
@pytest.mark.parametrize(
    ("name", "options", "first", "freq"),
    [
        ("other/q5_factors_monthly_2023.csv", {}, "1967-01", "M"),
        ("other/He_Kelly_Manela_Factors_And_Test_Assets_monthly.csv", {}, "1970-01", "M"),
        ("other/PredictorData2019.xlsx", {"sheet": "Monthly"}, "1871-01", "M"),
        ("other/PredictorData2019.xlsx", {"sheet": "Quarterly"}, "1871Q1", "Q"),
        ("other/PredictorData2019.xlsx", {"sheet": "Annual"}, "1871", "Y"),
        ("reference/ff25_vintage2012.csv", {"na_values": []}, "1926-07", "M"),
        ("reference/FFFactors.xlsx", {}, "1963-01", "M"),
        ("reference/FFFactorsStar.xlsx", {}, "1963-01", "M"),
        ("reference/testassets.xlsx", {}, "1963-01", "M"),
    ],
)
def test_other_files(shared_data, name, options, first, freq):
    path = shared_data / name
    if name.endswith(".xlsx"):
        openpyxl = pytest.importorskip("openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
        header, *rows = book[options.get("sheet", "Sheet1")].values
        raw = pd.DataFrame([row for row in rows if row[0]], columns=header)
    else:
        raw = pd.read_csv(path, dtype=str)
        assert not is_french(open_file(path))
    raw = raw.iloc[:, 2 if "month" in raw else 1 :]
    frame = read_table(path, **options)
    assert list(frame) == list(raw.columns.str.strip())
    assert_array_equal(frame, raw.astype(float))
    assert frame.index.equals(pd.period_range(first, periods=len(raw), freq=freq))


def test_cay(shared_data):
    path = shared_data / "other" / "cay_2009Q1.txt"
    assert not is_french(open_file(path))
    with pytest.raises(ValueError, match="'195201'.*freq='Q'"):
        read_table(path)
    frame = read_table(path, freq="Q")
    assert list(frame) == ["c", "a", "y", "cay"]
    assert frame.index.equals(pd.period_range("1952Q1", "2009Q1", freq="Q"))
    assert_array_equal(frame, np.loadtxt(path, comments="%")[:, 1:])


def test_codes_in_a_merged_copy_of_french_data(shared_data):
    path = shared_data / "reference" / "ff25_vintage2012.csv"
    with pytest.warns(FactorinfWarning, match="na_values=-99.99"):
        written = read_table(path)
    assert_array_equal(read_table(path, na_values=-99.99).isna(), written == -99.99)
