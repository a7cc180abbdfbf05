"""What a formula took from the calling code, kept as it was when the model was built."""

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
from .syntax import Formula, parse

_PYTHON = "{}.{}".format(*sys.version_info)


@dataclass(frozen=True, eq=False)
class Captured(Saved, kind="formula names"):
    """The constants, modules and functions of a right side, and what its patterns matched."""

    constants: dict[str, object] = field(default_factory=dict)
    modules: dict[str, str] = field(default_factory=dict)
    # Functions and other objects, with whatever they refer to. They are opened only when needed.
    pickles: dict[str, bytes] = field(default_factory=dict)
    python: str = _PYTHON
    patterns: dict[str, list[str]] = field(default_factory=dict)
    # The objects themselves, for those that cannot be pickled. They are not saved.
    live: dict[str, object] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        formula: Formula,
        namespace: Mapping[str, object],
        data: Collection[str],
        patterns: dict[str, list[str]],
    ) -> Captured:
        own = cls(patterns=patterns)
        codes = (code for code in formula.codes if code not in data)
        nodes = (node for code in codes for node in ast.walk(ast.parse(code, mode="eval")))
        names = {node.id for node in nodes if isinstance(node, ast.Name)} | {*formula.right_names}
        for name in sorted(name for name in names if name not in data and name in namespace):
            value = namespace[name]
            if isinstance(value, ModuleType):
                own.modules[name] = value.__name__
            elif _is_constant(value):
                own.constants[name] = copy.deepcopy(value)
            else:
                import cloudpickle

                try:
                    own.pickles[name] = cloudpickle.dumps(value)
                except Exception:  # an object's own pickling may raise anything
                    own.live[name] = value
        return own

    def formula(self, text: str) -> Formula:
        return parse(text, self.patterns.__getitem__ if self.patterns else None)

    def namespace(self) -> Mapping[str, object]:
        """The names as they were. What cannot be restored is looked for in the calling code."""
        found = {**copy.deepcopy(self.constants), **self.live}
        for name, module in self.modules.items():
            with suppress(ImportError):
                found[name] = importlib.import_module(module)
        # One version of Python cannot run the compiled code of another.
        for name, content in self.pickles.items() if self.python == _PYTHON else ():
            with suppress(ImportError, AttributeError):
                found[name] = pickle.loads(content)
        return ChainMap(found, dict(caller_namespace()))


def _is_constant(value: object) -> bool:
    if type(value) in (list, tuple, set, frozenset):
        return all(map(_is_constant, value))  # type: ignore[call-overload]
    if type(value) is dict:
        return all(map(_is_constant, value.items()))
    return value is None or type(value) in (bool, int, float, str) or isinstance(value, np.number)
