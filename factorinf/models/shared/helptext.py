"""Build the docstring of a model's ``from_formula`` from the docstring of its class."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable

_HEADING = "Parameters\n----------\n"
# The general entry for **options, which the model's own options replace.
_OPTIONS_ENTRY = re.compile(r"^\*\*options\n.*\n?", re.M)
# The class's entries for what the formula supplies, or what the general help already describes.
_ARRAY_ENTRIES = re.compile(r"^(?:endog|exog|missing) :.*\n(?:    .*\n)*", re.M)
# The class's sentence that points to from_formula, which would point to itself here.
_SHORTCUT_SENTENCE = re.compile(r"\s*``fi\.\w+\(formula[^`]*``\s+is\s+short\s+for\s+:meth:`\w+`\.")


def with_help_of(
    model: type, build: Callable[..., object], formula_help: str | None
) -> Callable[..., object]:
    """Return a copy of ``build`` whose docstring describes ``model``.

    The docstring has the class's description, then the parameters in ``formula_help``, then the
    class's own options and example.
    """

    @functools.wraps(build)
    def from_formula(*args: object, **options: object) -> object:
        return build(*args, **options)

    description, model_entries = _split_at_parameters(model.__doc__ or "")
    if model_entries and formula_help:
        _, formula_entries = _split_at_parameters(formula_help)
        from_formula.__doc__ = (
            _SHORTCUT_SENTENCE.sub("", description)
            + _HEADING
            + _OPTIONS_ENTRY.sub("", formula_entries)
            + _ARRAY_ENTRIES.sub("", model_entries)
        )
    return from_formula


def _split_at_parameters(docstring: str) -> tuple[str, str]:
    """Return the text before the heading "Parameters", and the text after it."""
    before, _, after = (inspect.cleandoc(docstring) + "\n").partition(_HEADING)
    return before, after
