"""Models side by side, as in a paper."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from ..aliases import CovType, Names
from ..errors import check_choice, check_count, check_flag, checked_options, listing
from ..inference.interfaces import Column, Fit, as_named, column_of
from ..inference.table_rows import Statistic
from ..report.captions import Notes, captioned, check_scale
from ..report.escape import typeset
from ..report.table import Table
from .layouts import Content
from .notes import errors_note, explanations, facts_by_label, facts_note, scaling_notes
from .rows import Estimates, Figures, chosen_statistics

_DOUBTFUL_NOTE = (
    "Identification is doubtful in {}: a factor may be weak, so t-ratios and tests may mislead. "
    "Fieller sets remain valid."
)


@checked_options
def table(
    models: Mapping[str, Fit] | Iterable[Fit] | Fit,
    *,
    show: Literal["t", "se"] = "t",
    kinds: CovType | Sequence[CovType] | None = None,
    stars: bool = False,
    scale: float = 1.0,
    digits: int | None = None,
    labels: Mapping[str, str] | None = None,
    statistics: Sequence[str] | None = None,
    terms: Names = None,
    layout: Literal["columns", "panels"] = "columns",
    title: str = "",
    label: str | None = None,
    notes: Notes = None,
    auto_notes: bool = True,
) -> Table:
    """Set fitted models side by side, with their samples, weights and other choices.

    A choice that all the models share is stated in the notes, and one that differs gets a row.
    If a model's identification is doubtful, that gets a row too, whichever statistics are chosen.

    Parameters
    ----------
    models : dict or list
        Results of any model, by name.
    show : {"t", "se"}
        What stands in parentheses under each estimate: t-ratios or standard errors.
    kinds : str or list of str, optional
        Covariance kinds, one row for each, such as ``["fm", "shanken", "misspec"]``. By default,
        each model's own.
    stars : bool
        Mark estimates significant at 10%, 5% and 1%, by the last of ``kinds``.
    scale : float
        Multiplies estimates, standard errors and the mean pricing error: 100 for percent.
    digits : int, optional
        Decimals of the estimates and standard errors. By default, enough to read them.
    labels : dict, optional
        Text or :class:`Latex` to print in place of any row's label. The keys are terms, the names
        in ``statistics``, or labels as they are printed. Terms given one label share a row.
    statistics : list of str, optional
        The rows below the estimates; the manual's page on tables lists them. By default, the usual
        ones that any of the models has.
    terms : list of str, optional
        The estimates to show, in this order; all by default, and none for ``[]``.
    layout : {"columns", "panels"}
        "columns" gives each model a column. "panels" gives each a panel with the factors across,
        as in Kan, Robotti and Shanken's Table 2; its only default statistic is the measure of fit.
    title, label : str
        The caption, and the name by which LaTeX's ``\\ref`` finds it.
    notes : str or list of str, optional
        Paragraphs to follow the automatic notes.
    auto_notes : bool
        False leaves out the automatic notes, including the warnings among them.

    Returns
    -------
    Table
        Its ``to_frame()`` has the scaled, unrounded values, under the terms' original names.

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> fits = {"CAPM": fi.twopass("returns ~ mkt", data).fit()}
    >>> rate = {"Intercept": fi.Latex(r"$\\gamma_0$")}
    >>> code = fi.table(fits, scale=100, labels=rate, title="Premia", label="tab:premia").as_latex()
    """
    fits = _checked_fits(models)
    in_panels = check_choice("layout", layout, ("columns", "panels")) == "panels"
    scale = check_scale(scale)
    if digits is not None:
        digits = check_count("digits", digits, 0)
    cov_types = _covariance_kinds(kinds)
    columns = {name: column_of(fit) for name, fit in fits.items()}

    estimates = Estimates(fits, columns, cov_types, check_choice("show", show, ("t", "se")), scale)
    if terms is not None:
        estimates.keep_terms(terms)
    shown_statistics = chosen_statistics(statistics, columns.values(), in_panels)
    figures = Figures.of(shown_statistics, columns, scale)
    doubtful = [name for name, column in columns.items() if column.doubts()]
    fact_rows, facts_for_note = _place_facts(columns, shown_statistics, in_panels)
    if doubtful:
        fact_rows["Identification"] = ["doubtful" if name in doubtful else "" for name in fits]

    table_notes = [facts_note(facts_for_note, len(fits))]
    if estimates.terms:
        table_notes.append(errors_note(columns, cov_types, show, stars))
    table_notes += scaling_notes(columns, scale, bool(estimates.terms), show, shown_statistics)
    table_notes += _notes_on_statistics(columns, shown_statistics, figures)
    table_notes += _warning_notes(columns, doubtful)

    content = Content(estimates, estimates.cells(digits, stars), figures, labels or {})
    printed = content.in_panels() if in_panels else content.in_columns(fact_rows)
    if not check_flag("auto_notes", auto_notes):
        table_notes = []
    untitled = Table(
        [printed.header],
        printed.rows,
        content.frame(),
        notes=table_notes,
        rules=printed.rules,
        stubs=printed.stubs,
    )
    return captioned(untitled, title, label, notes)


def _checked_fits(models: Mapping[str, Fit] | Iterable[Fit] | Fit) -> dict[str, Fit]:
    fits: dict[str, Fit] = as_named(models, "M")
    not_fits = [name for name, fit in fits.items() if not isinstance(fit, Fit)]
    if not_fits or not fits:
        raise ValueError(
            f"table takes the results of .fit(), which {listing(not_fits) or '[]'} is not."
        )
    return fits


def _covariance_kinds(kinds: CovType | Sequence[CovType] | None) -> list[CovType | None]:
    """Return the distinct kinds as a list, in which None stands for each model's own."""
    if kinds is None or isinstance(kinds, str):
        return [kinds]
    distinct: list[CovType | None] = list(dict.fromkeys(kinds))
    return distinct if distinct else [None]


def _place_facts(
    columns: Mapping[str, Column], statistics: Sequence[Statistic], in_panels: bool
) -> tuple[dict[str, list[str]], dict[str, dict[str, str]]]:
    """Return the facts that get a row, with their cells, and those left for the note.

    A fact gets a row unless every model has the same value. Panels have no such rows.
    """
    facts = facts_by_label(columns)
    if not any("R2" in statistic.label for statistic in statistics):
        facts.pop("Kind of R2", None)
    rows = {}
    for_note = {}
    for label, by_model in facts.items():
        is_shared = len(by_model) == len(columns) and len(set(by_model.values())) == 1
        if is_shared or in_panels:
            for_note[label] = by_model
        else:
            rows[label] = [by_model.get(name, "") for name in columns]
    return rows, for_note


def _notes_on_statistics(
    columns: Mapping[str, Column], statistics: Sequence[Statistic], figures: Figures
) -> list[str]:
    """Return what the statistics mean, what each model says of them, and why any are missing."""
    definitions = dict.fromkeys(statistic.note for statistic in statistics if statistic.note)
    return [
        typeset(" ".join(definitions)),
        *explanations(columns, figures.by_model),
        *dict.fromkeys(figures.why_missing),
    ]


def _warning_notes(columns: Mapping[str, Column], doubtful: list[str]) -> list[str]:
    notes = []
    if doubtful:
        notes.append(typeset(_DOUBTFUL_NOTE, ", ".join(doubtful)))
    notes += dict.fromkeys(note for column in columns.values() for note in column.cautions)
    return notes
