"""The long-run variance S of the moments, and how ``S a`` moves with the parameters or the data.

For a kernel k, and the notation of ``__init__.py``::

    S = LRV(g) = sum_st k(s - t) g_s g_t' / T

With prewhitening, a VAR(1) ``g_t = A g_(t-1) + e_t`` is fitted first, as in R's ``sandwich``::

    S = D LRV(e) D',        D = (I - A)^-1

Without it, e stands for g below. The derivatives are ours. A period's weight enters S through its
half of each product ``k(s - t) e_s e_t'`` that it is in, and through the VAR.

No result here goes through an absolute value or a Cholesky factor. So theta may be complex, and a
tiny imaginary step gives a further derivative without the rounding error of a finite difference.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..linalg import Array, cholesky
from ..variance.long_run import LongRun, check_stationary
from .conditions import Conditions

# The square of this step is far below rounding, so the derivative that it gives is exact.
_COMPLEX_STEP = 1e-30j
_PER_COMPLEX_STEP = 1e30


class _Change(NamedTuple):
    """n directions, in each of which the series change by some ``dg_t``.

    The m x T x n array of all the changes is never formed. S needs only two sums of it, each m x n.
    """

    # weighted_sum(s) is sum_t s_t dg_t, for T numbers s.
    weighted_sum: Callable[[Array], Array]
    # cross_sum(v, Y) is sum_t Y_t v'dg_t, for a vector v and an m x T series Y.
    cross_sum: Callable[[Array, Array], Array]
    # Whether direction t also raises the weight of period t.
    moves_weights: bool


def _zero_in_first_period(series: Array) -> Array:
    """Extend a series for periods 2 to T to all T periods."""
    return np.pad(series, [(0, 0)] * (series.ndim - 1) + [(1, 0)])


def _zero_in_last_period(series: Array) -> Array:
    """Extend a series for periods 1 to T - 1 to all T periods."""
    return np.pad(series, [(0, 0)] * (series.ndim - 1) + [(0, 1)])


class _Autoregression:
    """The prewhitening regression ``g_t = A g_(t-1) + e_t``, over periods 2 to T.

    Attributes
    ----------
    lagged, residuals : ndarray
        ``g_(t-1)`` and ``e_t``, m x (T - 1).
    inverse_gram : ndarray
        ``C^-1``, for ``C = sum_t g_(t-1) g_(t-1)'``.
    slopes, recolouring : ndarray
        A, and ``D = (I - A)^-1``.
    """

    def __init__(self, series: Array) -> None:
        self.lagged = series[:, :-1]
        current = series[:, 1:]
        gram = self.lagged @ self.lagged.T
        cholesky(gram.real, "moments")  # only to refuse a singular one
        self.inverse_gram = np.linalg.inv(gram)
        self.slopes = current @ self.lagged.T @ self.inverse_gram
        if not np.iscomplexobj(series):  # a complex step starts from a point already checked
            check_stationary(self.slopes)
        self.recolouring = np.linalg.inv(np.eye(len(gram)) - self.slopes)
        self.residuals = current - self.slopes @ self.lagged

    def residual_change(self, change: _Change) -> _Change:
        """Return the change ``de_t = dg_t - A dg_(t-1)`` in the residuals, with A held fixed."""

        def weighted_sum(numbers: Array) -> Array:
            of_current = change.weighted_sum(_zero_in_first_period(numbers))
            of_lagged = change.weighted_sum(_zero_in_last_period(numbers))
            return of_current - self.slopes @ of_lagged

        def cross_sum(vector: Array, series: Array) -> Array:
            of_current = change.cross_sum(vector, _zero_in_first_period(series))
            of_lagged = change.cross_sum(vector @ self.slopes, _zero_in_last_period(series))
            return of_current - of_lagged

        return _Change(weighted_sum, cross_sum, change.moves_weights)

    def slopes_change(self, vector: Array, change: _Change) -> Array:
        """Return ``dA v``, for ``dA = sum_t (de_t g_(t-1)' + e_t dg_(t-1)') C^-1``.

        A direction that raises the weight of period t adds ``T e_t g_(t-1)' C^-1`` to dA.
        """
        shares = vector @ self._estimator_weights
        through_residuals = self.residual_change(change).weighted_sum(shares)
        through_lags = change.cross_sum(
            self.inverse_gram @ vector, _zero_in_last_period(self.residuals)
        )
        result = through_residuals + through_lags
        if change.moves_weights:
            result = result + self._nobs * _zero_in_first_period(self.residuals * shares)
        return result

    def transposed_slopes_change(self, vector: Array, change: _Change) -> Array:
        """Return ``dA'v``, for the dA of `slopes_change`."""
        errors = vector @ self.residuals
        through_residuals = self.residual_change(change).cross_sum(vector, self._estimator_weights)
        through_lags = self.inverse_gram @ change.weighted_sum(_zero_in_last_period(errors))
        result = through_residuals + through_lags
        if change.moves_weights:
            result = result + self._nobs * _zero_in_first_period(self._estimator_weights * errors)
        return result

    @cached_property
    def _estimator_weights(self) -> Array:
        """``C^-1 g_(t-1)``, the weight of ``g_t`` in the estimate of A."""
        return self.inverse_gram @ self.lagged

    @property
    def _nobs(self) -> int:
        """T, which counts the first period too."""
        return self.lagged.shape[1] + 1


