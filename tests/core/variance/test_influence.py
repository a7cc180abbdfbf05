"""Every influence series against the exact derivative, and their variances against closed forms."""

import itertools

import numpy as np
import pytest
from support import (
    assert_close,
    draw,
    exact_influence,
    newey_west,
    textbook_sdf,
    textbook_twopass,
    weighted_cov,
)

import factorinf as fi
from factorinf.core.variance.long_run import automatic_lags

R, F = draw(1, nobs=40, nassets=7)
T, N = R.shape
EQUAL = np.full(T, 1 / T)
KNOWN = np.cov(np.random.default_rng(2).normal(size=(30, N)), rowvar=False)
COSTS, SIZE = np.array([1.0, 1, 1, 0, 0, 1, 2]), np.linspace(-1, 2, N) ** 2
LAYOUTS = {
    "intercept": ({}, {"costs": np.ones(N)}),
    "no intercept": ({"intercept": False}, {}),
    "costs, characteristics": (
        {"costs": COSTS, "characteristics": SIZE},
        {"costs": COSTS, "extra": SIZE},
    ),
}


@pytest.mark.parametrize(
    ("weight", "betas", "layout"),
    list(
        itertools.product(
            ["ols", "gls", "wls", KNOWN], ["multiple", "simple", "covariance"], LAYOUTS
        )
    ),
    ids=lambda value: value if isinstance(value, str) else "known",
)
def test_two_pass_series_are_the_exact_derivative(weight, betas, layout):
    ours, theirs = LAYOUTS[layout]
    fit = fi.TwoPass(R, F, weight=weight, betas=betas, **ours).fit(maxlags=3)

    def estimator(w):
        return textbook_twopass(R, F, w, weight, betas, **theirs)

    exact = exact_influence(estimator, T)
    assert_close([*fit.params, fit.rsquared], estimator(EQUAL))
    assert_close(fit.influence, exact[:, :-1])
    assert_close(fit._fit.measure_influence().values().T, exact[:, -1:])
    assert_close([*fit.bse, fit.rsquared_se], np.sqrt(np.diag(newey_west(exact, 3)) / T))


@pytest.mark.parametrize("betas", ["multiple", "simple", "covariance"])
@pytest.mark.parametrize("weight", ["ols", "gls", "wls"])
def test_jw_series_are_the_derivative_once_the_errors_are_removed(weight, betas):
    fit = fi.TwoPass(R, F, weight=weight, betas=betas).fit("jw")
    priced = R - fit.pricing_errors.to_numpy()
    exact = exact_influence(lambda w: textbook_twopass(priced, F, w, weight, betas, np.ones(N)), T)
    assert_close(fit.influence, exact[:, :-1])


def test_fama_macbeth_errors_come_from_a_regression_in_each_period():
    fit = fi.TwoPass(R, F).fit("fm")
    each = np.linalg.lstsq(np.column_stack([np.ones(N), fit.betas]), R.T, rcond=None)[0]
    assert_close(fit.bse, each.std(axis=1) / np.sqrt(T))


@pytest.mark.parametrize("weight", ["ols", "gls"])
def test_shanken_and_elliptical_equal_their_closed_forms(weight):
    """Kan, Robotti and Shanken (2009), Lemmas 1 and 2."""
    fit, inv, kappa = fi.TwoPass(R, F, weight=weight).fit(kappa=0.7), np.linalg.inv, 0.7
    v11, v22, v21 = weighted_cov(F, F, EQUAL), weighted_cov(R, R, EQUAL), weighted_cov(R, F, EQUAL)
    design, sigma = np.column_stack([np.ones(N), v21 @ inv(v11)]), v22 - v21 @ inv(v11) @ v21.T
    w = inv(v22) if weight == "gls" else np.eye(N)
    bread, premia, errors = (
        inv(design.T @ w @ design),
        fit.params[1:],
        fit.pricing_errors.to_numpy(),
    )
    a = bread @ design.T @ w

    def bordered(matrix):
        return np.pad(matrix, ((1, 0), (1, 0)))

    def correct(kappa):
        return (1 + (1 + kappa) * premia @ inv(v11) @ premia) * a @ sigma @ a.T + bordered(v11)

    assert_close(fit.robust_cov("shanken"), correct(0) / T)
    if weight == "gls":
        precision = inv(design.T @ inv(sigma) @ design)
        middle = precision @ bordered(inv(v11)) @ precision + precision
        expected = correct(kappa) + (1 + kappa) * (errors @ w @ errors) * middle
        assert_close(fit.robust_cov("elliptical"), expected / T)


@pytest.mark.parametrize("weight", ["ols", "gls", "wls"])
@pytest.mark.parametrize("betas", ["multiple", "simple", "covariance"])
def test_elliptical_errors_approach_the_robust_ones_for_elliptical_data(weight, betas, elliptical):
    returns, factors = elliptical
    fit = fi.TwoPass(returns, factors, weight=weight, betas=betas).fit()
    shaped = fit.get_robustcov_results("elliptical", kappa=0.36)
    assert_close([*shaped.bse, shaped.rsquared_se], [*fit.bse, fit.rsquared_se], 0.02)
    normal = fit.get_robustcov_results("elliptical", kappa=0)
    assert (normal.bse / fit.bse).min() < 0.95  # so the check above does depend on kappa


