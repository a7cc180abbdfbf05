"""The models of a table, and the headers under which they stand."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from ..errors import listing
from ..inference.interfaces import Fit, as_named

Models = Mapping[str, Fit] | Mapping[tuple[str, ...], Fit] | Iterable[Fit] | Fit


@dataclass(frozen=True)
class NamedModels:
    """The fits of a table, by the names that its notes call them."""

    fits: dict[str, Fit]
    keys: list[Hashable]  # as the user wrote them
    headers: list[tuple[str, ...]]  # each model's groups and then its own name, all of one length

    @classmethod
    def of(cls, models: Models) -> NamedModels:
        """Return the models with their names. Refuse anything that is not a fit."""
        by_key = models if isinstance(models, Mapping) else as_named(models, "M")
        headers = [_header(key) for key in by_key]
        fits: dict[str, Fit] = dict(zip(map(_name, headers), by_key.values()))
        if len(fits) < len(headers):
            raise ValueError("Two models have the same name. Rename one.")
        not_fits = [name for name, fit in fits.items() if not isinstance(fit, Fit)]
        if not_fits or not fits:
            raise ValueError(
                f"table takes the results of .fit(), which {listing(not_fits) or '[]'} is not."
            )
        depth = max(map(len, headers))
        padded = [("",) * (depth - len(header)) + header for header in headers]
        return cls(fits, list(by_key), padded)

    @property
    def header_rows(self) -> list[list[str]]:
        """A row for each level of groups, and then a row of the models' own names."""
        return [list(level) for level in zip(*self.headers)]

    @property
    def frame_columns(self) -> pd.Index:
        """The columns of ``to_frame()``, with a level for each header row."""
        levels = [[str(label) for label in row] for row in self.header_rows]
        return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])


def as_label(label: object) -> str:
    """Return a label as a string. A :class:`Latex` is one already, and keeps its code."""
    return label if isinstance(label, str) else str(label)


def _header(key: Hashable) -> tuple[str, ...]:
    parts = key if isinstance(key, tuple) else (key,)
    if not parts:
        raise ValueError('A model needs a name, such as "CAPM" or ("Industries", "CAPM"); got ().')
    return tuple(map(as_label, parts))


def _name(header: tuple[str, ...]) -> str:
    """Return what the notes call a model, such as "CAPM (Industries)"."""
    *groups, name = header
    if not any(groups):
        return name
    return f"{name} ({', '.join(filter(None, groups))})"
