"""A table's rows as values and printed cells, whichever way they are laid out."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..aliases import CovType, Names
from ..errors import UnavailableError, check_choice, listing
from ..inference.interfaces import Column, Fit, column_of
from ..inference.table_rows import KNOWN, NPARAMS, RANK_TEST_F, Statistic
from ..report import numbers as formats
from ..report.captions import term_scales
from ..report.markup import Latex
from .terms import Term

# One model's printed estimates and errors, by term and line.
ModelCells = dict[tuple[str, str], str]

# These say nothing about alphas, so factor regressions show them only if asked.
_NOT_ABOUT_ALPHAS = (RANK_TEST_F, NPARAMS)

_FORMAT_BY_STYLE: dict[str, Callable[..., str]] = {
    "number": "{:.3f}".format,
    "return": lambda value: formats.format_number(value, 3),
    "pvalue": formats.format_pvalue,
    "whole": "{:.0f}".format,
    "count": "{:.0f}".format,
    "interval": "[{:.3f}, {:.3f}]".format,
}


class Estimates:
    """Each model's estimates, with a line of t-ratios or errors for each covariance kind.

    ``lines`` names the lines of one term: "estimate", and then such as "t" or "se shanken".
    ``sources`` describes, by such a line and then by model, the fit whose errors it shows.
    """

    def __init__(
        self,
        fits: Mapping[str, Fit],
        columns: Mapping[str, Column],
        terms: list[Term],
        kinds: Sequence[CovType | None],
        show: str,
        scale: float,
    ) -> None:
        self.terms = terms
        self.show = show
        error_lines = [show if kind is None else f"{show} {kind}" for kind in kinds]
        self.lines = ["estimate", *error_lines]
        self.sources: dict[str, dict[str, Column]] = {line: {} for line in error_lines}
        self._values: dict[str, pd.DataFrame] = {}  # by model: a row a term, and a column a line
        self._with_last_kind: dict[str, Fit] = {}
        for name, fit in fits.items():
            scales = term_scales(scale, fit.params.index, columns[name].return_terms)
            values = {"estimate": fit.params * scales}
            for line, kind in zip(error_lines, kinds):
                version = _with_kind(fit, columns[name], kind, name)
                values[line] = version.tvalues if show == "t" else version.bse * scales
                self.sources[line][name] = columns[name] if version is fit else column_of(version)
                self._with_last_kind[name] = version
            parameters = self._parameters(name)
            shown = pd.DataFrame(values).loc[list(parameters.values())]
            self._values[name] = shown.set_axis(list(parameters), axis=0)

    def _parameters(self, model: str) -> dict[str, str]:
        """Return the model's own name for each of the shown terms that it has."""
        return {
            term.name: term.parameters[model] for term in self.terms if model in term.parameters
        }

    def frame(self) -> pd.DataFrame:
        """Return the unrounded values: a column for each model, a row for each term and line."""
        names = [term.name for term in self.terms]
        index = pd.MultiIndex.from_product([names, self.lines], names=["term", "statistic"])
        columns = {
            str(name): values.reindex(names).to_numpy().ravel()
            for name, values in self._values.items()
        }
        return pd.DataFrame(columns, index)

    def groups(self, labels: Mapping[str, str]) -> list[tuple[str, list[Term]]]:
        """Return each printed label, with the terms that share it.

        Terms with one label share a row, unless one model has two of them.
        """
        groups: list[tuple[str, list[Term]]] = []
        groups_by_label: dict[str, list[list[Term]]] = {}
        for term in self.terms:
            label = term.label(labels)
            namesakes = groups_by_label.setdefault(label, [])
            for group in namesakes:
                if all(term.parameters.keys().isdisjoint(other.parameters) for other in group):
                    group.append(term)
                    break
            else:
                namesakes.append([term])
                groups.append((label, namesakes[-1]))
        return groups

    def cells(self, digits: int | None, stars: bool) -> dict[str, ModelCells]:
        """Return each model's printed cells. The last covariance kind decides the stars."""
        text_of = self._format_together(digits)
        return {name: self._model_cells(name, text_of, stars) for name in self._values}

    def _format_together(self, digits: int | None) -> dict[float, str]:
        """Return the text of every estimate and standard error, in one format for all models."""
        lines = self.lines if self.show == "se" else ["estimate"]
        values = [
            value for frame in self._values.values() for value in frame[lines].to_numpy().flat
        ]
        if digits is None:
            texts = formats.format_numbers(values, 3)
        else:
            texts = [f"{value:.{digits}f}" for value in values]
        return dict(zip(values, texts))

    def _model_cells(self, name: str, text_of: Mapping[float, str], stars: bool) -> ModelCells:
        fit = self._with_last_kind[name]
        parameters = list(self._parameters(name).values())
        cells = {}
        rows = zip(self._values[name].itertuples(), fit.bse[parameters], fit.pvalues[parameters])
        for (term, estimate, *below), std_error, pvalue in rows:
            is_fixed = std_error == 0  # a restriction sets this parameter
            marks = formats.stars(pvalue) if stars and not is_fixed else ""
            cells[term, "estimate"] = text_of[estimate] + marks
            for line, value in zip(self.lines[1:], below):
                text = f"{value:.2f}" if self.show == "t" else text_of[value]
                cells[term, line] = "fixed" if is_fixed else f"({text})"
        return cells