@pytest.fixture(scope="module")
def elliptical():
    """A normal mixture with variances 0.4 and 1.6, whose kappa is 0.36."""
    rng, nobs = np.random.default_rng(3), 100_000
    shocks = rng.normal(size=(nobs, 7)) * np.sqrt(rng.choice([0.4, 1.6], (nobs, 1)))
    factors = shocks[:, :2] @ [[1, 0.4], [0, 1]]
    return rng.normal(size=5) * 2 + factors @ rng.normal(size=(2, 5)) + shocks[:, 2:], factors


def test_kappa_is_estimated(elliptical):
    assert fi.TwoPass(*elliptical).fit("elliptical").kappa == pytest.approx(0.36, abs=0.015)


def test_kappa_allows_a_factor_among_the_assets():
    twice = fi.TwoPass(np.column_stack([R, F[:, 0]]), F).fit("elliptical")
    assert twice.kappa == pytest.approx(fi.TwoPass(R, F).fit("elliptical").kappa)


RATE = 0.003 + 0.001 * np.cos(np.arange(T))
SDF_CASES = {
    "gross": (1 + R, {"payoff": "gross"}, 1 + R, {"costs": np.ones(N)}),
    "net": (R, {"payoff": "net"}, 1 + R, {"costs": np.ones(N)}),
    "costs": (COSTS + R, {"payoff": "gross", "costs": COSTS}, COSTS + R, {"costs": COSTS}),
    "net, costs": (R, {"payoff": "net", "costs": COSTS}, COSTS + R, {"costs": COSTS}),
    "excess": (R, {"payoff": "excess"}, R, {"costs": None}),
    "riskless": (
        R,
        {"payoff": "excess", "rf": RATE},
        np.column_stack([R, 1 + RATE]),
        {"costs": np.eye(N + 1)[-1]},
    ),
    "constant rate": (
        R,
        {"payoff": "excess", "rf": 0.003},
        np.column_stack([R, np.full(T, 1.003)]),
        {"costs": np.eye(N + 1)[-1], "second_moment": True},
    ),
    "no constant": (
        R,
        {"payoff": "net", "intercept": False},
        1 + R,
        {"costs": np.ones(N), "second_moment": True, "constant": False},
    ),
}


@pytest.mark.parametrize("case", SDF_CASES)
def test_sdf_series_are_the_exact_derivative(case):
    returns, options, payoffs, textbook = SDF_CASES[case]
    fit = fi.LinearSDF(returns, F, **options).fit(maxlags=2)
    exact = exact_influence(lambda w: textbook_sdf(payoffs, F, w, **textbook), T)
    assert_close([*fit.params, fit.hj_distance**2], textbook_sdf(payoffs, F, EQUAL, **textbook))
    assert_close(fit.influence, exact[:, :-1], 1e-7)
    assert_close(fit._fit.measure_influence().values().T, exact[:, -1:], 1e-7)
    error = np.sqrt(newey_west(exact, 2)[-1, -1] / T)
    assert fit.hj_se == pytest.approx(error / (2 * fit.hj_distance), rel=1e-7)
    costs = 0 if textbook["costs"] is None else textbook["costs"]
    np.testing.assert_allclose(fit.pricing_errors, fit.sdf @ payoffs / T - costs, atol=1e-12)


@pytest.mark.parametrize("case", ["gross", "costs", "riskless"])
def test_the_distance_is_the_one_weighted_by_second_moments(case):
    returns, options, payoffs, textbook = SDF_CASES[case]
    expected = textbook_sdf(payoffs, F, EQUAL, textbook["costs"], second_moment=True)[-1]
    assert fi.LinearSDF(returns, F, **options).fit().hj_distance ** 2 == pytest.approx(expected)


@pytest.mark.parametrize("case", ["gross", "riskless"])
def test_correct_series_are_the_derivative_at_the_fitted_costs(case):
    returns, options, payoffs, textbook = SDF_CASES[case]
    fit = fi.LinearSDF(returns, F, **options).fit("correct")
    costs = textbook["costs"] + fit.pricing_errors.to_numpy()
    exact = exact_influence(lambda w: textbook_sdf(payoffs, F, w, costs), T)
    assert_close(fit.influence, exact[:, :-1], 1e-7)


