"""A user's own size or power study."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeGuard

import numpy as np
import pandas as pd

from ..aliases import Seed
from ..errors import UnavailableError, check_alpha, check_replications, checked_options, warn
from ..persist import Saved, State
from ..report.hypothesis import HypothesisTest
from ..report.numbers import format_number
from ..report.summary import ShownAsSummary, Summary
from ..report.table import Table
from ..resampling.runner import generator, run, seed_sequence

# NumPy's letters for kinds of dtype.
_BOOLEAN_KIND = "b"
_NUMBER_KINDS = ("f", "i", "u")


@checked_options
def monte_carlo(
    func: Callable[[np.random.Generator], object],
    reps: int,
    seed: Seed = None,
    n_jobs: int | None = 1,
) -> MonteCarloResults:
    """Run ``func(rng)`` many times, each with its own random stream.

    One seed gives one answer for any number of workers, so long as ``func`` draws only from
    ``rng``; pass it on as ``seed=rng``. A replication in which a statistic is not available is
    counted and reported. Any other error stops the study.

    Parameters
    ----------
    func : callable
        Returns a test, a p-value, a boolean such as "rejected" or "covered", or any number; or a
        dict, Series or list of those.
    reps : int
    seed : int or Generator, optional
    n_jobs : int
        Workers of joblib's active backend; -1 for all.
    """
    if not callable(func):
        raise ValueError(f"func must be a function of a NumPy Generator; got {func!r}.")
    root = seed_sequence(seed)

    def run_replication(number: int) -> object:
        try:
            return func(generator(root, number))
        except UnavailableError as error:
            return error

    rep_numbers = range(check_replications("reps", reps))
    outcomes = run(run_replication, rep_numbers, n_jobs, "Replications")
    failures = [outcome for outcome in outcomes if isinstance(outcome, UnavailableError)]
    if len(failures) == reps:
        raise UnavailableError(f"No replication could be fitted: {failures[0]}")
    if failures:
        warn(f"{len(failures)} of {reps} replications could not be fitted. First: {failures[0]}")
    successes = [outcome for outcome in outcomes if not isinstance(outcome, UnavailableError)]
    return MonteCarloResults(successes, len(failures))


class _Test(Protocol):
    """The result of a test from factorinf, statsmodels or SciPy: anything with a p-value."""

    pvalue: float


def _is_test(item: object) -> TypeGuard[_Test]:
    # A Series with an entry named "pvalue" has that attribute too.
    return not isinstance(item, pd.Series) and getattr(item, "pvalue", None) is not None


def _as_row(outcome: Any) -> dict[Hashable, object]:  # noqa: ANN401
    """Return the items of one replication's outcome, by the name of the column that each fills."""
    if isinstance(outcome, Mapping | pd.Series):
        return dict(outcome.items())
    # Tests come before tuples, because SciPy's tests are tuples that start with the statistic.
    if _is_test(outcome):
        if np.size(outcome.pvalue) > 1:
            return dict(enumerate(np.ravel(outcome.pvalue)))
        return {"pvalue": outcome}
    if isinstance(outcome, list | tuple) or np.ndim(outcome) > 0:
        return dict(enumerate(outcome))
    return {"value": outcome}


def _as_cell(item: object) -> object:
    """Return a test as its p-value, and an array of one number as that number."""
    if _is_test(item):
        item = item.pvalue
    if isinstance(item, np.ndarray) and item.size == 1:
        return item.item()
    return item


def _saveable(item: object) -> object:
    """Return an outcome in which other libraries' tests are replaced by what a file can hold."""
    if _is_test(item) and not isinstance(item, Saved):
        return _convert_foreign_test(item)
    if isinstance(item, Mapping):
        return {key: _saveable(value) for key, value in item.items()}
    if isinstance(item, pd.Series) and item.dtype == object:
        return item.map(_saveable)
    if isinstance(item, list):
        return [_saveable(value) for value in item]
    if isinstance(item, tuple):
        return tuple(_saveable(value) for value in item)
    return item


