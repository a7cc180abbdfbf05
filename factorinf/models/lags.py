"""The ``maxlags`` option, which means the same in every model."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any

from ..core.influence import automatic_lags
from ..core.linalg import Array
from ..errors import refuse_unknown


def resolve_lags(maxlags: Any, nobs: int, series: Callable[[], Array]) -> int:
    """The number of Newey-West lags; "auto" chooses it from the p x T ``series()``."""
    if isinstance(maxlags, str) and maxlags == "auto":
        return automatic_lags(series())
    if isinstance(maxlags, bool) or not isinstance(maxlags, numbers.Integral):
        raise ValueError(f'maxlags must be a whole number or "auto"; got {maxlags!r}.')
    if not 0 <= int(maxlags) < nobs:
        raise ValueError(f"maxlags must lie between 0 and T - 1 = {nobs - 1}; got {maxlags}.")
    return int(maxlags)


def describe_lags(lags: int, maxlags: Any = None) -> str:
    automatic = ", automatic" if isinstance(maxlags, str) else ""
    return f"{lags} (Newey-West{automatic})" if lags or automatic else "0"


def merge_cov_kwds(cov_kwds: Any, options: dict[str, Any], defaults: dict[str, Any]) -> None:
    """Take statsmodels' ``cov_kwds`` into ``options``, refusing two values for one option."""
    refuse_unknown(cov_kwds or {}, defaults, "cov_kwds")
    for name, value in (cov_kwds or {}).items():
        if options[name] != defaults[name] and options[name] != value:
            raise ValueError(
                f"{name} is given twice: as {options[name]!r}, and as {value!r} in cov_kwds."
            )
        options[name] = value
