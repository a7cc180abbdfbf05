"""Estimates, their standard errors and their intervals, labelled with pandas."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.base.model import LikelihoodModelResults

from ...aliases import Labelled
from ...core.linalg import Array
from ...core.variance.influence import Variance
from ...errors import check_alpha, listing
from ...inference.interfaces import Fit
from .model import Model


@lru_cache(maxsize=32)
def _as_index(names: tuple[str, ...]) -> pd.Index:
    """Return the names as an Index. It is cached, as building one takes a fifth of a small fit."""
    return pd.Index(list(names))


class Estimates(Fit, LikelihoodModelResults):
    """Estimates under statsmodels' names. A subclass gives their covariance as ``_covariance``."""

    scale = 1.0
    k_constant = 0
    cov_type: str
    _use_t = False
    df_resid: float = np.inf
    _long_run = Variance()

    def __init__(
        self, model: Model, names: list[str], params: Array, options: Mapping[str, object]
    ) -> None:
        self.model = model
        self._names = names
        self._params = params
        self._options = options  # the arguments of model.fit that give these results again
        self.nobs: int = model.nobs
        self.df_model = len(params)

    @cached_property
    def _index(self) -> pd.Index:
        return _as_index(tuple(self._names)).view()

    @cached_property
    def params(self) -> pd.Series:  # type: ignore[override]
        """The estimates."""
        return self._labelled(self._params)

    @cached_property
    def _covariance(self) -> Array:
        raise NotImplementedError

    def _use_lags(self, long_run: Variance) -> None:
        """Record the long-run variance in use. One from cosines gives t critical values."""
        self._long_run = long_run
        self.maxlags = long_run.width
        if long_run.cosines:
            self._use_t = True
            self.df_resid = long_run.cosines

    def _labelled(self, values: Array) -> Labelled:
        """Return a copy of a vector or square matrix, labelled with the parameters' names."""
        if values.ndim == 1:
            return pd.Series(values.copy(), self._index, copy=False)
        return pd.DataFrame(values, self._index, self._index, copy=True)

    @cached_property
    def _errors(self) -> Array:
        """The standard errors."""
        return np.sqrt(np.maximum(self._covariance.diagonal(), 0))

    @property
    def _degrees(self) -> Array | float:
        """The degrees of freedom of the t-ratios.

        A subclass whose estimates rest on different periods gives one number for each estimate.
        """
        return self.df_resid

    def _cosines_within(self, counts: Array, nobs: int) -> Array:
        """Return the degrees of freedom of estimates that use only ``counts`` of the periods.

        Such a series is 0 in the other periods, so its cosine transforms are not independent, and
        are worth only that share of their number.
        """
        return np.maximum(self._long_run.cosines * counts // nobs, 1)

    @property
    def bse(self) -> pd.Series:
        """Standard errors."""
        return self._labelled(self._errors)

    @property
    def tvalues(self) -> pd.Series:
        """The estimates over their standard errors."""
        return self._labelled(self._params) / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of the t-ratios."""
        ratios = -np.abs(self.tvalues.to_numpy())
        tail = special.stdtr(self._degrees, ratios) if self.use_t else special.ndtr(ratios)
        return self._labelled(2 * tail)

    @property
    def llf(self) -> float:
        """The model's ``loglike`` at the estimates."""
        return float(self.model.loglike(self._params))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return Wald intervals, with the lower ends in column 0 and the upper ends in column 1."""
        tail = check_alpha(alpha) / 2
        lower_quantile = special.stdtrit(self._degrees, tail) if self.use_t else special.ndtri(tail)
        half_width = -lower_quantile * self._errors
        ends = np.column_stack([self._params - half_width, self._params + half_width])
        return pd.DataFrame(ends, self._index)

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a row for each term: estimate, std_error, statistic, pvalue, lower and upper."""
        lower, upper = self.conf_int(alpha).to_numpy().T
        columns = {
            "estimate": self._params,
            "std_error": self._errors,
            "statistic": self.tvalues.to_numpy(),
            "pvalue": self.pvalues.to_numpy(),
            "lower": lower,
            "upper": upper,
        }
        return pd.DataFrame(columns, self._index.rename("term"), copy=True)

    def initialize(self, model: object, params: object, **options: object) -> None:
        """Refuse: the errors and tests would still be those of the old estimates."""
        raise ValueError(
            "These results cannot take another model or other estimates. Fit that model, or use "
            "model.predict(params) and model.loglike(params) for other values."
        )

    def remove_data(self) -> None:
        """Refuse: tests are computed on demand, so the results need their data."""
        raise ValueError(
            "These results compute their tests from the data, which cannot be removed. Save them "
            "whole, or keep only tidy() or summary()."
        )

    def __repr__(self) -> str:
        terms = listing(self._names, 8)
        return f"<{type(self).__name__} for {terms}; {self.nobs} observations. See .summary()>"
