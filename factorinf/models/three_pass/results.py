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
# A factor with a lower R2 on the components gets a caution: the assets hardly reflect it.
_WEAK_FACTOR_RSQUARED = 0.1

_FEW_ASSETS_CAUTION = (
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
        self._fit = fit
        self.cov_type = cov_type
        ncoefficients = len(fit.second.params)
        self.components = ncoefficients - 1 if model.intercept else ncoefficients
        self._use_lags(resolve_lags(lags, self.nobs, lambda: self._series(cov_type)))

    def _series(self, kind: str) -> Array:
        if kind == "misspec":
            return self._fit.exact_influence()
        return self._fit.large_sample_influence()

    def _covariance_of(self, kind: str) -> Array:
        over_time = super()._covariance_of(kind)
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

    def _cautions(self) -> list[str]:
        cautions = list(three_pass_advice(self.nassets, self.cov_type))
        weak_factors = self.factor_rsquared.index[self._fit.rsquared < _WEAK_FACTOR_RSQUARED]
        if len(weak_factors):
            cautions.append(
                f"The components explain under {_WEAK_FACTOR_RSQUARED:.0%} of "
                f"{listing(weak_factors)}. A premium near 0 then says that these assets do not "
                "reflect the factor, and not that it is unpriced."
            )
        if self.cov_type == "misspec" and self.nassets < FEW_ASSETS:
            cautions.append(_FEW_ASSETS_CAUTION)
        return cautions + super()._cautions()

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {COMPONENTS: lambda: self.components}

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        facts = {"components": self.components, "factor_rsquared": self.factor_rsquared.to_dict()}
        return replace(record, facts={**record.facts, **facts})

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
        note = (
            "R2 is the share of a factor's variance over time that the components explain. The "
            "premia are the true ones only if the components span every priced factor, so check "
            "that they hold up with a few more."
        )
        notes = [note, *self._serial_notes(scale), *self._cautions()]
        return Summary("Three-pass risk premia", [Facts(self._facts(*facts)), table, *notes])
