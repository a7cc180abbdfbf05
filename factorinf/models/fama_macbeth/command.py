"""Fama-MacBeth regressions as a choice of the command's ``--model``."""

from __future__ import annotations

from typing import get_args

from ...aliases import Absent
from ...inference.lags import LAG_OPTIONS
from ..shared.command import MIN_OBS, MISSING, Command, Flag
from .model import FamaMacBeth


def _count_or_length(text: str) -> int | str:
    """Parse a window as a number of periods if it is one, and otherwise keep a length like 12M."""
    return int(text) if text.isdigit() else text


COMMAND = Command(
    "fama-macbeth",
    FamaMacBeth.from_formula,
    [
        Flag(
            "window",
            "Fama-MacBeth: regress on betas from the N periods before each, or a length like 12M",
            parse=_count_or_length,
            metavar="N",
        ),
        MIN_OBS,
        Flag(
            "weights",
            "Fama-MacBeth: a column of a long --returns file, or an expression like lag(me)",
            metavar="COLUMN",
        ),
        Flag(
            "absent",
            "Fama-MacBeth: if a period lacks a category (default: drop_period)",
            get_args(Absent),
        ),
        MISSING,
    ],
    LAG_OPTIONS,
    chosen_by="window",
    takes_long_table=True,
)
