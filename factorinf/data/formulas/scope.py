"""The variables and helper functions that formula code runs with."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins
from patsy.mgcv_cubic_splines import CC, CR
from patsy.splines import BS

from ...aliases import Labelled
from ...core.linalg import Array
from ...errors import check_count, listing

#: A function from a number of periods to the position of each row's predecessor that long before.
#: The position is -1 for a row that has none.
Earlier = Callable[[int], Array]


class Scope(dict[str, Any]):
    """Variables that share their rows, with ``lag``, ``diff``, splines, ``center`` and ``C``.

    A name that is in neither is looked up in ``namespace``, which holds the calling code's names.

    The splines, ``center``, ``standardize`` and ``C`` are patsy's "stateful transforms". patsy
    calls ``memorize_chunk`` and ``memorize_finish`` to learn from the data, and then ``transform``
    for those data and any new ones. The versions here skip missing values. All but the splines
    learn only from the ``sample_rows``.
    """

    def __init__(
        self, variables: Mapping[str, object], namespace: Mapping[str, object], earlier: Earlier
    ) -> None:
        self.namespace = namespace
        self._earlier = earlier
        self.sample_rows: Array | slice = slice(None)  # all the rows, until the sample is known
        # Whether the formula has learnt means, deviations or knots from the data.
        self.uses_moments = False
        # Whether it has called C(), whose levels may depend on the sample.
        self.uses_levels = False
        # What ``earlier`` gave for each lag that the formula has taken.
        self.lags: dict[int, Array] = {}
        super().__init__(self._helpers(), Q=self._quoted, I=lambda value: value)
        self.update(variables)

    def _helpers(self) -> dict[str, Any]:
        standardize = self._rescaler(rescale_by_default=True)
        helpers = {
            "lag": self._lag,
            "center": self._rescaler(rescale_by_default=False),
            "standardize": standardize,
            "scale": standardize,
            "C": self._categories(),
        }
        replaceable = {
            "diff": self._diff,
            "bs": self._spline(BS),
            "cr": self._spline(CR),
            "cc": self._spline(CC),
        }
        for name, helper in replaceable.items():
            if not self._caller_defines(name):
                helpers[name] = helper
        return helpers

    def _caller_defines(self, name: str) -> bool:
        """Return whether the calling code has a function of this name, not NumPy's or patsy's."""
        function = self.namespace.get(name)
        return callable(function) and function not in (np.diff, getattr(patsy, name, None))

    def move_to(self, variables: Mapping[str, object], earlier: Earlier) -> None:
        """Put new data in place of the old, to be coded by what was learnt from the old."""
        self._earlier = earlier
        self.sample_rows = slice(None)
        self.lags = {}
        self.update(variables)

    def __missing__(self, name: str) -> object:
        return self.namespace[name]

    def evaluate(self, node: ast.expr) -> Any:
        """Run a piece of the formula. A formula is code; the names in the data never are."""
        return eval(compile(ast.Expression(node), "<formula>", "eval"), {}, self)

    def _quoted(self, name: object) -> object:
        return self[str(name)]

    def _lag(self, x: Labelled, n: int = 1) -> Labelled:
        """Return the value of x, n periods earlier by the calendar."""
        check_count("The n of lag(x, n)", n, minimum=0)
        if n not in self.lags:
            self.lags[n] = self._earlier(n)
        earlier_rows = self.lags[n]
        if not isinstance(x, pd.Series | pd.DataFrame):
            x = pd.Series(x) if np.ndim(x) == 1 else pd.DataFrame(x)
        if getattr(x, "dtype", None) == np.dtype(bool):
            x = x.astype(float)  # booleans cannot hold NaN
        has_earlier = earlier_rows >= 0
        if x.ndim > 1:
            has_earlier = np.broadcast_to(has_earlier[:, None], x.shape)
        return x.iloc[earlier_rows].set_axis(x.index, axis=0).where(has_earlier)

    def _diff(self, x: Labelled, n: int = 1) -> Labelled:
        """Return x, less its value n periods earlier by the calendar."""
        return x - self._lag(x, check_count("The n of diff(x, n)", n))

    def _spline(self, patsy_spline: type[Any]) -> Any:
        """Return ``bs``, ``cr`` or ``cc``, from patsy's class for it."""
        scope = self

        class Spline(patsy_spline):  # type: ignore[misc]
            """A spline for which a missing value gives a missing row, and moves no knot."""

            def memorize_chunk(self, x: Any, *args: Any, **options: Any) -> None:
                has_fixed_knots = options.keys() >= {"knots", "lower_bound", "upper_bound"}
                if not has_fixed_knots or options.get("constraints") == "center":
                    scope.uses_moments = True
                values = np.asarray(x, dtype=float)
                super().memorize_chunk(values[_known_rows(values)], *args, **options)

            def transform(self, x: Any, *args: Any, **options: Any) -> Any:
                values = np.asarray(x, dtype=float).ravel()
                known = _known_rows(values)
                known_basis = super().transform(values[known], *args, **options)
                basis = np.full((len(values), known_basis.shape[1]), np.nan)
                basis[known] = known_basis
                return basis

        return patsy.stateful_transform(Spline)

    def _rescaler(self, rescale_by_default: bool) -> Any:
        """Return ``standardize``; or ``center``, which by default only subtracts the mean."""
        scope = self

        class Rescale:
            def memorize_chunk(
                self, x: Any, center: bool = True, rescale: bool = rescale_by_default, ddof: int = 0
            ) -> None:
                scope.uses_moments = True
                values = np.asarray(x, dtype=float)[scope.sample_rows]
                self.mean = np.nanmean(values, axis=0) if center else 0.0
                self.std = np.nanstd(values, axis=0, ddof=ddof) if rescale else 1.0

            def memorize_finish(self) -> None:
                # A constant column is not divided by zero.
                self.std = np.where(self.std > 0, self.std, 1.0)

            def transform(self, x: Any, *args: Any, **options: Any) -> Any:
                return (x - self.mean) / self.std

        return patsy.stateful_transform(Rescale)

    def _categories(self) -> Any:
        """Return ``C``, with only the levels in the sample: others would give dummies of zeros."""
        scope = self

        class Categories:
            def memorize_chunk(self, x: Any, contrast: Any = None, levels: Any = None) -> None:
                scope.uses_levels = True
                if levels is None:
                    in_sample = pd.Categorical(x)[scope.sample_rows]
                    levels = in_sample.remove_unused_categories().categories
                self.levels = pd.Index(levels)

            def memorize_finish(self) -> None:
                pass

            def transform(self, x: Any, contrast: Any = None, levels: Any = None) -> Any:
                x = pd.Categorical(x)
                coded = x.set_categories(self.levels)
                is_unknown = coded.isna() & ~x.isna()
                unknown = x[scope.sample_rows][is_unknown[scope.sample_rows]]
                if len(unknown):
                    raise ValueError(f"{unknown[0]!r} is not among {listing(self.levels)}")
                return patsy.builtins.C(coded, contrast)

        return patsy.stateful_transform(Categories)


def _known_rows(values: Array) -> Array:
    """Return a mask of a spline's values that are not missing, and refuse it if there are none."""
    known: Array = ~np.isnan(values)
    if not known.any():
        raise ValueError("a spline needs a value in at least one row")
    return known
