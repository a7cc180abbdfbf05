"""Two-step, iterated and continuously updated GMM, with the influence series of each.

The "misspec" series is the derivative of the whole procedure in each period's weight, through the
first step and every estimated weight (Hall and Inoue 2003; Hansen and Lee 2021).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cached_property

import numpy as np

from ...errors import UnavailableError
from ..linalg import Array, SingularError, inverse
from .search import NotConverged, Point, UpdatedPoint, Weighting, minimise

MOST_REWEIGHTINGS = 1000
_SETTLED = 1e-11  # the change in standardised parameters at which the reweighting ends


class GMMFit(ABC):
    """``optimum`` is the last minimum, with the weight that it was found for."""

    optimum: Point
    iterations: int

    def __init__(self, weighting: Weighting) -> None:
        self.weighting, self.conditions = weighting, weighting.conditions

    @property
    def theta(self) -> Array:
        return self.optimum.theta

    @property
    def params(self) -> Array:
        return self.conditions.to_params @ self.theta

    @property
    def statistic(self) -> float:
        """J: T times the minimised criterion."""
        return 2 * self.optimum.value * self.optimum.series.shape[1]

    @cached_property
    def _final(self) -> UpdatedPoint:
        return self.weighting.at(self.theta)

    @cached_property
    def _bread(self) -> Array:
        """``(G'S^-1 G)^-1``, in the rows of the user's parameters."""
        own = self._final
        information = own.jacobian.T @ own.weight @ own.jacobian
        return self.conditions.to_params @ inverse(information, "GMM estimates")

    @property
    def true_model_variance(self) -> Array:
        return self._bread @ self.conditions.to_params.T

    def influence(self, kind: str) -> Array:
        own = self._final
        if kind == "misspec":
            series = self._misspecified()
        else:
            series = -self._bread @ own.jacobian.T @ own.weight @ own.series
        return series - series.mean(axis=1, keepdims=True)

    @abstractmethod
    def _misspecified(self) -> Array: ...

    def _reweighted(self, theta: Array) -> Point:
        own = self.weighting.at(theta)
        return minimise(Point(self.conditions, theta, own.weight, own.series))


def _sensitivities(optimum: Point, before: UpdatedPoint) -> tuple[Array, Array]:
    """How the condition ``G'S^-1 gbar = 0`` moves with each period, and with the theta of S."""
    mix, scores = optimum.mix, optimum.jacobian.T @ optimum.weight
    direct = scores @ (optimum.series - before.spread.by_periods(mix))
    direct += optimum.conditions.gradients(optimum.theta, mix)
    return direct, -scores @ before.spread.by_parameters(mix)


class Stepped(GMMFit):
    """A fixed number of reweightings; one is the two-step estimator."""

    def __init__(self, weighting: Weighting, steps: int) -> None:
        super().__init__(weighting)
        self._path, self.iterations = [self.conditions.first], steps
        for _ in range(steps):
            self.optimum = self._reweighted(self._path[-1])
            self._path.append(self.theta)

    def _misspecified(self) -> Array:
        series = self.conditions.first_influence()
        for earlier, theta in zip(self._path, self._path[1:]):
            before = self.weighting.at(earlier)
            optimum = Point(self.conditions, theta, before.weight, self.conditions.series(theta))
            direct, through = _sensitivities(optimum, before)
            series = -np.linalg.solve(optimum.hessian, direct + through @ series)
        return self.conditions.to_params @ series


class Iterated(GMMFit):
    """Reweighted until the estimate is the one that its weight came from."""

    def __init__(self, weighting: Weighting) -> None:
        super().__init__(weighting)
        theta = earlier = self.conditions.first
        for count in range(1, MOST_REWEIGHTINGS + 1):
            self.optimum, self.iterations = self._reweighted(theta), count
            change, since_earlier = (np.abs(self.theta - own).max() for own in (theta, earlier))
            earlier, theta = theta, self.theta
            if change <= _SETTLED * (1 + np.abs(theta).max()) ** 2:
                return
            if since_earlier <= 1e-6 * change:
                raise NotConverged("the estimates alternate between two values", theta)
        raise NotConverged(
            f"the estimates still move after {MOST_REWEIGHTINGS} reweightings", theta
        )

    def _misspecified(self) -> Array:
        direct, through = _sensitivities(self.optimum, self._final)
        return -self.conditions.to_params @ np.linalg.solve(self.optimum.hessian + through, direct)


class ContinuouslyUpdated(GMMFit):
    """The least of the minima that are found from four starting points."""

    def __init__(self, weighting: Weighting) -> None:
        super().__init__(weighting)
        with np.errstate(divide="ignore", invalid="ignore"):
            starts = [self.conditions.first, *self.conditions.starts()]
        with suppress(NotConverged):
            starts.append(self._reweighted(starts[0]).theta)
        minima, failures = [], []
        for start in (own for own in starts if np.isfinite(own).all()):
            with suppress(SingularError, UnavailableError):
                try:
                    minima.append(minimise(weighting.at(start)))
                except NotConverged as failure:
                    failures.append((weighting.at(failure.theta).value, failure))
        least = min((own.value for own in minima), default=np.inf)
        # A search that failed below every minimum shows that none of them is the estimate.
        for value, error in failures:
            if value < least * (1 - 1e-8):
                raise error
        if not minima:
            raise NotConverged("no starting point led to a minimum", starts[0])
        self.optimum, self.iterations = min(minima, key=lambda own: own.value), 0

    def _misspecified(self) -> Array:
        own = self._final
        steps = np.linalg.solve(own.hessian, self.conditions.to_params.T).T
        moved = own.series - own.spread.by_periods(own.mix)
        direct = steps @ own.net_jacobian.T @ own.weight @ moved
        return -direct - own.spread.dual_by_periods(own.mix, steps)
