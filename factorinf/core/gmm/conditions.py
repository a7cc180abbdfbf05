"""What efficient GMM needs to know of a model's moment conditions ``E g_t(theta) = 0``."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import TypeVar

import numpy as np

from ..linalg import Array

C = TypeVar("C", bound="Conditions")


class Conditions(ABC):
    """m moments that are at most bilinear in p parameters.

    Efficient GMM does not change when the moments or the parameters are recombined. So both are
    standardised, which makes the search free of units, and ``to_params`` maps back to the user's.

    The parameters in ``ratios`` are the ratios of a direction's coordinates to its first. With a
    weak factor the best direction may lie beyond a ratio of infinity, which no search can cross.
    So the axes, ``chart``, can be turned. Everything but the search uses the identity.
    """

    first: Array  # the estimate of the first step
    to_params: Array
    ratios: slice
    chart: Array
    scale_is_free = False  # whether the direction's length leaves the moments as they are

    @abstractmethod
    def series(self, theta: Array) -> Array:
        """``g_t``, m x T."""

    @abstractmethod
    def jacobian(self, theta: Array, weights: Array) -> Array:
        """The derivative of ``sum_t weights_t g_t``, m x p."""

    @abstractmethod
    def gradients(self, theta: Array, mix: Array) -> Array:
        """The derivatives of ``mix'g_t``, p x T."""

    @abstractmethod
    def curvature(self, mix: Array, weights: Array) -> Array:
        """The second derivative of ``sum_t weights_t mix'g_t``, which is the same at any theta."""

    @abstractmethod
    def first_influence(self) -> Array:
        """The influence series of ``first``."""

    @abstractmethod
    def starts(self) -> list[Array]:
        """The two directions that fit best for homoskedastic data, where a search may begin."""

    @abstractmethod
    def pricing_errors(self, theta: Array) -> Array:
        """In the user's units."""

    @abstractmethod
    def plain_series(self, theta: Array) -> Array:
        """The moments of the user's own assets and factors, from which to choose lags."""

    def direction(self, theta: Array) -> Array:
        return np.append(1.0, theta[self.ratios]) @ self.chart

    def _turned(self, theta: Array, chart: Array) -> Array:
        direction, turned = chart @ self.direction(theta), theta.copy()
        turned[self.ratios] = direction[1:] / direction[0]
        return turned

    def in_chart(self: C, theta: Array, chart: Array) -> tuple[C, Array]:
        """The same conditions, and the same point, on other axes."""
        other = copy.copy(self)
        other.chart = chart
        return other, self._turned(theta, chart)

    def centred_on(self: C, theta: Array) -> tuple[C, Array]:
        """On axes in which the ratios are 0."""
        axes = np.linalg.qr(self.direction(theta)[:, None], mode="complete")[0]
        return self.in_chart(theta, axes.T)
