"""The forms that a panel may take, and the faults that are named."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from stock_panels import KEYS, indexed, stocks

import factorinf as fi

PANEL = stocks(25, 12)
DATA = indexed(PANEL)
MONTHS = sorted(set(PANEL["month"]))


def fit(panel=PANEL, formula="ret ~ size + bm", **options):
    return fi.fama_macbeth(formula, panel, **KEYS, **options).fit(maxlags=1)


def same(first, second):
    assert_allclose(first.tidy(), second.tidy(), rtol=1e-9)


def shuffled(value, seed):
    return value.sample(frac=1, random_state=seed)


def test_constructor_matches_by_label_and_takes_arrays():
    expected = fit(weights="me")
    exog, weights = shuffled(DATA[["size", "bm"]], 1).swaplevel(), shuffled(DATA["me"], 2)
    keys = {"entity": shuffled(PANEL["stock"], 3), "time": shuffled(PANEL["month"], 4)}
    arrays = {name: PANEL[column].to_numpy() for name, column in {**KEYS, "weights": "me"}.items()}
    for model in (
        fi.FamaMacBeth(DATA["ret"], exog, weights=weights),
        fi.FamaMacBeth(DATA["ret"].swaplevel(), exog, weights=weights),
        fi.FamaMacBeth(DATA[["ret"]], exog, time="month", weights=weights),
        fi.FamaMacBeth(PANEL["ret"], PANEL[["size", "bm"]], weights=PANEL["me"], **keys),
        fi.FamaMacBeth(PANEL["ret"].to_numpy(), PANEL[["size", "bm"]].to_numpy(), **arrays),
        fi.fama_macbeth("ret ~ size + bm", PANEL, weights=weights, **KEYS),
    ):
        same(model.fit(maxlags=1), expected)
    with pytest.raises(ValueError, match="cannot be placed"):
        fi.FamaMacBeth(DATA["ret"], exog, weights=arrays["weights"])
    with pytest.raises(ValueError, match="no row label in common"):
        fi.FamaMacBeth(DATA["ret"], PANEL[["size"]])
    with pytest.raises(ValueError, match='missing="drop"'):
        fi.FamaMacBeth(DATA["ret"], exog.iloc[1:])


def test_numbered_index_is_not_silently_read_the_wrong_way_round():
    panel = PANEL.assign(month=PANEL["month"].dt.month)
    backwards = panel.set_index(["month", "stock"])
    years = panel.assign(month=panel["month"] + 1990).set_index(["month", "stock"])
    for data in (backwards, years.rename_axis([None, None])):
        with pytest.raises(ValueError, match="looks like the time"):
            fi.fama_macbeth("ret ~ size + bm", data)
        same(fi.fama_macbeth("ret ~ size + bm", data, entity=1, time=0).fit(maxlags=1), fit())
    with pytest.warns(fi.FactorinfWarning, match="Either level"):
        fi.fama_macbeth("ret ~ size", indexed(panel).rename_axis([None, None]))


@pytest.mark.parametrize(
    "dates",
    [
        lambda month: month.dt.to_period("M"),
        lambda month: month.dt.year * 100 + month.dt.month,
        lambda month: month.dt.strftime("%Y-%m-%d").astype("category"),
        lambda month: month.dt.date,
        lambda month: month.dt.tz_localize("America/New_York"),
        # Every seventh row is a last trade in mid-month.
        lambda month: month - pd.to_timedelta((month.index % 7 == 0) * (month.index % 20), "D"),
    ],
)
def test_every_kind_of_date_gives_the_same_lags(dates):
    panel = pd.concat([PANEL, pd.DataFrame({"stock": 1, "month": MONTHS}, 7 * np.arange(12) + 701)])
    panel = panel.fillna({"ret": 0.0, "size": 0.5})
    results = fit(panel.assign(month=dates(panel["month"])), "ret ~ lag(size)")
    same(results, fit(panel, "ret ~ lag(size)"))


def test_polars_and_nullable_columns():
    polars = pytest.importorskip("polars")
    formula = "ret - rf ~ lag(size) + C(industry)"
    frame = polars.DataFrame({name: PANEL[name].tolist() for name in PANEL})
    expected = fit(PANEL, formula, weights="me")
    same(fit(frame.with_columns(polars.col("month").dt.date()), formula, weights="me"), expected)
    same(fit(PANEL.convert_dtypes(), formula, weights="me"), expected)


def test_dropping_rows_keeps_weights_and_labels_aligned_and_the_input_unchanged():
    data = shuffled(DATA, 0)
    for start, column in enumerate(["ret", "size", "me", "industry"]):
        data.loc[data.index[start::29], column] = np.nan
    before, formula = data.copy(), "ret ~ size + C(industry)"
    with pytest.warns(fi.FactorinfWarning, match=f"Dropped {len(data) - len(data.dropna())} of"):
        results = fit(data, formula, weights="me")
    same(results, fit(data.dropna(), formula, weights="me"))
    assert results.predict().index.equals(data.dropna().index)
    pd.testing.assert_frame_equal(data, before)
    with pytest.raises(ValueError, match="Missing values"):
        fit(data, formula, missing="raise")


def test_subset_comes_after_lags_and_before_categories():
    lagged = fit(PANEL, "ret ~ lag(size)", subset=slice("2001-04", "2001-09"))
    assert_allclose(lagged.period_params, fit(PANEL, "ret ~ lag(size)").period_params[2:8])
    keep = PANEL["industry"] != "food"
    formula = "ret ~ C(industry) + standardize(size)"
    same(fit(PANEL, formula, subset=shuffled(keep, 1)), fit(PANEL[keep], formula))


def test_periods_that_cannot_be_estimated_are_dropped_and_listed():
    panel = PANEL.assign(dummy=(PANEL["bm"] > 0) & (PANEL["month"] != MONTHS[3]))
    panel = panel.drop(panel.index[panel["month"] == MONTHS[7]][2:])
    with pytest.warns(fi.FactorinfWarning, match="2001-04: 'dummy'.*2001-08: fewer stocks"):
        results = fit(panel, "ret ~ size + dummy")
    assert list(results.dropped_periods) == [MONTHS[3], MONTHS[7]]
    rest = panel[~panel["month"].isin(results.dropped_periods)]
    same(results, fit(rest, "ret ~ size + dummy"))
    assert (results.nobs, results.nperiods) == (len(rest), 10)
    assert results.predict().index.equals(rest.index)
    assert "2001-08" in str(results.summary())


def test_exact_fits_and_flat_returns_get_a_word():
    thin = PANEL.drop(PANEL.index[PANEL["month"] == MONTHS[7]][3:])
    with pytest.warns(fi.FactorinfWarning, match="2001-08 there are only as many"):
        assert fit(thin).period_rsquared[MONTHS[7]] == pytest.approx(1)
    flat = PANEL.assign(ret=PANEL["ret"].mask(PANEL["month"] == MONTHS[0], 0.1))
    with pytest.warns(fi.FactorinfWarning, match="R2 is NaN"):
        assert fit(flat).rsquared == pytest.approx(fit().period_rsquared[1:].mean())


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("ret ~ size + mkt", {}, "'mkt': the same for all stocks.*fi.twopass"),
        ("ret ~ size + mkt - 1", {"weights": "me"}, "'mkt'.*fi.twopass"),
        ("mkt ~ size", {}, "nothing to explain"),
        ("ret ~ size + I(0 * bm + 1)", {}, "is constant"),
        ("ret ~ size + I(1e9 * size + 1e12)", {}, "is collinear with 'size'"),
        ("ret ~ sise", {}, "Did you mean 'size'"),
        ("ret ~ industry", {}, "inside C()"),
        ("ret ~ size.shift()", {}, "Use lag"),
        ("ret + bm ~ size", {}, "one column"),
        ("ret ~ I(size / 0)", {}, "Infinite values"),
        ("I(ret.where(bm > -1) > 0) ~ size", {"missing": "raise"}, "Missing values"),
        ("ret ~ lag(size, 12)", {}, "No row is complete"),
        ("ret ~ size", {"weights": "bm"}, "must be positive"),
        ("ret ~ size", {"weights": np.ones(3)}, "has 3 rows"),
        ("ret ~ size", {"weight": "me"}, "Did you mean 'weights'"),
        ("ret ~ size", {"subset": "2001-03"}, "at least 2 periods"),
    ],
)
def test_faults_are_named(formula, options, message):
    with pytest.raises(ValueError, match=message):
        fit(PANEL, formula, **options)


def test_duplicates_missing_keys_and_bad_lags_are_refused():
    with pytest.raises(ValueError, match=r"duplicates.*\(10000, 2001-"):
        fit(pd.concat([PANEL, PANEL.iloc[:1]]))
    with pytest.raises(ValueError, match="entity= and time="):
        fi.fama_macbeth("ret ~ size", PANEL)
    with pytest.raises(ValueError, match="T - 1 = 11"):
        fit().model.fit(maxlags=12)
    with pytest.raises(ValueError, match="Did you mean 'maxlags'"):
        fit().model.fit(cov_kwds={"maxlag": 2})
