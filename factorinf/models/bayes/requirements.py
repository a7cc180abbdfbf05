"""What the Bayesian methods need of a sample and of their options, and why."""

from __future__ import annotations

import functools
from typing import cast

from ...errors import F, UnavailableError, check_count, check_replications
from ...inference.lags import LAG_OPTIONS
from ...inference.setup import Setup

WHY_NO_LAGS = "The posterior takes the periods to be independent, so it has no lags or cosines."
# With fewer draws, the ends of a 95% interval and their Monte Carlo errors rest on one or two.
_MIN_DRAWS = 100


def check_draws(draws: object) -> int:
    """Return ``draws`` if it is a count that is neither too small nor too large."""
    return check_replications("draws", check_count("draws", draws, _MIN_DRAWS))


def need_posterior(setup: Setup) -> None:
    """Refuse a sample whose moments have no posterior: one with gaps, or with too few periods."""
    sample = setup.sample
    setup.need_balance("The posterior, which draws the covariances of all the assets together,")
    setup.need_periods(
        sample.nassets + sample.nfactors + 1,
        "The posterior draws the covariances of all the assets and factors together, and so",
    )


def refusing_lags(function: F) -> F:
    """Make a function refuse the lag options with the reason, and not as unknown keywords."""

    @functools.wraps(function)
    def wrapper(*args: object, **options: object) -> object:
        for name in LAG_OPTIONS:
            if name in options:
                raise UnavailableError(f"{WHY_NO_LAGS} Leave {name} out.")
        return function(*args, **options)

    return cast(F, wrapper)
