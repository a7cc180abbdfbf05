"""Models side by side, as in a paper."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from ..aliases import CovType, Names
from ..errors import check_choice, check_count, check_flag, checked_options, listing
from ..inference.interfaces import Fit, as_named, column_of
from ..report.captions import Notes, captioned, check_scale, scale_notes
from ..report.escape import typeset
from ..report.table import Table
from .notes import errors_note, explanations, facts_by_label, facts_note
from .rows import Estimates, Figures, chosen_statistics, line_label

_DOUBTFUL = (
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

    A choice that all the models share is in the notes, and one that differs has a row. So has a
    doubt about identification, whichever statistics are chosen.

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
        A column for each model; or, as in Kan, Robotti and Shanken's Table 2, a panel for each,
        with the factors across and by default only the measure of fit beside them.
    title, label : str
        The caption, and the name by which LaTeX's ``\\ref`` finds it.
    notes : str or list of str, optional
        Paragraphs to follow the automatic notes.
    auto_notes : bool
        False leaves those out, warnings included.

    Returns
    -------
    Table
        Its ``to_frame()`` has the scaled, unrounded values, by the terms' own names.

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> fits = {"CAPM": fi.twopass("returns ~ mkt", data).fit()}
    >>> rate = {"Intercept": fi.Latex(r"$\\gamma_0$")}
    >>> code = fi.table(fits, scale=100, labels=rate, title="Premia", label="tab:premia").as_latex()
    """
    fits = as_named(models, "M")
    strangers = [name for name, fit in fits.items() if not isinstance(fit, Fit)]
    if strangers or not fits:
        raise ValueError(
            f"table takes the results of .fit(), which {listing(strangers) or '[]'} is not."
        )
    in_panels = check_choice("layout", layout, ("columns", "panels")) == "panels"
    scale, digits = check_scale(scale), None if digits is None else check_count("digits", digits, 0)
    chosen: list[CovType | None] = (
        [kinds] if kinds is None or isinstance(kinds, str) else list(dict.fromkeys(kinds))
    ) or [None]
    columns = {name: column_of(fit) for name, fit in fits.items()}
    estimates = Estimates(fits, columns, chosen, check_choice("show", show, ("t", "se")), scale)
    if terms is not None:
        wanted = dict.fromkeys([terms] if isinstance(terms, str) else terms)
        estimates.terms = [check_choice("terms", term, estimates.terms) for term in wanted]
    below = chosen_statistics(statistics, columns.values(), in_panels)
    figures, facts = Figures.of(below, columns, scale), facts_by_label(columns)
    if not any("R2" in own.label for own in below):
        facts.pop("Kind of R2", None)
    doubtful = [name for name, own in columns.items() if own.doubts()]
    in_rows = {
        fact: [values.get(name, "") for name in fits]
        for fact, values in facts.items()
        if not in_panels and [*values.values()] != [*values.values()][:1] * len(fits)
    }
    automatic = [facts_note({k: v for k, v in facts.items() if k not in in_rows}, len(fits))]
    automatic += [errors_note(columns, chosen, show, stars)] * bool(estimates.terms)
    scaled = ["estimates"] * bool(estimates.terms) + ["errors"] * (
        show == "se" and bool(estimates.terms)
    )
    scaled += ["the mean pricing error"] * any(own.style == "return" for own in below)
    if scaled:
        what = " and ".join(scaled).capitalize().replace("The mean pricing error", "Pricing errors")
        automatic += scale_notes(scale, what, all(own.are_returns for own in columns.values()))
    automatic.append(typeset(" ".join(dict.fromkeys(own.note for own in below if own.note))))
    automatic += explanations(columns, figures.by_model)
    automatic += dict.fromkeys(figures.reasons)
    if doubtful:
        in_rows["Identification"] = ["doubtful" * (name in doubtful) for name in fits]
        automatic.append(typeset(_DOUBTFUL, ", ".join(doubtful)))
    automatic += dict.fromkeys(note for own in columns.values() for note in own.cautions)
    parts = _Parts(estimates, estimates.cells(digits, stars), figures, labels or {})
    header, rows, rules, stubs = parts.in_panels() if in_panels else parts.in_columns(in_rows)
    own_notes = automatic if check_flag("auto_notes", auto_notes) else []
    return captioned(
        Table([header], rows, parts.frame(), "", own_notes, rules, stubs), title, label, notes
    )


_Layout = tuple[list[str], list[list[str]], list[int], int]


@dataclass(frozen=True)
class _Parts:
    """A table's content. A layout is its header, its rows, its rules and its count of stubs."""

    estimates: Estimates
    cells: dict[str, dict[tuple[str, str], str]]
    figures: Figures
    labels: Mapping[str, str]

    def _label(self, usual: str, *keys: str) -> str:
        found = next((self.labels[key] for key in (*keys, usual) if key in self.labels), usual)
        return found if isinstance(found, str) else str(found)

    def _cell(self, name: str, terms: list[str], line: str) -> str:
        return "".join(self.cells[name].get((term, line), "") for term in terms)

    def _statistics(self) -> list[tuple[str, list[str]]]:
        cells = self.figures.cells.items()
        return [(self._label(typeset(own.label), own.key), row) for own, row in cells]

    def frame(self) -> pd.DataFrame:
        frame, values = self.estimates.frame(), self.figures.values
        if not values:
            return frame
        index = pd.MultiIndex.from_tuples(values, names=frame.index.names)
        below = pd.DataFrame(list(values.values()), index, frame.columns, float)
        return pd.concat([frame, below]) if len(frame) else below

    def in_columns(self, facts: Mapping[str, list[str]]) -> _Layout:
        lines, groups = self.estimates.lines, self.estimates.groups(self._label)
        named = len(lines) > 2 and bool(groups)  # the lines need names only if there are several
        rows = [
            [
                label if line == "estimate" else "",
                *["" if line == "estimate" else self._label(line_label(line))] * named,
                *(self._cell(name, terms, line) for name in self.cells),
            ]
            for label, terms in groups
            for line in lines
        ]
        stated = [(self._label(typeset(fact)), row) for fact, row in facts.items()]
        rules = []
        for section in filter(None, (self._statistics(), stated)):
            rules.append(len(rows))
            rows += [[label, *[""] * named, *row] for label, row in section]
        return [*[""] * (1 + named), *self.cells], rows, rules, 1 + named

    def in_panels(self) -> _Layout:
        groups, statistics = self.estimates.groups(self._label), self._statistics()
        lines = self.estimates.lines if groups else ["estimate"]
        rows = [
            [
                name if line == "estimate" else "",
                self._label(line_label(line), line) if groups else "",
                *(self._cell(name, terms, line) for _, terms in groups),
                *(row[place] if line == "estimate" else "" for _, row in statistics),
            ]
            for place, name in enumerate(self.cells)
            for line in lines
        ]
        header = ["", "", *(label for label, _ in (*groups, *statistics))]
        return header, rows, list(range(0, len(rows), len(lines))), 2
