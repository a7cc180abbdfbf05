"""What a formula took from the calling code, kept as it was when the model was built.

In ``"returns ~ np.maximum(mkt - k, 0)"``, the module ``np`` and the constant ``k`` come from the
calling code. A later prediction must use the same ``k``, even after the fit is saved and reopened.
"""

from __future__ import annotations

import ast
import copy
import importlib
import pickle
import sys
from collections import ChainMap
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from types import ModuleType

import numpy as np

from ...persist import Saved
from ..inputs.lookup import caller_namespace
from .patterns import Columns
from .syntax import Formula, parse, parse_expression

_PYTHON_VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"


@dataclass(frozen=True, eq=False)
class Captured(Saved, kind="formula names"):
    """The constants, modules and functions of a right side, and what its patterns matched."""

    constants: dict[str, object] = field(default_factory=dict)
    # From the name in the formula to the name to import, as "np" to "numpy".
    modules: dict[str, str] = field(default_factory=dict)
    # Functions and other objects, with whatever they refer to. They are opened only when needed.
    pickles: dict[str, bytes] = field(default_factory=dict)
    python: str = _PYTHON_VERSION  # the version that wrote the pickles
    patterns: dict[str, list[str]] = field(default_factory=dict)
    # The objects that cannot be pickled, as they are. They are not saved.
    live: dict[str, object] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        formula: Formula,
        namespace: Mapping[str, object],
        data_names: Collection[str],
        matcher: Columns | None,
    ) -> Captured:
        """Capture each name of the right side that is in ``namespace`` and is not data."""
        captured = cls(patterns={} if matcher is None else matcher.matched)
        for name in sorted(_names_besides_data(formula, data_names)):
            if name in namespace:
                captured._keep(name, namespace[name])
        return captured

    def _keep(self, name: str, value: object) -> None:
        if isinstance(value, ModuleType):
            self.modules[name] = value.__name__
        elif _is_constant(value):
            self.constants[name] = copy.deepcopy(value)
        else:
            from ...persist.functions import pickled  # which imports cloudpickle

            try:
                self.pickles[name] = pickled(value)
            except Exception:  # an object's own pickling may raise anything
                self.live[name] = value

    def formula(self, text: str) -> Formula:
        """Parse the formula again, with each pattern standing for the columns it matched before."""
        matcher = self.patterns.__getitem__ if self.patterns else None
        return parse(text, matcher)

    def namespace(self) -> Mapping[str, object]:
        """Return the names as they were. Those that cannot be restored come from the caller."""
        restored = {**copy.deepcopy(self.constants), **self.live}
        for name, module in self.modules.items():
            with suppress(ImportError):
                restored[name] = importlib.import_module(module)
        # One version of Python cannot run the compiled code of another.
        if self.python == _PYTHON_VERSION:
            for name, content in self.pickles.items():
                # Another version of any library that the object uses may raise anything.
                with suppress(Exception):
                    restored[name] = pickle.loads(content)
        return ChainMap(restored, dict(caller_namespace()))


def _names_besides_data(formula: Formula, data_names: Collection[str]) -> set[str]:
    """Return the names on the right side that are not data, including those of functions."""
    names = set(formula.right_names)
    for code in formula.codes:
        if code not in data_names:
            nodes = ast.walk(parse_expression(code))
            names.update(node.id for node in nodes if isinstance(node, ast.Name))
    return {name for name in names if name not in data_names}


def _is_constant(value: object) -> bool:
    """Return whether a value is None, a number or text, or a container of only those."""
    if type(value) is np.ndarray:
        return value.dtype.kind in "fiub"
    if type(value) in (list, tuple, set, frozenset):
        return all(map(_is_constant, value))  # type: ignore[call-overload]
    if type(value) is dict:
        return all(map(_is_constant, value.items()))
    return value is None or type(value) in (bool, int, float, str) or isinstance(value, np.number)
