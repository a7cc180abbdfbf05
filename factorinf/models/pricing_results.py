"""What two-pass and SDF results share: covariances, specification tests, sets and the bootstrap."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..core.fieller import CoefficientSets, measure_ratio
from ..core.influence import Variance, kurtosis
from ..core.linalg import Array
from ..core.moments import Moments
from ..core.pricing import PricingFit
from ..errors import UnavailableError, check_choice, checked_options
from ..report.hypothesis import HypothesisTest
from ..resampling.batches import Plan
from ..resampling.schemes import resample_signs, wild_name
from . import testing
from .advice import bootstrap_advice
from .bootstrap import HJ, BootstrapResults, bootstrap
from .intervals import Jackknife, deletions_explained
from .lags import merge_cov_kwds, resolve_lags
from .pricing import TRUE_MODEL, WITHOUT_LAGS, PricingModel, check_kind
from .regression import FactorRegression, FactorRegressionResults
from .results import Results
from .sets import ConfidenceSet, Pricing, build_set, rank_test


def estimate_kappa(returns: Array, *factors: Array) -> float:
    """The kurtosis parameter of the returns (T x N) and the factors (each K x T) together."""
    nobs, nassets = returns.shape
    kappa, rank = kurtosis(np.vstack([*factors, returns.T])) if nassets < nobs else (None, nobs)
    if kappa is None or rank >= nobs - 1:
        raise UnavailableError(
            f"kappa cannot be estimated from T = {nobs} periods of N = {nassets} assets and their "
            "factors. Pass kappa= to fit (0 for normal data)."
        )
    return float(kappa)


class PricingResults(Results):
    """Results of a model that minimises weighted pricing errors."""

    model: PricingModel
    _measure_name: str  # what ``_fit.measure`` is called
    _measure_bounds: tuple[float, float]

    def __init__(self, model: PricingModel, fit: PricingFit, **options: Any) -> None:
        super().__init__(model, fit.params, **options)
        self._fit, self.nassets, self.cov_type = fit, model.nassets, options["cov_type"]
        self.maxlags = self._lags(options["maxlags"])
        self.cov_kwds = {**options, "maxlags": self.maxlags}
        del self.cov_kwds["cov_type"]
        if self.cov_type == "elliptical":
            self.cov_kwds["kappa"] = self.kappa

    def _lags(self, maxlags: Any) -> int:
        if maxlags is None:
            return self.__dict__.get("maxlags", 0)  # type: ignore[no-any-return]
        return resolve_lags(maxlags, self.nobs, lambda: self._fit.influence().values())

    @cached_property
    def kappa(self) -> float:
        """The kurtosis parameter that the elliptical covariance uses."""
        if self._options["kappa"] is not None:
            return float(self._options["kappa"])
        return estimate_kappa(self._fit.data.returns.values, self._fit.data.raw_factors)

    def _variance(self, maxlags: Any = None, kind: str | None = None) -> Variance:
        """How to estimate a variance: as the fit did, unless these options say otherwise."""
        self.model._sample.check_unchanged()
        if (kind or self.cov_type) == "elliptical":
            check_kind("cov_type", "elliptical", self.model._kinds, maxlags)
            return Variance(kappa=self.kappa)
        if kind == self.cov_type and self._is_true_and_elliptical and maxlags in (0, None):
            return Variance(kappa=self.kappa)
        return Variance(kappa=0.0) if kind == "shanken" else Variance(self._lags(maxlags))

    @property
    def _is_true_and_elliptical(self) -> bool:
        """Whether kappa was given for a covariance that takes the model to be true."""
        given = self._options["kappa"] is not None and self._options["maxlags"] == 0
        return given and self.cov_type in TRUE_MODEL

    @property
    def _estimator(self) -> Any:
        return self._fit.estimator  # type: ignore[attr-defined]

    def _series_kind(self, kind: str) -> str:
        return {"shanken": "jw", "elliptical": "misspec"}.get(kind, kind)

    def _covariance_of(self, kind: str, maxlags: Any = None) -> Array:
        series = self._fit.influence(self._series_kind(kind))
        return self._variance(maxlags, kind).of(series) / self.nobs

    @cached_property
    def _covariance(self) -> Array:
        return self._covariance_of(self.cov_type)

    @checked_options
    def robust_cov(self, kind: str = "misspec", maxlags: int | str | None = None) -> pd.DataFrame:
        """Return the estimates' covariance of any kind that ``fit`` takes.

        ``maxlags`` defaults to the fit's. The kinds "shanken" and "elliptical" take no lags.
        """
        check_kind("kind", kind, self.model._kinds, maxlags)
        return self._labelled(self._covariance_of(kind, maxlags))

    def get_robustcov_results(self, cov_type: str = "misspec", **options: Any) -> Any:
        """Return new results with another covariance. Options not given stay as they are.

        A kappa is not carried over to another true-model kind, whose formula it would change.
        """
        given = {name: options.pop(name, None) for name in ("maxlags", "kappa", "small_sample")}
        merge_cov_kwds(options.pop("cov_kwds", None), given, dict.fromkeys(given))
        kept = {**self._options, "cov_type": cov_type}
        if cov_type in WITHOUT_LAGS:
            kept["maxlags"] = 0
        if cov_type in TRUE_MODEL and (cov_type != self.cov_type or given["maxlags"]):
            kept["kappa"] = None
        given = {name: value for name, value in given.items() if value is not None}
        return self.model.fit(**{**kept, **given, **options})

    def _errors_by_kind(self, maxlags: Any = None) -> pd.DataFrame:
        errors = {}
        for kind in self.model._kinds:
            lags = None if kind in WITHOUT_LAGS else maxlags
            # Left out only when there are too many assets to estimate kappa, as the docs say.
            if kind != "elliptical" or self._has_kappa():
                errors[kind] = np.sqrt(self._covariance_of(kind, lags).diagonal())
        return pd.DataFrame(errors, self._index)

    def _has_kappa(self) -> bool:
        try:
            return self.kappa is not None
        except UnavailableError:
            return False

    @checked_options
    def t_ratios(self, *, maxlags: int | str | None = None) -> pd.DataFrame:
        """Return the t-ratios under every covariance kind, one kind to a column.

        Lags do not apply to "shanken" and "elliptical". The latter is left out when kappa was not
        given and there are too many assets to estimate it.
        """
        return self._errors_by_kind(maxlags).rdiv(self._params, axis=0)

    @property
    def pricing_errors(self) -> pd.Series:
        """Each asset's pricing error."""
        return pd.Series(self._fit.errors, self.model._sample.assets, name="error", copy=True)

    @property
    def resid(self) -> pd.Series:
        """The pricing errors, under statsmodels' name."""
        return self.pricing_errors

    @property
    def influence(self) -> pd.DataFrame:
        """The influence series (T x p) behind ``cov_type``.

        Their long-run variance over T is the covariance. For "shanken" and "elliptical" they are
        the "jw" and "misspec" series, whose variance those kinds derive from a distribution.
        """
        self.model._sample.check_unchanged()
        values = self._fit.influence(self._series_kind(self.cov_type)).values()
        return pd.DataFrame(values.T, self.model._sample.index, self._index)

    @cached_property
    def first_pass(self) -> FactorRegressionResults:
        """The time-series regressions of the returns on the factors, with this fit's lags."""
        model = FactorRegression(self.model._sample, None, intercept=self.model.intercept)
        model._moments = self._fit.data
        return model.fit("robust" if self.maxlags else "nonrobust", maxlags=self.maxlags)

    def _measure_error(self, maxlags: Any = None) -> float:
        variance = self._variance(maxlags).of(self._fit.measure_influence())
        return float(np.sqrt(max(variance.item(), 0) / self.nobs))

    def _jackknife(self, maxlags: Any = None) -> Jackknife:
        """The jackknife of R2, or of the squared distance."""
        lags, bounds = self._variance(maxlags).lags, self._measure_bounds
        squared = self._measure_name == HJ
        return Jackknife.of(
            lambda: measure_ratio(self._fit, lags), self.model._sample, lags, bounds, squared
        )

    def _interval_allows_truth(self, alpha: float) -> bool:
        """Whether the default interval reaches the measure of a true model."""
        jackknife = self._jackknife()
        perfect = float(self._measure_name != HJ)
        return jackknife.figures is not None and perfect in jackknife.ends(alpha)

    def _jackknife_against(self, rival: PricingResults, lags: int) -> Jackknife:
        """The jackknife of this fit's measure less that of a rival on the same assets and dates."""
        sample, most = self.model._sample, self._measure_bounds[1]
        return Jackknife.of(
            lambda: measure_ratio(self._fit, lags, rival._fit), sample, lags, (-most, most)
        )

    @cached_property
    def _coefficient_sets(self) -> CoefficientSets:
        try:
            with deletions_explained(self.model._sample, 0):
                return CoefficientSets(self._fit, self.maxlags)
        except UnavailableError as error:
            raise UnavailableError(f"Fieller sets are not available. {error}") from None

    def _weak_terms(self, alpha: float) -> list[str]:
        """The terms whose regressor may be a mix of the others: all, if nothing can tell."""
        try:
            return list(compress(self.model._names, self._coefficient_sets.weak(alpha)))
        except UnavailableError:
            return list(self.model._names)

    def _finite_sample(self, test: HypothesisTest, lags: int) -> HypothesisTest:
        """The F form of the weighted test that all pricing errors are 0."""
        if not self.model._weights_by_covariance:
            note = "The weight is no estimated covariance matrix, so the F form is the same test."
            return testing.with_note(test, note)
        test = testing.weighted_f_test(test, self.nobs, self._fit.degrees_of_freedom)
        rejects = "rarely" if lags else None
        advice = bootstrap_advice(self.nobs, self.nassets, "F form with lags", rejects)
        return testing.with_note(test, advice)

    def _model_test(
        self, name: str, null: str, dist: str, moments: str, maxlags: Any, plan: Plan | None
    ) -> HypothesisTest:
        """The weighted test that the model is true. A bootstrap takes the place of either law."""
        as_f = testing.wants_f(dist) and plan is None
        test = self._pricing_test(name, null, "weighted", moments, maxlags, plan)
        return self._finite_sample(test, self._variance(maxlags).lags) if as_f else test

    def _pricing_test(
        self, name: str, null: str, form: str, moments: str, maxlags: Any, plan: Plan | None
    ) -> HypothesisTest:
        """Test that all pricing errors are 0, in the Wald or the weighted form."""
        residuals = check_choice("moments", moments, ("returns", "residuals")) == "residuals"
        fit, variance, estimator = self._fit, self._variance(maxlags), self._estimator
        if fit.degrees_of_freedom == 0:
            raise UnavailableError(
                f"With N = {self.nassets} assets and as many coefficients the fit is exact, and "
                "there is nothing to test. Use more assets."
            )
        if form == "wald":
            self.model._need_periods(self.nassets + 1, "The specification test")

        def statistic(data: Moments) -> Array:
            return testing.pivot(estimator.fit(data).no_errors(variance, residuals), form)

        with self.model._explained():
            restriction = fit.no_errors(variance, residuals)
            test = testing.restriction_test(name, null, restriction, form)
            if plan is None:
                return testing.with_note(test, self._advice(form, residuals, variance.lags))
            draws = resample_signs([fit.data], [fit.fitted_means], statistic, variance.lags, plan)
            observed = testing.pivot(restriction, form)
        return testing.with_draws(test, draws, wild_name(variance.lags), observed)

    def _advice(self, form: str, residuals: bool, lags: int, as_f: bool = False) -> str | None:
        if form == "weighted":
            label = "asymptotic " + ("hj_test" if self._measure_name == HJ else "r2_test(1)")
            rejects = "often" if self.model._weights_by_covariance else None
            options = 'dist="f" or bootstrap=999'
            return bootstrap_advice(self.nobs, self.nassets, label, rejects, options)
        rejects = "often" if residuals else "rarely" if lags or as_f else None
        return bootstrap_advice(self.nobs, self.nassets, "asymptotic spec_test", rejects)

    @checked_options
    def spec_test(
        self,
        dist: str = "chi2",
        moments: str = "returns",
        *,
        maxlags: int | str | None = None,
        bootstrap: int | None = None,
        seed: Any = None,
        n_jobs: int | None = 1,
    ) -> HypothesisTest:
        """Test that every pricing error is 0: Shanken's cross-sectional test, generalised.

        ``qc`` is the errors' quadratic form in the inverse of their covariance, with
        ``df = N - p`` degrees of freedom.

        Parameters
        ----------
        dist : {"chi2", "f"}
            Compare ``T qc`` with chi2(df), or ``qc (T - N + 1) / df`` with F(df, T - N + 1).
        moments : {"returns", "residuals"}
            Estimate the errors' covariance from the returns, as the papers do, or from the
            first-pass residuals, as linearmodels' J statistic does.
        maxlags : int or "auto", optional
            Overrides the fit's lags.
        bootstrap : int, optional
            Replications of the wild bootstrap, for a p-value that holds its size.
        seed, n_jobs
            The bootstrap's seed and workers. One seed gives one answer for any ``n_jobs``.
        """
        check_choice("dist", dist, ("chi2", "f"))
        plan = Plan.of(bootstrap, seed, n_jobs)
        null = "all pricing errors are 0"
        test = self._pricing_test("Specification test", null, "wald", moments, maxlags, plan)
        qc = test.statistic / self.nobs
        test = replace(test, details={"qc": qc, **test.details})
        if dist == "chi2":
            return test
        df = self._fit.degrees_of_freedom, self.nobs - self.nassets + 1
        as_f = testing.f_test(test.name, null, qc * df[1] / df[0], df)
        if plan is not None:
            return replace(test, statistic=as_f.statistic)
        advice = None if moments == "residuals" else self._advice("wald", False, 0, as_f=True)
        return testing.with_note(replace(as_f, details=test.details), advice)

    @property
    def _pricing(self) -> Pricing:
        """The model as a restriction on the first pass."""
        raise NotImplementedError

    @checked_options
    def conf_set(
        self,
        method: str = "hotelling",
        alpha: float = 0.05,
        *,
        traded: Any = (),
        spreads: Any = (),
        zero_beta: str = "joint",
        scale: str = "premium",
    ) -> ConfidenceSet:
        """Return confidence sets for the parameters that allow for weak factors.

        The Hotelling set is joint, valid however weak the factors are, and exact for i.i.d. normal
        errors. It is unbounded when the parameters are not identified, and empty when the model
        is rejected. It is conditional on the factors, so it covers the ex-post premium: the true
        one plus the factor's sample mean less its population mean.

        Fieller sets also allow for a wrong model, heteroskedasticity and the fit's lags. There is
        one for each coefficient; it holds the estimate, and covers the ex-ante premium. They are
        this package's own construction, and rest on simulation.

        Parameters
        ----------
        method : {"hotelling", "fieller", "wald"}
            "wald" is the ellipsoid of the fitted covariance, which needs strong factors.
        alpha : float
            One less the confidence level.
        traded : str or list of str
            Factors that are returns on a unit investment, in the same terms as the assets. Their
            premium is their mean less the zero-beta rate.
        spreads : str or list of str
            Factors that are returns on a zero-cost portfolio. Their premium is their mean.
        zero_beta : {"joint", "partial"}
            "partial" removes the zero-beta rate by taking differences between assets.
        scale : {"premium", "theta"}
            "theta" reports each factor's mean less its premium, as Beaulieu, Dufour and Khalaf do.
            An SDF, and Fieller sets, take only ``method`` and ``alpha``.
        """
        return build_set(self, self._pricing, method, alpha, traded, spreads, zero_beta, scale)

    @checked_options
    def rank_test(
        self,
        *,
        dist: str = "chi2",
        errors: Any = "normal",
        df: float | None = None,
        reps: Any = None,
        seed: Any = None,
    ) -> HypothesisTest:
        """Test that the second pass's regressors lack full rank (Cragg and Donald).

        Unless it rejects, the parameters may not be identified, and only Hotelling and Fieller
        sets can be trusted. The options are those of :meth:`FactorRegressionResults.rank_test`.
        """
        return rank_test(self.model, self._pricing, dist, errors, df, reps, seed)

    @checked_options
    def bootstrap(
        self, reps: int = 999, seed: Any = None, n_jobs: int | None = 1, *, maxlags: Any = None
    ) -> BootstrapResults:
        """Bootstrap the estimates and the fit by resampling rows, in blocks when there are lags.

        Intervals and p-values are bootstrap-t, studentised by misspecification-robust errors.
        One ``seed`` gives one answer for any ``n_jobs``.
        """
        plan = Plan(reps, seed, n_jobs)
        return bootstrap(self, self._variance(maxlags), plan, self._jackknife(maxlags))

    def _means(self) -> tuple[Array, Array]:
        """Realised and fitted mean returns."""
        return self._fit.data.returns.mean, self._fit.fitted_means

    @checked_options
    def plot_pricing(self, *, labels: bool = True, ax: Any = None) -> Any:
        """Plot realised against fitted mean returns, and return the Axes."""
        from ..report.plots import plot_pricing

        realised, fitted = (pd.Series(means, self.model._sample.assets) for means in self._means())
        return plot_pricing(realised, fitted, labels=labels, ax=ax)

    @checked_options
    def plot_params(self, *, alpha: float = 0.05, ax: Any = None) -> Any:
        """Plot the estimates with their interval under each covariance kind; return the Axes."""
        from ..report.plots import plot_premia

        return plot_premia(self._labelled(self._params), self._errors_by_kind(), alpha=alpha, ax=ax)
