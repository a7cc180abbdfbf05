"""The variables and helper functions that formula code runs with."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins
from patsy import mgcv_cubic_splines as cubic
from patsy import splines as splines_module

from ...aliases import Labelled
from ...core.linalg import Array
from ...errors import check_count, listing

#: For a number of periods, each row's position that long before, or -1.
Earlier = Callable[[int], Array]


class Scope(dict[str, Any]):
    """Variables that share their rows, with ``lag``, ``diff``, splines, ``center`` and ``C``.

    The last two skip missing values, and use only the ``rows`` of the sample once it is known.
    """

    def __init__(
        self, variables: Mapping[str, object], namespace: Mapping[str, object], earlier: Earlier
    ) -> None:
        self.namespace, self._earlier = namespace, earlier
        self.rows: Array | slice = slice(None)
        self.uses_moments = self.uses_levels = False
        self.lags: dict[int, Array] = {}  # what ``earlier`` gave for each lag that was taken
        standardize = self._rescaler(True)
        helpers = {"lag": self._lag, "center": self._rescaler(False), "standardize": standardize}
        helpers |= {"scale": standardize, "C": self._categories()}
        splines = {"bs": splines_module.BS, "cr": cubic.CR, "cc": cubic.CC}
        added = {"diff": self._diff} | {k: self._spline(v) for k, v in splines.items()}
        for name, helper in added.items():
            own = namespace.get(name)
            # The calling code's own function of that name comes first.
            if not callable(own) or own in (np.diff, getattr(patsy, name, None)):
                helpers[name] = helper
        super().__init__(helpers, Q=self._quoted, I=lambda value: value)
        self.update(variables)

    def move_to(self, variables: Mapping[str, object], earlier: Earlier) -> None:
        """Take new data in place of the old, to code it by what was learnt from that."""
        self._earlier, self.rows, self.lags = earlier, slice(None), {}
        self.update(variables)

    def __missing__(self, name: str) -> object:
        return self.namespace[name]

    def evaluate(self, node: ast.expr) -> Any:
        """Run a piece of the formula. A formula is code; the names in the data never are."""
        return eval(compile(ast.Expression(node), "<formula>", "eval"), {}, self)

    def _quoted(self, name: object) -> object:
        return self[str(name)]

    def _lag(self, x: Labelled, n: int = 1) -> Labelled:
        """The value of x, n periods earlier by the calendar."""
        if check_count("The n of lag(x, n)", n, 0) not in self.lags:
            self.lags[n] = self._earlier(n)
        rows = self.lags[n]
        if not isinstance(x, pd.Series | pd.DataFrame):
            x = pd.Series(x) if np.ndim(x) == 1 else pd.DataFrame(x)
        x = x.astype(float) if getattr(x, "dtype", None) == np.dtype(bool) else x
        present = rows >= 0 if x.ndim == 1 else np.broadcast_to((rows >= 0)[:, None], x.shape)
        return x.iloc[rows].set_axis(x.index, axis=0).where(present)

    def _diff(self, x: Labelled, n: int = 1) -> Labelled:
        """x, less its value n periods earlier by the calendar."""
        return x - self._lag(x, check_count("The n of diff(x, n)", n))

    def _spline(self, kind: type[Any]) -> Any:
        scope = self

        class Spline(kind):  # type: ignore[misc]
            """patsy's, but a missing value gives a missing row and leaves the knots alone."""

            def memorize_chunk(self, x: Any, *args: Any, **options: Any) -> None:
                fixed = options.keys() >= {"knots", "lower_bound", "upper_bound"}
                scope.uses_moments |= not fixed or options.get("constraints") == "center"
                values = np.asarray(x, dtype=float)
                super().memorize_chunk(values[~np.isnan(values)], *args, **options)

            def transform(self, x: Any, *args: Any, **options: Any) -> Any:
                values = np.asarray(x, dtype=float).ravel()
                known = ~np.isnan(values)
                if not known.any():
                    raise ValueError("a spline needs a value in at least one row")
                basis = super().transform(values[known], *args, **options)
                full = np.full((len(values), basis.shape[1]), np.nan)
                full[known] = basis
                return full

        return patsy.stateful_transform(Spline)

    def _rescaler(self, by_default: bool) -> Any:
        scope = self

        class Rescale:
            def memorize_chunk(
                self, x: Any, center: bool = True, rescale: bool = by_default, ddof: int = 0
            ) -> None:
                scope.uses_moments = True
                values = np.asarray(x, dtype=float)[scope.rows]
                self.mean = np.nanmean(values, axis=0) if center else 0.0
                self.spread = np.nanstd(values, axis=0, ddof=ddof) if rescale else 1.0

            def memorize_finish(self) -> None:
                self.spread = np.where(self.spread > 0, self.spread, 1.0)

            def transform(self, x: Any, *args: Any, **options: Any) -> Any:
                return (x - self.mean) / self.spread

        return patsy.stateful_transform(Rescale)

    def _categories(self) -> Any:
        scope = self

        class Categories:
            """patsy's C, with only the levels in the sample: others would be dummies of zeros."""

            def memorize_chunk(self, x: Any, contrast: Any = None, levels: Any = None) -> None:
                scope.uses_levels = True
                if levels is None:
                    levels = pd.Categorical(x)[scope.rows].remove_unused_categories().categories
                self.levels = pd.Index(levels)

            def memorize_finish(self) -> None:
                pass

            def transform(self, x: Any, contrast: Any = None, levels: Any = None) -> Any:
                x = pd.Categorical(x)
                coded = x.set_categories(self.levels)
                unknown = x[scope.rows][(coded.isna() & ~x.isna())[scope.rows]]
                if len(unknown):
                    raise ValueError(f"{unknown[0]!r} is not among {listing(self.levels)}")
                return patsy.builtins.C(coded, contrast)

        return patsy.stateful_transform(Categories)