def test_elliptical_sdf_equals_kan_and_robottis_lemmas_1_and_2():
    kappa, inv = 0.6, np.linalg.inv
    fit = fi.LinearSDF(R, F, payoff="net").fit("elliptical", kappa=kappa)
    v11, v22, v21 = weighted_cov(F, F, EQUAL), weighted_cov(R, R, EQUAL), weighted_cov(R, F, EQUAL)
    mu1, mu2, squared = F.mean(axis=0), 1 + R.mean(axis=0), fit.hj_distance**2
    first, slopes = fit.params.iloc[0], fit.params.to_numpy()[1:]
    mean, variance, drift = first + slopes @ mu1, slopes @ v11 @ slopes, slopes @ mu1
    level = mean**2 + (1 + kappa) * variance
    design = np.column_stack([mu2, v21 + np.outer(mu2, mu1)])
    bread, x = inv(design.T @ inv(v22) @ design), np.append(1, mu1)
    second = np.empty((3, 3))
    second[0, 0] = variance - mean**2 + first**2 + 2 * kappa * drift**2
    second[0, 1:] = second[1:, 0] = (first - 2 * kappa * drift) * slopes
    second[1:, 1:] = (1 + 2 * kappa) * np.outer(slopes, slopes)
    middle = (1 + (1 + kappa) * mu2 @ inv(v22) @ mu2) * np.outer(x, x)
    middle[1:, 1:] += (1 + kappa) * (v11 - v21.T @ inv(v22) @ v21)
    assert_close(
        fit.cov_params(), (level * bread + second + squared * bread @ middle @ bread) / T, 1e-6
    )
    assert_close(fit.hj_test().weights, np.full(N - 3, level), 1e-7)
    expected = np.sqrt((4 * level * squared + (2 + 3 * kappa) * squared**2) / T)
    assert fit.hj_se == pytest.approx(expected / (2 * fit.hj_distance))


def test_tradable_premia_series_are_the_exact_derivative():
    def estimator(w):
        return weighted_cov(F, R, w) @ np.linalg.solve(weighted_cov(R, R, w), w @ R)

    fit, exact = fi.tradable_premia("R ~ F", maxlags=2), exact_influence(estimator, T)
    assert_close(fit.params, estimator(EQUAL))
    assert_close(fit.influence, exact)
    assert_close(fit.cov_params(), newey_west(exact, 2) / T)
    assert_close(R.mean(axis=0) @ fit.weights, fit.params)


def test_small_sample_scales_only_the_misspecification_terms():
    model = fi.TwoPass(R, F, weight="gls")
    full, shrunk, none = model.fit(), model.fit(small_sample=True), model.fit("jw")
    expected = none.influence + (T - N - 2) / T * (full.influence - none.influence)
    assert_close(shrunk.influence, expected)


def test_automatic_lags_follow_newey_and_west():
    """For an AR(1) series the rule tends to 1.1447 (4 rho^2 T / (1 - rho^2)^2)^(1/3)."""
    from scipy.signal import lfilter

    nobs, rho = 400_000, 0.5
    series = lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=nobs))[None]
    limit = 1.1447 * (4 * rho**2 / (1 - rho**2) ** 2 * nobs) ** (1 / 3)
    assert automatic_lags(series - series.mean()) == pytest.approx(limit, rel=0.1)


def test_automatic_lags_are_the_rule_as_written(french):
    fit = fi.twopass("returns ~ mkt + lag(rf)", french).fit(maxlags="nw94")
    total = (fit.influence / fit.influence.std()).sum(axis=1).to_numpy()
    moments = np.correlate(total, total, "full")[len(total) - 1 :][:7]  # 4 (818 / 100)^(2/9) = 6.4
    ratio = 2 * np.arange(7) @ moments / (2 * moments.sum() - moments[0])
    assert fit.maxlags == int(1.1447 * (ratio**2 * 818) ** (1 / 3)) > 5
    rows = (fit.influence / fit.influence.std()).to_numpy().T
    moments = sum(np.correlate(row, row, "full")[len(row) - 1 :][:7] for row in rows)
    ratio = 2 * np.arange(7) @ moments / (2 * moments.sum() - moments[0])
    assert fit.model.fit(maxlags="auto").maxlags == int(1.1447 * (ratio**2 * 818) ** (1 / 3)) == 8


def test_kappa_is_mardias():
    centred = np.column_stack([F, R]) - np.append(F.mean(axis=0), R.mean(axis=0))
    distances = np.diag(centred @ np.linalg.inv(centred.T @ centred / T) @ centred.T)
    assert fi.TwoPass(R, F).fit().kappa == pytest.approx(np.mean(distances**2) / (9 * 11) - 1)


def test_small_sample_scales_the_series_of_the_measures():
    shrink, weight = (T - N - 2) / T, np.linalg.inv(np.cov(R.T, ddof=0))
    sdf = fi.LinearSDF(R, F, payoff="net").fit(small_sample=True)
    u = shrink * (1 + R) @ weight @ sdf.pricing_errors
    expected = np.std(2 * u * sdf.sdf - u**2) / np.sqrt(T) / (2 * sdf.hj_distance)
    assert sdf.hj_se == pytest.approx(expected)
    fit = fi.TwoPass(R, F, weight="gls", betas="covariance").fit(small_sample=True)
    spread = R.mean(axis=0) - (weight @ R.mean(axis=0)).sum() / weight.sum()
    u, v = (shrink * (R - R.mean(axis=0)) @ weight @ own for own in (fit.pricing_errors, spread))
    y = 1 - (F - F.mean(axis=0)) @ fit.params[1:]
    series = (u**2 - 2 * u * y + (1 - fit.rsquared) * (2 * v - v**2)) / (spread @ weight @ spread)
    assert fit.rsquared_se == pytest.approx(series.std() / np.sqrt(T))
