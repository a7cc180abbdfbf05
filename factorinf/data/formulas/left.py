"""The left side of a formula: which columns are the test assets."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.linalg import Array
from ...errors import listing
from ..inputs.numbers import as_numbers, flat_labels
from ..inputs.units import check_riskless_rate
from .right import compared_missing
from .scope import Scope
from .syntax import REST, plain_name, quoted_name

_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_MINUS = "On the left side - subtracts row by row; it does not remove a column from the assets."


class Block(NamedTuple):
    """T x n values with their column names, and the name of the block that each came from."""

    values: np.ndarray
    names: list[Hashable]
    origins: list[str]


class LeftSide:
    """Evaluates a left side. Outside ``I()``, ``+`` puts columns side by side."""

    def __init__(self, scope: Scope, dates: pd.Index, rest: list[str]) -> None:
        self.scope, self.dates, self.rest = scope, dates, rest

    def assets(self, node: ast.expr) -> tuple[np.ndarray, pd.Index, list[str]]:
        with np.errstate(all="ignore"):  # a division by zero is reported by name later
            block = self._evaluate(node, arithmetic=False)
        if not block.names:
            raise ValueError("The left side of the formula has no numeric columns for assets.")
        return block.values, _distinct_names(block), block.origins

    def _evaluate(self, node: ast.expr, arithmetic: bool) -> Block:
        match node:
            case ast.Name(id=name) if name == REST:
                return _without_repeats(self._beside([self._named(name) for name in self.rest]))
            case ast.BinOp(op=ast.Add() | ast.Sub()) if not arithmetic:
                return self._listed(node)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
                sides = self._evaluate(left, arithmetic), self._evaluate(right, True)
                block = _combine(_ARITHMETIC[type(op)], *sides)
                if all(len(side.names) == 1 and side.names != [None] for side in sides):
                    return block._replace(names=[plain_name(ast.unparse(node))])
                return block
            case ast.Call(func=ast.Name(id="cbind"), args=parts, keywords=[]):
                return self._beside([self._evaluate(part, True) for part in parts])
            case ast.Call(func=ast.Name(id="excess"), args=[left, right], keywords=[]):
                sides = self._evaluate(left, False), self._evaluate(right, True)
                return _combine(operator.sub, *sides)
            case ast.Call(func=ast.Name(id="I"), args=[inner], keywords=[]):
                return self._evaluate(inner, True)
        column = quoted_name(node)
        if column is not None:
            return self._named(column)
        text = plain_name(ast.unparse(node))
        try:
            value = self.scope.evaluate(node)
        except Exception as error:
            raise ValueError(
                f"Cannot evaluate {text!r} on the left side: {type(error).__name__}: {error}"
            ) from error
        block = self._as_block(value, text, getattr(value, "name", None) or text)
        hidden = compared_missing(node, self.scope, len(self.dates))
        return block._replace(values=np.where(hidden[:, None], np.nan, block.values))

    def _listed(self, node: ast.expr) -> Block:
        """A chain of + and -. Each subtraction applies to what was listed since the last one."""
        steps, start = [], (node.lineno, node.col_offset)
        # A left operand that starts later than the chain is in parentheses, and stands as one.
        while isinstance(node, ast.BinOp) and (node.lineno, node.col_offset) == start:
            if not isinstance(node.op, ast.Add | ast.Sub):
                break
            steps.append((isinstance(node.op, ast.Sub), node.right))
            node = node.left
        done: list[Block] = []
        pending = [self._evaluate(node, False)]
        for subtract, operand in reversed(steps):
            block = self._evaluate(operand, subtract)
            if not subtract:
                pending.append(block)
            elif pending:
                group = pending[0] if len(pending) == 1 else self._beside(pending)
                done.append(_combine(operator.sub, group, block))
                pending = []
            elif block.names == [None]:
                done[-1] = _combine(operator.sub, done[-1], block)
            else:
                raise ValueError(f"{_MINUS} To subtract twice, write I(a - b - c).")
        return self._beside(done + pending)

    def _named(self, name: str) -> Block:
        return self._as_block(self.scope[name], name, name)

    def _as_block(self, value: object, text: str, label: Hashable) -> Block:
        if isinstance(value, int | float | np.number):
            return Block(np.full((len(self.dates), 1), float(value)), [None], [text])
        if isinstance(value, np.ndarray) and value.ndim in (1, 2) and len(value) == len(self.dates):
            value = pd.DataFrame(value, index=self.dates).add_prefix(f"{text}_")
        if not isinstance(value, pd.Series | pd.DataFrame) or not value.index.equals(self.dates):
            raise ValueError(
                f"{text!r} on the left side is not a series or table with a row for each date. "
                "To choose dates, use subset=."
            )
        if isinstance(value, pd.Series):
            return Block(as_numbers(value, text)[:, None], [label], [text])
        return Block(as_numbers(value, text), flat_labels(value.columns), [text] * value.shape[1])

    def _beside(self, blocks: list[Block]) -> Block:
        values = np.hstack([np.empty((len(self.dates), 0)), *(block.values for block in blocks)])
        names = [name for block in blocks for name in block.names]
        if None in names:
            raise ValueError(
                "On the left side + lists assets, so a number cannot follow it. "
                "Put arithmetic inside I(): I(returns + 1)."
            )
        return Block(values, names, [origin for block in blocks for origin in block.origins])


def _combine(operation: Callable[[Array, Array], Array], left: Block, right: Block) -> Block:
    """Row by row: one column goes with every column of the other side, blocks go by name."""
    values = right.values
    if len(left.names) > 1 and len(right.names) > 1 and left.names != right.names:
        if sorted(map(str, left.names)) != sorted(map(str, right.names)):
            raise ValueError(
                f"Cannot combine {left.origins[0]!r} ({len(left.names)} columns) with "
                f"{right.origins[0]!r} ({len(right.names)} columns) row by row: one must be a "
                "single series, or both must have the same column names."
            )
        values = values[:, [right.names.index(name) for name in left.names]]
    if operation is operator.sub and len(right.names) == 1 and right.names != [None]:
        if right.names[0] in left.names:
            column = left.values[:, left.names.index(right.names[0])]
            if np.array_equal(column, values[:, 0], equal_nan=True):
                raise ValueError(f"{_MINUS} {right.names[0]!r} is one of them, and would be 0.")
        check_riskless_rate(left.values, values[:, 0], str(right.names[0]))
    named = right if len(right.names) > len(left.names) or left.names == [None] else left
    return named._replace(values=operation(left.values, values))


def _repeats(block: Block) -> list[int]:
    """Positions of columns that have both the name and the data of an earlier one."""
    earlier: dict[Hashable, list[int]] = {}
    found = []
    for position, name in enumerate(block.names):
        column, twins = block.values[:, position], earlier.setdefault(name, [])
        if any(np.array_equal(column, block.values[:, twin], equal_nan=True) for twin in twins):
            found.append(position)
        twins.append(position)
    return found


def _without_repeats(block: Block) -> Block:
    kept = sorted(set(range(len(block.names))) - set(_repeats(block)))
    names, origins = [block.names[i] for i in kept], [block.origins[i] for i in kept]
    return Block(block.values[:, kept], names, origins)


def _distinct_names(block: Block) -> pd.Index:
    names = pd.Index(block.names, tupleize_cols=False)
    if names.is_unique:
        return names
    repeats = [block.names[position] for position in _repeats(block)]
    if repeats:
        raise ValueError(f"The left side has duplicate assets: {listing(repeats)}. List each once.")
    clash = names.duplicated(keep=False)
    pairs = zip(block.origins, block.names, clash)
    return pd.Index([f"{origin}.{name}" if twin else name for origin, name, twin in pairs])
