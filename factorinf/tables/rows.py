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

_STYLES: dict[str, Callable[..., str]] = {
    "number": "{:.3f}".format,
    "return": lambda value: formats.format_number(value, 3),
    "pvalue": formats.format_pvalue,
    "whole": "{:.0f}".format,
    "count": "{:.0f}".format,
    "interval": "[{:.3f}, {:.3f}]".format,
}


class Estimates:
    """Each model's estimates, with a line of t-ratios or errors for each covariance kind."""

    def __init__(
        self,
        fits: Mapping[str, Fit],
        columns: Mapping[str, Column],
        kinds: Sequence[CovType | None],
        show: str,
        scale: float,
    ) -> None:
        self._show, self._values, self._lasts = show, {}, {}
        self.lines = ["estimate", *(show if kind is None else f"{show} {kind}" for kind in kinds)]
        for name, fit in fits.items():
            versions = [_with_kind(fit, columns[name], kind, name) for kind in kinds]
            under = [own.tvalues if show == "t" else own.bse * scale for own in versions]
            self._values[name] = pd.DataFrame(dict(zip(self.lines, [fit.params * scale, *under])))
            self._lasts[name] = versions[-1]
        terms = dict.fromkeys(term for fit in fits.values() for term in fit.params.index)
        self.terms: list[str] = sorted(terms, key=lambda term: term != "Intercept")

    def frame(self) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([self.terms, self.lines], names=["term", "statistic"])
        values = self._values.items()
        return pd.DataFrame(
            {str(name): own.reindex(self.terms).to_numpy().ravel() for name, own in values}, index
        )

    def groups(self, label_of: Callable[[str], str]) -> list[tuple[str, list[str]]]:
        """The terms of each printed label. Two of one model's terms never share a place."""
        found: list[tuple[str, list[str]]] = []
        for term in self.terms:
            owners = [own.index for own in self._values.values() if term in own.index]
            for label, terms in found:
                if label == label_of(term) and not any(own.isin(terms).any() for own in owners):
                    terms.append(term)
                    break
            else:
                found.append((label_of(term), [term]))
        return found

    def cells(self, digits: int | None, stars: bool) -> dict[str, dict[tuple[str, str], str]]:
        """By model, and then by term and line. The last kind earns the stars."""
        in_units = self.lines if self._show == "se" else self.lines[:1]
        values = [x for own in self._values.values() for x in own[in_units].to_numpy().flat]
        texts = (
            formats.format_numbers(values, 3)
            if digits is None
            else [f"{x:.{digits}f}" for x in values]
        )
        write, found = dict(zip(values, texts)), dict[str, dict[tuple[str, str], str]]()
        for name, last in self._lasts.items():
            cells = found[name] = {}
            for (term, row), error, pvalue in zip(
                self._values[name].iterrows(), last.bse, last.pvalues
            ):
                marks = formats.stars(pvalue) if stars and error else ""
                cells[term, "estimate"] = write[row["estimate"]] + marks
                for line, value in row.iloc[1:].items():
                    text = f"{value:.2f}" if self._show == "t" else write[value]
                    cells[term, line] = f"({text})" if error else "fixed"
        return found


def line_label(line: str) -> str:
    """Such as "t fm", which LaTeX sets with a subscript."""
    show, _, kind = line.partition(" ")
    if show == "estimate":
        return "Estimate"
    symbol = "t" if show == "t" else r"\mathrm{se}"
    return Latex(rf"${symbol}_{{\mathrm{{{kind}}}}}$" if kind else f"${symbol}$", line)


def _with_kind(fit: Fit, column: Column, kind: CovType | None, name: str) -> Fit:
    if kind is None or kind == column.cov_type:
        return fit
    if column.with_covariance is None:
        raise ValueError(f"{name} has no covariance kind {kind!r}. Leave kinds out.")
    return column.with_covariance(kind)


def chosen_statistics(keys: Names, columns: Iterable[Column], few: bool) -> list[Statistic]:
    """Those asked for; or else the usual ones that any model has, or ``few`` of them."""
    present = [statistic for column in columns for statistic in column.statistics]
    ordered = sorted(dict.fromkeys(KNOWN + present), key=lambda own: own.style == "count")
    if keys is None:
        shown = ("always",) if few else ("always", "usually")
        return [own for own in ordered if own in present and own.shown in shown]
    by_key = {own.key: own for own in ordered}
    keys = [keys] if isinstance(keys, str) else keys
    return [by_key[check_choice("statistics", key, list(by_key))] for key in keys]


@dataclass
class Figures:
    """The statistics of each model: their cells, their values, and why any are missing."""

    cells: dict[Statistic, list[str]]
    values: dict[tuple[str, str], list[float]]
    reasons: list[str]
    by_model: dict[str, dict[Statistic, float]]  # the first value of each that a model has

    @classmethod
    def of(
        cls, statistics: list[Statistic], columns: Mapping[str, Column], scale: float
    ) -> Figures:
        own = cls({}, {}, [], {name: {} for name in columns})
        for statistic in statistics:
            row = [own._figure(statistic, column, name, scale) for name, column in columns.items()]
            parts = (", lower", ", upper") if statistic.style == "interval" else [""]
            for i, part in enumerate(parts):
                own.values["fit", statistic.label + part] = [numbers[i] for numbers, _ in row]
            own.cells[statistic] = [text for _, text in row]
        return own

    def _figure(
        self, statistic: Statistic, column: Column, name: str, scale: float
    ) -> tuple[Sequence[float], str]:
        if statistic not in column.statistics:
            return (np.nan, np.nan), ""
        try:
            values = np.atleast_1d(column.statistics[statistic]())
        except UnavailableError as error:
            self.reasons.append(f"Not available for {name}: {error}")
            return (np.nan, np.nan), "n/a"
        numbers = (values * scale if statistic.style == "return" else values).tolist()
        self.by_model[name][statistic] = numbers[0]
        return numbers, _STYLES[statistic.style](*numbers)
