"""The triangular solves and the implicit basis, against SciPy's and an explicit one."""

import ast
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg
from support import assert_close
from threadpoolctl import threadpool_info, threadpool_limits

import factorinf as fi
from factorinf.core.linalg import solve_lower, solve_positive
from factorinf.core.projection import Projection, Weight
from factorinf.core.threads import one_thread


@pytest.mark.parametrize("size", [1, 7, 40, 41, 173])
def test_solves_keep_their_digits_in_any_units(size):
    rng = np.random.default_rng(size)
    data, units = rng.normal(size=(size, size + 3)), 10.0 ** rng.uniform(-8, 8, (size, 1))
    root, right = units * np.linalg.cholesky(data @ data.T), rng.normal(size=(size, 5))
    given = right.copy()
    assert_close(
        solve_lower(root, units * right),
        linalg.solve_triangular(root, units * right, lower=True),
        1e-11,
    )
    theirs = linalg.solve_triangular(root, right, "T", lower=True)
    assert_close(units * solve_lower(root, right, True), units * theirs, 1e-11)
    theirs = linalg.cho_solve((root, True), units * right)
    assert_close(units * solve_positive(root, units * right), units * theirs, 1e-10)
    assert np.array_equal(right, given)


def test_many_assets_have_the_same_basis_as_few():
    rng = np.random.default_rng(0)
    returns, scale = rng.normal(size=(300, 230)), rng.uniform(1, 2, 230)
    own = Projection(rng.normal(size=(230, 4)), returns.mean(axis=0), Weight(scale=scale))
    errors, series = own.unexplained(returns)
    assert_close(series, own._complement.T @ (returns * scale).T)
    assert errors @ errors == pytest.approx(own.distance)


def test_scipys_solvers_stay_off_the_hot_path():
    """Their threads fight NumPy's. Of these two, one is rare and one runs on one thread."""
    found = {
        alias.name
        for path in Path(fi.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("scipy.linalg")
        for alias in node.names
    }
    assert found == {"qr", "dgeqrf"}


def test_the_thread_setting_is_restored_after_overlapping_uses():
    def counts():
        return {own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"}

    with threadpool_limits(2):
        before, (first, second) = counts(), (one_thread(), one_thread())
        first.__enter__(), second.__enter__()
        assert counts() == {1}
        first.__exit__(None, None, None), second.__exit__(None, None, None)
        assert counts() == before
