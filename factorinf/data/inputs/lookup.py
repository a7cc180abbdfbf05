"""Where a name in a formula is found: in the data, or in the calling code."""

from __future__ import annotations

import builtins
import re
from collections import ChainMap
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy.builtins

from ...aliases import Data, Labelled
from ...errors import caller, listing, suggestion
from .frames import with_dates

# Of Python's built-in names, a formula sees only these types, as in astype(float).
_BUILTIN_TYPES = ("float", "int", "bool", "str")
_NAMES_TO_LIST = 12  # keeps a message short


def caller_namespace() -> Mapping[str, object]:
    """Return the names of the code that called the package, which a formula can use."""
    frame, _ = caller()
    return ChainMap(dict(frame.f_locals), frame.f_globals, {"np": np})


class _Block(NamedTuple):
    table: pd.DataFrame
    column_names: list[str]


class Source:
    """Finds a formula's variables.

    A name is looked for in ``data``, then in the caller's namespace, then among the columns of
    the blocks in ``data``, and last among patsy's functions.
    """

    def __init__(self, data: Data, namespace: Mapping[str, object]) -> None:
        data = with_dates({} if data is None else data)
        if not isinstance(data, pd.DataFrame | Mapping):
            raise ValueError(
                "data must be a DataFrame, or a mapping of names to Series, DataFrames or arrays; "
                f"got a {type(data).__name__}."
            )
        self.data = data
        self.namespace = namespace

    @cached_property
    def keys(self) -> dict[str, Any]:
        """The labels of ``data``, by their text."""
        if isinstance(self.data, pd.DataFrame):
            return {str(key): key for key in self.data.columns.get_level_values(0).tolist()}
        return {str(key): key for key in self.data}

    @property
    def index(self) -> pd.Index | None:
        return self.data.index if isinstance(self.data, pd.DataFrame) else None

    def variables(self, names: list[str], formula: str) -> dict[str, Labelled]:
        """Return the names that stand for data, and not for functions, numbers or the like."""
        values = {name: self.find(name, formula) for name in names}
        return {name: value for name, value in values.items() if _is_data(value)}

    def find(self, name: str, formula: str) -> Any:
        """Return what a name stands for. ``formula`` only serves to explain an unknown one."""
        if name in self.keys:
            return self._from_data(name)
        if name in self.namespace:
            return with_dates(self.namespace[name])
        if name in self._names_in_blocks:
            return self._from_blocks(name)
        if name in patsy.builtins.__all__:
            return getattr(patsy.builtins, name)
        if name in _BUILTIN_TYPES:
            return getattr(builtins, name)
        raise self._unknown_name_error(name, formula)

    def column_names(self) -> list[str]:
        """Return the names of single columns, whether they stand alone or in a block."""
        standalone = []
        for name in self.keys:
            value = self._from_data(name)
            if _is_data(value) and value.ndim == 1:
                standalone.append(name)
        return [*standalone, *self._names_in_blocks]

    def rest(self, used: list[str]) -> dict[str, Labelled]:
        """Return what "." stands for: every numeric variable of ``data`` that is not ``used``."""
        unused = {name: self._from_data(name) for name in self.keys if name not in used}
        numeric = {}
        for name, value in unused.items():
            if isinstance(value, pd.DataFrame):
                block = value.select_dtypes("number").drop(columns=used, errors="ignore")
                if block.shape[1]:
                    numeric[name] = block
            elif _is_data(value) and _is_mostly_numbers(value):
                numeric[name] = value
        return numeric

    def _from_data(self, name: str) -> Any:
        value = self.data[self.keys[name]]
        if isinstance(self.data, pd.DataFrame):
            if isinstance(value, pd.DataFrame) and self.data.columns.nlevels == 1:
                raise ValueError(f"data has {value.shape[1]} columns named {name!r}. Rename them.")
            return value
        if isinstance(value, list | tuple):
            return np.asarray(value)
        if np.isscalar(value):
            # A constant is no variable, so the formula must find it in its namespace.
            self.namespace = ChainMap({name: value}, self.namespace)  # type: ignore[arg-type]
        return with_dates(value)

    @cached_property
    def _blocks(self) -> dict[str, _Block]:
        blocks = {}
        for name in self.keys:
            value = self._from_data(name)
            if isinstance(value, pd.DataFrame):
                blocks[name] = _Block(value, list(map(str, value.columns.tolist())))
        return blocks

    @cached_property
    def _names_in_blocks(self) -> dict[str, None]:
        """The names of the blocks' columns, as a set that keeps their order."""
        return dict.fromkeys(name for block in self._blocks.values() for name in block.column_names)

    def _from_blocks(self, name: str) -> pd.Series:
        """Return the column of that name, which must be the same in every block that has it."""
        block_names = []
        columns = []
        for block_name, block in self._blocks.items():
            for position in _positions(block.column_names, name):
                block_names.append(block_name)
                columns.append(block.table.iloc[:, position])
        if not all(column.equals(columns[0]) for column in columns):
            raise ValueError(
                f"{name!r} names different columns in the blocks {listing(block_names)}. "
                f'Say which: {block_names[0]}["{name}"].'
            )
        return columns[0]

    def _unknown_name_error(self, name: str, formula: str) -> ValueError:
        known = [*self.keys, *self._names_in_blocks]
        unquoted = _unquoted_column(name, formula, known)
        if unquoted is not None:
            return ValueError(
                f"{name!r} is not in the data. To use the column {unquoted!r}, whose name is "
                f'not a Python name, write Q("{unquoted}").'
            )
        message = f"{name!r} is not in the data or the calling code.{_hint(name, known)}"
        if self.keys:
            message += f" It holds {listing(self.keys, _NAMES_TO_LIST)}."
        return ValueError(message)


def _unquoted_column(name: str, formula: str, known: list[str]) -> str | None:
    """Return a column such as Mkt-RF that the formula spells out, and that ``name`` is part of."""
    formula_without_spaces = re.sub(r"\s", "", formula)
    for label in known:
        is_part = not label.isidentifier() and name in re.findall(r"\w+", label)
        if is_part and label.replace(" ", "") in formula_without_spaces:
            return label
    return None


def _hint(name: str, known: list[str]) -> str:
    """Return " Did you mean ...?" or nothing, with Q() around a name that needs it."""
    hint = suggestion(name, known)
    # "mkt" is likelier to mean Mkt-RF, which starts with it, than the nearest spelling.
    candidates = [label for label in known if re.split(r"\W", label)[0].lower() == name.lower()]
    if not candidates:
        candidates = [label for label in known if repr(label) in hint]
    for label in candidates:
        if not label.isidentifier():
            return f' Did you mean Q("{label}")?'
    return hint


def _is_data(value: object) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame | np.ndarray) and value.ndim > 0


def _is_mostly_numbers(column: Labelled) -> bool:
    """Say whether a column is numeric, or would be but for a few words.

    A stray word must not turn an asset into a text column that "." passes over.
    """
    if column.dtype.kind in "fiu":
        return True
    if column.dtype.kind != "O" or column.ndim > 1 or isinstance(column.dtype, pd.CategoricalDtype):
        return False
    numbers = pd.to_numeric(pd.Series(column).astype(str), errors="coerce")
    return bool(numbers.notna().mean() > 0.5)


def _positions(names: list[str], wanted: str) -> list[int]:
    count = names.count(wanted)
    if count == 0:
        return []
    if count == 1:  # much faster than the loop, for thousands of stocks
        return [names.index(wanted)]
    return [position for position, name in enumerate(names) if name == wanted]
