"""``cols("FF25_*")``: columns chosen by pattern, written out before a formula is read."""

from __future__ import annotations

import ast
import copy
import itertools
import keyword
from collections.abc import Callable, Iterable, Iterator
from fnmatch import fnmatchcase

from patsy.parse_formula import parse_formula

from ...errors import listing, suggestion
from ...limits import MAX_TERMS

#: From a pattern to the names that it matches.
Matcher = Callable[[str], list[str]]


class Columns:
    """Matches patterns against the names in some data, and remembers what it found."""

    def __init__(self, names: Callable[[], Iterable[str]]) -> None:
        self._names = names
        self.found: dict[str, list[str]] = {}

    def __call__(self, pattern: str) -> list[str]:
        names = list(dict.fromkeys(self._names()))
        self.found[pattern] = [own for own in names if own == pattern or fnmatchcase(own, pattern)]
        if not self.found[pattern]:
            raise ValueError(
                f"cols({pattern!r}) matches no column; * stands for any text, and case counts."
                f"{suggestion(pattern, names)} The data hold {listing(names, 12)}."
            )
        return self.found[pattern]


def _calls(tree: ast.AST) -> Iterator[ast.Call]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "cols":
            yield node


def _matches(call: ast.Call, matcher: Matcher) -> list[str]:
    patterns = [own.value if isinstance(own, ast.Constant) else None for own in call.args]
    if not patterns or call.keywords or not all(isinstance(own, str) for own in patterns):
        raise ValueError('cols() takes patterns written out in quotes: cols("FF25_*", "CDS_*").')
    return list(dict.fromkeys(name for pattern in patterns for name in matcher(str(pattern))))


def _quoted(name: str) -> ast.Call:
    """A name stays a string in the tree, so it is never run."""
    return ast.Call(ast.Name("Q", ast.Load()), [ast.Constant(name)], [])


def expand_left(tree: ast.expr, matcher: Matcher) -> ast.expr:
    """The left side, with each ``cols()`` as a block of its columns."""
    for call in list(_calls(tree)):
        call.args = [_quoted(name) for name in _matches(call, matcher)]
        call.func = ast.Name("cbind", ast.Load())
        ast.fix_missing_locations(call)
    return tree


def expand_right(text: str, matcher: Matcher) -> str:
    """The right side, with each term that holds ``cols()`` repeated for each of its columns."""
    if "cols" not in text:
        return text
    spans, pending = [], [parse_formula(text)]
    while pending:
        node = pending.pop()
        pending += node.args
        if node.type == "PYTHON_EXPR":
            spans.append((node.origin.start, node.origin.end))
    for start, end in sorted(spans, reverse=True):
        tree = ast.parse(f"({text[start:end]})", mode="eval").body
        choices = [_matches(call, matcher) for call in _calls(tree)]
        if choices:
            # One past the limit is enough to be refused.
            chosen = itertools.islice(itertools.product(*choices), MAX_TERMS + 1)
            terms = " + ".join(_with_names(tree, names) for names in chosen)
            text = f"{text[:start]}({terms}){text[end:]}"
    return text


def _with_names(tree: ast.expr, names: Iterable[str]) -> str:
    tree = copy.deepcopy(tree)
    places = dict(zip(map(id, _calls(tree)), names))

    class Replace(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.AST:
            name = places.get(id(node))
            if name is None:
                return self.generic_visit(node)
            # Spelt as the user would, so that "- name" removes it.
            is_plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
            return ast.Name(name, ast.Load()) if is_plain and name not in "CIQ" else _quoted(name)

    return ast.unparse(Replace().visit(tree))
