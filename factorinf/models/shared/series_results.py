"""Results whose covariance is the long-run variance of an influence series."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar, cast

import pandas as pd

from ...aliases import CovType, Lags
from ...core.linalg import Array
from ...core.variance.influence import Variance
from ...inference.interfaces import Column, Record
from ...inference.lags import LagOptions, describe_lags, resolve_lags, with_changes
from ...inference.serial_dependence import SerialSource
from .covariance_kinds import WithCovarianceKinds, says_change_of_kind
from .summaries import KIND_WORDS, sample_facts

S = TypeVar("S", bound="SeriesResults")


class SeriesResults(WithCovarianceKinds):
    """Results with one influence series for each covariance kind.

    A subclass lists the kinds in ``_kinds``, gives their series in ``_series``, and calls
    ``_use_lags`` in its constructor.
    """

    def _series(self, kind: str) -> Array:
        """Return the influence series (p x T) of one covariance kind."""
        raise NotImplementedError

    def _covariance_of(self, kind: str, long_run: Variance) -> Array:
        """Return the long-run variance of that kind's series, divided by T."""
        root = long_run.factor(self._series(kind))
        return root @ root.T / self.nobs

    def _with_lags(self, kind: str, maxlags: Lags) -> Variance:
        """Return the fit's long-run variance with other lags, as ``fit`` would choose them."""
        options = cast(LagOptions, self._options)
        return resolve_lags(options, self.nobs, lambda: self._series(kind), maxlags)

    def _kind_cov(self, kind: str, maxlags: Lags | None) -> Array:
        with self._setup.explained():
            long_run = self._long_run if maxlags is None else self._with_lags(kind, maxlags)
            return self._covariance_of(kind, long_run)

    def _gap_errors(self, kind: str) -> Array:
        """Return the standard error of each premium less its factor's sample mean."""
        factors = self._setup.moments.factors
        with self._setup.explained():
            gap_series = self._series(kind)[-len(factors) :] - factors
        return (self._long_run.variances(gap_series) / self.nobs) ** 0.5

    def _serial_source(self) -> SerialSource:
        with self._setup.explained():
            return SerialSource.of_series(self._names, self._params, self._series(self.cov_type))

    @cached_property
    def _covariance(self) -> Array:
        return self._kind_cov(self.cov_type, None)

    @property
    def influence(self) -> pd.DataFrame:
        """The influence series (T x p) behind ``cov_type``."""
        with self._setup.explained():
            values = self._series(self.cov_type)
        return pd.DataFrame(values.T, self._sample.index, self._index, copy=True)

    @says_change_of_kind
    def get_robustcov_results(self: S, cov_type: CovType = "misspec", **options: Any) -> S:
        """Return new results with another covariance. The ``options`` not given stay as they are.

        Without ``cov_type`` the kind is "misspec", with a warning if the fit has another.
        """
        results: S = self.model.fit(
            **with_changes(self._options, {"cov_type": cov_type, **options})
        )
        return results

    def _facts(self, *model_facts: tuple[str, str]) -> list[tuple[str, str]]:
        """Return a summary's facts: about the sample, the model and the covariance."""
        return [
            *sample_facts(self._sample),
            *model_facts,
            ("Covariance", KIND_WORDS[self.cov_type]),
            ("Lags", describe_lags(self._long_run)),
        ]

    def _column(self) -> Column:
        return replace(super()._column(), with_covariance=self.get_robustcov_results)

    def _record(self, alpha: float) -> Record:
        record = super()._record(alpha)
        fit_facts = {**self._options, "maxlags": self.maxlags}
        return replace(record, facts={**record.facts, **fit_facts})
