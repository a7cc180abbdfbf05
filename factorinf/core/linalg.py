"""Matrix helpers for batches, and factorisations that refuse a singular matrix in any units.

A matrix is the last two axes of an array. Any axes before them are a batch of samples.

Everything here uses NumPy alone. SciPy ships a second BLAS, whose threads keep spinning after even
a tiny solve, and can make NumPy's next product thirty times as slow.
"""

from __future__ import annotations

from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]

# A variable counts as a combination of others when they leave less than this share of its variance.
RANK_TOLERANCE = 1e-11
# The search for the columns at fault is looser, so that it finds what a factorisation just refused.
_DEPENDENCY_TOLERANCE = 10 * RANK_TOLERANCE
# A standardised column with a smaller coefficient in a dependency is not named as part of it.
_MIN_NAMED_COEFFICIENT = 1e-4
# Larger triangular systems are split in two, which turns most of their work into products.
_MAX_UNSPLIT_SIZE = 40
# Up to this size, one call of NumPy's general solver for a batch beats one call for each system.
_MAX_BATCHED_SIZE = 12


class SingularError(ValueError):
    """A matrix does not have full rank. The models turn this into a message with names.

    ``what`` says which matrix, ``failed`` marks the samples of a batch at fault, and ``gram`` is
    the matrix itself, in the units that its rank was judged in.
    """

    def __init__(self, what: str, failed: Array | np.bool_, gram: Array) -> None:
        super().__init__(f"The {what} are linearly dependent.")
        self.what = what
        self.failed = np.asarray(failed)
        self.gram = gram

    def dependencies(self) -> dict[int, list[int]]:
        """Return the dependent columns of the matrix, or of a batch's first matrix at fault."""
        if self.gram.ndim > 2:
            return dependencies(self.gram[self.failed][0])
        return dependencies(self.gram)


def dependencies(gram: Array) -> dict[int, list[int]]:
    """Map each dependent column to the earlier columns that make it up (none if it is 0).

    ``gram`` holds the cross-products of columns that are scaled to a length of about 1.
    """
    unexplained = gram.copy()  # the cross-products, net of the independent columns so far
    independent = []
    made_up_of = {}
    for column in range(len(gram)):
        if unexplained[column, column] > _DEPENDENCY_TOLERANCE:
            independent.append(column)
            pivot_column = unexplained[column:, column]
            unexplained[column:, column:] -= np.outer(pivot_column, pivot_column / pivot_column[0])
        else:
            independent_gram = gram[np.ix_(independent, independent)]
            coefficients = np.linalg.solve(independent_gram, gram[independent, column])
            made_up_of[column] = [
                earlier
                for earlier, coefficient in zip(independent, coefficients)
                if abs(coefficient) > _MIN_NAMED_COEFFICIENT
            ]
    return made_up_of


def transpose(matrix: Array) -> Array:
    return matrix.swapaxes(-1, -2)


def diagonal(matrix: Array) -> Array:
    return matrix.diagonal(0, -2, -1)


def average(series: Array) -> Array:
    """Return the mean over the last axis, which is kept, with half the overhead of ``np.mean``."""
    return np.add.reduce(series, -1, keepdims=True) / series.shape[-1]  # type: ignore[no-any-return]


def apply(matrix: Array, vector: Array) -> Array:
    """Return matrix times vector, over a batch."""
    return (matrix @ vector[..., None])[..., 0]


def product(left: Array, right: Array) -> Array:
    """Return ``left @ right``, as one large product when only ``left`` is a batch."""
    if left.ndim > 2 and right.ndim == 2:
        all_rows = left.reshape(-1, left.shape[-1])
        return (all_rows @ right).reshape(*left.shape[:-1], right.shape[1])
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
    """Return ``[[first, 0], [0, second]]`` for square matrices. Either may be a batch."""
    batch = max(first.shape[:-2], second.shape[:-2], key=len)
    split = first.shape[-1]
    size = split + second.shape[-1]
    result = np.zeros((*batch, size, size))
    result[..., :split, :split] = first
    result[..., split:, split:] = second
    return result


