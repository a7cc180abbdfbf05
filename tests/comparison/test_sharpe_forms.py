"""One model's Sharpe ratio, fits as arguments, the small-sample form and mimicking portfolios."""

import pickle

import numpy as np
import pytest
from scipy import stats
from support import assert_close, exact_influence, frames, weighted_cov

import factorinf as fi

R, F = frames(4, nobs=150, nfactors=3)
A, B = F[["f1", "f2"]], F[["f1", "f3"]]


def squared(returns, w):
    return w @ returns @ np.linalg.solve(weighted_cov(returns, returns, w), w @ returns)


def mimicking(factors, w):
    weights = np.linalg.solve(
        *(weighted_cov(R.values, own, w) for own in (R.values, factors.values))
    )
    return squared(R.values @ weights, w)


EQUAL = np.full(150, 1 / 150)


def test_one_model_against_zero():
    test, ratio = pickle.loads(pickle.dumps(fi.sharpe_test(F))), squared(F.values, EQUAL)
    assert_close(
        [test.difference, test.pvalue], [(ratio * 145 - 3) / 150, stats.chi2.sf(150 * ratio, 3)]
    )
    assert "is above 0" in test.conclusion and "Model B" not in str(test)
    with pytest.warns(fi.FactorinfWarning, match="demeaned"):
        assert fi.sharpe_test(F - F.mean(), bootstrap=19, seed=0).pvalue == 1
    assert "takes no lags" in fi.sharpe_test(F, small_sample=True, maxlags=2).notes[0]


def test_fits_bring_their_factors_dates_and_lags():
    fits = fi.TwoPass(R[20:], A).fit(maxlags=2), fi.LinearSDF(R, B, payoff="net").fit(maxlags=2)
    assert fi.sharpe_test(*fits).pvalue == fi.sharpe_test(A[20:], B, maxlags=2).pvalue
    assert fi.sharpe_test(*fits, maxlags=0).pvalue == fi.sharpe_test(A[20:], B).pvalue
    with pytest.raises(ValueError, match="different lags"):
        fi.sharpe_test(fits[0], fi.TwoPass(R, B).fit())
    with pytest.raises(ValueError, match=r"Call \.fit"):
        fi.sharpe_test(fi.TwoPass(R, B))


def test_mimicking_portfolios_have_the_exact_error():
    test = fi.sharpe_test(A, B, assets=R, method="normal")
    assert_close(test.measures, [mimicking(own, EQUAL) for own in (A, B)])
    series = exact_influence(lambda w: mimicking(A, w) - mimicking(B, w), 150)
    assert test.statistic == pytest.approx(test.difference * 150**0.5 / series.std())
    distances = fi.compare(*(fi.LinearSDF(R, own, payoff="excess").fit() for own in (A, B)))
    assert_close(test.conf_int(), -np.array(distances.conf_int())[::-1])
    alone = fi.sharpe_test(A, assets=R)
    wald = fi.LinearSDF(R, A, payoff="excess").fit().wald_test("f1 = 0, f2 = 0")
    assert_close([alone.difference, alone.pvalue], [mimicking(A, EQUAL), wald.pvalue])


def test_a_traded_factor_among_the_assets_mimics_itself():
    ours = fi.sharpe_test(A, B, assets=R.join(F))
    theirs = fi.sharpe_test(A, B, bias_adjust=False)
    assert_close(ours.measures, theirs.measures)
    assert ours.steps["equal_fit"].pvalue == pytest.approx(theirs.steps["equal_fit"].pvalue)
