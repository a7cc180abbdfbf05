"""The jackknife of an unbalanced two-pass fit. The construction is ours.

A block's rows are taken out of each asset's first-pass sums, and the second pass is run afresh.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..linalg import (
    Array,
    SingularError,
    apply,
    cholesky,
    diagonal,
    join,
    transpose,
)
from ..moments_with_gaps import GappedMoments
from ..projection import Projection, Weight
from ..variance.jackknife import DELETION_MARGIN, DELETION_TOLERANCE, Blocks
from .two_pass import TwoPassFit

# The most entries of the downdated Gram matrices that are held in memory at once.
_CHUNK_ENTRIES = 500_000


class _FirstPasses(NamedTuple):
    """Each asset's first pass without each of some blocks. The blocks are on the first axis."""

    betas: Array
    means: Array  # the mean returns that the second pass fits
    weight: Weight
    deleted_factors: Array  # the blocks' rows of the demeaned factors
    factor_mean: Array  # of the demeaned factors, over the periods that remain


class _SecondPasses(NamedTuple):
    """The second pass without each of some blocks. The blocks are on the first axis."""

    params: Array
    bread_diagonal: Array
    distance: Array  # Q
    baseline_distance: Array  # Q0
    log_determinant: Array  # of X'WX in multiple betas


class UnbalancedRefits:
    """The counterpart of ``Refits`` for a panel with gaps. Results have the blocks last.

    ``determinant`` is ``det(X'WX)`` in multiple betas, over that of the whole sample.
    """

    def __init__(self, fit: TwoPassFit, blocks: Blocks, adjusted: bool) -> None:
        assert isinstance(fit.data, GappedMoments)
        self._fit = fit
        self._data = fit.data
        self.blocks = blocks
        self._adjusted = adjusted

        refits = self._refit_in_chunks()
        self.params = refits.params.T
        self.bread_diagonal = refits.bread_diagonal.T
        self.distance = refits.distance
        self._baseline_distance = refits.baseline_distance
        whole = self._project(fit.data.betas.T, fit.means, fit.projection.weight)
        self.determinant = np.exp(refits.log_determinant - _log_determinant(whole))

    def distance_with(self, count: int) -> Array:
        """Return Q0. ``count`` is there to match ``Refits``, and must be the baseline's columns."""
        return self._baseline_distance

    def _refit_in_chunks(self) -> _SecondPasses:
        """Refit a few blocks at a time, to limit the memory used."""
        blocks = self.blocks
        nregressors = self._data.nfactors + 1
        block_length = blocks.ones.shape[1]
        entries_per_block = self._data.nassets * nregressors * max(nregressors, block_length)
        chunks = []
        for part in blocks.chunks(_CHUNK_ENTRIES // entries_per_block):
            try:
                chunks.append(self._second_passes(self._first_passes(part), part))
            except SingularError as error:
                # The error marks blocks, or blocks and assets, within this chunk alone.
                failed_in_chunk = error.failed.reshape(len(error.failed), -1).any(axis=1)
                failed = np.zeros(blocks.count, dtype=bool)
                failed[part] = failed_in_chunk
                raise SingularError(error.what, failed, np.zeros((1, 1))) from None
        return _SecondPasses(*(np.concatenate(field) for field in zip(*chunks)))

    def _first_passes(self, part: slice) -> _FirstPasses:
        """Return the first pass without each block in ``part``.

        Asset i's coefficients fall by ``G_i sum_t x_t eps_it``. The sum is over the block, and
        ``G_i`` is the inverse Gram matrix without it.
        """
        data = self._data
        blocks = self.blocks
        returns = data.returns
        x = blocks.take(data.regressors, part=part)
        present = blocks.take(returns.present, part=part)
        residuals = blocks.take(data.residuals, part=part)
        squares = blocks.take(data.squares, part=part)

        gram = data.gram - (transpose(present) @ squares).reshape(len(x), *data.gram.shape)
        # Only to refuse an asset whose remaining dates leave the factors collinear.
        cholesky(gram, "assets' own factors", DELETION_MARGIN * diagonal(data.gram))
        scores = transpose(residuals) @ x
        shift = np.linalg.solve(gram, scores[..., None])[..., 0]
        coefficients = data.coefficients - shift
        betas = coefficients[..., 1:]
        counts = gram[..., 0, 0]

        deleted_factors = x[..., 1:]
        periods_left = data.nobs - blocks.sizes[part]
        factor_mean = -deleted_factors.sum(axis=1) / periods_left[:, None]
        if self._adjusted:
            means = coefficients[..., 0] + apply(betas, factor_mean)
        else:
            deleted_returns = blocks.take(returns.filled, part=part).sum(axis=1)
            means = (returns.counts * returns.mean - deleted_returns) / counts

        weight = self._fit.projection.weight
        if self._fit.estimator.weight == "wls":
            deleted_squares = (residuals**2).sum(axis=1)
            squares_left = data.residual_squares - deleted_squares - (shift * scores).sum(axis=-1)
            is_spanned = squares_left <= DELETION_TOLERANCE * data.residual_squares
            if is_spanned.any():
                raise SingularError("residuals", is_spanned, np.zeros((1, 1)))
            weight = Weight(scale=np.sqrt(counts / squares_left))
        return _FirstPasses(betas, means, weight, deleted_factors, factor_mean)

    def _second_passes(self, first: _FirstPasses, part: slice) -> _SecondPasses:
        """Return the second pass without each block in ``part``."""
        fit = self._fit
        projection = self._project(first.betas, first.means, first.weight)
        baseline = Projection(fit.design[:, : fit.slopes.start], first.means, first.weight)
        to_params = np.tile(np.eye(len(fit.params)), (len(first.means), 1, 1))
        if fit.estimator.betas != "multiple":
            to_params[:, fit.slopes, fit.slopes] = self._premium_maps(first, part)
        return _SecondPasses(
            params=apply(to_params, projection.params),
            bread_diagonal=((to_params @ projection.bread_root) ** 2).sum(axis=-1),
            distance=projection.distance,
            baseline_distance=baseline.distance,
            log_determinant=_log_determinant(projection),
        )

    def _project(self, betas: Array, means: Array, weight: Weight) -> Projection:
        """Regress the means on the fit's regressors, with these betas in place of its loadings."""
        design = self._fit.design
        slopes = self._fit.slopes
        columns = [design[:, : slopes.start], betas, design[:, slopes.stop :]]
        return Projection(join(columns, axis=-1), means, weight)

    def _premium_maps(self, first: _FirstPasses, part: slice) -> Array:
        """Return each refit's map from premia to coefficients on simple betas or covariances.

        That is ``Diag(V11) V11^-1`` or ``V11^-1``, for V11 without the block.
        """
        data = self._data
        periods_left = data.nobs - self.blocks.sizes[part]
        deleted_products = transpose(first.deleted_factors) @ first.deleted_factors
        factor_cov = (data.nobs * data.factor_cov - deleted_products) / periods_left[:, None, None]
        factor_cov -= first.factor_mean[:, :, None] * first.factor_mean[:, None, :]
        to_prices = np.linalg.inv(factor_cov)
        if self._fit.estimator.betas == "simple":
            return diagonal(factor_cov)[..., None] * to_prices
        return to_prices


def _log_determinant(projection: Projection) -> Array:
    """Return ``log det(X'WX)``."""
    return np.asarray(-2 * np.log(np.abs(diagonal(projection.bread_root))).sum(axis=-1))
