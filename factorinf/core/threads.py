"""One BLAS thread, for work that is many small products with other steps between them.

There a second thread has nothing to share, and its waiting slows the first by up to half.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

# The setting belongs to the process, so the last of any overlapping users restores it.
_lock, _limit, _users = threading.Lock(), ExitStack(), []  # type: ignore[var-annotated]


@cache
def _pools() -> Any:  # noqa: ANN401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_thread(when: bool = True) -> Iterator[None]:
    if not when:
        yield
        return
    with _lock:
        if not _users:
            _limit.enter_context(_pools().limit(limits=1))
        _users.append(None)
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _limit.close()
