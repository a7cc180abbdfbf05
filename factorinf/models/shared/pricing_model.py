"""What the two-pass and SDF models share: ``fit``, and a quadratic criterion in pricing errors."""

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
from ...inference.lags import LagOptions, dependence_asked, from_cov_kwds, lag_options
from .model import AssetModel

R = TypeVar("R")


class PricingModel(AssetModel, Generic[R]):
    """A model whose estimates minimise ``e'We`` for pricing errors e, with results of type R.

    A subclass sets ``_definition`` in its constructor, and gives ``_results``.
    """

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
            The covariance of the estimates. "misspec" is valid whether or not the model is true,
            and "elliptical" is its form for i.i.d. elliptical data. The other kinds assume that
            the model is true. A two-pass regression has "jw" (Jagannathan-Wang), "shanken", and
            "fm" (Fama-MacBeth, which takes the betas as known). An SDF has "correct".
        maxlags : int, "auto" or "nw94"
            Newey-West lags. "nw94" chooses them by the rule of Newey and West (1994), applied to
            the misspecification-robust influence series. That choice depends on the factors'
            signs. "auto" is this package's variant of the rule, whose choice does not.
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
            Another way to pass the five options above, as in statsmodels.
        """
        lags = lag_options(maxlags, kernel, prewhiten, cov_kwds, ["kappa", "small_sample"])
        kappa = from_cov_kwds(cov_kwds, "kappa", kappa, None)
        small_sample = from_cov_kwds(cov_kwds, "small_sample", small_sample, False)
        check_kind("cov_type", cov_type, self._definition.kinds, lags)
        self._check_kappa(kappa)
        if kappa is not None:
            self._setup.need_balance("kappa")
            _warn_if_kappa_is_unused(cov_type, lags)
        if check_flag("small_sample", small_sample):
            self._check_small_sample()
        options = FitOptions(cov_type=cov_type, **lags, kappa=kappa, small_sample=small_sample)
        return self._results(PricingEstimate(self._definition, options))

    @property
    def _fit(self) -> PricingFit:
        return self._definition.fit

    def _check_kappa(self, kappa: object) -> None:
        """Refuse a kappa that no elliptical distribution of the N + K series can have."""
        if kappa is None:
            return
        floor = -2 / (self.nassets + self._sample.nfactors + 2)
        if not (isinstance(kappa, numbers.Real) and floor <= float(kappa) < np.inf):
            raise ValueError(
                f"kappa must be a number of at least {floor:.3g}, the least for any elliptical "
                f"distribution of this size (0 for normal data); got {kappa!r}."
            )

    def _check_small_sample(self) -> None:
        """Refuse ``small_sample=True`` where it has nothing to correct, or too few periods."""
        if not self._definition.weight_is_estimated_inverse:
            raise ValueError(
                'small_sample=True corrects for an estimated covariance matrix: use weight="gls".'
            )
        # The correction (T - N - 2) / T must be positive.
        self._setup.need_periods(self.nassets + 3, "small_sample=True")

    def _whitened(self, params: ByName) -> tuple[Array, Array]:
        """Return the design and the pricing errors at ``params``, both times a square root of W."""
        projection = self._fit.projection
        design = projection.weight.whiten(self._fit.design)
        step = self._vector(params) - self._fit.optimum
        return design, projection.white_errors - design @ step

    def loglike(self, params: ByName) -> float:
        """The criterion ``-T e'We / 2``. It is not a likelihood, so there is no AIC or BIC."""
        _, errors = self._whitened(params)
        return -self.nobs * (errors @ errors) / 2

    def score(self, params: ByName) -> Array:
        """The gradient of :meth:`loglike`."""
        design, errors = self._whitened(params)
        return self.nobs * design.T @ errors

    def hessian(self, params: ByName) -> Array:
        """The Hessian of :meth:`loglike`."""
        design, _ = self._whitened(params)
        return -self.nobs * design.T @ design


def _warn_if_kappa_is_unused(cov_type: CovType, lags: LagOptions) -> None:
    """Warn that a true-model covariance with lags or cosines ignores the user's kappa."""
    if cov_type in TRUE_MODEL and dependence_asked(lags):
        estimator = "from cosines" if lags["kernel"] == "cosine" else "Newey-West"
        warn(
            f"kappa assumes independent periods, so with {dependence_asked(lags)} the "
            f"{cov_type!r} covariance is {estimator} and does not use it. Leave one of them out."
        )


# The names of the options of ``fit`` that the command passes on.
FIT_OPTIONS = tuple(FitOptions.__annotations__)


def definition_of(model: PricingModel[R]) -> PricingDefinition:
    return model._definition  # noqa: SLF001
