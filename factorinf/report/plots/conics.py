"""The geometry of a two-parameter set, whose boundary is a conic: what to show, and its outline.

A window is a 2 x 2 array, with the lower and upper limits of each axis on a row.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...core.sets.quadric import Array, Quadric
from . import canvas

# Choosing the window.
_MARGIN = 0.15  # on each side of a bounded set, as a share of its extent
_LEGEND_ROOM = 0.2  # above a bounded set, as a share of the window's height
_UNBOUNDED_MARGIN = 0.5  # wider, to show which way the branches run
# Boundary points this many times as far as the nearest are left out: all else would be a dot.
_FAR_BRANCH = 12

# Drawing the outline. Lengths are in half-windows from the window's centre.
_REACH = 50.0  # an unbounded set is drawn this far out, so that zooming out works
_IN_VIEW = 2  # far enough to hold the window's corners, however the axes are rotated
_POINTS_IN_VIEW = 400
_POINTS_FROM_TIP_TO_TIP = 200

# What counts as zero.
_ROUNDING = 1e-14  # an eigenvalue of a matrix that is scaled to a unit diagonal
_FLAT_AXIS = 1e-10  # the curvature along an axis, relative to the other's, in finding the centre
_STRAIGHT = 1e-9  # a form's curvature, relative to its slope


class _Form(NamedTuple):
    """The quadratic form ``c + 2 b'u + u'A u``. The set is where it is at most zero."""

    c: float
    b: Array
    A: Array


def bounding_corners(quadric: Quadric) -> list[Array]:
    """Return the lower and upper corners of an ellipse's box, and nothing for other sets."""
    if quadric.is_empty or not quadric.is_bounded:
        return []
    ranges = np.array([quadric.project(axis).intervals[0] for axis in np.eye(2)])
    return list(ranges.T)


def is_whole_plane(quadric: Quadric) -> bool:
    """Say whether the set holds every point, as it does if its matrix is negative semidefinite."""
    scale = np.sqrt(np.abs(quadric.matrix.diagonal()))
    scale[scale == 0] = 1.0
    largest_eigenvalue = np.linalg.eigvalsh(quadric.matrix / scale / scale[:, None])[-1]
    return bool(largest_eigenvalue <= _ROUNDING)


def choose_window(region: Quadric, points: list[Array]) -> Array:
    """Return a window that holds the points and shows the region's shape."""
    points = points + bounding_corners(region)
    if not (region.is_bounded or is_whole_plane(region)):
        return _unbounded_window(region, points)
    coordinates_by_axis = np.reshape(points, (-1, 2)).T
    window = np.array([canvas.limits(values, _MARGIN) for values in coordinates_by_axis])
    window[1, 1] += _LEGEND_ROOM * np.ptp(window[1])
    return window


def _unbounded_window(region: Quadric, points: list[Array]) -> Array:
    """Return a window that holds the points and the nearest parts of an unbounded set's edge."""
    if points:
        origin = np.mean(points, axis=0)
        unit = np.ptp(points, axis=0) / 2
    else:
        origin = -np.linalg.pinv(region.matrix[1:, 1:]) @ region.matrix[1:, 0]  # the conic's centre
        unit = np.zeros(2)
    if not unit.all():
        unit = _natural_unit(region, origin)

    # In these units, the points span the square from -1 to 1.
    crossings = _boundary_crossings(_rescaled(region, origin, unit))
    nearest = min(map(np.linalg.norm, crossings), default=0.0)
    farthest_shown = _FAR_BRANCH * max(1.0, nearest)
    near_crossings = [point for point in crossings if np.linalg.norm(point) <= farthest_shown]
    shown = np.array([np.ones(2), -np.ones(2), *near_crossings])
    margin = _UNBOUNDED_MARGIN * np.ptp(shown, axis=0).max()
    corners = np.array([shown.min(axis=0) - margin, shown.max(axis=0) + margin])
    return (origin + unit * corners).T


def _natural_unit(region: Quadric, origin: Array) -> Array:
    """Return the step along each axis over which the form changes by about its own size.

    This sets the scale when no points do. The size of ``c + 2 b'u + u'A u`` is the larger of its
    absolute values at ``origin`` and at the conic's centre.
    """
    c, b, A = _rescaled(region, origin, np.ones(2))
    size = max(abs(c), abs(c - b @ np.linalg.pinv(A) @ b))
    if size == 0:
        size = 1.0
    rates = np.maximum(np.sqrt(np.abs(A.diagonal()) / size), np.abs(b) / size)
    # An axis along which the form is constant borrows the other's unit.
    fallback_rate = rates.max() if rates.any() else 1.0
    return 1 / np.where(rates > 0, rates, fallback_rate)


