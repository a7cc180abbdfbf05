"""The distribution of a weighted sum of independent chi-square(1) variables.

It is the asymptotic null distribution of the tests of R2 and of the Hansen-Jagannathan distance
(Kan, Robotti and Shanken 2009; Kan and Robotti 2007). For weights w, the cumulant function is
``K(s) = -sum(log(1 - 2 w s)) / 2``, and the standard inversion formula is::

    P(sum > x) = integral of exp(K(s) - s x) / (2 pi i s) ds

along any upward path that crosses the real axis between 0 and the first branch point. Crossing at
the saddle point takes the size of the tail out as a factor, so a tiny probability is as accurate as
a large one. The shape of the path and the rules for stopping are ours.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import expit

from ...errors import UnavailableError

Array = NDArray[np.float64]
Integrand = Callable[[Array], NDArray[np.complex128]]

_TOLERANCE = 1e-9  # Relative change, on halving the step, at which the integral is accepted.
_NEGLIGIBLE = 1e-12  # Size of the integrand, relative to its peak, at which the path is cut.
_FIRST_STEP = 0.125  # Of the trapezoid rule, before any halving.
_MAX_HALVINGS = 12
_VALUES_AT_ONCE = 2**16  # Nodes times weights held in memory at once.
# Points of the path at which to look for its end. The slowest possible decay is exp(-u / 2), which
# is negligible well before the last of them.
_PROBES = np.concatenate([np.arange(1.0, 8.0, 0.5), np.geomspace(8.0, 90.0, 12)])
# For n weights, Chernoff's bound on the tail is 2^(n/2) exp(-reach / 4), where the reach is x over
# the largest weight. Beyond this reach plus 2 n, the bound is below exp(-750), which underflows.
_UNDERFLOW_REACH = 3000
# The saddle point is found to about this share of its smallest distance from the branch point.
_SADDLE_ACCURACY = 1e-3


@overload
def chi2mix_sf(x: float, weights: ArrayLike) -> float: ...
@overload
def chi2mix_sf(x: ArrayLike, weights: ArrayLike) -> float | Array: ...
def chi2mix_sf(x: ArrayLike, weights: ArrayLike) -> float | Array:
    """Return ``P(sum_j weights[j] * Z_j**2 > x)`` for independent standard normal ``Z_j``.

    The characteristic function is inverted numerically, to a relative error below 1e-6 however
    far into either tail. Probabilities below about 1e-308 underflow to 0.

    Parameters
    ----------
    x : float or array_like
        Points at which to evaluate, of either sign; may be infinite.
    weights : array_like
        One-dimensional, of either sign. Repeat a weight for more degrees of freedom. If all are
        zero the sum is the constant 0.

    Returns
    -------
    float or ndarray
        A float for scalar ``x``, otherwise an array of its shape.

    Raises
    ------
    ValueError
        If ``x`` holds NaN, the weights are not a non-empty vector of finite numbers, or the
        integration cannot confirm its accuracy.

    See Also
    --------
    chi2mix_cdf : The lower tail, without the rounding of ``1 - chi2mix_sf``.

    Examples
    --------
    >>> round(chi2mix_sf(5.991465, [1, 1]), 6)
    0.05
    """
    return _tail(x, weights, upper=True)


@overload
def chi2mix_cdf(x: float, weights: ArrayLike) -> float: ...
@overload
def chi2mix_cdf(x: ArrayLike, weights: ArrayLike) -> float | Array: ...
def chi2mix_cdf(x: ArrayLike, weights: ArrayLike) -> float | Array:
    """Return ``P(sum_j weights[j] * Z_j**2 <= x)`` for independent standard normal ``Z_j``.

    Parameters
    ----------
    x : float or array_like
        Points at which to evaluate, of either sign; may be infinite.
    weights : array_like
        One-dimensional, of either sign.

    Returns
    -------
    float or ndarray
        A float for scalar ``x``, otherwise an array of its shape.

    See Also
    --------
    chi2mix_sf : The upper tail, with the same accuracy and the same errors.

    Examples
    --------
    >>> round(chi2mix_cdf(0, [1, -1]), 6)
    0.5
    """
    return _tail(x, weights, upper=False)


def _real(name: str, values: ArrayLike) -> Array:
    """Convert to floats, refusing the text, complex and masked values that NumPy lets through."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be an array of real numbers; its rows differ.") from error
    has_real_dtype = array.dtype.kind in "iuf"
    if not has_real_dtype and not all(isinstance(value, numbers.Real) for value in array.flat):
        raise ValueError(f"{name} must hold real numbers only; got {values!r:.80}.")
    array = array.astype(float)
    if np.isnan(array).any() or np.ma.is_masked(values):
        raise ValueError(f"{name} must not hold NaN or missing values.")
    return array


