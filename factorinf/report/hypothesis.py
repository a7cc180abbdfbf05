"""The result that every hypothesis test returns, and a table of several such results."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..persist import Saved
from .escape import typeset
from .numbers import format_number, format_pvalue
from .summary import Facts, ShownAsSummary, Summary


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest(ShownAsSummary, Saved, kind="test"):
    """The result of a test. It prints as a short block.

    Attributes
    ----------
    name : str
        The test.
    null : str
        The null hypothesis, in words.
    statistic : float
    pvalue : float
    distribution : str
        What the statistic was compared with.
    df : int, tuple or None
        The degrees of freedom of a chi-square or F distribution.
    notes : tuple of str
        Cautions, which are printed too.
    details : dict
        Further values, each also an attribute: ``qc`` of a specification test, ``weights`` of a
        weighted chi-square, and ``reps`` and ``failed_reps`` of a simulated p-value.
    """

    name: str
    null: str
    statistic: float
    pvalue: float
    distribution: str
    df: int | tuple[int, float] | None = None
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "statistic", float(self.statistic))
        object.__setattr__(self, "pvalue", float(self.pvalue))

    def __getattr__(self, name: str) -> Any:  # noqa: ANN401
        # Reading self.details would call this method again if that field were not yet set.
        details = self.__dict__.get("details", {})
        if name not in details:
            raise AttributeError(f"This test has no {name!r}.")
        return details[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.details]

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Statistic", format_number(self.statistic)),
            ("P-value", format_pvalue(self.pvalue)),
            ("Distribution", typeset(self.distribution)),
        ]

    def summary(self) -> Summary:
        """Return the printed block, which also exports to LaTeX, HTML and Markdown."""
        return Summary(self.name, [f"H0: {self.null}", Facts(self._facts()), *self.notes])
