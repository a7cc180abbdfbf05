"""Options and corners of the comparisons, each against an answer worked out by other means."""

import numpy as np
import pytest
from scipy import stats
from support import assert_close, frames

import factorinf as fi
from factorinf.core.distributions import chi_bar_square
from factorinf.core.estimators import sharpe_ratio
from factorinf.core.hypotheses.restriction import Restriction
from factorinf.core.variance import influence

R, F = frames(2, nobs=150, nassets=9, nfactors=4)


def fit(factors, returns=R, model=None, **options):
    return fi.TwoPass(returns, F[factors.split()], **model or {}).fit(**options)


def mardia(values):
    centred = values - values.mean(axis=0)
    distances = np.sum(centred @ np.linalg.inv(np.cov(values.T, bias=True)) * centred, axis=1)
    return np.mean(distances**2) / (values.shape[1] * (values.shape[1] + 2)) - 1


def test_an_elliptical_comparison_estimates_kappa_from_all_the_data():
    def error(**options):
        pair = fit("f1 f2", **options), fit("f3", **options)
        return fi.compare(*pair, method="normal").statistic

    kappa = mardia(np.hstack([R, F[["f1", "f2", "f3"]]]))
    estimated = error(cov_type="elliptical")
    assert estimated == pytest.approx(error(cov_type="elliptical", kappa=kappa), rel=1e-8)
    assert estimated != pytest.approx(error(), rel=1e-3)


def test_kurtosis_is_by_resample():
    samples = np.random.default_rng(0).standard_t(7, (3, 80, 4))
    found = influence.kurtosis(samples.transpose(0, 2, 1))[0]
    assert_close(found, [mardia(own) for own in samples])


def test_every_differing_option_is_refused():
    with pytest.raises(ValueError, match="differ in kappa"):
        fi.compare(*(fit(f, cov_type="elliptical", kappa=k) for f, k in (("f1", 0), ("f2", 1))))
    costs = np.linspace(0.5, 1.5, 9)
    for first, second in (
        ({"costs": costs, "characteristics": z} for z in (R.std(), R.skew())),
        ({"costs": c, "characteristics": R.std()} for c in (costs, costs[::-1])),
    ):
        with pytest.raises(ValueError, match="differ in their"):
            fi.compare(fit("f1", model=first), fit("f2", model=second))


def test_the_table_of_pairs_holds_every_pair():
    fits = {name: fit(name) for name in ("f1", "f2", "f3")}
    table = fi.compare_models(fits)
    assert set(table.tests) == {("f1", "f2"), ("f1", "f3"), ("f2", "f3")}
    assert f"{fi.compare(fits['f2'], fits['f3']).difference:.3f}" in table.as_text()


def test_a_bonferroni_pvalue_stops_at_one_and_names_each_group():
    rng = np.random.default_rng(3)
    noise = [F[["f1", "f2"]].assign(z=rng.normal(size=150)) for _ in range(8)]
    larger = min((fi.TwoPass(R, own).fit() for own in noise), key=lambda own: own.rsquared)
    benchmark = fit("f1 f2")
    worse = min((fit(name) for name in ("f3", "f4")), key=lambda own: own.rsquared)
    test = fi.multiple_test(benchmark, {"larger": larger, "worse": worse})
    assert min(step.pvalue for step in test.steps.values()) > 0.5
    assert test.pvalue == 1
    questions = list(test.summary().tables[0].to_frame().index)
    assert questions == [
        "Does worse fit better?",
        "Do the extra factors of larger improve the fit?",
    ]


def test_a_scan_keeps_to_its_subset():
    later = slice("1995-01", None)
    found = fi.scan("R ~ f1 + f2", {"R": R, **F}, subset=later)
    best = fi.TwoPass(R.loc[later], F.loc[later, ["f1", "f2"]]).fit()
    assert found["rsquared"].iloc[0] == pytest.approx(best.rsquared)


def squared_sharpe(table):
    mean = table.mean().to_numpy()
    return mean @ np.linalg.solve(np.atleast_2d(np.cov(table.T, bias=True)), mean)


@pytest.mark.parametrize("adjust", [False, True])
def test_the_sharpe_statistic_tests_the_difference_that_is_reported(adjust):
    a, b = F[["f1", "f2", "f3"]], F[["f4"]]
    ratios = [
        (squared_sharpe(own) * (148 - own.shape[1]) - own.shape[1]) / 150
        if adjust
        else squared_sharpe(own)
        for own in (a, b)
    ]
    test = fi.sharpe_test(a, b, method="normal", bias_adjust=adjust, maxlags="auto")
    plain = fi.sharpe_test(a, b, method="normal", bias_adjust=False, maxlags="auto")
    error = (squared_sharpe(a) - squared_sharpe(b)) / plain.statistic
    assert test.statistic == pytest.approx((ratios[0] - ratios[1]) / error)


def test_the_larger_of_nested_models_is_named():
    small, large = F[["f1"]], F[["f1", "f2"]]
    assert "B is the larger model" in str(fi.sharpe_test(small, large))
    assert "A is the larger model" in str(fi.sharpe_test(large, small))


@pytest.mark.parametrize("shared", [0, 1])
def test_in_a_long_sample_the_sharpe_bootstrap_agrees_with_the_normal_law(shared):
    factors = np.random.default_rng(5).normal([0.25, 0.2, 0.25], 1, (1500, 3))
    a, b = factors[:, [2] * shared + [0]], factors[:, [2] * shared + [1]]
    drawn = fi.sharpe_test(a, b, bootstrap=499, seed=1).steps["equal_fit"]
    expected = 2 * stats.norm.sf(abs(drawn.statistic))
    assert 0.01 < expected < 0.6
    assert abs(drawn.pvalue - expected) < 3 * np.sqrt(expected / 499)


def test_alphas_are_by_resample():
    samples = np.random.default_rng(0).normal(0.3, 1, (3, 60, 4))
    found = sharpe_ratio.alphas(samples[..., :2], samples[..., 2:])[0]
    expected = [
        np.linalg.lstsq(np.column_stack([np.ones(60), own[:, 2:]]), own[:, :2], rcond=None)[0][0]
        for own in samples
    ]
    assert_close(found, expected)


@pytest.mark.parametrize("count", [3, 12])
def test_the_studentised_form_has_the_moments_of_its_chi_squares(count):
    rng = np.random.default_rng(count)
    estimate, root, signs = rng.normal(size=count), rng.normal(size=(count, 7)), np.ones(count)
    signs[0] = -1
    weights = np.linalg.eigvals(signs[:, None] * (root @ root.T)).real
    expected = (7 * signs @ estimate**2 - weights.sum()) / np.sqrt(2 * weights @ weights)
    assert Restriction(estimate, root, 7, signs=signs).studentised() == pytest.approx(expected)


def test_exact_chi_bar_weights_are_orthant_probabilities():
    correlation = np.array([[1, 0.8, -0.1], [0.8, 1, 0.3], [-0.1, 0.3, 1]])
    none, *_, every = chi_bar_square._exact_weights(correlation)
    for weight, covariance in ((none, correlation), (every, np.linalg.inv(correlation))):
        expected = stats.multivariate_normal(cov=covariance, seed=0).cdf(np.zeros(3))
        assert weight == pytest.approx(expected, abs=1e-4)
