"""Prediction, saving and reports."""

import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats import multivariate
from stock_panels import KEYS, indexed, stocks

import factorinf as fi

PANEL = stocks(40, 12)
RESULTS = fi.fama_macbeth("ret ~ size + bm", PANEL, **KEYS).fit(maxlags=2)


def test_predict_takes_columns_by_name():
    expected = RESULTS.params["Intercept"] + PANEL[["size", "bm"]] @ RESULTS.params[1:]
    assert_allclose(RESULTS.predict(), expected)
    assert_allclose(RESULTS.predict(PANEL[["bm", "size"]]), expected)
    assert_allclose(RESULTS.predict(PANEL[["size", "bm"]].to_numpy()), expected)
    assert RESULTS.predict({"bm": 0, "size": 1})[0] == pytest.approx(RESULTS.params[:2].sum())
    with pytest.raises(ValueError, match="lacks 'bm'"):
        RESULTS.predict(PANEL[["size"]])


@pytest.mark.parametrize("as_index", [False, True])
def test_saved_results_are_plain_silent_and_still_predict(tmp_path, as_index):
    panel = PANEL[(PANEL["industry"] != "oil") | (PANEL["month"].dt.month != 12)]
    data, keys = (indexed(panel), {}) if as_index else (panel, KEYS)
    with pytest.warns(fi.FactorinfWarning, match="Dropped 1 of 11 periods"):
        model = fi.fama_macbeth(
            "ret ~ C(industry) + lag(size) + center(bm)", data, weights="me", **keys
        )
    results = model.fit(maxlags="auto")
    results.save(tmp_path / "results.pickle")
    loaded = fi.FamaMacBethResults.load(tmp_path / "results.pickle")
    assert str(loaded.summary()) == str(results.summary())
    pd.testing.assert_frame_equal(loaded.period_params, results.period_params, check_exact=True)
    used = {
        item for op, item, _ in pickletools.genops(pickle.dumps(results, 2)) if op.name == "GLOBAL"
    }
    assert used <= {"factorinf.persist restore", "_codecs encode", "__builtin__ bytes"}
    # One industry alone has other levels and another mean, which must not be learnt again.
    new = data[data["industry"] == "tech"].iloc[::-1]
    predicted = loaded.predict(new)
    common = predicted.index.intersection(results.predict().index)
    assert len(common) > 50
    assert_allclose(predicted[common], results.predict()[common])
    with pytest.raises(ValueError, match="'gold' is not among"):
        loaded.predict(new.assign(industry="gold"))


def test_later_changes_to_the_data_do_not_reach_the_model():
    values, weights = PANEL[["size"]].to_numpy(copy=True), np.ones(len(PANEL))
    keys = {name: PANEL[column].to_numpy() for name, column in KEYS.items()}
    model = fi.FamaMacBeth(PANEL["ret"].to_numpy(), values, weights=weights, **keys)
    values[::2], weights[::2] = 0, 5
    assert_allclose(pickle.loads(pickle.dumps(model)).fit().params, model.fit().params)


def test_summary_says_what_the_errors_ignore():
    text = str(RESULTS.summary())
    assert max(map(len, text.splitlines())) <= 80
    for words in ("2 (Newey-West)", "ignore estimation error in betas", "TwoPass", "t(11)"):
        assert words in " ".join(text.split())
    assert f"{RESULTS.params['size']:.4f}" in str(summary_col([RESULTS]))


def test_plot_draws_the_period_coefficients():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    axes = RESULTS.plot_params("bm")
    assert_allclose(axes.lines[0].get_ydata(), RESULTS.period_params["bm"])
    pyplot.close(axes.figure)
    with pytest.raises(ValueError, match="Did you mean 'size'"):
        RESULTS.plot_params(["sise"])


def test_summary_answers_whether_any_slope_differs_from_zero():
    fit = RESULTS.model.fit()
    slopes = fit.period_params[["size", "bm"]].to_numpy()
    expected = multivariate.test_mvmean(slopes).pvalue
    for alpha, answer in ((1.01 * expected, "yes"), (0.99 * expected, "not shown")):
        row = fit.summary(alpha).tables[1].to_frame().iloc[0]
        assert (row["answer"], row["pvalue"]) == (answer, pytest.approx(expected))
    assert len(fi.fama_macbeth("ret ~ 1", PANEL, **KEYS).fit().summary().tables) == 1


def test_robust_cov_has_one_kind_with_any_lags():
    assert_allclose(RESULTS.robust_cov(), RESULTS.cov_params())
    assert_allclose(RESULTS.robust_cov("fm", 0), RESULTS.period_params.cov() / RESULTS.nperiods)
    for maxlags in (4, "auto"):
        refitted = RESULTS.model.fit(maxlags=maxlags)
        assert_allclose(RESULTS.robust_cov(maxlags=maxlags), refitted.cov_params())
    with pytest.raises(ValueError, match='only the covariance kind "fm"'):
        RESULTS.robust_cov("shanken")


def test_min_obs_needs_a_window():
    with pytest.raises(ValueError, match="needs window="):
        fi.fama_macbeth("ret ~ size", PANEL, min_obs=5, **KEYS)


@pytest.mark.parametrize("terms", [["bm"], ["size", "bm"]])
def test_plot_shades_the_interval_at_alpha(terms):
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    RESULTS.plot_params(terms, alpha=0.2, scale=100, ax=axes)
    band = axes.patches[-1]
    heights = band.get_patch_transform().transform(band.get_path().vertices)[:, 1]
    assert_allclose([heights.min(), heights.max()], 100 * RESULTS.conf_int(0.2).loc["bm"])
    assert "80% interval" in axes.get_legend().get_texts()[-1].get_text()


def test_plot_pricing_draws_each_stocks_means():
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    industries = PANEL.groupby("stock")["industry"].first()
    RESULTS.plot_pricing(labels=False, blocks=industries, scale=100, ax=axes)
    means = PANEL.groupby("stock")[["size", "bm", "ret"]].mean()
    means["fitted"] = RESULTS.params["Intercept"] + means[["size", "bm"]] @ RESULTS.params[1:]
    assert len(axes.collections) == 3
    first_block = means[industries == industries.iloc[0]]
    assert_allclose(axes.collections[0].get_offsets(), 100 * first_block[["fitted", "ret"]])
    with pytest.raises(ValueError, match="blocks is matched to the assets by name"):
        RESULTS.plot_pricing(blocks=industries[1:], ax=axes)
