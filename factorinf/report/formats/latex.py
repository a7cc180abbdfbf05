"""A table as LaTeX that needs only booktabs."""

from __future__ import annotations

from .. import escape
from ..cells import Cells
from ..escape import text_width, wrap
from ..markup import Latex
from ..numbers import NUMBER, SET
from .layout import (
    Cell,
    align_decimals,
    all_columns,
    column_needs,
    column_side,
    header_spans,
    is_group,
    split_panels,
    tabulate_rows,
    total_width,
)

# The characters that a line of the standard article class holds, in each type size.
_SIZES = {64: "", 70: r"\small", 78: r"\footnotesize\setlength{\tabcolsep}{4pt}"}
_PAGE = 104  # the same in the smallest type, between margins of one inch
_NOTES = 0.7  # the share of the line that long notes take under a narrower table
_BREAK = "\n\\par\\medskip\n"  # between panels


def table_code(table: Cells) -> str:
    """Return a float or, if there is no title, label or note, a bare ``tabular``."""
    code, width = tabulars(table), r"\linewidth"
    if not (table.title or table.notes or table.label):
        return code
    if table.notes and _BREAK not in code:
        # Notes are as wide as the table, unless that would squeeze them into a ribbon.
        share = min(max(map(text_width, table.notes)) / max(_SIZES), _NOTES)
        least = rf"{share:.2f}\linewidth"
        code = f"\\sbox0{{%\n{code}}}\\usebox0\\relax\n\\ifdim\\wd0<{least}\\wd0={least}\\fi"
        width = r"\wd0"
    caption = [rf"\caption{{{escape.latex_text(table.title)}}}"]
    caption += [rf"\label{{{table.label}}}"] * bool(table.label) + [r"\smallskip"]
    lines = [r"\begin{table}[htbp]", r"\centering", *caption * bool(table.title or table.label)]
    return "\n".join([*lines, code, *note_lines(table, width), r"\end{table}"])


def tabulars(table: Cells, spread: bool = False) -> str:
    """Choose a type size and panels; ``spread`` tables share one size and the line's width."""
    full = total_width([column_needs(table, j, 1)[1] for j in all_columns(table)])
    most = max(_SIZES)
    width = most if spread else min((n for n in _SIZES if full <= n), default=most)
    panels = split_panels(table, width)
    if spread or len(panels) == 1:
        codes = [_tabular(table, panel, spread) for panel in panels]
    else:
        # Most papers have a longer line; where it is short, the table spills on both sides.
        box = "\\makebox[\\linewidth]{{%\n{}}}"
        codes = [box.format(_tabular(table, panel)) for panel in split_panels(table, _PAGE)]
    code, size = _BREAK.join(codes), _SIZES[width]
    return f"{{{size}%\n{code}}}" if size else code


def _tabular(table: Cells, widths: dict[int, int], spread: bool = False) -> str:
    columns, specification, body = list(widths), "", []
    for j in columns:
        cells, hang = align_decimals(table, j)
        body.append([_cell(table, j, cell, widths[j]) for cell in cells])
        # Suffixes hang into the gap, so the gap grows with them.
        gap = rf"@{{\hspace{{{1 + 0.3 * hang:g}em}}}}" if hang > 1 else ""
        specification += column_side(table, j) + gap
    name = "tabular*" if spread else "tabular"
    opening = r"{\linewidth}{@{\extracolsep{\fill}\hspace{\tabcolsep}}" if spread else "{"
    lines = [rf"\begin{{{name}}}{opening}{specification}}}", r"\toprule"]
    for level in range(len(table.header)):
        labels, rules = [], ""
        for span in header_spans(table, level, columns):
            room = total_width([widths[j] for j in span.columns])
            if is_group(table, level, span):
                first, count = columns.index(span.columns[0]) + 1, len(span.columns)
                code = _words(span.label, room, "c", "b")
                labels.append(rf"\multicolumn{{{count}}}{{c}}{{{code}}}")
                rules += rf"\cmidrule(lr){{{first}-{first + count - 1}}}"
            else:
                labels.append(_words(span.label, room, column_side(table, span.columns[0]), "b"))
        lines += [" & ".join(labels) + r" \\", *filter(None, [rules])]
    rows = [[row[0], *(f"& {cell}" for cell in row[1:]), r"\\"] for row in zip(*body)]
    for i, line in enumerate(tabulate_rows(rows, tablefmt="plain").splitlines() if rows else []):
        if i in table.rules or (i == 0 and table.header):
            lines.append(r"\midrule")
        lines.append(line)
    return "\n".join([*lines, r"\bottomrule", rf"\end{{{name}}}"])


def _cell(table: Cells, j: int, cell: Cell, width: int) -> str:
    """Set a cell so that, flush right, its decimal point is in the column's place."""
    # Among labels and words, "inf" is likelier inflation than infinity.
    is_name = j < table.stubs or (table.align == "left" and cell.text == "inf")
    if (
        is_name
        or isinstance(cell.text, Latex)
        or not (NUMBER.fullmatch(cell.text) or SET.fullmatch(cell.text))
    ):
        return _words(cell.text, width, column_side(table, j), "t")
    hanging = rf"\rlap{{{escape.latex_math(cell.suffix)}}}" if cell.suffix else ""
    filler = rf"\phantom{{{'0' * cell.missing}}}" if cell.missing else ""
    return escape.latex_math(cell.text) + hanging + filler


def note_lines(table: Cells, width: str = r"\linewidth") -> list[str]:
    """Set the notes in a box of ``width``, a TeX length."""
    notes = "\\par\n".join(map(escape.latex_text, table.notes))
    box = rf"\parbox{{{width}}}{{\footnotesize\raggedright {notes}}}"
    return [r"\par\smallskip", box] if notes else []


def _words(text: str, width: int, side: str, anchor: str) -> str:
    """Escape words, in a box that wraps them if they take more than ``width`` characters."""
    lines = wrap(text, width)
    code = escape.latex_text(text if isinstance(text, Latex) else " ".join(lines))
    if len(lines) == 1:
        return code
    ragged = {"l": r"\raggedright\hangindent1em", "c": r"\centering", "r": r"\raggedleft"}[side]
    return rf"\parbox[{anchor}]{{{0.52 * width:.1f}em}}{{{ragged}\strut {code}\strut}}"
