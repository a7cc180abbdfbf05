"""What both readers do first: open any file as rows of cells, and name it in errors."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

from ...errors import listing, warn
from .contents import decode, load
from .grid import Grid, split_text
from .workbook import read_sheet


@contextlib.contextmanager
def naming(path: object) -> Iterator[None]:
    """Start every complaint about a file with its path."""
    try:
        yield
    except ValueError as error:
        if isinstance(path, str | os.PathLike) and type(error) is ValueError:
            error.args = (f"{os.fspath(path)}: {error}",)
        raise


def open_grid(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> Grid:
    content, is_workbook = load(path)
    if is_workbook:
        grid, others = read_sheet(content, sheet)
        if others and not quiet:
            warn(
                f"Read sheet {grid.sheet!r} of {os.fspath(path)}, which also has data in "
                f"{listing(others)}. Choose with read_table's sheet=."
            )
    elif sheet is not None:
        raise ValueError(f"This is a text file, which has no sheets. Leave out sheet={sheet!r}.")
    else:
        text, guess = decode(content, encoding)
        if text.lstrip()[:14].lower().startswith(("<!doctype", "<html", "<?xml")):
            raise ValueError("This is a web page or XML. Save the table as csv, txt or xlsx.")
        grid = split_text(text)
        grid.guessed_encoding = guess
    if not grid.rows:
        raise ValueError("The file or sheet is empty. Download or save it again.")
    return grid