def line_label(line: str) -> str:
    """Return a line's label, such as "t fm", in which LaTeX sets the kind as a subscript."""
    show, _, kind = line.partition(" ")
    if show == "estimate":
        return "Estimate"
    symbol = "t" if show == "t" else r"\mathrm{se}"
    return Latex(rf"${symbol}_{{\mathrm{{{kind}}}}}$" if kind else f"${symbol}$", line)


def _with_kind(fit: Fit, column: Column, kind: CovType | None, name: str) -> Fit:
    """Return the fit with another covariance kind; None keeps the kind that it has."""
    if kind is None or kind == column.cov_type:
        return fit
    if column.with_covariance is None:
        raise ValueError(f"{name} has no covariance kind {kind!r}. Leave kinds out.")
    return column.with_covariance(kind)


def chosen_statistics(keys: Names, columns: Collection[Column], in_panels: bool) -> list[Statistic]:
    """Return the statistics that ``keys`` names, or else the default ones that any model has."""
    available = [statistic for column in columns for statistic in column.statistics]
    distinct = dict.fromkeys(KNOWN + available)
    ordered = sorted(distinct, key=lambda statistic: statistic.style == "count")  # counts go last
    if keys is None:
        defaults = ("always",) if in_panels else ("always", "usually")
        wanted = {
            statistic
            for column in columns
            for statistic in column.statistics
            if not (column.by_asset and statistic in _NOT_ABOUT_ALPHAS)
        }
        return [
            statistic
            for statistic in ordered
            if statistic in wanted and statistic.shown in defaults
        ]
    by_key = {statistic.key: statistic for statistic in ordered}
    keys = [keys] if isinstance(keys, str) else keys
    chosen = [by_key[check_choice("statistics", key, list(by_key))] for key in keys]
    for statistic in chosen:
        if statistic not in available:
            offered = [statistic.key for statistic in ordered if statistic in available]
            raise ValueError(
                f"None of these models has the statistic {statistic.key!r}. Choose from "
                f"{listing(offered, len(offered))}."
            )
    return chosen


@dataclass
class Figures:
    """The statistics of each model: their cells, their values, and why any are missing."""

    cells: dict[Statistic, list[str]]  # a cell for each model
    values: dict[tuple[str, str], list[float]]  # by the index of ``to_frame()``
    why_missing: dict[str, list[str]]  # by model
    by_model: dict[str, dict[Statistic, float]]  # an interval is represented by its lower end

    @classmethod
    def of(
        cls, statistics: list[Statistic], columns: Mapping[str, Column], scale: float
    ) -> Figures:
        figures = cls(
            cells={},
            values={},
            why_missing={name: [] for name in columns},
            by_model={name: {} for name in columns},
        )
        for statistic in statistics:
            figures._add_row(statistic, columns, scale)
        return figures

    def _add_row(self, statistic: Statistic, columns: Mapping[str, Column], scale: float) -> None:
        row = [self._compute(statistic, column, name, scale) for name, column in columns.items()]
        suffixes = [", lower", ", upper"] if statistic.style == "interval" else [""]
        for position, suffix in enumerate(suffixes):
            self.values["fit", statistic.label + suffix] = [
                float(numbers[position]) for numbers, _ in row
            ]
        self.cells[statistic] = [text for _, text in row]

    def _compute(
        self, statistic: Statistic, column: Column, name: str, scale: float
    ) -> tuple[Sequence[float], str]:
        """Return a model's value of a statistic, or the two ends of an interval, and its cell."""
        missing = np.nan, np.nan
        if statistic not in column.statistics:
            return missing, ""
        try:
            values = np.atleast_1d(column.statistics[statistic]())
        except UnavailableError as error:
            self.why_missing[name].append(str(error))
            return missing, "n/a"
        if statistic.style == "return":
            values = values * scale
        numbers = values.tolist()
        self.by_model[name][statistic] = numbers[0]
        return numbers, _FORMAT_BY_STYLE[statistic.style](*numbers)
