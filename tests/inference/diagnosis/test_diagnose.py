"""What diagnose() says: on real data, with planted faults, and where a check does not apply."""

import csv
import io
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close, frames

import factorinf as fi
from factorinf.inference.traded_premia import premium_gaps

CHECKS = ["identification", "specification", "traded", "serial", "noise", "influence"]


def true_model(nobs=360, nassets=25):
    """Return returns and two strong factors, whose premia are their means."""
    rng = np.random.default_rng(5)
    dates = pd.period_range("1990-01", periods=nobs, freq="M")
    factors = pd.DataFrame(rng.normal(0.005, 0.04, (nobs, 2)), dates, ["mkt", "hml"])
    noise = rng.normal(0, 0.02, (nobs, nassets))
    return (factors @ rng.normal(1, 0.5, (2, nassets)) + noise).add_prefix("p"), factors


R, F = true_model()


def checks(returns=R, factors=F, **options):
    return fi.TwoPass(returns, factors, **options).fit().diagnose().to_frame()


@pytest.fixture(scope="module")
def consumption(quarterly):
    return fi.twopass("size_momentum ~ mkt + cg", quarterly).fit()


def test_it_blames_consumption_growth(consumption):
    diagnosis = consumption.diagnose()
    frame = diagnosis.to_frame()
    assert list(frame.index) == CHECKS and list(frame) == ["status", "finding", "advice"]
    assert list(frame.index[frame.status == "caution"]) == ["identification", "noise", "influence"]
    assert "betas on cg are mostly noise" in frame.finding["identification"]
    assert re.match("Refit without cg:.*another model", frame.advice["identification"])
    assert "0.357 with cg and 0.042 without" in frame.finding["noise"]
    assert "2009Q2 lowers the estimate for cg by 1.03 standard" in frame.finding["influence"]
    assert diagnosis._period_moves.loc["2009Q2", "cg"] == pytest.approx(-1.031, abs=5e-4)
    rate = consumption.params["Intercept"]
    assert f"{rate:.4f} a quarter, or {4 * rate:.3f} a year" in frame.finding["traded"]
    lines = diagnosis.as_text().splitlines()
    assert len(lines) <= 40 and max(map(len, lines)) <= 80


def test_it_blames_the_markets_betas_against_the_intercept(shared_data):
    folder = shared_data / "french"
    factors = fi.read_french(folder / "F-F_Research_Data_5_Factors_2x3.csv")
    portfolios = fi.read_french(folder / "25_Portfolios_5x5.csv").loc["1963-07":]
    months = pd.concat([factors, portfolios], axis=1, join="inner").to_numpy()[: 3 * 166]
    quarters = (1 + months.reshape(166, 3, -1)).prod(axis=1) - 1
    returns = quarters[:, 6:] - quarters[:, [5]]
    ff3 = pd.DataFrame(quarters[:, :3], columns=["mkt", "smb", "hml"])
    status, finding, advice = checks(returns, ff3).loc["identification"]
    assert status == "caution"
    assert re.search("betas on mkt hardly differ.*zero-beta rate", finding)
    assert '"- 1"' in advice and "another model, with other premia" in advice
    assert checks(returns, ff3, intercept=False).status["identification"] == "ok"


@pytest.mark.parametrize(
    ("weight", "t_ratios"),
    [("ols", [-5.7822, -0.6583, -4.2825]), ("gls", [-4.9503, 0.8482, -0.7747])],
)
def test_the_reference_t_ratios_of_premia_less_means(french, weight, t_ratios):
    fit = fi.twopass("returns ~ mkt + smb + hml", french, weight=weight).fit()
    gaps = premium_gaps(fit._estimate, ["mkt", "smb", "hml"])
    assert [gap.t_ratio for gap in gaps] == pytest.approx(t_ratios, abs=5e-5)
    status, finding, _ = fit.diagnose().to_frame().loc["traded"]
    assert status == "caution"
    shown = [float(text) for text in re.findall(r"t = (\S+)", finding)]
    assert shown == [round(t, 1) for t in t_ratios if abs(t) > 3]
    assert f"or {12 * fit.params['Intercept']:.3f} a year" in finding


def test_a_true_model_gets_no_caution():
    assert list(checks().status) == ["ok", "ok", "ok", "ok", "not checked", "ok"]


def test_a_useless_factor_is_named():
    frame = checks(R, F.assign(junk=np.random.default_rng(0).normal(size=len(F))))
    for check in ("identification", "noise"):
        assert frame.status[check] == "caution" and "junk" in frame.advice[check]


