"""Measure, wrap and pad text by the console columns that it takes."""

from __future__ import annotations

import unicodedata
from typing import Literal

#: Left, centre or right, in the letters that LaTeX uses for a table's columns.
Side = Literal["l", "c", "r"]


def text_width(text: str) -> int:
    """Count console columns: two for a wide character, none for a combining accent."""
    if text.isascii():
        return len(text)
    return sum(map(_character_width, text))


def _character_width(char: str) -> int:
    if unicodedata.combining(char):
        return 0
    is_wide = unicodedata.east_asian_width(char) in ("W", "F")
    return 2 if is_wide else 1


def wrap(text: str, width: int, indent: str = "") -> list[str]:
    """Break text at spaces into lines of at most ``width`` columns.

    Lines after the first start with ``indent``, where there is room for it. A word is split only
    if no line could hold it.
    """
    if text_width(text) <= width:
        return [text]
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        elif lines and text_width(indent + word) <= width:
            lines.append(indent + word)
        else:
            lines += _split_word(word, width)
    return lines or [""]


def _split_word(word: str, width: int) -> list[str]:
    """Cut a word into pieces of at most ``width`` columns, each of at least one character."""
    pieces = [""]
    for char in word:
        if pieces[-1] and text_width(pieces[-1] + char) > width:
            pieces.append("")
        pieces[-1] += char
    return pieces


def pad(text: str, width: int, side: Side) -> str:
    """Align text to one side of ``width`` console columns, and fill the rest with spaces."""
    spare = width - text_width(text)
    before = {"l": 0, "c": spare // 2, "r": spare}[side]
    return " " * before + text + " " * (spare - before)
