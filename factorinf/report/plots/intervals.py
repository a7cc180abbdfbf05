"""Estimates with their intervals: projected sets, premia, and measures of fit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import cycle
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.intervals import IntervalSet
from ...errors import check_alpha
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAR: dict[str, Any] = {"color": canvas.INK, "linewidth": 1.8, "solid_capstyle": "butt"}
_CAP: dict[str, Any] = {"marker": "|", "markersize": 9, "markeredgewidth": 1.5}
_OPEN: dict[str, Any] = {"marker": "o", "markersize": 7, "markerfacecolor": "white", "zorder": 4}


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
    rows = dict(sets)
    points = pd.Series(estimates, dtype=float).reindex(list(rows)).to_numpy()
    marked = np.isfinite(points).any()
    ax = _rows(ax, rows, points, f"{label}, with the estimate (diamond)" if marked else label)
    ends = [end for values in rows.values() for piece in values.intervals for end in piece]
    left, right = canvas.limits([0.0, *ends, *points], 0.2 if np.isinf(ends).any() else 0.08)
    inset = 0.02 * (right - left)
    for row, values in enumerate(rows.values()):
        if values.is_empty:
            _remark(ax, row, "empty", (points[row] - left) / (right - left))
        for piece in values.intervals:
            drawn = np.clip(piece, left + inset, right - inset)
            ax.plot(drawn, [row, row], **_BAR)
            for end, x, arrow in zip(piece, drawn, "<>"):
                style = {"marker": arrow} if np.isinf(end) else _CAP if end in values else _OPEN
                ax.plot(x, row, color=canvas.INK, **style)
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
    ax = _rows(ax, frame.index, values[:, 0], label)
    left, right = canvas.limits(values, 0.08)
    for row, (estimate, *ends) in enumerate(values):
        if np.isfinite(ends).all():
            ax.plot(ends, [row, row], **_BAR, **_CAP)
        else:
            _remark(ax, row, "no interval", (estimate - left) / (right - left))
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
    margins = -NormalDist().inv_cdf(check_alpha(alpha) / 2) * errors.loc[params.index]
    count, kinds = margins.shape
    width = float(np.clip(1 + count * (0.4 + 0.12 * kinds), 5.5, 10))
    ax = canvas.axes(ax, width, 4)
    handles = []
    for k, colour, marker in zip(range(kinds), cycle(canvas.PALETTE), cycle(canvas.MARKERS)):
        x = np.arange(count) + (k - (kinds - 1) / 2) * min(0.7 / kinds, 0.15)
        style: dict[str, Any] = {"markersize": 4.5, "linewidth": 1.3, "capsize": 2}
        y, margin = params.to_numpy(float), margins.iloc[:, k].to_numpy(float)
        known = np.isfinite(margin)
        bars = ax.errorbar(x[known], y[known], margin[known], fmt=marker, color=colour, **style)
        handles.append(bars)
    ax.axhline(0, **canvas.GUIDE)

    names = [canvas.plain(name, 16) for name in params.index]
    longest = max((len(line) for name in names for line in name.splitlines()), default=0)
    crowded = longest * count > 11 * ax.bbox.width / ax.figure.dpi
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    names = [canvas.plain(name, 30) for name in params.index] if crowded else names
    ax.set_xticks(range(count), names, **(slant if crowded else {}))
    low, high = ax.get_ylim()
    columns = min(kinds, 3 if max(len(str(kind)) for kind in errors) <= 18 else 2)
    headroom = 0.1 + 0.08 * -(-kinds // columns)
    ax.set(xlim=(-0.6, count - 0.4), ylim=(low, high + headroom * (high - low)))
    ax.set_ylabel(canvas.plain(ylabel, 45))
    canvas.tidy_ticks(ax.yaxis)
    heading = {
        "title": canvas.plain(f"{100 * (1 - alpha):g}% intervals"),
        "title_fontsize": "small",
    }
    canvas.legend(ax, handles, errors.columns, loc="upper center", ncols=columns, **heading)
    return ax


def _rows(ax: Axes | None, names: Iterable[object], estimates: Any, label: str) -> Axes:
    """Lay out one named row for each estimate, from the top, and mark the estimates."""
    labels = [canvas.plain(name, 28) for name in names]
    lines = max((len(text.splitlines()) for text in labels), default=1)
    ax = canvas.axes(ax, 6, 0.9 + len(labels) * max(0.38, 0.18 * lines))
    rows = range(len(labels))
    ax.plot(estimates, rows, "D", color="black", markersize=6.5, markeredgecolor="white", zorder=3)
    ax.set_yticks(rows, labels)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel=canvas.plain(label, 55))
    canvas.tidy_ticks(ax.xaxis)
    return ax


def _remark(ax: Axes, row: int, words: str, taken: float) -> None:
    """Write on a row, clear of the estimate, which is at the share ``taken`` of its length."""
    place, side = (taken - 0.03, "right") if taken > 0.5 else (taken + 0.03, "left")
    ax.text(
        place if np.isfinite(place) else 0.03,
        row,
        words,
        transform=ax.get_yaxis_transform(),
        ha=side,
        va="center",
        style="italic",
        color="0.3",
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
    )
