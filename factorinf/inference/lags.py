"""The ``maxlags`` option, which means the same in every model."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from ..aliases import Lags
from ..core.influence import automatic_lags
from ..core.linalg import Array
from ..errors import refuse_unknown


def resolve_lags(maxlags: Lags, nobs: int, series: Callable[[], Array]) -> int:
    """The number of Newey-West lags; "auto" chooses it from the p x T ``series()``."""
    if isinstance(maxlags, str) and maxlags == "auto":
        return automatic_lags(series())
    if isinstance(maxlags, bool) or not isinstance(maxlags, numbers.Integral):
        raise ValueError(f'maxlags must be a whole number or "auto"; got {maxlags!r}.')
    if not 0 <= int(maxlags) < nobs:
        raise ValueError(f"maxlags must lie between 0 and T - 1 = {nobs - 1}; got {maxlags}.")
    return int(maxlags)


def describe_lags(lags: int, maxlags: Lags | None = None) -> str:
    automatic = ", automatic" if isinstance(maxlags, str) else ""
    return f"{lags} (Newey-West{automatic})" if lags or automatic else "0"


T = TypeVar("T")


def from_cov_kwds(cov_kwds: Mapping[str, Any] | None, name: str, given: T, default: T) -> T:
    """An option that statsmodels' ``cov_kwds`` may give instead. Two values are refused."""
    value: T = (cov_kwds or {}).get(name, given)
    if given != default and given != value:
        raise ValueError(f"{name} is given twice: as {given!r}, and as {value!r} in cov_kwds.")
    return value


def lags_from(cov_kwds: Mapping[str, object] | None, maxlags: Lags) -> Lags:
    """For a fit whose ``cov_kwds`` may hold nothing else."""
    refuse_unknown(cov_kwds or {}, ["maxlags"], "cov_kwds")
    return from_cov_kwds(cov_kwds, "maxlags", maxlags, 0)
