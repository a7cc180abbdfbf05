"""The jackknife: a fit without each period, or block of periods, in turn.

Rows are deleted from the moments and never from the data, so all the refits together cost about
as much as one fit. Nothing here takes a batch of samples: the refits are the batch. The
formulas for deleting rows are ours. B is the number of blocks, and m the length of the longest.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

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

# The most entries of the returns that are copied at once.
_CHUNK_ENTRIES = 250_000
# What is left after a deletion is a difference, so it has fewer good digits than a fit's matrices.
# Its rank is therefore judged with a tolerance that is this many times as large.
DELETION_MARGIN = 100
DELETION_TOLERANCE = DELETION_MARGIN * RANK_TOLERANCE


class Blocks:
    """The periods, cut into B runs whose sizes differ by at most one.

    The runs are single periods, unless ``long_run`` allows for dependence between periods.
    """

    def __init__(self, nobs: int, long_run: LongRun = INDEPENDENT) -> None:
        self.nobs = nobs
        self.count = long_run.block_count(nobs)
        edges = np.arange(self.count + 1) * nobs // self.count
        self.starts = edges[:-1]
        self.sizes = np.diff(edges)
        self.kept = 1 - self.sizes / nobs  # the share of the sample that each refit has
        steps = np.arange(self.sizes.max())
        self._rows = np.minimum(self.starts[:, None] + steps, nobs - 1)
        # A shorter block is padded with a row of zeros, whose deletion changes nothing.
        # ``ones`` (B x m x 1) is 1 for a period and 0 for padding.
        self.ones = (steps < self.sizes[:, None])[..., None].astype(float)

    def chunks(self, length: int) -> list[slice]:
        """Return slices that cover the blocks, ``length`` at a time but at least one."""
        length = max(1, length)
        return [slice(start, start + length) for start in range(0, self.count, length)]

    def take(self, table: Array, mean: Array | float = 0.0, part: slice = slice(None)) -> Array:
        """Return the rows of a T x n table less ``mean``, by block: B x m x n."""
        rows = table.take(self._rows[part], axis=0)
        rows -= mean
        is_padded = self.ones.size > self.nobs
        if is_padded:
            rows *= self.ones[part]
        return rows

    @property
    def mean_shift(self) -> Array:
        """The d for which a mean without a block is ``mean - x'd``; x is its demeaned rows."""
        return self.ones / (self.nobs - self.sizes)[:, None, None]

    def covariance_shift(self, rows: Array) -> Array:
        """Return the d for which ``kept * Cov(x, z)`` without a block is ``Cov(x, z) - x'd``.

        x holds the block's demeaned rows of any series, and ``rows`` holds those of z.
        """
        return (rows + self.mean_shift * rows.sum(axis=1, keepdims=True)) / self.nobs

    def slack(self, leverage: Array, what: str, centred: bool = True) -> Array:
        """Return each block's Cholesky factor of ``T I - 11' - x V^-1 x'``.

        ``leverage`` is ``x V^-1 x'``, for the block's rows x. The term ``11'`` is there only if V
        is ``centred``. The factor exists if V is still nonsingular without the block. If not, the
        error names ``what``.
        """
        block_length = leverage.shape[-1]
        matrix = self.nobs * np.eye(block_length) - leverage
        if centred:
            matrix -= self.ones * transpose(self.ones)
        smallest_pivot = self.nobs * DELETION_TOLERANCE
        if block_length == 1 and matrix.min() > smallest_pivot:
            return np.sqrt(matrix)  # much faster than a factorisation for each period
        return cholesky(matrix, what, np.full(block_length, smallest_pivot / RANK_TOLERANCE))

    def pseudo_values(
        self, whole: Array, refits: Array, long_run: LongRun = INDEPENDENT
    ) -> tuple[Array, Array]:
        """Return the bias-corrected statistics, and a root R of their covariance ``R R'``.

        The refits are on the last axis. A pseudo-value is ``h s - (h - 1) s(b)``, for a block that
        is one h-th of the sample (Busing, Meijer and van der Leeden 1999, for unequal blocks).
        ``long_run`` allows for dependence between the pseudo-values.
        """
        kept_per_deleted = self.nobs / self.sizes - 1  # h - 1
        changes = kept_per_deleted * (whole[..., None] - refits)  # the pseudo-values less s
        correction = changes @ (self.sizes / self.nobs)
        deviations = (changes - correction[..., None]) / np.sqrt(kept_per_deleted)
        return whole + correction, long_run.factor(deviations)


class FactorDeletion:
    """The first pass without each block. It raises if a deletion leaves the factors collinear."""

    def __init__(self, data: Moments, blocks: Blocks) -> None:
        self.data = data
        self.blocks = blocks
        white_factors = blocks.take(solve_lower(data.factor_root, data.factors).T)
        leverage = np.einsum("bik,bjk->bij", white_factors, white_factors)
        self._slack = blocks.slack(leverage, "factors")

    @property
    def volume(self) -> Array:
        """Each refit's ``det(V11)``, over that of the whole sample."""
        share = (diagonal(self._slack) ** 2 / self.blocks.nobs).prod(axis=-1)
        return share / self.blocks.kept ** (self.data.nfactors + 1)

    def residual_share(self, part: slice) -> Array:
        """Return each asset's residual variance over the whole sample's, for some of the blocks."""
        removed = solve_lower(self._slack[part], self.blocks.take(self.data.residuals, part=part))
        share_left = 1 - (removed**2).sum(axis=1) / self.data.residual_variance
        is_spanned = share_left <= DELETION_TOLERANCE
        if is_spanned.any():
            failed = np.zeros(self.blocks.count, dtype=bool)
            failed[part] = is_spanned.any(axis=1)
            raise SingularError("residuals", failed, np.zeros((1, 1)))
        return share_left / self.blocks.kept[part, None]


