"""Each factor's posterior probability of being in the SDF, beside its prior."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Sizes of a new figure, in inches. The rows are close, since there may be a hundred.
_FRAME_HEIGHT = 1.3  # for the horizontal axis and the legend
_LINE_HEIGHT = 0.22
_NAME_WIDTH = 28  # characters


def plot_inclusion(inclusion: pd.Series, prior: float, *, ax: Axes | None = None) -> Axes:
    """Draw a row for each factor, with a bar from the prior to its posterior probability."""
    labels = [canvas.plain(name, _NAME_WIDTH) for name in inclusion.index]
    lines_per_label = max(len(label.splitlines()) for label in labels)
    ax = canvas.axes(ax, 6, _FRAME_HEIGHT + _LINE_HEIGHT * lines_per_label * len(labels))
    rows = range(len(labels))
    probabilities = inclusion.to_numpy()
    ax.hlines(rows, prior, probabilities, color=canvas.TINT, linewidth=4)
    prior_line = ax.axvline(prior, color="0.3", linestyle="--", linewidth=1)
    [points] = ax.plot(probabilities, rows, "o", color=canvas.INK, clip_on=False, zorder=3)
    ax.set_yticks(rows, labels)
    ax.set(xlim=(0, 1), ylim=(len(labels) - 0.4, -0.6))  # the first row is at the top
    ax.set_xlabel("Probability that the factor is in the SDF")
    canvas.legend(
        ax,
        [points, prior_line],
        ["posterior", f"prior ({prior:g}), where a useless factor stays"],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=2,
        frameon=False,
    )
    return ax
