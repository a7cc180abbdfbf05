"""``errors=`` reaches every Monte Carlo test: each p-value is rebuilt from the very draws."""

import numpy as np
import pytest
from support import draw

import factorinf as fi

R, F = draw(5, nobs=30, nassets=4, mispricing=0.001)
X = np.column_stack([np.ones(30), F])
FIRST_PASS = fi.FactorRegression(R, F).fit()


def wilks(returns, rows, target=0):
    """A statistic that rises with the F test of ``rows @ B = target``."""
    coefficients = np.linalg.lstsq(X, returns, None)[0]
    residuals, gap = returns - X @ coefficients, rows @ coefficients - target
    extra = gap.T @ np.linalg.solve(rows @ np.linalg.inv(X.T @ X) @ rows.T, gap)
    return np.linalg.det(residuals.T @ residuals + extra) / np.linalg.det(residuals.T @ residuals)


class Recorded:
    """Errors that trend, as no normal sample does, and are kept."""

    def __init__(self):
        self.draws = []

    def __call__(self, rng, shape):
        self.draws.append(rng.normal(size=shape) * np.exp(100 * F[:, :1]) + 40 * F[:, 1:])
        return self.draws[-1]

    def statistics(self, rows):
        assert len(self.draws) == 199
        return np.array([wilks(errors, rows) for errors in self.draws])

    def pvalue(self, rows, target):
        return (1 + (self.statistics(rows) >= wilks(R, rows, target)).sum()) / 200


def test_a_point_of_a_confidence_set():
    fit, law = fi.TwoPass(R, F).fit(), Recorded()
    point = fit.params.to_numpy() + np.array([0, 0.001, 0])
    test = fit.conf_set().test(point, errors=law, reps=199, seed=0)
    rows = np.append(1, F.mean(axis=0) - point[1:])[None]
    assert test.pvalue == law.pvalue(rows, point[0]) and 0.01 < test.pvalue < 0.99


def test_a_linear_hypothesis():
    law, rows = Recorded(), np.eye(3)[:2]
    target = np.linalg.lstsq(X, R, None)[0][:2] * [[0.5], [0.6]]
    test = FIRST_PASS.linear_test(rows, D=target, errors=law, reps=199, seed=0)
    assert test.pvalue == law.pvalue(rows, target) and 0.01 < test.pvalue < 0.99


def test_the_ends_of_a_loading_set():
    law, rows = Recorded(), np.eye(3)[1:2]
    sets = FIRST_PASS.loading_set("x1", 0.1, errors=law, reps=199, seed=0)
    cutoff = np.sort(law.statistics(rows))[-20] - 1
    margin = np.sqrt(cutoff * np.linalg.inv(X.T @ X)[1, 1] * (FIRST_PASS.resid["y1"] ** 2).sum())
    beta = FIRST_PASS.betas.loc["y1", "x1"]
    assert sets["y1"].intervals[0] == pytest.approx((beta - margin, beta + margin))
    target = FIRST_PASS.betas["x1"].to_numpy() * 0.6
    assert sets.test(target).pvalue == law.pvalue(rows, target)


def test_cauchy_errors_are_not_normal_ones():
    rng, rows = np.random.default_rng(0), np.eye(3)[:1]
    errors = rng.normal(size=(4000, 30, 4)) / np.abs(rng.normal(size=(4000, 30, 1)))
    statistics = np.array([wilks(own, rows) for own in errors])
    alphas, options = (
        FIRST_PASS.alphas.to_numpy(),
        {"errors": "t", "df": 1, "reps": 9999, "seed": 0},
    )
    target = min(
        (alphas * k for k in np.linspace(-9, 1, 99)), key=lambda a: abs(wilks(R, rows, a) - 1.28)
    )
    expected = (statistics >= wilks(R, rows, target)).mean()
    assert abs(FIRST_PASS.hotelling_test("Intercept", target).pvalue - expected) > 0.04
    for test in (
        FIRST_PASS.linear_test(rows, D=target, **options),
        FIRST_PASS.loading_set("Intercept", **options).test(target),
        FIRST_PASS.loading_set("Intercept").test(target, **options),
    ):
        assert test.pvalue == pytest.approx(expected, abs=0.02)
