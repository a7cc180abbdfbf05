"""Power curves."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import pandas as pd

from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_power(rates: pd.DataFrame, alpha: float, xlabel: str, ax: Axes | None) -> Axes:
    """A curve for each column, over a line at the level ``alpha``."""
    ax = canvas.axes(ax, 5.8, 4)
    handles = [
        ax.plot(rates.index, own, color=colour, marker=marker, markersize=4, linewidth=1.4)[0]
        for (_, own), colour, marker in zip(
            rates.items(), cycle(canvas.PALETTE), cycle(canvas.MARKERS)
        )
    ]
    handles.append(ax.axhline(alpha, **canvas.GUIDE))
    ax.set(ylim=(0, 1.02), xlabel=canvas.plain(xlabel, 55), ylabel="Rejection rate")
    canvas.tidy_ticks(ax.xaxis)
    canvas.legend(ax, handles, [*rates.columns, f"level {alpha:g}"])
    return ax
