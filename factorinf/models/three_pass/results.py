"""Results of the three-pass estimator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...aliases import CovType
from ...core.estimators.three_pass import ThreePassFit
from ...core.linalg import Array
from ...errors import check_alpha, listing
from ...inference.advice import FEW_ASSETS, three_pass_advice
from ...inference.interfaces import Figure, Record
from ...inference.lags import LagOptions, resolve_lags
from ...inference.serial_dependence import SerialSource
from ...inference.table_rows import Statistic
from ...report.summary import Facts, Summary
from ..shared.model import AssetModel, options_of
from ..shared.pricing_errors import WithPricingErrors
from ..shared.series_results import SeriesResults
from ..shared.summaries import with_column

KINDS: tuple[CovType, ...] = ("authors", "misspec")
COMPONENTS = Statistic("components", "Components", "count")
_LITTLE = 0.1  # of a factor's variance

_THESE_ASSETS = (
    "The errors are for the premia that these very assets give. With so few, pricing errors do not "
    "average out, and an interval can miss the factor's true premium."
)


class ThreePassResults(SeriesResults, WithPricingErrors, kind="three-pass results"):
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
        self, model: AssetModel, fit: ThreePassFit, cov_type: CovType, lags: LagOptions
    ) -> None:
        super().__init__(model, fit.params, {"cov_type": cov_type, **lags})
        self._fit, self.cov_type = fit, cov_type
        self.components = len(fit.second.params) - model.intercept
        self._use_lags(resolve_lags(lags, self.nobs, lambda: self._series(cov_type)))

    def _series(self, kind: str) -> Array:
        own = self._fit
        return own.exact_influence() if kind == "misspec" else own.large_sample_influence()

    def _covariance_of(self, kind: str) -> Array:
        return super()._covariance_of(kind) + (kind == "authors") * self._fit.across_assets

    def _serial_source(self) -> SerialSource:
        source = super()._serial_source()
        if self.cov_type != "authors":
            return source
        over_time, across_assets = source.errors_under, np.diag(self._fit.across_assets)
        return replace(
            source, errors_under=lambda variance: np.sqrt(over_time(variance) ** 2 + across_assets)
        )

    @property
    def factor_rsquared(self) -> pd.Series:
        """Each factor's time-series R2 on the components. Near 0, it is weak or mostly noise."""
        return pd.Series(self._fit.rsquared, self._sample.factor_names, name="rsquared", copy=True)

    @property
    def pricing_errors(self) -> pd.Series:
        """Each asset's mean return less what the components give it."""
        return pd.Series(self._fit.second.errors, self._sample.assets, name="error", copy=True)

    @property
    def fittedvalues(self) -> pd.Series:
        """The mean returns that the components give."""
        own = self._fit.second
        return pd.Series(own.design @ own.params, self._sample.assets)

    def _cautions(self) -> list[str]:
        weak = self.factor_rsquared.index[self._fit.rsquared < _LITTLE]
        note = (
            f"The components explain under {_LITTLE:.0%} of {listing(weak)}. A premium near 0 then "
            "says that these assets do not reflect the factor, and not that it is unpriced."
        )
        notes = three_pass_advice(self.nassets, self.cov_type) + [note] * bool(len(weak))
        own = self.cov_type == "misspec" and self.nassets < FEW_ASSETS
        return notes + [_THESE_ASSETS] * own + super()._cautions()

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {COMPONENTS: lambda: self.components}

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        own = {"components": self.components, "factor_rsquared": self.factor_rsquared.to_dict()}
        return replace(record, facts={**record.facts, **own})

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the premia, beside each factor's time-series R2.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        chosen = " (automatic)" * (options_of(self.model)["components"] == "auto")
        facts = [("Components", f"{self.components}{chosen}")]
        facts += [("Zero-beta rate", "fixed at 0")] * (not self.model.intercept)
        shares = self.factor_rsquared
        cells = [""] * self.model.intercept + [f"{share:.3f}" for share in shares]
        table = with_column(self._estimates_table(check_alpha(alpha), scale), "R2", cells, shares)
        note = (
            "R2 is the share of a factor's variance over time that the components explain. The "
            "premia are the true ones only if the components span every priced factor, so check "
            "that they hold up with a few more."
        )
        parts = [
            Facts(self._facts(*facts)),
            table,
            note,
            *self._serial_notes(scale),
            *self._cautions(),
        ]
        return Summary("Three-pass risk premia", parts)  # type: ignore[arg-type]
