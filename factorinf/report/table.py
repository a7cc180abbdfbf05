"""One table of formatted cells, which prints as text, LaTeX, HTML, Markdown or CSV."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ..errors import check_count, check_flag
from ..persist import Saved
from . import escape
from .cells import Cells
from .formats import html, latex, layout, markdown, text

_NARROWEST_TEXT = 20  # a shorter line has little room for a label beside a number


@dataclass(frozen=True, eq=False, repr=False)
class Table(Cells, Saved, kind="table"):
    """A table that prints as text, renders in Jupyter and exports to a paper.

    Parameters
    ----------
    header : list of list of str
        Header rows. In any but the last, equal adjacent labels span their columns.
    rows : list of list of str
        Body rows, already formatted.
    frame : DataFrame, optional
        The unrounded values, for :meth:`to_frame`.
    title : str
        The caption.
    notes : sequence of str
        Paragraphs under the table.
    rules : sequence of int
        Positions of the body rows that have a rule above them.
    stubs : int
        The number of leading columns that hold labels.
    align : {"right", "left"}
        Alignment of the other columns. On the right, numbers line up on the decimal point.
    label : str
        The name by which LaTeX refers to the table.
    """

    def as_text(self, width: int = 80) -> str:
        """Return plain text.

        Parameters
        ----------
        width : int
            The longest line, at least 20. Long labels wrap, and columns that do not fit continue
            in further panels.
        """
        width = check_count("width", width, minimum=_NARROWEST_TEXT)
        return "\n".join(text.table_lines(self, width))

    def as_latex(self, *, split: bool = True) -> str:
        r"""Return LaTeX that needs only ``\usepackage{booktabs}``.

        With a title, a label or notes it is a ``table`` float, otherwise a bare ``tabular``.
        A large table is set in smaller type.

        Parameters
        ----------
        split : bool
            True continues a table that is too wide in panels, and one that is too long on further
            pages. False keeps one ``tabular``, however wide, and warns if it is too long.
        """
        return latex.table_code(self, check_flag("split", split))

    def as_html(self) -> str:
        """Return an HTML fragment that carries its own styles."""
        return escape.html_block(html.table_lines(self))

    def as_markdown(self) -> str:
        """Return a Markdown pipe table; its one header row joins the levels of the header."""
        return markdown.table_code(self)

    def as_csv(self) -> str:
        """Return the header and the cells as CSV; :meth:`to_frame` has the unrounded values."""
        return escape.csv_text([*self.header, *self.rows])

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of the unrounded values or, if the table has none, of its cells."""
        if self.frame is not None:
            return self.frame.copy()
        return self._cells_as_frame()

    def _cells_as_frame(self) -> pd.DataFrame:
        """Return the printed cells, with the stubs as the index and the header as the columns."""
        columns = layout.all_columns(self)
        frame = pd.DataFrame(list(self.rows), columns=columns)
        if self.stubs:
            frame = frame.set_index(columns[: self.stubs])
        if not self.header:
            return frame.rename_axis(index=[None] * frame.index.nlevels)

        levels = [row[self.stubs :] for row in self.header]
        if len(levels) > 1:
            frame.columns = pd.MultiIndex.from_arrays(levels)
        else:
            frame.columns = pd.Index(levels[0])
        if self.stubs:
            frame.index.names = [name if name else None for name in self.header[-1][: self.stubs]]
        return frame

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()
