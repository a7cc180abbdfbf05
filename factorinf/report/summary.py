"""A report: facts, tables and paragraphs under one title."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape as html_text
from itertools import compress, zip_longest

from ..persist import Saved
from . import escape
from .console import pad, text_width, wrap
from .formats import html, latex, text
from .table import Table

_WIDTH = 80
_HALF_WIDTH = _WIDTH // 2
_RULE = "=" * _WIDTH

_GAP = 2  # after a fact's label, and between the two columns of facts
_MAX_LABEL_WIDTH = _WIDTH // 3  # a longer label wraps, to leave most of the line for the values
_OPENING_FACTS = 3  # the first facts, such as the formulas and the sample, which keep their order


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
        """Return the facts as a table of two columns, with no header."""
        return Table([], self.items, align="left")

    def as_latex(self) -> str:
        """Return a ``tabular*`` as wide as the line, in which long labels and values wrap."""
        columns = r"@{\hspace{4pt}}p{0.22\linewidth}@{\extracolsep{\fill}}p{0.72\linewidth}"
        lines = [rf"\footnotesize\begin{{tabular*}}{{\linewidth}}{{{columns}}}", r"\toprule"]
        for item in self.items:
            label, value = map(escape.latex_text, item)
            lines.append(rf"\raggedright {label} & \raggedright {value} \tabularnewline")
        lines += [r"\bottomrule", r"\end{tabular*}"]
        return "\n".join(lines)

    def as_lines(self) -> list[str]:
        """Return the facts as lines of text between two rules.

        A long fact takes whole lines. The short facts are gathered in two columns, which stand
        where the first of them would.
        """
        facts = [(label.removesuffix(":") + ":", value) for label, value in self.items]
        label_width = min(max(text_width(label) for label, _ in facts) + _GAP, _MAX_LABEL_WIDTH)
        in_columns = _choose_short_facts(facts, label_width)

        lines = [_RULE]
        columns_drawn = False
        for (label, value), is_in_columns in zip(facts, in_columns):
            if not is_in_columns:
                lines += _whole_lines(label, value, label_width)
            elif not columns_drawn:
                lines += _two_columns(list(compress(facts, in_columns)), label_width)
                columns_drawn = True
        lines.append(_RULE)
        return lines


def _choose_short_facts(facts: list[tuple[str, str]], label_width: int) -> list[bool]:
    """Say of each fact whether it goes in the two columns, rather than on whole lines."""
    value_width = _HALF_WIDTH - _GAP - label_width
    is_short = [
        text_width(label) < label_width and text_width(value) <= value_width
        for label, value in facts
    ]
    # If an opening fact is long, those before it take whole lines too, and so stay next to it.
    long_openers = [i for i, fits in enumerate(is_short[:_OPENING_FACTS]) if not fits]
    for i in range(max(long_openers, default=0)):
        is_short[i] = False
    return is_short


def _two_columns(facts: list[tuple[str, str]], label_width: int) -> list[str]:
    """Lay out short facts in two columns that are read downwards."""
    height = (len(facts) + 1) // 2
    left, right = facts[:height], facts[height:]
    widest_right_label = max((text_width(label) + _GAP for label, _ in right), default=0)
    right_label_width = min(widest_right_label, label_width)

    left_texts = [pad(label, label_width, "l") + value for label, value in left]
    right_texts = [pad(label, right_label_width, "l") + value for label, value in right]
    blank = " " * right_label_width
    return [
        pad(left_text, _HALF_WIDTH, "l") + right_text
        for left_text, right_text in zip_longest(left_texts, right_texts, fillvalue=blank)
    ]


def _whole_lines(label: str, value: str, label_width: int) -> list[str]:
    """Lay out one long fact, with its label and its value wrapped side by side."""
    label_lines = wrap(label, label_width - 1)  # leaves a space before the value
    value_lines = wrap(value, _WIDTH - label_width)
    return [
        pad(label_line, label_width, "l") + value_line
        for label_line, value_line in zip_longest(label_lines, value_lines, fillvalue="")
    ]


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
        parts = [escape.one_line(part) if isinstance(part, str) else part for part in self.parts]
        object.__setattr__(self, "title", escape.one_line(self.title))
        object.__setattr__(self, "parts", [part for part in parts if _has_content(part)])

    @property
    def tables(self) -> list[Table]:
        """The tables, in order."""
        return [part for part in self.parts if isinstance(part, Table)]

    def as_text(self) -> str:
        """Return plain text of at most 80 columns."""
        body: list[str] = []
        for part in self.parts:
            lines = _text_lines(part)
            follows_rule = body[-1:] == [_RULE]
            is_note_under_rule = follows_rule and isinstance(part, str)
            if follows_rule and lines[0] == _RULE:
                del lines[0]  # adjacent parts share one rule
            elif body and not is_note_under_rule:
                body.append("")
            body += lines
        title = [pad(line, _WIDTH, "c") for line in wrap(self.title, _WIDTH) if line]
        return "\n".join(line.rstrip() for line in title + body)

    def as_latex(self) -> str:
        r"""Return LaTeX that needs only ``\usepackage{booktabs}``; nothing in it floats."""
        blocks = [_centred_latex(self.title, [])] if self.title else []
        blocks += map(_latex_block, self.parts)
        return "\n\n".join(blocks)

    def as_html(self) -> str:
        """Return an HTML fragment that carries its own styles."""
        lines = [f"<h4>{html_text(self.title)}</h4>"] if self.title else []
        for part in self._tables_and_paragraphs():
            if isinstance(part, str):
                lines.append(f'<p style="max-width:50em">{html_text(part)}</p>')
            else:
                lines += html.table_lines(part)
        return escape.html_block(lines)

    def as_markdown(self) -> str:
        """Return Markdown, with pipe tables."""
        blocks = [f"**{escape.markdown_text(self.title)}**"] if self.title else []
        for part in self._tables_and_paragraphs():
            if isinstance(part, str):
                blocks.append(escape.markdown_paragraph(part))
            else:
                blocks.append(part.as_markdown())
        return "\n\n".join(blocks)

    def as_csv(self) -> str:
        """Return CSV: the title and each part in turn, with an empty line between them."""
        parts = self._tables_and_paragraphs()
        if self.title:
            parts = [self.title, *parts]
        return "\n".join(escape.csv_text(_csv_rows(part)) for part in parts)

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()

    def _tables_and_paragraphs(self) -> list[Table | str]:
        """Return the parts, with any facts turned into a table."""
        return [part.as_table() if isinstance(part, Facts) else part for part in self.parts]


def _has_content(part: Facts | Table | str) -> bool:
    if isinstance(part, Facts):
        return bool(part.items)
    return bool(part)


def _text_lines(part: Facts | Table | str) -> list[str]:
    if isinstance(part, str):
        return wrap(part, _WIDTH)
    if isinstance(part, Facts):
        return part.as_lines()
    return text.table_lines(part, _WIDTH, spread=True)


def _latex_block(part: Facts | Table | str) -> str:
    if isinstance(part, str):
        # Ragged, because names from code cannot be hyphenated and would enter the margin.
        paragraph = escape.latex_text(part)
        return rf"{{\footnotesize\raggedright\noindent {paragraph}\par}}\smallskip"
    if isinstance(part, Facts):
        return _centred_latex("", [part.as_latex()])
    return _centred_latex(part.title, [latex.tabulars(part, spread=True), *latex.note_lines(part)])


def _centred_latex(title: str, body: list[str]) -> str:
    """Return a ``center`` environment that holds the title, if there is one, and then the body."""
    lines = [r"\begin{center}"]
    if title:
        lines.append(rf"\textbf{{{escape.latex_text(title)}}}\par\nopagebreak\smallskip")
    lines += [*body, r"\end{center}"]
    return "\n".join(lines)


def _csv_rows(part: Table | str) -> list[Sequence[str]]:
    """Return a part's rows. A paragraph, a title and a note each take a row of one cell."""
    if isinstance(part, str):
        return [[part]]
    title_rows = [[part.title]] if part.title else []
    note_rows = [[note] for note in part.notes]
    return [*title_rows, *part.header, *part.rows, *note_rows]


class ShownAsSummary:
    """An object that prints, and renders in Jupyter, as its ``summary()``."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
