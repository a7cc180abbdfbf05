"""Numbers as text, and the grammar that recognises them again in a table's cells."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

_MAX_WIDTH = 10  # the characters in a printed number
_SIGN_AND_POINT = 2  # those of them that are not digits
_NOISE = 1e-13  # relative to a column's largest entry, this is rounding error
# A column whose typical entry is outside this range has no room for its digits in fixed notation.
_SMALLEST_FIXED = 1e-5
_LARGEST_FIXED = 1e9
_MAX_EXTRA_DECIMALS = 2  # a small entry that needs more is in scientific notation instead
_SMALLEST_PVALUE = 0.001  # the smallest that three decimals can show
_STAR_LEVELS = (0.10, 0.05, 0.01)

_ENDPOINT = r"[-+]?(?:\d+(?:\.\d+)?(?:e[-+]?\d+)?|inf)"
_INTERVAL_OR_POINT = rf"(?:[(\[]{_ENDPOINT}, ?{_ENDPOINT}[)\]]|\{{{_ENDPOINT}\}})"

#: A printed number such as ``-0.66``, ``(4.97)``, ``1.90***`` or ``<0.001``. The whole part ends
#: where the decimal point is or would be; the suffix is what hangs beyond the last digit.
NUMBER = re.compile(
    r"(?P<whole>[(\[]?[<>]?[-+]?(?:\d+(?:,\d{3})*|inf))"
    r"(?P<fraction>(?:\.\d+)?)(?P<exponent>(?:e[-+]\d+)?)(?P<suffix>%?[)\]]?\*{0,3})",
    re.ASCII,
)
#: A printed set such as ``(-inf, -0.01] U [0.02, inf)``.
SET = re.compile(rf"{_INTERVAL_OR_POINT}(?: U {_INTERVAL_OR_POINT})*", re.ASCII)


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
    column_format = _choose_format(column, digits)
    return [column_format.show(value) for value in column]


def format_number(x: float, digits: int = 4) -> str:
    """Format one number with about ``digits`` significant digits."""
    return format_numbers([x], digits)[0]


def format_pvalue(p: float) -> str:
    """Format a p-value as ``"0.043"`` or ``"<0.001"``; NaN is ``"n/a"``."""
    if math.isnan(p):
        return "n/a"
    if p < _SMALLEST_PVALUE:
        return f"<{_SMALLEST_PVALUE}"
    return f"{p:.3f}"


def stars(p: float) -> str:
    """Return one, two or three stars for a p-value below 10%, 5% or 1%."""
    return "".join("*" for level in _STAR_LEVELS if p < level)


@dataclass(frozen=True)
class _ColumnFormat:
    """How the numbers of one column are printed."""

    digits: int  # the significant digits of the typical entry
    min_digits: int  # an entry that would show fewer is in scientific notation
    decimals: int
    noise: float  # an entry no larger than this is printed as zero
    is_scientific: bool  # whether the whole column is in scientific notation

    def show(self, value: float) -> str:
        if math.isnan(value):
            return "n/a"
        if math.isinf(value):
            return str(value)
        if abs(value) <= self.noise:
            zero = f"{0:.{self.decimals}f}"
            return "0" if self.is_scientific or len(zero) > _MAX_WIDTH else zero
        fixed = f"{value:.{self.decimals}f}"
        if self.is_scientific or len(fixed) > _MAX_WIDTH or self._loses_digits(value):
            return self._scientific(value)
        return fixed

    def _loses_digits(self, value: float) -> bool:
        return self.decimals < _decimals_for(abs(value), self.min_digits)

    def _scientific(self, value: float) -> str:
        """Return scientific notation with as many of the significant digits as fit."""
        candidates = (f"{value:.{decimals}e}" for decimals in reversed(range(self.digits)))
        return next(text for text in candidates if len(text) <= _MAX_WIDTH)


def _choose_format(column: list[float], digits: int) -> _ColumnFormat:
    """Return the format that gives a column's median size ``digits`` significant digits."""
    sizes = sorted(abs(value) for value in column if math.isfinite(value) and value != 0)
    noise = _NOISE * max(sizes, default=0.0)
    sizes = [size for size in sizes if size > noise]
    if not sizes:
        sizes = [1.0]
    typical = sizes[len(sizes) // 2]
    min_digits = digits - 1 if digits > 2 else digits

    # A small entry may add a few decimals to the column.
    usual_decimals = _decimals_for(typical, digits)
    decimals = usual_decimals
    for size in sizes:
        needed = _decimals_for(size, min_digits)
        if needed <= usual_decimals + _MAX_EXTRA_DECIMALS:
            decimals = max(decimals, needed)

    # A large entry may take some away, so long as the typical entry keeps enough digits.
    min_decimals = _decimals_for(typical, min_digits)
    for size in sizes:
        room = max(_MAX_WIDTH - _SIGN_AND_POINT - len(f"{size:.0f}"), 0)
        if room >= min_decimals:
            decimals = min(decimals, room)

    is_scientific = not _SMALLEST_FIXED <= typical < _LARGEST_FIXED
    return _ColumnFormat(digits, min_digits, decimals, noise, is_scientific)


def _decimals_for(size: float, digits: int) -> int:
    """Count the decimals that show ``digits`` significant digits of ``size``, once rounded."""
    _, _, exponent = f"{size:.{digits - 1}e}".partition("e")
    return max(digits - 1 - int(exponent), 0)
