"""Estimates with their intervals: projected sets, premia, and measures of fit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import cycle
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.linalg import Array
from ...core.sets.interval_set import IntervalSet
from ...errors import check_alpha
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.container import ErrorbarContainer

_BAR: dict[str, Any] = {"color": canvas.INK, "linewidth": 1.8, "solid_capstyle": "butt"}
_CLOSED_END: dict[str, Any] = {"marker": "|", "markersize": 9, "markeredgewidth": 1.5}
_OPEN_END: dict[str, Any] = {
    "marker": "o",
    "markersize": 7,
    "markerfacecolor": "white",
    "zorder": 4,
}

# Shares of the horizontal axis, in the figures that have a row for each estimate.
_MARGIN = 0.08
_RAY_MARGIN = 0.2  # wider, so that a ray has some length before its arrow
_ARROW_INSET = 0.02  # keeps an arrow's head inside the axes
_REMARK_GAP = 0.03  # between a remark and the estimate's marker

# Sizes of a new figure, in inches.
_AXIS_HEIGHT = 0.9  # for the horizontal axis, under the rows
_ROW_HEIGHT = 0.38
_TEXT_LINE_HEIGHT = 0.18  # rows grow if their names wrap to many lines
_AXIS_WIDTH = 1  # for the vertical axis, beside the premia
_PREMIUM_WIDTH = 0.4
_ERROR_BAR_WIDTH = 0.12
_PREMIA_WIDTH_RANGE = (5.5, 10)

# Shares of the distance from one premium to the next. Each premium's bars form a distinct cluster.
_CLUSTER_WIDTH = 0.7
_WIDEST_BAR_SPACING = 0.15

# The characters on a line of text.
_ROW_NAME_WIDTH = 28
_YLABEL_WIDTH = 45
_LEVEL_NAME_WIDTH = 16
_SLANTED_NAME_WIDTH = 30
_CHARACTERS_PER_INCH = 11  # names that need more than this would collide, and so are slanted
_SHORT_KIND_NAME = 18  # a legend of longer names has two columns instead of three

_LEGEND_MARGIN = 0.1  # the share of the vertical axis that a legend needs besides its rows


def plot_sets(
    sets: Mapping[str, IntervalSet],
    *,
    estimates: pd.Series | None = None,
    label: str = "95% Hotelling set",
    ax: Axes | None = None,
) -> Axes:
    """Draw each parameter's set on a row: arrows for rays, open circles for excluded ends.

    Parameters
    ----------
    sets : mapping of str to IntervalSet
        The rows, from the top.
    estimates : Series, optional
        Points to mark, by name.
    label : str
        What the sets are, for the horizontal axis.
    ax : Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    Axes
    """
    sets = dict(sets)
    points = pd.Series(estimates, dtype=float).reindex(list(sets)).to_numpy()
    if np.isfinite(points).any():
        label = f"{label}, with the estimate (diamond)"
    ax = _lay_out_rows(ax, sets, points, label)

    ends = [end for row_set in sets.values() for interval in row_set.intervals for end in interval]
    margin = _RAY_MARGIN if np.isinf(ends).any() else _MARGIN
    left, right = canvas.limits([0.0, *ends, *points], margin)
    for row, row_set in enumerate(sets.values()):
        if row_set.is_empty:
            _write_remark(ax, row, "empty", (points[row] - left) / (right - left))
        else:
            _draw_set(ax, row, row_set, left, right)
    ax.axvline(0, **canvas.GUIDE)
    ax.set_xlim(left, right)
    return ax


def plot_measures(frame: pd.DataFrame, *, label: str, ax: Axes | None = None) -> Axes:
    """Draw a measure of fit and its interval for each model.

    Parameters
    ----------
    frame : DataFrame
        By model, with columns ``estimate``, ``lower`` and ``upper``.
    label : str
        The measure, for the horizontal axis.
    ax : Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    Axes
    """
    values = frame[["estimate", "lower", "upper"]].to_numpy(float)
    ax = _lay_out_rows(ax, frame.index, values[:, 0], label)
    left, right = canvas.limits(values, _MARGIN)
    for row, (estimate, lower, upper) in enumerate(values):
        if np.isfinite(lower) and np.isfinite(upper):
            ax.plot([lower, upper], [row, row], **_BAR, **_CLOSED_END)
        else:
            _write_remark(ax, row, "no interval", (estimate - left) / (right - left))
    ax.set_xlim(left, right)
    return ax


def plot_premia(
    params: pd.Series,
    errors: pd.DataFrame,
    *,
    alpha: float = 0.05,
    ylabel: str = "Estimate",
    ax: Axes | None = None,
) -> Axes:
    """Draw each estimate with its normal interval under each covariance kind, side by side.

    Parameters
    ----------
    params : Series
        Estimates by name.
    errors : DataFrame
        Standard errors by name, with a column for each covariance kind.
    alpha : float
        One minus the coverage.
    ylabel : str
        Label of the vertical axis.
    ax : Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    Axes
    """
    critical_value = -NormalDist().inv_cdf(check_alpha(alpha) / 2)
    half_widths = critical_value * errors.loc[params.index]
    nparams, nkinds = half_widths.shape
    wanted_width = _AXIS_WIDTH + nparams * (_PREMIUM_WIDTH + _ERROR_BAR_WIDTH * nkinds)
    ax = canvas.axes(ax, width=float(np.clip(wanted_width, *_PREMIA_WIDTH_RANGE)), height=4)

    handles = _draw_error_bars(ax, params, half_widths)
    ax.axhline(0, **canvas.GUIDE)
    _name_premia(ax, params.index)

    longest_kind = max(len(str(kind)) for kind in errors.columns)
    legend_columns = min(nkinds, 3 if longest_kind <= _SHORT_KIND_NAME else 2)
    headroom = _LEGEND_MARGIN + canvas.LEGEND_ROW_SHARE * math.ceil(nkinds / legend_columns)
    low, high = ax.get_ylim()
    ax.set(xlim=(-0.6, nparams - 0.4), ylim=(low, high + headroom * (high - low)))
    ax.set_ylabel(canvas.plain(ylabel, _YLABEL_WIDTH))
    canvas.tidy_ticks(ax.yaxis)
    canvas.legend(
        ax,
        handles,
        errors.columns,
        loc="upper center",
        ncols=legend_columns,
        title=canvas.plain(f"{100 * (1 - alpha):g}% intervals"),
        title_fontsize="small",
    )
    return ax


def _draw_error_bars(
    ax: Axes, params: pd.Series, half_widths: pd.DataFrame
) -> list[ErrorbarContainer]:
    """Draw a cluster of bars for each estimate, and return the bars of each covariance kind."""
    nparams, nkinds = half_widths.shape
    estimates = params.to_numpy(float)
    handles = []
    for kind, colour, marker in zip(range(nkinds), cycle(canvas.PALETTE), cycle(canvas.MARKERS)):
        spacing = min(_CLUSTER_WIDTH / nkinds, _WIDEST_BAR_SPACING)
        positions = np.arange(nparams) + (kind - (nkinds - 1) / 2) * spacing
        half_width = half_widths.iloc[:, kind].to_numpy(float)
        has_interval = np.isfinite(half_width)
        bars = ax.errorbar(
            positions[has_interval],
            estimates[has_interval],
            half_width[has_interval],
            fmt=marker,
            color=colour,
            markersize=4.5,
            linewidth=1.3,
            capsize=2,
        )
        handles.append(bars)
    return handles


def _name_premia(ax: Axes, names: pd.Index) -> None:
    """Write the names under the horizontal axis, slanted if level ones would collide."""
    positions = range(len(names))
    labels = [canvas.plain(name, _LEVEL_NAME_WIDTH) for name in names]
    longest_line = max((len(line) for label in labels for line in label.splitlines()), default=0)
    characters_available = _CHARACTERS_PER_INCH * ax.bbox.width / ax.figure.dpi
    if longest_line * len(names) > characters_available:
        labels = [canvas.plain(name, _SLANTED_NAME_WIDTH) for name in names]
        ax.set_xticks(positions, labels, rotation=40, ha="right", rotation_mode="anchor")
    else:
        ax.set_xticks(positions, labels)


def _lay_out_rows(ax: Axes | None, names: Iterable[object], estimates: Array, xlabel: str) -> Axes:
    """Lay out one named row for each estimate, from the top, and mark the estimates."""
    labels = [canvas.plain(name, _ROW_NAME_WIDTH) for name in names]
    lines_per_label = max((len(label.splitlines()) for label in labels), default=1)
    row_height = max(_ROW_HEIGHT, _TEXT_LINE_HEIGHT * lines_per_label)
    ax = canvas.axes(ax, width=6, height=_AXIS_HEIGHT + len(labels) * row_height)

    rows = range(len(labels))
    ax.plot(estimates, rows, "D", color="black", markersize=6.5, markeredgecolor="white", zorder=3)
    ax.set_yticks(rows, labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)  # reversed, so that the first row is at the top
    ax.set_xlabel(canvas.plain(xlabel, canvas.CAPTION_WIDTH))
    canvas.tidy_ticks(ax.xaxis)
    return ax


def _draw_set(ax: Axes, row: int, row_set: IntervalSet, left: float, right: float) -> None:
    """Draw a set's intervals and their ends on a row that runs from ``left`` to ``right``."""
    inset = _ARROW_INSET * (right - left)
    for interval in row_set.intervals:
        drawn_ends = np.clip(interval, left + inset, right - inset)
        ax.plot(drawn_ends, [row, row], **_BAR)
        for end, position, arrow in zip(interval, drawn_ends, ("<", ">")):
            if np.isinf(end):
                ax.plot(position, row, color=canvas.INK, marker=arrow)
            elif end in row_set:
                ax.plot(position, row, color=canvas.INK, **_CLOSED_END)
            else:
                ax.plot(position, row, color=canvas.INK, **_OPEN_END)


def _write_remark(ax: Axes, row: int, remark: str, estimate_share: float) -> None:
    """Write on a row, on whichever side of the estimate has more room.

    ``estimate_share`` is the estimate's position, from 0 at the left edge to 1 at the right.
    """
    if estimate_share > 0.5:
        position = estimate_share - _REMARK_GAP
        alignment = "right"
    else:
        position = estimate_share + _REMARK_GAP
        alignment = "left"
    if not np.isfinite(position):
        position = _REMARK_GAP
    ax.text(
        position,
        row,
        remark,
        transform=ax.get_yaxis_transform(),
        ha=alignment,
        va="center",
        style="italic",
        color="0.3",
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
    )
