"""Results whose covariance is the long-run variance of an influence series."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from ...aliases import CovType
from ...core.linalg import Array
from ...errors import check_choice
from ...inference.interfaces import Column, Record
from ...inference.lags import describe_lags, with_changes
from ...inference.serial_dependence import SerialSource
from .results import AssetResults
from .summaries import KIND_WORDS, sample_facts

S = TypeVar("S", bound="SeriesResults")


class SeriesResults(AssetResults):
    """Results with one influence series for each covariance kind.

    A subclass lists the kinds in ``_kinds``, gives their series in ``_series``, and calls
    ``_use_lags`` in its constructor.
    """

    _kinds: ClassVar[tuple[CovType, ...]]

    def _series(self, kind: str) -> Array:
        """Return the influence series (p x T) of one covariance kind."""
        raise NotImplementedError

    def _covariance_of(self, kind: str) -> Array:
        """Return the long-run variance of that kind's series, divided by T."""
        root = self._long_run.factor(self._series(kind))
        return root @ root.T / self.nobs

    def _serial_source(self) -> SerialSource:
        with self._setup.explained():
            return SerialSource.of_series(self._names, self._params, self._series(self.cov_type))

    @cached_property
    def _covariance(self) -> Array:
        with self._setup.explained():
            return self._covariance_of(self.cov_type)

    @property
    def influence(self) -> pd.DataFrame:
        """The influence series (T x p) behind ``cov_type``."""
        with self._setup.explained():
            values = self._series(self.cov_type)
        return pd.DataFrame(values.T, self._sample.index, self._index, copy=True)

    def robust_cov(self, kind: CovType = "misspec") -> pd.DataFrame:
        """Return the estimates' covariance of any kind that ``fit`` takes."""
        with self._setup.explained():
            return self._labelled(self._covariance_of(check_choice("kind", kind, self._kinds)))

    def t_ratios(self) -> pd.DataFrame:
        """Return the t-ratios under every covariance kind, one kind to a column."""
        errors = {kind: np.sqrt(np.diag(self.robust_cov(kind))) for kind in self._kinds}
        return pd.DataFrame(errors, self._index).rdiv(self._params, axis=0)

    def get_robustcov_results(self: S, cov_type: CovType = "misspec", **options: Any) -> S:
        """Return new results with another covariance. Options not given stay as they are."""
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
