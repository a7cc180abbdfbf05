"""Text that carries its own LaTeX code, which tables write without escaping it."""

from __future__ import annotations

import re

from ..persist import Saved, State

# Font commands such as \mathrm and \textbf, and any backslash, dollar sign or brace.
_MARKS = re.compile(r"\\(?:math|text)[a-z]*(?=\{)|[\\${}]")


class Latex(Saved, str, kind="latex"):
    r"""LaTeX code for a label, a model's name, a title or a note. All other text is escaped.

    It is also a string, whose value is ``text``.

    Parameters
    ----------
    code : str
        What ``as_latex()`` writes, as it is.
    text : str, optional
        What the other formats show. By default, the code without its marks.

    Examples
    --------
    >>> print(fi.Latex(r"$\gamma_0$"), fi.Latex(r"$\gamma_0$", text="zero-beta rate"))
    gamma_0 zero-beta rate
    """

    code: str

    def __new__(cls, code: str, text: str | None = None) -> Latex:
        if not isinstance(code, str) or not isinstance(text, str | None):
            raise ValueError(
                f"Latex takes its code and its text as strings; got {code!r}, {text!r}."
            )
        if text is None:
            text = _MARKS.sub("", code)
        instance = super().__new__(cls, text)
        instance.code = code
        return instance

    @property
    def text(self) -> str:
        """What formats other than LaTeX show."""
        return str(self)

    def _state(self) -> State:
        return {"code": self.code, "text": self.text}
