"""The model side of two-pass regressions and SDFs: a quadratic criterion in the pricing errors."""

from __future__ import annotations

import numbers
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core.linalg import Array
from ..core.pricing import PricingFit
from ..errors import check_choice, check_flag, checked_options, warn
from .lags import merge_cov_kwds
from .model import AssetModel

WITHOUT_LAGS = ("shanken", "elliptical")
TRUE_MODEL = ("shanken", "jw", "correct")  # the kinds that kappa= makes elliptical


class PricingModel(AssetModel):
    """A model whose estimates minimise ``e'We`` for pricing errors e."""

    _estimator: Any
    _results_class: Any
    _kinds: tuple[str, ...]
    _weights_by_covariance: bool

    @cached_property
    def _fit(self) -> PricingFit:
        with self._explained():
            fit: PricingFit = self._estimator.fit(self._moments)
        return fit

    def _fit_for(self, small_sample: bool) -> PricingFit:
        if not small_sample:
            return self._fit
        if not self._weights_by_covariance:
            raise ValueError(
                'small_sample=True corrects for an estimated covariance matrix: use weight="gls".'
            )
        self._need_periods(self.nassets + 3, "small_sample=True")
        with self._explained():
            fit: PricingFit = replace(self._estimator, small_sample=True).fit(self._moments)
        return fit

    @checked_options
    def fit(
        self,
        cov_type: str = "misspec",
        *,
        maxlags: int | str = 0,
        kappa: float | None = None,
        small_sample: bool = False,
        cov_kwds: dict[str, Any] | None = None,
    ) -> Any:
        """Estimate the model. Tests are computed when they are asked for, with these options.

        Parameters
        ----------
        cov_type : str
            "misspec" is valid whether or not the model is true; "elliptical" is the same for
            i.i.d. elliptical data. For a true model, a two-pass regression also has "jw"
            (Jagannathan-Wang), "shanken", and "fm" (Fama-MacBeth, which takes the betas as
            known); an SDF has "correct".
        maxlags : int or "auto"
            Newey-West lags. "auto" is the rule of Newey and West (1994), applied to the
            misspecification-robust influence series.
        kappa : float, optional
            The kurtosis parameter of i.i.d. elliptical data, 0 for normal data. "elliptical"
            estimates it by default. Given with "shanken", "jw" or "correct", it gives that
            true-model covariance for such data, which takes no lags. With "misspec" or "fm" it
            serves only the "elliptical" column of ``t_ratios``.
        small_sample : bool
            Scale the misspecification terms by ``(T - N - 2) / T``, as Kan's later programs do.
            For gls and SDF models only.
        cov_kwds : dict, optional
            The three options above, in statsmodels' way.
        """
        defaults = {"maxlags": 0, "kappa": None, "small_sample": False}
        options = {"maxlags": maxlags, "kappa": kappa, "small_sample": small_sample}
        merge_cov_kwds(cov_kwds, options, defaults)
        check_kind("cov_type", cov_type, self._kinds, options["maxlags"])
        self._check_kappa(options["kappa"])
        if options["kappa"] is not None and cov_type in TRUE_MODEL and options["maxlags"] != 0:
            warn(
                f"kappa assumes independent periods, so with maxlags={options['maxlags']!r} the "
                f"{cov_type!r} covariance is Newey-West and does not use it. Leave one of them out."
            )
        fit = self._fit_for(check_flag("small_sample", options["small_sample"]))
        return self._results_class(self, fit, cov_type=cov_type, **options)

    def _check_kappa(self, kappa: Any) -> None:
        floor = -2 / (self.nassets + self._sample.nfactors + 2)
        if kappa is not None and not (
            isinstance(kappa, numbers.Real) and floor <= float(kappa) < np.inf
        ):
            raise ValueError(
                f"kappa must be a number of at least {floor:.3g}, the least for any elliptical "
                f"distribution of this size (0 for normal data); got {kappa!r}."
            )

    def _gap(self, params: Any) -> tuple[Array, Array]:
        """The whitened design, and the whitened pricing errors at ``params``."""
        projection = self._fit.projection
        design = projection.weight.whiten(self._fit.design)
        return design, projection.white_errors - design @ (self._vector(params) - self._fit.params)

    def loglike(self, params: Any) -> float:
        """The criterion ``-T e'We / 2``. It is not a likelihood, so there is no AIC or BIC."""
        errors = self._gap(params)[1]
        return -self.nobs * (errors @ errors) / 2

    def score(self, params: Any) -> Array:
        """The gradient of :meth:`loglike`."""
        design, errors = self._gap(params)
        return self.nobs * design.T @ errors

    def hessian(self, params: Any) -> Array:
        """The Hessian of :meth:`loglike`."""
        design = self._gap(params)[0]
        return -self.nobs * design.T @ design


def check_kind(option: str, kind: str, kinds: tuple[str, ...], maxlags: Any) -> None:
    check_choice(option, kind, kinds)
    if kind in WITHOUT_LAGS and maxlags not in (0, None):
        raise ValueError(
            f"{option}={kind!r} assumes independent periods and takes no lags, but "
            f'maxlags={maxlags!r}. Leave maxlags out, or use "misspec".'
        )
