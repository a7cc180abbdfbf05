"""Missing values that a comparison hides.

``NaN > 0`` is False. So the dummy ``I(cay > 0)`` would be 0, not missing, where ``cay`` is missing.
"""

from __future__ import annotations

import ast

import numpy as np
import pandas as pd

from .scope import Scope


def hidden_missing_rows(node: ast.AST, scope: Scope, nobs: int) -> np.ndarray:
    """Return a mask of the rows in which an expression rests on a comparison with NaN."""
    hidden = np.zeros(nobs, dtype=bool)
    # The parts of these use names of their own, and cannot be evaluated apart.
    if isinstance(node, ast.Lambda | ast.ListComp | ast.GeneratorExp):
        return hidden
    for child in ast.iter_child_nodes(node):
        hidden |= hidden_missing_rows(child, scope, nobs)
    match node:
        case ast.Compare(left=left, comparators=comparators):
            for operand in (left, *comparators):
                values = scope.evaluate(operand)
                if np.shape(values)[:1] == (nobs,):
                    hidden |= np.asarray(pd.isna(values)).reshape(nobs, -1).any(axis=1)
        case ast.Call(func=ast.Name(id="lag" | "diff" as function), args=[_, *_]):
            # If the function is not in the scope, it is the user's own.
            if hidden.any() and function in scope:
                lagged = _lagged_mask(hidden, node, scope)
                # A difference uses the current row as well as the earlier one.
                hidden = lagged | hidden if function == "diff" else lagged
    return hidden


def _lagged_mask(mask: np.ndarray, call: ast.Call, scope: Scope) -> np.ndarray:
    """Lag a mask by the n of ``lag(x, n)`` or ``diff(x, n)``. A row without history is True."""
    after_x = [*call.args[1:], *(keyword.value for keyword in call.keywords)]
    arguments = [scope.evaluate(argument) for argument in after_x]
    return np.asarray(scope["lag"](mask, *arguments).to_numpy() != 0)
