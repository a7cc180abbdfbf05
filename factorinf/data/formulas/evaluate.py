"""A formula, evaluated on variables that share their rows."""

from __future__ import annotations

import ast
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from patsy import DesignInfo

from ...core.linalg import Array
from ...errors import listing
from .left import LeftSide
from .right import Design, bare_design, build_design
from .scope import Earlier, Scope
from .syntax import Formula, deep_stack


class Evaluation:
    """Both sides of a formula on some ``rows``: the dates of a wide table, or a long one's numbers.

    Wide and long tables differ only in ``earlier``, which says what a lag means. Categories are
    coded for a regression with an ``intercept``, which a first pass always has.
    """

    def __init__(
        self,
        formula: Formula,
        variables: Mapping[str, object],
        namespace: Mapping[str, object],
        rows: pd.Index,
        earlier: Earlier,
        intercept: bool = True,
    ) -> None:
        self.formula, self._rows, self._intercept = formula, rows, intercept
        self.scope = Scope(variables, namespace, earlier)

    @deep_stack()
    def assets(self, rest: Sequence[str] = ()) -> tuple[Array, pd.Index, list[str]]:
        """The left side's values, names and origins. "." stands for the variables in ``rest``."""
        return LeftSide(self.scope, self._rows, list(rest)).assets(self.formula.left)

    @deep_stack()
    def column(self, node: ast.expr) -> tuple[Array, str]:
        """The values and the name of a left side in a long table."""
        values, names, _ = LeftSide(self.scope, self._rows, []).assets(node)
        if len(names) > 1:
            raise ValueError(
                f"In a long table the left side is one column; got {listing(names)}. Put a sum "
                "inside I(). For a table with a column for each asset, use fi.twopass."
            )
        return values[:, 0], str(names[0])

    @cached_property
    @deep_stack()
    def design(self) -> Design:
        """The right side, with means and levels taken from all the rows."""
        return bare_design(self.formula, self.scope, len(self._rows)) or self.coded(slice(None))

    def design_on(self, sample: Array) -> Design:
        """The right side, with means and levels taken from the rows of the sample."""
        design = self.design
        depends = self.scope.uses_moments or self.scope.uses_levels
        return self.coded(sample) if depends and not sample.all() else design

    @deep_stack()
    def coded(self, sample: Array | slice) -> Design:
        """``design_on``, always with patsy's record of the coding. That cannot be saved."""
        self.scope.rows = sample
        return build_design(self.formula, self.scope, len(self._rows), None, self._intercept)

    @deep_stack()
    def new_rows(
        self, info: DesignInfo | None, variables: Mapping[str, object], count: int, earlier: Earlier
    ) -> Array:
        """The right side for new data, coded as the design with this ``info`` was."""
        self.scope.move_to(variables, earlier)
        return build_design(self.formula, self.scope, count, info, self._intercept).values

    def as_fitted(self, sample: Array, fitted: Array, names: list[str]) -> DesignInfo | None:
        """The coding of the sample's rows, if the formula still gives their ``fitted`` values."""
        design = self.coded(sample)
        values = design.values[sample]
        if len(design.names) == len(names):
            same = np.abs(values - fitted) <= 1e-9 * np.abs(fitted).max(axis=0)
            names = [name for name, column in zip(names, same.T) if not column.all()]
        if names:
            raise ValueError(
                f"The formula no longer gives the values that were fitted for {listing(names)}: a "
                "constant or function that it uses has changed, or could not be saved. Define it "
                "as it was, or compute the factors yourself and pass transform=False."
            )
        return design.info

    @property
    def longest_lag(self) -> int:
        return max(self.scope.lags, default=0)

    @property
    def unlagged(self) -> Array:
        """Mask of the rows that lack the history for a lag; one False if there is no lag."""
        return np.any([rows < 0 for rows in self.scope.lags.values()], axis=0)
