"""The two bootstrap schemes: resampled rows, and residuals with random signs."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..core.gaps import GappedMoments, needs_balance
from ..core.linalg import Array, transpose
from ..core.moments import Moments, Returns
from .batches import Draws, Plan, replicate

Statistic = Callable[..., Array]  # takes one batch of Moments for each model


def _block_starts(rng: np.random.Generator, size: int, nobs: int, lags: int) -> Array:
    """For each period, where its block began. Lengths are geometric, with mean ``lags + 1``."""
    fresh = rng.random((size, nobs)) < 1 / (lags + 1)
    return np.maximum.accumulate(np.where(fresh, np.arange(nobs), 0), axis=1)


def draw_rows(rng: np.random.Generator, size: int, nobs: int, lags: int) -> Array:
    """Row numbers, independent or in the stationary blocks of Politis and Romano (1994)."""
    rows = rng.integers(nobs, size=(size, nobs))
    if not lags:
        return rows
    starts = _block_starts(rng, size, nobs, lags)
    return (np.take_along_axis(rows, starts, axis=1) + np.arange(nobs) - starts) % nobs


def draw_signs(rng: np.random.Generator, size: int, nobs: int, lags: int) -> Array:
    """Random signs; with lags, one for each block, which keeps the dependence within it."""
    signs = 2.0 * rng.integers(2, size=(size, nobs)) - 1
    if not lags:
        return signs
    return np.take_along_axis(signs, _block_starts(rng, size, nobs, lags), axis=1)


def rows_name(lags: int) -> str:
    return "block bootstrap" if lags else "row bootstrap"


def wild_name(lags: int) -> str:
    return "block wild bootstrap" if lags else "wild bootstrap"


def _refuse_gaps(data: Moments) -> None:
    if isinstance(data, GappedMoments):
        raise needs_balance("The bootstrap")


def resample_rows(samples: Sequence[Moments], statistic: Statistic, lags: int, plan: Plan) -> Draws:
    """Resample whole rows of models that share their returns."""
    _refuse_gaps(samples[0])
    returns, factors = samples[0].returns.values, [data.raw_factors for data in samples]

    def refit(rows: Array) -> Array:
        shared = Returns(returns.take(rows, axis=0))
        picked = (np.ascontiguousarray(own.take(rows, axis=1).swapaxes(0, 1)) for own in factors)
        return statistic(*(Moments(shared, own) for own in picked))

    def draw(rng: np.random.Generator, size: int) -> Array:
        return draw_rows(rng, size, len(returns), lags)

    return replicate(draw, refit, returns.size, plan)


def resample_signs(
    samples: Sequence[Moments], means: Sequence[Array], statistic: Statistic, lags: int, plan: Plan
) -> Draws:
    """Hold the factors fixed, give the returns the ``means`` of the null, and flip residual rows.

    Several models get the same signs, which keeps the dependence between their pricing errors.
    """
    _refuse_gaps(samples[0])
    parts = [
        (mean + transpose(data.factors) @ data.betas, data.residuals, data.raw_factors)
        for data, mean in zip(samples, means)
    ]
    nobs, nassets = samples[0].nobs, samples[0].nassets

    def rebuilt(signs: Array, fitted: Array, residuals: Array, factors: Array) -> Moments:
        returns = signs[:, :, None] * residuals
        returns += fitted
        return Moments(Returns(returns), factors)

    def refit(signs: Array) -> Array:
        return statistic(*(rebuilt(signs, *part) for part in parts))

    def draw(rng: np.random.Generator, size: int) -> Array:
        return draw_signs(rng, size, nobs, lags)

    return replicate(draw, refit, nobs * nassets, plan)
