"""Room on Python's stack for a long formula, which patsy and ``ast`` walk by recursion."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ...limits import MAX_TERMS

# Parsing, printing and evaluating a sum each recurse a few times for every term.
_FRAMES_PER_TERM = 5
_EXTRA_FRAMES = _FRAMES_PER_TERM * MAX_TERMS


class _RaisedLimit:
    """The recursion limit, which all threads share.

    The first caller to enter raises it, and the last to leave restores it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._callers = 0
        self._usual = 0

    def enter(self) -> None:
        with self._lock:
            if self._callers == 0:
                self._usual = sys.getrecursionlimit()
                sys.setrecursionlimit(self._usual + _EXTRA_FRAMES)
            self._callers += 1

    def leave(self) -> None:
        with self._lock:
            self._callers -= 1
            # If the program has set a limit of its own meanwhile, that one stays.
            if self._callers == 0 and sys.getrecursionlimit() == self._usual + _EXTRA_FRAMES:
                sys.setrecursionlimit(self._usual)


_LIMIT = _RaisedLimit()


@contextmanager
def deep_stack() -> Iterator[None]:
    """Raise Python's recursion limit far enough for a formula of ``MAX_TERMS`` terms."""
    _LIMIT.enter()
    try:
        yield
    finally:
        _LIMIT.leave()
