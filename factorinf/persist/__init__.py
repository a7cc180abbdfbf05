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

from ..core.sets.interval_set import IntervalSet
from ..errors import warn
from .migrations import STEPS
from .schema import FIELDS, FORMAT_VERSION
from .values import Encoder, decode

State = dict[str, Any]
S = TypeVar("S", bound="Saved")

# Equal arrays are written once if they have at least this many bytes. Sharing has an overhead of
# its own, so it saves little on smaller ones.
_SMALLEST_SHARED_BYTES = 128

# The function that rebuilds each kind of object from its fields. Subclasses of Saved add theirs.
_KINDS: dict[str, Callable[[State], object]] = {
    "bytes": lambda state: state["content"],
    "value": lambda state: state["value"],
}


class Saved:
    """The base class of everything that users may pickle.

    Declare a subclass as ``class Name(Saved, kind="its name in the schema")``. A dataclass then
    saves its fields; if an attribute's name differs from the schema's, ``renamed`` maps the
    schema's name to the attribute's. Other classes override ``_state`` and ``_from_state``.
    """

    _kind: ClassVar[str]
    _renamed: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(
        cls, kind: str | None = None, renamed: Mapping[str, str] | None = None
    ) -> None:
        super().__init_subclass__()
        if kind is not None:
            cls._kind = kind
            cls._renamed = {} if renamed is None else renamed
            _KINDS[kind] = cls._from_state

    def _state(self) -> State:
        """Return the fields to save, under their names in the schema."""
        return {
            name: getattr(self, self._renamed.get(name, name))
            for name in sorted(FIELDS[self._kind])
        }

    @classmethod
    def _from_state(cls: type[S], state: State) -> S:
        """Rebuild an object from what ``_state`` returned."""
        return cls(**{cls._renamed.get(name, name): value for name, value in state.items()})

    def __reduce__(self) -> tuple[object, ...]:
        return saved_as(self._kind, self._state())


def saved_as(kind: str, state: State) -> tuple[Callable[..., object], tuple[object, ...]]:
    """Return the call to ``restore`` that ``__reduce__`` gives pickle for these fields."""
    assert state.keys() == FIELDS[kind], f"the fields of {kind!r} are not those of the schema"
    encoder = Encoder(share_bytes=_share_bytes, encode_unknown=_leave_to_pickle)
    return restore, (FORMAT_VERSION, kind, encoder.encode(state))


def restore(version: int, kind: str, state: object) -> object:
    """Rebuild a saved object, after bringing its fields up to the current format."""
    if version > FORMAT_VERSION or kind not in _KINDS:
        raise ValueError(
            f"This {kind!r} was saved by a later factorinf (format {version}; this release reads "
            f"up to {FORMAT_VERSION}). Upgrade factorinf to open it."
        )
    fields = decode(state)
    for old_version in range(version, FORMAT_VERSION):
        fields = STEPS[old_version](kind, fields)
    return _KINDS[kind](fields)


class _Bytes:
    """The content of an array, wrapped so that a file holds equal contents only once.

    Pickle writes an object once however often it meets it, so equal arrays share one of these.
    The pickler keeps it alive until the file is written, and no longer.
    """

    alive: ClassVar[weakref.WeakValueDictionary[bytes, _Bytes]] = weakref.WeakValueDictionary()

    def __init__(self, content: bytes) -> None:
        self.content = content

    def __reduce__(self) -> tuple[object, ...]:
        return saved_as("bytes", {"content": self.content})


def _share_bytes(content: bytes) -> object:
    """Return the one ``_Bytes`` that has this content, or short content as it is."""
    if len(content) < _SMALLEST_SHARED_BYTES:
        return content
    return _Bytes.alive.setdefault(content, _Bytes(content))


def _leave_to_pickle(value: object) -> object:
    """Return a value for pickle to save, and warn if that ties the file to the value's class."""
    if not isinstance(value, Saved):
        warn(
            f"A {type(value).__name__} is saved as it is, so the file opens only where that class "
            "can be imported. Use numbers, text or dates in its place to avoid that."
        )
    return value


def _reduce_interval_set(value: IntervalSet) -> tuple[Callable[..., object], tuple[object, ...]]:
    return saved_as("value", {"value": value})


# IntervalSet lives in core/, which may not import this package, so it cannot inherit from Saved.
copyreg.pickle(IntervalSet, _reduce_interval_set)  # type: ignore[arg-type]
