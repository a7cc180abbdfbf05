"""Results of double selection."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from ...aliases import CovType, Lags
from ...core.linalg import Array, inverse
from ...core.variance.influence import Variance
from ...data.samples.terms import Term
from ...errors import check_alpha
from ...inference import pvalues
from ...inference.advice import selection_advice
from ...inference.identification import doubts, is_checked
from ...inference.interfaces import Column, Figure, Record, estimate_of
from ...inference.lags import LagOptions
from ...inference.standard_questions import DOUBTFUL, is_it_identified
from ...inference.table_rows import Statistic
from ...inference.weak_cause import weak_cause
from ...report.hypothesis import HypothesisTest
from ...report.questions import NOT_SHOWN, Answer, answers_table, ask
from ...report.summary import Facts, Summary
from ..shared.choices import name_list, zero_beta_choice
from ..shared.model import AssetModel, options_of
from ..shared.pricing_plot import WithPricingPlot
from ..shared.series_results import SeriesResults
from ..twopass import TwoPassResults
from .screen import looks_like_noise

KINDS: tuple[CovType, ...] = ("authors", "misspec")
CONTROLS = Statistic("controls", "Controls selected", "count")
# Naming what is weak takes a refit without each term, which is too slow with more controls.
_MAX_CONTROLS_TO_SEARCH = 40

_WHAT_PRICES_ARE = (
    "Each estimate is a price of covariance risk: the mean return that an asset earns for each "
    "unit of covariance with the factor. It is 0 if the factor adds nothing to the controls and "
    "to any other new factors."
)
_SCREEN_CAUTION = (
    "The screen also drops a real control that the assets track weakly. If such a control matters, "
    "the estimates are biased and the intervals can miss by far. Name it in keep= to retain it. "
    "Noise passes the screen more often if it is persistent, or is most volatile when the returns "
    "are."
)
_USELESS_AFTER_SCREEN = (
    "After the screen, a new factor that is pure noise can look priced far more often than 5% of "
    'the time. Go by refit.conf_set("fieller"), which allows for weak factors.'
)
_TO_DIAGNOSE = (
    "refit holds the regression on the new factors and the selected controls. Call "
    "refit.diagnose() for more checks of it."
)


class DoubleSelectionResults(SeriesResults, WithPricingPlot, kind="double selection results"):
    """The outcome of :func:`double_selection`, with statsmodels' interface.

    Attributes
    ----------
    params : Series
        The new factors' prices of covariance risk. A price is 0 if its factor adds nothing.
    selected : list of str
        The controls that were kept.
    screened_out : list of str
        The controls that ``screen=True`` dropped before the lassos. It is empty without a screen.
    reasons : DataFrame
        For each control, whether ``keep`` named it, and which lassos chose it.
    refit : TwoPassResults
        The regression on the new factors and the selected controls. ``plot_pricing`` shows its fit.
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
        formula_terms: Callable[[], list[Term]],
        cov_type: CovType,
        lags: LagOptions,
    ) -> None:
        estimate = estimate_of(refit)
        assert estimate is not None
        self._estimate = estimate
        self._factor_residuals = factor_residuals
        self._find_formula_terms = formula_terms
        # The refit's terms are the zero-beta rate, if any, the new factors, and the controls.
        first_new = 1 if model.intercept else 0
        self._new_terms = slice(first_new, first_new + len(factor_residuals))
        super().__init__(model, estimate.params[self._new_terms], {"cov_type": cov_type, **lags})
        self.cov_type = cov_type
        self.refit = refit
        self.reasons = reasons.copy()
        self.selected: list[str] = list(reasons.index[reasons.any(axis=1)])
        screened_out = cast("list[str] | None", options_of(model)["screened_out"])
        self._is_screened = screened_out is not None
        self.screened_out: list[str] = list(screened_out or [])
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

    def _with_lags(self, kind: str, maxlags: Lags) -> Variance:
        return self._estimate.variance(maxlags)  # a rule looks at all the terms of the refit

    def _means(self) -> tuple[Array, Array]:
        return self._estimate.fit.means, self._estimate.fit.fitted_means

    def _formula_terms(self) -> list[Term]:
        return self._find_formula_terms()

    def _choices(self) -> dict[str, str]:
        choices = {"Candidate controls": name_list(self.reasons.index)}
        always_kept = self.reasons.index[self.reasons["keep"]]
        if len(always_kept):
            choices["Always kept"] = name_list(always_kept)
        choices |= self._screen_choice()
        seed = options_of(self.model)["seed"]
        if seed is not None:
            choices["Seed"] = str(seed)
        return super()._choices() | choices | zero_beta_choice(self.model.intercept)

    def _screen_choice(self) -> dict[str, str]:
        """Return the fact that the controls were screened; nothing if they were not."""
        if not self._is_screened:
            return {}
        return {"Noise screen": f"{len(self.screened_out)} of {len(self.reasons)} dropped"}

    @property
    def _return_terms(self) -> list[str]:
        return []

    def _cautions(self) -> list[str]:
        cautions = []
        if options_of(self.model)["is_bounded"]:
            cautions.append(
                f"With only {self.nassets} assets and {self.nobs} periods, the final regression "
                "had no room for every control that the lassos would choose, so fewer were "
                "selected. One that matters may be missing. Use a larger sample."
            )
        if self.screened_out:
            cautions.append(_SCREEN_CAUTION)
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
        facts = {**record.facts, "selected": self.selected}
        if self._is_screened:
            facts["screened_out"] = self.screened_out
        return replace(record, facts=facts)

    def _joint_test(self) -> HypothesisTest:
        """Return the Wald test that the prices of all the new factors are 0."""
        count = len(self._params)
        statistic = self.wald_test(np.eye(count), use_f=False).statistic
        null = "the new factors add nothing to the controls"
        return pvalues.wald_test("Wald test", null, statistic, count, self._long_run.cosines)

    def _answers(self) -> tuple[Answer, Answer]:
        """Ask whether the new factors add to the controls, and whether the refit is identified."""
        question = "Do the new factors add anything?"
        if len(self._names) == 1:
            question = f"Does {self._names[0]} add anything?"
        adds = ask(
            question,
            "wald_test",
            self._joint_test,
            if_rejected="yes",
            otherwise=NOT_SHOWN,
        )
        is_identified = is_it_identified(self._estimate)
        return adds, replace(is_identified, test_name=f"refit.{is_identified.test_name}")

    def _weak_note(self) -> str:
        """Return the sentences that name the cause of a doubtful identification, and its effect."""
        if len(self.selected) > _MAX_CONTROLS_TO_SEARCH:
            cause = f"with {len(self.selected)} controls, some betas are too noisy or too alike"
        else:
            cause = weak_cause(self._estimate).clause
        note = (
            f"Weak identification in the final regression: {cause}. So the standard errors and "
            "tests may mislead."
        )
        return f"{note} {_USELESS_AFTER_SCREEN}" if self._is_screened else note

    def _screened_note(self) -> str:
        """Return the sentence that lists the controls that the screen dropped, if any."""
        if not self.screened_out:
            return ""
        return (
            "Dropped before the selection, since their correlations with the assets cannot be told "
            f"from those of noise: {', '.join(self.screened_out)}."
        )

    def _kept_noise_note(self) -> str:
        """Return the advice to screen, if the lassos selected controls that a screen would drop."""
        if self._is_screened:
            return ""
        is_chosen = self.reasons.any(axis=1) & ~self.reasons["keep"]
        is_like_noise = looks_like_noise(self._setup.moments, len(self._names))
        suspects = self.reasons.index[is_chosen & is_like_noise]
        if suspects.empty:
            return ""
        return (
            f"The lassos selected {name_list(suspects)}, whose correlations with the assets cannot "
            "be told from those of noise. Noise among the controls tends to widen the intervals. "
            "To drop such controls before the selection, use screen=True."
        )

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the new factors' prices, and the controls that were kept.

        ``scale`` multiplies only returns, so it leaves these estimates as they are.
        """
        # K would count every candidate control, so the row on controls takes its place.
        facts = [(label, text) for label, text in self._facts() if label != "Factors (K)"]
        facts.append(("Controls", f"{len(self.selected)} of {len(self.reasons)} selected"))
        facts += self._screen_choice().items()
        facts += zero_beta_choice(self.model.intercept).items()
        adds, is_identified = self._answers()
        is_weak = is_identified.words == DOUBTFUL
        return Summary(
            "Double selection",
            [
                Facts(facts),
                self._estimates_table(check_alpha(alpha), scale),
                f"{_WHAT_PRICES_ARE} Selected controls: {', '.join(self.selected) or 'none'}.",
                self._screened_note(),
                answers_table([adds, is_identified]),
                self._weak_note() if is_weak else "",
                self._kept_noise_note(),
                *self._serial_notes(scale),
                *self._cautions(),
                _TO_DIAGNOSE,
            ],
        )
