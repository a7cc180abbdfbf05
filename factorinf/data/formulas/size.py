"""Checks that refuse a formula before its expansion exhausts time, memory or the stack."""

from __future__ import annotations

import ast
import math
from typing import Any

import numpy as np
import pandas as pd
import patsy
from patsy.infix_parser import ParseNode
from patsy.parse_formula import parse_formula

from ...limits import MAX_DESIGN_COLUMNS, MAX_TERMS

# For (a + b + ...)**n, patsy forms every ordered product before it removes the repeats. So the
# products need a limit of their own, even if few terms remain.
_MAX_ORDERED_PRODUCTS = 100 * MAX_TERMS
# Even two terms pass that limit at this power, so a higher one need not be computed.
_HIGHEST_POWER = 30
# One level of a category is the base, and has no dummy.
_MAX_LEVELS = MAX_TERMS + 1


def too_many_terms() -> ValueError:
    return ValueError(
        f"The formula expands to more than {MAX_TERMS} terms, which is the limit. Use fewer "
        "interactions or categories, and compute a long sum beforehand; many columns can go in as "
        "one block."
    )


def check_term_count(right_text: str) -> None:
    """Refuse a right side that may expand to too many terms, without expanding it."""
    right_side = parse_formula(right_text).args[-1]
    if _term_bound(right_side) > MAX_TERMS:
        raise too_many_terms()


def _term_bound(node: ParseNode) -> int:
    """Return an upper bound on the number of terms in a part of patsy's parse tree."""
    if not node.args:
        return 1 if node.type == "PYTHON_EXPR" else 0
    counts = [_term_bound(argument) for argument in node.args]
    if max(counts) > MAX_TERMS or len(counts) == 1:
        return max(counts)
    left_count, right_count = counts
    match node.type:
        case "**":
            return _power_bound(left_count, exponent=node.args[1])
        case "-":
            return left_count
        case ":":
            return left_count * right_count
        case "*":
            return left_count * right_count + left_count + right_count
    return left_count + right_count


def _power_bound(nterms: int, exponent: ParseNode) -> int:
    """Return the number of terms in ``(a + b + ...)**n``: the products of up to n of ``nterms``."""
    exponent_text = exponent.token.extra if exponent.token else ""
    order = min(int(exponent_text), nterms) if exponent_text.isdigit() else 1
    if nterms ** min(order, _HIGHEST_POWER) > _MAX_ORDERED_PRODUCTS:
        return MAX_TERMS + 1
    return sum(math.comb(nterms, size) for size in range(1, order + 1))


def check_depth(left: ast.expr, right: list[ast.Expression]) -> None:
    """Refuse expressions that are nested too deeply to evaluate.

    A left side may list any number of assets, since its outer chain of + and - is evaluated
    without recursion. Only the operands of that chain count.
    """
    if max(map(_depth, [*right, *_operands_of_chain(left)])) > MAX_TERMS:
        raise too_many_terms()


def _operands_of_chain(node: ast.expr) -> list[ast.expr]:
    operands = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        operands.append(node.right)
        node = node.left
    return [*operands, node]


def _depth(tree: ast.AST) -> int:
    level = [tree]
    depth = 0
    while level:
        level = [child for node in level for child in ast.iter_child_nodes(node)]
        depth += 1
    return depth


def with_width_checks(terms: list[patsy.Term]) -> list[patsy.Term]:
    """Return the same terms, which now raise an error if they would give too many columns.

    The width of a block or category is known only once patsy has evaluated it. The check runs at
    that moment, before patsy names and fills the columns.
    """
    widths: dict[str, int] = {}
    interactions = [term for term in terms if len(term.factors) > 1]

    def interaction_columns() -> int:
        return sum(
            math.prod(widths.get(factor.code, 1) for factor in term.factors)
            for term in interactions
        )

    class CheckedFactor(patsy.EvalFactor):
        def eval(self, state: Any, data: Any) -> Any:  # noqa: ANN401
            value = super().eval(state, data)
            if self.code not in widths:
                width, is_category = _width(value)
                widths[self.code] = width
                if interaction_columns() > MAX_DESIGN_COLUMNS:
                    raise too_many_terms()
                if is_category and width > _MAX_LEVELS:
                    raise too_many_terms()
            return value

    return [
        patsy.Term([CheckedFactor(factor.code, factor.origin) for factor in term.factors])
        for term in terms
    ]


def _width(value: Any) -> tuple[int, bool]:  # noqa: ANN401
    """Return the most columns that an evaluated expression gives, and whether it is a category."""
    if type(value).__name__ == "_CategoricalBox":  # patsy's private wrapper for the result of C()
        value = value.data
    if np.ndim(value) == 2:
        return np.shape(value)[1], False
    if np.ndim(value) != 1:
        return 1, False
    column = pd.Series(value, copy=False)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return len(column.cat.categories), True
    if column.dtype.kind in "fiub":
        return 1, False
    return column.nunique(), True


def check_dummy_count(info: patsy.DesignInfo) -> None:
    """Refuse a design with categories that has too many columns. Numeric blocks may be wider."""
    has_categories = any(factor.type == "categorical" for factor in info.factor_infos.values())
    if has_categories and len(info.column_names) > _MAX_LEVELS:
        raise too_many_terms()
