"""Power curves."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import pandas as pd

from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_power(rates: pd.DataFrame, alpha: float, xlabel: str, ax: Axes | None) -> Axes:
    """Draw each column of rejection rates as a curve, over a line at the level ``alpha``."""
    ax = canvas.axes(ax, width=5.8, height=4)
    handles = []
    styles = zip(cycle(canvas.PALETTE), cycle(canvas.MARKERS))
    for (_, curve), (colour, marker) in zip(rates.items(), styles):
        handles += ax.plot(
            rates.index, curve, color=colour, marker=marker, markersize=4, linewidth=1.4
        )
    handles.append(ax.axhline(alpha, **canvas.GUIDE))

    ax.set_ylim(0, 1.02)  # just above 1, so that a curve at full power stays in view
    ax.set(xlabel=canvas.plain(xlabel, canvas.CAPTION_WIDTH), ylabel="Rejection rate")
    canvas.tidy_ticks(ax.xaxis)
    canvas.legend(ax, handles, [*rates.columns, f"level {alpha:g}"])
    return ax
