"""The R2 that noise would give in a factor's place. The method is ours.

The noise is the factor itself, shifted round in time by s = 1, ..., T - 1 periods. A shifted copy
keeps the factor's distribution and autocorrelation, and loses its link with the returns. A refit
needs only sums of products with the copy, and the FFT gives those for all the shifts at once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from .estimators.pricing_fit import PricingFit
from .estimators.sdf import SDFFit
from .estimators.two_pass import TwoPassFit
from .estimators.unbalanced_two_pass import UnbalancedFit
from .linalg import Array, apply, diagonal, transpose
from .moments_with_gaps import GappedMoments, GappedReturns
from .projection import Projection
from .variance.jackknife import DELETION_TOLERANCE

# The most entries, for all the shifts and some of the assets, that are worked on at once.
_CHUNK_ENTRIES = 100_000
# R2s this close are a tie, as when a seasonal factor is shifted by whole years.
_TIE = 1e-9


class Placebo(NamedTuple):
    """The R2 of a fit: as it is, without one factor, and with shifted copies in its place."""

    real: float
    without: float
    shifted: Array  # for s = 1, ..., T - 1, less any shift that leaves the regressors collinear

    @property
    def share(self) -> float:
        """The share of the fits, the real one included, that are at least as good as that one."""
        as_good = np.count_nonzero(self.shifted >= self.real - _TIE)
        return (1 + as_good) / (1 + len(self.shifted))


def baseline(fit: PricingFit) -> Projection:
    """Return the fit with its constant alone, whose distance is the Q0 in ``R2 = 1 - Q / Q0``.

    An SDF's Q0 is thus the squared distance of a constant SDF or, without a constant, of y = 0.
    """
    if isinstance(fit, TwoPassFit):
        return fit.baseline
    projection = fit.projection
    return Projection(projection.design[:, : fit.slopes.start], _target(fit), projection.weight)


def placebos(fit: PricingFit) -> list[Placebo]:
    """Return each factor's placebo. The fit's Q0 must not be 0."""
    real = float(1 - fit.distance / baseline(fit).distance)
    refits: _SameWeight | _NewFirstPasses
    if isinstance(fit, TwoPassFit) and (
        isinstance(fit, UnbalancedFit) or fit.estimator.weight == "wls"
    ):
        refits = _NewFirstPasses(fit)
    else:
        refits = _SameWeight(fit)
    results = []
    for row in range(fit.data.nfactors):
        without, by_shift = refits.rsquared(row)
        shifted = by_shift[1:]  # a shift of 0 is the real factor
        results.append(Placebo(real, max(without, 0.0), shifted[~np.isnan(shifted)]))
    return results


def _target(fit: PricingFit) -> Array:
    """Return what the second pass fits: the mean returns, or an SDF's costs."""
    projection = fit.projection
    return np.asarray(projection.errors + projection.design @ projection.params)