class MomentVariance:
    """S at one theta, with its derivatives.

    Attributes
    ----------
    series : ndarray
        The moments ``g_t``, m x T, not demeaned.
    matrix : ndarray
        S, which is of the demeaned moments if ``centre`` is set.
    """

    def __init__(
        self, conditions: Conditions, theta: Array, long_run: LongRun, centre: bool
    ) -> None:
        self.conditions = conditions
        self.theta = theta
        self.long_run = long_run
        self.centre = centre
        self.series = conditions.series(theta)
        self.nobs = self.series.shape[1]

        self._centred_series = self._centred(self.series)
        self._var = _Autoregression(self._centred_series) if long_run.prewhiten else None
        self._residuals = self._centred_series if self._var is None else self._var.residuals
        self._smoothed = long_run.smooth(self._residuals)  # sum_s k(s - t) e_s
        self.matrix = self._residuals @ self._smoothed.T / self.nobs
        if self._var is not None:
            self.matrix = self._var.recolouring @ self.matrix @ self._var.recolouring.T

    def _centred(self, series: Array) -> Array:
        """Demean a series if the moments are demeaned in S."""
        return series - series.mean(axis=-1, keepdims=True) if self.centre else series

    def by_parameters(self, combination: Array) -> Array:
        """Return the derivative of ``S a`` in theta, m x p, for a fixed combination a."""

        def weighted_sum(numbers: Array) -> Array:
            # Demeaning the numbers has the same effect on the sum as demeaning the moments.
            return self.conditions.jacobian(self.theta, self._centred(numbers))

        def cross_sum(vector: Array, series: Array) -> Array:
            return series @ self._centred(self.conditions.gradients(self.theta, vector)).T

        return self._derivative(combination, _Change(weighted_sum, cross_sum, moves_weights=False))

    def by_periods(self, combination: Array) -> Array:
        """Return the derivative of ``S a`` in each period's weight, m x T, up to a constant."""
        # More weight on period t pulls the mean towards it, which shifts every demeaned period.
        shift = -self._centred_series if self.centre else np.zeros_like(self.series)

        def weighted_sum(numbers: Array) -> Array:
            return shift * numbers.sum()

        def cross_sum(vector: Array, series: Array) -> Array:
            return np.outer(series.sum(axis=1), vector @ shift)

        return self._derivative(combination, _Change(weighted_sum, cross_sum, moves_weights=True))

    def _derivative(self, combination: Array, change: _Change) -> Array:
        """Return the derivative of ``S a`` along a change in the moments.

        With prewhitening it is ``D (dLRV(e) D'a + dA Z'a) + Z dA'D'a``. The first term holds A
        fixed. A enters both D and e, and ``Z = S - D sum_st k(s - t) e_s g_(t-1)' / T`` collects
        the two effects.
        """
        var = self._var
        if var is None:
            return self._kernel_derivative(combination, change)
        z = self.matrix - var.recolouring @ self._smoothed @ var.lagged.T / self.nobs
        on_residuals = combination @ var.recolouring  # D'a
        at_fixed_slopes = self._kernel_derivative(on_residuals, var.residual_change(change))
        slopes_on_left = var.slopes_change(combination @ z, change)
        slopes_on_right = var.transposed_slopes_change(on_residuals, change)
        return var.recolouring @ (at_fixed_slopes + slopes_on_left) + z @ slopes_on_right

    def _kernel_derivative(self, combination: Array, change: _Change) -> Array:
        """Return the derivative of ``LRV(e) a`` along a change in e.

        It is ``sum_t (de_t s_t'a + s_t de_t'a) / T``, for the smoothed ``s_t``. A direction that
        raises the weight of period t adds ``(e_t s_t'a + s_t e_t'a) / 2``.
        """
        smoothed_combination = combination @ self._smoothed
        through_left = change.weighted_sum(smoothed_combination)
        through_right = change.cross_sum(combination, self._smoothed)
        result = (through_left + through_right) / self.nobs
        if not change.moves_weights:
            return result
        as_left = self._residuals * smoothed_combination
        as_right = self._smoothed * (combination @ self._residuals)
        through_weight = (as_left + as_right) / 2
        if self._var is not None:
            through_weight = _zero_in_first_period(through_weight)
        return result + through_weight

    # The "dual" below is a'gbar - a'S a / 2. Its maximum over a, at a = S^-1 gbar, is half the
    # continuously updated criterion. It is simpler to differentiate, since it has no inverse.

    def dual_curvature(self, combination: Array) -> Array:
        """Return the dual's second derivative in theta, p x p, for a fixed combination a."""
        if self._var is not None:
            steps = np.eye(len(self.theta))
            return np.array([self._dual_gradient_along(combination, step) for step in steps])
        gradients = self._centred(self.conditions.gradients(self.theta, combination))
        # The moments' own curvature enters through gbar, with weights 1 / T, and through S.
        period_weights = (1 - self._centred(combination @ self._smoothed)) / self.nobs
        variance_of_gradients = gradients @ self.long_run.smooth(gradients).T / self.nobs
        return self.conditions.curvature(combination, period_weights) - variance_of_gradients

    def dual_by_periods(self, combination: Array, steps: Array) -> Array:
        """Return the dual's cross derivative along each row of ``steps`` and in each ``w_t``."""
        rows = []
        for step in steps:
            moved = self._after_complex_step(step)
            by_periods = combination @ (moved.series - moved.by_periods(combination) / 2)
            rows.append(by_periods.imag * _PER_COMPLEX_STEP)
        return np.array(rows)

    def _dual_gradient_along(self, combination: Array, step: Array) -> Array:
        """Return the derivative, along a step in theta, of the dual's gradient in theta."""
        moved = self._after_complex_step(step)
        through_mean = self.conditions.gradients(moved.theta, combination).mean(axis=1)
        through_variance = combination @ moved.by_parameters(combination) / 2
        return (through_mean - through_variance).imag * _PER_COMPLEX_STEP

    def _after_complex_step(self, step: Array) -> MomentVariance:
        theta = self.theta + _COMPLEX_STEP * step
        return MomentVariance(self.conditions, theta, self.long_run, self.centre)
