"""The two panels of a diagnosis: the R2 of noise, and each period's influence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import canvas
from .paths import time_positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH = 6.5
# Heights in inches: of the upper panel apart from its rows, of each row, and of the lower panel.
_NOISE_HEIGHT = 1.5
_ROW_HEIGHT = 0.3
_INFLUENCE_HEIGHT = 2.7
_LEGEND_ROWS = 1.3  # the room above the first factor, in rows
_NAME_WIDTH = 20
_ACCENT = canvas.PALETTE[1]


def plot_diagnosis(
    noise: pd.DataFrame | None,
    rsquared: float | None,
    moves: pd.DataFrame | None,
    limit: float,
    ax: Sequence[Axes] | None,
) -> Any:
    """Draw the placebo table above the periods' moves (T x p), and return an array of two Axes."""
    panels = _new_panels(1 if noise is None else len(noise)) if ax is None else _checked_pair(ax)
    titles = "Would noise fit as well as a factor?", "Does one period carry the result?"
    for panel, title in zip(panels, titles):
        panel.set_title(title, loc="left", fontsize="medium")
    if noise is None or rsquared is None:
        _say_missing(panels[0])
    else:
        _draw_noise(panels[0], noise, rsquared)
    if moves is None:
        _say_missing(panels[1])
    else:
        _draw_moves(panels[1], moves, limit)
    return panels


def _new_panels(nfactors: int) -> Any:
    heights = [_NOISE_HEIGHT + _ROW_HEIGHT * nfactors, _INFLUENCE_HEIGHT]
    _, panels = canvas.pyplot().subplots(
        2, figsize=(_WIDTH, sum(heights)), height_ratios=heights, layout="constrained"
    )
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return panels


def _checked_pair(ax: Sequence[Axes]) -> Any:
    panels = np.ravel(np.array(ax, dtype=object))
    if len(panels) != 2:
        raise ValueError(
            f"The figure has two panels, but ax holds {len(panels)}. Pass two Axes, such as those "
            "of plt.subplots(2), or leave ax out."
        )
    return panels


def _say_missing(ax: Axes) -> None:
    text = "Not available: the printed report says why."
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])


def _draw_noise(ax: Axes, noise: pd.DataFrame, rsquared: float) -> None:
    """Draw a row for each factor, with R2 without it and with noise, and a line at the real R2."""
    rows = np.arange(len(noise))
    without, median, high = (
        noise[name] for name in ("rsquared_without", "noise_median", "noise_95")
    )
    ax.hlines(rows, without, high, color=canvas.TINT, linewidth=7)
    style: dict[str, Any] = {"color": canvas.INK, "linestyle": "none", "clip_on": False}
    handles = [
        *ax.plot(without, rows, marker="o", markerfacecolor="white", **style),
        *ax.plot(median, rows, marker="D", markersize=5, **style),
        *ax.plot(high, rows, marker="|", markersize=11, markeredgewidth=1.5, **style),
        *ax.plot([rsquared] * 2, [-0.5, len(rows) - 0.5], color=_ACCENT, linewidth=1.6),
    ]
    ax.set_yticks(rows, [canvas.plain(name, _NAME_WIDTH) for name in noise.index])
    ax.set(xlim=(-0.02, 1.02), ylim=(len(rows) - 0.5, -0.5 - _LEGEND_ROWS), xlabel="$R^2$")
    names = ["Without it", "Noise: median", "Noise: 95th percentile", "Real fit"]
    canvas.legend(ax, handles, names, loc="upper center", ncols=4, columnspacing=1, handlelength=1)


def _draw_moves(ax: Axes, moves: pd.DataFrame, limit: float) -> None:
    """Draw each period's largest move of any estimate, and name the largest of all."""
    sizes = np.abs(moves.to_numpy())
    largest = sizes.max(axis=1)
    has_dates = isinstance(moves.index, pd.PeriodIndex | pd.DatetimeIndex)
    times = time_positions(moves.index) if has_dates else np.arange(len(moves))
    ax.vlines(times, 0, largest, color=canvas.INK, linewidth=0.8)
    limit_line = ax.axhline(limit, color=_ACCENT, linestyle="--", linewidth=1.2)
    period, term = np.unravel_index(sizes.argmax(), sizes.shape)
    (peak,) = ax.plot([times[period]], [largest[period]], "o", color=canvas.INK, markersize=4)
    ax.set_ylim(0, 1.3 * max(limit, largest[period]))  # with room for the legend
    ax.margins(x=0.01)
    ax.set(xlabel="Period left out" if has_dates else "Row left out, from 0")
    ax.set_ylabel("Largest move of an estimate,\nin standard errors")
    canvas.tidy_ticks(ax.yaxis, max_intervals=5)
    names = [f"{moves.index[period]}, on {moves.columns[term]}", "Limit for a caution"]
    canvas.legend(ax, [peak, limit_line], names, loc="upper center", ncols=2)
