"""The frame that holds single variables beside blocks of columns."""

from __future__ import annotations

from typing import Any

import pandas as pd


class Blocks(pd.DataFrame):
    """Columns on two levels, to which ``data["x"] = ...`` adds a variable or a block.

    pandas wants both levels of a new column's name, and a single variable's second one is "".
    """

    @property
    def _constructor(self) -> Any:  # noqa: ANN401
        return _frame

    def __setitem__(self, key: object, value: object) -> None:
        if not isinstance(key, str) or self.columns.nlevels != 2 or key in self.columns:
            super().__setitem__(key, value)
        elif isinstance(value, pd.DataFrame) and value.shape[1] > 1:
            for name, column in value.items():
                super().__setitem__((key, name), column)
        else:
            super().__setitem__((key, ""), value)

    def assign(self, **columns: Any) -> pd.DataFrame:
        frame = self.copy()
        for name, value in columns.items():
            if name not in frame.columns:  # pandas then only replaces it
                frame[name] = value if isinstance(value, pd.DataFrame) else float("nan")
            frame = pd.DataFrame.assign(frame, **{name: value})
        return frame

    def insert(self, loc: int, column: object, *args: Any, **options: Any) -> None:
        short = isinstance(column, str) and self.columns.nlevels == 2
        super().insert(loc, (column, "") if short else column, *args, **options)

    def __reduce__(self) -> tuple[object, ...]:
        # Users' own files must not depend on where this class lives.
        return pd.DataFrame, (pd.DataFrame(self),)


def _frame(*args: Any, **options: Any) -> pd.DataFrame:
    frame = pd.DataFrame(*args, **options)
    return Blocks(frame) if frame.columns.nlevels == 2 else frame
