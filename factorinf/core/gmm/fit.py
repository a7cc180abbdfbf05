"""Two-step, iterated and continuously updated GMM, with the influence series of each.

In the notation of ``__init__.py``, the estimators minimise::

    two-step               gbar(theta)' S(theta_1)^-1 gbar(theta), for the first step's theta_1
    iterated               the same again and again, with S at the last estimate
    continuously updated   gbar(theta)' S(theta)^-1 gbar(theta)

The first is Hansen's (1982), and the others are those of Hansen, Heaton and Yaron (1996).

For a true model, all three have the influence series ``-(G'S^-1 G)^-1 G'S^-1 g_t``. The "misspec"
series holds for a wrong model too. It is the derivative of the whole procedure in each period's
weight, through the first step and every estimated weighting matrix. That idea follows Hall and
Inoue (2003) and Hansen and Lee (2021); the formulas here are our derivation.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...errors import UnavailableError
from ..linalg import Array, SingularError, inverse
from .search import NotConverged, Point, UpdatedPoint, Weighting, minimise

MAX_REWEIGHTINGS = 1000
# The change in standardised parameters at which the reweighting ends.
_SETTLED = 1e-11
# Estimates that return to within this share of their last move are going round in a cycle.
_CYCLE_SHARE = 1e-6
# Two values of the criterion count as equal within this share.
_CRITERION_TOLERANCE = 1e-8


class GMMFit(ABC):
    """A GMM estimate.

    Attributes
    ----------
    optimum : Point
        The last minimum, with the weighting matrix that it was found for.
    iterations : int
        The number of reweightings, which is 0 for the continuously updated estimator.
    """

    optimum: Point
    iterations: int

    def __init__(self, weighting: Weighting) -> None:
        self.weighting = weighting
        self.conditions = weighting.conditions

    @property
    def theta(self) -> Array:
        """The estimate, in standardised parameters."""
        return self.optimum.theta

    @property
    def params(self) -> Array:
        """The estimate, as the user's coefficients."""
        return self.conditions.to_params @ self.theta

    @property
    def statistic(self) -> float:
        """Hansen's ``J = T gbar'W gbar`` at the minimum."""
        nobs = self.optimum.series.shape[1]
        return 2 * self.optimum.value * nobs

    @cached_property
    def _at_estimate(self) -> UpdatedPoint:
        """The criterion at the estimate, with S from the estimate too."""
        return self.weighting.at(self.theta)

    @cached_property
    def _bread(self) -> Array:
        """``(G'S^-1 G)^-1``, with its rows mapped to the user's coefficients."""
        point = self._at_estimate
        information = point.jacobian.T @ point.weight @ point.jacobian
        return self.conditions.to_params @ inverse(information, "GMM estimates")

    @property
    def true_model_variance(self) -> Array:
        """The asymptotic variance ``(G'S^-1 G)^-1`` of the user's coefficients."""
        return self._bread @ self.conditions.to_params.T

    def influence(self, kind: str) -> Array:
        """Return the influence series of the user's coefficients: "misspec", or a true model's."""
        point = self._at_estimate
        if kind == "misspec":
            series = self._misspecified_influence()
        else:
            series = -self._bread @ point.jacobian.T @ point.weight @ point.series
        return series - series.mean(axis=1, keepdims=True)

    @abstractmethod
    def _misspecified_influence(self) -> Array:
        """Return the "misspec" series of the user's coefficients, before it is demeaned."""

    def _reweighted(self, theta: Array) -> Point:
        """Return the minimum for the fixed weighting matrix ``S(theta)^-1``."""
        start = self.weighting.at(theta)
        return minimise(Point(self.conditions, theta, start.weight, start.series))


def _sensitivities(optimum: Point, weighted_at: UpdatedPoint) -> tuple[Array, Array]:
    """Return two derivatives of the first-order condition ``G'W gbar = 0`` at an ``optimum``.

    W is the inverse of S at the point ``weighted_at``, and ``a = W gbar``. The derivatives are::

        in the weight of period t    G'W (g_t - dS_t a) + (dg_t / dtheta)'a      p x T
        in the theta of S            -G'W d(S a) / dtheta                        p x p
    """
    a = optimum.weighted_mean
    variance = weighted_at.variance
    weighted_jacobian = optimum.jacobian.T @ optimum.weight
    by_periods = weighted_jacobian @ (optimum.series - variance.by_periods(a))
    by_periods += optimum.conditions.gradients(optimum.theta, a)
    by_earlier_theta = -weighted_jacobian @ variance.by_parameters(a)
    return by_periods, by_earlier_theta


