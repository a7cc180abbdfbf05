"""The content of a table, from which every format is drawn."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from ..errors import check_choice, check_count
from . import escape


@dataclass(frozen=True, eq=False, repr=False)
class Cells:
    """Formatted cells that have been cleaned and checked.

    :class:`Table` describes the fields, and adds the methods that export them.
    """

    header: Sequence[Sequence[str]]
    rows: Sequence[Sequence[str]]
    frame: pd.DataFrame | None = None
    title: str = ""
    notes: Sequence[str] = ()
    rules: Sequence[int] = ()
    stubs: int = 1
    align: Literal["right", "left"] = "right"
    label: str = ""

    def __post_init__(self) -> None:
        self._clean()
        check_choice("align", self.align, ("right", "left"))
        self._check_label()
        self._check_row_lengths()

    def _clean(self) -> None:
        """Put each text on one line, and drop empty notes and any rule above the first row."""
        notes = [self.notes] if isinstance(self.notes, str) else self.notes
        cleaned = {
            "header": [[escape.one_line(cell) for cell in row] for row in self.header],
            "rows": [[escape.one_line(cell) for cell in row] for row in self.rows],
            "title": escape.one_line(self.title),
            "notes": tuple(escape.one_line(note) for note in notes if note),
            "rules": tuple(int(position) for position in self.rules if position > 0),
        }
        for name, value in cleaned.items():
            object.__setattr__(self, name, value)  # the dataclass is frozen

    def _check_label(self) -> None:
        """Refuse a label that is not a plain name, since it goes into LaTeX unescaped."""
        if not isinstance(self.label, str) or not re.fullmatch(r"[\w:./+-]*", self.label, re.ASCII):
            raise ValueError(
                f'label must be a name such as "tab:premia", of letters, digits and :._/+-; got '
                f"{self.label!r}. The option for the rows' names is labels."
            )

    def _check_row_lengths(self) -> None:
        lengths = sorted({len(row) for row in (*self.header, *self.rows)})
        if len(lengths) != 1 or lengths[0] < max(check_count("stubs", self.stubs, minimum=0), 1):
            raise ValueError(
                "A table's header and body rows must all have one length, enough for its "
                f"{self.stubs} label column(s); got lengths {lengths}."
            )
