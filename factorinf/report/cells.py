"""A table as data: what every format draws."""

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
    """Formatted cells, checked. :class:`Table` describes the fields, and adds the formats."""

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
        notes = [self.notes] if isinstance(self.notes, str) else self.notes
        cleaned = {
            "header": [[escape.one_line(cell) for cell in row] for row in self.header],
            "rows": [[escape.one_line(cell) for cell in row] for row in self.rows],
            "title": escape.one_line(self.title),
            "notes": tuple(escape.one_line(note) for note in notes if note),
            "rules": tuple(int(position) for position in self.rules if position > 0),
        }
        for name, value in cleaned.items():
            object.__setattr__(self, name, value)
        check_choice("align", self.align, ("right", "left"))
        if not isinstance(self.label, str) or not re.fullmatch(r"[\w:./+-]*", self.label, re.ASCII):
            raise ValueError(
                f'label must be a name such as "tab:premia", of letters, digits and :._/+-; got '
                f"{self.label!r}. The option for the rows' names is labels."
            )
        lengths = sorted({len(row) for row in (*self.header, *self.rows)})
        if len(lengths) != 1 or lengths[0] < max(check_count("stubs", self.stubs, 0), 1):
            raise ValueError(
                "A table's header and body rows must all have one length, enough for its "
                f"{self.stubs} label column(s); got lengths {lengths}."
            )
