"""A date means the same in a file, a frame, a long table and ``subset=``; so does a formula."""

import numpy as np
import pandas as pd
import pytest
from support import assert_close, frames

import factorinf as fi

R, F = frames(0, nobs=36)
SPELLINGS = {
    "stata": lambda p: f"{p.year}m{p.month}",
    "colon": lambda p: f"{p.year}:{p.month:02}",
    "digits": lambda p: p.strftime("%Y%m"),
    "month first": lambda p: p.strftime("%m/%Y"),
    "named": lambda p: p.strftime("%b %Y"),
    "month end": lambda p: p.strftime("%Y-%m-%d"),
    "midnight": lambda p: p.strftime("%Y-%m-%d 00:00:00"),
    "sas": lambda p: p.strftime("%d%b%Y").upper(),
}


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=list(SPELLINGS))
def test_every_entry_reads_a_spelling_alike(spell, tmp_path):
    labels = pd.Index([spell(period) for period in R.index], name="date")
    expected = fi.twopass("R ~ lag(f1)", {"R": R, "f1": F.f1}, slice("1990-06", None)).fit()
    wide, start = R.set_axis(labels)[::-1], slice(labels[5], None)
    wide.to_csv(tmp_path / "returns.csv")
    long = wide.stack().rename("R").rename_axis(["date", "asset"]).reset_index()
    long["f1"] = long["date"].map(F.f1.set_axis(labels))
    for data, keys in (
        ({"R": fi.read_table(tmp_path / "returns.csv"), "f1": F.f1}, {}),
        ({"R": wide, "f1": F.f1}, {}),
        ({"R": wide.reset_index(), "f1": F.f1}, {}),
        (long, {"entity": "asset", "time": "date"}),
    ):
        assert_close(fi.twopass("R ~ lag(f1)", data, start, **keys).fit().params, expected.params)
    assert fi.fama_macbeth("R ~ lag(R)", long, start, entity="asset", time="date").nperiods == 31


@pytest.mark.parametrize("quarter", ["{}Q{}", "{}-q{}", "{}:Q{}", "{}0{}"])
def test_quarters(quarter):
    periods = pd.period_range("1990Q1", periods=36, freq="Q")
    labels = [quarter.format(own.year, own.quarter) for own in periods]
    assert fi.align(R.set_axis(labels)).index.equals(periods)


@pytest.mark.parametrize("label", ["01/{:02}/1990", "Jan-{:02}"])
def test_labels_that_need_a_guess_stay_labels_with_a_word(label):
    labels = pd.Index([label.format(i + 1) for i in range(12)])
    with pytest.warns(fi.FactorinfWarning, match="look like dates"):
        assert fi.align(R[:12].set_axis(labels)).index.equals(labels)


def test_other_labels_stay_labels():
    labels = pd.Index([f"row {i}" for i in range(12)])
    assert fi.align(R[:12].set_axis(labels)).index.equals(labels)


def test_categories_are_the_samples_in_a_wide_table_too():
    regime = pd.Series(np.repeat(["a", "b", "c"], 12), R.index)
    data, later = {"R": R, "f1": F.f1, "regime": regime}, slice("1991-01", None)
    fit = fi.factor_regression("R ~ f1 + C(regime)", data, later).fit()
    dummies = F[["f1"]].assign(c=regime == "c")[12:]
    assert list(fit.betas) == ["C(regime)[T.c]", "f1"]
    assert_close(fit.betas.iloc[:, ::-1], fi.FactorRegression(R[12:], dummies).fit().betas)
    with pytest.raises(ValueError, match="'a' is not among 'b', 'c'"):
        fit.predict(data)


def test_rolling_betas_take_categories():
    data = {"R": R, "f1": F.f1, "odd": pd.Series(np.arange(36) % 2, R.index)}
    coded, plain = (fi.rolling_betas(f"R ~ {term} + f1", data, 12) for term in ("C(odd)", "odd"))
    np.testing.assert_allclose(coded, plain)
