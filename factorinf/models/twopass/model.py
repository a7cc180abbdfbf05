"""The two-pass model and its options."""

from __future__ import annotations

from functools import partial
from typing import get_args

import numpy as np
import pandas as pd

from ...aliases import Betas, ByName, Labelled, Means, MissingOrAvailable, Tabular, Weighting
from ...core.estimators.pricing_fit import PricingFit
from ...core.estimators.two_pass import TwoPassEstimator, TwoPassFit
from ...core.estimators.unbalanced_two_pass import UnbalancedEstimator
from ...core.linalg import Array, SingularError, cholesky, equilibrate
from ...core.projection import Weight
from ...data.inputs.numbers import finite
from ...data.samples.sample import Sample
from ...errors import check_choice, checked_options
from ...inference.estimate import KINDS_WITH_GAPS, PricingDefinition, PricingEstimate
from ...inference.measures import R2
from ...inference.sets.hypothesis import Pricing
from ..shared.command import CHARACTERISTICS, Command, Flag
from ..shared.expected import expected_returns
from ..shared.model import asset_costs
from ..shared.pricing_model import FIT_OPTIONS, PricingModel
from .results import TwoPassResults

_OWN_WEIGHTS = (
    'has weight="wls". Those weights depend on each model\'s own residuals, so the R2 of two '
    'models are on different scales. Use "ols" or "gls".'
)


