"""No read leaves the warning filters changed, whatever other threads do."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest
from support import CASES

import factorinf as fi
from factorinf.data.files.formats import data_file
from factorinf.data.files.formats.guard import hiding_warnings


def test_reads_in_four_threads(tmp_path, monkeypatch):
    monkeypatch.setattr(data_file, "_LARGE_BYTES", 0)
    fi.read_table(CASES / "returns.csv").to_parquet(tmp_path / "t.parquet")
    (tmp_path / "french.csv").write_text("Number of Firms in Portfolios\n,a,b\n200001,1,2\n")
    reads = [
        lambda: fi.read_table(tmp_path / "t.parquet"),
        lambda: fi.read_table(CASES / "percent_format.xlsx"),
        lambda: fi.read_table(CASES / "labelled_ids.dta", entity="id"),
        lambda: fi.read_table(CASES / "long.csv", entity="id"),
        lambda: fi.read_french(tmp_path / "french.csv"),
    ]
    alone = [read() for read in reads]  # some libraries add filters when they are imported
    filters, interval = list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(lambda read: read(), reads * 8))
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters == filters
    assert all(table.equals(expected) for table, expected in zip(together, alone * 8))


@pytest.mark.parametrize("other_thread_is_first", [False, True])
def test_another_threads_catch_warnings_keeps_nothing_of_ours(other_thread_is_first):
    filters = list(warnings.filters)
    overlapping = [hiding_warnings(UnicodeWarning), warnings.catch_warnings()]
    if other_thread_is_first:
        overlapping.reverse()
    for context in overlapping:
        context.__enter__()
    for context in overlapping:  # in the same order, which one thread never does
        context.__exit__(None, None, None)
    assert warnings.filters == filters


def test_openpyxls_warnings_are_hidden(monkeypatch):
    load_workbook = openpyxl.load_workbook

    def load_with_warning(*args, **options):
        warnings.warn_explicit("No default style", UserWarning, "x.py", 1, "openpyxl.styles")
        return load_workbook(*args, **options)

    monkeypatch.setattr(openpyxl, "load_workbook", load_with_warning)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert fi.read_table(CASES / "percent_format.xlsx")["a"].iloc[0] == 0.01
