"""The long-run variance of a p x T series: its kernels, prewhitening and automatic widths.

The conventions are those of R's ``sandwich``.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ..errors import UnavailableError
from .linalg import RANK_TOLERANCE, Array, diagonal, equilibrate, square_root, transpose

L = TypeVar("L", bound="LongRun")


@dataclass(frozen=True)
class LongRun:
    """``sum_st k(s - t) x_s x_t' / T``.

    ``width`` is the number of Bartlett lags L, with ``k(j) = 1 - j / (L + 1)``, or the bandwidth of
    the quadratic spectral kernel. ``prewhiten`` applies that to the residuals of a VAR(1).
    """

    width: float = 0
    kernel: str = "bartlett"
    prewhiten: bool = False
    automatic: bool = False  # whether the data chose the width
    reach: int = 0  # the lags of dependence that prewhitening takes out
    group: int = 0  # the rows that share a VAR; 0 for all

    @property
    def lags(self) -> int:
        """How far the dependence goes, for whatever resamples or deletes blocks of periods."""
        return max(math.ceil(self.width), self.reach)

    def chosen_for(self: L, series: Array) -> L:
        """With the width that suits a mean-zero series."""
        filtered = self._filtered(series)
        if self.kernel == "qs":
            width = automatic_bandwidth(filtered)
        else:
            width = automatic_lags(filtered, self.prewhiten)
        return replace(self, width=width, automatic=True)

    def _weights(self, count: int) -> Array:
        """``k(0), ..., k(count - 1)``."""
        if self.kernel == "bartlett" or not self.width:
            return np.maximum(1 - np.arange(count) / (self.width + 1), 0)
        z = 1.2 * np.pi * np.arange(1, count) / self.width
        return np.append(1.0, 3 * (np.sin(z) / z - np.cos(z)) / z**2)

    def smooth(self, series: Array) -> Array:
        """``sum_s k(s - t) x_s`` for each t."""
        if not self.width:
            return series
        if np.iscomplexobj(series):  # apart, or rounding in one part would swamp the other
            return self.smooth(series.real) + 1j * self.smooth(series.imag)
        nobs = series.shape[-1]
        size, weights = 1 << (2 * nobs - 1).bit_length(), self._weights(nobs)
        gain = 2 * np.fft.rfft(weights, size).real - 1
        return np.fft.irfft(np.fft.rfft(series, size) * gain, size)[..., :nobs]

    def _filtered(self, series: Array) -> Array:
        if not self.prewhiten:
            return series
        grouped = series.reshape(-1, self.group, series.shape[-1]) if self.group else series
        return recoloured(grouped, series.ndim == 2).reshape(*series.shape[:-1], -1)

    def factor(self, series: Array) -> Array:
        """A matrix R such that ``R R'`` is the long-run variance."""
        series = self._filtered(series)
        count, nobs = series.shape[-2:]
        if self.kernel == "bartlett" or not self.width:
            return bartlett_root(series, int(self.width))
        if count > nobs:
            return series @ _kernel_root(LongRun(self.width, self.kernel), nobs)
        return square_root(series @ transpose(self.smooth(series)) / nobs)

    def variances(self, series: Array) -> Array:
        """The diagonal of the long-run variance, without the rest."""
        if self.kernel == "bartlett":
            return (self.factor(series) ** 2).sum(axis=-1)
        series = self._filtered(series)
        return np.maximum((series * self.smooth(series)).mean(axis=-1), 0)


INDEPENDENT = LongRun()


@lru_cache(maxsize=1)
def _kernel_root(long_run: LongRun, nobs: int) -> Array:
    return square_root(long_run.smooth(np.eye(nobs)) / nobs)


def bartlett_root(series: Array, lags: int) -> Array:
    """R such that ``R R'`` is the long-run variance of a p x T series, with weights 1 - j/(L+1).

    The Bartlett sum equals the cross-product of moving sums of L + 1 periods. That costs the same
    for any L and is never indefinite.
    """
    nobs = series.shape[-1]
    if lags == 0:
        return series / np.sqrt(nobs)
    running = np.zeros((*series.shape[:-1], nobs + 2 * lags + 1))
    np.cumsum(series, axis=-1, out=running[..., lags + 1 : nobs + lags + 1])
    running[..., nobs + lags + 1 :] = running[..., nobs + lags, None]
    return (running[..., lags + 1 :] - running[..., : -lags - 1]) / np.sqrt(nobs * (lags + 1))


