"""Keep users' text as text: on a console, and in LaTeX, HTML, Markdown and CSV."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterable

from .latex_characters import ACCENTS, ESCAPES, NATIVE
from .markup import Latex
from .numbers import NUMBER, SET

# Zero-width spaces, and the marks that override the direction of text.
_INVISIBLE = re.compile("[\u200b\u202a-\u202e\u2066-\u2069\ufeff]")
# Control characters, the no-break space, and the line and paragraph separators.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\xa0\u2028\u2029]+")

# Quoted names in a call or a subscript, as in Q('Mkt-RF') or r[['a', 'b']].
_QUOTED_NAMES = re.compile(r"(?<=\w)[(\[]+'[^']*'(?:, ?'[^']*')*(?=[)\],])")
# LaTeX would join a doubled hyphen, quote or comma into one sign.
_LIGATURE = re.compile(r"([-',])(?=\1)")
# A word starts where the text does, or after a space, an opening bracket or "=".
_WORD_START = r"(?<![^\s(\[=])"
_OPENING_QUOTE = re.compile(rf"{_WORD_START}'(?=\w)")
_NEGATIVE_SIGN = re.compile(rf"{_WORD_START}-(?=\d)")
# The next two are matched against code that is already escaped.
_QUOTED_NAME_OR_MINUS = re.compile(r"(?P<name>\\textquotesingle.*?\\textquotesingle)| - ")
_LEGEND_OF_STARS = re.compile(r"(\*+) p \\textless\{\} ")

# What ``typeset`` sets as mathematics, and the symbols that are then spelled differently.
_MATHEMATICS_IN_WORDS = re.compile(
    r"\bp\((?:R2|Qc|J) = \d\)"  # p(R2 = 1)
    r"|\bR2 = \d"
    r"|\b(?:R2|Qc|chi2)\b"
    r"|(?<![\w(])[FJ](?![\w-])"  # F or J as a word
    r"|\b[tp](?=-ratio|-value)"  # the letter in t-ratio or p-value
    r"|\bp(?=[(~])"  # the p in p(...), or in a legend of stars
)
_SYMBOLS = {"R2": "R^2", "Qc": "Q_c", "chi2": r"\chi^2"}

_MARKDOWN_MARK = re.compile(
    r"[\\`*_|$~^]"
    r"|&(?=[#\w])"  # the start of an HTML entity
    r"|<(?![\d.]+$)"  # the start of a tag, but not of a p-value such as <0.001
    # A bracket only where it would make a link: some renderers take \[ as display mathematics.
    r"|\](?=[(\[:{])"
)
# Ends just before the mark that would open a numbered list, a bullet, a heading or a quote.
_BEFORE_MARKDOWN_BLOCK = re.compile(r"^(\d+(?=[.)](?: |$))|(?=[-+#>]))")

_SPREADSHEET_FORMULA = re.compile(r"\s*[-+=@].")


def one_line(text: object) -> str:
    """Replace line breaks and control characters with spaces, and drop direction overrides."""
    if isinstance(text, Latex):
        return Latex(text.code, one_line(text.text))
    visible = _INVISIBLE.sub("", str(text))
    return _CONTROLS.sub(" ", visible)


def latex_text(text: str) -> str:
    """Escape words for LaTeX, using no package."""
    if isinstance(text, Latex):
        return text.code
    code = "".join(map(_latex_character, unicodedata.normalize("NFC", text)))
    code = _QUOTED_NAMES.sub(_straight_quotes, code)
    code = _LIGATURE.sub(r"\1{}", code)
    code = _OPENING_QUOTE.sub("`", code)
    code = _NEGATIVE_SIGN.sub("$-$", code)
    is_formula = " ~ " in text
    if is_formula:
        code = code.replace(r" \textasciitilde{} ", r" $\sim$ ")
        code = _QUOTED_NAME_OR_MINUS.sub(_minus_unless_quoted, code)
    # Ties keep "** p < 0.05" on one line.
    code = _LEGEND_OF_STARS.sub(r"\1~p~\\textless{}~", code)
    # After \\ or a rule, these would be read as its arguments.
    if code.lstrip().startswith(("[", "*", "(")):
        return "{}" + code
    return code


def _straight_quotes(match: re.Match[str]) -> str:
    return match[0].replace("'", r"\textquotesingle{}")


def _minus_unless_quoted(match: re.Match[str]) -> str:
    """Return a formula's hyphen as a minus sign; a quoted name keeps its hyphens."""
    if match["name"]:
        return match["name"]
    return " $-$ "


