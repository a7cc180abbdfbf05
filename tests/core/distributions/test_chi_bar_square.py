import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from factorinf.core.distributions import chi_bar_square
from factorinf.core.distributions.chi_bar_square import chibar_sf, distance_to_orthant


def covariance(rng, size):
    loadings = rng.normal(size=(size, size + 1)) + rng.normal(size=size + 1)
    return loadings @ loadings.T


def distances_by_enumeration(points, V):
    """The least distance to any face of the orthant whose nearest point is feasible."""
    best = np.where(points.min(axis=1) >= 0, 0.0, np.inf)
    for face in map(np.array, list(itertools.product([True, False], repeat=len(V)))[:-1]):
        pull = np.linalg.solve(V[np.ix_(face, face)], points[:, face].T).T
        feasible = ((points - pull @ V[face])[:, ~face] >= 0).all(axis=1)
        best = np.where(feasible, np.minimum(best, (pull * points[:, face]).sum(axis=1)), best)
    return best


@given(st.integers(1, 6), st.integers(0, 10**6))
def test_distance_matches_enumeration_in_any_units(size, seed):
    rng = np.random.default_rng(seed)
    V, points = covariance(rng, size), rng.normal(size=(5, size))
    units = 10 ** rng.uniform(-8, 8, size)
    found = [distance_to_orthant(d * units, V * np.outer(units, units)) for d in points]
    np.testing.assert_allclose(found, distances_by_enumeration(points, V), rtol=1e-9)


def test_distance_at_the_extremes():
    V = [[1, 0.6], [0.6, 4]]
    assert distance_to_orthant([0, 3], V) == 0.0
    assert distance_to_orthant([1e9, -1], V) == pytest.approx(1 / 4, rel=1e-12)
    assert distance_to_orthant([1, -1e-30], V) == pytest.approx(1e-60 / 4, rel=1e-12, abs=0)


@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_independent_estimates_have_binomial_weights(size):
    df, draws = np.arange(1, size + 1), 5000
    weights, tails = stats.binom.pmf(df, size, 0.5), stats.chi2.sf(5, df)
    error = np.sqrt((weights @ tails**2 - (weights @ tails) ** 2) / draws)
    found = chibar_sf(5, np.diag(100.0**df), np.random.default_rng(1), draws)
    assert found == pytest.approx(weights @ tails, abs=3 * error if size > 3 else 1e-14)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_size_at_the_least_favourable_mean(size):
    rng = np.random.default_rng(size)
    V = covariance(rng, size) + 5
    points = rng.multivariate_normal(np.zeros(size), V, 100_000, method="cholesky")
    cutoff = np.quantile(distances_by_enumeration(points, V), 0.95)
    assert chibar_sf(cutoff, V, rng, 5000) == pytest.approx(0.05, abs=0.0025)


def test_p_value_is_reproducible_in_any_units():
    V, units = covariance(np.random.default_rng(0), 5), np.geomspace(1e-8, 1e8, 5)
    plain = chibar_sf(3, V, np.random.default_rng(7), 300)
    assert chibar_sf(3, V * np.outer(units, units), np.random.default_rng(7), 300) == plain
    assert chibar_sf(0, V, np.random.default_rng(7)) == 1
    assert chibar_sf(np.inf, V, np.random.default_rng(7), 10) == 0


@pytest.mark.parametrize(
    ("d", "V", "message"),
    [
        ([1, 1], np.ones((2, 2)), "positive definite"),
        ([1, 1], np.diag([1, 0]), "positive definite"),
        ([1, 1], [[1, 0.5], [0, 1]], "symmetric"),
        ([1, 1], [1, 1], "square"),
        ([1], [[np.nan]], "finite"),
        ([1, np.nan], np.eye(2), "d must"),
        ([1], np.eye(2), "d must"),
    ],
)
def test_bad_input_is_refused(d, V, message):
    with pytest.raises(ValueError, match=message):
        distance_to_orthant(d, V)


@pytest.mark.parametrize("statistic", [-1, np.nan])
def test_bad_statistic_is_refused(statistic):
    with pytest.raises(ValueError, match="squared distance"):
        chibar_sf(statistic, np.eye(2), np.random.default_rng(0))


def test_a_wrong_answer_from_the_solver_is_caught(monkeypatch):
    monkeypatch.setattr(
        chi_bar_square, "nnls", lambda *args, **options: (np.array([1.0, 0.0]), 0.0)
    )
    with pytest.raises(ValueError, match="not found"):
        distance_to_orthant([-1, -1], np.eye(2))
