"""Newton's method for ``gbar'S^-1 gbar``, with S held fixed or updated continuously.

The notation is explained in ``__init__.py``. All derivatives are exact, not finite differences.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import UnavailableError
from ..linalg import Array, SingularError, cholesky, inverse, solve_lower, solve_positive
from ..variance.long_run import LongRun
from .conditions import Conditions
from .moment_variance import MomentVariance

MAX_STEPS = 200
# The search ends at a step this small, in standardised parameters. That step is still taken, which
# squares the error.
_STEP_TOLERANCE = 1e-8
# A larger ratio is searched on turned axes, before it can run off to infinity.
_MAX_RATIO = 2.0
# Where the criterion is not convex, each curvature is taken to be at least this share of the
# information in its direction. That bounds the step where the criterion is nearly flat.
_MIN_CURVATURE = 1e-3
# After this many halvings a step is about 1e-12 of its first length.
_MAX_HALVINGS = 40
# Near the minimum a gain is lost in rounding, so a step may raise the criterion by this share. The
# absolute allowance is for an exact fit, whose criterion is nothing but rounding error.
_RELATIVE_ROUNDING = 1e-11
_ABSOLUTE_ROUNDING = 1e-30


class NotConverged(Exception):
    """A search failed. The message says why, and ``theta`` is where it had got to."""

    def __init__(self, reason: str, theta: Array) -> None:
        super().__init__(reason)
        self.theta = theta


class Point:
    """Half the criterion at one theta, for a fixed weighting matrix, with its derivatives.

    Attributes
    ----------
    weight, series : ndarray
        W, and the moments ``g_t`` at theta.
    weighted_mean : ndarray
        ``a = W gbar``.
    value : float
        ``gbar'W gbar / 2``.
    """

    def __init__(self, conditions: Conditions, theta: Array, weight: Array, series: Array) -> None:
        self.conditions = conditions
        self.theta = theta
        self.weight = weight
        self.series = series
        nobs = series.shape[1]
        self._equal_weights = np.full(nobs, 1 / nobs)
        mean = series.mean(axis=1)
        self.weighted_mean = weight @ mean
        self.value = float(self.weighted_mean @ mean) / 2

    @cached_property
    def jacobian(self) -> Array:
        """G, the derivative of gbar."""
        return self.conditions.jacobian(self.theta, self._equal_weights)

    @property
    def net_jacobian(self) -> Array:
        """``W^-1 da / dtheta``, which is G when W is fixed."""
        return self.jacobian

    @property
    def gradient(self) -> Array:
        """The derivative of ``a'gbar / 2``, through gbar and through a."""
        return self.weighted_mean @ (self.jacobian + self.net_jacobian) / 2

    @cached_property
    def information(self) -> Array:
        """The part of the Hessian that is never indefinite, which is ``G'WG`` when W is fixed."""
        return self.net_jacobian.T @ self.weight @ self.net_jacobian

    @cached_property
    def hessian(self) -> Array:
        return self.information + self.conditions.curvature(self.weighted_mean, self._equal_weights)

    def at(self, conditions: Conditions, theta: Array) -> Point:
        """Return the same criterion at another theta, which is on the axes of ``conditions``."""
        return Point(conditions, theta, self.weight, conditions.series(theta))

    @property
    def can_turn(self) -> bool:
        """Whether turning the axes, which rescales the direction, leaves the criterion as it is."""
        return self.conditions.scale_is_free


class UpdatedPoint(Point):
    """Half the continuously updated criterion, whose weighting matrix is ``S(theta)^-1``."""

    def __init__(self, variance: MomentVariance) -> None:
        self.variance = variance
        weight = inverse(variance.matrix, "moments")
        super().__init__(variance.conditions, variance.theta, weight, variance.series)

    @cached_property
    def net_jacobian(self) -> Array:
        """``S da / dtheta``, which is G less the derivative of ``S a`` at a fixed a."""
        return self.jacobian - self.variance.by_parameters(self.weighted_mean)

    @cached_property
    def hessian(self) -> Array:
        return self.information + self.variance.dual_curvature(self.weighted_mean)

    def at(self, conditions: Conditions, theta: Array) -> Point:
        variance = self.variance
        return UpdatedPoint(MomentVariance(conditions, theta, variance.long_run, variance.centre))

    @property
    def can_turn(self) -> bool:
        return True  # the weight undoes any scaling of the moments


@dataclass(frozen=True)
class Weighting:
    """How S, and so the weighting matrix, is estimated."""

    conditions: Conditions
    long_run: LongRun
    centre: bool  # whether the moments are demeaned in S

    def at(self, theta: Array) -> UpdatedPoint:
        """Return the criterion at theta, with the weighting matrix ``S(theta)^-1``."""
        return UpdatedPoint(MomentVariance(self.conditions, theta, self.long_run, self.centre))


def minimise(start: Point) -> Point:
    """Return a strict local minimum, on the axes of the start, or raise `NotConverged`.

    If the conditions are linear and the weighting matrix is fixed, the first step reaches it.
    """
    original = start.conditions
    point = start
    reason = f"it found no minimum in {MAX_STEPS} steps"
    for _ in range(MAX_STEPS):
        if point.can_turn and np.abs(point.theta[original.ratios]).max() > _MAX_RATIO:
            point = point.at(*point.conditions.centred_on(point.theta))
        try:
            step, is_convex = _newton_step(point)
        except SingularError:
            reason = "the criterion is flat in some direction"
            break
        if is_convex and np.abs(step).max() <= _STEP_TOLERANCE * (1 + np.abs(point.theta).max()):
            estimate = point.conditions.theta_on(point.theta + step, original.axes)
            return point.at(original, estimate)
        lower = _descend(point, step)
        if lower is None:
            reason = "no step lowers the criterion, although it is not at a minimum"
            break
        point = lower
    raise NotConverged(reason, point.conditions.theta_on(point.theta, original.axes))


def _newton_step(point: Point) -> tuple[Array, bool]:
    """Return a step that leads downhill, and whether the criterion is convex at this point.

    If it is, the step is Newton's, ``-Hessian^-1 gradient``.
    """
    try:
        root = cholesky(point.hessian, "")
    except SingularError:
        return _step_if_not_convex(point), False
    return -solve_positive(root, point.gradient[:, None])[:, 0], True


def _step_if_not_convex(point: Point) -> Array:
    """Return Newton's step with the Hessian's eigenvalues made positive, so that it descends.

    They are taken relative to the information, which raises a `SingularError` if it is singular.
    """
    whitener = solve_lower(cholesky(point.information, ""), np.eye(len(point.theta)))
    curvatures, eigenvectors = np.linalg.eigh(whitener @ point.hessian @ whitener.T)
    directions = eigenvectors.T @ whitener
    lengths = directions @ point.gradient / np.maximum(np.abs(curvatures), _MIN_CURVATURE)
    return -lengths @ directions


def _descend(point: Point, step: Array) -> Point | None:
    """Halve a step until it does not raise the criterion, and return its end. None if all do."""
    ceiling = point.value * (1 + _RELATIVE_ROUNDING) + _ABSOLUTE_ROUNDING
    for halvings in range(_MAX_HALVINGS):
        try:
            trial = point.at(point.conditions, point.theta + step / 2**halvings)
        except (SingularError, UnavailableError):
            continue  # S has no inverse there
        if trial.value <= ceiling:
            return trial
    return None
