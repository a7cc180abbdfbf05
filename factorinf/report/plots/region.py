"""A joint confidence set for two parameters, drawn from its exact boundary."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.quadric import Array, Quadric
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_REACH = 50.0  # an unbounded set is drawn this many half-windows out, so that zooming out works


def plot_region(
    region: Quadric,
    names: Sequence[str],
    *,
    estimate: ArrayLike | None = None,
    wald: Quadric | None = None,
    label: str = "95% Hotelling set",
    wald_label: str = "95% Wald ellipse",
    ax: Axes | None = None,
) -> Axes:
    """Shade a two-parameter set; the legend says if it is unbounded, everything or empty.

    Parameters
    ----------
    region : Quadric
        The set, in two dimensions.
    names : sequence of two str
        The parameters on the horizontal and vertical axes.
    estimate : array_like, optional
        A point to mark. Left out if it is not finite.
    wald : Quadric, optional
        An ellipse to outline.
    label, wald_label : str
        Legend entries.
    ax : Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    Axes
    """
    point = np.full(2, np.nan) if estimate is None else np.asarray(estimate, float)
    sizes = {len(q.matrix) - 1 for q in (region, wald) if q is not None} | {len(names), point.size}
    if sizes != {2}:
        raise ValueError("A region is drawn for exactly two parameters, with a name for each.")
    ax = canvas.axes(ax, 5.5, 4.5)
    from matplotlib.patches import PathPatch

    shown = [point] if np.isfinite(point).all() else []
    window = _window(region, shown + ([] if wald is None else _corners(wald)))
    style: dict[str, Any] = {"facecolor": canvas.TINT, "edgecolor": canvas.INK, "linewidth": 1.2}
    if region.is_empty:
        style, label = {"facecolor": "none", "edgecolor": "0.6"}, f"{label}: empty"
    elif not region.is_bounded:
        label += ": the whole plane" if _is_everything(region) else ": unbounded"
    # add_artist, unlike add_patch, keeps the far edges out of the data limits.
    entries = [(ax.add_artist(PathPatch(_outline(region, window), **style)), label)]
    if (corners := _corners(region)) and (corners[1] - corners[0] < np.ptp(window, 1) / 200).all():
        ax.plot(*np.mean(corners, axis=0), "o", color=canvas.INK, markersize=4)  # a mere speck
    if wald is not None:
        outline = PathPatch(_outline(wald, window), fill=False, linestyle="--", zorder=2)
        entries.append((ax.add_artist(outline), wald_label))
    if shown:
        marker = ax.plot(*point, "+", color="black", markersize=9, markeredgewidth=1.5, zorder=3)
        entries.append((marker[0], "Estimate"))
    ax.axhline(0, **canvas.GUIDE)
    ax.axvline(0, **canvas.GUIDE)
    ax.set(xlim=window[0], ylim=window[1])
    ax.set(xlabel=canvas.plain(names[0]), ylabel=canvas.plain(names[1], 50))
    canvas.tidy_ticks(ax.xaxis, ax.yaxis)
    handles, labels = zip(*entries)
    canvas.legend(ax, handles, labels)
    return ax


def _corners(quadric: Quadric) -> list[Array]:
    """Return the lower and upper corners of an ellipse's box, and nothing for other sets."""
    if quadric.is_empty or not quadric.is_bounded:
        return []
    return list(np.array([quadric.project(w).intervals[0] for w in np.eye(2)]).T)


def _is_everything(quadric: Quadric) -> bool:
    scale = np.sqrt(np.abs(quadric.matrix.diagonal()))
    scale[scale == 0] = 1.0
    return bool(np.linalg.eigvalsh(quadric.matrix / scale / scale[:, None])[-1] <= 1e-14)


def _rescaled(quadric: Quadric, origin: Array, unit: Array) -> tuple[float, Array, Array]:
    """Return c, b and A of the form ``c + 2 b'u + u'A u``, where ``z = origin + unit * u``."""
    change = np.diag([1.0, *unit])
    change[1:, 0] = origin
    matrix = change.T @ quadric.matrix @ change
    return matrix[0, 0], matrix[1:, 0], matrix[1:, 1:]


def _roots(a: Array, b: Array, c: Array) -> Array:
    """Return the real roots of ``a t^2 + 2 b t + c``."""
    roots = np.roots([a, 2 * b, c])
    return roots[np.isreal(roots)].real