def test_overlap_is_named_with_or_without_lags():
    model = fi.TwoPass(R.rolling(12).sum()[11:], F.rolling(12).sum()[11:])
    plain, one_lag, cosines = (
        model.fit(**options).diagnose().to_frame()
        for options in ({}, {"maxlags": 1}, {"kernel": "cosine"})
    )
    for frame in (plain, one_lag, cosines):
        assert frame.status["serial"] == "caution" and "overlapping" in frame.finding["serial"]
    assert 'kernel="cosine"' in plain.advice["serial"]
    assert "only part" in one_lag.finding["serial"]
    assert "Refit" not in cosines.advice["serial"]
    assert "a year if each return spans one month" in plain.finding["traded"]


def test_lags_cure_mild_dependence(french):
    model = fi.twopass("returns ~ mkt + smb + hml", french)
    assert model.fit().diagnose().to_frame().status["serial"] == "caution"
    assert model.fit(kernel="cosine").diagnose().to_frame().status["serial"] == "ok"


def test_a_wild_period_is_named():
    scale = np.where(R.index == "2001-03", 15, 1)[:, None]
    status, finding, advice = checks(R * scale, F * scale).loc["influence"]
    assert status == "caution" and "Leaving out 2001-03" in finding and "2001-03" in advice


def test_a_mispriced_asset_is_named():
    model = fi.TwoPass(R.assign(p7=R.p7 + 0.01), F)
    status, finding, advice = model.fit().diagnose().to_frame().loc["specification"]
    assert status == "caution" and "Asset p7 has the largest" in finding
    assert "already allow" in advice
    assert '"misspec"' in model.fit("shanken").diagnose().to_frame().advice["specification"]


def test_an_asset_that_carries_the_result_is_named():
    status, finding, advice = checks(R.assign(p7=R.p7 + 0.03), weight="gls").loc["influence"]
    assert status == "caution" and "Leaving out p7" in finding and "without p7" in advice


def test_a_move_that_leverage_explains_is_shown_without_a_caution(french):
    returns, factors = french["returns"], french[["mkt", "smb", "hml"]].droplevel(1, axis=1)
    fit = fi.TwoPass(returns, factors).fit()
    move = (fi.TwoPass(returns.drop(columns="Utils"), factors).fit().params - fit.params) / fit.bse
    term = move.abs().idxmax()
    status, finding, _ = fit.diagnose().to_frame().loc["influence"]
    assert status == "ok" and "high leverage" in finding
    assert f"Utils raises the estimate for {term} by {move[term]:.2f} standard errors" in finding


def test_a_term_that_rests_on_one_period_or_asset_is_a_caution():
    event = checks(R, F.assign(event=(F.index == "1999-05") * 1.0)).loc["influence"]
    assert event.status == "caution" and "Without period 1999-05 there is no fit" in event.finding
    dummy = pd.Series(R.columns == "p3", R.columns, dtype=float)
    alone = checks(characteristics=dummy).loc["influence"]
    assert alone.status == "caution" and "Without asset p3 there is no fit" in alone.finding


def test_alpha_takes_effect(consumption):
    frame = consumption.diagnose(alpha=0.5).to_frame()
    assert list(frame.status[["specification", "traded", "noise"]]) == ["caution", "caution", "ok"]
    assert "50% interval" in frame.finding["specification"]
    assert "50% Fieller" in frame.finding["identification"]
    fit = fi.TwoPass(*true_model(nobs=40, nassets=10)).fit()
    assert fit.diagnose().to_frame().status["identification"] == "ok"
    assert fit.diagnose(alpha=1e-9).to_frame().status["identification"] == "caution"


def test_traded_takes_effect(consumption):
    assert "guessed to be traded: mkt." in " ".join(str(consumption.diagnose()).split())
    none = consumption.diagnose(traded=[])
    assert none.to_frame().status["traded"] == "not checked"
    assert "mkt or cg" in none.to_frame().advice["noise"]
    assert "given as traded: none." in " ".join(str(none).split())
    assert consumption.diagnose(traded=["mkt", "cg"]).to_frame().status["noise"] == "not checked"
    assert "cg has a premium" in consumption.diagnose(traded="cg").to_frame().finding["traded"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"traded": "mtk"}, "not a factor"), ({"alpha": 5}, "alpha"), ({"trade": []}, "traded")],
)
def test_bad_options_are_refused(consumption, options, message):
    with pytest.raises(ValueError, match=message):
        consumption.diagnose(**options)


