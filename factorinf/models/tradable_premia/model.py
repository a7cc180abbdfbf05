"""The premia of the portfolios that mimic the factors."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from ...aliases import ByName, Data, Kernel, Key, Lags, Missing, Penalty, Seed, Subset, Tabular
from ...core.estimators.tradable_premia import FOLDS, cross_validated, noise_penalties
from ...core.linalg import Array
from ...data.samples.sample import Sample
from ...errors import UnavailableError, check_choice, checked_options
from ...inference.lags import LAG_OPTIONS, lag_options
from ...report.questions import LEVEL
from ...resampling.runner import generator, seed_sequence
from ..shared.command import Command, Flag, number_or_text
from ..shared.model import AssetModel, WithoutCriterion
from .results import TradablePremiaResults


class TradablePremia(WithoutCriterion, AssetModel, kind="tradable premia"):
    """The model behind :func:`tradable_premia`. ``seed`` draws the noise of ``penalty="noise"``."""

    def __init__(
        self,
        endog: Tabular | Sample,
        exog: Tabular | None,
        *,
        intercept: bool = True,
        seed: Seed = 0,
    ) -> None:
        self._seed = _as_number(seed)
        super().__init__(endog, exog, "raise", intercept=intercept, seed=self._seed)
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
        """Estimate the premia. The options are those of :func:`tradable_premia`."""
        lags = lag_options(maxlags, kernel, prewhiten)
        data = self._setup.moments
        with self._setup.explained():
            # Collinear factors are fine, since each is treated alone; a constant one is not.
            data.check_factors_vary()
            return TradablePremiaResults(self, lags, penalty, self._penalties(penalty))

    def _penalties(self, penalty: Penalty) -> Array:
        """Return one penalty for each factor: as given, or chosen by the rule that is named."""
        if isinstance(penalty, str):
            if check_choice("penalty", penalty, ["cv", "noise"]) == "noise":
                rng = generator(seed_sequence(self._seed))
                return noise_penalties(self._setup.moments, LEVEL, rng)
            # With any one fold held out, more than N + 1 periods must remain.
            min_periods = (self.nassets + 2) * FOLDS // (FOLDS - 1) + FOLDS
            self._setup.need_periods(min_periods, 'penalty="cv"', ", or a number")
            return cross_validated(self._setup.moments)
        if np.isscalar(penalty):
            penalties = np.full(len(self._names), penalty)
        else:
            penalties = self._vector(penalty)
        is_numeric = penalties.dtype.kind in "fiu"
        if not is_numeric or not (np.isfinite(penalties) & (penalties >= 0)).all():
            raise ValueError(
                f'penalty must be a number of at least 0, "noise" or "cv"; got {penalty!r}.'
            )
        return penalties.astype(float)


def _as_number(seed: Seed) -> int:
    """Return a whole-number seed, which can be stated and saved. Any other kind draws one."""
    root = seed_sequence(seed)  # which refuses what is no seed
    if isinstance(seed, int | np.integer):
        return int(seed)
    return int(root.generate_state(1)[0])


@checked_options
def tradable_premia(
    formula: str,
    data: Data = None,
    subset: Subset = None,
    *,
    penalty: Penalty = 0,
    seed: Seed = 0,
    maxlags: Lags = 0,
    kernel: Kernel = "bartlett",
    prewhiten: bool = False,
    missing: Missing = "drop",
    entity: Key = None,
    time: Key = None,
) -> TradablePremiaResults:
    """Estimate the premia ``V12 V22^-1 mu2`` of Quaini, Trojani and Yuan, from excess returns.

    A factor's tradable premium is the mean return of its mimicking portfolio. V12 holds the
    covariances of the factors with the returns, V22 is the returns' covariance matrix, and mu2 is
    their mean. These premia need neither a true model nor strong factors.

    Parameters
    ----------
    formula, data, subset, missing, entity, time
        As in :meth:`TwoPass.from_formula`.
    penalty : float, Series, "noise" or "cv"
        Shrinks each premium towards 0. The amount is the penalty divided by the sum of the factor's
        squared correlations with the assets, so weak factors' premia become exactly 0. A number is
        in the factors' units. "noise" is the least penalty that removes noise: if the factors were
        all independent normal noise, it would keep any of them in 5% of samples. "cv" chooses by
        cross-validation, which often keeps noise. Neither rule depends on units.
    seed : int
        Draws the noise for ``penalty="noise"``. A Generator, or None, draws a whole number to serve
        as the seed, and the summary states it.
    maxlags, kernel, prewhiten
        As in :meth:`TwoPass.fit`.

    Examples
    --------
    >>> data = fi.datasets.load_quarterly()
    >>> fi.tradable_premia("returns ~ mkt + cg", data, penalty=0.001).selected
    ['mkt']
    """
    model = TradablePremia.from_formula(
        formula, data, subset, missing=missing, entity=entity, time=time, seed=seed
    )
    return model.fit(maxlags, penalty=penalty, kernel=kernel, prewhiten=prewhiten)


COMMAND = Command(
    "tradable",
    TradablePremia.from_formula,
    [
        Flag(
            "penalty",
            "tradable: a number, noise or cv (default: 0)",
            parse=number_or_text,
            of_fit=True,
        )
    ],
    LAG_OPTIONS,
    seeded=True,
)
