"""Sets ``{z : (1, z') A (1, z')' <= 0}`` and their exact images under linear maps.

One operation does the work: minimising the form over some of its coordinates. Every matrix
travels with a ``size``, the entrywise magnitude of the terms that were summed to make it. A
number counts as zero only if it is within rounding of its own size, a test that has no units.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import qr

from .intervals import IntervalSet

Array = NDArray[np.float64]

_ROUNDING = 8 * float(np.finfo(float).eps)
_EMPTY = IntervalSet()
_LINE = IntervalSet([(-math.inf, math.inf)])


class Quadric:
    """The set ``{z : A11 + 2 A12 z + z' A22 z <= 0}``.

    Parameters
    ----------
    A : array_like
        Symmetric, (p+1) x (p+1), with the constant first.
    magnitude : array_like, optional
        For ``A = P - Q`` with P and Q positive semidefinite, ``diag(P) + diag(Q)``: it tells an
        entry that cancelled to rounding error from one that is small because of its units.
        The default is ``abs(diag(A))``.

    Attributes
    ----------
    matrix : ndarray
        A read-only copy of A.
    """

    def __init__(self, A: ArrayLike, magnitude: ArrayLike | None = None) -> None:
        matrix = _finite("A", A)
        if matrix.ndim != 2 or not 2 <= len(matrix) == matrix.shape[1]:
            raise ValueError(f"A must be square and at least 2 x 2; got shape {matrix.shape}.")
        diagonal = np.abs(matrix.diagonal())
        if magnitude is not None:
            given = _finite("magnitude", magnitude)
            if given.shape != diagonal.shape or given.min() < 0:
                raise ValueError(f"magnitude must be {len(matrix)} non-negative numbers.")
            diagonal = np.maximum(diagonal, given)
        root = np.sqrt(diagonal)
        self.matrix: Array = matrix / 2 + matrix.T / 2
        self.matrix.flags.writeable = False
        self._size: Array = np.maximum(np.abs(self.matrix), root[:, None] * root)
        if (np.abs(matrix - self.matrix) > 1e-6 * self._size).any():
            raise ValueError("A must be symmetric.")

    def value(self, z: ArrayLike) -> Array:
        """Return ``(1, z') A (1, z')'`` for points along the last axis of ``z``."""
        return _form(self.matrix, self._points(z))

    def contains(self, z: ArrayLike) -> Array | bool:
        """Return whether each point is in the set; within rounding of the boundary it is."""
        points = self._points(z)
        inside = _form(self.matrix, points) <= _ROUNDING * _form(self._size, np.abs(points))
        return np.asarray(inside) if inside.ndim else bool(inside)

    @property
    def is_empty(self) -> bool:
        """Whether no point satisfies the inequality."""
        return self._minimum.exists and self._depth < 0

    @property
    def is_bounded(self) -> bool:
        """Whether the set is an ellipsoid, a point or empty."""
        return self.is_empty or not (self._minimum.negatives or self._minimum.nullity)

    def project(self, w: ArrayLike) -> IntervalSet:
        """Return the exact range of ``w'z`` over the set.

        For nonsingular A22, the form's stationary value on the plane ``w'z = u`` is
        ``(u - m)^2 / s - D``, with ``m = -w' A22^-1 A21``, ``s = w' A22^-1 w`` and
        ``D = A12 A22^-1 A21 - A11``. Where that value is a minimum, the finite ends of the range
        are ``m -/+ sqrt(D s)``; where the form has no minimum on the plane, u is in the range.

        Parameters
        ----------
        w : array_like
            A vector of length p.

        Returns
        -------
        IntervalSet
        """
        direction = _finite("w", w)
        if direction.shape != (len(self.matrix) - 1,):
            raise ValueError(f"w must have shape ({len(self.matrix) - 1},); got {direction.shape}.")
        if self.is_empty:
            return _EMPTY
        # A power of two is exact, and keeps s from overflowing.
        length = float(np.abs(direction / self._minimum.scale).max())
        if length == 0:
            return IntervalSet([(0.0, 0.0)])
        unit = math.ldexp(1.0, math.frexp(length)[1])
        if self._minimum.nullity:
            return self._project_singular(direction / unit).affine(unit)
        return self._project_regular(direction / unit, unit)

    def marginal(self, W: ArrayLike) -> Quadric:
        """Return the closure of the image of the set under ``z -> W z``.

        Its form is the minimum of this one over ``{z : W z = u}``, a Schur complement. If that
        minimum is minus infinity for almost every u, the result is the whole space.

        Parameters
        ----------
        W : array_like
            k x p, of full row rank.

        Returns
        -------
        Quadric
            A set in k dimensions.
        """
        rows = _finite("W", W)
        if rows.ndim != 2 or len(rows) == 0 or rows.shape[1] != len(self.matrix) - 1:
            raise ValueError(f"W must have shape (k, {len(self.matrix) - 1}); got {rows.shape}.")
        minimum = self._minimise_given(rows)
        if minimum.exists and not self.is_empty:
            image = minimum.quadric()
            if self._minimum.nullity or minimum.nullity:
                return image
            # The image of a nonsingular quadric is nonsingular, as deep, and has the same negative
            # directions. Judged afresh against the accumulated size, a long one could seem flat.
            image._minimum = _Minimum(image.matrix, image._size, 1, tolerance=0.0)
            image._depth = self._depth
            if image._minimum.negatives == self._minimum.negatives:
                return image
        return Quadric(np.diag([1.0 if self.is_empty else -1.0] + [0.0] * len(rows)))

    @cached_property
    def _minimum(self) -> _Minimum:
        return _Minimum(self.matrix, self._size, 1)

    @cached_property
    def _depth(self) -> float:
        """D, minus the value at the centre; zero if rounding alone could explain it."""
        minimum = self._minimum
        depth = -float(minimum.form[0, 0])
        # On a long axis a depth within rounding is still a visible width, so it is kept.
        if abs(depth) <= _ROUNDING * minimum.form_size[0, 0] and (depth < 0 or not minimum.is_long):
            return 0.0
        return depth

    def _points(self, z: ArrayLike) -> Array:
        points = _finite("z", z)
        if points.shape[-1:] != (len(self.matrix) - 1,):
            raise ValueError(
                f"The last axis of z must have length {len(self.matrix) - 1}; "
                f"got shape {points.shape}."
            )
        return np.concatenate([np.ones((*points.shape[:-1], 1)), points], axis=-1)

    def _project_regular(self, w: Array, unit: float) -> IntervalSet:
        """Return the range of ``unit * w'z`` for nonsingular A22, from the cached factors."""
        minimum, depth = self._minimum, self._depth
        if minimum.negatives > 1 or (minimum.negatives and depth >= 0):
            return _LINE
        conjugate = minimum.solve(w[:, None])[:, 0]
        middle, spread = float(w @ minimum.path[1:, 0]), float(w @ conjugate)
        if minimum.negatives:
            if abs(spread) <= _ROUNDING * _form(self._size[1:, 1:], np.abs(conjugate)):
                return _rays(unit * middle, unit * middle)
            if spread > 0:
                return _LINE
        radius = math.copysign(math.sqrt(abs(depth)) * math.sqrt(abs(spread)), middle)
        near, far = middle - radius, middle + radius
        if abs(near) < 1e-4 * abs(far):
            # The subtraction cancelled. The ends multiply to s times the minimum on w'z = 0.
            plane = self._minimise_given(w[None])
            if plane.exists:
                near = spread / far * float(plane.form[0, 0])
        low, high = sorted((unit * near, unit * far))
        return _rays(low, high) if minimum.negatives else IntervalSet([(low, high)])

    def _project_singular(self, w: Array) -> IntervalSet:
        """Return the range of ``u = w'z`` over a set that is not empty, for singular A22."""
        minimum = self._minimise_given(w[None])
        if minimum.negatives:
            return _LINE
        if not minimum.exists:
            # The form falls for ever along a flat direction, unless u makes every slope vanish.
            constant, rate = minimum.slopes[np.argmax(np.abs(minimum.slopes[:, 1]))]
            if rate == 0:
                return _LINE
            point = float(-constant / rate)
            basis = np.delete(np.eye(len(minimum.matrix)), 1, axis=1)
            basis[1, 0] = point
            section = _quadric(basis.T @ minimum.matrix @ basis, _carry(minimum.size, basis))
            return _rays(point, point) if section.is_empty else _LINE
        image = minimum.quadric()
        if image.is_empty:  # Only by rounding, since the set has members: it is a single point.
            image._depth = 0.0
        if not image._minimum.nullity:
            return image._project_regular(np.ones(1), 1.0)
        if image._minimum.exists:
            return _LINE
        constant, rate = image.matrix[0]
        end = -constant / (2 * rate)
        return IntervalSet([(-math.inf, end) if rate > 0 else (end, math.inf)])

    def _minimise_given(self, rows: Array) -> _Minimum:
        """Change coordinates to ``(u, y)``, with ``u = W z``, and minimise over y."""
        count, dimension = rows.shape
        # Gauss-Jordan on -u + W z = 0: unlike a rotation, it never mixes units.
        system = np.hstack([np.zeros((count, 1)), -np.eye(count), rows])
        size, pivots = np.abs(system), []
        for i in range(count):
            pivot = 1 + count + int(np.argmax(np.abs(system[i, 1 + count :]) / self._minimum.scale))
            if system[i, pivot] == 0:
                raise ValueError("The rows of W must be linearly independent.")
            size[i], system[i] = size[i] / abs(system[i, pivot]), system[i] / system[i, pivot]
            factors = np.where(np.arange(count) == i, 0.0, system[:, pivot])
            system -= np.outer(factors, system[i])
            size += np.outer(np.abs(factors), size[i])
            system[np.abs(system) <= 2 * _ROUNDING * size] = 0.0
            pivots.append(pivot)
        basis, bound = np.eye(1 + count + dimension), np.eye(1 + count + dimension)
        basis[pivots], bound[pivots] = -system, size
        basis, bound = (
            np.delete(np.delete(part, pivots, axis=1), range(1, 1 + count), axis=0)
            for part in (basis, bound)
        )
        return _Minimum(basis.T @ self.matrix @ basis, _carry(self._size, bound), 1 + count)


class _Minimum:
    """A quadratic form made stationary in all but its first ``kept`` coordinates.

    Attributes
    ----------
    negatives, nullity : int
        The numbers of negative and of zero eigenvalues of the eliminated block.
    path : ndarray
        Maps the kept coordinates to the stationary point.
    form, form_size : ndarray
        The value there, as a form in the kept coordinates, and its size.
    slopes : ndarray
        The slope along each flat direction, as a linear function of the kept coordinates.
    exists : bool
        Whether the stationary value is the minimum, whatever the kept coordinates.
    """

    def __init__(
        self, matrix: Array, size: Array, kept: int, tolerance: float = 2 * _ROUNDING
    ) -> None:
        self.matrix, self.size = matrix, size
        self.scale = scale = _equilibrate(size[kept:, kept:])
        block = matrix[kept:, kept:] / scale / scale[:, None]
        values, vectors = np.linalg.eigh(block)
        norm = float((size[kept:, kept:] @ (1 / scale) / scale).max(initial=0.0))
        flat = np.abs(values) <= tolerance * norm
        self.nullity = int(np.count_nonzero(flat))
        self.negatives = int(np.count_nonzero(values < -tolerance * norm))
        self.is_long = bool((np.abs(values[~flat]) < 1e-6 * norm).any())

        # One coordinate is held at zero for each flat direction; the rest form a regular block.
        self._gain = 1 / scale[:, None]
        if self.nullity:
            held = qr(vectors[:, flat].T, mode="r", pivoting=True)[1][: self.nullity]
            block[held], block[:, held], self._gain[held] = 0.0, 0.0, 0.0
            block[held, held] = 1.0
        self._block = block

        self.path = np.concatenate([np.eye(kept), -self.solve(matrix[kept:, :kept])])
        self.form, self.form_size = matrix[:kept] @ self.path, _carry(size, self.path)
        self.slopes = np.zeros((0, kept))
        if self.nullity:
            null = np.eye(len(scale))[:, held] - self.solve(matrix[kept:, kept + held])
            self.slopes = null.T @ matrix[kept:] @ self.path
            noise = 2 * _ROUNDING * np.abs(null.T) @ size[kept:] @ np.abs(self.path)
            self.slopes[np.abs(self.slopes) <= noise] = 0.0
        self.exists = not (self.negatives or self.slopes.any())

    def solve(self, right: Array) -> Array:
        """Apply a generalised inverse of the eliminated block to columns."""
        if not self._block.size:
            return right
        return self._gain * np.linalg.solve(self._block, self._gain * right)

    def quadric(self) -> Quadric:
        """Return the set on which the stationary value is not positive."""
        return _quadric(self.form, self.form_size)


def _quadric(matrix: Array, size: Array) -> Quadric:
    """Build a derived quadric that remembers the size of the terms it came from."""
    result = Quadric(matrix / 2 + matrix.T / 2)
    result._size = np.maximum(result._size, size)
    return result


def _equilibrate(size: Array) -> Array:
    """Return powers of two d that give ``size / outer(d, d)`` rows of about equal weight."""
    scale = np.sqrt(size.diagonal())
    if (size > 4 * scale[:, None] * scale).any():
        # The diagonal is no guide, as in x y <= 1. Sinkhorn's balance does not depend on units.
        known = scale > 0
        scale = np.where(known, scale, (size[:, known] / scale[known]).max(axis=1, initial=0.0))
        scale[scale == 0] = 1.0
        for _ in range(200):
            sums = size @ (1 / scale) / scale
            sums[sums == 0] = 1.0
            scale = scale * np.sqrt(sums)
            if np.abs(sums - 1).max() < 0.25 / len(size):
                break
    return np.ldexp(1.0, np.frexp(scale)[1])


def _carry(size: Array, basis: Array) -> Array:
    """Return the size of ``basis' A basis``."""
    bound = np.abs(basis)
    return bound.T @ size @ bound


def _form(matrix: Array, points: Array) -> Array:
    return ((points @ matrix) * points).sum(axis=-1)


def _rays(left: float, right: float) -> IntervalSet:
    return IntervalSet([(-math.inf, left), (right, math.inf)])


def _finite(name: str, values: ArrayLike) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite real numbers.")
    return array.astype(float, copy=False)
