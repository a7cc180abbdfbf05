"""Simulated regression errors, with mean 0 and (where it exists) an identity covariance matrix."""

from __future__ import annotations

import numbers
from dataclasses import dataclass

import numpy as np

from ..aliases import Errors, Sampler
from ..core.linalg import Array
from ..errors import check_choice

# The weights of the last shock and the last variance in Beaulieu, Dufour and Khalaf (2020).
GARCH_WEIGHTS = (0.15, 0.80)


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
        if callable(self.errors):
            return "user-drawn"
        return f"t({self.df:g})" if self.errors == "t" else self.errors.replace("garch", "GARCH")

    def draw(self, rng: np.random.Generator, size: int, shape: tuple[int, int]) -> Array:
        """A batch of ``size`` error matrices."""
        if callable(self.errors):
            return np.stack([_from_sampler(self.errors, rng, shape) for _ in range(size)])
        shocks = rng.standard_normal((size, *shape))
        if self.df is not None:
            variance = self.df - 2 if self.df > 2 else self.df
            return shocks * np.sqrt(variance / rng.chisquare(self.df, (size, shape[0], 1)))
        return _garch(shocks) if self.errors == "garch" else shocks


def _from_sampler(sampler: Sampler, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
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
    """``W_t = G_t^(1/2) Z_t`` with ``G_t = (1 - a - b) I + a W_{t-1} W_{t-1}' + b G_{t-1}``."""
    news, memory = GARCH_WEIGHTS
    size, nobs, count = shocks.shape
    base = (1 - news - memory) * np.eye(count)
    variance, errors = np.tile(np.eye(count), (size, 1, 1)), np.empty_like(shocks)
    for t in range(nobs):
        # Any square root of G gives the same distribution, since Z is normal.
        error = np.linalg.cholesky(variance) @ shocks[:, t, :, None]
        variance = base + news * error * error.swapaxes(1, 2) + memory * variance
        errors[:, t] = error[..., 0]
    return errors
