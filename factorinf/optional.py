"""Lazy imports of optional libraries."""

from __future__ import annotations

import importlib
from types import ModuleType


def require(module: str, purpose: str, extra: str) -> ModuleType:
    """Import ``module``, or raise an error that says how to install it.

    ``purpose`` names the feature that needs it, and ``extra`` the package's extra that brings it.
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0].replace("sklearn", "scikit-learn")
        raise ImportError(
            f"{purpose} needs {library}. Install it with: pip install {library} "
            f'(or, in a checkout of factorinf, pip install ".[{extra}]")'
        ) from error
