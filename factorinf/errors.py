"""The package's warnings and errors, and the checks of options that many functions share."""

from __future__ import annotations

import difflib
import functools
import inspect
import numbers
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import TypeVar, cast

from .limits import MAX_REPLICATIONS

_PACKAGE_DIRECTORY = os.path.dirname(__file__) + os.sep
# These modules' frames come between the package's own, through decorators and ``with``.
_WRAPPER_MODULES = ("contextlib", "functools")
# How alike two names must be, from 0 to 1, for one to be suggested for the other. This is
# difflib's own default.
_MIN_SIMILARITY = 0.6
_HELD_WARNINGS: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)

F = TypeVar("F", bound=Callable[..., object])
T = TypeVar("T")


class FactorinfWarning(UserWarning):
    """The result was computed, but something about the input deserves a look."""


class UnknownOptionError(ValueError, TypeError):
    """A function was called with a keyword that it does not have."""


class UnavailableError(ValueError):
    """This sample or model cannot support a statistic. Reports print the reason in its place."""


def caller() -> tuple[FrameType, int]:
    """Return the nearest stack frame outside the package, and how many calls away it is.

    The count starts from the function that calls this one. The frame is normally the user's code.
    But a library's frame also ends the search, unless it is of ``contextlib`` or ``functools``.
    """
    frame = sys._getframe(1)  # noqa: SLF001
    depth = 0
    while frame.f_back is not None and _is_internal(frame):
        frame = frame.f_back
        depth += 1
    return frame, depth


def _is_internal(frame: FrameType) -> bool:
    is_in_package = frame.f_code.co_filename.startswith(_PACKAGE_DIRECTORY)
    return is_in_package or frame.f_globals.get("__name__") in _WRAPPER_MODULES


def warn(message: str) -> None:
    """Warn at the user's own line, however deep the call."""
    held = _HELD_WARNINGS.get()
    if held is not None:
        held.append(message)
        return
    _, depth = caller()
    warnings.warn(message, FactorinfWarning, stacklevel=depth + 1)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Put the package's warnings from this thread into a list, instead of giving them.

    ``warnings.catch_warnings`` would change the filters of every thread.
    """
    held: list[str] = []
    token = _HELD_WARNINGS.set(held)
    try:
        yield held
    finally:
        _HELD_WARNINGS.reset(token)


def listing(items: Iterable[object], limit: int = 6) -> str:
    """Join names for a message: the first ``limit`` of them, and a count of the rest."""
    # str() makes NumPy's strings print as plain ones.
    names = [repr(str(item)) if isinstance(item, str) else str(item) for item in items]
    if len(names) > limit:
        return f"{', '.join(names[:limit])} and {len(names) - limit} more"
    return ", ".join(names)


def suggestion(name: object, known: Iterable[object]) -> str:
    """Return " Did you mean ...?" for the nearest known name, or nothing."""
    by_lower_case = {str(item).lower(): str(item) for item in known}
    nearest = difflib.get_close_matches(
        str(name).lower(), by_lower_case, n=1, cutoff=_MIN_SIMILARITY
    )
    if not nearest:
        return ""
    return f" Did you mean {by_lower_case[nearest[0]]!r}?"


def check_choice(option: str, value: T, choices: object) -> T:
    """Return ``value`` if it is one of ``choices``: a Literal type, or a list of strings."""
    allowed = cast(Sequence[str], getattr(choices, "__args__", choices))
    if isinstance(value, str) and value in allowed:
        return value
    raise ValueError(
        f"{option}={value!r} is not known; choose from {listing(allowed, limit=12)}."
        + suggestion(value, allowed)
    )


def check_count(option: str, value: object, minimum: int = 1) -> int:
    """Return ``value`` if it is a whole number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise ValueError(f"{option} must be a whole number of at least {minimum}; got {value!r}.")
    return int(value)


def check_replications(option: str, value: object) -> int:
    """Return ``value`` if it is a count of draws that can be held in memory."""
    count = check_count(option, value)
    if count > MAX_REPLICATIONS:
        raise ValueError(
            f"{option} is {value:,}, above the limit of {MAX_REPLICATIONS:,}. With 9,999 a p-value "
            "near 0.05 is already accurate to 0.002."
        )
    return count


def check_flag(option: str, value: object) -> bool:
    """Return ``value`` if it is True or False; the text "False" would count as true."""
    if isinstance(value, str) or value not in (True, False):
        raise ValueError(f"{option} must be True or False; got {value!r}.")
    return bool(value)


def check_alpha(alpha: object) -> float:
    """Return a significance level strictly between 0 and 1."""
    if not isinstance(alpha, numbers.Real) or not 0 < float(alpha) < 1:
        raise ValueError(
            f"alpha must lie strictly between 0 and 1 (0.05 for 95% confidence); got {alpha!r}."
        )
    return float(alpha)


def refuse_unknown(options: Iterable[str], known: Iterable[str], where: str) -> None:
    """Refuse the first option in ``given`` that is not ``known`` to the function ``where``."""
    known = list(known)
    for name in options:
        if name not in known:
            raise UnknownOptionError(
                f"{where} has no option {name!r}.{suggestion(name, known)} "
                f"Its options are {listing(known, limit=20)}."
            )


def checked_options(function: F) -> F:
    """Make a misspelt keyword a ValueError that suggests the right one."""
    known = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    allowed = frozenset(known)
    function_name = function.__qualname__.removesuffix(".__init__")

    @functools.wraps(function)
    def wrapper(*args: object, **options: object) -> object:
        if not allowed.issuperset(options):
            refuse_unknown(options, known, function_name)
        return function(*args, **options)

    return cast(F, wrapper)
