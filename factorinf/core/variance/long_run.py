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

# The constants in the width that minimises the mean squared error, for each kernel (Andrews 1991).
_BARTLETT_CONSTANT = 1.1447
_QUADRATIC_SPECTRAL_CONSTANT = 1.3221
# The pilot estimate of Newey and West (1994) has this many lags at T = 100. The smaller number is
# the one that ``sandwich`` uses after prewhitening.
_PILOT_LAGS = 4
_PREWHITENED_PILOT_LAGS = 3


@dataclass(frozen=True)
class LongRun:
    """An estimator of the long-run variance, ``sum_st k(s - t) x_s x_t' / T``.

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
        """Return the kernel's weights ``k(0), ..., k(count - 1)``.

        The quadratic spectral kernel (Andrews 1991) is ``k(j) = 3 (sin(z) / z - cos(z)) / z^2``,
        with ``z = 6 pi j / (5 width)``.
        """
        if self.kernel == "bartlett" or not self.width:
            return np.maximum(1 - np.arange(count) / (self.width + 1), 0)
        z = 1.2 * np.pi * np.arange(1, count) / self.width
        return np.append(1.0, 3 * (np.sin(z) / z - np.cos(z)) / z**2)

    def smooth(self, series: Array) -> Array:
        """Return ``sum_s k(s - t) x_s`` for each t, as a convolution by FFT."""
        if not self.width:
            return series
        if np.iscomplexobj(series):  # apart, or rounding in one part would swamp the other
            return self.smooth(series.real) + 1j * self.smooth(series.imag)
        nobs = series.shape[-1]
        # Padding to a power of two that is at least 2 T keeps the ends from wrapping around.
        length = 2 ** (2 * nobs - 1).bit_length()
        # The kernel is symmetric, so its transform is twice the real part of one side's, less k(0).
        gain = 2 * np.fft.rfft(self._weights(nobs), length).real - 1
        return np.fft.irfft(np.fft.rfft(series, length) * gain, length)[..., :nobs]

    def _filtered(self, series: Array) -> Array:
        """Return the series that the kernel is applied to: `recoloured`, if prewhitened."""
        if not self.prewhiten:
            return series
        grouped = series.reshape(-1, self.group, series.shape[-1]) if self.group else series
        # A batch holds resamples, and one explosive resample of many only has a large variance.
        is_batch = series.ndim != 2
        return recoloured(grouped, refuse_explosive=not is_batch).reshape(*series.shape[:-1], -1)

    def factor(self, series: Array) -> Array:
        """Return a matrix R such that ``R R'`` is the long-run variance."""
        if self.cosines:
            transforms = fft.dct(series, type=2, norm="ortho")[..., 1 : self.cosines + 1]
            return np.asarray(transforms / math.sqrt(self.cosines))
        series = self._filtered(series)
        count, nobs = series.shape[-2:]
        if self.kernel == "bartlett" or not self.width:
            return bartlett_root(series, int(self.width))
        if count > nobs:  # the T x T kernel is then the smaller matrix to factorise
            return series @ _kernel_root(LongRun(self.width, self.kernel), nobs)
        return square_root(series @ transpose(self.smooth(series)) / nobs)

    def variances(self, series: Array) -> Array:
        """Return the diagonal of the long-run variance, without the rest."""
        if self.kernel != "qs":
            return (self.factor(series) ** 2).sum(axis=-1)
        series = self._filtered(series)
        return np.maximum((series * self.smooth(series)).mean(axis=-1), 0)


INDEPENDENT = LongRun()


@lru_cache(maxsize=1)
def _kernel_root(long_run: LongRun, nobs: int) -> Array:
    """Return a square root of the T x T matrix ``k(s - t) / T``."""
    return square_root(long_run.smooth(np.eye(nobs)) / nobs)


def bartlett_root(series: Array, lags: int) -> Array:
    """Return R such that ``R R'`` is the long-run variance, with weights ``1 - j / (L + 1)``.

    This is the estimator in eq. 25 of Kan and Robotti (2007). The Bartlett sum equals the
    cross-product of moving sums of L + 1 periods. That costs the same for any L and is never
    indefinite.
    """
    nobs = series.shape[-1]
    if lags == 0:
        return series / np.sqrt(nobs)
    # The running sum of the series, as if it had L zeros at each end.
    running = np.zeros((*series.shape[:-1], nobs + 2 * lags + 1))
    np.cumsum(series, axis=-1, out=running[..., lags + 1 : nobs + lags + 1])
    running[..., nobs + lags + 1 :] = running[..., nobs + lags, None]
    moving_sums = running[..., lags + 1 :] - running[..., : -lags - 1]
    moving_sums /= np.sqrt(nobs * (lags + 1))
    return moving_sums


def check_room_to_prewhiten(count: int, nobs: int) -> None:
    """Refuse a sample so short that the residuals of the VAR would be linearly dependent."""
    if nobs <= 2 * count + 1:
        raise UnavailableError(
            f"prewhiten=True fits an autoregression to {count} series here, which needs more than "
            f"{2 * count + 1} periods, but T = {nobs}. Use fewer assets, or maxlags without it."
        )