def _boundary_crossings(form: _Form) -> list[Array]:
    """Return where ``c + 2 b'u + u'A u`` is zero on lines in the principal directions.

    The lines pass through the origin, and through the conic's centre.
    """
    c, b, A = form
    centre = -np.linalg.pinv(A, _FLAT_AXIS) @ b
    _, eigenvectors = np.linalg.eigh(A)
    crossings = []
    for start in (np.zeros(2), centre):
        for direction in eigenvectors.T:
            curvature = direction @ A @ direction
            half_slope = direction @ (b + A @ start)
            value_at_start = c + start @ (2 * b + A @ start)
            for step in _real_roots(curvature, half_slope, value_at_start):
                crossings.append(start + step * direction)
    return crossings


def outline(quadric: Quadric, window: Array) -> Any:
    """Return the set as a matplotlib Path.

    The boundary is solved for exactly, because a grid of values would miss a thin ellipse.
    """
    from matplotlib.path import Path

    origin = window.mean(axis=1)
    unit = np.ptp(window, axis=1) / 2
    form, rotation = _on_principal_axes(_rescaled(quadric, origin, unit))
    main_curvature = form.A[0, 0]

    rings = []
    if main_curvature != 0 and not quadric.is_empty:
        rings += _boundary_rings(form)
    if main_curvature < 0 or (main_curvature == 0 and form.c <= 0):
        # The set is outside the rings: a square that winds the other way makes holes of them.
        rings.append(2 * _REACH * np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]]))
    if not rings:
        return Path([origin])

    paths = []
    for ring in rings:
        closed_ring = np.vstack([ring, ring[0]])
        paths.append(Path(origin + unit * (closed_ring @ rotation.T), closed=True))
    return Path.make_compound_path(*paths)


def _on_principal_axes(form: _Form) -> tuple[_Form, Array]:
    """Return the form on axes that make ``A`` diagonal, and those axes as a matrix's columns.

    The axis with the larger absolute curvature comes first.
    """
    c, b, A = form
    if np.abs(A).max() < _STRAIGHT * np.abs(b).max():
        A = _STRAIGHT * np.outer(b, b) / np.abs(b).max()  # a half-plane, as a very wide strip
    eigenvalues, eigenvectors = np.linalg.eigh(A)
    order = np.argsort(-np.abs(eigenvalues))
    rotation = eigenvectors[:, order]
    return _Form(c, b @ rotation, np.diag(eigenvalues[order])), rotation


def _boundary_rings(form: _Form) -> list[Array]:
    """Return the vertices (u, v) of each piece of the boundary of a form on principal axes.

    Solving ``c + 2 b1 u + 2 b2 v + a1 u^2 + a2 v^2 = 0`` for u gives
    ``u = middle -/+ sqrt(p v^2 + 2 q v + r)``. Each stretch of v on which the root is real gives
    one ring, which goes up one branch and back down the other.
    """
    a1, a2 = form.A.diagonal()
    b1, b2 = form.b
    middle = -b1 / a1
    p = -a2 / a1
    q = -b2 / a1
    r = (b1 / a1) ** 2 - form.c / a1
    under_root = [p, 2 * q, r]

    rings = []
    tips = np.unique(np.clip([-_REACH, _REACH, *_real_roots(p, q, r)], -_REACH, _REACH))
    for low, high in pairwise(tips):
        if np.polyval(under_root, (low + high) / 2) < 0:
            continue
        v = _sample_points(low, high)
        half_width = np.sqrt(np.polyval(under_root, v).clip(0))
        u = np.clip([*(middle + half_width), *(middle - half_width)[::-1]], -_REACH, _REACH)
        rings.append(np.column_stack([u, [*v, *v[::-1]]]))
    return rings


def _sample_points(low: float, high: float) -> Array:
    """Return points from ``low`` to ``high``, dense in view and at the tips, where a ring turns."""
    shares = (1 - np.cos(np.linspace(0, np.pi, _POINTS_FROM_TIP_TO_TIP))) / 2
    in_view = np.linspace(-_IN_VIEW, _IN_VIEW, _POINTS_IN_VIEW).clip(low, high)
    return np.union1d(low + (high - low) * shares, in_view)


def _rescaled(quadric: Quadric, origin: Array, unit: Array) -> _Form:
    """Return the set's form in coordinates u, where the parameters are ``origin + unit * u``."""
    change = np.diag([1.0, *unit])
    change[1:, 0] = origin
    matrix = change.T @ quadric.matrix @ change
    return _Form(c=matrix[0, 0], b=matrix[1:, 0], A=matrix[1:, 1:])


def _real_roots(a: Array, b: Array, c: Array) -> Array:
    """Return the real roots of ``a t^2 + 2 b t + c``."""
    roots = np.roots([a, 2 * b, c])
    return roots[np.isreal(roots)].real
