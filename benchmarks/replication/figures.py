"""A published figure beside factorinf's, and the ways to make such figures from a fit."""

from typing import NamedTuple

import pandas as pd


class Figure(NamedTuple):
    case: str
    name: str
    published: float | str
    ours: float | str
    tolerance: float | None  # None for a word, which must match exactly
    alike: str = ""  # the other covariance kinds that this row would let pass
    miss: str = ""  # for a row that is known to miss, the key of its cause in docs/replication.md

    @property
    def agrees(self):
        if self.tolerance is None:
            return self.published == self.ours
        return abs(self.published - self.ours) <= self.tolerance


class Row(NamedTuple):
    """A row of a published table. "|" separates its columns, and spaces a column's numbers."""

    text: str
    tolerance: float

    def column(self, position):
        return self.text.split("|")[position]


def figures(case, name, published, computed, tolerance):
    """Yield one figure for each number in the text ``published``."""
    numbers = [float(word) for word in published.split()]
    if not isinstance(computed, pd.Series):
        computed = pd.Series(computed, [""] * len(numbers))
    for number, (term, value) in zip(numbers, computed.items(), strict=True):
        yield Figure(case, f"{name} {term}".strip(), number, value, tolerance)


def t_ratios(case, name, published, ratios, tolerance):
    """Yield figures for the kind of t-ratio that ends ``name``, from ``ratios`` of all kinds."""
    kind = name.split()[-1]
    other_kinds = ratios.drop(columns=[kind, "elliptical"])
    by_term = figures(case, name, published, ratios[kind], tolerance)
    for figure, (_, others) in zip(by_term, other_kinds.iterrows()):
        would_pass = (others - figure.published).abs() <= tolerance
        yield figure._replace(alike=", ".join(others.index[would_pass]))


def column_figures(case, table, position, computed):
    """Yield the figures of one column of a table. ``computed`` has a value for each row's name."""
    for name, row in table.items():
        compare = t_ratios if isinstance(computed[name], pd.DataFrame) else figures
        yield from compare(case, name, row.column(position), computed[name], row.tolerance)


def to_five_digits(case, name, published, computed):
    """Yield figures whose tolerance is relative: one part in 100,000."""
    for figure in figures(case, name, published, computed, 0):
        yield figure._replace(tolerance=float(f"{1e-5 * abs(figure.published):.2g}"))
