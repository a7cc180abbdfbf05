"""Calls into other libraries: one error for their failures, and warning filters left unchanged."""

from __future__ import annotations

import contextlib
import os
import re
import threading
import warnings
from collections.abc import Iterator
from typing import cast

from .loading import Format

#: Held while a file is parsed. pandas saves and restores the warning filters in many of its calls,
#: so two threads that are both in pandas can leave each other's filters behind.
PARSING_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit the lock from another thread
    os.register_at_fork(
        before=PARSING_LOCK.acquire,
        after_in_parent=PARSING_LOCK.release,
        after_in_child=PARSING_LOCK.release,
    )


@contextlib.contextmanager
def reading_by_library(file_format: Format) -> Iterator[None]:
    """Turn any of a library's errors into a ValueError."""
    try:
        yield
    except Exception as error:  # none of the libraries has one error class for a damaged file
        raise ValueError(
            f"This is a {file_format} file that cannot be read ({type(error).__name__}: {error}). "
            "Download it again, or save the table as csv."
        ) from None


@contextlib.contextmanager
def hiding_warnings(category: type[Warning], module: str = "") -> Iterator[None]:
    """Hide one kind of warning, from the modules whose names start with ``module``.

    ``warnings.catch_warnings`` swaps the whole list of filters, and another thread may later swap
    the changed list back in. This takes its one entry out of the very list that it put it in.
    """
    filters = cast("list[object]", warnings.filters)
    entry = ("ignore", None, category, re.compile(module), 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # the filters were reset meanwhile
            filters.remove(entry)
