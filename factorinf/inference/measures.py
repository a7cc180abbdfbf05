"""The measures that models are compared on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Measure:
    """A measure of fit. Saved results know it by its ``key``, which therefore never changes."""

    key: str
    name: str
    reported: str  # what it is called in a figure: a distance is reported as its root
    higher_is_better: bool
    maximum: float = np.inf
    is_squared: bool = False
    test: str = ""  # the call that tests for a perfect fit
    f_test: str = ""  # the call for its finite-sample form

    @property
    def perfect(self) -> float:
        """The value for a model without pricing errors."""
        return self.maximum if self.higher_is_better else 0.0


R2 = Measure(
    key="r2",
    name="R2",
    reported="Cross-sectional R2",
    higher_is_better=True,
    maximum=1.0,
    test="r2_test(1)",
    f_test='r2_test(1, dist="f")',
)
HJ = Measure(
    key="hj",
    name="squared HJ distance",
    reported="HJ distance",
    higher_is_better=False,
    is_squared=True,
    test="hj_test()",
    f_test='hj_test(dist="f")',
)
SHARPE = Measure(
    key="sharpe",
    name="squared Sharpe ratio",
    reported="Squared Sharpe ratio",
    higher_is_better=True,
)

#: Every measure, by its key. Add a new one here, since bootstraps and comparisons look it up.
MEASURES = {measure.key: measure for measure in (R2, HJ, SHARPE)}
