"""A table's rows as values and printed cells, whichever way they are laid out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..aliases import CovType, Names
from ..errors import UnavailableError, check_choice
from ..inference.interfaces import Column, Fit
from ..inference.table_rows import KNOWN, Statistic
from ..report import numbers as formats
from ..report.markup import Latex

# One model's printed estimates and errors, by term and line.
ModelCells = dict[tuple[str, str], str]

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
    """

    def __init__(
        self,
        fits: Mapping[str, Fit],
        columns: Mapping[str, Column],
        kinds: Sequence[CovType | None],
        show: str,
        scale: float,
    ) -> None:
        self._show = show
        self.lines = ["estimate", *(show if kind is None else f"{show} {kind}" for kind in kinds)]
        self._values: dict[str, pd.DataFrame] = {}  # by model: a row a term, and a column a line
        self._with_last_kind: dict[str, Fit] = {}
        for name, fit in fits.items():
            versions = [_with_kind(fit, columns[name], kind, name) for kind in kinds]
            below = [
                version.tvalues if show == "t" else version.bse * scale for version in versions
            ]
            self._values[name] = pd.DataFrame(dict(zip(self.lines, [fit.params * scale, *below])))
            self._with_last_kind[name] = versions[-1]
        terms = dict.fromkeys(term for fit in fits.values() for term in fit.params.index)
        # The intercept comes first, and the other terms keep their order.
        self.terms: list[str] = sorted(terms, key=lambda term: term != "Intercept")

    def keep_terms(self, terms: str | Iterable[str]) -> None:
        """Show only these terms, in this order."""
        distinct = dict.fromkeys([terms] if isinstance(terms, str) else terms)
        self.terms = [check_choice("terms", term, self.terms) for term in distinct]

    def frame(self) -> pd.DataFrame:
        """Return the unrounded values: a column for each model, a row for each term and line."""
        index = pd.MultiIndex.from_product([self.terms, self.lines], names=["term", "statistic"])
        columns = {
            str(name): values.reindex(self.terms).to_numpy().ravel()
            for name, values in self._values.items()
        }
        return pd.DataFrame(columns, index)

    def groups(self, label_of: Callable[[str], str]) -> list[tuple[str, list[str]]]:
        """Return each printed label, with the terms that share it.

        Terms with one label share a row, unless one model has two of them.
        """
        groups: list[tuple[str, list[str]]] = []
        for term in self.terms:
            for label, terms in groups:
                if label == label_of(term) and not self._share_a_model(term, terms):
                    terms.append(term)
                    break
            else:
                groups.append((label_of(term), [term]))
        return groups

    def _share_a_model(self, term: str, others: list[str]) -> bool:
        return any(
            term in values.index and values.index.isin(others).any()
            for values in self._values.values()
        )

    def cells(self, digits: int | None, stars: bool) -> dict[str, ModelCells]:
        """Return each model's printed cells. The last covariance kind decides the stars."""
        text_of = self._format_together(digits)
        return {name: self._model_cells(name, text_of, stars) for name in self._values}

    def _format_together(self, digits: int | None) -> dict[float, str]:
        """Return the text of every estimate and standard error, in one format for all models."""
        lines = self.lines if self._show == "se" else ["estimate"]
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
        cells = {}
        rows = self._values[name].iterrows()
        for (term, row), std_error, pvalue in zip(rows, fit.bse, fit.pvalues):
            is_fixed = std_error == 0  # a restriction sets this parameter
            marks = formats.stars(pvalue) if stars and not is_fixed else ""
            cells[term, "estimate"] = text_of[row["estimate"]] + marks
            for line, value in row.iloc[1:].items():
                text = f"{value:.2f}" if self._show == "t" else text_of[value]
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


def chosen_statistics(keys: Names, columns: Iterable[Column], in_panels: bool) -> list[Statistic]:
    """Return the statistics that ``keys`` names, or else the default ones that any model has."""
    available = [statistic for column in columns for statistic in column.statistics]
    distinct = dict.fromkeys(KNOWN + available)
    ordered = sorted(distinct, key=lambda statistic: statistic.style == "count")  # counts go last
    if keys is None:
        defaults = ("always",) if in_panels else ("always", "usually")
        return [
            statistic
            for statistic in ordered
            if statistic in available and statistic.shown in defaults
        ]
    by_key = {statistic.key: statistic for statistic in ordered}
    keys = [keys] if isinstance(keys, str) else keys
    return [by_key[check_choice("statistics", key, list(by_key))] for key in keys]


@dataclass
class Figures:
    """The statistics of each model: their cells, their values, and why any are missing."""

    cells: dict[Statistic, list[str]]  # a cell for each model
    values: dict[tuple[str, str], list[float]]  # by the index of ``to_frame()``
    why_missing: list[str]
    by_model: dict[str, dict[Statistic, float]]  # an interval is represented by its lower end

    @classmethod
    def of(
        cls, statistics: list[Statistic], columns: Mapping[str, Column], scale: float
    ) -> Figures:
        figures = cls(cells={}, values={}, why_missing=[], by_model={name: {} for name in columns})
        for statistic in statistics:
            figures._add_row(statistic, columns, scale)
        return figures

    def _add_row(self, statistic: Statistic, columns: Mapping[str, Column], scale: float) -> None:
        row = [self._compute(statistic, column, name, scale) for name, column in columns.items()]
        suffixes = [", lower", ", upper"] if statistic.style == "interval" else [""]
        for position, suffix in enumerate(suffixes):
            self.values["fit", statistic.label + suffix] = [numbers[position] for numbers, _ in row]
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
            self.why_missing.append(f"Not available for {name}: {error}")
            return missing, "n/a"
        if statistic.style == "return":
            values = values * scale
        numbers = values.tolist()
        self.by_model[name][statistic] = numbers[0]
        return numbers, _FORMAT_BY_STYLE[statistic.style](*numbers)
