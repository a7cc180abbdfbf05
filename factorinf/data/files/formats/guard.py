"""One error for a file that another library fails to read."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator

from .loading import Format


@contextlib.contextmanager
def reading_by_library(file_format: Format) -> Iterator[None]:
    """Silence a library's warnings, and turn any of its errors into a ValueError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about formats and labels, which are not used
            yield
    except Exception as error:  # none of the libraries has one error class for a damaged file
        raise ValueError(
            f"This is a {file_format} file that cannot be read ({type(error).__name__}: {error}). "
            "Download it again, or save the table as csv."
        ) from None
