"""The comparisons' statistics, each from the papers' formulas with explicit inverses."""

import numpy as np
import pytest
from scipy import linalg, stats
from support import assert_close, draw, newey_west

import factorinf as fi

T, N = 150, 9
R, F = draw(4, T, N, 3)
inv = np.linalg.inv


def fitted(kind, columns, lags=0):
    if kind == "sdf":
        return fi.LinearSDF(R, F[:, columns], payoff="net").fit(maxlags=lags)
    return fi.TwoPass(R, F[:, columns], weight=kind).fit(maxlags=lags)


class Textbook:
    """Covariance prices, or SDF coefficients, with the market shared and the rest extra."""

    def __init__(self, kind, columns):
        self.kind, self.f, self.r = kind, F[:, columns] - F[:, columns].mean(0), R - R.mean(0)
        self.weight = np.eye(N) if kind == "ols" else inv(np.cov(R.T, bias=True))
        first, target = (1 + R.mean(0), np.ones(N)) if kind == "sdf" else (np.ones(N), R.mean(0))
        self.design = np.column_stack([first, self.r.T @ self.f / T])
        self.bread = inv(self.design.T @ self.weight @ self.design)
        self.a = self.bread @ self.design.T @ self.weight
        self.params = self.a @ target
        self.errors = target - self.design @ self.params
        risk = self.f @ self.params[1:]
        self.sdf = self.params[0] + risk if kind == "sdf" else 1 - risk

    def extra_series(self, impose_null):
        """Kan, Robotti and Shanken (2009), footnote 34: the extra factors leave the SDF."""
        sdf = np.polyval(np.polyfit(self.f[:, 0], self.sdf, 1), self.f[:, 0])
        sdf = (sdf if impose_null else self.sdf)[:, None]
        u = (self.r @ self.weight @ self.errors)[:, None]
        estimated_weight = 0 if self.kind == "ols" else self.r @ self.a.T * u
        if self.kind == "sdf":
            x = np.column_stack([np.ones(T), self.f])
            series = -(1 + R) @ self.a.T * sdf + x @ self.bread * u - estimated_weight
        else:
            series = self.r @ self.a.T * sdf + self.f @ self.bread[1:] * u - estimated_weight
        return (series - series.mean(axis=0))[:, 2:]

    def moments(self):
        root = linalg.sqrtm(self.weight).real
        basis = root @ linalg.null_space((root @ self.design).T)
        series = 1 - (1 + R) * self.sdf[:, None] if self.kind == "sdf" else R * self.sdf[:, None]
        return self.errors @ basis, series @ basis


@pytest.mark.parametrize("impose_null", [False, True])
@pytest.mark.parametrize("kind", ["ols", "gls", "sdf"])
def test_the_nested_test(kind, impose_null):
    large = Textbook(kind, [0, 1, 2])
    variance, extra = newey_west(large.extra_series(impose_null), 2), large.params[2:]
    pair = fitted(kind, [0], 2), fitted(kind, [0, 1, 2], 2)
    wald = fi.nested_test(*pair, "wald", impose_null=impose_null)
    assert wald.statistic == pytest.approx(T * extra @ inv(variance) @ extra, rel=1e-8)
    weights = np.sort(np.linalg.eigvals(inv(large.bread[2:, 2:]) @ variance))
    assert_close(fi.nested_test(*pair, impose_null=impose_null).weights, weights)


@pytest.mark.parametrize("impose_null", [False, True])
@pytest.mark.parametrize("kind", ["ols", "gls", "sdf"])
def test_the_same_sdf(kind, impose_null):
    sides = [Textbook(kind, own) for own in ([0, 1], [0, 2])]
    variance = newey_west(np.hstack([own.extra_series(impose_null) for own in sides]), 0)
    extra, pair = np.array([own.params[2] for own in sides]), [fitted(kind, [0, j]) for j in (1, 2)]
    wald, weighted = (
        fi.nonnested_test(*pair, "same_sdf", form, impose_null=impose_null)
        for form in ("wald", "weighted")
    )
    assert wald.statistic == pytest.approx(T * extra @ inv(variance) @ extra, rel=1e-8)
    metric = np.diag([1 / sides[0].bread[2, 2], -1 / sides[1].bread[2, 2]])
    weights = np.sort(np.linalg.eigvals(metric @ variance))
    assert_close(weighted.weights, weights)
    tail = fi.chi2mix_sf(T * extra @ metric @ extra, weights)
    assert weighted.pvalue == pytest.approx(2 * min(tail, 1 - tail), rel=1e-5)


@pytest.mark.parametrize("lags", [0, 3])
@pytest.mark.parametrize("kind", ["ols", "gls", "sdf"])
def test_both_correct(kind, lags):
    errors, series = zip(*(Textbook(kind, own).moments() for own in ([0, 1], [2])))
    errors, variance = np.concatenate(errors), newey_west(np.hstack(series), lags)
    pair = fitted(kind, [0, 1], lags), fitted(kind, [2], lags)
    wald, weighted = (fi.nonnested_test(*pair, "both_correct", own) for own in ("wald", "weighted"))
    statistic, signs = T * errors @ inv(variance) @ errors, np.repeat([-1, 1], [6, 7])
    assert (wald.statistic, wald.df) == (pytest.approx(statistic, rel=1e-7), 13)
    assert wald.pvalue == pytest.approx(stats.chi2.sf(statistic, 13), rel=1e-5)
    assert weighted.statistic == pytest.approx(T * signs @ errors**2, rel=1e-7)
    assert_close(weighted.weights, np.sort(np.linalg.eigvals(signs[:, None] * variance).real), 1e-6)
