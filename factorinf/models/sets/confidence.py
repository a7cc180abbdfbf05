"""A joint confidence set, and its projections."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.hotelling import Hotelling
from ...core.intervals import IntervalSet
from ...core.linalg import Array
from ...core.quadric import Quadric
from ...errors import UnavailableError, checked_options, listing, suggestion
from ...persist import Saved
from ...report.hypothesis import HypothesisTest
from ...report.summary import ShownAsSummary, Summary
from ...resampling.batches import Draws
from .. import testing
from ..model import finite
from ..results import linear_combinations
from .display import plot_set, summarise_set
from .exact import exact_test, monte_carlo_plan
from .fieller import SeparateSets, not_joint


class UnknownNameError(KeyError, ValueError):
    """A key that is not a parameter of the set."""

    __str__ = ValueError.__str__


class _NoStrength(UnavailableError, AttributeError):
    """Also an AttributeError, so that code which lists a set's attributes keeps working."""


@dataclass(frozen=True, eq=False)
class Region(Saved, kind="region"):
    """The unknowns z whose statistic is at most ``cutoff``, and what it takes to test one."""

    errors: Array
    spread: Array
    nobs: int
    cutoff: float
    contrast: Array | None = None  # None for a Wald ellipsoid
    factors: Array | None = None
    simulated: Array | None = None  # the F statistics behind a simulated cutoff

    @classmethod
    def of(cls, form: Hotelling, cutoff: float, *others: Any) -> Region:
        return cls(form.errors, form.spread, form.nobs, cutoff, *others)

    @property
    def form(self) -> Hotelling:
        return Hotelling(self.errors, self.spread, self.nobs)

    @cached_property
    def quadric(self) -> Quadric:
        return self.form.quadric(self.cutoff)

    def project(self, row: Array) -> IntervalSet:
        """The range of ``row @ (1, z)``."""
        if self._is_fixed:
            return IntervalSet([] if self.is_empty else [(row[0], row[0])])
        return self.quadric.project(row[1:]).affine(1.0, row[0])

    @property
    def _is_fixed(self) -> bool:
        """Whether restrictions determine every parameter, so that there is no z."""
        return self.errors.shape[1] == 1

    @property
    def is_empty(self) -> bool:
        return (
            self.form.ratio(np.ones(1)) > self.cutoff if self._is_fixed else self.quadric.is_empty
        )

    @property
    def is_bounded(self) -> bool:
        return self._is_fixed or self.quadric.is_bounded

    def is_nearly_empty(self, alpha: float) -> bool:
        """Whether a Hotelling set would be empty at a somewhat lower level: 80% for 95%."""
        if self.contrast is None or self._is_fixed:
            return False
        return bool(self.form.minimum()[0] > self.form.cutoff(min(4 * alpha, (1 + alpha) / 2)))

    def test(self, vector: Array, simulation: Any) -> HypothesisTest:
        null, form = "the parameters have these values", self.form.at(vector)
        if self.contrast is None or self.factors is None:
            if simulation is not None:
                raise ValueError('errors= and reps= belong to method="hotelling", not "wald".')
            return testing.chi2_test("Wald test", null, self.form.ratio(vector), form.nassets)
        contrast = self.contrast @ vector[:, None]
        test = exact_test("Hotelling test", null, form, self.factors, contrast, simulation)
        if simulation is None and self.simulated is not None:
            return testing.with_draws(test, Draws(self.simulated, 0), "Monte Carlo", test.statistic)
        return test


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceSet(ShownAsSummary, Saved, kind="confidence set"):
    """Confidence sets for a model's parameters, from ``conf_set`` or ``loading_set``.

    ``cs["smb"]`` is the set for one parameter, an :class:`IntervalSet`. Hotelling and Wald sets
    are projections of one joint set, and all hold together at the stated level. Fieller sets hold
    one at a time, and have no ``contains``, ``test`` or region for two parameters.

    Attributes
    ----------
    method : {"hotelling", "fieller", "wald"}
    alpha : float
        One less the confidence level.
    """

    method: str
    alpha: float
    _subject: str
    _region: Region | SeparateSets
    _names: list[Any]
    _parameters: Array  # the parameters are this matrix times (1, z)
    _estimates: Array
    _covariance: Array | None = None
    _ex_ante: bool = False  # whether that covariance is of ex-ante premia
    _premia: dict[str, Array] = field(default_factory=dict)  # rows like those of _parameters
    _means: dict[str, float] = field(default_factory=dict)
    _redundant: list[str] = field(default_factory=list)
    _notes: list[str] = field(default_factory=list)

    def keys(self) -> list[Any]:
        """Return the parameters' names."""
        return list(self._names)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._names)

    def __contains__(self, item: Any) -> bool:
        return item in self._names if isinstance(item, str) else self.contains(item)

    def _position(self, name: Any) -> int:
        if name not in self._names:
            raise UnknownNameError(
                f"{name!r} is not a parameter of this set.{suggestion(name, self._names)} "
                f"It has {listing(self._names, 12)}."
            )
        return self._names.index(name)

    def __getitem__(self, name: Any) -> IntervalSet:
        return self._region.project(self._parameters[self._position(name)])

    def project(self, combination: Any) -> IntervalSet:
        """Return the set for a linear combination of the parameters.

        Parameters
        ----------
        combination : str, dict, Series or array
            Such as ``"smb - hml"``, ``{"smb": 1, "hml": -1}``, or a weight for each parameter.
        """
        weights, constant = np.zeros(len(self._names)), 0.0
        if isinstance(combination, str):
            rows, constants = linear_combinations(list(map(str, self._names)), combination)
            weights, constant = rows[0] if len(rows) == 1 else rows, -constants[0, 0]
        elif isinstance(combination, dict | pd.Series):
            for name, weight in combination.items():
                weights[self._position(name)] = weight
        else:
            weights = combination
        weights = finite(weights, "The combination")
        if weights.shape != (len(self._names),):
            raise ValueError(
                f"Give one combination, with a weight for each of {listing(self._names, 12)}."
            )
        return self._region.project(weights @ self._parameters).affine(1.0, constant)

    @property
    def is_empty(self) -> bool:
        """Whether every value is rejected, and with them the model."""
        return self._region.is_empty

    @property
    def is_bounded(self) -> bool:
        """Whether the set is bounded. If not, the data do not identify all the parameters."""
        return self._region.is_bounded

    @property
    def _is_nearly_empty(self) -> bool:
        return isinstance(self._region, Region) and self._region.is_nearly_empty(self.alpha)

    @property
    def _joint(self) -> Region:
        if isinstance(self._region, SeparateSets):
            raise not_joint()
        return self._region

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
        sets = {name: self._region.project(row) for name, row in self._premia.items()}
        return [name for name, values in sets.items() if not values.is_empty and 0 not in values]

    @property
    def priced(self) -> list[str]:
        """The factors whose set excludes 0, and which are not redundant."""
        return [name for name in self.excludes_zero if name not in self._redundant]

    @property
    def redundant(self) -> list[str]:
        """The factors whose betas do not differ significantly from 0 (or from 1, if traded).

        Any such factor whose premium is free makes a Hotelling set unbounded. Traded factors are
        compared with 1 by their betas' sum. Where Hotelling's test does not exist, as with more
        assets than periods, these are the factors whose betas the jackknife cannot tell from a
        mix of the other regressors.
        """
        return list(self._redundant)

    def _unknowns(self, params: Any) -> Array | None:
        """The (1, z) that gives these parameters, or None if they break a restriction."""
        fixed = self._parameters.shape[1] - 1 < len(self._names)
        if isinstance(params, dict | pd.Series) and not _is_numbered(params, self._names):
            given = dict(params.items())
            if "Intercept" not in self._names:
                given.pop("Intercept", None)  # all the estimates, for a partialled set
            rows, params = [self._position(name) for name in given], list(given.values())
        else:
            rows = list(range(len(self._names)))
        values, known = finite(params, "params"), self._parameters[rows]
        offset, loading = known[:, 0], known[:, 1:]
        scale = np.abs(loading).max(axis=1, initial=0.0, keepdims=True)
        scale[scale == 0] = 1
        sizes = np.abs(loading / scale).max(axis=0, initial=0.0)
        scaled = loading / scale / np.where(sizes > 0, sizes, 1.0)
        if values.shape != offset.shape or (len(rows) < len(self._names) and _lacks_rank(scaled)):
            raise ValueError(f"params needs a value for each of {listing(self._names, 12)}.")
        unknowns = np.linalg.lstsq(scaled, (values - offset) / scale[:, 0], 1e-15)[0] / sizes
        slack = 1e-8 * (np.abs(values) + np.abs(offset) + np.abs(loading) @ np.abs(unknowns))
        if fixed and (np.abs(offset + loading @ unknowns - values) > slack).any():
            return None
        return np.append(1.0, unknowns)

    def contains(self, params: Any) -> bool:
        """Return whether the set holds a point: a Series, a dict, or a value for each key.

        Parameters that ``traded`` or ``spreads`` determine may be left out.
        """
        region, vector = self._joint, self._unknowns(params)
        return vector is not None and region.form.ratio(vector) <= region.cutoff

    @checked_options
    def test(
        self,
        params: Any,
        *,
        errors: Any = "normal",
        df: float | None = None,
        reps: int | None = None,
        seed: Any = None,
    ) -> HypothesisTest:
        """Return the test that the set inverts, at a point given as to :meth:`contains`.

        The options are those of :meth:`FactorRegressionResults.hotelling_test`.
        """
        region, vector = self._joint, self._unknowns(params)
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
        sets = [self[name] for name in self._names]
        ends = [(s.intervals[0][0], s.intervals[-1][1]) if s else (np.nan, np.nan) for s in sets]
        frame = pd.DataFrame(ends, pd.Index(self._names, name="term"), ["lower", "upper"])
        frame = frame.assign(estimate=self._estimates, set=sets, shape=[s.shape for s in sets])
        return frame[["estimate", "set", "shape", "lower", "upper"]]

    def summary(self) -> Summary:
        """Return each parameter's set, with the verdicts in words."""
        return summarise_set(self)

    @checked_options
    def plot(self, x: str | None = None, y: str | None = None, *, ax: Any = None) -> Any:
        """Plot the region for two parameters, or the set for one or for each; return the Axes."""
        return plot_set(self, [name for name in (x, y) if name is not None], ax)


def _is_numbered(params: Any, names: list[Any]) -> bool:
    return isinstance(getattr(params, "index", None), pd.RangeIndex) and 0 not in names


def _lacks_rank(matrix: Array) -> bool:
    return len(matrix) < matrix.shape[1] or (
        matrix.size > 0 and np.linalg.matrix_rank(matrix, 1e-10) < matrix.shape[1]
    )
