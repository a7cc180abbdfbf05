"""What the figures share: their axes, colours and legends, and the escaping of names."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from ...optional import require
from ..console import wrap
from ..escape import latex_text, one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The main colour, and a light shade of it for filled areas.
INK = "#1f3f66"
TINT = "#c9d7e8"
#: The style of a line of reference, such as zero.
GUIDE: dict[str, Any] = {"color": "0.55", "linewidth": 0.7, "zorder": 1.5}
#: Colours for several series; they also differ in lightness.
PALETTE = (INK, "#d9822b", "black", "#5b9bd0", "#9c2f2f", "0.5")
MARKERS = ("o", "s", "D", "^", "v", "P", "X")

#: The characters on a line of a title or a horizontal axis's label, to keep it within the figure.
CAPTION_WIDTH = 55
#: The share of the vertical axis to add above the data for each row of a legend.
LEGEND_ROW_SHARE = 0.08
_LEGEND_WIDTH = 45  # the characters on a line of a legend, so that it hides little of the data


def pyplot() -> ModuleType:
    """Import pyplot, or say how to install it."""
    return require("matplotlib.pyplot", "Plotting", "plot")


def stacked_axes(count: int, width: float, height: float) -> Any:
    """Return an array of Axes, one above the other, in a new figure of this size in inches."""
    _, grid = pyplot().subplots(
        count, sharex=True, figsize=(width, height), layout="constrained", squeeze=False
    )
    column = grid[:, 0]
    for ax in column:
        ax.spines[["top", "right"]].set_visible(False)
    return column


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """Return the user's Axes, or those of a new figure of this size in inches."""
    if ax is not None:
        return ax
    return stacked_axes(1, width, height)[0]


def plain(name: object, width: int = 70) -> str:
    """Wrap a name at ``width`` characters, and keep mathtext or LaTeX from reading it as code."""
    lines = wrap(one_line(name), width)
    if pyplot().rcParams["text.usetex"]:
        return "\n".join(map(latex_text, lines))
    return "\n".join(lines).replace("$", r"\$")


def legend(ax: Axes, handles: Sequence[Any], names: Iterable[object], **options: Any) -> None:
    """Draw a legend; ``options`` are those of ``Axes.legend``."""
    defaults: dict[str, Any] = {
        "loc": "best",
        "fontsize": "small",
        "framealpha": 0.9,
        "edgecolor": "0.8",
        "fancybox": False,
    }
    # The names are set afterwards, because matplotlib drops an entry whose name starts with "_".
    placeholders = ["name"] * len(handles)
    box = ax.legend(handles, placeholders, **(defaults | options))
    for text, name in zip(box.get_texts(), names):
        text.set_text(plain(name, _LEGEND_WIDTH))


def limits(values: Any, margin: float) -> tuple[float, float]:
    """Return the range of the finite values, widened on each side by a share of its length."""
    finite = np.asarray(values, float)[np.isfinite(values)]
    if finite.size:
        low, high = float(finite.min()), float(finite.max())
    else:
        low, high = 0.0, 0.0
    room = margin * (high - low)
    # A single value has no range, so its size sets the scale; zero has no size either.
    if room == 0:
        room = abs(high) / 2
    if room == 0:
        room = 1.0
    return low - room, high + room


def tidy_ticks(*numeric_axes: Any, max_intervals: int = 7) -> None:
    """Keep the ticks of numeric axes few and round: monthly decimals make long labels."""
    for axis in numeric_axes:
        locator = pyplot().MaxNLocator(max_intervals, steps=[1, 2, 5, 10], min_n_ticks=3)
        axis.set_major_locator(locator)
