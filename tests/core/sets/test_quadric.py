import copy
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import inf
from scipy.optimize import minimize

from factorinf.core.sets.interval_set import IntervalSet
from factorinf.core.sets.quadric import Quadric

SEEDS = st.integers(0, 10**6)
LINE = [(-inf, inf)]


def form(constant, linear, squares):
    """The matrix of ``constant + 2 linear'z + squares'z^2``."""
    matrix = np.diag([constant, *squares]).astype(float)
    matrix[0, 1:] = matrix[1:, 0] = linear
    return matrix


# name: (matrix, w, the range of w'z worked out from the equation)
CASES = {
    "ellipsoid": (form(-4, 0, [1, 4, 9]), [3, 8, 0], [(-10, 10)]),
    "point": (form(0, 0, [1, 4, 9]), [1, 1, 1], [(0, 0)]),
    "empty": (form(1, 0, [1, 4, 9]), [1, 1, 1], []),
    "two sheets": (form(1, 0, [-1, 1, 2]), [5, 3, 0], [(-inf, -4), (4, inf)]),
    "two sheets, asymptote": (form(1, 0, [-1, 1, 2]), [1, 1, 0], [(-inf, 0), (0, inf)]),
    "two sheets, across": (form(1, 0, [-1, 1, 2]), [1, 2, 0], LINE),
    "one sheet": (form(-1, 0, [-1, 1, 2]), [1, 0, 0], LINE),
    "cone": (form(0, 0, [-1, 1, 2]), [1, 0, 0], LINE),
    "cone, asymptote": (form(0, 0, [-1, 1, 2]), [1, 1, 0], LINE),
    "two negative": (form(1, 0, [-1, -1, 2]), [1, 0, 0], LINE),
    "cylinder": (form(-4, 0, [1, 4, 0]), [3, 8, 0], [(-10, 10)]),
    "cylinder, along": (form(-4, 0, [1, 4, 0]), [3, 8, 1], LINE),
    "cylinder, empty": (form(4, 0, [1, 4, 0]), [0, 0, 1], []),
    "axis": (form(0, 0, [1, 4, 0]), [1, 1, 0], [(0, 0)]),
    "axis, along": (form(0, 0, [1, 4, 0]), [0, 0, 1], LINE),
    "slab": (form(-4, 0, [1, 0, 0]), [1, 0, 0], [(-2, 2)]),
    "outside a slab": (form(4, 0, [-1, 0, 0]), [1, 0, 0], [(-inf, -2), (2, inf)]),
    "hyperbolic cylinder": (form(1, 0, [-1, 1, 0]), [5, 3, 0], [(-inf, -4), (4, inf)]),
    "hyperbolic cylinder, asymptote": (form(1, 0, [-1, 1, 0]), [1, 1, 0], [(-inf, 0), (0, inf)]),
    "hyperbolic cylinder, along": (form(1, 0, [-1, 1, 0]), [1, 1, 1], LINE),
    "paraboloid": (form(2, [0, 0, 1], [1, 4, 0]), [2, 0, 1], [(-inf, 1)]),
    "paraboloid, reversed": (form(2, [0, 0, 1], [1, 4, 0]), [0, 0, -1], [(1, inf)]),
    "paraboloid, across": (form(2, [0, 0, 1], [1, 4, 0]), [1, 1, 0], LINE),
    "saddle": (form(2, [0, 0, 1], [1, -4, 0]), [0, 0, 1], LINE),
    "saddle, asymptote": (form(2, [0, 0, 1], [1, -1, 0]), [1, 1, 0], LINE),
    "trough": (form(2, [0, 0, 1], [1, 0, 0]), [2, 0, 1], [(-inf, 1)]),
    "trough, along": (form(2, [0, 0, 1], [1, 0, 0]), [0, 1, 1], LINE),
    "half-space": (form(6, [1, 2, 0], [0, 0, 0]), [1, 2, 0], [(-inf, -3)]),
    "half-space, oblique": (form(6, [1, 2, 0], [0, 0, 0]), [1, 1, 0], LINE),
    "everything": (form(0, 0, [0, 0, 0]), [1, 0, 0], LINE),
    "nothing": (form(1, 0, [0, 0, 0]), [1, 0, 0], []),
    "zero direction": (form(1, 0, [-1, 1, 0]), [0, 0, 0], [(0, 0)]),
    "zero direction, empty": (form(1, 0, [1, 1, 1]), [0, 0, 0], []),
}