def equilibrate(matrix: Array, size: Array) -> tuple[Array, Array]:
    """Divide row and column j by ``sqrt(size[j])``, and return the result and those divisors."""
    scale = np.sqrt(np.where(size > 0, size, 1.0))
    return matrix / scale[..., :, None] / scale[..., None, :], scale


def cholesky(matrix: Array, what: str, size: Array | None = None) -> Array:
    """Return the lower Cholesky factor, or raise a `SingularError` that names ``what``.

    The square of pivot j is the variance of variable j that the earlier ones leave unexplained. It
    is judged as a share of ``size[j]``, by default the variable's whole variance.
    """
    if size is None:
        size = diagonal(matrix)
    try:
        root = np.linalg.cholesky(matrix)
        is_independent = diagonal(root) ** 2 > RANK_TOLERANCE * size
        if is_independent.all():
            return root
        scaled, _ = equilibrate(matrix, size)
        failed = ~is_independent.all(axis=-1)
    except np.linalg.LinAlgError:
        # NumPy does not say which matrix of a batch failed, so the eigenvalues must.
        scaled, _ = equilibrate(matrix, size)
        failed = np.linalg.eigvalsh(scaled)[..., 0] <= RANK_TOLERANCE
    raise SingularError(what, failed, scaled)


def solve_lower(root: Array, right: Array, transposed: bool = False) -> Array:
    """Solve ``L x = right``, or ``L' x = right``, for the lower triangular ``root`` L."""
    if root.ndim > 2:
        return _solve_batch(root, right, transposed)
    if right.ndim > 2:
        # One L serves the whole batch, so its right-hand sides are solved side by side.
        rows_first = np.moveaxis(right, -2, 0)
        solution = solve_lower(root, rows_first.reshape(len(root), -1), transposed)
        return np.moveaxis(solution.reshape(rows_first.shape), 0, -2)
    if not right.size:
        return right
    solution = np.array(right, dtype=float, order="C")
    _solve_in_place(root, solution, transposed)
    return solution


def _solve_batch(roots: Array, right: Array, transposed: bool) -> Array:
    """Solve a batch of triangular systems, each with a different matrix."""
    size = roots.shape[-1]
    if size == 1:
        return right / roots
    right = np.broadcast_to(right, roots.shape[:-2] + right.shape[-2:])
    if size <= _MAX_BATCHED_SIZE:
        return np.linalg.solve(transpose(roots) if transposed else roots, right)
    return np.stack([solve_lower(root, side, transposed) for root, side in zip(roots, right)])


def _solve_in_place(root: Array, values: Array, transposed: bool) -> None:
    """Overwrite ``values`` with the solution of one triangular system, half by half if large."""
    size = len(root)
    if size <= _MAX_UNSPLIT_SIZE:
        # NumPy has no triangular solver, but its LU of an upper triangle is back substitution.
        upper_inverse = np.linalg.inv(root.T)
        values[:] = (upper_inverse if transposed else upper_inverse.T) @ values
        return
    top, bottom = slice(size // 2), slice(size // 2, None)
    if transposed:  # L' is upper triangular, so it is solved from the bottom
        first, second = bottom, top
        corner = root[bottom, top].T
    else:
        first, second = top, bottom
        corner = root[bottom, top]
    _solve_in_place(root[first, first], values[first], transposed)
    values[second] -= corner @ values[first]
    _solve_in_place(root[second, second], values[second], transposed)


def solve_positive(root: Array, right: Array) -> Array:
    """Solve ``L L' x = right``, for the lower triangular ``root`` L."""
    if root.ndim == 2 and len(root) <= _MAX_UNSPLIT_SIZE:
        upper_inverse = np.linalg.inv(root.T)
        return upper_inverse @ (upper_inverse.T @ right)
    return solve_lower(root, solve_lower(root, right), transposed=True)


def inverse(matrix: Array, what: str) -> Array:
    """Return the inverse of a small positive definite matrix, which an error names as ``what``."""
    return solve_positive(cholesky(matrix, what), np.eye(matrix.shape[-1]))


def square_root(matrix: Array) -> Array:
    """Return a factor R with ``R R' = matrix``. The matrix may be singular."""
    scaled, scale = equilibrate(matrix, diagonal(matrix))
    eigenvalues, eigenvectors = np.linalg.eigh(scaled)
    return scale[..., :, None] * eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))[..., None, :]
