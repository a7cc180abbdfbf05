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
    """What it takes to code new data as a formula coded the whole table."""

    variables: dict[str, Labelled]
    rows: Array  # mask of those in the sample
    codes: list[Array] | None  # each row's entity and date, if there are lags
    keys: list[Key]  # the names of the entity and time columns


@dataclass(frozen=True, eq=False)
class Panel(
    Saved,
    kind="panel",
    renamed={
        "row_labels": "index",
        "date_labels": "labels",
        "formula_coding": "coding",
        "formula_names": "captured",
    },
):
    """The complete rows of a long table, in the user's order."""

    values: np.ndarray  # the regressors, then the response
    weights: np.ndarray | None
    names: list[str]
    response: str
    index: pd.Index
    entities: pd.Index
    dates: pd.Index  # the calendar of the whole table
    labels: pd.Index  # the same dates, as the user wrote them
    entity_codes: np.ndarray
    date_codes: np.ndarray
    chosen_dates: np.ndarray
    missing_rows: int
    unlagged_rows: int
    weights_name: str | None = None
    formula: str | None = None
    coding: Coding | None = None  # None if the regressors are plain columns
    captured: Captured | None = None

    @property
    def layout(self) -> Layout:
        return Layout(self.entities, self.dates, self.entity_codes, self.date_codes)

    def _state(self) -> State:
        return super()._state() | {"formula_coding": self.coding and self.coding._asdict()}

    @classmethod
    def _from_state(cls, state: State) -> Panel:
        coding = state["formula_coding"]
        return super()._from_state(state | {"formula_coding": coding and Coding(**coding)})
