"""The help of each model's ``from_formula``: that of formulas, with the model's own options."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable

_OPTIONS = re.compile(r"^\*\*options\n.*\n?", re.M)
_GIVEN_BY_FORMULA = re.compile(r"^(?:endog|exog|missing) :.*\n(?:    .*\n)*", re.M)


def with_help_of(
    model: type, build: Callable[..., object], general: str | None
) -> Callable[..., object]:
    """``build`` with the ``general`` parameters among the class's description and example."""

    @functools.wraps(build)
    def from_formula(*args: object, **options: object) -> object:
        return build(*args, **options)

    heading = "Parameters\n----------\n"
    about, _, own = (inspect.cleandoc(model.__doc__ or "") + "\n").partition(heading)
    if own and general:
        shared = _OPTIONS.sub("", inspect.cleandoc(general).partition(heading)[2] + "\n")
        about = re.sub(
            r"\s*``fi\.\w+\(formula[^`]*``\s+is\s+short\s+for\s+:meth:`\w+`\.", "", about
        )
        from_formula.__doc__ = about + heading + shared + _GIVEN_BY_FORMULA.sub("", own)
    return from_formula
