"""A table that compares every pair among several models."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ..aliases import ComparisonMethod, Form, Lags, Seed
from ..errors import UnavailableError, check_choice, checked_options, listing, warn
from ..inference.interfaces import Fit, as_named
from ..report.captions import Notes, captioned
from ..report.numbers import format_pvalue
from ..report.plots.estimates import plot_measures
from ..report.table import Table
from ..resampling.batches import Plan
from .footing import comparable, put_on_footing, warn_of_twins
from .result import Comparison, with_names
from .table_notes import (
    caution_notes,
    entries_note,
    option_notes,
    sample_note,
    tests_note,
    variance_notes,
)
from .two_models import pair_of, run_comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The level of each pair's printed conclusion. It changes no number in the table.
_CONCLUSION_ALPHA = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonTable(Table, kind="comparison table", renamed={"fits": "_fits"}):
    """The :class:`Table` that :func:`compare_models` returns, with each pair's numbers.

    Attributes
    ----------
    differences : DataFrame
        The row model's measure of fit minus the column model's.
    pvalues : DataFrame
        Each pair's p-value, adjusted if ``adjust`` was given. The diagonal holds 1.
    tests : dict
        Each pair's :class:`Comparison`, under the key ``(row, column)``. Its p-value is never
        adjusted.
    """

    differences: pd.DataFrame = field(default_factory=pd.DataFrame)
    pvalues: pd.DataFrame = field(default_factory=pd.DataFrame)
    tests: dict[tuple[str, str], Comparison] = field(default_factory=dict)
    _fits: dict[str, Fit] = field(default_factory=dict)

    @checked_options
    def plot(self, *, alpha: float = 0.05, ax: Axes | None = None) -> Axes:
        """Plot each model's R2 or distance with an interval; return the Axes.

        Each interval is the fit's own: on its dates, and with its lags.
        """
        fits = comparable(self._fits)
        rows = {
            name: (fit.reported, *fit.fit_interval().interval(alpha)) for name, fit in fits.items()
        }
        frame = pd.DataFrame(rows, ["estimate", "lower", "upper"]).T
        measure = next(iter(fits.values())).measure
        return plot_measures(frame, label=measure.reported, ax=ax)


class _Sides(NamedTuple):
    """The names of the models in a table's rows and columns."""

    rows: list[str]
    columns: list[str]
    is_square: bool  # every model is on both sides, so one triangle holds all the pairs

    def pairs(self) -> list[tuple[str, str]]:
        if self.is_square:
            return list(combinations(self.rows, 2))
        return list(product(self.rows, self.columns))

    def column_key(self, name: str) -> str:
        """Return a name for a column's model that differs from those of the rows' models.

        A row and a column may have one name, as a model and its scaled version do in the papers.
        """
        if name in self.rows and not self.is_square:
            return f"{name} (column)"
        return name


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
        The test for non-nested pairs, as in :func:`compare`.
    columns : dict or list, optional
        The models of the columns: other fitted models, or the names of some of ``models``. Each
        remaining model is compared with each of these, as in Tables V and VI of Kan and Robotti
        (2007).
    adjust : {"holm"}, optional
        Adjust the p-values so that the chance of any false rejection in the table is controlled.
    test, impose_null, maxlags, bootstrap, seed, n_jobs
        As in :func:`compare`.
    title, label, notes
        As in :func:`table`.
    """
    fits = as_named(models, "M")
    plan = Plan.of(bootstrap, seed, n_jobs)
    row_fits, column_fits = _split_models(fits, columns)
    sides = _Sides(list(row_fits), list(column_fits), is_square=columns is None)
    pairs = sides.pairs()
    if not pairs:
        raise ValueError('compare_models needs at least two models: {"CAPM": capm, "FF3": ff3}.')
    if adjust is not None:
        check_choice("adjust", adjust, ("holm",))
    fits = row_fits | {sides.column_key(name): fit for name, fit in column_fits.items()}
    estimates = comparable(fits)
    warn_of_twins(estimates)

    tests = {}
    variances = []
    refitted_pairs = []
    for row, column in pairs:
        names = row, sides.column_key(column)
        footing = put_on_footing({name: fits[name] for name in names}, maxlags, quiet=True)
        if footing.refitted:
            refitted_pairs.append(" and ".join(names))
        try:
            pair = pair_of(footing, impose_null)
            comparison = run_comparison(pair, method, test, plan, _CONCLUSION_ALPHA)
        except UnavailableError as error:
            raise UnavailableError(f"Comparing {names[0]} with {names[1]}: {error}") from None
        tests[row, column] = with_names(comparison, names)
        variances.append(pair.variance)

    first = next(iter(estimates.values()))  # the models share their measure and their options
    table_notes = [
        sample_note(estimates),
        entries_note(first.measure),
        tests_note(list(tests.values())),
        *variance_notes(variances),
        *option_notes(test, impose_null, first.options["small_sample"], plan),
        *caution_notes(tests),
    ]
    pvalues = {names: comparison.pvalue for names, comparison in tests.items()}
    if adjust is not None:
        pvalues = _holm_adjusted(pvalues)
        tests = {names: _with_holm_note(tests[names], pvalues[names]) for names in tests}
        table_notes.append(
            f"P-values are Holm-adjusted for {len(tests)} comparisons, so that at the 5% level the "
            "chance of any false rejection in the table is at most 5%."
        )
    if refitted_pairs:
        warn(
            f"Refitted on their common dates, since their dates differ: {listing(refitted_pairs)}."
        )
        table_notes.append("Pairs with different dates were refitted on their common dates.")
    table = _tabulate(fits, sides, tests, pvalues, table_notes)
    return captioned(table, title, label, notes)


def _split_models(
    fits: dict[str, Fit], columns: Mapping[str, Fit] | Iterable[Fit] | Iterable[str] | None
) -> tuple[dict[str, Fit], dict[str, Fit]]:
    """Return the models of the rows, and those of the columns."""
    if columns is None:
        return fits, fits
    fits_or_names: Any = [columns] if isinstance(columns, str) else columns
    entries: dict[str, Fit] = as_named(fits_or_names, "C")
    if not all(isinstance(entry, str) for entry in entries.values()):
        return fits, entries
    names = [check_choice("columns", str(entry), list(fits)) for entry in entries.values()]
    row_fits = {name: fit for name, fit in fits.items() if name not in names}
    # Keep the keys of ``fits``: they may carry LaTeX, which the equal names in ``columns`` lack.
    column_fits = {key: fit for name in names for key, fit in fits.items() if key == name}
    return row_fits, column_fits


def _holm_adjusted(pvalues: Mapping[tuple[str, str], float]) -> dict[tuple[str, str], float]:
    from statsmodels.stats.multitest import multipletests

    return dict(zip(pvalues, multipletests(list(pvalues.values()), method="holm")[1]))


def _with_holm_note(comparison: Comparison, adjusted_pvalue: float) -> Comparison:
    """Return a pair's comparison with the note that explains why the table's p-value differs."""
    note = (
        "This report is for the pair alone. In the table, which allows for the other pairs, its "
        f"p-value is {format_pvalue(adjusted_pvalue)}."
    )
    return replace(comparison, notes=(*comparison.notes, note))


def _tabulate(
    fits: dict[str, Fit],
    sides: _Sides,
    tests: dict[tuple[str, str], Comparison],
    pvalues: dict[tuple[str, str], float],
    notes: list[str],
) -> ComparisonTable:
    row_names, column_names = sides.rows, sides.columns
    if sides.is_square:  # the triangle's last row and first column are empty
        row_names, column_names = row_names[:-1], column_names[1:]
    rows = []
    for name in row_names:
        rows += _printed_rows(name, column_names, tests, pvalues)
    difference_matrix, pvalue_matrix = _matrices(sides, tests, pvalues)
    return ComparisonTable(
        [["", *column_names]],
        rows,
        _frame_of_pairs(tests, pvalues),
        title="Pairwise model comparison",
        notes=notes,
        differences=difference_matrix,
        pvalues=pvalue_matrix,
        tests=tests,
        _fits=fits,
    )


def _printed_rows(
    row: str,
    columns: Sequence[str],
    tests: Mapping[tuple[str, str], Comparison],
    pvalues: Mapping[tuple[str, str], float],
) -> list[list[str]]:
    """Return one model's row of differences, and the row of p-values below it."""
    difference_cells = [row]
    pvalue_cells = [""]
    for column in columns:
        if (row, column) in tests:
            difference_cells.append(f"{tests[row, column].difference:.3f}")
            pvalue_cells.append(f"({format_pvalue(pvalues[row, column])})")
        else:
            difference_cells.append("")
            pvalue_cells.append("")
    return [difference_cells, pvalue_cells]


