"""Period-by-period cross-sectional coefficients."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...errors import check_count
from ..numbers import format_number
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


def plot_paths(
    coefficients: pd.DataFrame, *, window: int | None = None, ax: Axes | None = None
) -> Any:
    """Plot Fama-MacBeth coefficients over time, each with its mean.

    Parameters
    ----------
    coefficients : DataFrame
        By period, with a column for each coefficient.
    window : int, optional
        Also draw the trailing average over this many periods.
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
    index = coefficients.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    dated = isinstance(index, pd.DatetimeIndex)
    time = (index.tz_localize(None) if dated else index).to_numpy()
    panels: Any = canvas.panels(count, 6.5, 1.4 + 1.35 * count) if ax is None else [ax] * count
    shared = ax is not None and count > 1

    handles, names = [], []
    styles = zip(cycle(canvas.PALETTE), cycle(_DASHES)) if shared else cycle([(canvas.INK, "-")])
    for panel, (name, values), (colour, dashes) in zip(panels, coefficients.items(), styles):
        values = values.astype(float)
        style: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 0.8}
        if window:
            faint = {"color": colour, "linewidth": 0.5, "alpha": 0.15 if shared else 0.3}
            lines = panel.plot(time, values.to_numpy(), **faint)
            average = values.rolling(window).mean().to_numpy()
            lines += panel.plot(time, average, **style | {"linewidth": 1.4, "zorder": 2.5})
        else:
            lines = panel.plot(time, values.to_numpy(), **style)
        level = {"color": colour if shared else "black", "linestyle": ":", "zorder": 3}
        mean = panel.axhline(values.mean(), linewidth=1.4, **level)
        summary = f"{name} (mean {format_number(values.mean(), 3)})"
        if shared:
            handles.append(lines[-1])
            names.append(summary)
        else:
            panel.set_title(canvas.plain(summary), loc="left", fontsize="medium")
            handles = [*lines, mean]
            names = ["Each period", *[f"{window}-period average"] * bool(window), "Mean"]

    for panel in panels[:1] if shared else panels:
        panel.axhline(0, **canvas.GUIDE)
        panel.margins(x=0.01)
        panel.set_ylabel("Coefficient")
        canvas.tidy_ticks(panel.yaxis, most=5)
    if dated:
        from matplotlib.dates import ConciseDateFormatter

        axis = panels[-1].xaxis
        axis.set_major_formatter(ConciseDateFormatter(axis.get_major_locator()))
    else:
        panels[-1].set_xlabel("Period")
    low, high = panels[0].get_ylim()
    columns = 2 if shared else 3
    panels[0].set_ylim(low, high + (0.15 + 0.08 * -(-len(names) // columns)) * (high - low))
    heading = {"title": f"{window}-period averages", "title_fontsize": "small"}
    options = heading if shared and window else {}
    canvas.legend(panels[0], handles, names, loc="upper center", ncols=columns, **options)
    return panels if ax is None and count > 1 else panels[0]
