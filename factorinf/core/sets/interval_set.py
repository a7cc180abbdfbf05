"""Subsets of the real line, of the shapes that a confidence set for one number can take."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

Piece = tuple[float, float]

_WHOLE_LINE: Piece = (-math.inf, math.inf)
_MIN_DIGITS = 4  # significant digits shown by default
_MAX_DIGITS = 17  # enough to tell any two floats apart


class IntervalSet:
    """A subset of the real line: separate intervals, which may be unbounded, or nothing.

    A confidence set that stays valid under weak identification need not be a bounded interval.
    Test membership with ``in``, and choose the digits shown with ``format(values, ".3f")``.

    Parameters
    ----------
    intervals : iterable of (low, high)
        Pieces that do not overlap. Only the two rays ``(-inf, a), (a, inf)`` may touch: they are
        the line without that point.
    closed : bool, default True
        Whether the finite ends belong to the set. Infinite ends never do.

    Examples
    --------
    >>> values = IntervalSet([(-float("inf"), -0.01), (0.02, float("inf"))])
    >>> values
    (-inf, -0.01] U [0.02, inf)
    >>> 0 in values, values.shape
    (False, 'two rays')
    """

    __slots__ = ("_closed", "_pieces")
    _closed: bool
    _pieces: tuple[tuple[float, float], ...]

    def __init__(
        self, intervals: Iterable[tuple[float, float]] = (), *, closed: bool = True
    ) -> None:
        # Adding zero turns -0.0 into 0.0, which prints without a sign.
        pieces = sorted((float(low) + 0.0, float(high) + 0.0) for low, high in intervals)
        for low, high in pieces:
            if not (low <= high and low < math.inf and high > -math.inf):
                raise ValueError(f"({low}, {high}) is not an interval of real numbers.")
        gaps = [next_low - high for (_, high), (next_low, _) in pairwise(pieces)]
        if _are_two_rays(pieces) and gaps == [0]:
            closed = False  # Rays that touch stand for the line without that point.
        elif not all(gap > 0 for gap in gaps):
            raise ValueError(
                "The pieces of a set must lie apart, unless they are two rays, (-inf, a) and "
                f"(a, inf); got {pieces}."
            )
        if not closed:
            pieces = [(low, high) for low, high in pieces if low < high]  # (a, a) is empty
        if not pieces or pieces == [_WHOLE_LINE]:
            closed = True  # No finite end: one representation, so that equal sets compare equal.
        self.__setstate__({"intervals": pieces, "closed": bool(closed)})

    @property
    def intervals(self) -> list[tuple[float, float]]:
        """The pieces as ``(low, high)``, from left to right; ends may be infinite."""
        return list(self._pieces)

    @property
    def is_empty(self) -> bool:
        """Whether the set has no member."""
        return not self._pieces

    @property
    def is_bounded(self) -> bool:
        """Whether every end is finite. The empty set is bounded."""
        return all(math.isfinite(end) for piece in self._pieces for end in piece)

    @property
    def shape(self) -> str:
        """The kind of set, in words.

        One of "empty", "point", "interval", "half-line", "two rays", "punctured line", "line"
        and, for a Fieller set, "several pieces".
        """
        if not self._pieces:
            return "empty"
        if _are_two_rays(self._pieces):
            (_, left_end), (right_start, _) = self._pieces
            return "punctured line" if left_end == right_start else "two rays"
        if len(self._pieces) > 1:
            return "several pieces"
        low, high = self._pieces[0]
        if low == high:
            return "point"
        if math.isinf(low) and math.isinf(high):
            return "line"
        if math.isinf(low) or math.isinf(high):
            return "half-line"
        return "interval"

    def affine(self, scale: float, shift: float = 0.0) -> IntervalSet:
        """Return the image of the set under ``x -> scale * x + shift``.

        Parameters
        ----------
        scale, shift : float
            Finite numbers. A negative scale reflects the set, and zero collapses it to a point.

        Returns
        -------
        IntervalSet
        """
        scale, shift = float(scale), float(shift)
        if not (math.isfinite(scale) and math.isfinite(shift)):
            raise ValueError(f"scale and shift must be finite; got {scale} and {shift}.")
        if scale == 0:
            return IntervalSet([(shift, shift)] if self._pieces else [])
        images = [(scale * low + shift, scale * high + shift) for low, high in self._pieces]
        return IntervalSet([(min(ends), max(ends)) for ends in images], closed=self._closed)

    def __contains__(self, value: float) -> bool:
        if math.isnan(value):
            raise ValueError("Cannot tell whether NaN is in a set.")
        if self._closed and math.isfinite(value):
            return any(low <= value <= high for low, high in self._pieces)
        return any(low < value < high for low, high in self._pieces)

    def __bool__(self) -> bool:
        return not self.is_empty

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, IntervalSet):
            return NotImplemented
        return (self._pieces, self._closed) == (other._pieces, other._closed)

    def __hash__(self) -> int:
        return hash((self._pieces, self._closed))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("An IntervalSet cannot be changed; build a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("An IntervalSet cannot be changed; build a new one.")

    def __getstate__(self) -> dict[str, Any]:
        return {"intervals": self.intervals, "closed": self._closed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        object.__setattr__(self, "_pieces", tuple(state["intervals"]))
        object.__setattr__(self, "_closed", state["closed"])

    def __format__(self, spec: str) -> str:
        if not self._pieces:
            return "empty"
        if not spec:
            spec = self._distinguishing_format()
        return " U ".join(self._format_piece(low, high, spec) for low, high in self._pieces)

    def __repr__(self) -> str:
        return format(self)

    def _format_piece(self, low: float, high: float, spec: str) -> str:
        opening, closing = ("[", "]") if self._closed else ("(", ")")
        left = "(-inf" if math.isinf(low) else opening + format(low, spec)
        right = "inf)" if math.isinf(high) else format(high, spec) + closing
        return f"{left}, {right}"

    def _distinguishing_format(self) -> str:
        """Return a format with four significant digits, or more if different ends look alike."""
        ends = {end for piece in self._pieces for end in piece}
        for digits in range(_MIN_DIGITS, _MAX_DIGITS):
            spec = f".{digits}g"
            if len({format(end, spec) for end in ends}) == len(ends):
                return spec
        return f".{_MAX_DIGITS}g"


def _are_two_rays(pieces: Sequence[Piece]) -> bool:
    """Return whether sorted pieces are ``(-inf, a)`` and ``(b, inf)``."""
    if len(pieces) != 2:
        return False
    (start, _), (_, end) = pieces
    return (start, end) == _WHOLE_LINE


def union(pieces: Iterable[Piece]) -> IntervalSet:
    """Return the union of closed intervals, which may overlap."""
    merged: list[Piece] = []
    for low, high in sorted(pieces):
        if merged and low <= merged[-1][1]:
            last_low, last_high = merged[-1]
            merged[-1] = (last_low, max(last_high, high))
        else:
            merged.append((low, high))
    return IntervalSet(merged)
