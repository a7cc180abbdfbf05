"""The user's rows, headers over groups, factor regressions, and notes on the errors shown."""

import csv
import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import assert_close, frames

import factorinf as fi

R, F = frames(0, nobs=120, mispricing=0.001)
SMALL = fi.TwoPass(R, F.f1).fit()
LARGE = fi.TwoPass(R, F).fit()
GROUPED = {("A & B", "S"): SMALL, ("A & B", "L"): LARGE, ("C", "S"): SMALL, "alone": LARGE}
FIRST, SECOND = R.columns[:2]


def cells(table, label):
    [row] = [row for row in table.rows if row[0] == label]
    return row[table.stubs :]


def notes(table):
    return " ".join(table.notes)


def least_squares(asset):
    return sm.OLS(R[asset], sm.add_constant(F)).fit()


def test_the_users_rows_are_printed_and_not_scaled():
    rows = {
        "Controls": [False, True],
        "Sharpe": {"L": 0.41234},
        "Firms": pd.Series({"L": 2500, "S": 12}),
        "a_b <i>": "=x & y",
    }
    table = fi.table({"S": SMALL, "L": LARGE}, statistics=["nobs"], rows=rows, scale=100)
    assert table.rows[-4:] == [
        ["Controls", "No", "Yes"],
        ["Sharpe", "", "0.412"],
        ["Firms", "12", "2500"],
        ["a_b <i>", "=x & y", "=x & y"],
    ]
    assert r"=x \& y" in table.as_latex() and "a_b &lt;i&gt;" in table.as_html()
    assert "'=x & y" in table.as_csv()
    frame = pickle.loads(pickle.dumps(table)).to_frame()
    assert list(frame.loc["rows", "L"]) == ["Yes", 0.41234, 2500, "=x & y"]

    panels = fi.table([SMALL, LARGE], layout="panels", rows={"K": [1, None]})
    assert [row[-1] for row in (*panels.header, *panels.rows)] == ["K", "1", "", "", ""]
    assert all(panels.to_frame().dtypes == "float64")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["rsquared"], "use terms or statistics"),
        ({"x": [1]}, "1 value.s., but the table has 2"),
        ({"x": {"M3": 1}}, "not one of the models"),
        ({"x": {1, 2}}, "no order"),
        ({"x": [1, [2]]}, "holds a list"),
        ({"x": pd.Series([1, 2], ["M1", "M1"])}, "names a model twice"),
    ],
)
def test_bad_rows_are_refused(rows, message):
    with pytest.raises(ValueError, match=message):
        fi.table([SMALL, LARGE], rows=rows)


def test_tuple_keys_head_groups_of_columns_in_every_format():
    table = fi.table(GROUPED, statistics=[], rows={"x": {("C", "S"): 7}})
    header = [["", "A & B", "A & B", "C", ""], ["", "S", "L", "S", "alone"]]
    assert table.header == header and cells(table, "x") == ["", "", "7", ""]
    assert table.as_text().count("A & B") == 1
    assert r"\multicolumn{2}{c}{A \& B}" in table.as_latex()
    assert 'colspan="2"' in table.as_html() and "A & B: L" in table.as_markdown()
    assert list(csv.reader(io.StringIO(table.as_csv())))[:2] == header
    frame = pickle.loads(pickle.dumps(table)).to_frame()
    assert frame.loc[("f2", "estimate"), ("A & B", "L")] == LARGE.params["f2"]
    assert frame.loc[("f1", "t"), ("C", "S")] == SMALL.tvalues["f1"]


def test_panels_name_each_group_once():
    table = fi.table(GROUPED, layout="panels")
    names = [row[:2] for row in table.rows[::2]]
    assert names == [["A & B", "S"], ["", "L"], ["C", "S"], ["", "alone"]]
    with pytest.raises(ValueError, match="same name"):
        fi.table({("a",): SMALL, "a": LARGE})
    with pytest.raises(ValueError, match="needs a name"):
        fi.table({(): SMALL})


def test_factor_regressions_show_their_alphas_and_then_their_statistics():
    fit = fi.FactorRegression(R, F).fit()
    table = fi.table({"one": fi.FactorRegression(R, F.f1).fit(), "two": fit}, scale=100)
    assert [row[0] for row in table.rows[:16:2]] == [f"{asset}: alpha" for asset in R]
    frame = table.to_frame()["two"]
    alphas = frame.xs("estimate", level=1)
    assert_close(alphas, [100 * least_squares(asset).params["const"] for asset in R])
    assert frame["fit", "p(GRS)"] == fit.grs_test().pvalue


