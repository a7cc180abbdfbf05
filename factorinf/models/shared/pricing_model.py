"""The model side of two-pass regressions and SDFs: a quadratic criterion in the pricing errors."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Generic, TypeVar

import numpy as np

from ...aliases import ByName, CovType, Kernel, Lags
from ...core.estimators.pricing_fit import PricingFit
from ...core.linalg import Array
from ...errors import check_flag, checked_options, warn
from ...inference.estimate import (
    TRUE_MODEL,
    FitOptions,
    PricingDefinition,
    PricingEstimate,
    check_kind,
)
from ...inference.lags import dependence_asked, from_cov_kwds, lag_options
from .model import AssetModel

R = TypeVar("R")


class PricingModel(AssetModel, Generic[R]):
    """A model whose estimates minimise ``e'We`` for pricing errors e, with results of type R."""

    _definition: PricingDefinition

    def _results(self, estimate: PricingEstimate) -> R:
        raise NotImplementedError

    @checked_options
    def fit(
        self,
        cov_type: CovType = "misspec",
        *,
        maxlags: Lags = 0,
        kernel: Kernel = "bartlett",
        prewhiten: bool = False,
        kappa: float | None = None,
        small_sample: bool = False,
        cov_kwds: Mapping[str, object] | None = None,
    ) -> R:
        """Estimate the model. Tests are computed when they are asked for, with these options.

        Parameters
        ----------
        cov_type : str
            "misspec" is valid whether or not the model is true; "elliptical" is the same for
            i.i.d. elliptical data. For a true model, a two-pass regression also has "jw"
            (Jagannathan-Wang), "shanken", and "fm" (Fama-MacBeth, which takes the betas as
            known); an SDF has "correct".
        maxlags : int, "auto" or "nw94"
            Newey-West lags. "nw94" chooses them by the rule of Newey and West (1994), applied to
            the misspecification-robust influence series. That choice depends on the factors'
            signs. "auto" is our variant of the rule, which does not.
        kernel : {"bartlett", "qs", "cosine"}
            "cosine" is the best choice for real returns. It estimates the long-run variance from
            ``0.4 T^(2/3)`` cosines (Lazarus, Lewis, Stock and Watson 2018), has t and F critical
            values, and takes neither ``maxlags`` nor ``prewhiten``.
            "qs" is the quadratic spectral kernel. ``maxlags`` is then its bandwidth, which
            Andrews' (1991) rule chooses if it is 0 or "auto".
        prewhiten : bool
            Apply the kernel to the residuals of a first-order vector autoregression. That helps
            with persistent factors, but needs many periods for each series in a test.
        kappa : float, optional
            The kurtosis parameter of i.i.d. elliptical data, 0 for normal data. "elliptical"
            estimates it by default. Given with "shanken", "jw" or "correct", it gives that
            true-model covariance for such data, which takes no lags. With "misspec" or "fm" it
            serves only the "elliptical" column of ``t_ratios``.
        small_sample : bool
            Scale the misspecification terms by ``(T - N - 2) / T``, as Kan's later programs do.
            For gls and SDF models only.
        cov_kwds : dict, optional
            The five options above, in statsmodels' way.
        """
        lags = lag_options(maxlags, kernel, prewhiten, cov_kwds, ["kappa", "small_sample"])
        kappa = from_cov_kwds(cov_kwds, "kappa", kappa, None)
        small_sample = from_cov_kwds(cov_kwds, "small_sample", small_sample, False)
        check_kind("cov_type", cov_type, self._definition.kinds, lags)
        self._check_kappa(kappa)
        if kappa is not None:
            self._setup.need_balance("kappa")
        if kappa is not None and cov_type in TRUE_MODEL and dependence_asked(lags):
            used = "from cosines" if lags["kernel"] == "cosine" else "Newey-West"
            warn(
                f"kappa assumes independent periods, so with {dependence_asked(lags)} the "
                f"{cov_type!r} covariance is {used} and does not use it. Leave one of them out."
            )
        if check_flag("small_sample", small_sample):
            if not self._definition.weights_by_covariance:
                raise ValueError(
                    "small_sample=True corrects for an estimated covariance matrix: use "
                    'weight="gls".'
                )
            self._setup.need_periods(self.nassets + 3, "small_sample=True")
        options = FitOptions(cov_type=cov_type, **lags, kappa=kappa, small_sample=small_sample)
        return self._results(PricingEstimate(self._definition, options))

    @property
    def _fit(self) -> PricingFit:
        return self._definition.fit

    def _check_kappa(self, kappa: object) -> None:
        floor = -2 / (self.nassets + self._sample.nfactors + 2)
        if kappa is not None and not (
            isinstance(kappa, numbers.Real) and floor <= float(kappa) < np.inf
        ):
            raise ValueError(
                f"kappa must be a number of at least {floor:.3g}, the least for any elliptical "
                f"distribution of this size (0 for normal data); got {kappa!r}."
            )

    def _gap(self, params: ByName) -> tuple[Array, Array]:
        """The whitened design, and the whitened pricing errors at ``params``."""
        projection = self._fit.projection
        design = projection.weight.whiten(self._fit.design)
        return design, projection.white_errors - design @ (self._vector(params) - self._fit.optimum)

    def loglike(self, params: ByName) -> float:
        """The criterion ``-T e'We / 2``. It is not a likelihood, so there is no AIC or BIC."""
        errors = self._gap(params)[1]
        return -self.nobs * (errors @ errors) / 2

    def score(self, params: ByName) -> Array:
        """The gradient of :meth:`loglike`."""
        design, errors = self._gap(params)
        return self.nobs * design.T @ errors

    def hessian(self, params: ByName) -> Array:
        """The Hessian of :meth:`loglike`."""
        design = self._gap(params)[0]
        return -self.nobs * design.T @ design


FIT_OPTIONS = tuple(FitOptions.__annotations__)


def definition_of(model: PricingModel[R]) -> PricingDefinition:
    return model._definition  # noqa: SLF001
