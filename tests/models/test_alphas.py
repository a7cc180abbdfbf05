"""Tests and statistics of many alphas: against reference values, plain loops and simulation."""

import tracemalloc
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from scipy import stats
from support import assert_close, frames, seeds

import factorinf as fi
from factorinf.core.hypotheses import zero_alphas
from factorinf.core.hypotheses.residual_checks import pooled_squared_skewness
from factorinf.inference import rank_test as rank_module
from factorinf.models.shared import rank_tests


def normal_sample(seed, nobs, nassets, nfactors=2):
    """Return returns without alphas, whose normal errors share a factor, and the factors."""
    rng = np.random.default_rng(seed)
    factors = rng.normal(0.01, 0.04, (nobs, nfactors))
    errors = rng.normal(0, 0.03, (nobs, nassets)) + rng.normal(0, 0.02, (nobs, 1))
    return factors @ rng.normal(0.8, 0.3, (nfactors, nassets)) + errors, factors


def words(report):
    return " ".join(str(report).split())


R, F = frames(0, nfactors=3)
FIT = fi.FactorRegression(R, F).fit()
WIDE = fi.FactorRegression(*normal_sample(0, 40, 120)).fit()
GAPPED = fi.FactorRegression(R.mask(np.eye(90, 8) > 0), F, missing="available").fit()
PEERS = [sm.OLS(R[asset], sm.add_constant(F)).fit() for asset in R]


@pytest.fixture(scope="module")
def french_files(shared_data):
    folder = shared_data / "french"
    return fi.align(
        fi.read_french(folder / "F-F_Research_Data_5_Factors_2x3.csv").rename(
            columns={"Mkt-RF": "Mkt"}
        ),
        sorted25=fi.read_french(folder / "25_Portfolios_5x5.csv"),
        industries=fi.read_french(folder / "49_Industry_Portfolios_CSV.zip"),
    )


FF3 = "Mkt + SMB + HML"
FF5 = f"{FF3} + RMW + CMA"
LONG = slice("1963-07", "2013-12")
BOTH = "sorted25 + industries"


@pytest.mark.filterwarnings("ignore:The residuals are")
@pytest.mark.parametrize(
    ("assets", "factors", "dates", "total", "sum_p", "pesaran", "max_p", "counts"),
    [
        ("sorted25", FF3, LONG, 0.14917076, 0.00039938, 6.50515649, 0.000, [7, 4, 4]),
        ("sorted25", FF5, LONG, 0.13084597, 0.00099444, 5.49198501, 0.036, [9, 5, 2]),
        (BOTH, FF3, slice("2015", "2019"), 1.25237109, 0.517887, -0.24795612, 0.954, [3, 0, 0]),
        (BOTH, FF5, slice("2020", "2024"), 1.59741435, 0.203114, 0.90052362, 0.104, [6, 0, 0]),
    ],
)
def test_the_tests_equal_the_reference(
    french_files, assets, factors, dates, total, sum_p, pesaran, max_p, counts
):
    fit = fi.factor_regression(f"{assets} - RF ~ {factors}", french_files, dates).fit()
    test = fit.alpha_test()
    assert test.statistic == pytest.approx(total, abs=1e-8)
    assert test.pvalue == pytest.approx(sum_p, rel=2e-5)
    assert fit.alpha_test("pesaran_yamagata").statistic == pytest.approx(pesaran, abs=1e-8)
    stepdown = fit.alpha_pvalues(seed=0)
    # The reference is good to 0.002, and these 9,999 draws to three of their standard errors.
    assert stepdown.min() == pytest.approx(max_p, abs=0.002 + 0.03 * np.sqrt(max_p * (1 - max_p)))
    pvalues = [fit.alpha_pvalues(None), fit.alpha_pvalues("fdr"), stepdown]
    assert [(column <= 0.05).sum() for column in pvalues] == counts


