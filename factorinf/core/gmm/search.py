"""Newton's method for ``gbar'S^-1 gbar``, with S held fixed or updated continuously."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import UnavailableError
from ..linalg import Array, SingularError, cholesky, inverse, solve_lower, solve_positive
from ..longrun import LongRun
from .conditions import Conditions
from .spread import Spread

MOST_STEPS = 200
# In standardised parameters. The step that is this small is still taken, and squares the error.
_TOLERANCE = 1e-8
# Ratios beyond this are searched on turned axes.
_FAR = 2.0


class NotConverged(Exception):
    """Why a search failed, and where it had got to."""

    def __init__(self, reason: str, theta: Array) -> None:
        super().__init__(reason)
        self.theta = theta


class Point:
    """Half the criterion at one theta, for a fixed ``weight``, with its derivatives."""

    def __init__(self, conditions: Conditions, theta: Array, weight: Array, series: Array) -> None:
        self.conditions, self.theta, self.weight, self.series = conditions, theta, weight, series
        self._equal, mean = np.full(series.shape[1], 1 / series.shape[1]), series.mean(axis=1)
        self.mix = weight @ mean
        self.value = float(self.mix @ mean) / 2

    @cached_property
    def jacobian(self) -> Array:
        return self.conditions.jacobian(self.theta, self._equal)

    @property
    def net_jacobian(self) -> Array:
        """S times the derivative of ``mix``."""
        return self.jacobian

    @property
    def gradient(self) -> Array:
        return self.mix @ (self.jacobian + self.net_jacobian) / 2

    @cached_property
    def information(self) -> Array:
        """The part of the Hessian that is never indefinite."""
        return self.net_jacobian.T @ self.weight @ self.net_jacobian

    @cached_property
    def hessian(self) -> Array:
        return self.information + self.conditions.curvature(self.mix, self._equal)

    def at(self, conditions: Conditions, theta: Array) -> Point:
        return Point(conditions, theta, self.weight, conditions.series(theta))

    @property
    def can_turn(self) -> bool:
        return self.conditions.scale_is_free


class UpdatedPoint(Point):
    """The same when the weight is that of theta itself."""

    def __init__(self, spread: Spread) -> None:
        self.spread = spread
        weight = inverse(spread.matrix, "moments")
        super().__init__(spread.conditions, spread.theta, weight, spread.raw)

    @cached_property
    def net_jacobian(self) -> Array:
        return self.jacobian - self.spread.by_parameters(self.mix)

    @cached_property
    def hessian(self) -> Array:
        return self.information + self.spread.dual_curvature(self.mix)

    def at(self, conditions: Conditions, theta: Array) -> Point:
        return UpdatedPoint(Spread(conditions, theta, self.spread.long_run, self.spread.centre))

    @property
    def can_turn(self) -> bool:
        return True  # the weight undoes any scaling of the moments


@dataclass(frozen=True)
class Weighting:
    """How the weight is estimated."""

    conditions: Conditions
    long_run: LongRun
    centre: bool

    def at(self, theta: Array) -> UpdatedPoint:
        return UpdatedPoint(Spread(self.conditions, theta, self.long_run, self.centre))


def _step(point: Point) -> tuple[Array, bool]:
    """Newton's step, and whether the criterion is convex here. If not, the step still descends."""
    try:
        return -solve_positive(cholesky(point.hessian, ""), point.gradient[:, None])[:, 0], True
    except SingularError:
        back = solve_lower(cholesky(point.information, ""), np.eye(len(point.theta)))
    values, vectors = np.linalg.eigh(back @ point.hessian @ back.T)
    axes = vectors.T @ back
    return -(axes @ point.gradient / np.maximum(np.abs(values), 1e-3)) @ axes, False


def _descend(point: Point, step: Array) -> Point | None:
    # Near the minimum a gain is lost in rounding, so that much of a loss is let pass.
    most = point.value * (1 + 1e-11) + 1e-30
    for halvings in range(40):
        try:
            trial = point.at(point.conditions, point.theta + step / 2**halvings)
        except (SingularError, UnavailableError):
            continue
        if trial.value <= most:
            return trial
    return None


def minimise(start: Point) -> Point:
    """A strict local minimum. One step solves linear conditions with a fixed weight."""
    point, home, reason = start, start.conditions, f"it found no minimum in {MOST_STEPS} steps"

    def at_home(theta: Array) -> Array:
        return point.conditions.in_chart(theta, home.chart)[1]

    for _ in range(MOST_STEPS):
        if point.can_turn and np.abs(point.theta[home.ratios]).max() > _FAR:
            point = point.at(*point.conditions.centred_on(point.theta))
        try:
            step, is_convex = _step(point)
        except SingularError:
            reason = "the criterion is flat in some direction"
            break
        if is_convex and np.abs(step).max() <= _TOLERANCE * (1 + np.abs(point.theta).max()):
            return point.at(home, at_home(point.theta + step))
        lower = _descend(point, step)
        if lower is None:
            reason = "no step lowers the criterion, although it is not at a minimum"
            break
        point = lower
    raise NotConverged(reason, at_home(point.theta))
