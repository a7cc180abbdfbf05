"""Results of the estimator for individual stocks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...aliases import ByName, Correction, Premium
from ...core.linalg import Array
from ...core.many_stocks import SecondPass
from ...errors import UnavailableError, check_alpha
from ...inference.interfaces import Figure, Record
from ...inference.lags import LagOptions, describe_lags, resolve_lags
from ...inference.statistics import Statistic
from ...persist import State
from ...report.hypothesis import HypothesisTest
from ...report.numbers import format_numbers
from ...report.summary import Facts, Summary
from ..shared.model import AssetModel
from ..shared.pricing_errors import WithPricingErrors
from ..shared.summaries import run_tests, sample_facts, with_column
from .selection import counted

PRICING_TEST = Statistic("pricing_test", "p(no pricing errors)", "pvalue")
_CORRECTIONS = {"loo": "leave-one-out", "shanken": "Shanken (1992)", None: "none"}
_CAUTIONS = {
    "shanken": "Shanken's correction fails if residual variance moves with the factors, as it "
    'does for stocks; correction="loo" does not.',
    None: "Without a correction, noise in the betas biases these premia towards 0, and their "
    "intervals often miss the true values.",
}
_TARGETS = {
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
_FEW_STOCKS, _FEW_GROUPS = 200, 30


@dataclass(frozen=True)
class Estimates:
    """What every fit of one model shares."""

    fit: SecondPass
    uncorrected: SecondPass
    factors: Array  # demeaned, K x T
    columns: Array  # the positions of the stocks used
    stocks: pd.Index
    dropped: pd.Series
    group_count: int | None

    def weakness(self, correction: Correction | None) -> str:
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
        self._estimates, self._fit, self._correction = estimates, estimates.fit, correction
        self._common_factor_covariance = common_factor_covariance
        self.common_factors = common_factor_covariance is not None
        options = {"premium": premium, **lags, "common_factors": self.common_factors}
        super().__init__(model, self._fit.params, options)
        self.premium, self.cov_type = premium, premium.replace("_", "-")
        self.nassets, self.shrinkage = len(estimates.stocks), self._fit.share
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
            degrees.append(self.nobs - 1)
        return min(degrees)

    @classmethod
    def _refitted(cls, state: State) -> StockPremiaResults:
        """Fit again. Results saved before ``common_factors`` existed keep the errors they had."""
        options = {"common_factors": False, **state["options"]}
        return super()._refitted({**state, "options": options})

    @cached_property
    def _covariance(self) -> Array:
        covariance, slopes = self._fit.covariance.copy(), self._fit.slopes
        if self._common_factor_covariance is not None:
            covariance += self._common_factor_covariance
        if self.premium == "ex_ante":
            root = self._long_run.factor(self._estimates.factors)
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
        statistic, pvalue = self._fit.no_errors()
        null = "all pricing errors are 0"
        return HypothesisTest(
            "Specification test",
            null,
            statistic,
            pvalue,
            "normal, upper tail",
            notes=tuple(self._cautions()),
        )

    def _cautions(self) -> list[str]:
        groups = self._estimates.group_count
        notes = [self._estimates.weakness(self._correction), _CAUTIONS.get(self._correction, "")]
        if not self.common_factors:
            notes.append(_INDEPENDENCE_CAUTION)
        if self._correction is not None and self.shrinkage == 1:
            notes.append(_TEST_CAUTION)
        if self.nassets < _FEW_STOCKS:
            notes.append(
                f"The errors and the test need hundreds of stocks, not {self.nassets}. For "
                "portfolios, use fi.twopass."
            )
        if groups is not None and groups < _FEW_GROUPS:
            notes.append(f"With only {groups} groups, the errors and the test are approximate.")
        return [*filter(None, notes), *super()._cautions()]

    def _choices(self) -> dict[str, str]:
        return super()._choices() | {
            "Correction": _CORRECTIONS[self._correction],
            "Residual factors": "allowed for" if self.common_factors else "assumed absent",
        }

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {PRICING_TEST: lambda: self.spec_test().pvalue}

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        facts = {**self._options, "correction": self._correction, "maxlags": self.maxlags}
        facts |= {"params_uncorrected": self.params_uncorrected.to_dict()}
        facts |= {"dropped_assets": self.dropped_assets.rename(str).to_dict()}
        figures = {"shrinkage": lambda: self.shrinkage}
        return replace(
            record,
            facts={**record.facts, **facts},
            figures=figures,
            tests={"spec_test": self.spec_test},
        )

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
            f"{_TARGETS[self.premium]} {assumed} If stocks leave after losses, the test rejects "
            "too often and ex-post intervals can miss."
        )

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the estimates beside the uncorrected ones, and the stocks left out.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        estimates, counts = self._estimates, self.asset_nobs
        facts = [own for own in sample_facts(self._sample) if own[0] != "Assets (N)"]
        facts += [
            ("Stocks (N)", f"{self.nassets} of {self._sample.nassets}"),
            ("Returns per stock", f"{counts.median():.0f} ({counts.min()} to {counts.max()})"),
            ("Correction", _CORRECTIONS[self._correction]),
            ("Noise in the betas", f"up to {self._fit.noise_share:.0%} of their variance"),
            ("Premium", self.cov_type),
            ("Groups", str(estimates.group_count or "none")),
            ("Residual factors", self._choices()["Residual factors"]),
            ("Lags", describe_lags(self._long_run)),
        ]
        table = self._estimates_table(check_alpha(alpha), scale)
        plain = format_numbers(estimates.uncorrected.params * scale)
        table = with_column(table, "uncorrected", plain, self.params_uncorrected * scale)
        tests, _, notes = run_tests({"Pricing errors are 0": self.spec_test})
        if len(estimates.dropped):
            notes.append(f"Left out, and listed in dropped_assets: {counted(estimates.dropped)}.")
        notes.append(self._assumptions())
        return Summary(
            "Risk premia from individual stocks",
            [Facts(facts), table, tests, *notes, *self._cautions()],
        )
