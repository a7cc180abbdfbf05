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
from .results import KINDS, ThreePassResults


class ThreePass(WithoutCriterion, AssetModel, kind="three-pass"):
    """Risk premia that allow for omitted factors and for noise in the named ones.

    The returns' principal components stand for the true factors. They are priced by ols, and each
    named factor gets the premium of its projection on them, whatever the other named factors are
    (Giglio and Xiu 2021). ``fi.three_pass(formula, data, ...)`` is short for :meth:`from_formula`.

    Parameters
    ----------
    endog : array, DataFrame or Series
        Returns, T x N, for many assets; N may exceed T. The components depend on the scale of one
        asset against another.
    exog : array, DataFrame or Series
        Factors, T x K, without a constant column.
    components : int or "auto"
        How many principal components. "auto" is the authors' rule, which takes at most nine.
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
        self._setup.name_terms(["Intercept"] * self.intercept + self._sample.factor_names)
        self._components = components

    @cached_property
    def _fit(self) -> ThreePassFit:
        data = self._setup.moments
        with self._setup.explained():
            data.check_factors_vary()  # collinear ones are fine, since each is treated alone
        found = Components(data.returns)
        most = min(len(found.variances), self.nassets - self.intercept)
        count = found.automatic() if self._components == "auto" and most else self._components
        if count == 0:
            raise UnavailableError(
                f"No principal component of these {self.nassets} assets stands out from the rest, "
                'so components="auto" finds none. Use more assets, or give a number.'
            )
        if count == "auto" or count > most:
            raise UnavailableError(
                f"components={count!r} is too many: N = {self.nassets} assets over T = {self.nobs} "
                f"periods allow at most {most} here. Use fewer, or more assets."
            )
        try:
            return ThreePassFit(data, found, count, self.intercept)
        except SingularError:
            raise UnavailableError(
                "Some mix of the components has the same loading for every asset, so the zero-beta "
                "rate is not identified. Use fewer components, or excess returns and - 1."
            ) from None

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
            Giglio and Xiu's errors need a large N, and warn without it. "misspec" is our own exact
            derivative: it holds for any N and a wrong model, but its target is what these very
            assets and this many components give in a long sample.
        maxlags, kernel, prewhiten, cov_kwds
            As in :meth:`TwoPass.fit`.
        """
        lags = lag_options(maxlags, kernel, prewhiten, cov_kwds)
        results = ThreePassResults(self, self._fit, check_choice("cov_type", cov_type, KINDS), lags)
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
