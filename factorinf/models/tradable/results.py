"""Results of the tradable factor risk premia."""

from __future__ import annotations

from functools import cached_property

import pandas as pd

from ...aliases import Lags
from ...core import traded
from ...core.influence import Variance
from ...core.linalg import Array
from ...inference.lags import describe_lags, resolve_lags
from ...report.summary import Facts, Summary
from ..shared.model import AssetModel, setup_of
from ..shared.results import AssetResults
from ..shared.summaries import sample_facts


class TradablePremiaResults(AssetResults, kind="tradable premia results"):
    """The outcome of :func:`tradable_premia`, with statsmodels' interface.

    Attributes
    ----------
    params : Series
        Each factor's tradable premium.
    nobs, nassets, maxlags : int
    """

    cov_type = "misspec"

    def __init__(self, model: AssetModel, maxlags: Lags) -> None:
        setup = setup_of(model)
        with setup.explained():
            # Collinear factors are fine, since each is treated alone; a constant one is not.
            setup.moments.check_factors_vary()
            premia, self._weights, self._series = traded.tradable_premia(setup.moments)
        super().__init__(model, premia, {"maxlags": maxlags})
        self.maxlags = resolve_lags(maxlags, self.nobs, self._series.values)
        self._lag_words = describe_lags(self.maxlags, maxlags)

    @cached_property
    def _covariance(self) -> Array:
        return Variance(self.maxlags).of(self._series) / self.nobs

    @property
    def weights(self) -> pd.DataFrame:
        """Each factor's mimicking portfolio, N x K."""
        return pd.DataFrame(self._weights.T, self._sample.assets, self._index, copy=True)

    @property
    def influence(self) -> pd.DataFrame:
        """The influence series, T x K, whose long-run variance over T is the covariance."""
        return pd.DataFrame(self._series.values().T, self._sample.index, self._index)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the report."""
        facts = Facts([*sample_facts(self._sample), ("Lags", self._lag_words)])
        note = (
            "Each premium is the mean excess return of the factor's mimicking portfolio. It does "
            "not depend on the other factors, and is 0 for a useless one."
        )
        return Summary("Tradable factor risk premia", [facts, self._estimates_table(alpha), note])
