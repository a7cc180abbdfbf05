"""xlsx workbooks."""

import datetime
import sys

import pytest

from factorinf.data.files import is_french, read_french, read_table
from factorinf.data.files.formats.data_file import open_file
from factorinf.errors import FactorinfWarning

openpyxl = pytest.importorskip("openpyxl")

JULY, AUGUST = datetime.datetime(1963, 7, 31), datetime.date(1963, 8, 30)


@pytest.fixture
def save(tmp_path):
    def save(formats=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            page = book.create_sheet(name)
            for row in rows:
                page.append(row)
            for cell, style in formats:
                page[cell].number_format = style
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_an_offset_table_after_a_sheet_of_notes(save):
    rows = [["Title"], [], [None, "date", "a", 2], [None, JULY, 1.234, "2,5"], [None, AUGUST, 0.1]]
    frame = read_table(save(notes=[["Read me"]], data=rows))
    assert list(frame.index.astype(str)) == ["1963-07", "1963-08"]
    assert frame.fillna(-1).to_dict("list") == {"a": [1.234, 0.1], "2": [2.5, -1]}
    assert frame.attrs["sheet"] == "data"


def test_choosing_a_sheet(save):
    path = save(Monthly=[["date", "a"], [196307, 1]], Annual=[["date", "a"], [1963, 2]])
    with pytest.warns(FactorinfWarning, match="sheet 'Monthly'.*also has data in 'Annual'"):
        assert read_table(path).a.item() == 1
    assert read_table(path, sheet="annual").a.item() == read_table(path, sheet=1).a.item() == 2
    assert not is_french(open_file(path))
    for sheet in ("Anual", 2):
        with pytest.raises(ValueError, match="no sheet.*'Monthly', 'Annual'"):
            read_table(path, sheet=sheet)


def test_cells_shown_as_percent_are_not_divided_again(save):
    rows = [["date", "shown", "decorated"], [JULY, 0.025, 2.5], [AUGUST, 0.05, 5]]
    formats = [("B2", "0.0%"), ("B3", "0%"), ("C2", '0.0"%"'), ("C3", r"0\%")]
    path = save(formats, data=rows)
    assert read_table(path).to_numpy().tolist() == [[0.025, 2.5], [0.05, 5]]
    assert read_table(path, percent=True).to_numpy().tolist() == [[0.025, 0.025], [0.05, 0.05]]
    with pytest.raises(ValueError, match="percent sign in row 2 but none in row 3"):
        read_table(save(formats[:1], data=rows), percent=True)


@pytest.mark.parametrize(
    ("value", "message"),
    [("=B2*2", "B3 .* formula"), ("#REF!", "Row 3, column 'a'"), (True, "Row 3, column 'a'")],
)
def test_cells_that_are_not_numbers(save, value, message):
    with pytest.raises(ValueError, match=message):
        read_table(save(data=[["date", "a"], [JULY, 1], [AUGUST, value]]))


def test_a_french_file_saved_as_a_workbook(save):
    note = "This file was created using the 202001 CRSP database."
    path = save(data=[[note], [], [None, "Mom   "], [196307, 2.5], [196308, -99.99]])
    assert is_french(open_file(path))
    assert read_french(path).fillna(-1).to_dict("list") == {"Mom": [0.025, -1]}


def test_without_openpyxl(save, monkeypatch):
    path = save(data=[["date", "a"], [JULY, 1]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="pip install openpyxl"):
        read_table(path)