@pytest.mark.parametrize(
    ("factors", "spantest", "expected"),
    [
        (
            FF3,
            6.51820584,
            "3.566234 0.097722 0.528884 0.420430 0.229905 0.914371 0.046921 0.161486 0.057867 "
            "0.181893",
        ),
        (
            FF5,
            5.51240920,
            "3.084522 0.093124 0.503995 0.310920 0.309577 0.919484 0.113311 0.149046 0.045063 "
            "0.165647",
        ),
    ],
)
def test_the_statistics_equal_the_reference(french_files, factors, spantest, expected):
    fit = fi.factor_regression(f"sorted25 - RF ~ {factors}", french_files, LONG).fit()
    statistics = fit.alpha_statistics().drop("grs_pvalue")
    statistics["mean_abs_alpha"] *= 100
    np.testing.assert_allclose(statistics, np.array(expected.split(), float), rtol=0, atol=1e-6)
    assert zero_alphas.pesaran_yamagata(fit._data, 0.05) == pytest.approx(spantest, abs=1e-8)


def test_spanning_equals_the_reference(french_files):
    frame = fi.spanning(FF5, french_files, LONG, scale=100).to_frame()["Intercept"]
    alphas = [0.8126, 0.3598, -0.0080, 0.4305, 0.2550]
    np.testing.assert_allclose(frame["estimate"], alphas, rtol=0, atol=5e-5)
    np.testing.assert_allclose(frame["t"], [4.923, 3.025, -0.095, 5.029, 4.534], rtol=0, atol=5e-4)
    raw = french_files["sorted25"].loc[LONG]
    test = fi.FactorRegression(raw.iloc[:, :5], raw.iloc[:, -5:]).fit().spanning_test()
    assert test.statistic == pytest.approx(19.303908, abs=1e-6)


def test_the_statistics_equal_a_loop_of_regressions():
    alphas = np.array([peer.params["const"] for peer in PEERS])
    errors = np.array([peer.bse["const"] for peer in PEERS])
    deviations = R.mean() - R.mean().mean()

    def sharpe2(frame):
        return frame.mean() @ np.linalg.solve(frame.cov(ddof=0), frame.mean())

    expected = {
        "mean_abs_alpha": np.abs(alphas).mean(),
        "abs_ratio": np.abs(alphas).sum() / deviations.abs().sum(),
        "squared_ratio": (alphas**2).sum() / (deviations**2).sum(),
        "noise_ratio": (errors**2).sum() / (alphas**2).sum(),
        "mean_rsquared": np.mean([peer.rsquared for peer in PEERS]),
        "sharpe2_factors": sharpe2(F),
        "sharpe2_alphas": sharpe2(R.join(F)) - sharpe2(F),
    }
    assert_close(FIT.alpha_statistics()[list(expected)], list(expected.values()))


def test_the_intervals_ends_leave_the_stated_tails():
    statistics = fi.FactorRegression(R + 0.01, F).fit().alpha_statistics()
    rng = np.random.default_rng(0)
    for end, tail in [("sharpe2_lower", 0.025), ("sharpe2_upper", 0.975)]:
        shift = 90 * statistics[end] / (1 + statistics["sharpe2_factors"])
        drawn = rng.noncentral_chisquare(8, shift, 50_000) / 8 / (rng.chisquare(79, 50_000) / 79)
        assert (drawn > statistics["grs"]).mean() == pytest.approx(tail, abs=0.003)
    without_alphas = fi.FactorRegression(R - 0.99 * FIT.alphas, F).fit().alpha_statistics()
    assert without_alphas[["sharpe2_lower", "sharpe2_upper"]].tolist() == [0, 0]


def test_with_one_asset_the_sum_test_is_the_t_test():
    fit = fi.FactorRegression(R.p2, F).fit()
    assert fit.alpha_test().pvalue == pytest.approx(PEERS[1].pvalues["const"], rel=1e-6)
    largest = fit.alpha_test("max", reps=9, seed=0).statistic
    assert largest == pytest.approx(abs(PEERS[1].tvalues["const"]))


