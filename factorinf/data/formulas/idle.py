"""The parts of a right side that do nothing.

To patsy, ``-``, ``*``, ``:`` and ``**`` combine lists of terms, and are no arithmetic. So both
``mkt - rf`` and ``mkt + mkt**2`` are just ``mkt``, which is seldom what their writer meant.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd
import patsy
from patsy.desc import Evaluator
from patsy.infix_parser import ParseNode
from patsy.parse_formula import parse_formula

from ...errors import listing, warn
from .patterns import Expanded, quoted_if_needed

_PARTS_TO_NAME = 4  # keeps the warning short


class IdlePart(NamedTuple):
    """A part of a formula that does nothing, and what to write in its place."""

    fault: str
    advice: str
    removed_code: str | None = None  # a single term that was removed without being there


def read_right_side(right: Expanded) -> tuple[patsy.ModelDesc, list[IdlePart]]:
    """Return patsy's reading of a right side, and the parts that had no effect on it."""
    reader = _Reader(right)
    description = reader.eval(parse_formula(right.text), require_evalexpr=False)
    parts = reader.idle_parts
    if reader.intercept_removals and patsy.INTERCEPT in description.rhs_termlist:
        parts.append(reader.kept_intercept())
    return description, list(dict.fromkeys(parts))


def warn_of_idle_parts(parts: list[IdlePart], variables: Mapping[str, object]) -> None:
    """Warn once of all the parts. ``variables`` are the right side's, which may be blocks."""
    if not parts:
        return
    sentences = [
        f"{part.fault} {_advice_for_block(part, variables) or part.advice}"
        for part in parts[:_PARTS_TO_NAME]
    ]
    if len(parts) > _PARTS_TO_NAME:
        sentences.append(f"The formula has {len(parts) - _PARTS_TO_NAME} more such parts.")
    warn(" ".join(sentences))


def _advice_for_block(part: IdlePart, variables: Mapping[str, object]) -> str | None:
    """Return the advice for a removed term that is a column of a block; None for any other."""
    for name, block in variables.items():
        if not isinstance(block, pd.DataFrame) or part.removed_code is None:
            continue
        if _usual_spelling(part.removed_code) in map(quoted_if_needed, map(str, block.columns)):
            return (
                f"The block {name!r} is one term, so a column cannot be removed from it: list the "
                f"columns to keep. {part.advice}"
            )
    return None


