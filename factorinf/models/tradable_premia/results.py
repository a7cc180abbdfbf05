"""Results of the tradable factor risk premia."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import pandas as pd

from ...aliases import Penalty
from ...core.estimators.tradable_premia import shrunk, tradable_premia, weakness
from ...core.linalg import Array
from ...inference.interfaces import Record
from ...inference.lags import LagOptions, describe_lags, resolve_lags
from ...inference.serial_dependence import SerialSource
from ...report.numbers import format_numbers
from ...report.summary import Facts, Summary
from ..shared.model import AssetModel, setup_of
from ..shared.results import AssetResults
from ..shared.summaries import sample_facts, with_column

_SHRUNK = (
    "The penalty biases the premia towards 0 and the errors ignore it, so these intervals can "
    "miss. Go by those of penalty=0."
)
_CHOSEN = "Cross-validation keeps a useless factor in half the samples or more."


class TradablePremiaResults(AssetResults, kind="tradable premia results"):
    """The outcome of :func:`tradable_premia`, with statsmodels' interface.

    Attributes
    ----------
    params, params_unpenalised : Series
        Each factor's tradable premium, with and without the penalty. The standard errors are those
        of the latter.
    penalty : Series
        Each factor's penalty.
    nobs, nassets, maxlags : int
    """

    _method = "tradable premia"
    cov_type = "misspec"

    def __init__(
        self, model: AssetModel, lags: LagOptions, asked: Penalty, penalties: Array
    ) -> None:
        data = setup_of(model).moments
        premia, self._weights, self._series = tradable_premia(data)
        self._is_chosen, thresholds = isinstance(asked, str), penalties * weakness(data)
        options = {**lags, "penalty": asked if self._is_chosen else penalties}
        super().__init__(model, shrunk(premia, thresholds), options)
        self.params_unpenalised, self.penalty = self._labelled(premia), self._labelled(penalties)
        self._use_lags(resolve_lags(lags, self.nobs, self._series.values))

    @cached_property
    def _covariance(self) -> Array:
        return self._long_run.of(self._series) / self.nobs

    @property
    def selected(self) -> list[str]:
        """The factors whose premia the penalty leaves other than 0."""
        return list(self._index[self._params != 0])

    @property
    def weights(self) -> pd.DataFrame:
        """Each factor's mimicking portfolio, N x K."""
        return pd.DataFrame(self._weights.T, self._sample.assets, self._index, copy=True)

    @property
    def influence(self) -> pd.DataFrame:
        """The influence series, T x K, whose long-run variance over T is the covariance."""
        return pd.DataFrame(self._series.values().T, self._sample.index, self._index)

    @property
    def _is_penalised(self) -> bool:
        return self._is_chosen or bool(self.penalty.any())

    def _cautions(self) -> list[str]:
        return [_SHRUNK] * self._is_penalised + [_CHOSEN] * self._is_chosen + super()._cautions()

    def _serial_source(self) -> SerialSource:
        return SerialSource.of_series(self._names, self._params, self._series.values())

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        own = {
            "maxlags": self.maxlags,
            "penalty": self.penalty.to_dict(),
            "selected": self.selected,
        }
        own |= {"params_unpenalised": self.params_unpenalised.to_dict()}
        return replace(record, facts={**record.facts, **self._options, **own})

    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the report.

        ``scale`` multiplies the estimates: 100 shows percent.
        """
        facts = [*sample_facts(self._sample), ("Lags", describe_lags(self._long_run))]
        table = self._estimates_table(alpha, scale)
        note = (
            "Each premium is the mean excess return of the factor's mimicking portfolio. It does "
            "not depend on the other factors, and is 0 for a useless one."
        )
        if self._is_penalised:
            sizes = ", ".join(dict.fromkeys(f"{own:.3g}" for own in self.penalty))
            facts.append(("Penalty", "cross-validated" if self._is_chosen else sizes))
            plain = self.params_unpenalised * scale
            table = with_column(table, "unpenalised", format_numbers(plain), plain)
            note = f"Without the penalty, each{note.removeprefix('Each')}"
        return Summary(
            "Tradable factor risk premia",
            [Facts(facts), table, note, *self._serial_notes(scale), *self._cautions()],
        )