def test_the_sum_tests_pvalue_is_the_tail_of_random_directions():
    returns, factors = WIDE.model.endog, WIDE.model.exog
    residuals = returns - factors @ np.linalg.lstsq(factors, returns, rcond=None)[0]
    directions = np.random.default_rng(0).normal(size=(40, 10_000))
    directions -= factors @ np.linalg.lstsq(factors, directions, rcond=None)[0]
    cosines = (directions / np.linalg.norm(directions, axis=0)).T @ residuals
    drawn = ((cosines / np.linalg.norm(residuals, axis=0)) ** 2).sum(axis=1)
    squares = (WIDE.alphas / WIDE.alphas_se) ** 2
    test = WIDE.alpha_test()
    assert test.statistic == pytest.approx((squares / (37 + squares)).sum())
    assert test.pvalue == pytest.approx((drawn > test.statistic).mean(), abs=0.015)


def test_the_stepdown_equals_a_count_over_all_signs():
    returns, factors = normal_sample(3, 11, 4)
    returns += [0.05, 0.02, 0.0, 0.03]
    basis = np.linalg.qr(factors, mode="complete")[0][:, 2:]
    constant, rotated = basis.sum(axis=0), basis.T @ returns
    signs = np.array(list(product([1, -1], repeat=9)))
    drawn = np.abs(signs * constant @ rotated) / np.linalg.norm(rotated, axis=0)
    observed = drawn[0]
    single = [(drawn[:, observed <= size].max(axis=1) >= size).mean() for size in observed]
    expected = [np.max(single, where=observed >= size, initial=0) for size in observed]
    fit = fi.FactorRegression(returns, factors).fit()
    pvalues = fit.alpha_pvalues(reps=40_000, seed=0)
    np.testing.assert_allclose(pvalues, expected, atol=0.008)
    assert fit.alpha_test("max", reps=40_000, seed=0).pvalue == pvalues.min()


def test_pesaran_yamagata_is_the_same_in_blocks(monkeypatch):
    whole = WIDE.alpha_test("pesaran_yamagata").statistic
    monkeypatch.setattr(zero_alphas, "_CORRELATIONS_AT_ONCE", 120 * 7)
    assert WIDE.alpha_test("pesaran_yamagata").statistic == pytest.approx(whole)
    squares = np.corrcoef(WIDE.resid.T)[~np.eye(120, dtype=bool)] ** 2
    rho = squares[37 * squares >= stats.norm.isf(0.1 / 238) ** 2].sum() / 120
    total = ((WIDE.alphas / WIDE.alphas_se) ** 2 * 35 / 37 - 1).sum()
    assert rho > 0 and whole == pytest.approx(total / np.sqrt(240 * 36 / 33 * (1 + rho)))


def test_raw_and_fdr_pvalues_use_each_assets_own_dates():
    returns = R.mask(np.eye(90, 8) > 0)
    peers = [sm.OLS(returns[name], sm.add_constant(F), missing="drop").fit() for name in R]
    raw = pd.Series([peer.pvalues["const"] for peer in peers], R.columns)
    assert_close(GAPPED.alpha_pvalues(None), raw)
    scaled = raw * 8 / raw.rank()
    assert_close(GAPPED.alpha_pvalues("fdr"), [scaled[raw >= pvalue].min() for pvalue in raw])


@settings(max_examples=5)
@given(seeds)
def test_units_and_order_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    returns, factors = normal_sample(seed, 30, 6)
    rows = rng.permutation(30)
    fit = fi.FactorRegression(returns, factors).fit()
    other = fi.FactorRegression(2 * returns[rows, ::-1], factors[rows, ::-1] * [3, 0.5]).fit()
    for method in ("sum", "max", "pesaran_yamagata"):
        first, second = (each.alpha_test(method, reps=9).statistic for each in (fit, other))
        assert_close(first, second)
    assert other.alpha_test().pvalue == pytest.approx(fit.alpha_test().pvalue, rel=1e-6)
    expected = fit.alpha_statistics()
    expected["mean_abs_alpha"] *= 2
    np.testing.assert_allclose(other.alpha_statistics(), expected, rtol=1e-6)


def test_the_sum_test_needs_no_matrix_of_assets_by_assets():
    returns, factors = normal_sample(0, 30, 3000)
    fit = fi.FactorRegression(returns, factors).fit()
    tracemalloc.start()
    fit.alpha_test()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * returns.nbytes  # an N x N matrix takes 100 times as much as the returns


