"""What two-pass and SDF fits have in common, so that tests and comparisons are written once."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..hypotheses.restriction import Restriction
from ..linalg import Array, SingularError, diagonal, inverse
from ..moments import Moments
from ..projection import Projection
from ..variance.influence import Influence, Variance
from ..variance.jackknife import Blocks, Refits
from ..variance.long_run import INDEPENDENT, LongRun

E = TypeVar("E", bound="Estimator")


@dataclass(frozen=True)
class Estimator(ABC):
    """The choices that define a pricing model, apart from its data."""

    small_sample: bool = field(default=False, kw_only=True)

    @abstractmethod
    def fit(self, data: Moments) -> PricingFit: ...

    def for_comparison(self: E) -> E:
        """The estimator whose coefficient on a factor is 0 exactly when the factor adds nothing."""
        return self

    def span(self, data: Moments) -> Array:
        """The series whose span is the model: demeaned, since the SDF's constant is free."""
        return data.factors


class PricingFit(ABC):
    """A linear pricing model fitted to one sample, or to a batch.

    ``params`` minimise ``distance = e'We`` for the pricing ``errors`` e. The stochastic discount
    factor is ``y_t = sdf_mean + sdf_slopes'f_t``, in demeaned factors. ``measure`` is what models
    are compared on: R2, or the squared Hansen-Jagannathan distance.
    """

    params: Array
    errors: Array
    sdf_mean: Array
    sdf_slopes: Array
    has_wald_series = False  # whether ``moments`` has other series for a Wald form

    def __init__(
        self, data: Moments, projection: Projection, first_slope: int, small_sample: bool
    ) -> None:
        self.data, self.projection, self.distance = data, projection, projection.distance
        self.slopes = slice(first_slope, first_slope + data.nfactors)
        self.shrink = (data.nobs - data.nassets - 2) / data.nobs if small_sample else 1.0
        self._refits: dict[int, Refits] = {}
        self._no_errors: dict[tuple[Variance, bool, bool], Restriction] = {}

    @property
    @abstractmethod
    def measure(self) -> Array: ...

    @abstractmethod
    def influence(self, kind: str = "misspec", zeroed: slice | None = None) -> Influence:
        """The estimates' influence series, with the ``zeroed`` factors left out of the SDF."""

    @abstractmethod
    def measure_influence(self, impose_null: bool = False) -> Influence:
        """The measure's influence series; ``impose_null`` drops what cancels under equal fit."""

    @abstractmethod
    def _refit(self, blocks: Blocks) -> Refits: ...

    @abstractmethod
    def measure_refits(self, refits: Refits) -> tuple[Array, Array]:
        """The refits' measure, and its denominator over that of the whole sample."""

    @abstractmethod
    def determinant(self, refits: Refits) -> Array:
        """A determinant that is 0 if the parameters are not identified, over the whole sample's."""

    @abstractmethod
    def _moment_terms(self, errors: Array, returns: Array, residuals: bool) -> Influence:
        """The series whose mean is the pricing errors, from ``Projection.unexplained``."""

    def refits(self, long_run: LongRun = INDEPENDENT) -> Refits:
        """The fit without each period or, with lags or cosines, without each block of periods."""
        count = long_run.block_count(self.data.nobs)
        if count not in self._refits:
            self._refits[count] = self._refit(Blocks(self.data.nobs, long_run))
        return self._refits[count]

    @property
    def bread(self) -> Array:
        """``(X'WX)^-1``, for the X of ``design``."""
        return self.projection.bread

    @property
    def design(self) -> Array:
        """X, such that the distance at any parameters g is that of ``X (g - params)`` added."""
        return self.projection.design

    @property
    def degrees_of_freedom(self) -> int:
        return self.data.nassets - self.params.shape[-1]

    @property
    def is_exact(self) -> bool:
        """Whether the pricing errors are zero but for rounding."""
        return self.projection.is_exact

    @property
    def has_measure(self) -> bool:
        return True

    @property
    def means(self) -> Array:
        """The mean returns that are fitted."""
        return self.data.returns.mean

    @property
    def optimum(self) -> Array:
        """The parameters at which the distance is least."""
        return self.params

    @property
    def fitted_means(self) -> Array:
        """The mean returns that this model would price without error."""
        return self.means - self.errors / self.sdf_mean[..., None]

    @cached_property
    def sdf(self) -> Array:
        return self.sdf_mean[..., None, None] + self.data.combine(self.sdf_slopes)

    def _slopes_without(self, zeroed: slice | None) -> Array:
        slopes = self.sdf_slopes.copy()
        if zeroed is not None:
            slopes[..., zeroed] = 0
        return slopes

    def moments(self, residuals: bool = False, wald: bool = False) -> tuple[Array, Influence]:
        """The pricing errors in the directions left free by the fit, and their series.

        A fit may have other series for a ``wald`` form, which inverts their variance.
        """
        errors, returns = self.projection.unexplained(self.data.returns.values)
        return errors, self._moment_terms(errors, returns, residuals)

    def no_errors(
        self, variance: Variance, residuals: bool = False, wald: bool = False
    ) -> Restriction:
        """The hypothesis that every pricing error is 0."""
        # The elliptical variance is that under the null, where the two kinds of moments agree.
        key = variance, residuals or variance.kappa is not None, wald and self.has_wald_series
        if key not in self._no_errors:  # a summary has both forms, and large ones are slow
            errors, series = self.moments(*key[1:])
            restriction = Restriction.of(errors, variance.root(series), self.data.nobs, variance)
            self._no_errors = {key: restriction}
        return self._no_errors[key]

    def no_errors_by_cosines(self, variance: Variance, residuals: bool = False) -> Restriction:
        """Return ``no_errors`` in the form whose weighted test holds its level with cosines.

        That test needs a weight that treats the mean pricing errors and the cosine transforms
        alike. An inverse covariance matrix leaves the means out, so they are put back: the errors
        e get the metric ``(I + e e' / mean(y)^2)^-1``. The form is ours.
        """
        restriction = self.no_errors(variance, residuals)
        if not self.weight_omits_means:
            return restriction
        errors = restriction.estimate
        squared_mean = float(self.sdf_mean) ** 2
        stretch = math.sqrt(1 + errors @ errors / squared_mean)
        # The metric's symmetric root is I - shrinkage e e'.
        shrinkage = 1 / (squared_mean * stretch * (1 + stretch))
        root = restriction.root - shrinkage * np.outer(errors, errors @ restriction.root)
        return replace(restriction, estimate=errors / stretch, root=root)

    @property
    def weight_omits_means(self) -> bool:
        """Whether W is, in the directions of the pricing errors, an inverse covariance matrix."""
        return False

    def curvature(self, block: slice) -> Array:
        """M such that setting a block b of the parameters to 0 adds ``b'M b`` to the distance."""
        return inverse(self.projection.bread[..., block, block], "loadings")


def check_loadings(data: Moments, loadings: Array, unit: Array, first: int, count: int) -> None:
    """Refuse loadings that are only rounding error, which equilibration would blow up to size 1.

    ``loadings * unit`` is in the units of the returns; they are columns ``first`` on of ``count``.
    """
    size = np.abs(loadings).max(axis=-1) * unit
    reference = np.maximum(size.max(axis=-1, initial=0.0), np.abs(data.returns.mean).max(axis=-1))
    empty = size <= 1e-11 * reference[..., None]
    if np.count_nonzero(empty):
        present = np.ones((*empty.shape[:-1], count))
        present[..., first : first + data.nfactors] = ~empty
        raise SingularError("loadings", empty.any(axis=-1), present[..., None] * np.eye(count))


def factor_scale(data: Moments) -> Array:
    """The factors' standard deviations, once they are known not to be collinear."""
    _ = data.factor_root
    return np.sqrt(diagonal(data.factor_cov))
