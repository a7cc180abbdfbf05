"""The measures that models are compared on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

MEASURES: dict[str, Measure] = {}


@dataclass(frozen=True)
class Measure:
    """A measure of fit. Saved results know it by its ``key``, which therefore never changes."""

    key: str
    name: str
    reported: str  # what it is called in a figure: a distance is reported as its root
    higher_is_better: bool
    most: float = np.inf
    is_squared: bool = False
    test: str = ""  # the call that tests for a perfect fit

    def __post_init__(self) -> None:
        MEASURES[self.key] = self

    @property
    def perfect(self) -> float:
        return self.most if self.higher_is_better else 0.0


R2 = Measure("r2", "R2", "Cross-sectional R2", True, 1.0, test="r2_test(1)")
HJ = Measure("hj", "squared HJ distance", "HJ distance", False, is_squared=True, test="hj_test")
SHARPE = Measure("sharpe", "squared Sharpe ratio", "Squared Sharpe ratio", True)
