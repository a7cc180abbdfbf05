"""The lasso reaches its optimum among collinear controls, or says that it did not."""

import numpy as np
import pytest
from sklearn import linear_model

import factorinf as fi
from factorinf.models.double_selection import lasso_path as paths

RNG = np.random.default_rng(0)
X = RNG.normal(size=(40, 6))
Y = X @ [1, -0.5, 0.2, 0, 0, 0] + RNG.normal(size=40)
PENALTIES = np.geomspace(1, 1e-3, 20)


@pytest.mark.parametrize("new, seed", [("mom", 1), ("hml", 0), ("hml", 2)])
def test_a_control_in_other_units_changes_nothing(french, new, seed):
    factors = {name: french[name] for name in ("mkt", "smb", "hml", "mom")}
    data = {"R": french["returns"], **factors, "again": 100 * french["smb"]}
    controls = [name for name in factors if name != new]
    clean, repeated = (
        fi.double_selection(f"R ~ {new}", data, names, seed=seed)
        for names in (controls, [*controls, "again"])
    )
    assert repeated.selected == clean.selected
    assert repeated.params.item() == pytest.approx(clean.params.item())


def test_a_path_that_stops_early_is_mended_or_told(monkeypatch):
    exact = paths.lasso_path(X, Y, PENALTIES)
    assert paths.is_optimal(X, Y, exact, PENALTIES)
    assert not paths.is_optimal(X, Y, 0.99 * exact, PENALTIES)
    whole = linear_model.lars_path
    monkeypatch.setattr(linear_model, "lars_path", lambda *a, **k: whole(*a, **k, max_iter=2))
    assert paths.lasso_path(X, Y, PENALTIES) == pytest.approx(exact, abs=1e-6)
    monkeypatch.setattr(linear_model, "lasso_path", lambda *a, **k: (None, 0 * exact, None))
    with pytest.warns(fi.FactorinfWarning, match="did not reach its optimum"):
        paths.lasso_path(X, Y, PENALTIES)
