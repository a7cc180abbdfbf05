"""Simulated samples, and an oracle for influence series that shares no algebra with the package."""

from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import strategies as st

CASES = Path(__file__).parent / "cases"  # made-up files in the shape of real ones
SAVED = Path(__file__).parent / "saved"  # objects that each release saved
seeds = st.integers(0, 2**31)


def draw(seed=0, nobs=90, nassets=8, nfactors=2, mispricing=0.004):
    """Skewed, heteroskedastic monthly returns that a factor model does not price exactly."""
    rng = np.random.default_rng(seed)
    mixing = np.eye(nfactors) + 0.3 * rng.normal(size=(nfactors, nfactors)) / nfactors
    factors = 0.006 + 0.03 * (rng.gamma(4, size=(nobs, nfactors)) - 4) / 2 @ mixing
    noise = rng.standard_t(8, (nobs, nassets)) * rng.uniform(0.01, 0.03, nassets)
    noise *= 0.7 + 10 * np.abs(factors[:, :1])
    betas = rng.normal(0.7, 0.6, (nfactors, nassets))
    return 0.002 + rng.normal(0, mispricing, nassets) + factors @ betas + noise, factors


def frames(seed=0, **sizes):
    returns, factors = draw(seed, **sizes)
    dates = pd.period_range("1990-01", periods=len(returns), freq="M")
    return (
        pd.DataFrame(returns, dates, [f"p{i + 1}" for i in range(returns.shape[1])]),
        pd.DataFrame(factors, dates, [f"f{i + 1}" for i in range(factors.shape[1])]),
    )


def exact_influence(estimator, nobs):
    """T times the complex-step derivative of ``estimator(weights)`` in each weight."""
    rows = []
    for t in range(nobs):
        weights = np.ones(nobs, dtype=complex)
        weights[t] += 1e-30j
        rows.append(np.atleast_1d(estimator(weights / weights.sum())).imag * 1e30 * nobs)
    return np.array(rows)


def weighted_cov(x, y, weights):
    return (x - weights @ x).T @ ((y - weights @ y) * weights[:, None])


def textbook_twopass(returns, factors, w, weight="ols", betas="multiple", costs=None, extra=None):
    """The estimates and then R2, with explicit inverses, for observation weights ``w``."""
    v11, v21 = weighted_cov(factors, factors, w), weighted_cov(returns, factors, w)
    v22, mean = weighted_cov(returns, returns, w), w @ returns
    inv = np.linalg.inv
    scaling = {"multiple": v11, "simple": np.diag(np.diag(v11)), "covariance": np.eye(len(v11))}
    columns = [v21 @ inv(scaling[betas])] + ([] if extra is None else [extra])
    design = np.column_stack(columns if costs is None else [costs, *columns])
    if isinstance(weight, str):
        weight = {
            "ols": lambda: np.eye(len(mean)),
            "gls": lambda: inv(v22),
            "wls": lambda: np.diag(1 / np.diag(v22 - v21 @ inv(v11) @ v21.T)),
        }[weight]()
    params = inv(design.T @ weight @ design) @ design.T @ weight @ mean
    errors, spread = mean - design @ params, mean
    if costs is not None:
        spread = mean - costs * (costs @ weight @ mean) / (costs @ weight @ costs)
    return np.append(params, 1 - errors @ weight @ errors / (spread @ weight @ spread))


def textbook_sdf(payoffs, factors, w, costs, second_moment=False, constant=True):
    """The SDF's coefficients and then its squared distance; ``costs=None`` for excess returns."""
    weight = weighted_cov(payoffs, payoffs, w)
    weight = np.linalg.inv((payoffs.T * w) @ payoffs if second_moment else weight)
    if costs is None:
        design, costs = weighted_cov(payoffs, factors, w), -(w @ payoffs)
    else:
        design = (payoffs.T * w) @ np.column_stack([np.ones((len(w), int(constant))), factors])
    params = np.linalg.solve(design.T @ weight @ design, design.T @ weight @ costs)
    errors = design @ params - costs
    return np.append(params, errors @ weight @ errors)


def newey_west(series, lags):
    """The long-run variance of a T x p series, lag by lag."""
    total = series.T @ series
    for lag in range(1, lags + 1):
        cross = series[lag:].T @ series[:-lag]
        total = total + (1 - lag / (lags + 1)) * (cross + cross.T)
    return total / len(series)


def long_run_variance(series, width=0, kernel="bartlett", prewhiten=False, weights=None):
    """That of a T x p series from its whole kernel matrix. Each period may have a weight."""
    w = np.full(len(series), 1 / len(series)) if weights is None else weights
    restore = np.eye(series.shape[1])
    if prewhiten:
        past, present, w = series[:-1], series[1:], w[1:]
        slopes = np.linalg.solve((past.T * w) @ past, (past.T * w) @ present)
        series, restore = present - past @ slopes, np.linalg.inv(restore - slopes)
    gaps = np.abs(np.subtract.outer(*[np.arange(len(series))] * 2))
    matrix = np.maximum(1 - gaps / (width + 1), 0)
    if kernel == "qs":
        x = np.maximum(gaps, 1) / width
        z = 6 * np.pi * x / 5
        matrix = np.where(gaps, 25 / (12 * np.pi**2 * x**2) * (np.sin(z) / z - np.cos(z)), 1)
    return restore.T @ series.T @ (matrix * np.add.outer(w, w) / 2) @ series @ restore


def with_moments(mean, covariance, nobs, seed=0):
    """A sample whose mean and covariance (divided by T) are exactly these."""
    raw = np.random.default_rng(seed).normal(size=(nobs, len(mean)))
    white = np.linalg.qr(raw - raw.mean(axis=0))[0] * np.sqrt(nobs)
    return mean + white @ np.linalg.cholesky(covariance).T


def assert_close(actual, expected, rtol=1e-8):
    """Equal to within ``rtol`` of the largest expected entry in each column."""
    actual, expected = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
    assert actual.shape == expected.shape
    size = np.abs(expected).max(axis=0) if expected.ndim == 2 else np.abs(expected)
    assert (np.abs(actual - expected) <= rtol * size).all(), f"{actual}\n!=\n{expected}"
