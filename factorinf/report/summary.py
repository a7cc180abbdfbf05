"""A report: facts, tables and paragraphs under one title."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape as html_text
from itertools import compress, zip_longest

from ..persist import Saved
from . import escape
from .escape import pad, text_width, wrap
from .formats import html, latex, text
from .table import Table

_WIDTH = 80
_HALF = _WIDTH // 2
_RULE = "=" * _WIDTH


@dataclass(frozen=True, eq=False)
class Facts(Saved, kind="facts"):
    """Labelled values at the head of a summary.

    Parameters
    ----------
    items : sequence of (str, str)
        Labels, without a colon, and their formatted values.
    """

    items: Sequence[tuple[str, str]]

    def __post_init__(self) -> None:
        items = [(escape.one_line(label), escape.one_line(value)) for label, value in self.items]
        object.__setattr__(self, "items", items)

    def as_table(self) -> Table:
        return Table([], self.items, align="left")

    def as_latex(self) -> str:
        columns = r"@{\hspace{4pt}}p{0.22\linewidth}@{\extracolsep{\fill}}p{0.72\linewidth}"
        rows = [
            rf"\raggedright {label} & \raggedright {value} \tabularnewline"
            for label, value in (map(escape.latex_text, item) for item in self.items)
        ]
        opening = rf"\footnotesize\begin{{tabular*}}{{\linewidth}}{{{columns}}}"
        return "\n".join([opening, r"\toprule", *rows, r"\bottomrule", r"\end{tabular*}"])

    def as_lines(self) -> list[str]:
        """Gather the short facts in two columns, read downwards; long ones take whole lines."""
        items = [(label.removesuffix(":") + ":", value) for label, value in self.items]
        indent = min(max(text_width(label) for label, _ in items) + 2, _WIDTH // 3)
        short = [
            text_width(label) < indent and indent + text_width(value) <= _HALF - 2
            for label, value in items
        ]
        # The opening lines, such as the formulas and the sample, stay together and in order.
        opening = max((i for i, fits in enumerate(short[:3]) if not fits), default=0)
        short[:opening] = [False] * opening
        paired = list(compress(items, short))
        left, right = paired[: (len(paired) + 1) // 2], paired[(len(paired) + 1) // 2 :]
        inner = min(max((text_width(label) + 2 for label, _ in right), default=0), indent)
        grid = [
            pad(pad(label, indent, "l") + value, _HALF, "l") + pad(other[0], inner, "l") + other[1]
            for (label, value), other in zip(left, [*right, ("", "")])
        ]
        lines: list[str] = []
        for (label, value), is_short in zip(items, short):
            if is_short:
                lines, grid = lines + grid, []
                continue
            sides = wrap(label, indent - 1), wrap(value, _WIDTH - indent)
            lines += [pad(a, indent, "l") + b for a, b in zip_longest(*sides, fillvalue="")]
        return [_RULE, *lines, _RULE]


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Saved, kind="summary"):
    """A report that prints in 80 columns, renders in Jupyter and exports to a paper.

    Parameters
    ----------
    title : str
        The heading.
    parts : sequence of Facts, Table or str
        The content, in order. A string is a paragraph.
    """

    title: str
    parts: Sequence[Facts | Table | str]

    def __post_init__(self) -> None:
        parts = (escape.one_line(part) if isinstance(part, str) else part for part in self.parts)
        kept = [part for part in parts if (part.items if isinstance(part, Facts) else part)]
        object.__setattr__(self, "title", escape.one_line(self.title))
        object.__setattr__(self, "parts", kept)

    @property
    def tables(self) -> list[Table]:
        """The tables, in order."""
        return [part for part in self.parts if isinstance(part, Table)]

    def as_text(self) -> str:
        """Return plain text of at most 80 columns."""
        lines: list[str] = []
        for part in self.parts:
            if isinstance(part, str):
                block = wrap(part, _WIDTH)
            elif isinstance(part, Facts):
                block = part.as_lines()
            else:
                block = text.table_lines(part, _WIDTH, spread=True)
            if lines[-1:] == block[:1] == [_RULE]:
                del block[0]
            elif lines and not (lines[-1] == _RULE and isinstance(part, str)):
                lines.append("")
            lines += block
        title = [pad(line, _WIDTH, "c") for line in wrap(self.title, _WIDTH) if line]
        return "\n".join(line.rstrip() for line in title + lines)

    def as_latex(self) -> str:
        r"""Return LaTeX that needs only ``\usepackage{booktabs}``; nothing in it floats."""

        def centred(title: str, *body: str) -> str:
            heading = [rf"\textbf{{{escape.latex_text(title)}}}\par\nopagebreak\smallskip"]
            return "\n".join([r"\begin{center}", *heading * bool(title), *body, r"\end{center}"])

        blocks = [centred(self.title)] if self.title else []
        for part in self.parts:
            if isinstance(part, str):
                # Ragged, because names from code cannot be hyphenated and would enter the margin.
                words = escape.latex_text(part)
                blocks.append(rf"{{\footnotesize\raggedright\noindent {words}\par}}\smallskip")
            elif isinstance(part, Facts):
                blocks.append(centred("", part.as_latex()))
            else:
                blocks.append(
                    centred(part.title, latex.tabulars(part, spread=True), *latex.note_lines(part))
                )
        return "\n\n".join(blocks)

    def as_html(self) -> str:
        """Return an HTML fragment that carries its own styles."""
        lines = [f"<h4>{html_text(self.title)}</h4>"] if self.title else []
        for part in self._blocks():
            if isinstance(part, str):
                lines.append(f'<p style="max-width:50em">{html_text(part)}</p>')
            else:
                lines += html.table_lines(part)
        return escape.html_block(lines)

    def as_markdown(self) -> str:
        """Return Markdown, with pipe tables."""
        blocks = [
            escape.markdown_paragraph(part) if isinstance(part, str) else part.as_markdown()
            for part in self._blocks()
        ]
        title = [f"**{escape.markdown_text(self.title)}**"] if self.title else []
        return "\n\n".join(title + blocks)

    def as_csv(self) -> str:
        """Return CSV: the title and each part in turn, with an empty line between them."""
        blocks: list[list[Sequence[str]]] = [[[self.title]]] if self.title else []
        for part in self._blocks():
            if isinstance(part, str):
                blocks.append([[part]])
            else:
                title = [[part.title]] if part.title else []
                blocks.append([*title, *part.header, *part.rows, *([note] for note in part.notes)])
        return "\n".join(map(escape.csv_text, blocks))

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()

    def _blocks(self) -> list[Table | str]:
        return [part.as_table() if isinstance(part, Facts) else part for part in self.parts]


class ShownAsSummary:
    """An object that prints, and renders in Jupyter, as its ``summary()``."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
