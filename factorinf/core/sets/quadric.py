"""Sets ``{z : (1, z') A (1, z')' <= 0}`` and their exact images under linear maps.

Inverting a Hotelling test gives such a set (Beaulieu, Dufour and Khalaf 2020, "BDK", eq. 3.9-3.11).
A confidence set for one combination ``w'z`` is its projection. For nonsingular A22 this has the
closed form of Dufour and Taamouti (2005), which BDK restate in eq. A.3-A.7. With::

    m = -w' A22^-1 A21        s = w' A22^-1 w        D = A12 A22^-1 A21 - A11

the projection is::

    A22 positive definite     D >= 0          from m - sqrt(D s) to m + sqrt(D s)    (A.3)
                              D < 0           empty                                  (A.4)
    one negative eigenvalue   D < 0, s < 0    two rays, outside m -/+ sqrt(D s)      (A.5)
                              D < 0, s = 0    the line without the point m           (A.7)
    any other case                            the whole line                         (A.6)

BDK print eq. A.5 with a stray factor, which is left out here. A singular A22 can also give a
half-line (Dufour and Taamouti 2007). Every case is computed by minimising the form over some of its
coordinates: `quadratic_form.py` does that, and explains the ``size`` that travels with a matrix.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .interval_set import IntervalSet
from .quadratic_form import ROUNDING, PartialMinimum, coordinates_given, transformed_size

Array = NDArray[np.float64]

# An asymmetry above this share of an entry's size is a mistake, and not rounding error.
_SYMMETRY_TOLERANCE = 1e-6
# An end of a projection that is below this share of the other has lost four digits or more.
_CANCELLED_SHARE = 1e-4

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
        is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
        if not is_square or len(matrix) < 2:
            raise ValueError(f"A must be square and at least 2 x 2; got shape {matrix.shape}.")
        scale = np.sqrt(_diagonal_size(matrix, magnitude))
        self.matrix: Array = matrix / 2 + matrix.T / 2
        self.matrix.flags.writeable = False
        self._size: Array = np.maximum(np.abs(self.matrix), scale[:, None] * scale)
        if (np.abs(matrix - self.matrix) > _SYMMETRY_TOLERANCE * self._size).any():
            raise ValueError("A must be symmetric.")

    def value(self, z: ArrayLike) -> Array:
        """Return ``(1, z') A (1, z')'`` for points along the last axis of ``z``."""
        return _evaluate(self.matrix, self._with_leading_one(z))

    def contains(self, z: ArrayLike) -> Array | bool:
        """Return whether each point is in the set; within rounding of the boundary it is."""
        points = self._with_leading_one(z)
        inside = _evaluate(self.matrix, points) <= ROUNDING * _evaluate(self._size, np.abs(points))
        return np.asarray(inside) if inside.ndim else bool(inside)

    @property
    def is_empty(self) -> bool:
        """Whether no point satisfies the inequality."""
        return self._minimum.exists and self._depth < 0

    @property
    def is_bounded(self) -> bool:
        """Whether the set is an ellipsoid, a point or empty."""
        is_positive_definite = self._minimum.negatives == 0 and self._minimum.nullity == 0
        return self.is_empty or is_positive_definite

    def project(self, w: ArrayLike) -> IntervalSet:
        """Return the exact range of ``w'z`` over the set.

        For nonsingular A22, the form's stationary value on the plane ``w'z = u`` is
        ``(u - m)^2 / s - D``, with m, s and D as at the top of this module. Where that value is a
        minimum, the finite ends of the range are ``m -/+ sqrt(D s)``. Where the form has no
        minimum on the plane, u is in the range.

        Parameters
        ----------
        w : array_like
            A vector of length p.

        Returns
        -------
        IntervalSet
        """
        direction = _finite("w", w)
        if direction.shape != (self._dimension,):
            raise ValueError(f"w must have shape ({self._dimension},); got {direction.shape}.")
        if self.is_empty:
            return _EMPTY
        length = float(np.abs(direction / self._minimum.scale).max())
        if length == 0:
            return IntervalSet([(0.0, 0.0)])
        # Bringing w to a length near 1 keeps s from overflowing. A power of two does so exactly.
        _, exponent = math.frexp(length)
        unit = math.ldexp(1.0, exponent)
        if self._minimum.nullity:
            return self._project_singular(direction / unit).affine(unit)
        return self._project_nonsingular(direction / unit, unit)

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
        if rows.ndim != 2 or len(rows) == 0 or rows.shape[1] != self._dimension:
            raise ValueError(f"W must have shape (k, {self._dimension}); got {rows.shape}.")
        minimum = self._minimise_given(rows)
        if self.is_empty:
            return _constant_quadric(1.0, len(rows))
        whole_space = _constant_quadric(-1.0, len(rows))
        if not minimum.exists:
            return whole_space
        image = _derived_quadric(minimum.form, minimum.form_size)
        if self._minimum.nullity or minimum.nullity:
            return image
        # The image of a nonsingular quadric is nonsingular, with the same D and the same number of
        # negative directions. Judged afresh against its accumulated size, a long image could seem
        # flat, so it inherits these facts.
        image._minimum = PartialMinimum(image.matrix, image._size, nkept=1, tolerance=0.0)
        image._depth = self._depth
        if image._minimum.negatives != self._minimum.negatives:
            return whole_space
        return image

    @property
    def _dimension(self) -> int:
        """p, the length of z."""
        return len(self.matrix) - 1

    @cached_property
    def _minimum(self) -> PartialMinimum:
        """The form made stationary in all of z, which it is at the centre ``-A22^-1 A21``."""
        return PartialMinimum(self.matrix, self._size, nkept=1)

    @cached_property
    def _depth(self) -> float:
        """D, minus the form's value at the centre. It is 0 if rounding alone could explain it."""
        minimum = self._minimum
        depth = -float(minimum.form[0, 0])
        is_within_rounding = abs(depth) <= ROUNDING * minimum.form_size[0, 0]
        # On a long axis even a depth within rounding is a visible width, so it is kept.
        gives_visible_width = depth >= 0 and minimum.has_long_axis
        if is_within_rounding and not gives_visible_width:
            return 0.0
        return depth

    def _with_leading_one(self, z: ArrayLike) -> Array:
        """Check the points z, and return ``(1, z)`` for each."""
        points = _finite("z", z)
        if points.shape[-1:] != (self._dimension,):
            raise ValueError(
                f"The last axis of z must have length {self._dimension}; got shape {points.shape}."
            )
        return np.concatenate([np.ones((*points.shape[:-1], 1)), points], axis=-1)

    def _minimise_given(self, rows: Array) -> PartialMinimum:
        """Return the form's minimum over ``{z : rows @ z = u}``, as a form in ``(1, u)``."""
        basis, basis_size = coordinates_given(rows, self._minimum.scale)
        return PartialMinimum(
            basis.T @ self.matrix @ basis,
            transformed_size(self._size, basis_size),
            nkept=1 + len(rows),
        )

    def _project_nonsingular(self, w: Array, unit: float) -> IntervalSet:
        """Return the range of ``unit * w'z`` over a set that is not empty, by BDK eq. A.3-A.7."""
        minimum = self._minimum
        depth = self._depth
        if minimum.negatives > 1 or (minimum.negatives == 1 and depth >= 0):
            return _LINE  # eq. A.6
        solved = minimum.solve(w[:, None])[:, 0]  # A22^-1 w
        middle = float(w @ minimum.path[1:, 0])  # m
        spread = float(w @ solved)  # s
        if minimum.negatives == 0:
            return IntervalSet([self._finite_ends(w, unit, middle, spread)])  # eq. A.3
        if abs(spread) <= ROUNDING * _evaluate(self._size[1:, 1:], np.abs(solved)):
            return _rays(unit * middle, unit * middle)  # eq. A.7
        if spread > 0:
            return _LINE  # eq. A.6
        return _rays(*self._finite_ends(w, unit, middle, spread))  # eq. A.5

    def _finite_ends(
        self, w: Array, unit: float, middle: float, spread: float
    ) -> tuple[float, float]:
        """Return ``unit * (m -/+ sqrt(D s))`` in order, for the ``middle`` m and ``spread`` s."""
        radius = math.copysign(math.sqrt(abs(self._depth)) * math.sqrt(abs(spread)), middle)
        near_zero, far_from_zero = middle - radius, middle + radius
        if abs(near_zero) < _CANCELLED_SHARE * abs(far_from_zero):
            # The subtraction cancelled. The product of the ends is s times the form's minimum on
            # the plane w'z = 0, which gives the near end without a subtraction.
            on_plane = self._minimise_given(w[None])
            if on_plane.exists:
                near_zero = spread / far_from_zero * float(on_plane.form[0, 0])
        low, high = sorted((unit * near_zero, unit * far_from_zero))
        return low, high

    def _project_singular(self, w: Array) -> IntervalSet:
        """Return the range of ``u = w'z`` over a set that is not empty, for singular A22."""
        minimum = self._minimise_given(w[None])
        if minimum.negatives:
            return _LINE
        if not minimum.exists:
            return _range_with_flat_slopes(minimum)
        image = _derived_quadric(minimum.form, minimum.form_size)
        if image.is_empty:
            # The set has members, so only rounding can empty its image: that is a single point.
            image._depth = 0.0
        if not image._minimum.nullity:
            return image._project_nonsingular(np.ones(1), 1.0)
        if image._minimum.exists:
            return _LINE  # the image's form is a constant that is not positive
        # The image is ``constant + 2 slope u <= 0``.
        constant, slope = image.matrix[0]
        end = -constant / (2 * slope)
        if slope > 0:
            return IntervalSet([(-math.inf, end)])
        return IntervalSet([(end, math.inf)])


