"""Arrays in a formula that set up a function and are no data, as in ``bs(mkt, knots=knots)``."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from ...aliases import Labelled
from .syntax import names_in, parse, parse_expression

# A Series is matched by date wherever it stands, except in these options, which take no data.
_OPTIONS_WITHOUT_DATA = ("knots", "lower_bound", "upper_bound", "levels", "bins")
# Every argument of these holds data.
_LISTS_OF_ASSETS = ("cbind", "excess")


def settings_among(
    values: Mapping[str, Labelled], formula_text: str, row_counts: Collection[int] = ()
) -> dict[str, Labelled]:
    """Return those of a formula's ``values`` that are settings, and so are not matched to rows.

    A setting stands only where a function takes its options, and is not as long as any of the
    data. ``row_counts`` are the lengths of data that are not among the ``values``.
    """
    could_have_settings = "," in formula_text or "@" in formula_text
    if not could_have_settings or len({*row_counts, *map(len, values.values())}) < 2:
        return {}
    formula = parse(formula_text)
    trees = [formula.left, *map(parse_expression, formula.codes)]
    arrays = {name for name, value in values.items() if isinstance(value, np.ndarray)}
    data_names = {name for tree in trees for name in _data_names(tree, arrays)}
    in_formula = {*formula.left_names, *formula.right_names}
    candidates = in_formula.intersection(values) - data_names
    lengths = {*row_counts, *(len(values[name]) for name in values if name not in candidates)}
    return {name: values[name] for name in candidates if len(values[name]) not in lengths}


def _data_names(tree: ast.expr, arrays: set[str]) -> Iterator[str]:
    """Yield the names that stand, at least once, where only data can."""
    pending: list[tuple[ast.AST, bool]] = [(tree, False)]
    while pending:
        node, is_option = pending.pop()
        match node:
            case ast.keyword(arg=option) if option in _OPTIONS_WITHOUT_DATA:
                pass
            case ast.Name() | ast.Call(func=ast.Name(id="Q")):
                yield from (name for name in names_in(node) if not (is_option and name in arrays))
            case ast.BinOp(op=ast.MatMult()):  # as in "factors @ weights"
                pending += [(node.left, is_option), (node.right, True)]
            case ast.Call(func=function) if getattr(function, "id", "") not in _LISTS_OF_ASSETS:
                pending += [(part, is_option) for part in (function, *node.args[:1])]
                pending += [(part, True) for part in (*node.args[1:], *node.keywords)]
            case _:
                pending += [(child, is_option) for child in ast.iter_child_nodes(node)]