def test_cautions_name_the_fault_that_the_residuals_have():
    rng = np.random.default_rng(0)
    factors = rng.normal(0.01, 0.04, (60, 1))
    shocks = rng.normal(0, 0.03, (61, 200))
    cases = [
        (shocks[1:], []),
        (0.02 * rng.standard_t(4, (60, 200)), []),
        (0.03 * (rng.exponential(size=(60, 200)) - 1) * rng.choice([-1, 1], 200), ["skewed"]),
        (shocks[1:] + 0.1 * shocks[:-1], ["serially correlated", "too often"]),
        (shocks[1:] - 0.1 * shocks[:-1], ["serially correlated", "too seldom"]),
    ]
    for errors, phrases in cases:
        fit = fi.FactorRegression(factors + errors, factors).fit()
        assumptions, *cautions = fit.alpha_test().notes
        assert "exact if" in assumptions and len(cautions) == bool(phrases)
        assert all(phrase in cautions[0] for phrase in phrases)
        if phrases:
            with pytest.warns(fi.FactorinfWarning, match=phrases[0]):
                fit.alpha_pvalues(reps=9)


@pytest.mark.parametrize("nassets", [5, 300])
def test_the_pooled_skewness_equals_a_loop_over_the_halves(nassets):
    returns, factors = normal_sample(1, 41, nassets)
    skews = []
    for rows in (slice(None, 20), slice(20, None)):
        design = sm.add_constant(factors[rows])
        slopes = np.linalg.lstsq(design, returns[rows], rcond=None)[0]
        skews.append(stats.skew(returns[rows] - design @ slopes))
    pooled = pooled_squared_skewness(fi.FactorRegression(returns, factors).fit()._data)
    assert pooled.value == pytest.approx((skews[0] * skews[1]).mean())


def test_a_robust_fit_is_told_what_ignores_its_covariance():
    fit = WIDE.model.fit("robust", maxlags=2)
    assert "ignores this fit's" in fit.alpha_test().notes[-1]
    with pytest.warns(fi.FactorinfWarning, match="ignores this fit's"):
        fit.alpha_pvalues(reps=9)
    assert_close(fit.alpha_pvalues(None), 2 * stats.norm.sf(abs(fit.alphas / fit.alphas_se)))


@pytest.mark.parametrize(("fit", "reason"), [(WIDE, "alpha_test"), (GAPPED, "balanced panel")])
def test_only_the_statistics_that_need_grs_are_missing(fit, reason):
    with pytest.warns(fi.FactorinfWarning, match=f"Missing: grs, .*{reason}"):
        statistics = fit.alpha_statistics()
    missing = ["grs", "grs_pvalue", "sharpe2_alphas", "sharpe2_lower", "sharpe2_upper"]
    assert statistics.index[statistics.isna()].tolist() == missing
    table = fi.table([fit], terms=[], statistics=list(statistics.index))
    assert_close(table.to_frame().iloc[:, 0].dropna(), statistics.dropna())
    assert reason in words(table)


def test_a_table_computes_grs_once_and_only_if_it_is_shown(monkeypatch):
    fit = fi.FactorRegression(R, F).fit()
    calls = []
    monkeypatch.setattr(fit, "grs_test", lambda: calls.append(1) or FIT.grs_test())
    fi.table([fit], terms=[], statistics=["mean_abs_alpha"])
    assert calls == []
    fi.table([fit], terms=[], statistics=["grs", "grs_test", "sharpe2_alphas", "sharpe2_upper"])
    assert calls == [1]


def test_spanning_with_one_asset_is_the_usual_f_test():
    peer = PEERS[0].f_test("const = 0, f1 + f2 + f3 = 1")
    test = fi.FactorRegression(R.p1, F).fit().spanning_test()
    assert_close([test.statistic, test.pvalue], [peer.fvalue, peer.pvalue])


