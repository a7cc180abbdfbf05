"""Limit BLAS to one thread, for work that is many small products with other steps between them.

In such work a second thread has nothing to share, and its waiting slows the first by up to half.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any


@cache
def _controller() -> Any:  # noqa: ANN401
    """Return the controller of the process's thread pools, which is built on first use."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _SharedLimit:
    """A limit of one thread that lasts as long as anyone holds it.

    The setting belongs to the whole process, and its users may overlap in any order. So the first
    to come sets it, and the last to leave restores it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._restore = ExitStack()

    def acquire(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._restore.enter_context(_controller().limit(limits=1))
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._restore.close()


_LIMIT = _SharedLimit()


@contextmanager
def one_thread(when: bool = True) -> Iterator[None]:
    """Run a block, or a decorated function, on one BLAS thread. Do nothing unless ``when``."""
    if not when:
        yield
        return
    _LIMIT.acquire()
    try:
        yield
    finally:
        _LIMIT.release()
