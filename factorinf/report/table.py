"""One table of formatted cells, laid out as text, LaTeX, HTML, Markdown or CSV."""

from __future__ import annotations

import html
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
_LATEX_SIZES = {64: "", 70: r"\small", 78: r"\footnotesize\setlength{\tabcolsep}{4pt}"}
_LATEX_PAGE = 104  # the same in the smallest type, between margins of one inch
_LATEX_BREAK = "\n\\par\\medskip\n"  # between panels
_RULE = "1px solid"


class _Span(NamedTuple):
    """A header cell and the columns under it."""

    label: str
    columns: list[int]


class _Cell(NamedTuple):
    """A body cell: its text, the decimals it lacks, and the stars or bracket that follow it."""

    text: str
    missing: int = 0
    suffix: str = ""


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
        is set in smaller type, and one too wide for the page continues in further panels.
        """
        code, width = self._tabulars(), r"\linewidth"
        if not (self.title or self.notes):
            return code
        if self.notes and _LATEX_BREAK not in code:
            code, width = f"\\sbox0{{%\n{code}}}\\usebox0", r"\wd0"  # notes as wide as the table
        caption = [rf"\caption{{{escape.latex_text(self.title)}}}", r"\smallskip"]
        lines = [r"\begin{table}[htbp]", r"\centering", *(caption if self.title else [])]
        return "\n".join([*lines, code, *self._latex_notes(width), r"\end{table}"])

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

    def _aligned(self, j: int) -> tuple[list[_Cell], int]:
        """Prepare a column to line up on its decimal points; also return its longest suffix."""
        texts = [row[j] for row in self.rows]
        found = [NUMBER.fullmatch(text) if self._side(j) == "r" else None for text in texts]
        # Counts and scientific notation have no point worth lining up.
        places = [len(m["fraction"]) if m and not m["exponent"] else 0 for m in found]
        most = max(places, default=0)
        cells = [
            _Cell(text.removesuffix(m["suffix"]), own and most - own, m["suffix"])
            if m
            else _Cell(text)
            for text, m, own in zip(texts, found, places)
        ]
        return cells, max((len(cell.suffix) for cell in cells), default=0)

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
            for _ in range(_total([least[k] for k in tight]) - width):
                # A broken label is a lesser evil than a broken number.
                k = max(tight, key=lambda k: least[k] + 6 * (k in stubs and least[k] > 1))
                least[k] = max(least[k] - 1, 1)

        groups = [s.columns for s in self._spans(0, others)] if self.header else [others]
        panels: list[list[int]] = [[]]
        for group in groups:
            for unit in [group] if fits(group) else [[j] for j in group]:
                if panels[-1] and not fits(panels[-1] + unit):
                    panels.append([])
                panels[-1] += unit

        def grow(columns: list[int], room: int) -> None:
            """Widen columns, first those closest to needing no wrap."""
            for j in sorted(columns, key=lambda j: full[j] - least[j]):
                extra = max(min(full[j] - least[j], room), 0)
                least[j], room = least[j] + extra, room - extra

        def spare(panel: list[int]) -> int:
            return width - _total([least[j] for j in stubs + panel])

        if len(panels) == 1:
            grow(self._columns, spare(others))
        grow(stubs, min(map(spare, panels)))  # the same in every panel
        for panel in panels:
            grow(panel, spare(panel))
        return [{j: least[j] for j in stubs + panel} for panel in panels]

    # Text.

    def _text(self, limit: int, spread: bool = False) -> list[str]:
        panels = self._panels(limit)
        needed = max(text_width(self.title), *(_total(list(panel.values())) for panel in panels))
        width = limit if spread else min(needed, limit)
        lines = wrap(self.title, width) if self.title else []
        for panel in panels:
            lines += ["=" * width, *self._text_panel(panel, width)]
        notes = [line for note in self.notes for line in wrap(note, max(width, min(limit, 60)))]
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
            texts = wrap(text, max(widths[j] - len(tail), 1), "  " * (self._side(j) == "l"))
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

    def _tabulars(self, spread: bool = False) -> str:
        """Choose a type size and panels; ``spread`` tables share one size and the line's width."""
        full, most = _total([self._needs(j, 1)[1] for j in self._columns]), max(_LATEX_SIZES)
        width = most if spread else min((n for n in _LATEX_SIZES if full <= n), default=most)
        panels = self._panels(width)
        if spread or len(panels) == 1:
            codes = [self._tabular(panel, spread) for panel in panels]
        else:
            # Most papers have a longer line; where it is short, the table spills on both sides.
            box = "\\makebox[\\linewidth]{{%\n{}}}"
            codes = [box.format(self._tabular(panel)) for panel in self._panels(_LATEX_PAGE)]
        code, size = _LATEX_BREAK.join(codes), _LATEX_SIZES[width]
        return f"{{{size}%\n{code}}}" if size else code

    def _tabular(self, widths: dict[int, int], spread: bool = False) -> str:
        columns, specification, body = list(widths), "", []
        for j in columns:
            cells, hang = self._aligned(j)
            body.append([self._latex_cell(j, cell, widths[j]) for cell in cells])
            # Suffixes hang into the gap, so the gap grows with them.
            specification += self._side(j) + rf"@{{\hspace{{{1 + 0.3 * hang:g}em}}}}" * (hang > 1)
        name = "tabular*" if spread else "tabular"
        opening = r"{\linewidth}{@{\extracolsep{\fill}\hspace{\tabcolsep}}" if spread else "{"
        lines = [rf"\begin{{{name}}}{opening}{specification}}}", r"\toprule"]
        for level in range(len(self.header)):
            labels, rules = [], ""
            for span in self._spans(level, columns):
                room = _total([widths[j] for j in span.columns])
                if self._is_group(level, span):
                    first, count = columns.index(span.columns[0]) + 1, len(span.columns)
                    code = _latex_words(span.label, room, "c", "b")
                    labels.append(rf"\multicolumn{{{count}}}{{c}}{{{code}}}")
                    rules += rf"\cmidrule(lr){{{first}-{first + count - 1}}}"
                else:
                    labels.append(_latex_words(span.label, room, self._side(span.columns[0]), "b"))
            lines += [" & ".join(labels) + r" \\", *filter(None, [rules])]
        rows = [[row[0], *(f"& {cell}" for cell in row[1:]), r"\\"] for row in zip(*body)]
        for i, line in enumerate(_tabulate(rows, tablefmt="plain").splitlines() if rows else []):
            if i in self.rules or (i == 0 and self.header):
                lines.append(r"\midrule")
            lines.append(line)
        return "\n".join([*lines, r"\bottomrule", rf"\end{{{name}}}"])

    def _latex_cell(self, j: int, cell: _Cell, width: int) -> str:
        """Set a cell so that, flush right, its decimal point is in the column's place."""
        # Among labels and words, "inf" is likelier inflation than infinity.
        is_name = j < self.stubs or (self.align == "left" and cell.text == "inf")
        if is_name or not (NUMBER.fullmatch(cell.text) or SET.fullmatch(cell.text)):
            return _latex_words(cell.text, width, self._side(j), "t")
        hanging = rf"\rlap{{{escape.latex_math(cell.suffix)}}}" if cell.suffix else ""
        filler = rf"\phantom{{{'0' * cell.missing}}}" if cell.missing else ""
        return escape.latex_math(cell.text) + hanging + filler

    def _latex_notes(self, width: str = r"\linewidth") -> list[str]:
        notes = "\\par\n".join(map(escape.latex_text, self.notes))
        box = rf"\parbox{{{width}}}{{\footnotesize\raggedright {notes}}}"
        return [r"\par\smallskip", box] if notes else []

    # HTML.

    def _html(self) -> list[str]:
        lines = [
            '<table style="border-collapse:collapse;border-top:2px solid;border-bottom:2px solid;'
            'margin:0.6em 0;font-variant-numeric:tabular-nums">'
        ]
        if self.title:
            style = "caption-side:top;text-align:left;font-weight:bold"
            lines.append(f'<caption style="{style}">{html.escape(self.title)}</caption>')
        aligned = [self._aligned(j) for j in self._columns]

        def cell(tag: str, j: int, text: str, missing: int = 0, suffix: str = "") -> str:
            content, hang = html.escape(text), aligned[j][1]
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
                f'<div style="border-bottom:{_RULE}">{html.escape(s.label)}</div></th>'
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
            *(note.format(html.escape(n)) for n in self.notes),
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


def _latex_words(text: str, width: int, side: str, anchor: str) -> str:
    """Escape words, in a box that wraps them if they take more than ``width`` characters."""
    lines = wrap(text, width)
    code = escape.latex_text(" ".join(lines))
    if len(lines) == 1:
        return code
    ragged = {"l": r"\raggedright\hangindent1em", "c": r"\centering", "r": r"\raggedleft"}[side]
    return rf"\parbox[{anchor}]{{{0.52 * width:.1f}em}}{{{ragged}\strut {code}\strut}}"
