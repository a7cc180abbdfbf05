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

    def task(number: int) -> object:
        try:
            return func(generator(root, number))
        except UnavailableError as error:
            return error

    outcomes = run(task, range(check_replications("reps", reps)), n_jobs, "Replications")
    failures = [outcome for outcome in outcomes if isinstance(outcome, UnavailableError)]
    if len(failures) == reps:
        raise UnavailableError(f"No replication could be fitted: {failures[0]}")
    if failures:
        warn(f"{len(failures)} of {reps} replications could not be fitted. First: {failures[0]}")
    kept = [outcome for outcome in outcomes if not isinstance(outcome, UnavailableError)]
    return MonteCarloResults(kept, len(failures))


class Test(Protocol):
    """Ours, statsmodels' or SciPy's."""

    pvalue: float


def _as_row(outcome: Any) -> dict[Hashable, object]:  # noqa: ANN401
    if isinstance(outcome, Mapping | pd.Series):
        return dict(outcome.items())
    if _is_test(outcome):  # SciPy's are tuples too, which start with the statistic
        many = np.size(outcome.pvalue) > 1
        return dict(enumerate(np.ravel(outcome.pvalue))) if many else {"pvalue": outcome}
    if isinstance(outcome, list | tuple) or np.ndim(outcome):
        return dict(enumerate(outcome))
    return {"value": outcome}


def _is_test(item: object) -> TypeGuard[Test]:
    return not isinstance(item, pd.Series) and getattr(item, "pvalue", None) is not None


def _saveable(item: object) -> object:
    """An outcome with other libraries' tests as ours, which keep their meaning in a file."""
    if _is_test(item) and not isinstance(item, Saved):
        if np.size(item.pvalue) > 1:
            return np.ravel(item.pvalue)
        statistic = np.ravel(getattr(item, "statistic", np.nan))[0]
        return HypothesisTest(
            type(item).__name__, "", float(statistic), float(np.ravel(item.pvalue)[0]), ""
        )
    if isinstance(item, Mapping):
        return {key: _saveable(own) for key, own in item.items()}
    if isinstance(item, pd.Series) and item.dtype == object:
        return item.map(_saveable)
    if isinstance(item, list | tuple):
        return (list if isinstance(item, list) else tuple)(map(_saveable, item))
    return item


def _plain(item: object) -> object:
    item = item.pvalue if _is_test(item) else item
    return item.item() if isinstance(item, np.ndarray) and item.size == 1 else item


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
        return pd.DataFrame(
            [{key: _plain(item) for key, item in _as_row(own).items()} for own in self.results]
        )

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each replication, with tests as their p-values."""
        return self._frame.copy()

    def rejection_rates(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each outcome's ``rate`` and its ``std_error``.

        The rate is the share of p-values at or below ``alpha``, or of booleans that are True.
        Numbers count as booleans if they are all 0 or 1, and otherwise as p-values if they all lie
        between those. Other outcomes are left out.
        """
        alpha, rows = check_alpha(alpha), {}
        tests = {key for key, item in _as_row(self.results[0]).items() if _is_test(item)}
        for name, column in self._frame.items():
            values = column.dropna().infer_objects()
            if values.dtype.kind in "fiu" and len(values) and values.between(0, 1).all():
                is_indicator = name not in tests and values.isin([0, 1]).all()
                values = values == 1 if is_indicator else values <= alpha
            if values.dtype.kind == "b":
                rate = values.mean()
                rows[name] = rate, np.sqrt(rate * (1 - rate) / len(values))
        return pd.DataFrame(list(rows.values()), list(rows), ["rate", "std_error"])

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return each numeric outcome's mean and, where it has one, its rejection rate."""
        rates, rows = self.rejection_rates(alpha), []
        for name, column in self._frame.items():
            values = column.dropna().infer_objects()
            if values.dtype.kind in "fiub":
                rate = (
                    [f"{x:.4f}" for x in rates.loc[[name]].iloc[0]]
                    if name in rates.index
                    else ["", ""]
                )
                rows.append([str(name), str(len(values)), format_number(values.mean()), *rate])
        notes = [f"The rate is the share of p-values at or below {alpha:g}, or of True values."]
        if self.failed_reps:
            notes.append(f"{self.failed_reps} replications could not be fitted.")
        table = Table([["", "count", "mean", "rate", "std err"]], rows)
        return Summary(f"Monte Carlo study, {self.reps} replications", [table, *notes])
