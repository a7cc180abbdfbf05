"""The verbs that give a fit's standard errors under any of its covariance kinds."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np
import pandas as pd
from scipy import special

from ...aliases import CovType, Lags
from ...core.distributions.critical_values import critical_ratio
from ...core.linalg import Array
from ...errors import check_alpha, check_choice, checked_options, warn
from ...report.captions import term_axis_unit
from ...report.plots.estimates import plot_premia
from .results import AssetResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Method = TypeVar("Method", bound=Callable[..., object])


class WithCovarianceKinds(AssetResults):
    """Results that list their covariance kinds in ``_kinds``, and give each by ``_kind_cov``."""

    @property
    def _kinds(self) -> tuple[str, ...]:
        raise NotImplementedError

    def _kind_cov(self, kind: str, maxlags: Lags | None) -> Array:
        """Return the covariance of one kind, with the fit's lags if ``maxlags`` is None."""
        raise NotImplementedError

    def _available_kinds(self) -> list[str]:
        """Return the kinds that this sample supports."""
        return list(self._kinds)

    def _takes_lags(self, kind: str) -> bool:
        """Return whether ``t_ratios`` passes its ``maxlags`` on to this kind."""
        return True

    def _kind_degrees(self, kind: str) -> float:
        """Return the degrees of freedom of that kind's t-ratios; infinite if they are normal."""
        if self._takes_lags(kind) and self._long_run.cosines:
            return self._long_run.cosines
        return np.inf

    def _labelled_cov(self, kind: str, maxlags: Lags | None) -> pd.DataFrame:
        """Return the covariance of one kind as a table. A kind that the model lacks is refused."""
        return self._labelled(self._kind_cov(check_choice("kind", kind, self._kinds), maxlags))

    def _errors_by_kind(self, maxlags: Lags | None = None) -> pd.DataFrame:
        """Return the standard errors under every covariance kind, one kind to a column."""
        errors = {}
        for kind in self._available_kinds():
            lags = maxlags if self._takes_lags(kind) else None
            errors[kind] = np.sqrt(np.maximum(self._kind_cov(kind, lags).diagonal(), 0))
        return pd.DataFrame(errors, self._index)

    @checked_options
    def robust_cov(self, kind: CovType = "misspec", *, maxlags: Lags | None = None) -> pd.DataFrame:
        """Return the estimates' covariance of any kind that ``fit`` takes.

        ``maxlags`` defaults to the fit's. The estimates stay as they are, even for GMM, where a
        new fit with other lags has another weight and so other estimates.
        """
        return self._labelled_cov(kind, maxlags)

    @checked_options
    def t_ratios(self, *, maxlags: Lags | None = None) -> pd.DataFrame:
        """Return the t-ratios under every covariance kind, one kind to a column.

        ``maxlags`` is as in :meth:`robust_cov`, and applies to the kinds that take lags. A kind
        that the sample cannot support is left out: "elliptical", for example, when kappa was not
        given and there are too many assets to estimate it.
        """
        return self._errors_by_kind(maxlags).rdiv(self._params, axis=0)

    @checked_options
    def plot_params(
        self, *, alpha: float = 0.05, scale: float = 1.0, ax: Axes | None = None
    ) -> Axes:
        """Plot the estimates with an interval for each covariance kind, and return the Axes.

        ``scale`` multiplies the estimates that are returns: 100 shows percent.
        """
        scales = self._term_scales(scale)
        params = self._labelled(self._params * scales)
        errors = self._errors_by_kind().mul(scales, axis=0)
        alpha = check_alpha(alpha)
        # The figure draws normal intervals, so the errors of a t-ratio are widened to match.
        for kind in errors.columns:
            degrees = self._kind_degrees(kind)
            if np.isfinite(degrees):
                errors[kind] *= -special.stdtrit(degrees, alpha / 2) / critical_ratio(alpha)
        ylabel = f"Estimate{term_axis_unit(scale, self._names, self._return_terms)}"
        return plot_premia(params, errors, alpha=alpha, ylabel=ylabel, ax=ax)


def says_change_of_kind(method: Method) -> Method:
    """Make ``get_robustcov_results`` warn when its default kind replaces the fit's own.

    The default is "misspec" in every release, and the method itself cannot tell whether it was
    left out or passed.
    """

    @functools.wraps(method)
    def wrapper(results: AssetResults, *args: object, **options: object) -> object:
        new_results = method(results, *args, **options)
        if not args and "cov_type" not in options and results.cov_type != "misspec":
            warn(
                f'The fit has "{results.cov_type}" standard errors, but the new results have '
                '"misspec" ones, which is the default of get_robustcov_results. Pass cov_type= to '
                "choose the kind."
            )
        return new_results

    return cast(Method, wrapper)