def _convert_foreign_test(test: _Test) -> HypothesisTest | np.ndarray:
    """Return another library's test as a ``HypothesisTest``, or as an array of its p-values."""
    pvalues = np.ravel(test.pvalue)
    if len(pvalues) > 1:
        return pvalues
    statistics = np.ravel(getattr(test, "statistic", np.nan))
    return HypothesisTest(
        name=type(test).__name__,
        null="",
        statistic=float(statistics[0]),
        pvalue=float(pvalues[0]),
        distribution="",
    )


def _rejections(values: pd.Series, alpha: float, holds_tests: bool) -> pd.Series | None:
    """Return whether each replication rejects, or None if the values cannot be read that way."""
    if values.dtype.kind == _BOOLEAN_KIND:
        return values
    if values.dtype.kind not in _NUMBER_KINDS or values.empty or not values.between(0, 1).all():
        return None
    # The p-values of a test can all be exactly 0 or 1, and are still p-values.
    is_indicator = not holds_tests and values.isin([0, 1]).all()
    if is_indicator:
        return values == 1
    return values <= alpha


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarloResults(ShownAsSummary, Saved, kind="monte carlo"):
    """The outcome of :func:`monte_carlo`.

    Attributes
    ----------
    results : list
        What ``func`` returned in each replication that could be fitted.
    failed_reps : int
        The replications that could not.
    """

    results: list[Any]
    failed_reps: int

    def _state(self) -> State:
        return super()._state() | {"results": _saveable(self.results)}

    @property
    def reps(self) -> int:
        """The replications that were run."""
        return len(self.results) + self.failed_reps

    @cached_property
    def _frame(self) -> pd.DataFrame:
        rows = [
            {name: _as_cell(item) for name, item in _as_row(outcome).items()}
            for outcome in self.results
        ]
        return pd.DataFrame(rows)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each replication, with tests as their p-values."""
        return self._frame.copy()

    def rejection_rates(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each outcome's ``rate`` and its ``std_error``.

        The rate is the share of p-values at or below ``alpha``, or of booleans that are True.
        Numbers count as booleans if they are all 0 or 1, and otherwise as p-values if they all lie
        between those. Other outcomes are left out.
        """
        alpha = check_alpha(alpha)
        test_columns = {name for name, item in _as_row(self.results[0]).items() if _is_test(item)}
        rows = {}
        for name, column in self._frame.items():
            values = column.dropna().infer_objects()
            rejections = _rejections(values, alpha, holds_tests=name in test_columns)
            if rejections is not None:
                rate = rejections.mean()
                std_error = np.sqrt(rate * (1 - rate) / len(rejections))
                rows[name] = (rate, std_error)
        return pd.DataFrame(list(rows.values()), index=list(rows), columns=["rate", "std_error"])

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return each numeric outcome's mean and, where it has one, its rejection rate."""
        rates = self.rejection_rates(alpha)
        rows = []
        for name, column in self._frame.items():
            values = column.dropna().infer_objects()
            if values.dtype.kind not in (*_NUMBER_KINDS, _BOOLEAN_KIND):
                continue
            rate_cells = ["", ""]
            if name in rates.index:
                # The inner list keeps a name that is a tuple from being read as (row, column).
                rate, std_error = rates.loc[[name]].iloc[0]
                rate_cells = [f"{rate:.4f}", f"{std_error:.4f}"]
            rows.append([str(name), str(len(values)), format_number(values.mean()), *rate_cells])
        table = Table([["", "count", "mean", "rate", "std err"]], rows)

        notes = [f"The rate is the share of p-values at or below {alpha:g}, or of True values."]
        if self.failed_reps:
            notes.append(f"{self.failed_reps} replications could not be fitted.")
        return Summary(f"Monte Carlo study, {self.reps} replications", [table, *notes])
