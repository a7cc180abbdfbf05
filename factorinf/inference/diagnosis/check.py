"""The outcome of one check, and the wording that the checks share."""

from __future__ import annotations

from typing import NamedTuple

from ...report.numbers import format_pvalue

OK = "ok"
CAUTION = "caution"
NOT_CHECKED = "not checked"
#: A finding names at most this many factors or assets, so that the report fits on a screen.
MAX_NAMED = 3


class Check(NamedTuple):
    """A check's status, what it found or why it does not apply, and any next step."""

    status: str
    finding: str
    advice: str = ""


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def p_equals(pvalue: float) -> str:
    """Return ``p = 0.043`` or ``p < 0.001``."""
    text = format_pvalue(pvalue)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def sentences(*parts: str) -> str:
    """Join the parts that are not empty."""
    return " ".join(filter(None, parts))
