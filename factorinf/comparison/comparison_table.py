"""Every pair among several models."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ..aliases import ComparisonMethod, Form, Lags, Seed
from ..data.dates.calendar import describe_span
from ..errors import UnavailableError, check_choice, checked_options, listing, warn
from ..inference.interfaces import Fit, as_named
from ..inference.lags import lags_in_note
from ..report.captions import Notes, captioned, grouped
from ..report.escape import typeset
from ..report.numbers import format_pvalue
from ..report.plots.estimates import plot_measures
from ..report.table import Table
from ..resampling.batches import Plan
from .footing import comparable, put_on_footing, warn_of_twins
from .result import Comparison, named
from .two_models import pair_of, run_comparison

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
            name: (fit.reported, *fit.fit_interval().interval(alpha)) for name, fit in fits.items()
        }
        frame = pd.DataFrame(rows, ["estimate", "lower", "upper"]).T
        return plot_measures(frame, label=next(iter(fits.values())).measure.reported, ax=ax)


@checked_options
def compare_models(
    models: Mapping[str, Fit] | Iterable[Fit],
    method: ComparisonMethod = "sequential",
    *,
    columns: Mapping[str, Fit] | Iterable[Fit] | Iterable[str] | None = None,
    adjust: Literal["holm"] | None = None,
    test: Form | None = None,
    impose_null: bool = False,
    maxlags: Lags | None = None,
    bootstrap: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = 1,
    title: str | None = None,
    label: str | None = None,
    notes: Notes = None,
) -> ComparisonTable:
    """Compare every pair of models, each pair on its own common dates.

    Parameters
    ----------
    models : dict or list
        Fitted models by name.
    method : {"sequential", "normal"}
    columns : dict or list, optional
        Other fitted models, or the names of some of ``models``. Each of the rest is then compared
        with each of these, as in Kan and Robotti's (2007) Tables V and VI.
    adjust : {"holm"}, optional
        Adjust the p-values so that the chance of any false rejection in the table is controlled.
    test, impose_null, maxlags, bootstrap, seed, n_jobs
        As in :func:`compare`.
    title, label, notes
        As in :func:`table`.
    """
    fits, plan = as_named(models, "M"), Plan.of(bootstrap, seed, n_jobs)
    rows, across = _sides(fits, columns)
    pairs = list(combinations(fits, 2) if columns is None else product(rows, across))
    if not pairs:
        raise ValueError('compare_models needs at least two models: {"CAPM": capm, "FF3": ff3}.')
    if adjust is not None:
        check_choice("adjust", adjust, ("holm",))
    # A row and a column may have one name, as a model and its scaled version do in the papers.
    keys = {
        name: f"{name} (column)" if name in rows and columns is not None else name
        for name in across
    }
    fits = rows | {keys[name]: fit for name, fit in across.items()}
    estimates = comparable(fits)
    warn_of_twins(estimates)
    tests, refitted = {}, []
    for row, column in pairs:
        names = row, keys[column]
        footing = put_on_footing({name: fits[name] for name in names}, maxlags, quiet=True)
        refitted += [" and ".join(names)] * footing.refitted
        try:
            found = run_comparison(pair_of(footing, impose_null), method, test, plan, 0.05)
        except UnavailableError as error:
            raise UnavailableError(f"Comparing {names[0]} with {names[1]}: {error}") from None
        tests[row, column] = named(found, names)
    spans = {name: describe_span(own.sample.dates) for name, own in estimates.items()}
    setting, lags = footing.first.definition.setting, lags_in_note(footing.variance)
    facts = [
        f"Sample: {'; '.join(grouped(spans, len(spans)))}.",
        f"{setting[0].capitalize()}: {setting[1]}.",
    ]
    own_notes = [
        " ".join(
            facts + [f"Lags: {', '.join(lags)}."] * bool(lags and not footing.variance.automatic)
        ),
        typeset(
            f"Each entry is the row model's {footing.first.measure.name} less the column model's, "
            "with the p-value for their equality below it. Nested pairs have the nested test, and "
            f"the others the {method} test."
        ),
    ]
    pvalues = [result.pvalue for result in tests.values()]
    if adjust is not None:
        from statsmodels.stats.multitest import multipletests

        pvalues = multipletests(pvalues, method="holm")[1]
        own_notes.append(f"P-values are Holm-adjusted for {len(tests)} comparisons.")
    if plan is not None:
        own_notes.append(f"P-values are from {plan.reps} bootstrap replications.")
    if refitted:
        warn(f"Refitted on their common dates, since their dates differ: {listing(refitted)}.")
        own_notes.append("Pairs with different dates were refitted on their common dates.")
    table = _tabulate(fits, (list(rows), list(across)), tests, pvalues, own_notes, columns is None)
    return captioned(table, title, label, notes)


def _sides(
    fits: dict[str, Fit], columns: Mapping[str, Fit] | Iterable[Fit] | Iterable[str] | None
) -> tuple[dict[str, Fit], dict[str, Fit]]:
    """The models of the rows, and those of the columns."""
    if columns is None:
        return fits, fits
    given: Any = [columns] if isinstance(columns, str) else columns
    across: dict[str, Fit] = as_named(given, "C")
    if not all(isinstance(own, str) for own in across.values()):
        return fits, across
    names = [check_choice("columns", str(own), list(fits)) for own in across.values()]
    rest = {name: fit for name, fit in fits.items() if name not in names}
    # The keys of ``fits`` may be LaTeX, which equal names given as text are not.
    return rest, {own: fit for name in names for own, fit in fits.items() if own == name}


def _tabulate(
    fits: dict[str, Fit],
    sides: tuple[list[str], list[str]],
    tests: dict[tuple[str, str], Comparison],
    pvalues: Sequence[float],
    notes: list[str],
    is_square: bool,
) -> ComparisonTable:
    tail_of = dict(zip(tests, pvalues))
    down, across = (sides[0][:-1], sides[1][1:]) if is_square else sides
    rows = []
    for name in down:
        pairs = [(name, other) for other in across]
        rows.append(
            [name, *(f"{tests[own].difference:.3f}" if own in tests else "" for own in pairs)]
        )
        rows.append(
            ["", *(f"({format_pvalue(tail_of[own])})" if own in tests else "" for own in pairs)]
        )
    gaps, tails = np.zeros((2, *map(len, sides)))
    for (row, column), own in tests.items():
        place = sides[0].index(row), sides[1].index(column)
        gaps[place], tails[place] = own.difference, tail_of[row, column]
    if is_square:
        gaps, tails = gaps - gaps.T, tails + tails.T + np.eye(len(tails))
    columns = {
        key: [getattr(own, key) for own in tests.values()]
        for key in ("difference", "pvalue", "relation", "nobs")
    }
    index = pd.MultiIndex.from_tuples([tuple(map(str, own)) for own in tests], names=["a", "b"])
    plain = [list(map(str, side)) for side in sides]
    return ComparisonTable(
        [["", *across]],
        rows,
        pd.DataFrame(columns | {"pvalue": list(pvalues)}, index),
        title="Pairwise model comparison",
        notes=notes,
        differences=pd.DataFrame(gaps, *plain),
        pvalues=pd.DataFrame(tails, *plain),
        tests=tests,
        _fits=fits,
    )
