"""The three-pass model and its options."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Literal

import pandas as pd

from ...aliases import ByName, CovType, Kernel, Lags, Missing, Tabular
from ...core.estimators.three_pass import Components, ThreePassFit
from ...core.linalg import SingularError
from ...data.samples.sample import Sample
from ...errors import UnavailableError, check_choice, check_count, checked_options, warn
from ...inference.advice import three_pass_advice
from ...inference.lags import LAG_OPTIONS, lag_options
from ..shared.command import Command, Flag, count_or_auto
from ..shared.model import AssetModel, WithoutCriterion
from .coverage import Coverage
from .results import KINDS, ThreePassResults


class ThreePass(WithoutCriterion, AssetModel, kind="three-pass"):
    """Risk premia that allow for omitted factors and for noise in the named ones.

    This is the estimator of Giglio and Xiu (2021). The returns' principal components stand for the
    true factors, and an OLS cross-section estimates their premia. Each named factor then gets the
    premium of its projection on the components, which does not depend on the other named factors.
    ``fi.three_pass(formula, data, ...)`` is short for :meth:`from_formula`.

    Parameters
    ----------
    endog : array, DataFrame or Series
        Returns, T x N, for many assets; N may exceed T. The components change if one asset is
        rescaled against the others.
    exog : array, DataFrame or Series
        Factors, T x K, without a constant column.
    components : int or "auto"
        How many principal components. "auto" is Giglio and Xiu's rule, which takes at most nine.
    intercept : bool
        Whether to estimate a zero-beta rate.
    missing : {"raise", "drop"}
        What to do with rows that lack a value.

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> fit = fi.three_pass("returns ~ mkt + hml - 1", data, components=5).fit("misspec")
    >>> bool(fit.factor_rsquared["mkt"] > 0.9)
    True
    """

    @checked_options
    def __init__(
        self,
        endog: Tabular | Sample,
        exog: Tabular | None,
        *,
        components: int | Literal["auto"] = "auto",
        intercept: bool = True,
        missing: Missing = "raise",
    ) -> None:
        if components != "auto":
            components = check_count('components, if it is not "auto",', components)
        super().__init__(endog, exog, missing, components=components, intercept=intercept)
        intercept_name = ["Intercept"] if self.intercept else []
        self._setup.name_terms(intercept_name + self._sample.factor_names)
        self._components = components

    @cached_property
    def _principal_components(self) -> Components:
        return Components(self._setup.moments.returns)

    @cached_property
    def _fit(self) -> ThreePassFit:
        data = self._setup.moments
        with self._setup.explained():
            data.check_factors_vary()  # collinear ones are fine, since each is treated alone
        components = self._principal_components
        count = self._count_components(components)
        try:
            return ThreePassFit(data, components, count, self.intercept)
        except SingularError:
            raise UnavailableError(
                "Some mix of the components has the same loading for every asset, so the zero-beta "
                "rate is not identified. Use fewer components, or excess returns and - 1."
            ) from None

    def _coverage(self) -> Coverage:
        """Return which factors the components in use miss."""
        components = self._principal_components
        count = self._count_components(components)
        # Giglio and Xiu's errors for a zero-beta rate need one asset to spare.
        max_count = self.nassets - 2 if self.intercept else self.nassets
        return Coverage(self._setup.moments, components, count, max_count)

    def _count_components(self, components: Components) -> int:
        """Return how many components to use, and refuse a number that the sample cannot support."""
        # The cross-section needs an asset for each component, and one for the zero-beta rate.
        assets_for_components = self.nassets - 1 if self.intercept else self.nassets
        max_count = min(len(components.variances), assets_for_components)
        count = self._components
        if count == "auto" and max_count > 0:
            count = components.automatic()
        if count == 0:
            raise UnavailableError(
                f"No principal component of these {self.nassets} assets stands out from the rest, "
                'so components="auto" finds none. Use more assets, or give a number.'
            )
        if count == "auto" or count > max_count:  # still "auto" if there is room for none
            raise UnavailableError(
                f"components={count!r} is too many: N = {self.nassets} assets over T = {self.nobs} "
                f"periods allow at most {max_count} here. Use fewer, or more assets."
            )
        return count

    @checked_options
    def fit(
        self,
        cov_type: CovType = "authors",
        *,
        maxlags: Lags = 0,
        kernel: Kernel = "bartlett",
        prewhiten: bool = False,
        cov_kwds: Mapping[str, object] | None = None,
    ) -> ThreePassResults:
        """Estimate the premia.

        Parameters
        ----------
        cov_type : {"authors", "misspec"}
            "authors" gives Giglio and Xiu's standard errors, which need a large N and warn without
            it. "misspec" is this package's own, from the estimator's exact derivative. It holds for
            any N and for a wrong model. But it measures the error around the premia that these
            assets and this many components give in a long sample, which may not be the true ones.
        maxlags, kernel, prewhiten, cov_kwds
            As in :meth:`TwoPass.fit`.
        """
        lags = lag_options(maxlags, kernel, prewhiten, cov_kwds)
        check_choice("cov_type", cov_type, KINDS)
        results = ThreePassResults(self, self._fit, self._coverage(), cov_type, lags)
        for note in three_pass_advice(self.nassets, cov_type):
            warn(note)
        return results

    def predict(self, params: ByName, exog: None = None) -> pd.Series:
        """Refuse: the premia of the named factors do not give expected returns."""
        raise UnavailableError(
            "The named factors are no model of mean returns here. The results' fittedvalues are "
            "those of the principal components."
        )


COMMAND = Command(
    "three-pass",
    ThreePass.from_formula,
    [Flag("components", "three-pass (default: auto)", parse=count_or_auto, metavar="N")],
    ["cov_type", *LAG_OPTIONS],
)
