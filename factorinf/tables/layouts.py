"""The two layouts of a table of models: a column for each model, or a panel for each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ..report.escape import typeset
from .rows import Estimates, Figures, ModelCells, line_label


class Layout(NamedTuple):
    """The printed cells of a table, as ``Table`` takes them."""

    header: list[str]
    rows: list[list[str]]
    rules: list[int]  # the rows that have a rule above them
    stubs: int  # the number of leading columns that hold labels


@dataclass(frozen=True)
class Content:
    """What a table of models holds, before it is laid out."""

    estimates: Estimates
    cells: dict[str, ModelCells]  # the printed estimates, by model
    figures: Figures
    labels: Mapping[str, str]  # the user's replacements

    def frame(self) -> pd.DataFrame:
        """Return the unrounded estimates, with the statistics below them."""
        estimates = self.estimates.frame()
        values = self.figures.values
        if not values:
            return estimates
        index = pd.MultiIndex.from_tuples(values, names=estimates.index.names)
        statistics = pd.DataFrame(list(values.values()), index, estimates.columns, float)
        return pd.concat([estimates, statistics]) if len(estimates) else statistics

    def in_columns(self, facts: Mapping[str, list[str]]) -> Layout:
        """Give each model a column: its estimates, then its statistics, then ``facts``."""
        lines = self.estimates.lines
        groups = self.estimates.groups(self._label)
        # With several lines under each estimate, a second column of labels tells them apart.
        labels_lines = len(lines[1:]) > 1 and bool(groups)
        padding = [""] if labels_lines else []

        rows = []
        for label, terms in groups:
            for line in lines:
                if line == "estimate":
                    stubs = [label, *padding]
                elif labels_lines:
                    stubs = ["", self._label(line_label(line))]
                else:
                    stubs = [""]
                rows.append(stubs + [self._cell(model, terms, line) for model in self.cells])

        fact_rows = [(self._label(typeset(fact)), cells) for fact, cells in facts.items()]
        rules = []
        for section in (self._statistic_rows(), fact_rows):
            if section:
                rules.append(len(rows))
                rows += [[label, *padding, *cells] for label, cells in section]
        return Layout(["", *padding, *self.cells], rows, rules, stubs=1 + len(padding))

    def in_panels(self) -> Layout:
        """Give each model a panel of rows, with the terms and then the statistics across."""
        groups = self.estimates.groups(self._label)
        statistics = self._statistic_rows()
        lines = self.estimates.lines if groups else ["estimate"]

        rows: list[list[str]] = []
        rules = []
        for position, model in enumerate(self.cells):
            rules.append(len(rows))
            for line in lines:
                label = self._label(line_label(line), line) if groups else ""
                estimates = [self._cell(model, terms, line) for _, terms in groups]
                if line == "estimate":
                    figures = [cells[position] for _, cells in statistics]
                    rows.append([model, label, *estimates, *figures])
                else:
                    rows.append(["", label, *estimates, *("" for _ in statistics)])
        header = ["", "", *(label for label, _ in (*groups, *statistics))]
        return Layout(header, rows, rules, stubs=2)

    def _label(self, default: str, *keys: str) -> str:
        """Return the user's label for one of ``keys`` or for ``default``, or else ``default``."""
        label = next((self.labels[key] for key in (*keys, default) if key in self.labels), default)
        return label if isinstance(label, str) else str(label)  # str() would drop a label's LaTeX

    def _cell(self, model: str, terms: list[str], line: str) -> str:
        """Return a model's cell for a group of terms, of which it has at most one."""
        return "".join(self.cells[model].get((term, line), "") for term in terms)

    def _statistic_rows(self) -> list[tuple[str, list[str]]]:
        return [
            (self._label(typeset(statistic.label), statistic.key), cells)
            for statistic, cells in self.figures.cells.items()
        ]