def _window(region: Quadric, points: list[Array]) -> Array:
    """Choose limits, a row for each axis, that hold the points and show the region's shape."""
    points = points + _corners(region)
    if region.is_bounded or _is_everything(region):
        window = np.array([canvas.limits(side, 0.15) for side in np.reshape(points, (-1, 2)).T])
        window[1, 1] += 0.2 * np.ptp(window[1])  # room for the legend
        return window

    block, slope = region.matrix[1:, 1:], region.matrix[1:, 0]
    origin = np.mean(points, axis=0) if points else -np.linalg.pinv(block) @ slope
    unit = np.ptp(points or [origin], axis=0) / 2
    if not unit.all():
        # No ellipse sets the scale, so take the step over which the form changes by its own size.
        c, b, A = _rescaled(region, origin, np.ones(2))
        level = max(abs(c), abs(c - b @ np.linalg.pinv(A) @ b)) or 1.0
        rates = np.maximum(np.sqrt(np.abs(A.diagonal()) / level), np.abs(b) / level)
        unit = 1 / np.where(rates > 0, rates, rates.max() or 1.0)

    # Find the boundary along the principal axes, from the origin and from the conic's centre.
    c, b, A = _rescaled(region, origin, unit)
    crossings = [
        start + t * way
        for start in (np.zeros(2), -np.linalg.pinv(A, 1e-10) @ b)
        for way in np.linalg.eigh(A)[1].T
        for t in _roots(way @ A @ way, way @ (b + A @ start), c + start @ (2 * b + A @ start))
    ]
    # A far branch would shrink all else to a dot.
    reach = 12 * max(1.0, min(map(np.linalg.norm, crossings), default=0.0))
    near = [u for u in crossings if np.linalg.norm(u) <= reach]
    box = np.array([np.ones(2), -np.ones(2), *near])
    room = 0.5 * np.ptp(box, axis=0).max()
    return (origin + unit * np.array([box.min(axis=0) - room, box.max(axis=0) + room])).T


def _outline(quadric: Quadric, window: Array) -> Any:
    """Return the set as a Path. A grid of values would miss a thin ellipse; solving does not."""
    from matplotlib.path import Path

    origin, unit = window.mean(axis=1), np.ptp(window, axis=1) / 2
    c, b, A = _rescaled(quadric, origin, unit)
    if np.abs(A).max() < 1e-9 * np.abs(b).max():
        A = 1e-9 * np.outer(b, b) / np.abs(b).max()  # a half-plane, as a very wide strip
    values, vectors = np.linalg.eigh(A)
    order = np.argsort(-np.abs(values))
    (a1, a2), (b1, b2), vectors = values[order], b @ vectors[:, order], vectors[:, order]

    # On principal axes the boundary is u = middle -/+ sqrt(p v^2 + 2 q v + r).
    rings = []
    if a1 and not quadric.is_empty:
        middle, p, q, r = -b1 / a1, -a2 / a1, -b2 / a1, (b1 / a1) ** 2 - c / a1
        ends = np.unique(np.clip([-_REACH, _REACH, *_roots(p, q, r)], -_REACH, _REACH))
        for low, high in pairwise(ends):
            if np.polyval([p, 2 * q, r], (low + high) / 2) < 0:
                continue
            # Points crowd at the tips, where the boundary turns, and within the window.
            steps = (1 - np.cos(np.linspace(0, np.pi, 200))) / 2
            v = np.union1d(low + (high - low) * steps, np.linspace(-2, 2, 400).clip(low, high))
            half = np.sqrt(np.polyval([p, 2 * q, r], v).clip(0))
            u = np.clip([*(middle + half), *(middle - half)[::-1]], -_REACH, _REACH)
            rings.append(np.column_stack([u, [*v, *v[::-1]]]))
    if a1 < 0 or (a1 == 0 and c <= 0):
        # The set is outside the rings: a square that winds the other way makes holes of them.
        rings.append(2 * _REACH * np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]]))
    closed = [origin + unit * (np.vstack([ring, ring[0]]) @ vectors.T) for ring in rings]
    paths = [Path(ring, closed=True) for ring in closed]
    return Path.make_compound_path(*paths) if paths else Path([origin])
