"""The description of a model that the command line needs: its name and its flags."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, get_args

from ...aliases import MissingOrAvailable
from ...inference.interfaces import Fit
from ...inference.lags import LAG_RULES


@dataclass(frozen=True)
class Flag:
    """An option of a model, as the command line takes it."""

    name: str
    help: str
    choices: Sequence[str] | None = None
    parse: Callable[[str], object] = str
    metavar: str | None = None
    repeated: bool = False
    names_data: bool = False  # whether its value may be the name of a column
    by_asset: bool = False  # whether it names columns of a long returns file
    of_fit: bool = False  # whether it is an option of ``fit``, not of the model's class
    option: str | None = None  # the option's name in Python, if the flag's name has to differ


@dataclass(frozen=True)
class Switch(Flag):
    """An option that is true or false: ``--name`` or ``--no-name``."""


CHARACTERISTICS = Flag(
    "characteristics",
    "a column of a long --returns file that is constant for each asset; may be repeated",
    metavar="COLUMN",
    repeated=True,
    by_asset=True,
)
MISSING = Flag(
    "missing",
    "two-pass, factor regressions and Fama-MacBeth (default: drop); in the first two, available "
    "keeps each asset's dates",
    get_args(MissingOrAvailable),
)
MIN_OBS = Flag(
    "min_obs",
    "the fewest returns for a beta: stocks (default: 24) and --window (default: all of it)",
    parse=int,
    metavar="N",
)


class Fittable(Protocol):
    def fit(self) -> Fit: ...


@dataclass(frozen=True)
class Command:
    """A choice of ``--model``, with its flags. ``cli/models.py`` lists them all."""

    name: str
    from_formula: Callable[..., Fittable]
    flags: Sequence[Flag] = ()
    fit_options: Sequence[str] = ()  # those of the command's inference flags that ``fit`` takes
    chosen_by: str | None = None  # a flag that implies this model
    seeded: bool = False  # whether the model takes the command's seed
    takes_long_table: bool = False  # whether a long --returns file stays long, with every column


def number_or_text(text: str) -> float | str:
    """Parse a flag's value as a number if it is one, and otherwise keep the text."""
    try:
        return float(text)
    except ValueError:
        return text


def count_or_auto(text: str) -> int | str:
    """Parse a flag's value as a whole number or "auto"."""
    if text == "auto":
        return text
    if text.isdigit():
        return int(text)
    raise argparse.ArgumentTypeError(f"expected a whole number or auto, not {text!r}")


def lags_or_rule(text: str) -> int | str:
    """Parse a flag's value as a number of lags, or the name of a rule that chooses them."""
    if text in LAG_RULES:
        return text
    if text.isdigit():
        return int(text)
    raise argparse.ArgumentTypeError(f"expected a whole number, auto or nw94, not {text!r}")
