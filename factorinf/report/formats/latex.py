"""A table as LaTeX that needs only booktabs."""

from __future__ import annotations

from typing import Literal

from ...errors import warn
from .. import escape
from ..cells import Cells
from ..console import Side, text_width, wrap
from ..markup import Latex
from ..numbers import NUMBER, SET
from .layout import (
    AlignedColumn,
    Cell,
    align_decimals,
    column_side,
    header_spans,
    is_group,
    tabulate_rows,
)
from .pages import NOTES_SHARE, SMALL_TYPE, Pages, Part, TypeSize, paginate
from .panels import Panel, total_width

_PANEL_BREAK = "\n\\par\\medskip\n"
# Older releases of LaTeX stop if 18 floats are waiting for a page.
_MOST_WAITING_FLOATS = 12
_TOO_LONG = (
    "This table is probably too long for one page, and split=False keeps it whole, so its last "
    "rows or notes may be cut off. Leave split out to continue it on further pages, or show fewer "
    "rows."
)

_CHARACTER_EM = 0.52  # the width allowed for a character of wrapped text
# Suffixes hang into the gap after their column, so the gap grows with them.
_COLUMN_GAP_EM = 1
_SUFFIX_CHARACTER_EM = 0.3

_RAGGED = {"l": r"\raggedright\hangindent1em", "c": r"\centering", "r": r"\raggedleft"}


def table_code(table: Cells, split: bool = True) -> str:
    """Return a float for each page or, if there is no title, label or note, bare tabulars."""
    pages = paginate(table, split)
    if pages.is_too_long:
        warn(_TOO_LONG)
    if not (table.title or table.notes or table.label):
        return _parts_code([part for page in pages.parts for part in page], pages.size)

    lines = []
    for page in range(len(pages.parts)):
        if page > 0 and page % _MOST_WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
        lines += _float_lines(table, pages, page)
    return "\n".join(lines)


def _float_lines(table: Cells, pages: Pages, page: int) -> list[str]:
    """Return the float for one page. The first has the caption, and the last has the notes."""
    parts = pages.parts[page]
    body = _parts_code(parts, pages.size)
    lines = [r"\begin{table}[htbp]", r"\centering"]
    lines += _caption_lines(table) if page == 0 else [_continued_heading(table)]
    if page < len(pages.parts) - 1:
        lines.append(body)
    elif table.notes and len(parts) == 1 and not pages.has_wide_notes:
        lines += [_measured_for_notes(body, table), *note_lines(table, r"\wd0", pages.size)]
    else:
        lines += [body, *note_lines(table, size=pages.size)]
    lines.append(r"\end{table}")
    return lines


def _continued_heading(table: Cells) -> str:
    r"""Return the heading of a later page. A second ``\caption`` would take a new number."""
    if table.title or table.label:
        return r"\tablename~\thetable{} (continued)\par\smallskip"
    return r"(continued)\par\smallskip"


def _caption_lines(table: Cells) -> list[str]:
    if not (table.title or table.label):
        return []
    lines = [rf"\caption{{{escape.latex_text(table.title)}}}"]
    if table.label:
        lines.append(rf"\label{{{table.label}}}")
    lines.append(r"\smallskip")
    return lines


def _measured_for_notes(body: str, table: Cells) -> str:
    r"""Return code that prints ``body`` and leaves the width for its notes in ``\wd0``.

    Notes are as wide as the table, unless that would squeeze them into a ribbon.
    """
    longest_note = max(map(text_width, table.notes))
    share = min(longest_note / SMALL_TYPE.line_width, NOTES_SHARE)
    narrowest = rf"{share:.2f}\linewidth"
    lines = [
        r"\sbox0{%",
        body + r"}\usebox0\relax",
        rf"\ifdim\wd0<{narrowest}\wd0={narrowest}\fi",
    ]
    return "\n".join(lines)


def note_lines(table: Cells, width: str = r"\linewidth", size: TypeSize = SMALL_TYPE) -> list[str]:
    """Set the notes in a box of ``width``, a TeX length."""
    notes = "\\par\n".join(map(escape.latex_text, table.notes))
    if not notes:
        return []
    return [r"\par\smallskip", rf"\parbox{{{width}}}{{{size.note_command}\raggedright {notes}}}"]


def tabulars(table: Cells, spread: bool = False) -> str:
    """Return a ``tabular`` for each part of the table, between which a page may break.

    A ``spread`` table fills the line and has small type, so that a summary's tables match.
    """
    pages = paginate(table, spread=spread)
    return _parts_code([part for page in pages.parts for part in page], pages.size, spread)


