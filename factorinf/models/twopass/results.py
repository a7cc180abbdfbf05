"""Results of a two-pass regression."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import pandas as pd

from ...aliases import ByName, Dist, Lags, MomentSeries, R2IntervalMethod, Seed
from ...core.estimators.two_pass import TwoPassFit
from ...core.estimators.unbalanced_two_pass import PeriodsFit
from ...core.linalg import Array
from ...errors import UnavailableError, check_alpha, check_choice, check_flag, checked_options
from ...inference import pvalues, table_rows
from ...inference.advice import gls_advice
from ...inference.agreement import disagreements
from ...inference.fit_intervals import check_r2_method
from ...inference.interfaces import Figure, Population, Record
from ...inference.specification import weighted_test
from ...inference.table_rows import Statistic
from ...inference.traded_premia import far_from_means, premium_gaps, remark_on_gaps, traded_factors
from ...report.escape import typeset
from ...report.hypothesis import HypothesisTest
from ...report.questions import LEVEL, NOT_SHOWN, ask
from ...report.summary import Summary
from ...resampling.batches import Plan
from ..bayes.posterior import PosteriorResults, draw_posterior
from ..bayes.requirements import refusing_lags
from ..shared.model import options_of
from ..shared.pricing_results import PricingResults
from ..shared.pricing_summary import pricing_summary
from .crosscheck import crosscheck
from .r2_tests import no_fit_test, value_test

_PERIOD_MEANS_CAUTION = (
    'With means="periods", R2 and the tests of fit are those of means="own", and identification '
    'is not checked: means="adjusted" does that.'
)
_INTERVAL_NOTES = {
    "inversion": "The R2 interval holds the values of R2 that a test does not reject (inversion).",
    "jackknife": "The R2 interval comes from leaving out periods in turn (the jackknife).",
}


class TwoPassResults(PricingResults, kind="twopass results"):
    """Results of :meth:`TwoPass.fit`, with statsmodels' interface.

    Attributes
    ----------
    params : Series
        The zero-beta rate ("Intercept"), the premia, and the characteristics' coefficients.
    nobs, nassets : int
        The number of periods T, and of assets N.
    cov_type : str
        The kind of covariance in use.
    maxlags : int
        The lags in use, which later tests inherit.
    """

    _method = "two-pass"
    _fit: TwoPassFit

    @property
    def betas(self) -> pd.DataFrame:
        """The loadings that the second pass used, N x K."""
        sample = self._sample
        return pd.DataFrame(self._fit.loadings.T, sample.assets, sample.factor_names, copy=True)

    @property
    def fittedvalues(self) -> pd.Series:
        """Each asset's fitted mean return."""
        return self.predict()

    def predict(self, exog: ByName | None = None) -> pd.Series:
        """Return expected returns, of the test assets or of assets with the betas in ``exog``."""
        return self.model.predict(self._params, exog)

    @cached_property
    def rsquared(self) -> float:
        """The cross-sectional R2, ``1 - Q / Q0``. It is uncentred if there is no intercept.

        Q is ``e'We`` for the model's pricing errors e, and Q0 is the same without any factors or
        characteristics.
        """
        return self._estimate.reported

    @property
    def rsquared_adj(self) -> float:
        """R2 adjusted for the number of coefficients, as in a regression across the assets."""
        residual_df = max(self._fit.degrees_of_freedom, 1)
        total_df = self.nassets - 1 if self.model.intercept else self.nassets
        return 1 - (1 - self.rsquared) * total_df / residual_df

    @cached_property
    def rsquared_se(self) -> float:
        """Kan, Robotti and Shanken's standard error of R2.

        The sample R2 is biased, so use :meth:`r2_conf_int` for an interval.
        """
        if self.rsquared != 0 and self._fit.is_exact:
            return 0.0
        return self._estimate.measure_error()

    @checked_options
    def r2_conf_int(
        self,
        alpha: float = 0.05,
        *,
        method: R2IntervalMethod | None = None,
        maxlags: Lags | None = None,
    ) -> tuple[float, float]:
        """Return an interval for the population R2, within [0, 1]. It contains the estimate.

        Parameters
        ----------
        alpha : float
            The significance level: 0.05 gives a 95% interval.
        method : {"inversion", "jackknife", "normal"}, optional
            "inversion" keeps the values that a test does not reject, and so agrees with the tests
            of R2 = 0 and R2 = 1. It is the default wherever it exists, and the jackknife is
            elsewhere. "jackknife" removes the bias of both parts of R2, but is often all of
            [0, 1]. Both are this package's own. "normal" is the interval of Kan, Robotti and
            Shanken, which seldom covers the R2 of a good model in samples of the usual size.
        maxlags : int or "auto", optional
            Overrides the fit's lags. With lags, the jackknife leaves out blocks of periods.
        """
        estimate = self._estimate
        if check_r2_method(method) != "normal":
            return estimate.fit_interval(maxlags, method).interval(alpha)
        error = estimate.measure_error(maxlags)
        cosines = estimate.variance(maxlags).cosines
        return pvalues.normal_interval(self.rsquared, error, alpha, 0.0, 1.0, cosines)

    @checked_options
    def r2_test(
        self,
        null: float = 1,
        moments: MomentSeries = "returns",
        *,
        dist: Dist = "chi2",
        impose_null: bool = True,
        method: R2IntervalMethod | None = None,
        maxlags: Lags | None = None,
        bootstrap: int | None = None,
        seed: Seed = None,
        n_jobs: int | None = 1,
    ) -> HypothesisTest:
        """Test a value of the population R2.

        Parameters
        ----------
        null : float
            1 tests that the model is true, by ``T Q``; 0 that it explains nothing, by
            ``T (Q0 - Q)``. Both are weighted chi-squares. Between them, the test rejects the
            values outside :meth:`r2_conf_int`.
        moments : {"returns", "residuals"}
            For ``null=1``, as in :meth:`spec_test`.
        dist : {"chi2", "f"}
            For ``null=1``. "chi2" gives the asymptotic p-value of Kan, Robotti and Shanken. "f"
            gives the finite-sample one, which allows for the estimated gls weight. For other
            weights, and with cosines, the two are the same.
        impose_null : bool
            For ``null=0``: whether the premia are set to 0 in their covariance, as in the tables
            of Kan, Robotti and Shanken.
        method : {"inversion", "jackknife", "normal"}, optional
            For a null between 0 and 1, as in :meth:`r2_conf_int`.
        maxlags : int or "auto", optional
            Overrides the fit's lags.
        bootstrap : int, optional
            Replications: of the wild bootstrap for ``null=1``, otherwise of resampled rows.
        seed, n_jobs
            The bootstrap's seed and number of workers. The answer does not depend on ``n_jobs``.
        """
        _check_r2_test_options(null, moments, dist, impose_null, method)
        plan = Plan.of(bootstrap, seed, n_jobs)
        name = f"Test of R2 (estimate {self.rsquared:.3f})"
        if null == 1:
            hypothesis = "R2 = 1: the model prices every asset"
            return weighted_test(self._estimate, (name, hypothesis), dist, moments, maxlags, plan)
        with self._setup.explained():
            if null == 0:
                return no_fit_test(self._estimate, name, impose_null, maxlags, plan)
            return value_test(self._estimate, name, float(null), method, maxlags, plan)

    @refusing_lags
    @checked_options
    def posterior(
        self, draws: int = 10000, seed: Seed = None, *, n_jobs: int | None = 1
    ) -> PosteriorResults:
        """Return the Bayesian two-pass regression of Bryzgalova, Huang and Julliard (2023).

        The model is fitted to independent ``draws`` from the posterior of the means and covariances
        of the returns and factors. That needs an ols or gls fit without lags or gaps, and more than
        N + K periods. For a given ``seed``, the answer does not depend on ``n_jobs``.
        """
        return draw_posterior(self, draws, seed, n_jobs)

    def crosscheck(self) -> pd.DataFrame:
        """Return the estimates and misspecification-robust errors beside linearmodels'.

        The columns ``params`` and ``params_linearmodels`` agree, and for ols or a known weight so
        do ``bse`` and ``bse_linearmodels``. linearmodels takes any weight as known, so for gls and
        wls its errors match the further column ``bse_known_weight`` instead.
        """
        return crosscheck(self._estimate)

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {
            table_rows.RSQUARED: lambda: self.rsquared,
            table_rows.RSQUARED_ADJ: lambda: self.rsquared_adj,
            table_rows.RSQUARED_SE: lambda: self.rsquared_se,
            table_rows.R2_CONF_INT: lambda: self._estimate.fit_interval().ends(0.05),
            table_rows.R2_TEST_0: lambda: self.r2_test(0).pvalue,
            table_rows.R2_TEST_1: lambda: self.r2_test(1).pvalue,
            table_rows.R2_TEST_1_F: lambda: self.r2_test(1, dist="f").pvalue,
        }

    def _interval_notes(self, shown: Mapping[Statistic, float]) -> list[str]:
        if table_rows.R2_CONF_INT not in shown:
            return []
        other_tests = (table_rows.R2_TEST_1, table_rows.SPEC_TEST, table_rows.SPEC_TEST_F)
        reasons = disagreements(
            self._estimate,
            0.05,
            true_model_pvalue=shown.get(table_rows.R2_TEST_1_F),
            other_true_model_pvalues=[shown[row] for row in other_tests if row in shown],
            no_fit_pvalue=shown.get(table_rows.R2_TEST_0),
        )
        return [_INTERVAL_NOTES[self._estimate.fit_interval().method], *reasons]

    @property
    def _return_terms(self) -> list[str]:
        if self._fit.estimator.betas != "covariance":
            return self._names
        return [name for name in self._names if name not in self._setup.factors]

    @property
    def _weight_name(self) -> str:
        _, name = self._estimate.definition.setting
        return name

    def _choices(self) -> dict[str, str]:
        choices = super()._choices() | {
            "Weight": self._weight_name,
            "Betas": self._fit.estimator.betas,
            "Kind of R2": "centred" if self.model.intercept else "uncentred",
        }
        if not self._sample.is_balanced:
            choices["Means with gaps"] = str(options_of(self.model)["means"])
        return choices

    def _population(self) -> Population:
        fit = self._fit

        def means_at(params: Array, null: bool) -> Array:
            """Return mean returns at ``params``, with the pricing errors unless ``null``."""
            fitted = fit.design @ params
            return fitted if null else fitted + fit.errors

        return replace(super()._population(), means_at=means_at)

    def _cautions(self) -> list[str]:
        cautions = []
        if isinstance(self._fit, PeriodsFit):
            cautions = [_PERIOD_MEANS_CAUTION]
        elif self._estimate.definition.weight_is_estimated_inverse and self.model.intercept:
            cautions = gls_advice(self.nobs, self.nassets)
        return cautions + super()._cautions()

    def _r2_interval_method(self) -> str | None:
        return self._estimate.fit_interval().method if self._fit.has_measure else None

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        return replace(
            record,
            facts={**record.facts, "r2_conf_int_method": self._r2_interval_method()},
            figures={
                "rsquared": lambda: self.rsquared,
                "rsquared_se": lambda: self.rsquared_se,
                "r2_conf_int": lambda: self._estimate.fit_interval().ends(alpha),
            },
            tests={
                **record.tests,
                "r2_test_0": partial(self.r2_test, 0),
                "r2_test_1": partial(self.r2_test, 1),
                "r2_test_1_f": partial(self.r2_test, 1, dist="f"),
            },
        )

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the sample, the estimates, R2, and what the tests say in words.

        ``scale`` multiplies the estimates that are returns: 100 shows percent.
        """
        alpha = check_alpha(alpha)
        estimates = self._estimates_table(alpha, scale)
        no_fit = ask(
            "Does the model explain anything?",
            "r2_test(0)",
            partial(self.r2_test, 0),
            if_rejected="yes",
            otherwise=NOT_SHOWN,
        )
        return pricing_summary(
            self._estimate,
            title="Two-pass regression",
            facts=self._model_facts(),
            estimates=estimates,
            fit_line=self._r2_line(alpha),
            alpha=alpha,
            scale=self._term_scales(scale),
            no_fit=no_fit,
            notes=[self._traded_note(scale), *self._serial_notes(scale), *self._cautions()],
        )

    def _traded_note(self, scale: float) -> str:
        """Return the remark on traded factors whose premia are far from their means, if any."""
        traded = traded_factors(self._sample)
        far = far_from_means(premium_gaps(self._estimate, traded), LEVEL) if traded else []
        has_other_betas = self._fit.estimator.betas != "multiple"
        basis = "on multiple-regression betas" if has_other_betas else ""
        return remark_on_gaps(far, scale, basis=basis)

    def _model_facts(self) -> list[tuple[str, str]]:
        facts = [("Weight", self._weight_name), ("Betas", self._fit.estimator.betas)]
        if not self._sample.is_balanced:
            facts.append(("Means", str(options_of(self.model)["means"])))
        if not self.model.intercept:
            facts.append(("Zero-beta rate", "fixed at 0"))
        return facts

    def _r2_line(self, alpha: float) -> str:
        """Return the summary's line with R2, what it means, and its interval."""
        if self.model.intercept:
            name = "Cross-sectional R2"
            explained = "the differences in mean returns"
        else:
            name = "Cross-sectional R2 (uncentred)"
            explained = "the squared mean returns"
        if self._weight_name != "ols":
            explained += ", once they are weighted,"
        try:
            line = f"{name}, the share of {explained} that the model explains: {self.rsquared:.3f}"
        except UnavailableError as error:
            return f"{name}: not available. {error}"
        return typeset(line + "; {}.", self._estimate.fit_interval().describe(alpha).rstrip("."))


def _check_r2_test_options(
    null: float,
    moments: MomentSeries,
    dist: Dist,
    impose_null: bool,
    method: R2IntervalMethod | None,
) -> None:
    """Refuse an invalid option of ``r2_test``, and then one that belongs to another null."""
    if not isinstance(null, numbers.Real) or not 0 <= null <= 1:
        raise ValueError(f"null must be a value of R2, from 0 to 1; got {null!r}.")
    check_choice("moments", moments, MomentSeries)
    wants_f = pvalues.wants_f(dist)
    imposes_null = check_flag("impose_null", impose_null)
    wants_normal = check_r2_method(method) == "normal"

    def misplaced(option: str, its_null: str) -> ValueError:
        return ValueError(f"{option} belongs to {its_null}, not to {null!r}. Leave it out.")

    if wants_f and null != 1:
        raise misplaced("dist", "null=1")
    if not imposes_null and null != 0:
        raise misplaced("impose_null", "null=0")
    if wants_normal and null in (0, 1):
        raise misplaced("method", "a null between 0 and 1")
