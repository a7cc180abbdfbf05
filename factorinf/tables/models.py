"""Models side by side, as in a paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

from ..aliases import CovType, Names
from ..errors import check_choice, check_count, check_flag, checked_options
from ..inference.interfaces import Column, column_of
from ..inference.table_rows import Statistic
from ..report.captions import Notes, captioned, check_scale
from ..report.table import Table
from .error_notes import caution_notes, errors_note, statistics_lags_note
from .layouts import Content
from .names import Models, NamedModels
from .notes import (
    facts_by_label,
    facts_note,
    glossary_note,
    identification_note,
    regression_note,
    scaling_note,
    statistics_notes,
)
from .rows import Estimates, Figures, chosen_statistics
from .terms import chosen_terms, only_assets
from .user_rows import user_rows


@checked_options
def table(
    models: Models,
    *,
    show: Literal["t", "se"] = "t",
    kinds: CovType | Sequence[CovType] | None = None,
    stars: bool = False,
    scale: float = 1.0,
    digits: int | None = None,
    labels: Mapping[str, str] | None = None,
    statistics: Sequence[str] | None = None,
    terms: Names = None,
    rows: Mapping[str, object] | None = None,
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
        Results of any model, by name. A tuple such as ``("Industries", "CAPM")`` puts the model
        under a header, which spans the neighbours that share it.
    show : {"t", "se"}
        What stands in parentheses under each estimate: t-ratios or standard errors.
    kinds : str or list of str, optional
        Covariance kinds, one row for each, such as ``["fm", "shanken", "misspec"]``. By default,
        each model's own.
    stars : bool
        Mark estimates significant at 10%, 5% and 1%, by the last of ``kinds``.
    scale : float
        Multiplies whatever is a return, such as premia, alphas and pricing errors: 100 for percent,
        or 1200 for percent a year from monthly data. Betas, SDF coefficients and prices of
        covariance risk stay as they are.
    digits : int, optional
        Decimals of the estimates and standard errors. By default, enough to read them.
    labels : dict, optional
        Text or :class:`Latex` to print in place of any row's label. The keys are terms, the names
        in ``statistics``, or labels as they are printed. Terms given one label share a row.
    statistics : list of str, optional
        The rows below the estimates; the manual's page on tables lists them. By default, the usual
        ones that any of the models has. One that no model has is refused.
    terms : list of str, optional
        The estimates to show, in this order; all by default, and none for ``[]``. Factor
        regressions of several assets show only their alphas by default. For them "Intercept" or a
        factor's name selects every asset's estimate, and a name such as "NoDur:mkt" selects one.
    rows : dict, optional
        Your own rows, by label. Each is a list with a value for each model, a dict by the models'
        names, or one value for all. A value is a number, text, True, False, or None for a blank.
        They are not scaled.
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
        The statistics are under "fit", and your own rows under "rows".

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> fits = {"CAPM": fi.twopass("returns ~ mkt", data).fit()}
    >>> rate = {"Intercept": fi.Latex(r"$\\gamma_0$")}
    >>> code = fi.table(fits, scale=100, labels=rate, title="Premia", label="tab:premia").as_latex()
    """
    named = NamedModels.of(models)
    fits = named.fits
    in_panels = check_choice("layout", layout, ("columns", "panels")) == "panels"
    show = check_choice("show", show, ("t", "se"))
    scale = check_scale(scale)
    if digits is not None:
        digits = check_count("digits", digits, 0)
    added_rows = user_rows(rows, named.keys)
    columns = {name: column_of(fit) for name, fit in fits.items()}

    shown_terms = chosen_terms(terms, fits, columns)
    estimates = Estimates(fits, columns, shown_terms, _covariance_kinds(kinds), show, scale)
    shown_statistics = chosen_statistics(statistics, columns.values(), in_panels)
    figures = Figures.of(shown_statistics, columns, scale)
    cells = estimates.cells(digits, stars)
    content = Content(named, estimates, cells, figures, added_rows, labels or {})

    facts = _stated_facts(columns, shown_statistics)
    fact_rows, facts_for_note = _place_facts(facts, list(fits), in_panels)
    doubtful = {name: column for name, column in columns.items() if column.doubts()}
    if doubtful:
        fact_rows["Identification"] = ["doubtful" if name in doubtful else "" for name in fits]

    table_notes = []
    if check_flag("auto_notes", auto_notes):
        table_notes += [facts_note(facts_for_note, len(fits)), glossary_note(facts)]
        if shown_terms:
            table_notes += [regression_note(columns, shown_terms), errors_note(estimates, stars)]
        table_notes.append(scaling_note(columns, scale, estimates, shown_statistics, labels or {}))
        if any(statistic.style not in ("count", "whole") for statistic in shown_statistics):
            table_notes.append(statistics_lags_note(columns, estimates))
        table_notes += statistics_notes(columns, shown_statistics, figures)
        table_notes += [identification_note(doubtful), *caution_notes(columns, estimates)]

    printed = content.in_panels() if in_panels else content.in_columns(fact_rows)
    untitled = Table(
        printed.header,
        printed.rows,
        content.frame(),
        notes=table_notes,
        rules=printed.rules,
        stubs=printed.stubs,
    )
    return captioned(untitled, title, label, notes)


def _covariance_kinds(kinds: CovType | Sequence[CovType] | None) -> list[CovType | None]:
    """Return the distinct kinds as a list, in which None stands for each model's own."""
    if kinds is None or isinstance(kinds, str):
        return [kinds]
    distinct: list[CovType | None] = list(dict.fromkeys(kinds))
    return distinct if distinct else [None]


def _stated_facts(
    columns: Mapping[str, Column], statistics: Sequence[Statistic]
) -> dict[str, dict[str, str]]:
    """Return each fact that the table states, with its value in each model that has it."""
    facts = facts_by_label(columns)
    if not any("R2" in statistic.label for statistic in statistics):
        facts.pop("Kind of R2", None)
    assets = only_assets(columns)
    if assets:  # their shared rows do not name the asset
        return {"Asset": assets, **facts}
    return facts


def _place_facts(
    facts: Mapping[str, dict[str, str]], names: list[str], in_panels: bool
) -> tuple[dict[str, list[str]], dict[str, dict[str, str]]]:
    """Return the facts that get a row, with their cells, and those left for the note.

    A fact gets a row unless every model has the same value. Panels have no such rows.
    """
    rows = {}
    for_note = {}
    for label, by_model in facts.items():
        is_shared = len(by_model) == len(names) and len(set(by_model.values())) == 1
        if is_shared or in_panels:
            for_note[label] = by_model
        else:
            rows[label] = [by_model.get(name, "") for name in names]
    return rows, for_note