class _Products(NamedTuple):
    """The weighted products of the whole sample's columns Y and each block's returns x."""

    gram: Array  # Y'WY, with the blocks last
    cross: Array  # x W Y, with the blocks first
    leverage: Array  # x W x', with the blocks first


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
        self.projection = projection
        self.blocks = blocks
        self._to_params = to_params
        shift = self._on_basis(shift)
        products = self._products(returns, centred, first_pass)
        # For the shift S, the columns are Y - x'S. Their products with the block's returns are
        # C = x W Y - x W x' S, and their Gram matrix is Y'WY - (x W Y)'S - S'C.
        refit_cross = products.cross - products.leverage @ shift
        gram = products.gram - _outer(products.cross, shift) - _outer(shift, refit_cross)
        if inverts:  # W loses the block too, by Woodbury's identity
            slack = blocks.slack(products.leverage, "returns", centred)
            update = solve_lower(slack, refit_cross)
            gram = (gram + _outer(update, update)) * blocks.kept
        self._gram = gram
        self._swept, self.pivots = _sweep(gram)

    def _on_basis(self, shift: Array) -> Array:
        """Turn a shift of ``[X, target]`` into one of ``Y = [X bread_root, e]``."""
        nparams = len(self.projection.params)
        to_basis = np.eye(nparams + 1)
        to_basis[:nparams, :nparams] = self.projection.bread_root
        to_basis[:nparams, nparams] = -self.projection.params
        return (shift.reshape(-1, nparams + 1) @ to_basis).reshape(shift.shape)

    def _products(
        self, returns: Returns, centred: bool, first_pass: FactorDeletion | None
    ) -> _Products:
        """Return the products, in each refit's WLS weight if ``first_pass`` is given."""
        projection = self.projection
        blocks = self.blocks
        columns = np.column_stack([projection.basis, projection.white_errors])
        nassets, ncolumns = columns.shape
        block_length = blocks.ones.shape[1]
        grams = []
        crosses = []
        leverages = []
        for part in blocks.chunks(_CHUNK_ENTRIES // (block_length * nassets)):
            rows = blocks.take(returns.values, returns.mean if centred else 0.0, part)
            white = projection.weight.whiten(rows.reshape(-1, nassets).T).T.reshape(rows.shape)
            weighted = white
            if first_pass is not None:
                weights = 1 / first_pass.residual_share(part)
                weighted = white * weights[:, None]
                grams.append(np.stack([(columns.T * column) @ weights.T for column in columns.T]))
            cross = weighted.reshape(-1, nassets) @ columns
            crosses.append(cross.reshape(-1, block_length, ncolumns))
            leverages.append(np.einsum("bin,bjn->bij", weighted, white))
        if first_pass is None:
            gram = (columns.T @ columns)[..., None]  # the same for every block
        else:
            gram = np.concatenate(grams, axis=-1)
        return _Products(gram, np.concatenate(crosses), np.concatenate(leverages))

    @property
    def distance(self) -> Array:
        """Each refit's ``Q = e'We``."""
        return self._swept[-1, -1]

    def distance_with(self, count: int) -> Array:
        """Return the distance if only the first ``count`` columns of X, none or one, are fitted."""
        # The target on the basis, less the part that those columns would fit anyway.
        target = np.append(self.projection.scores, 1.0)
        target[:count] = 0
        products = np.tensordot(target, self._gram, 1)
        return target @ products - (products[:count] ** 2 / self.pivots[:count]).sum(axis=0)

    @cached_property
    def _basis_to_params(self) -> Array:
        """The map from coefficients on the basis to parameters, p x p x B."""
        root = self.projection.bread_root
        if self._to_params is None:
            return root[..., None]
        return np.tensordot(root, self._to_params, (0, 2)).transpose(2, 0, 1)

    @cached_property
    def params(self) -> Array:
        coefficients = self.projection.scores[:, None] + self._swept[:-1, -1]
        return (self._basis_to_params * coefficients).sum(axis=1)

    @cached_property
    def bread_diagonal(self) -> Array:
        """The diagonal of ``(X'WX)^-1``."""
        root_times_bread = np.einsum("ijb,jkb->ikb", self._basis_to_params, -self._swept[:-1, :-1])
        return (root_times_bread * self._basis_to_params).sum(axis=1)


def _outer(left: Array, right: Array) -> Array:
    """Return ``left_b' right_b`` for each block b, with the blocks last."""
    left, right = (np.ascontiguousarray(side.transpose(1, 2, 0)) for side in (left, right))
    return np.einsum("mib,mjb->ijb", left, right)


def _sweep(gram: Array) -> tuple[Array, Array]:
    """Regress the last column on the others, for all blocks at once; also return the pivots.

    The result is ``[[-H, g], [g', Q]]``. With thousands of tiny matrices, a few operations on long
    vectors are many times as fast as a LAPACK call for each.
    """
    swept = gram.copy()
    pivots = np.empty((len(gram) - 1, gram.shape[-1]))
    for j in range(len(pivots)):
        pivots[j] = swept[j, j]
        # The basis gives the whole sample pivots of 1. The negation also catches NaN.
        failed = ~(pivots[j] > DELETION_TOLERANCE * np.maximum(gram[j, j], 1))
        if failed.any():
            raise SingularError("loadings", failed, np.zeros((1, 1)))
        column = swept[j] / pivots[j]
        swept -= swept[j][:, None] * column
        swept[j] = column
        swept[:, j] = column
        swept[j, j] = -1 / pivots[j]
    return swept, pivots
