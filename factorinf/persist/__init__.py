"""The saved form of models, results, tests, sets and tables.

A pickle of one of our objects holds only built-in values, a format version and the name of one
function, ``factorinf.persist.restore``. That name must never change: it is what lets saved results
outlive any move of a class and any release of NumPy or pandas.
"""

from __future__ import annotations

import copyreg
import weakref
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

from ..core.intervals import IntervalSet
from ..errors import warn
from .migrations import STEPS
from .schema import FIELDS, FORMAT_VERSION
from .values import Encoder, decode

State = dict[str, Any]
S = TypeVar("S", bound="Saved")
_KINDS: dict[str, Callable[[State], object]] = {
    "bytes": lambda state: state["content"],
    "value": lambda state: state["value"],
}


class Saved:
    """Base of whatever users may pickle: ``class Name(Saved, kind="its name in the schema")``.

    A dataclass saves its fields, and ``renamed`` maps a name in the schema to an attribute that has
    another. Other classes override ``_state`` and ``_from_state``.
    """

    _kind: ClassVar[str]
    _renamed: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(
        cls, kind: str | None = None, renamed: Mapping[str, str] | None = None
    ) -> None:
        super().__init_subclass__()
        if kind is not None:
            cls._kind, cls._renamed, _KINDS[kind] = kind, renamed or {}, cls._from_state

    def _state(self) -> State:
        return {
            name: getattr(self, self._renamed.get(name, name))
            for name in sorted(FIELDS[self._kind])
        }

    @classmethod
    def _from_state(cls: type[S], state: State) -> S:
        return cls(**{cls._renamed.get(name, name): value for name, value in state.items()})

    def __reduce__(self) -> tuple[object, ...]:
        return saved_as(self._kind, self._state())


def saved_as(kind: str, state: State) -> tuple[Callable[..., object], tuple[object, ...]]:
    """What ``__reduce__`` returns for an object with these fields."""
    assert state.keys() == FIELDS[kind], f"the fields of {kind!r} are not those of the schema"
    return restore, (FORMAT_VERSION, kind, Encoder(_share, _pass_on)(state))


def restore(version: int, kind: str, state: object) -> object:
    """Rebuild a saved object."""
    if version > FORMAT_VERSION or kind not in _KINDS:
        raise ValueError(
            f"This {kind!r} was saved by a later factorinf (format {version}; this release reads "
            f"up to {FORMAT_VERSION}). Upgrade factorinf to open it."
        )
    fields = decode(state)
    for old in range(version, FORMAT_VERSION):
        fields = STEPS[old](kind, fields)
    return _KINDS[kind](fields)


class _Bytes:
    """Pickle writes an object once however often it meets it, so equal arrays share one of these.

    The pickler keeps it alive until the file is written, and no longer.
    """

    alive: ClassVar[weakref.WeakValueDictionary[bytes, _Bytes]] = weakref.WeakValueDictionary()

    def __init__(self, content: bytes) -> None:
        self.content = content

    def __reduce__(self) -> tuple[object, ...]:
        return saved_as("bytes", {"content": self.content})


def _share(content: bytes) -> object:
    return content if len(content) < 128 else _Bytes.alive.setdefault(content, _Bytes(content))


def _pass_on(value: object) -> object:
    if not isinstance(value, Saved):
        warn(
            f"A {type(value).__name__} is saved as it is, so the file opens only where that class "
            "can be imported. Use numbers, text or dates in its place to avoid that."
        )
    return value


copyreg.pickle(IntervalSet, lambda value: saved_as("value", {"value": value}))  # type: ignore[arg-type, return-value]
