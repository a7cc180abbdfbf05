"""The jackknife: a fit without each period, or block of periods, in turn.

Rows are deleted from the moments and never from the data, so all the refits together cost about
as much as one fit. Nothing here takes a batch of samples: the refits are the batch.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..linalg import (
    RANK_TOLERANCE,
    Array,
    SingularError,
    cholesky,
    diagonal,
    solve_lower,
    transpose,
)
from ..moments import Moments, Returns
from ..projection import Projection
from .long_run import INDEPENDENT, LongRun

# Entries of the returns that are copied at once.
_CHUNK = 250_000
# What is left after a deletion is a difference, so it has fewer good digits than a fit's matrices.
_TOLERANCE = 100 * RANK_TOLERANCE


class Blocks:
    """The periods, cut into B runs whose sizes differ by at most one.

    The runs are single periods, unless ``long_run`` allows for dependence between periods.
    """

    def __init__(self, nobs: int, long_run: LongRun = INDEPENDENT) -> None:
        self.nobs = nobs
        self.count = long_run.block_count(nobs)
        edges = np.arange(self.count + 1) * nobs // self.count
        self.starts, self.sizes = edges[:-1], np.diff(edges)
        self.kept = 1 - self.sizes / nobs  # the share of the sample that each refit has
        steps = np.arange(self.sizes.max())
        self._rows = np.minimum(self.starts[:, None] + steps, nobs - 1)
        # A shorter block is padded with a row of zeros, whose deletion changes nothing.
        self.ones = (steps < self.sizes[:, None])[..., None].astype(float)

    def take(self, table: Array, mean: Array | float = 0.0, part: slice = slice(None)) -> Array:
        """The rows of a T x n table less ``mean``, by block: B x m x n."""
        rows = table.take(self._rows[part], axis=0)
        rows -= mean
        if self.ones.size > self.nobs:
            rows *= self.ones[part]
        return rows

    @property
    def mean_shift(self) -> Array:
        """d such that a mean without a block is ``mean - x'd``, for its demeaned rows x."""
        return self.ones / (self.nobs - self.sizes)[:, None, None]

    def covariance_shift(self, rows: Array) -> Array:
        """d such that ``kept * Cov(x, z)`` without a block is ``Cov(x, z) - x'd``, for rows z."""
        return (rows + self.mean_shift * rows.sum(axis=1, keepdims=True)) / self.nobs

    def slack(self, leverage: Array, what: str, centred: bool = True) -> Array:
        """The Cholesky factor of ``T I - 11' - x V^-1 x'``: it exists if V outlives the block."""
        size = leverage.shape[-1]
        room = self.nobs * np.eye(size) - leverage
        if centred:
            room -= self.ones * transpose(self.ones)
        if size == 1 and room.min() > self.nobs * _TOLERANCE:
            return np.sqrt(room)  # much faster than a factorisation for each period
        return cholesky(room, what, np.full(size, self.nobs * _TOLERANCE / RANK_TOLERANCE))

    def pseudo_values(
        self, whole: Array, refits: Array, long_run: LongRun = INDEPENDENT
    ) -> tuple[Array, Array]:
        """The bias-corrected statistics, and R such that ``R R'`` is their covariance matrix.

        The refits are on the last axis. A pseudo-value is ``h s - (h - 1) s(b)``, for a block that
        is one h-th of the sample (Busing, Meijer and van der Leeden 1999, for unequal blocks).
        ``long_run`` allows for dependence between the pseudo-values.
        """
        odds = self.nobs / self.sizes - 1
        changes = odds * (whole[..., None] - refits)
        bias = changes @ (self.sizes / self.nobs)
        return whole + bias, long_run.factor((changes - bias[..., None]) / np.sqrt(odds))


class FactorDeletion:
    """The first pass without each block, which the factors must not be collinear without."""

    def __init__(self, data: Moments, blocks: Blocks) -> None:
        self.data, self.blocks = data, blocks
        white = blocks.take(solve_lower(data.factor_root, data.factors).T)
        self._slack = blocks.slack(np.einsum("bik,bjk->bij", white, white), "factors")

    @property
    def volume(self) -> Array:
        """``det V11`` over that of the whole sample."""
        share = (diagonal(self._slack) ** 2 / self.blocks.nobs).prod(axis=-1)
        return share / self.blocks.kept ** (self.data.nfactors + 1)

    def residual_share(self, part: slice) -> Array:
        """Each asset's residual variance over that of the whole sample, for some of the blocks."""
        removed = solve_lower(self._slack[part], self.blocks.take(self.data.residuals, part=part))
        left = 1 - (removed**2).sum(axis=1) / self.data.residual_variance
        if (left <= _TOLERANCE).any():
            failed = np.zeros(self.blocks.count, dtype=bool)
            failed[part] = (left <= _TOLERANCE).any(axis=1)
            raise SingularError("residuals", failed, np.zeros((1, 1)))
        return left / self.blocks.kept[part, None]