def _parts_code(parts: list[Part], size: TypeSize, spread: bool = False) -> str:
    """Return the tabulars of these parts, one under another, in this type."""
    codes = [_tabular(part.table, part.widths, spread) for part in parts]
    if size.is_wide:
        # Most papers have a line this long; where it is shorter, the table spills on both sides.
        codes = ["\\makebox[\\linewidth]{%\n" + code + "}" for code in codes]
    code = _PANEL_BREAK.join(codes)
    if size.command:
        return "{" + size.command + "%\n" + code + "}"
    return code


def _tabular(table: Cells, widths: Panel, spread: bool = False) -> str:
    """Return the ``tabular`` environment of one panel."""
    aligned = {column: align_decimals(table, column) for column in widths}
    specification = "".join(
        column_side(table, column) + _gap_after(aligned[column].suffix_width) for column in widths
    )
    if spread:
        stretch = r"@{\extracolsep{\fill}\hspace{\tabcolsep}}"
        opening = rf"\begin{{tabular*}}{{\linewidth}}{{{stretch}{specification}}}"
        closing = r"\end{tabular*}"
    else:
        opening = rf"\begin{{tabular}}{{{specification}}}"
        closing = r"\end{tabular}"

    lines = [opening, r"\toprule"]
    for level in range(len(table.header)):
        lines += _header_lines(table, level, widths)
    lines += _body_lines(table, aligned, widths)
    lines += [r"\bottomrule", closing]
    return "\n".join(lines)


def _gap_after(suffix_width: int) -> str:
    """Return the specification of a wider gap, if a column's suffixes need one."""
    if suffix_width <= 1:
        return ""
    gap = _COLUMN_GAP_EM + _SUFFIX_CHARACTER_EM * suffix_width
    return rf"@{{\hspace{{{gap:g}em}}}}"


def _header_lines(table: Cells, level: int, widths: Panel) -> list[str]:
    """Return one header row, and a rule under each label that heads several columns."""
    columns = list(widths)
    labels = []
    underlines = []
    for span in header_spans(table, level, columns):
        width = total_width([widths[column] for column in span.columns])
        if is_group(table, level, span):
            count = len(span.columns)
            first = columns.index(span.columns[0]) + 1  # LaTeX counts from 1
            last = first + count - 1
            label = _wrapped_text(span.label, width, "c", anchor="b")
            labels.append(rf"\multicolumn{{{count}}}{{c}}{{{label}}}")
            underlines.append(rf"\cmidrule(lr){{{first}-{last}}}")
        else:
            side = column_side(table, span.columns[0])
            labels.append(_wrapped_text(span.label, width, side, anchor="b"))
    lines = [" & ".join(labels) + r" \\"]
    if underlines:
        lines.append("".join(underlines))
    return lines


def _body_lines(table: Cells, aligned: dict[int, AlignedColumn], widths: Panel) -> list[str]:
    """Return the body rows and their rules, padded so that the source lines up too."""
    if not table.rows:
        return []
    rows = []
    for row in range(len(table.rows)):
        first, *others = (
            _cell_code(table, column, aligned[column].cells[row], width)
            for column, width in widths.items()
        )
        rows.append([first, *(f"& {code}" for code in others), r"\\"])

    lines = []
    for row, line in enumerate(tabulate_rows(rows, tablefmt="plain").splitlines()):
        if row in table.rules or (row == 0 and table.header):
            lines.append(r"\midrule")
        lines.append(line)
    return lines


def _cell_code(table: Cells, column: int, cell: Cell, width: int) -> str:
    """Set a cell so that, flush right, its decimal point is in the column's place."""
    if not _is_mathematics(table, column, cell.text):
        return _wrapped_text(cell.text, width, column_side(table, column), anchor="t")
    code = escape.latex_math(cell.text)
    if cell.suffix:
        code += rf"\rlap{{{escape.latex_math(cell.suffix)}}}"
    if cell.missing_decimals:
        code += rf"\phantom{{{'0' * cell.missing_decimals}}}"
    return code


def _is_mathematics(table: Cells, column: int, text: str) -> bool:
    """Say whether a body cell is a printed number or set, rather than a name or LaTeX code."""
    if column < table.stubs or isinstance(text, Latex):
        return False
    # Among words, "inf" is likelier inflation than infinity.
    if table.align == "left" and text == "inf":
        return False
    return bool(NUMBER.fullmatch(text) or SET.fullmatch(text))


def _wrapped_text(text: str, width: int, side: Side, anchor: Literal["t", "b"]) -> str:
    """Escape words, in a box that wraps them if they take more than ``width`` characters.

    ``anchor`` says whether the box's top or bottom line is level with the rest of the row.
    """
    lines = wrap(text, width)
    code = escape.latex_text(text if isinstance(text, Latex) else " ".join(lines))
    if len(lines) == 1:
        return code
    box_width = f"{_CHARACTER_EM * width:.1f}em"
    return rf"\parbox[{anchor}]{{{box_width}}}{{{_RAGGED[side]}\strut {code}\strut}}"
