"""The long-run variance of a p x T series: its kernels, prewhitening and automatic widths.

The Bartlett and quadratic spectral kernels follow the conventions of R's ``sandwich``. The cosine
estimator is that of Lazarus, Lewis, Stock and Watson (2018).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np
from scipy import fft

from ...errors import UnavailableError
from ..linalg import RANK_TOLERANCE, Array, diagonal, equilibrate, square_root, transpose

L = TypeVar("L", bound="LongRun")


@dataclass(frozen=True)
class LongRun:
    """``sum_st k(s - t) x_s x_t' / T``.

    ``width`` is the number of Bartlett lags L, with ``k(j) = 1 - j / (L + 1)``, or the bandwidth of
    the quadratic spectral kernel. ``prewhiten`` applies that to the residuals of a VAR(1).

    With n ``cosines`` it is instead the mean of ``Z_j Z_j'`` over the series' first n cosine
    transforms. That is like a sample variance of n observations, so tests use t and F.
    """

    width: float = 0
    kernel: str = "bartlett"
    prewhiten: bool = False
    rule: str = ""  # "auto" or "nw94", if the data choose the width
    reach: int = 0  # the lags of dependence that prewhitening or the cosines allow for
    group: int = 0  # the rows that share a VAR; 0 for all
    cosines: int = 0

    @classmethod
    def with_cosines(cls: type[L], nobs: int) -> L:
        """Return the cosine estimator for T periods, which has ``floor(0.4 T^(2/3))`` cosines."""
        # Without the small addition, T = 1000 would round down to 39.
        count = math.floor(0.4 * nobs ** (2 / 3) + 1e-9)
        if count < 1:
            raise UnavailableError(
                f'kernel="cosine" needs at least 4 periods, but T = {nobs}. Use a longer sample.'
            )
        # Blocks of reach + 1 periods are about n + 1, and so have the cosines' degrees of freedom.
        return cls(kernel="cosine", reach=nobs // (count + 1) - 1, cosines=count)

    @property
    def automatic(self) -> bool:
        """Whether the data chose the width."""
        return bool(self.rule)

    @property
    def lags(self) -> int:
        """How far the dependence goes, for whatever resamples or deletes blocks of periods."""
        return max(math.ceil(self.width), self.reach)

    def block_count(self, nobs: int) -> int:
        """Return how many blocks of periods the jackknife leaves out in turn."""
        return max(nobs // (self.lags + 1), 2)

    def chosen_for(self: L, series: Array) -> L:
        """Return the estimator with the width that its ``rule`` chooses for a mean-zero series."""
        filtered = self._filtered(series)
        if self.kernel == "qs":
            width = automatic_bandwidth(filtered)
        else:
            width = automatic_lags(filtered, self.rule, self.prewhiten)
        return replace(self, width=width)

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
        if self.cosines:
            transforms = fft.dct(series, type=2, norm="ortho")[..., 1 : self.cosines + 1]
            return np.asarray(transforms / math.sqrt(self.cosines))
        series = self._filtered(series)
        count, nobs = series.shape[-2:]
        if self.kernel == "bartlett" or not self.width:
            return bartlett_root(series, int(self.width))
        if count > nobs:
            return series @ _kernel_root(LongRun(self.width, self.kernel), nobs)
        return square_root(series @ transpose(self.smooth(series)) / nobs)

    def variances(self, series: Array) -> Array:
        """The diagonal of the long-run variance, without the rest."""
        if self.kernel != "qs":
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


def automatic_lags(series: Array, rule: str = "auto", prewhitened: bool = False) -> int:
    """Return Newey and West's (1994) lag choice for a mean-zero p x T series.

    The rows are standardised, so units do not matter. The published rule, "nw94", takes the
    autocovariances of the rows' sum, which change with the sign of any row. "auto" is our variant:
    it sums each row's own autocovariances.
    """
    rows = _standardised(series)
    if rule == "nw94":
        rows = rows.sum(axis=0, keepdims=True)
    length = rows.shape[-1]
    nobs = length + 1 if prewhitened else length  # the autoregression used up one period
    pilot = int((3 if prewhitened else 4) * (nobs / 100) ** (2 / 9))
    orders = np.arange(1, min(pilot, length - 1) + 1)
    autocovariances = np.array([np.einsum("pt,pt->", rows[:, j:], rows[:, :-j]) for j in orders])
    level = np.einsum("pt,pt->", rows, rows) + 2 * autocovariances.sum()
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
