"""Results of the APT model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...aliases import ByName, Dist, Lags, Names, SetMethod, SetScale, ZeroBeta
from ...core.linalg import Array
from ...errors import UnavailableError, check_choice, checked_options
from ...inference import pvalues, table_rows
from ...inference.interfaces import Column, Figure, Population, Record
from ...inference.sets.build import build_set
from ...inference.sets.confidence import ConfidenceSet
from ...inference.sets.hypothesis import Pricing, factor_list, premium_hypothesis
from ...inference.table_rows import Statistic
from ...report.captions import scale_notes
from ...report.hypothesis import HypothesisTest
from ...report.numbers import format_pvalue
from ...report.questions import LEVEL, POSSIBLY, Answer, answers_table, ask
from ...report.summary import Facts, Summary
from ...report.table import Table
from ..factor_regression import FactorRegression, FactorRegressionResults
from ..shared.choices import zero_beta_choice
from ..shared.covariance_kinds import WithCovarianceKinds
from ..shared.model import AssetModel
from ..shared.pricing_errors import WithPricingErrors
from ..shared.pricing_plot import WithPricingPlot
from ..shared.rank_tests import RankTests
from ..shared.summaries import sample_facts
from ..shared.traded_note import traded_note
from .identification import Identification
from .likelihood import Likelihood

_WHAT_PREMIA_ARE = (
    "The estimates are ex-post risk premia: each is the true premium, plus the amount by which the "
    "factor's sample mean exceeds its population mean. The standard errors assume that the model "
    "is true, that the factors are strong, and that the residuals are normal and independent over "
    "time."
)
_REJECTED_CAUTION = (
    "The likelihood ratio test rejects the APT model, and its standard errors assume that it is "
    "true. fi.twopass gives standard errors that allow for a wrong model."
)
_TO_DIAGNOSE = "For more checks, fit these factors with fi.twopass and call diagnose()."


def _refuse_lags(maxlags: Lags | None) -> None:
    if maxlags not in (None, 0):
        raise ValueError(
            "The APT model's likelihood assumes independent periods, so it takes no lags; got "
            f'maxlags={maxlags!r}. Use fi.twopass(..., weight="gls").fit(maxlags={maxlags!r}).'
        )


class APTResults(
    RankTests, WithPricingErrors, WithPricingPlot, WithCovarianceKinds, kind="apt results"
):
    """Results of :meth:`APT.fit`, with statsmodels' interface.

    Standard errors come from the Hessian. They are conditional on the factors, and are valid only
    if the factors are strong. A spread's premium is its sample mean, so its standard error is 0.

    Attributes
    ----------
    params : Series
        The zero-beta rate ("Intercept") and the ex-post premia.
    nobs, nassets : int
        The number of periods T, and of assets N.
    """

    _method = "APT"
    _kinds = ("hessian",)
    cov_type = "hessian"

    def __init__(self, model: AssetModel, likelihood: Likelihood) -> None:
        super().__init__(model, likelihood.params, {})
        self._likelihood = likelihood
        self._form = likelihood.hypothesis.form
        # The Hotelling ratio Lambda at the estimates, where it is smallest.
        self._ratio = self._form.ratio(np.append(1.0, self._params[likelihood.free]))

    @cached_property
    def _covariance(self) -> Array:
        return self._likelihood.covariance

    def _kind_cov(self, kind: str, maxlags: Lags | None) -> Array:
        _refuse_lags(maxlags)
        return self._covariance

    @checked_options
    def robust_cov(self, kind: str = "hessian", *, maxlags: Lags | None = None) -> pd.DataFrame:
        """Return the estimates' covariance. Its only kind is "hessian", which takes no lags.

        That kind is not robust to a wrong model. For one that is, use :class:`TwoPass`.
        """
        return self._labelled_cov(kind, maxlags)

    def _means(self) -> tuple[Array, Array]:
        return self._sample.moments.returns.mean, self.predict().to_numpy()

    @property
    def theta(self) -> pd.Series:
        """Each factor's mean less its ex-post premium."""
        premia = self._params[1:] if self.model.intercept else self._params
        return pd.Series(self._sample.moments.factor_mean - premia, self._sample.factor_names)

    @property
    def betas(self) -> pd.DataFrame:
        """The betas under the model's restriction, N x K. ``first_pass`` has unrestricted betas."""
        betas = self._likelihood.betas(self._params).T
        return pd.DataFrame(betas, self._sample.assets, self._sample.factor_names)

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
        name = "Likelihood ratio test"
        null = "mean returns are linear in the betas, as restricted"
        nassets, df_denom = self._form.df
        if nassets <= self._likelihood.free_count:
            raise UnavailableError(
                f"With N = {nassets} assets and as many free parameters there is nothing to test. "
                "Use more assets."
            )
        if check_choice("dist", dist, ("f", "chi2")) == "chi2":
            statistic = self.nobs * np.log1p(self._ratio)
            return pvalues.chi2_test(name, null, statistic, nassets - self._likelihood.free_count)
        test = pvalues.f_test(name, null, self._ratio * df_denom / nassets, (nassets, df_denom))
        return pvalues.with_note(test, "The p-value is an upper bound.")

    @checked_options
    def spec_test(self, dist: Dist = "f", *, maxlags: Lags | None = None) -> HypothesisTest:
        """Test that every pricing error is 0. This is :meth:`lr_test`, under every model's name.

        The likelihood assumes independent periods, so lags are refused.
        """
        _refuse_lags(maxlags)
        return self.lr_test(dist)

    @checked_options
    def traded_test(self, factor: str, *, dist: Dist = "f", alpha: float = 0.05) -> HypothesisTest:
        """Test that a factor's premium is its mean less the zero-beta rate, as if it were traded.

        The result's ``conf_set`` is the set, at level ``alpha``, for the zero-beta rate less the
        factor's theta.

        Parameters
        ----------
        factor : str
            A factor that is in neither ``traded`` nor ``spreads``.
        dist : {"f", "chi2"}
            "f" is a bound that rejects exactly when that set excludes 0. "chi2" is the asymptotic
            likelihood ratio test with one degree of freedom, which needs strong factors.
        alpha : float
            The significance level of the set: 0.05 gives a 95% set.
        """
        [factor] = factor_list([factor], "factor", self._sample.factor_names)
        check_choice("dist", dist, ("f", "chi2"))
        if factor in self._likelihood.traded + self._likelihood.spreads:
            raise ValueError(
                f"This fit already restricts {factor!r}. Leave it out of traded and spreads to "
                "test whether it is traded."
            )
        test = self._test_as_traded(factor, dist)
        joint = self.conf_set(alpha=alpha, scale="theta")
        weights = {factor: -1}
        if self.model.intercept:
            weights["Intercept"] = 1
        gap = joint.project(weights)
        note = f"The {100 * (1 - alpha):g}% set for the zero-beta rate less theta is {gap}."
        if joint.is_empty:
            note += " The model is rejected whether or not the factor is traded."
        return replace(test, notes=(note,), details={"conf_set": gap})

    def _test_as_traded(self, factor: str, dist: Dist) -> HypothesisTest:
        """Return the test of the model that also restricts ``factor`` to be traded."""
        likelihood = self._likelihood
        restricted = premium_hypothesis(
            self._setup, likelihood.restriction, [*likelihood.traded, factor], likelihood.spreads
        )
        ratio = float(restricted.form.minimum()[0])
        name = "Test of a traded factor"
        null = f"{factor} is traded: theta is the zero-beta rate"
        if dist == "chi2":
            log_ratio = max(np.log1p(ratio) - np.log1p(self._ratio), 0.0)
            return pvalues.chi2_test(name, null, self.nobs * log_ratio, 1)
        nassets, df_denom = restricted.form.df
        return pvalues.f_test(name, null, ratio * df_denom / nassets, (nassets, df_denom))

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
        likelihood = self._likelihood
        factors = self._sample.factor_names
        if method == "hotelling":
            traded = likelihood.traded + factor_list(traded, "traded", factors)
            spreads = likelihood.spreads + factor_list(spreads, "spreads", factors)
        return build_set(likelihood, method, alpha, traded, spreads, zero_beta, scale)

    @property
    def _pricing(self) -> Pricing:
        return self._likelihood.restriction

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {
            table_rows.LR_TEST: lambda: self.lr_test().pvalue,
            table_rows.NPARAMS: lambda: self._likelihood.free_count,
        }

    def _column(self) -> Column:
        return replace(
            super()._column(),
            doubts=self._doubts,
            weak_cause=lambda: self._identification.cause(),
            is_identification_checked=lambda: True,  # its Hotelling set always exists
        )

    @cached_property
    def _identification(self) -> Identification:
        return Identification(self._likelihood, self.conf_set())

    def _doubts(self) -> list[str]:
        if not self._identification.is_doubtful:
            return []
        return [f"{self._identification.answer.test_name}: the premia may not be identified"]

    def _is_true(self) -> Answer:
        question = "Does the model price every asset?"
        return ask(question, "lr_test()", self.lr_test, if_rejected="no", otherwise=POSSIBLY)

    def _cautions(self) -> list[str]:
        cautions = [_REJECTED_CAUTION] if self._is_true().words == "no" else []
        return cautions + super()._cautions()

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        return replace(
            record,
            tests={"lr_test": self.lr_test, **record.tests},
            conf_set=self.conf_set,
            plot=lambda ax, scale: self.conf_set(alpha=alpha).plot(scale=scale, ax=ax),
        )

    def _population(self) -> Population:
        data = self._sample.moments

        def means_at(params: Array, null: bool = True) -> Array:
            """Return mean returns at ``params``, with the pricing errors unless ``null``."""
            means: Array = self.model.predict(params, data.betas.T).to_numpy()
            if null:
                return means
            return means + data.returns.mean - means_at(self._params)

        return Population(self._setup, means_at(self._params), means_at=means_at)

    def _restricted_factors(self) -> dict[str, str]:
        """Return the names of the traded factors and of the spreads, where there are any."""
        groups = {"Traded": self._likelihood.traded, "Spreads": self._likelihood.spreads}
        return {label: ", ".join(names) for label, names in groups.items() if names}

    def _choices(self) -> dict[str, str]:
        return super()._choices() | self._model_choices()

    def _model_choices(self) -> dict[str, str]:
        return self._restricted_factors() | zero_beta_choice(self.model.intercept)

    def _explanation(self) -> str:
        """Return what the estimates are, and which of them the restrictions set."""
        sentences = [_WHAT_PREMIA_ARE]
        if self.model.intercept:
            sentences.append("The intercept is the zero-beta rate.")
        if self._likelihood.traded:
            less_rate = " less the zero-beta rate" if self.model.intercept else ""
            sentences.append(f"A traded factor's premium is set to its sample mean{less_rate}.")
        if self._likelihood.spreads:
            sentences.append("A spread's premium is set to its sample mean.")
        return " ".join(sentences)

    def _bound_note(self, is_true: Answer) -> str:
        """Return the note that the usual test rejects a model which the bound does not."""
        if is_true.words != POSSIBLY:
            return ""
        usual_pvalue = self.lr_test("chi2").pvalue
        if usual_pvalue > LEVEL:
            return ""
        return (
            "The p-value of lr_test() is an upper bound, which holds however weak the factors are. "
            'The usual test, lr_test("chi2"), needs strong factors and a long sample, and does '
            f"reject the model (p-value {format_pvalue(usual_pvalue)})."
        )

    def _traded_note(self, scale: float) -> str:
        """Return the remark on traded factors whose premia were left free, if any is far off."""
        # Given the factors, their sample means are fixed, so a gap has its premium's error.
        slopes = slice(-self._sample.nfactors, None)
        return traded_note(
            self._sample,
            self._params[slopes],
            self._errors[slopes],
            self._long_run,
            scale,
            skip=self._likelihood.traded + self._likelihood.spreads,
        )

    def _set_parts(self, joint: ConfidenceSet, alpha: float, scale: float) -> list[Table | str]:
        """Return the table of Hotelling sets with its meaning, or why there is none to show."""
        name = f"{100 * (1 - alpha):g}% Hotelling sets"
        if joint.is_empty:
            return [f"The {name} are empty: the test rejects every value of the premia."]
        if not joint.is_bounded:
            return [f"The {name}, which allow for weak factors, are unbounded: see conf_set()."]
        [table] = joint.summary(scale=scale).tables
        introduction = (
            f"The {name} hold the values at which the model is not rejected. They are valid "
            "however weak the factors are. But they also shrink as the model comes close to being "
            "rejected, so a narrow set need not mean a precise estimate."
        )
        notes = scale_notes(scale, "Numbers", frequency=self._frequency)
        return [introduction, replace(table, notes=notes)]

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the estimates, what the tests say in words, and the Hotelling sets.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        joint = self.conf_set(alpha=alpha)
        facts = [
            *sample_facts(self._sample),
            ("Log-likelihood", f"{self.llf:.2f}"),
            *self._model_choices().items(),
        ]
        is_true = self._is_true()
        parts: list[Facts | Table | str] = [
            Facts(facts),
            self._estimates_table(alpha, scale),
            self._explanation(),
            answers_table([is_true, self._identification.answer]),
        ]
        if self._identification.is_doubtful:
            parts.append(self._identification.note())
        else:
            parts.append(self._bound_note(is_true))
            if is_true.words != "no":  # a rejected model's standard errors cannot judge a gap
                parts.append(self._traded_note(scale))
        parts += [*self._cautions(), *self._set_parts(joint, alpha, scale), _TO_DIAGNOSE]
        return Summary("APT model, Gaussian maximum likelihood", parts)