def check_room_to_prewhiten(count: int, nobs: int) -> None:
    """With fewer periods, the residuals of the VAR are linearly dependent."""
    if nobs <= 2 * count + 1:
        raise UnavailableError(
            f"prewhiten=True fits an autoregression to {count} series here, which needs more than "
            f"{2 * count + 1} periods, but T = {nobs}. Use fewer assets, or maxlags without it."
        )


def check_stationary(slopes: Array) -> None:
    if (np.abs(np.linalg.eigvals(slopes)) >= 1).any():
        raise UnavailableError(
            "prewhiten=True finds a unit or explosive root, so there is no long-run variance. "
            "Take differences of trending variables, or use maxlags without it."
        )


def recoloured(series: Array, checked: bool) -> Array:
    """``(I - A)^-1 e_t`` for the VAR ``x_t = A x_(t-1) + e_t``, scaled so as to be divided by T.

    Series that are combinations of others stay so: the VAR is fitted within the span of the rows.
    """
    count, nobs = series.shape[-2:]
    check_room_to_prewhiten(count, nobs)
    past, present = series[..., :-1], series[..., 1:]
    gram = past @ transpose(past)
    scaled, scale = equilibrate(gram, diagonal(gram))
    values, vectors = np.linalg.eigh(scaled)
    spanned = values > RANK_TOLERANCE * values[..., -1:]
    basis = vectors * (spanned / np.sqrt(np.where(spanned, values, 1.0)))[..., None, :]
    past, present = past / scale[..., None], present / scale[..., None]
    slopes = present @ transpose(past) @ basis @ transpose(basis)
    if checked:  # one explosive resample of many only has a large variance
        check_stationary(slopes)
    restored = np.linalg.solve(np.eye(count) - slopes, present - slopes @ past)
    return restored * scale[..., None] * np.sqrt(1 - 1 / nobs)


def _standardised(series: Array) -> Array:
    spread = np.sqrt((series**2).mean(axis=-1, keepdims=True))
    return series / np.where(spread > 0, spread, 1.0)


def automatic_lags(series: Array, prewhitened: bool = False) -> int:
    """Newey and West's (1994) lag choice for a mean-zero p x T series.

    The rule is applied to the sum of the standardised rows, so units do not matter.
    """
    total, nobs = _standardised(series).sum(axis=0), series.shape[-1] + prewhitened
    pilot = int((3 if prewhitened else 4) * (nobs / 100) ** (2 / 9))
    orders = np.arange(1, min(pilot, len(total) - 1) + 1)
    autocovariances = np.array([total[j:] @ total[:-j] for j in orders])
    level = total @ total + 2 * autocovariances.sum()
    if level == 0:
        return 0
    slope = 2 * orders @ autocovariances
    return min(int(1.1447 * ((slope / level) ** 2 * nobs) ** (1 / 3)), nobs - 1)


def automatic_bandwidth(series: Array) -> float:
    """Andrews' (1991) quadratic spectral bandwidth, from an AR(1) for each standardised row."""
    series, nobs = _standardised(series), series.shape[-1]
    past, present = (
        own - own.mean(axis=-1, keepdims=True) for own in (series[:, :-1], series[:, 1:])
    )
    spread = (past**2).sum(axis=-1)
    rho = np.minimum(
        (past * present).sum(axis=-1) / np.where(spread > 0, spread, 1.0), 1 - 1 / nobs
    )
    levels = (((present - rho[:, None] * past) ** 2).mean(axis=-1) / (1 - rho) ** 2) ** 2
    if not levels.any():
        return 0.0
    curvature = levels @ (4 * rho**2 / (1 - rho) ** 4) / levels.sum()
    return min(float(1.3221 * (nobs * curvature) ** 0.2), nobs - 1.0)
