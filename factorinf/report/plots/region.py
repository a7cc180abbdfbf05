"""A joint confidence set for two parameters, drawn from its exact boundary."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.sets.quadric import Array, Quadric
from . import canvas, conics

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_SPECK_RATIO = 200  # an ellipse this many times smaller than the window is hard to see
_YLABEL_WIDTH = 50  # the characters on a line of the vertical axis's label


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
    dimensions = {len(region.matrix) - 1, len(names), point.size}
    if wald is not None:
        dimensions.add(len(wald.matrix) - 1)
    if dimensions != {2}:
        raise ValueError("A region is drawn for exactly two parameters, with a name for each.")
    ax = canvas.axes(ax, width=5.5, height=4.5)

    has_estimate = np.isfinite(point).all()
    points_to_show = [point] if has_estimate else []
    if wald is not None:
        points_to_show += conics.bounding_corners(wald)
    window = conics.choose_window(region, points_to_show)

    handles = [_shade(ax, region, window)]
    legend_names = [_label_with_shape(label, region)]
    if wald is not None:
        handles.append(_add_outline(ax, wald, window, fill=False, linestyle="--", zorder=2))
        legend_names.append(wald_label)
    if has_estimate:
        handles += ax.plot(*point, "+", color="black", markersize=9, markeredgewidth=1.5, zorder=3)
        legend_names.append("Estimate")

    ax.axhline(0, **canvas.GUIDE)
    ax.axvline(0, **canvas.GUIDE)
    ax.set(xlim=window[0], ylim=window[1])
    ax.set(xlabel=canvas.plain(names[0]), ylabel=canvas.plain(names[1], _YLABEL_WIDTH))
    canvas.tidy_ticks(ax.xaxis, ax.yaxis)
    canvas.legend(ax, handles, legend_names)
    return ax


def _label_with_shape(label: str, region: Quadric) -> str:
    """Return the legend's entry, which names the set's shape unless it is an ellipse."""
    if region.is_empty:
        return f"{label}: empty"
    if region.is_bounded:
        return label
    if conics.is_whole_plane(region):
        return f"{label}: the whole plane"
    return f"{label}: unbounded"


def _shade(ax: Axes, region: Quadric, window: Array) -> Artist:
    """Fill the set and return its patch. An ellipse that is too small to see also gets a dot."""
    if region.is_empty:
        return _add_outline(ax, region, window, facecolor="none", edgecolor="0.6")
    patch = _add_outline(
        ax, region, window, facecolor=canvas.TINT, edgecolor=canvas.INK, linewidth=1.2
    )
    corners = conics.bounding_corners(region)
    if corners:
        lower, upper = corners
        if (upper - lower < np.ptp(window, axis=1) / _SPECK_RATIO).all():
            ax.plot(*np.mean(corners, axis=0), "o", color=canvas.INK, markersize=4)
    return patch


def _add_outline(ax: Axes, quadric: Quadric, window: Array, **style: Any) -> Artist:
    from matplotlib.patches import PathPatch

    # add_artist, unlike add_patch, keeps the far edges out of the data limits.
    return ax.add_artist(PathPatch(conics.outline(quadric, window), **style))
