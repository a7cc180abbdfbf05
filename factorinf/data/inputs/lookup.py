"""Where a name in a formula is found: in the data, or in the calling code."""

from __future__ import annotations

import builtins
import re
from collections import ChainMap
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins

from ...aliases import Data, Labelled
from ...errors import caller, listing, suggestion
from .frames import with_dates


def caller_namespace() -> Mapping[str, object]:
    """What a formula can see besides its data: the names of the code that called the package."""
    frame = caller()[0]
    return ChainMap(dict(frame.f_locals), frame.f_globals, {"np": np})


def _is_data(value: object) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame | np.ndarray) and value.ndim > 0


class Source:
    """Finds a formula's variables in ``data``, and then in the caller's namespace."""

    def __init__(self, data: Data, namespace: Mapping[str, object]) -> None:
        data = with_dates({} if data is None else data)
        if not isinstance(data, pd.DataFrame | Mapping):
            raise ValueError(
                "data must be a DataFrame, or a mapping of names to Series, DataFrames or arrays; "
                f"got a {type(data).__name__}."
            )
        self.data, self.namespace = data, namespace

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
        """Those of the names that are data. The others must be functions, numbers or the like."""
        found = {name: self.find(name, formula) for name in names}
        return {name: value for name, value in found.items() if _is_data(value)}

    def find(self, name: str, formula: str) -> Any:
        if name in self.keys:
            return self._from_data(name)
        if name in self.namespace:
            return with_dates(self.namespace[name])
        inner = self._inside_blocks
        if name in inner:
            return self._from_blocks(name)
        if name in patsy.builtins.__all__ or name in ("float", "int", "bool", "str"):
            return getattr(patsy.builtins, name, None) or getattr(builtins, name)
        raise self._unknown(name, formula, [*self.keys, *inner])

    def _from_data(self, name: str) -> Any:
        value = self.data[self.keys[name]]
        if isinstance(self.data, pd.DataFrame):
            if isinstance(value, pd.DataFrame) and self.data.columns.nlevels == 1:
                raise ValueError(f"data has {value.shape[1]} columns named {name!r}. Rename them.")
            return value
        if isinstance(value, list | tuple):
            return np.asarray(value)
        if np.isscalar(value):
            self.namespace = ChainMap({name: value}, self.namespace)  # type: ignore[arg-type]
        return with_dates(value)

    def column_names(self) -> list[str]:
        """The names of single columns, whether they stand alone or in a block."""
        values = ((name, self._from_data(name)) for name in self.keys)
        return [name for name, own in values if _is_data(own) and own.ndim == 1] + list(
            self._inside_blocks
        )

    @cached_property
    def _blocks(self) -> dict[str, tuple[pd.DataFrame, list[str]]]:
        """The blocks with the names of their columns, which can be named directly."""
        values = ((name, self._from_data(name)) for name in self.keys)
        return {
            name: (own, list(map(str, own.columns.tolist())))
            for name, own in values
            if isinstance(own, pd.DataFrame)
        }

    @cached_property
    def _inside_blocks(self) -> dict[str, None]:
        return dict.fromkeys(label for _, labels in self._blocks.values() for label in labels)

    def _from_blocks(self, label: str) -> pd.Series:
        columns = [
            (name, block.iloc[:, place])
            for name, (block, labels) in self._blocks.items()
            for place in _places(labels, label)
        ]
        if not all(column.equals(columns[0][1]) for _, column in columns):
            blocks = [block for block, _ in columns]
            raise ValueError(
                f"{label!r} names different columns in the blocks {listing(blocks)}. "
                f'Say which: {blocks[0]}["{label}"].'
            )
        return columns[0][1]

    def _unknown(self, name: str, formula: str, known: list[str]) -> ValueError:
        squeezed = re.sub(r"\s", "", formula)
        for label in known:
            parts = re.findall(r"\w+", label)
            if name in parts and not label.isidentifier() and label.replace(" ", "") in squeezed:
                return ValueError(
                    f"{name!r} is not in the data. To use the column {label!r}, whose name is "
                    f'not a Python name, write Q("{label}").'
                )
        hint = suggestion(name, known)
        close = [label for label in known if re.split(r"\W", label)[0].lower() == name.lower()]
        awkward = [label for label in close or known if not label.isidentifier()]
        for label in awkward:
            if close or repr(label) in hint:
                hint = f' Did you mean Q("{label}")?'
                break
        holds = f" It holds {listing(self.keys, 12)}." if self.keys else ""
        return ValueError(f"{name!r} is not in the data or the calling code.{hint}{holds}")

    def rest(self, used: list[str]) -> dict[str, Labelled]:
        """Every numeric variable of ``data`` that is not used elsewhere."""
        unused = {name: self._from_data(name) for name in self.keys if name not in used}
        numeric = {}
        for name, value in unused.items():
            if isinstance(value, pd.DataFrame):
                value = value.select_dtypes("number").drop(columns=used, errors="ignore")
                if value.shape[1]:
                    numeric[name] = value
            elif _is_data(value) and _mostly_numbers(value):
                numeric[name] = value
        return numeric


def _mostly_numbers(column: Labelled) -> bool:
    """A stray word must not turn an asset into a text column that "." passes over."""
    if column.dtype.kind in "fiu":
        return True
    if column.dtype.kind != "O" or column.ndim > 1 or isinstance(column.dtype, pd.CategoricalDtype):
        return False
    return bool(pd.to_numeric(pd.Series(column).astype(str), errors="coerce").notna().mean() > 0.5)


def _places(labels: list[str], label: str) -> list[int]:
    if labels.count(label) == 1:  # much the faster way, for thousands of stocks
        return [labels.index(label)]
    return [place for place, own in enumerate(labels) if own == label] if label in labels else []
