"""What both readers do first: open any file as rows of cells, and name it in errors."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

from ....errors import listing, warn
from ..cells.grid import Grid, split_text
from .encodings import decode
from .loading import Content
from .xls import read_old_sheet
from .xlsx import read_sheet

#: The kinds of file that store typed columns, and not cells.
STORED = ("Stata", "SAS", "Parquet", "MATLAB")
_LARGE_BYTES, _HEAD_BYTES = 4_000_000, 500_000


@contextlib.contextmanager
def naming(path: object) -> Iterator[None]:
    """Start every complaint about a file with its path."""
    try:
        yield
    except ValueError as error:
        if isinstance(path, str | os.PathLike) and type(error) is ValueError:
            error.args = (f"{os.fspath(path)}: {error}",)
        raise


def is_large(content: Content) -> bool:
    """Whether this is text with ASCII line ends, and too much of it to split in Python."""
    data = content.data
    return content.kind == "text" and len(data) > _LARGE_BYTES and 0 not in data[:200]


def head_of(content: Content) -> Content:
    """The first whole lines of a text."""
    if content.kind != "text" or len(content.data) <= _HEAD_BYTES:
        return content
    return content._replace(
        data=content.data[: content.data.rfind(b"\n", 0, _HEAD_BYTES) + 1 or None]
    )


def open_grid(
    content: Content,
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> Grid:
    if content.kind in STORED:
        raise ValueError(f"This is a {content.kind} file. Read it with read_table.")
    if content.kind != "text":
        grid, others = (read_sheet if content.kind == "xlsx" else read_old_sheet)(
            content.data, sheet
        )
        if others and not quiet:
            warn(
                f"Read sheet {grid.sheet!r} of {os.fspath(path)}, which also has data in "
                f"{listing(others)}. Choose with read_table's sheet=."
            )
    elif sheet is not None:
        raise ValueError(f"This is a text file, which has no sheets. Leave out sheet={sheet!r}.")
    else:
        text, guess = decode(content.data, encoding)
        if text.lstrip()[:14].lower().startswith(("<!doctype", "<html", "<?xml")):
            raise ValueError("This is a web page or XML. Save the table as csv, txt or xlsx.")
        grid = split_text(text)
        grid.guessed_encoding = guess
    if not grid.rows:
        raise ValueError("The file or sheet is empty. Download or save it again.")
    return grid
