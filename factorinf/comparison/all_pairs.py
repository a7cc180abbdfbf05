"""Every pair among several models."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from ..aliases import ComparisonMethod, Form, Lags, Seed
from ..errors import UnavailableError, check_choice, checked_options, listing, warn
from ..inference.interfaces import Fit, as_named
from ..report.numbers import format_pvalue
from ..report.plots.intervals import plot_measures
from ..report.table import Table
from ..resampling.batches import Plan
from .footing import comparable, put_on_footing, warn_of_twins
from .pairwise import pair_of, run_comparison
from .result import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonTable(Table, kind="comparison table", renamed={"fits": "_fits"}):
    """Every pair of models, from :func:`compare_models`; a :class:`Table` with these besides.

    Attributes
    ----------
    differences : DataFrame
        The row model's measure less the column model's.
    pvalues : DataFrame
        For each pair, adjusted if that was asked for; 1 on the diagonal.
    tests : dict
        Each pair's :class:`Comparison`, under ``(row, column)``.
    """

    differences: pd.DataFrame = field(default_factory=pd.DataFrame)
    pvalues: pd.DataFrame = field(default_factory=pd.DataFrame)
    tests: dict[tuple[str, str], Comparison] = field(default_factory=dict)
    _fits: dict[str, Fit] = field(default_factory=dict)

    @checked_options
    def plot(self, *, alpha: float = 0.05, ax: Axes | None = None) -> Axes:
        """Plot each model's R2 or distance, on its own dates, with an interval; return the Axes."""
        fits = comparable(self._fits)
        rows = {
            name: (fit.reported, *fit.jackknife().interval(alpha)) for name, fit in fits.items()
        }
        frame = pd.DataFrame(rows, ["estimate", "lower", "upper"]).T
        return plot_measures(frame, label=next(iter(fits.values())).measure.reported, ax=ax)


@checked_options
def compare_models(
    models: Mapping[str, Fit] | Iterable[Fit],
    method: ComparisonMethod = "sequential",
    *,
    adjust: Literal["holm"] | None = None,
    test: Form | None = None,
    impose_null: bool = False,
    maxlags: Lags | None = None,
    bootstrap: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = 1,
) -> ComparisonTable:
    """Compare every pair of models, each pair on its own common dates.

    Parameters
    ----------
    models : dict or list
        Fitted models by name.
    method : {"sequential", "normal"}
    adjust : {"holm"}, optional
        Adjust the p-values so that the chance of any false rejection in the table is controlled.
    test, impose_null, maxlags, bootstrap, seed, n_jobs
        As in :func:`compare`.
    """
    fits, plan = as_named(models, "M"), Plan.of(bootstrap, seed, n_jobs)
    if len(fits) < 2:
        raise ValueError('compare_models needs at least two models: {"CAPM": capm, "FF3": ff3}.')
    if adjust is not None:
        check_choice("adjust", adjust, ("holm",))
    warn_of_twins(comparable(fits))
    tests, refitted = {}, []
    for names in combinations(fits, 2):
        footing = put_on_footing({name: fits[name] for name in names}, maxlags, quiet=True)
        refitted += [" and ".join(names)] * footing.refitted
        try:
            tests[names] = run_comparison(pair_of(footing, impose_null), method, test, plan, 0.05)
        except UnavailableError as error:
            raise UnavailableError(f"Comparing {names[0]} with {names[1]}: {error}") from None
    notes = [
        f"Each entry is the row model's {footing.first.measure.name} less the column model's, "
        "with the p-value for their equality below it. Nested pairs have the nested test, and the "
        f"others the {method} test."
    ]
    pvalues = [result.pvalue for result in tests.values()]
    if adjust is not None:
        from statsmodels.stats.multitest import multipletests

        pvalues = multipletests(pvalues, method="holm")[1]
        notes.append(f"P-values are Holm-adjusted for {len(tests)} comparisons.")
    if plan is not None:
        notes.append(f"P-values are from {plan.reps} bootstrap replications.")
    if refitted:
        warn(f"Refitted on their common dates, since their dates differ: {listing(refitted)}.")
        notes.append("Pairs with different dates were refitted on their common dates.")
    return _tabulate(fits, tests, pvalues, notes)


def _tabulate(
    fits: dict[str, Fit],
    tests: dict[tuple[str, str], Comparison],
    pvalues: Sequence[float],
    notes: list[str],
) -> ComparisonTable:
    names, upper = list(fits), np.triu_indices(len(fits), 1)
    gaps, tails = np.zeros((2, len(names), len(names)))
    gaps[upper], tails[upper] = [result.difference for result in tests.values()], pvalues
    rows = []
    for i, name in enumerate(names[:-1]):
        rows.append([name, *[""] * i, *(f"{gap:.3f}" for gap in gaps[i, i + 1 :])])
        rows.append(["", *[""] * i, *(f"({format_pvalue(p)})" for p in tails[i, i + 1 :])])
    columns: dict[str, object] = {"difference": gaps[upper], "pvalue": tails[upper]}
    columns |= {key: [getattr(t, key) for t in tests.values()] for key in ("relation", "nobs")}
    return ComparisonTable(
        [["", *names[1:]]],
        rows,
        pd.DataFrame(columns, pd.MultiIndex.from_tuples(list(tests), names=["a", "b"])),
        title="Pairwise model comparison",
        notes=notes,
        differences=pd.DataFrame(gaps - gaps.T, names, names),
        pvalues=pd.DataFrame(tails + tails.T + np.eye(len(names)), names, names),
        tests=tests,
        _fits=fits,
    )
