"""Realised against fitted mean returns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.linalg import Array
from . import canvas
from .point_labels import label_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: More assets than this crowd the figure, so they get smaller markers and no names.
MAX_LABELLED_ASSETS = 60
_NAME_WIDTH = 24  # the characters on a line of an asset's name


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
    ax = canvas.axes(ax, width=5.8, height=5.6)
    limits = canvas.limits(points, margin=0.1)
    ax.plot(limits, limits, **canvas.GUIDE)  # the 45-degree line
    _scatter_blocks(ax, points, blocks)

    ax.set(xlim=limits, ylim=limits, aspect="equal")
    ax.set(xlabel=f"Fitted mean return{unit}", ylabel=f"Realised mean return{unit}")
    canvas.tidy_ticks(ax.xaxis, ax.yaxis)
    if title:
        ax.set_title(canvas.plain(title, canvas.CAPTION_WIDTH))

    # Names come last, because their positions depend on the finished layout.
    if labels and len(points) <= MAX_LABELLED_ASSETS:
        is_drawn = np.isfinite(points).all(axis=1)
        names = [canvas.plain(name, _NAME_WIDTH) for name in realised.index[is_drawn]]
        label_points(ax, points[is_drawn], names)
    return ax


def _scatter_blocks(ax: Axes, points: Array, blocks: Sequence[str] | None) -> None:
    """Mark the assets in a style for each block, with a legend if there are several blocks."""
    if blocks is None:
        blocks = [""] * len(points)
    block_of_asset = np.array(blocks, dtype=object)
    block_names = list(dict.fromkeys(block_of_asset))
    marker_area = 20 if len(points) <= MAX_LABELLED_ASSETS else 10

    handles = []
    for name, colour, marker in zip(block_names, cycle(canvas.PALETTE), cycle(canvas.MARKERS)):
        fitted, realised = points[block_of_asset == name].T
        markers = ax.scatter(
            fitted,
            realised,
            s=marker_area,
            color=colour,
            marker=marker,
            edgecolors="white",
            linewidths=0.4,
            zorder=3,
        )
        handles.append(markers)
    if len(block_names) > 1:
        canvas.legend(ax, handles, block_names)