class Refits:
    """A projection without each block. Every result has the blocks on its last axis.

    Without block b, the columns ``[X, target]`` are ``[X, target] - x_b' shift_b``, where x_b
    holds the block's returns. The parameters are ``to_params_b`` times that regression's. Only the
    Gram matrix of the columns is needed, and it is formed in the basis where the whole sample's is
    diagonal, so that no digits are lost to collinear betas or to a nearly perfect fit.

    The weight stays as it is, unless ``inverts`` says that it is the inverse of the second moments
    of x, or ``first_pass`` gives the residual variances that it is the inverse of.
    """

    def __init__(
        self,
        projection: Projection,
        returns: Returns,
        blocks: Blocks,
        shift: Array,
        to_params: Array | None = None,
        *,
        centred: bool = True,
        inverts: bool = False,
        first_pass: FactorDeletion | None = None,
    ) -> None:
        self.projection, self.blocks, self._to_params = projection, blocks, to_params
        count = len(projection.params)
        basis = np.eye(count + 1)
        basis[:count, :count], basis[:count, count] = projection.bread_root, -projection.params
        shift = (shift.reshape(-1, count + 1) @ basis).reshape(shift.shape)
        whole, cross, own = self._products(returns, centred, first_pass)
        moved = cross - own @ shift
        gram = whole - _outer(cross, shift) - _outer(shift, moved)
        if inverts:  # Woodbury's identity
            moved = solve_lower(blocks.slack(own, "returns", centred), moved)
            gram = (gram + _outer(moved, moved)) * blocks.kept
        self._gram = gram
        self._swept, self.pivots = _sweep(gram)

    def _products(
        self, returns: Returns, centred: bool, first_pass: FactorDeletion | None
    ) -> tuple[Array, Array, Array]:
        """``Y'WY``, ``x W Y`` and ``x W x'``, for the whole sample's columns Y."""
        projection, blocks = self.projection, self.blocks
        columns = np.column_stack([projection.basis, projection.white_errors])
        (nassets, count), size = columns.shape, blocks.ones.shape[1]
        step = max(1, _CHUNK // (size * nassets))
        whole, cross, own = [], [], []
        for part in (slice(start, start + step) for start in range(0, blocks.count, step)):
            rows = blocks.take(returns.values, returns.mean if centred else 0.0, part)
            white = projection.weight.whiten(rows.reshape(-1, nassets).T).T.reshape(rows.shape)
            weighted = white
            if first_pass is not None:
                weights = 1 / first_pass.residual_share(part)
                weighted = white * weights[:, None]
                whole.append(np.stack([(columns.T * one) @ weights.T for one in columns.T]))
            cross.append((weighted.reshape(-1, nassets) @ columns).reshape(-1, size, count))
            own.append(np.einsum("bin,bjn->bij", weighted, white))
        gram = np.concatenate(whole, axis=-1) if whole else (columns.T @ columns)[..., None]
        return gram, np.concatenate(cross), np.concatenate(own)

    @property
    def distance(self) -> Array:
        """``e'We``."""
        return self._swept[-1, -1]

    def distance_with(self, count: int) -> Array:
        """The distance when only the first ``count`` columns of X, none or one, are fitted."""
        target = np.append(self.projection.scores, 1.0)
        target[:count] = 0
        products = np.tensordot(target, self._gram, 1)
        return target @ products - (products[:count] ** 2 / self.pivots[:count]).sum(axis=0)

    @cached_property
    def _root(self) -> Array:
        """The map from coefficients on the basis to parameters, p x p x B."""
        root = self.projection.bread_root
        if self._to_params is None:
            return root[..., None]
        return np.tensordot(root, self._to_params, (0, 2)).transpose(2, 0, 1)

    @cached_property
    def params(self) -> Array:
        coefficients = self.projection.scores[:, None] + self._swept[:-1, -1]
        return (self._root * coefficients).sum(axis=1)

    @cached_property
    def bread_diagonal(self) -> Array:
        """The diagonal of ``(X'WX)^-1``."""
        turned = np.einsum("ijb,jkb->ikb", self._root, -self._swept[:-1, :-1])
        return (turned * self._root).sum(axis=1)


def _outer(left: Array, right: Array) -> Array:
    """``left_b' right_b`` for each block, with the blocks last."""
    left, right = (np.ascontiguousarray(side.transpose(1, 2, 0)) for side in (left, right))
    return np.einsum("mib,mjb->ijb", left, right)


def _sweep(gram: Array) -> tuple[Array, Array]:
    """Regress the last column on the others, for all blocks at once; also return the pivots.

    The result is ``[[-H, g], [g', Q]]``. With thousands of tiny matrices, a few operations on long
    vectors are many times as fast as a LAPACK call for each.
    """
    swept, pivots = gram.copy(), np.empty((len(gram) - 1, gram.shape[-1]))
    for j in range(len(pivots)):
        pivots[j] = swept[j, j]
        failed = ~(pivots[j] > _TOLERANCE * np.maximum(gram[j, j], 1))
        if failed.any():
            raise SingularError("loadings", failed, np.zeros((1, 1)))
        column = swept[j] / pivots[j]
        swept -= swept[j][:, None] * column
        swept[j], swept[:, j] = column, column
        swept[j, j] = -1 / pivots[j]
    return swept, pivots
