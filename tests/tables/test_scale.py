"""Only what is a return is multiplied by ``scale``, and the note says what was."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import assert_close, frames

import factorinf as fi

R, F = frames(0, nobs=120, mispricing=0.001)
SIZE = pd.Series(np.cos(np.arange(8.0)), R.columns, name="size")
PRICES = fi.TwoPass(R, F, betas="covariance", characteristics=SIZE).fit()
PRICE_SCALES = np.array([100, 1, 1, 100])  # the zero-beta rate, two prices, and a characteristic
SDF = fi.LinearSDF(R, F, payoff="net").fit()


def words(report):
    return " ".join(str(report).split())


def fama_macbeth():
    panel = R.stack().rename("ret").rename_axis(["month", "stock"]).reset_index()
    panel["size"] = np.random.default_rng(0).normal(size=len(panel))
    return fi.fama_macbeth("ret ~ size", panel, entity="stock", time="month").fit()


def double_selection():
    data = {"R": frames(0, nobs=120, nassets=12)[0], **F}
    return fi.double_selection("R ~ f1", data, ["f2"], seed=0)


@pytest.mark.parametrize(
    ("make", "scales"),
    [
        (lambda: fi.TwoPass(R, F, betas="simple").fit(), 100),
        (lambda: PRICES, PRICE_SCALES),
        (lambda: SDF, 1),
        (lambda: fi.GMM(R, F).fit(), 100),
        (lambda: fi.GMM(R, F, form="sdf", payoff="excess").fit(), 1),
        (fama_macbeth, 100),
        (double_selection, 1),
    ],
)
def test_tables_and_summaries_scale_only_returns(make, scales):
    fit = make()
    table = fi.table(fit, scale=100, show="se", statistics=[])
    frame = table.to_frame()["M1"]
    assert_close(frame.xs("estimate", level=1), fit.params * scales)
    assert_close(frame.xs("se", level=1), fit.bse * scales)
    summary = fit.summary(scale=100)
    assert_close(summary.tables[0].to_frame()["upper"], fit.conf_int()[1] * scales)
    for report in (table, summary):
        assert ("percent per period" in words(report)) == np.any(scales == 100)
        assert ("not returns" in words(report)) == np.any(scales == 1)


def test_the_notes_name_what_was_scaled():
    assert "Estimates for Intercept and size are multiplied" in words(PRICES.summary(scale=100))
    premia = fi.TwoPass(R, F).fit()
    table = fi.table({"premia": premia, "prices": PRICES}, scale=100, statistics=[])
    assert "they are not multiplied: f1 and f2 for prices." in words(table)
    table = fi.table(premia, scale=100, show="se", statistics=["mean_abs_error"])
    subject = "Estimates, their standard errors and the mean absolute pricing error are multiplied"
    assert subject in words(table)


def test_figures_sets_and_bootstraps_follow_the_same_rule():
    for fit, scales in ((PRICES, PRICE_SCALES), (SDF, 1)):
        assert_close(fit.plot_params(scale=100).lines[0].get_ydata(), fit.params * scales)
        sets = pickle.loads(pickle.dumps(fit.conf_set("wald")))
        scaled = sets.summary(scale=100).tables[0].to_frame()
        assert_close(scaled["upper"], sets.to_frame()["upper"] * scales)
        draws = pickle.loads(pickle.dumps(fit.bootstrap(39, seed=0)))
        rows = draws.summary(scale=100).tables[0].rows[: len(fit.params)]
        assert_close([float(row[1]) for row in rows], fit.params * scales, 5e-3)

    table = fi.subperiods(
        "R ~ f1", {"R": R, **F}, 120, betas="covariance", multiplier=100, digits=3
    )
    rate, price = table.to_frame().xs("estimate", axis=1, level=1).iloc[0]
    assert table.rows[0][1:] == [f"{100 * rate:.3f}", f"{price:.3f}"]


def test_a_summarys_remarks_are_in_the_units_of_its_estimates():
    returns, factors = (frame.rolling(12).sum().dropna() for frame in (R, F))
    fit = fi.LinearSDF(returns, factors, payoff="excess").fit()
    plain, scaled = (fit.summary(scale=scale).parts for scale in (1, 100))
    [remark] = [part for part in plain if "do not look independent" in str(part)]
    assert remark in scaled


@pytest.mark.parametrize(
    ("dates", "annual_scale"),
    [
        (pd.period_range("1990-01", periods=120, freq="M"), 1200),
        (pd.period_range("1990Q1", periods=120, freq="Q"), 400),
        (pd.period_range("1990-02", periods=360, freq="M")[::3], None),  # fiscal quarters
        (pd.RangeIndex(120), None),
    ],
)
def test_percent_a_year_is_said_only_at_its_frequency(dates, annual_scale):
    fit = fi.FactorRegression(R.set_axis(dates), F.set_axis(dates)).fit()
    premia = fi.APT(R.set_axis(dates), F.set_axis(dates)).fit()
    for scale in (400, 1200):
        reports = fit.summary(scale=scale), premia.summary(scale=scale), fi.table(fit, scale=scale)
        for report in reports:
            assert ("percent a year" in words(report)) == (scale == annual_scale)


def test_models_of_different_frequencies_are_not_said_to_be_annual():
    quarters = pd.period_range("1990Q1", periods=120, freq="Q")
    quarterly = fi.TwoPass(R.set_axis(quarters), F.set_axis(quarters)).fit()
    assert "percent a year" in words(fi.table(fama_macbeth(), scale=1200))
    assert "percent" not in words(fi.table([fama_macbeth(), quarterly], scale=1200, statistics=[]))


def test_the_tables_of_alphas_say_percent_a_year_too(french, quarterly):
    for data, annual_scale in [(french, 1200), (quarterly, 400)]:
        fit = fi.factor_regression("returns ~ mkt", data).fit()
        for scale in (400, 1200):
            for table in (
                fi.alpha_table(fit, scale=scale),
                fi.spanning("mkt + smb", data, scale=scale),
            ):
                assert ("percent a year" in words(table)) == (scale == annual_scale)
