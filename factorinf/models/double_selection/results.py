"""Results of double selection."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from ...aliases import CovType
from ...core.linalg import Array, inverse
from ...errors import check_alpha
from ...inference.advice import selection_advice
from ...inference.identification import doubts, is_checked
from ...inference.interfaces import Column, Figure, Record, estimate_of
from ...inference.lags import LagOptions
from ...inference.table_rows import Statistic
from ...inference.weak_cause import weak_cause
from ...report.summary import Facts, Summary
from ..shared.model import AssetModel, options_of
from ..shared.series_results import SeriesResults
from ..twopass import TwoPassResults

KINDS: tuple[CovType, ...] = ("authors", "misspec")
CONTROLS = Statistic("controls", "Controls selected", "count")


class DoubleSelectionResults(SeriesResults, kind="double selection results"):
    """The outcome of :func:`double_selection`, with statsmodels' interface.

    Attributes
    ----------
    params : Series
        The new factors' prices of covariance risk. A price is 0 if its factor adds nothing.
    selected : list of str
        The controls that were kept.
    reasons : DataFrame
        For each control, whether ``keep`` named it, and which lassos chose it.
    refit : TwoPassResults
        The regression on the new factors and the selected controls.
    cov_type : str
    nobs, nassets, maxlags : int
    """

    _method = "double selection"
    _kinds = KINDS

    def __init__(
        self,
        model: AssetModel,
        refit: TwoPassResults,
        factor_residuals: Array,
        reasons: pd.DataFrame,
        cov_type: CovType,
        lags: LagOptions,
    ) -> None:
        estimate = estimate_of(refit)
        assert estimate is not None
        self._estimate = estimate
        self._factor_residuals = factor_residuals
        # The refit's terms are the zero-beta rate, if any, the new factors, and the controls.
        first_new = 1 if model.intercept else 0
        self._new_terms = slice(first_new, first_new + len(factor_residuals))
        super().__init__(model, estimate.params[self._new_terms], {"cov_type": cov_type, **lags})
        self.cov_type = cov_type
        self.refit = refit
        self.reasons = reasons.copy()
        self.selected: list[str] = list(reasons.index[reasons.any(axis=1)])
        self._use_lags(estimate.long_run)

    def _series(self, kind: str) -> Array:
        """Return the new factors' influence series.

        The paper's is ``E[z z']^-1 z_t m_t``, for the new factors' residuals z and the SDF m.
        """
        fit = self._estimate.fit
        if kind == "misspec":
            return fit.influence().values()[self._new_terms]
        # As in the authors' program: raw factors, covariances over T - 1, and no demeaning.
        sdf = 1 + (1 - 1 / self.nobs) * fit.sdf_slopes @ fit.data.raw_factors
        residuals = self._factor_residuals
        precision = inverse(residuals @ residuals.T / self.nobs, "new factors' residuals")
        return precision @ (residuals * sdf)

    @property
    def _return_terms(self) -> list[str]:
        return []

    def _cautions(self) -> list[str]:
        cautions = []
        if options_of(self.model)["is_bounded"]:
            cautions.append(
                f"With N = {self.nassets} assets the refit had no room for every control that the "
                "lassos would choose, so their penalties were raised. Use more assets."
            )
        return cautions + selection_advice(self.cov_type) + super()._cautions()

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return super()._statistics() | {CONTROLS: lambda: len(self.selected)}

    def _column(self) -> Column:
        return replace(
            super()._column(),
            doubts=partial(doubts, self._estimate),
            weak_cause=lambda: weak_cause(self._estimate).clause,
            is_identification_checked=partial(is_checked, self._estimate),
        )

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        return replace(record, facts={**record.facts, "selected": self.selected})

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the new factors' prices, and the controls that were kept.

        ``scale`` multiplies only returns, so it leaves these estimates as they are.
        """
        # K would count every candidate control, so the row on controls takes its place.
        facts = [(label, text) for label, text in self._facts() if label != "Factors (K)"]
        facts.append(("Controls", f"{len(self.selected)} of {len(self.reasons)} selected"))
        notes = [
            "The estimates are prices of covariance risk: one is 0 if its factor adds nothing to "
            f"the controls. Selected: {', '.join(self.selected) or 'none'}."
        ]
        weaknesses = doubts(self._estimate)
        if weaknesses:
            notes.append(
                f"Weak identification: in the refit {' and '.join(weaknesses)}, so the errors "
                'may mislead. refit.conf_set(method="fieller") allows for that.'
            )
        table = self._estimates_table(check_alpha(alpha), scale)
        notes += self._serial_notes(scale)
        return Summary("Double selection", [Facts(facts), table, *notes, *self._cautions()])
