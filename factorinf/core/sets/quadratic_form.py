"""Minimise a quadratic form over some of its coordinates, and tell zeros from rounding error.

The form may be indefinite or singular, and its coordinates may be in very different units. So every
matrix travels with a ``size``: the entrywise magnitude of the terms that were summed to make it. A
number counts as zero only if it is within rounding of its size, a test that has no units.

This is the numerical work behind `quadric.py`. The method is ours.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr

Array = NDArray[np.float64]

# The rounding error allowed in a sum, as a share of its size.
ROUNDING = 8 * float(np.finfo(float).eps)
# The same after an elimination or an eigendecomposition, which round again.
_ELIMINATION_ROUNDING = 2 * ROUNDING
# A smaller eigenvalue, relative to the matrix, gives an axis over 1,000 times the usual length.
_LONG_AXIS_EIGENVALUE = 1e-6
# In a semidefinite matrix no entry exceeds the geometric mean of its two diagonal entries. Beyond
# this multiple of that mean, the diagonal is no guide to the units.
_MAX_OFF_DIAGONAL = 4
# Balancing stops once the errors of the row sums add up to less than this. It can be rough, since
# the scales are then rounded to powers of two.
_BALANCE_TOLERANCE = 0.25
_MAX_BALANCING_STEPS = 200


class PartialMinimum:
    """The form ``x'Ax``, made stationary in all but the first ``nkept`` coordinates of x.

    With x split into the kept u and the eliminated y, the stationary point is
    ``y = -Ayy^-1 Ayu u``, and the value there is ``u'(Auu - Auy Ayy^-1 Ayu) u``. An eigenvalue of
    ``Ayy`` counts as zero within ``tolerance`` times the norm of its size. Its eigenvector is then
    a flat direction, along which the form is linear.

    Attributes
    ----------
    matrix, size : ndarray
        A and its size.
    scale : ndarray
        The units of the eliminated coordinates: see `_equilibrate`.
    negatives, nullity : int
        The numbers of negative and of zero eigenvalues of ``Ayy``.
    has_long_axis : bool
        Whether some eigenvalue of ``Ayy`` is tiny, although not zero.
    path : ndarray
        The matrix that maps u to the whole stationary point x.
    form, form_size : ndarray
        The value at that point, as a form in u, and its size.
    slopes : ndarray
        One row for each flat direction: the form's slope along it, as a linear function of u.
    exists : bool
        Whether the stationary value is the minimum, for every u.
    """

    def __init__(
        self, matrix: Array, size: Array, nkept: int, tolerance: float = _ELIMINATION_ROUNDING
    ) -> None:
        self.matrix = matrix
        self.size = size
        self._nkept = nkept
        self.scale = _equilibrate(size[nkept:, nkept:])
        self._block = matrix[nkept:, nkept:] / self.scale / self.scale[:, None]
        self._inverse_scale = 1 / self.scale[:, None]

        eigenvalues, eigenvectors = np.linalg.eigh(self._block)
        norm = float(_scaled_row_sums(size[nkept:, nkept:], self.scale).max(initial=0.0))
        is_flat = np.abs(eigenvalues) <= tolerance * norm
        is_tiny = np.abs(eigenvalues[~is_flat]) < _LONG_AXIS_EIGENVALUE * norm
        self.nullity = int(np.count_nonzero(is_flat))
        self.negatives = int(np.count_nonzero(eigenvalues < -tolerance * norm))
        self.has_long_axis = bool(is_tiny.any())

        held = self._hold_at_zero(eigenvectors[:, is_flat])
        self.path = np.concatenate([np.eye(nkept), -self.solve(matrix[nkept:, :nkept])])
        self.form = matrix[:nkept] @ self.path
        self.form_size = transformed_size(size, self.path)
        self.slopes = self._flat_slopes(held)
        self.exists = self.negatives == 0 and not self.slopes.any()

    def solve(self, right: Array) -> Array:
        """Apply the inverse of ``Ayy`` to columns, or a generalised inverse if it is singular."""
        if not self._block.size:
            return right
        return self._inverse_scale * np.linalg.solve(self._block, self._inverse_scale * right)

    def _hold_at_zero(self, flat_directions: Array) -> NDArray[np.intp]:
        """Take one coordinate out of `solve` for each flat direction, and return their positions.

        Pivoting picks the coordinates that those directions move most, so the rest of the block is
        not singular.
        """
        if not self.nullity:
            return np.zeros(0, dtype=np.intp)
        _, pivots = qr(flat_directions.T, mode="r", pivoting=True)
        held: NDArray[np.intp] = pivots[: self.nullity]
        self._block[held] = 0.0
        self._block[:, held] = 0.0
        self._block[held, held] = 1.0
        self._inverse_scale[held] = 0.0
        return held

    def _flat_slopes(self, held: NDArray[np.intp]) -> Array:
        """Return the slope along the flat direction that moves each held coordinate by 1."""
        nkept = self._nkept
        if not self.nullity:
            return np.zeros((0, nkept))
        others_follow = self.solve(self.matrix[nkept:, nkept + held])
        directions = np.eye(len(self.scale))[:, held] - others_follow
        slopes = directions.T @ self.matrix[nkept:] @ self.path
        noise = _ELIMINATION_ROUNDING * np.abs(directions.T) @ self.size[nkept:] @ np.abs(self.path)
        slopes[np.abs(slopes) <= noise] = 0.0
        return slopes


def coordinates_given(rows: Array, scale: Array) -> tuple[Array, Array]:
    """Return the matrix M with ``(1, z) = M (1, u, y)``, where ``u = rows @ z``; and its size.

    y holds the coordinates of z that u leaves free. The others are solved for, by Gauss-Jordan
    elimination on ``-u + rows @ z = 0``. Unlike a rotation, that never mixes units. ``scale`` holds
    the units of z, in which the pivots are chosen.
    """
    nrows, dimension = rows.shape
    # The columns of the system stand for (1, u, z).
    z_start = 1 + nrows
    system = np.hstack([np.zeros((nrows, 1)), -np.eye(nrows), rows])
    system_size = np.abs(system)
    pivots = []
    for row in range(nrows):
        pivot = z_start + int(np.argmax(np.abs(system[row, z_start:]) / scale))
        _eliminate(system, system_size, row, pivot)
        pivots.append(pivot)

    def substitution(pivot_rows: Array) -> Array:
        """Return the rows for (1, z) and the columns for (1, u, y), given the pivots' rows."""
        whole = np.eye(z_start + dimension)
        whole[pivots] = pivot_rows
        return np.delete(np.delete(whole, pivots, axis=1), range(1, z_start), axis=0)

    return substitution(-system), substitution(system_size)


