"""The text of a formula: its two sides, and the names that it uses.

The left side is parsed as Python and the right side by patsy. In patsy's words, a term such as
``mkt:lag(cay)`` is a product of "factors", and each factor has its Python ``code``. These factors
are pieces of the formula, and need not be risk factors.
"""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass

import patsy

from .idle import IdlePart, read_right_side
from .patterns import Expanded, Matcher, expand_left, expand_right
from .size import check_depth, check_term_count, too_many_terms
from .stack import deep_stack

#: What the left side's "." (the rest of the columns) becomes, so that Python can parse it.
REST = "_factorinf_rest_"

_STRING = r"""'[^']*'|"[^"]*\""""
# A dot that is no part of a number or of an attribute such as returns.iloc.
_LONE_DOT = r"(?<![\w.)\]])\.(?![\w.])"
# Q("name"), with the string as its one group. The string may hold escapes.
_QUOTED_NAME = r"""\bQ\(\s*('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\s*\)"""
# The methods and functions of pandas and NumPy whose result depends on the order of the rows.
_USES_ROW_ORDER = {
    *("shift", "diff", "pct_change", "roll"),
    *("rolling", "expanding", "ewm"),
    *("cumsum", "cumprod", "cummax", "cummin"),
    *("ffill", "bfill", "interpolate"),
}


@dataclass(frozen=True)
class Formula:
    """A parsed formula. ``terms`` are the right side's, without the intercept."""

    text: str
    left: ast.expr
    terms: list[patsy.Term]
    intercept: bool
    left_names: list[str]  # the variables that each side reads
    right_names: list[str]
    idle_parts: list[IdlePart]  # the parts of the right side that do nothing

    @property
    def codes(self) -> list[str]:
        """The distinct expressions on the right side."""
        return _distinct_codes(self.terms)


def _distinct_codes(terms: list[patsy.Term]) -> list[str]:
    return list(dict.fromkeys(factor.code for term in terms for factor in term.factors))


def sides_of(text: str) -> tuple[str, str]:
    """Return the text on either side of the first ~ that is not inside quotes."""
    if not isinstance(text, str):
        raise ValueError(
            f'The formula must be text such as "returns ~ mkt + smb"; got a {type(text).__name__}. '
            "To pass returns and factors directly, use a class such as fi.TwoPass."
        )
    strings_blanked = re.sub(_STRING, lambda match: " " * len(match[0]), text)
    tilde = strings_blanked.find("~")
    left_text, right_text = text[:tilde].strip(), text[tilde + 1 :].strip()
    if tilde < 0 or not left_text or not right_text:
        raise ValueError(
            f'{text!r} is not a whole formula. Write assets ~ factors: "returns ~ mkt + smb".'
        )
    return left_text, right_text


def parse(text: str, matcher: Matcher | None = None) -> Formula:
    """Split and parse a formula, without evaluating any of it. ``matcher`` expands ``cols()``."""
    try:
        return _parse(text, matcher)
    except (RecursionError, MemoryError):  # Python's parser reports deep nesting as MemoryError
        raise too_many_terms() from None
    except (SyntaxError, patsy.PatsyError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else error.message
        raise ValueError(
            f"Cannot read the formula {text!r}: {reason}. A name with spaces or signs, "
            'or one that starts with a digit, goes inside Q(): Q("Mkt-RF").'
        ) from None


def _parse(text: str, matcher: Matcher | None) -> Formula:
    left_text, right_text = sides_of(text)
    with deep_stack():
        # The parentheses let the left side span lines, and the newline ends any comment in it.
        left = parse_expression(f"({_dot_as_name(left_text)}\n)")
        right = Expanded(right_text)
        if matcher is not None:
            left = expand_left(left, matcher)
            right = expand_right(right_text, matcher)
        check_term_count(right.text)
        description, idle_parts = read_right_side(right)
        if description.lhs_termlist:
            raise ValueError(f"The formula {text!r} has more than one ~.")
        # To patsy, the intercept is the term without factors.
        terms = [term for term in description.rhs_termlist if term.factors]
        right_trees = [ast.parse(code, mode="eval") for code in _distinct_codes(terms)]
    check_depth(left, right_trees)
    return Formula(
        text=text,
        left=left,
        terms=terms,
        intercept=len(terms) < len(description.rhs_termlist),
        left_names=names_in(left),
        right_names=list(dict.fromkeys(name for tree in right_trees for name in names_in(tree))),
        idle_parts=idle_parts,
    )


def _dot_as_name(left_text: str) -> str:
    """Replace each lone "." by ``REST``. Strings are matched too, so as to pass over their dots."""

    def replacement(match: re.Match[str]) -> str:
        return REST if match[0] == "." else match[0]

    return re.sub(f"{_STRING}|{_LONE_DOT}", replacement, left_text)


def parse_long(text: str, matcher: Matcher | None = None) -> Formula:
    """Parse a formula for a long table, where neighbouring rows need not be neighbouring dates."""
    formula = parse(text, matcher)
    for tree in (formula.left, *map(parse_expression, formula.codes)):
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", None) in _USES_ROW_ORDER:
                raise ValueError(
                    f"{ast.unparse(node)} goes by the order of the rows, and would mix entities. "
                    "Use lag(x, n) or diff(x, n), or compute the column first."
                )
    if REST in formula.left_names:
        raise ValueError('In a long table the left side is one column, not ".". Name it.')
    return formula


def parse_expression(code: str) -> ast.expr:
    return ast.parse(code, mode="eval").body


def variable_name(node: ast.AST) -> str | None:
    """Return the name that ``mkt`` or ``Q("Mkt-RF")`` refers to; None for any other expression."""
    match node:
        case ast.Name(id=name) | ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
            return str(name)
    return None


def names_in(tree: ast.AST) -> list[str]:
    """Return the variables that an expression reads.

    A name that is called is a function, not data. Nor is a name that the expression defines itself,
    in a lambda or a comprehension.
    """
    nodes = list(ast.walk(tree))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    defined = set()
    for node in nodes:
        if isinstance(node, ast.arg):
            defined.add(node.arg)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
    names = (variable_name(node) for node in nodes if id(node) not in called)
    return list(dict.fromkeys(name for name in names if name is not None and name not in defined))


def plain_name(code: str) -> str:
    """Return a term as it is printed: ``Q("Mkt-RF")`` becomes ``Mkt-RF``."""
    return re.sub(_QUOTED_NAME, lambda match: ast.literal_eval(match[1]), code)