def _range_with_flat_slopes(minimum: PartialMinimum) -> IntervalSet:
    """Return the range of u when, given u, the form slopes along some flat direction.

    The form then falls without limit, so u is in the range, unless u makes every slope vanish. At
    most one u does that, and it is checked by itself.
    """
    steepest = np.argmax(np.abs(minimum.slopes[:, 1]))
    constant, rate = minimum.slopes[steepest]  # this slope is constant + rate * u
    if rate == 0:
        return _LINE
    level_point = float(-constant / rate)
    # This basis maps (1, y) to (1, u, y), with u fixed at the level point.
    basis = np.delete(np.eye(len(minimum.matrix)), 1, axis=1)
    basis[1, 0] = level_point
    section = _derived_quadric(
        basis.T @ minimum.matrix @ basis, transformed_size(minimum.size, basis)
    )
    return _rays(level_point, level_point) if section.is_empty else _LINE


def _derived_quadric(matrix: Array, size: Array) -> Quadric:
    """Return a quadric that remembers the size of the terms that its matrix came from."""
    quadric = Quadric(matrix / 2 + matrix.T / 2)
    quadric._size = np.maximum(quadric._size, size)
    return quadric


def _constant_quadric(constant: float, dimension: int) -> Quadric:
    """Return ``{z : constant <= 0}``, which is either empty or the whole space."""
    return Quadric(np.diag([constant] + [0.0] * dimension))


def _diagonal_size(matrix: Array, magnitude: ArrayLike | None) -> Array:
    """Return the size of the diagonal: its absolute value, or ``magnitude`` where that is more."""
    size = np.abs(matrix.diagonal())
    if magnitude is None:
        return size
    magnitudes = _finite("magnitude", magnitude)
    if magnitudes.shape != size.shape or magnitudes.min() < 0:
        raise ValueError(f"magnitude must be {len(matrix)} non-negative numbers.")
    return np.maximum(size, magnitudes)


def _evaluate(matrix: Array, points: Array) -> Array:
    """Return ``x' matrix x`` for each x along the last axis of ``points``."""
    return ((points @ matrix) * points).sum(axis=-1)


def _rays(left: float, right: float) -> IntervalSet:
    return IntervalSet([(-math.inf, left), (right, math.inf)])


def _finite(name: str, values: ArrayLike) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite real numbers.")
    return array.astype(float, copy=False)
