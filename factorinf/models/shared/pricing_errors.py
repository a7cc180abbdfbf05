"""What the results of every model of mean returns have in common."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from ...inference import table_rows
from ...inference.interfaces import Figure
from ...inference.table_rows import Statistic
from .results import AssetResults


class WithPricingErrors(AssetResults):
    """Results with a pricing error for each asset, which a subclass gives as ``pricing_errors``."""

    @property
    def pricing_errors(self) -> pd.Series:
        raise NotImplementedError

    @property
    def resid(self) -> pd.Series:
        """The pricing errors, under statsmodels' name."""
        return self.pricing_errors

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {
            table_rows.MEAN_ABS_ERROR: lambda: self.pricing_errors.abs().mean(),
        }