def _tail(x: ArrayLike, weights: ArrayLike, upper: bool) -> float | Array:
    """Check the arguments and evaluate the upper or the lower tail at every point."""
    points = _real("x", x)
    all_weights = _real("weights", weights)
    if all_weights.ndim > 1 or all_weights.size == 0:
        raise ValueError(
            f"weights must be one-dimensional and not empty; got shape {all_weights.shape}. "
            "For a quadratic form, pass the eigenvalues of its matrix."
        )
    if np.isinf(all_weights).any():
        raise ValueError("weights must be finite.")
    distinct, counts = np.unique(all_weights[all_weights != 0], return_counts=True)
    result = np.empty(points.shape)
    with np.errstate(under="ignore"):
        for index, point in np.ndenumerate(points):
            result[index] = _tail_at(float(point), distinct, counts.astype(float), upper)
    return result if result.ndim else float(result)


def _tail_at(x: float, weights: Array, counts: Array, upper: bool) -> float:
    """Return one tail at one point, for distinct nonzero weights that occur ``counts`` times.

    Only the tail away from the mean is integrated. The other is large, so subtraction is safe.
    """
    if weights.size == 0 or math.isinf(x):
        # The sum is 0, or x is infinite, so the sum exceeds x exactly if x is negative.
        upper_tail = 1.0 if x < 0 else 0.0
        return upper_tail if upper else 1.0 - upper_tail
    largest = float(np.abs(weights).max())  # dividing by it keeps the mean from overflowing
    is_above_mean = x / largest >= float(counts @ (weights / largest))
    if is_above_mean:
        upper_tail = _far_tail(x, weights, counts)
        return upper_tail if upper else 1.0 - upper_tail
    lower_tail = _far_tail(-x, -weights, counts)
    return 1.0 - lower_tail if upper else lower_tail


def _far_tail(x: float, weights: Array, counts: Array) -> float:
    """Return the upper tail at a point that is not below the mean.

    With the saddle point c, putting ``s = c (1 + z)`` turns the inversion formula into
    ``exp(K(c) - c x)`` times the integral of `_contour_integral`.
    """
    exponent = _Exponent(x, weights, counts)
    if exponent.is_tail_zero:
        return 0.0
    log_saddle = exponent.log_saddle_point()
    integral = _contour_integral(
        exponent.ratios(log_saddle), exponent.counts, exponent.drift(log_saddle)
    )
    return math.exp(exponent.value(log_saddle) + math.log(integral))


class _Exponent:
    """The exponent ``K(c) - c x`` of the inversion formula, at real c above 0.

    The methods take ``log(c)``, and the inputs are held as logarithms too, so that no ratio of them
    can overflow. The positive weights come first in ``counts`` and in `ratios`.
    """

    def __init__(self, x: float, weights: Array, counts: Array) -> None:
        is_positive = weights > 0
        self.counts = np.concatenate([counts[is_positive], counts[~is_positive]])
        self._nterms = float(counts.sum())
        self._x = x
        self._log_x = math.log(abs(x)) if x != 0 else -math.inf
        self._log_weights = np.log(np.abs(weights)) + math.log(2)  # log |2 w|
        self._log_positive = self._log_weights[is_positive]
        self._log_negative = self._log_weights[~is_positive]
        self._largest_weight = float(weights.max())

    @property
    def is_tail_zero(self) -> bool:
        """Whether the sum cannot exceed x, or does so with a probability that underflows."""
        if self._largest_weight < 0:
            return self._x >= 0
        return self._reach > _UNDERFLOW_REACH + 2 * self._nterms

    @property
    def _reach(self) -> float:
        """How far x is above 0, in units of the largest weight, which must be positive."""
        return max(self._x, 0.0) / self._largest_weight

    def value(self, log_c: float) -> float:
        """Return ``K(c) - c x``."""
        of_positive = np.log(-np.expm1(self._log_positive + log_c))
        of_negative = np.logaddexp(0, self._log_negative + log_c)
        logs = np.concatenate([of_positive, of_negative])  # log(1 - 2 w c)
        return -float(self.counts @ logs) / 2 - self.drift(log_c)

    def ratios(self, log_c: float) -> Array:
        """Return ``r = 2 w c / (1 - 2 w c)`` for each weight."""
        of_positive = -np.exp(self._log_positive + log_c) / np.expm1(self._log_positive + log_c)
        of_negative = -expit(self._log_negative + log_c)
        return np.concatenate([of_positive, of_negative])

    def drift(self, log_c: float) -> float:
        """Return ``c x``."""
        return math.copysign(math.exp(self._log_x + log_c), self._x)

    def log_saddle_point(self) -> float:
        """Return ``log(c)`` for the c that minimises ``K(c) - c x - log(c)``."""
        low, high = self._bracket()
        tolerance = _SADDLE_ACCURACY / (_UNDERFLOW_REACH + self._nterms)
        return float(brentq(self._slope, low, high, xtol=tolerance, maxiter=500))

    def _slope(self, log_c: float) -> float:
        """Return ``sum(r) / 2 - c x - 1``, the derivative of that function in ``log(c)``."""
        return float(self.counts @ self.ratios(log_c)) / 2 - self.drift(log_c) - 1

    def _bracket(self) -> tuple[float, float]:
        """Return a ``log(c)`` at which the slope is negative, and one at which it is positive."""
        nterms = self._nterms
        low = -self._log_weights.max() - math.log(2 * math.sqrt(nterms))
        # Each negative weight takes at most 1/2 off the slope. So the slope is positive once -c x,
        # or the largest positive weight's r / 2, outweighs them all.
        high = math.inf
        if self._x < 0:
            high = math.log(nterms / 2 + 2) - self._log_x
        if self._largest_weight > 0:
            log_branch_point = -self._log_positive.max()
            high = min(high, log_branch_point - math.log1p(1 / (self._reach + nterms + 4)))
        return low, high


