"""Parts of a formula that do nothing are named, and arrays that set up a function are no data."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from support import assert_close, frames

import factorinf as fi
from factorinf.data.formulas.patterns import Columns
from factorinf.data.formulas.syntax import parse

R, F = frames(0, nobs=48)
NOISE = np.random.default_rng(1).normal(0, 0.01, (48, 3))
RATE = pd.Series(0.003 + NOISE[:, 0] / 20, R.index, name="RF")
DATA = fi.align(F, RATE, r=R)
LONG = R.stack().rename("r").rename_axis(["date", "id"]).reset_index()
LONG = LONG.join(F, on="date").join(RATE, on="date")
LONG["x"] = np.random.default_rng(2).normal(size=len(LONG))
KEYS = {"entity": "id", "time": "date"}


def messages(right_side):
    formula = parse(f"r ~ {right_side}", Columns(lambda: ["f1", "f2", "IQ", "IX", "a b"]))
    return " ".join(f"{part.fault} {part.advice}" for part in formula.idle_parts)


@pytest.mark.parametrize(
    ("right_side", "advice"),
    [
        ("Mkt - RF", "I(Mkt - RF)"),
        ("smb + Mkt - RF + hml - 1", "I(Mkt - RF)"),
        ("smb + (Mkt - RF)", "I(Mkt - RF)"),
        ("(Mkt - RF):cay", "I(Mkt - RF)"),
        ("Mkt - 1 - RF", "I(Mkt - RF)"),
        ("(a + b) - c", "I((a + b) - c)"),
        ("a - b - c", "I(a - b - c)"),
        ("a - b:c", "I(a - (b * c))"),
        ("a - lag(a)", "I(a - lag(a))"),
        ("a + b - (b + c)", "cannot remove 'c'"),
        ('Q("x y") - Q("R F")', 'I(Q("x y") - Q("R F"))'),
        ("z + cols('f*') - RF", "I(cols('f*') - RF)"),
        ("cols('*') - Q(\"a b\")", "spelt there: - Q('a b')"),
        ("cols('f*') - Q('f1')", "spelt there: - f1"),
        ("mkt + mkt**2", "I(mkt**2)"),
        ("lag(mkt)**3", "I(lag(mkt)**3)"),
        ("(a + b)**3", "I((a + b)**3)"),
        ("(Mkt - RF)**2", "I((Mkt - RF)**2)"),
        ("n + I(n^2)", "I(n ** 2)"),
        ("mkt*mkt", "I(mkt**2)"),
        ("mkt + mkt:mkt", "I(mkt**2)"),
        ("mkt:smb:mkt", "I(mkt**2)"),
        ("mkt * (smb + mkt)", "I(mkt**2)"),
        ("mkt + smb + mkt", "'mkt' is written twice"),
        ("a:b - 1 + b:a", "is written twice"),
        ("smb + (gross - 1)", "I(gross - 1)"),
        ("(gross - 1):cay", "I(gross - 1)"),
        ("mkt - 1 + 1", "does not remove the intercept"),
        ("mkt + 0 + 1", "does not remove the intercept"),
    ],
)
def test_a_part_that_does_nothing_comes_with_its_spelling(right_side, advice):
    assert advice in messages(right_side)
    assert ("twice" in messages(right_side)) == ("twice" in advice)


@pytest.mark.parametrize(
    "right_side",
    [
        *("mkt - 1", "0 + mkt", "-1 + mkt", "1 + mkt", "mkt + 0", "(a + b - 1)", "a + b - b"),
        *("mkt + mkt * cay", "a * b + a * c", "a * b - a", "a * b - b:a", "(a + b)**2", "a / b"),
        *("I(Mkt - RF) + I(mkt**2)", "f1 + cols('f*')", "cols('f*')**2", "cols('I*') - IQ"),
        "cols('f*') - cols('*1', 'IX')",
    ],
)
def test_parts_that_do_something_are_passed(right_side):
    assert messages(right_side) == ""


def test_a_name_made_of_the_letters_of_functions_can_be_removed():
    assert parse("r ~ cols('I*') - IQ", Columns(lambda: ["IQ", "IX"])).codes == ["IX"]


@pytest.mark.parametrize(
    "build",
    [
        lambda: fi.factor_regression("r - RF ~ f1 - RF", DATA),
        lambda: fi.twopass("r - RF ~ f1 - RF", LONG, **KEYS),
        lambda: fi.fama_macbeth("r ~ f1 - RF", LONG.assign(f1=LONG.x), weights="RF", **KEYS),
        lambda: fi.rolling_betas("r - RF ~ f1 - RF", DATA, 24),
        lambda: fi.rolling_betas("r - RF ~ f1 - RF", LONG, 24, **KEYS),
    ],
)
def test_every_route_warns_once_at_the_users_line(build):
    with pytest.warns(fi.FactorinfWarning, match=re.escape("I(f1 - RF)")) as caught:
        build()
    assert [warning.filename for warning in caught] == [__file__]


def test_the_advice_gives_the_model_that_was_meant_and_a_prediction_does_not_warn_again():
    meant = fi.twopass("r - RF ~ I(f1 - RF)", DATA).fit()
    assert_close(meant.params.values, fi.TwoPass(R.sub(RATE, axis=0), F.f1 - RATE).fit().params)
    with pytest.warns(fi.FactorinfWarning):
        fit = fi.factor_regression("r ~ f1 + f1**2", DATA).fit()
    assert_close(fit.predict(F), fi.factor_regression("r ~ f1", DATA).fit().predict(F))


def test_a_column_cannot_be_removed_from_a_block():
    with pytest.warns(fi.FactorinfWarning, match="block 'F' is one term"):
        fi.twopass("R ~ F - f2", {"R": R, "F": F})


def test_the_warning_of_a_riskless_rate_points_at_the_users_line():
    with pytest.warns(fi.FactorinfWarning, match="far larger") as caught:
        fi.twopass("R - rf ~ f1", {"R": R, "rf": 1200 * RATE, "f1": F.f1})
    assert caught[0].filename == __file__


@pytest.mark.parametrize("kind", [np.array, pd.Series])
def test_knots_may_be_an_array(kind):
    knots = kind([-0.01, 0.01])
    expected = fi.factor_regression(f"r ~ bs(f1, knots={list(knots)}, degree=1)", DATA).fit()
    formula = "r ~ bs(f1, knots=knots, degree=1)"
    fit = fi.factor_regression(formula, DATA).fit()
    in_mapping = fi.factor_regression(formula, {"r": R, "f1": F.f1, "knots": knots}).fit()
    fixed = "degree=1, lower_bound=-1, upper_bound=1"
    betas = fi.rolling_betas(f"r ~ bs(f1, knots=knots, {fixed})", LONG, 40, **KEYS)
    assert betas.shape[1] == 3 and betas.notna().any().all()
    knots[:] = 0  # a prediction uses the knots as they were
    for result in (fit, in_mapping, pickle.loads(pickle.dumps(fit))):
        assert_close(result.params.values, expected.params.values)
        assert_close(result.predict(F), expected.predict(F))


def test_other_arrays_of_settings_work_and_arrays_of_data_are_still_checked():
    weights, edges = np.arange(1.0, F.shape[1] + 1), np.array([-0.01, 0.01])
    data = {"R": R, "F": F, "weights": weights, "edges": edges, "short": NOISE[1:, 0]}
    model = fi.twopass("R ~ I(F @ weights) + np.digitize(f1, edges)", data)
    assert_close(model.exog, np.column_stack([F @ weights, np.digitize(F.f1, edges)]))
    with pytest.raises(ValueError, match="'short' has 47 rows"):
        fi.twopass("R ~ lag(short, 2)", data)


@pytest.mark.parametrize("spline", ["bs", "cr", "cc"])
def test_a_spline_of_nothing_is_refused(spline):
    with pytest.raises(ValueError, match="a spline needs a value"):
        fi.twopass(f"R ~ {spline}(z, df=4)", {"R": R, "z": F.f1 * np.nan})
