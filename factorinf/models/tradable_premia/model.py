"""The premia of the portfolios that mimic the factors."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from ...aliases import ByName, Data, Kernel, Key, Lags, Missing, Penalty, Subset, Tabular
from ...core.estimators.tradable_premia import FOLDS, cross_validated
from ...core.linalg import Array
from ...data.samples.sample import Sample
from ...errors import UnavailableError, check_choice, checked_options
from ...inference.lags import LAG_OPTIONS, lag_options
from ..shared.command import Command, Flag, number_or_text
from ..shared.model import AssetModel, WithoutCriterion
from .results import TradablePremiaResults


class TradablePremia(WithoutCriterion, AssetModel, kind="tradable premia"):
    """The model behind :func:`tradable_premia`."""

    def __init__(
        self, endog: Tabular | Sample, exog: Tabular | None, *, intercept: bool = True
    ) -> None:
        super().__init__(endog, exog, "raise", intercept=intercept)
        self._setup.names = self._sample.factor_names
        self._setup.need_periods(self.nassets + 1, "A mimicking portfolio")

    def predict(self, params: ByName, exog: ByName | None = None) -> NoReturn:
        raise UnavailableError("Tradable premia are no model of mean returns. Use fi.twopass.")

    def fit(
        self,
        maxlags: Lags = 0,
        *,
        penalty: Penalty = 0,
        kernel: Kernel = "bartlett",
        prewhiten: bool = False,
    ) -> TradablePremiaResults:
        lags, data = lag_options(maxlags, kernel, prewhiten), self._setup.moments
        with self._setup.explained():
            # Collinear factors are fine, since each is treated alone; a constant one is not.
            data.check_factors_vary()
            return TradablePremiaResults(self, lags, penalty, self._penalties(penalty))

    def _penalties(self, penalty: Penalty) -> Array:
        if isinstance(penalty, str):
            check_choice("penalty", penalty, ["cv"])
            least = (self.nassets + 2) * FOLDS // (FOLDS - 1) + FOLDS
            self._setup.need_periods(least, 'penalty="cv"', ", or a number")
            return cross_validated(self._setup.moments)
        given = (
            np.full(len(self._names), penalty) if np.isscalar(penalty) else self._vector(penalty)
        )
        if given.dtype.kind not in "fiu" or not (np.isfinite(given) & (given >= 0)).all():
            raise ValueError(f'penalty must be a number of at least 0, or "cv"; got {penalty!r}.')
        return given.astype(float)


@checked_options
def tradable_premia(
    formula: str,
    data: Data = None,
    subset: Subset = None,
    *,
    penalty: Penalty = 0,
    maxlags: Lags = 0,
    kernel: Kernel = "bartlett",
    prewhiten: bool = False,
    missing: Missing = "drop",
    entity: Key = None,
    time: Key = None,
) -> TradablePremiaResults:
    """Estimate the premia ``V12 V22^-1 mu2`` of Quaini, Trojani and Yuan, from excess returns.

    They need no true model and no strong factors.

    Parameters
    ----------
    formula, data, subset, missing, entity, time
        As in :meth:`TwoPass.from_formula`.
    penalty : float, Series or "cv"
        Shrink each premium towards 0, by the penalty over the sum of the factor's squared
        correlations with the assets. That sets weak factors' premia to exactly 0. A number is in
        the factors' units; "cv" chooses one for each factor, free of units, by cross-validation.
    maxlags, kernel, prewhiten
        As in :meth:`TwoPass.fit`.

    Examples
    --------
    >>> data = fi.datasets.load_quarterly()
    >>> fi.tradable_premia("returns ~ mkt + cg", data, penalty=0.001).selected
    ['mkt']
    """
    model = TradablePremia.from_formula(
        formula, data, subset, missing=missing, entity=entity, time=time
    )
    return model.fit(maxlags, penalty=penalty, kernel=kernel, prewhiten=prewhiten)


COMMAND = Command(
    "tradable",
    TradablePremia.from_formula,
    [Flag("penalty", "tradable: a number, or cv (default: 0)", parse=number_or_text, of_fit=True)],
    LAG_OPTIONS,
)
