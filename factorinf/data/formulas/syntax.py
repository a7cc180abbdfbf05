"""The text of a formula: its two sides, the names it uses, and how far it may expand."""

from __future__ import annotations

import ast
import math
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import patsy
from patsy.infix_parser import ParseNode
from patsy.parse_formula import parse_formula

from ...limits import MAX_TERMS
from .patterns import Matcher, expand_left, expand_right

REST = "_factorinf_rest_"  # what the left side's "." becomes, so that Python can parse it
_STRING = r"""'[^']*'|"[^"]*\""""
_BY_POSITION = {"shift", "diff", "pct_change", "rolling", "expanding", "ewm", "roll"}
_BY_POSITION |= {"cumsum", "cumprod", "cummax", "cummin", "ffill", "bfill", "interpolate"}


@dataclass(frozen=True)
class Formula:
    """A parsed formula. ``terms`` are the right side's, without the intercept."""

    text: str
    left: ast.expr
    terms: list[patsy.Term]
    intercept: bool
    left_names: list[str]
    right_names: list[str]

    @property
    def codes(self) -> list[str]:
        """The distinct expressions on the right side."""
        return list(dict.fromkeys(factor.code for term in self.terms for factor in term.factors))


def sides_of(text: str) -> tuple[str, str]:
    if not isinstance(text, str):
        raise ValueError(
            f'The formula must be text such as "returns ~ mkt + smb"; got a {type(text).__name__}. '
            "To pass returns and factors directly, use a class such as fi.TwoPass."
        )
    tilde = re.sub(_STRING, lambda match: " " * len(match[0]), text).find("~")
    left_text, right_text = text[:tilde].strip(), text[tilde + 1 :].strip()
    if tilde < 0 or not left_text or not right_text:
        raise ValueError(
            f'{text!r} is not a whole formula. Write assets ~ factors: "returns ~ mkt + smb".'
        )
    return left_text, right_text


def parse(text: str, matcher: Matcher | None = None) -> Formula:
    """Split and parse a formula, without evaluating any of it. ``matcher`` expands ``cols()``."""
    left_text, right_text = sides_of(text)
    left_text = re.sub(
        rf"({_STRING})|(?<![\w.)\]])\.(?![\w.])", lambda match: match[1] or REST, left_text
    )
    try:
        with deep_stack():
            left = ast.parse(f"({left_text}\n)", mode="eval").body
            if matcher is not None:
                left, right_text = expand_left(left, matcher), expand_right(right_text, matcher)
            if _most_terms(parse_formula(right_text).args[-1]) > MAX_TERMS:
                raise too_many_terms()
            description = patsy.ModelDesc.from_formula(right_text)
        if description.lhs_termlist:
            raise ValueError(f"The formula {text!r} has more than one ~.")
        terms = [term for term in description.rhs_termlist if term.factors]
        codes = dict.fromkeys(factor.code for term in terms for factor in term.factors)
        with deep_stack():
            trees = [ast.parse(code, mode="eval") for code in codes]
        if max(map(_depth, [*trees, *_listed(left)])) > MAX_TERMS:
            raise too_many_terms()
        right = [name for tree in trees for name in names_in(tree)]
    except (RecursionError, MemoryError):  # the latter is how Python's parser says the same
        raise too_many_terms() from None
    except (SyntaxError, patsy.PatsyError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else error.message
        raise ValueError(
            f"Cannot read the formula {text!r}: {reason}. A name with spaces or signs, "
            'or one that starts with a digit, goes inside Q(): Q("Mkt-RF").'
        ) from None
    intercept = len(terms) < len(description.rhs_termlist)
    return Formula(text, left, terms, intercept, names_in(left), list(dict.fromkeys(right)))


def too_many_terms() -> ValueError:
    return ValueError(
        f"The formula expands to more than {MAX_TERMS} terms, which is the limit. Use fewer "
        "interactions or categories, and compute a long sum beforehand; many columns can go in as "
        "one block."
    )


@contextmanager
def deep_stack() -> Iterator[None]:
    """Parsing, printing and evaluating recurse a few times for each term of a sum."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + 5 * MAX_TERMS)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def _listed(node: ast.expr) -> list[ast.expr]:
    """The parts of a left side's chain of + and -, which is evaluated without recursion."""
    parts = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        parts.append(node.right)
        node = node.left
    return [*parts, node]


def _depth(tree: ast.AST) -> int:
    level, depth = [tree], 0
    while level:
        level, depth = [child for node in level for child in ast.iter_child_nodes(node)], depth + 1
    return depth


def _most_terms(node: ParseNode) -> int:
    """An upper bound on the terms of any part of patsy's parse tree, without expanding it."""
    if not node.args:
        return int(node.type == "PYTHON_EXPR")
    counts = [_most_terms(argument) for argument in node.args]
    if max(counts) > MAX_TERMS or len(counts) == 1:
        return max(counts)
    first, second = counts
    if node.type == "**":
        power = node.args[1].token.extra if node.args[1].token else ""
        order = min(int(power), first) if power.isdigit() else 1
        # patsy forms every ordered product before it removes repeats.
        if first ** min(order, 30) > 100 * MAX_TERMS:
            return MAX_TERMS + 1
        return sum(math.comb(first, size) for size in range(1, order + 1))
    by_operator = {"-": first, ":": first * second, "*": first * second + first + second}
    return by_operator.get(node.type, first + second)


def quoted_name(node: ast.AST) -> str | None:
    """The name that a node such as ``mkt`` or ``Q("Mkt-RF")`` refers to."""
    match node:
        case ast.Name(id=name) | ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
            return str(name)
    return None


def names_in(tree: ast.AST) -> list[str]:
    """The variables that an expression reads. A name that is called is a function, not data."""
    nodes = list(ast.walk(tree))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
    bound |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    names = (quoted_name(node) for node in nodes if id(node) not in called)
    return list(dict.fromkeys(name for name in names if name is not None and name not in bound))


def plain_name(code: str) -> str:
    """A term as it is printed: ``Q("Mkt-RF")`` is ``Mkt-RF``."""
    literal = r"""\bQ\(\s*('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\s*\)"""
    return re.sub(literal, lambda match: ast.literal_eval(match[1]), code)


def parse_long(text: str, matcher: Matcher | None = None) -> Formula:
    """Parse a formula for a long table, where neighbouring rows need not be neighbouring dates."""
    formula = parse(text, matcher)
    for tree in (formula.left, *(ast.parse(code, mode="eval") for code in formula.codes)):
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", None) in _BY_POSITION:
                raise ValueError(
                    f"{ast.unparse(node)} goes by the order of the rows, and would mix entities. "
                    "Use lag(x, n) or diff(x, n), or compute the column first."
                )
    if REST in formula.left_names:
        raise ValueError('In a long table the left side is one column, not ".". Name it.')
    return formula
