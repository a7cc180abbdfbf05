"""What two-pass and SDF results share: covariances, specification tests, sets and the bootstrap."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import pandas as pd

from ...aliases import (
    CovType,
    Dist,
    Lags,
    LeaveOut,
    MomentSeries,
    Names,
    Seed,
    SetMethod,
    SetScale,
    ZeroBeta,
)
from ...core.linalg import Array
from ...errors import UnavailableError, checked_options, refuse_unknown
from ...inference import table_rows
from ...inference.bootstrap import BootstrapResults, bootstrap
from ...inference.estimate import (
    SERIES_OF_KIND,
    TRUE_MODEL,
    WITHOUT_LAGS,
    PricingEstimate,
    check_kind,
    only_lags,
)
from ...inference.identification import doubts, is_checked
from ...inference.interfaces import Column, Figure, Population, Record
from ...inference.lags import NO_LAGS, from_cov_kwds, with_changes
from ...inference.serial_dependence import SerialSource
from ...inference.sets.build import build_set
from ...inference.sets.confidence import ConfidenceSet
from ...inference.sets.hypothesis import Pricing
from ...inference.specification import cross_sectional_test
from ...inference.table_rows import Statistic
from ...inference.weak_cause import weak_cause
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import Plan
from ..factor_regression.model import FactorRegression
from ..factor_regression.results import FactorRegressionResults
from .choices import definition_choices
from .covariance_kinds import WithCovarianceKinds, says_change_of_kind
from .diagnosis import WithDiagnosis
from .model import AssetModel
from .pricing_errors import WithPricingErrors
from .pricing_plot import WithPricingPlot
from .rank_tests import RankTests

P = TypeVar("P", bound="PricingResults")


class PricingResults(
    RankTests, WithPricingErrors, WithPricingPlot, WithCovarianceKinds, WithDiagnosis
):
    """Results of a model that minimises weighted pricing errors."""

    def __init__(self, model: AssetModel, estimate: PricingEstimate) -> None:
        super().__init__(model, estimate.params, estimate.options)
        self._estimate = estimate
        self._fit = estimate.fit
        self._use_lags(estimate.long_run)
        self.cov_type = estimate.cov_type
        self.cov_kwds = {**estimate.options, "maxlags": self.maxlags}
        del self.cov_kwds["cov_type"]
        if self.cov_type == "elliptical":
            self.cov_kwds["kappa"] = self.kappa

    @property
    def kappa(self) -> float:
        """The kurtosis parameter that the elliptical covariance uses."""
        return self._estimate.kappa

    @cached_property
    def _covariance(self) -> Array:
        return self._estimate.covariance

    @checked_options
    def robust_cov(self, kind: CovType = "misspec", maxlags: Lags | None = None) -> pd.DataFrame:
        """Return the estimates' covariance of any kind that ``fit`` takes.

        ``maxlags`` defaults to the fit's. The kinds "shanken" and "elliptical" take no lags.
        """
        check_kind("kind", kind, self._estimate.definition.kinds, only_lags(maxlags))
        return self._labelled(self._estimate.covariance_of(kind, maxlags))

    @says_change_of_kind
    def get_robustcov_results(self: P, cov_type: CovType = "misspec", **options: Any) -> P:
        """Return new results with another covariance. The ``options`` not given stay as they are.

        Without ``cov_type`` the kind is "misspec", with a warning if the fit has another. The kinds
        "shanken" and "elliptical" drop the fit's lags. ``kappa`` is not carried over to another
        kind that assumes a true model, because it would change that kind's formula.
        """
        cov_kwds = options.pop("cov_kwds", None)
        refuse_unknown(cov_kwds or {}, self.cov_kwds, "cov_kwds")
        changes = {}
        for name in self.cov_kwds:
            value = from_cov_kwds(cov_kwds, name, options.pop(name, None), None)
            if value is not None:
                changes[name] = value
        inherited = self._inherited_options(cov_type, changes)
        # Whatever is left in options is unknown, and fit refuses it.
        results: P = self.model.fit(**with_changes(inherited, {**changes, **options}))
        return results

    def _inherited_options(
        self, cov_type: CovType, changes: Mapping[str, object]
    ) -> dict[str, object]:
        """Return this fit's options, less those that conflict with a new kind or new lags."""
        inherited = {**self._options, "cov_type": cov_type}
        if cov_type in WITHOUT_LAGS:
            inherited |= NO_LAGS
        if cov_type in TRUE_MODEL and (cov_type != self.cov_type or _allows_dependence(changes)):
            inherited["kappa"] = None
        return inherited

    @property
    def _kinds(self) -> tuple[str, ...]:
        return self._estimate.definition.kinds

    def _kind_cov(self, kind: str, maxlags: Lags | None) -> Array:
        return self._estimate.covariance_of(cast(CovType, kind), maxlags)

    def _available_kinds(self) -> list[str]:
        return [kind for kind in self._kinds if kind != "elliptical" or self._has_kappa()]

    def _takes_lags(self, kind: str) -> bool:
        return kind not in WITHOUT_LAGS

    def _has_kappa(self) -> bool:
        """Return whether kappa was given or can be estimated, which too many assets prevent."""
        try:
            return self.kappa is not None
        except UnavailableError:
            return False

    @property
    def pricing_errors(self) -> pd.Series:
        """Each asset's pricing error."""
        return pd.Series(self._fit.errors, self._sample.assets, name="error", copy=True)

    @property
    def influence(self) -> pd.DataFrame:
        """The influence series (T x p) behind ``cov_type``.

        The covariance of the estimates is the long-run variance of these series, divided by T.
        "shanken" has the series of "jw", and "elliptical" has those of "misspec". Those two kinds
        derive the variance of the series from an assumed distribution.
        """
        self._sample.check_unchanged()
        values = self._estimate.series(self._estimate.cov_type).values()
        return pd.DataFrame(values.T, self._sample.index, self._index)

    @cached_property
    def first_pass(self) -> FactorRegressionResults:
        """The time-series regressions of the returns on the factors, with this fit's lags."""
        model = FactorRegression(self._sample, None, intercept=self.model.intercept)
        long_run = self._long_run
        if not long_run.lags:
            return model.fit()
        return model.fit(
            "robust",
            maxlags=long_run.width,
            kernel=self._estimate.options["kernel"],
            prewhiten=long_run.prewhiten,
        )

    @checked_options
    def spec_test(
        self,
        dist: Dist = "chi2",
        moments: MomentSeries = "returns",
        *,
        maxlags: Lags | None = None,
        bootstrap: int | None = None,
        seed: Seed = None,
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
            Estimate the errors' covariance from the returns, as Kan, Robotti and Shanken do, or
            from the first-pass residuals, as linearmodels' J statistic does.
        maxlags : int or "auto", optional
            Overrides the fit's lags.
        bootstrap : int, optional
            Replications of the wild bootstrap, for a p-value that holds its size.
        seed, n_jobs
            The bootstrap's seed and number of workers. The answer does not depend on ``n_jobs``.
        """
        plan = Plan.of(bootstrap, seed, n_jobs)
        return cross_sectional_test(self._estimate, dist, moments, maxlags, plan)

    @checked_options
    def conf_set(
        self,
        method: SetMethod = "hotelling",
        alpha: float = 0.05,
        *,
        traded: Names = (),
        spreads: Names = (),
        zero_beta: ZeroBeta = "joint",
        scale: SetScale = "premium",
        leave_out: LeaveOut = "blocks",
    ) -> ConfidenceSet:
        """Return confidence sets for the parameters that allow for weak factors.

        The Hotelling set is joint, valid however weak the factors are, and exact for i.i.d. normal
        errors. It is unbounded when the parameters are not identified, and empty when the model
        is rejected. It is conditional on the factors, so it covers the ex-post premium: the true
        premium plus the factor's sample mean less its population mean.

        Fieller sets also allow for a wrong model, heteroskedasticity and the fit's lags. There is
        one set for each coefficient. It contains the estimate, and covers the ex-ante premium.
        Fieller sets are this package's own construction, and rest on simulation.

        Parameters
        ----------
        method : {"hotelling", "fieller", "wald"}
            "wald" is the ellipsoid of the fitted covariance, which needs strong factors.
        alpha : float
            The significance level: 0.05 gives 95% sets.
        traded : str or list of str
            Factors that are returns on a unit investment, in the same terms as the assets. Their
            premium is their mean less the zero-beta rate.
        spreads : str or list of str
            Factors that are returns on a zero-cost portfolio. Their premium is their mean.
        zero_beta : {"joint", "partial"}
            "partial" removes the zero-beta rate by taking differences between assets.
        scale : {"premium", "theta"}
            "theta" reports each factor's mean less its premium, as Beaulieu, Dufour and Khalaf do.
            SDFs and Fieller sets do not take ``traded``, ``spreads``, ``zero_beta`` or ``scale``.
        leave_out : {"blocks", "periods"}
            What the jackknife behind Fieller sets leaves out in turn, if the fit has lags or
            cosines. "periods" reproduces release 0.3, and misses under strong serial dependence.
        """
        return build_set(
            self._estimate, method, alpha, traded, spreads, zero_beta, scale, leave_out
        )

    @property
    def _pricing(self) -> Pricing:
        return self._estimate.restriction

    @checked_options
    def bootstrap(
        self,
        reps: int = 999,
        seed: Seed = None,
        n_jobs: int | None = 1,
        *,
        maxlags: Lags | None = None,
    ) -> BootstrapResults:
        """Bootstrap the estimates and the fit by resampling rows, in blocks when there are lags.

        Intervals and p-values are bootstrap-t, studentised by misspecification-robust errors.
        For a given ``seed``, the answer does not depend on ``n_jobs``.
        """
        return bootstrap(self._estimate, maxlags, Plan(reps, seed, n_jobs), self._return_terms)

    def _means(self) -> tuple[Array, Array]:
        """Return the assets' realised mean returns, and their fitted ones."""
        return self._fit.means, self._fit.fitted_means

    def _choices(self) -> dict[str, str]:
        choices = super()._choices() | definition_choices(self._estimate.definition)
        options = self._estimate.options
        if options["small_sample"]:
            choices["Small-sample factor"] = "applied"
        # The note on the standard errors gives the kappa of a kind that assumes a true model.
        if self.cov_type == "elliptical" and options["kappa"] is not None:
            choices["Kurtosis (kappa)"] = f"{self.kappa:g}"
        return choices

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {
            table_rows.QC: lambda: self.spec_test().qc,
            table_rows.SPEC_TEST: lambda: self.spec_test().pvalue,
            table_rows.SPEC_TEST_F: lambda: self.spec_test("f").pvalue,
        }

    def _serial_source(self) -> SerialSource:
        kind = self._estimate.cov_type
        source = SerialSource.of_series(
            self._names, self._params, self._estimate.series(kind).values()
        )
        if kind == "misspec":
            return source
        # A kind that takes no lags gives way to the one with the same influence series.
        kind = SERIES_OF_KIND.get(kind, kind)
        return replace(
            source, kind_option=f'cov_type="{kind}"', error_name=f'"{kind}" standard error'
        )

    def _interval_notes(self, shown: Mapping[Statistic, float]) -> list[str]:
        """Return a table's notes on the interval for the measure of fit, if the table shows it."""
        return []

    def _column(self) -> Column:
        return replace(
            super()._column(),
            kappa=self._estimate.true_model_kappa,
            with_covariance=self.get_robustcov_results,
            doubts=partial(doubts, self._estimate),
            weak_cause=lambda: weak_cause(self._estimate).clause,
            is_identification_checked=partial(is_checked, self._estimate),
            explain=self._interval_notes,
        )

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        return replace(
            record,
            facts={**record.facts, **self.cov_kwds},
            tests={"spec_test": self.spec_test, **record.tests},
            conf_set=self.conf_set,
            bootstrap=lambda reps, seed: self.spec_test(bootstrap=reps, seed=seed),
            plot=lambda ax, scale: self.plot_pricing(scale=scale, ax=ax),
        )

    def _comparable(self) -> PricingEstimate:
        return self._estimate

    def _population(self) -> Population:
        return Population(self._setup, self._fit.fitted_means)


def _allows_dependence(options: Mapping[str, object]) -> bool:
    """Return whether these options of ``fit`` ask for errors that allow for serial dependence."""
    if options.get("maxlags") or options.get("prewhiten"):
        return True
    return options.get("kernel") in ("qs", "cosine")
