"""Published figures, each with its tolerance. The cases are those of the replication page."""

import numpy as np
import pytest
from support import with_moments

import factorinf as fi
from benchmarks.replication import published as replication


@pytest.mark.parametrize("source", replication.SOURCES, ids=lambda source: source.__name__)
def test_published_figures(source, shared_data):
    figures = list(source(shared_data))
    assert len(figures) >= 15
    assert [figure for figure in figures if figure.agrees == bool(figure.miss)] == []


def test_the_same_sdf_pvalue_with_the_shared_factor_counted_once(shared_data):
    """Our own figure: the public run counts that factor twice."""
    [figure] = [own for own in replication.matlab_run(shared_data) if own.miss]
    assert figure.ours == pytest.approx(0.048, abs=0.0005)


def test_a_wrong_figure_is_noticed():
    assert not replication.Figure("x", "y", 1.0, 1.031, 0.03).agrees
    assert not replication.Figure("x", "y", "empty", "line", None).agrees


def four_assets(means):
    """Kan, Robotti and Shanken (2009), section III.A."""
    v11, v12 = np.array([[15.0, -10], [-10, 15]]), np.array([[1.0, 2, 3, 4], [3, 5, 2, 1]])
    covariance = np.block([[v11, v12], [v12.T, 50 * np.eye(4)]])
    sample = with_moments(np.append([0, 0], means), covariance, 60)
    return sample[:, 2:], sample[:, :2]


def test_a_factor_with_a_premium_may_add_nothing():
    returns, factors = four_assets([2, 3, 4, 5])
    fit = fi.TwoPass(returns, factors).fit()
    np.testing.assert_allclose(fit.betas.T, [[0.36, 0.64, 0.52, 0.56], [0.44, 0.76, 0.48, 0.44]])
    np.testing.assert_allclose(fit.params, [1, 15, -10])
    prices = fi.TwoPass(returns, factors, betas="covariance").fit().params
    np.testing.assert_allclose(prices, [1, 1, 0], atol=1e-10)
    alone = fi.TwoPass(returns, factors[:, 0]).fit()
    assert alone.rsquared == pytest.approx(1)
    assert fi.nested_test(fit, alone).pvalue == pytest.approx(1)


def test_a_factor_without_a_premium_may_be_needed():
    returns, factors = four_assets([10, 17, 14, 15])
    fit, alone = (fi.TwoPass(returns, own).fit() for own in (factors, factors[:, 0]))
    np.testing.assert_allclose(fit.params, [1, 25, 0], atol=1e-9)
    assert fit.rsquared == pytest.approx(1)
    assert round(alone.rsquared, 2) == 0.28
    assert fi.nested_test(fit, alone).difference == pytest.approx(1 - alone.rsquared)
