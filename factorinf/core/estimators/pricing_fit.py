"""What two-pass and SDF fits have in common, so that tests and comparisons are written once."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from ..hypotheses.restriction import Restriction
from ..linalg import Array, SingularError, diagonal, inverse
from ..moments import Moments
from ..projection import Projection
from ..variance.influence import Influence, Variance
from ..variance.jackknife import Blocks, Refits
from ..variance.long_run import INDEPENDENT, LongRun

E = TypeVar("E", bound="Estimator")

# A factor's loadings are only rounding error if they are below this share of the largest loading
# or mean return.
_ROUNDING_SHARE = 1e-11


@dataclass(frozen=True)
class Estimator(ABC):
    """The choices that define a pricing model, apart from its data."""

    small_sample: bool = field(default=False, kw_only=True)

    @abstractmethod
    def fit(self, data: Moments) -> PricingFit: ...

    def for_comparison(self: E) -> E:
        """Return the estimator in which a factor adds nothing exactly if its coefficient is 0."""
        return self

    def span(self, data: Moments) -> Array:
        """Return the series that span the model: demeaned, since the SDF's constant is free."""
        return data.factors


class _MomentChoice(NamedTuple):
    """The options that decide which series the test of zero pricing errors uses."""

    variance: Variance
    residuals: bool
    wald: bool


