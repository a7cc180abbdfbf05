"""The statistics by which Fama and French's tables describe a model's alphas."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.hypotheses.noncentral_f import noncentrality_interval
from ...core.linalg import Array
from ...errors import UnavailableError, warn
from ...inference import table_rows
from ...inference.interfaces import Figure
from ...inference.table_rows import Statistic
from ...report.hypothesis import HypothesisTest
from .alpha_tests import AlphaTests

_TABLE_ALPHA = 0.05  # tables show a 95% interval
# Mean returns that differ by less than this share of their size differ only by rounding error.
_ROUNDING = 1e-12


class AlphaStatistics(AlphaTests):
    """The part of :class:`FactorRegressionResults` that sums up the alphas in a few numbers."""

    @property
    def asset_rsquared(self) -> pd.Series:
        raise NotImplementedError

    def alpha_statistics(self) -> pd.Series:
        """Return the statistics of a Fama-French table, for excess returns on traded factors.

        Below, A averages over the assets, a is an alpha, and d is an asset's mean return less the
        average of those means. No ratio is corrected for sampling error. A statistic that the
        sample cannot give is NaN, and a warning says why: the GRS test and the alphas' Sharpe
        ratio need a balanced panel with T > N + K.

        Returns
        -------
        Series
            - ``grs``, ``grs_pvalue``: the :meth:`grs_test`.
            - ``mean_abs_alpha``: ``A|a|``.
            - ``abs_ratio``, ``squared_ratio``: ``A|a| / A|d|`` and ``A(a^2) / A(d^2)``, the spread
              of the alphas relative to that of the mean returns.
            - ``noise_ratio``: ``A(se^2) / A(a^2)``, with the fit's standard errors. It is near 1 if
              the alphas are only sampling error.
            - ``mean_rsquared``: the average unadjusted time-series R2.
            - ``sharpe2_factors``: the factors' largest squared Sharpe ratio, per period.
            - ``sharpe2_alphas``: ``a' Sigma^-1 a``, which is what the assets add to that ratio. It
              is biased upwards.
            - ``sharpe2_lower``, ``sharpe2_upper``: a 95% interval for its true value, exact for
              i.i.d. normal errors. It allows for the bias, so it can lie below the estimate.
        """
        values = {}
        keys_by_reason: dict[str, list[str]] = {}
        for statistic, compute in self._alpha_figures().items():
            try:
                values[statistic.key] = compute()
            except UnavailableError as error:
                values[statistic.key] = np.nan
                keys_by_reason.setdefault(str(error), []).append(statistic.key)
        for reason, keys in keys_by_reason.items():
            warn(f"Missing: {', '.join(keys)}. {reason}")
        return pd.Series(values)

    def _alpha_figures(self) -> dict[Statistic, Callable[[], float]]:
        """Return the function that computes each of :meth:`alpha_statistics`, in their order."""
        alphas = self._of_alphas(self._params)
        mean_abs_alpha = float(np.abs(alphas).mean())
        mean_squared_alpha = float((alphas**2).mean())
        return {
            table_rows.GRS: lambda: self._grs.statistic,
            table_rows.GRS_PVALUE: lambda: self._grs.pvalue,
            table_rows.MEAN_ABS_ALPHA: lambda: mean_abs_alpha,
            table_rows.ABS_RATIO: lambda: mean_abs_alpha / np.abs(self._deviations).mean(),
            table_rows.SQUARED_RATIO: lambda: mean_squared_alpha / (self._deviations**2).mean(),
            table_rows.NOISE_RATIO: lambda: self._mean_alpha_variance / mean_squared_alpha,
            table_rows.MEAN_RSQUARED: lambda: self._mean_rsquared,
            table_rows.SHARPE2_FACTORS: lambda: self._sharpe2_factors,
            table_rows.SHARPE2_ALPHAS: lambda: self._sharpe2_alphas,
            table_rows.SHARPE2_LOWER: lambda: self._sharpe2_table_interval[0],
            table_rows.SHARPE2_UPPER: lambda: self._sharpe2_table_interval[1],
        }

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        statistics = super()._statistics()
        statistics.update(self._alpha_figures())
        statistics[table_rows.GRS_TEST] = lambda: self._grs.pvalue
        statistics[table_rows.ALPHA_TEST] = lambda: self._sum_outcome.pvalue
        if self.nassets == 1:  # one mean return has no spread, so a table leaves these cells empty
            del statistics[table_rows.ABS_RATIO]
            del statistics[table_rows.SQUARED_RATIO]
        return statistics

    @cached_property
    def _grs(self) -> HypothesisTest:
        return self.grs_test()

    @cached_property
    def _sum_outcome(self) -> HypothesisTest:
        return self.alpha_test()

    @cached_property
    def _deviations(self) -> Array:
        """Each asset's mean return over its own dates, less the average of those means."""
        means = self._data.returns.mean
        if np.ptp(means) <= _ROUNDING * np.abs(means).max():
            raise UnavailableError(
                "The ratios of alphas to the spread of mean returns need at least two assets with "
                "different means."
            )
        return np.asarray(means - means.mean())

    @cached_property
    def _mean_alpha_variance(self) -> float:
        if not self._of_alphas(self._params).any():
            raise UnavailableError("Every alpha is exactly 0, so nothing can be divided by them.")
        return float((self._of_alphas(self._errors) ** 2).mean())

    @cached_property
    def _mean_rsquared(self) -> float:
        return float(self.asset_rsquared.mean())

    @cached_property
    def _sharpe2_factors(self) -> float:
        means = self._data.factor_mean
        return float(means @ self._data.solve_factor_cov(means))

    @property
    def _grs_df(self) -> tuple[int, int]:
        return self.nassets, self.nobs - self.nassets - self._sample.nfactors

    @property
    def _sharpe2_alphas(self) -> float:
        """``a' Sigma^-1 a``, from ``GRS = (T - N - K) / N  a' Sigma^-1 a / (1 + s2)``."""
        df_numerator, df_denominator = self._grs_df
        return self._grs.statistic * df_numerator / df_denominator * (1 + self._sharpe2_factors)

    def _sharpe2_interval(self, alpha: float) -> tuple[float, float]:
        """Return the interval for the true ``a' Sigma^-1 a``.

        GRS is a noncentral F, whose parameter is T times that value over ``1 + s2``.
        """
        lower, upper = noncentrality_interval(self._grs.statistic, self._grs_df, alpha)
        unit = (1 + self._sharpe2_factors) / self.nobs
        return lower * unit, upper * unit

    @cached_property
    def _sharpe2_table_interval(self) -> tuple[float, float]:
        return self._sharpe2_interval(_TABLE_ALPHA)