def _latex_character(char: str) -> str:
    """Return code for one character that every LaTeX engine can compile."""
    if char in ESCAPES:
        return ESCAPES[char]
    if char.isascii() or char in NATIVE:
        return char
    letter, *accents = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and all(accent in ACCENTS for accent in accents):
        code = letter
        for accent in accents:
            code = ACCENTS[accent] + "{" + code + "}"
        return code
    # XeLaTeX and LuaLaTeX take any character. pdfLaTeX would stop, so it gets a stand-in.
    return rf"\ifdefined\Umathchar {char}\else {_stand_in(char)}\fi{{}}"


def _stand_in(char: str) -> str:
    """Return a character's plain equivalent if it has one, and otherwise its Unicode number."""
    parts = unicodedata.normalize("NFKD", char)
    plain = "".join(part for part in parts if not unicodedata.combining(part))
    if plain and all(part.isascii() or part in ESCAPES for part in plain):
        return latex_text(plain)
    return f"[U+{ord(char):04X}]"


def typeset(template: str, *user_texts: str) -> str:
    """Return the package's own wording, with symbols such as R2 set as mathematics in LaTeX.

    Each ``{}`` in the template stands for one of ``user_texts``. Those stay text, so that a factor
    named F is not taken for the statistic.
    """
    template_code = _MATHEMATICS_IN_WORDS.sub(_as_mathematics, latex_text(template))
    pieces = template_code.split(r"\{\}")  # the placeholders have been escaped too
    fillings = [latex_text(one_line(text)) for text in user_texts]
    code = "".join(piece + filling for piece, filling in zip(pieces, [*fillings, ""]))
    plain = template.format(*user_texts) if user_texts else template
    return Latex(code, plain)


def _as_mathematics(match: re.Match[str]) -> str:
    code = match[0]
    for symbol, spelling in _SYMBOLS.items():
        code = code.replace(symbol, spelling)
    return f"${code}$"


def latex_math(text: str) -> str:
    """Set a printed number, its suffix or a printed set as mathematics."""
    code = re.sub(r"[%{}]", r"\\\g<0>", text)
    code = code.replace("inf", r"\infty").replace(" U ", r" \cup ")
    code = re.sub(r"e([-+]?\d+)", _power_of_ten, code)
    # Braces remove the space that a relation or a thousands separator would get. In a set, a comma
    # separates the two ends of an interval and keeps its space.
    unspaced = r"[<>]" if SET.fullmatch(text) else r"[<>,]"
    code = re.sub(unspaced, r"{\g<0>}", code)
    # Stars are raised.
    code = re.sub(r"\*+", r"{}^{\g<0>}", code).removeprefix("{}")
    return f"${code}$"


def _power_of_ten(exponent: re.Match[str]) -> str:
    return rf"{{\times}}10^{{{int(exponent[1])}}}"


def html_block(parts: Iterable[str]) -> str:
    """Enclose HTML so that a notebook's MathJax leaves dollar signs alone."""
    return "\n".join(['<div class="factorinf tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def markdown_text(text: str) -> str:
    """Escape words for a Markdown table cell."""
    return _MARKDOWN_MARK.sub(r"\\\g<0>", text.strip())


def markdown_paragraph(text: str) -> str:
    """Escape words that start a line, where they could also open a list, quote or heading."""
    return _BEFORE_MARKDOWN_BLOCK.sub(r"\1\\", markdown_text(text))


def csv_text(rows: Iterable[Iterable[str]]) -> str:
    """Write CSV, with an apostrophe before any text that a spreadsheet would run as a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows(map(_csv_cell, row) for row in rows)
    return buffer.getvalue()


def _csv_cell(text: str) -> str:
    if _SPREADSHEET_FORMULA.match(text) and not NUMBER.fullmatch(text):
        return "'" + text
    return text