def _eliminate(system: Array, size: Array, row: int, pivot: int) -> None:
    """Make column ``pivot`` 1 in ``row`` and 0 in the others, in place, and update the size."""
    pivot_value = system[row, pivot]
    if pivot_value == 0:
        raise ValueError("The rows of W must be linearly independent.")
    system[row] /= pivot_value
    size[row] /= abs(pivot_value)
    multiples = system[:, pivot].copy()
    multiples[row] = 0.0
    system -= np.outer(multiples, system[row])
    size += np.outer(np.abs(multiples), size[row])
    system[np.abs(system) <= _ELIMINATION_ROUNDING * size] = 0.0


def transformed_size(size: Array, basis: Array) -> Array:
    """Return the size of ``basis' A basis``, given the size of A."""
    magnitudes = np.abs(basis)
    return magnitudes.T @ size @ magnitudes


def _equilibrate(size: Array) -> Array:
    """Return powers of two d that give ``size / outer(d, d)`` rows of about equal weight.

    Dividing by a power of two adds no rounding error.
    """
    scale = np.sqrt(size.diagonal())
    if (size > _MAX_OFF_DIAGONAL * scale[:, None] * scale).any():
        scale = _balanced_scale(size, scale)
    _, exponents = np.frexp(scale)
    return np.ldexp(1.0, exponents)


def _balanced_scale(size: Array, diagonal_scale: Array) -> Array:
    """Return d such that the rows of ``size / outer(d, d)`` sum to about 1, by Sinkhorn's method.

    This serves a form such as ``x y``, whose diagonal says nothing of its units.
    """
    is_known = diagonal_scale > 0
    implied_by_known = (size[:, is_known] / diagonal_scale[is_known]).max(axis=1, initial=0.0)
    scale = np.where(is_known, diagonal_scale, implied_by_known)
    scale[scale == 0] = 1.0
    for _ in range(_MAX_BALANCING_STEPS):
        sums = _scaled_row_sums(size, scale)
        sums[sums == 0] = 1.0
        scale = scale * np.sqrt(sums)
        if np.abs(sums - 1).max() < _BALANCE_TOLERANCE / len(size):
            break
    return scale


def _scaled_row_sums(size: Array, scale: Array) -> Array:
    """Return the row sums of ``size / outer(scale, scale)``."""
    return size @ (1 / scale) / scale
