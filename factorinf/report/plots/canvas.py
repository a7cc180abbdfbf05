"""What the figures share: axes, inks, and names that stay text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from ...optional import require
from ..escape import latex_text, one_line, wrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK = "#1f3f66"
TINT = "#c9d7e8"
#: Lines of reference, such as zero.
GUIDE: dict[str, Any] = {"color": "0.55", "linewidth": 0.7, "zorder": 1.5}
#: Colours for several series; they also differ in lightness.
PALETTE = (INK, "#d9822b", "black", "#5b9bd0", "#9c2f2f", "0.5")
MARKERS = "osD^vPX"


def pyplot() -> ModuleType:
    """Import pyplot, or say how to install it."""
    return require("matplotlib.pyplot", "Plotting", "plot")


def panels(count: int, width: float, height: float) -> Any:
    """Return the stacked Axes of a new figure of this size in inches."""
    options = {"figsize": (width, height), "layout": "constrained", "squeeze": False}
    column = pyplot().subplots(count, sharex=True, **options)[1][:, 0]
    for ax in column:
        ax.spines[["top", "right"]].set_visible(False)
    return column


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """Return the user's Axes, or those of a new figure."""
    return panels(1, width, height)[0] if ax is None else ax


def plain(name: object, width: int = 70) -> str:
    """Wrap a name, and keep mathtext or LaTeX from reading it as code."""
    lines = wrap(one_line(name), width)
    if pyplot().rcParams["text.usetex"]:
        return "\n".join(map(latex_text, lines))
    return "\n".join(lines).replace("$", r"\$")


def legend(ax: Axes, handles: Sequence[Any], names: Iterable[object], **options: Any) -> None:
    """Draw a legend. Names are set afterwards, or those that start with "_" would be dropped."""
    style = {"fontsize": "small", "framealpha": 0.9, "edgecolor": "0.8", "fancybox": False}
    box = ax.legend(handles, ["name"] * len(handles), **{"loc": "best", **style, **options})
    for text, name in zip(box.get_texts(), names):
        text.set_text(plain(name, 45))


def limits(values: Any, margin: float) -> tuple[float, float]:
    """Return the range of the finite values, widened on each side by a share of its length."""
    finite = np.asarray(values, float)[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    room = margin * (high - low) or abs(high) / 2 or 1.0
    return low - room, high + room


def tidy_ticks(*numeric: Any, most: int = 7) -> None:
    """Keep the ticks of numeric axes few and round: monthly decimals make long labels."""
    for axis in numeric:
        axis.set_major_locator(pyplot().MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=3))