class TwoPass(PricingModel[TwoPassResults], kind="twopass"):
    """Two-pass regression of mean returns on betas, valid when the model is wrong.

    The estimates are ``(X'WX)^-1 X'W mu``, for mean returns mu and ``X = [1, betas, Z]``.
    ``fi.twopass(formula, data, ...)`` is short for :meth:`from_formula`.

    Parameters
    ----------
    endog : array, DataFrame or Series
        Returns, T x N. pandas inputs are matched by date.
    exog : array, DataFrame or Series
        Factors, T x K, without a constant column.
    weight : {"ols", "gls", "wls"} or matrix
        W is the identity, the inverse covariance of the returns, the inverse residual variances,
        or a known positive definite N x N matrix (N numbers for a diagonal one).
    betas : {"multiple", "simple", "covariance"}
        Betas on all factors at once, on one at a time, or covariances. Only the last two say
        whether a factor improves the fit.
    intercept : bool
        Whether to estimate a zero-beta rate.
    characteristics : DataFrame, Series or array, optional
        Z: constant characteristics, one row for each asset.
    costs : Series or array, optional
        Replaces the ones in X: 1 for a return, 0 for a zero-cost portfolio.
    missing : {"raise", "drop", "available"}
        What to do with rows that lack a value. "available" keeps each asset on its own dates, and
        needs a diagonal weight.
    means : {"adjusted", "own", "periods"}
        What is fitted when the assets have different dates. "adjusted" is alpha plus the betas
        times the factors' mean over all the dates, and is the most precise; "own" is the mean over
        an asset's own dates; "periods" averages a cross-section for each period, as He, Kelly and
        Manela (2017) do. In a balanced panel they are the same.

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> fit = fi.twopass("returns ~ mkt + smb + hml", data, weight="gls").fit(maxlags=6)
    >>> report = fit.summary(scale=100)
    >>> round(fit.rsquared, 2)
    0.1
    """

    _missing_choices = MissingOrAvailable

    @checked_options
    def __init__(
        self,
        endog: Tabular | Sample,
        exog: Tabular | None,
        *,
        weight: Weighting | ByName = "ols",
        betas: Betas = "multiple",
        intercept: bool = True,
        characteristics: ByName | None = None,
        costs: ByName | None = None,
        missing: MissingOrAvailable = "raise",
        means: Means = "adjusted",
    ) -> None:
        check_choice("betas", betas, Betas)
        super().__init__(endog, exog, missing, betas=betas, intercept=intercept)
        # A balanced fit is the same whatever this is, and does not record it.
        has_gaps, means = not self._sample.is_balanced, check_choice("means", means, Means)
        if has_gaps:
            self._options["means"] = means
            self._setup.need_own_dates()
        if costs is not None and not intercept:
            raise ValueError(
                "costs multiply the zero-beta rate, which - 1 or intercept=False removes. "
                "Leave one of them out."
            )
        prices = asset_costs(self._sample, costs)
        table = None if characteristics is None else self._characteristics(characteristics)
        names = ["Intercept"] * self.intercept + self._sample.factor_names
        names += [] if table is None else list(table.columns)
        self._setup.name_terms(names)
        self._setup.need_assets(len(names))
        option, core_weight = self._weight(weight)
        self._options.update(weight=option, characteristics=table, costs=prices)
        name, known = (option, None) if isinstance(option, str) else ("known matrix", option)
        ones = np.ones(self.nassets) if intercept else None
        build = partial(UnbalancedEstimator, means=means) if has_gaps else TwoPassEstimator
        estimator = build(
            core_weight,
            betas,
            ones if prices is None else prices.to_numpy(),
            None if table is None else table.to_numpy(),
        )
        self._definition = PricingDefinition(
            self._setup,
            estimator,
            R2,
            kinds=KINDS_WITH_GAPS if has_gaps else ("fm", "shanken", "jw", "misspec", "elliptical"),
            restriction=_restriction,
            weights_by_covariance=name == "gls",
            setting=("weight", name),
            by_asset={"costs": prices, "characteristics": table, "weight": known},
            shared={"means": means} if has_gaps else {},
            incomparable=_OWN_WEIGHTS if name == "wls" else "",
        )

    def _results(self, estimate: PricingEstimate) -> TwoPassResults:
        return TwoPassResults(self, estimate)

    def _characteristics(self, given: ByName) -> pd.DataFrame:
        given = self._sample.by_asset(given, "characteristics")
        values = finite(given, "characteristics").reshape(self.nassets, -1)
        names = [f"z{i + 1}" for i in range(values.shape[1])]
        if isinstance(given, pd.DataFrame):
            names = [str(name) for name in given.columns]
        elif getattr(given, "name", None) is not None:
            names = [str(given.name)]
        return pd.DataFrame(values, self._sample.assets, names)

    def _weight(self, weight: Weighting | ByName) -> tuple[str | Labelled, str | Weight]:
        """The option as it is saved, and as the core takes it."""
        if isinstance(weight, str) or weight is None:
            name = str(check_choice("weight", weight, Weighting))
            if name == "gls":
                self._setup.need_balance('weight="gls"')
                self._setup.need_periods(
                    self.nassets + 1, 'weight="gls"', ', or weight="ols" or "wls"'
                )
            return name, name
        weight = self._sample.by_asset(weight, "weight")
        if weight.ndim == 2:
            weight = self._sample.by_asset(weight.T, "weight").T
        values, assets = finite(weight, "weight"), self._sample.assets
        if values.ndim == 2 and not self._sample.is_balanced:
            if (values != np.diag(values.diagonal())).any():
                self._setup.need_balance("A weight that is not diagonal")
            values = values.diagonal()
        if values.ndim == 1 and (values > 0).all():
            return pd.Series(values, assets), Weight(scale=np.sqrt(values))
        if values.ndim == 2 and _is_symmetric(values):
            try:
                root = cholesky((values + values.T) / 2, "weights")
                return pd.DataFrame(values, assets, assets), Weight(root=root)
            except SingularError:
                pass
        raise ValueError(
            "A known weight must be a symmetric positive definite matrix, or positive numbers "
            "for its diagonal. To give an asset no weight, leave it out."
        )

    def predict(self, params: ByName, exog: ByName | None = None) -> pd.Series:
        """Expected returns at ``params``, of the test assets or of others.

        Parameters
        ----------
        params : array or Series
        exog : DataFrame or array, optional
            A row for each asset, with its betas and characteristics. The zero-beta rate is added,
            times the column "Intercept" if there is one.
        """
        params = self._vector(params)
        if exog is None:
            return pd.Series(self._fit.design @ params, self._sample.assets)
        return expected_returns(self._setup, params, exog)


def _is_symmetric(matrix: Array) -> bool:
    scaled = equilibrate(matrix, matrix.diagonal())[0]
    return bool(np.abs(scaled - scaled.T).max() <= 1e-8)


def _restriction(fit: PricingFit) -> Pricing:
    assert isinstance(fit, TwoPassFit)
    return Pricing(fit.estimator.costs, fit.estimator.characteristics, fit.premium_map())


COMMAND = Command(
    "twopass",
    TwoPass.from_formula,
    [
        Flag("weight", "two-pass (default: ols)", get_args(Weighting)),
        Flag("betas", "two-pass (default: multiple)", get_args(Betas)),
        Flag(
            "missing", "two-pass: available keeps each asset's dates", get_args(MissingOrAvailable)
        ),
        Flag("means", "two-pass with gaps (default: adjusted)", get_args(Means)),
        CHARACTERISTICS,
    ],
    FIT_OPTIONS,
)
