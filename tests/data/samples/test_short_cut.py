"""The short cut for plain input gives exactly what pandas and patsy give, warnings included."""

import warnings
from unittest import mock

import numpy as np
import pandas as pd
import patsy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import frames, seeds

import factorinf as fi
from factorinf.data.samples import from_wide

R, F = frames(0, nobs=40, nassets=5, nfactors=3)
NAMES = ["mkt", "Mkt-RF", "a b", "lag", "C", "I", "np", "x.1", "class", "é", "1st", "Q", "date"]
NAMES += ["cols", "Intercept", "_x", "a + b", "a~b", "None", "center"]
CALENDARS = [
    R.index,
    R.index.rename("month"),
    R.index.to_timestamp(),
    R.index.to_timestamp(how="end").tz_localize("Asia/Tokyo"),
    R.index.to_timestamp().tz_localize("Asia/Tokyo").tz_convert("UTC"),
    pd.period_range("1990Q1", periods=40, freq="Q-JUN"),
    pd.bdate_range("2001-01-01", periods=40),
    pd.date_range("2001-01-03", periods=40, freq="W-WED"),
    R.index[::-1],
    pd.period_range("1990-01", periods=41, freq="M").delete(7),
    pd.RangeIndex(40),
]
FAULTS = [
    *[lambda table, place: None] * 8,
    *(
        lambda table, place, value=value: table.iloc.__setitem__((5, place), value)
        for value in (np.nan, np.inf, -99.99, -0.9999, 999.0, 1.5)
    ),
    lambda table, place: table.isetitem(place, np.arange(40)),
    lambda table, place: table.isetitem(place, np.arange(40.0)),
    lambda table, place: table.isetitem(place, table.iloc[:, place] * 100),
    lambda table, place: table.isetitem(place, table.iloc[:, place].astype("float32")),
    lambda table, place: table.isetitem(place, table.iloc[:, place].astype("Float64")),
    lambda table, place: table.isetitem([1, 2], table.iloc[:, [0, 0]]),
]


def outcome(build):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = build()
        except ValueError as error:
            found = str(error)
    return found, [str(own.message) for own in caught]


def check_same(build, short_cut):
    ours, our_warnings = outcome(build)
    with mock.patch.object(from_wide.short_cut, short_cut, return_value=None):
        theirs, their_warnings = outcome(build)
    assert our_warnings == their_warnings
    if isinstance(theirs, str):
        assert ours == theirs
    else:
        check_same_state(ours, theirs)


def check_same_state(ours, theirs):
    """Every field, to the last bit and the memory layout."""
    assert ours._options["intercept"] == theirs._options["intercept"]
    ours, theirs = ours._sample._state(), theirs._sample._state()
    for name, value in ours.items():
        if isinstance(value, np.ndarray):
            assert np.array_equal(value, theirs[name]) and value.strides == theirs[name].strides
        elif isinstance(value, pd.Index):
            pd.testing.assert_index_equal(value, theirs[name])
        elif name == "formula_variables":
            assert list(value) == list(theirs[name])
            for key, series in value.items():
                pd.testing.assert_series_equal(series, theirs[name][key], check_exact=True)
        elif name == "formula_names" and value is not None:
            assert vars(value) == vars(theirs[name])
        else:
            assert value == theirs[name]


def table_for(seed, names, calendar, fault):
    rng = np.random.default_rng(seed)
    table = pd.concat([R, F, F.f1.abs().rename("rf") / 20], axis=1).set_axis(calendar, axis=0)
    table.columns = [*names[:1], *table.columns[1:5], *names[1:], *table.columns[4 + len(names) :]]
    fault(table, rng.integers(9))
    return table, rng


inputs = (
    seeds,
    st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True),
    st.sampled_from(range(len(CALENDARS))).map(CALENDARS.__getitem__),
    st.sampled_from(FAULTS),
)


@settings(max_examples=300)
@given(*inputs)
def test_formulas(seed, names, calendar, fault):
    table, rng = table_for(seed, names, calendar, fault)
    words = [
        own if own.isidentifier() and rng.random() < 0.7 else f"Q({own!r})" for own in table.columns
    ]
    left = " + ".join(rng.permutation(words[:5]))
    if rng.random() < 0.4:
        blocks = pd.concat({"returns": table.iloc[:, :5]}, axis=1)
        singles = table.iloc[:, 5:].set_axis([table.columns[5:], [""] * 4], axis=1)
        table, left = pd.concat([singles, blocks], axis=1), "returns"
    right = "+".join(rng.choice(words[5:8], rng.integers(1, 4)))
    text = f"{left}{rng.choice(['', ' - rf'])} ~ {right}{rng.choice(['', ' - 1', '-1 '])}"
    subset = [None, None, slice("1991", None), slice("2001-02", "2001-08")][rng.integers(4)]
    check_same(lambda: fi.twopass(text, table, subset), "from_formula")


@settings(max_examples=150)
@given(*inputs)
def test_frames(seed, names, calendar, fault):
    table, rng = table_for(seed, names, calendar, fault)
    factors = [table.iloc[:, 5:8], table.iloc[:, 5], table.iloc[1:, 5:7]][rng.integers(3)]
    check_same(lambda: fi.TwoPass(table.iloc[:, :5], factors, missing="drop"), "from_frames")


@pytest.mark.parametrize("subset", [None, slice("1970", "2000")])
def test_the_usual_calls_take_it_and_equal_patsy(french, monkeypatch, subset):
    monkeypatch.setattr(from_wide, "with_riskless", None)
    monkeypatch.setattr(from_wide, "parse", None)
    model = fi.twopass("returns ~ mkt + Q('smb') + hml - 1", french, subset)
    flat = french.loc[subset or slice(None), ["mkt", "smb", "hml"]].droplevel(1, axis=1)
    assert np.array_equal(model.exog, patsy.dmatrix("mkt + Q('smb') + hml - 1", flat))
    assert fi.TwoPass(french["returns"], flat if subset is None else french["mkt"]).nobs == len(
        french
    )


def test_later_changes_to_the_input_or_a_result_reach_nothing_else():
    table = pd.concat([R, F], axis=1).set_axis(R.index.copy(), axis=0)
    fit = fi.twopass("p1 + p2 + p3 ~ f1", table).fit()
    before = fit.first_pass.resid
    table.iloc[:] = 0.0
    table.index.name = fit.params.index.name = "renamed"
    pd.testing.assert_frame_equal(fit.first_pass.resid, before)
    other = fi.TwoPass(R, F[["f1"]]).fit()
    assert other.params.index.name is None and other.influence.index.name is None