def moved(matrix, rng, rotate=True, distance=1.0):
    """Return A, its magnitude, L and c for the same set in coordinates y, where z = L y - c."""
    size = len(matrix) - 1
    rotation = np.linalg.qr(rng.normal(size=(size, size)))[0] if rotate else np.eye(size)
    change = np.eye(size + 1)
    change[1:, 1:] = rotation * 10 ** rng.uniform(-8, 8, size)
    change[1:, 0] = -distance * rng.normal(size=size)
    result = change.T @ matrix @ change
    terms = (np.abs(change.T) @ np.abs(matrix) @ np.abs(change)).diagonal()
    return result, terms, change[1:, 1:], -change[1:, 0]


def assert_same(found, expected, tolerance=1e-9):
    assert found.shape == expected.shape
    np.testing.assert_allclose(found.intervals, expected.intervals, rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", CASES)
def test_every_shape_in_any_position_and_units(name):
    matrix, w, pieces = CASES[name]
    assert_same(Quadric(matrix).project(w), IntervalSet(pieces))
    rng = np.random.default_rng(0)
    for rotate in [False] * 3 + [True] * 7:
        A, magnitude, linear, centre = moved(matrix, rng, rotate)
        expected = IntervalSet(pieces).affine(1, w @ centre)
        for quadric in Quadric(A), Quadric(A, magnitude):
            assert_same(quadric.project(w @ linear), expected)
            assert quadric.is_empty == expected.is_empty
            assert quadric.is_bounded == (not pieces or np.diag(matrix)[1:].min() > 0)


@pytest.mark.parametrize("name", [name for name in CASES if any(CASES[name][1])])
def test_projecting_a_marginal_gives_the_projection(name):
    matrix, w, pieces = CASES[name]
    rng = np.random.default_rng(1)
    for extra in 0, 1, 2:
        A, magnitude, linear, centre = moved(matrix, rng)
        rows = np.vstack([w, rng.normal(size=(extra, 3))])
        expected = IntervalSet(pieces).affine(1, w @ centre)
        found = Quadric(A, magnitude).marginal(rows @ linear).project(np.eye(extra + 1)[0])
        if expected.shape == "punctured line" and found.shape == "line" and extra < 2:
            continue  # A marginal is a closure.
        assert_same(found, expected)


@pytest.mark.parametrize("name", ["ellipsoid", "empty", "two sheets", "cylinder", "paraboloid"])
def test_centre_far_from_the_origin(name):
    matrix, w, pieces = CASES[name]
    rng = np.random.default_rng(2)
    for _ in range(10):
        A, magnitude, linear, centre = moved(matrix, rng, distance=1e4)
        expected = IntervalSet(pieces).affine(1, w @ centre)
        # Storing A rounds its constant, of order 1e9, in the seventh decimal.
        assert_same(Quadric(A, magnitude).project(w @ linear), expected, 1e-5)


def test_nearly_singular_ellipsoid_stays_bounded():
    gap = 2.0**-42
    quadric = Quadric([[-1, 0, 0], [0, 1, 1], [0, 1, 1 + gap]])
    assert quadric.is_bounded
    assert_same(quadric.project([0, 1]), IntervalSet([(-(gap**-0.5), gap**-0.5)]))
    assert_same(quadric.project([1, 1]), IntervalSet([(-1, 1)]))
    assert quadric.marginal(np.eye(2)[::-1]).is_bounded


def test_marginal_of_a_very_long_ellipsoid_stays_bounded():
    rng = np.random.default_rng(5)
    for _ in range(10):
        A, _, linear, _ = moved(form(-1, 0, [1, 2, 3, 1e-13]), rng)
        rows = [[1, 0, 0, 1], [0, 1, 0, 1]] + 0.1 * rng.normal(size=(2, 4))
        assert Quadric(A).marginal(rows @ linear).is_bounded


def test_marginal_keeps_the_distant_sheets_of_a_hyperboloid():
    rng = np.random.default_rng(6)
    for _ in range(30):
        A, magnitude, linear, _ = moved(form(1, 0, [1, 2, 3, -2e-13]), rng)
        region = Quadric(A, magnitude).marginal(rng.normal(size=(2, 4)) @ linear)
        assert not region.is_empty
        assert 1e9 in region.project([1, 0]) and -1e9 in region.project([1, 0])


@pytest.mark.parametrize("curvature", [1e-6, 1e-12, -1e-12])
def test_the_near_end_stays_accurate_as_the_far_end_escapes(curvature):
    A, magnitude, linear, _ = moved(
        form(2, [0, 0, 1], [1, 4, curvature]), np.random.default_rng(3), distance=0
    )
    w = [1, 1, 1] @ linear
    with mpmath.workdps(80):
        exact, row = mpmath.matrix(((A + A.T) / 2).tolist()), mpmath.matrix(w.tolist()).T
        inverse, slope = exact[1:, 1:] ** -1, exact[1:, 0]
        depth = (slope.T * inverse * slope)[0] - exact[0, 0]
        middle, radius = (
            -(row * inverse * slope)[0],
            mpmath.sqrt(depth * (row * inverse * row.T)[0]),
        )
        near = float(min(middle - radius, middle + radius, key=abs))
    found = Quadric(A, magnitude).project(w)
    assert found.shape == ("interval" if curvature > 0 else "two rays")
    assert min(np.ravel(found.intervals), key=abs) == pytest.approx(near, rel=1e-12)


def test_magnitude_tells_cancellation_from_small_units():
    A = form(2, [1, 0], [(0.1 + 0.2) - 0.3, 1])
    assert Quadric(A).project([1, 0]).shape == "interval"
    assert_same(Quadric(A, [2, 0.6, 1]).project([1, 0]), IntervalSet([(-inf, -1)]))


@pytest.mark.parametrize("x", [1e-8, 1, 1e8])
@pytest.mark.parametrize("y", [1e-8, 1e8])
def test_zero_diagonal_in_any_units(x, y):
    units = np.outer([1, x, y], [1, x, y])
    hyperbola = Quadric(units * [[2, 0, 0], [0, 0, -1], [0, -1, 0]])  # x y >= 1
    assert_same(hyperbola.project([x, y]), IntervalSet([(-inf, -2), (2, inf)]))
    assert hyperbola.project([x, 0]) == IntervalSet([(-inf, 0), (0, inf)])
    assert hyperbola.project([x, -y]).shape == "line"
    # 1 + 2 x (y + z) + y^2 + z^2 is at least 1 - 2 x^2, and x has no square to scale it by.
    A = np.array([[1, 0, 0, 0], [0, 0, 1, 1], [0, 1, 1, 0], [0, 1, 0, 1]])
    quadric = Quadric(A * np.outer([1, x, y, y], [1, x, y, y]))
    assert_same(quadric.project([x, 0, 0]), IntervalSet([(-inf, -(0.5**0.5)), (0.5**0.5, inf)]))


@pytest.mark.parametrize("factor", [1e-250, 1e250])
def test_overall_scale_does_not_matter(factor):
    matrix, w, pieces = CASES["ellipsoid"]
    assert_same(Quadric(matrix * factor).project(w), IntervalSet(pieces))
    found = Quadric(matrix).project(np.multiply(w, factor))
    assert_same(found.affine(1 / factor), IntervalSet(pieces))


def least_value(A, rows, u):
    """Minimise the form numerically on ``rows @ z = u``, inside a large box."""
    start, free = np.linalg.pinv(rows) @ u, np.linalg.svd(rows)[2][len(rows) :].T

    def objective(y):
        point = np.r_[1, start + free @ y]
        return point @ A @ point, 2 * free.T @ (A @ point)[1:]

    box, options = [(-1e5, 1e5)] * free.shape[1], {"ftol": 0, "gtol": 1e-9}
    return minimize(objective, np.ones(len(box)), jac=True, bounds=box, options=options).fun


@given(SEEDS, st.integers(3, 5), st.sampled_from([0.1, 0.5, 1.5]))
def test_images_agree_with_numerical_minimisation(seed, size, cutoff):
    rng = np.random.default_rng(seed)
    left, right = rng.normal(size=(2, size + 3, size + 1))
    P, Q = left.T @ left, cutoff * right.T @ right / 3
    quadric, rows = Quadric(P - Q, np.diag(P + Q)), rng.normal(size=(2, size))
    values, region = quadric.project(rows[0]), quadric.marginal(rows)
    for end in filter(np.isfinite, np.ravel(values.intervals)):
        assert least_value(P - Q, rows[:1], [end]) == pytest.approx(0, abs=1e-7 * (1 + end**2))
    for u in 3 * rng.normal(size=(3, 2)):
        assert (u[0] in values) == (least_value(P - Q, rows[:1], u[:1]) <= 0)
        assert region.contains(u) == (least_value(P - Q, rows, u) <= 0)


def test_marginal_of_an_ellipsoid_has_the_mapped_covariance():
    rng = np.random.default_rng(4)
    A, _, linear, centre = moved(form(-1, 0, [1, 1, 1, 1]), rng)
    rows, u = rng.normal(size=(2, 4)), rng.normal(size=(5, 2))
    gaps = u - rows @ centre
    expected = (gaps * np.linalg.solve(rows @ rows.T, gaps.T).T).sum(axis=1) - 1
    np.testing.assert_allclose(Quadric(A).marginal(rows @ linear).value(u), expected, rtol=1e-10)


def test_value_and_contains_work_on_leading_axes():
    disc = Quadric(form(-25, 0, [1, 1]))
    points = np.array([[[0, 0], [3, 4]], [[5, 1], [-1, 2]]])
    assert disc.value(points).tolist() == [[-25, 0], [1, -20]]
    assert disc.contains(points).tolist() == [[True, True], [False, True]]
    assert disc.contains([5, 1e-5]) is False


def test_a_used_quadric_pickles():
    quadric = Quadric(CASES["ellipsoid"][0])
    before = quadric.project([1, 2, 3])
    assert pickle.loads(pickle.dumps(quadric)).project([1, 2, 3]) == before


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Quadric(np.ones((2, 3))), "square"),
        (lambda: Quadric([[1, 1], [0, 1]]), "symmetric"),
        (lambda: Quadric([[np.nan, 0], [0, 1]]), "finite"),
        (lambda: Quadric(np.eye(2), [1, -1]), "magnitude"),
        (lambda: Quadric(np.eye(3)).project([1]), "w must"),
        (lambda: Quadric(np.eye(3)).value([1]), "last axis"),
        (lambda: Quadric(np.eye(3)).marginal([1, 0]), "W must"),
        (lambda: Quadric(np.eye(3)).marginal([[0.1, 0.7], [0.3, 2.1]]), "independent"),
        (lambda: IntervalSet([(1, 0)]), "not an interval"),
        (lambda: IntervalSet([(np.nan, 0)]), "not an interval"),
        (lambda: IntervalSet([(0, 2), (1, 3)]), "must lie apart"),
        (lambda: IntervalSet(LINE).affine(inf), "finite"),
        (lambda: np.nan in IntervalSet(LINE), "NaN"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("values", "shape", "text", "members"),
    [
        (IntervalSet(), "empty", "empty", []),
        (IntervalSet([(1, 1)]), "point", "[1, 1]", [1]),
        (IntervalSet([(-0.0, 1)]), "interval", "[0, 1]", [0, 1]),
        (IntervalSet([(1, inf)]), "half-line", "[1, inf)", [1, 2]),
        (IntervalSet([(1, inf)], closed=False), "half-line", "(1, inf)", [2]),
        (IntervalSet([(2, inf), (-inf, 0)]), "two rays", "(-inf, 0] U [2, inf)", [0, 2]),
        (IntervalSet([(-inf, 1), (1, inf)]), "punctured line", "(-inf, 1) U (1, inf)", [0, 2]),
        (IntervalSet([(2, 3), (-inf, 0)]), "several pieces", "(-inf, 0] U [2, 3]", [0, 2]),
        (IntervalSet(LINE), "line", "(-inf, inf)", [0, 1, 2]),
    ],
)
def test_interval_sets(values, shape, text, members):
    assert (values.shape, str(values), repr(values)) == (shape, text, text)
    assert [x for x in (-inf, 0, 1, 2, inf) if x in values] == members
    assert [x for x in (0, 1, 2) if 3 - 2 * x in values.affine(-2, 3)] == members
    assert values.affine(0, 3) == IntervalSet([(3, 3)] if members else [])
    assert (values.is_empty, values.is_bounded) == (not members, "inf" not in text)
    assert len({values, pickle.loads(pickle.dumps(values)), copy.deepcopy(values)}) == 1
    assert values != IntervalSet([(1, 7)])


def test_interval_set_digits():
    assert f"{IntervalSet([(-inf, -0.01), (0.02, inf)]):.3f}" == "(-inf, -0.010] U [0.020, inf)"
    assert str(IntervalSet([(-0.0437012, -0.0055)])) == "[-0.0437, -0.0055]"
    assert str(IntervalSet([(1.00001, 1.00002)])) == "[1.00001, 1.00002]"


def test_interval_set_cannot_be_changed():
    values = IntervalSet(np.array([[0, 1]]))
    values.intervals.clear()
    with pytest.raises(AttributeError):
        values.shape = "line"
    assert values.intervals == [(0, 1)]
    assert type(values.intervals[0][0]) is float
