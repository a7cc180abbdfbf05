"""The one way for LaTeX code to reach a table unescaped."""

from __future__ import annotations

import re

from ..persist import Saved, State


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
        plain = re.sub(r"\\(?:math|text)[a-z]*(?=\{)|[\\${}]", "", code) if text is None else text
        own = super().__new__(cls, plain)
        own.code = code
        return own

    @property
    def text(self) -> str:
        """What formats other than LaTeX show."""
        return str(self)

    def _state(self) -> State:
        return {"code": self.code, "text": self.text}
