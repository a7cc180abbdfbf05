"""The command reads each file from disk once, and splits it once."""

from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from support import frames

from factorinf.cli import main
from factorinf.data.files.formats import data_file

RETURNS, FACTORS = frames(0, nobs=60, nassets=40, nfactors=1)


@pytest.fixture
def calls(monkeypatch, tmp_path):
    """Count the reads of each file in the test's folder, and the calls of each parser."""
    monkeypatch.chdir(tmp_path)
    counts = Counter()

    def count(owner, name, label=None):
        function = getattr(owner, name)

        def counted(*args, **options):
            counts[label or args[0].name] += 1
            return function(*args, **options)

        monkeypatch.setattr(owner, name, counted)

    count(Path, "read_bytes")
    count(data_file, "read_text", "text parser")
    count(data_file, "read_xlsx", "xlsx parser")
    count(pd, "read_csv", "pandas' parser")
    count(pd, "read_stata", "Stata parser")
    return counts


def long_table():
    table = RETURNS.set_axis(RETURNS.index.astype(str)).rename_axis("date").reset_index()
    table = table.melt("date", var_name="id", value_name="ret")
    number = table["id"].str[1:].astype(int)
    return table.assign(industry=number % 10, size=number % 7)


def test_a_french_file_and_a_workbook(calls):
    title = "Average Value Weighted Returns -- Monthly\n"
    Path("french.csv").write_text(title + (100 * RETURNS.iloc[:, :5]).to_csv(lineterminator="\n"))
    FACTORS.to_timestamp().to_excel("factors.xlsx", index_label="date")
    files = ["--returns", "french.csv", "--table", "value", "--factors", "factors.xlsx"]
    assert main(["returns ~ f1", *files]) == 0
    assert calls == {"french.csv": 1, "factors.xlsx": 1, "text parser": 1, "xlsx parser": 1}


def test_one_file_for_both_returns_and_factors(calls):
    RETURNS.join(FACTORS).to_csv("all.csv")
    assert main(["cols('p?') ~ f1", "--returns", "all.csv", "--factors", "all.csv"]) == 0
    assert calls == {"all.csv": 1, "text parser": 1}


@pytest.mark.parametrize(
    ("name", "is_large", "parsers"),
    [
        ("long.csv", False, {"text parser": 1}),
        # Its first lines are split twice: for French's wording, and for the layout.
        ("long.csv", True, {"text parser": 2, "pandas' parser": 1}),
        ("long.dta", False, {"Stata parser": 1}),
    ],
)
def test_a_long_file_with_groups_and_characteristics(calls, monkeypatch, name, is_large, parsers):
    if name.endswith(".dta"):
        long_table().to_stata(name, write_index=False)
    else:
        long_table().to_csv(name, index=False)
    if is_large:
        monkeypatch.setattr(data_file, "_LARGE_BYTES", 0)
    FACTORS.to_parquet("factors.parquet")
    files = ["--returns", name, "--entity", "id", "--value", "ret", "--factors", "factors.parquet"]
    model = ["--model", "stocks", "--groups", "industry", "--characteristics", "size"]
    assert main(["returns ~ f1", *files, *model]) == 0
    assert calls == {name: 1, "factors.parquet": 1, **parsers}