def check_stationary(slopes: Array) -> None:
    """Refuse a VAR(1) whose matrix of slopes has a unit or explosive root."""
    if (np.abs(np.linalg.eigvals(slopes)) >= 1).any():
        raise UnavailableError(
            "prewhiten=True finds a unit or explosive root, so there is no long-run variance. "
            "Take differences of trending variables, or use maxlags without it."
        )


def recoloured(series: Array, refuse_explosive: bool) -> Array:
    """Return ``(I - A)^-1 e_t`` for the VAR ``x_t = A x_(t-1) + e_t``.

    There are T - 1 residuals, scaled so that their mean square is their sum of squares over T.
    Series that are combinations of others stay so: the VAR is fitted within the span of the rows.
    """
    count, nobs = series.shape[-2:]
    check_room_to_prewhiten(count, nobs)
    past, present = series[..., :-1], series[..., 1:]
    gram = past @ transpose(past)
    scaled_gram, scale = equilibrate(gram, diagonal(gram))
    inverse_root = _pseudo_inverse_root(scaled_gram)
    past = past / scale[..., None]
    present = present / scale[..., None]
    slopes = present @ transpose(past) @ inverse_root @ transpose(inverse_root)
    if refuse_explosive:
        check_stationary(slopes)
    restored = np.linalg.solve(np.eye(count) - slopes, present - slopes @ past)
    return restored * scale[..., None] * np.sqrt(1 - 1 / nobs)


def _pseudo_inverse_root(gram: Array) -> Array:
    """Return R such that ``R R'`` is the pseudo-inverse of a Gram matrix."""
    eigenvalues, eigenvectors = np.linalg.eigh(gram)
    is_spanned = eigenvalues > RANK_TOLERANCE * eigenvalues[..., -1:]
    # 1 / sqrt(eigenvalue) in the directions that the series span, and 0 in the others.
    lengths = is_spanned / np.sqrt(np.where(is_spanned, eigenvalues, 1.0))
    return eigenvectors * lengths[..., None, :]


def _standardised(series: Array) -> Array:
    """Return each row over its root mean square. A row of zeros stays as it is."""
    spread = np.sqrt((series**2).mean(axis=-1, keepdims=True))
    return series / np.where(spread > 0, spread, 1.0)


def automatic_lags(series: Array, rule: str = "auto", prewhitened: bool = False) -> int:
    """Return Newey and West's (1994) lag choice for a mean-zero p x T series.

    It is ``1.1447 (T (s1 / s0)^2)^(1/3)``. Over the pilot lags j of either sign, s0 sums the
    autocovariances, and s1 sums them times ``|j|``.

    The rows are standardised, so units do not matter. The published rule, "nw94", takes the
    autocovariances of the rows' sum, which change with the sign of any row. "auto" is our variant:
    it sums each row's own autocovariances.
    """
    rows = _standardised(series)
    if rule == "nw94":
        rows = rows.sum(axis=0, keepdims=True)
    length = rows.shape[-1]
    nobs = length + 1 if prewhitened else length  # the autoregression used up one period
    pilot_at_100 = _PREWHITENED_PILOT_LAGS if prewhitened else _PILOT_LAGS
    pilot = int(pilot_at_100 * (nobs / 100) ** (2 / 9))
    orders = np.arange(1, min(pilot, length - 1) + 1)
    autocovariances = np.array([np.einsum("pt,pt->", rows[:, j:], rows[:, :-j]) for j in orders])
    s0 = np.einsum("pt,pt->", rows, rows) + 2 * autocovariances.sum()
    if s0 == 0:
        return 0
    s1 = 2 * orders @ autocovariances
    return min(int(_BARTLETT_CONSTANT * ((s1 / s0) ** 2 * nobs) ** (1 / 3)), nobs - 1)


def automatic_bandwidth(series: Array) -> float:
    """Return Andrews' (1991) quadratic spectral bandwidth, ``1.3221 (T alpha)^(1/5)``.

    Each standardised row gets an AR(1), with slope rho and residual variance s2. Then alpha is the
    mean of ``4 rho^2 / (1 - rho)^4``, weighted by the squares of ``s2 / (1 - rho)^2``.
    """
    nobs = series.shape[-1]
    rows = _standardised(series)
    past = rows[:, :-1] - rows[:, :-1].mean(axis=-1, keepdims=True)
    present = rows[:, 1:] - rows[:, 1:].mean(axis=-1, keepdims=True)
    past_squares = (past**2).sum(axis=-1)
    rho = (past * present).sum(axis=-1) / np.where(past_squares > 0, past_squares, 1.0)
    rho = np.minimum(rho, 1 - 1 / nobs)  # the formula divides by 1 - rho
    s2 = ((present - rho[:, None] * past) ** 2).mean(axis=-1)
    weights = (s2 / (1 - rho) ** 2) ** 2
    if not weights.any():
        return 0.0
    alpha = weights @ (4 * rho**2 / (1 - rho) ** 4) / weights.sum()
    return min(float(_QUADRATIC_SPECTRAL_CONSTANT * (nobs * alpha) ** 0.2), nobs - 1.0)
