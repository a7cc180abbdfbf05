"""Numbers as text, and the grammar that recognises them again in a table's cells."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

_WIDTH = 10
_NOISE = 1e-13  # relative to a column's largest entry, this is rounding error
_PLAIN = r"[-+]?(?:\d+(?:\.\d+)?(?:e[-+]?\d+)?|inf)"
_PIECE = rf"(?:[(\[]{_PLAIN}, ?{_PLAIN}[)\]]|\{{{_PLAIN}\}})"

#: A printed number such as ``-0.66``, ``(4.97)``, ``1.90***`` or ``<0.001``. The whole part ends
#: where the decimal point is or would be; the suffix is what hangs beyond the last digit.
NUMBER = re.compile(
    r"(?P<whole>[(\[]?[<>]?[-+]?(?:\d+(?:,\d{3})*|inf))"
    r"(?P<fraction>(?:\.\d+)?)(?P<exponent>(?:e[-+]\d+)?)(?P<suffix>%?[)\]]?\*{0,3})",
    re.ASCII,
)
#: A printed set such as ``(-inf, -0.01] U [0.02, inf)``.
SET = re.compile(rf"{_PIECE}(?: U {_PIECE})*", re.ASCII)


def format_numbers(values: Iterable[float], digits: int = 4) -> list[str]:
    """Format one column with a common number of decimals.

    Parameters
    ----------
    values : iterable of float
        The column.
    digits : int
        Significant digits of the typical entry. Small entries get one fewer, but two at least.

    Returns
    -------
    list of str
        At most 10 characters each. NaN is ``"n/a"``. An extreme column, or an entry on a scale
        far from its column's, is in scientific notation rather than shown as zero.
    """
    column = [float(value) for value in values]
    sizes = sorted(abs(value) for value in column if math.isfinite(value) and value)
    noise = _NOISE * max(sizes, default=0.0)
    sizes = [size for size in sizes if size > noise] or [1.0]
    typical = sizes[len(sizes) // 2]
    extreme = not 1e-5 <= typical < 1e9

    least = min(digits, max(digits - 1, 2))
    usual = _decimals(typical, digits)
    # A small entry may add two decimals to the column, and a large one may take some away.
    wanted = (_decimals(size, least) for size in sizes)
    decimals = max([usual, *(places for places in wanted if places <= usual + 2)])
    rooms = (max(_WIDTH - 2 - len(f"{size:.0f}"), 0) for size in sizes)
    decimals = min([decimals, *(room for room in rooms if room >= _decimals(typical, least))])

    def show(value: float) -> str:
        if not math.isfinite(value):
            return "n/a" if math.isnan(value) else str(value)
        if abs(value) <= noise:
            return "0" if extreme else f"{0:.{decimals}f}"
        text = f"{value:.{decimals}f}"
        if extreme or len(text) > _WIDTH or decimals < _decimals(abs(value), least):
            choices = (f"{value:.{places}e}" for places in range(digits - 1, -1, -1))
            return next(choice for choice in choices if len(choice) <= _WIDTH)
        return text

    return [show(value) for value in column]


def format_number(x: float, digits: int = 4) -> str:
    """Format one number with about ``digits`` significant digits."""
    return format_numbers([x], digits)[0]


def format_pvalue(p: float) -> str:
    """Format a p-value as ``"0.043"`` or ``"<0.001"``; NaN is ``"n/a"``."""
    if math.isnan(p):
        return "n/a"
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def stars(p: float) -> str:
    """Return one, two or three stars for a p-value below 10%, 5% or 1%."""
    return "".join("*" for level in (0.10, 0.05, 0.01) if p < level)


def _decimals(size: float, digits: int) -> int:
    """Count the decimals that show ``digits`` significant digits of ``size``, once rounded."""
    return max(digits - 1 - int(f"{size:.{digits - 1}e}".partition("e")[2]), 0)
