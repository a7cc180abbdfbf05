"""The long-run variance S of the moments, and how ``S a`` moves with the parameters or the data.

A period's weight enters S through its half of each product ``k(s - t) g_s g_t'`` that it is in.
Nothing here takes an absolute value or a Cholesky factor, so a complex step passes through.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..linalg import Array, cholesky
from ..longrun import LongRun, check_stationary
from .conditions import Conditions


class _Change(NamedTuple):
    """n directions in which the series change by ``dg_t``. Each function returns m x n."""

    total: Callable[[Array], Array]  # of T numbers s: sum_t s_t dg_t
    against: Callable[[Array, Array], Array]  # of a vector v and m x T series Y: sum_t Y_t v'dg_t
    of_weights: bool = False  # whether direction t also raises the weight of period t


def _padded(series: Array, before: int, after: int = 0) -> Array:
    return np.pad(series, [(0, 0)] * (series.ndim - 1) + [(before, after)])


class Spread:
    """S at one theta. With prewhitening it is ``D LRV(e) D'``, for ``D = (I - A)^-1``."""

    def __init__(
        self, conditions: Conditions, theta: Array, long_run: LongRun, centre: bool
    ) -> None:
        self.conditions = conditions
        self.theta = theta
        self.long_run = long_run
        self.centre = centre
        self.raw = conditions.series(theta)
        self.mean, self.nobs = self.raw.mean(axis=1), self.raw.shape[1]
        self._series = self._residuals = self._centred(self.raw)
        if long_run.prewhiten:
            self._past, present = self._series[:, :-1], self._series[:, 1:]
            gram = self._past @ self._past.T
            cholesky(gram.real, "moments")
            self._precision = np.linalg.inv(gram)
            self._slopes = present @ self._past.T @ self._precision
            if not np.iscomplexobj(theta):
                check_stationary(self._slopes)
            self._restore = np.linalg.inv(np.eye(len(gram)) - self._slopes)
            self._residuals = present - self._slopes @ self._past
        self._smooth = long_run.smooth(self._residuals)
        self.matrix = self._residuals @ self._smooth.T / self.nobs
        if long_run.prewhiten:
            self.matrix = self._restore @ self.matrix @ self._restore.T

    def _centred(self, series: Array) -> Array:
        return series - series.mean(axis=-1, keepdims=True) if self.centre else series

    def by_parameters(self, mix: Array) -> Array:
        """The derivative of ``S @ mix`` in theta, m x p."""
        own, theta = self.conditions, self.theta
        change = _Change(
            lambda weights: own.jacobian(theta, self._centred(weights)),
            lambda vector, series: series @ self._centred(own.gradients(theta, vector)).T,
        )
        return self._response(mix, change)

    def by_periods(self, mix: Array) -> Array:
        """The derivative of ``S @ mix`` in each period's weight, m x T, up to a constant."""
        shift = -self._series * self.centre  # of the mean, which every period is measured from
        change = _Change(
            lambda weights: shift * weights.sum(),
            lambda vector, series: np.outer(series.sum(axis=1), vector @ shift),
            of_weights=True,
        )
        return self._response(mix, change)

    def _response(self, mix: Array, change: _Change) -> Array:
        if self.long_run.prewhiten:
            return self._prewhitened_response(mix, change)
        return self._kernel_response(mix, change)

    def _kernel_response(self, mix: Array, change: _Change) -> Array:
        """Of ``LRV(e) @ mix``, for a change in the residuals e."""
        smooth = mix @ self._smooth
        result = (change.total(smooth) + change.against(mix, self._smooth)) / self.nobs
        if change.of_weights:
            own = (self._residuals * smooth + self._smooth * (mix @ self._residuals)) / 2
            result = result + _padded(own, self.long_run.prewhiten)
        return result

    def _prewhitened_response(self, mix: Array, change: _Change) -> Array:
        """``D (dLRV(e) D'a + dA Z'a) + Z dA'D'a``, where ``Z = S - D mean(smooth(e) g_(t-1)')``.

        The first term holds A fixed. ``dA = sum_t (de_t g_(t-1)' + e_t dg_(t-1)') C^-1``, for the
        Gram matrix C of the lagged series.
        """
        slopes, residuals, inner = self._slopes, self._residuals, mix @ self._restore
        filtered = _Change(
            lambda s: change.total(_padded(s, 1)) - slopes @ change.total(_padded(s, 0, 1)),
            lambda v, y: (
                change.against(v, _padded(y, 1)) - change.against(v @ slopes, _padded(y, 0, 1))
            ),
            change.of_weights,
        )
        net = self.matrix - self._restore @ self._smooth @ self._past.T / self.nobs
        scores, pulled, error = self._precision @ self._past, mix @ net, inner @ residuals
        forward = filtered.total(pulled @ scores)
        forward = forward + change.against(self._precision @ pulled, _padded(residuals, 0, 1))
        backward = filtered.against(inner, scores)
        backward = backward + self._precision @ change.total(_padded(error, 0, 1))
        if change.of_weights:
            forward = forward + self.nobs * _padded(residuals * (pulled @ scores), 1)
            backward = backward + self.nobs * _padded(scores * error, 1)
        return self._restore @ (self._kernel_response(inner, filtered) + forward) + net @ backward

    def _slopes_of_dual(self, mix: Array, step: Array, periods: bool) -> Array:
        """The derivative along ``step`` of the dual's gradient, exactly, by a complex step."""
        moved = Spread(self.conditions, self.theta + 1e-30j * step, self.long_run, self.centre)
        if periods:
            return (mix @ (moved.raw - moved.by_periods(mix) / 2)).imag * 1e30
        own = self.conditions.gradients(moved.theta, mix).mean(axis=1)
        return (own - mix @ moved.by_parameters(mix) / 2).imag * 1e30

    def dual_curvature(self, mix: Array) -> Array:
        """The second derivative in theta of the dual ``a'gbar - a'S a / 2``, at ``a = mix``."""
        if self.long_run.prewhiten:
            return np.array(
                [self._slopes_of_dual(mix, own, False) for own in np.eye(len(self.theta))]
            )
        gradients = self._centred(self.conditions.gradients(self.theta, mix))
        weights = (1 - self._centred(mix @ self._smooth)) / self.nobs
        bend = gradients @ self.long_run.smooth(gradients).T / self.nobs
        return self.conditions.curvature(mix, weights) - bend

    def dual_by_periods(self, mix: Array, steps: Array) -> Array:
        """The dual's second derivative along each row of ``steps`` and in each period's weight."""
        return np.array([self._slopes_of_dual(mix, step, True) for step in steps])
