"""Every form of data and formula gives the fit that plain arrays give."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import assert_close, frames

import factorinf as fi

R, F = frames(0, nassets=6)
RF = pd.Series(0.003 + 0.001 * np.sin(np.arange(len(R))), R.index, name="rf")
WIDE = pd.concat([R, F], axis=1)
DATA = fi.align(F, RF, returns=R, small=R.iloc[:, :2], big=R.iloc[:, 2:])
LISTED = " + ".join(R)


def same(model, returns=R, factors=F, **options):
    fit = model.fit(maxlags=2)
    expected = fi.TwoPass(np.asarray(returns), np.asarray(factors), **options).fit(maxlags=2)
    assert fit.nobs == len(returns)
    assert_close([*fit.params, *fit.bse], [*expected.params, *expected.bse])
    return fit


@pytest.mark.parametrize(
    ("left", "data"),
    [
        ("returns", DATA),
        ("small + big", DATA),
        ("p1 + p2 + big", DATA),
        ("returns", {"returns": R, "f1": F.f1, "f2": F.f2}),
        ("returns", {"returns": R, "f1": F.f1.to_numpy(), "f2": list(F.f2)}),
        ("R", F),
        ("returns", DATA.rename_axis("date")[::-1].reset_index()),
        (LISTED, WIDE),
        (f"cbind({', '.join(R)})", WIDE),
        (".", WIDE.assign(note="text")),
        (".", DATA.drop(columns="rf", level=0)),
        (".", WIDE.to_timestamp().rename_axis("when").reset_index().iloc[::-1]),
        (
            ".",
            WIDE.assign(date=R.index.astype(str))
            .sample(frac=1, random_state=0)
            .reset_index(drop=True),
        ),
        (".", WIDE.astype("Float64")),
        (".", WIDE.astype(object)),
        (".", pl.DataFrame({"date": R.index.to_timestamp().to_numpy(), **WIDE.to_dict("list")})),
    ],
)
def test_left_sides_and_data_forms(left, data):
    fit = same(fi.twopass(f"{left} ~ f1 + f2", data))
    assert list(fit.pricing_errors.index) == list(R)
    assert list(fit.params.index) == ["Intercept", "f1", "f2"]


@pytest.mark.parametrize(
    "left", ["returns - rf", "I(returns - rf)", "excess(returns, rf)", "small + big - rf", ". - rf"]
)
def test_subtraction_is_row_by_row(left):
    same(fi.twopass(f"{left} ~ f1 + f2", DATA), R.sub(RF, axis=0))


def test_plus_adds_inside_i_and_code_runs():
    same(fi.twopass("I(returns + rf) ~ f1 + f2", DATA), R.add(RF, axis=0))
    same(fi.twopass("np.log1p(returns) ~ f1 + f2", DATA), np.log1p(R))
    same(fi.twopass("returns[['p1', 'p3', 'p4', 'p6']] ~ f1", DATA), R.iloc[:, [0, 2, 3, 5]], F.f1)


def test_local_names_are_seen_through_every_entry_point():
    assets, doubled = R, lambda x: 2 * x  # noqa: F841
    same(fi.twopass("assets ~ doubled(f1)", F), R, 2 * F.f1)
    same(fi.TwoPass.from_formula("assets ~ doubled(f1)", F), R, 2 * F.f1)
    assert len(fi.scan("assets ~ doubled(f1) + f2", F)) == 3


def test_blocks_on_the_right_keep_their_names():
    assert list(same(fi.twopass("R ~ F")).params.index) == ["Intercept", "f1", "f2"]


def test_blocks_that_share_column_names_are_told_apart():
    other = frames(5, nassets=6)[0]
    fit = same(fi.twopass("a + b ~ F", {"a": R, "b": other}), pd.concat([R, other], axis=1))
    assert list(fit.pricing_errors.index[[0, 6]]) == ["a.p1", "b.p1"]


def test_no_intercept_interactions_and_categories():
    same(fi.twopass("returns ~ f1 + f2 - 1", DATA), intercept=False)
    scaled = np.column_stack([F.f1, RF.shift(), F.f1 * RF.shift()])[1:]
    fit = same(fi.twopass("returns ~ f1 * lag(rf)", DATA), R[1:], scaled)
    assert list(fit.params.index[1:]) == ["f1", "lag(rf)", "f1:lag(rf)"]
    coded = np.column_stack([F.f2 > 0, F.f1])
    same(fi.twopass("returns ~ f1 + C(f2 > 0) - 1", DATA), R, coded, intercept=False)


def test_centring_uses_the_sample_and_skips_what_a_lag_lacks():
    lagged = RF.shift(2)["1992":]
    model = fi.twopass("returns ~ f1:center(lag(rf, 2))", DATA, subset=slice("1992", None))
    same(model, R["1992":], F.f1["1992":] * (lagged - lagged.mean()))


def test_awkward_names_print_plainly_and_are_never_run():
    name = "__import__('os').abort()"
    data = WIDE.rename(columns={"f1": "Mkt-RF", "p1": name, "f2": "a ~ b"})
    fit = same(fi.twopass(""". ~ Q("Mkt-RF") + Q('a ~ b')""", data))
    assert list(fit.params.index[1:]) == ["Mkt-RF", "a ~ b"]
    assert fit.pricing_errors.index[0] == name
    assert fit.t_test("Mkt-RF = 0").tvalue.item() == pytest.approx(fit.tvalues["Mkt-RF"])


@pytest.mark.parametrize(
    "subset",
    [
        slice("1991-01", "1995"),
        slice(pd.Timestamp("1991-01-31"), 199512),
        (R.index.year > 1990) & (R.index.year < 1996),
        pd.Series((R.index.year > 1990) & (R.index.year < 1996), R.index)[::-1],
        list(R["1991":"1995"].index),
        list(R["1991":"1995"].index.to_timestamp()),
    ],
)
def test_subset_comes_after_lags(subset):
    model = fi.twopass("returns ~ lag(f1)", DATA, subset=subset)
    same(model, R["1991":"1995"], F.f1.shift()["1991":"1995"])


def long_table():
    table = R.rename_axis("month").reset_index().melt("month", var_name="asset", value_name="ret")
    return table.join(F.assign(rf=RF), on="month").sample(frac=1, random_state=1)


def test_long_tables():
    table, keys = long_table(), {"entity": "asset", "time": "month"}
    same(fi.twopass("ret - rf ~ f1 + f2", table, **keys), R.sub(RF, axis=0))
    same(fi.twopass("ret ~ f1 + f2", table.set_index(["month", "asset"]), **keys))
    late = table["month"] >= "1992-01"
    same(fi.twopass("ret ~ lag(f1)", table, late, **keys), R["1992":], F.f1.shift()["1992":])
    as_polars = pl.DataFrame(table.assign(month=table["month"].astype(str)).to_dict("list"))
    same(fi.twopass("ret ~ f1 + f2", as_polars, **keys))
    with pytest.raises(ValueError, match="'size' differs across entities.*fama_macbeth"):
        fi.twopass("ret ~ size", table.assign(size=np.arange(len(table))), **keys)
    with pytest.raises(ValueError, match="duplicates of an .entity, time. pair"):
        fi.twopass("ret ~ f1", pd.concat([table, table.iloc[:1]]), **keys)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("returns ~ f11", "'f11' is not in the data.*Did you mean 'f1'"),
        ("retruns ~ f1", "Did you mean 'returns'"),
        ("returns ~ Mkt-RF", 'write Q."Mkt-RF".'),
        ("returns ~ Mkt", 'Did you mean Q."Mkt-RF".'),
        ("returns ~ Q('Mkt_RF')", 'Did you mean Q."Mkt-RF".'),
        ("returns ~ word", "Column 'word' is not numeric: it holds 'n/a' at 1990-03"),
        ("returns + word ~ f1", "Column 'word' is not numeric"),
        (". ~ f1", "Column 'word' is not numeric"),
        ("returns", "not a whole formula"),
        ("~ f1", "not a whole formula"),
        ("returns ~ f1 +", "Cannot read the formula"),
        ("returns ~ f1 ~ f2", "more than one ~"),
        ("returns ~ 1", "no factors"),
        ("returns ~ lgo(f1)", "Cannot evaluate the formula at 'lgo.f1.'"),
        ("returns ~ lag(f1, -1)", "whole number of at least 0"),
        ("returns + 1 ~ f1", "inside I"),
        ("returns + p1 ~ f1", "duplicate assets: 'p1'"),
        ("returns - small ~ f1", "Cannot combine"),
        ("returns.iloc[5:] ~ f1", "use subset="),
    ],
)
def test_faulty_formulas_are_refused_by_name(formula, message):
    word = F.f1.astype(object).mask(R.index == "1990-03", "n/a")
    data = {
        "returns": R,
        "small": R.iloc[:, :2],
        "f1": F.f1,
        "f2": F.f2,
        "Mkt-RF": F.f1,
        "word": word,
    }
    with pytest.raises(ValueError, match=message):
        fi.twopass(formula, data)


@pytest.mark.parametrize(
    "right",
    [
        "*".join(f"lag(f1, {n})" for n in range(40)),
        "(" + "+".join(f"lag(f1, {n})" for n in range(30)) + ")**30",
        "+".join(f"lag(f1, {n})" for n in range(5000)),
    ],
    ids=["product", "power", "sum"],
)
def test_a_formula_that_expands_too_far_is_refused(right):
    with pytest.raises(ValueError, match="more than 1000 terms"):
        fi.twopass(f"returns ~ {right}", DATA)


def test_long_but_ordinary_formulas_work():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(450, 1000)) / 20).add_prefix("c")
    left, right = " + ".join(data.columns[400:]), " + ".join(data.columns[:400])
    assert len(fi.twopass(f"{left} ~ {right}", data).fit().params) == 401


def test_predictions_go_through_the_formula():
    fit = fi.factor_regression("returns ~ f1:center(lag(rf)) + C(f2 > 0)", DATA["1991":]).fit()
    assert_close(fit.predict(DATA["1995":][::-1]).sort_index()[1:], fit.fittedvalues["1995-02":])
    assert_close(fit.fittedvalues + fit.resid, R["1991-02":])
    with pytest.raises(ValueError, match="'rf' is not in the data"):
        fit.predict(F)


@pytest.mark.parametrize(
    ("left", "expected"),
    [
        ("small - rf + big - rf", R.sub(RF, axis=0)),
        ("p1 - rf + p2 - rf + big - rf", R.sub(RF, axis=0)),
        ("small - rf + big", R.sub(np.outer(RF, [1, 1, 0, 0, 0, 0]))),
        ("(small - rf + big) - rf", R.sub(np.outer(RF, [2, 2, 1, 1, 1, 1]))),
        ("I(returns + 1) - rf - 1", R.sub(RF, axis=0)),
    ],
)
def test_each_subtraction_applies_once(left, expected):
    same(fi.twopass(f"{left} ~ f1 + f2", DATA), expected)


@pytest.mark.parametrize("left", ["returns - p2", ". - f2 - rf"])
def test_minus_does_not_pass_for_removal(left):
    with pytest.raises(ValueError, match="does not remove a column"):
        fi.twopass(f"{left} ~ f1", DATA)


def test_spreads_are_named_by_their_expression():
    fit = fi.twopass("big + I(p1 - p2) + I(p1 - p3) ~ f1", DATA).fit()
    assert list(fit.pricing_errors.index[-2:]) == ["p1 - p2", "p1 - p3"]


@pytest.mark.parametrize(
    "dates",
    [
        {"Unnamed: 0": R.index.year * 100 + R.index.month},
        {"mdate": R.index.astype(str)},
        {"Year": R.index.year, "Month": R.index.month},
        {"date": np.arange(1930, 1930 + len(R))},
    ],
    ids=lambda dates: next(iter(dates)),
)
def test_a_date_column_is_found_by_its_values(dates):
    data = WIDE.assign(**dates).sample(frac=1, random_state=0).reset_index(drop=True)
    same(fi.twopass(". ~ f1 + lag(f2)", data), R[1:], F.assign(f2=F.f2.shift())[1:])
    kept = F.f1 > 0
    same(fi.twopass(". ~ f1 + f2", data, subset=data["f1"] > 0), R[kept], F[kept])


def test_row_numbers_among_the_data_warn():
    with pytest.warns(fi.FactorinfWarning, match="'row' runs from 0 to 89 in whole numbers"):
        fi.twopass(". ~ f1 + f2", WIDE.assign(row=np.arange(len(R))))
