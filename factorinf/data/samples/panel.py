"""The checked long panel that regressions on stocks are fitted to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...aliases import Key, Labelled
from ...core.linalg import Array
from ...persist import Saved, State
from ..formulas.captured import Captured
from ..inputs.long import Layout


class Coding(NamedTuple):
    """What it takes to code new data as a formula coded the whole table.

    The names of these fields are part of the saved format.
    """

    variables: dict[str, Labelled]  # the right side's, for every row of the table
    rows: Array  # a mask of the rows that are in the panel
    codes: list[Array] | None  # each row's entity code and date code; None if there are no lags
    keys: list[Key]  # the names of the entity and time columns; None for one that was not named


# From the names in the saved format to those of the attributes.
_RENAMED = {
    "row_labels": "index",
    "date_labels": "labels",
    "formula_coding": "coding",
    "formula_names": "captured",
}


@dataclass(frozen=True, eq=False)
class Panel(Saved, kind="panel", renamed=_RENAMED):
    """The complete rows of a long table, in the user's order."""

    values: np.ndarray  # the regressors, then the response
    weights: np.ndarray | None
    names: list[str]  # of the regressors
    response: str
    index: pd.Index  # the user's own labels for the rows
    entities: pd.Index
    dates: pd.Index  # the calendar of the whole table
    labels: pd.Index  # the same dates, as the user wrote them
    entity_codes: np.ndarray  # each row's position in ``entities``
    date_codes: np.ndarray  # each row's position in ``dates``
    chosen_dates: np.ndarray  # a mask of the dates at which ``subset`` selects any row
    missing_rows: int  # how many rows were dropped for missing values
    unlagged_rows: int  # how many were dropped because a lag had no earlier row
    weights_name: str | None = None
    formula: str | None = None
    coding: Coding | None = None  # None if the regressors are plain columns
    captured: Captured | None = None

    @property
    def layout(self) -> Layout:
        return Layout(self.entities, self.dates, self.entity_codes, self.date_codes)

    def _state(self) -> State:
        state = super()._state()
        if self.coding is not None:
            state["formula_coding"] = self.coding._asdict()
        return state

    @classmethod
    def _from_state(cls, state: State) -> Panel:
        coding = state["formula_coding"]
        if coding is not None:
            state = state | {"formula_coding": Coding(**coding)}
        return super()._from_state(state)


@dataclass(frozen=True, eq=False, kw_only=True)
class BetaPanel(Panel, kind="panel of betas", renamed=_RENAMED):
    """A panel whose regressors are rolling betas, each under the name of its factor."""

    window: int | str  # a number of periods, or a length of the calendar such as "12M"
    min_obs: int | None  # None if a beta needs the whole window
    rows_without_betas: int  # how many returns were left out for lack of a beta
    traded_factors: dict[str, Array]  # those that look traded, with a value for each of ``dates``

    @property
    def window_text(self) -> str:
        """The window in words: "60 periods", or "12M (at least 200 returns)"."""
        length = self.window if isinstance(self.window, str) else f"{self.window} periods"
        return length if self.min_obs is None else f"{length} (at least {self.min_obs} returns)"
