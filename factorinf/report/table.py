"""One table of formatted cells, laid out as text, LaTeX, HTML, Markdown or CSV."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from factorinf.errors import check_choice, check_count
from factorinf.persist import Saved
from factorinf.report import escape
from factorinf.report.escape import pad, text_width, wrap
from factorinf.report.numbers import NUMBER, SET

_GAP = 2
_LABEL = 22  # labels are wrapped down to this width before a table is split into panels
# The characters that a line of the standard article class holds, in each type size.
_LATEX_SIZES = {"": 68, r"\small": 76, r"\footnotesize\setlength{\tabcolsep}{4pt}": 86}
_RULE = "1px solid"


class _Span(NamedTuple):
    """A header cell and the columns under it."""

    label: str
    columns: list[int]


@dataclass(frozen=True, eq=False, repr=False)
class Table(Saved, kind="table"):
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
    """

    header: Sequence[Sequence[str]]
    rows: Sequence[Sequence[str]]
    frame: pd.DataFrame | None = None
    title: str = ""
    notes: Sequence[str] = ()
    rules: Sequence[int] = ()
    stubs: int = 1
    align: str = "right"

    def __post_init__(self) -> None:
        notes = [self.notes] if isinstance(self.notes, str) else self.notes
        cleaned = {
            "header": [[escape.one_line(cell) for cell in row] for row in self.header],
            "rows": [[escape.one_line(cell) for cell in row] for row in self.rows],
            "title": escape.one_line(self.title),
            "notes": tuple(escape.one_line(note) for note in notes if note),
            "rules": tuple(int(position) for position in self.rules if position > 0),
        }
        for name, value in cleaned.items():
            object.__setattr__(self, name, value)
        check_choice("align", self.align, ("right", "left"))
        lengths = sorted({len(row) for row in (*self.header, *self.rows)})
        if len(lengths) != 1 or lengths[0] < max(check_count("stubs", self.stubs, 0), 1):
            raise ValueError(
                "A table's header and body rows must all have one length, enough for its "
                f"{self.stubs} label column(s); got lengths {lengths}."
            )

    def as_text(self, width: int = 80) -> str:
        """Return plain text.

        Parameters
        ----------
        width : int
            The longest line, at least 20. Long labels wrap, and columns that do not fit continue
            in further panels.
        """
        return "\n".join(self._text(check_count("width", width, 20)))

    def as_latex(self) -> str:
        r"""Return LaTeX that needs only ``\usepackage{booktabs}``.

        With a title or notes it is a ``table`` float, otherwise a bare ``tabular``. A wide table
        is set in smaller type, and one too wide for that continues in further panels.
        """
        if not (self.title or self.notes):
            return self._tabulars()
        caption = [rf"\caption{{{escape.latex_text(self.title)}}}", r"\smallskip"]
        lines = [r"\begin{table}[htbp]", r"\centering", *(caption if self.title else [])]
        return "\n".join([*lines, self._tabulars(), *self._latex_notes(), r"\end{table}"])

    def as_html(self) -> str:
        """Return an HTML fragment that carries its own styles."""
        return escape.html_block(self._html())

    def as_markdown(self) -> str:
        """Return a Markdown pipe table; its one header row joins the levels of the header."""
        header = [": ".join(filter(None, (row[j] for row in self.header))) for j in self._columns]
        body = _tabulate(
            [list(map(escape.markdown_text, row)) for row in self.rows or [[""] * len(header)]],
            headers=list(map(escape.markdown_text, header)),
            colalign=["left" if self._side(j) == "l" else "right" for j in self._columns],
            tablefmt="pipe",
        )
        title = [f"**{escape.markdown_text(self.title)}**"] if self.title else []
        return "\n\n".join([*title, body, *map(escape.markdown_paragraph, self.notes)])

    def as_csv(self) -> str:
        """Return the header and the cells as CSV; :meth:`to_frame` has the unrounded values."""
        return escape.csv_text([*self.header, *self.rows])

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of the unrounded values or, if the table has none, of its cells."""
        if self.frame is not None:
            return self.frame.copy()
        cells = pd.DataFrame(list(self.rows), columns=self._columns)
        frame = cells.set_index(self._columns[: self.stubs]) if self.stubs else cells
        if not self.header:
            return frame.rename_axis(index=[None] * frame.index.nlevels)
        levels = [row[self.stubs :] for row in self.header]
        frame.columns = pd.MultiIndex.from_arrays(levels) if levels[1:] else pd.Index(levels[0])
        frame.index.names = [name or None for name in self.header[-1][: self.stubs]] or [None]
        return frame

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()

    # Layout, shared by the formats.

    @property
    def _columns(self) -> list[int]:
        return list(range(len((self.header or self.rows)[0])))

    def _side(self, j: int) -> str:
        return "l" if j < self.stubs or self.align == "left" else "r"

    def _spans(self, level: int, columns: Sequence[int]) -> list[_Span]:
        """Merge equal neighbours of an upper header row, within the spans of the rows above."""
        row, last = self.header[level], level == len(self.header) - 1

        def key(j: int) -> object:
            above = [upper[j] for upper in self.header[: level + 1]]
            return j if last or not row[j] else (j < self.stubs, above)

        groups = (list(group) for _, group in groupby(columns, key))
        return [_Span(row[group[0]], group) for group in groups]

    def _is_group(self, level: int, span: _Span) -> bool:
        """Say whether a header cell is centred and underlined."""
        return len(span.columns) > 1 and level < len(self.header) - 1

    def _aligned(self, j: int) -> tuple[list[tuple[str, int, str]], int]:
        """Split each cell into text, missing decimal places and suffix; find the longest suffix."""
        cells = [row[j] for row in self.rows]
        found = [NUMBER.fullmatch(cell) if self._side(j) == "r" else None for cell in cells]
        places = max((len(m["fraction"]) for m in found if m), default=0)
        parts = [
            # Counts and scientific notation have no point worth lining up.
            (cell.removesuffix(m["suffix"]), places - len(m["fraction"]), m["suffix"])
            if m and m["fraction"] and not m["exponent"]
            else (cell.removesuffix(m["suffix"]), 0, m["suffix"])
            if m
            else (cell, 0, "")
            for cell, m in zip(cells, found)
        ]
        return parts, max((len(suffix) for _, _, suffix in parts), default=0)

    def _needs(self, j: int, width: int) -> tuple[int, int]:
        """Return the least width in which a column reads well, and its width with no wrapping."""
        parts, hang = self._aligned(j)
        cells = [text + "0" * missing for text, missing, _ in parts]
        least = max((_unbroken(cell, _LABEL) for cell in cells), default=1)
        full = max(map(text_width, cells), default=1)
        for level, row in enumerate(self.header):
            span = next(s for s in self._spans(level, self._columns) if j in s.columns)
            count = len(span.columns)
            least = max(least, -(-(_unbroken(row[j], 0) + _GAP) // count) - _GAP)
            full = max(full, -(-(text_width(row[j]) + _GAP) // count) - _GAP)
        return max(min(least + hang, width), 1), max(full + hang, 1)

    def _panels(self, width: int) -> list[dict[int, int]]:
        """Share the columns among panels of at most ``width``; each maps column to width."""
        least, full = map(list, zip(*(self._needs(j, width) for j in self._columns)))
        stubs, others = self._columns[: self.stubs], self._columns[self.stubs :]

        def fits(columns: list[int]) -> bool:
            return _total([least[j] for j in stubs + columns]) <= width

        for j in others or stubs[-1:]:  # at worst, one column must fit beside the stubs
            tight = sorted({*stubs, j})
            while _total([least[k] for k in tight]) > width and max(least[k] for k in tight) > 1:
                least[max(tight, key=lambda k: least[k] - 6 * (k == j and least[k] > 1))] -= 1

        groups = [s.columns for s in self._spans(0, others)] if self.header else [others]
        panels: list[list[int]] = [[]]
        for group in groups:
            for unit in [group] if fits(group) else [[j] for j in group]:
                if panels[-1] and not fits(panels[-1] + unit):
                    panels.append([])
                panels[-1] += unit

        def grown(columns: list[int]) -> dict[int, int]:
            widths = {j: least[j] for j in columns}
            for _ in range(width - _total(list(widths.values()))):
                if short := [j for j in columns if widths[j] < full[j]]:
                    # Labels first, then whichever column is closest to needing no wrap.
                    widths[min(short, key=lambda j: (j >= self.stubs, full[j] - widths[j]))] += 1
            return widths

        return [grown(stubs + panel) for panel in panels]

    # Text.

    def _text(self, width: int, spread: bool = False) -> list[str]:
        panels = self._panels(width)
        if not spread:
            width_used = max(_total(list(panel.values())) for panel in panels)
            width = max(width_used, min(text_width(self.title), width))
        lines = wrap(self.title, width) if self.title else []
        for panel in panels:
            lines += ["=" * width, *self._text_panel(panel, width)]
        notes = [line for note in self.notes for line in wrap(note, max(width, 20))]
        return [line.rstrip() for line in (*lines, "=" * width, *notes)]

    def _text_panel(self, widths: dict[int, int], width: int) -> list[str]:
        columns = list(widths)
        aligned = {j: self._aligned(j) for j in columns}
        # Spare room goes between the columns, but not so much that the eye loses the row.
        spare, count = width - _total(list(widths.values())), max(len(columns) - 1, 1)
        starts, position = {}, 0
        for i, j in enumerate(columns):
            starts[j] = position
            share = (spare + i) // count
            position += widths[j] + _GAP + min(share, 3 if self.align == "left" else 16)

        def draw(cells: list[tuple[list[str], list[int], str]], bottom: bool) -> list[str]:
            lines = [""] * max(len(cell[0]) for cell in cells)
            for texts, under, side in cells:
                blank = [""] * (len(lines) - len(texts))
                for i, text in enumerate(blank + texts if bottom else texts + blank):
                    lines[i] = pad(lines[i], starts[under[0]], "l") + pad(text, room(under), side)
            return lines

        def room(under: list[int]) -> int:
            return starts[under[-1]] + widths[under[-1]] - starts[under[0]]

        def cell(j: int, text: str, missing: int, suffix: str) -> tuple[list[str], list[int], str]:
            hang = aligned[j][1]
            tail = suffix.ljust(hang + missing)
            texts = wrap(text, max(widths[j] - len(tail), 1))
            return [line + tail for line in texts], [j], self._side(j)

        lines = []
        for level in range(len(self.header)):
            spans = self._spans(level, columns)
            groups = [span for span in spans if self._is_group(level, span)]
            labels = [
                (wrap(s.label, room(s.columns)), s.columns, "c")
                if s in groups
                else cell(s.columns[0], s.label, 0, "")
                for s in spans
            ]
            lines += draw(labels, bottom=True)
            if groups:
                lines += draw([(["-" * room(s.columns)], s.columns, "l") for s in groups], True)
        for i in range(len(self.rows)):
            if i in self.rules or (i == 0 and self.header):
                lines.append("-" * width)
            lines += draw([cell(j, *aligned[j][0][i]) for j in columns], bottom=False)
        return lines

    # LaTeX.

    def _tabulars(self) -> str:
        full = _total([self._needs(j, 1)[1] for j in self._columns])
        sizes = [item for item in _LATEX_SIZES.items() if full <= item[1]]
        size, width = sizes[0] if sizes else list(_LATEX_SIZES.items())[-1]
        code = "\n\\par\\medskip\n".join(map(self._tabular, self._panels(width)))
        return f"{{{size}\n{code}}}" if size else code

    def _tabular(self, widths: dict[int, int]) -> str:
        columns, specification, body = list(widths), "", []
        for j in columns:
            parts, hang = self._aligned(j)
            code = [_latex_cell(*part) for part in parts]
            if any(text_width(text) > widths[j] for text, _, _ in parts):
                code = [_latex_box(cell, widths[j], self._side(j), "t") for cell in code]
            body.append(code)
            # Suffixes hang into the gap, so the gap grows with them.
            specification += self._side(j) + (rf"@{{\hspace{{{1 + 0.3 * hang:g}em}}}}" * (hang > 1))
        lines = [rf"\begin{{tabular}}{{{specification}}}", r"\toprule"]
        for level in range(len(self.header)):
            cells, rules = [], ""
            for span in self._spans(level, columns):
                first, count = columns.index(span.columns[0]) + 1, len(span.columns)
                group = self._is_group(level, span)
                code_, room = (
                    escape.latex_text(span.label),
                    _total([widths[j] for j in span.columns]),
                )
                if text_width(span.label) > room:
                    code_ = _latex_box(
                        code_, room, "c" if group else self._side(span.columns[0]), "b"
                    )
                cells.append(rf"\multicolumn{{{count}}}{{c}}{{{code_}}}" if group else code_)
                rules += rf"\cmidrule(lr){{{first}-{first + count - 1}}}" * group
            lines += [" & ".join(cells) + r" \\", *filter(None, [rules])]
        rows = [[("& " if k else "") + cell for k, cell in enumerate(row)] for row in zip(*body)]
        source = _tabulate([[*row, r"\\"] for row in rows], tablefmt="plain") if rows else ""
        for i, line in enumerate(source.splitlines()):
            lines += [r"\midrule"] * bool(i in self.rules or (i == 0 and self.header)) + [line]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])

    def _latex_notes(self) -> list[str]:
        notes = "\\par\n".join(map(escape.latex_text, self.notes))
        return [r"\par\smallskip", rf"\parbox{{\linewidth}}{{\footnotesize {notes}}}"] * bool(notes)

    # HTML.

    def _html(self) -> list[str]:
        lines = [
            f'<table style="border-collapse:collapse;border-top:2px solid;border-bottom:2px solid;'
            f'margin:0.6em 0;font-variant-numeric:tabular-nums">'
        ]
        if self.title:
            style = "caption-side:top;text-align:left;font-weight:bold"
            lines.append(f'<caption style="{style}">{escape.html_text(self.title)}</caption>')
        aligned = [self._aligned(j) for j in self._columns]

        def cell(tag: str, j: int, text: str, missing: int = 0, suffix: str = "") -> str:
            content, hang = escape.html_text(text), aligned[j][1]
            style = f"text-align:{'left' if self._side(j) == 'l' else 'right'};padding:0.2em 0.6em"
            if suffix:
                box = f"display:inline-block;width:{hang}ch;text-align:left"
                content += f'<span style="{box}">{suffix}</span>'
            if spare := missing + (0 if suffix else hang):
                style += f";padding-right:calc(0.6em + {spare}ch)"
            return f'<{tag} style="{style}">{content}</{tag.split()[0]}>'

        lines += ["<thead>"] * bool(self.header)
        for level in range(len(self.header)):
            cells = [
                f'<th colspan="{len(s.columns)}" style="text-align:center;padding:0.2em 0.6em">'
                f'<div style="border-bottom:{_RULE}">{escape.html_text(s.label)}</div></th>'
                if self._is_group(level, s)
                else cell('th scope="col"', s.columns[0], s.label)
                for s in self._spans(level, self._columns)
            ]
            lines.append(f"<tr>{''.join(cells)}</tr>")
        lines += ["</thead>"] * bool(self.header) + ["<tbody>"]
        for i in range(len(self.rows)):
            ruled = f' style="border-top:{_RULE}"' if i == 0 or i in self.rules else ""
            cells = [cell("td", j, *aligned[j][0][i]) for j in self._columns]
            lines.append(f"<tr{ruled}>{''.join(cells)}</tr>")
        note = '<p style="font-size:smaller;max-width:50em">{}</p>'
        return [
            *lines,
            "</tbody>",
            "</table>",
            *(note.format(escape.html_text(n)) for n in self.notes),
        ]


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _unbroken(text: str, least: int) -> int:
    """Return the width to which a cell may be wrapped: a set not at all, words at their spaces."""
    if SET.fullmatch(text):
        return len(text)
    longest = max(map(text_width, text.split()), default=0)
    return min(text_width(text), max(min(longest, 32), least))


def _tabulate(rows: list[list[str]], **options: Any) -> str:
    from tabulate import tabulate  # type: ignore[import-untyped]

    return str(tabulate(rows, disable_numparse=True, **options))


def _latex_cell(text: str, missing: int, suffix: str) -> str:
    """Set a cell so that, flush right, its decimal point is in the column's place."""
    if not (suffix or missing):
        return escape.latex_cell(text)
    hanging = escape.latex_cell("0" + suffix).replace("0", "", 1).replace("${}^", "$^")
    filler = rf"\phantom{{{'0' * missing}}}" * bool(missing)
    return escape.latex_cell(text) + rf"\rlap{{{hanging}}}" * bool(suffix) + filler


def _latex_box(code: str, width: int, side: str, anchor: str) -> str:
    """Let a cell wrap within about ``width`` characters."""
    ragged = {"l": r"\raggedright", "c": r"\centering", "r": r"\raggedleft"}[side]
    return rf"\parbox[{anchor}]{{{0.52 * width:.1f}em}}{{{ragged}\strut {code}\strut}}"
