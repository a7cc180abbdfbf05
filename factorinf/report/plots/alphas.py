"""Each asset's alpha with its confidence interval."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import canvas
from .pricing import MAX_LABELLED_ASSETS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAR: dict[str, Any] = {"linewidth": 1.3}
_CROWDED_BAR: dict[str, Any] = {"linewidth": 0.5, "alpha": 0.4}

# Sizes of a new figure, in inches.
_AXIS_WIDTH = 1.2
_ASSET_WIDTH = 0.17
_WIDTH_RANGE = (5.5, 11)
_HEIGHT = 4.5

_LONGEST_NAME = 40  # the characters on a line of an asset's name
_HEADROOM = 0.2  # the share of the vertical axis that is added for the legend


def plot_alphas(
    frame: pd.DataFrame, *, alpha: float = 0.05, unit: str = "", ax: Axes | None = None
) -> Axes:
    """Draw the alphas side by side, and set apart those whose interval excludes 0.

    Parameters
    ----------
    frame : DataFrame
        By asset, with columns ``estimate``, ``lower`` and ``upper``. Assets that are too many to
        name are sorted by their estimates.
    alpha : float
        One minus the coverage.
    unit : str
        Follows the name of the vertical axis.
    ax : Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    Axes
    """
    nassets = len(frame)
    has_names = nassets <= MAX_LABELLED_ASSETS
    if not has_names:
        frame = frame.sort_values("estimate")
    width = float(np.clip(_AXIS_WIDTH + _ASSET_WIDTH * nassets, *_WIDTH_RANGE))
    ax = canvas.axes(ax, width=width, height=_HEIGHT)

    estimates, lower, upper = frame[["estimate", "lower", "upper"]].to_numpy(float).T
    positions = np.arange(1, nassets + 1)
    excludes_zero = (lower > 0) | (upper < 0)
    groups = [(~excludes_zero, canvas.INK, "o"), (excludes_zero, canvas.PALETTE[1], "D")]
    bar_style = _BAR if has_names else _CROWDED_BAR
    handles = []
    for members, colour, marker in groups:
        ax.vlines(positions[members], lower[members], upper[members], color=colour, **bar_style)
        handles += ax.plot(
            positions[members],
            estimates[members],
            marker,
            color=colour,
            markersize=4.5 if has_names else 2,
        )
    ax.axhline(0, **canvas.GUIDE)

    if has_names:
        names = [canvas.plain(name, _LONGEST_NAME) for name in frame.index]
        ax.set_xticks(positions, names, rotation=90, fontsize="small")
        ax.set_xlim(0.4, nassets + 0.6)
    else:
        ax.set_xlabel(f"The {nassets:,} assets, from the lowest alpha to the highest")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + _HEADROOM * (high - low))
    ax.set_ylabel(canvas.plain(f"Alpha{unit}"))
    canvas.tidy_ticks(ax.yaxis)
    canvas.legend(
        ax,
        handles,
        ["includes 0", "excludes 0"],
        loc="upper center",
        ncols=2,
        title=canvas.plain(f"{100 * (1 - alpha):g}% interval, for each asset alone"),
        title_fontsize="small",
    )
    return ax
