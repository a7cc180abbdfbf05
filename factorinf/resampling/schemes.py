"""The two bootstrap schemes: resampled rows, and residuals with random signs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.linalg import Array, transpose
from ..core.moments import Moments, Returns
from ..core.moments_with_gaps import GappedMoments, needs_balance
from .batches import Draws, Plan, replicate

Statistic = Callable[..., Array]  # takes one batch of Moments for each model


def _block_starts(rng: np.random.Generator, size: int, nobs: int, lags: int) -> Array:
    """Cut each of ``size`` samples into random blocks, and return where each period's block began.

    The blocks' lengths are geometric, with mean ``lags + 1``.
    """
    starts_a_block = rng.random((size, nobs)) < 1 / (lags + 1)
    return np.maximum.accumulate(np.where(starts_a_block, np.arange(nobs), 0), axis=1)


def draw_rows(rng: np.random.Generator, size: int, nobs: int, lags: int) -> Array:
    """Return the row numbers of ``size`` resamples, one resample to a row.

    Without lags, rows are drawn independently. With lags, they come in the stationary blocks of
    Politis and Romano (1994): runs of consecutive rows that wrap round the sample's end.
    """
    rows = rng.integers(nobs, size=(size, nobs))
    if not lags:
        return rows
    block_starts = _block_starts(rng, size, nobs, lags)
    first_row_of_block = np.take_along_axis(rows, block_starts, axis=1)
    steps_into_block = np.arange(nobs) - block_starts
    return (first_row_of_block + steps_into_block) % nobs


def draw_signs(rng: np.random.Generator, size: int, nobs: int, lags: int) -> Array:
    """Return a random sign for each period of ``size`` resamples, one resample to a row.

    With lags, a whole block of periods shares one sign, which keeps the dependence within it.
    """
    signs = 2.0 * rng.integers(2, size=(size, nobs)) - 1
    if not lags:
        return signs
    return np.take_along_axis(signs, _block_starts(rng, size, nobs, lags), axis=1)


def row_bootstrap_name(lags: int) -> str:
    return "block bootstrap" if lags else "row bootstrap"


def wild_bootstrap_name(lags: int) -> str:
    return "block wild bootstrap" if lags else "wild bootstrap"


def _refuse_gaps(data: Moments) -> None:
    if isinstance(data, GappedMoments):
        raise needs_balance("The bootstrap")


def resample_rows(samples: Sequence[Moments], statistic: Statistic, lags: int, plan: Plan) -> Draws:
    """Return the statistic on resamples of whole rows, for models that share their returns."""
    _refuse_gaps(samples[0])
    returns = samples[0].returns.values
    factors_by_model = [data.raw_factors for data in samples]

    def draw(rng: np.random.Generator, size: int) -> Array:
        return draw_rows(rng, size, len(returns), lags)

    def refit(rows: Array) -> Array:
        resampled_returns = Returns(returns.take(rows, axis=0))
        resamples = [
            Moments(resampled_returns, _factors_at(factors, rows)) for factors in factors_by_model
        ]
        return statistic(*resamples)

    return replicate(draw, refit, returns.size, plan)


def _factors_at(factors: Array, rows: Array) -> Array:
    """Return a batch of K x T factors, with the periods that each row of ``rows`` names."""
    return np.ascontiguousarray(factors.take(rows, axis=1).swapaxes(0, 1))


class _NullModel(NamedTuple):
    """A model's returns under the null, split into a fixed part and the residuals."""

    fitted: Array
    residuals: Array
    factors: Array

    def with_signs(self, signs: Array) -> Moments:
        """Return a batch of samples, in which each period's residuals take that period's sign."""
        returns = signs[:, :, None] * self.residuals
        returns += self.fitted
        return Moments(Returns(returns), self.factors)


def resample_signs(
    samples: Sequence[Moments], means: Sequence[Array], statistic: Statistic, lags: int, plan: Plan
) -> Draws:
    """Return the statistic on wild-bootstrap samples, in which rows of residuals get random signs.

    The factors stay fixed, and each model's returns get the ``means`` that the null implies.
    Several models get the same signs, which keeps the dependence between their pricing errors.
    """
    _refuse_gaps(samples[0])
    null_models = [
        _NullModel(mean + transpose(data.factors) @ data.betas, data.residuals, data.raw_factors)
        for data, mean in zip(samples, means)
    ]
    nobs = samples[0].nobs
    nassets = samples[0].nassets

    def draw(rng: np.random.Generator, size: int) -> Array:
        return draw_signs(rng, size, nobs, lags)

    def refit(signs: Array) -> Array:
        return statistic(*(model.with_signs(signs) for model in null_models))

    return replicate(draw, refit, nobs * nassets, plan)
