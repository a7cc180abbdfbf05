"""Results of the estimator for individual stocks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast, get_args

import numpy as np
import pandas as pd

from ...aliases import ByName, Correction, Lags, Premium
from ...core.linalg import Array
from ...core.stocks.corrected_premia import SecondPass
from ...core.variance.influence import Variance
from ...errors import UnavailableError, check_alpha, checked_options
from ...inference.interfaces import Column, Figure, Record
from ...inference.lags import LagOptions, describe_lags, resolve_lags
from ...inference.serial_dependence import SerialSource
from ...inference.standard_questions import DOUBTFUL
from ...inference.table_rows import Statistic, pvalue_row
from ...persist import State
from ...report.hypothesis import HypothesisTest
from ...report.numbers import format_numbers
from ...report.questions import POSSIBLY, Answer, answers_table, ask
from ...report.summary import Facts, Summary
from ..shared.choices import name_list, zero_beta_choice
from ..shared.covariance_kinds import WithCovarianceKinds
from ..shared.model import AssetModel, options_of
from ..shared.pricing_errors import WithPricingErrors
from ..shared.pricing_plot import WithPricingPlot
from ..shared.summaries import sample_facts, with_column
from ..shared.traded_note import traded_note
from .selection import describe_left_out

PRICING_TEST = pvalue_row(
    "pricing_test",
    "p(no pricing errors)",
    "no pricing errors",
    "A small p-value for no pricing errors says that the model does not price every stock.",
)
_CORRECTION_NAMES = {"loo": "leave-one-out", "shanken": "Shanken (1992)", None: "none"}
_CORRECTION_CAUTIONS = {
    "shanken": "Shanken's correction leaves a bias if the residuals' variance moves with the "
    'factors, as it does for stocks. correction="loo" allows for that.',
    None: "Without a correction, noise in the betas biases these premia towards 0, and their "
    "intervals often miss the true values.",
}
_PREMIUM_NOTES = {
    "ex_ante": "The intervals are for the ex-ante premia, which investors expect to earn, and so "
    "they include the sampling error in the factors' means.",
    "ex_post": "The intervals are for the ex-post premia: each is the true premium, plus the "
    "amount by which the factor's sample mean exceeds its population mean.",
}
_WHAT_IS_CORRECTED = (
    "Each stock's betas are estimated with noise, which biases the usual premia. The column "
    '"uncorrected" has those, and "coef" has the premia after the correction for that noise.'
)
_TEST_CAUTION = (
    "The test of the model assumes that residuals are independent across stocks or groups. If "
    "they share a common factor, as stocks' residuals usually do, it can reject a true model too "
    "often."
)
_INDEPENDENCE_CAUTION = (
    "With common_factors=False, the intervals can be too short if the model leaves out a factor "
    "that moves many stocks. Ex-post intervals can be far too short."
)
# The errors and the test are limits in the number of stocks or groups. Fewer than these get a note.
_FEW_STOCKS = 200
_FEW_GROUPS = 30


@dataclass(frozen=True)
class Estimates:
    """What every fit of one model shares."""

    fit: SecondPass
    uncorrected: SecondPass
    factors: Array  # demeaned, K x T
    columns: Array  # the positions of the stocks used
    stocks: pd.Index  # their names
    dropped: pd.Series  # the reason for each stock left out
    weak_factor: str | None  # the one with the noisiest betas, if the betas are weak
    group_count: int | None

    def weak_betas_warning(self, correction: Correction | None) -> str:
        """Return the warning that the guard cut the correction, or "" if it did not."""
        if correction is None or self.weak_factor is None:
            return ""
        return (
            f"{self.weak_cause} So only {self.fit.share:.0%} of the correction was applied. The "
            "estimates stay biased, and their intervals are not valid. Use more periods or stocks, "
            "or leave that factor out."
        )

    @property
    def weak_cause(self) -> str:
        """The sentence that names the weak factor."""
        return (
            f"The betas are weak, above all those on {self.weak_factor}: their differences across "
            "the stocks cannot be told from noise, once any other regressors are allowed for."
        )


class StockPremiaResults(
    WithPricingErrors, WithPricingPlot, WithCovarianceKinds, kind="stock premia results"
):
    """Results of :meth:`StockPremia.fit`, with statsmodels' interface.

    Attributes
    ----------
    params, params_uncorrected : Series
        The zero-beta rate, the premia and the characteristics' coefficients, with and without the
        correction.
    shrinkage : float
        The share of the correction that was applied: 1, or less if the betas are weak.
    nobs, nassets : int
        The periods, and the stocks used.
    premium : str
    common_factors : bool
        Whether the standard errors allow for common factors left in the residuals.
    maxlags : int
    """

    _method = "stocks"
    _kinds = ("ex-ante", "ex-post")

    def __init__(
        self,
        model: AssetModel,
        estimates: Estimates,
        correction: Correction | None,
        premium: Premium,
        lags: LagOptions,
        common_factor_covariance: Array | None,
    ) -> None:
        self._estimates = estimates
        self._fit = estimates.fit
        self._correction = correction
        self._common_factor_covariance = common_factor_covariance
        self.common_factors = common_factor_covariance is not None
        options = {"premium": premium, **lags, "common_factors": self.common_factors}
        super().__init__(model, self._fit.params, options)
        self.premium = premium
        self.cov_type = premium.replace("_", "-")
        self.nassets = len(estimates.stocks)
        self.shrinkage = self._fit.share
        self.params_uncorrected = self._labelled(estimates.uncorrected.params)
        self._use_lags(resolve_lags(lags, self.nobs, lambda: estimates.factors))
        self.df_resid = self._kind_degrees(self.cov_type)
        self._use_t = bool(np.isfinite(self.df_resid))

    def _kind_degrees(self, kind: str) -> float:
        """Return the fewest degrees of freedom among the parts of the covariance."""
        degrees = [np.inf]  # the part from independent stocks
        if self._estimates.group_count is not None:
            degrees.append(self._estimates.group_count - 1)
        if self.common_factors:
            degrees.append(self.nobs - self._sample.nfactors - 1)
        if kind == "ex-ante":  # the variance of the factors' means
            degrees.append(self._long_run.cosines or self.nobs - 1)
        return min(degrees)

    @classmethod
    def _refitted(cls, state: State) -> StockPremiaResults:
        """Fit again. Results saved before ``common_factors`` existed keep the errors they had."""
        options = {"common_factors": False, **state["options"]}
        return super()._refitted({**state, "options": options})

    @cached_property
    def _covariance(self) -> Array:
        """The sum of three parts: from the stocks, from common factors and from factor means."""
        return self._covariance_under(self.cov_type, self._long_run)

    def _takes_lags(self, kind: str) -> bool:
        return kind == "ex-ante"

    def _kind_cov(self, kind: str, maxlags: Lags | None) -> Array:
        if maxlags is None:
            return self._covariance_under(kind, self._long_run)
        if maxlags != 0 and not self._takes_lags(kind):
            raise ValueError(
                f"maxlags={maxlags!r} is for the factors' means, which the ex-post premium takes "
                'as given. Leave it out, or use kind="ex-ante".'
            )
        options = cast(LagOptions, self._options)
        long_run = resolve_lags(options, self.nobs, lambda: self._estimates.factors, maxlags)
        return self._covariance_under(kind, long_run)

    @checked_options
    def robust_cov(self, kind: str | None = None, *, maxlags: Lags | None = None) -> pd.DataFrame:
        """Return the estimates' covariance around the "ex-ante" or the "ex-post" premia.

        ``kind`` and ``maxlags`` default to the fit's. Only "ex-ante" takes lags.
        """
        if kind is None:
            kind = self.cov_type
        elif kind in get_args(Premium):  # as ``fit`` spells it
            kind = kind.replace("_", "-")
        return self._labelled_cov(kind, maxlags)

    def _serial_source(self) -> SerialSource | None:
        if self.premium == "ex_post":  # only the factors' means take lags
            return None

        def errors_under(variance: Variance) -> Array:
            return np.sqrt(self._covariance_under(self.cov_type, variance).diagonal())

        return SerialSource(self._names, self._params, self.nobs, errors_under)

    def _covariance_under(self, kind: str, long_run: Variance) -> Array:
        covariance = self._fit.covariance.copy()
        if self._common_factor_covariance is not None:
            covariance += self._common_factor_covariance
        if kind == "ex-ante":
            slopes = self._fit.slopes
            root = long_run.factor(self._estimates.factors)
            covariance[slopes, slopes] += root @ root.T / self.nobs
        return covariance

    @property
    def dropped_assets(self) -> pd.Series:
        """The stocks that were left out, each with the reason."""
        return self._estimates.dropped.copy()

    @property
    def asset_nobs(self) -> pd.Series:
        """The number of returns of each stock used."""
        counts = (self._fit.stocks.weights * self.nobs).round().astype(int)
        return pd.Series(counts, self._estimates.stocks, name="nobs")

    @property
    def betas(self) -> pd.DataFrame:
        """Each stock's betas, from its own dates."""
        values = self._fit.design[:, self._fit.slopes]
        return pd.DataFrame(values, self._estimates.stocks, self._sample.factor_names, copy=True)

    @property
    def pricing_errors(self) -> pd.Series:
        """Each stock's adjusted mean less its fitted one. Most of it is noise."""
        return pd.Series(self._fit.errors, self._estimates.stocks, name="error", copy=True)

    @property
    def fittedvalues(self) -> pd.Series:
        """Each stock's fitted mean return."""
        return self.predict()

    def predict(self, exog: ByName | None = None) -> pd.Series:
        """Return expected returns, of the stocks used or of assets with the betas in ``exog``."""
        return self.model.predict(self._params, exog)

    def _means(self) -> tuple[Array, Array]:
        fitted = self.predict().to_numpy()
        return fitted + self._fit.errors, fitted

    def _assets_with_means(self) -> Array:
        return self._estimates.columns

    @checked_options
    def spec_test(self, *, maxlags: Lags | None = None) -> HypothesisTest:
        """Test that the pricing errors are no larger than their noise, as in a true model.

        The test is this package's own. It is withheld when the betas are weak. Unlike the standard
        errors it does not allow for common factors in the residuals, which make it reject a true
        model too often. It needs residuals that are uncorrelated over time, so lags are refused.
        """
        if maxlags not in (None, 0):
            raise ValueError(
                "This test needs residuals that are uncorrelated over time, so it takes no lags; "
                f"got maxlags={maxlags!r}. Lags apply only to the factors' means, in the ex-ante "
                "standard errors."
            )
        if self._correction is None:
            raise UnavailableError(
                'The test needs the noise in the betas removed: use correction="loo".'
            )
        if self.shrinkage < 1:
            raise UnavailableError(
                "The betas are weak, so the test of the model would be unreliable."
            )
        statistic, pvalue = self._fit.pricing_test()
        return HypothesisTest(
            "Specification test",
            "all pricing errors are 0",
            statistic,
            pvalue,
            "normal, upper tail",
            notes=tuple(self._cautions()),
        )

    def _cautions(self) -> list[str]:
        notes = []
        warning = self._estimates.weak_betas_warning(self._correction)
        if warning:
            notes.append(warning)
        elif self._estimates.weak_factor is not None:
            notes.append(self._estimates.weak_cause)
        if self._correction in _CORRECTION_CAUTIONS:
            notes.append(_CORRECTION_CAUTIONS[self._correction])
        if not self.common_factors:
            notes.append(_INDEPENDENCE_CAUTION)
        if self._correction is not None and self.shrinkage == 1:
            notes.append(_TEST_CAUTION)
        if self.nassets < _FEW_STOCKS:
            notes.append(
                "The standard errors and the test of the model need hundreds of stocks, and there "
                f"are only {self.nassets}. For portfolios, use fi.twopass."
            )
        groups = self._estimates.group_count
        if groups is not None and groups < _FEW_GROUPS:
            notes.append(
                f"With only {groups} groups, the standard errors and the test of the model are "
                "rough approximations."
            )
        return notes + super()._cautions()

    def _choices(self) -> dict[str, str]:
        options = options_of(self.model)
        choices = {
            "Correction": _CORRECTION_NAMES[self._correction],
            "Residual factors": "allowed for" if self.common_factors else "assumed absent",
            "Returns per stock": f"at least {options['min_obs']}",
        }
        characteristics = self._names[self._fit.slopes.stop :]
        if characteristics:
            choices["Characteristics"] = name_list(characteristics)
        if self._estimates.group_count is not None:
            choices["Groups"] = str(self._estimates.group_count)
        return super()._choices() | choices | zero_beta_choice(self.model.intercept)

    def _doubts(self) -> list[str]:
        weak_factor = self._estimates.weak_factor
        if weak_factor is None:
            return []
        return [f"the betas on {weak_factor} cannot be told from noise"]

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {PRICING_TEST: lambda: self.spec_test().pvalue}

    def _column(self) -> Column:
        # The check for weak betas is a step of the correction.
        is_checked = self._correction is not None
        return replace(
            super()._column(), doubts=self._doubts, is_identification_checked=lambda: is_checked
        )

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        facts = {
            **record.facts,
            **self._options,
            "correction": self._correction,
            "maxlags": self.maxlags,
            "params_uncorrected": self.params_uncorrected.to_dict(),
            "dropped_assets": self.dropped_assets.rename(str).to_dict(),
        }
        return replace(
            record,
            facts=facts,
            figures={"shrinkage": lambda: self.shrinkage},
            tests={"spec_test": self.spec_test},
        )

    def _facts(self) -> Facts:
        """Return the head of the summary: the sample and the options."""
        counts = self.asset_nobs
        noise_share = min(self._fit.noise_share, 1)  # an estimate, which can pass 100%
        facts = [fact for fact in sample_facts(self._sample) if fact[0] != "Assets (N)"]
        facts += [
            ("Stocks (N)", f"{self.nassets} of {self._sample.nassets}"),
            ("Returns per stock", f"{counts.median():.0f} ({counts.min()} to {counts.max()})"),
            ("Correction", _CORRECTION_NAMES[self._correction]),
            ("Noise in the betas", f"up to {noise_share:.0%} of their variance"),
            ("Premium", self.cov_type),
            ("Groups", str(self._estimates.group_count or "none")),
            ("Residual factors", self._choices()["Residual factors"]),
            ("Lags", describe_lags(self._long_run)),
            *zero_beta_choice(self.model.intercept).items(),
        ]
        return Facts(facts)

    def _assumptions(self) -> str:
        """Return the note that says what the intervals are for, and when they hold."""
        if self.common_factors:
            assumed = (
                "They allow for common factors left in the residuals. But if such a factor earns "
                "a premium, the estimates can be biased and the intervals too short. The "
                "intervals assume constant betas, and residuals that are uncorrelated over time."
            )
        else:
            across = "stocks (pass groups= if industries move together)"
            if self._estimates.group_count:
                across = "groups"
            assumed = (
                "They assume constant betas, and residuals that are uncorrelated over time and "
                f"independent across {across}."
            )
        return (
            f"{_PREMIUM_NOTES[self.premium]} {assumed} If stocks leave the sample after losses, "
            "the test of the model rejects too often, and ex-post intervals can miss."
        )

    def _answers(self) -> list[Answer]:
        """Ask whether the model is true, and whether the betas are more than noise."""
        is_true = ask(
            "Does the model price every stock?",
            "spec_test()",
            self.spec_test,
            if_rejected="no",
            otherwise=POSSIBLY,
        )
        words = DOUBTFUL if self._doubts() else "yes"
        return [is_true, Answer("Are the estimates identified?", words, "noise in the betas")]

    def _traded_note(self, scale: float) -> str:
        """Return the remark on traded factors' premia, if the ex-post errors can be trusted."""
        if self._correction is None or self._doubts() or not self.common_factors:
            return ""
        # A premium less its factor's sample mean has the ex-post premium's error.
        slopes = self._fit.slopes
        gap_errors = self._errors_by_kind()["ex-post"].to_numpy()[slopes]
        return traded_note(self._sample, self._params[slopes], gap_errors, self._long_run, scale)

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the estimates beside the uncorrected ones, and the stocks left out.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        table = self._estimates_table(check_alpha(alpha), scale)
        cells = format_numbers(self._estimates.uncorrected.params * scale)
        table = with_column(table, "uncorrected", cells, self.params_uncorrected * scale)
        explanation = "The estimates are risk premia."
        if self.model.intercept:
            explanation += " The intercept is the zero-beta rate."
        if self._correction is not None:
            explanation += f" {_WHAT_IS_CORRECTED}"
        notes = [*self._cautions(), self._traded_note(scale), *self._serial_notes(scale)]
        dropped = self._estimates.dropped
        if len(dropped):
            notes.append(f"Left out, and listed in dropped_assets: {describe_left_out(dropped)}.")
        answers = answers_table(self._answers())
        return Summary(
            "Risk premia from individual stocks",
            [self._facts(), table, explanation, answers, *notes, self._assumptions()],
        )