class _Reader(Evaluator):  # type: ignore[misc]
    """patsy's own evaluator, which also notes each operation that had no effect."""

    def __init__(self, right: Expanded) -> None:
        super().__init__()
        self._right = right
        self._terms: dict[ParseNode, tuple[patsy.Term, ...]] = {}
        # For each sum, the terms that are written out in it one by one.
        self._listed: dict[ParseNode, set[patsy.Term]] = {}
        self.idle_parts: list[IdlePart] = []
        self.intercept_removals: list[ParseNode] = []

    def eval(self, tree: ParseNode, require_evalexpr: bool = True) -> Any:  # noqa: ANN401
        result = super().eval(tree, require_evalexpr)
        self._terms[tree] = getattr(result, "terms", ())
        if _removes_intercept(tree):
            self.intercept_removals.append(tree)
        if len(tree.args) == 2 and not self._right.is_from_pattern(*_span(tree)):
            self.idle_parts.extend(self._idle_in(tree))
        if tree.type == "PYTHON_EXPR":
            self.idle_parts.extend(_carets_for_powers(tree.token.extra))
        return result

    def _idle_in(self, node: ParseNode) -> Iterator[IdlePart]:
        match node.type:
            case "+":
                yield from self._repeated_terms(node)
            case "-":
                yield from self._absent_terms(node)
            case "**":
                yield from self._idle_power(node)
            case ":" | "*" | "/":
                yield from self._products_with_itself(node)

    def _terms_of(self, node: ParseNode) -> tuple[patsy.Term, ...]:
        return self._terms.get(node, ())  # patsy does not evaluate the 1 of "- 1"

    def _repeated_terms(self, node: ParseNode) -> Iterator[IdlePart]:
        """Find a term that is written twice. Overlaps, as in ``a + a * b``, are no mistake."""
        earlier, later = map(self._take_listed, node.args)
        for name in sorted(term.name() for term in earlier & later):
            yield IdlePart(
                f"'{name}' is written twice on the right side of the formula, and counts once.",
                "Leave one out, or correct its name.",
            )
        earlier |= later
        self._listed[node] = earlier

    def _take_listed(self, node: ParseNode) -> set[patsy.Term]:
        """Return the terms that are written out one by one in a node, which then forgets them."""
        terms = self._terms_of(node)
        is_product = node.type == ":" and len(terms) == 1 and len(terms[0].factors) > 1
        is_one_term = node.type == "PYTHON_EXPR" or is_product
        if is_one_term and not self._right.is_from_pattern(*_span(node)):
            return set(terms)
        return self._listed.pop(node, set())

    def _absent_terms(self, node: ParseNode) -> Iterator[IdlePart]:
        """Find the terms that are removed without being there."""
        left, right = node.args
        present = set(self._terms_of(left))
        removed = self._terms_of(right)
        self._listed[node] = self._take_listed(left) - set(removed)
        absent = [term for term in removed if term not in present]
        # A pattern may match more than there is to remove.
        is_pattern = self._right.is_from_pattern(*_span(right))
        if not absent or (is_pattern and len(absent) < len(removed)):
            return
        if len(absent) < len(removed):
            names = listing(term.name() for term in absent)
            yield IdlePart(
                f"'- {self._written(right)}' in the formula cannot remove {names}, which is not "
                "among the terms before it.",
                "Leave that out, or correct its name.",
            )
            return

        fault = (
            f"'- {self._written(right)}' does nothing on the right side of the formula: there - "
            "removes a term, and this is not among the terms before it."
        )
        for term in present:
            if len(absent) == 1 and _spellings(term) == _spellings(absent[0]):
                yield IdlePart(fault, f"Spell it as it is spelt there: - {term.name()}.")
                return
        code = right.token.extra if right.type == "PYTHON_EXPR" else None
        yield IdlePart(fault, f"To subtract, write I({self._difference(node)}).", code)

    def _difference(self, node: ParseNode) -> str:
        """Return a subtraction as arithmetic: ``b - c - d`` for the whole of ``a + b - c - d``."""
        left, right = node.args
        while _is_bare(left, "-") and left.args[1].type in ("ONE", "ZERO"):
            left = left.args[0]  # the intercept is no part of the difference
        if _is_bare(left, "-"):
            minuend = self._difference(left)
        else:
            minuend = self._as_arithmetic(left.args[1] if _is_bare(left, "+") else left)
        return f"{minuend} - {self._as_arithmetic(right)}"

    def _idle_power(self, node: ParseNode) -> Iterator[IdlePart]:
        base, exponent = node.args
        power = int(exponent.token.extra)
        if power > max(len(self._terms_of(base)), 1):
            yield IdlePart(
                f"'{self._written(node)}' takes no power in a formula: there ** only multiplies "
                "different terms with each other.",
                f"For the power, write I({self._as_arithmetic(base)}**{power}).",
            )

    def _products_with_itself(self, node: ParseNode) -> Iterator[IdlePart]:
        left_codes, right_codes = (
            {factor.code for term in self._terms_of(side) for factor in term.factors}
            for side in node.args
        )
        for code in sorted(left_codes & right_codes):
            yield IdlePart(
                f"'{self._written(node)}' does not multiply {code} by itself: in a formula that "
                f"product is just {code}.",
                f"For the square, write I({code}**2).",
            )

    def kept_intercept(self) -> IdlePart:
        """Return the part for a ``- 1`` or a ``0`` that left the intercept in the model."""
        node = self.intercept_removals[0]
        advice = "To remove it, end the formula with - 1, outside any parentheses."
        if node.type == "-" and len(node.args) == 2:
            advice += f" To subtract 1, write I({self._difference(node)})."
        fault = f"'{self._written(node)}' does not remove the intercept where it stands."
        return IdlePart(fault, advice)

    def _written(self, node: ParseNode) -> str:
        return self._right.as_written(*_span(node))

    def _as_arithmetic(self, node: ParseNode) -> str:
        if node.type != ":":
            return self._written(node)
        return f"({' * '.join(map(self._as_arithmetic, node.args))})"


def _carets_for_powers(code: str) -> Iterator[IdlePart]:
    """Find R's ``x^2``. On whole numbers Python computes something else, without an error."""
    if "^" not in code:
        return
    for node in ast.walk(ast.parse(code, mode="eval")):
        match node:
            case ast.BinOp(left=base, op=ast.BitXor(), right=ast.Constant() as exponent):
                power = ast.unparse(ast.BinOp(base, ast.Pow(), exponent))
                yield IdlePart(
                    f"'{ast.unparse(node)}' takes no power: in Python ^ is an exclusive or.",
                    f"For the power, write I({power}).",
                )


def _span(node: ParseNode) -> tuple[int, int]:
    """Return where a node starts and ends in the text, with any parentheses around it."""
    return node.origin.start, node.origin.end


def _is_bare(node: ParseNode, operator: str) -> bool:
    """Say whether a node is this operation on two operands, without parentheses around it."""
    is_operation = node.type == operator and len(node.args) == 2
    return bool(is_operation and node.origin.start == node.args[0].origin.start)


def _removes_intercept(node: ParseNode) -> bool:
    if node.type == "-":
        return bool(node.args[-1].type == "ONE")
    return node.type == "ZERO" or (node.type == "+" and node.args[-1].type == "ZERO")


def _spellings(term: patsy.Term) -> set[str]:
    return {_usual_spelling(factor.code) for factor in term.factors}


def _usual_spelling(code: str) -> str:
    """Return code with one kind of quotes, and with ``Q()`` only around a name that needs it."""

    class Unquote(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.AST:
            match node:
                case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
                    return ast.parse(quoted_if_needed(name), mode="eval").body
            return self.generic_visit(node)

    return ast.unparse(Unquote().visit(ast.parse(code, mode="eval")))
