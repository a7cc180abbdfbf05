"""Limit BLAS to one thread, for work that is many small products with other steps between them.

In such work a second thread has nothing to share, and its waiting slows the first by up to half.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@cache
def _controller() -> Any:  # noqa: ANN401
    """Return the controller of the process's thread pools, which is built on first use."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


# The setting belongs to the whole process, and threadpoolctl may ignore any thread but the one that
# changed it. So the thread that holds this lock both sets and restores it, and the others leave it.
_SETTER = threading.Lock()


@contextmanager
def one_thread(when: bool = True) -> Iterator[None]:
    """Run a block, or a decorated function, on one BLAS thread. Do nothing unless ``when``."""
    if not when or not _SETTER.acquire(blocking=False):
        yield
        return
    try:
        with _controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        _SETTER.release()
