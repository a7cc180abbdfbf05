"""The distribution of a weighted sum of independent chi-square(1) variables.

With ``K(s) = -sum(log(1 - 2 w s)) / 2``, the upper tail is the integral of
``exp(K(s) - s x) / (2 pi i s)`` along any upward path that crosses the real axis between 0 and the
first branch point. Crossing at the saddle point takes the size of the tail out as a factor, so a
tiny probability is as accurate as a large one.
"""

from __future__ import annotations

import math
import numbers
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import expit

from ..errors import UnavailableError

Array = NDArray[np.float64]

_TOLERANCE = 1e-9  # Relative change, on halving the step, at which the integral is accepted.
_NEGLIGIBLE = 1e-12  # Size of the integrand, relative to its peak, at which the path is cut.
_HALVINGS = 12
_BLOCK = 2**16  # Nodes times weights held in memory at once.
# The slowest possible decay is exp(-u / 2), which is negligible well before the last probe.
_PROBES = np.concatenate([np.arange(1.0, 8.0, 0.5), np.geomspace(8.0, 90.0, 12)])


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
    if array.dtype.kind not in "iuf" and not all(isinstance(v, numbers.Real) for v in array.flat):
        raise ValueError(f"{name} must hold real numbers only; got {values!r:.80}.")
    array = array.astype(float)
    if np.isnan(array).any() or np.ma.is_masked(values):
        raise ValueError(f"{name} must not hold NaN or missing values.")
    return array


def _tail(x: ArrayLike, weights: ArrayLike, upper: bool) -> float | Array:
    """Check the arguments and evaluate one tail at every point."""
    points, values = _real("x", x), _real("weights", weights)
    if values.ndim > 1 or values.size == 0:
        raise ValueError(
            f"weights must be one-dimensional and not empty; got shape {values.shape}. "
            "For a quadratic form, pass the eigenvalues of its matrix."
        )
    if np.isinf(values).any():
        raise ValueError("weights must be finite.")
    values, counts = np.unique(values[values != 0], return_counts=True)
    result = np.empty(points.shape)
    with np.errstate(under="ignore"):
        for index, point in np.ndenumerate(points):
            result[index] = _one_tail(float(point), values, counts.astype(float), upper)
    return result if result.ndim else float(result)


def _one_tail(x: float, weights: Array, counts: Array, upper: bool) -> float:
    """Integrate the tail away from the mean; the other is large, so subtraction is safe."""
    if weights.size == 0 or math.isinf(x):
        return float((x < 0) == upper)
    largest = float(np.abs(weights).max())
    above = x / largest >= float(counts @ (weights / largest))
    far = _far_tail(x, weights, counts) if above else _far_tail(-x, -weights, counts)
    return far if above == upper else 1.0 - far


def _far_tail(x: float, weights: Array, counts: Array) -> float:
    """Return the upper tail at a point that is not below the mean.

    The saddle point c solves ``sum(r) / 2 = 1 + c x``, with ``r = 2 w c / (1 - 2 w c)``. It is
    sought as ``t = log(c)``, so that no ratio of the inputs can overflow.
    """
    positive, total = weights > 0, float(counts.sum())
    log_weights = np.log(np.abs(weights)) + math.log(2)
    log_up, log_down = log_weights[positive], log_weights[~positive]
    counts = np.concatenate([counts[positive], counts[~positive]])
    log_x = math.log(abs(x)) if x else -math.inf

    def tilt(t: float) -> tuple[Array, float]:
        up = -np.exp(log_up + t) / np.expm1(log_up + t)
        return np.concatenate([up, -expit(log_down + t)]), math.copysign(math.exp(log_x + t), x)

    def slope(t: float) -> float:
        ratios, drift = tilt(t)
        return float(counts @ ratios) / 2 - drift - 1

    # No negative weight adds less than -1/2 to the slope, which gives both upper brackets.
    high = math.log(total / 2 + 2) - log_x if x < 0 else math.inf
    if log_up.size:
        reach = max(x, 0.0) / float(weights.max())
        if reach > 3000 + 2 * total:  # Chernoff: p < 2^(n/2) exp(-reach/4), which underflows.
            return 0.0
        high = min(high, -log_up.max() - math.log1p(1 / (reach + total + 4)))
    elif x >= 0:
        return 0.0
    low = -log_weights.max() - math.log(2 * math.sqrt(total))
    t = brentq(slope, low, high, xtol=1e-3 / (3000 + total), maxiter=500)

    ratios, drift = tilt(t)
    logs = np.concatenate([np.log(-np.expm1(log_up + t)), np.logaddexp(0, log_down + t)])
    log_peak = -float(counts @ logs) / 2 - drift
    return math.exp(log_peak + math.log(_contour_integral(ratios, counts, drift)))


def _contour_integral(ratios: Array, counts: Array, drift: float) -> float:
    """Integrate ``prod(1 - r z)^(-1/2) exp(-drift z) / (2 pi i (1 + z))`` upwards through 0.

    The path is the hyperbola ``z = width (i sinh(u) + bend (cosh(u) - 1))``, on which the
    trapezoid rule in u converges geometrically.
    """
    width = 1 / math.sqrt(1 + float(counts @ ratios**2) / 2)
    # Bending makes exp(-drift z) decay, but passes m branch points more closely, which can inflate
    # the integrand by (1 + bend^2)^(m/4). This bend keeps that below e, so nothing cancels.
    passed = float(counts[np.sign(ratios) == np.sign(drift)].sum())
    bend = float(np.sign(drift)) * 2 / math.sqrt(passed + 16)

    def integrand(u: Array) -> NDArray[np.complex128]:
        sinh, cosh = np.sinh(u), np.cosh(u)
        z = width * (bend * (cosh - 1) + 1j * sinh)
        # Real logarithms and angles cost far less than complex logarithms.
        real, imaginary = 1 - np.outer(z.real, ratios), -np.outer(z.imag, ratios)
        modulus, angle = np.log(real**2 + imaginary**2), np.arctan2(imaginary, real)
        exponent = -(modulus @ counts) / 4 - 0.5j * (angle @ counts) - drift * z
        return np.exp(exponent) * (cosh - 1j * bend * sinh) / (1 + z)

    def total(u: Array) -> float:
        size = max(_BLOCK // ratios.size, 1)
        return sum(float(integrand(u[i : i + size]).real.sum()) for i in range(0, u.size, size))

    alive = np.flatnonzero(np.abs(integrand(_PROBES)) > _NEGLIGIBLE)
    last = alive[-1] + 1 if alive.size else 0
    if last < _PROBES.size:
        step = 0.125
        nodes = math.ceil(_PROBES[last] / step)
        area = step * (0.5 + total(step * np.arange(1.0, nodes + 1)))
        for _ in range(_HALVINGS):
            previous, area = area, (area + step * total(step * np.arange(0.5, nodes))) / 2
            if abs(area - previous) < _TOLERANCE * area:
                return area * width / math.pi
            step, nodes = step / 2, nodes * 2
    raise UnavailableError(
        "The weighted chi-square probability could not be computed to six significant digits. "
        "Please report the point and the weights as a bug."
    )
