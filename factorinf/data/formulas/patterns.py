"""``cols("FF25_*")``: columns chosen by pattern, written out before a formula is read."""

from __future__ import annotations

import ast
import copy
import itertools
import keyword
from collections.abc import Callable, Iterable, Iterator
from fnmatch import fnmatchcase
from typing import NamedTuple

from patsy.parse_formula import parse_formula

from ...errors import listing, suggestion
from ...limits import MAX_TERMS

#: A function from a pattern to the names that it matches.
Matcher = Callable[[str], list[str]]


class Columns:
    """A ``Matcher`` for the column names of some data, which remembers what each pattern matched.

    ``names`` is a function, so that the names are listed only if a formula has a pattern.
    """

    def __init__(self, names: Callable[[], Iterable[str]]) -> None:
        self._names = names
        self.matched: dict[str, list[str]] = {}

    def __call__(self, pattern: str) -> list[str]:
        names = list(dict.fromkeys(self._names()))
        # A name with brackets, such as "x[1]", would not match itself as a pattern.
        matches = [name for name in names if name == pattern or fnmatchcase(name, pattern)]
        if not matches:
            raise ValueError(
                f"cols({pattern!r}) matches no column; * stands for any text, and case counts."
                f"{suggestion(pattern, names)} The data hold {listing(names, limit=12)}."
            )
        self.matched[pattern] = matches
        return matches


class Expanded(NamedTuple):
    """A right side with its patterns written out."""

    text: str
    # In order: where each expansion starts and ends in ``text``, and what was written there.
    expansions: tuple[tuple[int, int, str], ...] = ()

    def is_from_pattern(self, start: int, end: int) -> bool:
        """Say whether a part of the text lies within one expansion."""
        return any(first <= start and end <= last for first, last, _ in self.expansions)

    def as_written(self, start: int, end: int) -> str:
        """Return a part of the text, with each whole expansion in it as its pattern again."""
        pieces = []
        for first, last, written in self.expansions:
            if start <= first and last <= end:
                pieces += [self.text[start:first], written]
                start = last
        return "".join([*pieces, self.text[start:end]])


def expand_left(tree: ast.expr, matcher: Matcher) -> ast.expr:
    """Turn each ``cols()`` of a left side into a ``cbind()`` of its columns, in place."""
    for call in list(_cols_calls(tree)):
        call.args = [_quoted(name) for name in _matching_names(call, matcher)]
        call.func = ast.Name("cbind", ast.Load())
        ast.fix_missing_locations(call)
    return tree


def expand_right(text: str, matcher: Matcher) -> Expanded:
    """Return the right side, with each expression that holds ``cols()`` repeated for each column.

    For example, ``lag(cols("f*"))`` becomes ``(lag(f1) + lag(f2))``.
    """
    if "cols" not in text:
        return Expanded(text)
    expanded = ""
    expansions = []
    copied_to = 0
    for start, end in sorted(_expression_spans(text)):
        tree = ast.parse(f"({text[start:end]})", mode="eval").body
        names_by_call = [_matching_names(call, matcher) for call in _cols_calls(tree)]
        if names_by_call:
            # One past the limit is enough for the formula to be refused later.
            combinations = itertools.islice(itertools.product(*names_by_call), MAX_TERMS + 1)
            terms = " + ".join(_with_names(tree, names) for names in combinations)
            expanded += text[copied_to:start]
            expansions.append((len(expanded), len(expanded) + len(f"({terms})"), text[start:end]))
            expanded += f"({terms})"
            copied_to = end
    return Expanded(expanded + text[copied_to:], tuple(expansions))


def _expression_spans(text: str) -> list[tuple[int, int]]:
    """Return the start and end of each Python expression between patsy's operators."""
    spans = []
    pending = [parse_formula(text)]
    while pending:
        node = pending.pop()
        pending += node.args
        if node.type == "PYTHON_EXPR":
            spans.append((node.origin.start, node.origin.end))
    return spans


def _cols_calls(tree: ast.AST) -> Iterator[ast.Call]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "cols":
            yield node


def _matching_names(call: ast.Call, matcher: Matcher) -> list[str]:
    """Return the names that match any pattern of one call of ``cols()``, without repeats."""
    patterns = [
        argument.value
        for argument in call.args
        if isinstance(argument, ast.Constant) and isinstance(argument.value, str)
    ]
    if not patterns or len(patterns) < len(call.args) or call.keywords:
        raise ValueError('cols() takes patterns written out in quotes: cols("FF25_*", "CDS_*").')
    return list(dict.fromkeys(name for pattern in patterns for name in matcher(pattern)))


def _with_names(tree: ast.expr, names: Iterable[str]) -> str:
    """Return the code of an expression, with one of ``names`` in place of each ``cols()``."""
    tree = copy.deepcopy(tree)
    name_of_call = dict(zip(map(id, _cols_calls(tree)), names))

    class Replace(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.AST:
            name = name_of_call.get(id(node))
            if name is None:
                return self.generic_visit(node)
            # The name is spelt as the user would spell it, so that "- name" removes the term.
            return _quoted(name) if _needs_quotes(name) else ast.Name(name, ast.Load())

    return ast.unparse(Replace().visit(tree))


def quoted_if_needed(name: str) -> str:
    """Return a column's name as a pattern's expansion spells it."""
    return ast.unparse(_quoted(name)) if _needs_quotes(name) else name


def _needs_quotes(name: str) -> bool:
    is_python_name = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
    # C, I and Q are functions in a formula.
    return not is_python_name or name in ("C", "I", "Q")


def _quoted(name: str) -> ast.Call:
    """Return the node ``Q("name")``. The name stays a string in the tree, so it is never run."""
    return ast.Call(ast.Name("Q", ast.Load()), [ast.Constant(name)], [])
