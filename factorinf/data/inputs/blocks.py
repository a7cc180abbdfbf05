"""The frame that holds single variables beside blocks of columns."""

from __future__ import annotations

from typing import Any

import pandas as pd


class Blocks(pd.DataFrame):
    """A frame with two levels of columns, to which ``data["x"] = ...`` adds a variable or a block.

    pandas wants both levels of a new column's name. These methods fill in the second one, which
    is "" for a single variable.
    """

    @property
    def _constructor(self) -> Any:  # noqa: ANN401
        return _blocks_or_frame

    def __setitem__(self, key: object, value: object) -> None:
        if not self._lacks_second_level(key) or key in self.columns:
            super().__setitem__(key, value)
        elif isinstance(value, pd.DataFrame) and value.shape[1] > 1:
            for name, column in value.items():
                super().__setitem__((key, name), column)
        else:
            super().__setitem__((key, ""), value)

    def assign(self, **columns: Any) -> pd.DataFrame:
        frame = self.copy()
        for name, value in columns.items():
            if name not in frame.columns:
                # Make the column here, with both levels, so that pandas only has to replace it.
                frame[name] = value if isinstance(value, pd.DataFrame) else float("nan")
            frame = pd.DataFrame.assign(frame, **{name: value})
        return frame

    def insert(self, loc: int, column: object, *args: Any, **options: Any) -> None:
        if self._lacks_second_level(column):
            column = (column, "")
        super().insert(loc, column, *args, **options)

    def _lacks_second_level(self, key: object) -> bool:
        return isinstance(key, str) and self.columns.nlevels == 2

    def __reduce__(self) -> tuple[object, ...]:
        # Pickle as a plain frame: users' own files must not depend on where this class lives.
        return pd.DataFrame, (pd.DataFrame(self),)


def _blocks_or_frame(*args: Any, **options: Any) -> pd.DataFrame:
    """Build the result of a pandas operation, which stays ``Blocks`` while it has two levels."""
    frame = pd.DataFrame(*args, **options)
    return Blocks(frame) if frame.columns.nlevels == 2 else frame