def _chunks(nassets: int, entries_per_asset: int) -> list[slice]:
    """Return slices that cover the assets, a few at a time, to limit the memory used."""
    step = max(1, _CHUNK_ENTRIES // entries_per_asset)
    return [slice(start, start + step) for start in range(0, nassets, step)]


def _shifted_sums(spectra: Array, series: Array) -> Array:
    """Return ``sum_t x_t series_(t-s)`` for each shift s, from the FFTs of some series x.

    Time, and so the shift, is on the last axis.
    """
    return np.asarray(fft.irfft(spectra * fft.rfft(series).conj(), len(series)))


class _SameWeight:
    """The refits of a balanced panel whose weight does not depend on the factors.

    R2 then depends only on the span of the regressors, which is that of the covariances for any
    kind of betas. Adding a whitened column c to the other regressors lowers Q by ``(e'c)^2 / c'c``,
    where both e and c are net of those regressors.
    """

    def __init__(self, fit: PricingFit) -> None:
        self._fit = fit
        self._q0 = baseline(fit).distance
        self._design = fit.projection.design.copy()
        if isinstance(fit, TwoPassFit):
            self._design[:, fit.slopes] = fit.data.cross_cov.T
        returns = fit.data.returns
        white_returns = fit.projection.weight.whiten((returns.values - returns.mean).T)
        self._spectra = np.ascontiguousarray(fft.rfft(white_returns))
        if isinstance(fit, SDFFit) and not fit.estimator.intercept:
            # Its regressors are second moments, so neither returns nor factors are demeaned.
            white_means = fit.projection.weight.whiten(returns.mean[:, None])
            self._spectra[:, :1] = returns.nobs * white_means
            self._factors = fit.data.raw_factors
        else:
            self._factors = fit.data.factors

    def rsquared(self, row: int) -> tuple[float, Array]:
        """Return R2 without a factor, and with each shift of it; NaN if that cannot be fitted."""
        fit = self._fit
        factor = self._factors[row]
        others = np.delete(self._design, fit.slopes.start + row, axis=1)
        without = Projection(others, _target(fit), fit.projection.weight)

        directions = np.vstack([without.basis.T, without.white_errors])
        # The real and imaginary parts are multiplied side by side, which is twice as fast.
        products = _shifted_sums((directions @ self._spectra.view(float)).view(complex), factor)
        on_basis, on_errors = products[:-1], products[-1]
        sizes = np.zeros(len(factor))
        for assets in _chunks(len(self._spectra), len(factor)):
            columns = _shifted_sums(self._spectra[assets], factor)
            sizes += np.einsum("ns,ns->s", columns, columns)
        sizes_left = sizes - (on_basis**2).sum(axis=0)
        # Rounding in the FFT is relative to the largest column, however small this one is.
        floor = DELETION_TOLERANCE * np.maximum(sizes, DELETION_TOLERANCE * sizes.max())
        gains = on_errors**2 / np.where(sizes_left > floor, sizes_left, np.nan)
        return float(1 - without.distance / self._q0), 1 - (without.distance - gains) / self._q0


class _NewFirstPasses:
    """The refits of WLS, or of a panel with gaps, where a shift changes each asset's first pass.

    Let x hold the constant and the other factors, z be the shifted copy, and eps be an asset's
    residuals on x. With sums over that asset's dates, ``G = (x'x)^-1`` and ``k = G x'z``::

        beta on z = eps'z / (z'z - z'x k)        the coefficients on x fall by k times that beta

    The weight is diagonal, so the second pass's Gram matrices are sums over the assets.
    """

    def __init__(self, fit: TwoPassFit) -> None:
        self._fit = fit
        data = fit.data
        if not isinstance(data, GappedMoments):
            data = GappedMoments(GappedReturns(data.returns.values), data.raw_factors)
        self._data = data
        self._adjusts_means = isinstance(fit, UnbalancedFit) and fit.is_adjusted

    def rsquared(self, row: int) -> tuple[float, Array]:
        """Return R2 without a factor, and with each shift of it; NaN if that cannot be fitted."""
        data = self._data
        ncolumns = len(self._fit.params) + 1
        gram_without = np.zeros((1, ncolumns - 1, ncolumns - 1))
        grams = np.zeros((data.nobs, ncolumns, ncolumns))
        for assets in _chunks(data.nassets, data.nobs * ncolumns):
            chunk_without, chunk = self._grams(row, assets)
            gram_without += chunk_without
            grams += chunk
        return float(self._from_grams(gram_without)[0]), self._from_grams(grams)

    def _grams(self, row: int, assets: slice) -> tuple[Array, Array]:
        """Return some assets' part of the Gram matrices: without the factor, and by shift."""
        data = self._data
        factor = data.factors[row]
        x = np.delete(data.regressors, row + 1, axis=1).T
        present = data.returns.present[:, assets].T
        returns = data.returns.filled[:, assets].T
        x_gram = np.delete(np.delete(data.gram[assets], row + 1, axis=1), row + 1, axis=2)
        inverse_gram = np.linalg.inv(x_gram)
        coefficients = apply(inverse_gram, returns @ x.T)
        residuals = returns - present * (coefficients @ x)
        squares = (residuals**2).sum(axis=1, keepdims=True)

        spectra = fft.rfft(present[:, None, :] * x)
        x_z = _shifted_sums(spectra, factor)
        z_z = _shifted_sums(spectra[:, 0], factor**2)  # the first x is the constant
        eps_z = _shifted_sums(fft.rfft(residuals), factor)
        k = inverse_gram @ x_z
        z_left = z_z - (x_z * k).sum(axis=1)
        new_betas = eps_z / np.where(
            z_left > DELETION_TOLERANCE * (factor @ factor), z_left, np.nan
        )
        new_coefficients = np.concatenate(
            [coefficients[..., None] - k * new_betas[:, None], new_betas[:, None]], axis=1
        )
        new_squares = squares - new_betas * eps_z
        new_squares[new_squares <= DELETION_TOLERANCE * squares] = 0
        return (
            self._second_pass_grams(assets, coefficients[..., None], squares),
            self._second_pass_grams(assets, new_coefficients, new_squares),
        )

    def _second_pass_grams(self, assets: slice, coefficients: Array, squares: Array) -> Array:
        """Return the weighted Gram matrix of ``[costs, Z, betas, means]`` for each of S refits.

        ``coefficients`` (n x k x S) are the first passes' intercepts and betas, and ``squares``
        (n x S) are their sums of squared residuals.
        """
        fit = self._fit
        count = coefficients.shape[-1]
        fixed = np.delete(fit.design[assets], fit.slopes, axis=1)[..., None].repeat(count, axis=-1)
        if self._adjusts_means:
            means = coefficients[:, :1]
        else:
            means = fit.means[assets, None, None].repeat(count, axis=-1)
        columns = np.concatenate([fixed, coefficients[:, 1:], means], axis=1)
        scale = fit.projection.weight.scale
        if fit.estimator.weight == "wls":
            counts = self._data.returns.counts[assets, None]
            columns *= np.sqrt(counts / np.where(squares > 0, squares, np.nan))[:, None]
        elif scale is not None:
            columns *= scale[assets, None, None]
        by_refit = np.ascontiguousarray(columns.transpose(2, 1, 0))
        return np.asarray(by_refit @ transpose(by_refit))

    def _from_grams(self, grams: Array) -> Array:
        """Return each R2, by partialling the regressors out of the means one at a time."""
        sizes = diagonal(grams)
        distances = [grams[:, -1, -1]]
        for column in range(grams.shape[-1] - 1):
            pivots = grams[:, 0, 0]
            pivots = np.where(pivots > DELETION_TOLERANCE * sizes[:, column], pivots, np.nan)
            grams = grams[:, 1:, 1:] - grams[:, 1:, :1] * (grams[:, :1, 1:] / pivots[:, None, None])
            distances.append(grams[:, -1, -1])
        return np.asarray(1 - distances[-1] / distances[self._fit.slopes.start])
