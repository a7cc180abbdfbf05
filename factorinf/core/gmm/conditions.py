"""What efficient GMM needs to know of a model's moment conditions ``E g_t(theta) = 0``.

The notation is explained in ``__init__.py``. Turning the axes, as described below, is ours.
"""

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
    standardised, which makes the search free of units.

    Some of the parameters, b, matter through the direction of ``(1, b)``: they are the ratios of
    that direction's other coordinates to its first. With a weak factor the best direction may lie
    beyond a ratio of infinity, which no search can cross. So the search may measure the direction
    on turned axes, where the ratios are small. Everything else uses the original axes.

    Attributes
    ----------
    first : ndarray
        The first step's estimate of theta.
    to_params : ndarray
        The matrix that maps theta to the coefficients that the user sees.
    ratios : slice
        The positions of b in theta.
    axes : ndarray
        An orthogonal matrix whose rows are the axes. It starts as the identity.
    scale_is_free : bool
        Whether the direction's length leaves the moments as they are. If so, turning the axes
        leaves the criterion as it is even for a fixed weight.
    """

    first: Array
    to_params: Array
    ratios: slice
    axes: Array
    scale_is_free = False

    @abstractmethod
    def series(self, theta: Array) -> Array:
        """Return the moments ``g_t``, m x T."""

    @abstractmethod
    def jacobian(self, theta: Array, period_weights: Array) -> Array:
        """Return the derivative in theta of ``sum_t w_t g_t``, m x p."""

    @abstractmethod
    def gradients(self, theta: Array, combination: Array) -> Array:
        """Return the derivative in theta of ``a'g_t`` in each period, p x T."""

    @abstractmethod
    def curvature(self, combination: Array, period_weights: Array) -> Array:
        """Return the second derivative of ``sum_t w_t a'g_t``, p x p, the same at any theta."""

    @abstractmethod
    def first_influence(self) -> Array:
        """Return the influence series of ``first``, p x T."""

    @abstractmethod
    def starts(self) -> list[Array]:
        """Return two thetas to search from: the directions that best fit homoskedastic data."""

    @abstractmethod
    def pricing_errors(self, theta: Array) -> Array:
        """Return the mean of each asset's pricing moment, in the user's units."""

    @abstractmethod
    def plain_series(self, theta: Array) -> Array:
        """Return the moments before they are standardised, from which the lags are chosen."""

    def direction(self, theta: Array) -> Array:
        """Return the direction that ``(1, b)`` stands for, on the original axes."""
        return np.append(1.0, theta[self.ratios]) @ self.axes

    def theta_on(self, theta: Array, axes: Array) -> Array:
        """Return the theta that stands for the same point on other axes."""
        direction = axes @ self.direction(theta)
        turned = theta.copy()
        turned[self.ratios] = direction[1:] / direction[0]
        return turned

    def centred_on(self: C, theta: Array) -> tuple[C, Array]:
        """Return the same conditions and the same point, on axes where its ratios are 0."""
        basis, _ = np.linalg.qr(self.direction(theta)[:, None], mode="complete")
        turned = copy.copy(self)
        turned.axes = basis.T
        return turned, self.theta_on(theta, turned.axes)
