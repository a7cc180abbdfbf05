"""Results of the APT model."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.linalg import Array, SingularError, inverse
from ...errors import UnavailableError, check_choice, checked_options
from ...report.hypothesis import HypothesisTest
from ...report.summary import Facts, Summary
from .. import testing
from ..regression import FactorRegression, FactorRegressionResults
from ..results import Results
from ..sets import ConfidenceSet, build_set, rank_test
from ..sets.hypothesis import factor_list, premium_hypothesis
from ..summaries import run_tests, sample_facts


class APTResults(Results, kind="apt results"):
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

    cov_type = "hessian"

    def __init__(self, model: Any, params: Array) -> None:
        super().__init__(model, params)
        self.nassets, self._form = model.nassets, model._hypothesis.form
        self._ratio = self._form.ratio(np.append(1.0, params[model._free]))

    @property
    def _free_count(self) -> int:
        return sum(self.model._free)

    @cached_property
    def _covariance(self) -> Array:
        free, loading = self.model._free, self.model._hypothesis.parameters[:, 1:]
        information = self.model.information(self._params)[np.ix_(free, free)]
        try:
            return loading @ inverse(information, "information") @ loading.T
        except SingularError:
            raise UnavailableError(
                "The likelihood is flat at its maximum, so there are no standard errors. "
                "fi.twopass(...).fit().conf_set() does not need them."
            ) from None

    @property
    def _coefficient_sets(self) -> Any:
        raise UnavailableError(
            "Fieller sets are not available for the APT model, whose estimates assume that it is "
            'true. Use fi.twopass(..., weight="gls").fit().conf_set(method="fieller").'
        )

    def _weak_terms(self, alpha: float) -> list[str]:
        return self.conf_set(alpha=alpha).redundant

    @property
    def theta(self) -> pd.Series:
        """Each factor's mean less its ex-post premium."""
        premia = self._params[self.model.intercept :]
        return pd.Series(self.model._moments.factor_mean - premia, self.model._sample.factor_names)

    @cached_property
    def first_pass(self) -> FactorRegressionResults:
        """The unrestricted regressions of the returns on the factors."""
        return FactorRegression(self.model._sample, None, intercept=self.model.intercept).fit()

    def predict(self, exog: Any = None) -> pd.Series:  # type: ignore[override]
        """Return expected returns, of the test assets or of assets with the betas in ``exog``."""
        return self.model.predict(self._params, exog)

    @checked_options
    def lr_test(self, dist: str = "f") -> HypothesisTest:
        """Test the model against unrestricted intercepts.

        Parameters
        ----------
        dist : {"f", "chi2"}
            "f" is an exact bound that holds however weak the factors are, and rejects exactly
            when the Hotelling set is empty. "chi2" is the usual asymptotic likelihood ratio test.
        """
        name, null = "Likelihood ratio test", "mean returns are linear in the betas, as restricted"
        nassets, tau = self._form.df
        if nassets <= self._free_count:
            raise UnavailableError(
                f"With N = {nassets} assets and as many free parameters there is nothing to test. "
                "Use more assets."
            )
        if check_choice("dist", dist, ("f", "chi2")) == "chi2":
            statistic = self.nobs * np.log1p(self._ratio)
            return testing.chi2_test(name, null, statistic, nassets - self._free_count)
        test = testing.f_test(name, null, self._ratio * tau / nassets, (nassets, tau))
        return testing.with_note(test, "The p-value is an upper bound.")

    @checked_options
    def traded_test(self, factor: str, *, dist: str = "f", alpha: float = 0.05) -> HypothesisTest:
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
        model = self.model
        [factor] = factor_list([factor], "factor", model._sample.factor_names)
        check_choice("dist", dist, ("f", "chi2"))
        if factor in model._traded + model._spreads:
            raise ValueError(
                f"This fit already restricts {factor!r}. Leave it out of traded and spreads to "
                "test whether it is traded."
            )
        traded = premium_hypothesis(model, model._pricing, [*model._traded, factor], model._spreads)
        ratio, (nassets, tau) = float(traded.form.minimum()[0]), traded.form.df
        name, null = "Test of a traded factor", f"{factor} is traded: theta is the zero-beta rate"
        test = testing.f_test(name, null, ratio * tau / nassets, (nassets, tau))
        if dist == "chi2":
            gain = max(np.log1p(ratio) - np.log1p(self._ratio), 0.0)
            test = testing.chi2_test(name, null, self.nobs * gain, 1)
        joint = self.conf_set(alpha=alpha, scale="theta")
        gap = joint.project({factor: -1, **({"Intercept": 1} if model.intercept else {})})
        note = f"The {100 * (1 - alpha):g}% set for the zero-beta rate less theta is {gap}."
        if joint.is_empty:
            note += " The model is rejected whether or not the factor is traded."
        return replace(test, notes=(note,), details={"conf_set": gap})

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
        """Return a joint confidence set, as :meth:`TwoPassResults.conf_set` does.

        The model's own ``traded`` and ``spreads`` always apply; those given here add to them.
        """
        model, factors = self.model, self.model._sample.factor_names
        if method == "hotelling":
            traded = model._traded + factor_list(traded, "traded", factors)
            spreads = model._spreads + factor_list(spreads, "spreads", factors)
        return build_set(self, model._pricing, method, alpha, traded, spreads, zero_beta, scale)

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
        """Return :meth:`FactorRegressionResults.rank_test` for this model's regressors."""
        return rank_test(self.model, self.model._pricing, dist, errors, df, reps, seed)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the report: the estimates, the model's tests and the Hotelling sets."""
        model, joint = self.model, self.conf_set(alpha=alpha)
        facts = [*sample_facts(model._sample), ("Log-likelihood", f"{self.llf:.2f}")]
        for label, names in (("Traded", model._traded), ("Spreads", model._spreads)):
            facts += [(label, ", ".join(names))] * bool(names)
        tests: dict[str, Any] = {"The model holds (bound)": self.lr_test}
        tests["The model holds (asymptotic)"] = lambda: self.lr_test("chi2")
        table, _, notes = run_tests(tests)
        if not joint.is_bounded:
            notes.append(
                "Warning: the Hotelling set is unbounded, so the premia are weakly identified and "
                "not rejecting the model says little."
            )
        heading = f"{100 * (1 - alpha):g}% Hotelling sets, valid however weak the factors are:"
        parts: list[Any] = [Facts(facts), self._estimates_table(alpha), table, *notes, heading]
        return Summary("APT model, Gaussian maximum likelihood", [*parts, *joint.summary().parts])
