"""The two layouts of a table of models: a column for each model, or a panel for each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ..report.escape import typeset
from .names import NamedModels, as_label
from .rows import Estimates, Figures, ModelCells, line_label
from .terms import Term
from .user_rows import UserRow


class Layout(NamedTuple):
    """The printed cells of a table, as ``Table`` takes them."""

    header: list[list[str]]
    rows: list[list[str]]
    rules: list[int]  # the rows that have a rule above them
    stubs: int  # the number of leading columns that hold labels


@dataclass(frozen=True)
class Content:
    """What a table of models holds, before it is laid out."""

    models: NamedModels
    estimates: Estimates
    cells: dict[str, ModelCells]  # the printed estimates, by model
    figures: Figures
    user_rows: list[UserRow]
    labels: Mapping[str, str]  # the user's replacements

    def frame(self) -> pd.DataFrame:
        """Return the unrounded estimates, with the statistics and the user's rows below them."""
        estimates = self.estimates.frame()
        user_values = {
            ("rows", str(row.label)): [
                str(value) if isinstance(value, str) else float(value) for value in row.values
            ]
            for row in self.user_rows
        }
        sections = [estimates] if len(estimates) else []
        for values in (self.figures.values, user_values):
            if values:
                index = pd.MultiIndex.from_tuples(values, names=estimates.index.names)
                sections.append(pd.DataFrame(list(values.values()), index, estimates.columns))
        frame = pd.concat(sections) if sections else estimates
        return frame.set_axis(self.models.frame_columns, axis=1)

    def in_columns(self, facts: Mapping[str, list[str]]) -> Layout:
        """Give each model a column: its estimates, statistics, the user's rows and ``facts``."""
        lines = self.estimates.lines
        groups = self.estimates.groups(self.labels)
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
        for section in (self._statistic_rows(), self._user_rows(), fact_rows):
            if section:
                rules.append(len(rows))
                rows += [[label, *padding, *cells] for label, cells in section]
        header = [["", *padding, *level] for level in self.models.header_rows]
        return Layout(header, rows, rules, stubs=1 + len(padding))

    def in_panels(self) -> Layout:
        """Give each model a panel of rows, with the terms and then the statistics across."""
        groups = self.estimates.groups(self.labels)
        statistics = self._statistic_rows() + self._user_rows()
        lines = self.estimates.lines if groups else ["estimate"]

        rows: list[list[str]] = []
        rules = []
        for position, model in enumerate(self.cells):
            rules.append(len(rows))
            names = self._panel_names(position)
            blanks = [""] * len(names)
            for line in lines:
                label = self._label(line_label(line), line) if groups else ""
                estimates = [self._cell(model, terms, line) for _, terms in groups]
                if line == "estimate":
                    figures = [cells[position] for _, cells in statistics]
                    rows.append([*names, label, *estimates, *figures])
                else:
                    rows.append([*blanks, label, *estimates, *("" for _ in statistics)])
        stubs = len(self.models.header_rows) + 1
        header = [""] * stubs + [label for label, _ in (*groups, *statistics)]
        return Layout([header], rows, rules, stubs)

    def _panel_names(self, position: int) -> list[str]:
        """Return a panel's groups and its model's name. Only a group's first panel names it."""
        header = self.models.headers[position]
        names = list(header)
        for level in range(len(header) - 1):
            if position and self.models.headers[position - 1][: level + 1] == header[: level + 1]:
                names[level] = ""
        return names

    def _label(self, default: str, *keys: str) -> str:
        """Return the user's label for one of ``keys`` or for ``default``, or else ``default``."""
        label = next((self.labels[key] for key in (*keys, default) if key in self.labels), default)
        return as_label(label)

    def _cell(self, model: str, terms: list[Term], line: str) -> str:
        """Return a model's cell for a group of terms, of which it has at most one."""
        return "".join(self.cells[model].get((term.name, line), "") for term in terms)

    def _statistic_rows(self) -> list[tuple[str, list[str]]]:
        return [
            (self._label(typeset(statistic.printed_label), statistic.key, statistic.label), cells)
            for statistic, cells in self.figures.cells.items()
        ]

    def _user_rows(self) -> list[tuple[str, list[str]]]:
        return [(self._label(row.label), row.cells) for row in self.user_rows]
