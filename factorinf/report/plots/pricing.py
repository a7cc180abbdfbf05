"""Realised against fitted mean returns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.linalg import Array
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LABELS = 60
# Where a label may go, in points from its marker. Beyond _TOUCHING it gets a leader line.
_RADII, _ANGLES = (grid.ravel() for grid in np.meshgrid([4, 10, 16, 24, 34, 46, 60, 78], range(24)))
_WAYS = np.column_stack([np.cos(_ANGLES * np.pi / 12), np.sin(_ANGLES * np.pi / 12)])
_TOUCHING = 4


def plot_pricing(
    realised: pd.Series,
    fitted: pd.Series,
    *,
    labels: bool = True,
    title: str = "",
    blocks: Sequence[str] | None = None,
    unit: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Plot each asset's mean return against the model's; exact pricing is the 45-degree line.

    Parameters
    ----------
    realised, fitted : Series
        Mean returns by asset.
    labels : bool
        Whether to name the assets. More than 60 are never named.
    title : str
        Above the figure.
    blocks : list of str, optional
        Each asset's block, which gets a colour and a marker.
    unit : str
        What follows the axes' names.
    ax : Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    Axes
    """
    if not fitted.index.equals(realised.index):
        fitted = fitted.loc[realised.index]
    points = np.column_stack([fitted.to_numpy(float), realised.to_numpy(float)])
    ax = canvas.axes(ax, 5.8, 5.6)
    span = canvas.limits(points, 0.1)
    ax.plot(span, span, **canvas.GUIDE)
    size = 20 if len(points) <= MOST_LABELS else 10
    groups = np.array([""] * len(points) if blocks is None else blocks, dtype=object)
    style: dict[str, Any] = {"s": size, "edgecolors": "white", "linewidths": 0.4, "zorder": 3}
    names = list(dict.fromkeys(groups))
    handles = [
        ax.scatter(*points[groups == name].T, color=colour, marker=marker, **style)
        for name, colour, marker in zip(names, cycle(canvas.PALETTE), cycle(canvas.MARKERS))
    ]
    if len(names) > 1:
        canvas.legend(ax, handles, names)
    ax.set(xlim=span, ylim=span, aspect="equal")
    ax.set(xlabel=f"Fitted mean return{unit}", ylabel=f"Realised mean return{unit}")
    canvas.tidy_ticks(ax.xaxis, ax.yaxis)
    if title:
        ax.set_title(canvas.plain(title, 55))
    if labels and len(points) <= MOST_LABELS:
        known = np.isfinite(points).all(axis=1)
        _label(ax, points[known], [canvas.plain(name, 24) for name in realised.index[known]])
    return ax


def _label(ax: Axes, points: Array, names: list[str]) -> None:
    """Give each label the nearest place that is clear of markers, labels and leader lines."""
    figure = ax.figure.canvas.figure
    figure.draw_without_rendering()  # settles the layout, and with it every distance
    scale = 72 / figure.dpi
    spots, frame = ax.transData.transform(points) * scale, ax.bbox.get_points() * scale
    style: dict[str, Any] = {"fontsize": 7 if len(names) <= 30 else 6, "color": "0.15"}
    style |= {"textcoords": "offset points", "in_layout": False}
    texts = [
        ax.annotate(name, point, (0, 0), ha="center", va="center", **style)
        for name, point in zip(names, points)
    ]
    halves = np.array([text.get_window_extent().size for text in texts]) * scale / 2 + 0.7

    # Boxes are a centre and half-sizes; a leader is a few points along it. Until it is placed,
    # each label sits on its own marker, with no size.
    centres, sizes = spots.copy(), np.zeros_like(spots)
    shares = np.linspace(0.2, 1, 6)[:, None]
    leaders = np.repeat(spots[:, None], len(shares), axis=1)
    chosen = np.zeros(len(spots), int)
    crowding = np.exp(-np.linalg.norm(spots[:, None] - spots, axis=2) / 20).sum(axis=1)
    for i in np.tile(np.argsort(-crowding), 3):  # later rounds undo early bad choices
        tips = spots[i] + _RADII[:, None] * _WAYS
        places = tips + halves[i] * _WAYS / np.abs(_WAYS).max(axis=1, keepdims=True)
        lines = spots[i] + shares * (tips - spots[i])[:, None]
        others = np.arange(len(spots)) != i
        cost = (
            _RADII
            + 3 * np.abs(_WAYS[:, 1])
            + 400 * _hits(places, centres[others], halves[i] + sizes[others])
            + 200 * _hits(places, spots, halves[i] + 2)
            + 12 * _hits(places, leaders[others].reshape(-1, 2), halves[i])
            + 12 * _hits(lines, centres[others], sizes[others] + 1).sum(axis=1)
            + 300 * ((places - halves[i] < frame[0]) | (places + halves[i] > frame[1])).any(axis=1)
            # With no leader, a label beside another marker could be taken for that one's.
            + 10 * (_RADII <= _TOUCHING) * _hits(places, spots[others], halves[i] + 5)
        )
        best = chosen[i] = np.argmin(cost)
        centres[i], sizes[i], leaders[i] = places[best], halves[i], lines[best]

    line = {"arrowstyle": "-", "color": "0.55", "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2}
    for text, point, offset, best in zip(texts, points, centres - spots, chosen):
        text.set_position(tuple(offset))
        if _RADII[best] > _TOUCHING:
            ax.annotate("", point, _RADII[best] * _WAYS[best], arrowprops=line, zorder=2, **style)


def _hits(places: Array, centres: Array, halves: Array) -> Array:
    """Count, for each place, the boxes that hold it."""
    across = np.abs(places[..., :1] - centres[:, 0]) < halves[..., 0]
    return (across & (np.abs(places[..., 1:] - centres[:, 1]) < halves[..., 1])).sum(axis=-1)
