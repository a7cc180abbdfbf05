"""Simulated regression errors, with mean 0 and (where it exists) an identity covariance matrix."""

from __future__ import annotations

import numbers
from dataclasses import dataclass

import numpy as np

from ..aliases import Errors, Sampler
from ..core.linalg import Array
from ..errors import check_choice

# The GARCH weights of the last shock and the last variance in Beaulieu, Dufour and Khalaf (2020).
_SHOCK_WEIGHT = 0.15
_VARIANCE_WEIGHT = 0.80


@dataclass(frozen=True)
class ErrorLaw:
    """A distribution of T x N errors: "normal", "t", "garch", or ``sampler(rng, (T, N))``."""

    errors: Errors = "normal"
    df: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.errors):
            check_choice("errors", self.errors, ("normal", "t", "garch"))
        if self.errors != "t" and self.df is not None:
            raise ValueError('df belongs to errors="t". Pass that too, or leave df out.')
        if self.errors == "t" and not (isinstance(self.df, numbers.Real) and 0 < self.df < np.inf):
            raise ValueError(f'errors="t" needs df=, a positive number such as 5; got {self.df!r}.')

    @property
    def name(self) -> str:
        """The distribution's name, as it is printed."""
        if callable(self.errors):
            return "user-drawn"
        if self.errors == "t":
            return f"t({self.df:g})"
        if self.errors == "garch":
            return "GARCH"
        return self.errors

    def draw(self, rng: np.random.Generator, size: int, shape: tuple[int, int]) -> Array:
        """Return a batch of ``size`` error matrices, each of ``shape`` (T, N)."""
        if callable(self.errors):
            return np.stack([_from_sampler(self.errors, rng, shape) for _ in range(size)])
        shocks = rng.standard_normal((size, *shape))
        if self.df is not None:
            return _student_t(shocks, self.df, rng)
        if self.errors == "garch":
            return _garch(shocks)
        return shocks


def _student_t(shocks: Array, df: float, rng: np.random.Generator) -> Array:
    """Turn normal shocks Z into multivariate t errors, ``Z sqrt((df - 2) / chi2(df))``.

    All the assets share one chi-square draw in each period. The factor ``df - 2`` gives a variance
    of 1. With ``df <= 2`` there is no variance, so the usual ``df`` takes its place.
    """
    size, nobs, _ = shocks.shape
    numerator = df - 2 if df > 2 else df
    return shocks * np.sqrt(numerator / rng.chisquare(df, (size, nobs, 1)))


def _from_sampler(sampler: Sampler, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    """Return one error matrix from the user's sampler, after checking it."""
    usage = (
        "errors must be a function sampler(rng, shape) that returns finite numbers in the shape "
        "(T, N), such as lambda rng, shape: rng.laplace(size=shape)"
    )
    try:
        errors = np.asarray(sampler(rng, shape), dtype=float)
    except TypeError as error:
        raise ValueError(f"{usage}; calling it gave: {error}") from error
    if errors.shape != shape or not np.isfinite(errors).all():
        raise ValueError(f"{usage}; asked for {shape}, it gave shape {errors.shape} or NaN.")
    return errors


def _garch(shocks: Array) -> Array:
    """Turn normal shocks Z into the GARCH errors W of Beaulieu, Dufour and Khalaf (2020, eq. 4.2).

    ``W_t = G_t^(1/2) Z_t`` with ``G_t = (1 - a - b) I + a W_{t-1} W_{t-1}' + b G_{t-1}``, where a
    and b weigh the last shock and the last variance. G starts at its mean, the identity.
    """
    size, nobs, nassets = shocks.shape
    constant = (1 - _SHOCK_WEIGHT - _VARIANCE_WEIGHT) * np.eye(nassets)
    variance = np.tile(np.eye(nassets), (size, 1, 1))
    errors = np.empty_like(shocks)
    for t in range(nobs):
        # Any square root of G gives the same distribution, since Z is normal.
        error = np.linalg.cholesky(variance) @ shocks[:, t, :, None]
        errors[:, t] = error[..., 0]
        shock_term = _SHOCK_WEIGHT * error * error.swapaxes(1, 2)
        variance = constant + shock_term + _VARIANCE_WEIGHT * variance
    return errors
