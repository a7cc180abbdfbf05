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
from .idle import warn_of_idle_parts
from .left import Assets, LeftSide
from .right import Design, design_by_patsy, design_without_patsy
from .scope import Earlier, Scope
from .stack import deep_stack
from .syntax import Formula

#: Two evaluations of a formula that differ by at most this, relatively, differ only by rounding.
ROUNDING_TOLERANCE = 1e-9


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
        self.formula = formula
        self.scope = Scope(variables, namespace, earlier)
        self._rows = rows
        self._intercept = intercept
        # Once the left side is evaluated: its columns before it subtracted a rate, if it did.
        self.unsubtracted: Array | None = None

    @deep_stack()
    def assets(self, rest: Sequence[str]) -> Assets:
        """Evaluate the left side for wide data. "." stands for the variables in ``rest``."""
        assets, self.unsubtracted = LeftSide(self.scope, self._rows, list(rest)).assets(
            self.formula.left
        )
        # Only now are the formula's names known to exist, which an error would report instead.
        right = {name: self.scope.get(name) for name in self.formula.right_names}
        warn_of_idle_parts(self.formula.idle_parts, right)
        return assets

    @deep_stack()
    def column(self, node: ast.expr) -> tuple[Array, str]:
        """Return the values and the name of a left side in a long table."""
        if node is self.formula.left:
            values, names, _ = self.assets(rest=[])
        else:  # such as the weights
            (values, names, _), _ = LeftSide(self.scope, self._rows, rest=[]).assets(node)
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
        design = design_without_patsy(self.formula, self.scope, len(self._rows))
        if design is None:
            design = self._coded_by_patsy(slice(None))
        return design

    def design_on(self, sample_rows: Array) -> Design:
        """Return the right side for all the rows, with means and levels taken from a mask of them.

        The sample is known only after ``design`` has shown which rows are complete. So a formula
        with ``center()`` or ``C()`` is evaluated a second time.
        """
        design = self.design  # this is what sets the scope's two flags
        depends_on_sample = self.scope.uses_moments or self.scope.uses_levels
        if depends_on_sample and not sample_rows.all():
            return self._coded_by_patsy(sample_rows)
        return design

    @deep_stack()
    def _coded_by_patsy(self, sample_rows: Array | slice) -> Design:
        self.scope.sample_rows = sample_rows
        return design_by_patsy(
            self.formula, self.scope, len(self._rows), info=None, intercept=self._intercept
        )

    def recover_coding(
        self, sample_rows: Array, fitted_values: Array, fitted_names: list[str]
    ) -> DesignInfo | None:
        """Return patsy's record of how a fitted sample was coded; None if there are no terms.

        That record cannot be saved, so the formula is evaluated again. It must still give the
        values that were fitted.
        """
        design = self._coded_by_patsy(sample_rows)
        if len(design.names) == len(fitted_names):
            differences = np.abs(design.values[sample_rows] - fitted_values)
            is_same = differences <= ROUNDING_TOLERANCE * np.abs(fitted_values).max(axis=0)
            changed = [name for name, column in zip(fitted_names, is_same.T) if not column.all()]
        else:
            changed = fitted_names
        if changed:
            raise ValueError(
                f"The formula no longer gives the values that were fitted for {listing(changed)}: "
                "a constant or function that it uses has changed, or could not be saved. Define it "
                "as it was, or compute the factors yourself and pass transform=False."
            )
        return design.info

    @deep_stack()
    def new_rows(
        self, info: DesignInfo | None, variables: Mapping[str, object], nobs: int, earlier: Earlier
    ) -> Array:
        """Return the right side for new data, coded as the design with this ``info`` was."""
        self.scope.move_to(variables, earlier)
        return design_by_patsy(self.formula, self.scope, nobs, info, self._intercept).values

    @property
    def longest_lag(self) -> int:
        """The longest lag in the parts of the formula that have been evaluated so far."""
        return max(self.scope.lags, default=0)

    @property
    def lacks_history(self) -> Array:
        """A mask of the rows that have no earlier row for some lag; one False without any lag."""
        return np.any([earlier_rows < 0 for earlier_rows in self.scope.lags.values()], axis=0)
