"""Confidence sets, as users see them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...aliases import ByName, Errors, Seed, SetMethod
from ...core.linalg import Array
from ...core.sets.interval_set import IntervalSet
from ...data.inputs.numbers import finite
from ...errors import UnavailableError, checked_options, listing
from ...persist import Saved, State
from ...persist.schema import FIELDS
from ...report.hypothesis import HypothesisTest
from ...report.summary import ShownAsSummary, Summary
from ..combinations import linear_combinations
from .content import SetContent
from .display import plot_set, summarise_set
from .exact import monte_carlo_plan
from .region import Region

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Tolerances for rounding error, in solving for the unknowns behind a point. The first two apply to
# the singular values of a matrix whose rows and columns are scaled to a largest entry of 1.
_RANK_TOLERANCE = 1e-10
_LSTSQ_RCOND = 1e-15
# A point keeps a restriction if it misses by no more than this share of the terms' sizes.
_RESTRICTION_TOLERANCE = 1e-8


class _NoStrength(UnavailableError, AttributeError):
    """Also an AttributeError, so that code which lists a set's attributes keeps working."""


class ConfidenceSet(ShownAsSummary, Saved, kind="confidence set"):
    """Confidence sets for a model's parameters, from ``conf_set`` or ``loading_set``.

    ``cs["smb"]`` is the set for one parameter, an :class:`IntervalSet`. Hotelling and Wald sets
    are projections of one joint set, and all hold together at the stated level. Fieller sets hold
    one at a time, and have no ``contains``, ``test`` or region for two parameters.
    """

    def __init__(self, content: SetContent) -> None:
        self._content = content
        self._names = content.names
        self._region = content.region

    def _state(self) -> State:
        return {name: getattr(self._content, name) for name in sorted(FIELDS[self._kind])}

    @classmethod
    def _from_state(cls, state: State) -> ConfidenceSet:
        return cls(SetContent(**state))

    @property
    def method(self) -> SetMethod:
        """The method: "hotelling", "fieller" or "wald"."""
        return self._content.method

    @property
    def alpha(self) -> float:
        """One less the confidence level."""
        return self._content.alpha

    def keys(self) -> list[Hashable]:
        """Return the parameters' names."""
        return list(self._names)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._names)

    def __contains__(self, item: ByName) -> bool:
        return item in self._names if isinstance(item, str) else self.contains(item)

    def __getitem__(self, name: Hashable) -> IntervalSet:
        return self._content.of(name)

    def project(self, combination: ByName) -> IntervalSet:
        """Return the set for a linear combination of the parameters.

        Parameters
        ----------
        combination : str, dict, Series or array
            Such as ``"smb - hml"``, ``{"smb": 1, "hml": -1}``, or a weight for each parameter.
        """
        constant = 0.0
        if isinstance(combination, str):
            rows, right_sides = linear_combinations(list(map(str, self._names)), combination)
            weights = rows[0] if len(rows) == 1 else rows  # several rows are refused below
            constant = -right_sides[0, 0]
        elif isinstance(combination, dict | pd.Series):
            weights = np.zeros(len(self._names))
            for name, weight in combination.items():
                weights[self._content.position(name)] = weight
        else:
            weights = finite(combination, "The combination")
        weights = finite(weights, "The combination")
        if weights.shape != (len(self._names),):
            raise ValueError(
                f"Give one combination, with a weight for each of {listing(self._names, 12)}."
            )
        return self._region.project(weights @ self._content.parameters).affine(1.0, constant)

    @property
    def is_empty(self) -> bool:
        """Whether every value is rejected, and with them the model."""
        return self._region.is_empty

    @property
    def is_bounded(self) -> bool:
        """Whether the set is bounded. If not, the data do not identify all the parameters."""
        return self._region.is_bounded

    @property
    def strength(self) -> float:
        """For Fieller sets, how many standard errors the regressors' determinant is from 0.

        Below the critical value, about 2 for 95% sets, every set is unbounded.
        """
        if isinstance(self._region, Region):
            raise _NoStrength('strength belongs to method="fieller"; rank_test() is its kin here.')
        return self._region.strength

    @property
    def excludes_zero(self) -> list[str]:
        """The factors whose premium's set is not empty and excludes 0, on whichever scale.

        Beaulieu, Dufour and Khalaf star these. Pure noise is among them whenever the model
        without it is rejected, so see :attr:`priced`.
        """
        return self._content.excludes_zero

    @property
    def priced(self) -> list[str]:
        """The factors whose set excludes 0, and which are not redundant."""
        return self._content.priced

    @property
    def redundant(self) -> list[str]:
        """The factors whose betas do not differ significantly from 0 (or from 1, if traded).

        Any such factor whose premium is free makes a Hotelling set unbounded. Traded factors are
        compared with 1 by their betas' sum. Where Hotelling's test does not exist, as with more
        assets than periods, these are the factors whose betas the jackknife cannot tell from a
        mix of the other regressors.
        """
        return list(self._content.redundant)

    def _read_point(self, params: ByName) -> tuple[list[int], Array]:
        """Return the positions of the parameters that a point gives, and their values."""
        if not isinstance(params, dict | pd.Series) or _is_numbered(params, self._names):
            return list(range(len(self._names))), finite(params, "params")
        by_name = dict(params.items())
        if "Intercept" not in self._names:
            # A set without the zero-beta rate still accepts all of a fit's estimates.
            by_name.pop("Intercept", None)
        positions = [self._content.position(name) for name in by_name]
        return positions, finite(list(by_name.values()), "params")

    def _unknowns(self, params: ByName) -> Array | None:
        """Return the (1, z) that gives these parameters, or None if they break a restriction.

        It solves ``offset + loading @ z = values`` by least squares.
        """
        positions, values = self._read_point(params)
        rows = self._content.parameters[positions]
        offset, loading = rows[:, 0], rows[:, 1:]

        # Scale the rows and then the columns, so that the factors' units do not matter.
        row_sizes = np.abs(loading).max(axis=1, initial=0.0, keepdims=True)
        row_sizes[row_sizes == 0] = 1
        column_sizes = np.abs(loading / row_sizes).max(axis=0, initial=0.0)
        scaled = loading / row_sizes / np.where(column_sizes > 0, column_sizes, 1.0)

        omits_some = len(positions) < len(self._names)
        if values.shape != offset.shape or (omits_some and _lacks_rank(scaled)):
            raise ValueError(f"params needs a value for each of {listing(self._names, 12)}.")
        target = (values - offset) / row_sizes[:, 0]
        unknowns = np.linalg.lstsq(scaled, target, _LSTSQ_RCOND)[0] / column_sizes

        is_restricted = len(unknowns) < len(self._names)
        if is_restricted:
            misses = np.abs(offset + loading @ unknowns - values)
            sizes = np.abs(values) + np.abs(offset) + np.abs(loading) @ np.abs(unknowns)
            if (misses > _RESTRICTION_TOLERANCE * sizes).any():
                return None
        return np.append(1.0, unknowns)

    def contains(self, params: ByName) -> bool:
        """Return whether the set holds a point: a Series, a dict, or a value for each key.

        Parameters that ``traded`` or ``spreads`` determine may be left out.
        """
        region = self._content.joint
        vector = self._unknowns(params)
        return vector is not None and region.form.ratio(vector) <= region.cutoff

    @checked_options
    def test(
        self,
        params: ByName,
        *,
        errors: Errors = "normal",
        df: float | None = None,
        reps: int | None = None,
        seed: Seed = None,
    ) -> HypothesisTest:
        """Return the test that the set inverts, at a point given as to :meth:`contains`.

        The options are those of :meth:`FactorRegressionResults.hotelling_test`.
        """
        region = self._content.joint
        vector = self._unknowns(params)
        simulation = monte_carlo_plan(errors, df, reps, seed)
        if vector is not None:
            return region.test(vector, simulation)
        note = (
            "These values break the restriction on a traded factor or a spread. Leave its "
            "premium out, and it is filled in."
        )
        null = "the parameters have these values"
        return HypothesisTest("Test of a point", null, np.inf, 0.0, "none", notes=(note,))

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each parameter: its estimate, set, shape, and lower and upper bounds.

        The bounds are infinite for two rays, and NaN for an empty set.
        """
        return self._content.to_frame()

    def summary(self, *, scale: float = 1.0) -> Summary:
        """Return each parameter's set, with the verdicts in words; ``scale`` multiplies returns."""
        return summarise_set(self._content.scaled(scale))

    @checked_options
    def plot(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        scale: float = 1.0,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot the region for two parameters, or the set for one or for each; return the Axes."""
        return plot_set(self._content, [name for name in (x, y) if name is not None], scale, ax)


def _is_numbered(params: ByName, names: list[Hashable]) -> bool:
    """Return whether a Series has only pandas' default index, and so is read by position."""
    return isinstance(getattr(params, "index", None), pd.RangeIndex) and 0 not in names


def _lacks_rank(matrix: Array) -> bool:
    """Return whether the columns are linearly dependent."""
    nrows, ncolumns = matrix.shape
    if nrows < ncolumns:
        return True
    return matrix.size > 0 and np.linalg.matrix_rank(matrix, _RANK_TOLERANCE) < ncolumns


def content_of(sets: ConfidenceSet) -> SetContent:
    return sets._content  # noqa: SLF001
