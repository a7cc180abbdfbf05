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
from .comparisons import hidden_missing_rows
from .scope import Scope
from .syntax import REST, plain_name, variable_name

_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_MINUS = "On the left side - subtracts row by row; it does not remove a column from the assets."


class Assets(NamedTuple):
    """An evaluated left side."""

    returns: np.ndarray  # T x N
    names: pd.Index  # without duplicates
    origins: list[str]  # the variable or expression that each asset came from


class Block(NamedTuple):
    """The columns that one part of a left side gives."""

    values: np.ndarray  # T x n
    names: list[Hashable]  # [None] for a number, such as the 1 in I(returns + 1)
    origins: list[str]
    # The values before anything was added to or subtracted from them; None if nothing was.
    before_shift: np.ndarray | None = None

    @property
    def unshifted(self) -> np.ndarray:
        return self.values if self.before_shift is None else self.before_shift

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def is_number(self) -> bool:
        return self.names == [None]

    @property
    def is_series(self) -> bool:
        return self.width == 1 and not self.is_number


class LeftSide:
    """Evaluates a left side, in which "." stands for the variables named in ``rest``.

    Outside ``I()``, ``+`` lists columns side by side, and does not add them.
    """

    def __init__(self, scope: Scope, dates: pd.Index, rest: list[str]) -> None:
        self.scope = scope
        self.dates = dates
        self.rest = rest

    def assets(self, node: ast.expr) -> tuple[Assets, Array | None]:
        """Return the assets, and their values before a riskless rate was subtracted, if one was."""
        with np.errstate(all="ignore"):  # a division by zero is reported by name later
            block = self._evaluate(node, plus_adds=False)
        if not block.names:
            raise ValueError("The left side of the formula has no numeric columns for assets.")
        return Assets(block.values, _distinct_names(block), block.origins), block.before_shift

    def _evaluate(self, node: ast.expr, plus_adds: bool) -> Block:
        """Evaluate a part of the left side. ``plus_adds`` says whether + adds in it, or lists."""
        match node:
            case ast.Name(id=name) if name == REST:
                blocks = [self._variable(name) for name in self.rest]
                return _without_repeats(self._side_by_side(blocks))
            case ast.BinOp(op=ast.Add() | ast.Sub()) if not plus_adds:
                return self._list_of_assets(node)
            case ast.BinOp(op=op) if type(op) in _ARITHMETIC:
                return self._arithmetic(node, plus_adds)
            case ast.Call(func=ast.Name(id="cbind"), args=parts, keywords=[]):
                return self._side_by_side([self._evaluate(part, plus_adds=True) for part in parts])
            case ast.Call(func=ast.Name(id="excess"), args=[returns, rate], keywords=[]):
                return _combine(
                    operator.sub,
                    self._evaluate(returns, plus_adds=False),
                    self._evaluate(rate, plus_adds=True),
                )
            case ast.Call(func=ast.Name(id="I"), args=[inner], keywords=[]):
                return self._evaluate(inner, plus_adds=True)
        variable = variable_name(node)
        if variable is not None:
            return self._variable(variable)
        return self._python_code(node)

    def _list_of_assets(self, node: ast.expr) -> Block:
        """Evaluate a chain of + and -. A subtraction applies to what was listed since the last one.

        So ``a + b - rf + c`` has the columns ``a - rf``, ``b - rf`` and ``c``.
        """
        first, links = _split_chain(node)
        subtracted: list[Block] = []
        listed = [self._evaluate(first, plus_adds=False)]
        for link in links:
            if isinstance(link.op, ast.Add):
                listed.append(self._evaluate(link.right, plus_adds=False))
                continue
            amount = self._evaluate(link.right, plus_adds=True)
            if listed:
                group = listed[0] if len(listed) == 1 else self._side_by_side(listed)
                subtracted.append(_combine(operator.sub, group, amount))
                listed = []
            elif amount.is_number:  # as in "gross - rf - 1"
                subtracted[-1] = _combine(operator.sub, subtracted[-1], amount)
            else:
                raise ValueError(f"{_MINUS} To subtract twice, write I(a - b - c).")
        return self._side_by_side(subtracted + listed)

    def _arithmetic(self, node: ast.BinOp, plus_adds: bool) -> Block:
        left = self._evaluate(node.left, plus_adds)
        right = self._evaluate(node.right, plus_adds=True)
        block = _combine(_ARITHMETIC[type(node.op)], left, right)
        if left.is_series and right.is_series:
            # A spread such as I(p1 - p2) is a new asset, and is named by its expression.
            return block._replace(names=[plain_name(ast.unparse(node))])
        return block

    def _variable(self, name: str) -> Block:
        return self._as_block(self.scope[name], origin=name, series_name=name)

    def _python_code(self, node: ast.expr) -> Block:
        """Evaluate any other expression, such as ``np.log1p(returns)``, as Python does."""
        code = plain_name(ast.unparse(node))
        try:
            value = self.scope.evaluate(node)
        except Exception as error:
            raise ValueError(
                f"Cannot evaluate {code!r} on the left side: {type(error).__name__}: {error}"
            ) from error
        series_name = getattr(value, "name", None) or code
        block = self._as_block(value, origin=code, series_name=series_name)
        hidden = hidden_missing_rows(node, self.scope, len(self.dates))
        return block._replace(values=np.where(hidden[:, None], np.nan, block.values))

    def _as_block(self, value: object, origin: str, series_name: Hashable) -> Block:
        """Return a number, array, series or table as a block with a row for each date."""
        nobs = len(self.dates)
        if isinstance(value, int | float | np.number):
            return Block(np.full((nobs, 1), float(value)), [None], [origin])
        if isinstance(value, np.ndarray) and value.ndim in (1, 2) and len(value) == nobs:
            value = pd.DataFrame(value, index=self.dates).add_prefix(f"{origin}_")
        if not isinstance(value, pd.Series | pd.DataFrame) or not value.index.equals(self.dates):
            raise ValueError(
                f"{origin!r} on the left side is not a series or table with a row for each date. "
                "To choose dates, use subset=."
            )
        values = as_numbers(value, origin)
        if isinstance(value, pd.Series):
            return Block(values[:, None], [series_name], [origin])
        return Block(values, flat_labels(value.columns), [origin] * value.shape[1])

    def _side_by_side(self, blocks: list[Block]) -> Block:
        no_columns = np.empty((len(self.dates), 0))  # gives the shape if there are no blocks
        values = np.hstack([no_columns, *(block.values for block in blocks)])
        names = [name for block in blocks for name in block.names]
        if None in names:
            raise ValueError(
                "On the left side + lists assets, so a number cannot follow it. "
                "Put arithmetic inside I(): I(returns + 1)."
            )
        origins = [origin for block in blocks for origin in block.origins]
        if all(block.before_shift is None for block in blocks):
            return Block(values, names, origins)
        return Block(values, names, origins, np.hstack([block.unshifted for block in blocks]))


