"""The three passes, against explicit regressions and a numerical derivative."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from support import assert_close, draw, seeds, weighted_cov

import factorinf as fi


def passes(returns, factors, w, count, intercept):
    sizes, axes = np.linalg.eigh(weighted_cov(returns, returns, w))
    latent = returns @ axes[:, -count:] / np.sqrt(sizes[-count:])
    loadings, eta = weighted_cov(returns, latent, w), weighted_cov(factors, latent, w)
    second = sm.OLS(w @ returns, sm.add_constant(loadings) if intercept else loadings).fit()
    return np.append(second.params[:intercept], eta @ second.params[intercept:]), second, eta


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("nassets", [8, 50])
def test_the_misspec_series_is_the_derivative(intercept, nassets):
    returns, factors = draw(1, nobs=40, nassets=nassets)
    fit = fi.ThreePass(returns, factors, components=3, intercept=intercept).fit("misspec")
    ends = [
        [passes(returns, factors, (1 - h) / 40 + h * own, 3, intercept)[0] for own in np.eye(40)]
        for h in (1e-6, -1e-6)
    ]
    assert_close(fit.params, np.mean(ends, axis=0)[0], 1e-6)
    assert_close(fit.influence, np.subtract(*ends) / 2e-6, 1e-6)


def test_the_authors_errors_add_those_of_a_regression_across_assets():
    returns, factors = draw(2, nassets=120)
    fit = fi.ThreePass(returns, factors, components=2).fit()
    _, second, eta = passes(returns, factors, np.full(90, 1 / 90), 2, True)
    across = second.cov_params() * 117 / 120
    assert fit.bse["Intercept"] ** 2 == pytest.approx(across[0, 0])
    over_time = np.cov(fit.influence.T, bias=True)[1:, 1:] / 90
    assert_close(fit.cov_params().iloc[1:, 1:], over_time + eta @ across[1:, 1:] @ eta.T)
    assert_close(fit.pricing_errors, second.resid, 1e-7)
    latent = sm.add_constant(sm.PCA(returns, 2, standardize=False).factors)
    assert_close(fit.factor_rsquared, [sm.OLS(own, latent).fit().rsquared for own in factors.T])


def test_it_recovers_a_noisy_factors_premium_beside_omitted_ones():
    rng = np.random.default_rng(0)
    true = rng.normal(0.01, 0.03, (400, 3))
    returns = true @ rng.normal(0.5, 0.5, (3, 200)) + rng.normal(0, 0.02, (400, 200))
    named = np.column_stack([true[:, 0], 0 * true[:, 0]]) + rng.normal(0, 0.03, (400, 2))
    fit = fi.ThreePass(returns, named).fit()
    assert fit.components == 3
    assert abs(fit.params["x1"] - true[:, 0].mean()) < 2 * fit.bse["x1"] < 0.005
    assert "explain under 10% of the variance of x2" in " ".join(str(fit.summary()).split())
    assert fit.params["x1"] == pytest.approx(fi.ThreePass(returns, named[:, 0]).fit().params["x1"])


@pytest.mark.filterwarnings("ignore:The returns look like")
@given(seeds)
def test_units_and_order_do_not_matter(seed):
    rng, (returns, factors) = np.random.default_rng(seed), draw(0, nassets=100)
    moved = 0.1 * returns[:, rng.permutation(100)], factors * rng.lognormal(0, 1, 2)
    assert_close(*(fi.ThreePass(*own).fit().t_ratios() for own in ((returns, factors), moved)))


def test_few_assets_and_too_many_components():
    with pytest.warns(fi.FactorinfWarning, match="only 8.*misspec"):
        table = fi.table(fi.ThreePass(*draw(), components=2).fit())
    assert "only 8" in " ".join(table.notes)
    with pytest.raises(ValueError, match="allow at most 7"):
        fi.ThreePass(*draw(), components=8).fit()
    with pytest.raises(ValueError, match="finds none"):
        fi.ThreePass(np.random.default_rng(0).normal(0, 0.02, (90, 30)), draw()[1]).fit()
