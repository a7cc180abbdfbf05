"""The premia of the portfolios that mimic the factors."""

from __future__ import annotations

from typing import NoReturn

from ...aliases import ByName, Data, Key, Lags, Missing, Subset, Tabular
from ...data.samples.sample import Sample
from ...errors import UnavailableError, checked_options
from ..shared.model import AssetModel
from .results import TradablePremiaResults


class TradablePremia(AssetModel, kind="tradable premia"):
    """The model behind :func:`tradable_premia`."""

    def __init__(
        self, endog: Tabular | Sample, exog: Tabular | None, *, intercept: bool = True
    ) -> None:
        super().__init__(endog, exog, "raise", intercept=intercept)
        self._setup.names = self._sample.factor_names
        self._setup.need_periods(self.nassets + 1, "A mimicking portfolio")

    def loglike(self, params: ByName) -> float:
        raise UnavailableError("Tradable premia are moments, with no likelihood or criterion.")

    score = hessian = loglike

    def predict(self, params: ByName, exog: ByName | None = None) -> NoReturn:
        raise UnavailableError("Tradable premia are no model of mean returns. Use fi.twopass.")

    def fit(self, maxlags: Lags = 0) -> TradablePremiaResults:
        return TradablePremiaResults(self, maxlags)


@checked_options
def tradable_premia(
    formula: str,
    data: Data = None,
    subset: Subset = None,
    *,
    maxlags: Lags = 0,
    missing: Missing = "drop",
    entity: Key = None,
    time: Key = None,
) -> TradablePremiaResults:
    """Estimate the premia ``V12 V22^-1 mu2`` of Quaini, Trojani and Yuan, from excess returns.

    They need no true model and no strong factors. ``maxlags`` is the number of Newey-West lags,
    or "auto"; the other arguments are those of :meth:`TwoPass.from_formula`.
    """
    model = TradablePremia.from_formula(
        formula, data, subset, missing=missing, entity=entity, time=time
    )
    return model.fit(maxlags)