def _split_chain(node: ast.expr) -> tuple[ast.expr, list[ast.BinOp]]:
    """Return the first operand of a chain of + and -, and each operation in reading order."""
    chain_start = (node.lineno, node.col_offset)
    links = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        # A left operand that starts later than the chain is in parentheses, and stands as one.
        if (node.lineno, node.col_offset) != chain_start:
            break
        links.append(node)
        node = node.left
    return node, links[::-1]


def _combine(operation: Callable[[Array, Array], Array], left: Block, right: Block) -> Block:
    """Apply an operation row by row.

    A single column goes with every column of the other side. Two wider blocks are matched by name.
    """
    right_values = right.values
    if left.width > 1 and right.width > 1 and left.names != right.names:
        right_values = _in_order_of(left, right)
    if operation is operator.sub and right.is_series:
        _check_subtraction(left, right)
    values = operation(left.values, right_values)
    assets = right if right.width > left.width or left.is_number else left
    is_shift = operation in (operator.add, operator.sub)
    return assets._replace(values=values, before_shift=assets.unshifted if is_shift else None)


def _in_order_of(left: Block, right: Block) -> np.ndarray:
    """Return the right block's columns in the order of the left block's names."""
    if sorted(map(str, left.names)) != sorted(map(str, right.names)):
        raise ValueError(
            f"Cannot combine {left.origins[0]!r} ({left.width} columns) with "
            f"{right.origins[0]!r} ({right.width} columns) row by row: one must be a "
            "single series, or both must have the same column names."
        )
    return right.values[:, [right.names.index(name) for name in left.names]]


def _check_subtraction(assets: Block, series: Block) -> None:
    """Refuse to subtract an asset from itself, and check the series as a riskless rate."""
    name = series.names[0]
    values = series.values[:, 0]
    if name in assets.names:
        namesake = assets.values[:, assets.names.index(name)]
        if np.array_equal(namesake, values, equal_nan=True):
            raise ValueError(f"{_MINUS} {name!r} is one of them, and would be 0.")
    check_riskless_rate(assets.values, values, str(name))


def _repeats(block: Block) -> list[int]:
    """Return the positions of columns that have both the name and the data of an earlier one."""
    columns_by_name: dict[Hashable, list[np.ndarray]] = {}
    repeats = []
    for position, name in enumerate(block.names):
        column = block.values[:, position]
        namesakes = columns_by_name.setdefault(name, [])
        if any(np.array_equal(column, namesake, equal_nan=True) for namesake in namesakes):
            repeats.append(position)
        namesakes.append(column)
    return repeats


def _without_repeats(block: Block) -> Block:
    repeats = set(_repeats(block))
    kept = [position for position in range(block.width) if position not in repeats]
    return Block(
        values=block.values[:, kept],
        names=[block.names[position] for position in kept],
        origins=[block.origins[position] for position in kept],
    )


def _distinct_names(block: Block) -> pd.Index:
    """Return the assets' names. Different assets of one name are told apart as "block.name"."""
    names = pd.Index(block.names, tupleize_cols=False)
    if names.is_unique:
        return names
    repeats = [block.names[position] for position in _repeats(block)]
    if repeats:
        raise ValueError(f"The left side has duplicate assets: {listing(repeats)}. List each once.")
    columns = zip(block.origins, block.names, names.duplicated(keep=False))
    return pd.Index(
        [f"{origin}.{name}" if is_shared else name for origin, name, is_shared in columns]
    )
