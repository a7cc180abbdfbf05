"""Keep users' text as text: on a console, and in LaTeX, HTML, Markdown and CSV."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterable

from .markup import Latex
from .numbers import NUMBER, SET

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_CAPITALS = r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P - \Sigma T \Upsilon \Phi X"
_MATHEMATICS = {
    **{
        chr(0x3B1 + i): name if name == "o" else "\\" + name
        for i, name in enumerate(_GREEK.split())
    },
    **{
        chr(0x391 + i): rf"\mathrm{{{name}}}" if len(name) == 1 else name
        for i, name in enumerate([*_CAPITALS.split(), r"\Psi", r"\Omega"])
    },
    **{"\u00b5": r"\mu", "\u03d5": r"\phi", "\u03f5": r"\epsilon", "\u2206": r"\Delta"},
    **{"\u2212": "-", "\u00d7": r"\times", "±": r"\pm", "≤": r"\leq", "≥": r"\geq", "≠": r"\neq"},
    **{"∞": r"\infty", "²": "^2", "³": "^3", "°": r"^\circ", "·": r"\cdot", "→": r"\to"},
}
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: rf"\ensuremath{{{code}}}" for char, code in _MATHEMATICS.items()},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{'"': r"\texttt{\char34}", "`": r"\textasciigrave{}"},
}
# Beyond ASCII, what pdfLaTeX reads as it is with its default font encoding.
_NATIVE = "ßæÆœŒøØłŁ£€¥§©®\u0131\u2013\u2014\u2018\u2019“”…"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0323",
        "`'^~=u.\"rHvcd",
    )
)
_QUOTED = re.compile(r"(?<=\w)[(\[]+'[^']*'(?:, ?'[^']*')*(?=[)\],])")


def one_line(text: object) -> str:
    """Replace line breaks and control characters with spaces, and drop direction overrides."""
    if isinstance(text, Latex):
        return Latex(text.code, one_line(text.text))
    visible = re.sub("[\u200b\u202a-\u202e\u2066-\u2069\ufeff]", "", str(text))
    return re.sub("[\x00-\x1f\x7f-\xa0\u2028\u2029]+", " ", visible)


def text_width(text: str) -> int:
    """Count console columns: two for a wide character, none for a combining accent."""
    if text.isascii():
        return len(text)
    shown = (char for char in text if not unicodedata.combining(char))
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in shown)


def wrap(text: str, width: int, indent: str = "") -> list[str]:
    """Break at spaces, indenting later lines; a word is split only if no line could hold it."""
    if text_width(text) <= width:
        return [text]
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
            continue
        lines.append(indent if lines and text_width(indent + word) <= width else "")
        for char in word:
            if lines[-1] and text_width(lines[-1] + char) > width:
                lines.append("")
            lines[-1] += char
    return lines or [""]


def pad(text: str, width: int, side: str) -> str:
    """Align text in ``width`` console columns; ``side`` is ``"l"``, ``"c"`` or ``"r"``."""
    spare = width - text_width(text)
    before = {"l": 0, "c": spare // 2, "r": spare}[side]
    return " " * before + text + " " * (spare - before)


def latex_text(text: str) -> str:
    """Escape words for LaTeX, using no package."""
    if isinstance(text, Latex):
        return text.code
    code = "".join(map(_latex_character, unicodedata.normalize("NFC", text)))
    # Quotes in code, as in Q('Mkt-RF'), stay straight.
    code = _QUOTED.sub(lambda found: found[0].replace("'", r"\textquotesingle{}"), code)
    code = re.sub(r"([-',])(?=\1)", r"\1{}", code)  # -- and '' are ligatures
    code = re.sub(r"(?<![^\s(\[=])'(?=\w)", "`", code)
    code = re.sub(r"(?<![^\s(\[=])-(?=\d)", "$-$", code)
    if " ~ " in text:  # a formula, whose quoted names keep their hyphens
        code = code.replace(r" \textasciitilde{} ", r" $\sim$ ")
        code = re.sub(r"(\\textquotesingle.*?\\textquotesingle)| - ", _minus, code)
    code = re.sub(r"(\*+) p \\textless\{\} ", r"\1~p~\\textless{}~", code)  # a legend of stars
    # After \\ or a rule, these would be read as its arguments.
    return "{}" + code if code.lstrip().startswith(("[", "*", "(")) else code


_SYMBOLS = {"R2": "R^2", "Qc": "Q_c", "chi2": r"\chi^2"}
_MATHEMATICS_IN_WORDS = re.compile(
    r"\bp\((?:R2|Qc|J) = \d\)|\bR2 = \d|\b(?:R2|Qc|chi2)\b|(?<![\w(])[FJ](?![\w-])"
    r"|\b[tp](?=-ratio|-value)|\bp(?=[(~])"
)


def _as_mathematics(found: re.Match[str]) -> str:
    return "$" + re.sub("R2|Qc|chi2", lambda own: _SYMBOLS[own[0]], found[0]) + "$"


def typeset(ours: str, *theirs: str) -> str:
    """Our own words, with symbols such as R2 set as mathematics in LaTeX.

    Each ``{}`` stands for one of ``theirs``, which may hold users' text and stays text.
    """
    code = _MATHEMATICS_IN_WORDS.sub(_as_mathematics, latex_text(ours))
    parts = zip(code.split(r"\{\}"), [*map(latex_text, map(one_line, theirs)), ""])
    return Latex("".join(a + b for a, b in parts), ours.format(*theirs) if theirs else ours)


def latex_math(text: str) -> str:
    """Set a printed number, its suffix or a printed set as mathematics."""
    code = re.sub(r"[%{}]", r"\\\g<0>", text).replace("inf", r"\infty").replace(" U ", r" \cup ")
    code = re.sub(r"e([-+]?\d+)", lambda found: rf"{{\times}}10^{{{int(found[1])}}}", code)
    # Braces remove the space that a relation or a thousands separator would get.
    code = re.sub(r"[<>]" if SET.fullmatch(text) else r"[<>,]", r"{\g<0>}", code)
    return "$" + re.sub(r"\*+", r"{}^{\g<0>}", code).removeprefix("{}") + "$"


def _minus(found: re.Match[str]) -> str:
    return found[1] or " $-$ "


def _latex_character(char: str) -> str:
    if char in _LATEX or char.isascii() or char in _NATIVE:
        return _LATEX.get(char, char)
    code, *marks = list(unicodedata.normalize("NFD", char))
    if code.isascii() and code.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            code = f"\\{_ACCENTS[mark]}{{{code}}}"
        return code
    # XeLaTeX and LuaLaTeX take any character. pdfLaTeX would stop, so it gets a stand-in.
    plain = "".join(c for c in unicodedata.normalize("NFKD", char) if not unicodedata.combining(c))
    known = plain and all(c.isascii() or c in _LATEX for c in plain)
    stand_in = latex_text(plain) if known else f"[U+{ord(char):04X}]"
    return rf"\ifdefined\Umathchar {char}\else {stand_in}\fi{{}}"


def html_block(parts: Iterable[str]) -> str:
    """Enclose HTML so that a notebook's MathJax leaves dollar signs alone."""
    return "\n".join(['<div class="factorinf tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def markdown_text(text: str) -> str:
    """Escape words for a Markdown table cell."""
    # Brackets are escaped only where they would make a link: some renderers take \[ as display
    # mathematics.
    return re.sub(r"[\\`*_|$~^]|&(?=[#\w])|<(?![\d.]+$)|\](?=[(\[:{])", r"\\\g<0>", text.strip())


def markdown_paragraph(text: str) -> str:
    """Escape words that start a line, where they could also open a list, quote or heading."""
    return re.sub(r"^(\d+(?=[.)](?: |$))|(?=[-+#>]))", r"\1\\", markdown_text(text))


def csv_text(rows: Iterable[Iterable[str]]) -> str:
    """Write CSV, with an apostrophe before any text that a spreadsheet would run as a formula."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return buffer.getvalue()


def _csv_cell(text: str) -> str:
    formula = re.match(r"\s*[-+=@].", text) and not NUMBER.fullmatch(text)
    return "'" + text if formula else text