def test_terms_select_across_assets_and_betas_are_not_scaled():
    fit = fi.FactorRegression(R, F).fit()
    terms = [f"{SECOND}:f2", "f1", "Intercept", f"{FIRST}:f1"]
    table = fi.table(fit, terms=terms, scale=100, show="se", labels={"f1": "Market"}, statistics=[])
    frame = table.to_frame()["M1"]
    expected = [f"{SECOND}:f2", *(f"{asset}:{term}" for term in ("f1", "Intercept") for asset in R)]
    assert list(frame.xs("se", level=1).index) == expected
    ols = least_squares(FIRST)
    assert_close(frame[f"{FIRST}:f1"], [ols.params["f1"], ols.bse["f1"]])
    assert_close(frame[f"{FIRST}:Intercept"], [100 * ols.params["const"], 100 * ols.bse["const"]])
    assert cells(table, f"{FIRST}: Market")
    assert "Alphas and their standard errors are multiplied by 100" in notes(table)
    assert "The other estimates are not returns" in notes(table)
    with pytest.raises(ValueError, match="terms='f3' is not known; choose from 'Intercept', 'f1'"):
        fi.table(fit, terms="f3")


def test_regressions_with_one_asset_each_share_their_rows():
    fits = [fi.FactorRegression(R[[asset]], F).fit() for asset in (FIRST, SECOND)]
    table = fi.table(fits, digits=4, labels={f"{FIRST}:f1": "Market"})
    assert [row[0] for row in table.rows[:6:2]] == ["alpha", "Market", "f2"]
    assert cells(table, "f2") == [f"{least_squares(y).params['f2']:.4f}" for y in (FIRST, SECOND)]
    assert cells(table, "Asset") == [FIRST, SECOND]
    by_full_name = fi.table(fits, terms=[f"{SECOND}:f1"]).to_frame()
    assert_close(by_full_name.loc[(f"{SECOND}:f1", "t"), "M2"], least_squares(SECOND).tvalues["f1"])
    assert np.isnan(by_full_name.loc[(f"{SECOND}:f1", "t"), "M1"])


def test_a_statistic_that_no_model_has_is_refused():
    regression = fi.FactorRegression(R, F).fit()
    with pytest.raises(ValueError, match="None of these models has .*'rsquared'.*'grs_test'"):
        fi.table(regression, statistics=["rsquared"])
    assert cells(fi.table([regression, LARGE], statistics=["rsquared"]), "R2")[0] == ""


def test_the_lags_in_the_note_are_those_of_the_errors_shown():
    lagged = fi.TwoPass(R, F).fit(maxlags=12)
    assert "lags" not in notes(fi.table(lagged, kinds="shanken", statistics=[]))
    cosine = fi.TwoPass(R, F).fit(kernel="cosine")
    assert "cosines" not in notes(fi.table(cosine, kinds="shanken", statistics=[]))

    both = fi.table(lagged, kinds=["shanken", "misspec"], statistics=["r2_test_0"])
    on_shanken, on_misspec = notes(both).split("The rows t ")[1:]
    assert "lags" not in on_shanken and "These errors use 12 Newey-West lags" in on_misspec
    # The tests keep the fit's lags, whichever errors are shown.
    for options in ({"kinds": "shanken"}, {"terms": []}):
        table = fi.table(lagged, statistics=["r2_test_0"], **options)
        assert "The statistics come from fits that allow for serial dependence by 12" in notes(
            table
        )


def test_the_cautions_are_those_of_the_errors_shown():
    caution = "standard errors assume a true model and a known weighting matrix"
    model = fi.GMM(R, F)
    robust = model.fit(cov_type="misspec")
    assert caution in notes(fi.table(robust, kinds="correct"))
    assert caution not in notes(fi.table(model.fit(cov_type="correct"), kinds="misspec"))
    both = fi.table(robust, kinds=["correct", "misspec"])
    assert f'On the rows t correct: The "correct" {caution}' in notes(both)


def test_a_statistic_is_relabelled_by_its_key_its_wording_or_its_name_in_the_frame():
    for key in ("r2_test_1_f", "p-value, R2 = 1 (F test)", "p(R2 = 1), F"):
        table = fi.table(SMALL, terms=[], statistics=["r2_test_1_f"], labels={key: "Exact fit"})
        assert table.rows[0][0] == "Exact fit"
        assert list(table.to_frame().index) == [("fit", "p(R2 = 1), F")]


def test_a_doubtful_identification_names_its_cause():
    data = fi.datasets.load_quarterly()
    for model in (fi.twopass, fi.gmm, fi.apt):
        table = fi.table({"C": model("size_momentum ~ mkt + cg", data).fit()}, statistics=[])
        assert "Identification is doubtful in C: the betas on cg are mostly noise." in notes(table)
