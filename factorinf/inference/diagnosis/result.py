"""The report that ``diagnose`` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ...core.linalg import Array
from ...errors import checked_options
from ...persist import FIELDS, Saved, State
from ...report.plots.diagnosis import plot_diagnosis
from ...report.summary import Summary
from ...report.table import Table
from .check import CAUTION, Check, sentences

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUESTIONS = {
    "identification": "Are the estimates identified?",
    "specification": "Does the model price every asset?",
    "traded": "Do traded factors earn their means?",
    "serial": "Does serial dependence change the errors?",
    "noise": "Would noise fit as well as a factor?",
    "influence": "Does one period or asset carry the result?",
}


class Diagnosis(Saved, kind="diagnosis"):
    """Six checks of a two-pass or SDF fit, as its ``diagnose()`` returns them.

    Each check has a status ("ok", "caution" or "not checked"), a finding, and what to do next. The
    report prints in 80 columns, renders in Jupyter, and can be pickled without the data.
    """

    def __init__(
        self,
        *,
        title: str,
        checks: Mapping[str, Sequence[str]],
        notes: Sequence[str],
        noise: pd.DataFrame | None,
        rsquared: float | None,
        period_moves: pd.DataFrame | None,
        period_limit: float,
    ) -> None:
        self._title = title
        self._checks = checks
        self._notes = notes
        self._noise = noise
        self._rsquared = rsquared
        self._period_moves = period_moves
        self._period_limit = period_limit

    def _state(self) -> State:
        return {name: getattr(self, f"_{name}") for name in sorted(FIELDS[self._kind])}

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each check, with the columns ``status``, ``finding`` and ``advice``.

        The rows are identification, specification, traded, serial, noise and influence. ``advice``
        is empty where there is nothing to do.
        """
        index = pd.Index(list(self._checks), name="check")
        return pd.DataFrame(list(self._checks.values()), index, list(Check._fields))

    def as_text(self) -> str:
        """Return plain text of at most 80 columns."""
        return self._as_paragraphs().as_text()

    def as_latex(self) -> str:
        """Return LaTeX with a paragraph for each check; nothing in it floats."""
        return self._as_paragraphs().as_latex()

    def as_html(self) -> str:
        """Return an HTML fragment with a paragraph for each check."""
        return self._as_paragraphs().as_html()

    def as_markdown(self) -> str:
        """Return Markdown with a paragraph for each check."""
        return self._as_paragraphs().as_markdown()

    def as_csv(self) -> str:
        """Return CSV: the title, the rows of :meth:`to_frame`, and the notes."""
        rows = [[key, *check] for key, check in self._checks.items()]
        table = Table([["check", *Check._fields]], rows, align="left")
        return Summary(self._title, [table, *self._notes]).as_csv()

    @checked_options
    def plot(self, *, ax: Sequence[Axes] | None = None) -> Array:
        """Plot the R2 of noise against the real one, and each period's influence.

        Parameters
        ----------
        ax : pair of Axes, optional
            Where to draw the two panels; by default, a new figure.

        Returns
        -------
        ndarray of Axes
        """
        return plot_diagnosis(
            self._noise, self._rsquared, self._period_moves, self._period_limit, ax
        )

    def _as_paragraphs(self) -> Summary:
        paragraphs = []
        for number, (key, fields) in enumerate(self._checks.items(), start=1):
            status, finding, advice = fields
            tag = status.upper() if status == CAUTION else status
            next_step = f"Next: {advice}" if advice else ""
            paragraphs.append(sentences(f"{number}. [{tag}]", _QUESTIONS[key], finding, next_step))
        return Summary(self._title, [*paragraphs, *self._notes])

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()
