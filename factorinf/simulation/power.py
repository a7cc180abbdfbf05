"""How often tests reject as one parameter moves."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..aliases import Seed
from ..data.inputs.numbers import finite
from ..errors import check_alpha, checked_options
from ..inference.interfaces import Fit
from ..persist import Saved
from ..report.captions import axis_unit, check_scale
from ..report.numbers import format_numbers
from ..report.plots.power import plot_power
from ..report.summary import ShownAsSummary, Summary
from ..report.table import Table
from ..resampling.runner import seed_sequence
from .montecarlo import monte_carlo
from .simulate import simulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def power_curve(
    results: Fit,
    term: str,
    values: Iterable[float],
    test: Callable[[pd.DataFrame], object],
    *,
    nobs: int | None = None,
    reps: int = 500,
    alpha: float = 0.05,
    seed: Seed = None,
    n_jobs: int | None = 1,
    **options: Any,
) -> PowerCurve:
    """Simulate data at each value of one parameter, and count how often tests reject.

    Every value gets the same random numbers, so the curves are smooth.

    Parameters
    ----------
    results : two-pass, SDF or APT results
        The population, as in :func:`simulate`.
    term : str
        The parameter that moves.
    values : list of float
        Its true values.
    test : callable
        Takes the simulated data, and returns a test, a p-value or whether it rejects; or a dict of
        those, for several curves.
    nobs : int, optional
        The periods in each sample; the fit's by default.
    reps, seed, n_jobs
        As in :func:`monte_carlo`, for each value.
    alpha : float
        The level at which a p-value rejects.
    **options
        Options of :func:`simulate`, such as ``errors`` and, for the other parameters, ``params``.
    """
    true_values = finite(list(values), "values")
    alpha = check_alpha(alpha)
    root = seed_sequence(seed)  # every study below starts from this one root
    if true_values.ndim != 1 or len(true_values) == 0 or not callable(test):
        raise ValueError("power_curve needs a list of values, and a function of the data as test.")
    given_params = options.pop("params", None)
    other_params = dict({} if given_params is None else given_params)
    if nobs is None:
        nobs = getattr(results, "nobs", 0)  # simulate refuses anything that is not a fit

    def rates_at(true_value: float) -> pd.Series:
        def replication(rng: np.random.Generator) -> object:
            params = {**other_params, term: true_value}
            return test(simulate(results, nobs, seed=rng, params=params, **options))

        study = monte_carlo(replication, reps, root, n_jobs)
        return study.rejection_rates(alpha)["rate"]

    rates = pd.DataFrame([rates_at(true_value) for true_value in true_values.tolist()])
    rates = rates.set_axis(pd.Index(true_values, name=term), axis=0)
    if rates.empty:
        raise ValueError("test must return a test, a p-value or a boolean, or a dict of those.")
    return PowerCurve(rates, alpha, reps)


@dataclass(frozen=True, eq=False, repr=False)
class PowerCurve(ShownAsSummary, Saved, kind="power curve", renamed={"rates": "_rates"}):
    """The outcome of :func:`power_curve`.

    Attributes
    ----------
    alpha : float
    reps : int
    """

    _rates: pd.DataFrame
    alpha: float
    reps: int

    def to_frame(self) -> pd.DataFrame:
        """Return the rejection rates, with a row for each value and a column for each test."""
        return self._rates.copy()

    def summary(self) -> Summary:
        """Return the rates as a table."""
        rates = self._rates
        header = [str(rates.index.name), *map(str, rates.columns)]
        true_values = format_numbers(rates.index, digits=3)
        rows = [
            [true_value, *(f"{rate:.3f}" for rate in row)]
            for true_value, row in zip(true_values, rates.to_numpy())
        ]
        table = Table([header], rows, frame=rates)
        return Summary(f"Rejection rates, {self.reps} replications", [table])

    @checked_options
    def plot(self, *, scale: float = 1.0, ax: Axes | None = None) -> Axes:
        """Plot each test's rate against the parameter, times ``scale``; return the Axes."""
        scaled_values = self._rates.index * check_scale(scale)
        rates = self._rates.set_axis(scaled_values, axis=0).sort_index()
        xlabel = f"True value of {self._rates.index.name}{axis_unit(scale, are_returns=False)}"
        return plot_power(rates, self.alpha, xlabel, ax)
