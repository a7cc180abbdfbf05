import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from factorinf.core.distributions import weighted_chi2
from factorinf.core.distributions.weighted_chi2 import chi2mix_cdf, chi2mix_sf

WEIGHT = st.builds(lambda sign, e: sign * 10.0**e, st.sampled_from([-1, 1]), st.floats(-12, 0))
WEIGHTS = st.lists(WEIGHT, min_size=1, max_size=12)


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=1e-300)


def paired_tails(x, weights):
    """Both tails when each of these distinct weights occurs twice: a sum of exponentials."""
    if x < 0:
        return paired_tails(-x, [-w for w in weights])[::-1]
    with mpmath.workdps(600):
        exact = [mpmath.mpf(float(w)) for w in weights]
        upper = mpmath.fsum(
            mpmath.exp(-x / (2 * w)) * mpmath.fprod(w / (w - v) for v in exact if v != w)
            for w in exact
            if w > 0
        )
        return float(upper), float(1 - upper)


@pytest.mark.parametrize("df", [1, 2, 3, 25, 4000])
@pytest.mark.parametrize("p", [0.5, 0.3, 1e-3, 1e-20, 1e-100])
def test_equal_weights_give_a_chi_square(df, p):
    high, low = 2 * special.gammainccinv(df / 2, p), 2 * special.gammaincinv(df / 2, p)
    assert chi2mix_sf(3 * high, [3] * df) == close(p)
    assert chi2mix_cdf(3 * low, [3] * df) == close(p)
    assert chi2mix_cdf(-high, [-1] * df) == close(p)
    assert chi2mix_sf(low, [1] * df) == close(1 - p)


@given(
    st.lists(WEIGHT, min_size=1, max_size=6, unique=True),
    st.one_of(st.just(0.0), WEIGHT, st.floats(-450, 450)),
)
def test_equal_pairs_give_sums_of_exponentials(weights, x):
    upper, lower = paired_tails(x, weights)
    assert chi2mix_sf(x, weights * 2) == close(upper)
    assert chi2mix_cdf(x, weights * 2) == close(lower)


@pytest.mark.parametrize(("up", "down"), [(1, 1), (1, 7), (12, 1), (2000, 3), (900, 1100)])
@pytest.mark.parametrize("ratio", [1e-12, 1e-3, 1, 2, 1e12])
def test_mixed_signs_at_zero_give_an_f_distribution(up, down, ratio):
    weights = [1 / up] * up + [-ratio / down] * down
    assert chi2mix_sf(0, weights) == close(special.fdtrc(up, down, ratio))
    assert chi2mix_cdf(0, weights) == close(special.fdtrc(down, up, 1 / ratio))


@pytest.mark.parametrize("x", [1e-3, 1.0, 4.0, 400.0])
def test_one_dominant_weight_is_a_shifted_chi_square(x):
    small = np.geomspace(1e-12, 1e-9, 1000) * np.resize([1, 1, -1], 1000)
    assert chi2mix_sf(x, [1, *small]) == close(special.chdtrc(1, x - small.sum()))


@pytest.mark.parametrize("x", [0.3, 0.9, 1.0, 1.1])
def test_many_small_weights_against_one_large_of_the_other_sign(x):
    # A path bent too far towards the 3000 branch points would lose every digit here.
    def conditional(z):
        return special.chdtrc(3000, 3000 * (x + z * z)) * math.exp(-z * z / 2)

    area = integrate.quad(conditional, 0, 2, epsabs=0, epsrel=1e-12, limit=200)[0]
    assert chi2mix_sf(x, [1 / 3000] * 3000 + [-1]) == close(area * math.sqrt(2 / math.pi))


@given(WEIGHTS, st.floats(-5, 30).filter(lambda x: abs(x) > 1e-50), st.integers(-200, 200))
def test_units_order_and_zero_weights_do_not_matter(weights, x, exponent):
    unit = 10.0**exponent
    changed = [0.0, *(unit * w for w in reversed(weights))]
    assert chi2mix_sf(unit * x, changed) == close(chi2mix_sf(x, weights))


@given(WEIGHTS)
def test_the_two_tails_meet_at_the_mean(weights):
    # Each side of the mean is a different integral.
    mean, gap = math.fsum(weights), 1e-14 * sum(map(abs, weights))
    assert chi2mix_sf(mean - gap, weights) == close(chi2mix_sf(mean + gap, weights))


def test_ratios_beyond_the_range_of_floats():
    assert chi2mix_cdf(1e-200, [1e200]) == close(math.sqrt(2 / math.pi) * 1e-200)
    assert chi2mix_sf(0, [1e-200, -1e200]) == close(2 / math.pi * 1e-200)
    assert chi2mix_sf([1e200, -1e200], [1e-200, -1e-200]).tolist() == [0, 1]


def test_ends_of_the_support():
    points = [-np.inf, -1, 0, 1, np.inf]
    assert chi2mix_sf(points, [0, 0]).tolist() == [1, 1, 0, 0, 0]
    assert chi2mix_cdf(points, [0, 0]).tolist() == [0, 0, 1, 1, 1]
    assert chi2mix_cdf([-np.inf, -1, 0, 1e4, np.inf], [1, 2]).tolist() == [0, 0, 0, 1, 1]
    assert chi2mix_sf([0, 1], [-1, -2]).tolist() == [0, 0]


def test_the_result_has_the_shape_of_x():
    x = np.arange(6.0).reshape(2, 3)
    np.testing.assert_allclose(chi2mix_sf(x, [1, 1]), np.exp(-x / 2), rtol=1e-9)
    assert type(chi2mix_sf(np.float32(1), 2)) is float
    assert chi2mix_cdf([], [1]).shape == (0,)


@pytest.mark.parametrize(
    "weights",
    [
        [],
        [1, np.nan],
        [np.inf],
        [[1, 2]],
        [[1], [2, 3]],
        ["1"],
        "12",
        None,
        [1j],
        np.ma.array([1, 2], mask=[0, 1]),
    ],
)
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="weights must"):
        chi2mix_sf(1, weights)


@pytest.mark.parametrize("x", [np.nan, [1, np.nan], "1", None])
def test_bad_points_are_refused(x):
    with pytest.raises(ValueError, match="x must"):
        chi2mix_cdf(x, [1])


@pytest.mark.parametrize(("limit", "value"), [("_TOLERANCE", 0), ("_PROBES", np.array([1.0]))])
def test_an_unconfirmed_integral_raises(monkeypatch, limit, value):
    monkeypatch.setattr(weighted_chi2, limit, value)
    with pytest.raises(ValueError, match="could not be computed"):
        chi2mix_sf(3, [1, 2])
