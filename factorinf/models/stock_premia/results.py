"""Results of the estimator for individual stocks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...aliases import ByName, Correction, Premium
from ...core.linalg import Array
from ...core.stocks.corrected_premia import SecondPass
from ...core.variance.influence import Variance
from ...errors import UnavailableError, check_alpha
from ...inference.interfaces import Column, Figure, Record
from ...inference.lags import LagOptions, describe_lags, resolve_lags
from ...inference.serial_dependence import SerialSource
from ...inference.table_rows import Statistic, pvalue_row
from ...persist import State
from ...report.hypothesis import HypothesisTest
from ...report.numbers import format_numbers
from ...report.summary import Facts, Summary
from ..shared.model import AssetModel
from ..shared.pricing_errors import WithPricingErrors
from ..shared.summaries import run_tests, sample_facts, with_column
from .selection import describe_left_out

PRICING_TEST = pvalue_row(
    "pricing_test",
    "p(no pricing errors)",
    "no pricing errors",
    "A small p-value for no pricing errors says that the model does not price every stock.",
)
_CORRECTION_NAMES = {"loo": "leave-one-out", "shanken": "Shanken (1992)", None: "none"}
_CORRECTION_CAUTIONS = {
    "shanken": "Shanken's correction fails if residual variance moves with the factors, as it "
    'does for stocks; correction="loo" does not.',
    None: "Without a correction, noise in the betas biases these premia towards 0, and their "
    "intervals often miss the true values.",
}
_PREMIUM_NOTES = {
    "ex_ante": "The intervals are for the ex-ante premia, and include the error in the factors' "
    "means.",
    "ex_post": "The intervals are for the ex-post premia: the true ones plus the factors' sample "
    "means less their population means.",
}
_TEST_CAUTION = (
    "The test that pricing errors are 0 assumes that residuals are independent across stocks or "
    "groups. If they share a common factor, as stocks' residuals usually do, it can reject a true "
    "model too often."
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
    group_count: int | None

    def weak_betas_warning(self, correction: Correction | None) -> str:
        """Return the warning that the guard cut the correction, or "" if it did not."""
        if correction is None or self.fit.share == 1:
            return ""
        return (
            "The betas are weak: their spread across the stocks cannot be told from noise, so only "
            f"{self.fit.share:.0%} of the correction was applied. The estimates stay biased, and "
            "their intervals are not valid. Use more periods or stocks, or drop the weak factor."
        )


class StockPremiaResults(WithPricingErrors, kind="stock premia results"):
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
        self.df_resid = self._degrees_of_freedom()
        self._use_t = bool(np.isfinite(self.df_resid))

    def _degrees_of_freedom(self) -> float:
        """Return the fewest degrees of freedom among the parts of the covariance."""
        degrees = [np.inf]  # the part from independent stocks
        if self._estimates.group_count is not None:
            degrees.append(self._estimates.group_count - 1)
        if self.common_factors:
            degrees.append(self.nobs - self._sample.nfactors - 1)
        if self.premium == "ex_ante":  # the variance of the factors' means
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
        return self._covariance_under(self._long_run)

    def _serial_source(self) -> SerialSource | None:
        if self.premium == "ex_post":  # only the factors' means take lags
            return None

        def errors_under(variance: Variance) -> Array:
            return np.sqrt(self._covariance_under(variance).diagonal())

        return SerialSource(self._names, self._params, self.nobs, errors_under)

    def _covariance_under(self, long_run: Variance) -> Array:
        covariance = self._fit.covariance.copy()
        if self._common_factor_covariance is not None:
            covariance += self._common_factor_covariance
        if self.premium == "ex_ante":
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

    def spec_test(self) -> HypothesisTest:
        """Test that the pricing errors are no larger than their noise, as in a true model.

        The test is this package's own. It is withheld when the betas are weak. Unlike the standard
        errors it does not allow for common factors in the residuals, which make it reject a true
        model too often.
        """
        if self._correction is None:
            raise UnavailableError(
                'The test needs the noise in the betas removed: use correction="loo".'
            )
        if self.shrinkage < 1:
            raise UnavailableError(
                "The betas are weak, so the test would not hold its level. Use more periods or "
                "stocks, or drop the weak factor."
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
        if self._correction in _CORRECTION_CAUTIONS:
            notes.append(_CORRECTION_CAUTIONS[self._correction])
        if not self.common_factors:
            notes.append(_INDEPENDENCE_CAUTION)
        if self._correction is not None and self.shrinkage == 1:
            notes.append(_TEST_CAUTION)
        if self.nassets < _FEW_STOCKS:
            notes.append(
                f"The errors and the test need hundreds of stocks, not {self.nassets}. For "
                "portfolios, use fi.twopass."
            )
        groups = self._estimates.group_count
        if groups is not None and groups < _FEW_GROUPS:
            notes.append(f"With only {groups} groups, the errors and the test are approximate.")
        return notes + super()._cautions()

    def _choices(self) -> dict[str, str]:
        return super()._choices() | {
            "Correction": _CORRECTION_NAMES[self._correction],
            "Residual factors": "allowed for" if self.common_factors else "assumed absent",
        }

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {PRICING_TEST: lambda: self.spec_test().pvalue}

    def _column(self) -> Column:
        # The check for weak betas is a step of the correction.
        is_checked = self._correction is not None
        return replace(super()._column(), is_identification_checked=lambda: is_checked)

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
        facts = [fact for fact in sample_facts(self._sample) if fact[0] != "Assets (N)"]
        facts += [
            ("Stocks (N)", f"{self.nassets} of {self._sample.nassets}"),
            ("Returns per stock", f"{counts.median():.0f} ({counts.min()} to {counts.max()})"),
            ("Correction", _CORRECTION_NAMES[self._correction]),
            ("Noise in the betas", f"up to {self._fit.noise_share:.0%} of their variance"),
            ("Premium", self.cov_type),
            ("Groups", str(self._estimates.group_count or "none")),
            ("Residual factors", self._choices()["Residual factors"]),
            ("Lags", describe_lags(self._long_run)),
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
            f"{_PREMIUM_NOTES[self.premium]} {assumed} If stocks leave after losses, the test "
            "rejects too often and ex-post intervals can miss."
        )

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the estimates beside the uncorrected ones, and the stocks left out.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        table = self._estimates_table(check_alpha(alpha), scale)
        cells = format_numbers(self._estimates.uncorrected.params * scale)
        table = with_column(table, "uncorrected", cells, self.params_uncorrected * scale)
        tests, _, notes = run_tests({"Pricing errors are 0": self.spec_test})
        dropped = self._estimates.dropped
        if len(dropped):
            notes.append(f"Left out, and listed in dropped_assets: {describe_left_out(dropped)}.")
        notes += self._serial_notes(scale)
        return Summary(
            "Risk premia from individual stocks",
            [self._facts(), table, tests, *notes, self._assumptions(), *self._cautions()],
        )