@pytest.mark.parametrize("fit", [FIT, GAPPED])
def test_robust_cov_is_that_of_a_refit(fit):
    lagged = fit.model.fit("robust", maxlags=3)
    assert_close(fit.robust_cov("robust", 3), lagged.cov_params())
    assert_close(lagged.robust_cov(), lagged.cov_params())
    assert_close(lagged.robust_cov("nonrobust"), fit.cov_params())
    assert_close(lagged.robust_cov(maxlags=0), fit.model.fit("robust").cov_params())


def test_spec_test_is_grs():
    assert FIT.spec_test().pvalue == FIT.grs_test().pvalue
    options = {"bootstrap": 19, "maxlags": 2, "seed": 0}
    assert FIT.spec_test(**options).pvalue == FIT.grs_test(**options).pvalue


def test_the_summary_asks_questions_at_the_chosen_level(monkeypatch):
    calls = []

    def counted(*arguments):
        calls.append(1)
        return rank_module.rank_test(*arguments)

    monkeypatch.setattr(rank_tests, "rank_test", counted)
    pvalue = FIT.grs_test().pvalue
    for level, answer in [(1.1 * pvalue, "no"), (0.9 * pvalue, "possibly")]:
        first = FIT.summary(alpha=level).tables[1].to_frame().iloc[0]
        assert (first["answer"], first["test"], first["pvalue"]) == (answer, "grs_test()", pvalue)
    assert len(calls) == 2  # once for each summary


def test_a_summary_of_many_assets_is_short_and_uses_the_sum_test():
    coefficients, questions = WIDE.summary().tables
    largest = (WIDE.alphas / WIDE.alphas_se).abs().nlargest(20)
    assert [row[0] for row in coefficients.rows] == list(largest.index)
    assert questions.to_frame()["pvalue"].iloc[0] == WIDE.alpha_test().pvalue
    assert len(WIDE.summary(all_assets=True).tables[0].rows) == 120


def test_a_summary_prints_no_t_ratio_for_an_asset_without_residuals():
    summary = fi.FactorRegression(R.assign(p2=F.f1), F).fit().summary()
    assert summary.tables[0].rows[1][2:-1:2] == ["n/a"] * 4
    assert "fits 'p2' exactly" in words(summary)


def test_the_figures_show_the_alphas():
    ax = FIT.plot_params(alpha=0.1, scale=100)
    bars = sorted(bar.tolist() for group in ax.collections for bar in group.get_segments())
    expected = [100 * peer.conf_int(0.1).loc["const"] for peer in PEERS]
    assert_close(np.array(bars)[:, :, 1], expected)
    assert [label.get_text() for label in ax.get_xticklabels()] == list(R)
    points = np.asarray(FIT.plot_pricing(labels=False).collections[0].get_offsets())
    assert_close(points, np.column_stack([FIT.betas @ F.mean(), R.mean()]))
    assert "120 assets" in WIDE.plot_params().get_xlabel()
    plt.close("all")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: WIDE.grs_test(), r"at least T = 123 .* alpha_test\(\)"),
        (lambda: WIDE.spec_test(), r"alpha_test\(\)"),
        (lambda: GAPPED.grs_test(), "balanced panel.*fdr"),
        (lambda: GAPPED.alpha_test(), "balanced panel.*fdr"),
        (lambda: GAPPED.alpha_pvalues(), "step-down .* balanced panel"),
        (lambda: GAPPED.spanning_test(), "balanced panel"),
        (lambda: FIT.alpha_test("mean"), "choose from 'sum', 'max'"),
        (lambda: FIT.alpha_test("max", reps=0), "reps must be"),
        (lambda: FIT.alpha_pvalues("holm"), "choose from 'stepdown', 'fdr'"),
        (lambda: FIT.robust_cov("shanken"), "choose from 'nonrobust', 'robust'"),
        (lambda: FIT.robust_cov("nonrobust", 2), "take no lags"),
        (lambda: FIT.summary(alpha=5), "between 0 and 1"),
        (lambda: fi.FactorRegression(R.assign(p2=F.f1 - F.f2), F).fit().alpha_test(), "'p2' exact"),
        (lambda: fi.FactorRegression(R[:8], F[:8]).fit().alpha_test("pesaran_yamagata"), "T = 9"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
