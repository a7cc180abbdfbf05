"""The two-pass model and its options."""

from __future__ import annotations

from typing import get_args

import numpy as np
import pandas as pd

from ...aliases import (
    Betas,
    ByName,
    CovType,
    Labelled,
    Means,
    MissingOrAvailable,
    Tabular,
    Weighting,
)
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
from ..shared.command import CHARACTERISTICS, MISSING, Command, Flag
from ..shared.expected import expected_returns
from ..shared.model import asset_costs, term_names
from ..shared.pricing_model import FIT_OPTIONS, PricingModel
from .results import TwoPassResults

_KINDS: tuple[CovType, ...] = ("fm", "shanken", "jw", "misspec", "elliptical")
# A known weight that is itself a computed inverse is symmetric only up to rounding. This is the
# asymmetry allowed, once the matrix is scaled to a unit diagonal.
_SYMMETRY_TOLERANCE = 1e-8
# The end of a sentence that starts with the model's name.
_WHY_WLS_IS_INCOMPARABLE = (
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
        The weighting matrix W. It is the identity for "ols", the inverse covariance of the returns
        for "gls", and the inverse residual variances for "wls". A known weight is a positive
        definite N x N matrix, or N numbers for a diagonal one.
    betas : {"multiple", "simple", "covariance"}
        The loadings: betas on all factors at once, betas on one factor at a time, or covariances.
        Only the last two say whether a factor improves the fit.
    intercept : bool
        Whether to estimate a zero-beta rate.
    characteristics : DataFrame, Series or array, optional
        The characteristics Z, which are constant over time, with one row for each asset.
    costs : Series or array, optional
        The price of each asset: 1 for an ordinary return, 0 for a long-short portfolio. It replaces
        the column of ones in X, so the zero-beta rate applies only to assets with a price.
    missing : {"raise", "drop", "available"}
        What to do with rows that lack a value. "available" keeps each asset on its own dates, and
        needs a diagonal weight.
    means : {"adjusted", "own", "periods"}
        The mean returns that are fitted when the assets have different dates. "adjusted" is alpha
        plus the betas times the factors' mean over all the dates, and is the most precise. "own" is
        the mean over an asset's own dates. "periods" averages a cross-section for each period, as
        He, Kelly and Manela (2017) do. In a balanced panel the three are the same.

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
        means = check_choice("means", means, Means)
        if not self._sample.is_balanced:
            # A balanced fit is the same for any choice of means, and so does not record it.
            self._options["means"] = means
            self._setup.need_own_dates()
        prices = self._checked_costs(costs)
        table = self._checked_characteristics(characteristics)
        self._name_terms(table)
        saved_weight, core_weight = self._checked_weight(weight)
        self._options.update(weight=saved_weight, characteristics=table, costs=prices)

        estimator = self._build_estimator(core_weight, betas, prices, table, means)
        self._definition = self._build_definition(estimator, saved_weight, prices, table, means)

    def _checked_costs(self, costs: ByName | None) -> pd.Series | None:
        if costs is not None and not self.intercept:
            raise ValueError(
                "costs multiply the zero-beta rate, which - 1 or intercept=False removes. "
                "Leave one of them out."
            )
        return asset_costs(self._sample, costs)

    def _checked_characteristics(self, characteristics: ByName | None) -> pd.DataFrame | None:
        """Return Z with a row for each asset. Columns without names become z1, z2 and so on."""
        if characteristics is None:
            return None
        by_asset = self._sample.by_asset(characteristics, "characteristics")
        values = finite(by_asset, "characteristics").reshape(self.nassets, -1)
        if isinstance(by_asset, pd.DataFrame):
            names = [str(name) for name in by_asset.columns]
        elif getattr(by_asset, "name", None) is not None:
            names = [str(by_asset.name)]
        else:
            names = [f"z{i + 1}" for i in range(values.shape[1])]
        return pd.DataFrame(values, self._sample.assets, names)

    def _name_terms(self, characteristics: pd.DataFrame | None) -> None:
        """Name the columns of X, and refuse more of them than there are assets."""
        names = term_names(self._sample.factor_names, self.intercept)
        if characteristics is not None:
            names += list(characteristics.columns)
        self._setup.name_terms(names)
        self._setup.need_assets(len(names))

    def _checked_weight(self, weight: Weighting | ByName) -> tuple[str | Labelled, str | Weight]:
        """Return the option ``weight`` as it is saved, and as the estimator takes it."""
        if weight is not None and not isinstance(weight, str):
            return self._known_weight(weight)
        name = str(check_choice("weight", weight, Weighting))
        if name == "gls":
            self._setup.need_balance('weight="gls"')
            self._setup.need_periods(self.nassets + 1, 'weight="gls"', ', or weight="ols" or "wls"')
        return name, name

    def _known_weight(self, weight: ByName) -> tuple[Labelled, Weight]:
        """Return the user's matrix or diagonal, labelled by asset and as a square root."""
        assets = self._sample.assets
        weight = self._sample.by_asset(weight, "weight")
        if weight.ndim == 2:
            weight = self._sample.by_asset(weight.T, "weight").T  # match the columns too
        values = finite(weight, "weight")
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
                pass  # not positive definite, which is refused below
        raise ValueError(
            "A known weight must be a symmetric positive definite matrix, or positive numbers "
            "for its diagonal. To give an asset no weight, leave it out."
        )

    def _build_estimator(
        self,
        weight: str | Weight,
        betas: Betas,
        costs: pd.Series | None,
        characteristics: pd.DataFrame | None,
        means: Means,
    ) -> TwoPassEstimator:
        """Return the core's estimator, which takes the options as bare arrays."""
        if costs is not None:
            zero_beta_column = costs.to_numpy()
        elif self.intercept:
            zero_beta_column = np.ones(self.nassets)
        else:
            zero_beta_column = None
        other_columns = None if characteristics is None else characteristics.to_numpy()
        if self._sample.is_balanced:
            return TwoPassEstimator(weight, betas, zero_beta_column, other_columns)
        return UnbalancedEstimator(weight, betas, zero_beta_column, other_columns, means=means)

    def _build_definition(
        self,
        estimator: TwoPassEstimator,
        weight: str | Labelled,
        costs: pd.Series | None,
        characteristics: pd.DataFrame | None,
        means: Means,
    ) -> PricingDefinition:
        """Return what tests, sets and comparisons need to know about this model."""
        if isinstance(weight, str):
            weight_name = weight
            known_weight = None
        else:
            weight_name = "known matrix"
            known_weight = weight
        is_balanced = self._sample.is_balanced
        return PricingDefinition(
            self._setup,
            estimator,
            R2,
            kinds=_KINDS if is_balanced else KINDS_WITH_GAPS,
            restriction=_restriction,
            weight_is_estimated_inverse=weight_name == "gls",
            setting=("weight", weight_name),
            by_asset={"costs": costs, "characteristics": characteristics, "weight": known_weight},
            shared={} if is_balanced else {"means": means},
            incomparable=_WHY_WLS_IS_INCOMPARABLE if weight_name == "wls" else "",
        )

    def _results(self, estimate: PricingEstimate) -> TwoPassResults:
        return TwoPassResults(self, estimate)

    def predict(self, params: ByName, exog: ByName | None = None) -> pd.Series:
        """Return expected returns at ``params``, of the test assets or of others.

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
    scaled, _ = equilibrate(matrix, matrix.diagonal())
    return bool(np.abs(scaled - scaled.T).max() <= _SYMMETRY_TOLERANCE)


def _restriction(fit: PricingFit) -> Pricing:
    """Return the model as a restriction on the first pass, for Hotelling sets and rank tests."""
    assert isinstance(fit, TwoPassFit)
    return Pricing(
        fit.estimator.costs,
        fit.estimator.characteristics,
        fit.premium_map(),
        has_covariance_prices=fit.estimator.betas == "covariance",
    )


COMMAND = Command(
    "twopass",
    TwoPass.from_formula,
    [
        Flag("weight", "two-pass (default: ols)", get_args(Weighting)),
        Flag("betas", "two-pass (default: multiple)", get_args(Betas)),
        MISSING,
        Flag("means", "two-pass with gaps (default: adjusted)", get_args(Means)),
        CHARACTERISTICS,
    ],
    FIT_OPTIONS,
)
