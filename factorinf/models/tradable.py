"""Tradable factor risk premia."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import pandas as pd

from ..core import traded
from ..core.influence import Variance
from ..core.linalg import Array
from ..errors import UnavailableError, checked_options
from ..report.summary import Facts, Summary
from .lags import describe_lags, resolve_lags
from .model import AssetModel
from .results import Results
from .summaries import sample_facts


class TradablePremia(AssetModel, kind="tradable premia"):
    """The model behind :func:`tradable_premia`."""

    def __init__(self, endog: Any, exog: Any, *, intercept: bool = True) -> None:
        super().__init__(endog, exog, "raise", intercept=intercept)
        self._names = self._sample.factor_names
        self._need_periods(self.nassets + 1, "A mimicking portfolio")

    def loglike(self, params: Any) -> float:
        raise UnavailableError("Tradable premia are moments, with no likelihood or criterion.")

    def predict(self, params: Any, exog: Any = None) -> Any:
        raise UnavailableError("Tradable premia are no model of mean returns. Use fi.twopass.")

    def fit(self, maxlags: int | str = 0) -> TradablePremiaResults:
        return TradablePremiaResults(self, maxlags)


class TradablePremiaResults(Results, kind="tradable premia results"):
    """The outcome of :func:`tradable_premia`, with statsmodels' interface.

    Attributes
    ----------
    params : Series
        Each factor's tradable premium.
    nobs, nassets, maxlags : int
    """

    cov_type = "misspec"

    def __init__(self, model: TradablePremia, maxlags: int | str) -> None:
        with model._explained():
            # Collinear factors are fine, since each is treated alone; a constant one is not.
            model._moments.check_factors_vary()
            premia, self._weights, self._series = traded.tradable_premia(model._moments)
        super().__init__(model, premia, maxlags=maxlags)
        self.nassets = model.nassets
        self.maxlags = resolve_lags(maxlags, self.nobs, self._series.values)

    @cached_property
    def _covariance(self) -> Array:
        return Variance(self.maxlags).of(self._series) / self.nobs

    @property
    def weights(self) -> pd.DataFrame:
        """Each factor's mimicking portfolio, N x K."""
        return pd.DataFrame(self._weights.T, self.model._sample.assets, self._index, copy=True)

    @property
    def influence(self) -> pd.DataFrame:
        """The influence series, T x K, whose long-run variance over T is the covariance."""
        return pd.DataFrame(self._series.values().T, self.model._sample.index, self._index)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the report."""
        lags = describe_lags(self.maxlags, self._options["maxlags"])
        facts = Facts([*sample_facts(self.model._sample), ("Lags", lags)])
        note = (
            "Each premium is the mean excess return of the factor's mimicking portfolio. It does "
            "not depend on the other factors, and is 0 for a useless one."
        )
        return Summary("Tradable factor risk premia", [facts, self._estimates_table(alpha), note])


@checked_options
def tradable_premia(
    formula: str,
    data: Any = None,
    subset: Any = None,
    *,
    maxlags: int | str = 0,
    missing: str = "drop",
    entity: Any = None,
    time: Any = None,
) -> TradablePremiaResults:
    """Estimate the premia ``V12 V22^-1 mu2`` of Quaini, Trojani and Yuan, from excess returns.

    They need no true model and no strong factors. ``maxlags`` is the number of Newey-West lags,
    or "auto"; the other arguments are those of :meth:`TwoPass.from_formula`.
    """
    model = TradablePremia.from_formula(
        formula, data, subset, missing=missing, entity=entity, time=time
    )
    return model.fit(maxlags)
