"""Period-by-period cross-sectional coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import check_count
from ..numbers import format_number, format_numbers
from . import canvas

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# Solid, dashed, dash-dot, dash-dot-dot and long dashes.
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
# The height of a new figure in inches: a part for the dates and the legend, and a part per panel.
_BASE_HEIGHT = 1.4
_PANEL_HEIGHT = 1.35
_LEGEND_MARGIN = 0.15  # the share of the vertical axis that a legend needs besides its rows


class _Bands(NamedTuple):
    """The intervals of the means."""

    ends: np.ndarray  # a row for each coefficient
    name: str  # such as "95% interval"


def plot_paths(
    coefficients: pd.DataFrame,
    *,
    window: int | None = None,
    intervals: np.ndarray | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Any:
    """Plot Fama-MacBeth coefficients over time, each with its mean.

    Parameters
    ----------
    coefficients : DataFrame
        By period, with a column for each coefficient.
    window : int, optional
        Also draw the trailing average over this many periods.
    intervals : array, optional
        A row for each coefficient: the ends of its mean's interval, which is shaded.
    alpha : float
        One less the level of those intervals, for the legend.
    ax : Axes, optional
        Where to draw every column; by default, a new figure with a panel for each.

    Returns
    -------
    Axes or ndarray of Axes
        An array if the new figure has several panels.
    """
    periods, count = coefficients.shape
    if window is not None and check_count("window", window) > periods:
        raise ValueError(f"window={window} is longer than the sample of {periods} periods.")
    bands = None if intervals is None else _Bands(intervals, f"{100 * (1 - alpha):g}% interval")
    if ax is None:
        height = _BASE_HEIGHT + _PANEL_HEIGHT * count
        panels = canvas.stacked_axes(count, width=6.5, height=height)
        _draw_in_panels(panels, coefficients, window, bands)
        return panels if count > 1 else panels[0]
    if count > 1:
        _draw_together(ax, coefficients, window, bands)
    else:
        _draw_in_panels([ax], coefficients, window, bands)
    return ax


def _draw_in_panels(
    panels: Sequence[Axes], coefficients: pd.DataFrame, window: int | None, bands: _Bands | None
) -> None:
    """Draw each coefficient on its own titled Axes, with a legend that explains the lines."""
    times = time_positions(coefficients.index)
    handles: list[Artist] = []
    for position, (panel, (name, column)) in enumerate(zip(panels, coefficients.items())):
        path = column.astype(float)
        lines = _draw_path(panel, times, path, window, canvas.INK, dashes="-", faint_opacity=0.3)
        mean_line = _draw_mean(panel, path, "black")
        handles = [*lines, mean_line]  # alike in every panel, so any panel's will do
        interval = ""
        if bands is not None:
            handles.append(_shade(panel, bands.ends[position], "black"))
            # In a long sample the band is too thin to read, so its ends are printed as well.
            low, high = format_numbers(bands.ends[position], 3)
            interval = f"; {bands.name} {low} to {high}"
        title = _name_with_mean(name, path, interval)
        panel.set_title(canvas.plain(title), loc="left", fontsize="medium")
    _label_axes(panels, coefficients.index)

    names = ["Each period"]
    if window:
        names.append(f"{window}-period average")
    names.append("Mean")
    if bands is not None:
        names.append(f"Its {bands.name}")
    _legend_above(panels[0], handles, names, columns=4)


def _draw_together(
    ax: Axes, coefficients: pd.DataFrame, window: int | None, bands: _Bands | None
) -> None:
    """Draw all the coefficients on one Axes, each in its own style. The legend names them."""
    times = time_positions(coefficients.index)
    handles: list[Artist] = []
    names = []
    for (name, column), colour, dashes in zip(
        coefficients.items(), cycle(canvas.PALETTE), cycle(_DASHES)
    ):
        path = column.astype(float)
        lines = _draw_path(ax, times, path, window, colour, dashes, faint_opacity=0.15)
        _draw_mean(ax, path, colour)
        handles.append(lines[-1])
        names.append(_name_with_mean(name, path))
    _label_axes([ax], coefficients.index)
    if bands is not None:
        shades = [_shade(ax, *band) for band in zip(bands.ends, cycle(canvas.PALETTE))]
        handles.append(shades[0])
        names.append(f"Shaded: each mean's {bands.name}")

    heading = {"title": f"{window}-period averages", "title_fontsize": "small"} if window else {}
    _legend_above(ax, handles, names, columns=2, **heading)


def time_positions(index: pd.Index) -> np.ndarray:
    """Return the horizontal positions: dates without a time zone, or else the labels themselves."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        index = index.tz_localize(None)
    return index.to_numpy()


def _draw_path(
    ax: Axes,
    times: np.ndarray,
    path: pd.Series,
    window: int | None,
    colour: str,
    dashes: Any,
    faint_opacity: float,
) -> list[Line2D]:
    """Draw one coefficient and return its lines. With a window, it is faint behind its average."""
    if not window:
        return ax.plot(times, path.to_numpy(), color=colour, linestyle=dashes, linewidth=0.8)
    lines = ax.plot(times, path.to_numpy(), color=colour, linewidth=0.5, alpha=faint_opacity)
    average = path.rolling(window).mean().to_numpy()
    lines += ax.plot(times, average, color=colour, linestyle=dashes, linewidth=1.4, zorder=2.5)
    return lines


def _draw_mean(ax: Axes, path: pd.Series, colour: str) -> Line2D:
    return ax.axhline(path.mean(), color=colour, linestyle=":", linewidth=1.4, zorder=3)


def _shade(ax: Axes, ends: np.ndarray, colour: str) -> Artist:
    return ax.axhspan(ends[0], ends[1], color=colour, alpha=0.25, linewidth=0, zorder=2.8)


def _name_with_mean(name: object, path: pd.Series, interval: str = "") -> str:
    return f"{name} (mean {format_number(path.mean(), digits=3)}{interval})"


def _label_axes(panels: Sequence[Axes], index: pd.Index) -> None:
    """Give each panel a line at zero and a vertical label, and the lowest one the periods."""
    for panel in panels:
        panel.axhline(0, **canvas.GUIDE)
        panel.margins(x=0.01)
        panel.set_ylabel("Coefficient")
        canvas.tidy_ticks(panel.yaxis, max_intervals=5)
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        from matplotlib.dates import ConciseDateFormatter

        time_axis = panels[-1].xaxis
        time_axis.set_major_formatter(ConciseDateFormatter(time_axis.get_major_locator()))
    else:
        panels[-1].set_xlabel("Period")


def _legend_above(
    ax: Axes, handles: list[Artist], names: list[str], columns: int, **options: Any
) -> None:
    """Extend the vertical axis, and draw the legend in the room that this makes."""
    rows = math.ceil(len(names) / columns)
    headroom = _LEGEND_MARGIN + canvas.LEGEND_ROW_SHARE * rows
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + headroom * (high - low))
    canvas.legend(ax, handles, names, loc="upper center", ncols=columns, **options)