def test_a_check_that_does_not_apply_is_never_ok():
    exact = fi.TwoPass(R.iloc[:, :3], F).fit().diagnose(traded=[]).to_frame()
    assert set(exact.status[["specification", "traded", "noise"]]) == {"not checked"}
    assert "No asset can be left out" in exact.finding["influence"]
    assert exact.status["influence"] != "ok"

    short = fi.TwoPass(R.iloc[:11, :10], F[:11], weight="gls").fit().diagnose(traded=[]).to_frame()
    assert set(short.status[["identification", "serial", "noise"]]) == {"not checked"}
    assert "No period can be left out" in short.finding["influence"]
    assert short.status["influence"] != "ok"

    assert (
        checks(F @ np.cos(np.arange(12.0) ** 2).reshape(2, 6)).status["influence"] == "not checked"
    )

    gaps = R.mask(np.eye(*R.shape) > 0)
    status, finding, _ = checks(gaps, missing="available", means="periods").loc["identification"]
    assert status == "not checked" and 'means="adjusted"' in finding


def test_an_sdf_keeps_its_riskless_asset():
    rate = pd.Series(0.003 + np.cos(np.arange(len(F))) / 1000, F.index)
    frame = fi.LinearSDF(R, F, payoff="excess", rf=rate).fit().diagnose().to_frame()
    assert list(frame.status[["traded", "influence"]]) == ["not checked", "ok"]
    assert "HJ distance" in frame.finding["specification"]


@pytest.mark.parametrize(
    ("dates", "per_year"),
    [
        (pd.bdate_range("2001", periods=60), 252),
        (pd.date_range("2001", periods=60), 365),
        (pd.period_range("2001", periods=60, freq="W"), 52),
        (pd.RangeIndex(60), None),
    ],
)
def test_the_zero_beta_rate_is_per_year_if_the_frequency_is_known(dates, per_year):
    fit = fi.TwoPass(R[:60].set_axis(dates), F[:60].set_axis(dates)).fit()
    yearly = re.search(r"or (\S+) a year", fit.diagnose().to_frame().finding["traded"])
    if per_year is None:
        assert yearly is None
    else:
        assert float(yearly[1]) == pytest.approx(per_year * fit.params["Intercept"], rel=0.01)


@settings(max_examples=4)
@given(st.integers(0, 999), st.sampled_from(["ols", "gls", "wls"]))
def test_units_and_order_do_not_matter(seed, weight):
    returns, factors = frames(seed, nobs=40)
    order = np.random.default_rng(seed).permutation(returns.columns)
    changed = 100 * returns[order], (factors * [100, -1000])[["f2", "f1"]]
    first, second = (
        fi.TwoPass(*data, weight=weight).fit().diagnose(traded="f1")
        for data in ((returns, factors), changed)
    )
    assert list(first.to_frame().status) == list(second.to_frame().status)
    assert_close(second._noise.loc[["f1", "f2"]], first._noise)
    assert_close(second._period_moves[list(first._period_moves)].abs(), first._period_moves.abs())


def test_names_stay_text_in_every_format():
    name = "<b>_&%{}"
    diagnosis = fi.TwoPass(R, F.rename(columns={"hml": name})).fit().diagnose(traded=name)
    assert name in diagnosis.as_text() and repr(diagnosis) == diagnosis.as_text()
    assert "&lt;b&gt;_&amp;" in diagnosis.as_html() and "<b>" not in diagnosis.as_html()
    assert r"\_\&\%\{\}" in diagnosis.as_latex()
    assert name not in diagnosis.as_markdown() and "Are the estimates" in diagnosis.as_markdown()
    rows = [row for row in csv.reader(io.StringIO(diagnosis.as_csv())) if len(row) == 4]
    assert rows[1:] == diagnosis.to_frame().reset_index().to_numpy().tolist()


def test_a_saved_diagnosis_prints_and_plots(consumption):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    diagnosis = pickle.loads(pickle.dumps(consumption.diagnose()))
    assert isinstance(diagnosis, fi.Diagnosis) and str(diagnosis) == str(consumption.diagnose())
    noise, influence = diagnosis.plot()
    *marks, real = (line.get_xdata() for line in noise.lines)
    assert_close(np.transpose(marks), consumption.placebo().iloc[:, :3])
    assert_close(real, [consumption.rsquared] * 2)
    assert influence.get_legend().get_texts()[0].get_text() == "2009Q2, on cg"
    with pytest.raises(ValueError, match="two panels"):
        diagnosis.plot(ax=noise)

    unchecked = fi.TwoPass(R.iloc[:4, :3], F[:4], weight="gls").fit().diagnose()
    for panel in unchecked.plot(ax=[noise, influence]):
        assert "Not available" in panel.texts[-1].get_text()
    pyplot.close(noise.figure)
