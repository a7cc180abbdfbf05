"""Factorisations that refuse a singular matrix, whatever its units.

Everything here is NumPy's. SciPy ships a BLAS of its own, whose threads keep spinning after even a
tiny solve, and can make NumPy's next product thirty times as slow.
"""

from __future__ import annotations

from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]

# A variable counts as a combination of others when they leave less than this share of its variance.
RANK_TOLERANCE = 1e-11
# Larger triangular systems are split in two, which turns most of their work into products.
_BLOCK = 40


class SingularError(ValueError):
    """A matrix without full rank. The models turn this into a message with names.

    ``what`` says which matrix, ``failed`` marks the samples of a batch at fault, and ``gram`` is
    the matrix itself, in the units that its rank was judged in.
    """

    def __init__(self, what: str, failed: Array | np.bool_, gram: Array) -> None:
        super().__init__(f"The {what} are linearly dependent.")
        self.what, self.failed, self.gram = what, np.asarray(failed), gram

    def dependencies(self) -> dict[int, list[int]]:
        """Those of the first matrix at fault."""
        return dependencies(self.gram[self.failed][0] if self.gram.ndim > 2 else self.gram)


def dependencies(gram: Array) -> dict[int, list[int]]:
    """Map each dependent column to the earlier columns that make it up (none if it is 0)."""
    rest, kept, found = gram.copy(), [], {}
    for column in range(len(gram)):
        if rest[column, column] > 10 * RANK_TOLERANCE:
            kept.append(column)
            pivot = rest[column:, column]
            rest[column:, column:] -= np.outer(pivot, pivot / pivot[0])
        else:
            shares = np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept, column])
            found[column] = [k for k, share in zip(kept, shares) if abs(share) > 1e-4]
    return found


def transpose(matrix: Array) -> Array:
    return matrix.swapaxes(-1, -2)


def diagonal(matrix: Array) -> Array:
    return matrix.diagonal(0, -2, -1)


def average(series: Array) -> Array:
    """The mean over the last axis, which is kept. ``mean`` has twice the overhead."""
    return np.add.reduce(series, -1, keepdims=True) / series.shape[-1]  # type: ignore[no-any-return]


def apply(matrix: Array, vector: Array) -> Array:
    """Matrix times vector, over a batch."""
    return (matrix @ vector[..., None])[..., 0]


def product(left: Array, right: Array) -> Array:
    """``left @ right``, as one large product when only ``left`` is a batch."""
    if left.ndim > 2 and right.ndim == 2:
        return (left.reshape(-1, left.shape[-1]) @ right).reshape(*left.shape[:-1], right.shape[1])
    return left @ right


def join(blocks: list[Array], axis: int) -> Array:
    """Concatenate matrices along axis -1 or -2, some of which may lack the batch axes."""
    if len(blocks) == 1:
        return blocks[0]
    if any(block.ndim > 2 for block in blocks):
        batch = max((block.shape[:-2] for block in blocks), key=len)
        blocks = [np.broadcast_to(block, batch + block.shape[-2:]) for block in blocks]
    return np.concatenate(blocks, axis=axis)


def block_diagonal(first: Array, second: Array) -> Array:
    m, n = first.shape[-1], second.shape[-1]
    result = np.zeros((*max(first.shape[:-2], second.shape[:-2], key=len), m + n, m + n))
    result[..., :m, :m], result[..., m:, m:] = first, second
    return result


def equilibrate(matrix: Array, size: Array) -> tuple[Array, Array]:
    """Divide row and column j by ``sqrt(size[j])``; also return those divisors."""
    scale = np.sqrt(np.where(size > 0, size, 1.0))
    return matrix / scale[..., :, None] / scale[..., None, :], scale


def cholesky(matrix: Array, what: str, size: Array | None = None) -> Array:
    """Lower Cholesky factor. Each pivot is judged against ``size``, by default the diagonal."""
    size = diagonal(matrix) if size is None else size
    try:
        root = np.linalg.cholesky(matrix)
        is_sound = diagonal(root) ** 2 > RANK_TOLERANCE * size
        if is_sound.all():
            return root
        scaled, failed = equilibrate(matrix, size)[0], ~is_sound.all(axis=-1)
    except np.linalg.LinAlgError:
        scaled = equilibrate(matrix, size)[0]
        failed = np.linalg.eigvalsh(scaled)[..., 0] <= RANK_TOLERANCE
    raise SingularError(what, failed, scaled)


def solve_lower(root: Array, right: Array, transposed: bool = False) -> Array:
    """Solve ``L x = right``, or ``L' x = right``, for lower triangular L."""
    if root.ndim > 2:
        if root.shape[-1] == 1:
            return right / root
        right = np.broadcast_to(right, root.shape[:-2] + right.shape[-2:])
        if root.shape[-1] <= 12:  # small systems: NumPy's loop beats one call each
            return np.linalg.solve(transpose(root) if transposed else root, right)
        return np.stack([solve_lower(one, side, transposed) for one, side in zip(root, right)])
    if right.ndim > 2:
        wide = np.moveaxis(right, -2, 0)
        solved = solve_lower(root, wide.reshape(len(root), -1), transposed)
        return np.moveaxis(solved.reshape(wide.shape), 0, -2)
    if not right.size:
        return right
    solved = np.array(right, dtype=float, order="C")
    _solve_in_place(root, solved, transposed)
    return solved


def _solve_in_place(root: Array, values: Array, transposed: bool) -> None:
    size = len(root)
    if size <= _BLOCK:
        # NumPy has no triangular solver, but its LU of an upper triangle is back substitution.
        back = np.linalg.inv(root.T)
        values[:] = (back if transposed else back.T) @ values
        return
    first, last = slice(size // 2), slice(size // 2, None)
    corner = root[last, first]
    if transposed:
        first, last, corner = last, first, corner.T
    _solve_in_place(root[first, first], values[first], transposed)
    values[last] -= corner @ values[first]
    _solve_in_place(root[last, last], values[last], transposed)


def solve_positive(root: Array, right: Array) -> Array:
    """Solve ``L L' x = right``."""
    if root.ndim == 2 and len(root) <= _BLOCK:
        back = np.linalg.inv(root.T)
        return back @ (back.T @ right)
    return solve_lower(root, solve_lower(root, right), transposed=True)


def inverse(matrix: Array, what: str) -> Array:
    """Inverse of a small positive definite matrix."""
    return solve_positive(cholesky(matrix, what), np.eye(matrix.shape[-1]))


def square_root(matrix: Array) -> Array:
    """A factor R with ``R R' = matrix``, which may be singular."""
    scaled, scale = equilibrate(matrix, diagonal(matrix))
    values, vectors = np.linalg.eigh(scaled)
    return scale[..., :, None] * vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
