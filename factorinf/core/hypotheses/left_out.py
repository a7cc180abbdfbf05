"""Wald tests that the coefficients outside a subset are 0, for many subsets of one estimate.

Each is the test of nested models in Kan, Robotti and Shanken (2009, eq. 52). For an estimate b with
covariance V, the statistic is also the least ``(b - g)'V^-1 (b - g)`` over the g that are 0 outside
the subset. In that form V is factored once, and a small subset costs little.
"""

from __future__ import annotations

import numpy as np

from ..linalg import Array, cholesky, solve_lower, transpose


class LeftOutWald:
    """The Wald statistics of an estimate's subsets. A singular covariance is refused."""

    def __init__(self, estimate: Array, covariance: Array) -> None:
        self.count = len(estimate)
        errors = np.sqrt(covariance.diagonal())  # the units in which each coefficient is taken
        root = cholesky(covariance, "restrictions")
        # A whitened row for each coefficient, and a last one for the estimate.
        self._rows = solve_lower(root, np.column_stack([np.diag(errors), estimate])).T

    def statistics(self, members: Array) -> Array:
        """Return the statistic for each row of ``members``, the positions that a subset keeps.

        The subsets must leave at least one coefficient out.
        """
        with_estimate = np.column_stack([members, np.full(len(members), self.count)])
        triangle = np.asarray(np.linalg.qr(transpose(self._rows[with_estimate]), mode="r"))
        # The last pivot is the length of the estimate's residual on the subset's rows.
        return triangle[:, -1, -1] ** 2
