"""Input past a limit is refused unexpanded, and any text gives a table or a ValueError."""

import warnings
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close, frames

import factorinf as fi
from benchmarks.speed.workbooks import workbook_with
from factorinf.data.files.cells import grid

R, F = frames(0, nobs=40, nassets=5)


def test_too_many_short_rows(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", "date,a\n" + "200101,1\n" * 1_100_000)
    for read in (fi.read_table, fi.read_french):
        with pytest.raises(ValueError, match="over 1,048,576 rows"):
            read(tmp_path / "t.zip")


@pytest.mark.parametrize("separator", ", ")
def test_too_many_columns(tmp_path, separator):
    (tmp_path / "t.csv").write_text("200101" + f"{separator}1" * 110_000)
    with pytest.raises(ValueError, match="over 100,000 columns"):
        fi.read_table(tmp_path / "t.csv")


def test_cells_far_outside_a_sheets_data(tmp_path, monkeypatch):
    empty = "".join(f'<row r="{i}"><c r="XFD{i}"/></row>' for i in range(4, 60))
    path = workbook_with(tmp_path / "t.xlsx", empty)
    assert fi.read_table(path)["a"].tolist() == [0.5, 0.25]
    monkeypatch.setattr(grid, "MAX_CELLS", 100_000)
    monkeypatch.setattr(grid, "MAX_ROWS", 1000)
    with pytest.raises(ValueError, match="cells, counting empty ones"):
        fi.read_table(path)
    with pytest.raises(ValueError, match="rows, counting empty ones"):
        fi.read_table(workbook_with(path, '<row r="2000000000"><c><v>1</v></c></row>'))


def test_too_many_replications():
    fit = fi.TwoPass(R, F).fit()
    for call in (
        lambda: fit.bootstrap(10**9),
        lambda: fit.spec_test(bootstrap=10**9),
        lambda: fit.rank_test(errors="t", df=5, reps=10**9),
        lambda: fi.monte_carlo(len, 10**9),
    ):
        with pytest.raises(ValueError, match="above the limit"):
            call()


def test_a_panel_that_is_almost_empty():
    ids, rng = np.repeat(np.arange(30_000), 2), np.random.default_rng(0)
    table = pd.DataFrame({"id": ids, "t": ids + np.tile([0, 1], 30_000)})
    table = table.assign(ret=rng.normal(0, 0.1, len(ids)), mkt=np.sin(table.t) / 20)
    with pytest.raises(ValueError, match="almost empty"):
        fi.twopass("ret ~ mkt", table, entity="id", time="t")
    with pytest.raises(ValueError, match="almost empty"):
        fi.rolling_betas("ret ~ mkt", table, 12, entity="id", time="t")
    for term in ("C(id)", "id.astype(str)", "id.astype('category')", "C(id // 100):C(t // 100)"):
        with pytest.raises(ValueError, match="the limit"):
            fi.fama_macbeth(f"ret ~ {term}", table, entity="id", time="t")


def test_formulas_that_would_explode(french):
    with pytest.raises(ValueError, match="the limit"):
        fi.twopass(
            "returns ~ a:b:c:d:e", {"returns": french.mkt, **dict.fromkeys("abcde", french.returns)}
        )
    data, total = {"R": R, **F}, " + ".join(["f1"] * 1500)
    for formula in (f"R ~ I({total})", f"I({total}) ~ f2", "R ~ I(" + "-" * 5000 + "f1)"):
        with pytest.raises(ValueError, match="the limit"):
            fi.factor_regression(formula, data)
    total, data = " + ".join(["f1"] * 600), {"R": 600 * R, "f1": F.f1, "f2": 600 * F.f2}
    assert_close(fi.factor_regression(f"I({total}) ~ f2", data).endog[:, 0], 600 * F.f1)
    assert_close(fi.factor_regression(f"R ~ I({total})", data).exog[:, 0], 600 * F.f1)


def text_of(pieces, most):
    return st.lists(st.sampled_from(pieces), max_size=most).map("".join)


DATE_PIECES = [*"0123-/.: Tqm+Z", "2001", "12", "31", "99", "Jan", "00:00", "²", "٣", "1e5"]
DATES = st.one_of(
    text_of(DATE_PIECES, 7),
    st.dates().map(str),
    st.datetimes().map(str),
    st.integers(0, 10**8).map(str),
)
CELLS = st.sampled_from(
    [
        "",
        "1",
        "-0.5",
        "1,5",
        "NA",
        "B",
        "a",
        "a",
        "date",
        "year",
        "month",
        "id",
        "5%",
        '"',
        "# x",
        "Transform:",
        "200101",
        "200102",
        "2001",
        "2001-03-01",
        "2001-01-31 23:00+00:00",
    ]
)


def table_or_value_error(call):
    with warnings.catch_warnings(), suppress(ValueError):
        warnings.simplefilter("ignore", fi.FactorinfWarning)
        return call()


@settings(max_examples=150)
@given(st.lists(DATES, min_size=1, max_size=4))
def test_any_dates(tmp_path, cells):
    (tmp_path / "t.csv").write_text("date,a\n" + "".join(f"{cell},1\n" for cell in cells), "utf-8")
    for found in (
        table_or_value_error(lambda: fi.read_table(tmp_path / "t.csv")),
        table_or_value_error(lambda: fi.align(pd.DataFrame({"a": 1.0}, cells))),
    ):
        assert found is None or (found.index.is_unique and (found["a"] == 1).all())


@settings(max_examples=250)
@given(
    st.lists(st.lists(CELLS, max_size=4), max_size=5), st.sampled_from(",;\t "), st.integers(0, 5)
)
def test_any_layout(tmp_path, rows, separator, place):
    path = tmp_path / "t.csv"
    rows.insert(place, ["200103", "1", "2"])
    path.write_text("\n".join(map(separator.join, rows)))
    for call in (fi.read_table, fi.read_french, lambda own: fi.read_table(own, entity="id")):
        found = table_or_value_error(lambda call=call: call(path))
        assert found is None or (len(found) and found.index.is_unique)


LEFT = [
    *"R.+-*/(),[]1'",
    "p1",
    "f2",
    " ",
    "I(",
    "cbind(",
    "lag(",
    "diff(",
    "Q('p2')",
    "cols('p*')",
    "cols(",
    "excess(",
    ">",
    "**",
    ":",
]


@settings(max_examples=300)
@given(text_of(LEFT, 6))
def test_any_left_side(left):
    model = table_or_value_error(lambda: fi.factor_regression(f"{left} ~ f1", {"R": R, **F}))
    assert model is None or np.isfinite(model.endog).all()
