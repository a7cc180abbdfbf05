"""What a confidence set holds, and the verdicts that follow from it."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from ...aliases import SetMethod
from ...core.linalg import Array
from ...core.sets.interval_set import IntervalSet
from ...errors import listing, suggestion
from ...report.captions import term_scale_notes, term_scales
from .fieller import SeparateSets, not_joint
from .region import Region

Subject = Literal["premia", "prices", "theta", "sdf", "loadings"]
_SUBJECTS = {
    "premia": "risk premia",
    "prices": "prices of covariance risk",
    "theta": "theta",
    "sdf": "SDF coefficients",
}


class UnknownNameError(KeyError, ValueError):
    """A key that is not a parameter of the set."""

    __str__ = ValueError.__str__


@dataclass(frozen=True, eq=False)
class SetContent:
    """The inside of a :class:`ConfidenceSet`, for the code that prints, plots and tabulates it."""

    method: SetMethod
    alpha: float
    subject: Subject
    region: Region | SeparateSets
    names: list[Hashable]
    parameters: Array  # the parameters are this matrix times (1, z), for the region's unknowns z
    estimates: Array
    term: str | None = None  # whose loadings these are
    covariance: Array | None = None
    ex_ante: bool = False  # whether that covariance is of ex-ante premia
    premia: dict[str, Array] = field(default_factory=dict)  # rows like those of ``parameters``
    factor_means: dict[str, float] = field(default_factory=dict)
    redundant: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cosines: int = 0  # how many the covariance rests on, if it is a cosine estimate

    @property
    def about(self) -> str:
        """What the set is for, as its title says it."""
        return _SUBJECTS.get(self.subject, f"the coefficients on {self.term}")

    @property
    def return_terms(self) -> list[Hashable]:
        """The parameters that are returns, which are the only ones that a scale multiplies."""
        if self.subject == "prices":
            return [name for name in self.names if name not in self.premia]
        if self.subject in ("premia", "theta") or self.term == "Intercept":
            return self.names
        return []

    def scaled(self, scale: float) -> SetContent:
        """Return the same set with every parameter that is a return multiplied by ``scale``."""
        scales = term_scales(scale, self.names, self.return_terms)
        means = {
            name: mean * scale if name in self.return_terms else mean
            for name, mean in self.factor_means.items()
        }
        notes = term_scale_notes(scale, self.names, self.return_terms, what="Numbers")
        return replace(
            self,
            parameters=self.parameters * scales[:, None],
            estimates=self.estimates * scales,
            covariance=None
            if self.covariance is None
            else self.covariance * np.outer(scales, scales),
            factor_means=means,
            notes=[*self.notes, *notes],
        )

    def position(self, name: Hashable) -> int:
        if name not in self.names:
            raise UnknownNameError(
                f"{name!r} is not a parameter of this set.{suggestion(name, self.names)} "
                f"It has {listing(self.names, 12)}."
            )
        return self.names.index(name)

    def of(self, name: Hashable) -> IntervalSet:
        """Return the set for one parameter."""
        return self.region.project(self.parameters[self.position(name)])

    @property
    def joint(self) -> Region:
        """The joint region. Fieller sets have none, and raise UnavailableError."""
        if isinstance(self.region, SeparateSets):
            raise not_joint()
        return self.region

    @property
    def is_nearly_empty(self) -> bool:
        return isinstance(self.region, Region) and self.region.is_nearly_empty(self.alpha)

    @property
    def excludes_zero(self) -> list[str]:
        sets = {name: self.region.project(row) for name, row in self.premia.items()}
        return [name for name, values in sets.items() if not values.is_empty and 0 not in values]

    @property
    def assumed(self) -> list[str]:
        """The factors whose premia a restriction fixes, so that the set tests nothing of them."""
        return [name for name, row in self.premia.items() if not row[1:].any()]

    @property
    def priced(self) -> list[str]:
        return [name for name in self.excludes_zero if name not in self.redundant]

    def to_frame(self) -> pd.DataFrame:
        sets = [self.of(name) for name in self.names]
        ends = [_outer_ends(values) for values in sets]
        shapes = [values.shape for values in sets]
        frame = pd.DataFrame(ends, pd.Index(self.names, name="term"), ["lower", "upper"])
        frame = frame.assign(estimate=self.estimates, set=sets, shape=shapes)
        return frame[["estimate", "set", "shape", "lower", "upper"]]


def _outer_ends(values: IntervalSet) -> tuple[float, float]:
    if not values:
        return np.nan, np.nan
    return values.intervals[0][0], values.intervals[-1][1]
