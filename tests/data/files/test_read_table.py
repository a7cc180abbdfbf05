"""Plain text tables: layouts, numbers, encodings and refusals."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from factorinf.data.files import is_french, read_french, read_table
from factorinf.data.files.formats import loading
from factorinf.data.files.formats.data_file import open_file
from factorinf.errors import FactorinfWarning

CLEAN = "date,mkt,smb\n196307,1.5,-0.25\n196308,-2,\n196309,1234.5,0.75\n"
EXPECTED = pd.DataFrame(
    {"mkt": [1.5, -2, 1234.5], "smb": [-0.25, np.nan, 0.75]},
    index=pd.period_range("1963-07", periods=3, freq="M", name="date"),
)
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def same(frame, expected=EXPECTED):
    assert_frame_equal(frame, expected, check_exact=True)


SAME = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "declared separator": "sep=~\n" + CLEAN.replace(",", "~"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "quoted decimal commas": HEADER + '\n196307,"1,5","-0,25"\n196308,-2,\n196309,"1234,5","0,75"',
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "spaces, month names": "date mkt smb\nJul 1963 1,5 -,25\nAug 1963 -2 .\nSep 1963 1234,5 ,75",
    "spaces, title": "1963 to 1964\n" + CLEAN.replace(",\n", ",NA\n").replace(",", " "),
    "no date heading": CLEAN.replace("date", ""),
    "R": '"mkt" "smb"\n"196307" 1.5 -0.25\n"196308" -2 NA\n"196309" 1234.5 0.75\n',
    "row labels": ",date,mkt,smb\n0,196307,1.5,-0.25\n1,196308,-2,\n2,196309,1234.5,0.75\n",
    "dates last": "mkt,smb,date\n1.5,-0.25,196307\n-2,#N/A,196308\n1234.5,0.75,196309\n",
    "titles": 'Returns, 1963 to 1964\nExported,2024-01-31\nthe 5" disk\n\n' + CLEAN,
    "notes": CLEAN + "\nSource: CRSP, own calculations\n",
    "comments": CLEAN.replace("196308", "# revised, 2020\n,,\n\n196308"),
    "commented header": "# my data\n# " + CLEAN,
    "group row": ",US,US\n" + CLEAN,
    "wrapped heading": CLEAN.replace("mkt", '"mkt\n"'),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "newest first": "\n".join([HEADER, *BODY.splitlines()[::-1]]),
    "signs": CLEAN.replace("-0.25", "(0.25)").replace("-2", "\u22122").replace("1.5", "+15e-1"),
    "markdown": "| date | mkt | smb |\n|---|---|---|\n|"
    + "|\n|".join(BODY.replace(",", " | ").splitlines())
    + "|",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_layouts_give_the_clean_result(write, text):
    path = write(text)
    frame = read_table(path)
    same(frame)
    assert frame.attrs == {"units": "as written"}
    assert not is_french(open_file(path))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(write, encoding):
    frame = read_table(write(CLEAN.replace("smb", "Größe €"), encoding))
    same(frame, EXPECTED.rename(columns={"smb": "Größe €"}))


def test_a_guessed_code_page_is_reported_when_a_name_depends_on_it(write):
    same(read_table(write("Доходность рынка\n" + CLEAN, "cp1251")))
    path = write(CLEAN.replace("mkt", "Доходность"), "cp1251")
    with pytest.warns(FactorinfWarning, match="encoding="):
        np.testing.assert_array_equal(read_table(path), EXPECTED)
    assert list(read_table(path, encoding="cp1251")) == ["Доходность", "smb"]
    with pytest.raises(ValueError, match="not valid utf-8"):
        read_table(path, encoding="utf-8")


WARNED = [
    (CLEAN + "Mean,411.3,0.25\n", "Row 5 .*Mean.* left out"),
    (f"{HEADER}\n,%,%\n{BODY}", "Row 2 .* units"),
    (f"{HEADER}\n,(percent),(bp)\n{BODY}", "Row 2 .* units"),
    (CLEAN.replace("\n", ",note\n"), "text .* left out: 'note'"),
    (CLEAN.replace("-2,", "-2"), "Too few cells in row 3"),
]


@pytest.mark.parametrize(("text", "message"), WARNED)
def test_nothing_is_left_out_without_a_word(write, text, message):
    with pytest.warns(FactorinfWarning, match=message):
        same(read_table(write(text)))


def test_a_file_without_names_keeps_its_first_row(write):
    with pytest.warns(FactorinfWarning, match="No column names"):
        same(read_table(write(BODY)), EXPECTED.set_axis(["x1", "x2"], axis=1))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("date,10001,10002", ["10001", "10002"]),
        ("Deciles,low,high\n,1,2", ["1", "2"]),
        ("date,0.25,0.5", ["0.25", "0.5"]),
        ("Currency,spot,forward\ndate,USD,EUR", ["USD", "EUR"]),
        (",Small,Big\ndate,ret,ret", ["Small ret", "Big ret"]),
        (",returns,returns\n,a,b\ndate,,", ["a", "b"]),
        ("date,1/0,__import__('os')", ["1/0", "__import__('os')"]),
    ],
)
def test_unusual_names(write, header, names):
    same(read_table(write(f"{header}\n{BODY}")), EXPECTED.set_axis(names, axis=1))


def test_first_and_last_rows_without_values_are_kept(write):
    frame = read_table(write(f"{HEADER}\n196306,,\n{BODY}196310,NA,NA\n"))
    same(frame, EXPECTED.reindex(pd.period_range("1963-06", "1963-10", freq="M", name="date")))


REFUSED = [
    *[
        (CLEAN.replace("-2", word), "Row 3, column 'mkt' holds")
        for word in ["oops", "inf", "1e999", "#DIV/0!", "1_0", "2²", "1.2.3", "1 2", "(-2)"]
    ],
    (CLEAN.replace("196307", "1963O7"), "Row 2 has '1963O7'"),
    (CLEAN.replace("196307,1.5", "1963O7,x"), "Row 2 has '1963O7'"),
    (CLEAN.replace("196307", ""), "Row 2 has no date"),
    (CLEAN.replace("196308", "August"), "Row 3 has 'August'"),
    (CLEAN.replace("196309", "Sept"), "Row 4 has 'Sept'"),
    (CLEAN.replace("196309", "196313"), "'196313' in row 4 is not a valid month"),
    (CLEAN.replace("196309", "196307"), "1963-07 occurs twice: .*row 2 and .*row 4"),
    (CLEAN + "1964,1,2\n", "two ways"),
    (CLEAN + "\nAnnual\n" + CLEAN, "Row 6 .* interrupts .* read_french"),
    (CLEAN.replace("1.5", "1,5"), "Row 2 has 4 cells"),
    (CLEAN.replace("-2", "-2,5"), "Row 3 has 4 cells"),
    ("date,mkt\n196307,1,5\n196308,2,5\n", "do not match the 3 cells"),
    (CLEAN.replace(",", " "), "Row 3 has 2 cells"),
    (CLEAN.replace("smb", "mkt"), "More than one column is called 'mkt'"),
    (CLEAN.replace("-2", '"-2'), "Row 3 .* never closed"),
    (CLEAN.replace(",", ";").replace("1.5", "1,5"), "both a decimal point"),
    (HEADER, "No row has a date"),
    ("", "empty"),
    ("<!DOCTYPE html><p>Not found", "web page"),
    ("a\0b,1\n" + CLEAN, "not a text file"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_refusals_name_the_file_and_the_cause(write, text, message):
    with pytest.raises(ValueError, match=f"table.csv: .*{message}"):
        read_table(write(text))


@pytest.mark.parametrize("mark", [",", "."])
def test_a_mark_that_could_be_either_needs_decimal(write, mark):
    path = write(f"date;x\n196307;1{mark}234\n196308;2{mark}500\n")
    with pytest.raises(ValueError, match="row 2, column 'x'.*decimal="):
        read_table(path)
    assert list(read_table(path, decimal=mark).x) == [1.234, 2.5]
    assert list(read_table(path, decimal=",."[mark == ","]).x) == [1234, 2500]


def test_percent_signs_divide_once(write):
    signed = "date,mkt,smb\n196307,1.5%,(0.25%)\n196308,-2 %,\n196309,1234.5%,0.75%\n"
    for text, percent in [(CLEAN, True), (signed, False), (signed, True)]:
        frame = read_table(write(text), percent=percent)
        same(frame, EXPECTED / 100)
        assert frame.attrs["units"] == "percent, divided by 100"


def test_percent_signs_in_part_of_a_file(write):
    frame = read_table(write(CLEAN.replace("25", "25%").replace("75", "75%")))
    same(frame, EXPECTED / [1, 100])
    assert "'smb'" in frame.attrs["units"]
    path = write(CLEAN.replace("25", "25%"))
    with pytest.raises(ValueError, match="'smb' has a percent sign in row 2 but none in row 4"):
        read_table(path)
    same(read_table(path, percent=True), EXPECTED / 100)


def test_missing_value_codes(write):
    path = write(CLEAN.replace("-2,", "-2,-99.99"))
    for percent in (False, True):
        with pytest.warns(FactorinfWarning, match="'smb' holds -99.99 in row 3.*na_values"):
            read_table(path, percent=percent)
    assert read_table(path, na_values=[]).smb.iloc[1] == -99.99
    same(read_table(path, na_values=-99.99, percent=True), EXPECTED / 100)
    same(read_table(path, na_values="-99.990"))
    same(read_table(write(CLEAN.replace("-2,", "-2,C")), na_values=["B", "C", -66]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frq": "M"}, "Did you mean 'freq'"),
        ({"freq": "hourly"}, "freq='hourly' is not known"),
        ({"percent": "no"}, "True or False"),
        ({"decimal": ";"}, "decimal="),
        ({"date": "dat"}, "Did you mean 'date'"),
        ({"date": 0}, "a column's name"),
        ({"date": "mkt"}, "in place of a date"),
        ({"sheet": 1}, "no sheets"),
        ({"encoding": "klingon"}, "not known"),
        ({"na_values": {"mkt": 1}}, "numbers or words"),
    ],
)
def test_bad_options(write, options, message):
    with pytest.raises(ValueError, match=message):
        read_table(write(CLEAN), **options)


@pytest.mark.parametrize("reader", [read_table, read_french, open_file])
def test_only_local_files_are_read(tmp_path, write, reader):
    with pytest.raises(ValueError, match="URL"):
        reader(write(CLEAN).as_uri())
    with pytest.raises(ValueError, match="folder"):
        reader(tmp_path)
    with pytest.raises(ValueError, match="name of a file"):
        reader(0)
    with pytest.raises(FileNotFoundError):
        reader(tmp_path / "absent.csv")


def test_archives(tmp_path, monkeypatch):
    def pack(**files):
        path = tmp_path / "table.zip"
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("__MACOSX/._a", "junk")
            for name, text in files.items():
                archive.writestr(name, text)
        return path

    same(read_table(pack(a=CLEAN)))
    with pytest.raises(ValueError, match=r"2 files \('a', 'b'\)"):
        read_table(pack(a=CLEAN, b=CLEAN))
    path = pack(a=CLEAN)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="damaged"):
        read_table(path)
    monkeypatch.setattr(loading, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(ValueError, match="unpacks to 2 MB, above the limit of 1 MB"):
        read_table(pack(a=CLEAN + " " * 2_000_000))


def test_a_long_column_is_checked_to_its_end(write):
    text = "year,a,b\n" + "".join(f"{year},{year}.5,1\n" for year in range(1500, 2100))
    frame = read_table(write(text + "2100,(0.5),NA\n"))
    assert list(frame.a) == [*np.arange(1500.5, 2100), -0.5]
    with pytest.raises(ValueError, match="Row 602, column 'b' holds 'x'"):
        read_table(write(text + "2100,0.5,x\n"))
