"""How to write each special character in LaTeX, using no package."""

from __future__ import annotations

# The Greek alphabet in Unicode's order. A Latin letter stands for a Greek one of the same shape,
# for which LaTeX has no command. The "-" fills the one unassigned position among the capitals.
_GREEK_SMALL = (
    r"\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o "
    r"\pi \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega"
)
_GREEK_CAPITALS = (
    r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O "
    r"\Pi P - \Sigma T \Upsilon \Phi X \Psi \Omega"
)


def _greek_letters() -> dict[str, str]:
    """Return the math-mode code of each Greek letter; capitals are upright."""
    letters = {}
    for position, code in enumerate(_GREEK_SMALL.split(), ord("\N{GREEK SMALL LETTER ALPHA}")):
        letters[chr(position)] = code
    for position, code in enumerate(_GREEK_CAPITALS.split(), ord("\N{GREEK CAPITAL LETTER ALPHA}")):
        is_command = code.startswith("\\")
        letters[chr(position)] = code if is_command else rf"\mathrm{{{code}}}"
    return letters


_MATH_MODE = {
    **_greek_letters(),
    "\N{MICRO SIGN}": r"\mu",
    "\N{GREEK PHI SYMBOL}": r"\phi",
    "\N{GREEK LUNATE EPSILON SYMBOL}": r"\epsilon",
    "\N{INCREMENT}": r"\Delta",
    "\N{MINUS SIGN}": "-",
    "\N{MULTIPLICATION SIGN}": r"\times",
    "±": r"\pm",
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "∞": r"\infty",
    "²": "^2",
    "³": "^3",
    "°": r"^\circ",
    "·": r"\cdot",
    "→": r"\to",
}

#: The code for each character that LaTeX would misread or misprint as it is.
ESCAPES = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: rf"\ensuremath{{{code}}}" for char, code in _MATH_MODE.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
}

#: The characters beyond ASCII that pdfLaTeX reads as they are, with its default font encoding.
NATIVE = (
    "ßæÆœŒøØłŁ£€¥§©®“”…\N{LATIN SMALL LETTER DOTLESS I}\N{EN DASH}\N{EM DASH}"
    "\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}"
)

#: The command that puts each combining accent on a letter.
ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": r"\`",
    "\N{COMBINING ACUTE ACCENT}": r"\'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": r"\^",
    "\N{COMBINING TILDE}": r"\~",
    "\N{COMBINING MACRON}": r"\=",
    "\N{COMBINING BREVE}": r"\u",
    "\N{COMBINING DOT ABOVE}": r"\.",
    "\N{COMBINING DIAERESIS}": r"\"",
    "\N{COMBINING RING ABOVE}": r"\r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": r"\H",
    "\N{COMBINING CARON}": r"\v",
    "\N{COMBINING CEDILLA}": r"\c",
    "\N{COMBINING DOT BELOW}": r"\d",
}