def _contour_integral(ratios: Array, counts: Array, drift: float) -> float:
    """Integrate ``prod(1 - r z)^(-1/2) exp(-drift z) / (2 pi i (1 + z))`` upwards through 0.

    The path is the hyperbola ``z = width (i sinh(u) + bend (cosh(u) - 1))``, on which the
    trapezoid rule in u converges geometrically. Its lower half mirrors its upper half, so only the
    real part over ``u >= 0`` is needed.
    """
    width = 1 / math.sqrt(1 + float(counts @ ratios**2) / 2)  # of the peak at the saddle point
    # Bending makes exp(-drift z) decay, but passes m branch points more closely, which can inflate
    # the integrand by (1 + bend^2)^(m/4). This bend keeps that below e, so nothing cancels.
    branch_points_passed = float(counts[np.sign(ratios) == np.sign(drift)].sum())
    bend = float(np.sign(drift)) * 2 / math.sqrt(branch_points_passed + 16)

    def integrand(u: Array) -> NDArray[np.complex128]:
        sinh, cosh = np.sinh(u), np.cosh(u)
        z = width * (bend * (cosh - 1) + 1j * sinh)
        # log(1 - r z) is taken in parts: real logarithms and angles cost far less than complex.
        real = 1 - np.outer(z.real, ratios)
        imaginary = -np.outer(z.imag, ratios)
        log_squared_modulus = np.log(real**2 + imaginary**2)
        angle = np.arctan2(imaginary, real)
        exponent = -(log_squared_modulus @ counts) / 4 - 0.5j * (angle @ counts) - drift * z
        return np.exp(exponent) * (cosh - 1j * bend * sinh) / (1 + z)

    nodes_at_once = max(_VALUES_AT_ONCE // ratios.size, 1)
    return _trapezoid_rule(integrand, nodes_at_once) * width / math.pi


def _trapezoid_rule(integrand: Integrand, nodes_at_once: int) -> float:
    """Integrate the real part of a function that is 1 at 0 and decays, from 0 to infinity."""

    def sum_at(nodes: Array) -> float:
        starts = range(0, nodes.size, nodes_at_once)
        batches = (nodes[start : start + nodes_at_once] for start in starts)
        return sum(float(integrand(batch).real.sum()) for batch in batches)

    significant = np.flatnonzero(np.abs(integrand(_PROBES)) > _NEGLIGIBLE)
    end_probe = significant[-1] + 1 if significant.size else 0
    if end_probe == _PROBES.size:
        raise _not_accurate()

    step = _FIRST_STEP
    nsteps = math.ceil(_PROBES[end_probe] / step)
    area = step * (0.5 + sum_at(step * np.arange(1.0, nsteps + 1)))  # the node at 0 counts half
    for _ in range(_MAX_HALVINGS):
        previous_area = area
        midpoints = step * np.arange(0.5, nsteps)
        area = (previous_area + step * sum_at(midpoints)) / 2
        if abs(area - previous_area) < _TOLERANCE * area:
            return area
        step /= 2
        nsteps *= 2
    raise _not_accurate()


def _not_accurate() -> UnavailableError:
    return UnavailableError(
        "The weighted chi-square probability could not be computed to six significant digits. "
        "Please report the point and the weights as a bug."
    )
