"""Results of the tradable factor risk premia."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import Any

import pandas as pd

from ...aliases import CovType, Penalty
from ...core.estimators.tradable_premia import shrunk, tradable_premia, weakness
from ...core.linalg import Array
from ...core.variance.influence import Variance
from ...errors import check_choice, refuse_unknown
from ...inference.interfaces import Column, Record
from ...inference.lags import LAG_OPTIONS, LagOptions, describe_lags, resolve_lags, with_changes
from ...report.numbers import format_numbers
from ...report.questions import LEVEL
from ...report.summary import Facts, Summary
from ..shared.choices import name_list
from ..shared.model import AssetModel, options_of, setup_of
from ..shared.series_results import SeriesResults
from ..shared.spanning import chance_pvalues
from ..shared.summaries import sample_facts, with_column

_PENALTY_CAUTION = (
    "The penalty pulls the premia towards 0, and the standard errors ignore that, so these "
    "intervals can miss the true premia. For tests and intervals, fit with penalty=0."
)
_CROSS_VALIDATION_CAUTION = (
    "Cross-validation keeps a useless factor in half of all samples or more, so a premium that it "
    "keeps is no evidence that the factor matters."
)
_NOISE_RULE = (
    "The penalty is the least that removes noise: if these factors were all independent normal "
    "noise, it would keep any of them in 5% of samples."
)
_NOISE_CAUTION = (
    "The penalty can drop a real factor that the assets track weakly. It keeps noise more often "
    "if the noise is persistent, or is most volatile when the returns are. That a factor is kept "
    "does not show that its premium differs from 0."
)
_TO_REMOVE_NOISE = 'To set to 0 the premia that noise could have given, use penalty="noise".'
_RULE_WORDS = {"cv": "cross-validated", "noise": "removes noise"}


class TradablePremiaResults(SeriesResults, kind="tradable premia results"):
    """The outcome of :func:`tradable_premia`, with statsmodels' interface.

    Attributes
    ----------
    params, params_unpenalised : Series
        Each factor's tradable premium, with and without the penalty. The standard errors are those
        of the unpenalised premia.
    penalty : Series
        Each factor's penalty.
    cov_type : str
        Always "misspec": the standard errors assume no pricing model.
    nobs, nassets, maxlags : int
    """

    _method = "tradable premia"
    _kinds = ("misspec",)
    cov_type = "misspec"

    def __init__(
        self, model: AssetModel, lags: LagOptions, penalty_option: Penalty, penalties: Array
    ) -> None:
        data = setup_of(model).moments
        portfolios = tradable_premia(data)
        self._portfolios = portfolios
        self._rule = penalty_option if isinstance(penalty_option, str) else None
        # A refit on another sample chooses its penalties anew, so the rule itself is kept.
        options = {**lags, "penalty": self._rule or penalties}
        thresholds = penalties * weakness(data)
        super().__init__(model, shrunk(portfolios.premia, thresholds), options)
        self.params_unpenalised = self._labelled(portfolios.premia)
        self.penalty = self._labelled(penalties)
        self._use_lags(resolve_lags(lags, self.nobs, portfolios.influence.values))

    def _series(self, kind: str) -> Array:
        return self._portfolios.influence.values()

    def _covariance_of(self, kind: str, long_run: Variance) -> Array:
        return long_run.of(self._portfolios.influence) / self.nobs

    def get_robustcov_results(
        self, cov_type: CovType = "misspec", **options: Any
    ) -> TradablePremiaResults:
        """Return new results with other lags. The ``options`` not given stay as they are.

        The only ``cov_type`` is "misspec". The options are ``maxlags``, ``kernel``, ``prewhiten``
        and ``penalty``, as in :func:`tradable_premia`.
        """
        check_choice("cov_type", cov_type, self._kinds)
        refuse_unknown(options, [*LAG_OPTIONS, "penalty"], "get_robustcov_results")
        results: TradablePremiaResults = self.model.fit(**with_changes(self._options, options))
        return results

    @property
    def selected(self) -> list[str]:
        """The factors whose premia are not 0 after the penalty."""
        return list(self._index[self._params != 0])

    @property
    def weights(self) -> pd.DataFrame:
        """Each factor's mimicking portfolio, N x K."""
        weights = self._portfolios.weights.T
        return pd.DataFrame(weights, self._sample.assets, self._index, copy=True)

    @property
    def _is_penalised(self) -> bool:
        return self._rule is not None or bool(self.penalty.any())

    def _cautions(self) -> list[str]:
        cautions = []
        if self._is_penalised:
            cautions.append(_PENALTY_CAUTION)
        if self._rule == "cv":
            cautions.append(_CROSS_VALIDATION_CAUTION)
        if self._rule == "noise":
            cautions.append(_NOISE_CAUTION)
        return cautions + super()._cautions()

    def _choices(self) -> dict[str, str]:
        return super()._choices() | self._penalty_choices()

    def _penalty_choices(self) -> dict[str, str]:
        """Return the facts on the penalty, if there is one, and on the seed, if it was used."""
        choices = {}
        if self._is_penalised:
            choices["Penalty"] = self._describe_penalty()
        if self._rule == "noise":
            choices["Seed"] = str(options_of(self.model)["seed"])
        return choices

    def _column(self) -> Column:
        # There is no other kind to offer, and a table's own refusal names the column at fault.
        return replace(super()._column(), with_covariance=None)

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        facts = dict(record.facts)
        facts["penalty"] = self.penalty.to_dict()
        if self._rule == "noise":
            facts["seed"] = options_of(self.model)["seed"]
        facts["selected"] = self.selected
        facts["params_unpenalised"] = self.params_unpenalised.to_dict()
        return replace(record, facts=facts)

    def _describe_penalty(self) -> str:
        if self._rule is not None:
            return _RULE_WORDS[self._rule]
        distinct_sizes = dict.fromkeys(f"{size:.3g}" for size in self.penalty)
        return ", ".join(distinct_sizes)

    def _weak_factors_note(self) -> str:
        """Return the note on factors that the assets track no better than noise, if any."""
        data = self._setup.moments
        tracked_variances = (self._portfolios.weights * data.cross_cov).sum(axis=1)
        rsquared = tracked_variances / data.factor_cov.diagonal()
        is_weak = chance_pvalues(rsquared, self.nassets, self.nobs) > LEVEL
        if not is_weak.any():
            return ""
        note = (
            f"These assets are not shown to track {name_list(compress(self._names, is_weak))} "
            "better than they would track pure noise, by an F test at the 5% level. A premium near "
            "0 may then mean only that the assets hardly move with the factor."
        )
        keeps_weak_factor = self._params[is_weak].any()
        if keeps_weak_factor and self._rule != "noise":
            return f"{note} {_TO_REMOVE_NOISE}"
        return note

    def _dropped_note(self) -> str:
        dropped = self._index[self._params == 0]
        if not self._is_penalised or dropped.empty:
            return ""
        return f"The penalty sets the premium to 0 for {name_list(dropped)}."

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report: the premia and, if there is a penalty, the unpenalised ones too.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        facts = [*sample_facts(self._sample), ("Lags", describe_lags(self._long_run))]
        table = self._estimates_table(alpha, scale)
        subject = "Each premium"
        if self._is_penalised:
            subject = "Without the penalty, each premium"
            facts += self._penalty_choices().items()
            unpenalised = self.params_unpenalised * scale
            table = with_column(table, "unpenalised", format_numbers(unpenalised), unpenalised)
        explanation = (
            f"{subject} is the mean excess return of the factor's mimicking portfolio: the "
            "portfolio of these assets that tracks the factor most closely. It assumes no pricing "
            "model, so there is none to test. It does not depend on the other factors, and its "
            "true value is 0 for a factor that is uncorrelated with every asset."
        )
        notes = [
            _NOISE_RULE if self._rule == "noise" else "",
            self._dropped_note(),
            self._weak_factors_note(),
            *self._serial_notes(scale),
            *self._cautions(),
        ]
        return Summary("Tradable factor risk premia", [Facts(facts), table, explanation, *notes])