class PricingFit(ABC):
    """A linear pricing model fitted to one sample, or to a batch.

    ``params`` minimise ``distance = e'We`` for the pricing ``errors`` e. The stochastic discount
    factor is ``y_t = sdf_mean + sdf_slopes'f_t``, in demeaned factors. ``measure`` is what models
    are compared on: R2, or the squared Hansen-Jagannathan distance.

    ``slopes`` is the slice of ``params`` that belongs to the factors. ``small_sample_factor``
    multiplies the series ``u_t`` and ``v_t``: it is ``(T - N - 2) / T`` with ``small_sample``, and
    otherwise 1.
    """

    params: Array
    errors: Array
    sdf_mean: Array
    sdf_slopes: Array
    has_wald_series = False  # whether ``moments`` has other series for a Wald form

    def __init__(
        self, data: Moments, projection: Projection, first_slope: int, small_sample: bool
    ) -> None:
        self.data = data
        self.projection = projection
        self.distance = projection.distance
        self.slopes = slice(first_slope, first_slope + data.nfactors)
        self.small_sample_factor = (
            (data.nobs - data.nassets - 2) / data.nobs if small_sample else 1.0
        )
        self._refits_by_block_count: dict[int, Refits] = {}
        self._last_no_errors: dict[_MomentChoice, Restriction] = {}

    @property
    @abstractmethod
    def measure(self) -> Array: ...

    @abstractmethod
    def influence(self, kind: str = "misspec", zeroed: slice | None = None) -> Influence:
        """Return the estimates' influence series, with ``zeroed`` factors left out of the SDF."""

    @abstractmethod
    def measure_influence(self, impose_null: bool = False) -> Influence:
        """Return the measure's influence series.

        ``impose_null`` drops the terms that cancel between two models that fit equally well.
        """

    @abstractmethod
    def _refit(self, blocks: Blocks) -> Refits:
        """Return the fit without each of the blocks."""

    @abstractmethod
    def measure_refits(self, refits: Refits) -> tuple[Array, Array]:
        """Return each refit's measure, and its denominator over that of the whole sample."""

    @abstractmethod
    def determinant(self, refits: Refits) -> Array:
        """Return, for each refit, a determinant that is 0 if the parameters are not identified.

        It is scaled to be 1 in the whole sample, and is the common denominator of Fieller's sets.
        """

    @abstractmethod
    def _moment_terms(self, errors: Array, returns: Array, residuals: bool) -> Influence:
        """Return the series whose mean is the pricing errors.

        ``errors`` and ``returns`` come from ``Projection.unexplained``.
        """

    def refits(self, long_run: LongRun = INDEPENDENT) -> Refits:
        """Return the fit without each period or, with lags or cosines, without each block."""
        count = long_run.block_count(self.data.nobs)
        if count not in self._refits_by_block_count:
            self._refits_by_block_count[count] = self._refit(Blocks(self.data.nobs, long_run))
        return self._refits_by_block_count[count]

    @property
    def bread(self) -> Array:
        """``(X'WX)^-1``, for the X of ``design``."""
        return self.projection.bread

    @property
    def design(self) -> Array:
        """The regressors X. At parameters g, the distance grows by that of ``X (g - params)``."""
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
        """Whether ``measure`` is defined. R2 is not if Q0 is 0."""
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
        """The stochastic discount factor ``y_t``, 1 x T."""
        return self.sdf_mean[..., None, None] + self.data.combine(self.sdf_slopes)

    def _slopes_without(self, zeroed: slice | None) -> Array:
        """Return the SDF's slopes, with those of the ``zeroed`` factors set to 0."""
        slopes = self.sdf_slopes.copy()
        if zeroed is not None:
            slopes[..., zeroed] = 0
        return slopes

    def moments(self, residuals: bool = False, wald: bool = False) -> tuple[Array, Influence]:
        """Return the pricing errors in the directions left free by the fit, and their series.

        The errors are ``P'W^(1/2) e``, for an orthonormal basis P of the complement of
        ``W^(1/2) X``. With ``residuals``, the series is built from residuals in place of returns. A
        fit may have other series for a ``wald`` form, which inverts their variance.
        """
        errors, returns = self.projection.unexplained(self.data.returns.values)
        return errors, self._moment_terms(errors, returns, residuals)

    def zero_pricing_errors(
        self, variance: Variance, residuals: bool = False, wald: bool = False
    ) -> Restriction:
        """Return the hypothesis that every pricing error is 0.

        Its weighted form is the test of R2 = 1 (Kan, Robotti and Shanken 2009, eq. 42-43), or of a
        zero Hansen-Jagannathan distance (Kan and Robotti 2007, eq. 16-17).
        """
        # The elliptical variance is that under the null, where the two kinds of moments agree.
        is_elliptical = variance.kappa is not None
        choice = _MomentChoice(variance, residuals or is_elliptical, wald and self.has_wald_series)
        # The last result is kept, since a summary asks for both forms and large ones are slow.
        if choice not in self._last_no_errors:
            errors, series = self.moments(choice.residuals, choice.wald)
            restriction = Restriction.of(errors, variance.root(series), self.data.nobs, variance)
            self._last_no_errors = {choice: restriction}
        return self._last_no_errors[choice]

    def zero_pricing_errors_by_cosines(
        self, variance: Variance, residuals: bool = False
    ) -> Restriction:
        """Return ``zero_pricing_errors`` in the form that holds its level with cosines.

        That test needs a weight that treats the mean pricing errors and the cosine transforms
        alike. An inverse covariance matrix leaves the means out, so they are put back: the errors
        e get the metric ``(I + e e' / mean(y)^2)^-1``. The form is ours.
        """
        restriction = self.zero_pricing_errors(variance, residuals)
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
        """Return M such that setting a block b of the parameters to 0 adds ``b'M b`` to Q.

        M is the inverse of that block of H.
        """
        return inverse(self.projection.bread[..., block, block], "loadings")


def check_loadings(
    data: Moments, loadings: Array, unit: Array, first_slope: int, nparams: int
) -> None:
    """Refuse loadings that are only rounding error, which equilibration would blow up to size 1.

    ``loadings * unit`` is in the units of the returns. The loadings are the regressors from
    ``first_slope`` on, of ``nparams`` in all.
    """
    sizes = np.abs(loadings).max(axis=-1) * unit
    largest_mean = np.abs(data.returns.mean).max(axis=-1)
    reference = np.maximum(sizes.max(axis=-1, initial=0.0), largest_mean)
    is_zero = sizes <= _ROUNDING_SHARE * reference[..., None]
    if np.count_nonzero(is_zero):
        # The error finds the factors at fault as the zero columns of this Gram matrix.
        lengths = np.ones((*is_zero.shape[:-1], nparams))
        lengths[..., first_slope : first_slope + data.nfactors] = ~is_zero
        gram = lengths[..., None] * np.eye(nparams)
        raise SingularError("loadings", is_zero.any(axis=-1), gram)


def factor_scale(data: Moments) -> Array:
    """Return the factors' standard deviations, or raise if the factors are collinear."""
    _ = data.factor_root
    return np.sqrt(diagonal(data.factor_cov))