def _matrices(
    sides: _Sides,
    tests: Mapping[tuple[str, str], Comparison],
    pvalues: Mapping[tuple[str, str], float],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the matrices of differences and p-values, with both triangles of a square table."""
    shape = len(sides.rows), len(sides.columns)
    differences = np.zeros(shape)
    pvalue_matrix = np.zeros(shape)
    for (row, column), comparison in tests.items():
        position = sides.rows.index(row), sides.columns.index(column)
        differences[position] = comparison.difference
        pvalue_matrix[position] = pvalues[row, column]
    if sides.is_square:
        differences = differences - differences.T
        pvalue_matrix = pvalue_matrix + pvalue_matrix.T + np.eye(len(sides.rows))
    index = [str(name) for name in sides.rows]
    columns = [str(name) for name in sides.columns]
    return pd.DataFrame(differences, index, columns), pd.DataFrame(pvalue_matrix, index, columns)


def _frame_of_pairs(
    tests: Mapping[tuple[str, str], Comparison], pvalues: Mapping[tuple[str, str], float]
) -> pd.DataFrame:
    """Return the table's ``to_frame()``, which has a row for each pair."""
    columns = {
        "difference": [comparison.difference for comparison in tests.values()],
        "pvalue": list(pvalues.values()),
        "relation": [comparison.relation for comparison in tests.values()],
        "nobs": [comparison.nobs for comparison in tests.values()],
    }
    index = pd.MultiIndex.from_tuples([(str(a), str(b)) for a, b in tests], names=["a", "b"])
    return pd.DataFrame(columns, index)
