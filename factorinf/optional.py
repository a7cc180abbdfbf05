"""Lazy imports of optional libraries."""

from __future__ import annotations

import importlib
from types import ModuleType


def require(module: str, purpose: str, extra: str) -> ModuleType:
    """Import ``module``, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0].replace("sklearn", "scikit-learn")
        raise ImportError(
            f"{purpose} needs {library}. Install it with: pip install {library} "
            f'(or, in a checkout of factorinf, pip install ".[{extra}]")'
        ) from error
