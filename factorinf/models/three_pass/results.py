"""Results of the three-pass estimator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...aliases import CovType
from ...core.estimators.three_pass import ThreePassFit
from ...core.linalg import Array
from ...core.variance.influence import Variance
from ...errors import UnavailableError, check_alpha
from ...inference.advice import FEW_ASSETS, three_pass_advice
from ...inference.interfaces import Figure, Record
from ...inference.lags import LagOptions, resolve_lags
from ...inference.serial_dependence import SerialSource
from ...inference.table_rows import Statistic
from ...persist import State
from ...report.questions import Answer, answers_table
from ...report.summary import Facts, Summary
from ...report.table import Table
from ..shared.choices import zero_beta_choice
from ..shared.model import AssetModel, options_of
from ..shared.pricing_errors import WithPricingErrors
from ..shared.pricing_plot import WithPricingPlot
from ..shared.series_results import SeriesResults
from ..shared.summaries import with_column
from ..shared.traded_note import traded_note
from .coverage import Coverage

KINDS: tuple[CovType, ...] = ("authors", "misspec")
COMPONENTS = Statistic("components", "Components", "count")
# Pricing errors below this share of the mean returns are rounding error: the fit is exact.
_EXACT_FIT = 1e-8

_FEW_ASSETS_CAUTION = (
    "The intervals are for the premia that these particular assets would give in a very long "
    "sample. With so few assets, their pricing errors do not average out, so that can differ from "
    "a factor's true premium."
)
_WHAT_PREMIA_ARE = (
    "The principal components of the returns stand in for all the factors that are priced, named "
    "or not. Each estimate is the risk premium of the part of a factor that the components "
    "explain, and R2 is that part's share of the factor's variance over time."
)
_TRY_MORE_COMPONENTS = (
    "The premia are the true ones only if the components capture every priced factor, so check "
    "that they change little with a few more components."
)


class ThreePassResults(
    SeriesResults, WithPricingErrors, WithPricingPlot, kind="three-pass results"
):
    """Results of :meth:`ThreePass.fit`, with statsmodels' interface.

    Attributes
    ----------
    params : Series
        The zero-beta rate ("Intercept") and the premia.
    components : int
        The number of principal components.
    cov_type : str
    nobs, nassets, maxlags : int
    """

    _method = "three-pass"
    _kinds = KINDS

    def __init__(
        self,
        model: AssetModel,
        fit: ThreePassFit,
        coverage: Coverage,
        cov_type: CovType,
        lags: LagOptions,
    ) -> None:
        super().__init__(model, fit.params, {"cov_type": cov_type, **lags})
        self._fit = fit
        self._coverage = coverage
        self.cov_type = cov_type
        ncoefficients = len(fit.second.params)
        self.components = ncoefficients - 1 if model.intercept else ncoefficients
        self._check_supported(cov_type)
        self._use_lags(resolve_lags(lags, self.nobs, lambda: self._series(cov_type)))

    @classmethod
    def _refitted(cls, state: State) -> ThreePassResults:
        """Fit again. An exact fit that was saved with the authors' errors gets "misspec" ones."""
        try:
            return super()._refitted(state)
        except UnavailableError:
            options = {**state["options"], "cov_type": "misspec"}
            return super()._refitted({**state, "options": options})

    def _available_kinds(self) -> list[str]:
        second_pass = self._fit.second
        size = np.linalg.norm(self._sample.moments.returns.mean)
        is_exact = np.linalg.norm(second_pass.errors) <= _EXACT_FIT * size
        return ["misspec"] if is_exact and self.model.intercept else list(KINDS)

    def _check_supported(self, kind: str) -> None:
        if kind not in self._available_kinds():
            raise UnavailableError(
                f"With components={self.components} and a zero-beta rate, the mean returns of "
                f"these {self.nassets} assets are fitted exactly. Giglio and Xiu's standard error "
                "of that rate comes from the pricing errors, so it would be 0. Use fewer "
                'components, more assets, or cov_type="misspec".'
            )

    def _series(self, kind: str) -> Array:
        if kind == "misspec":
            return self._fit.exact_influence()
        return self._fit.large_sample_influence()

    def _covariance_of(self, kind: str, long_run: Variance) -> Array:
        self._check_supported(kind)
        over_time = super()._covariance_of(kind, long_run)
        if kind == "authors":
            return over_time + self._fit.across_assets
        return over_time

    def _serial_source(self) -> SerialSource:
        source = super()._serial_source()
        if self.cov_type != "authors":
            return source
        # Giglio and Xiu's variance has a part across assets, which lags do not change.
        across_assets = np.diag(self._fit.across_assets)

        def errors_under(variance: Variance) -> Array:
            return np.sqrt(source.errors_under(variance) ** 2 + across_assets)

        return replace(source, errors_under=errors_under)

    @property
    def factor_rsquared(self) -> pd.Series:
        """Each factor's time-series R2 on the components. Near 0, it is weak or mostly noise."""
        return pd.Series(self._fit.rsquared, self._sample.factor_names, name="rsquared", copy=True)

    @property
    def pricing_errors(self) -> pd.Series:
        """Each asset's mean return less the mean return that the components predict."""
        return pd.Series(self._fit.second.errors, self._sample.assets, name="error", copy=True)

    @property
    def fittedvalues(self) -> pd.Series:
        """The mean returns that the components predict."""
        second_pass = self._fit.second
        return pd.Series(second_pass.design @ second_pass.params, self._sample.assets)

    def _means(self) -> tuple[Array, Array]:
        return self._sample.moments.returns.mean, self.fittedvalues.to_numpy()

    def _cautions(self) -> list[str]:
        cautions = self._coverage.cautions(self._sample.factor_names)
        cautions += three_pass_advice(self.nassets, self.cov_type)
        if self.cov_type == "misspec" and self.nassets < FEW_ASSETS:
            cautions.append(_FEW_ASSETS_CAUTION)
        return cautions + super()._cautions()

    def _choices(self) -> dict[str, str]:
        noun = "component" if self.components == 1 else "components"
        method = {"Method": f"{self._method}, {self.components} {noun}"}
        return super()._choices() | method | zero_beta_choice(self.model.intercept)

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {COMPONENTS: lambda: self.components}

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        facts = {"components": self.components, "factor_rsquared": self.factor_rsquared.to_dict()}
        return replace(record, facts={**record.facts, **facts})

    def _answers(self) -> list[Answer]:
        """Ask of each factor whether the components reflect it."""
        answers = []
        for row, name in enumerate(self._sample.factor_names):
            words = "yes"
            if row in self._coverage.missed:
                words = "no, use more"
            elif row in self._coverage.weak:
                words = "hardly"
            answers.append(Answer(f"Do the components reflect {name}?", words, "factor_rsquared"))
        return answers

    def _traded_note(self, scale: float) -> str:
        """Return the remark on the premia of traded factors that the components reflect."""
        names = self._sample.factor_names
        return traded_note(
            self._sample,
            self._params[-len(names) :],
            self._gap_errors("misspec"),
            self._long_run,
            scale,
            counts_against="these components as a model of mean returns",
            skip=[names[row] for row in self._coverage.missed + self._coverage.weak],
        )

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the premia, beside each factor's time-series R2.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        count = str(self.components)
        if options_of(self.model)["components"] == "auto":
            count += " (automatic)"
        facts = [("Components", count)]
        rsquared = self.factor_rsquared
        cells = [f"{share:.3f}" for share in rsquared]
        if self.model.intercept:
            cells.insert(0, "")  # the zero-beta rate has no R2
        else:
            facts.append(("Zero-beta rate", "fixed at 0"))
        table = with_column(self._estimates_table(check_alpha(alpha), scale), "R2", cells, rsquared)
        explanation = _WHAT_PREMIA_ARE
        if self.model.intercept:
            explanation += " The intercept is the zero-beta rate."
        parts: list[Facts | Table | str] = [
            Facts(self._facts(*facts)),
            table,
            explanation,
            answers_table(self._answers()),
            *self._cautions(),
            self._traded_note(scale),
            *self._serial_notes(scale),
        ]
        if not self._coverage.missed:  # otherwise a caution has already asked for more
            parts.append(_TRY_MORE_COMPONENTS)
        return Summary("Three-pass risk premia", parts)
