"""Results of the APT model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...aliases import ByName, Dist, Names, SetMethod, SetScale, ZeroBeta
from ...core.linalg import Array
from ...errors import UnavailableError, check_choice, checked_options
from ...inference import pvalues, table_rows
from ...inference.identification import doubts
from ...inference.interfaces import Column, Figure, Population, Record
from ...inference.sets.build import build_set
from ...inference.sets.confidence import ConfidenceSet
from ...inference.sets.hypothesis import Pricing, factor_list, premium_hypothesis
from ...inference.table_rows import Statistic
from ...report.hypothesis import HypothesisTest
from ...report.summary import Facts, Summary
from ...report.table import Table
from ..factor_regression import FactorRegression, FactorRegressionResults
from ..shared.model import AssetModel
from ..shared.pricing_errors import WithPricingErrors
from ..shared.rank_tests import RankTests
from ..shared.summaries import run_tests, sample_facts
from .likelihood import Likelihood


class APTResults(RankTests, WithPricingErrors, kind="apt results"):
    """Results of :meth:`APT.fit`, with statsmodels' interface.

    Standard errors come from the Hessian. They are conditional on the factors and need strong
    ones; a spread's premium is its sample mean, so its error is 0.

    Attributes
    ----------
    params : Series
        The zero-beta rate ("Intercept") and the ex-post premia.
    nobs, nassets : int
        T and N.
    """

    _method = "APT"
    cov_type = "hessian"

    def __init__(self, model: AssetModel, likelihood: Likelihood) -> None:
        super().__init__(model, likelihood.params, {})
        self._likelihood, self._form = likelihood, likelihood.hypothesis.form
        self._ratio = self._form.ratio(np.append(1.0, self._params[likelihood.free]))

    @cached_property
    def _covariance(self) -> Array:
        return self._likelihood.covariance

    @property
    def theta(self) -> pd.Series:
        """Each factor's mean less its ex-post premium."""
        premia = self._params[self.model.intercept :]
        return pd.Series(self._sample.moments.factor_mean - premia, self._sample.factor_names)

    @property
    def betas(self) -> pd.DataFrame:
        """The betas under the model's restriction, N x K. ``first_pass`` has the unrestricted."""
        values, sample = self._likelihood.betas(self._params).T, self._sample
        return pd.DataFrame(values, sample.assets, sample.factor_names)

    @property
    def fittedvalues(self) -> pd.Series:
        """Each asset's fitted mean return."""
        return self.predict()

    @property
    def pricing_errors(self) -> pd.Series:
        """Each asset's mean return less its fitted one."""
        return (self._sample.moments.returns.mean - self.predict()).rename("error")

    @cached_property
    def first_pass(self) -> FactorRegressionResults:
        """The unrestricted regressions of the returns on the factors."""
        return FactorRegression(self._sample, None, intercept=self.model.intercept).fit()

    def predict(self, exog: ByName | None = None) -> pd.Series:
        """Return expected returns, of the test assets or of assets with the betas in ``exog``."""
        return self.model.predict(self._params, exog)

    @checked_options
    def lr_test(self, dist: Dist = "f") -> HypothesisTest:
        """Test the model against unrestricted intercepts.

        Parameters
        ----------
        dist : {"f", "chi2"}
            "f" is an exact bound that holds however weak the factors are, and rejects exactly
            when the Hotelling set is empty. "chi2" is the usual asymptotic likelihood ratio test.
        """
        name, null = "Likelihood ratio test", "mean returns are linear in the betas, as restricted"
        nassets, tau = self._form.df
        if nassets <= self._likelihood.free_count:
            raise UnavailableError(
                f"With N = {nassets} assets and as many free parameters there is nothing to test. "
                "Use more assets."
            )
        if check_choice("dist", dist, ("f", "chi2")) == "chi2":
            statistic = self.nobs * np.log1p(self._ratio)
            return pvalues.chi2_test(name, null, statistic, nassets - self._likelihood.free_count)
        test = pvalues.f_test(name, null, self._ratio * tau / nassets, (nassets, tau))
        return pvalues.with_note(test, "The p-value is an upper bound.")

    @checked_options
    def traded_test(self, factor: str, *, dist: Dist = "f", alpha: float = 0.05) -> HypothesisTest:
        """Test that a factor's premium is its mean less the zero-beta rate, as if it were traded.

        The result's ``conf_set`` is the set, at level ``alpha``, for the zero-beta rate less the
        factor's theta.

        Parameters
        ----------
        factor : str
        dist : {"f", "chi2"}
            "f" is a bound that rejects exactly when that set excludes 0. "chi2" is the asymptotic
            likelihood ratio test with one degree of freedom, which needs strong factors.
        alpha : float
        """
        own = self._likelihood
        [factor] = factor_list([factor], "factor", self._sample.factor_names)
        check_choice("dist", dist, ("f", "chi2"))
        if factor in own.traded + own.spreads:
            raise ValueError(
                f"This fit already restricts {factor!r}. Leave it out of traded and spreads to "
                "test whether it is traded."
            )
        traded = premium_hypothesis(
            self._setup, own.restriction, [*own.traded, factor], own.spreads
        )
        ratio, (nassets, tau) = float(traded.form.minimum()[0]), traded.form.df
        name, null = "Test of a traded factor", f"{factor} is traded: theta is the zero-beta rate"
        test = pvalues.f_test(name, null, ratio * tau / nassets, (nassets, tau))
        if dist == "chi2":
            gain = max(np.log1p(ratio) - np.log1p(self._ratio), 0.0)
            test = pvalues.chi2_test(name, null, self.nobs * gain, 1)
        joint = self.conf_set(alpha=alpha, scale="theta")
        gap = joint.project({factor: -1, **({"Intercept": 1} if self.model.intercept else {})})
        note = f"The {100 * (1 - alpha):g}% set for the zero-beta rate less theta is {gap}."
        if joint.is_empty:
            note += " The model is rejected whether or not the factor is traded."
        return replace(test, notes=(note,), details={"conf_set": gap})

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
    ) -> ConfidenceSet:
        """Return a joint confidence set, as :meth:`TwoPassResults.conf_set` does.

        The model's own ``traded`` and ``spreads`` always apply; those given here add to them.
        """
        own, factors = self._likelihood, self._sample.factor_names
        if method == "hotelling":
            traded = own.traded + factor_list(traded, "traded", factors)
            spreads = own.spreads + factor_list(spreads, "spreads", factors)
        return build_set(own, method, alpha, traded, spreads, zero_beta, scale)

    @property
    def _pricing(self) -> Pricing:
        return self._likelihood.restriction

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {
            table_rows.LR_TEST: lambda: self.lr_test().pvalue,
            table_rows.NPARAMS: lambda: self._likelihood.free_count,
        }

    def _column(self) -> Column:
        return replace(super()._column(), doubts=partial(doubts, self._likelihood))

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        return replace(
            record,
            tests={"lr_test": self.lr_test, **record.tests},
            conf_set=self.conf_set,
            plot=lambda ax, scale: self.conf_set().plot(scale=scale, ax=ax),
        )

    def _population(self) -> Population:
        data = self._sample.moments

        def means_at(params: Array, null: bool = True) -> Array:
            means: Array = self.model.predict(params, data.betas.T).to_numpy()
            return means if null else means + data.returns.mean - means_at(self._params)

        return Population(self._setup, means_at(self._params), means_at=means_at)

    def _choices(self) -> dict[str, str]:
        own = {"Traded": self._likelihood.traded, "Spreads": self._likelihood.spreads}
        return super()._choices() | {key: ", ".join(names) for key, names in own.items() if names}

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the estimates, the model's tests and the Hotelling sets.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        own, joint = self._likelihood, self.conf_set(alpha=alpha)
        facts = [*sample_facts(self._sample), ("Log-likelihood", f"{self.llf:.2f}")]
        for label, names in (("Traded", own.traded), ("Spreads", own.spreads)):
            facts += [(label, ", ".join(names))] * bool(names)
        tests: dict[str, Callable[[], HypothesisTest]] = {"The model holds (bound)": self.lr_test}
        tests["The model holds (asymptotic)"] = lambda: self.lr_test("chi2")
        table, _, notes = run_tests(tests)
        if not joint.is_bounded:
            notes.append(
                "Warning: the Hotelling set is unbounded, so the premia are weakly identified and "
                "not rejecting the model says little."
            )
        heading = f"{100 * (1 - alpha):g}% Hotelling sets, valid however weak the factors are:"
        parts: list[Facts | Table | str] = [
            Facts(facts),
            self._estimates_table(alpha, scale),
            table,
            *notes,
            heading,
        ]
        return Summary(
            "APT model, Gaussian maximum likelihood", [*parts, *joint.summary(scale=scale).parts]
        )