class Stepped(GMMFit):
    """GMM with a fixed number of reweightings. One gives the two-step estimator."""

    def __init__(self, weighting: Weighting, steps: int) -> None:
        super().__init__(weighting)
        self.iterations = steps
        self._path = [self.conditions.first]
        for _ in range(steps):
            self.optimum = self._reweighted(self._path[-1])
            self._path.append(self.theta)

    def _misspecified_influence(self) -> Array:
        """Carry the first step's series h through each later step.

        A step turns it into ``-Hessian^-1 (by_periods + by_earlier_theta h)``.
        """
        conditions = self.conditions
        series = conditions.first_influence()
        for earlier_theta, theta in pairwise(self._path):
            weighted_at = self.weighting.at(earlier_theta)
            optimum = Point(conditions, theta, weighted_at.weight, conditions.series(theta))
            by_periods, by_earlier_theta = _sensitivities(optimum, weighted_at)
            series = -np.linalg.solve(optimum.hessian, by_periods + by_earlier_theta @ series)
        return conditions.to_params @ series


class Iterated(GMMFit):
    """GMM that is reweighted until the estimate is the one that its weighting matrix came from."""

    def __init__(self, weighting: Weighting) -> None:
        super().__init__(weighting)
        last = before_last = self.conditions.first
        for iteration in range(1, MAX_REWEIGHTINGS + 1):
            self.optimum = self._reweighted(last)
            self.iterations = iteration
            theta = self.theta
            move = np.abs(theta - last).max()
            # A turn of the direction moves a large ratio in proportion to its square.
            if move <= _SETTLED * (1 + np.abs(theta).max()) ** 2:
                return
            if np.abs(theta - before_last).max() <= _CYCLE_SHARE * move:
                raise NotConverged("the estimates alternate between two values", theta)
            before_last, last = last, theta
        raise NotConverged(f"the estimates still move after {MAX_REWEIGHTINGS} reweightings", last)

    def _misspecified_influence(self) -> Array:
        """Return ``-(Hessian + by_earlier_theta)^-1 by_periods``, the fixed point of a step."""
        by_periods, by_earlier_theta = _sensitivities(self.optimum, self._at_estimate)
        by_theta = self.optimum.hessian + by_earlier_theta
        return -self.conditions.to_params @ np.linalg.solve(by_theta, by_periods)


class ContinuouslyUpdated(GMMFit):
    """The continuously updated estimator: the lowest minimum found from four starting points."""

    def __init__(self, weighting: Weighting) -> None:
        super().__init__(weighting)
        self.iterations = 0
        minima = []
        failures = []
        for start in self._starting_points():
            with suppress(SingularError, UnavailableError):  # S has no inverse there
                try:
                    minima.append(minimise(weighting.at(start)))
                except NotConverged as failure:
                    failures.append((weighting.at(failure.theta).value, failure))

        lowest = min((minimum.value for minimum in minima), default=np.inf)
        # A search that failed below every minimum shows that none of them is the estimate.
        for value_reached, error in failures:
            if value_reached < lowest * (1 - _CRITERION_TOLERANCE):
                raise error
        if not minima:
            raise NotConverged("no starting point led to a minimum", self.conditions.first)
        self.optimum = min(minima, key=lambda minimum: minimum.value)

    def _starting_points(self) -> list[Array]:
        """Return the first step, the model's two starts and the two-step estimate, if finite."""
        first = self.conditions.first
        with np.errstate(divide="ignore", invalid="ignore"):  # a ratio may be infinite
            starts = [first, *self.conditions.starts()]
        with suppress(NotConverged):
            starts.append(self._reweighted(first).theta)
        return [start for start in starts if np.isfinite(start).all()]

    def _misspecified_influence(self) -> Array:
        """Return ``-Hessian^-1`` times the gradient's derivative in each period's weight.

        Half the criterion is the maximum over a of the dual ``a'gbar - a'S a / 2``. A period moves
        the gradient through the best a, by ``net_jacobian'W (g_t - dS_t a)``, and at a fixed a.
        """
        point = self._at_estimate
        a = point.weighted_mean
        bread = np.linalg.solve(point.hessian, self.conditions.to_params.T).T
        net_moments = point.series - point.variance.by_periods(a)
        through_a = bread @ point.net_jacobian.T @ point.weight @ net_moments
        at_fixed_a = point.variance.dual_by_periods(a, bread)
        return -through_a - at_fixed_a
