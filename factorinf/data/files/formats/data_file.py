"""A file that has been read from disk: what both readers start from."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

from ....errors import listing, warn
from ..cells.grid import Grid
from .loading import Content, has_early_zero_byte, load
from .text import read_text
from .xls import read_xls
from .xlsx import read_xlsx

# These store columns that each have a type, and not cells.
_TYPED_FORMATS = ("Stata", "SAS", "Parquet", "MATLAB")
# Text past this size is slow to split in Python, so it is split whole only where that is needed.
_LARGE_BYTES = 4_000_000
# The layout of a large text, and whether it is French's, are judged from this much of it.
_HEAD_BYTES = 500_000


def open_file(path: str | os.PathLike[str], member: int | str | None = None) -> DataFile:
    """Read a file, or one file of a zip, into memory."""
    with path_in_errors(path):
        return DataFile(path, load(path, member))


@contextlib.contextmanager
def path_in_errors(path: object) -> Iterator[None]:
    """Start the message of every plain ValueError that is raised inside with the file's path."""
    try:
        yield
    except ValueError as error:
        if isinstance(path, str | os.PathLike) and type(error) is ValueError:
            error.args = (f"{os.fspath(path)}: {error}",)
        raise


class DataFile:
    """A file's bytes and format, with its path for messages.

    A caller can examine the file and then hand it to a reader, without reading or splitting it
    twice.
    """

    def __init__(self, path: str | os.PathLike[str], content: Content) -> None:
        self.path = os.fspath(path)
        self.data = content.data
        self.format = content.format
        self._default_grid: Grid | None = None

    @property
    def has_typed_columns(self) -> bool:
        return self.format in _TYPED_FORMATS

    @property
    def is_large_text(self) -> bool:
        """Whether this is a large text whose line ends are single ASCII bytes."""
        is_large = len(self.data) > _LARGE_BYTES
        return self.format == "text" and is_large and not has_early_zero_byte(self.data)

    def head(self) -> DataFile:
        """Return the first whole lines of a long text. Any other file is returned as it is."""
        if self.format != "text" or len(self.data) <= _HEAD_BYTES:
            return self
        last_line_end = self.data.rfind(b"\n", 0, _HEAD_BYTES)
        if last_line_end == -1:
            return self
        if self.data.count(b'"', 0, last_line_end) % 2 == 1:  # inside a cell with a line break
            closing_quote = self.data.find(b'"', last_line_end, 2 * _HEAD_BYTES)
            last_line_end = max(self.data.find(b"\n", max(closing_quote, 0)), last_line_end)
        return DataFile(self.path, Content(self.data[: last_line_end + 1], "text"))

    def default_grid(self) -> Grid:
        """Return the rows of cells when no sheet or encoding is named. This warns of nothing."""
        if self._default_grid is None:
            self._default_grid = self._split(sheet=None, encoding=None)
        return self._default_grid

    def grid(self, sheet: str | int | None = None, encoding: str | None = None) -> Grid:
        """Return the rows of cells, with a warning if other sheets with data are passed over."""
        if sheet is None and encoding is None:
            grid = self.default_grid()
        else:
            grid = self._split(sheet, encoding)
        if grid.other_sheets:
            warn(
                f"Read sheet {grid.sheet!r} of {self.path}, which also has data in "
                f"{listing(grid.other_sheets)}. Choose with read_table's sheet=."
            )
        return grid

    def _split(self, sheet: str | int | None, encoding: str | None) -> Grid:
        if self.has_typed_columns:
            raise ValueError(f"This is a {self.format} file. Read it with read_table.")
        if self.format == "text" and sheet is not None:
            raise ValueError(
                f"This is a text file, which has no sheets. Leave out sheet={sheet!r}."
            )
        if self.format == "xlsx":
            grid = read_xlsx(self.data, sheet)
        elif self.format == "xls":
            grid = read_xls(self.data, sheet)
        else:
            grid = read_text(self.data, encoding)
        if not grid.rows:
            raise ValueError("The file or sheet is empty. Download or save it again.")
        return grid
